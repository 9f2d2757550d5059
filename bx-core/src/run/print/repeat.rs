//! Printing repetitions.

use crate::ErrorKind;
use crate::program::node::{Collect, Count, NONE, NodeId, Repeat};
use crate::program::uses::{DICT, JOIN, SEPARATOR, STATE};
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::run::parse::EMPTY_ITEM_STEPS;
use crate::value::cell::{Cell, KEY, Kind, VALUE};
use crate::value::store::{Cursor, Values};

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// `value` in the form that a repetition collects: a record may stand for a dict.
    #[inline]
    pub fn expect_collection(
        &mut self,
        id: NodeId,
        collect: Collect,
        value: Cell,
    ) -> Outcome<Cell> {
        if value.kind == collect.kind() {
            return Ok(value);
        }
        if !Self::uses(DICT) || (collect, value.kind) != (Collect::Dict, Kind::Record) {
            return self.unsuited(id, value);
        }
        let (header, mut cursor) = (self.ws.cells.len(), Cursor::new(value));
        self.push(Cell::new(Kind::Dict, 0, value.a as usize, value.a as usize * 3))?;
        while let Some(child) = cursor.next(self) {
            let key = self.entry(value, child).0;
            self.ws.cells.extend(&[
                Cell::new(Kind::Record, 0, 2, 2),
                key.named(KEY),
                child.named(VALUE),
            ])?;
        }
        Ok(self.value_at(header))
    }

    /// Checks the number of items, or writes it.
    #[inline]
    pub fn print_count(
        &mut self,
        count: Count,
        found: usize,
        unit: &'static str,
        like: Like,
    ) -> Outcome {
        let (min, max) = match count {
            Count::Free { min, max } => (min as usize, max as usize),
            Count::Exactly(count) => {
                self.eval_size(count)?.map_or((found, found), |count| (count, count))
            }
            Count::Prefixed(count) => return self.print_length(count, found, unit, None, like),
        };
        if found < min || found > max {
            self.fail(ErrorKind::Length, Cause::Length { found, min, max, unit })
        } else {
            Ok(())
        }
    }

    /// Writes a size or count, at the end or over the bytes `at`.
    #[inline(always)]
    pub fn print_length(
        &mut self,
        node: NodeId,
        found: usize,
        unit: &'static str,
        at: Option<(usize, usize)>,
        like: Like,
    ) -> Outcome {
        if cfg!(feature = "alloc") && self.explaining {
            let (min, max) = self.p.int_range(node);
            if !(min..=max).contains(&(found as i128)) {
                let [min, max] =
                    [min, max].map(|bound| usize::try_from(bound.max(0)).unwrap_or(usize::MAX));
                return self.fail(ErrorKind::Length, Cause::Length { found, min, max, unit });
            }
        }
        match at {
            Some((start, end)) => self.patch(node, Cell::count(found), start, end, like).map(drop),
            None => self.print(node, Cell::count(found), like),
        }
    }

    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_repeat(
        &mut self,
        id: NodeId,
        repeat: &Repeat,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let cells = self.ws.cells.len();
        let value = self.expect_collection(id, repeat.collect, value)?;
        self.start_state(repeat)?;
        let count_like = self.first_within(id, like);
        if Self::uses(JOIN) && repeat.collect.joins() {
            return self.print_pieces(repeat, value);
        }
        let count = match (repeat.collect, repeat.count) {
            (Collect::Nothing, Count::Exactly(count)) => self.eval_size(count)?.unwrap_or(0),
            (Collect::Nothing, _) => 0,
            _ => value.a as usize,
        };
        self.print_count(repeat.count, count, "item", count_like)?;
        let pairing = if EDIT { self.pair_items(repeat, value, count, like)? } else { None };
        let mut cursor = Cursor::new(value);
        for index in 0..count {
            self.pulse.beat()?;
            self.pos += 1;
            let (item, mark) = (cursor.next(self).unwrap_or(Cell::NULL), self.mark());
            match &pairing {
                Some(pairing) => self.reprint_between(repeat.separator, pairing, index)?,
                None => self.print_separator(repeat, index)?,
            }
            let (seen, like) = (
                self.failure.count,
                pairing.as_ref().map_or(Like::NONE, |p| self.paired(p, index)),
            );
            let outcome = self
                .print(repeat.item, item, like)
                .and_then(|()| self.check_last(repeat, item, index + 1 == count));
            self.blame_index(seen, index);
            outcome?;
            if repeat.collect == Collect::Nothing {
                self.charge(EMPTY_ITEM_STEPS + self.out.len().saturating_sub(mark.out) / 16)?;
            }
            if repeat.state == NONE {
                self.release(mark);
            }
        }
        if let Some(pairing) = &pairing {
            self.reprint_between(NONE, pairing, count)?;
        }
        if Self::uses(STATE) && repeat.until != NONE && count == 0 {
            return self
                .fail(ErrorKind::Constraint, Cause::Expression(repeat.until, "holds of no item"));
        }
        self.ws.cells.truncate(cells);
        Ok(())
    }

    #[inline]
    pub fn print_separator(&mut self, repeat: &Repeat, index: usize) -> Outcome {
        if Self::uses(SEPARATOR) && index > 0 && repeat.separator != NONE {
            self.print(repeat.separator, Cell::NULL, Like::NONE)?;
        }
        Ok(())
    }

    /// Carries the state past `item`, and checks that `until` holds of it if and only if it is `last`.
    #[inline]
    pub fn check_last(&mut self, repeat: &Repeat, item: Cell, last: bool) -> Outcome {
        if self.next_state(repeat, item)? == last || !Self::uses(STATE) || repeat.until == NONE {
            return Ok(());
        }
        let words = if last {
            "must hold of the last item"
        } else {
            "holds of this item, which would end the list"
        };
        self.fail(ErrorKind::Constraint, Cause::Expression(repeat.until, words))
    }
}
