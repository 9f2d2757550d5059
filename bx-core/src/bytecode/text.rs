//! Scanning and checking text.

use super::routines::inlined;
use crate::Encoding;
use crate::program::{ClassId, Count, Leaf, Node, NodeId, Repeat, Tables};
use crate::value::cell::Kind;

const ONES: u128 = u128::MAX / 255;

/// For each length up to 16, the bits of so many bytes.
static MASKS: [u128; 17] = {
    let (mut masks, mut len) = ([0; 17], 1);
    while len <= 16 {
        masks[len] = u128::MAX >> (128 - 8 * len);
        len += 1;
    }
    masks
};

/// The top bit of the first byte of `word` that is `byte`, and perhaps of later ones.
#[inline(always)]
const fn matches(word: u128, byte: u8) -> u128 {
    let others = word ^ (ONES * byte as u128);
    others.wrapping_sub(ONES) & !others & (ONES << 7)
}

/// Some bytes, with all that follows them in their source.
///
/// Most texts are short. Reading past their end lets one step do what would take a loop, whose
/// length the processor cannot predict.
#[derive(Clone, Copy)]
pub(super) struct Text<'a> {
    onward: &'a [u8],
    pub len: usize,
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn at(source: &'a [u8], start: usize, len: usize) -> Self {
        Self { onward: source.get(start..).unwrap_or_default(), len }
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.onward.get(..self.len).unwrap_or_default()
    }

    #[inline(always)]
    pub const fn front(self, len: usize) -> Self {
        Self { len, ..self }
    }

    /// Sixteen bytes that start with all of it, and which bits of them are its own.
    #[inline(always)]
    pub fn short(self) -> Option<(u128, u128)> {
        Some((u128::from_le_bytes(*self.onward.first_chunk()?), *MASKS.get(self.len)?))
    }

    /// Its first sixteen bytes, with zeros for those that it lacks.
    #[inline(always)]
    pub fn word(self) -> u128 {
        match self.onward.first_chunk() {
            Some(&bytes) => u128::from_le_bytes(bytes) & MASKS[self.len.min(16)],
            None => padded(self.bytes()),
        }
    }

    /// Whether it is short, and ASCII.
    #[inline(always)]
    pub fn is_short_ascii(self) -> bool {
        self.short().is_some_and(|(all, own)| all & own & ONES << 7 == 0)
    }

    /// The place of the first `byte`, if that is among the first sixteen.
    #[inline(always)]
    pub fn find_near(self, byte: u8) -> Option<usize> {
        let found = matches(u128::from_le_bytes(*self.onward.first_chunk()?), byte);
        Some(found.trailing_zeros() as usize / 8).filter(|&at| at < self.len.min(16))
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        self.short()
            .map_or_else(|| self.bytes().is_ascii(), |(all, own)| all & own & ONES << 7 == 0)
    }

    #[inline(always)]
    pub fn find(self, byte: u8) -> Option<usize> {
        self.find_near(byte).or_else(|| memchr::memchr(byte, self.bytes()))
    }

    #[inline(always)]
    pub fn contains(self, byte: u8) -> bool {
        match self.short() {
            Some((all, own)) => matches(all, byte) & own != 0,
            None => memchr::memchr(byte, self.bytes()).is_some(),
        }
    }
}

#[cold]
fn padded(bytes: &[u8]) -> u128 {
    bytes.iter().rev().fold(0, |word, &byte| word << 8 | u128::from(byte))
}

/// A constant text, which is quick to compare with.
#[derive(Clone, Debug)]
pub(super) struct Known {
    word: u128,
    mask: u128,
    bytes: alloc::boxed::Box<[u8]>,
}

impl Known {
    pub fn new(bytes: &[u8]) -> Self {
        Self {
            word: Text::at(bytes, 0, bytes.len()).word(),
            mask: MASKS[bytes.len().min(16)],
            bytes: bytes.into(),
        }
    }

    #[inline(always)]
    pub fn is(&self, text: Text<'_>) -> bool {
        text.len == self.bytes.len()
            && match text.onward.first_chunk() {
                Some(&front) if text.len <= 16 => {
                    u128::from_le_bytes(front) & self.mask == self.word
                }
                _ => self.is_long(text.bytes()),
            }
    }

