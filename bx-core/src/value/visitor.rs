//! Being told of a value part by part.

use super::cell::{Cell, Kind, LINK, Name};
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

/// Tells a visitor of the values in a store.
pub(crate) struct Teller<'a> {
    pub store: &'a Store<'a>,
    /// The names of the program's fields, if they are at hand as text.
    #[cfg(feature = "alloc")]
    pub names: &'a [alloc::boxed::Box<str>],
}

/// How many levels of a value share one check of the native stack.
const LEVELS: u32 = 16;

impl Teller<'_> {
    #[inline(always)]
    fn text(&self, cell: Cell) -> &str {
        core::str::from_utf8(self.store.string(cell)).unwrap_or_default()
    }

    #[inline(always)]
    fn name(&self, name: Name) -> &str {
        #[cfg(feature = "alloc")]
        if let Some(name) = self.names.get(usize::from(name)) {
            return name;
        }
        self.name_in_pool(name)
    }

    #[inline(never)]
    fn name_in_pool(&self, name: Name) -> &str {
        self.text(self.store.name(name))
    }

    /// Tells of a value that lies `depth` containers deep.
    #[inline(always)]
    pub fn tell(&self, visitor: &mut impl Visitor, name: &str, cell: Cell, depth: u32) {
        let container = match cell.kind {
            Kind::Bool => return visitor.bool(name, cell.a != 0),
            Kind::Int => return visitor.int(name, cell.as_int().unwrap_or(0)),
            Kind::Float => return visitor.float(name, f64::from_bits(cell.bits())),
            Kind::Text => return visitor.text(name, self.text(cell)),
            Kind::Bytes => return visitor.bytes(name, self.store.string(cell)),
            Kind::Big => return visitor.big_int(name, self.text(cell)),
            Kind::Null | Kind::Unknown => return visitor.null(name),
            Kind::List => Container::List,
            Kind::Record => Container::Record,
            Kind::Dict => Container::Dict,
            Kind::Tag => Container::Tag,
        };
        visitor.open(name, container);
        if depth % LEVELS == LEVELS - 1 || matches!(cell.kind, Kind::Dict | Kind::Tag) {
            self.tell_rare_parts(visitor, cell.kind, (cell.a, cell.b), depth + 1);
        } else {
            self.tell_parts(visitor, (cell.a, cell.b), depth + 1);
        }
        visitor.close();
    }

    #[inline(never)]
    fn tell_rare_parts(
        &self,
        visitor: &mut impl Visitor,
        kind: Kind,
        parts: (u32, u32),
        depth: u32,
    ) {
        let parent = Cell::new(kind, LINK, parts.0 as usize, parts.1 as usize);
        deeper(|| {
            let mut tell_pair = |first: &str, pair: Cell| {
                let (key, value) = self.store.halves(pair);
                for (name, cell) in [(first, key), ("value", value)] {
                    self.tell(visitor, name, cell, depth);
                }
            };
            match kind {
                Kind::Tag => tell_pair("tag", parent),
                Kind::Dict => self.store.children(parent).for_each(|pair| tell_pair("key", pair)),
                _ => self.tell_parts(visitor, parts, depth),
            }
        })
    }

    /// Tells of the `count` items of a list or fields of a record, which start at the cell `first`.
    pub fn tell_parts(&self, visitor: &mut impl Visitor, (count, first): (u32, u32), depth: u32) {
        let (cells, mut index) = (self.store.cells, first as usize);
        for _ in 0..count {
            let Some(cell) = cells.get(index) else { return };
            // Most cells are integers, records or lists. This function stays small without the rest.
            if let Some(int) = cell.as_int() {
                visitor.int(self.name(cell.name), int);
                index += 1;
            } else if matches!(cell.kind, Kind::Record | Kind::List) && depth % LEVELS != LEVELS - 1
            {
                let (value, next) = cell.lift(index);
                let container =
                    if cell.kind == Kind::List { Container::List } else { Container::Record };
                visitor.open(self.name(cell.name), container);
                self.tell_parts(visitor, (value.a, value.b), depth + 1);
                visitor.close();
                index = next;
            } else {
                index = self.tell_at(visitor, index, depth);
            }
        }
    }

    /// Tells of the value at `index`, and gives the index after it.
    #[inline(never)]
    fn tell_at(&self, visitor: &mut impl Visitor, index: usize, depth: u32) -> usize {
        let Some(cell) = self.store.cells.get(index) else { return index };
        let (value, next) = cell.lift(index);
        self.tell(visitor, self.name(cell.name), value, depth);
        next
    }
}
