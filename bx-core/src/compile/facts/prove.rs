//! Showing that whatever prints parses back, so that printing need not check it.
//!
//! `{ a: u8, b: decimal }` is sure to, since its window ends after the digits. `{ a: decimal, b: u8 }`
//! is not: `b` may be a digit.

use super::fixpoint;
use super::starts::{Bytes, Empty, Start};
use crate::program::{Count, Item, Leaf, Node, NodeId, Repeat, Tables, Timing, Window};
use crate::wire::frame::Framing;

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

/// The caller has shown that the printer knows every size, tag and condition that it meets.
pub(in crate::compile) fn prove(tables: &Tables<'_>, starts: &[Start]) -> bool {
    // A field that changes width moves what was measured or aligned after it.
    let shifts = |item: &Item| item.timing == Timing::Late && !tables.facts(item.node).fixed;
    let sure =
        || fixpoint(tables, Sure::Always, |id, known| Proof { tables, starts, known }.of(id));
    tables.captured.is_empty()
        && !tables.items.iter().any(shifts)
        && sure()[tables.entry.index()] != Sure::Never
}

struct Proof<'a> {
    tables: &'a Tables<'a>,
    starts: &'a [Start],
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
        Leaf::Fail(_) | Leaf::Warn(_) => Sure::Always,
        Leaf::Digits(digits) if digits.count > 0 => Sure::Always,
        Leaf::Chars { min, max, .. } if min == max => Sure::Always,
        Leaf::Digits(_) | Leaf::FloatText { .. } | Leaf::Chars { .. } => Sure::AtEnd,
        Leaf::Bytes | Leaf::Text(_) | Leaf::End => Sure::AtEnd,
        Leaf::Newline { .. } => Sure::Never,
    }
}

impl Proof<'_> {
    fn takes_bytes(&self, id: NodeId) -> bool {
        self.tables.facts(id).min_size > 0 && self.starts[id.index()].empty == Empty::Never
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
                Window::TextFile { .. } => Sure::Never,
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
            Node::Choice { .. } => self.of_choice(id),
            Node::Repeat(repeat) => self.of_repeat(&tables.repeats[repeat.index()]),
            // Text that a name and an open enum's own format both give could be either.
            Node::Enum { labels, open: true, .. }
                if labels.of(tables.labels).iter().any(|label| label.stored.is_string()) =>
            {
                Sure::Never
            }
            Node::Call { body: inner, .. } | Node::Bool(inner) | Node::Deeper(inner) => part(inner),
            Node::Const { inner, .. } | Node::Enum { inner, .. } | Node::Flags { inner, .. } => {
                part(inner)
            }
            Node::Range { inner, .. } | Node::Where { inner, .. } | Node::Map { inner, .. } => {
                part(inner)
            }
        }
    }

    /// No alternative may start like an earlier one.
    fn of_choice(&self, id: NodeId) -> Sure {
        let (mut taken, mut sure) = (Bytes::NONE, Sure::Always);
        for alternative in self.tables.branches(id) {
            let viable = self.starts[alternative.index()].viable();
            if !self.takes_bytes(alternative) || taken.and(viable) != Bytes::NONE {
                return Sure::Never;
            }
            (taken, sure) = (taken.or(viable), sure.min(self.known[alternative.index()]));
        }
        sure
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
