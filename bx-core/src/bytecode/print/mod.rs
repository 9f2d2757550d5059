//! Printing by bytecode: entering the loop, backtracking, and the steps that it leaves to others.
//!
//! It has a current value, a place among the fields of the current record, and a typed stack as
//! parsing does. It prints the canonical layout, and never needs to print a block twice: where the
//! walker would, it gives up.

mod choice;
mod compile;
mod fields;
mod leaves;
mod lists;
mod machine;
mod op;
mod run;

pub(super) use compile::compile;
pub(super) use op::Op;
pub(crate) use run::Rounding;

use super::assemble::Address;
use super::{Bytecode, STACK, Stop};
use crate::context::{Context, Mark, Outcome, Place, Recursion, Source, Span};
use crate::eval::Evaluator;
use crate::program::{ItemId, NodeId, Rows};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN};
use crate::{Buffer, ErrorKind, Limit};
use arrayvec::ArrayVec;

/// What a printer and the bytecode hand to each other, beside memory.
#[derive(Clone, Copy)]
pub(crate) struct State {
    /// Where the window starts.
    pub origin: usize,
    /// How many values were printed, which is what backtracking loses.
    pub printed: usize,
    pub rounding: Rounding,
    pub recursion: Recursion,
    pub doubted: bool,
}

/// A step that the walker takes for the bytecode.
#[derive(Clone, Copy)]
pub(crate) enum Task {
    Node(NodeId, Cell),
    Item(ItemId, Cell),
    Settle(Rows<ItemId>),
    /// Prints a number over some bytes.
    Patch(NodeId, Cell, Span),
}

/// The printer that the bytecode works for, and hands to what it cannot do.
pub(crate) trait Walker<'a, 'm, 'o, const USES: u64> {
    fn memory(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Buffer<'o>);
    fn state(&self) -> State;
    fn set_state(&mut self, state: &State);
    fn perform(&mut self, task: Task) -> Outcome;
    /// Says whether the block being printed must be printed again, and sets that.
    fn swap_outdated(&mut self, outdated: bool) -> bool;
}

/// A choice that is being tried. As in the walker, it first looks for an exact encoding.
#[derive(Clone, Copy)]
struct Attempt {
    mark: Mark,
    value: Cell,
    parent: Cell,
    index: u32,
    /// As it was before the choice.
    rounding: Rounding,
    op: Address,
    /// The first candidate that is left.
    next: u32,
}

#[derive(Clone, Copy)]
struct Call {
    back: Address,
    frame: u32,
    /// The length of the output.
    start: u32,
    inexact: u32,
    /// The caller's part of the [`Recursion`].
    outer: (Cell, Option<NodeId>, u32),
    recursive: bool,
    is_guarded: bool,
}

impl Call {
    #[inline(always)]
    const fn restore(&self, recursion: &mut Recursion) {
        let (value, rule, earlier) = self.outer;
        (recursion.value, recursion.rule, recursion.earlier) = (value.named(0), rule, earlier);
    }
}

#[derive(Clone, Copy)]
#[repr(u8)]
enum Saved {
    Value(Cell),
    /// The record around, and the index of its next field.
    Parent(Cell, usize),
    /// A link to the items that are left, and the lengths of the cells, scratch and fix-ups before them.
    List {
        list: Cell,
        kept: [u32; 3],
    },
    Mark(usize),
    /// Where its prefix starts, its size if that is known, and the origin of the window around.
    Window {
        start: usize,
        size: Option<usize>,
        outer: usize,
    },
    Choice(Attempt),
    Call(Call),
}

/// What the loop keeps while it is stopped.
struct Machine<'s> {
    pc: usize,
    value: Cell,
    parent: Cell,
    index: usize,
    result: Cell,
    state: State,
    /// The context's state when the loop was entered, which does not change in it.
    mark: Mark,
    stack: &'s mut ArrayVec<Saved, STACK>,
}

/// Where the code for a node starts, if it has any and may be used now.
#[inline(always)]
pub(crate) fn entry<const USES: u64>(cx: &Context<'_, '_, USES>, id: NodeId) -> Option<Address> {
    cx.usable_bytecode()?.print.entry(id)
}

