//! A checked description: names resolved, constants folded, and a type on everything.
//!
//! Every back end starts here. The text of a rule does not say enough to generate code from, since
//! its parameters may be formats and its value depends on where it is used. So the IR has an
//! [`Instance`] of the rule for each set of format and constant arguments, and each [`Mode`]:
//!
//! ```text
//! pair(x, n) = { a: x, b: bytes(n) }
//! main = { n: u8, p: pair(u8, n), q: pair(bool, 2) }
//! ```
//!
//! has `pair(n) = { a: u8, b: bytes(n) }` and `pair() = { a: bool, b: bytes(2) }`. What is left as a
//! parameter is a value that is known only at run time.

mod constants;
mod types;

pub(crate) use constants::{CellKey, Constants, key_of};
pub(crate) use types::*;

use crate::program::sources::Span;
use crate::program::{
    self, Binary, Collect, Flag, Label, Leaf, Measure, Pattern, Rows, Shape, Unary,
};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::{checksum::Checksum, int::Int};
use alloc::{boxed::Box, vec::Vec};
use core::ops::{Index, IndexMut};

/// A description, with all that its entry reaches.
#[derive(Default)]
pub(crate) struct Description<'s> {
    pub formats: Vec<Typed<Form>>,
    pub exprs: Vec<Typed<Expr>>,
    pub vars: Vec<Var>,
    pub instances: Vec<Instance>,
    pub types: Types,
    pub constants: Constants<'s>,
    pub entry: FormatId,
}

macro_rules! ids {
    ($($id:ident in $table:ident: $row:ty,)*) => {$(
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) struct $id(u32);

        impl $id {
            pub const fn new(index: usize) -> Self {
                Self(index as u32)
            }

            pub const fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$id> for Description<'_> {
            type Output = $row;

            fn index(&self, id: $id) -> &$row {
                &self.$table[id.index()]
            }
        }

        impl IndexMut<$id> for Description<'_> {
            fn index_mut(&mut self, id: $id) -> &mut $row {
                &mut self.$table[id.index()]
            }
        }
    )*};
}

ids! {
    FormatId in formats: Typed<Form>,
    ExprId in exprs: Typed<Expr>,
    VarId in vars: Var,
    InstanceId in instances: Instance,
}

/// A format or an expression, with the type of its value and its place in the text.
#[derive(Clone)]
pub(crate) struct Typed<T> {
    pub form: T,
    pub ty: Type,
    pub span: Span,
}

/// What a format is asked to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Mode {
    /// Nothing, as an item with no name.
    Unit,
    /// Anything or nothing, which is dropped.
    Discard,
    Value,
    /// What `name: skip(…)` shows to later items.
    Layout,
    /// A list of pairs, as a dict; `sorted` as in `dict(…, sorted)`.
    Dict {
        sorted: bool,
    },
    /// One such pair.
    Pair,
    Tagged,
    /// A list of pieces, joined.
    Concat,
}

/// A rule, for one mode and one set of format and constant arguments.
#[derive(Clone)]
pub(crate) struct Instance {
    /// The rule's name.
    pub name: Span,
    pub mode: Mode,
    pub params: Vec<VarId>,
    pub body: FormatId,
    /// It is part of its caller: it lies in the caller's `bits`, or it has an argument in it that
    /// refers to the caller's variables. It is not recursive.
    pub nested: bool,
    /// It has an `offsetof` in it.
    pub has_offset: bool,
    /// For each call of it, the instance that the call lies in; none for the entry.
    pub callers: Vec<Option<InstanceId>>,
}

/// An item of a block, a parameter, `it` or `state`. The items of a block have consecutive ids.
#[derive(Clone)]
pub(crate) struct Var {
    pub name: Name,
    /// Its name, or the format of an item that has none.
    pub span: Span,
    pub ty: Type,
    pub role: Role,
    /// The expression of a derived field or a `let`.
    pub value: Option<ExprId>,
    /// The variables that its expression mentions; of a parameter, those that its arguments do.
    pub reads: Vec<VarId>,
    /// A [`Path`] goes through it.
    pub entered: bool,
    /// An expression mentions it.
    pub mentioned: bool,
    /// It is a `view` that no format needs, so only `get` and `parse_all` read it.
    pub on_request: bool,
    /// An expression wants what its list or `via` leaves aside: where the items lie, or the decoded bytes.
    pub has_aside: bool,
    /// An expression wants the place of its target.
    pub has_place: bool,
    /// The same of its items' targets.
    pub places_items: bool,
}

/// What a variable is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// `"text"`, `name: pad(2)`
    Unit,
    /// `name: x`
    Field,
    /// `name: skip(x, default)`
    Layout,
    /// `name: x = e`
    Derived,
    /// `name: x ~= e`
    Lenient,
    /// `let name = e`
    Let,
    /// The `n` of `rule(n) = …`
    Parameter,
    /// `it`, `state`, `index`
    Bound,
}

