//! Parsing by closures: entering them, and the steps that they leave to the walker.
//!
//! A closure that fails puts back the window and the frame that it found, and leaves the rest as it
//! is. Whatever tries something else undoes that, from a [`Point`](super::memory::Point).

mod block;
mod choice;
mod columns;
mod compile;
mod lanes;
mod leaf;
mod list;
mod run;
mod window;

pub(super) use compile::compile;

use super::memory::{Machine, Point};
use super::text::Text;
use super::word::Word;
use super::{Bytecode, Memory, Step, Stop};
use crate::context::{Context, Outcome, Place, Source, Span};
use crate::program::{ExprId, ItemId, NodeId, Repeat, Rows};
use crate::value::cell::{Cell, Kind, Name};
use crate::value::store::{Store, Values};
use crate::{ErrorKind, Limit};
use alloc::boxed::Box;

/// Parses a node, and leaves its value on the tape if one is wanted.
pub(super) type Code = Box<dyn Fn(&mut Reader<'_, '_, '_>) -> Step + Send + Sync>;

fn code(code: impl Fn(&mut Reader<'_, '_, '_>) -> Step + Send + Sync + 'static) -> Code {
    Box::new(code)
}

/// A closure whose usual case is `quick`, which changes nothing if it gives none.
///
/// If that calls nothing, it needs no registers saved, which would be half of its work.
fn quick_or(
    quick: impl Fn(&mut Reader<'_, '_, '_>) -> Option<()> + Send + Sync + 'static,
    general: Code,
) -> Code {
    code(move |r| if quick(r).is_some() { Ok(()) } else { general(r) })
}

/// A step that the walker takes for the closures.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Node(NodeId),
    /// Checks derived fields.
    Settle(Rows<ItemId>),
    /// Leaves a fix-up.
    Defer(ItemId),
    /// Puts the value of an expression on the tape.
    Build(ExprId),
    /// These two give a value.
    Eval(ExprId),
    Detach(Cell),
}

/// What a parser and the closures hand to each other, beside memory.
#[derive(Clone, Copy)]
pub(crate) struct State {
    /// What the last `or_end` left out.
    pub missing: Option<NodeId>,
    /// As in the context.
    pub region: Span,
    pub target: u32,
    pub reads_views: bool,
}

/// The parser that the closures work for, and hand to what they cannot do.
pub(crate) trait Walker<'m> {
    /// Hands back what the closures have taken.
    fn resume(&mut self, memory: &mut Memory<'_, 'm>, state: &State);
    /// Resumes for one step, after which they have it all again.
    fn perform(
        &mut self,
        memory: &mut Memory<'_, 'm>,
        state: &mut State,
        task: Task,
    ) -> Outcome<Cell>;
}

/// The same, with its types.
pub(crate) trait Host<'a, 'm, const USES: u64>: Walker<'m> {
    fn state(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Place, State);
    fn walk(&mut self, id: NodeId, missing: Option<NodeId>) -> Outcome;
}

pub(super) struct Reader<'w, 'a, 'm> {
    m: Memory<'a, 'm>,
    state: State,
    routines: &'a [Code],
    walker: &'w mut dyn Walker<'m>,
    /// The input if that is the source, and else nothing. The quickest ways read only this.
    input: &'a [u8],
}

/// The routine of a node, if it has one that may be used now.
#[inline(always)]
pub(crate) fn entry<const USES: u64>(cx: &Context<'_, '_, USES>, id: NodeId) -> Option<u32> {
    cx.usable_bytecode()?.parse.entry(id)
}

/// Parses the node `id`, whose routine is `entry`.
#[inline(never)]
pub(crate) fn parse<'a, 'm: 'a, const USES: u64>(
    host: &mut impl Host<'a, 'm, USES>,
    id: NodeId,
    entry: u32,
) -> Outcome {
    let (cx, &mut at, state) = host.state();
    let (mark, fuel) = (cx.mark(at.pos, 0), cx.fuel.steps_left);
    let outcome = with_reader(host, |reader| reader.call(entry as usize));
    // The walker may wait for more of a stream before it fails.
    match outcome {
        Some(Err(kind)) if !kind.is_fatal() && at.open => {}
        Some(outcome) => return outcome,
        None => {}
    }
    let (cx, place, _) = host.state();
    cx.undo(mark);
    (*place, cx.fuel.steps_left, cx.walks_only) = (at, fuel, true);
    let again = host.walk(id, state.missing);
    host.state().0.walks_only = false;
    debug_assert!(
        outcome.is_none() || again.is_err(),
        "the bytecode refuses what the walker takes"
    );
    again
}

