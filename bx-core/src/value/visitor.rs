//! Being told of a value part by part.

use super::cell::{Cell, Kind};
use super::store::{Store, Values};
use crate::stack::deeper;

/// Is told of each part of a value, in the order of the bytes. See [`Program::visit`].
///
/// `name` is that of the record's field which the part is. A dict's keys and values take turns as
/// `key` and `value`, and a tagged value has a `tag` and a `value`. Other names are empty.
/// Each method does nothing unless it is overridden.
///
/// [`Program::visit`]: crate::Program::visit
#[allow(unused_variables)]
pub trait Visitor {
    /// Null.
    fn null(&mut self, name: &str) {}
    /// True or false.
    fn bool(&mut self, name: &str, value: bool) {}
    /// An integer in `-2^64..2^64`.
    fn int(&mut self, name: &str, value: i128) {}
    /// Any other integer, in decimal.
    fn big_int(&mut self, name: &str, digits: &str) {}
    /// A float.
    fn float(&mut self, name: &str, value: f64) {}
    /// Text.
    fn text(&mut self, name: &str, value: &str) {}
    /// Bytes.
    fn bytes(&mut self, name: &str, value: &[u8]) {}
    /// A container starts. Its parts follow, and then `close`.
    fn open(&mut self, name: &str, container: Container) {}
    /// The innermost open container ends.
    fn close(&mut self) {}
}

/// A kind of value that has parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// A list.
    List,
    /// A block's fields.
    Record,
    /// Entries in order, whose keys may repeat and be of any kind.
    Dict,
    /// A tag and its value.
    Tag,
}

#[inline(always)]
fn text<'a>(store: &Store<'a>, cell: Cell) -> &'a str {
    core::str::from_utf8(store.string(cell)).unwrap_or_default()
}

#[inline(always)]
pub(crate) fn tell_scalar(store: &Store<'_>, name: &str, cell: Cell, visitor: &mut impl Visitor) {
    match cell.kind {
        Kind::Bool => visitor.bool(name, cell.a != 0),
        Kind::Int => visitor.int(name, cell.as_int().unwrap_or(0)),
        Kind::Float => visitor.float(name, f64::from_bits(cell.bits())),
        Kind::Text => visitor.text(name, text(store, cell)),
        Kind::Bytes => visitor.bytes(name, store.string(cell)),
        Kind::Big => visitor.big_int(name, text(store, cell)),
        _ => visitor.null(name),
    }
}

#[inline]
pub(crate) fn tell(store: &Store<'_>, name: &str, cell: Cell, visitor: &mut impl Visitor) {
    let container = match cell.kind {
        Kind::List => Container::List,
        Kind::Record => Container::Record,
        Kind::Dict => Container::Dict,
        Kind::Tag => Container::Tag,
        _ => return tell_scalar(store, name, cell, visitor),
    };
    visitor.open(name, container);
    deeper(|| tell_parts(store, cell, visitor));
    visitor.close();
}

pub(crate) fn tell_parts(store: &Store<'_>, parent: Cell, visitor: &mut impl Visitor) {
    let mut tell_pair = |first: &str, pair: Cell| {
        let (key, value) = store.halves(pair);
        tell(store, first, key, visitor);
        tell(store, "value", value, visitor);
    };
    match parent.kind {
        Kind::Tag => tell_pair("tag", parent),
        Kind::Dict => store.children(parent).for_each(|pair| tell_pair("key", pair)),
        Kind::List => store.children(parent).for_each(|item| tell(store, "", item, visitor)),
        _ => {
            for field in store.children(parent) {
                tell(store, text(store, store.name(field.name)), field, visitor);
            }
        }
    }
}
