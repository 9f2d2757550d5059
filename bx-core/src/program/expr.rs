//! The expressions of a description.

use super::id::{ExprId, Rows, SlotId};
use super::node::Label;
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::{checksum::Checksum, int::Int};

/// An expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expr {
    /// `1`, `"text"`, `null`
    Const(Cell),
    /// A field, a parameter, `it` or `state`
    Slot(SlotId),
    /// `sizeof(a..=b)`
    Size(SlotId, SlotId),
    /// `offsetof(a)`
    Offset(SlotId),
    /// `remaining()`
    Remaining,
    /// `a.b`
    Member(ExprId, Name),
    /// `-a`, `len(a)`
    Unary(Unary, ExprId),
    /// `a + b`, `a[b]`, `min(a, b)`
    Binary(Binary, ExprId, ExprId),
    /// `if a then b else c`, and so `&&` and `||`
    If(ExprId, ExprId, ExprId),
    /// `each(list, e)` and its kin
    Over(Over),
    /// `a[lo..hi]`
    Slice { whole: ExprId, lo: Option<ExprId>, hi: Option<ExprId>, inclusive: bool },
    /// `here()`
    Here,
    /// `window()`
    Window,
    /// `sizeof(xs[i])`, `offsetof(xs[i])`, or `xs[i]` as a part of a checksum
    Item { spans: SlotId, index: ExprId, measure: Measure },
    /// `int(a)` of an enum: what its name stands for
    Stored(ExprId, Rows<Label>),
    /// `crc32(a..=b, …)`
    Checksum(Checksum, Rows<ExprId>),
    /// `a..=b` as a part of a checksum
    Bytes(SlotId, SlotId),
    /// `u16be(a)` as a part of a checksum
    Encode(Int, ExprId),
    /// `f(a, b)` of an `extern`, by its number among the program's functions
    #[cfg(feature = "alloc")]
    Extern(super::id::Index, Rows<ExprId>),
    /// `[a, b]`, `{ name: a }`
    Build(Kind, Rows<(Name, ExprId)>),
}

/// An expression that computes `body` for each item of a list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Over {
    pub gives: Gives,
    pub list: ExprId,
    pub it: SlotId,
    pub index: Option<SlotId>,
    pub body: ExprId,
}

/// What it makes of the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gives {
    /// `count`, and so `any` and `all`
    Count,
    Each,
    Total,
    Find,
    Fold {
        state: SlotId,
        start: ExprId,
    },
}

/// What is asked of an item's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    Size,
    Offset,
    /// The offset of a target.
    Place,
    Bytes,
}

/// An operator or function of one operand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unary {
    Negate,
    Not,
    Complement,
    Len,
    Abs,
    Log2,
    Chr,
    Ord,
    Round,
    Float,
    IsUtf8,
    KindOf,
    Int,
    Text,
    Lower,
    Bytes,
    /// `earlier(x)`, which looks at the region up to the present position
    Earlier,
}

/// An operator or function of two operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Binary {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
    Min,
    Max,
    Index,
    Has,
    StartsWith,
    EndsWith,
    Occurrences,
    In,
}
