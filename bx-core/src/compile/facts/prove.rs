//! Showing that whatever prints parses back, so that printing need not check it.
//!
//! `{ a: u8, b: decimal }` is sure to, since its window ends after the digits. `{ a: decimal, b: u8 }`
//! is not: `b` may be a digit.
//!
//! An alternative that can start like an earlier one is *doubtful*: in `u8 | i16be` the bytes of 300
//! would be read as two numbers. If all else is sure, only output that has such an alternative in
//! it needs checking, which is rare where it is there to read files that are off their standard.

use super::fixpoint;
use super::starts::{Bytes, Empty, Start};
use crate::program::{
    Alternative, Count, Item, Leaf, Node, NodeId, Repeat, Tables, Timing, Via, Window,
};
use crate::value::cell::Kind;
use crate::wire::frame::Framing;
use alloc::{vec, vec::Vec};

/// When a node's printed bytes are sure to parse back to its value.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sure {
    Never,
    /// If its window ends there.
    AtEnd,
    /// Whatever follows.
    Always,
}

impl Sure {
    /// The same for a node that something follows.
    fn followed(self) -> Self {
        if self == Self::Always { self } else { Self::Never }
    }

    /// The same for a node that has a window to itself.
    fn enclosed(self) -> Self {
        if self == Self::Never { self } else { Self::Always }
    }
}

/// For each node whether it is a doubtful alternative, if what prints without those is sure to parse
/// back. The caller has shown that the printer knows every size, tag and condition that it meets.
pub(in crate::compile) fn prove(tables: &Tables<'_>, starts: &[Start]) -> Option<Vec<bool>> {
    let doubtful = doubtful(tables, starts);
    // A field that changes width moves what was measured or aligned after it.
    let shifts = |item: &Item| item.timing == Timing::Late && !tables.facts(item.node).fixed;
    let sure = || {
        fixpoint(tables, Sure::Always, |id, known| {
            Proof { tables, starts, doubtful: &doubtful, known }.of(id)
        })
    };
    let is_sure = tables.captured.is_empty()
        && !tables.items.iter().any(shifts)
        && sure()[tables.entry.index()] != Sure::Never;
    is_sure.then_some(doubtful)
}

fn takes_bytes(tables: &Tables<'_>, starts: &[Start], id: NodeId) -> bool {
    tables.facts(id).min_size > 0 && starts[id.index()].empty == Empty::Never
}

fn doubtful(tables: &Tables<'_>, starts: &[Start]) -> Vec<bool> {
    let mut doubtful = vec![false; tables.nodes.len()];
    for node in tables.nodes {
        let Node::Choice { alternatives, .. } = *node else { continue };
        let mut taken = Bytes::NONE;
        for &Alternative { node, .. } in alternatives.of(tables.alternatives) {
            let viable = starts[node.index()].viable();
            doubtful[node.index()] |=
                !takes_bytes(tables, starts, node) || taken.and(viable) != Bytes::NONE;
            taken = taken.or(viable);
        }
    }
    doubtful
}

struct Proof<'a> {
    tables: &'a Tables<'a>,
    starts: &'a [Start],
    doubtful: &'a [bool],
    known: &'a [Sure],
}

fn of_leaf(leaf: Leaf) -> Sure {
    match leaf {
        Leaf::Int(_)
        | Leaf::Container(_)
        | Leaf::Bits { .. }
        | Leaf::Float(_)
        | Leaf::Varint(_) => Sure::Always,
        Leaf::Empty | Leaf::Literal(_) | Leaf::Echo(_) | Leaf::Pad { .. } => Sure::Always,
        Leaf::Fail(_) | Leaf::Warn(_) | Leaf::Caseless(_) | Leaf::Deflate { .. } => Sure::Always,
        Leaf::BitRun { .. } | Leaf::BitCode(_) | Leaf::Bcd(_) => Sure::Always,
        Leaf::Digits(digits) if digits.count > 0 => Sure::Always,
        Leaf::Chars { min, max, .. } if min == max => Sure::Always,
        Leaf::Digits(_) | Leaf::FloatText { .. } | Leaf::Chars { .. } => Sure::AtEnd,
        Leaf::Bytes | Leaf::Text(_) | Leaf::Page(_) | Leaf::End => Sure::AtEnd,
        Leaf::Newline { .. } | Leaf::Base64(_) => Sure::Never,
    }
}

