//! Printing the first alternative that suits a value.

use crate::ErrorKind;
use crate::program::node::{Arm, NodeId, Rows};
use crate::run::edit::Like;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::Cell;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Takes an alternative that is exact if there is one, and else one that rounds.
    pub(super) fn print_choice(
        &mut self,
        id: NodeId,
        arms: Rows,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let arms = arms.of(self.p.arms);
        let kept = if EDIT { self.arm_to_keep(id, arms, value, like)? } else { None };
        let (exact, inexact, seen) =
            (self.printing.exact, self.printing.inexact, self.failure.count);
        self.printing.exact = true;
        let mut printed = self.print_any(kept, arms, value, like);
        self.printing.exact = exact;
        if printed == Ok(false) && !exact && self.printing.inexact != inexact {
            self.forget_failure(seen);
            printed = self.print_any(kept, arms, value, like);
        } else if printed == Ok(true) {
            self.printing.inexact = inexact;
        }
        if !printed? {
            return Err(ErrorKind::Type);
        }
        self.forget_failure(seen);
        Ok(())
    }

    /// Drops a failure recorded since the count was `seen`, which led nowhere.
    fn forget_failure(&mut self, seen: u32) {
        if self.failure.count != seen {
            self.failure.kind = None;
        }
    }

    /// Tries `first`, then the other arms in order.
    #[inline]
    pub fn print_any(
        &mut self,
        first: Option<&Arm>,
        arms: &[Arm],
        value: Cell,
        like: Like,
    ) -> Outcome<bool> {
        let mark = self.mark();
        for arm in first
            .into_iter()
            .chain(arms.iter().filter(|&arm| first.is_none_or(|first| first.node != arm.node)))
        {
            if self.is_fast() && arm.refuses >> value.kind as u8 & 1 == 1 {
                continue;
            }
            let outcome = self.print(arm.node, value, like);
            if self.recover(outcome, mark)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
