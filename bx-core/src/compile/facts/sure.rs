//! What a proof knows of one node, and how that combines in choices and sequences.

use super::starts::Bytes;

/// When a node's printed bytes are sure to parse back to its value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Sure {
    pub never: bool,
    /// What must not follow it: one of these bytes, or one of the first set and then one of the second.
    pub not_before: Bytes,
    pub not_before_pair: (Bytes, Bytes),
    /// The bytes that its output can start with, and whether that can be empty.
    pub prints: Bytes,
    pub may_be_empty: bool,
}

impl Sure {
    /// Of a node that never prints.
    pub const NOTHING: Self = Self {
        never: false,
        not_before: Bytes::NONE,
        not_before_pair: (Bytes::NONE, Bytes::NONE),
        prints: Bytes::NONE,
        may_be_empty: false,
    };
    pub const EMPTY: Self = Self { may_be_empty: true, ..Self::NOTHING };

    pub const fn only_if(self, holds: bool) -> Self {
        Self { never: self.never || !holds, ..self }
    }

    pub const fn not_before(self, bytes: Bytes) -> Self {
        Self { not_before: self.not_before.or(bytes), ..self }
    }

    /// Whether it is sure whatever follows.
    pub fn is_always(self) -> bool {
        !self.never && self.not_before.or(self.not_before_pair.0) == Bytes::NONE
    }

    pub fn or(self, other: Self) -> Self {
        let (own, theirs) = (self.not_before_pair, other.not_before_pair);
        Self {
            never: self.never || other.never,
            not_before: self.not_before.or(other.not_before),
            not_before_pair: (own.0.or(theirs.0), own.1.or(theirs.1)),
            prints: self.prints.or(other.prints),
            may_be_empty: self.may_be_empty || other.may_be_empty,
        }
    }

    /// This and then `next`, which may be known to print just one byte.
    pub fn then(self, next: Self, is_one_byte: bool) -> Self {
        let meets = |bytes: Bytes| bytes.and(next.prints) != Bytes::NONE;
        let starts_pair = meets(self.not_before_pair.0);
        let both = if next.may_be_empty { next.or(self) } else { next };
        Self {
            prints: if self.may_be_empty { self.prints.or(next.prints) } else { self.prints },
            may_be_empty: self.may_be_empty && next.may_be_empty,
            ..both.not_before(if starts_pair { self.not_before_pair.1 } else { Bytes::NONE })
        }
        .only_if(!self.never && !meets(self.not_before) && (is_one_byte || !starts_pair))
    }
}
