//! What the first few bytes of a node must be, where its first byte alone says too little.
//!
//! `{ varint, "A", u8 in 0..=9 }` opens with a varint, an `A`, and a byte below ten. As with
//! `starts`, the sets may be too large but not too small.

use super::starts::{Bytes, Start};
use crate::program::{Leaf, Node, NodeId, Tables};
use arrayvec::ArrayVec;

/// The most pieces of an opening, and the most nodes that are looked at for it.
const MAX_PIECES: usize = 6;
const BUDGET: usize = 48;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Byte(Bytes),
    Varint,
}

impl Piece {
    /// The bytes after it, unless they end within it.
    #[inline(always)]
    pub fn after<'a>(&self, bytes: &'a [u8]) -> Option<&'a [u8]> {
        match self {
            Self::Byte(_) => bytes.get(1..),
            Self::Varint => bytes.get(bytes.iter().position(|&byte| byte < 0x80)? + 1..),
        }
    }

    const fn is_like(&self, other: &Self) -> bool {
        matches!((self, other), (Self::Byte(_), Self::Byte(_)) | (Self::Varint, Self::Varint))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Opening {
    pieces: ArrayVec<Piece, MAX_PIECES>,
    /// What the byte after those can be.
    next: Bytes,
}

impl Opening {
    const ANY: Self = Self { pieces: ArrayVec::new_const(), next: Bytes::ALL };

    pub fn of(p: &Tables<'_>, starts: &[Start], id: NodeId) -> Self {
        let mut opening = Self::ANY;
        Search { p, starts, budget: BUDGET }.add(&mut opening, id);
        opening
    }

    pub fn pieces(&self) -> &[Piece] {
        &self.pieces
    }

    /// The bytes that it can have after pieces like these.
    pub fn after(&self, before: &[Piece]) -> Bytes {
        let is_alike = self.pieces.len() >= before.len()
            && before.iter().zip(&self.pieces).all(|(other, own)| own.is_like(other));
        match self.pieces.get(before.len()) {
            None if is_alike => self.next,
            Some(&Piece::Byte(bytes)) if is_alike => bytes,
            _ => Bytes::ALL,
        }
    }

    /// Whether it cannot match what starts with `bytes`.
    #[inline]
    pub fn rules_out(&self, mut bytes: &[u8]) -> bool {
        for piece in &self.pieces {
            match (piece, bytes.first()) {
                (Piece::Byte(set), Some(&byte)) if !set.contains(byte) => return true,
                _ => bytes = piece.after(bytes).unwrap_or_default(),
            }
        }
        bytes.first().is_some_and(|&byte| !self.next.contains(byte))
    }

    /// Says whether there was room.
    fn push(&mut self, piece: Piece) -> bool {
        let piece =
            if let Piece::Byte(bytes) = piece { Piece::Byte(bytes.and(self.next)) } else { piece };
        self.pieces.try_push(piece).map(|()| self.next = Bytes::ALL).is_ok()
    }

    /// What opens either.
    fn or(&self, other: &Self) -> Self {
        let both = |pair: (&Piece, &Piece)| match pair {
            (Piece::Byte(own), Piece::Byte(other)) => Some(Piece::Byte(own.or(*other))),
            (Piece::Varint, Piece::Varint) => Some(Piece::Varint),
            _ => None,
        };
        let pieces: ArrayVec<_, _> =
            self.pieces.iter().zip(&other.pieces).map_while(both).collect();
        Self { next: self.after(&pieces).or(other.after(&pieces)), pieces }
    }
}

struct Search<'a> {
    p: &'a Tables<'a>,
    starts: &'a [Start],
    budget: usize,
}

impl Search<'_> {
    /// Adds the pieces of a node, and says whether they are all of it.
    fn add(&mut self, to: &mut Opening, id: NodeId) -> bool {
        to.next = to.next.and(self.starts[id.index()].viable());
        let Some(budget) = self.budget.checked_sub(1) else { return false };
        let p = self.p;
        self.budget = budget;
        match *p.node(id) {
            Node::Leaf(Leaf::Empty | Leaf::Warn(_) | Leaf::Bits { .. }) | Node::Peek { .. } => true,
            Node::Leaf(Leaf::Literal(text)) => {
                text.of(p.pool).iter().all(|&byte| to.push(Piece::Byte(Bytes::of([byte]))))
            }
            Node::Leaf(Leaf::Int(int) | Leaf::Float(int) | Leaf::Container(int)) => {
                (0..int.width).all(|_| to.push(Piece::Byte(Bytes::ALL)))
            }
            Node::Leaf(Leaf::Varint(_)) => to.push(Piece::Varint),
            Node::Block { items, .. } => {
                items.of(p.items).iter().all(|item| self.add(to, item.node))
            }
            Node::Choice { .. } | Node::Match { .. } => self.add_any(to, id),
            Node::Call { body: inner, .. }
            | Node::Bool(inner)
            | Node::Deeper(inner)
            | Node::Anchor(inner) => self.add(to, inner),
            Node::Const { inner, .. }
            | Node::Enum { inner, .. }
            | Node::Flags { inner, .. }
            | Node::Skip { inner, .. } => self.add(to, inner),
            Node::Range { inner, .. }
            | Node::Where { inner, .. }
            | Node::Map { inner, .. }
            | Node::Scaled { inner, .. } => self.add(to, inner),
            Node::Leaf(_) | Node::Window { .. } | Node::Repeat(_) | Node::OrEnd(_) => false,
        }
    }

    fn add_any(&mut self, to: &mut Opening, id: NodeId) -> bool {
        let (mut any, mut is_whole) = (None::<Opening>, true);
        for branch in self.p.branches(id) {
            let mut own = to.clone();
            is_whole &= self.add(&mut own, branch);
            let both = any.as_ref().map_or_else(|| own.clone(), |any| any.or(&own));
            is_whole &= [any.as_ref().unwrap_or(&own), &own]
                .iter()
                .all(|it| it.pieces.len() == both.pieces.len());
            any = Some(both);
        }
        any.map(|any| *to = any).is_some() && is_whole
    }
}
