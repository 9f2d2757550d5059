//! Printing by closures: entering them, and the steps that they leave to the walker.
//!
//! They print the canonical layout, and never print a block twice: where the walker would, they
//! give up. They may write past the end of the output, within its memory.

mod block;
mod choice;
mod columns;
mod compile;
mod lanes;
mod leaf;
mod list;
mod number;
mod parts;
mod pointer;
mod run;
mod suits;
mod window;

pub(super) use compile::compile;

use super::fixed::Number;
use super::memory::Machine;
use super::routines::has_no_target;
use super::text::Text;
use super::word::Word;
use super::{Memory, Step, Stop};
use crate::context::{Context, Outcome, Place, Recursion, Source, Span};
use crate::program::{ExprId, ItemId, NodeId, Rows};
use crate::value::cell::Cell;
use crate::{Buffer, ErrorKind};
use alloc::boxed::Box;

/// Prints a value as a node. One that carries no value is given null.
pub(super) struct Code(Box<Closure>);

type Closure = dyn Fn(&mut Writer<'_, '_, '_, '_>, Word) -> Step + Send + Sync;

impl Code {
    #[inline(always)]
    fn run(&self, w: &mut Writer<'_, '_, '_, '_>, value: Cell) -> Step {
        self.0(w, Word::of(value))
    }
}

fn code(code: impl Fn(&mut Writer<'_, '_, '_, '_>, Cell) -> Step + Send + Sync + 'static) -> Code {
    Code(Box::new(move |w, value| code(w, value.cell())))
}

/// A closure whose usual case is `quick`, which changes nothing if it gives none.
///
/// If that calls nothing, it needs no registers saved, which would be half of its work.
fn quick_or(
    quick: impl Fn(&mut Writer<'_, '_, '_, '_>, Cell) -> Option<()> + Send + Sync + 'static,
    general: Code,
) -> Code {
    Code(Box::new(
        move |w, value| if quick(w, value.cell()).is_some() { Ok(()) } else { general.0(w, value) },
    ))
}

/// A list checks the cells of its records itself, which saves a call for each.
pub(super) enum Routine {
    Record(block::Record),
    Other(Code),
}

/// How often a number was rounded or turned into a float, and whether that is forbidden.
#[derive(Clone, Copy)]
pub(crate) struct Rounding {
    pub exact: bool,
    pub inexact: u32,
}

/// What a printer and the closures hand to each other, beside memory.
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub rounding: Rounding,
    pub recursion: Recursion,
    /// The output must be parsed back.
    pub doubted: bool,
    /// Targets are wanted in their canonical places.
    pub places_targets: bool,
}

/// A step that the walker takes for the closures.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Node(NodeId, Cell),
    Item(ItemId, Cell),
    Settle(Rows<ItemId>),
    /// Prints a number over some bytes.
    Patch(NodeId, Cell, Span),
    /// These two give a value.
    Eval(ExprId),
    Detach(Cell),
}

/// What the closures take from a printer while they run.
pub(crate) struct Taken<'t, 'a, 'm, 'o> {
    pub memory: &'t mut Memory<'a, 'm>,
    pub out: &'t mut Buffer<'o>,
    pub state: &'t mut State,
}

/// The printer that the closures work for, and hand to what they cannot do.
pub(crate) trait Walker<'m, 'o> {
    /// Hands back what the closures have taken.
    fn resume(&mut self, taken: &mut Taken<'_, '_, 'm, 'o>);
    /// Resumes for one step, after which they have it all again. It gives none if the block that
    /// is being printed must be printed again.
    fn perform(&mut self, taken: &mut Taken<'_, '_, 'm, 'o>, task: Task) -> Option<Outcome<Cell>>;
}

/// The same, with its types.
pub(crate) trait Host<'a, 'm, 'o, const USES: u64>: Walker<'m, 'o> {
    fn memory(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Buffer<'o>, &mut Place);
    fn state(&self) -> State;
    fn walk(&mut self, id: NodeId, value: Cell, state: &State) -> Outcome;
}

pub(super) struct Writer<'w, 'a, 'm, 'o> {
    m: Memory<'a, 'm>,
    out: Buffer<'o>,
    state: State,
    routines: &'a [Routine],
    walker: &'w mut dyn Walker<'m, 'o>,
    targets: pointer::Targets,
}

/// The routine of a node, if it has one that may be used now.
#[inline(always)]
pub(crate) fn entry<const USES: u64>(cx: &Context<'_, '_, USES>, id: NodeId) -> Option<u32> {
    cx.usable_bytecode()?.print.entry(id)
}

/// Prints `value` as the node `id`, whose routine is `entry`.
#[inline(never)]
pub(crate) fn print<'a, 'm: 'a, 'o, const USES: u64>(
    host: &mut impl Host<'a, 'm, 'o, USES>,
    id: NodeId,
    entry: u32,
    value: Cell,
) -> Outcome {
    let (state, (cx, out, &mut at)) = (host.state(), host.memory());
    let (mark, steps) = (cx.mark(0, out.len()), cx.fuel.steps_left);
    if let Some(bytecode) = cx.bytecode.filter(|_| !value.is_packed()) {
        let (m, out, routines) =
            (Memory::new(cx, bytecode, at), core::mem::take(out), &bytecode.print.all);
        let mut w = Writer { m, out, state, routines, walker: host, targets: Default::default() };
        let step = w.descend(|w| w.call(entry as usize, value));
        w.walker.resume(&mut Taken { memory: &mut w.m, out: &mut w.out, state: &mut w.state });
        match step.map_err(|stop| stop.error(ErrorKind::Type, w.m.fatal)) {
            Ok(()) => return Ok(()),
            Err(Some(kind)) => return Err(kind),
            Err(None) => {}
        }
    }
    let (cx, out, place) = host.memory();
    cx.undo(mark);
    out.truncate(mark.out);
    (*place, cx.fuel.steps_left, cx.walks_only) = (at, steps, true);
    let outcome = host.walk(id, value, &state);
    host.memory().0.walks_only = false;
    outcome
}

