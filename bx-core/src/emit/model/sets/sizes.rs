//! Bounds on the items of a list and on the bytes of a node, for code with no heap.

use super::Sets;
use crate::program::*;
use alloc::vec::Vec;

impl Sets<'_> {
    pub fn most_items(&self, repeat: &Repeat) -> usize {
        match repeat.count {
            Count::Free { max: u32::MAX, .. } => usize::MAX,
            Count::Free { max, .. } => max as usize,
            Count::Exactly(count) => self.expr(count).most(),
            Count::Prefixed(count) => self.node(count).most(),
        }
    }

    /// A bound on the bytes of a node, looking through so many `calls`.
    pub fn most_bytes(&self, id: NodeId, calls: u32) -> usize {
        let (tables, of) =
            (self.tree.tables, |id| crate::stack::deeper(|| self.most_bytes(id, calls)));
        let sum = |nodes: Vec<NodeId>| nodes.into_iter().map(of).fold(0, usize::saturating_add);
        match *tables.node(id) {
            _ if tables.facts(id).fixed => tables.facts(id).min_size as usize,
            Node::Leaf(Leaf::Varint(_)) => crate::wire::varint::MAX_WIDTH,
            Node::Leaf(Leaf::BitRun { .. }) => 64,
            Node::Leaf(Leaf::BitCode(code))
                if !matches!(code, crate::wire::bits::BitCode::Unary(_)) =>
            {
                129
            }
            Node::Leaf(Leaf::Newline { .. }) => 2,
            Node::Leaf(Leaf::Pad { size, .. }) => self.expr(size).most(),
            Node::Leaf(Leaf::Chars { .. }) => self.node(id).text.map_or(0, |it| it.max),
            Node::Leaf(_) => usize::MAX,
            Node::Window { window, inner } => match window {
                Window::Sized(size) | Window::Padded { size, .. } | Window::Filled { size, .. } => {
                    self.expr(size).most()
                }
                Window::Prefixed(length) => {
                    of(length).saturating_add(self.node(length).most().min(of(inner)))
                }
                Window::Until { terminator, .. } => of(inner).saturating_add(terminator.len()),
                Window::Within(_) | Window::Bitstream { .. } => of(inner),
                Window::Via(via) => of(via.source),
                _ => usize::MAX,
            },
            Node::Repeat(repeat) => {
                let count = self.most_items(&tables.repeats[repeat.index()]);
                let repeat = tables.repeats[repeat.index()];
                let prefix = if let Count::Prefixed(count) = repeat.count { of(count) } else { 0 };
                let item = sum([repeat.item].into_iter().chain(repeat.separator).collect());
                item.saturating_mul(count).saturating_add(prefix)
            }
            Node::Call { body, recursive: false, .. } if calls > 0 => {
                self.most_bytes(body, calls - 1)
            }
            Node::Call { .. } => usize::MAX,
            Node::Choice { .. } | Node::Match { .. } => {
                tables.branches(id).map(of).max().unwrap_or(0)
            }
            _ => sum(self.tree.children(id)),
        }
    }
}
