//! The expressions of a description.

use super::id::{ExprId, Rows, SlotId};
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
    /// `count(list, condition)`, and so `any` and `all`
    Count { list: ExprId, it: SlotId, condition: ExprId },
    /// `crc32(a..=b, …)`
    Checksum(Checksum, Rows<ExprId>),
    /// `a..=b` as a part of a checksum
    Bytes(SlotId, SlotId),
    /// `u16be(a)` as a part of a checksum
    Encode(Int, ExprId),
    /// `[a, b]`, `{ name: a }`
    Build(Kind, Rows<(Name, ExprId)>),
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
}
