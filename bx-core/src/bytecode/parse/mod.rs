//! Parsing by bytecode: entering the loop, and the steps that it leaves to others.
//!
//! What must be undone or finished later lies on a typed stack. To fail is to pop that, leaving
//! windows and frames on the way, down to a point that was set for trying something else. For
//! `sized(n, f(x)) | y`, a failure within `f` pops its call, the window, and the point for `y`.

mod compile;
mod frames;
mod leaves;
mod lists;
mod machine;
mod op;
mod run;

pub(super) use compile::compile;
pub(super) use op::Op;

use super::assemble::Address;
use super::{Bytecode, STACK, Stop};
use crate::context::{Context, Mark, Outcome, Place};
use crate::eval::Evaluator;
use crate::program::{ItemId, NodeId, Repeat, Rows};
use crate::stack::deeper;
use crate::value::cell::{Cell, Name};
use crate::value::store::{Store, Values};
use crate::{ErrorKind, Limit, Space};
use arrayvec::ArrayVec;

/// The parser that the bytecode works for, and hands to what it cannot do.
pub(crate) trait Walker<'a, 'm, const USES: u64> {
    /// Its context, its place, and what the last `or_end` left out.
    fn state(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Place, &mut Option<NodeId>);
    fn walk(&mut self, id: NodeId) -> Outcome;
    fn settle(&mut self, settled: Rows<ItemId>) -> Outcome;
}

/// A point to backtrack to.
#[derive(Clone, Copy)]
struct Point {
    mark: Mark,
    record: u32,
    resume: Address,
}

/// How far a repetition has got.
#[derive(Clone, Copy)]
struct Progress {
    /// The start of the current item.
    point: Point,
    /// The index of the list's cell, or of the text joined so far.
    header: u32,
    count: u32,
    min: u32,
    max: u32,
    /// If the current item fails, the list ends before it.
    optional: bool,
    /// `until` has held.
    ended: bool,
}

#[derive(Clone, Copy)]
#[repr(u8)]
enum Saved {
    /// With what was `missing`, which a look-ahead puts back.
    Try(Point, Option<NodeId>),
    List(Progress),
    Mark {
        pos: u32,
        cells: u32,
        scratch: u32,
        fix_ups: u32,
    },
    /// The window around.
    Window {
        origin: usize,
        end: u32,
        open: bool,
    },
    /// The caller's frame, and where the call and its value start.
    Call {
        back: Address,
        frame: u32,
        pos: u32,
        cells: u32,
        name: Name,
        recursive: bool,
    },
}

/// Is given the index of each item's cell, and says whether to go on. If not, parsing ends as at the step limit.
pub(crate) type Take<'e> = &'e mut dyn FnMut(&Store<'_>, usize) -> bool;

/// What parses one item after another.
struct Each<'e> {
    take: Take<'e>,
    entry: Address,
    /// The start of the current item.
    start: Mark,
    /// The loop has not stopped since then.
    is_plain: bool,
}

/// What the loop keeps while it is stopped.
struct Machine<'e> {
    pc: usize,
    at: Place,
    missing: Option<NodeId>,
    /// The cell of the innermost unfinished record, whose `b` holds that of the one around it.
    record: u32,
    result: Cell,
    /// The evaluator has set the first state of the list that starts next.
    has_state: bool,
    /// The context's state when the loop was entered. Only the position and the tape change in it.
    mark: Mark,
    each: Option<Each<'e>>,
    /// Held here by value, all of it would be copied at each entry.
    stack: &'e mut ArrayVec<Saved, STACK>,
}

/// Where the code for a node starts, if it has any and may be used now.
#[inline(always)]
pub(crate) fn entry<const USES: u64>(cx: &Context<'_, '_, USES>, id: NodeId) -> Option<Address> {
    cx.usable_bytecode()?.parse.entry(id)
}

