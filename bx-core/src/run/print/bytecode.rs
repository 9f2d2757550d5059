//! What a printer does for the bytecode, and for its proof.

use super::{Layout, Like, Printer};
use crate::bytecode::print::{Host, Rounding, State, Taken, Task, Walker, entry};
use crate::context::{Context, Outcome, Place};
use crate::program::{Item, Node, NodeId, Program, Rows, Shape};
use crate::run::parse::{Parser, window::file_encoding};
use crate::value::cell::Cell;
use crate::value::store::Values;
use crate::{Buffer, Encoding, Workspace};

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// The routine of a node, if nothing but the plain canonical form is wanted.
    #[inline(always)]
    pub(super) fn bytecode_for(&self, id: NodeId) -> Option<u32> {
        // It could not undo the targets of this region, and does not know unread parts.
        let is_plain = self.min_width == 0
            && self.line_end.is_none()
            && (self.region.is_none() && self.cx.ws.selection.is_none()
                || self.cx.p.facts(id).closed);
        entry(self.cx, id).filter(|_| is_plain && !self.settling.careful && !self.settling.again)
    }

    /// Notes that an alternative was printed, from `start` on.
    #[inline]
    pub(super) fn note_alternative(&mut self, id: NodeId, start: usize) {
        let proof = self.cx.bytecode.and_then(|bytecode| bytecode.proof.as_ref());
        self.doubted |= proof.is_some_and(|proof| proof.doubts(id, self.out.since(start)));
    }

    #[inline(always)]
    fn set_state(&mut self, state: &State) {
        (self.recursion, self.doubted) = (state.recursion, state.doubted);
        (self.exact, self.inexact) = (state.rounding.exact, state.rounding.inexact);
    }
}

impl<const USES: u64> Program<'_, USES> {
    /// Whether a whole output that has no doubtful alternative is sure to parse back.
    pub(super) fn is_sure(&self, output: &[u8], workspace: &mut Workspace<'_>) -> bool {
        let Some(proof) = self.bytecode.and_then(|bytecode| bytecode.proof.as_ref()) else {
            return false;
        };
        let is_utf8 = |legacy| {
            file_encoding(output, workspace.options.encoding, legacy) == Ok((Encoding::Utf8, 0))
        };
        self.tables.text_file().is_none_or(is_utf8)
            && (proof.head.is_empty() || self.has_head(proof.head, output, workspace))
    }

    /// Whether the look-aheads that start the format find in the output what printing has assumed.
    fn has_head(&self, head: Rows<Item>, output: &[u8], workspace: &mut Workspace<'_>) -> bool {
        let (p, warnings) = (&self.tables, workspace.warnings);
        let mut cx = Context::new(self, workspace, output);
        cx.refuel();
        let mut parser = Parser::of_input(&mut cx);
        let read = parser.cx.enter_program().and_then(|()| parser.parse_block(head, Shape::Unit));
        let is_read = read.is_ok() && parser.at.pos == 0;
        let is_default = |item: &Item| match (*p.node(item.node), item.slot) {
            (Node::Skip { default, named: true, .. }, Some(slot)) => {
                p.constant(default).is_some_and(|it| cx.equal_scalars(it, cx.slot(slot).cell))
            }
            _ => true,
        };
        is_read && cx.ws.warnings == warnings && head.of(p.items).iter().all(is_default)
    }
}

impl<'a, 'm, 'o, const USES: u64, L: Layout> Host<'a, 'm, 'o, USES>
    for Printer<'_, 'a, 'm, 'o, USES, L>
{
    #[inline(always)]
    fn memory(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Buffer<'o>, &mut Place) {
        (self.cx, self.out, &mut self.at)
    }

    #[inline(always)]
    fn state(&self) -> State {
        let rounding = Rounding { exact: self.exact, inexact: self.inexact };
        let Self { recursion, doubted, .. } = *self;
        State { rounding, recursion, doubted, places_targets: self.noise == 0 && !L::EDITS }
    }

    fn walk(&mut self, id: NodeId, value: Cell, state: &State) -> Outcome {
        self.set_state(state);
        self.print_node(id, value, Like::NONE)
    }
}

impl<'m, 'o, const USES: u64, L: Layout> Walker<'m, 'o> for Printer<'_, '_, 'm, 'o, USES, L> {
    #[inline(always)]
    fn resume(&mut self, taken: &mut Taken<'_, '_, 'm, 'o>) {
        taken.memory.give_to(self.cx);
        core::mem::swap(self.out, taken.out);
        self.at = taken.memory.at;
        self.set_state(taken.state);
    }

    fn perform(&mut self, taken: &mut Taken<'_, '_, 'm, 'o>, task: Task) -> Option<Outcome<Cell>> {
        self.resume(taken);
        let (outdated, nothing) = (self.swap_outdated(false), |()| Cell::NULL);
        let outcome = match task {
            Task::Node(id, value) => self.print_node(id, value, Like::NONE).map(nothing),
            Task::Item(id, value) => self
                .cx
                .p
                .item(id)
                .map_or(Ok(()), |item| self.print_item(id, item, value, Like::NONE))
                .map(nothing),
            Task::Settle(settled) => self.settle(settled, false).map(nothing),
            Task::Patch(id, value, old) => {
                self.patch(id, value, old, Like::NONE).map(|_| Cell::NULL)
            }
            Task::Eval(id) => self.eval(id),
            Task::Detach(value) => self.cx.detach(value),
        };
        taken.memory.take_from(self.cx);
        core::mem::swap(self.out, taken.out);
        (taken.memory.at.pos, *taken.state) = (self.at.pos, Host::state(self));
        (!self.swap_outdated(outdated)).then_some(outcome)
    }
}
