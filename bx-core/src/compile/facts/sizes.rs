//! How many bytes each node takes at least, how deeply its simplest value recurses, and whether it
//! must warn.

use super::fixpoint;
use crate::compile::Format;
use crate::program::{Count, Facts, Leaf, NO_VALUE, Node, NodeId, Repeat, Tables, Window};

/// The facts of a node that has no value.
const NEVER: Facts = Facts {
    min_size: u32::MAX,
    fixed: false,
    closed: false,
    textual: false,
    warns: true,
    height: NO_VALUE,
};

const fn size(min_size: u32, fixed: bool) -> Facts {
    Facts { min_size, fixed, warns: false, height: 0, ..NEVER }
}

fn then(a: Facts, b: Facts) -> Facts {
    let min_size = a.min_size.saturating_add(b.min_size);
    Facts {
        height: a.height.max(b.height),
        warns: a.warns || b.warns,
        ..size(min_size, a.fixed && b.fixed && min_size < u32::MAX)
    }
}

fn or(a: Facts, b: Facts) -> Facts {
    let fixed = a.fixed && b.fixed && a.min_size == b.min_size;
    match (a.height, b.height) {
        (NO_VALUE, _) => b,
        (_, NO_VALUE) => a,
        _ => Facts {
            height: a.height.min(b.height),
            warns: a.warns && b.warns,
            ..size(a.min_size.min(b.min_size), fixed)
        },
    }
}

pub(in crate::compile) fn find_sizes(format: &mut Format) {
    let tables = format.view();
    format.facts = fixpoint(&tables, NEVER, |id, known| of(&tables, id, known));
    for facts in format.facts.iter_mut().filter(|facts| facts.height == NO_VALUE) {
        (facts.min_size, facts.fixed) = (0, false);
    }
}

fn of_leaf(tables: &Tables<'_>, leaf: Leaf) -> Facts {
    match leaf {
        Leaf::Empty | Leaf::Bits { .. } | Leaf::End => size(0, true),
        Leaf::Warn(_) => Facts { warns: true, ..size(0, true) },
        Leaf::Int(int) | Leaf::Container(int) | Leaf::Float(int) => size(int.width.into(), true),
        Leaf::Varint(_) | Leaf::FloatText { .. } | Leaf::Newline { .. } => size(1, false),
        Leaf::Digits(digits) => size(digits.count.max(1).into(), digits.count > 0),
        Leaf::Bcd(bcd) => size(bcd.width.into(), true),
        Leaf::BitCode(_) => size(1, false),
        Leaf::Deflate { zlib } => size(if zlib { 8 } else { 2 }, false),
        Leaf::Base64(_) | Leaf::Page(_) => size(0, false),
        Leaf::Literal(text) | Leaf::Caseless(text) => size(text.len() as u32, true),
        Leaf::Echo(_) | Leaf::Bytes | Leaf::Text(_) | Leaf::Pad { align: true, .. } => {
            size(0, false)
        }
        Leaf::Chars { class, min, max } => {
            size(min, min == max && tables.class(class).iter().all(|range| range.1 < 0x80))
        }
        Leaf::Pad { size: bytes, .. } | Leaf::BitRun { width: bytes, .. } => {
            tables.constant_size(bytes).map_or(size(0, false), |bytes| size(bytes, true))
        }
        Leaf::Fail(_) => NEVER,
    }
}

fn of_repeat(tables: &Tables<'_>, repeat: &Repeat, known: &[Facts]) -> Facts {
    let part = |id: Option<NodeId>| id.map_or(size(0, true), |id| known[id.index()]);
    let (item, separator) = (known[repeat.item.index()], part(repeat.separator));
    let (least, exact, prefix) = match repeat.count {
        Count::Free { min, max } => (min, min == max, None),
        Count::Exactly(count) => {
            tables.constant_size(count).map_or((0, false, None), |count| (count, true, None))
        }
        Count::Prefixed(count) => (0, false, Some(count)),
    };
    let times = |facts: Facts, count: u32| Facts {
        min_size: facts.min_size.saturating_mul(count),
        fixed: facts.fixed && exact,
        ..facts
    };
    let items = match least.max(repeat.until.is_some().into()) {
        // A list that may be empty is still less simple than what cannot recurse at all.
        0 => Facts { height: item.height.min(1), ..size(0, exact) },
        least => {
            let separators = Facts { warns: separator.warns && least > 1, ..separator };
            then(times(item, least), times(separators, least - 1))
        }
    };
    then(part(prefix), items)
}

fn of(tables: &Tables<'_>, id: NodeId, known: &[Facts]) -> Facts {
    let part = |id: NodeId| known[id.index()];
    let around = |inner: NodeId, min_size, fixed| Facts {
        height: part(inner).height,
        warns: part(inner).warns,
        ..size(min_size, fixed)
    };
    match *tables.node(id) {
        Node::Leaf(leaf) => of_leaf(tables, leaf),
        Node::Peek { .. } => size(0, true),
        Node::OrEnd(inner) => Facts { warns: false, ..around(inner, 0, false) },
        Node::Skip { inner, .. } if part(inner).height == NO_VALUE => NEVER,
        // Printing writes the default, whatever the format would match.
        Node::Skip { inner, default, .. } => {
            let Facts { min_size, fixed, .. } = part(inner);
            let differs =
                tables.constant(default).is_none_or(|text| text.is_string() && text.b != min_size);
            let fixed = fixed && (!differs || matches!(tables.node(inner), Node::Peek { .. }));
            Facts { warns: part(inner).warns, ..size(min_size, fixed) }
        }
        Node::Window { window, inner } => match window {
            Window::Sized(bytes)
            | Window::Padded { size: bytes, .. }
            | Window::Filled { size: bytes, .. } => {
                let bytes = tables.constant_size(bytes);
                around(inner, bytes.unwrap_or(part(inner).min_size), bytes.is_some())
            }
            Window::Prefixed(length) => then(part(length), part(inner)),
            Window::Until { terminator, .. } => {
                then(part(inner), size(terminator.len() as u32, true))
            }
            Window::Via(via) => then(part(via.source), around(inner, 0, true)),
            Window::Bitstream { .. } => {
                around(inner, part(inner).min_size.div_ceil(8), part(inner).fixed)
            }
            Window::At(at) if at.is_on_request() => size(0, true),
            Window::At(_) => around(inner, 0, true),
            Window::Region { gaps, .. } => then(part(inner), size(0, !gaps)),
            Window::Framed(_) => then(part(inner), size(1, false)),
            Window::Within(_) | Window::TextFile { .. } => then(part(inner), size(0, false)),
        },
        Node::Block { items, .. } => {
            items.of(tables.items).iter().map(|item| part(item.node)).fold(size(0, true), then)
        }
        Node::Choice { .. } | Node::Match { .. } => tables.branches(id).map(part).fold(NEVER, or),
        Node::Call { body, recursive, .. } => {
            Facts { height: part(body).height.saturating_add(recursive.into()), ..part(body) }
        }
        Node::Repeat(repeat) => of_repeat(tables, &tables.repeats[repeat.index()], known),
        Node::Bool(inner)
        | Node::Deeper(inner)
        | Node::Anchor(inner)
        | Node::Const { inner, .. } => part(inner),
        Node::Enum { inner, .. } | Node::Flags { inner, .. } | Node::Range { inner, .. } => {
            part(inner)
        }
        Node::Where { inner, .. } | Node::Map { inner, .. } | Node::Scaled { inner, .. } => {
            part(inner)
        }
    }
}
