//! What a parser does for the bytecode.

use super::Parser;
use super::trace::Tracer;
use crate::bytecode::parse::Walker;
use crate::context::{Context, Outcome, Place};
use crate::program::{ItemId, NodeId, Rows};

impl<'a, 'm, const USES: u64, T: Tracer> Walker<'a, 'm, USES> for Parser<'_, 'a, 'm, USES, T> {
    #[inline(always)]
    fn state(&mut self) -> (&mut Context<'a, 'm, USES>, &mut Place, &mut Option<NodeId>) {
        (self.cx, &mut self.at, &mut self.missing)
    }

    fn walk(&mut self, id: NodeId) -> Outcome {
        self.parse_node(id)
    }

    fn settle(&mut self, settled: Rows<ItemId>) -> Outcome {
        self.check_settled(settled)
    }
}
