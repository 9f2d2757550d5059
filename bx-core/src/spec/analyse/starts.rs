//! The bytes that each node can start with, and the faults of taking none: left recursion and
//! repetitions that could go on for ever.

use super::fixpoint;
use crate::program::Tables;
use crate::program::node::{Count, Item, NONE, Node, NodeId, Role, Window};
use crate::spec::Format;
use crate::spec::error::{Checked, problem};
use crate::stack::deeper;
use crate::wire::int::extend;
use alloc::{vec, vec::Vec};

/// A set of bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::spec) struct Bytes([u128; 2]);

impl Bytes {
    pub const NONE: Self = Self([0; 2]);
    pub const ALL: Self = Self([u128::MAX; 2]);

    pub fn range(lo: u8, hi: u8) -> Self {
        let below = |count: u32| u128::MAX.checked_shr(128 - count.min(128)).unwrap_or(0);
        let half = |base: u32| {
            below((u32::from(hi) + 1).saturating_sub(base))
                & !below(u32::from(lo).saturating_sub(base))
        };
        Self([half(0), half(128)])
    }

    pub fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut words = [0u64; 4];
        bytes.into_iter().for_each(|byte| words[usize::from(byte / 64)] |= 1 << (byte % 64));
        Self([0, 2].map(|low| u128::from(words[low]) | u128::from(words[low + 1]) << 64))
    }

    pub const fn or(self, other: Self) -> Self {
        Self([self.0[0] | other.0[0], self.0[1] | other.0[1]])
    }

    pub const fn and(self, other: Self) -> Self {
        Self([self.0[0] & other.0[0], self.0[1] & other.0[1]])
    }

    pub const fn without(self, other: Self) -> Self {
        self.and(Self([!other.0[0], !other.0[1]]))
    }

    /// For each byte, the index of the first of `sets` that has it, or else `none`.
    pub fn first_of(sets: impl Iterator<Item = Self>, none: u8) -> [u8; 256] {
        let (mut table, mut taken) = ([none; 256], Self::NONE);
        for (index, set) in sets.enumerate() {
            set.without(taken).for_each(|byte| table[usize::from(byte)] = index as u8);
            taken = taken.or(set);
        }
        table
    }

    pub fn for_each(self, mut visit: impl FnMut(u8)) {
        for (base, mut bits) in [(0, self.0[0]), (128, self.0[1])] {
            while bits != 0 {
                visit(base + bits.trailing_zeros() as u8);
                bits &= bits - 1;
            }
        }
    }
}

/// Whether a node can match no bytes although there are some.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::spec) enum Empty {
    Never,
    /// If a size, count or tag in the data says so.
    ByData,
    Freely,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::spec) struct Start {
    bytes: Bytes,
    pub empty: Empty,
}

impl Start {
    const NOTHING: Self = Self::with(Bytes::NONE);
    const EMPTY: Self = Self { empty: Empty::Freely, ..Self::NOTHING };
    const BY_DATA: Self = Self { bytes: Bytes::ALL, empty: Empty::ByData };

    const fn with(bytes: Bytes) -> Self {
        Self { bytes, empty: Empty::Never }
    }

    /// The next bytes with which the node can match.
    pub fn viable(self) -> Bytes {
        if self.empty == Empty::Never { self.bytes } else { Bytes::ALL }
    }

    pub fn then(self, next: Self) -> Self {
        if self.empty == Empty::Never {
            self
        } else {
            Self { bytes: self.bytes.or(next.bytes), empty: self.empty.min(next.empty) }
        }
    }

    fn or(self, other: Self) -> Self {
        Self { bytes: self.bytes.or(other.bytes), empty: self.empty.max(other.empty) }
    }
}

pub(super) fn find(format: &Format) -> Vec<Start> {
    let tables = format.view();
    fixpoint(format, Start::NOTHING, |id, known| of(&tables, id, known))
}

/// The bytes for which the one-byte number or bit field `id` lies in its range and in `lo..=hi`.
fn bytes_within(tables: &Tables<'_>, id: NodeId, (lo, hi): (i128, i128)) -> Option<Bytes> {
    let mut leaf = id;
    while let Node::Range { inner, .. } = *tables.node(leaf) {
        leaf = inner;
    }
    let (shift, count, signed) = match *tables.node(leaf) {
        Node::Int(int) if int.width == 1 => (0, 8, int.signed),
        Node::Bits { container, shift, count, signed } if container.width == 1 => {
            (shift, count, signed)
        }
        _ => return None,
    };
    let (least, most) = tables.int_range(id);
    let (lo, hi) = (lo.max(least), hi.min(most));
    if count == 8 && !signed {
        return Some(if lo > hi { Bytes::NONE } else { Bytes::range(lo as u8, hi as u8) });
    }
    let holds = |&byte: &u8| {
        (lo..=hi).contains(&(extend(u64::from(byte >> shift), count.into(), signed) as i64).into())
    };
    Some(Bytes::of((0..=255).filter(holds)))
}

