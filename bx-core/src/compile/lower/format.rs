//! Lowering formats.

use super::{Lowerer, Place, Within};
use crate::compile::append;
use crate::compile::error::Checked;
use crate::compile::ir::{self, FLOAT, Form, FormatId, Typed};
use crate::program::sources::Span;
use crate::program::{
    Alternative, Arm, At, Count, Leaf, Node, NodeId, Purpose, Repeat, RepeatId, SlotId, State, Via,
    Window,
};
use crate::stack::deeper;
use alloc::vec::Vec;

/// How many levels of nodes may lie between two checks of the native stack.
const STACK_CHECK_INTERVAL: u32 = 20;

impl Lowerer<'_> {
    pub(super) fn format(&mut self, id: FormatId, place: Place) -> Checked<NodeId> {
        let Typed { ref form, span, .. } = self.ir[id];
        if place.depth < STACK_CHECK_INTERVAL || matches!(form, Form::Leaf(_) | Form::Call { .. }) {
            return deeper(|| self.form(id, place));
        }
        let inner = deeper(|| self.form(id, Place { depth: 0, ..place }))?;
        Ok(self.node(Node::Deeper(inner), span))
    }

    /// The place of a part that may be passed any number of times.
    fn branch(&mut self, place: Place) -> Place {
        Place {
            within: Within { branch: self.tick(), ..place.within },
            holder: None,
            spine: false,
            ..place
        }
    }

    /// The place of a part whose bytes are not written where they are read.
    fn sealed(&mut self, place: Place) -> Place {
        let place = self.branch(place);
        Place { within: Within { sealed: self.clock, ..place.within }, last: false, ..place }
    }

    fn form(&mut self, id: FormatId, outer: Place) -> Checked<NodeId> {
        let Typed { ref form, ty, span } = self.ir[id];
        let outer = Place { in_check: outer.in_check || self.is_check(id, 4), ..outer };
        let place = Place { depth: outer.depth + 1, ..outer };
        let part = Place { holder: None, spine: false, ..place };
        let node = match *form {
            Form::Call { instance, ref args, recursive } => {
                return self.call(instance, args, recursive, outer, span);
            }
            Form::Leaf(leaf) => Node::Leaf(leaf),
            Form::Echo(value) => Node::Leaf(Leaf::Echo(self.expr(value, place)?)),
            Form::Pad { size, align, fill } => {
                Node::Leaf(Leaf::Pad { size: self.size(size, place)?, align, fill })
            }
            Form::BitRun { width, signed, lsb } => {
                Node::Leaf(Leaf::BitRun { width: self.size(width, place)?, signed, lsb })
            }
            Form::Scaled { inner, step, offset, decimals } => Node::Scaled {
                inner: self.format(inner, part)?,
                step: self.expr(step, place)?,
                offset: self.expr(offset, place)?,
                decimals,
            },
            Form::Anchor(inner) => Node::Anchor(self.format(inner, part)?),
            Form::Bool(inner) => Node::Bool(self.format(inner, part)?),
            Form::Window { window, inner } => self.window(window, inner, place)?,
            Form::Block { ref items, shape } => self.block(items, shape, place)?,
            Form::Repeat(ref repeat) => self.repeat(repeat, place)?,
            Form::Choice(ref alternatives) => self.choice(alternatives, place)?,
            Form::Match { on, ref arms } => self.match_on(on, arms, place)?,
            Form::Const { inner, value } => {
                Node::Const { inner: self.format(inner, part)?, value: self.expr(value, place)? }
            }
            Form::Enum { inner, labels, open } => {
                Node::Enum { inner: self.format(inner, part)?, labels, open }
            }
            Form::Flags { inner, flags } => Node::Flags { inner: self.format(inner, part)?, flags },
            Form::Range { inner, lo, hi } => {
                self.checks_float |= ty.kinds & FLOAT != 0;
                let inner = self.format(inner, Place { spine: false, ..place })?;
                Node::Range { inner, lo: self.optional(lo, place)?, hi: self.optional(hi, place)? }
            }
            Form::Where { inner, it, condition } => {
                let (inner, it) = (self.format(inner, place)?, self.bound_slot(it, place));
                Node::Where { inner, it, condition: self.expr(condition, place)? }
            }
            Form::Map { inner, forward, backward } => {
                // The two directions share a slot.
                let (inner, it) = (self.format(inner, part)?, self.local(backward.0, place));
                self.bind(forward.0, Some(it));
                let (forward, backward) =
                    (self.expr(forward.1, place)?, self.expr(backward.1, place)?);
                Node::Map { inner, it: self.slot(it), forward, backward }
            }
            Form::Skip { inner, default, named } => {
                let (default, place) = (self.expr(default, place)?, self.sealed(place));
                Node::Skip { inner: self.format(inner, place)?, default, named }
            }
            Form::Peek { inner, not, keep } => {
                let place = self.sealed(place);
                Node::Peek { inner: self.format(inner, place)?, not, keep }
            }
            Form::OrEnd(inner) => {
                let place = self.branch(place);
                Node::OrEnd(self.format(inner, place)?)
            }
        };
        Ok(self.node(node, span))
    }

    /// Where the list or `via` at `place` leaves what its field's expressions need of it.
    fn aside(&self, place: Place) -> Option<SlotId> {
        self.locals[place.holder?].aside
    }

    /// A size, count or source that is written once what it stands for is known.
    fn prefix(&mut self, id: FormatId, place: Place) -> Checked<NodeId> {
        let place = self.sealed(place);
        self.format(id, place)
    }

    fn window(&mut self, window: ir::Window, inner: FormatId, outer: Place) -> Checked<Node> {
        let mut place = Place { last: true, ..outer };
        let window = match window {
            ir::Window::Sized(size) => Window::Sized(self.size(size, outer)?),
            ir::Window::Prefixed(length) => Window::Prefixed(self.prefix(length, outer)?),
            ir::Window::Padded { size, unit } => {
                Window::Padded { size: self.size(size, outer)?, unit }
            }
            ir::Window::Filled { size, fill, right } => {
                Window::Filled { size: self.size(size, outer)?, fill, right }
            }
            ir::Window::Via { source, takes } => {
                let source = self.prefix(source, outer)?;
                place = Place { last: true, ..self.sealed(place) };
                Window::Via(Via { source, takes, decoded: self.aside(outer) })
            }
            ir::Window::At { offset, within, last, view, order, align } => {
                let is_read = outer.parent.is_some_and(|local| {
                    let var = &self.ir[self.locals[local].var];
                    var.mentioned && !var.on_request
                });
                let purpose = match (view, is_read) {
                    (false, _) => Purpose::Value,
                    (true, true) => Purpose::Expression,
                    (true, false) => Purpose::Request,
                };
                let offset = self.size(offset, outer)?;
                let within = within.map(|bytes| self.expr(bytes, outer)).transpose()?;
                place = Place {
                    within: self.sealed(place).within,
                    target: None,
                    container: 0,
                    spine: false,
                    last: false,
                    ..place
                };
                Window::At(At { offset, within, last, purpose, order, align, place: outer.target })
            }
            ir::Window::Delimited(window) => window,
            ir::Window::Decoded(window) => {
                place.within = self.sealed(place).within;
                window
            }
        };
        place.within.window = self.tick();
        Ok(Node::Window { window, inner: self.format(inner, place)? })
    }

    fn repeat(&mut self, repeat: &ir::Repeat, outer: Place) -> Checked<Node> {
        let count = match repeat.count {
            ir::Count::Free { min, max } => Count::Free { min, max },
            ir::Count::Exactly(count) => Count::Exactly(self.size(count, outer)?),
            ir::Count::Prefixed(count) => Count::Prefixed(self.prefix(count, outer)?),
        };
        let first = self.optional(repeat.state.map(|state| state.first), outer)?;
        let place = Place { last: false, ..self.branch(outer) };
        let slot = repeat.state.map(|state| self.bound_slot(state.var, place));
        let (index, spans) = (self.index_slot(repeat.index, place), self.aside(outer));
        let places_items =
            outer.holder.is_some_and(|local| self.ir[self.locals[local].var].places_items);
        let target = places_items.then(|| self.frame.new_slot());
        let item = self.format(repeat.item, Place { target, ..place })?;
        let separator =
            repeat.separator.map(|separator| self.format(separator, place)).transpose()?;
        let it = repeat.it.map(|it| self.bound_slot(it, place));
        let until = self.optional(repeat.until, place)?;
        let next = self.optional(repeat.state.map(|state| state.next), place)?;
        let state =
            slot.zip(first).zip(next).map(|((slot, first), next)| State { slot, first, next });
        let (id, collect, sorted) =
            (RepeatId::new(self.out.repeats.len()), repeat.collect, repeat.sorted);
        self.out.repeats.push(Repeat {
            item,
            separator,
            count,
            collect,
            it,
            until,
            state,
            index,
            spans,
            target,
            idle: None,
            sorted,
        });
        self.last_lists.extend(outer.last.then_some(id));
        Ok(Node::Repeat(id))
    }

    /// An alternative or an arm, which is written out if it has a span.
    fn arm(&mut self, format: FormatId, span: Option<Span>, place: Place) -> Checked<NodeId> {
        let place = self.branch(place);
        let node = self.format(format, place)?;
        self.out.sources.branches.extend(span.map(|span| (node, span)));
        Ok(node)
    }

    fn choice(&mut self, alternatives: &[ir::Alternative], place: Place) -> Checked<Node> {
        let mut rows = Vec::with_capacity(alternatives.len());
        for &ir::Alternative { format, weight, otherwise, span } in alternatives {
            rows.push(Alternative { node: self.arm(format, span, place)?, weight, otherwise });
        }
        Ok(Node::Choice { alternatives: append(&mut self.out.alternatives, rows), simplest: 0 })
    }

    fn match_on(&mut self, subject: ir::ExprId, arms: &[ir::Arm], place: Place) -> Checked<Node> {
        let (on, local, mut rows) = (self.expr(subject, place)?, self.just(subject)?, Vec::new());
        for arm in arms {
            let node = self.arm(arm.format, arm.span, place)?;
            rows.extend(arm.patterns.iter().map(|&pattern| Arm { pattern, node }));
        }
        match local.map(|local| &mut self.locals[local]) {
            Some(local) if place.in_check => {
                local.spare_hints.extend(rows.iter().map(|arm| arm.pattern))
            }
            Some(local) => local.hints.extend(rows.iter().map(|arm| (arm.pattern, Some(arm.node)))),
            None => {}
        }
        Ok(Node::Match { on, arms: append(&mut self.out.arms, rows) })
    }
}
