//! What a printer does for the bytecode.

use super::{Layout, Like, Printer};
use crate::Buffer;
use crate::bytecode::print::{Rounding, State, Task, Walker, entry};
use crate::context::{Context, Outcome};
use crate::program::NodeId;

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Where the bytecode for a node starts, if nothing but the plain canonical form is wanted.
    #[inline(always)]
    pub(super) fn bytecode_for(&self, id: NodeId) -> Option<u32> {
        // It knows nothing of targets, so it could not undo them.
        let is_plain = self.min_width == 0
            && self.line_end.is_none()
            && (self.region.is_none() || self.cx.p.facts(id).closed);
        entry(self.cx, id).filter(|_| is_plain && !self.settling.careful && !self.settling.again)
    }

    /// Notes that an alternative was printed.
    #[inline]
    pub(super) fn note_alternative(&mut self, id: NodeId) {
        let doubtful = self.cx.bytecode.and_then(|bytecode| bytecode.doubtful.as_ref());
        self.doubted |= doubtful.is_some_and(|doubtful| doubtful[id.index()]);
    }

    /// Whether the output so far is sure to parse back, given the alternatives in it.
    pub(super) fn is_sure(&self) -> bool {
        !self.doubted && self.cx.bytecode.is_some_and(|bytecode| bytecode.doubtful.is_some())
    }
}

impl<'a, 'm, 'o, const USES: u64, L: Layout> Walker<'a, 'm, 'o, USES>
    for Printer<'_, 'a, 'm, 'o, USES, L>
{
    #[inline(always)]
    fn memory(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Buffer<'o>) {
        (self.cx, self.out)
    }

    #[inline(always)]
    fn state(&self) -> State {
        let rounding = Rounding { exact: self.exact, inexact: self.inexact };
        let Self { recursion, doubted, .. } = *self;
        State { origin: self.at.origin, printed: self.at.pos, rounding, recursion, doubted }
    }

    #[inline(always)]
    fn set_state(&mut self, state: &State) {
        (self.at.origin, self.at.pos, self.recursion) =
            (state.origin, state.printed, state.recursion);
        self.doubted = state.doubted;
        (self.exact, self.inexact) = (state.rounding.exact, state.rounding.inexact);
    }

    #[inline(always)]
    fn perform(&mut self, task: Task) -> Outcome {
        match task {
            Task::Node(id, value) => self.print_node(id, value, Like::NONE),
            Task::Item(id, value) => self
                .cx
                .p
                .item(id)
                .map_or(Ok(()), |item| self.print_item(id, item, value, Like::NONE)),
            Task::Settle(settled) => self.settle(settled, false),
            Task::Patch(id, value, old) => self.patch(id, value, old, Like::NONE).map(drop),
        }
    }

    #[inline(always)]
    fn swap_outdated(&mut self, outdated: bool) -> bool {
        Self::swap_outdated(self, outdated)
    }
}
