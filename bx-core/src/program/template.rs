//! Templates: the whole of a record as tables, with a case for each way through its choices.
//!
//! A case knows where every field lies, given a few *measures*: the sizes and counts in the data.
//! So it can check all of a record before it gives any of it, and it needs no slots or windows.
//! A template may refuse anything. What it accepts, the ordinary code reads or writes alike.

use super::fused::{Lane, RunBytes};
use super::linear::{Linear, Quotient};
use super::node::NodeId;
use crate::value::cell::Cell;
use crate::wire::{checksum::Checksum, text::Encoding};
use alloc::boxed::Box;

/// How deeply a template's records and lists may nest.
pub(crate) const MAX_NESTING: usize = 8;

#[derive(Clone, Debug)]
pub struct Template {
    pub node: NodeId,
    pub cases: Box<[Case]>,
    /// The first case to try, by the byte at `key_offset`.
    pub first_case: [u8; 256],
    pub key_offset: u8,
    /// The piece that holds that byte: its index, and how far up the byte its number starts.
    pub key_piece: Option<(usize, u8, Piece)>,
    /// It takes the rest of the window, so it does not suit an unfinished stream.
    pub needs_end: bool,
}

/// One way through a record.
#[derive(Clone, Debug)]
pub struct Case {
    pub stretch: Stretch,
    /// The cells of its value, apart from the items of its tails.
    pub cells: usize,
    /// It is one stretch with no tail, and has nothing else to check or derive.
    pub flat: bool,
    /// What parsing must find to be zero, and to be right.
    pub zeros: Box<[Linear]>,
    pub checksums: Box<[Derived]>,
    pub printing: Option<Printing>,
}

/// What is left to do when a case's stretches are written.
#[derive(Clone, Debug)]
pub struct Printing {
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
    pub name: Box<str>,
    /// How many records and lists end with it.
    pub closes: u8,
    /// In printing: the constant bits among the lane's eight bytes, and all ones if the number
    /// before it shares them.
    pub background: u64,
    pub shared: u64,
}

/// How a piece gives its cell.
#[derive(Clone, Debug)]
#[repr(u8)]
pub enum Form {
    Int,
    /// A record or list starts, within so many others.
    Open(u8),
    /// A float or a boolean.
    Number,
    /// The lane's cell as it is.
    Constant,
    /// Text or bytes of the lane's width, or if `padded` up to their first NUL.
    String {
        padded: bool,
    },
    /// The name of a number. If it has none and the enum is `open`, the number.
    Enum {
        names: Box<[(u64, Cell)]>,
        open: bool,
    },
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
    /// How many records and lists are around it.
    pub nesting: u8,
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

/// A derived field.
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
