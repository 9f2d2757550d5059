//! From nodes to the closures that print them.

use super::block::Part;
use super::lanes::{Input, Lanes};
use super::suits::Suiting;
use super::{Code, Routine, Writer, code};
use crate::bytecode::expr::{Built, Condition, Expression};
use crate::bytecode::lookup::Enums;
use crate::bytecode::memory::{Call, Machine};
use crate::bytecode::reads::Uses;
use crate::bytecode::routines::{Agenda, Routines, inlined};
use crate::bytecode::word::Word;
use crate::bytecode::{Step, Stop, require};
use crate::compile::facts::Proof;
use crate::program::{Collect, ExprId, Flag, Node, NodeId, Rows, Shape, SlotId, Tables};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, Kind};
use alloc::{boxed::Box, vec, vec::Vec};

pub(super) struct Compiler<'t> {
    pub p: &'t Tables<'t>,
    pub enums: &'t Enums,
    pub uses: &'t Uses,
    pub proof: Option<&'t Proof>,
    pub suiting: Suiting,
    pub agenda: Agenda,
    /// Whether a rule can come to be given its own value, once that has been asked.
    circles: Option<bool>,
}

/// The parts of a block so far, and then the fields that wait to be written together.
#[derive(Default)]
pub(super) struct Sequence {
    pub parts: Vec<Part>,
    pub lanes: Lanes,
}

impl Sequence {
    pub fn flush(&mut self) {
        if !self.lanes.is_empty() {
            self.parts.push(core::mem::take(&mut self.lanes).into_part());
        }
    }

    pub fn push(&mut self, part: Part) {
        self.flush();
        self.parts.push(part);
    }

    /// Its parts take no fields, and each is given the value.
    pub fn into_code(mut self) -> Code {
        self.flush();
        let steps: Vec<_> = self.parts.into_iter().map(Part::into_code).collect();
        match <[Code; 1]>::try_from(steps).map_err(<[Code; 2]>::try_from) {
            Ok([only]) => only,
            Err(Ok([first, second])) => {
                code(move |w, value| first.run(w, value).and_then(|()| second.run(w, value)))
            }
            Err(Err(steps)) => {
                code(move |w, value| steps.iter().try_for_each(|step| step.run(w, value)))
            }
        }
    }
}

pub(in crate::bytecode) fn compile(
    p: &Tables<'_>,
    enums: &Enums,
    uses: &Uses,
    proof: Option<&Proof>,
) -> Routines<Routine> {
    let (suiting, agenda, mut all) = (Suiting::new(p), Agenda::new(p), Vec::new());
    let mut this = Compiler { p, enums, uses, proof, suiting, agenda, circles: None };
    while let Some(id) = this.agenda.node(all.len()) {
        all.push(match *p.node(inlined(p, id)) {
            Node::Block { items, shape } if shape.header().is_some() => {
                Routine::Record(this.record(items, shape))
            }
            _ => Routine::Other(this.code(id)),
        });
    }
    this.agenda.finish(p, all)
}

