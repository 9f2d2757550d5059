//! Following a node with symbols for its data. Each function gives none if no template can.

use super::decide::Decisions;
use super::draft::{Draft, NumberId};
use super::symbol::{Bound, Symbol};
use super::{Finder, Templates};
use crate::program::Tables;
use crate::program::fused::{Lane, MAX_RUN};
use crate::program::linear::{AVAILABLE, Linear, Quotient};
use crate::program::node::{Count, NONE, Node, NodeId, Repeat, Role, Rows, Shape, Window};
use crate::program::template::{Content, Form, Formula};
use crate::spec::analyse::{runs, starts::Start};
use crate::value::cell::{Cell, Kind, Name};
use alloc::vec::Vec;

/// The longest list that is laid out item by item.
const MAX_UNROLLED: i32 = 16;
/// A rule whose own template has more cases is left to that.
const MAX_COPIED_CASES: usize = 3;
/// How deeply nodes and expressions are followed.
const MAX_DEPTH: usize = 48;

/// What a node is followed for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Goal {
    Record,
    /// A value of one cell, which may lie behind one recursive call.
    Scalar,
}

pub(super) struct Follower<'a> {
    pub p: &'a Tables<'a>,
    pub starts: &'a [Start],
    templates: &'a Templates,
    pub decisions: &'a mut Decisions,
    fuel: &'a mut usize,
    goal: Goal,
    depth: usize,
    may_recurse: bool,
    pub draft: Draft,
    /// The current frame's slots.
    pub slots: Vec<Option<Bound>>,
    /// Where the window ends.
    end: Linear,
    /// The derived fields that wait for what they depend on, by their items.
    pub pending: Vec<(usize, Symbol)>,
}

impl<'a> Follower<'a> {
    pub fn new(
        finder: &'a Finder<'a>,
        goal: Goal,
        decisions: &'a mut Decisions,
        fuel: &'a mut usize,
    ) -> Self {
        let (draft, end) = (Draft::new(), Linear::measure(AVAILABLE));
        Self {
            p: finder.p,
            starts: finder.starts,
            templates: &finder.templates,
            decisions,
            fuel,
            goal,
            depth: 0,
            may_recurse: goal == Goal::Scalar,
            draft,
            slots: Vec::new(),
            end,
            pending: Vec::new(),
        }
    }

    pub fn spend(&mut self, fuel: usize) -> Option<()> {
        *self.fuel = self.fuel.saturating_sub(fuel);
        (*self.fuel > 0).then_some(())
    }

    /// Runs `step` one level down, within the limits.
    pub fn nested<T>(&mut self, step: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.spend(1).filter(|()| self.depth < MAX_DEPTH)?;
        self.depth += 1;
        let result = crate::stack::deeper(|| step(self));
        self.depth -= 1;
        result
    }

    /// Follows a node, whose value, if it has one, is called `name`.
    pub fn node(&mut self, id: NodeId, name: Name) -> Option<Symbol> {
        self.nested(|follower| follower.form(id, name))
    }

    /// Follows a node that must have no value.
    fn unit(&mut self, id: NodeId) -> Option<Symbol> {
        let cells = self.draft.cells;
        self.node(id, 0).filter(|_| self.draft.cells == cells).map(|_| Symbol::Other)
    }

    /// Follows a number that stays out of the value.
    fn hidden(&mut self, id: NodeId) -> Option<(Symbol, NumberId)> {
        let symbol = self.node(id, 0)?;
        let number = symbol.number()?;
        self.draft.hide(number).map(|()| (symbol, number))
    }

    /// The bytes left in the window.
    pub fn remaining(&self) -> Option<Linear> {
        self.end.plus(-1, &self.draft.position)
    }

    fn form(&mut self, id: NodeId, name: Name) -> Option<Symbol> {
        let p = self.p;
        if let Some(lane) = runs::of_node(p, id) {
            return self.number(lane, name);
        }
        match *p.node(id) {
            Node::Repeat(_) | Node::Flags { .. } | Node::Block { shape: Shape::Record(_), .. }
                if self.goal == Goal::Scalar =>
            {
                return self.decisions.give_up_arm();
            }
            Node::Empty => {}
            Node::Container(codec) => _ = self.draft.take(codec.width.into())?,
            Node::Literal(text) => {
                for bytes in text.of(p.pool).chunks(8) {
                    self.spend(1)?;
                    self.draft.number(runs::literal(bytes))?;
                }
            }
            Node::Pad { size, align: false } => {
                let size = usize::try_from(self.sum(size)?.as_constant()?).ok()?;
                (0..size)
                    .step_by(MAX_RUN)
                    .try_for_each(|done| self.draft.take(MAX_RUN.min(size - done)).map(drop))?;
            }
            Node::Skip { inner, default, named: false } => {
                let default = Linear::constant(p.constant(default)?.as_int()?)?;
                let (Symbol::Int(_), number) = self.hidden(inner)? else { return None };
                self.draft.derived.push((
                    number,
                    Formula::Quotient(Quotient(default, 1), None),
                    false,
                ));
            }
            Node::End => self.draft.equate(self.remaining()?)?,
            Node::Fail(_) => return self.draft.impossible(),
            Node::Const { inner, value } => {
                let constant =
                    p.constant(value).filter(|cell| !cell.is_container() && !cell.is_unknown())?;
                self.unit(inner)?;
                self.draft.push_cell(constant.named(name), Form::Constant)?;
                return Some(Symbol::Constant(constant));
            }
            Node::Bytes | Node::Text(_) => return self.string(id, self.remaining()?, false, name),
            Node::Window { window, inner } => return self.window(window, inner, name),
            Node::Block { items, shape } => return self.block(items, shape, name),
            Node::Repeat(index) => return self.repeat(&p.repeats[usize::from(index)], name),
            Node::Enum { inner, names, open } => return self.enumeration(inner, names, open, name),
            Node::Flags { inner, names } => self.flags(inner, names, name)?,
            Node::Match { on, arms, .. } => return self.match_on(on, arms, name),
            Node::Choice { arms, .. } => return self.choice(arms, name),
            Node::Where { inner, it, condition } => {
                let (start, symbol) = (self.draft.position, self.node(inner, name)?);
                self.bind(it, symbol, start);
                return if self.condition(condition)? {
                    Some(symbol)
                } else {
                    self.draft.impossible()
                };
            }
            Node::Deeper(inner) => return self.node(inner, name),
            Node::Call { body, .. } if self.templates.cases_of(body) > MAX_COPIED_CASES => {
                return self.decisions.give_up_arm();
            }
            Node::Call { body, args, cycle, .. } if cycle == NONE || self.may_recurse => {
                self.may_recurse &= cycle == NONE;
                let at = self.draft.position;
                let bound = |&arg| {
                    self.symbol(arg).map(|symbol| Some(Bound { symbol, start: at, end: at }))
                };
                let frame = args.of(p.links).iter().map(bound).collect::<Option<_>>()?;
                let outer = core::mem::replace(&mut self.slots, frame);
                let symbol = self.node(body, name);
                self.slots = outer;
                return symbol;
            }
            _ => return self.decisions.give_up_arm(),
        }
        Some(Symbol::Other)
    }

