//! What a parser does for the bytecode.

use super::Parser;
use super::trace::Tracer;
use crate::bytecode::Memory;
use crate::bytecode::parse::{Host, State, Task, Walker};
use crate::context::{Context, Outcome, Place};
use crate::program::NodeId;
use crate::value::cell::Cell;

impl<'a, 'm, const USES: u64, T: Tracer> Host<'a, 'm, USES> for Parser<'_, 'a, 'm, USES, T> {
    #[inline(always)]
    fn state(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Place, State) {
        let Context { region, target, reads_views, .. } = *self.cx;
        (self.cx, &mut self.at, State { missing: self.missing, region, target, reads_views })
    }

    fn walk(&mut self, id: NodeId, missing: Option<NodeId>) -> Outcome {
        self.missing = missing;
        self.parse_node(id)
    }
}

impl<'m, const USES: u64, T: Tracer> Walker<'m> for Parser<'_, '_, 'm, USES, T> {
    #[inline(always)]
    fn resume(&mut self, memory: &mut Memory<'_, 'm>, state: &State) {
        memory.give_to(self.cx);
        (self.at, self.missing) = (memory.at, state.missing);
        (self.cx.region, self.cx.target) = (state.region, state.target);
    }

    fn perform(
        &mut self,
        memory: &mut Memory<'_, 'm>,
        state: &mut State,
        task: Task,
    ) -> Outcome<Cell> {
        self.resume(memory, state);
        let nothing = |()| Cell::NULL;
        let outcome = match task {
            Task::Node(id) => self.parse_node(id).map(nothing),
            Task::Settle(settled) => self.check_settled(settled).map(nothing),
            Task::Defer(id) => {
                self.cx.p.item(id).map_or(Ok(()), |item| self.cx.defer(id, item)).map(nothing)
            }
            Task::Build(id) => self.evaluator().build(id).map(nothing),
            Task::Eval(id) => self.evaluator().eval(id),
            Task::Detach(value) => self.cx.detach(value),
        };
        memory.take_from(self.cx);
        (memory.at.pos, state.missing) = (self.at.pos, self.missing);
        outcome
    }
}