impl Compiler<'_> {
    pub fn code(&mut self, id: NodeId) -> Code {
        let mut sequence = Sequence::default();
        self.append(&mut sequence, id, Input::Value);
        sequence.into_code()
    }

    pub fn append(&mut self, to: &mut Sequence, id: NodeId, input: Input) {
        let id = inlined(self.p, id);
        if self.extend(to, |this, lanes| this.add_node(lanes, id, input, 0)) {
            return;
        }
        deeper(|| match *self.p.node(id) {
            Node::Block { items, shape: Shape::Unit | Shape::Return }
                if self.spreads(id, items, input) =>
            {
                self.append_items(to, items, input)
            }
            _ => {
                let step = self.form(id).unwrap_or_else(|| {
                    self.agenda.walk(self.p, id);
                    code(move |w, value| w.walk(id, value))
                });
                to.push(self.part(step, input));
            }
        })
    }

    /// None for a form that is left to the walker.
    fn form(&mut self, id: NodeId) -> Option<Code> {
        let p = self.p;
        Some(match *p.node(id) {
            Node::Leaf(leaf) => self.leaf(id, leaf)?,
            Node::Block { items, shape } => self.block(id, items, shape),
            Node::Window { window, inner } => self.window(id, window, inner)?,
            Node::Repeat(repeat) => self.repeat(id, p.repeat(repeat)?)?,
            Node::Choice { .. } => self.choice(id),
            Node::Match { on, arms } => self.switch(id, on, arms),
            Node::Deeper(inner) => {
                let routine = self.agenda.routine(inner);
                code(move |w, value| w.descend(|w| w.call(routine, value)))
            }
            Node::Call { body, args, slots, recursive } => {
                self.call(body, args, slots as usize, recursive)?
            }
            Node::Const { inner, value: constant } => {
                let (constant, inner) = (Built::new(p, constant), self.code(inner));
                code(move |w, value| match constant.is(&w.m, w.out.memory(), value) {
                    Some(is_same) => require(is_same).and_then(|()| inner.run(w, Cell::NULL)),
                    None => w.walk(id, value),
                })
            }
            Node::Bool(inner) => {
                let inner = self.code(inner);
                code(move |w, value| {
                    require(value.kind == Kind::Bool)
                        .and_then(|()| inner.run(w, Cell::count(value.a as usize)))
                })
            }
            Node::Enum { inner, labels, open } => {
                let (index, inner) = (self.enums.index(labels, open)?, self.code(inner));
                code(move |w, value| {
                    let stored =
                        w.m.bytecode.enums.get(index).and_then(|it| it.stored(&w.m, value));
                    inner.run(w, stored.ok_or(Stop::Failed)?.cell())
                })
            }
            Node::Range { inner, lo, hi } => self.range(id, inner, [lo, hi]),
            Node::Flags { inner, flags } => self.flags(id, inner, flags.of(p.flags))?,
            Node::Where { inner, it, condition } => {
                let (inner, condition) = (self.code(inner), Condition::new(p, condition));
                code(move |w, value| {
                    inner.run(w, value)?;
                    w.m.bind(it, value);
                    require(w.holds(&condition)? != Some(false))
                })
            }
            Node::Map { inner, it, forward, backward } => {
                self.map(id, inner, it, [forward, backward])?
            }
            _ => return None,
        })
    }

    fn range(&mut self, id: NodeId, inner: NodeId, bounds: [Option<ExprId>; 2]) -> Code {
        let [lo, hi] = bounds.map(|bound| bound.map(|it| Expression::new(self.p, it)));
        let inner = self.code(inner);
        code(move |w, value| {
            let Some(int) = value.as_int() else { return w.walk(id, value) };
            let mut bound = |it: &Option<_>| {
                it.as_ref().map_or(Ok(None), |it| w.value(it).map(|it| it.cell().as_int()))
            };
            let (lo, hi) = (bound(&lo)?, bound(&hi)?);
            require(lo.is_none_or(|lo| lo <= int) && hi.is_none_or(|hi| int <= hi))?;
            inner.run(w, value)
        })
    }

    /// Flags that share no bits, and are all given.
    fn flags(&mut self, id: NodeId, inner: NodeId, flags: &[Flag]) -> Option<Code> {
        flags.iter().try_fold(0, |all, flag| {
            (flag.mask != 0 && all & flag.mask == 0).then_some(all | flag.mask)
        })?;
        let flags: Vec<_> = flags.iter().map(|flag| (self.key(flag.name), flag.mask)).collect();
        let inner = self.code(inner);
        Some(code(move |w, value| {
            let mut index = value.b as usize;
            let add = |bits, (key, mask): &(_, u64)| {
                let set = super::block::next_field(&w.m, value, &mut index, key)?.cell();
                (set.kind == Kind::Bool).then(|| bits | (mask * u64::from(set.a == 1)))
            };
            let has_all =
                matches!(value.kind, Kind::Record | Kind::Dict) && value.a as usize == flags.len();
            match has_all.then(|| flags.iter().try_fold(0, add)).flatten() {
                Some(bits) => inner.run(w, Cell::word(bits, false)),
                None => w.walk(id, value),
            }
        }))
    }

    fn map(
        &mut self,
        id: NodeId,
        inner: NodeId,
        it: SlotId,
        [forward, backward]: [ExprId; 2],
    ) -> Option<Code> {
        let Built::Scalar(backward) = Built::new(self.p, backward) else { return None };
        let (forward, inner) = (Built::new(self.p, forward), self.code(inner));
        Some(code(move |w, value| {
            w.m.bind(it, value);
            let stored = backward.get(&w.m, w.out.memory()).filter(|&stored| {
                w.m.bind(it, stored.cell());
                !stored.cell().is_container()
                    && forward.is(&w.m, w.out.memory(), value) == Some(true)
            });
            match stored {
                Some(stored) => inner.run(w, stored.cell()),
                None => w.walk(id, value),
            }
        }))
    }

    /// A rule that can be given its own value is the walker's, which knows when that goes round in a circle.
    fn call(
        &mut self,
        body: NodeId,
        args: Rows<ExprId>,
        slots: usize,
        recursive: bool,
    ) -> Option<Code> {
        let (p, is_guarded) = (self.p, recursive && args.is_empty());
        (!is_guarded || !*self.circles.get_or_insert_with(|| has_circle(p))).then_some(())?;
        let args = args.of(p.operands).iter().map(|&arg| Expression::new(p, arg)).collect();
        let call = Call { routine: self.agenda.routine(body), args, slots, recursive };
        let routine = call.routine;
        let print = move |w: &mut Writer<'_, '_, '_, '_>, value: Word| {
            let (start, inexact) = (w.out.len(), w.state.rounding.inexact);
            if is_guarded && w.state.recursion.dead_end.is_some() {
                w.avoid_dead_end(body, value)?;
            }
            match w.in_frame(&call, move |w| w.call_with(routine, value)) {
                // Neither the bytes nor the value bound the number of such calls.
                Ok(()) if w.out.len() == start || value.cell().kind == Kind::Null => w.m.charge(1),
                Err(Stop::Failed) if is_guarded && inexact == w.state.rounding.inexact => {
                    w.note_dead_end(body, value)
                }
                step => step,
            }
        };
        Some(Code(Box::new(print)))
    }
}

