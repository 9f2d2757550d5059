//! The bytes that each node can start with, and whether it can take none.
//!
//! `{ optional("-"), hex }` starts with a minus or a hexadecimal digit, and is never empty. The set
//! may be too large but not too small, so a byte outside it rules the node out.

use super::fixpoint;
use crate::program::{Count, ExprId, Item, Leaf, Node, NodeId, Repeat, Role, Tables, Window};
use crate::value::cell::Cell;
use crate::wire::int::extend;
use alloc::vec::Vec;

/// A set of bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Bytes([u64; 4]);

impl Bytes {
    pub const NONE: Self = Self([0; 4]);
    pub const ALL: Self = Self([u64::MAX; 4]);

    pub fn range(lo: u8, hi: u8) -> Self {
        let below = |count: u32| u64::MAX.checked_shr(64 - count.min(64)).unwrap_or(0);
        Self([0, 64, 128, 192].map(|base| {
            below((u32::from(hi) + 1).saturating_sub(base))
                & !below(u32::from(lo).saturating_sub(base))
        }))
    }

    pub fn of(bytes: impl IntoIterator<Item = u8>) -> Self {
        let mut words = [0; 4];
        bytes.into_iter().for_each(|byte| words[usize::from(byte / 64)] |= 1 << (byte % 64));
        Self(words)
    }

    #[inline(always)]
    pub const fn contains(&self, byte: u8) -> bool {
        self.0[byte as usize / 64] >> (byte % 64) & 1 == 1
    }

    pub fn len(self) -> u32 {
        self.0.iter().map(|word| word.count_ones()).sum()
    }

    pub fn for_each(self, mut visit: impl FnMut(u8)) {
        for (base, mut bits) in [0, 64, 128, 192].into_iter().zip(self.0) {
            while bits != 0 {
                visit(base + bits.trailing_zeros() as u8);
                bits &= bits - 1;
            }
        }
    }

    pub const fn or(self, Self([e, f, g, h]): Self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a | e, b | f, c | g, d | h])
    }

    pub const fn and(self, Self([e, f, g, h]): Self) -> Self {
        let [a, b, c, d] = self.0;
        Self([a & e, b & f, c & g, d & h])
    }

    pub const fn without(self, Self([e, f, g, h]): Self) -> Self {
        self.and(Self([!e, !f, !g, !h]))
    }
}

/// Whether a node can match no bytes although there are some.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Empty {
    Never,
    /// If a size, count or tag in the data says so.
    ByData,
    Freely,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Start {
    /// The first bytes that it can take.
    pub bytes: Bytes,
    pub empty: Empty,
    /// The bytes before which it can take none. A look-ahead narrows them.
    ahead: Bytes,
}

impl Start {
    const NOTHING: Self = Self::with(Bytes::NONE);
    const ANY: Self = Self::with(Bytes::ALL);
    const EMPTY: Self = Self { bytes: Bytes::NONE, empty: Empty::Freely, ahead: Bytes::ALL };
    const BY_DATA: Self = Self { bytes: Bytes::ALL, empty: Empty::ByData, ahead: Bytes::ALL };

    const fn with(bytes: Bytes) -> Self {
        Self { bytes, empty: Empty::Never, ahead: Bytes::NONE }
    }

    /// The same first bytes, where what comes next has no say in whether it takes none.
    fn but(self, empty: Empty) -> Self {
        Self { empty, ahead: if empty == Empty::Never { Bytes::NONE } else { Bytes::ALL }, ..self }
    }

    /// The next bytes with which the node can match.
    pub const fn viable(&self) -> Bytes {
        self.bytes.or(self.ahead)
    }

    pub fn then(self, next: Self) -> Self {
        let bytes = self.bytes.or(self.ahead.and(next.bytes));
        Self { bytes, empty: self.empty.min(next.empty), ahead: self.ahead.and(next.ahead) }
    }

    fn or(self, other: Self) -> Self {
        Self {
            bytes: self.bytes.or(other.bytes),
            empty: self.empty.max(other.empty),
            ahead: self.ahead.or(other.ahead),
        }
    }
}

/// One for each node.
pub(crate) fn starts(tables: &Tables<'_>) -> Vec<Start> {
    fixpoint(tables, Start::NOTHING, |id, known| of(tables, id, known))
}