/// Runs closures from the host's place, and moves it. It gives none if they give up.
#[inline(always)]
fn with_reader<'a, 'm: 'a, const USES: u64>(
    host: &mut impl Host<'a, 'm, USES>,
    work: impl FnOnce(&mut Reader<'_, 'a, 'm>) -> Step,
) -> Option<Outcome> {
    let (cx, &mut at, state) = host.state();
    let bytecode: &Bytecode = cx.bytecode?;
    let (m, routines) = (Memory::new(cx, bytecode, at), &bytecode.parse.all);
    let mut reader = Reader { m, state, routines, walker: host, input: &[] };
    reader.move_to(at);
    let step = reader.descend(work);
    reader.walker.resume(&mut reader.m, &reader.state);
    step.map_or_else(
        |stop| stop.error(ErrorKind::Mismatch, reader.m.fatal).map(Err),
        |()| Some(Ok(())),
    )
}

/// Parses items of a list that has no state, gives the index of each to `take` and drops it. It
/// stops before the first that fails, warns or is empty, which are for the walker. If `take` says
/// no, parsing ends as at the step limit.
pub(crate) fn parse_each<'a, 'm: 'a, const USES: u64>(
    host: &mut impl Host<'a, 'm, USES>,
    repeat: &Repeat,
    take: &mut dyn FnMut(&Store<'_>, usize) -> bool,
) -> Outcome {
    let is_bare = Repeat { idle: None, ..*repeat }.is_bare();
    let Some(entry) = entry(host.state().0, repeat.item).filter(|_| is_bare) else { return Ok(()) };
    match with_reader(host, |reader| reader.each(entry as usize, repeat.idle, take)) {
        Some(Err(kind @ ErrorKind::Limit(_))) => Err(kind),
        _ => Ok(()),
    }
}

impl<'a, 'm> Machine<'a, 'm> for Reader<'_, 'a, 'm> {
    #[inline(always)]
    fn memory(&mut self) -> &mut Memory<'a, 'm> {
        &mut self.m
    }

    #[inline(always)]
    fn scope(&self) -> (&Memory<'a, 'm>, &[u8]) {
        (&self.m, &[])
    }

    fn evaluate(&mut self, id: ExprId) -> Step<Word> {
        self.lend(Task::Eval(id))
    }

    fn detach(&mut self, value: Cell) -> Step<Word> {
        self.lend(Task::Detach(value))
    }
}

