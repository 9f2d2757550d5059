//! Which alternatives a value may suit, told from its kind and one number.
//!
//! That number, its *measure*, is an integer itself, the bytes of text, or the parts of a list or
//! record. Of `u8 | i16be | prefixed(u8, utf8)`, 300 suits only the second and text only the third.
//! An alternative that is passed over would have failed; one that is tried still may.

use crate::Encoding;
use crate::bytecode::fixed::{constant_range, constant_size};
use crate::program::{Collect, Count, Expr, Leaf, Node, NodeId, Shape, Tables, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use alloc::{vec, vec::Vec};

pub(super) const KINDS: usize = Kind::Tag as usize + 1;

/// What a value must be like to print as a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Suits {
    /// A bit for each.
    kinds: u16,
    lo: i64,
    hi: i64,
}

/// One beyond an `i64` counts as the nearest. That of other kinds means nothing.
#[inline(always)]
pub(super) const fn measure(value: Cell) -> i64 {
    match value.kind {
        Kind::Int if value.has(NEGATIVE) == (value.b >> 31 == 1) => value.bits() as i64,
        Kind::Int if value.has(NEGATIVE) => i64::MIN,
        Kind::Int => i64::MAX,
        _ if value.is_container() => value.a as i64,
        _ => value.b as i64,
    }
}

const fn has_measure(kind: usize) -> bool {
    kind == Kind::Int as usize
        || kind == Kind::Text as usize
        || kind == Kind::Bytes as usize
        || kind >= Kind::List as usize
}

impl Suits {
    const ANY: Self = Self { kinds: u16::MAX, lo: i64::MIN, hi: i64::MAX };
    const NOTHING: Self = Self { kinds: 0, lo: i64::MAX, hi: i64::MIN };

    fn of(kinds: &[Kind]) -> Self {
        Self { kinds: kinds.iter().fold(0, |all, &kind| all | 1 << kind as u8), ..Self::ANY }
    }

    /// The measures that suit, if a kind does.
    pub fn of_kind(self, kind: usize) -> Option<(i64, i64)> {
        let Self { lo, hi, .. } = if has_measure(kind) { self } else { Self::ANY };
        (self.kinds >> kind & 1 == 1).then_some((lo, hi))
    }

    fn is_only(self, kinds: &[Kind]) -> bool {
        self.kinds & !Self::of(kinds).kinds == 0
    }

    fn within(self, (lo, hi): (i128, i128)) -> Self {
        let [lo, hi] = [lo, hi].map(|bound| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64);
        Self { lo: self.lo.max(lo), hi: self.hi.min(hi), ..self }
    }

    fn or(self, other: Self) -> Self {
        Self {
            kinds: self.kinds | other.kinds,
            lo: self.lo.min(other.lo),
            hi: self.hi.max(other.hi),
        }
    }
}

/// What is known so far of what suits each node.
pub(super) struct Suiting(Vec<Option<Suits>>);

impl Suiting {
    pub fn new(p: &Tables<'_>) -> Self {
        Self(vec![None; p.nodes.len()])
    }

    pub fn of(&mut self, p: &Tables<'_>, id: NodeId) -> Suits {
        if let Some(known) = self.0[id.index()] {
            return known;
        }
        // A rule that hands its value to itself is taken to take anything.
        self.0[id.index()] = Some(Suits::ANY);
        let suits = deeper(|| self.find(p, id));
        *self.0[id.index()].insert(suits)
    }

    /// The sizes or counts that a node can write.
    fn lengths(&mut self, p: &Tables<'_>, id: NodeId) -> (i128, i128) {
        let suits = self.of(p, id);
        (suits.lo.into(), suits.hi.into())
    }