/// Prints `value` as the node `id`, whose code starts at `entry`.
#[inline(never)]
pub(crate) fn print<'a, 'm: 'a, 'o, const USES: u64>(
    walker: &mut impl Walker<'a, 'm, 'o, USES>,
    id: NodeId,
    entry: Address,
    value: Cell,
) -> Outcome {
    let (state, outdated) = (walker.state(), walker.swap_outdated(false));
    let (cx, out) = walker.memory();
    let (mark, steps) = (cx.mark(0, out.len()), cx.fuel.steps_left);
    let outcome = deeper(|| {
        let (pc, parent) = (entry as usize, Cell::NULL);
        Machine {
            pc,
            value,
            parent,
            index: 0,
            result: parent,
            state,
            mark,
            stack: &mut ArrayVec::new(),
        }
        .drive(walker)
    });
    walker.swap_outdated(outdated);
    match outcome {
        // The walker may need less room.
        None | Some(Err(ErrorKind::Full(_))) => {}
        Some(outcome) => return outcome,
    }
    walker.set_state(&state);
    let (cx, out) = walker.memory();
    cx.undo(mark);
    out.truncate(mark.out);
    (cx.fuel.steps_left, cx.walks_only) = (steps, true);
    let outcome = walker.perform(Task::Node(id, value));
    walker.memory().0.walks_only = false;
    outcome
}

