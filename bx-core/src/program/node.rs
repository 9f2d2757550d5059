//! The formats of a description, as rows of tables that refer to each other by index.

use super::id::{ClassId, ExprId, Index, ItemId, NodeId, RepeatId, Rows, SlotId};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::{
    base64::Base64,
    bcd::Bcd,
    bits::BitCode,
    digits::Digits,
    frame::Framing,
    int::Int,
    text::{Encoding, single},
    varint::Varint,
};

/// A format. Each node is compiled either to carry one value or to carry none.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Node {
    /// A format that has no other within it.
    Leaf(Leaf),
    /// `bool`: whether the inner number is not zero
    Bool(NodeId),
    /// `sized(n, x)` and the other ways to give a format its own bytes
    Window { window: Window, inner: NodeId },
    /// `{ name: x, … }`
    Block { items: Rows<Item>, shape: Shape },
    /// `x[n]`, `counted(u8, x)`, `many(x)`
    Repeat(RepeatId),
    /// `a | b`. The generator falls back to the alternative at `simplest`.
    Choice { alternatives: Rows<Alternative>, simplest: Index },
    /// `match e { 1 => a }`, `if e then a else b`
    Match { on: ExprId, arms: Rows<Arm> },
    /// `rule(args)`, in a new frame of `slots` that starts with the arguments. Each cycle of calls
    /// has one that is `recursive`, which counts towards the depth limit.
    Call { body: NodeId, args: Rows<ExprId>, slots: Index, recursive: bool },
    /// A point in a deep description at which the native stack is checked.
    Deeper(NodeId),
    /// `anchor(u32)`: a number that names a byte of the region, and that an edit moves with it.
    Anchor(NodeId),
    /// `x -> value`
    Const { inner: NodeId, value: ExprId },
    /// `enum(u8) { a = 1, _ }`
    Enum { inner: NodeId, labels: Rows<Label>, open: bool },
    /// `flags(u8) { a = 1 }`
    Flags { inner: NodeId, flags: Rows<Flag> },
    /// `x in lo..=hi`
    Range { inner: NodeId, lo: Option<ExprId>, hi: Option<ExprId> },
    /// `x where condition`
    Where { inner: NodeId, it: SlotId, condition: ExprId },
    /// `map(x, forward, backward)`
    Map { inner: NodeId, it: SlotId, forward: ExprId, backward: ExprId },
    /// `scaled(x, 0.1, offset: -40)`, whose constants count units of its last decimal place
    Scaled { inner: NodeId, step: ExprId, offset: ExprId, decimals: u8 },
    /// `skip(x, default)`. A named one gives its value to later fields.
    Skip { inner: NodeId, default: ExprId, named: bool },
    /// `peek(x)`, `not(x)`. With `keep`, the value stays for a named `skip`.
    Peek { inner: NodeId, not: bool, keep: bool },
    /// `or_end(x)`
    OrEnd(NodeId),
}

/// A format that has no other within it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    /// No bytes and no value.
    Empty,
    /// `u16be`
    Int(Int),
    /// The `u16` of `bits(u16) { … }`. The bit fields that follow read it from behind them.
    Container(Int),
    /// `u3` within `bits`
    Bits { container: Int, shift: u8, count: u8, signed: bool },
    /// `u3` or `uint(n)` within `bitstream`
    BitRun { width: ExprId, signed: bool, lsb: bool },
    /// `exp_golomb`, `unary`
    BitCode(BitCode),
    /// `bcd(3)`
    Bcd(Bcd),
    /// `base64`
    Base64(Base64),
    /// `deflate`, `zlib`
    Deflate { zlib: bool },
    /// `f32le`
    Float(Int),
    /// `varint`, `zigzag`, `sleb128`, `vlq`
    Varint(Varint),
    /// `decimal`, `hex(2)`
    Digits(Digits),
    /// `float`; with `integers`, `number`
    FloatText { integers: bool },
    /// `"text"`, `b"\x89"`
    Literal(Rows<u8>),
    /// `caseless("Length")`
    Caseless(Rows<u8>),
    /// A variable in the place of a format: its text or bytes
    Echo(ExprId),
    /// `newline`: LF, CRLF or CR
    Newline { crlf: bool },
    /// `bytes`
    Bytes,
    /// `utf8`, `latin1`
    Text(Encoding),
    /// A code page in an embedded program, which carries its table
    Page(&'static single::Table),
    /// `chars("a-z", 1..)`; `char` is one of any
    Chars { class: ClassId, min: u32, max: u32 },
    /// `pad(n)`, `align(n)`
    Pad { size: ExprId, align: bool, fill: u8 },
    /// `end`
    End,
    /// `fail("reason")`
    Fail(Rows<u8>),
    /// `warn("reason")`
    Warn(Rows<u8>),
}