/// The bytes that an item within a block's first byte allows.
fn allowed_by(tables: &Tables<'_>, item: &Item) -> Bytes {
    let constant = tables
        .constant(item.expr)
        .filter(|_| item.role == Role::Derived)
        .and_then(|cell| cell.as_int());
    let narrows = constant.is_some() || matches!(tables.node(item.node), Node::Range { .. });
    let range = constant.map_or((i128::MIN, i128::MAX), |only| (only, only));
    narrows.then(|| bytes_within(tables, item.node, range)).flatten().unwrap_or(Bytes::ALL)
}

fn of(tables: &Tables<'_>, id: NodeId, known: &[Start]) -> Start {
    let part = |id: NodeId| known.get(usize::from(id)).copied().unwrap_or(Start::EMPTY);
    let (any, digits) = (Start::with(Bytes::ALL), Bytes::range(b'0', b'9'));
    let sized = |size, inner: Start| match tables.constant_size(size) {
        Some(0) => Start::EMPTY,
        Some(_) => Start::with(inner.viable()),
        None if inner.empty == Empty::Never && inner.bytes != Bytes::NONE => {
            Start { empty: Empty::ByData, ..inner }
        }
        None => Start::BY_DATA,
    };
    match *tables.node(id) {
        Node::Empty | Node::Warn(_) | Node::Bits { .. } | Node::Peek { .. } => Start::EMPTY,
        Node::End | Node::Fail(_) => Start::NOTHING,
        Node::Int(_) | Node::Container(_) | Node::Float(_) | Node::Varint(_) => any,
        Node::Digits(kind) if kind.radix > 10 => {
            Start::with(digits.or(Bytes::range(b'a', b'f')).or(Bytes::range(b'A', b'F')))
        }
        Node::Digits(kind) if !kind.signed => Start::with(digits),
        Node::Digits(_) | Node::FloatText { .. } => Start::with(digits.or(Bytes::of(*b"-"))),
        Node::Literal(text) => text
            .of(tables.pool)
            .first()
            .map_or(Start::EMPTY, |&first| Start::with(Bytes::of([first]))),
        Node::Newline { .. } => Start::with(Bytes::of(*b"\r\n")),
        Node::Bytes | Node::Text(_) | Node::Pad { align: true, .. } => any.or(Start::EMPTY),
        Node::Echo(_) => Start::BY_DATA,
        Node::Pad { size, .. } => sized(size, any),
        Node::Chars { class, min, .. } => {
            let lead = |code: u32| {
                char::from_u32(code)
                    .map_or(0xff, |character| character.encode_utf8(&mut [0; 4]).as_bytes()[0])
            };
            let bytes = tables
                .class(class)
                .iter()
                .fold(Bytes::NONE, |all, &(lo, hi)| all.or(Bytes::range(lead(lo), lead(hi))));
            Start { bytes, empty: if min == 0 { Empty::Freely } else { Empty::Never } }
        }
        Node::Window { window, inner } => match window {
            Window::Sized(size) => sized(size, part(inner)),
            Window::Padded { size, .. } => sized(size, any),
            Window::Prefixed(length) => part(length).then(any.or(Start::EMPTY)),
            Window::Until { .. } | Window::Framed(_) => any,
            Window::Within(_) | Window::TextFile { .. } => {
                Start { bytes: Bytes::ALL, empty: part(inner).empty.max(Empty::ByData) }
            }
        },
        Node::Block { items, .. } => {
            let items = items.of(tables.items);
            let start = items.iter().fold(Start::EMPTY, |all, item| all.then(part(item.node)));
            let in_first_byte = items
                .iter()
                .enumerate()
                .take_while(|(index, item)| *index == 0 || item.container == 1);
            let is_first = items.first().is_some_and(|first| first.container == 0);
            let allowed = in_first_byte
                .filter(|_| is_first)
                .fold(Bytes::ALL, |all, (_, item)| all.and(allowed_by(tables, item)));
            Start { bytes: start.bytes.and(allowed), ..start }
        }
        Node::Choice { arms, .. } => {
            arms.of(tables.arms).iter().fold(Start::NOTHING, |any, arm| any.or(part(arm.node)))
        }
        Node::Match { arms, .. } => {
            let arms = || arms.of(tables.arms).iter().map(|arm| part(arm.node));
            let start = arms().fold(Start::NOTHING, Start::or);
            if arms().all(|arm| arm.empty == Empty::Freely) {
                start
            } else {
                Start { empty: start.empty.min(Empty::ByData), ..start }
            }
        }
        Node::Repeat(index) => {
            let repeat = &tables.repeats[usize::from(index)];
            let item = part(repeat.item);
            let items = if item.empty == Empty::Never {
                item
            } else {
                Start { bytes: item.bytes.or(part(repeat.separator).bytes), ..item }
            };
            match repeat.count {
                Count::Free { min: 0, .. } if repeat.until == NONE => items.or(Start::EMPTY),
                Count::Free { .. } => items,
                Count::Exactly(count) => match tables.constant_size(count) {
                    Some(0) => Start::EMPTY,
                    Some(_) => items,
                    None => Start { empty: items.empty.max(Empty::ByData), ..items },
                },
                Count::Prefixed(count) => part(count).then(items.or(Start::EMPTY)),
            }
        }
        Node::Range { inner, .. } if part(inner).empty == Empty::Never => {
            bytes_within(tables, id, (i128::MIN, i128::MAX)).map_or(part(inner), Start::with)
        }
        Node::Enum { inner, names, open: false } if matches!(tables.node(inner), Node::Int(int) if int.width == 1) => {
            Start::with(Bytes::of(names.of(tables.arms).iter().map(|arm| arm.lo.a as u8)))
        }
        Node::Call { body: inner, .. }
        | Node::Bool(inner)
        | Node::Deeper(inner)
        | Node::OrEnd(inner)
        | Node::Const { inner, .. }
        | Node::Enum { inner, .. }
        | Node::Flags { inner, .. }
        | Node::Range { inner, .. }
        | Node::Where { inner, .. }
        | Node::Map { inner, .. }
        | Node::Skip { inner, .. } => part(inner),
    }
}