    /// Whether it is short, and plainly the `len` bytes at `start` of `source`.
    #[inline(always)]
    pub fn is_short(&self, source: &[u8], start: usize, len: usize) -> bool {
        let front = source.get(start..start.wrapping_add(16)).and_then(<[u8]>::first_chunk);
        len == self.bytes.len()
            && len <= 16
            && front.is_some_and(|&front| u128::from_le_bytes(front) & self.mask == self.word)
    }

    #[cold]
    #[inline(never)]
    fn is_long(&self, bytes: &[u8]) -> bool {
        *bytes == *self.bytes
    }
}

/// A set of characters, with a table for those of one byte.
#[derive(Clone, Debug)]
pub(super) struct Class {
    ascii: [bool; 256],
    id: ClassId,
}

impl Class {
    pub fn new(p: &Tables<'_>, id: ClassId) -> Self {
        let mut ascii = [false; 256];
        for &(lo, hi) in p.class(id).iter().filter(|range| range.0 < 128) {
            ascii[lo as usize..=hi.min(127) as usize].fill(true);
        }
        Self { ascii, id }
    }

    /// If a repetition joins pieces of which a run of a class is the first choice, that class.
    /// Most texts are then one such piece.
    pub fn of_pieces(p: &Tables<'_>, repeat: &Repeat) -> Option<Self> {
        let Count::Free { min: ..=1, max: u32::MAX } = repeat.count else { return None };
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

    /// How many characters at the front of `text` are of the class, up to `max`, and their bytes.
    #[inline(always)]
    pub fn count(&self, p: &Tables<'_>, text: &[u8], max: u32) -> (usize, usize) {
        match text.first() {
            Some(&byte) if max == 1 && byte < 0x80 => {
                (self.ascii[usize::from(byte)].into(), self.ascii[usize::from(byte)].into())
            }
            _ => p.class_prefix(self.id, text, max as usize),
        }
    }

    /// How many bytes at the front of `text` are characters of the class.
    #[inline(always)]
    pub fn scan(&self, p: &Tables<'_>, text: &[u8]) -> usize {
        let len = text.iter().position(|&byte| !self.ascii[usize::from(byte)]);
        match len {
            Some(len) if text[len] >= 0x80 => len + self.scan_any(p, &text[len..]),
            _ => len.unwrap_or(text.len()),
        }
    }

    /// The same, if a character of one byte ends them.
    #[inline(always)]
    pub fn scan_ascii(&self, text: &[u8]) -> Option<(usize, u8)> {
        let (len, &next) =
            text.iter().enumerate().find(|&(_, &byte)| !self.ascii[usize::from(byte)])?;
        next.is_ascii().then_some((len, next))
    }

    /// Whether all of `text` is ASCII characters of the class.
    #[inline(always)]
    pub fn has_all(&self, text: &[u8]) -> bool {
        text.iter().fold(true, |all, &byte| all & self.ascii[usize::from(byte)])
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
    Utf8,
    Ascii,
    /// Text in another encoding, in which ASCII stands for itself.
    Other,
}

impl Content {
    pub fn of(p: &Tables<'_>, id: NodeId) -> Option<Self> {
        match *p.node(inlined(p, id)) {
            Node::Leaf(Leaf::Bytes) => Some(Self::Bytes),
            Node::Leaf(Leaf::Text(Encoding::Utf8)) => Some(Self::Utf8),
            Node::Leaf(Leaf::Text(Encoding::Ascii)) => Some(Self::Ascii),
            Node::Leaf(Leaf::Text(encoding)) if encoding.extends_ascii() => Some(Self::Other),
            _ => None,
        }
    }

    #[inline(always)]
    pub const fn kind(self) -> Kind {
        if matches!(self, Self::Bytes) { Kind::Bytes } else { Kind::Text }
    }

    /// Whether these bytes of a file are its value as they stand.
    #[inline(always)]
    pub fn reads(self, text: Text<'_>) -> bool {
        self == Self::Bytes
            || text.is_ascii()
            || self == Self::Utf8 && core::str::from_utf8(text.bytes()).is_ok()
    }

    /// Whether a value of its kind is written as it stands.
    #[inline(always)]
    pub fn writes(self, text: Text<'_>) -> bool {
        matches!(self, Self::Bytes | Self::Utf8) || text.is_ascii()
    }
}
