//! The instructions of repetitions.

use super::Saved;
use super::machine::Writer;
use super::op::Count;
use super::run::stored;
use crate::bytecode::assemble::Address;
use crate::bytecode::fixed::{Meaning, Number};
use crate::bytecode::{Step, Stop, require};
use crate::value::cell::{Cell, Kind};

impl Writer<'_, '_> {
    #[inline(always)]
    pub fn check_count(&mut self, count: Count) -> Step {
        let found = self.value.a;
        require(match count {
            Count::Within(min, max) => min <= found && found <= max,
            Count::Exactly(count) => self.size(count)?.is_none_or(|count| count == found as usize),
        })
    }

    #[inline(never)]
    pub fn start_list(&mut self, item: Address, end: Address) -> Step {
        let list = self.value();
        if list.a == 0 {
            self.jump(end);
            return Ok(());
        }
        let (first, next) = self.stores.child(list, list.b as usize).ok_or(Stop::GiveUp)?;
        let (mark, list) = (&self.m.mark, Cell { a: list.a - 1, b: next as u32, ..list });
        self.save(Saved::List {
            list,
            kept: [mark.cells, mark.scratch, mark.fix_ups].map(|len| len as u32),
        })?;
        self.value = first.named(0);
        self.m.state.printed += 1;
        self.jump(item);
        self.fuel.tick().map_err(|_| Stop::Steps)
    }

    #[inline(always)]
    pub fn next_item(&mut self, separator: Address) -> Step {
        let Some(Saved::List { list, kept }) = self.m.stack.last_mut() else {
            return Err(Stop::Done);
        };
        if (kept[0] as usize, kept[1] as usize) != (self.m.mark.cells, self.m.mark.scratch) {
            return Err(Stop::Slow);
        }
        if list.a == 0 {
            self.m.stack.pop();
            return Ok(());
        }
        let (item, next) = self.stores.child(*list, list.b as usize).ok_or(Stop::GiveUp)?;
        (list.a, list.b, self.value) = (list.a - 1, next as u32, item.named(0));
        self.m.state.printed += 1;
        self.jump(separator);
        self.fuel.tick().map_err(|_| Stop::Steps)
    }

    #[inline(never)]
    pub fn numbers(&mut self, number: &Number, count: Count) -> Step {
        let (list, width) = (self.value, usize::from(number.width));
        require(list.kind == Kind::List)?;
        self.check_count(count)?;
        let (first, count) = (list.b as usize, list.a as usize);
        let items = self.stores.of(list).cells.get(first..first + count).ok_or(Stop::GiveUp)?;
        let room = self.out.get_mut(self.len..).filter(|room| room.len() / width >= count);
        let room = room.ok_or(Stop::room(count.saturating_mul(width)))?;
        self.fuel.tick().map_err(|_| Stop::Steps)?;
        let tables = (self.stores, &self.bytecode.enums);
        let (number, given) = (*number, list.flags & crate::value::cell::GIVEN);
        for (index, item) in items.iter().enumerate() {
            let bits = if number.meaning == Meaning::Int {
                number.allowed(*item)
            } else {
                stored(&number, item.with(given), tables, &mut self.m.state.rounding)
            };
            let Some(bits) = bits else {
                self.m.state.printed += index;
                return Err(Stop::Failed);
            };
            let (word, rest) = (number.bits.write(bits).to_le_bytes(), &mut room[index * width..]);
            match rest.first_chunk_mut() {
                Some(place) => *place = word,
                None => rest[..width].copy_from_slice(&word[..width]),
            }
        }
        (self.len, self.m.state.printed) = (self.len + count * width, self.m.state.printed + count);
        Ok(())
    }
}
