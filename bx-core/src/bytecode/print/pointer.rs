//! Printing a region of plain pointers in one pass.
//!
//! The walker prints a region again and again, since anything may depend on where a target goes.
//! But where nothing except a pointer's own number does, that is left blank, and its target is set
//! aside. At the end the targets are appended, and the numbers filled in.

use super::compile::Compiler;
use super::{Code, Writer, code};
use crate::bytecode::fixed::Number;
use crate::bytecode::text::Content;
use crate::bytecode::{Step, Stop};
use crate::compile::facts::walk::Part;
use crate::program::{At, Expr, Item, Leaf, Node, NodeId, Rows, Timing, Unary, Window};
use crate::value::cell::Cell;
use alloc::vec::Vec;

/// A target that was set aside.
struct Target {
    /// Where its pointer was written. Within another target, that has since moved.
    pointer: u32,
    /// One more than the number of the target that its pointer lies in, or 0.
    within: u32,
    /// Where it was written, where its bytes lie now, and later where they go.
    written: u32,
    start: u32,
    len: u32,
    form: PointerForm,
}

/// How a pointer is written, and which offsets it can hold.
#[derive(Clone, Copy)]
struct PointerForm {
    width: u8,
    big: bool,
    align: u8,
    least: u32,
    most: u32,
}

/// The targets of the region that is being printed, in the order in which they were met.
#[derive(Default)]
pub(super) struct Targets {
    pub is_open: bool,
    all: Vec<Target>,
    bytes: Vec<u8>,
    within: u32,
}

impl Targets {
    #[inline(always)]
    pub const fn count(&self) -> usize {
        self.all.len()
    }

    pub fn truncate(&mut self, count: usize) {
        self.all.truncate(count);
    }
}

impl Writer<'_, '_, '_, '_> {
    fn print_pointer(&mut self, form: PointerForm, inner: &Code, value: Cell) -> Step {
        let (pointer, index) = (self.out.len() as u32, self.targets.all.len());
        self.write_zeros(form.width.into())?;
        let (written, within) =
            (self.out.len(), core::mem::replace(&mut self.targets.within, index as u32 + 1));
        self.targets.all.push(Target {
            pointer,
            within,
            written: written as u32,
            start: 0,
            len: 0,
            form,
        });
        let step = inner.run(self, value);
        let Targets { all, bytes, .. } = &mut self.targets;
        let (target, made) = (all.get_mut(index).ok_or(Stop::GiveUp)?, self.out.since(written));
        (target.start, target.len) =
            (bytes.len().try_into().map_err(|_| Stop::GiveUp)?, made.len() as u32);
        if step.is_ok() {
            bytes.extend_from_slice(made);
        }
        let len = made.len();
        self.targets.within = within;
        self.out.truncate(written);
        step.and_then(|()| self.m.charge(len / 16))
    }

    /// Appends the targets of the region that starts at `origin`, and fills in their pointers.
    fn place_targets(&mut self, origin: usize) -> Option<()> {
        let Self { targets: Targets { all, bytes, .. }, out, .. } = self;
        for index in 0..all.len() {
            let Target { pointer, within, start, len, form, .. } = all[index];
            let offset = (out.len() - origin).next_multiple_of(1 << form.align);
            // The walker charges for wide gaps, and says why an offset does not fit.
            (form.align <= 8 && (form.least as usize..=form.most as usize).contains(&offset))
                .then_some(())?;
            if origin + offset > out.len() {
                out.pad(origin + offset - out.len()).ok()?;
            }
            super::append(
                out,
                crate::bytecode::text::Text::at(bytes, start as usize, len as usize),
            )
            .ok()?;
            all[index].start = (origin + offset) as u32;
            let around = within.checked_sub(1).and_then(|around| all.get(around as usize));
            let at =
                around.map_or(pointer, |around| pointer - around.written + around.start) as usize;
            let number = crate::wire::int::Int { width: form.width, signed: false, big: form.big }
                .encode(offset as u64);
            out.memory_mut()
                .get_mut(at..)?
                .iter_mut()
                .zip(number)
                .take(form.width.into())
                .for_each(|(byte, new)| *byte = new);
        }
        Some(())
    }
}