    fn find(&mut self, p: &Tables<'_>, id: NodeId) -> Suits {
        use Kind::{Big, Bool, Bytes, Dict, Float, Int, List, Record, Tag, Text};
        let exactly = |count: usize| (count as i128, count as i128);
        match *p.node(id) {
            Node::Leaf(Leaf::Int(_) | Leaf::Bits { .. } | Leaf::Varint(_)) => {
                Suits::of(&[Int]).within(p.int_range(id))
            }
            Node::Leaf(Leaf::Float(_)) => Suits::of(&[Int, Float]),
            Node::Leaf(Leaf::Digits(_)) => Suits::of(&[Int, Big]),
            Node::Leaf(Leaf::FloatText { .. }) => Suits::of(&[Int, Big, Float]),
            Node::Leaf(Leaf::Bytes) => Suits::of(&[Bytes]),
            Node::Leaf(Leaf::Text(_) | Leaf::Chars { .. }) => Suits::of(&[Text]),
            Node::Leaf(Leaf::Fail(_)) => Suits::NOTHING,
            Node::Bool(_) => Suits::of(&[Bool]),
            Node::Flags { .. } => Suits::of(&[Record, Dict]),
            Node::Enum { labels, .. }
                if labels.of(p.labels).iter().all(|it| it.text.kind == Text) =>
            {
                Suits::of(&[Text, Int])
            }
            Node::Const { value, .. } => match *p.expr(value) {
                Expr::Const(only) if has_measure(only.kind as usize) => {
                    Suits::of(&[only.kind]).within((measure(only).into(), measure(only).into()))
                }
                Expr::Const(only) if !only.is_unknown() => Suits::of(&[only.kind]),
                Expr::Build(List, items) => Suits::of(&[List]).within(exactly(items.len())),
                _ => Suits::ANY,
            },
            Node::Block { shape: Shape::Record(fields), .. } => {
                Suits::of(&[Record, Dict]).within(exactly(fields.into()))
            }
            Node::Block { shape: Shape::Pair, .. } => Suits::of(&[Record, Dict]),
            Node::Block { shape: Shape::Tag, .. } => Suits::of(&[Tag]),
            Node::Repeat(repeat) => {
                let Some(repeat) = p.repeat(repeat) else { return Suits::ANY };
                let kinds = match repeat.collect {
                    Collect::List => Suits::of(&[List]),
                    Collect::Dict => Suits::of(&[Dict, Record]),
                    other => return Suits::of(&[other.kind()]),
                };
                match repeat.count {
                    Count::Free { min, max } => kinds.within((min.into(), max.into())),
                    Count::Exactly(count) => {
                        constant_size(p, count).map_or(kinds, |it| kinds.within(exactly(it)))
                    }
                    Count::Prefixed(count) => kinds.within(self.lengths(p, count)),
                }
            }
            Node::Window { window, inner } => {
                let (suits, leaf) = (self.of(p, inner), p.node(inner));
                match (window, leaf) {
                    (
                        Window::Prefixed(size),
                        Node::Leaf(Leaf::Bytes | Leaf::Text(Encoding::Utf8)),
                    ) => suits.within(self.lengths(p, size)),
                    (Window::Sized(_) | Window::Prefixed(_) | Window::Until { .. }, _) => suits,
                    (Window::Padded { .. } | Window::Filled { .. } | Window::Within(_), _) => suits,
                    _ => Suits::ANY,
                }
            }
            Node::Range { inner, lo, hi } => match (self.of(p, inner), constant_range(p, lo, hi)) {
                (suits, Some(range)) if suits.is_only(&[Int, Big, Float]) => suits.within(range),
                (suits, _) => suits,
            },
            Node::Choice { .. } | Node::Match { .. } => {
                p.branches(id).fold(Suits::NOTHING, |any, branch| any.or(self.of(p, branch)))
            }
            Node::Call { body: inner, .. } | Node::Deeper(inner) | Node::Where { inner, .. } => {
                self.of(p, inner)
            }
            Node::Block { shape: Shape::Return, .. } => {
                p.carrier(id).map_or(Suits::ANY, |field| self.of(p, field))
            }
            _ => Suits::ANY,
        }
    }
}
