//! Reading a value.

use super::cell::{Cell, GIVEN, Kind};
use super::path::{self, Steps};
use super::store::{Cursor, Store, Values};
use crate::Error;
use core::fmt;

/// A parsed, generated or built value. It borrows its workspace, and text and bytes from the input.
///
/// Values are equal when their content is. Floats compare by their bits, and `1` is not `1.0`.
#[derive(Clone, Copy)]
pub struct Value<'a> {
    pub(crate) store: Store<'a>,
    pub(crate) cell: Cell,
}

/// The top of a [`Value`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum View<'a> {
    /// Null.
    Null,
    /// True or false.
    Bool(bool),
    /// An integer in `-2^64..2^64`.
    Int(i128),
    /// Any other integer, in decimal.
    BigInt(&'a str),
    /// A float.
    Float(f64),
    /// Text.
    Text(&'a str),
    /// Bytes.
    Bytes(&'a [u8]),
    /// A list.
    List(Items<'a>),
    /// A block's fields, whose keys are different texts.
    Record(Entries<'a>),
    /// Entries in order, whose keys may repeat and be of any kind.
    Dict(Entries<'a>),
    /// A tag and its value.
    Tag(Value<'a>, Value<'a>),
}

impl<'a> Value<'a> {
    #[inline(always)]
    pub(crate) const fn with(&self, cell: Cell) -> Self {
        Self { store: self.store, cell }
    }

    /// What it is and holds.
    #[inline]
    pub fn view(&self) -> View<'a> {
        let text = || core::str::from_utf8(self.store.string(self.cell)).unwrap_or_default();
        match self.cell.kind {
            Kind::Unknown | Kind::Null => View::Null,
            Kind::Bool => View::Bool(self.cell.a != 0),
            Kind::Int => View::Int(self.cell.as_int().unwrap_or(0)),
            Kind::Float => View::Float(f64::from_bits(self.cell.bits())),
            Kind::Text => View::Text(text()),
            Kind::Bytes => View::Bytes(self.store.string(self.cell)),
            Kind::Big => View::BigInt(text()),
            Kind::List => View::List(self.items()),
            Kind::Record => View::Record(self.entries()),
            Kind::Dict => View::Dict(self.entries()),
            Kind::Tag => {
                let (tag, value) = self.store.halves(self.cell);
                View::Tag(self.with(tag), self.with(value))
            }
        }
    }

    /// Whether it is null.
    #[inline]
    pub fn is_null(&self) -> bool {
        self.cell.kind == Kind::Null
    }

    /// The boolean, if it is one.
    #[inline]
    pub fn as_bool(&self) -> Option<bool> {
        (self.cell.kind == Kind::Bool).then_some(self.cell.a != 0)
    }

    /// The integer, if it is one that fits `T`.
    #[inline]
    pub fn as_int<T: TryFrom<i128>>(&self) -> Option<T> {
        self.cell.as_int()?.try_into().ok()
    }

    /// The float, if it is one.
    #[inline]
    pub fn as_float(&self) -> Option<f64> {
        (self.cell.kind == Kind::Float).then(|| f64::from_bits(self.cell.bits()))
    }

    /// The text, if it is text.
    #[inline]
    pub fn as_text(&self) -> Option<&'a str> {
        core::str::from_utf8(self.as_bytes().filter(|_| self.cell.kind == Kind::Text)?).ok()
    }

    /// The UTF-8 of text, for a binding that checks it anyway.
    #[doc(hidden)]
    #[inline]
    pub fn as_utf8(&self) -> Option<&'a [u8]> {
        (self.cell.kind == Kind::Text).then(|| self.store.string(self.cell))
    }

    /// The bytes, or the UTF-8 of text.
    #[inline]
    pub fn as_bytes(&self) -> Option<&'a [u8]> {
        self.cell.is_string().then(|| self.store.string(self.cell))
    }

    /// The items of a list, or the values of a record or dict. Anything else has none.
    #[inline]
    pub fn items(&self) -> Items<'a> {
        Items { parent: *self, cursor: Cursor::new(self.cell) }
    }

    /// The keys and values of a record or dict. Anything else has none.
    #[inline]
    pub fn entries(&self) -> Entries<'a> {
        let keyed = matches!(self.cell.kind, Kind::Record | Kind::Dict);
        Entries(Items {
            parent: *self,
            cursor: Cursor::new(if keyed { self.cell } else { Cell::NULL }),
        })
    }

    /// For an item of a record, the id of its name, which is the same throughout a program.
    #[doc(hidden)]
    #[inline]
    pub fn field_id(&self) -> u16 {
        self.cell.name
    }

    /// The name that [`field_id`](Self::field_id) stands for.
    #[doc(hidden)]
    pub fn field_name(&self) -> &'a str {
        self.with(self.store.name(self.cell.name)).as_text().unwrap_or_default()
    }

    /// A record's field, or a dict's first value under that text.
    pub fn field(&self, name: &str) -> Option<Self> {
        self.store.member(self.cell, name.as_bytes()).map(|cell| self.with(cell))
    }

    /// The value at a path such as `.chunks[0].data`. The error lists what is there instead.
    pub fn get(&self, path: &str) -> Result<Self, Error> {
        let found = path::follow(&self.store, self.cell, Steps::new(path)?);
        found.map(|cell| self.with(cell)).map_err(|missing| missing.explain(&self.store))
    }
}

impl PartialEq for Value<'_> {
    fn eq(&self, other: &Self) -> bool {
        (self.store, other.store).equal(self.cell, other.cell.with(GIVEN))
    }
}

impl Eq for Value<'_> {}

impl fmt::Debug for Value<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        crate::stack::deeper(|| self.view().fmt(f))
    }
}

/// The items of a list.
#[derive(Clone)]
pub struct Items<'a> {
    parent: Value<'a>,
    cursor: Cursor,
}

impl<'a> Iterator for Items<'a> {
    type Item = Value<'a>;

    #[inline(always)]
    fn next(&mut self) -> Option<Value<'a>> {
        let Value { store, cell: parent } = &self.parent;
        let (index, cursor) = (self.cursor.index as usize, &mut self.cursor);
        cursor.left = cursor.left.checked_sub(1)?;
        let mut child = *store.cells.get(index)?;
        cursor.index += 1;
        if child.is_container() {
            // As a branch, this leaves the place of a scalar's neighbour free of the scalar.
            let next;
            (child, next) = child.lift(index);
            cursor.index = next as u32;
            if parent.kind == Kind::Dict {
                child = store.halves(child).1;
            }
        }
        Some(self.parent.with(child))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.cursor.left as usize, Some(self.cursor.left as usize))
    }
}

impl ExactSizeIterator for Items<'_> {}

impl fmt::Debug for Items<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.clone()).finish()
    }
}

/// The keys and values of a record or dict.
#[derive(Clone)]
pub struct Entries<'a>(Items<'a>);

impl<'a> Iterator for Entries<'a> {
    type Item = (Value<'a>, Value<'a>);

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        let Items { parent, cursor } = &mut self.0;
        let (key, value) = parent.store.entry(parent.cell, cursor.next(&parent.store)?);
        Some((parent.with(key), parent.with(value)))
    }

    #[inline]
    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl ExactSizeIterator for Entries<'_> {}

impl fmt::Debug for Entries<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.clone()).finish()
    }
}
