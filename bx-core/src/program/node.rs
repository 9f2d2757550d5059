//! The formats of a description, as rows of tables that refer to each other by index.

use crate::value::cell::{Cell, Kind, Name};
use crate::wire::{digits::Digits, frame::Framing, int::Int, text::Encoding, varint::Varint};

pub type NodeId = u16;
pub type ExprId = u16;
/// The place of a field or parameter in its rule's frame.
pub type SlotId = u16;
/// Stands for no node, expression, slot or item.
pub const NONE: u16 = u16::MAX;

/// Rows `start..start + len` of a table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Rows {
    pub start: u16,
    pub len: u16,
}

impl Rows {
    #[inline(always)]
    pub(crate) fn of<T>(self, table: &[T]) -> &[T] {
        table.get(self.indices()).unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn indices(self) -> core::ops::Range<usize> {
        usize::from(self.start)..usize::from(self.start) + usize::from(self.len)
    }
}

/// A format. Each node is compiled either to carry one value or to carry none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    /// No bytes and no value.
    Empty,
    /// `u16be`
    Int(Int),
    /// The `u16` of `bits(u16) { … }`. The bit fields that follow read it from behind them.
    Container(Int),
    /// `u3` within `bits`
    Bits { container: Int, shift: u8, count: u8, signed: bool },
    /// `bool`: whether the inner number is not zero
    Bool(NodeId),
    /// `f32le`
    Float(Int),
    /// `varint`, `zigzag`, `vlq`
    Varint(Varint),
    /// `decimal`, `hex(2)`
    Digits(Digits),
    /// `float`; with `integers`, `number`
    FloatText { integers: bool },
    /// `"text"`, `b"\x89"`, in the pool
    Literal(Rows),
    /// A variable in the place of a format: its text or bytes
    Echo(ExprId),
    /// `newline`: LF, CRLF or CR
    Newline { crlf: bool },
    /// `bytes`
    Bytes,
    /// `utf8`, `latin1`
    Text(Encoding),
    /// `chars("a-z", 1..)`; `char` is one of any
    Chars { class: u16, min: u32, max: u32 },
    /// `sized(n, x)` and the other ways to give a format its own bytes
    Window { window: Window, inner: NodeId },
    /// `{ name: x, … }`, in `items`
    Block { items: Rows, shape: Shape },
    /// `x[n]`, `counted(u8, x)`, `many(x)`, in `repeats`
    Repeat(u16),
    /// `a | b`, in `arms`. `table` has the first arm that can start with each byte.
    Choice { arms: Rows, simplest: u16, table: u16 },
    /// `match e { 1 => a }`, `if e then a else b`. `table` has the arm for each of 0 to 255.
    Match { on: ExprId, arms: Rows, table: u16 },
    /// `rule(args)`, in a new frame of `slots`. Each rule that recurses has its own `cycle`.
    Call { body: NodeId, args: Rows, slots: u16, cycle: u16 },
    /// A point in a deep description at which the native stack is checked.
    Deeper(NodeId),
    /// `x -> value`
    Const { inner: NodeId, value: ExprId },
    /// `enum(u8) { a = 1, _ }`: arms from a number `lo` to a name `hi`
    Enum { inner: NodeId, names: Rows, open: bool },
    /// `flags(u8) { a = 1 }`: arms from a mask `lo` to a name `node`
    Flags { inner: NodeId, names: Rows },
    /// `x in lo..=hi`
    Range { inner: NodeId, lo: ExprId, hi: ExprId },
    /// `x where condition`
    Where { inner: NodeId, it: SlotId, condition: ExprId },
    /// `map(x, forward, backward)`
    Map { inner: NodeId, it: SlotId, forward: ExprId, backward: ExprId },
    /// `skip(x, default)`. A named one gives its value to later fields.
    Skip { inner: NodeId, default: ExprId, named: bool },
    /// `pad(n)`, `align(n)`
    Pad { size: ExprId, align: bool },
    /// `peek(x)`, `not(x)`. With `keep`, the value stays for a named `skip`.
    Peek { inner: NodeId, not: bool, keep: bool },
    /// `end`
    End,
    /// `or_end(x)`
    OrEnd(NodeId),
    /// `fail("reason")`, in the pool
    Fail(Rows),
    /// `warn("reason")`, in the pool
    Warn(Rows),
}

impl Node {
    /// Whether it has parts that may have parts of their own.
    #[cfg(feature = "alloc")]
    pub(crate) const fn nests(&self) -> bool {
        !matches!(
            self,
            Self::Empty
                | Self::Int(_)
                | Self::Container(_)
                | Self::Bits { .. }
                | Self::Float(_)
                | Self::Varint(_)
                | Self::Digits(_)
                | Self::FloatText { .. }
                | Self::Literal(_)
                | Self::Echo(_)
                | Self::Newline { .. }
                | Self::Bytes
                | Self::Text(_)
                | Self::Chars { .. }
                | Self::Pad { .. }
                | Self::End
                | Self::Fail(_)
                | Self::Warn(_)
        )
    }
}

/// How a window's extent is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Window {
    /// `sized(n, x)`, `bytes(n)`
    Sized(ExprId),
    /// `prefixed(u16, x)`
    Prefixed(NodeId),
    /// `padded(n, x)`, whose NUL is `unit` bytes wide; or `padded(n, x, fill)`
    Padded { size: ExprId, unit: u8, fill: u8 },
    /// `until("\0", x)`, whose terminator starts at a multiple of `unit`
    Until { terminator: Rows, unit: u8 },
    /// `within("a-z", x)`: the longest run of a class
    Within(u16),
    /// `cobs(x)`, `slip(x)`
    Framed(Framing),
    /// `encoding unicode`; with `legacy`, `encoding auto`
    TextFile { legacy: bool },
}