    fn window(&mut self, window: Window, inner: NodeId, name: Name) -> Option<Symbol> {
        let (size, prefix) = match window {
            Window::Sized(size) => (self.sum(size)?, None),
            Window::Prefixed(length) => {
                self.prefix(length).map(|(size, number)| (size, Some(number)))?
            }
            Window::Padded { size, unit: 1, fill: 0 } => {
                let size = self.sum(size)?;
                return self.string(inner, size, true, name);
            }
            _ => return None,
        };
        let start = self.draft.position;
        let outer = core::mem::replace(&mut self.end, start.plus(1, &size)?);
        let symbol = self.node(inner, name)?;
        self.draft.equate(self.remaining()?)?;
        self.end = outer;
        let found = self.draft.position.plus(-1, &start)?;
        prefix.map_or(Some(()), |number| self.derive_sum(number, Quotient(found, 1), true))?;
        Some(symbol)
    }

    /// A size or count that is written in the bytes.
    fn prefix(&mut self, id: NodeId) -> Option<(Linear, NumberId)> {
        let (Symbol::Int(_), number) = self.hidden(id)? else { return None };
        Some((self.draft.sum_of(number)?, number))
    }

    fn block(&mut self, rows: Rows, shape: Shape, name: Name) -> Option<Symbol> {
        match shape {
            Shape::Record(_) => self.draft.open(shape.header()?.named(name))?,
            Shape::Unit | Shape::Return => {}
            Shape::Pair | Shape::Tag => return None,
        }
        let mut returned = Symbol::Other;
        for (row, item) in rows.indices().zip(rows.of(self.p.items)) {
            let start = self.draft.position.shifted(-i32::from(item.container))?;
            let symbol = match item.role {
                Role::Unit => self.unit(item.node)?,
                Role::Field if shape == Shape::Return => {
                    self.node(item.node, name).inspect(|&symbol| returned = symbol)?
                }
                Role::Field if shape != Shape::Unit => self.node(item.node, item.name)?,
                Role::Derived | Role::Lenient => {
                    let symbol = self.hidden(item.node)?.0;
                    self.pending.push((row, symbol));
                    symbol
                }
                Role::Let => self.symbol(item.expr)?,
                Role::Field | Role::Layout => return None,
            };
            self.bind(item.slot, symbol, start);
            item.settles.of(self.p.links).iter().try_for_each(|&row| self.settle(row.into()))?;
        }
        shape.header().map_or(Some(()), |_| self.draft.close()).map(|()| returned)
    }

    fn repeat(&mut self, repeat: &Repeat, name: Name) -> Option<Symbol> {
        repeat.is_plain_list().then_some(())?;
        let lane = runs::of_node(self.p, repeat.item).filter(|lane| !lane.packed);
        let (count, prefix, (min, max)) = match repeat.count {
            Count::Exactly(count) => (Quotient(self.sum(count)?, 1), None, (0, u32::MAX)),
            Count::Prefixed(count) => self
                .prefix(count)
                .map(|(count, number)| (Quotient(count, 1), Some(number), (0, u32::MAX)))?,
            Count::Free { min, max } => {
                (Quotient(self.remaining()?, lane?.width.into()), None, (min, max))
            }
        };
        let (symbol, count) = match (count.0.as_constant(), repeat.count) {
            (Some(items @ 0..=MAX_UNROLLED), Count::Exactly(_) | Count::Prefixed(_)) => {
                self.draft.open(Cell::new(Kind::List, 0, items as usize, 0).named(name))?;
                (0..items).try_for_each(|_| self.node(repeat.item, 0).map(drop))?;
                self.draft.close().map(|()| (Symbol::List(count.0), count.0))?
            }
            _ => {
                let lane = lane.map(|lane| Lane {
                    cell: lane.cell.named(name),
                    plain: lane.is_plain(),
                    ..lane
                })?;
                let count = self.draft.tail(lane, Content::List { min, max }, count)?.1;
                (Symbol::List(count), count)
            }
        };
        prefix.map_or(Some(()), |number| self.derive_sum(number, Quotient(count, 1), true))?;
        Some(symbol)
    }
}
