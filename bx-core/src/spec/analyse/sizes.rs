//! How many bytes each node takes at least, and how deeply its simplest value recurses.

use super::fixpoint;
use crate::program::Tables;
use crate::program::node::{Count, Facts, NONE, Node, NodeId, Window};
use crate::spec::Format;
use alloc::vec::Vec;

const NO_VALUE: Facts = Facts {
    min_size: u32::MAX,
    fixed: false,
    closed: false,
    height: NONE,
    code: NONE,
    steps: NONE,
};

const fn size(min_size: u32, fixed: bool) -> Facts {
    Facts { min_size, fixed, height: 0, ..NO_VALUE }
}

fn then(a: Facts, b: Facts) -> Facts {
    let min_size = a.min_size.saturating_add(b.min_size);
    Facts {
        height: a.height.max(b.height),
        ..size(min_size, a.fixed && b.fixed && min_size < u32::MAX)
    }
}

fn or(a: Facts, b: Facts) -> Facts {
    match (a.height, b.height) {
        (NONE, _) => b,
        (_, NONE) => a,
        _ => Facts {
            height: a.height.min(b.height),
            ..size(a.min_size.min(b.min_size), a.fixed && b.fixed && a.min_size == b.min_size)
        },
    }
}

pub(super) fn facts(format: &Format) -> Vec<Facts> {
    let tables = format.view();
    let mut facts = fixpoint(format, NO_VALUE, |id, known| of(&tables, id, known));
    for facts in facts.iter_mut().filter(|facts| facts.height == NONE) {
        (facts.min_size, facts.fixed) = (0, false);
    }
    facts
}

fn of(tables: &Tables<'_>, id: NodeId, known: &[Facts]) -> Facts {
    let part = |id: NodeId| known.get(usize::from(id)).copied().unwrap_or(size(0, true));
    let around = |inner: NodeId, min_size, fixed| Facts {
        height: part(inner).height,
        ..size(min_size, fixed)
    };
    match *tables.node(id) {
        Node::Empty | Node::Bits { .. } | Node::End | Node::Warn(_) | Node::Peek { .. } => {
            size(0, true)
        }
        Node::Int(int) | Node::Container(int) | Node::Float(int) => size(int.width.into(), true),
        Node::Varint(_) | Node::FloatText { .. } | Node::Newline { .. } => size(1, false),
        Node::Digits(digits) => size(digits.count.max(1).into(), digits.count > 0),
        Node::Literal(text) => size(text.len.into(), true),
        Node::Echo(_) | Node::Bytes | Node::Text(_) | Node::Pad { align: true, .. } => {
            size(0, false)
        }
        Node::Chars { class, min, max } => {
            size(min, min == max && tables.class(class).iter().all(|range| range.1 < 0x80))
        }
        Node::Pad { size: bytes, .. } => {
            tables.constant_size(bytes).map_or(size(0, false), |bytes| size(bytes, true))
        }
        Node::Fail(_) => NO_VALUE,
        Node::OrEnd(inner) => around(inner, 0, false),
        // Printing writes the default, whatever the format would match.
        Node::Skip { inner, default, .. } => {
            let differs = tables
                .constant(default)
                .is_none_or(|default| default.is_string() && default.b != part(inner).min_size);
            let looks_ahead = matches!(tables.node(inner), Node::Peek { .. });
            if part(inner).height == NONE {
                NO_VALUE
            } else {
                size(part(inner).min_size, part(inner).fixed && (looks_ahead || !differs))
            }
        }
        Node::Window { window, inner } => match window {
            Window::Sized(bytes) | Window::Padded { size: bytes, .. } => {
                match tables.constant_size(bytes) {
                    Some(bytes) => around(inner, bytes, true),
                    None => around(inner, part(inner).min_size, false),
                }
            }
            Window::Prefixed(length) => then(part(length), part(inner)),
            Window::Until { terminator, .. } => {
                then(part(inner), size(terminator.len.into(), true))
            }
            Window::Framed(_) => then(part(inner), size(1, false)),
            Window::Within(_) | Window::TextFile { .. } => then(part(inner), size(0, false)),
        },
        Node::Block { items, .. } => items
            .of(tables.items)
            .iter()
            .fold(size(0, true), |all, item| then(all, part(item.node))),
        Node::Choice { arms, .. } | Node::Match { arms, .. } => {
            arms.of(tables.arms).iter().fold(NO_VALUE, |any, arm| or(any, part(arm.node)))
        }
        Node::Call { body, cycle, .. } => {
            Facts { height: part(body).height.saturating_add((cycle != NONE).into()), ..part(body) }
        }
        Node::Repeat(index) => {
            let repeat = &tables.repeats[usize::from(index)];
            let (item, separator) = (part(repeat.item), part(repeat.separator));
            let (least, exact, prefix) = match repeat.count {
                Count::Free { min, max } => (min, min == max, NONE),
                Count::Exactly(count) => tables
                    .constant_size(count)
                    .map_or((0, false, NONE), |count| (count, true, NONE)),
                Count::Prefixed(count) => (0, false, count),
            };
            let items = match least.max((repeat.until != NONE).into()) {
                // A list that may be empty is still less simple than what cannot recurse at all.
                0 => Facts { height: item.height.min(1), ..size(0, exact) },
                least => {
                    let times = |facts: Facts, count: u32| Facts {
                        min_size: facts.min_size.saturating_mul(count),
                        fixed: facts.fixed && exact,
                        ..facts
                    };
                    then(times(item, least), times(separator, least - 1))
                }
            };
            then(part(prefix), items)
        }
        Node::Bool(inner)
        | Node::Deeper(inner)
        | Node::Const { inner, .. }
        | Node::Enum { inner, .. }
        | Node::Flags { inner, .. }
        | Node::Range { inner, .. }
        | Node::Where { inner, .. }
        | Node::Map { inner, .. } => part(inner),
    }
}