impl Machine<'_> {
    /// Runs to the end of the node. It gives none if it gives up.
    fn drive<'a, 'm: 'a, 'o, const USES: u64>(
        &mut self,
        walker: &mut impl Walker<'a, 'm, 'o, USES>,
    ) -> Option<Outcome> {
        let bytecode = walker.memory().0.bytecode?;
        let outcome = loop {
            let (cx, out) = walker.memory();
            let step = match machine::run(self, cx, out, bytecode) {
                Stop::Done => break Some(Ok(())),
                Stop::GiveUp | Stop::Undo => break None,
                Stop::Failed => Err(ErrorKind::Type),
                Stop::Steps => Err(ErrorKind::Limit(Limit::Steps)),
                Stop::Room(count) => out.reserve(count as usize).map(|()| self.pc -= 1),
                Stop::Slots(count) => cx.ws.slots.reserve(count as usize).map(|()| self.pc -= 1),
                Stop::Slow => self.slowly(walker, bytecode),
            };
            if walker.swap_outdated(false) {
                break None;
            }
            if let Err(kind) = step.or_else(|kind| self.recover(walker.memory(), bytecode, kind)) {
                break Some(Err(kind));
            }
        };
        if !self.stack.is_empty() {
            let _ = self.recover(walker.memory(), bytecode, ErrorKind::Limit(Limit::Steps));
        }
        walker.set_state(&self.state);
        outcome
    }

    /// Goes back to the last choice that has something else to try, unless `kind` is fatal.
    fn recover<const USES: u64>(
        &mut self,
        (cx, out): (&mut Context<'_, '_, USES>, &mut Buffer<'_>),
        bytecode: &Bytecode,
        kind: ErrorKind,
    ) -> Outcome {
        let state = &mut self.state;
        while let Some(saved) = self.stack.last_mut() {
            match saved {
                Saved::Choice(attempt) => {
                    if let Some(code) =
                        attempt.retry(bytecode, &mut state.rounding).filter(|_| !kind.is_fatal())
                    {
                        let Attempt { mark, value, parent, index, .. } = *attempt;
                        let lost = state.printed.saturating_sub(mark.pos)
                            + out.len().saturating_sub(mark.out) / 16;
                        cx.undo(mark);
                        out.truncate(mark.out);
                        (self.pc, self.value, state.printed) = (code as usize, value, mark.pos);
                        (self.parent, self.index) = (parent, index as usize);
                        return cx.charge(lost + 1);
                    }
                    state.rounding.exact = attempt.rounding.exact;
                }
                Saved::Window { outer, .. } => state.origin = *outer,
                Saved::Call(call) => {
                    let Recursion { value, rule, .. } = state.recursion;
                    if call.is_guarded && call.inexact == state.rounding.inexact && value.has(GIVEN)
                    {
                        state.recursion.dead_end = rule.map(|rule| (rule, value));
                    }
                    call.restore(&mut state.recursion);
                    cx.leave(call.frame as usize, call.recursive);
                }
                _ => {}
            }
            self.stack.pop();
        }
        Err(kind)
    }

    /// Has the walker take a step from here.
    fn lend<'a, 'm: 'a, 'o, const USES: u64>(
        &mut self,
        walker: &mut impl Walker<'a, 'm, 'o, USES>,
        task: Task,
    ) -> Outcome {
        walker.set_state(&self.state);
        let outcome = walker.perform(task);
        self.state = walker.state();
        outcome
    }

    /// Does what the last instruction has left undone.
    fn slowly<'a, 'm: 'a, 'o, const USES: u64>(
        &mut self,
        walker: &mut impl Walker<'a, 'm, 'o, USES>,
        bytecode: &Bytecode,
    ) -> Outcome {
        let (code, value, (cx, out)) = (&bytecode.print, self.value, walker.memory());
        if let Some(fallback) = code.fallbacks[self.pc - 1] {
            self.pc = fallback.after as usize;
            return self.lend(walker, Task::Node(fallback.node, value));
        }
        let at = Place { source: Source::Output, origin: self.state.origin, ..Place::default() };
        let mut evaluator = Evaluator::new(cx, &at, out);
        match (&code.ops[self.pc - 1], self.stack.last_mut()) {
            (&Op::WalkItem(id), _) => self.lend(walker, Task::Item(id, value))?,
            (&Op::Settle(settled), _) => self.lend(walker, Task::Settle(settled))?,
            (&Op::Patch { settled, .. }, _) => {
                self.lend(walker, Task::Settle(Rows::new(settled as usize, 1)))?
            }
            (
                Op::Leave { prefix: Some(prefix), .. },
                Some(&mut Saved::Window { start, outer, .. }),
            ) => {
                let body = core::mem::replace(&mut self.state.origin, outer);
                let (size, blank) =
                    (Cell::count(out.len() - body), Span::new(Source::Output, start, body));
                self.stack.pop();
                self.lend(walker, Task::Patch(prefix.node, size, blank))?;
            }
            (&Op::Eval(expr), _) => self.result = evaluator.eval(expr)?,
            (&Op::Compute { expr, must_be_known }, _) => {
                self.value = evaluator.eval(expr)?;
                if must_be_known && self.value.is_unknown() {
                    return Err(ErrorKind::Derived);
                }
            }
            (&Op::Assert(expr), _) if evaluator.eval_bool(expr)? == Some(false) => {
                return Err(ErrorKind::Constraint);
            }
            // The item has left values behind.
            (Op::Next(_), Some(Saved::List { kept, .. })) => {
                let mut mark = self.mark;
                [mark.cells, mark.scratch, mark.fix_ups] = kept.map(|len| len as usize);
                cx.drop_values(mark);
                *kept = [cx.ws.cells.len(), cx.ws.scratch.len(), cx.ws.fix_ups.len()]
                    .map(|len| len as u32);
                self.pc -= 1;
            }
            _ => {}
        }
        Ok(())
    }
}

impl Attempt {
    /// The code of the next alternative to try. If none was exact, they are tried again with rounding.
    fn retry(&mut self, bytecode: &Bytecode, rounding: &mut Rounding) -> Option<Address> {
        let Op::Choose(choice) = bytecode.print.ops.get(self.op as usize)? else { return None };
        let mut found = choice.next(self.value, self.next);
        if found.is_none()
            && rounding.exact
            && !self.rounding.exact
            && rounding.inexact != self.rounding.inexact
        {
            (found, rounding.exact) = (choice.next(self.value, 0), false);
        }
        found.inspect(|&(_, next)| self.next = next).map(|(code, _)| code)
    }
}