impl Reader<'_, '_, '_> {
    #[inline(always)]
    fn call(&mut self, routine: usize) -> Step {
        self.routines.get(routine).ok_or(Stop::GiveUp)?(self)
    }

    #[inline(never)]
    fn lend(&mut self, task: Task) -> Step<Word> {
        let outcome = self.walker.perform(&mut self.m, &mut self.state, task);
        self.m.adopt(outcome).map(Word::of)
    }

    /// Has the walker take a step that may leave a value, which gets the name or is dropped.
    #[inline(never)]
    fn lend_for(&mut self, task: Task, target: Option<Name>) -> Step {
        let index = self.m.cells.len();
        self.lend(task)?;
        match target {
            Some(name) => self.name(index, name),
            None => self.m.cells.truncate(index),
        }
        Ok(())
    }

    /// Names the value at `index` of the tape, if there is one.
    #[inline(always)]
    fn name(&mut self, index: usize, name: Name) {
        self.m.cells.update(index, |cell| cell.name = name);
    }

    fn each(
        &mut self,
        routine: usize,
        idle: Option<u8>,
        take: &mut dyn FnMut(&Store<'_>, usize) -> bool,
    ) -> Step {
        while !self.rest().bytes().iter().all(|&byte| Some(byte) == idle) {
            let (start, point, warnings) = (self.m.at.pos, self.m.point(), self.m.outside.warnings);
            let step = self.call(routine);
            if step.is_err() || self.m.outside.warnings != warnings || self.m.at.pos == start {
                return self.backtrack(start, &point).and(step);
            }
            self.m.tick()?;
            if !take(&self.m.store(false), point.cells) {
                return self.m.adopt(Err(ErrorKind::Limit(Limit::Steps)));
            }
            self.m.drop_values(&point);
        }
        Ok(())
    }

    /// Goes to a place that may be in another source.
    #[inline(always)]
    fn move_to(&mut self, at: Place) {
        (self.m.at, self.input) = (at, if at.source == Source::Input { self.m.input } else { &[] });
    }

    /// The bytes left in the window.
    #[inline(always)]
    const fn left(&self) -> usize {
        self.m.at.end - self.m.at.pos
    }

    /// The next eight bytes of the input, whether or not they lie in the window.
    #[inline(always)]
    fn word(&self) -> Option<u64> {
        let (pos, end) = (self.m.at.pos, self.m.at.pos.wrapping_add(8));
        Some(u64::from_le_bytes(*self.input.get(pos..end)?.first_chunk()?))
    }

    /// As `give`, if the window has those bytes and the tape has room.
    #[inline(always)]
    fn put(&mut self, value: Cell, width: usize, target: Option<Name>) -> Option<()> {
        (width <= self.left()).then_some(())?;
        if let Some(name) = target {
            let (cells, len) = self.m.cells.parts();
            *cells.get_mut(*len)? = value.named(name);
            *len += 1;
        }
        self.m.at.pos += width;
        Some(())
    }

    /// The rest of the window.
    #[inline(always)]
    fn rest(&self) -> Text<'_> {
        Text::at(self.m.source(), self.m.at.pos, self.m.at.end - self.m.at.pos)
    }

    /// Goes on only if the window's end is its true end.
    #[inline(always)]
    const fn rely_on_end(&self) -> Step {
        if self.m.at.open { Err(Stop::GiveUp) } else { Ok(()) }
    }

    #[inline(always)]
    fn next_byte(&self) -> Step<Option<u8>> {
        if self.m.at.pos >= self.m.at.end {
            return self.rely_on_end().map(|()| None);
        }
        Ok(self
            .input
            .get(self.m.at.pos)
            .or_else(|| self.m.scratch.memory().get(self.m.at.pos))
            .copied())
    }

    #[inline(always)]
    fn need(&self, count: usize) -> Step {
        if count <= self.m.at.end - self.m.at.pos {
            Ok(())
        } else {
            self.rely_on_end().and(Err(Stop::Failed))
        }
    }

    /// Moves past `width` bytes, whose value this is.
    #[inline(always)]
    fn give(&mut self, value: Cell, width: usize, target: Option<Name>) -> Step {
        self.m.at.pos += width;
        target.map_or(Ok(()), |name| self.m.push(value.named(name)))
    }

    /// The next `len` bytes as a value.
    #[inline(always)]
    const fn ahead(&self, kind: Kind, len: usize) -> Cell {
        Span::new(self.m.at.source, self.m.at.pos, self.m.at.pos + len).cell(kind)
    }

    #[inline(always)]
    fn backtrack(&mut self, pos: usize, point: &Point) -> Step {
        let lost = core::mem::replace(&mut self.m.at.pos, pos).saturating_sub(pos);
        self.m.backtrack(point, lost)
    }

    /// Whether `code` matches. If not, it is undone.
    #[inline(always)]
    fn tries(&mut self, code: &Code) -> Step<bool> {
        let (pos, point) = (self.m.at.pos, self.m.point());
        match code(self) {
            Err(Stop::Failed) => self.backtrack(pos, &point).map(|()| false),
            other => other.map(|()| true),
        }
    }

    /// Runs `code`, and takes its scalar off the tape.
    #[inline(always)]
    fn scalar(&mut self, code: &Code) -> Step<Word> {
        let index = self.m.cells.len();
        code(self)?;
        self.m.cells.truncate(index);
        self.m.cells.memory().get(index).map(|&cell| Word::of(cell)).ok_or(Stop::GiveUp)
    }
}