/// `a.b.c`: a variable, then an item of its block, and so on. The blocks may lie in other rules.
pub(crate) type Path = Vec<VarId>;

/// A format.
#[derive(Clone)]
pub(crate) enum Form {
    /// `u8`, `"text"`, `chars("a-z")` and the others that have no format or expression in them
    Leaf(Leaf),
    /// A variable in the place of a format
    Echo(ExprId),
    /// `pad(n)`, `align(n)`
    Pad { size: ExprId, align: bool, fill: u8 },
    /// `u3` or `uint(n)` within `bitstream`
    BitRun { width: ExprId, signed: bool, lsb: bool },
    /// `scaled(x, 0.1, offset: -40)`, whose constants count units of its last decimal place
    Scaled { inner: FormatId, step: ExprId, offset: ExprId, decimals: u8 },
    /// `anchor(u32)`
    Anchor(FormatId),
    /// `bool(u8)`
    Bool(FormatId),
    /// `sized(n, x)` and the other ways to give a format its own bytes
    Window { window: Window, inner: FormatId },
    /// `{ name: x, … }`
    Block { items: Vec<Item>, shape: Shape },
    /// `x[n]`, `counted(u8, x)`, `many(x)`
    Repeat(Box<Repeat>),
    /// `a | b`, `optional(x)`
    Choice(Vec<Alternative>),
    /// `match e { 1 => a }`, `if e then a else b`, `endian(e, x)`
    Match { on: ExprId, arms: Vec<Arm> },
    /// `rule(args)`. Without the calls that are `recursive`, no instance leads back to itself.
    Call { instance: InstanceId, args: Vec<ExprId>, recursive: bool },
    /// `x -> value`
    Const { inner: FormatId, value: ExprId },
    /// `enum(u8) { a = 1, _ }`
    Enum { inner: FormatId, labels: Rows<Label>, open: bool },
    /// `flags(u8) { a = 1 }`
    Flags { inner: FormatId, flags: Rows<Flag> },
    /// `x in lo..=hi`
    Range { inner: FormatId, lo: Option<ExprId>, hi: Option<ExprId> },
    /// `x where condition`
    Where { inner: FormatId, it: VarId, condition: ExprId },
    /// `map(x, forward, backward)`, each expression with its own `it`
    Map { inner: FormatId, forward: (VarId, ExprId), backward: (VarId, ExprId) },
    /// `skip(x, default)`
    Skip { inner: FormatId, default: ExprId, named: bool },
    /// `peek(x)`, `not(x)`. With `keep`, the value stays for a named `skip`.
    Peek { inner: FormatId, not: bool, keep: bool },
    /// `or_end(x)`
    OrEnd(FormatId),
}

/// How a window's extent is found.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Window {
    /// `sized(n, x)`, `bytes(n)`
    Sized(ExprId),
    /// `prefixed(u16, x)`
    Prefixed(FormatId),
    /// `padded(n, x)`, whose NUL is `unit` bytes wide
    Padded { size: ExprId, unit: u8 },
    /// `padded(n, x, " ")`, `right(n, x, " ")`
    Filled { size: ExprId, fill: Rows<u8>, right: bool },
    /// `via(source, x)`, whose source prints a value of the kind that it `takes`
    Via { source: FormatId, takes: Kind },
    /// `at(offset, x)`, or with `view` that. With `last`, the offset is the farthest from the end.
    At { offset: ExprId, within: Option<ExprId>, last: bool, view: bool, order: u8, align: u8 },
    /// `until("\0", x)`, `within("a-z", x)`, `region(x)`: its own bytes say where it ends
    Delimited(program::Window),
    /// `cobs(x)`, `bitstream(x)`, a text file: its bytes are decoded
    Decoded(program::Window),
}

/// An item of a block. That of a `let` has an empty format.
#[derive(Clone, Copy)]
pub(crate) struct Item {
    pub var: VarId,
    pub format: FormatId,
    /// The width of the bit container that it lies in, or 0.
    pub container: u8,
}

/// `weight(3, x)`, `otherwise(x)` or `x` in a choice. It has a span if it is written out.
#[derive(Clone, Copy)]
pub(crate) struct Alternative {
    pub format: FormatId,
    pub weight: u32,
    pub otherwise: bool,
    pub span: Option<Span>,
}

/// `1 | 2..=9 => x`. It has a span if it is written out.
#[derive(Clone)]
pub(crate) struct Arm {
    pub patterns: Vec<Pattern>,
    pub format: FormatId,
    pub span: Option<Span>,
}

/// `many(item, count, sep: separator, until: e, state: first, next: e)`
#[derive(Clone, Copy)]
pub(crate) struct Repeat {
    pub item: FormatId,
    pub separator: Option<FormatId>,
    pub count: Count,
    pub collect: Collect,
    pub sorted: bool,
    pub it: Option<VarId>,
    pub until: Option<ExprId>,
    pub state: Option<State>,
    pub index: VarId,
}

