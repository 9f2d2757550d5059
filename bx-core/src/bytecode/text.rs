//! Scanning and checking text.

use super::assemble::inlined;
use crate::Encoding;
use crate::program::{ClassId, Count, Leaf, Node, NodeId, Repeat, Tables};
use crate::value::cell::Kind;
use alloc::boxed::Box;

/// A set of characters, with a table for those of one byte.
#[derive(Clone, Debug)]
pub(super) struct Class {
    ascii: [bool; 256],
    id: ClassId,
}

impl Class {
    pub fn new(p: &Tables<'_>, id: ClassId) -> Box<Self> {
        let mut ascii = [false; 256];
        for &(lo, hi) in p.class(id).iter().filter(|range| range.0 < 128) {
            ascii[lo as usize..=hi.min(127) as usize].fill(true);
        }
        Box::new(Self { ascii, id })
    }

    /// If a repetition joins pieces of which a run of a class is the first choice, that class.
    /// Most texts are then one such piece.
    pub fn of_pieces(p: &Tables<'_>, repeat: &Repeat) -> Option<Box<Self>> {
        let Count::Free { min: ..=1, max: 1.. } = repeat.count else { return None };
        let mut first = inlined(p, repeat.item);
        if let Node::Choice { .. } = p.node(first) {
            first = inlined(p, p.branches(first).next()?);
        }
        let Node::Leaf(Leaf::Chars { class, min: 1, max: u32::MAX }) = *p.node(first) else {
            return None;
        };
        let is_plain = repeat.separator.is_none() && repeat.it.is_none() && repeat.state.is_none();
        (is_plain && repeat.collect.kind() == Kind::Text).then(|| Self::new(p, class))
    }

    /// Whether it has a character of one byte; none if the byte starts a longer one.
    #[inline(always)]
    pub fn has_ascii(&self, byte: u8) -> Option<bool> {
        byte.is_ascii().then(|| self.ascii[usize::from(byte)])
    }

    /// How many bytes at the front of `text` are characters of the class.
    #[inline(always)]
    pub fn scan(&self, p: &Tables<'_>, text: &[u8]) -> usize {
        let mut len = 0;
        while let Some(&byte) = text.get(len) {
            if !self.ascii[usize::from(byte)] {
                return if byte < 0x80 { len } else { len + self.scan_any(p, &text[len..]) };
            }
            len += 1;
        }
        len
    }

    #[inline(never)]
    fn scan_any(&self, p: &Tables<'_>, text: &[u8]) -> usize {
        p.class_prefix(self.id, text, usize::MAX).1
    }
}

/// A node that is all the bytes of its window.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Content {
    Bytes,
    Text(Encoding),
}

impl Content {
    pub fn of(p: &Tables<'_>, id: NodeId) -> Option<Self> {
        match *p.node(inlined(p, id)) {
            Node::Leaf(Leaf::Bytes) => Some(Self::Bytes),
            Node::Leaf(Leaf::Text(encoding)) if encoding.extends_ascii() => {
                Some(Self::Text(encoding))
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub const fn kind(self) -> Kind {
        if matches!(self, Self::Bytes) { Kind::Bytes } else { Kind::Text }
    }

    /// Whether `bytes` are its value as they stand.
    #[inline(always)]
    pub fn borrows(self, bytes: &[u8]) -> bool {
        match self {
            Self::Bytes => true,
            Self::Text(encoding) => encoding.borrows(bytes),
        }
    }

    /// Whether other bytes have no value at all.
    #[inline(always)]
    pub const fn only_borrows(self) -> bool {
        matches!(self, Self::Bytes | Self::Text(Encoding::Utf8 | Encoding::Ascii))
    }
}
