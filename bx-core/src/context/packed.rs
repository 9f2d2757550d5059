//! Lists and records that expressions make.
//!
//! The tape is in prefix order, so while a record is being parsed there is no room on it for the
//! `[1, 2]` of a `let`. Such a value is *packed* into the scratch buffer instead, twelve bytes a
//! child, and lives as long as text there does. Its children may link to anything. It is copied to
//! the tape if it becomes part of a value.

use super::{Context, Outcome};
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, Kind, LINK, Name, OTHER_BITS, POOL, SCRATCH};
use crate::value::store::Cursor;

impl<const USES: u64> Context<'_, '_, USES> {
    /// Makes room for a container's children, which `set_child` fills in.
    pub fn new_packed(&mut self, kind: Kind, children: usize) -> Outcome<Cell> {
        let start = self.ws.scratch.len();
        self.charge(children)?;
        self.ws.scratch.grow(children.saturating_mul(Cell::SIZE))?;
        Ok(Cell::new(kind, SCRATCH | LINK, children, start))
    }

    pub fn set_child(&mut self, packed: Cell, index: usize, child: Cell) {
        if let Some(bytes) =
            self.ws.scratch.since(packed.b as usize + index * Cell::SIZE).first_chunk_mut()
        {
            *bytes = child.to_bytes();
        }
    }

    /// A copy of `value` that lies wholly at the end of the scratch buffer, or in the program.
    pub fn detach(&mut self, value: Cell) -> Outcome<Cell> {
        if value.is_container() {
            let (packed, mut cursor) =
                (self.new_packed(value.kind, value.a as usize)?, Cursor::new(value));
            // Its place tells a record from others, even if all its items are hidden.
            if value.a == 0 && self.reads_views {
                self.ws.scratch.push(0)?;
            }
            for index in 0..value.a as usize {
                let child = cursor.next(self).unwrap_or(Cell::NULL);
                let copy = deeper(|| self.detach(child))?;
                self.set_child(packed, index, copy.named(self.own_name(value, child.name)));
            }
            return Ok(packed);
        }
        if !value.has_bytes() || value.flags & (POOL | GIVEN) == POOL {
            return Ok(Cell { flags: value.flags & !GIVEN, ..value });
        }
        let start = self.ws.scratch.len();
        self.charge(value.b as usize / 16)?;
        self.keep(value).map(|()| self.kept_since(value.kind, start))
    }

    /// A given value may name its fields in another pool.
    fn own_name(&self, record: Cell, name: Name) -> Name {
        if !record.has(GIVEN) || name <= OTHER_BITS || core::ptr::eq(self.given.pool, self.p.pool) {
            return name;
        }
        let text = self.given.string(self.given.name(name));
        self.p
            .items
            .iter()
            .map(|item| item.name)
            .find(|&name| self.p.name(name) == text)
            .unwrap_or(0)
    }

    /// Moves a value that was detached to the scratch buffer's bytes `from..` down to `to`.
    pub fn move_down(&mut self, value: Cell, from: usize, to: usize) -> Cell {
        self.ws.scratch.remove(to, from);
        self.lowered(value, (from - to) as u32)
    }

    fn lowered(&mut self, mut value: Cell, by: u32) -> Cell {
        if value.is_packed() {
            value.b -= by;
            let mut cursor = Cursor::new(value);
            for index in 0..value.a as usize {
                let child = cursor.next(self).unwrap_or(Cell::NULL);
                let child = deeper(|| self.lowered(child, by));
                self.set_child(value, index, child);
            }
        } else if value.has_bytes() && value.has(SCRATCH) {
            value.a -= by;
        }
        value
    }

    /// Puts a value on the tape without links, so that it outlives what it was copied from.
    pub fn push_copy(&mut self, value: Cell) -> Outcome {
        if !value.is_container() || value.has(GIVEN) {
            return self.push(value);
        }
        let (header, mut cursor) = (self.ws.cells.len(), Cursor::new(value));
        self.charge(value.a as usize)?;
        self.push(Cell::new(value.kind, 0, 0, 0).named(value.name))?;
        while let Some(child) = cursor.next(self) {
            deeper(|| self.push_copy(child))?;
        }
        self.close(header, value.a as usize);
        Ok(())
    }

    /// `value` itself, or if it is packed a copy at the end of the tape.
    #[inline(always)]
    pub fn unpacked(&mut self, value: Cell) -> Outcome<Cell> {
        if !crate::program::uses::has(USES, crate::program::uses::LISTS) || !value.is_packed() {
            return Ok(value);
        }
        let index = self.ws.cells.len();
        self.push_copy(value).map(|()| self.value_at(index))
    }
}
