//! Which alternatives a value may suit, told from its kind and one number.
//!
//! That number, its *measure*, is an integer itself, the bytes of text, or the parts of a list or
//! record. Of `u8 | i16be | prefixed(u8, utf8)`, 300 suits only the second and text only the third.
//! An alternative that is passed over would have failed; one that is tried still may.

use crate::Encoding;
use crate::bytecode::assemble::Address;
use crate::bytecode::fixed::{constant_range, constant_size};
use crate::program::{Collect, Count, Leaf, Node, NodeId, Shape, Tables, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use alloc::{vec, vec::Vec};

pub(super) const KINDS: usize = 16;

/// What a value must be like to print as a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Suits {
    /// A bit for each.
    kinds: u16,
    lo: i64,
    hi: i64,
}

/// One beyond an `i64` counts as the nearest. Other kinds have none.
#[inline(always)]
fn measure(value: Cell) -> Option<i64> {
    match value.kind {
        Kind::Int if value.has(NEGATIVE) == (value.b >> 31 == 1) => Some(value.bits() as i64),
        Kind::Int => Some(if value.has(NEGATIVE) { i64::MIN } else { i64::MAX }),
        Kind::Text | Kind::Bytes => Some(value.b.into()),
        _ => value.is_container().then_some(value.a.into()),
    }
}

impl Suits {
    const ANY: Self = Self { kinds: u16::MAX, lo: i64::MIN, hi: i64::MAX };
    const NOTHING: Self = Self { kinds: 0, lo: i64::MAX, hi: i64::MIN };

    fn of(kinds: &[Kind]) -> Self {
        Self { kinds: kinds.iter().fold(0, |all, &kind| all | 1 << kind as u8), ..Self::ANY }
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
            Node::Const { value, .. } => match p.constant(value).filter(|it| !it.is_unknown()) {
                Some(only) => measure(only).map_or(Suits::of(&[only.kind]), |it| {
                    Suits::of(&[only.kind]).within((it.into(), it.into()))
                }),
                None => Suits::ANY,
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

#[derive(Clone, Copy, Debug)]
pub(in crate::bytecode) struct Candidate {
    lo: i64,
    hi: i64,
    pub code: Address,
}

/// The alternatives for each kind of value, one kind after another.
#[derive(Clone, Debug, Default)]
pub(in crate::bytecode) struct Choice {
    pub candidates: Vec<Candidate>,
    /// Where those of each kind start and end.
    by_kind: [(u32, u32); KINDS],
}

impl Choice {
    pub(super) fn new(alternatives: &[(Suits, Address)]) -> Self {
        let mut this = Self::default();
        for (kind, rows) in this.by_kind.iter_mut().enumerate().take(Kind::Tag as usize + 1) {
            let start = this.candidates.len() as u32;
            let suited = alternatives.iter().filter(|(suits, _)| suits.kinds >> kind & 1 == 1);
            this.candidates.extend(suited.map(|&(Suits { lo, hi, .. }, code)| Candidate {
                lo,
                hi,
                code,
            }));
            *rows = (start, this.candidates.len() as u32);
        }
        this
    }

    /// The alternative for each kind, or else `none`, if no kind has two.
    pub fn only(&self, none: Address) -> Option<[Address; KINDS]> {
        let code =
            |(start, end)| if start < end { self.candidates[start as usize].code } else { none };
        self.by_kind.iter().all(|(start, end)| end - start < 2).then(|| self.by_kind.map(code))
    }

    /// The first candidate from `from` on that may suit `value`: its code, and the number after its own.
    #[inline(always)]
    pub fn next(&self, value: Cell, from: u32) -> Option<(Address, u32)> {
        let ((start, end), measure) = (self.by_kind[value.kind as usize], measure(value));
        let start = start.max(from);
        let candidates = self.candidates.get(start as usize..end as usize)?;
        let suits =
            |it: &Candidate| measure.is_none_or(|measure| it.lo <= measure && measure <= it.hi);
        let at = candidates.iter().position(suits)?;
        Some((candidates[at].code, start + at as u32 + 1))
    }
}
