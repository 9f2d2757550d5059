//! A program's nodes as a tree for each frame.

use crate::compile::facts::walk::Part;
use crate::program::sources::{Sources, Span};
use crate::program::{Node, NodeId, Tables, Window};
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

/// Where a node lies.
#[derive(Clone, Copy, Default)]
pub(crate) struct Place {
    /// The body of its frame. None if the entry does not reach it.
    pub frame: Option<NodeId>,
    pub parent: Option<NodeId>,
    /// It and what lies within it are `order[start..end]`.
    pub start: usize,
    pub end: usize,
    /// Its bytes may be decoded ones, which do not outlast the parse.
    pub decoded: bool,
    /// The rule whose body it is.
    pub body_of: Option<Span>,
    /// The innermost rule that gives its value.
    pub value_of: Option<Span>,
}

pub(crate) struct Tree<'f> {
    pub tables: Tables<'f>,
    pub sources: &'f Sources,
    places: Vec<Place>,
    /// The nodes that the entry reaches, each before those within it.
    pub order: Vec<NodeId>,
}

impl core::ops::Index<NodeId> for Tree<'_> {
    type Output = Place;

    fn index(&self, id: NodeId) -> &Place {
        &self.places[id.index()]
    }
}

impl<'f> Tree<'f> {
    pub fn new(tables: Tables<'f>, sources: &'f Sources) -> Self {
        let places = vec![Place::default(); tables.nodes.len()];
        let (mut tree, mut frames) =
            (Self { tables, sources, places, order: Vec::new() }, vec![tables.entry]);
        while let Some(body) = frames.pop() {
            if tree[body].frame.is_none() {
                tree.visit(body, body, None, &mut frames);
            }
        }
        tree.mark_decoded();
        for &(body, rule) in sources.bodies.iter().filter(|(_, rule)| !sources.is_prelude(*rule)) {
            tree.places[body.index()].body_of.get_or_insert(rule);
            for node in core::iter::successors(Some(body), |&node| tables.carrier(node)) {
                tree.places[node.index()].value_of.get_or_insert(rule);
            }
        }
        tree
    }

    /// The nodes directly within one. A view that nothing asks for has none.
    pub fn children(&self, id: NodeId) -> Vec<NodeId> {
        let mut children = Vec::new();
        if !self.is_unread(id) {
            let mut add =
                |part| children.extend(if let Part::Node(it) = part { Some(it) } else { None });
            self.tables.for_each_part(Part::Node(id), &mut add);
        }
        children
    }

    pub fn is_unread(&self, id: NodeId) -> bool {
        matches!(self.tables.node(id), Node::Window { window: Window::At(at), .. } if at.is_on_request())
    }

    fn visit(
        &mut self,
        id: NodeId,
        frame: NodeId,
        parent: Option<NodeId>,
        frames: &mut Vec<NodeId>,
    ) {
        let start = self.order.len();
        self.order.push(id);
        if let Node::Call { body, .. } = *self.tables.node(id) {
            frames.push(body);
        }
        for child in self.children(id) {
            deeper(|| self.visit(child, frame, Some(id), frames));
        }
        let (frame, end) = (Some(frame), self.order.len());
        self.places[id.index()] = Place { frame, parent, start, end, ..Place::default() };
    }

    fn mark_decoded(&mut self) {
        let content = |&id: &NodeId| match *self.tables.node(id) {
            Node::Window { window, inner } if decodes(window) => Some(inner),
            _ => None,
        };
        let mut waiting: Vec<_> = self.order.iter().filter_map(content).collect();
        while let Some(id) = waiting.pop() {
            if !core::mem::replace(&mut self.places[id.index()].decoded, true) {
                self.tables.for_each_node(id, &mut |part| waiting.push(part));
            }
        }
    }

    /// A node, its parent, and so on.
    pub fn ancestors(&self, id: NodeId) -> impl Iterator<Item = NodeId> {
        core::iter::successors(Some(id), |&id| self[id].parent)
    }

    /// Whether `inner` is `outer` or lies within it.
    pub fn contains(&self, outer: NodeId, inner: NodeId) -> bool {
        (self[outer].start..self[outer].end).contains(&self[inner].start)
    }

    /// The innermost window around a node that decodes its bytes, within its frame.
    pub fn source_of(&self, id: NodeId) -> Option<NodeId> {
        self.ancestors(id).find(|&node| {
            let around = self[node].parent.map(|parent| *self.tables.node(parent));
            matches!(around, Some(Node::Window { window, inner }) if inner == node && decodes(window))
        })
    }

    /// Where to send a reader who asks about a node.
    pub fn span(&self, id: NodeId) -> Span {
        let written = self.ancestors(id).find_map(|node| self.sources.node_place(node));
        written.unwrap_or(self.sources.nodes[id.index()])
    }

    /// The name of a field.
    pub fn name(&self, name: crate::value::cell::Name) -> &'f str {
        core::str::from_utf8(self.tables.name(name)).unwrap_or_default()
    }

    /// The text or bytes of a constant.
    pub fn bytes(&self, constant: crate::value::cell::Cell) -> &'f [u8] {
        &self.tables.pool[constant.a as usize..][..constant.b as usize]
    }

    /// The same of text.
    pub fn text(&self, constant: crate::value::cell::Cell) -> &'f str {
        core::str::from_utf8(self.bytes(constant)).unwrap_or_default()
    }
}

const fn decodes(window: Window) -> bool {
    use Window::{Bitstream, Framed, TextFile, Via};
    matches!(window, Framed(_) | TextFile { .. } | Via(_) | Bitstream { .. })
        || matches!(window, Window::At(at) if at.within.is_some())
}
