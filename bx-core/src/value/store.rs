//! Reading cells: their text, their children, and whether two values are equal.

use super::cell::{
    Cell, GIVEN, KEY, Kind, LINK, NEGATIVE, Name, OTHER_BITS, POOL, SCRATCH, TAG, VALUE,
};
use crate::stack::deeper;

/// The memory that cells refer to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Store<'a> {
    pub cells: &'a [Cell],
    pub input: &'a [u8],
    pub scratch: &'a [u8],
    pub pool: &'a [u8],
}

impl<'a> Store<'a> {
    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn string(&self, cell: Cell) -> &'a [u8] {
        let source = match cell.flags & (SCRATCH | POOL) {
            0 => self.input,
            SCRATCH => self.scratch,
            _ => self.pool,
        };
        let start = cell.a as usize;
        source.get(start..start.wrapping_add(cell.b as usize)).unwrap_or_default()
    }

    /// A name as a text cell.
    #[inline]
    pub fn name(&self, name: Name) -> Cell {
        let at = self.pool.len().wrapping_sub(usize::from(name) * 4 + 4);
        let word = self.pool.get(at..).and_then(<[u8]>::first_chunk).copied();
        let word = u32::from_le_bytes(word.unwrap_or_default()) as usize;
        Cell::new(Kind::Text, POOL, self.pool.len().wrapping_sub(word >> 8), word & 255)
    }
}

/// A place among a container's children. It borrows nothing, so the tape can grow meanwhile.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    pub index: u32,
    pub left: u32,
    /// `GIVEN`, or `SCRATCH` if they are packed.
    flags: u8,
}

impl Cursor {
    /// At the first child of `link`; at the end if that is no container.
    #[inline(always)]
    pub const fn new(link: Cell) -> Self {
        let left = if link.is_container() { link.a } else { 0 };
        Self { index: link.b, left, flags: link.flags & (GIVEN | SCRATCH) }
    }

    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn next<V: Values + ?Sized>(&mut self, values: &V) -> Option<Cell> {
        self.left = self.left.checked_sub(1)?;
        let index = self.index as usize;
        if V::PACKS && self.flags == SCRATCH {
            self.index += Cell::SIZE as u32;
            return values
                .store(false)
                .scratch
                .get(index..)?
                .first_chunk()
                .copied()
                .map(Cell::from_bytes);
        }
        let (cell, next) = values.store(self.flags != 0).cells.get(index)?.lift(index);
        self.index = next as u32;
        Some(cell.with(self.flags))
    }
}

