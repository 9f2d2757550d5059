//! The instructions that read runs, text and flags.

use super::machine::Reader;
use super::run::Run;
use crate::bytecode::fixed::Block;
use crate::bytecode::quick::{Operand, size_of};
use crate::bytecode::text::{Class, Content};
use crate::bytecode::{Step, Stop, require};
use crate::program::Flag;
use crate::value::cell::{Cell, Kind, Name, OTHER_BITS};

impl Reader<'_, '_> {
    #[inline(always)]
    pub fn read_run(&mut self, run: &Run) -> Step {
        if let Some(slot) = run.size {
            require(size_of(self.slot(slot)?.cell) == Some(run.width))?;
        }
        self.need(run.width)?;
        match self.bytes.get(self.pos..).and_then(<[u8]>::first_chunk) {
            Some(block) => self.read_block(run, block),
            None => self.read_last_run(run),
        }
    }

    /// Near the end of the source, a run is read from a copy with zeros after it.
    #[cold]
    fn read_last_run(&mut self, run: &Run) -> Step {
        let mut block = [0; _];
        block[..run.width].copy_from_slice(&self.rest()[..run.width]);
        self.read_block(run, &block)
    }

    #[inline(never)]
    fn read_block(&mut self, run: &Run, block: &Block) -> Step {
        let (start, count) = (self.len, run.cells);
        let mut cells = self.cells.get_mut(start..start + count).ok_or(Stop::room(count))?;
        require(run.holds(block))?;
        if let Some((header, opens)) = &run.header
            && let Some(place) = cells.split_off_first_mut()
        {
            *place = *header;
            if *opens {
                place.b = core::mem::replace(&mut self.m.record, start as u32);
            }
        }
        run.read_integers(block, cells);
        (self.pos, self.len) = (self.pos + run.width, start + count);
        if !run.integers.is_empty() {
            let slots = self.slots.get_mut(*self.frame..).unwrap_or_default();
            run.bind_integers(block, slots).ok_or(Stop::GiveUp)?;
        }
        if run.is_plain() { Ok(()) } else { self.finish_run(run, block) }
    }

    /// Does what is left of a run that was just passed.
    #[inline(never)]
    fn finish_run(&mut self, run: &Run, block: &Block) -> Step {
        let (index, at) = (self.len - run.lanes.len(), (self.m.at.source, self.pos - run.width));
        let cells = self.cells.get_mut(index..).unwrap_or_default();
        run.read_others(block, at, cells, &self.bytecode.enums).ok_or(Stop::Failed)?;
        let slots = self.slots.get_mut(*self.frame..).unwrap_or_default();
        run.bind(block, at, (cells, index), slots).ok_or(Stop::GiveUp)
    }

    #[inline(always)]
    pub fn scan(&self, class: &Class) -> Step<usize> {
        let len = class.scan(self.p, self.rest());
        // The last character may be cut short.
        if self.m.at.open && self.end - self.pos - len < 4 {
            return Err(Stop::GiveUp);
        }
        Ok(len)
    }

    #[inline(never)]
    pub fn take(&mut self, size: Option<Operand>, content: Content, name: Name) -> Step {
        let (count, len) = match size {
            Some(size) => self.size(size)?,
            None => self.rely_on_end().map(|()| (self.end - self.pos, self.len))?,
        };
        self.need(count)?;
        let bytes = self.bytes.get(self.pos..self.pos + count).unwrap_or_default();
        if !content.borrows(bytes) {
            if size.is_none() {
                return Err(Stop::Slow);
            }
            // Backtracking charges for what was read.
            self.pos += bytes.utf8_chunks().next().map_or(0, |chunk| chunk.valid().len());
            return Err(Stop::Failed);
        }
        self.len = len;
        self.push_bytes(content.kind(), count, name)?;
        if size.is_some() {
            self.m.missing = None;
        }
        Ok(())
    }

    #[inline(never)]
    pub fn flags(&mut self, flags: &[Flag]) -> Step {
        let number = *self.last()?;
        let (mut bits, mut count) = (number.bits(), flags.len());
        let room = self.room(count + 1)?;
        for (cell, flag) in room.iter_mut().zip(flags) {
            let set = bits & flag.mask == flag.mask;
            bits &= !(flag.mask * u64::from(set));
            *cell = Cell::bool(set).named(flag.name);
        }
        room[count] = Cell::word(bits, false).named(OTHER_BITS);
        count += usize::from(bits != 0);
        *self.last()? = Cell::new(Kind::Record, 0, count, count).named(number.name);
        self.len += count;
        Ok(())
    }
}
