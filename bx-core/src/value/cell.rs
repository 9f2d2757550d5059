//! The twelve bytes that hold one node of a value.
//!
//! A value is a run of cells in prefix order. On that tape a container's cell counts the cells
//! beneath it, so a subtree can be skipped or moved. Taken off the tape it becomes a *link*, which
//! points at its first child instead. A link can go back on a tape, and shares the subtree.

/// What a cell holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Kind {
    /// No value yet, such as a size while its body is being printed.
    #[default]
    Unknown,
    Null,
    /// `a` is 0 or 1.
    Bool,
    /// `a` and `b` are the low and high halves of 64 bits; `NEGATIVE` subtracts 2^64.
    Int,
    /// `a` and `b` are the halves of an `f64`.
    Float,
    /// UTF-8: `b` bytes from offset `a` of the cell's source.
    Text,
    Bytes,
    /// An integer too large for `Int`, as decimal text with no leading zeros.
    Big,
    /// `a` children.
    List,
    /// Children with names.
    Record,
    /// Children that are records of a `KEY` and a `VALUE`.
    Dict,
    /// A `TAG` and a `VALUE`.
    Tag,
}

/// A field's name: its number in the table that ends the pool. 0 is no name.
///
/// The table runs backwards from the end, with four bytes a name: its length, and how far before
/// the end of the pool its text starts.
pub type Name = u16;

/// The names that every pool has first, so that they mean the same in all.
#[cfg(feature = "alloc")]
pub(crate) const COMMON_NAMES: [&str; 5] = ["", "key", "value", "tag", "_"];
pub(crate) const KEY: Name = 1;
pub(crate) const VALUE: Name = 2;
pub(crate) const TAG: Name = 3;
pub(crate) const OTHER_BITS: Name = 4;

/// A pool of those names alone.
pub(crate) const COMMON_POOL: &[u8] =
    b"keyvaluetag_\x01\x15\0\0\x03\x18\0\0\x05\x1d\0\0\x03\x20\0\0\0\x20\0\0";

/// Ends `pool` with `names`, each of at most 255 bytes.
#[cfg(feature = "alloc")]
pub(crate) fn append_names(pool: &mut alloc::vec::Vec<u8>, names: &[&str]) {
    pool.extend(names.iter().flat_map(|name| name.bytes()));
    let mut distance = names.len() * 4;
    for name in names.iter().rev() {
        distance += name.len();
        pool.extend(((distance << 8 | name.len()) as u32).to_le_bytes());
    }
}

/// Text lies in the input, or with these flags in the scratch buffer or the program's pool.
pub(crate) const SCRATCH: u8 = 16;
pub(crate) const POOL: u8 = 2;
// A container with `SCRATCH` is packed: its `a` children lie in that buffer, from byte `b`.
/// It belongs to the value given to an operation, not to that operation's workspace.
pub(crate) const GIVEN: u8 = 4;
pub(crate) const LINK: u8 = 8;
/// As the lowest bit of a cell's head, it takes a carry from the arithmetic on its number.
pub(crate) const NEGATIVE: u8 = 1;
/// A float was read from two or four bytes, which is how a NaN's payload is spelled.
pub(crate) const HALF: u8 = 32;
pub(crate) const SINGLE: u8 = 64;
/// Both mean that it was read from a scaled integer.
pub(crate) const STEPPED: u8 = HALF | SINGLE;
/// An edited list or dict, whose children carry their old positions in place of names.
pub(crate) const EDITED: u8 = 128;
/// A float is a tie between two narrower ones, and the decimal that it was read from is a little
/// larger or smaller in magnitude. Strings and containers have other uses for these bits.
pub(crate) const LARGER: u8 = EDITED;
pub(crate) const SMALLER: u8 = POOL;

/// One node of a value.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Cell {
    // A copy moves eight bytes and then four. Reading a number across those would stall.
    pub a: u32,
    pub b: u32,
    pub flags: u8,
    pub kind: Kind,
    pub name: Name,
}

