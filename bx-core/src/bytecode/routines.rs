//! The nodes that have a closure of their own, at which calls, lists and the walker come in.

use crate::compile::facts::walk::Part;
use crate::program::{Node, NodeId, Tables, Window};
use alloc::{vec, vec::Vec};

/// The most nodes of a rule that is written out where it is called.
const MAX_INLINED: usize = 24;
const NONE: u32 = u32::MAX;

/// The routines of one direction.
pub(super) struct Routines<Code> {
    pub all: Vec<Code>,
    /// For each node its routine, unless that would only hand the node back to the walker.
    entries: Vec<u32>,
}

impl<Code> Routines<Code> {
    #[inline(always)]
    pub fn entry(&self, id: NodeId) -> Option<u32> {
        self.entries.get(id.index()).copied().filter(|&entry| entry != NONE)
    }
}

/// The routines that have been asked for, in the order of their numbers.
pub(super) struct Agenda {
    nodes: Vec<NodeId>,
    numbers: Vec<u32>,
    walked: Vec<bool>,
}

impl Agenda {
    pub fn new(p: &Tables<'_>) -> Self {
        let (numbers, walked) = (vec![NONE; p.nodes.len()], vec![false; p.nodes.len()]);
        let mut this = Self { nodes: Vec::new(), numbers, walked };
        this.routine(p.entry);
        this
    }

    /// The number of a node's routine.
    pub fn routine(&mut self, id: NodeId) -> usize {
        if self.numbers[id.index()] == NONE {
            self.numbers[id.index()] = self.nodes.len() as u32;
            self.nodes.push(id);
        }
        self.numbers[id.index()] as usize
    }

    pub fn node(&self, routine: usize) -> Option<NodeId> {
        self.nodes.get(routine).copied()
    }

    /// Notes that a node is left to the walker, which is to find routines for its parts.
    pub fn walk(&mut self, p: &Tables<'_>, id: NodeId) {
        self.walked[id.index()] = true;
        self.enter_parts(p, id);
    }

    pub fn enter_parts(&mut self, p: &Tables<'_>, id: NodeId) {
        p.for_each_node(id, &mut |part| {
            if !matches!(p.node(part), Node::Leaf(_)) {
                self.routine(part);
            }
        });
    }

    pub fn finish<Code>(self, p: &Tables<'_>, all: Vec<Code>) -> Routines<Code> {
        let mut entries = self.numbers;
        for id in self.nodes {
            if self.walked[id.index()] || matches!(p.node(id), Node::Leaf(_)) {
                entries[id.index()] = NONE;
            }
        }
        Routines { all, entries }
    }
}

/// The node that `id` stands for: itself, or the body of a small rule that needs no frame.
pub(super) fn inlined(p: &Tables<'_>, id: NodeId) -> NodeId {
    inlined_up_to(p, id, MAX_INLINED)
}

/// The same for rules of at most `budget` nodes.
pub(super) fn inlined_up_to(p: &Tables<'_>, mut id: NodeId, budget: usize) -> NodeId {
    loop {
        id = match *p.node(id) {
            Node::Anchor(inner) => inner,
            Node::Call { body, slots: 0, recursive: false, .. }
                if fits(p, body, &mut { budget }) =>
            {
                body
            }
            _ => return id,
        };
    }
}

/// Whether a node has at most `budget` nodes, counting those of rules that may be written out.
fn fits(p: &Tables<'_>, id: NodeId, budget: &mut usize) -> bool {
    let Some(left) = budget.checked_sub(1) else { return false };
    *budget = left;
    if let Node::Call { body, slots: 0, recursive: false, .. } = *p.node(id) {
        return fits(p, body, budget);
    }
    let mut all = true;
    p.for_each_part(Part::Node(id), &mut |part| {
        if let Part::Node(part) = part {
            all = all && fits(p, part, budget);
        }
    });
    all
}

/// The alternatives of a choice, with those of the choices among them in their places. Each comes
/// with the alternatives that lead to it, outermost first.
pub(super) fn alternatives(p: &Tables<'_>, choice: NodeId) -> Vec<(NodeId, Vec<NodeId>)> {
    const MAX_NODES: usize = 160;
    let (mut all, mut waiting) = (Vec::new(), vec![(choice, Vec::new())]);
    while let Some((id, way)) = waiting.pop() {
        let inner = inlined_up_to(p, id, MAX_NODES);
        if !matches!(p.node(inner), Node::Choice { .. }) {
            all.push((id, way));
            continue;
        }
        let first = waiting.len();
        waiting.extend(p.branches(inner).map(|next| (next, [&way[..], &[next]].concat())));
        waiting[first..].reverse();
    }
    all
}

/// Whether a node is small, and leads to no target.
pub(super) fn has_no_target(p: &Tables<'_>, id: NodeId) -> bool {
    fn visit(p: &Tables<'_>, id: NodeId, budget: &mut usize) -> bool {
        *budget = budget.saturating_sub(1);
        let mut all =
            *budget > 0 && !matches!(p.node(id), Node::Window { window: Window::At(_), .. });
        p.for_each_node(id, &mut |part| all = all && visit(p, part, budget));
        all
    }
    visit(p, id, &mut 64)
}