/// `state: first, next: next`
#[derive(Clone, Copy)]
pub(crate) struct State {
    pub var: VarId,
    pub first: ExprId,
    pub next: ExprId,
}

/// How many items a repetition has.
#[derive(Clone, Copy)]
pub(crate) enum Count {
    /// `many(x, min..=max)`
    Free { min: u32, max: u32 },
    /// `x[n]`
    Exactly(ExprId),
    /// `counted(u8, x)`
    Prefixed(FormatId),
}

/// An expression. Several may share an operand.
#[derive(Clone)]
pub(crate) enum Expr {
    /// `1`, `"text"`, `null`
    Const(Cell),
    /// `a`, `header.size`
    Var(Path),
    /// `sizeof(a..=b)`
    Size(Path, Path),
    /// `offsetof(a)`
    Offset(Path),
    /// `remaining()`
    Remaining,
    /// `a.b` of a value
    Member(ExprId, Name),
    /// `-a`, `len(a)`
    Unary(Unary, ExprId),
    /// `a + b`, `a[b]`, `min(a, b)`
    Binary(Binary, ExprId, ExprId),
    /// `if a then b else c`, and so `match`, `&&` and `||`
    If(ExprId, ExprId, ExprId),
    /// `each(list, body)` and its kin
    Over { gives: Gives, list: ExprId, it: VarId, index: VarId, body: ExprId },
    /// `a[lo..hi]`
    Slice { whole: ExprId, lo: Option<ExprId>, hi: Option<ExprId>, inclusive: bool },
    /// `here()`
    Here,
    /// `window()`
    Window,
    /// `sizeof(xs[i])`, `offsetof(xs[i])`, or `xs[i]` as a part of a checksum
    Item { list: Path, index: ExprId, measure: Measure },
    /// `sizeof(a)` or `offsetof(a)` of a target, or that as a part of a checksum
    Target(Path, Measure),
    /// `decoded(a)`
    Decoded(Path),
    /// `int(a)` of an enum: what its name stands for
    Stored(ExprId, Rows<Label>),
    /// `crc32(a..=b, …)`
    Checksum(Checksum, Vec<ExprId>),
    /// `a..=b` as a part of a checksum
    Bytes(Path, Path),
    /// `u16be(a)` as a part of a checksum
    Encode(Int, ExprId),
    /// `f(a, b)` of an `extern`, with the name in its declaration. Its value may be of any kind.
    Extern(Span, Vec<ExprId>),
    /// `[a, b]`, `{ name: a }`
    Build(Kind, Vec<(Name, ExprId)>),
}

/// What an [`Expr::Over`] makes of its results.
#[derive(Clone, Copy)]
pub(crate) enum Gives {
    /// `count`, and so `any` and `all`
    Count,
    Each,
    Total,
    Find,
    Fold {
        state: VarId,
        start: ExprId,
    },
}

impl Expr {
    pub fn for_each_operand(&self, visit: impl FnMut(ExprId)) {
        match *self {
            Self::Const(_)
            | Self::Var(_)
            | Self::Remaining
            | Self::Here
            | Self::Window
            | Self::Decoded(_)
            | Self::Target(..) => {}
            Self::Item { index: a, .. } | Self::Stored(a, _) => [a].into_iter().for_each(visit),
            Self::Slice { whole, lo, hi, .. } => {
                [Some(whole), lo, hi].into_iter().flatten().for_each(visit)
            }
            Self::Over { gives: Gives::Fold { start, .. }, list, body, .. } => {
                [list, start, body].into_iter().for_each(visit)
            }
            Self::Size(..) | Self::Offset(_) | Self::Bytes(..) => {}
            Self::Member(a, _) | Self::Unary(_, a) | Self::Encode(_, a) => {
                [a].into_iter().for_each(visit)
            }
            Self::Binary(_, a, b) | Self::Over { list: a, body: b, .. } => {
                [a, b].into_iter().for_each(visit)
            }
            Self::If(a, b, c) => [a, b, c].into_iter().for_each(visit),
            Self::Checksum(_, ref parts) | Self::Extern(_, ref parts) => {
                parts.iter().copied().for_each(visit)
            }
            Self::Build(_, ref children) => children.iter().map(|child| child.1).for_each(visit),
        }
    }
}

impl Description<'_> {
    pub fn constant(&self, id: ExprId) -> Option<Cell> {
        if let Expr::Const(cell) = self[id].form { Some(cell) } else { None }
    }
}

/// The comment lines directly above the name of a rule or field, if it starts its line.
#[cfg(any(feature = "emit", test))]
pub(crate) fn comment_above(sources: &crate::program::sources::Sources, name: Span) -> Vec<&str> {
    let mut lines = sources.text(Span { start: 0, end: name.start, ..name }).rsplit('\n');
    let starts_line = lines.next().is_some_and(|indent| indent.trim().is_empty());
    let comments = lines.map_while(|line| line.trim().strip_prefix('#').filter(|_| starts_line));
    let mut comments: Vec<_> = comments.map(str::trim).collect();
    comments.reverse();
    comments
}