impl Proof<'_> {
    fn takes_bytes(&self, id: NodeId) -> bool {
        takes_bytes(self.tables, self.starts, id)
    }

    fn of(&self, id: NodeId) -> Sure {
        let (tables, part) = (self.tables, |id: NodeId| self.known[id.index()]);
        match *tables.node(id) {
            Node::Leaf(leaf) => of_leaf(leaf),
            Node::Skip { inner, named: false, .. }
                if matches!(tables.node(inner), Node::Leaf(Leaf::Bits { .. })) =>
            {
                Sure::Always
            }
            Node::Skip { .. } | Node::Peek { .. } | Node::OrEnd(_) => Sure::Never,
            Node::Window { window, inner } => match window {
                Window::Prefixed(length) => part(length).followed().min(part(inner).enclosed()),
                Window::Within(_) => part(inner).min(Sure::AtEnd),
                Window::TextFile { .. } | Window::Via(Via { takes: Kind::Text, .. }) => Sure::Never,
                Window::At(at) if at.is_on_request() => Sure::Always,
                Window::At(_) | Window::Region { gaps: true, .. } => Sure::Never,
                Window::Region { .. } => part(inner),
                Window::Via(via) => part(via.source).min(part(inner).enclosed()),
                // The bits up to the next byte follow it.
                Window::Bitstream { .. } => part(inner).followed(),
                // An empty frame is its delimiter alone, which is skipped as a spare one.
                Window::Framed(Framing::Slip) if tables.facts(inner).min_size == 0 => Sure::Never,
                Window::Sized(_) | Window::Padded { .. } | Window::Filled { .. } => {
                    part(inner).enclosed()
                }
                Window::Until { .. } | Window::Framed(_) => part(inner).enclosed(),
            },
            Node::Block { items, .. } => items
                .of(tables.items)
                .iter()
                .fold(Sure::Always, |all, item| all.followed().min(part(item.node))),
            Node::Match { .. } => tables.branches(id).map(part).min().unwrap_or(Sure::Always),
            Node::Choice { .. } => {
                let trusted = tables.branches(id).filter(|node| !self.doubtful[node.index()]);
                trusted.map(part).min().unwrap_or(Sure::Always)
            }
            Node::Repeat(repeat) => self.of_repeat(&tables.repeats[repeat.index()]),
            // Text that a name and an open enum's own format both give could be either.
            Node::Enum { labels, open: true, .. }
                if labels.of(tables.labels).iter().any(|label| label.stored.is_string()) =>
            {
                Sure::Never
            }
            Node::Call { body: inner, .. }
            | Node::Bool(inner)
            | Node::Deeper(inner)
            | Node::Anchor(inner) => part(inner),
            Node::Const { inner, .. } | Node::Enum { inner, .. } | Node::Flags { inner, .. } => {
                part(inner)
            }
            Node::Scaled { inner, .. } => part(inner),
            Node::Range { inner, .. } | Node::Where { inner, .. } | Node::Map { inner, .. } => {
                part(inner)
            }
        }
    }

    fn of_repeat(&self, repeat: &Repeat) -> Sure {
        let followed = |id: NodeId| self.known[id.index()].followed();
        let items = followed(repeat.item).min(repeat.separator.map_or(Sure::Always, followed));
        match (repeat.count, repeat.until) {
            (Count::Prefixed(count), None) => items.min(followed(count)),
            (Count::Exactly(_), None) => items,
            (Count::Free { .. }, None) if self.takes_bytes(repeat.item) => items.min(Sure::AtEnd),
            (Count::Free { .. }, Some(_)) if self.takes_bytes(repeat.item) => items,
            _ => Sure::Never,
        }
    }
}
