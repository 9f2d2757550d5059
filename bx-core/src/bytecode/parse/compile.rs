//! From nodes to the closures that parse them.

use super::lanes::Lanes;
use super::{Code, Reader, Task, code};
use crate::bytecode::expr::{Built, Condition, Expression, Size};
use crate::bytecode::fixed::{Bits, Number, Range};
use crate::bytecode::lookup::Enums;
use crate::bytecode::memory::{Call, Machine, size_of};
use crate::bytecode::reads::Uses;
use crate::bytecode::routines::{Agenda, Routines, inlined};
use crate::bytecode::{Step, Stop, require};
use crate::compile::facts::Proof;
use crate::compile::facts::starts::{Bytes, Start};
use crate::program::{ExprId, Flag, Leaf, Node, NodeId, Rows, SlotId, Tables};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, Name, OTHER_BITS};
use alloc::{boxed::Box, vec::Vec};

/// The name that a node's value is to have; none if it is to leave no cell.
pub(super) type Target = Option<Name>;

pub(super) struct Compiler<'t> {
    pub p: &'t Tables<'t>,
    pub enums: &'t Enums,
    pub uses: &'t Uses,
    pub starts: &'t [Start],
    pub agenda: Agenda,
}

/// Closures that run one after another, and then the fields that wait to be read together.
#[derive(Default)]
pub(super) struct Sequence {
    pub steps: Vec<Code>,
    pub lanes: Lanes,
}

impl Sequence {
    pub fn flush(&mut self) {
        if !self.lanes.is_empty() {
            self.steps.push(core::mem::take(&mut self.lanes).into_code());
        }
    }

    pub fn push(&mut self, step: Code) {
        self.flush();
        self.steps.push(step);
    }

    pub fn into_code(mut self) -> Code {
        self.flush();
        match <[Code; 1]>::try_from(self.steps).map_err(<[Code; 2]>::try_from) {
            Ok([only]) => only,
            Err(Ok([first, second])) => code(move |r| first(r).and_then(|()| second(r))),
            Err(Err(steps)) => code(move |r| steps.iter().try_for_each(|step| step(r))),
        }
    }
}

pub(in crate::bytecode) fn compile(
    p: &Tables<'_>,
    enums: &Enums,
    uses: &Uses,
    starts: &[Start],
    proof: Option<&Proof>,
) -> Routines<Code> {
    let (mut this, mut all) =
        (Compiler { p, enums, uses, starts, agenda: Agenda::new(p) }, Vec::new());
    for item in proof.iter().flat_map(|proof| proof.head.of(p.items)) {
        this.agenda.routine(item.node);
    }
    while let Some(id) = this.agenda.node(all.len()) {
        all.push(deeper(|| this.code(id, Some(0))));
    }
    this.agenda.finish(p, all)
}

