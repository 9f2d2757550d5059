//! The faults of taking no bytes: left recursion, and repetitions that could go on for ever.

use super::starts::{Empty, Start};
use crate::compile::Format;
use crate::compile::error::{Checked, problem};
use crate::program::{Count, Node, NodeId, Tables, Window};
use crate::stack::deeper;
use alloc::{vec, vec::Vec};

pub(in crate::compile) fn find_faults(format: &Format, starts: &[Start]) -> Checked<()> {
    let (tables, spans) = (format.view(), &format.sources.nodes);
    let mut search = Search { tables: &tables, starts, visits: vec![Visit::New; starts.len()] };
    for id in (0..starts.len()).map(NodeId::new) {
        if let Some(call) = search.left_recursion(id) {
            let message = "left recursion: this is reached again before any byte is read";
            let help =
                "parse something first, or use a repetition, as in `many(term, 1.., sep: \"+\")`";
            return problem(spans[call.index()], message, help);
        }
        if let Node::Repeat(repeat) = *tables.node(id)
            && let repeat = tables.repeats[repeat.index()]
            && matches!(repeat.count, Count::Free { min, max } if min < max)
            && repeat.until.is_none()
            && repeat.separator.into_iter().chain([repeat.item]).all(|part| search.is_empty(part))
        {
            let message = "this repeats something that may be empty, so it could go on for ever";
            let help = "make the item take at least one byte, as in `chars(\"a-z\", 1..)`, or give a count or a `sep:`";
            return problem(spans[id.index()], message, help);
        }
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    New,
    Open,
    Done,
}

struct Search<'a> {
    tables: &'a Tables<'a>,
    starts: &'a [Start],
    visits: Vec<Visit>,
}

impl Search<'_> {
    fn is_empty(&self, id: NodeId) -> bool {
        self.starts[id.index()].empty == Empty::Freely
    }

    /// The parts that a node reaches with no byte read. Data may end a recursion through `match`
    /// or a count, so that is left to the depth limit.
    fn leftmost(&self, id: NodeId) -> Vec<NodeId> {
        let (tables, mut parts) = (self.tables, Vec::new());
        let is_counted =
            |count| matches!(count, Count::Exactly(count) if tables.constant(count).is_none());
        match *tables.node(id) {
            Node::Match { .. }
            | Node::Window {
                window: Window::Until { .. } | Window::Framed(_) | Window::At(_),
                ..
            } => {}
            Node::Repeat(repeat) if is_counted(tables.repeats[repeat.index()].count) => {}
            Node::Choice { .. } => parts.extend(tables.branches(id)),
            _ => tables.for_each_node(id, &mut |part| {
                if parts.last().is_none_or(|&last| self.is_empty(last)) {
                    parts.push(part);
                }
            }),
        }
        parts
    }

    /// A node that leads back to one being visited.
    fn left_recursion(&mut self, id: NodeId) -> Option<NodeId> {
        if self.visits[id.index()] != Visit::New {
            return None;
        }
        self.visits[id.index()] = Visit::Open;
        let found =
            self.leftmost(id).into_iter().find_map(|part| match self.visits[part.index()] {
                Visit::Open => Some(id),
                Visit::New | Visit::Done => deeper(|| self.left_recursion(part)),
            });
        self.visits[id.index()] = Visit::Done;
        found
    }
}
