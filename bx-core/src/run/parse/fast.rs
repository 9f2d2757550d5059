//! The parser's fast paths, taken while no failure needs explaining and nothing is traced.

use crate::program::node::NodeId;
use crate::run::machine::Outcome;

machine_impl! {
    pub(super) fn parse_fast(&mut self, id: NodeId) -> Outcome {
        self.parse_node(id)
    }
}