impl Compiler<'_> {
    /// The next bytes with which a node can match.
    pub fn viable(&self, id: NodeId) -> Bytes {
        self.starts.get(id.index()).map_or(Bytes::ALL, Start::viable)
    }

    pub fn code(&mut self, id: NodeId, target: Target) -> Code {
        let mut sequence = Sequence::default();
        self.append(&mut sequence, id, target);
        sequence.into_code()
    }

    pub fn append(&mut self, to: &mut Sequence, id: NodeId, target: Target) {
        let id = inlined(self.p, id);
        if self.extend(to, |this, lanes| this.add_node(lanes, id, target, 0)) {
            return;
        }
        let is_known = deeper(|| match *self.p.node(id) {
            Node::Block { items, shape } => self.block(to, items, shape, target),
            Node::Const { inner, value } => {
                self.append(to, inner, None);
                self.constant(to, value, target);
                true
            }
            Node::Skip { inner, named: false, .. }
                if matches!(
                    self.p.node(inlined(self.p, inner)),
                    Node::Leaf(Leaf::Chars { .. })
                ) =>
            {
                self.append(to, inner, None);
                true
            }
            _ => self.form(id, target).map(|step| to.push(step)).is_some(),
        });
        if !is_known {
            self.agenda.walk(self.p, id);
            to.push(code(move |r| r.lend_for(Task::Node(id), target)));
        }
    }

    /// None for a form that is left to the walker.
    fn form(&mut self, id: NodeId, target: Target) -> Option<Code> {
        Some(match (*self.p.node(id), target) {
            (Node::Leaf(leaf), _) => self.leaf(id, leaf, target)?,
            (Node::Window { window, inner }, _) => self.window(id, window, inner, target)?,
            (Node::Repeat(repeat), _) => self.repeat(self.p.repeat(repeat)?, target)?,
            (Node::Choice { .. }, _) => self.choice(id, target),
            (Node::Match { on, arms }, _) => self.switch(on, arms, target),
            (Node::Skip { inner, named, .. }, _) => self.skip(inner, target.filter(|_| named)),
            (Node::Peek { inner, not, keep }, _) => self.peek(inner, not, target.filter(|_| keep)),
            (Node::OrEnd(inner), _) => {
                let present = self.code(inner, target);
                code(move |r| match r.next_byte()? {
                    Some(_) => present(r),
                    None => {
                        r.state.missing = Some(inner);
                        Ok(())
                    }
                })
            }
            (Node::Deeper(inner), _) => {
                let routine = self.agenda.routine(inner);
                named(move |r| r.descend(|r| r.call(routine)), target)
            }
            (Node::Call { body, args, slots, recursive }, _) => {
                let args = args.of(self.p.operands).iter().map(|&arg| Expression::new(self.p, arg));
                let (routine, slots) = (self.agenda.routine(body), slots as usize);
                let call = Call { routine, args: args.collect(), slots, recursive };
                named(move |r| r.parse_call(&call), target)
            }
            (_, Some(name)) => self.conversion(id, name)?,
            (_, None) => dropping(self.conversion(id, 0)?),
        })
    }

    /// The forms that check or replace the value of another.
    fn conversion(&mut self, id: NodeId, name: Name) -> Option<Code> {
        Some(match *self.p.node(id) {
            Node::Range { inner, lo, hi } if self.is_int(inner) => {
                let [lo, hi] = [lo, hi].map(|bound| bound.map(|it| Expression::new(self.p, it)));
                let inner = self.code(inner, Some(0));
                code(move |r| {
                    let value = r.scalar(&inner)?.cell();
                    let mut bound = |it: &Option<_>| {
                        it.as_ref().map_or(Ok(None), |it| r.value(it).map(|it| it.cell().as_int()))
                    };
                    let (lo, hi, int) = (bound(&lo)?, bound(&hi)?, value.as_int());
                    require(lo <= int && (hi.is_none() || int <= hi))?;
                    r.m.push(value.named(name))
                })
            }
            Node::Enum { inner, labels, open } if self.is_int(inner) => {
                let (index, inner) = (self.enums.index(labels, open)?, self.code(inner, Some(0)));
                code(move |r| {
                    let stored = r.scalar(&inner)?.cell();
                    let value = r.m.bytecode.enums.get(index).and_then(|it| it.value(stored));
                    r.m.push(value.ok_or(Stop::Failed)?.cell().named(name))
                })
            }
            Node::Bool(inner) => {
                let inner = self.code(inner, Some(0));
                code(move |r| {
                    r.scalar(&inner)
                        .and_then(|it| r.m.push(Cell::bool(it.cell().bits() != 0).named(name)))
                })
            }
            Node::Flags { inner, flags } => self.flags(inner, flags, name),
            Node::Where { inner, it, condition } => {
                let (inner, condition) =
                    (self.code(inner, Some(name)), Condition::new(self.p, condition));
                code(move |r| {
                    let index = r.m.cells.len();
                    inner(r)?;
                    r.m.bind(it, r.m.value_at(index));
                    require(r.holds(&condition)? != Some(false))
                })
            }
            Node::Map { inner, it, forward, .. } => self.map(inner, it, forward, name),
            _ => return None,
        })
    }

    /// Whether a node's value is one cell with an integer.
    fn is_int(&self, id: NodeId) -> bool {
        matches!(
            self.p.carriers(id).last(),
            Some(Node::Leaf(
                Leaf::Int(_) | Leaf::Bits { .. } | Leaf::Varint(_) | Leaf::BitRun { .. }
            ))
        )
    }

    fn constant(&self, to: &mut Sequence, value: ExprId, target: Target) {
        if let Some(cell) = self.p.constant(value) {
            return target.into_iter().for_each(|name| to.lanes.add_constant(cell.named(name)));
        }
        let (built, name) = (Built::new(self.p, value), target.unwrap_or(0));
        let step = code(move |r| match built.push(&mut r.m, name)? {
            true => Ok(()),
            false => r.lend_for(Task::Build(value), Some(name)),
        });
        to.push(if target.is_some() { step } else { dropping(step) });
    }

    fn map(&mut self, inner: NodeId, it: SlotId, forward: ExprId, name: Name) -> Code {
        let (inner, built) = (self.code(inner, Some(0)), Built::new(self.p, forward));
        code(move |r| {
            let index = r.m.cells.len();
            inner(r)?;
            let stored = r.m.value_at(index);
            r.m.bind(it, stored);
            if !stored.is_container() {
                r.m.cells.truncate(index);
            }
            let end = r.m.cells.len();
            if !built.push(&mut r.m, name)? {
                r.lend_for(Task::Build(forward), Some(name))?;
            }
            if end > index {
                r.m.cells.remove(index, end);
            }
            Ok(())
        })
    }

    fn flags(&mut self, inner: NodeId, flags: Rows<Flag>, name: Name) -> Code {
        let (inner, flags) =
            (self.code(inner, Some(0)), Box::<[Flag]>::from(flags.of(self.p.flags)));
        code(move |r| {
            let (mut bits, header) = (r.scalar(&inner)?.cell().bits(), r.m.cells.len());
            let room = r.m.cells.grow(flags.len() + 1).map_err(|_| Stop::GiveUp)?;
            for (cell, flag) in room.iter_mut().skip(1).zip(&flags) {
                let set = bits & flag.mask == flag.mask;
                bits &= !(flag.mask * u64::from(set));
                *cell = Cell::bool(set).named(flag.name);
            }
            let count = flags.len() + usize::from(bits != 0);
            r.m.cells.update(header, |cell| {
                *cell = Cell::new(Kind::Record, 0, count, count).named(name)
            });
            if bits == 0 { Ok(()) } else { r.m.push(Cell::word(bits, false).named(OTHER_BITS)) }
        })
    }

    pub fn length(&mut self, id: NodeId) -> Length {
        let number = Number::as_length(self.p, self.enums, id)
            .and_then(|it| it.within((0, i32::MAX.into())));
        let prefix =
            number.map(|it| Prefix { bits: it.bits, range: it.range, width: it.width.into() });
        Length::Written(self.code(id, Some(0)), prefix)
    }
}