/// The bytes for which the one-byte number or bit field `id` lies in its range and in `lo..=hi`.
fn bytes_within(tables: &Tables<'_>, id: NodeId, (lo, hi): (i128, i128)) -> Option<Bytes> {
    let mut leaf = id;
    while let Node::Range { inner, .. } = *tables.node(leaf) {
        leaf = inner;
    }
    let (shift, count, signed) = match *tables.node(leaf) {
        Node::Leaf(Leaf::Int(int)) if int.width == 1 => (0, 8, int.signed),
        Node::Leaf(Leaf::Bits { container, shift, count, signed }) if container.width == 1 => {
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
    let constant = if let Role::Derived(expr) = item.role { tables.constant(expr) } else { None };
    let constant = constant.and_then(Cell::as_int);
    let narrows = constant.is_some() || matches!(tables.node(item.node), Node::Range { .. });
    let range = constant.map_or((i128::MIN, i128::MAX), |only| (only, only));
    narrows.then(|| bytes_within(tables, item.node, range)).flatten().unwrap_or(Bytes::ALL)
}

/// Some bytes with which a node is sure to match.
fn sure_starts(tables: &Tables<'_>, id: NodeId) -> Bytes {
    match *tables.node(id) {
        Node::Leaf(Leaf::Literal(text)) if text.len() == 1 => {
            Bytes::of(text.of(tables.pool).iter().copied())
        }
        Node::Leaf(leaf @ Leaf::Chars { min: ..=1, .. }) => {
            of_leaf(tables, leaf).bytes.and(Bytes::range(0, 127))
        }
        _ => Bytes::NONE,
    }
}

/// `inner` in a window of `size` bytes.
fn sized(tables: &Tables<'_>, size: ExprId, inner: Start) -> Start {
    match tables.constant_size(size) {
        Some(0) => Start::EMPTY,
        Some(_) => Start::with(inner.viable()),
        None if inner.empty == Empty::Never && inner.bytes != Bytes::NONE => {
            inner.but(Empty::ByData)
        }
        None => Start::BY_DATA,
    }
}

fn of_leaf(tables: &Tables<'_>, leaf: Leaf) -> Start {
    let digits = Bytes::range(b'0', b'9');
    match leaf {
        Leaf::Empty | Leaf::Warn(_) | Leaf::Bits { .. } => Start::EMPTY,
        Leaf::End | Leaf::Fail(_) => Start::NOTHING,
        Leaf::Int(_) | Leaf::Container(_) | Leaf::Float(_) | Leaf::Varint(_) => Start::ANY,
        Leaf::Digits(kind) if kind.radix > 10 => {
            Start::with(digits.or(Bytes::of(*b"abcdefABCDEF")))
        }
        Leaf::Digits(kind) if !kind.signed => Start::with(digits),
        Leaf::Digits(_) | Leaf::FloatText { .. } => Start::with(digits.or(Bytes::of(*b"-"))),
        Leaf::Literal(text) => text
            .of(tables.pool)
            .first()
            .map_or(Start::EMPTY, |&first| Start::with(Bytes::of([first]))),
        Leaf::Caseless(text) => text.of(tables.pool).first().map_or(Start::EMPTY, |first| {
            Start::with(Bytes::of([first.to_ascii_lowercase(), first.to_ascii_uppercase()]))
        }),
        Leaf::BitCode(_) | Leaf::Bcd(_) | Leaf::Deflate { .. } => Start::ANY,
        Leaf::Base64(_) | Leaf::Page(_) => Start::ANY.or(Start::EMPTY),
        Leaf::Newline { .. } => Start::with(Bytes::of(*b"\r\n")),
        Leaf::Bytes | Leaf::Text(_) | Leaf::Pad { align: true, .. } => Start::ANY.or(Start::EMPTY),
        Leaf::Echo(_) => Start::BY_DATA,
        Leaf::Pad { size, .. } | Leaf::BitRun { width: size, .. } => {
            sized(tables, size, Start::ANY)
        }
        Leaf::Chars { class, min, .. } => {
            let lead = |code| {
                char::from_u32(code).map_or(0xff, |c| c.encode_utf8(&mut [0; 4]).as_bytes()[0])
            };
            let leads =
                tables.class(class).iter().map(|&(lo, hi)| Bytes::range(lead(lo), lead(hi)));
            let empty = if min == 0 { Empty::Freely } else { Empty::Never };
            Start::with(leads.fold(Bytes::NONE, Bytes::or)).but(empty)
        }
    }
}

fn of_block(tables: &Tables<'_>, items: &[Item], known: &[Start]) -> Start {
    let start = items.iter().fold(Start::EMPTY, |all, item| all.then(known[item.node.index()]));
    let Some((first, rest)) = items.split_first().filter(|(first, _)| first.container == 0) else {
        return start;
    };
    let in_first_byte =
        [first].into_iter().chain(rest.iter().take_while(|item| item.container == 1));
    Start {
        bytes: in_first_byte.fold(start.bytes, |all, item| all.and(allowed_by(tables, item))),
        ..start
    }
}

fn of_repeat(tables: &Tables<'_>, repeat: &Repeat, known: &[Start]) -> Start {
    let mut items = known[repeat.item.index()];
    if let Some(separator) = repeat.separator.filter(|_| items.empty != Empty::Never) {
        items.bytes = items.bytes.or(known[separator.index()].bytes);
    }
    match repeat.count {
        Count::Free { min: 0, .. } if repeat.until.is_none() => items.or(Start::EMPTY),
        Count::Free { .. } => items,
        Count::Exactly(count) => match tables.constant_size(count) {
            Some(0) => Start::EMPTY,
            Some(_) => items,
            None => items.but(items.empty.max(Empty::ByData)),
        },
        Count::Prefixed(count) => known[count.index()].then(items.or(Start::EMPTY)),
    }
}

fn of(tables: &Tables<'_>, id: NodeId, known: &[Start]) -> Start {
    let part = |id: NodeId| known[id.index()];
    let any_branch = || tables.branches(id).map(part).fold(Start::NOTHING, Start::or);
    match *tables.node(id) {
        Node::Leaf(leaf) => of_leaf(tables, leaf),
        Node::Peek { inner, not: false, .. } => {
            Start { ahead: part(inner).viable(), ..Start::EMPTY }
        }
        Node::Peek { inner, .. } => {
            Start { ahead: Bytes::ALL.without(sure_starts(tables, inner)), ..Start::EMPTY }
        }
        Node::Window { window, inner } => match window {
            Window::Sized(size) => sized(tables, size, part(inner)),
            Window::Padded { size, .. } | Window::Filled { size, .. } => {
                sized(tables, size, Start::ANY)
            }
            Window::Prefixed(length) => part(length).then(Start::ANY.or(Start::EMPTY)),
            Window::Until { .. } | Window::Framed(_) => Start::ANY,
            Window::Bitstream { .. } => Start::ANY.but(part(inner).empty),
            // A source that gives no bytes leaves nothing for what needs some.
            Window::Via(via) if part(inner).empty == Empty::Never => {
                part(via.source).but(part(via.source).empty.min(Empty::ByData))
            }
            Window::Via(via) => part(via.source),
            Window::At(_) => Start::EMPTY,
            Window::Region { gaps: true, .. } => part(inner).then(Start::BY_DATA),
            Window::Region { .. } => part(inner),
            Window::Within(_) | Window::TextFile { .. } => Start::BY_DATA.or(part(inner)),
        },
        Node::Block { items, .. } => of_block(tables, items.of(tables.items), known),
        Node::Match { .. } if tables.branches(id).any(|arm| part(arm).empty != Empty::Freely) => {
            let start = any_branch();
            Start { empty: start.empty.min(Empty::ByData), ..start }
        }
        Node::Choice { .. } | Node::Match { .. } => any_branch(),
        Node::Repeat(repeat) => of_repeat(tables, &tables.repeats[repeat.index()], known),
        Node::Range { inner, .. } if part(inner).empty == Empty::Never => {
            bytes_within(tables, id, (i128::MIN, i128::MAX)).map_or(part(inner), Start::with)
        }
        Node::Enum { inner, labels, open: false } if matches!(tables.node(inner), Node::Leaf(Leaf::Int(int)) if int.width == 1) => {
            Start::with(Bytes::of(
                labels.of(tables.labels).iter().map(|label| label.stored.a as u8),
            ))
        }
        Node::Call { body: inner, .. }
        | Node::Bool(inner)
        | Node::Deeper(inner)
        | Node::Anchor(inner) => part(inner),
        Node::OrEnd(inner) | Node::Const { inner, .. } | Node::Skip { inner, .. } => part(inner),
        Node::Enum { inner, .. } | Node::Flags { inner, .. } | Node::Range { inner, .. } => {
            part(inner)
        }
        Node::Where { inner, .. } | Node::Map { inner, .. } | Node::Scaled { inner, .. } => {
            part(inner)
        }
    }
}