impl Cell {
    pub(crate) const UNKNOWN: Self = Self::new(Kind::Unknown, 0, 0, 0);
    pub(crate) const NULL: Self = Self::new(Kind::Null, 0, 0, 0);

    #[inline(always)]
    pub(crate) const fn new(kind: Kind, flags: u8, a: usize, b: usize) -> Self {
        Self { kind, flags, name: 0, a: a as u32, b: b as u32 }
    }

    #[inline(always)]
    const fn from_bits(kind: Kind, flags: u8, bits: u64) -> Self {
        Self { kind, flags, name: 0, a: bits as u32, b: (bits >> 32) as u32 }
    }

    #[inline(always)]
    pub(crate) const fn bool(value: bool) -> Self {
        Self::from_bits(Kind::Bool, 0, value as u64)
    }

    /// The integer with these bits, in two's complement if `signed`.
    #[inline(always)]
    pub(crate) const fn word(bits: u64, signed: bool) -> Self {
        Self::from_bits(Kind::Int, (signed as u8 & (bits >> 63) as u8) * NEGATIVE, bits)
    }

    #[inline(always)]
    pub(crate) const fn count(count: usize) -> Self {
        Self::word(count as u64, false)
    }

    /// The integer `value`, if it lies in `-2^64..2^64`.
    #[inline]
    pub(crate) const fn int(value: i128) -> Option<Self> {
        match value >> 64 {
            0 => Some(Self::from_bits(Kind::Int, 0, value as u64)),
            -1 => Some(Self::from_bits(Kind::Int, NEGATIVE, value as u64)),
            _ => None,
        }
    }

    /// The float with these `f64` bits, read from `width` bytes.
    #[inline(always)]
    pub(crate) const fn float(bits: u64, width: u8) -> Self {
        Self::from_bits(Kind::Float, (width & 6) << 4, bits)
    }

    #[inline(always)]
    pub(crate) const fn named(self, name: Name) -> Self {
        Self { name, ..self }
    }

    #[inline(always)]
    pub(crate) const fn with(self, flags: u8) -> Self {
        Self { flags: self.flags | flags, ..self }
    }

    #[inline(always)]
    pub(crate) const fn has(self, flag: u8) -> bool {
        self.flags & flag != 0
    }

