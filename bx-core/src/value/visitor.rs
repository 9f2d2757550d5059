//! Being told of a value part by part.

use super::cell::{Cell, Kind, Name};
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

/// Tells a visitor of values.
pub(crate) struct Teller<'a, V> {
    pub visitor: &'a mut V,
    /// The names of the program's fields, if they are at hand as text.
    #[cfg(feature = "alloc")]
    pub names: &'a [alloc::boxed::Box<str>],
}

/// How many levels of a value share one check of the native stack.
const LEVELS: u32 = 16;

#[inline(always)]
fn text<'a>(store: &Store<'a>, cell: Cell) -> &'a str {
    core::str::from_utf8(store.string(cell)).unwrap_or_default()
}

impl<'a, V: Visitor> Teller<'a, V> {
    /// Tells of a value that lies `depth` containers deep.
    #[inline(always)]
    pub fn tell(&mut self, store: &Store<'_>, name: &str, cell: Cell, depth: u32) {
        let container = match cell.kind {
            Kind::Bool => return self.visitor.bool(name, cell.a != 0),
            Kind::Int => return self.visitor.int(name, cell.as_int().unwrap_or(0)),
            Kind::Float => return self.visitor.float(name, f64::from_bits(cell.bits())),
            Kind::Text => return self.visitor.text(name, text(store, cell)),
            Kind::Bytes => return self.visitor.bytes(name, store.string(cell)),
            Kind::Big => return self.visitor.big_int(name, text(store, cell)),
            Kind::Null | Kind::Unknown => return self.visitor.null(name),
            Kind::List => Container::List,
            Kind::Record => Container::Record,
            Kind::Dict => Container::Dict,
            Kind::Tag => Container::Tag,
        };
        self.visitor.open(name, container);
        if depth % LEVELS == LEVELS - 1 || matches!(cell.kind, Kind::Dict | Kind::Tag) {
            self.tell_rare_parts(store, cell, depth + 1);
        } else {
            self.tell_parts(store, cell, depth + 1);
        }
        self.visitor.close();
    }

    #[inline(never)]
    fn tell_rare_parts(&mut self, store: &Store<'_>, parent: Cell, depth: u32) {
        deeper(|| {
            let mut tell_pair = |first: &str, pair: Cell| {
                let (key, value) = store.halves(pair);
                [(first, key), ("value", value)]
                    .into_iter()
                    .for_each(|(name, cell)| self.tell(store, name, cell, depth));
            };
            match parent.kind {
                Kind::Tag => tell_pair("tag", parent),
                Kind::Dict => store.children(parent).for_each(|pair| tell_pair("key", pair)),
                _ => self.tell_parts(store, parent, depth),
            }
        })
    }

    /// Tells of the items of a list, or the fields of a record.
    pub fn tell_parts(&mut self, store: &Store<'_>, parent: Cell, depth: u32) {
        let mut index = parent.b as usize;
        for _ in 0..parent.a {
            let Some(&(mut cell)) = store.cells.get(index) else { return };
            let name = self.name(store, cell.name);
            // Most cells are integers, and one test is quicker than a table of all the kinds.
            if let Some(int) = cell.as_int() {
                self.visitor.int(name, int);
                index += 1;
            } else {
                (cell, index) = cell.lift(index);
                self.tell(store, name, cell, depth);
            }
        }
    }

    #[inline(always)]
    fn name<'s>(&self, store: &Store<'s>, name: Name) -> &'s str
    where
        'a: 's,
    {
        #[cfg(feature = "alloc")]
        if let Some(name) = self.names.get(usize::from(name)) {
            return name;
        }
        text(store, store.name(name))
    }
}
