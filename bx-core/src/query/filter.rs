//! A query as a tree, and the functions that it can call.

use super::scalar::Scalar;
use alloc::{boxed::Box, string::String, vec::Vec};

/// Something that turns a value into any number of others.
#[derive(Clone, Debug)]
pub(super) enum Filter {
    /// `.`
    Identity,
    /// `..`
    Recurse,
    /// `empty`
    Empty,
    /// `7`, `"text"`
    Literal(Scalar<'static>),
    /// `of.a`, `of[]`, or if it is `optional`, `of.a?`
    Step { of: Box<Self>, step: Box<Step>, optional: bool },
    /// `(f)?`
    Try(Box<Self>),
    /// `f | g`
    Pipe(Box<[Self; 2]>),
    /// `f == g`
    Infix(Operator, Box<[Self; 2]>),
    /// `if f then g else h end`
    If(Box<[Self; 3]>),
    /// `[f]`
    List(Box<Self>),
    /// `{a: f}`
    Record(Vec<(String, Self)>),
    /// `has(f)`
    Call(Function, Vec<Self>),
    /// `test("^a")`
    #[cfg(feature = "std")]
    Test(regex_lite::Regex),
}

#[derive(Clone, Debug)]
pub(super) enum Step {
    /// `.a`, `[0]`
    Index(Filter),
    /// `[1:3]`
    Slice([Filter; 2]),
    /// `[]`
    Each,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operator {
    /// `,`
    Both,
    /// `//`
    Otherwise,
    Or,
    And,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Function {
    Select,
    Limit,
    SortBy,
    UniqueBy,
    Test,
    Length,
    Type,
    Keys,
    Entries,
    Has,
    Contains,
    StartsWith,
    EndsWith,
    Lower,
    Upper,
    ToString,
    ToNumber,
    Add,
    Index,
    Join,
    Split,
    TrimStart,
    TrimEnd,
}

/// Each with its name and its number of arguments.
pub(super) const FUNCTIONS: [(&str, usize, Function); 24] = [
    ("select", 1, Function::Select),
    ("limit", 2, Function::Limit),
    ("sort_by", 1, Function::SortBy),
    ("unique_by", 1, Function::UniqueBy),
    ("test", 1, Function::Test),
    ("test", 2, Function::Test),
    ("length", 0, Function::Length),
    ("type", 0, Function::Type),
    ("keys_unsorted", 0, Function::Keys),
    ("to_entries", 0, Function::Entries),
    ("has", 1, Function::Has),
    ("contains", 1, Function::Contains),
    ("startswith", 1, Function::StartsWith),
    ("endswith", 1, Function::EndsWith),
    ("ascii_downcase", 0, Function::Lower),
    ("ascii_upcase", 0, Function::Upper),
    ("tostring", 0, Function::ToString),
    ("tonumber", 0, Function::ToNumber),
    ("add", 0, Function::Add),
    ("index", 1, Function::Index),
    ("join", 1, Function::Join),
    ("split", 1, Function::Split),
    ("ltrimstr", 1, Function::TrimStart),
    ("rtrimstr", 1, Function::TrimEnd),
];

/// Those that are written as queries. Each mentions an argument once, so that calls cannot multiply.
pub(super) const DEFINED: [(&str, usize, &str); 30] = [
    ("not", 0, "if . then false else true end"),
    ("recurse", 0, ".."),
    ("map", 1, "[.[] | $0]"),
    ("keys", 0, "keys_unsorted | sort"),
    ("first", 0, ".[0]"),
    ("first", 1, "limit(1; $0)"),
    ("last", 0, ".[-1]"),
    ("last", 1, "[$0][-1:][]"),
    ("any", 0, "any(.)"),
    ("any", 1, "any(.[]; $0)"),
    ("any", 2, "[first($0 | $1 | select(.))] != []"),
    ("all", 0, "all(.)"),
    ("all", 1, "all(.[]; $0)"),
    ("all", 2, "any($0; $1 | not) | not"),
    ("IN", 1, "any(. == $0; .)"),
    ("sort", 0, "sort_by(.)"),
    ("unique", 0, "unique_by(.)"),
    ("min", 0, "sort[0]"),
    ("max", 0, "sort[-1]"),
    ("min_by", 1, "sort_by($0)[0]"),
    ("max_by", 1, "sort_by($0)[-1]"),
    ("values", 0, "select(. != null)"),
    ("nulls", 0, "select(. == null)"),
    ("booleans", 0, r#"select(type == "boolean")"#),
    ("numbers", 0, r#"select(type == "number")"#),
    ("strings", 0, r#"select(type == "string")"#),
    ("arrays", 0, r#"select(type == "array")"#),
    ("objects", 0, r#"select(type == "object")"#),
    ("iterables", 0, "arrays, objects"),
    ("scalars", 0, r#"select(type != "array" and type != "object")"#),
];

impl Filter {
    pub fn as_text(&self) -> Option<&str> {
        if let Self::Literal(Scalar::Text(text)) = self { Some(text) } else { None }
    }

    /// Puts a `?` after the first step of a path. After `..`, that meets values of every kind.
    pub fn excuse_first_step(&mut self) {
        let mut filter = self;
        while let Self::Step { of, optional, .. } = filter {
            *optional |= matches!(**of, Self::Identity);
            filter = of;
        }
    }

    /// Takes off a `[]` at its very end, and says whether there was one. A slice keeps it.
    pub fn strip_append(&mut self) -> bool {
        let is_slice =
            |of: &Self| matches!(of, Self::Step { step, .. } if matches!(**step, Step::Slice(_)));
        match self {
            Self::Pipe(sides) => sides[1].strip_append(),
            Self::Step { of, step, .. } if matches!(**step, Step::Each) && !is_slice(of) => {
                *self = core::mem::replace(of, Self::Empty);
                true
            }
            _ => false,
        }
    }
}

impl Step {
    /// The name, if it is `.name`.
    pub fn field(&self) -> Option<&str> {
        if let Self::Index(key) = self { key.as_text() } else { None }
    }
}
