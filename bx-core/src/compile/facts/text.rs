//! Which nodes are text: they say so, or have nothing binary in them.

use super::fixpoint;
use crate::program::{Leaf, Node, Rows, Tables, Window};
use alloc::vec::Vec;

/// Whether a node itself is binary, whatever its parts are.
fn is_binary(tables: &Tables<'_>, node: &Node) -> bool {
    let has_controls = |text: Rows<u8>| {
        let text = str::from_utf8(text.of(tables.pool));
        text.map_or(true, |text| text.chars().any(|c| c.is_control() && !c.is_whitespace()))
    };
    match *node {
        Node::Leaf(leaf) => match leaf {
            Leaf::Int(_) | Leaf::Container(_) | Leaf::Bits { .. } | Leaf::Float(_) => true,
            Leaf::Varint(_) | Leaf::Bytes | Leaf::Pad { .. } => true,
            Leaf::Text(encoding) => encoding.unit() == 2,
            Leaf::Literal(text) => has_controls(text),
            Leaf::Digits(_)
            | Leaf::FloatText { .. }
            | Leaf::Newline { .. }
            | Leaf::Chars { .. } => false,
            Leaf::Empty | Leaf::Echo(_) | Leaf::End | Leaf::Fail(_) | Leaf::Warn(_) => false,
        },
        Node::Window { window, .. } => match window {
            Window::Framed(_) | Window::Padded { .. } => true,
            Window::Until { terminator, .. } => has_controls(terminator),
            Window::Sized(_) | Window::Prefixed(_) | Window::Filled { .. } => false,
            Window::Within(_) | Window::TextFile { .. } => false,
        },
        Node::Bool(_) | Node::Block { .. } | Node::Repeat(_) | Node::Choice { .. } => false,
        Node::Match { .. } | Node::Call { .. } | Node::Deeper(_) | Node::Const { .. } => false,
        Node::Enum { .. } | Node::Flags { .. } | Node::Range { .. } | Node::Where { .. } => false,
        Node::Map { .. } | Node::Skip { .. } | Node::Peek { .. } | Node::OrEnd(_) => false,
    }
}

pub(super) fn textual(tables: &Tables<'_>) -> Vec<bool> {
    fixpoint(tables, true, |id, known| {
        let mut textual = !is_binary(tables, tables.node(id));
        tables.for_each_node(id, &mut |part| textual &= known[part.index()]);
        textual || matches!(tables.node(id), Node::Window { window: Window::TextFile { .. }, .. })
    })
}

/// The same of the whole format, which is binary even if that part lies in a text file within it.
pub(super) fn is_text(tables: &Tables<'_>) -> bool {
    tables.text_file().is_some() || !tables.nodes.iter().any(|node| is_binary(tables, node))
}
