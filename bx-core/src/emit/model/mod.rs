//! The types of a description's values, with names and docs, for any language.
//!
//! A value does not say which alternative it came from: CBOR's 7 is 7 in one byte or in nine. So a
//! type has one form for each value, and printing looks for the alternative that suits it. For
//!
//! ```text
//! main = u8 | i16be | { x: u8 } | { x: u16be } | { y: utf8 }
//! ```
//!
//! that is an enum of three variants: an `i16`, a struct with an `x` of `u16`, and one with a `y`.
//! Records stay apart if they have other names, or a field that tells them apart.
//!
//! `sets` finds what each node may give, `types` makes a type of such a set, and `names` names it.

mod names;
pub(crate) mod ranges;
mod sets;
mod tree;
mod types;

pub(crate) use names::{Names, first_equal, pascal, snake};
pub(crate) use ranges::Range;
pub(crate) use sets::{Origin, Set, Sets};
pub(crate) use tree::Tree;
pub(crate) use types::{Context, Model};

use crate::program::sources::Span;
use crate::value::cell::Kind;
use alloc::{string::String, vec::Vec};

/// An index into a [`Model`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TypeId(usize);

/// The type of a value.
#[derive(Clone, Debug)]
pub(crate) enum Type {
    Null,
    Bool,
    /// The least and the most.
    Int(Range),
    /// Of 4 or 8 bytes.
    Float(u8),
    Text(Storage),
    Bytes(Storage),
    /// The digits of an integer beyond 128 bits. It is only ever a variant.
    Big,
    /// That, or null.
    Optional(TypeId),
    /// That, where it lies within itself.
    Boxed(TypeId),
    /// A list, or a dict if the item is an `Entry`.
    List(TypeId, Length),
    /// A dict's key and value.
    Entry(TypeId, TypeId),
    Struct(Struct),
    Enum(Vec<Variant>),
}

/// Where text or bytes are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// In the input.
    Borrowed,
    /// There, unless they have to be decoded.
    Either,
    /// In the value. The description may bound their bytes.
    Owned(Option<usize>),
}

/// How many items a list has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Length {
    /// Always these few.
    Exactly(usize),
    AtMost(Option<usize>),
}

/// A record, a set of flags or a tagged value.
#[derive(Clone, Debug)]
pub(crate) struct Struct {
    /// `Record` or `Tag`.
    pub kind: Kind,
    pub fields: Vec<Field>,
    /// It is a set of flags, whose last field `_` is there only if it is not zero.
    pub has_other_bits: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Field {
    /// As the description has it.
    pub name: String,
    pub ty: TypeId,
    pub docs: Vec<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    /// In Pascal case, and unique in its enum.
    pub name: String,
    pub holds: Holds,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Holds {
    Null,
    /// This text, such as the name of an `enum`.
    Name(String),
    Value(TypeId),
}

/// A type, and what is known about it.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub ty: Type,
    /// The blocks, repetitions and expressions whose values it holds.
    pub origins: Vec<Origin>,
    /// Of a struct or enum, in Pascal case. It is unique among the types that are `same` as themselves.
    pub name: String,
    pub docs: Vec<String>,
    /// The first type that cannot be told from it. A rule gives one for each place where it is expanded.
    pub same: TypeId,
    /// Some text or bytes in it lie in the input.
    pub borrows: bool,
    /// The field or rule that it is the type of.
    pub place: Context,
    /// Where its record is written.
    span: Option<Span>,
}

impl Type {
    /// The types directly within it.
    pub fn parts(&self) -> Vec<TypeId> {
        self.clone().parts_mut().into_iter().map(|part| *part).collect()
    }

    fn parts_mut(&mut self) -> Vec<&mut TypeId> {
        match self {
            Self::Null | Self::Bool | Self::Int(_) | Self::Float(_) => Vec::new(),
            Self::Text(_) | Self::Bytes(_) | Self::Big => Vec::new(),
            Self::Optional(part) | Self::Boxed(part) | Self::List(part, _) => [part].into(),
            Self::Entry(key, value) => [key, value].into(),
            Self::Struct(record) => record.fields.iter_mut().map(|field| &mut field.ty).collect(),
            Self::Enum(variants) => variants
                .iter_mut()
                .filter_map(|it| if let Holds::Value(ty) = &mut it.holds { Some(ty) } else { None })
                .collect(),
        }
    }

    pub const fn is_named(&self) -> bool {
        matches!(self, Self::Struct(_) | Self::Enum(_))
    }
}
