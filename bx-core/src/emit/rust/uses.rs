//! Where each slot is filled and read, which decides where its variable is declared.
//!
//! Most slots are read within the block that fills them, and are a plain `let`. But the `size` of
//! `{ header: { size: u8 }, body: bytes(header.size) }` is read outside. Its *home* is the outer
//! block, which declares it, and the inner one cannot be a function of its own.

use crate::compile::Map;
use crate::compile::facts::walk::Part;
use crate::emit::model::Tree;
use crate::program::*;
use alloc::{vec, vec::Vec};

/// What is wanted of a slot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Need {
    Value,
    /// Where its bytes lie.
    Span,
    /// The same of its list's items.
    Items,
}

pub(super) struct Uses {
    /// By the body of their frame: the node that fills it, and its home.
    homes: Map<(NodeId, SlotId), (NodeId, NodeId)>,
    needs: crate::compile::Set<(NodeId, SlotId, Need)>,
    /// What each node's own expressions read.
    reads: Vec<Vec<(SlotId, Need)>>,
    /// Something within it is read or settled outside.
    shares: Vec<bool>,
    /// The block of each item.
    blocks: Map<ItemId, NodeId>,
}

/// What an expression reads.
pub(super) fn reads_of(tables: &Tables<'_>, expr: ExprId) -> Vec<(SlotId, Need)> {
    let mut reads = Vec::new();
    for part in tables.parts_within([Part::Expr(expr)], false) {
        let Part::Expr(id) = part else { continue };
        match *tables.expr(id) {
            Expr::Slot(slot) => reads.push((slot, Need::Value)),
            Expr::Offset(slot) => reads.push((slot, Need::Span)),
            Expr::Size(first, last) | Expr::Bytes(first, last) => {
                reads.extend([first, last].map(|it| (it, Need::Span)))
            }
            Expr::Item { spans, .. } => reads.push((spans, Need::Items)),
            _ => {}
        }
    }
    reads
}

impl Uses {
    pub fn new(tree: &Tree<'_>) -> Self {
        let (tables, (homes, needs, blocks)) = (tree.tables, Default::default());
        let (reads, shares) =
            (vec![Vec::new(); tables.nodes.len()], vec![false; tables.nodes.len()]);
        let mut uses = Self { homes, needs, reads, shares, blocks };
        let nodes = || tree.order.iter().copied().filter(|&id| !tree.is_unread(id));
        for id in nodes() {
            tables.for_each_part(Part::Node(id), &mut |part| match part {
                Part::Expr(expr) => uses.reads[id.index()].extend(reads_of(&tables, expr)),
                Part::Slot(slot) => uses.fill(tree, slot, id),
                Part::Node(_) => {}
            });
            match *tables.node(id) {
                Node::Block { items, .. } => {
                    uses.blocks.extend(tables.block(items).map(|it| (it.0, id)))
                }
                Node::Repeat(repeat) => {
                    let places = tables.repeats[repeat.index()].target.into_iter();
                    uses.reads[id.index()]
                        .extend(places.flat_map(|it| [(it, Need::Value), (it, Need::Span)]));
                }
                _ => {}
            }
        }
        for id in nodes() {
            for (slot, need) in uses.reads[id.index()].clone() {
                uses.needs.insert((frame_of(tree, id), slot, need));
                uses.reach(tree, slot, id);
            }
            if let Node::Block { items, .. } = *tables.node(id) {
                let settled =
                    items.of(tables.items).iter().flat_map(|it| it.settles.of(tables.settled));
                settled.for_each(|&item| uses.settle(tree, item, id));
            }
        }
        uses
    }

    fn fill(&mut self, tree: &Tree<'_>, slot: SlotId, at: NodeId) {
        let known = self.homes.entry((frame_of(tree, at), slot)).or_insert((at, at));
        // Each alternative may fill the same place of a target.
        if core::mem::replace(&mut known.0, at) != at {
            self.reach(tree, slot, at);
            self.share(tree, at, self.home(tree, slot, at));
        }
    }

    /// Moves the home of a slot out until it holds `reader`.
    fn reach(&mut self, tree: &Tree<'_>, slot: SlotId, reader: NodeId) {
        let Some(known) = self.homes.get_mut(&(frame_of(tree, reader), slot)) else { return };
        let old = known.1;
        known.1 = tree.ancestors(old).find(|&home| tree.contains(home, reader)).unwrap_or(old);
        let home = known.1;
        self.share(tree, old, home);
    }

    fn share(&mut self, tree: &Tree<'_>, inner: NodeId, outer: NodeId) {
        tree.ancestors(inner)
            .take_while(|&it| it != outer)
            .for_each(|it| self.shares[it.index()] = true);
    }

    /// The `block` that settles an item computes its expression, and prints its format.
    fn settle(&mut self, tree: &Tree<'_>, id: ItemId, block: NodeId) {
        let (Some(item), Some(&own)) = (tree.tables.item(id), self.blocks.get(&id)) else { return };
        if !tree.contains(block, own) {
            return;
        }
        self.share(tree, own, block);
        let reads = item.expr().into_iter().flat_map(|expr| reads_of(&tree.tables, expr));
        let slots: Vec<_> =
            reads.chain(self.free(tree, item.node)).map(|it| it.0).chain(item.slot).collect();
        let captured = item.captures.of(tree.tables.captured);
        slots
            .into_iter()
            .filter(|it| !captured.contains(it))
            .for_each(|slot| self.reach(tree, slot, block));
    }

    /// The node that declares the variable of a slot, in the frame of `node`.
    pub fn home(&self, tree: &Tree<'_>, slot: SlotId, node: NodeId) -> NodeId {
        self.homes.get(&(frame_of(tree, node), slot)).map_or(node, |known| known.1)
    }

    /// The node that fills it.
    pub fn filler(&self, tree: &Tree<'_>, slot: SlotId, node: NodeId) -> Option<NodeId> {
        self.homes.get(&(frame_of(tree, node), slot)).map(|known| known.0)
    }

    pub fn needs(&self, tree: &Tree<'_>, slot: Option<SlotId>, node: NodeId, need: Need) -> bool {
        slot.is_some_and(|slot| self.needs.contains(&(frame_of(tree, node), slot, need)))
    }

    /// Whether a node can be a function of its own.
    pub fn is_apart(&self, node: NodeId) -> bool {
        !self.shares[node.index()]
    }

    /// What is read within a node and not filled there.
    pub fn free(&self, tree: &Tree<'_>, node: NodeId) -> Vec<(SlotId, Need)> {
        let within = tree.order[tree[node].start..tree[node].end].iter();
        let is_inner =
            |slot| self.filler(tree, slot, node).is_some_and(|it| tree.contains(node, it));
        let mut free: Vec<_> = within.flat_map(|it| &self.reads[it.index()]).copied().collect();
        free.retain(|read| !is_inner(read.0));
        free.sort_unstable();
        free.dedup();
        free
    }
}

fn frame_of(tree: &Tree<'_>, node: NodeId) -> NodeId {
    tree[node].frame.unwrap_or(node)
}
