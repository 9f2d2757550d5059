//! Showing that whatever prints parses back, so that printing need not check it.

use super::fixpoint;
use super::starts::{Bytes, Empty, Start};
use crate::program::Tables;
use crate::program::node::{Count, NONE, Node, NodeId, Timing, Window};
use crate::spec::Format;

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
pub(in crate::spec) fn prove(format: &Format, starts: &[Start]) -> bool {
    let tables = format.view();
    // A field that changes width moves what was measured or aligned after it.
    let shifts = format
        .items
        .iter()
        .any(|item| item.timing == Timing::Late && !tables.facts(item.node).fixed);
    !shifts
        && fixpoint(format, Sure::Always, |id, known| of(&tables, starts, id, known))
            [usize::from(format.entry)]
            != Sure::Never
}

fn of(tables: &Tables<'_>, starts: &[Start], id: NodeId, known: &[Sure]) -> Sure {
    let part = |id: NodeId| known.get(usize::from(id)).copied().unwrap_or(Sure::Always);
    let takes_bytes =
        |id: NodeId| tables.facts(id).min_size > 0 && starts[usize::from(id)].empty == Empty::Never;
    match *tables.node(id) {
        Node::Empty
        | Node::Int(_)
        | Node::Container(_)
        | Node::Bits { .. }
        | Node::Float(_)
        | Node::Varint(_) => Sure::Always,
        Node::Literal(_) | Node::Echo(_) | Node::Pad { .. } | Node::Fail(_) | Node::Warn(_) => {
            Sure::Always
        }
        Node::Digits(digits) if digits.count > 0 => Sure::Always,
        Node::Chars { min, max, .. } if min == max => Sure::Always,
        Node::Digits(_)
        | Node::FloatText { .. }
        | Node::Chars { .. }
        | Node::Bytes
        | Node::Text(_)
        | Node::End => Sure::AtEnd,
        Node::Skip { inner, named: false, .. }
            if matches!(tables.node(inner), Node::Bits { .. }) =>
        {
            Sure::Always
        }
        Node::Newline { .. } | Node::Skip { .. } | Node::Peek { .. } | Node::OrEnd(_) => {
            Sure::Never
        }
        Node::Window { window, inner } => match window {
            Window::Prefixed(length) => part(length).followed().min(part(inner).enclosed()),
            Window::Within(_) => part(inner).min(Sure::AtEnd),
            Window::TextFile { .. } => Sure::Never,
            _ => part(inner).enclosed(),
        },
        Node::Block { items, .. } => items
            .of(tables.items)
            .iter()
            .fold(Sure::Always, |all, item| all.followed().min(part(item.node))),
        Node::Match { arms, .. } => {
            arms.of(tables.arms).iter().map(|arm| part(arm.node)).min().unwrap_or(Sure::Always)
        }
        // No alternative may start like an earlier one.
        Node::Choice { arms, .. } => {
            let (mut taken, mut sure) = (Bytes::NONE, Sure::Always);
            for arm in arms.of(tables.arms) {
                let viable = starts[usize::from(arm.node)].viable();
                sure = if takes_bytes(arm.node) && taken.and(viable) == Bytes::NONE {
                    sure.min(part(arm.node))
                } else {
                    Sure::Never
                };
                taken = taken.or(viable);
            }
            sure
        }
        Node::Repeat(index) => {
            let repeat = &tables.repeats[usize::from(index)];
            let items = part(repeat.item).followed().min(part(repeat.separator).followed());
            match repeat.count {
                Count::Prefixed(count) if repeat.until == NONE => items.min(part(count).followed()),
                Count::Exactly(_) if repeat.until == NONE => items,
                Count::Free { .. } if takes_bytes(repeat.item) => {
                    if repeat.until == NONE {
                        items.min(Sure::AtEnd)
                    } else {
                        items
                    }
                }
                _ => Sure::Never,
            }
        }
        // Text that a name and an open enum's own format both give could be either.
        Node::Enum { names, open: true, .. }
            if names.of(tables.arms).iter().any(|arm| arm.lo.is_string()) =>
        {
            Sure::Never
        }
        Node::Call { body: inner, .. }
        | Node::Bool(inner)
        | Node::Deeper(inner)
        | Node::Const { inner, .. }
        | Node::Enum { inner, .. }
        | Node::Flags { inner, .. }
        | Node::Range { inner, .. }
        | Node::Where { inner, .. }
        | Node::Map { inner, .. } => part(inner),
    }
}