/// How a window's extent is found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Window {
    /// `sized(n, x)`, `bytes(n)`
    Sized(ExprId),
    /// `prefixed(u16, x)`
    Prefixed(NodeId),
    /// `padded(n, x)`, whose NUL is `unit` bytes wide
    Padded { size: ExprId, unit: u8 },
    /// `padded(n, x, " ")` or `right(n, x, " ")`, whose `fill` is one code unit of the text within
    Filled { size: ExprId, fill: Rows<u8>, right: bool },
    /// `until("\0", x)`, whose terminator starts at a multiple of `unit`
    Until { terminator: Rows<u8>, unit: u8 },
    /// `within("a-z", x)`: the longest run of a class
    Within(ClassId),
    /// `cobs(x)`, `slip(x)`, with any spare delimiters before the frame
    Framed(Framing),
    /// `encoding unicode`; with `legacy`, `encoding auto`
    TextFile { legacy: bool },
    /// `via(zlib, x)`
    Via(Via),
    /// `bitstream(x)`, in which each bit is a byte
    Bitstream { lsb: bool },
    /// `region(x)`, in which offsets count. With `gaps` it takes the rest of the window, and with
    /// `shift` an edit moves later parts along.
    Region { gaps: bool, shift: bool },
    /// `at(offset, x)`, `view(offset, x)`: bytes of the region, and none here.
    At(At),
}

/// Where a target lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct At {
    /// With `last`, how far from the region's end it may start.
    pub offset: ExprId,
    /// The bytes that a view reads from in place of the region's.
    pub within: Option<ExprId>,
    /// It is the last thing in the region that matches.
    pub last: bool,
    pub purpose: Purpose,
    /// The printer puts targets in this order, and at a multiple of `2^align`.
    pub order: u8,
    pub align: u8,
    /// Holds its offset and bytes, for `offsetof` and `sizeof`.
    pub place: Option<SlotId>,
}

/// What a target is read for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// `at`
    Value,
    /// A `view` that an expression reads.
    Expression,
    /// Any other `view`, which is read only on request.
    Request,
    /// `view(expression)` likewise. It has no offset.
    Computed,
}

impl At {
    #[inline(always)]
    pub(crate) const fn is_on_request(self) -> bool {
        matches!(self.purpose, Purpose::Request | Purpose::Computed)
    }
}

/// Where a `via` gets its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Via {
    pub source: NodeId,
    /// What the source prints: bytes, text, or a list of integers.
    pub takes: Kind,
    /// Holds the bytes, for `decoded(field)`.
    pub decoded: Option<SlotId>,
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
    Derived(ExprId),
    /// `name: x ~= expr`
    Lenient(ExprId),
    /// `let name = expr`
    Let(ExprId),
}