/// Parses the node `id`, whose code starts at `entry`.
#[inline(never)]
pub(crate) fn parse<'a, 'm: 'a, const USES: u64>(
    walker: &mut impl Walker<'a, 'm, USES>,
    id: NodeId,
    entry: Address,
) -> Outcome {
    let (cx, &mut at, &mut missing) = walker.state();
    let (mark, fuel) = (cx.mark(at.pos, 0), cx.fuel.steps_left);
    let outcome =
        deeper(|| Machine::new(at, missing, mark, entry, &mut ArrayVec::new()).drive(walker));
    let (cx, place, lacks) = walker.state();
    match outcome {
        Some(Ok(())) => {
            if cx.ws.cells.len() > mark.cells {
                cx.ws.cells.update(mark.cells, |cell| cell.name = 0);
            }
            return Ok(());
        }
        // The walker may need fewer cells, or wait for more of a stream before it fails.
        Some(Err(ErrorKind::Full(space))) if space != Space::Input => {}
        Some(Err(kind)) if kind.is_fatal() || !at.open => return Err(kind),
        _ => {}
    }
    cx.undo(mark);
    (*place, *lacks, cx.fuel.steps_left, cx.walks_only) = (at, missing, fuel, true);
    let again = walker.walk(id);
    walker.state().0.walks_only = false;
    let was_refused = outcome.is_some_and(|it| it.is_err_and(|kind| !kind.is_fatal()));
    debug_assert!(!was_refused || again.is_err(), "the bytecode refuses what the walker takes");
    again
}

/// Parses items of a list that has no state, gives each to `take` and drops it. It stops before the
/// first that fails, warns or is empty, which are for the walker.
pub(crate) fn parse_each<'a, 'm: 'a, const USES: u64>(
    walker: &mut impl Walker<'a, 'm, USES>,
    repeat: &Repeat,
    take: Take<'_>,
) -> Outcome {
    let (cx, &mut at, &mut missing) = walker.state();
    let is_bare = lists::is_bare(&Repeat { idle: None, ..*repeat });
    let Some(entry) = entry(cx, repeat.item).filter(|_| is_bare) else { return Ok(()) };
    let start = cx.mark(at.pos, 0);
    let mut stack = ArrayVec::new();
    let mut m = Machine::new(at, missing, start, entry, &mut stack);
    m.each = Some(Each { take, entry, start, is_plain: false });
    loop {
        let cx = walker.state().0;
        let (warnings, rest) = (cx.ws.warnings, cx.read(m.at.rest()));
        if rest.iter().all(|&byte| Some(byte) == repeat.idle) {
            return Ok(());
        }
        if let Some(each) = &mut m.each {
            (each.start.pos, each.is_plain, m.pc) =
                (m.at.pos, repeat.idle.is_none(), entry as usize);
        }
        let outcome = m.drive(walker);
        let ((cx, place, _), Some(each)) = (walker.state(), &mut m.each) else { return Ok(()) };
        if let Some(Err(kind @ ErrorKind::Limit(_))) = outcome {
            return Err(kind);
        }
        if outcome != Some(Ok(())) || cx.ws.warnings != warnings || place.pos == each.start.pos {
            cx.undo(each.start);
            place.pos = each.start.pos;
            return Ok(());
        }
        cx.tick()?;
        if !(each.take)(&cx.store(false), each.start.cells) {
            return Err(ErrorKind::Limit(Limit::Steps));
        }
        cx.release(each.start);
    }
}

impl<'e> Machine<'e> {
    #[inline(always)]
    fn new(
        at: Place,
        missing: Option<NodeId>,
        mark: Mark,
        entry: Address,
        stack: &'e mut ArrayVec<Saved, STACK>,
    ) -> Self {
        let (pc, result, each) = (entry as usize, Cell::UNKNOWN, None);
        Self { pc, at, missing, record: 0, result, has_state: false, mark, each, stack }
    }