impl Writer<'_, '_, '_, '_> {
    /// A rule is not tried again on the last value that it has refused.
    #[cold]
    fn avoid_dead_end(&self, rule: NodeId, value: Word) -> Step {
        require(self.state.recursion.dead_end != Some((rule, value.cell())))
    }

    #[cold]
    fn note_dead_end(&mut self, rule: NodeId, value: Word) -> Step {
        if value.cell().has(GIVEN) {
            self.state.recursion.dead_end = Some((rule, value.cell()));
        }
        Err(Stop::Failed)
    }
}

/// Whether a node leads back to itself other than through a field or an item of its value.
fn has_circle(p: &Tables<'_>) -> bool {
    /// A node is true while it is being visited, and false after that.
    fn visit(p: &Tables<'_>, id: NodeId, seen: &mut [Option<bool>]) -> bool {
        if let Some(is_open) = seen[id.index()] {
            return is_open;
        }
        seen[id.index()] = Some(true);
        let is_part = |part: NodeId| match *p.node(id) {
            Node::Block { items, shape } => {
                shape.header().is_some()
                    && items.of(p.items).iter().any(|it| it.node == part && it.is_field())
            }
            Node::Repeat(repeat) => p.repeat(repeat).is_some_and(|it| {
                it.item == part && matches!(it.collect, Collect::List | Collect::Dict)
            }),
            _ => false,
        };
        let mut found = false;
        p.for_each_node(id, &mut |part| {
            found = found || !is_part(part) && deeper(|| visit(p, part, seen))
        });
        seen[id.index()] = Some(false);
        found
    }
    let mut seen = vec![None; p.nodes.len()];
    (0..p.nodes.len()).any(|index| visit(p, NodeId::new(index), &mut seen))
}
