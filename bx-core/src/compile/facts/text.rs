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
            Leaf::Text(encoding) => encoding.encode('a', &mut [0; 4]) != Some(b"a"),
            Leaf::BitRun { .. } | Leaf::BitCode(_) | Leaf::Bcd(_) | Leaf::Deflate { .. } => true,
            Leaf::Base64(_) | Leaf::Page(_) => false,
            Leaf::Literal(text) | Leaf::Caseless(text) => has_controls(text),
            Leaf::Digits(_)
            | Leaf::FloatText { .. }
            | Leaf::Newline { .. }
            | Leaf::Chars { .. } => false,
            Leaf::Empty | Leaf::Echo(_) | Leaf::End | Leaf::Fail(_) | Leaf::Warn(_) => false,
        },
        Node::Window { window, .. } => match window {
            Window::Framed(_) | Window::Padded { .. } | Window::Bitstream { .. } => true,
            Window::Until { terminator, .. } => has_controls(terminator),
            Window::Sized(_) | Window::Prefixed(_) | Window::Filled { .. } => false,
            Window::Within(_) | Window::TextFile { .. } | Window::Via(_) => false,
            Window::Region { .. } | Window::At(_) => true,
        },
        Node::Scaled { .. } => false,
        Node::Bool(_) | Node::Block { .. } | Node::Repeat(_) | Node::Choice { .. } => false,
        Node::Match { .. }
        | Node::Call { .. }
        | Node::Deeper(_)
        | Node::Anchor(_)
        | Node::Const { .. } => false,
        Node::Enum { .. } | Node::Flags { .. } | Node::Range { .. } | Node::Where { .. } => false,
        Node::Map { .. } | Node::Skip { .. } | Node::Peek { .. } | Node::OrEnd(_) => false,
    }
}

/// With `trusts_files`, a text file is text whatever is in it.
pub(super) fn textual(tables: &Tables<'_>, trusts_files: bool) -> Vec<bool> {
    fixpoint(tables, true, |id, known| match *tables.node(id) {
        Node::Window { window: Window::TextFile { .. }, .. } if trusts_files => true,
        Node::Window { window: Window::Via(via), .. } => known[via.source.index()],
        ref node => {
            let mut textual = !is_binary(tables, node);
            tables.for_each_node(id, &mut |part| textual &= known[part.index()]);
            textual
        }
    })
}

/// The same of the whole format, which is binary even if that part lies in a text file within it.
pub(super) fn is_text(tables: &Tables<'_>) -> bool {
    tables.text_file().is_some() || textual(tables, false)[tables.entry.index()]
}