/// Adds a word to a hash.
pub(crate) const fn mix(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Something that can resolve cells: those marked `GIVEN` in one store, the rest in another.
pub(crate) trait Values {
    /// It may hold packed containers, which only a running program does.
    const PACKS: bool = false;

    fn store(&self, given: bool) -> Store<'_>;

    #[cfg_attr(feature = "alloc", inline(always))]
    fn bytes(&self, cell: Cell) -> &[u8] {
        self.store(cell.has(GIVEN)).string(cell)
    }

    #[inline]
    fn children(&self, link: Cell) -> impl Iterator<Item = Cell> {
        let mut cursor = Cursor::new(link);
        core::iter::from_fn(move || cursor.next(self))
    }

    /// The key and the value of `child`, which is in the record, dict or tag `parent`.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn entry(&self, parent: Cell, child: Cell) -> (Cell, Cell) {
        if parent.kind == Kind::Dict {
            return self.halves(child);
        }
        (self.store(parent.has(GIVEN)).name(child.name).with(parent.flags & GIVEN), child)
    }

    /// The key or tag of a pair, and its value, in whichever order they were parsed.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn halves(&self, pair: Cell) -> (Cell, Cell) {
        let mut cursor = Cursor::new(pair);
        let first = cursor.next(self).unwrap_or(Cell::NULL);
        let second = cursor.next(self).unwrap_or(Cell::NULL);
        if first.name == VALUE && matches!(second.name, KEY | TAG) {
            (second, first)
        } else {
            (first, second)
        }
    }

    /// The value under the text `key` in a record, dict or tag.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn member(&self, parent: Cell, key: &[u8]) -> Option<Cell> {
        self.children(parent).filter(|_| parent.kind != Kind::List).find_map(|child| {
            let (name, value) = self.entry(parent, child);
            (name.kind == Kind::Text && self.bytes(name) == key).then_some(value)
        })
    }

    /// Whether two cells that are not both containers are equal. Floats compare by their bits.
    #[inline]
    fn equal_scalars(&self, left: Cell, right: Cell) -> bool {
        left.kind == right.kind
            && match left.kind {
                Kind::Text | Kind::Bytes | Kind::Big => self.bytes(left) == self.bytes(right),
                _ => left.bits() == right.bits() && left.has(NEGATIVE) == right.has(NEGATIVE),
            }
    }

    #[inline]
    fn equal(&self, left: Cell, right: Cell) -> bool {
        self.equal_by(left, right, |_, _| false)
    }

    /// Whether two values are equal, counting as equal the scalars that `close` accepts.
    /// A record's fields have no order; a dict's entries do.
    #[inline]
    fn equal_by(&self, left: Cell, right: Cell, close: impl Fn(Cell, Cell) -> bool + Copy) -> bool {
        if left.is_container() && right.is_container() {
            self.equal_containers(left, right, close)
        } else {
            self.equal_scalars(left, right) || close(left, right)
        }
    }

    fn equal_containers(
        &self,
        left: Cell,
        right: Cell,
        close: impl Fn(Cell, Cell) -> bool + Copy,
    ) -> bool {
        let identical = |cell: Cell| (cell.kind, cell.flags & (GIVEN | LINK | SCRATCH), cell.b);
        let in_order = || {
            (cfg!(feature = "alloc") && (left.flags | right.flags) & SCRATCH == 0)
                .then(|| self.equal_in_order(left, right, close))?
        };
        left.a == right.a
            && (identical(left) == identical(right)
                || deeper(|| in_order().unwrap_or_else(|| self.equal_children(left, right, close))))
    }

    /// Compares the cells beneath two containers one by one, which is much faster. It gives none
    /// where they have links, or differ in their order or in how they hold a record.
    fn equal_in_order(
        &self,
        left: Cell,
        right: Cell,
        close: impl Fn(Cell, Cell) -> bool + Copy,
    ) -> Option<bool> {
        let [own, other] = [left, right].map(|cell| self.store(cell.has(GIVEN)));
        let same_names = if core::ptr::eq(own.pool, other.pool) { Name::MAX } else { OTHER_BITS };
        let mut pairs =
            own.cells.get(left.b as usize..)?.iter().zip(other.cells.get(right.b as usize..)?);
        let mut waiting = (left.kind == right.kind).then_some(left.a as usize)?;
        while waiting > 0 {
            let (l, r) = pairs.next().filter(|(l, r)| l.name == r.name && l.name <= same_names)?;
            waiting -= 1;
            if l.is_container() && r.is_container() {
                ((l.kind, l.flags | r.flags) == (r.kind, 0)).then_some(())?;
                if l.a != r.a {
                    return Some(false);
                }
                waiting += l.a as usize;
            } else if l != r || l.kind as u8 > Kind::Float as u8 {
                let (l, r) = (l.with(left.flags & GIVEN), r.with(right.flags & GIVEN));
                if !self.equal_scalars(l, r) && !close(l, r) {
                    return Some(false);
                }
            }
        }
        Some(true)
    }

    #[inline(always)]
    fn equal_children(
        &self,
        left: Cell,
        right: Cell,
        close: impl Fn(Cell, Cell) -> bool + Copy,
    ) -> bool {
        let equal = |left, right| self.equal_by(left, right, close);
        let mut side_by_side = self.children(left).zip(self.children(right));
        match (left.kind, right.kind) {
            (Kind::List, Kind::List) => side_by_side.all(|(l, r)| equal(l, r)),
            (Kind::Dict, Kind::Dict) => side_by_side.all(|(l, r)| {
                let (l, r) = (self.halves(l), self.halves(r));
                equal(l.0, r.0) && equal(l.1, r.1)
            }),
            (Kind::Dict, Kind::Record) => side_by_side
                .all(|(l, r)| self.facing(right, r, left, l).is_some_and(|l| equal(l, r))),
            (Kind::Record, Kind::Record | Kind::Dict) | (Kind::Tag, Kind::Tag) => side_by_side
                .all(|(l, r)| self.facing(left, l, right, r).is_some_and(|r| equal(l, r))),
            _ => false,
        }
    }

    /// The value in `other` named like `field` of `record`. It is usually that of `guess`.
    #[inline]
    fn facing(&self, record: Cell, field: Cell, other: Cell, guess: Cell) -> Option<Cell> {
        let name = self.entry(record, field).0;
        let (key, value) = self.entry(other, guess);
        if self.equal_scalars(name, key) {
            Some(value)
        } else {
            self.member(other, self.bytes(name))
        }
    }

    /// A hash that equal values share.
    fn hash(&self, cell: Cell) -> u64 {
        match cell.kind {
            Kind::Text | Kind::Bytes | Kind::Big => {
                self.bytes(cell).iter().fold(1, |hash, &byte| mix(hash, byte.into()))
            }
            Kind::List => {
                deeper(|| self.children(cell).fold(2, |hash, item| mix(hash, self.hash(item))))
            }
            Kind::Record | Kind::Dict | Kind::Tag => deeper(|| {
                let entries = self.children(cell).map(|child| self.entry(cell, child));
                entries.fold(3, |sum, (key, value)| {
                    mix(self.hash(key), self.hash(value)).wrapping_add(sum)
                })
            }),
            _ => mix(cell.kind as u64, cell.bits()),
        }
    }
}

impl Values for Store<'_> {
    #[inline(always)]
    fn store(&self, _: bool) -> Store<'_> {
        *self
    }
}

/// A workspace's store, then the given value's.
impl Values for (Store<'_>, Store<'_>) {
    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        if given { self.1 } else { self.0 }
    }
}