    /// Runs to the end of the node, and moves the walker there. It gives none if it gives up.
    #[inline(always)]
    fn drive<'a, 'm: 'a, const USES: u64>(
        &mut self,
        walker: &mut impl Walker<'a, 'm, USES>,
    ) -> Option<Outcome> {
        let cx = walker.state().0;
        let (bytecode, window, frame) =
            (cx.bytecode?, self.at, (cx.frame, cx.depth_left, cx.ws.slots.len()));
        let mut has_failed = false;
        let outcome = loop {
            let cx = walker.state().0;
            let stop = machine::run(self, cx, bytecode, core::mem::take(&mut has_failed));
            self.each.iter_mut().for_each(|each| each.is_plain = false);
            let step = match stop {
                Stop::Done => break Some(Ok(())),
                Stop::GiveUp => break None,
                Stop::Failed => break Some(Err(ErrorKind::Mismatch)),
                Stop::Steps => Err(ErrorKind::Limit(Limit::Steps)),
                Stop::Undo => {
                    cx.undo(self.mark);
                    Ok(())
                }
                Stop::Room(count) => cx.ws.cells.reserve(count as usize).map(|()| self.pc -= 1),
                Stop::Slots(count) => cx.ws.slots.reserve(count as usize).map(|()| self.pc -= 1),
                Stop::Slow => self.slowly(walker, bytecode),
            };
            match step {
                Err(kind) if kind.is_fatal() => break Some(Err(kind)),
                _ => has_failed = step.is_err(),
            }
        };
        let (cx, place, missing) = walker.state();
        (*place, *missing) = (Place { pos: self.at.pos, ..window }, self.missing);
        (cx.frame, cx.depth_left) = (frame.0, frame.1);
        cx.ws.slots.truncate(frame.2);
        outcome
    }

    /// Has the walker take a step from here.
    fn lend<'a, 'm: 'a, const USES: u64, W: Walker<'a, 'm, USES>>(
        &mut self,
        walker: &mut W,
        step: impl FnOnce(&mut W) -> Outcome,
    ) -> Outcome {
        let (_, place, missing) = walker.state();
        (*place, *missing) = (self.at, self.missing);
        let outcome = step(walker);
        let (_, place, missing) = walker.state();
        (self.at.pos, self.missing) = (place.pos, *missing);
        outcome
    }

    /// Does what the last instruction has left undone.
    fn slowly<'a, 'm: 'a, const USES: u64>(
        &mut self,
        walker: &mut impl Walker<'a, 'm, USES>,
        bytecode: &Bytecode,
    ) -> Outcome {
        let (code, cx) = (&bytecode.parse, walker.state().0);
        let index = cx.ws.cells.len();
        if let Some(fallback) = code.fallbacks[self.pc - 1] {
            self.lend(walker, |walker| walker.walk(fallback.node))?;
            let cells = &mut walker.state().0.ws.cells;
            match fallback.name {
                Some(name) => cells.update(index, |cell| cell.name = name),
                None => cells.truncate(index),
            }
            self.pc = fallback.after as usize;
            return Ok(());
        }
        match code.ops[self.pc - 1] {
            // A constant, which has no row, was compared already.
            Op::Check { settled: u32::MAX, .. } => Err(ErrorKind::Derived),
            Op::Check { settled, .. } => {
                self.lend(walker, |walker| walker.settle(Rows::new(settled as usize, 1)))
            }
            Op::Settle(settled) => self.lend(walker, |walker| walker.settle(settled)),
            Op::Defer(id) => cx.p.item(id).map_or(Ok(()), |item| cx.defer(id, item)),
            Op::Forget => {
                if let Some(Saved::Mark { cells, scratch, fix_ups, .. }) = self.stack.pop() {
                    let mut mark = self.mark;
                    [mark.cells, mark.scratch, mark.fix_ups] =
                        [cells, scratch, fix_ups].map(|it| it as usize);
                    cx.drop_values(mark);
                }
                Ok(())
            }
            ref op => self.evaluate(op, cx),
        }
    }

    /// Likewise, with the evaluator.
    fn evaluate<const USES: u64>(&mut self, op: &Op, cx: &mut Context<'_, '_, USES>) -> Outcome {
        let (at, index) = (self.at, cx.ws.cells.len());
        let mut evaluator = Evaluator::new(cx, &at, &[]);
        match (op, self.stack.last_mut()) {
            (&Op::Eval(expr), _) => self.result = evaluator.eval(expr)?,
            (&Op::Assert(expr), _) if evaluator.eval_bool(expr)? == Some(false) => {
                return Err(ErrorKind::Constraint);
            }
            (&Op::Build { expr, name }, _) => {
                evaluator.build(expr)?;
                cx.ws.cells.update(index, |cell| cell.name = name);
            }
            (&Op::Map { it, forward, name }, Some(&mut Saved::Mark { cells, .. })) => {
                evaluator.replace_value(cells as usize, it, forward)?;
                cx.ws.cells.update(cells as usize, |cell| cell.name = name);
                self.stack.pop();
            }
            (Op::List { list, .. }, _) => {
                evaluator.start_state(&list.repeat)?;
                (self.has_state, self.pc) = (true, self.pc - 1);
            }
            (Op::Carry(list), Some(Saved::List(progress))) => {
                // A failure from here on is that of the list, not of an item.
                let optional = core::mem::take(&mut progress.optional);
                let (mark, header) = (progress.point.mark, progress.header as usize);
                let item = evaluator.cx.value_at(mark.cells);
                if evaluator.next_state(&list.repeat, item)? == Some(true) {
                    progress.end_here();
                }
                if list.repeat.collect.joins() {
                    let joined =
                        evaluator.join(evaluator.cx.value_at(header), item, mark.scratch)?;
                    cx.ws.cells.truncate(header);
                    cx.push(joined)?;
                }
                progress.optional = optional;
            }
            _ => {}
        }
        Ok(())
    }
}