    /// Its flags, kind and name, to compare at once.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(crate) const fn head(&self) -> u32 {
        self.flags as u32 | (self.kind as u32) << 8 | (self.name as u32) << 16
    }

    #[inline(always)]
    pub(crate) const fn bits(self) -> u64 {
        (self.b as u64) << 32 | self.a as u64
    }

    #[inline(always)]
    pub(crate) const fn as_int(self) -> Option<i128> {
        match self.kind {
            Kind::Int => Some(self.bits() as i128 - ((self.has(NEGATIVE) as i128) << 64)),
            _ => None,
        }
    }

    /// The float that this number is exactly.
    pub(crate) fn as_float(self) -> Option<f64> {
        match self.as_int() {
            Some(int) => Some(int as f64).filter(|&float| float as i128 == int),
            None => (self.kind == Kind::Float).then(|| f64::from_bits(self.bits())),
        }
    }

    /// The bits of the float of `width` bytes that is nearest to this number, rounded once.
    pub(crate) fn narrow(self, width: u8) -> Option<u64> {
        let step = i64::from(self.has(LARGER)) - i64::from(self.has(SMALLER));
        let wide = self.as_float()?.to_bits();
        crate::wire::float::narrow(
            wide.wrapping_add_signed(if width < 8 { step } else { 0 }),
            width,
        )
    }

    #[inline(always)]
    pub(crate) const fn is_unknown(self) -> bool {
        matches!(self.kind, Kind::Unknown)
    }

    /// Whether it stands for a part that was passed over: see `context/selection.rs`.
    #[inline(always)]
    pub(crate) const fn is_unread(self) -> bool {
        cfg!(feature = "alloc") && matches!(self.kind, Kind::Null) && self.bits() != 0
    }

    /// An unknown value that is expected to turn out as this one. Only an integer is remembered.
    pub(crate) const fn assumed(self) -> Self {
        Self { kind: Kind::Unknown, name: 1 + matches!(self.kind, Kind::Int) as Name, ..self }
    }

    pub(crate) const fn is_assumed(self) -> bool {
        self.is_unknown() && self.name != 0
    }

    /// The integer that it is assumed to be, or else itself.
    pub(crate) const fn as_assumed(self) -> Self {
        if self.is_unknown() && self.name == 2 {
            Self { kind: Kind::Int, name: 0, ..self }
        } else {
            self
        }
    }

    #[inline(always)]
    pub(crate) const fn is_container(self) -> bool {
        self.kind as u8 >= Kind::List as u8
    }

    #[inline(always)]
    pub(crate) const fn is_packed(self) -> bool {
        self.is_container() && self.has(SCRATCH)
    }

    /// Whether `a` and `b` say where its bytes lie.
    #[inline(always)]
    pub(crate) const fn has_bytes(self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Bytes | Kind::Big)
    }

    pub(crate) const SIZE: usize = 12;

    pub(crate) fn to_bytes(self) -> [u8; Self::SIZE] {
        let ([n0, n1], [a0, a1, a2, a3], [b0, b1, b2, b3]) =
            (self.name.to_ne_bytes(), self.a.to_ne_bytes(), self.b.to_ne_bytes());
        [self.flags, self.kind as u8, n0, n1, a0, a1, a2, a3, b0, b1, b2, b3]
    }

    pub(crate) fn from_bytes(bytes: [u8; Self::SIZE]) -> Self {
        use Kind::*;
        const KINDS: [Kind; 12] =
            [Unknown, Null, Bool, Int, Float, Text, Bytes, Big, List, Record, Dict, Tag];
        let [flags, kind, n0, n1, a0, a1, a2, a3, b0, b1, b2, b3] = bytes;
        let (a, b) = (u32::from_ne_bytes([a0, a1, a2, a3]), u32::from_ne_bytes([b0, b1, b2, b3]));
        Self {
            flags,
            kind: KINDS.get(usize::from(kind)).copied().unwrap_or_default(),
            name: Name::from_ne_bytes([n0, n1]),
            a,
            b,
        }
    }

    /// Whether it holds text or bytes.
    #[inline(always)]
    pub(crate) const fn is_string(self) -> bool {
        matches!(self.kind, Kind::Text | Kind::Bytes)
    }

    /// The `len` bytes from `start` of this text or these bytes.
    #[inline]
    pub(crate) const fn slice(self, start: usize, len: usize) -> Self {
        Self::new(self.kind, self.flags, self.a as usize + start, len)
    }

    /// This cell, taken off the tape at `index`, and the index after its subtree.
    #[inline(always)]
    pub(crate) const fn lift(self, index: usize) -> (Self, usize) {
        if self.is_container() && !self.has(LINK) {
            (Self { b: index as u32 + 1, ..self.with(LINK) }, index + 1 + self.b as usize)
        } else {
            (self, index + 1)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_is_twelve_bytes() {
        assert_eq!(size_of::<Cell>(), 12);
    }

    #[test]
    #[cfg(feature = "alloc")]
    fn the_common_pool_has_the_common_names() {
        let mut pool = alloc::vec::Vec::new();
        append_names(&mut pool, &COMMON_NAMES);
        assert_eq!(pool, COMMON_POOL);
    }

    #[test]
    fn integers_have_sixty_five_bits() {
        for int in [-(1 << 64), -1, 0, (1 << 64) - 1] {
            assert_eq!(Cell::int(int).and_then(Cell::as_int), Some(int));
        }
        assert_eq!(Cell::int(1 << 64), None);
    }
}