impl<'a, 'm> Machine<'a, 'm> for Writer<'_, 'a, 'm, '_> {
    #[inline(always)]
    fn memory(&mut self) -> &mut Memory<'a, 'm> {
        &mut self.m
    }

    #[inline(always)]
    fn scope(&self) -> (&Memory<'a, 'm>, &[u8]) {
        (&self.m, self.out.memory())
    }

    fn evaluate(&mut self, id: ExprId) -> Step<Word> {
        self.lend(Task::Eval(id))
    }

    fn detach(&mut self, value: Cell) -> Step<Word> {
        self.lend(Task::Detach(value))
    }
}

/// Appends text or bytes.
#[inline(always)]
fn append(out: &mut Buffer<'_>, text: Text<'_>) -> Step {
    let (memory, len) = out.parts();
    match (text.short(), memory.get_mut(*len..).and_then(<[u8]>::first_chunk_mut)) {
        (Some((all, _)), Some(room)) => (*room, *len) = (all.to_le_bytes(), *len + text.len),
        _ => out.extend(text.bytes()).map_err(|_| Stop::GiveUp)?,
    }
    Ok(())
}

impl Writer<'_, '_, '_, '_> {
    #[inline(always)]
    fn call(&mut self, routine: usize, value: Cell) -> Step {
        self.call_with(routine, Word::of(value))
    }

    #[inline(always)]
    fn call_with(&mut self, routine: usize, value: Word) -> Step {
        match self.routines.get(routine).ok_or(Stop::GiveUp)? {
            Routine::Record(record) => record.print(self, value.cell()),
            Routine::Other(code) => code.0(self, value),
        }
    }

    #[inline(never)]
    fn lend(&mut self, task: Task) -> Step<Word> {
        let node = match task {
            Task::Node(id, _) => Some(id),
            Task::Item(id, _) => self.m.p.item(id).map(|item| item.node),
            _ => None,
        };
        // The walker does not know of the region that is being put together here.
        if self.targets.is_open && node.is_some_and(|id| !has_no_target(self.m.p, id)) {
            return Err(Stop::GiveUp);
        }
        let taken = &mut Taken { memory: &mut self.m, out: &mut self.out, state: &mut self.state };
        let outcome = self.walker.perform(taken, task).ok_or(Stop::GiveUp)?;
        self.m.adopt(outcome).map(Word::of)
    }

    #[inline(always)]
    fn walk(&mut self, id: NodeId, value: Cell) -> Step {
        self.walk_word(id, Word::of(value))
    }

    #[inline(never)]
    fn walk_word(&mut self, id: NodeId, value: Word) -> Step {
        self.lend(Task::Node(id, value.cell())).map(drop)
    }

    #[inline(always)]
    fn write(&mut self, bytes: &[u8]) -> Step {
        self.out.extend(bytes).map_err(|_| Stop::GiveUp)
    }

    #[inline(always)]
    fn write_byte(&mut self, byte: u8) -> Step {
        self.out.push(byte).map_err(|_| Stop::GiveUp)
    }

    /// Appends the first `len` of `bytes`. Copying them all is quicker, where there is room.
    #[inline(always)]
    fn write_front<const N: usize>(&mut self, bytes: [u8; N], len: usize) -> Step {
        self.put(bytes, len).map_or_else(|| self.write_exactly(bytes, len), Ok)
    }

    /// The same, if there is that room.
    #[inline(always)]
    fn put<const N: usize>(&mut self, bytes: [u8; N], len: usize) -> Option<()> {
        let (memory, end) = self.out.parts();
        memory.get_mut(*end..end.wrapping_add(N))?.copy_from_slice(&bytes);
        *end += len;
        Some(())
    }

    #[cold]
    #[inline(never)]
    fn write_exactly<const N: usize>(&mut self, bytes: [u8; N], len: usize) -> Step {
        self.write(bytes.get(..len).unwrap_or_default())
    }

    #[inline(always)]
    fn write_zeros(&mut self, count: usize) -> Step {
        if count <= 8 {
            self.write_front([0; 8], count)
        } else {
            self.out.pad(count).map_err(|_| Stop::GiveUp)
        }
    }

    /// Writes a number over its blank bits, which start at `at`.
    #[inline(always)]
    fn fill_in(&mut self, at: usize, number: &Number, value: Cell) -> Option<()> {
        let word = number.bits.write(number.range.allows(value)?);
        let rest = self.out.memory_mut().get_mut(at..)?;
        match rest.first_chunk_mut() {
            Some(blank) => *blank = (u64::from_le_bytes(*blank) | word).to_le_bytes(),
            None => rest.iter_mut().zip(word.to_le_bytes()).for_each(|(byte, bits)| *byte |= bits),
        }
        Some(())
    }

    /// The output from `start` on.
    #[inline(always)]
    const fn written(&self, start: usize) -> Span {
        Span::new(Source::Output, start, self.out.len())
    }
}

impl Rounding {
    /// Counts a number that is not stored as it is, which an exact search refuses.
    const fn note(&mut self) -> Step {
        self.inexact = self.inexact.saturating_add(1);
        super::require(!self.exact)
    }
}