/// When the printer can compute a derived field or a `let`.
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
    /// It has one if an expression refers to it, or if it is computed.
    pub slot: Option<SlotId>,
    pub role: Role,
    pub timing: Timing,
    /// The width of the bit container that it lies in, or 0.
    pub container: u8,
    /// It is derived from a checksum, directly or through a `let` or an argument.
    pub checksum: bool,
    /// It is derived, and may be a list, which is then packed.
    pub is_list: bool,
    /// An earlier derived field needs its value.
    pub wanted_ahead: bool,
    /// It decides a size or count, so the generator keeps it small. A derived field has this if
    /// several parts depend on it, and is then chosen before them.
    pub measures: bool,
    /// The computed items that are known once this one is done, each after those that it needs.
    /// Those that need each other's widths come in any order.
    pub settles: Rows<ItemId>,
    /// Of a late item that lies in a choice or repetition and is settled outside it: the slots that
    /// a fix-up must keep until then. They are its own, and those that it reads from within there.
    pub captures: Rows<SlotId>,
    /// The values that later choices look for, simplest first.
    pub hints: Rows<Hint>,
}

impl Item {
    /// What it is computed from, if it is a derived field or a `let`.
    #[inline(always)]
    pub(crate) const fn expr(&self) -> Option<ExprId> {
        match self.role {
            Role::Derived(expr) | Role::Lenient(expr) | Role::Let(expr) => Some(expr),
            Role::Unit | Role::Field | Role::Layout => None,
        }
    }

    #[inline(always)]
    pub(crate) const fn is_derived(&self) -> bool {
        matches!(self.role, Role::Derived(_) | Role::Lenient(_))
    }

    #[inline(always)]
    pub(crate) const fn is_field(&self) -> bool {
        matches!(self.role, Role::Field)
    }
}

/// The values `lo..=hi`: one if they are not integers, and any if `lo` is unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pattern {
    pub lo: Cell,
    pub hi: Cell,
}

/// An arm of a `match`. One with several patterns has a row for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Arm {
    pub pattern: Pattern,
    pub node: NodeId,
}

/// An alternative of a choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Alternative {
    pub node: NodeId,
    /// `weight(3, x)`
    pub weight: u32,
    /// `otherwise(x)`
    pub otherwise: bool,
}

/// A name of an enum, as text, and the value that stands for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Label {
    pub stored: Cell,
    pub text: Cell,
}

/// A name of a set of flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Flag {
    pub mask: u64,
    pub name: Name,
}

/// Values of a field that lead somewhere, and the `height` of the deepest arm that they lead to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hint {
    pub pattern: Pattern,
    pub height: u16,
    /// Only the condition of a `warn` looks for them, so they are tried only to get round one.
    pub spare: bool,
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

/// `state: first, next: next`
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct State {
    pub slot: SlotId,
    pub first: ExprId,
    pub next: ExprId,
}

/// A repetition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Repeat {
    pub item: NodeId,
    pub separator: Option<NodeId>,
    pub count: Count,
    pub collect: Collect,
    /// Holds each item for `until` and `next`.
    pub it: Option<SlotId>,
    /// True of the last item alone.
    pub until: Option<ExprId>,
    pub state: Option<State>,
    /// Holds the position of each item, for `index`.
    pub index: Option<SlotId>,
    /// Holds where the items lie once they are done, for `sizeof(xs[i])`: the list's bytes, and as
    /// bytes each item's start and end within those.
    pub spans: Option<SlotId>,
    /// If the items are targets, the slot with each one's place, which then goes into `spans`.
    pub target: Option<SlotId>,
    /// Of a list of frames that nothing follows in its window: their delimiter, spare copies of
    /// which may follow the last frame.
    pub idle: Option<u8>,
    /// `dict(…, sorted)`: if the keys are in order, an edit puts a new one in its place.
    pub sorted: bool,
}

/// A set of characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Class {
    /// Sorted ranges of code points.
    pub ranges: Rows<(u32, u32)>,
    /// A bit for each ASCII character in the set, from the lowest bit of the first word.
    pub ascii: [u32; 4],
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
    /// It is a text file, or has nothing binary in it.
    pub textual: bool,
    /// Every way through it warns or fails.
    pub warns: bool,
    /// How many recursive calls its simplest value nests; `NO_VALUE` if it has none.
    pub height: u16,
}

/// The height of a node through which every way fails or recurses without end.
pub const NO_VALUE: u16 = u16::MAX;