pub(super) fn check(format: &Format, starts: &[Start]) -> Checked<()> {
    let is_empty =
        |id: NodeId| starts.get(usize::from(id)).is_none_or(|start| start.empty == Empty::Freely);
    let mut visits = vec![Visit::New; format.nodes.len()];
    for id in 0..format.nodes.len() {
        if let Some(call) = left_recursion(&format.view(), id as NodeId, &is_empty, &mut visits) {
            let help =
                "parse something first, or use a repetition, as in `many(term, 1.., sep: \"+\")`";
            return problem(
                format.sources.nodes[usize::from(call)],
                "left recursion: this is reached again before any byte is read",
                help,
            );
        }
        if let Node::Repeat(index) = format.nodes[id]
            && let repeat = format.repeats[usize::from(index)]
            && matches!(repeat.count, Count::Free { min, max } if min < max)
            && is_empty(repeat.item)
            && is_empty(repeat.separator)
        {
            let help = "make the item take at least one byte, as in `chars(\"a-z\", 1..)`, or give a count or a `sep:`";
            return problem(
                format.sources.nodes[id],
                "this repeats something that may be empty, so it could go on for ever",
                help,
            );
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

/// A node that leads back to one being visited, with no byte read. Data may end a recursion
/// through `match`, so that is left to the depth limit.
fn left_recursion(
    tables: &Tables<'_>,
    id: NodeId,
    is_empty: &impl Fn(NodeId) -> bool,
    visits: &mut [Visit],
) -> Option<NodeId> {
    if visits.get(usize::from(id)) != Some(&Visit::New) {
        return None;
    }
    visits[usize::from(id)] = Visit::Open;
    let (node, mut leftmost) = (tables.node(id), Vec::new());
    match *node {
        Node::Call { body, .. } => leftmost.push(body),
        Node::Match { .. }
        | Node::Window { window: Window::Until { .. } | Window::Framed(_), .. } => {}
        Node::Repeat(index) if matches!(tables.repeats[usize::from(index)].count, Count::Exactly(count) if tables.constant(count).is_none()) =>
            {}
        _ => tables.for_each_part(super::walk::Part::Node(id), &mut |part| {
            if let super::walk::Part::Node(part) = part
                && (matches!(node, Node::Choice { .. })
                    || leftmost.last().is_none_or(|&last| is_empty(last)))
            {
                leftmost.push(part);
            }
        }),
    }
    for part in leftmost {
        let found = if visits[usize::from(part)] == Visit::Open {
            Some(id)
        } else {
            deeper(|| left_recursion(tables, part, is_empty, visits))
        };
        if found.is_some() {
            return found;
        }
    }
    visits[usize::from(id)] = Visit::Done;
    None
}
