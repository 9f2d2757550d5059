//! Templates: the whole of a record as tables, with a case for each way through its choices.
//!
//! A case knows where every field lies, given a few *measures*: the sizes and counts in the data.
//! So it can check all of a record before it gives any of it, and it needs no slots or windows.
//! A template may refuse anything. What it accepts, the ordinary code reads or writes alike.

use super::fused::{Lane, RunBytes};
use super::linear::{Linear, Quotient};
use super::node::NodeId;
use crate::value::cell::{Cell, Name};
use crate::wire::{checksum::Checksum, text::Encoding};
use alloc::boxed::Box;

/// The most bytes of a stretch that count as short.
pub(crate) const SHORT: usize = 32;

#[derive(Clone, Debug)]
pub struct Template {
    pub node: NodeId,
    pub cases: Box<[Case]>,
    /// The first case to try, by the byte at `key_offset`.
    pub first_case: [u8; 256],
    pub key_offset: u8,
    /// The piece that holds that byte: its index, and how far up the byte its number starts.
    pub key_piece: Option<(usize, u8, Piece)>,
    /// The names of the fields that it can print, as they first come.
    pub names: Box<[Name]>,
    /// It takes the rest of the window, so it does not suit an unfinished stream.
    pub needs_end: bool,
    /// Its words are for big-endian numbers.
    pub big: bool,
}

/// One way through a record.
#[derive(Clone, Debug)]
pub struct Case {
    pub stretch: Stretch,
    /// The cells of its value, apart from the items of its tails.
    pub cells: usize,
    /// It is one stretch with no tail, and parsing has nothing else to check.
    pub flat: bool,
    /// Besides, printing it is no more than writing its words over a short background.
    pub is_just_words: bool,
    /// What parsing must find to be zero, and to be right.
    pub zeros: Box<[Linear]>,
    pub checksums: Box<[Derived]>,
    pub printing: Option<Printing>,
}

/// What is left to do when a case's stretches are written.
#[derive(Clone, Debug)]
pub struct Printing {
    pub sizes: Box<[Size]>,
    pub has_only_sizes: bool,
    pub derived: Box<[Derived]>,
    pub zeros: Box<[Linear]>,
}

/// Bytes whose parts lie at fixed offsets, and then perhaps a tail whose length varies.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub width: u8,
    /// The constant bits of its first eight bytes, read as little-endian, and their value.
    pub mask: u64,
    pub constant: u64,
    /// The other constraints on its bytes, and those that printing its pieces does not ensure.
    pub checks: Box<[Lane]>,
    pub guards: Box<[Lane]>,
    /// The numbers that are measures, each with its index.
    pub measures: Box<[(u8, Lane)]>,
    /// Printing must read its bytes, for a guard or for a measure that is not derived.
    pub is_read_back: bool,
    pub pieces: Box<[Piece]>,
    pub tail: Option<Tail>,
    pub next: Option<Box<Self>>,
    /// Its constant bits, among zeros.
    pub background: RunBytes,
}

/// One cell of the value. The lane's own cell has its kind and name.
#[derive(Clone, Debug)]
pub struct Piece {
    pub lane: Lane,
    pub form: Form,
    pub word: Word,
    pub name: Box<str>,
    /// How many records and lists end with it.
    pub closes: u8,
    /// Its form is `Little`, or `Open`. Tests of these do not become a jump through a table.
    pub is_little: bool,
    pub opens: bool,
    /// The constant bits among the lane's eight bytes, read as little-endian.
    pub background: u64,
    /// The number before it has the same bytes.
    pub shares: bool,
}

/// The quick way to print a cell that is a plain integer, or a container, which has no bits.
///
/// The cell's number less `least` must have no `forbidden` bit. That difference, `flips` aside, is
/// the eight bytes to write.
#[derive(Clone, Copy, Debug)]
pub struct Word {
    pub least: u64,
    pub forbidden: u64,
    pub flips: u64,
    /// The head of the cell for `least`.
    pub head: u32,
    pub offset: u8,
    /// For big-endian bytes, how far the number is from the top of them.
    pub shift: u8,
}

/// How a piece gives its cell.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Form {
    /// An integer with bytes of its own, from the lowest.
    Little,
    /// A record or list starts.
    Open,
    /// An integer with bytes of its own, from the highest.
    Big,
    /// A float of 32 bits.
    Single,
    /// A bit field, another float or a boolean.
    Number,
    /// The lane's cell as it is.
    Constant,
    /// Text or bytes of the lane's width, or if `padded` up to their first NUL.
    String { padded: bool },
    /// The name of a number. If it has none and the enum is `open`, the number.
    Enum { names: Box<[(u64, Cell)]>, open: bool },
}

/// Text, bytes, or a list of the piece's lane.
#[derive(Clone, Debug)]
pub struct Tail {
    pub piece: Piece,
    pub content: Content,
    /// How many bytes or items parsing finds, and the measure that this is.
    pub count: Quotient,
    pub measure: u8,
    /// The bytes of each.
    pub unit: u8,
    /// The indices of the cells of the records and lists around it.
    pub around: Box<[Linear]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Bytes,
    /// Only text that can be borrowed: UTF-8, or else ASCII.
    Text(Encoding),
    List {
        min: u32,
        max: u32,
    },
}

/// The commonest derived field: one in the first stretch that grows with one measure.
#[derive(Clone, Debug)]
pub struct Size {
    pub lane: Lane,
    pub constant: u32,
    pub factor: u16,
    pub measure: u8,
}

/// Any derived field.
#[derive(Clone, Debug)]
pub struct Derived {
    pub lane: Lane,
    /// Where its bytes are in the record.
    pub at: Linear,
    pub formula: Formula,
}

#[derive(Clone, Debug)]
pub enum Formula {
    /// With the measure that the field is, if it is one.
    Quotient(Quotient, Option<u8>),
    Checksum(Checksum, Box<[Span]>),
}

/// A part of what a checksum covers.
#[derive(Clone, Copy, Debug)]
pub enum Span {
    Bytes(Linear, Linear),
    /// The checksum's own bytes.
    Zeros(u8),
}
