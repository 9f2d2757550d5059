//! Printing the first alternative that suits a value, and calling rules that may lead back to it.

use super::{Layout, Like, Printer};
use crate::ErrorKind;
use crate::context::{Outcome, Recursion};
use crate::program::{Arm, ExprId, Node, NodeId, Rows};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, Kind};
use crate::workspace::Slot;

/// A call that is under way, and what to go back to.
pub(crate) struct Call {
    pub body: NodeId,
    recursive: bool,
    is_guarded: bool,
    outer: Recursion,
    frame: usize,
    top: usize,
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// The arm that `id` takes, if it is a `match` whose subject is known; else `id`.
    #[inline(never)]
    pub fn known_arm(&mut self, id: NodeId) -> Outcome<NodeId> {
        let Node::Match { on, arms } = *self.cx.p.node(id) else { return Ok(id) };
        match self.eval(on)? {
            subject if subject.is_unknown() => Ok(id),
            subject => self.evaluator().arm_for(on, subject, arms),
        }
    }

    /// The bytes decide, as with a size: any arm that suits the value will do.
    pub(super) fn print_unknown_match(
        &mut self,
        id: NodeId,
        on: ExprId,
        arms: Rows<Arm>,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let subject =
            Some(self.guess(on)).filter(|subject| self.settling.careful && !subject.is_unknown());
        let arm = subject.and_then(|subject| {
            arms.of(self.cx.p.arms).iter().find(|arm| self.cx.takes(&arm.pattern, subject))
        });
        self.print_choice(id, arm.map(|arm| arm.node), value, like)
    }

    /// Takes a branch that is exact if there is one, and else one that rounds.
    pub(super) fn print_choice(
        &mut self,
        id: NodeId,
        first: Option<NodeId>,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let first = if first.is_some() { first } else { L::branch_to_keep(self, id, value, like)? };
        let branches =
            first.into_iter().chain(self.cx.p.branches(id).filter(|&node| Some(node) != first));
        let (exact, inexact, seen) = (self.exact, self.inexact, self.cx.notes.count);
        self.exact = true;
        let mut printed = self.print_any(branches.clone(), value, like);
        self.exact = exact;
        if printed == Ok(false) && !exact && self.inexact != inexact {
            self.cx.notes.forget(seen);
            printed = self.print_any(branches, value, like);
        } else if printed == Ok(true) {
            self.inexact = inexact;
        }
        if !printed? {
            return Err(ErrorKind::Type);
        }
        self.cx.notes.forget(seen);
        Ok(())
    }

    /// Prints `value` as the first of `nodes` that takes it, and says whether one does.
    pub fn print_any(
        &mut self,
        nodes: impl Iterator<Item = NodeId>,
        value: Cell,
        like: Like,
    ) -> Outcome<bool> {
        let mark = self.mark();
        for node in nodes {
            let outcome = self.print(node, value, like);
            if self.recover(outcome, mark)? {
                #[cfg(feature = "alloc")]
                self.note_alternative(node, mark.out);
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// A rule that has this value already, or has refused it, is not tried.
    #[inline]
    pub(super) fn print_call(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let (inexact, start) = (self.inexact, self.out.len());
        let call = self.enter_call(id, Some(value).filter(|_| !like.is_some()))?;
        let outcome = deeper(|| self.print(call.body, value, like));
        self.leave_call(&call);
        if outcome.is_err()
            && call.is_guarded
            && call.outer.value != value.named(0)
            && inexact == self.inexact
            && value.has(GIVEN)
        {
            self.recursion.dead_end = Some((call.body, value.named(0)));
        }
        // Neither the bytes nor the value bound the number of such calls.
        outcome.and_then(|()| {
            self.cx.charge(usize::from(self.out.len() == start || value.kind == Kind::Null))
        })
    }

    /// Enters the frame of the call `id`, which is to print `value` and has no other layout to follow.
    #[inline(always)]
    pub fn enter_call(&mut self, id: NodeId, value: Option<Cell>) -> Outcome<Call> {
        let Node::Call { body, args, slots, recursive } = *self.cx.p.node(id) else {
            return Err(ErrorKind::Type);
        };
        let (outer, top) = (self.recursion, self.cx.ws.slots.len());
        let guarded = value.filter(|_| recursive && args.is_empty());
        let entered = guarded.map_or(Ok(()), |value| self.enter_recursion(body, value.named(0)));
        let frame = entered
            .and_then(|()| self.evaluator().enter(args, slots, recursive))
            .inspect_err(|_| {
                self.cx.ws.slots.truncate(top);
                self.recursion = outer;
            })?;
        Ok(Call { body, recursive, is_guarded: guarded.is_some(), outer, frame, top })
    }

    #[inline(always)]
    pub fn leave_call(&mut self, call: &Call) {
        self.cx.leave(call.frame, call.recursive);
        self.cx.ws.slots.truncate(call.top);
        self.recursion = Recursion { dead_end: self.recursion.dead_end, ..call.outer };
    }

    fn enter_recursion(&mut self, body: NodeId, value: Cell) -> Outcome {
        let Recursion { rule, earlier, dead_end, .. } = self.recursion;
        let mut chain = 0;
        if let Some(rule) = rule.filter(|_| self.recursion.value == value) {
            let slots = &mut self.cx.ws.slots;
            let link = Slot { cell: Cell::count(rule.index()), entry: earlier, ..Slot::BLANK };
            let mut links = core::iter::successors(Some(link), |link| {
                slots.get((link.entry as usize).checked_sub(1)?).copied()
            });
            if links.any(|link| link.cell.a as usize == body.index()) {
                return Err(ErrorKind::Type);
            }
            slots.push(link)?;
            chain = slots.len() as u32;
        }
        self.recursion = Recursion { value, rule: Some(body), earlier: chain, dead_end };
        if dead_end == Some((body, value)) { Err(ErrorKind::Type) } else { Ok(()) }
    }
}
