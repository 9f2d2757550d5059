//! Reading the trace: the record of where each node matched.

use super::Context;
use crate::program::{Item, Leaf, Node, NodeId, Shape, Window};
use crate::workspace::Entry;

impl<'a, const USES: u64> Context<'a, '_, USES> {
    pub fn entry_at(&self, index: u32) -> Entry {
        self.ws.trace.at(index as usize)
    }

    /// The entries directly within an entry.
    pub fn within(&self, index: u32) -> impl Iterator<Item = u32> {
        let end = self.entry_at(index).next;
        core::iter::successors(Some(index + 1), |&at| Some(self.entry_at(at).next.max(at + 1)))
            .take_while(move |&at| at < end)
    }

    /// The node of an entry.
    pub fn node_at(&self, index: u32) -> &'a Node {
        self.entry_at(index).node.map_or(&Node::Leaf(Leaf::Empty), |id| self.p.node(id))
    }

    /// The item of a block that an entry is.
    pub fn item_at(&self, index: u32) -> Option<&'a Item> {
        self.p.item(self.entry_at(index).item?)
    }

    /// The entry within `index` that has its value.
    pub fn carrier_within(&self, index: u32) -> Option<u32> {
        let mut within = self.within(index);
        match self.node_at(index) {
            Node::Block { shape: Shape::Return, .. } => {
                within.find(|&at| self.item_at(at).is_some_and(Item::is_field))
            }
            Node::Block { .. } | Node::Repeat(_) => None,
            Node::Window { window: Window::Prefixed(_) | Window::Via(_), .. } => within.nth(1),
            _ => within.next(),
        }
    }

    /// Whether an entry is of the node `id`, or of a leaf just like it in another alternative.
    #[inline]
    pub fn is_of(&self, entry: &Entry, id: NodeId) -> bool {
        entry.node.is_some_and(|own| own == id || self.p.node(own) == self.p.node(id))
    }
}
