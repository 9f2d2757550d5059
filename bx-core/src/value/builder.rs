//! Building a value piece by piece.

use super::Value;
use super::cell::{COMMON_POOL, Cell, KEY, Kind, Name, SCRATCH, TAG, VALUE};
use super::store::{Store, Values};
use crate::stack::deeper;
use crate::{Buffer, ErrorKind, Limit, Program};

/// Stands for "no container" where the index of one is kept.
const TOP: usize = u32::MAX as usize;

/// Writes one value in prefix order: scalars, and containers from `begin_*` to [`end`](Self::end).
///
/// A record is built as a dict with text keys. In a dict, keys and values take turns.
///
/// ```
/// # use bx_core::FixedMemory;
/// let mut memory = FixedMemory::<8, 16, 0>::new();
/// let mut workspace = memory.workspace();
/// let mut builder = workspace.builder();
/// builder.begin_dict()?.text("id")?.int(7)?.end()?;
/// assert_eq!(builder.finish()?.get(".id")?.as_int(), Some(7));
/// # Ok::<(), bx_core::Error>(())
/// ```
#[derive(Debug)]
pub struct Builder<'w, 'm> {
    pub(crate) cells: &'w mut Buffer<'m, Cell>,
    pub(crate) scratch: &'w mut Buffer<'m>,
    root: usize,
    /// The innermost unfinished container, whose `b` holds the one around it.
    open: usize,
    /// How many more containers may be opened within each other.
    depth_left: usize,
    /// The name for the next child of a list that will become a record.
    field: Name,
}

impl<'w, 'm> Builder<'w, 'm> {
    /// Appends to what the buffers hold.
    pub(crate) fn new(
        cells: &'w mut Buffer<'m, Cell>,
        scratch: &'w mut Buffer<'m>,
        depth: usize,
    ) -> Self {
        Self { root: cells.len(), cells, scratch, open: TOP, depth_left: depth, field: 0 }
    }

    /// The name of the next child, after opening a dict's next pair if one is due.
    #[inline]
    fn place(&mut self) -> Result<Name, ErrorKind> {
        if self.open == TOP {
            return if self.cells.len() == self.root { Ok(0) } else { Err(ErrorKind::Length) };
        }
        let parent = self.cells.at(self.open);
        self.cells.update(self.open, |parent| parent.a += 1);
        match (parent.kind, parent.a) {
            (Kind::List, _) => Ok(core::mem::take(&mut self.field)),
            (Kind::Dict, _) => {
                let outer = core::mem::replace(&mut self.open, self.cells.len());
                self.cells.push(Cell::new(Kind::Record, 0, 1, outer)).map(|()| KEY)
            }
            (_, 0) => Ok(TAG),
            (_, 1) => Ok(VALUE),
            _ => Err(ErrorKind::Length),
        }
    }

    #[inline]
    fn close(&mut self) {
        let (index, beneath) = (self.open, self.cells.len() - self.open - 1);
        self.open = self.cells.at(index).b as usize;
        self.cells.update(index, |cell| cell.b = beneath as u32);
    }

    /// Closes a dict's pair once it has its value.
    #[inline]
    fn completed(&mut self) -> Result<&mut Self, ErrorKind> {
        if let Cell { kind: Kind::Record, a: 2, .. } = self.cells.at(self.open) {
            self.close();
        }
        Ok(self)
    }

    #[inline]
    pub(crate) fn scalar(&mut self, cell: Cell) -> Result<&mut Self, ErrorKind> {
        let name = self.place()?;
        self.cells.push(cell.named(name))?;
        self.completed()
    }

    #[inline]
    fn string(&mut self, kind: Kind, bytes: &[u8]) -> Result<&mut Self, ErrorKind> {
        let start = self.scratch.len();
        self.scratch.extend(bytes)?;
        self.scalar(Cell::new(kind, SCRATCH, start, bytes.len()))
    }

    #[inline]
    fn begin(&mut self, kind: Kind) -> Result<&mut Self, ErrorKind> {
        self.depth_left = self.depth_left.checked_sub(1).ok_or(ErrorKind::Limit(Limit::Depth))?;
        let name = self.place()?;
        let outer = core::mem::replace(&mut self.open, self.cells.len());
        self.cells.push(Cell::new(kind, 0, 0, outer).named(name))?;
        Ok(self)
    }

    /// Adds null.
    #[inline]
    pub fn null(&mut self) -> Result<&mut Self, ErrorKind> {
        self.scalar(Cell::NULL)
    }

    /// Adds true or false.
    #[inline]
    pub fn bool(&mut self, value: bool) -> Result<&mut Self, ErrorKind> {
        self.scalar(Cell::bool(value))
    }

    /// Adds an integer.
    #[inline]
    pub fn int(&mut self, value: impl Into<i128>) -> Result<&mut Self, ErrorKind> {
        let value = value.into();
        match Cell::int(value) {
            Some(cell) => self.scalar(cell),
            None => self.string(Kind::Big, itoa::Buffer::new().format(value).as_bytes()),
        }
    }

