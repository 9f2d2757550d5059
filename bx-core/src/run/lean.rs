//! How a static program goes from node to node. The common forms are called directly, so that a
//! level of nesting costs the stack one frame and not two.

use super::edit::Like;
use super::machine::{Machine, Outcome};
use crate::program::node::{Node, NodeId};
use crate::program::uses::MATCH;
use crate::value::cell::Cell;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[inline(always)]
    pub fn parse_lean(&mut self, id: NodeId) -> Outcome {
        let id = self.arm_taken(id)?;
        match *self.p.node(id) {
            Node::Block { items, shape } => self.parse_block(items, shape),
            Node::Window { window, inner } => self.parse_window(id, window, inner),
            Node::Int(_) => self.parse_leaf(id),
            _ => self.parse_node(id),
        }
    }

    #[inline(always)]
    pub fn print_lean(&mut self, id: NodeId, value: Cell) -> Outcome {
        let id = self.arm_taken(id)?;
        match *self.p.node(id) {
            Node::Block { items, shape } => self.print_block(id, items, shape, value, Like::NONE),
            Node::Window { .. } => self.print_window(id, value, Like::NONE),
            Node::Repeat(repeat) => self
                .p
                .repeats
                .get(usize::from(repeat))
                .map_or(Ok(()), |r| self.print_repeat(id, r, value, Like::NONE)),
            Node::Int(_) | Node::Bytes | Node::Text(_) => self.print_leaf(id, value, Like::NONE),
            _ => self.print_node(id, value, Like::NONE),
        }
    }

    /// The arm that `id` takes, if it is a `match` whose subject is known; else `id`.
    #[inline(never)]
    fn arm_taken(&mut self, id: NodeId) -> Outcome<NodeId> {
        match *self.p.node(id) {
            Node::Match { on, arms, .. } if Self::uses(MATCH) => match self.eval(on)? {
                subject if subject.is_unknown() => Ok(id),
                subject => self.arm_for(on, subject, arms),
            },
            _ => Ok(id),
        }
    }
}
