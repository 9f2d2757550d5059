//! Going through the fields of a record, which may be given as a dict, or in another order.

use crate::program::Tables;
use crate::value::cell::{Cell, GIVEN, KEY, Kind, LINK, Name, OTHER_BITS};
use crate::value::store::{Store, Values};
use alloc::boxed::Box;

/// Where a value's cells lie: in the workspace, or in what was given.
pub(super) struct Stores<'a> {
    pub both: [Store<'a>; 2],
    /// Whether each has the program's own numbers for names.
    same_names: [bool; 2],
    names: &'a [Box<str>],
}

impl Values for Stores<'_> {
    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        self.both[usize::from(given)]
    }
}

impl<'a> Stores<'a> {
    #[inline(always)]
    pub fn new(p: &Tables<'_>, names: &'a [Box<str>], own: Store<'a>, given: Store<'a>) -> Self {
        Self { both: [own, given], same_names: [true, core::ptr::eq(given.pool, p.pool)], names }
    }

    #[inline(always)]
    pub fn of(&self, cell: Cell) -> &Store<'a> {
        &self.both[usize::from(cell.has(GIVEN))]
    }

    /// The child of `parent` at `index`, and the index of the next.
    #[inline(always)]
    pub fn child(&self, parent: Cell, index: usize) -> Option<(Cell, usize)> {
        let (child, next) = self.of(parent).cells.get(index)?.lift(index);
        Some((child.with(parent.flags & GIVEN), next))
    }

    /// The cell of a value, if `parent` is a dict whose entry at `index` has the key `name` and then that.
    #[inline(always)]
    fn entry_named(&self, parent: &Cell, index: usize, name: Name) -> Option<&'a Cell> {
        let (store, text) = (self.of(*parent), self.names.get(usize::from(name))?.as_bytes());
        let [pair, key, value] =
            store.cells.get(index..).filter(|_| parent.kind == Kind::Dict)?.first_chunk()?;
        let is_plain =
            !pair.has(LINK) && key.kind == Kind::Text && key.name == KEY && !key.has(GIVEN);
        let key = store.string(*key);
        (is_plain && key.len() == text.len() && key.iter().zip(text).all(|(a, b)| a == b))
            .then_some(value)
    }

    /// The field `name` of `parent`. It is usually the child at `index`, after which the next is.
    #[inline(never)]
    fn field(&self, parent: Cell, index: usize, name: Name) -> Option<(Cell, usize)> {
        let (child, next) = self.child(parent, index)?;
        let text = self.names.get(usize::from(name))?.as_bytes();
        let store = self.of(parent);
        if parent.kind != Kind::Dict {
            if store.string(store.name(child.name)) == text {
                return Some((child, next));
            }
        } else if let (key, value) = self.halves(child)
            && key.kind == Kind::Text
            && self.bytes(key) == text
        {
            return Some((value, next));
        }
        Some((self.member(parent, text)?, next))
    }

    /// The first field `name` of `parent`.
    #[inline(never)]
    pub fn member_named(&self, parent: Cell, name: Name) -> Option<Cell> {
        if parent.kind != Kind::Dict && self.same_names[usize::from(parent.has(GIVEN))] {
            return self.children(parent).find(|child| child.name == name);
        }
        self.member(parent, self.names.get(usize::from(name))?.as_bytes())
    }
}

/// A place among the children of a record or list.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    pub parent: Cell,
    pub index: usize,
    /// The cells that it is among, if their names can be compared as numbers; else none.
    pub named: &'a [Cell],
}

impl<'a> Fields<'a> {
    #[inline(always)]
    pub fn at(parent: Cell, index: usize, stores: &Stores<'a>) -> Self {
        let is_named =
            parent.kind != Kind::Dict && stores.same_names[usize::from(parent.has(GIVEN))];
        Self { parent, index, named: if is_named { stores.of(parent).cells } else { &[] } }
    }

    #[inline(always)]
    pub fn next(&mut self, name: Name, stores: &Stores<'_>) -> Option<Cell> {
        let (index, given) = (self.index, self.parent.flags & GIVEN);
        let (cell, at) = match self.named.get(index) {
            Some(cell) if cell.name == name => (cell, index),
            // Every program has the first few names.
            _ if name <= OTHER_BITS
                && self.parent.kind != Kind::Dict
                && stores.of(self.parent).cells.get(index)?.name == name =>
            {
                (stores.of(self.parent).cells.get(index)?, index)
            }
            _ => match stores.entry_named(&self.parent, index, name) {
                Some(cell) => (cell, index + 2),
                None => {
                    let field;
                    (field, self.index) = stores.field(self.parent.named(0), index, name)?;
                    return Some(field.named(0));
                }
            },
        };
        let field;
        (field, self.index) = cell.lift(at);
        Some(field.with(given).named(0))
    }
}