/// The closure of a routine whose value is to have another name, or is not wanted.
fn named(
    routine: impl Fn(&mut Reader<'_, '_, '_>) -> Step + Send + Sync + 'static,
    target: Target,
) -> Code {
    match target {
        Some(0) => code(routine),
        Some(name) => code(move |r| {
            let index = r.m.cells.len();
            routine(r).map(|()| r.name(index, name))
        }),
        None => dropping(code(routine)),
    }
}

impl Reader<'_, '_, '_> {
    #[inline(always)]
    fn parse_call(&mut self, call: &Call) -> Step {
        let (start, index) = (self.m.at.pos, self.m.cells.len());
        self.in_frame(call, |r| r.call(call.routine))?;
        if self.m.at.pos == start { self.m.charge(1 + self.m.cells.len() - index) } else { Ok(()) }
    }
}

/// The same, leaving no cell.
pub(super) fn dropping(inner: Code) -> Code {
    code(move |r| {
        let index = r.m.cells.len();
        inner(r).map(|()| r.m.cells.truncate(index))
    })
}

/// Where a size or count comes from.
pub(super) enum Length {
    Computed(Size),
    /// It is written in the bytes.
    Written(Code, Option<Prefix>),
}

/// A size that lies in some bits of the next word, if that is in a range.
#[derive(Clone, Copy)]
pub(super) struct Prefix {
    bits: Bits,
    range: Range,
    width: usize,
}

impl Length {
    /// The size and the bytes that say so, if they take no call to find. Those may lie beyond the window.
    #[inline(always)]
    pub fn plain(&self, r: &Reader<'_, '_, '_>) -> Option<(usize, usize)> {
        match self {
            Self::Computed(size) => {
                Some((size.plain(&r.m).filter(|&size| size <= u32::MAX as usize >> 1)?, 0))
            }
            Self::Written(_, prefix) => {
                let Prefix { bits, range, width } = prefix.as_ref()?;
                let size = bits.read(r.word()?);
                range.has_bits(size).then_some((size as usize, *width))
            }
        }
    }

    #[inline(always)]
    pub fn read(&self, r: &mut Reader<'_, '_, '_>) -> Step<usize> {
        match self.plain(r) {
            Some((size, width)) if width <= r.left() => {
                r.m.at.pos += width;
                Ok(size)
            }
            _ => self.read_any(r),
        }
    }

    #[inline(never)]
    fn read_any(&self, r: &mut Reader<'_, '_, '_>) -> Step<usize> {
        match self {
            Self::Computed(size) => Ok(r.size(size)?.unwrap_or(0)),
            Self::Written(code, _) => size_of(r.scalar(code)?.cell()).ok_or(Stop::Failed),
        }
    }
}