/// What a block's value is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// It has none.
    Unit,
    /// That of its one field that has a value: `return field`.
    Return,
    /// A record of so many fields.
    Record(u16),
    /// A dict's entry: a record of `key` and `value`.
    Pair,
    /// `tagged({ tag: …, value: … })`
    Tag,
}

impl Shape {
    /// The cell that goes before the fields, if one does.
    #[inline(always)]
    pub(crate) const fn header(self) -> Option<Cell> {
        match self {
            Self::Unit | Self::Return => None,
            Self::Record(fields) => Some(Cell::new(Kind::Record, 0, fields as usize, 0)),
            Self::Pair => Some(Cell::new(Kind::Record, 0, 2, 0)),
            Self::Tag => Some(Cell::new(Kind::Tag, 0, 2, 0)),
        }
    }
}

/// What an item of a block contributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Bytes alone: a literal or layout.
    Unit,
    /// `name: x`
    Field,
    /// `name: skip(x, default)`
    Layout,
    /// `name: x = expr`
    Derived,
    /// `name: x ~= expr`
    Lenient,
    /// `let name = expr`
    Let,
}

/// When the printer can compute a derived field.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    /// In its place, from what came before.
    Early,
    /// In its place, from the values of its block's later fields.
    Ahead,
    /// After the bytes that it depends on are written.
    Late,
}

/// An item of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub node: NodeId,
    pub name: Name,
    pub slot: SlotId,
    pub expr: ExprId,
    pub role: Role,
    pub timing: Timing,
    /// The width of the bit container that it lies in, or 0.
    pub container: u8,
    /// An earlier derived field needs its value.
    pub wanted_ahead: bool,
    /// It decides a size or count, so the generator keeps it small. A derived field has this if
    /// several parts depend on it, and is then chosen before them.
    pub measures: bool,
    /// The derived fields that can be computed once this item is done, as item indices in `links`.
    pub settles: Rows,
    /// The values that later choices look for, in `arms`, simplest first.
    pub hints: Rows,
}

impl Item {
    #[inline(always)]
    pub(crate) const fn is_derived(&self) -> bool {
        matches!(self.role, Role::Derived | Role::Lenient)
    }
}

/// An arm of a `match`: it takes `lo..=hi`, or anything if `lo` is unknown.
/// In a choice, `lo` is the weight, and `hi` is known if the arm is an `otherwise`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arm {
    pub lo: Cell,
    pub hi: Cell,
    pub node: NodeId,
    /// A bit for each kind of value that the node is known not to print.
    pub refuses: u16,
}

impl Arm {
    #[cfg(feature = "alloc")]
    pub(crate) const fn new(lo: Cell, hi: Cell, node: NodeId) -> Self {
        Self { lo, hi, node, refuses: 0 }
    }
}

/// How many items a repetition has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Count {
    /// `many(x)`: as many as match.
    Free { min: u32, max: u32 },
    /// `x[n]`
    Exactly(ExprId),
    /// `counted(u8, x)`
    Prefixed(NodeId),
}

/// What a repetition makes of its items.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collect {
    Nothing,
    List,
    /// `dict(…)`
    Dict,
    /// `concat(…)` of text, or a repetition of `char`
    Text,
    /// `concat(…)` of bytes
    Bytes,
}

impl Collect {
    #[inline(always)]
    pub(crate) const fn kind(self) -> Kind {
        match self {
            Self::Nothing => Kind::Null,
            Self::List => Kind::List,
            Self::Dict => Kind::Dict,
            Self::Text => Kind::Text,
            Self::Bytes => Kind::Bytes,
        }
    }

    #[inline(always)]
    pub(crate) const fn joins(self) -> bool {
        matches!(self, Self::Text | Self::Bytes)
    }
}

/// A repetition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub item: NodeId,
    pub separator: NodeId,
    pub count: Count,
    pub collect: Collect,
    /// Holds each item for `until` and `next`.
    pub it: SlotId,
    /// True of the last item alone.
    pub until: ExprId,
    /// Holds `first` for the first item and `next` for each later one.
    pub state: SlotId,
    pub first: ExprId,
    pub next: ExprId,
}

impl Repeat {
    /// Whether it gives a list of items that follow each other directly, with no state or condition.
    #[cfg(feature = "alloc")]
    pub(crate) fn is_plain_list(&self) -> bool {
        (self.collect, self.separator, self.it) == (Collect::List, NONE, NONE)
    }
}

/// A set of characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Class {
    /// Sorted ranges of code points, in `ranges`.
    pub ranges: Rows,
    /// In `tables`: 1 for each ASCII byte in the set.
    pub table: u16,
}

/// What analysis found out about a node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Facts {
    /// The fewest bytes it takes.
    pub min_size: u32,
    /// It always takes `min_size` bytes.
    pub fixed: bool,
    /// It shares no variable or position with what is around it, so its bytes can be moved.
    pub closed: bool,
    /// How many rule calls its simplest value nests; `NONE` if it has no value.
    pub height: u16,
    /// Where its fast paths start, in `ops` and in `steps`, or `NONE`.
    pub code: u16,
    pub steps: u16,
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_node_is_twelve_bytes() {
        assert_eq!(size_of::<super::Node>(), 12);
    }
}