impl Compiler<'_> {
    /// The number and the target of a block that is a `pointer(…)` of a fixed width.
    pub fn as_pointer(&self, items: Rows<Item>) -> Option<(Number, At, NodeId)> {
        let (own, at, inner) = self.p.as_pointer(items)?;
        Some((Number::integer(self.p, self.enums, own.node).filter(|it| !it.behind)?, at, inner))
    }

    pub fn pointer(&mut self, id: NodeId, (number, at, inner): (Number, At, NodeId)) -> Code {
        let (lo, hi) = number.bounds();
        let [least, most] = [lo, hi].map(|end| end.clamp(0, u32::MAX.into()) as u32);
        let form =
            PointerForm { width: number.width, big: number.bits.big, align: at.align, least, most };
        let inner = self.agenda.routine(inner);
        let inner = code(move |w, value| w.call(inner, value));
        code(move |w, value| {
            if w.targets.is_open { w.print_pointer(form, &inner, value) } else { w.walk(id, value) }
        })
    }

    pub fn region(&mut self, id: NodeId, inner: NodeId) -> Option<Code> {
        ((id == self.p.entry || self.p.facts(id).closed) && self.has_plain_pointers(inner))
            .then_some(())?;
        let inner = self.agenda.routine(inner);
        Some(code(move |w, value| {
            if !w.state.places_targets || w.targets.is_open {
                return w.walk(id, value);
            }
            let origin = w.out.len();
            let outer = core::mem::replace(&mut w.m.at.origin, origin);
            w.targets.is_open = true;
            let step =
                w.call(inner, value).and_then(|()| w.place_targets(origin).ok_or(Stop::GiveUp));
            (w.m.at.origin, w.targets) = (outer, Targets::default());
            step
        }))
    }

    /// Whether each target within a node is a pointer's, and nothing else sees or moves its number.
    fn has_plain_pointers(&self, root: NodeId) -> bool {
        let (p, mut frames, mut next) = (self.p, alloc::vec![root], 0);
        let mut is_plain = p.captured.is_empty() && p.exprs.iter().all(sees_no_bytes);
        while let Some(&frame) = frames.get(next).filter(|_| is_plain) {
            let (mut targets, mut places, mut reads) = (0, Vec::new(), Vec::new());
            for part in p.parts_within([Part::Node(frame)], false) {
                match part {
                    Part::Node(id) => match *p.node(id) {
                        Node::Block { items, .. } => match self.as_pointer(items) {
                            Some((_, at, _)) => places.extend(at.place),
                            None => {
                                is_plain &= items
                                    .of(p.items)
                                    .iter()
                                    .all(|it| it.timing != Timing::Late || p.facts(it.node).fixed)
                            }
                        },
                        Node::Window { window: Window::At(at), .. } => {
                            (targets, is_plain) = (targets + 1, is_plain && at.order == 0)
                        }
                        Node::Call { body, .. } if !frames.contains(&body) => frames.push(body),
                        _ => is_plain &= self.moves_nothing(id),
                    },
                    Part::Expr(id) => p.for_each_part(Part::Expr(id), &mut |part| reads.push(part)),
                    Part::Slot(_) => {}
                }
            }
            // Each pointer's number reads the place of its target once.
            let seen = reads
                .iter()
                .filter(|part| matches!(part, Part::Slot(slot) if places.contains(slot)));
            (is_plain, next) =
                (is_plain && places.len() == targets && seen.count() == targets, next + 1);
        }
        is_plain
    }

    fn moves_nothing(&self, id: NodeId) -> bool {
        match *self.p.node(id) {
            Node::Window { window: Window::Prefixed(length), inner } => {
                self.p.facts(length).fixed || Content::of(self.p, inner).is_some()
            }
            Node::Window { window: Window::Sized(_), .. } => true,
            Node::Window { inner, .. } => matches!(self.p.node(inner), Node::Leaf(_)),
            Node::Repeat(repeat) => self.p.repeat(repeat).is_some_and(|it| it.spans.is_none()),
            Node::Leaf(Leaf::Pad { align, .. }) => !align,
            _ => true,
        }
    }
}

/// Whether an expression looks at neither bytes nor positions.
const fn sees_no_bytes(expr: &Expr) -> bool {
    !matches!(
        expr,
        Expr::Bytes(..)
            | Expr::Offset(_)
            | Expr::Here
            | Expr::Window
            | Expr::Item { .. }
            | Expr::Unary(Unary::Earlier, _)
    )
}
