//! The printer's fast paths, taken while no failure needs explaining and there is no original.

use crate::program::node::NodeId;
use crate::run::edit::Like;
use crate::run::machine::Outcome;
use crate::value::cell::Cell;

machine_impl! {
    pub(super) fn print_fast(&mut self, id: NodeId, value: Cell) -> Outcome {
        self.print_node(id, value, Like::NONE)
    }
}