    /// Adds an integer of any size, given in decimal with an optional minus.
    pub fn big_int(&mut self, decimal: &str) -> Result<&mut Self, ErrorKind> {
        let digits = decimal.strip_prefix('-').unwrap_or(decimal);
        if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
            return Err(ErrorKind::Type);
        }
        if let Some(cell) = decimal.parse().ok().and_then(Cell::int) {
            return self.scalar(cell);
        }
        let start = self.scratch.len();
        self.scratch.extend(&decimal.as_bytes()[..decimal.len() - digits.len()])?;
        self.scratch.extend(digits.trim_start_matches('0').as_bytes())?;
        self.scalar(Cell::new(Kind::Big, SCRATCH, start, self.scratch.len() - start))
    }

    /// Adds a float.
    #[inline]
    pub fn float(&mut self, value: f64) -> Result<&mut Self, ErrorKind> {
        self.scalar(Cell::float(value.to_bits(), 8))
    }

    /// Adds a copy of `text`.
    #[inline]
    pub fn text(&mut self, text: &str) -> Result<&mut Self, ErrorKind> {
        self.string(Kind::Text, text.as_bytes())
    }

    /// Adds a copy of `bytes`.
    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<&mut Self, ErrorKind> {
        self.string(Kind::Bytes, bytes)
    }

    /// Adds a copy of `value`.
    pub fn value(&mut self, value: &Value<'_>) -> Result<&mut Self, ErrorKind> {
        let Value { store, cell } = value;
        match cell.kind {
            Kind::Text | Kind::Bytes | Kind::Big => {
                return self.string(cell.kind, store.string(*cell));
            }
            Kind::List | Kind::Dict | Kind::Tag => self.begin(cell.kind)?,
            Kind::Record => self.begin(Kind::Dict)?,
            _ => return self.scalar(*cell),
        };
        let mut copy = |cell| deeper(|| self.value(&value.with(cell)).map(drop));
        let mut copy_both = |(first, second)| copy(first).and_then(|()| copy(second));
        match cell.kind {
            Kind::List => store.children(*cell).try_for_each(copy)?,
            Kind::Tag => copy_both(store.halves(*cell))?,
            _ => {
                store.children(*cell).try_for_each(|child| copy_both(store.entry(*cell, child)))?
            }
        }
        self.end()
    }

    /// Starts a list.
    #[inline]
    pub fn begin_list(&mut self) -> Result<&mut Self, ErrorKind> {
        self.begin(Kind::List)
    }

    /// Starts a dict or record: a key, its value, the next key, and so on.
    #[inline]
    pub fn begin_dict(&mut self) -> Result<&mut Self, ErrorKind> {
        self.begin(Kind::Dict)
    }

    /// Starts a tagged value: the tag, then the value.
    #[inline]
    pub fn begin_tag(&mut self) -> Result<&mut Self, ErrorKind> {
        self.begin(Kind::Tag)
    }

    /// Ends the innermost list, dict or tagged value. A missing part is a `Length` error.
    #[inline]
    pub fn end(&mut self) -> Result<&mut Self, ErrorKind> {
        let Cell { kind, a: children, .. } = self.cells.at(self.open);
        if !matches!((kind, children), (Kind::List | Kind::Dict, _) | (Kind::Tag, 2)) {
            return Err(ErrorKind::Length);
        }
        self.depth_left += 1;
        self.close();
        self.completed()
    }

    /// Drops all that it has built.
    #[doc(hidden)]
    pub fn restart(&mut self) {
        while self.open != TOP {
            let Cell { kind, b: outer, .. } = self.cells.at(self.open);
            // A dict's pair is open too, but takes no depth.
            self.depth_left += usize::from(kind != Kind::Record);
            self.open = outer as usize;
        }
        self.cells.truncate(self.root);
        self.field = 0;
    }

    /// Names the next item of a list by an id from [`Program::field_names`].
    #[doc(hidden)]
    #[inline]
    pub fn field(&mut self, id: u16) -> &mut Self {
        self.field = id;
        self
    }

    /// Ends a list whose items all have different names, as a record.
    #[doc(hidden)]
    #[inline]
    pub fn end_record(&mut self) -> Result<&mut Self, ErrorKind> {
        let index = self.open;
        if self.cells.at(index).kind != Kind::List {
            return Err(ErrorKind::Length);
        }
        self.end()?.cells.update(index, |cell| cell.kind = Kind::Record);
        Ok(self)
    }

    /// As [`finish`](Self::finish), for a value with fields named by the ids of `program`.
    #[doc(hidden)]
    pub fn finish_for(self, program: &Program<'w>) -> Result<Value<'w>, ErrorKind> {
        let mut value = self.finish()?;
        value.store.pool = program.tables.pool;
        Ok(value)
    }

    /// The kind and index of the innermost container begun and not ended.
    #[cfg(feature = "alloc")]
    pub(crate) fn innermost(&self) -> (Kind, usize) {
        (self.cells.at(self.open).kind, self.open)
    }

    /// The value. It is a `Length` error if there is none or it is unfinished.
    pub fn finish(self) -> Result<Value<'w>, ErrorKind> {
        if self.open != TOP || self.cells.len() == self.root {
            return Err(ErrorKind::Length);
        }
        let cell = self.cells.at(self.root).lift(self.root).0;
        let store =
            Store { cells: self.cells, input: &[], scratch: self.scratch, pool: COMMON_POOL };
        Ok(Value { store, cell })
    }
}
