//! Printing repetitions.

use super::{Layout, Like, Printer};
use crate::ErrorKind;
use crate::context::{Cause, EMPTY_ITEM_STEPS, Outcome, Span};
use crate::program::uses::{DICT, JOIN, SEPARATOR, STATE, has};
use crate::program::{Collect, Count, NodeId, Repeat, RepeatId};
use crate::value::cell::{Cell, KEY, Kind, VALUE};
use crate::value::store::{Cursor, Values};

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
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
        if !has(USES, DICT) || (collect, value.kind) != (Collect::Dict, Kind::Record) {
            return self.unsuited(id, value);
        }
        let (header, mut cursor) = (self.cx.ws.cells.len(), Cursor::new(value));
        self.cx.push(Cell::new(Kind::Dict, 0, value.a as usize, value.a as usize * 3))?;
        while let Some(child) = cursor.next(self.cx) {
            let key = self.cx.entry(value, child).0;
            self.cx.ws.cells.extend(&[
                Cell::new(Kind::Record, 0, 2, 2),
                key.named(KEY),
                child.named(VALUE),
            ])?;
        }
        Ok(self.cx.value_at(header))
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
                self.evaluator().eval_size(count)?.map_or((found, found), |count| (count, count))
            }
            Count::Prefixed(count) => return self.print_length(count, found, unit, None, like),
        };
        match count {
            _ if (min..=max).contains(&found) => Ok(()),
            Count::Exactly(expr) if cfg!(feature = "alloc") => {
                self.fail(ErrorKind::Length, Cause::Given { found, wanted: min, unit, expr })
            }
            _ => self.fail(ErrorKind::Length, Cause::Length { found, min, max, unit }),
        }
    }

    /// Writes a size or count, at the end or over the bytes `at`.
    #[inline(always)]
    pub fn print_length(
        &mut self,
        node: NodeId,
        found: usize,
        unit: &'static str,
        at: Option<Span>,
        like: Like,
    ) -> Outcome {
        if cfg!(feature = "alloc") && self.cx.notes.explaining {
            let (min, max) = self.cx.p.int_range(node);
            if !(min..=max).contains(&(found as i128)) {
                let [min, max] =
                    [min, max].map(|bound| usize::try_from(bound.max(0)).unwrap_or(usize::MAX));
                return self.fail(ErrorKind::Length, Cause::Length { found, min, max, unit });
            }
        }
        match at {
            Some(blank) => self.patch(node, Cell::count(found), blank, like).map(drop),
            None => self.print(node, Cell::count(found), like),
        }
    }

    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_repeat(&mut self, id: NodeId, repeat: RepeatId, value: Cell) -> Outcome {
        let (Some(repeat), cells) = (self.cx.p.repeat(repeat), self.cx.ws.cells.len()) else {
            return Ok(());
        };
        let list = self.expect_collection(id, repeat.collect, value)?;
        if has(USES, JOIN) && repeat.collect.joins() {
            self.evaluator().start_state(repeat)?;
            return self.print_pieces(repeat, list);
        }
        let start = self.out.len();
        let (count, mut cursor) = (self.begin_list(repeat, list, Like::NONE)?, Cursor::new(list));
        for index in 0..count {
            self.print_separator(repeat, index)?;
            self.print_next(repeat, &mut cursor, index, count, Like::NONE)?;
        }
        self.cx.ws.cells.truncate(cells);
        self.end_list(repeat, count, start)
    }

    /// Ends a list of `count` items that began at `start`.
    #[inline(always)]
    pub fn end_list(&mut self, repeat: &Repeat, count: usize, start: usize) -> Outcome {
        let list = self.written(start);
        self.evaluator().close_spans(repeat, count, list)
    }

    /// Writes or checks the number of items, and gives it.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn begin_list(&mut self, repeat: &Repeat, list: Cell, count_like: Like) -> Outcome<usize> {
        self.evaluator().start_state(repeat)?;
        let count = match (repeat.collect, repeat.count) {
            (Collect::Nothing, Count::Exactly(count)) => self.layout_size(count)?,
            (Collect::Nothing, _) => 0,
            _ => list.a as usize,
        };
        self.print_count(repeat.count, self.full_len(list).unwrap_or(count), "item", count_like)?;
        if count == 0 {
            self.evaluator().expect_no_until(repeat)?;
        }
        Ok(count)
    }

    /// How many items a list has, if an edit has left some in runs.
    #[inline(always)]
    fn full_len(&self, list: Cell) -> Option<usize> {
        #[cfg(feature = "alloc")]
        if L::EDITS {
            return self.cx.len_with_runs(list);
        }
        None
    }

    /// Prints the item at `cursor`, which is the one at `index` of `count`.
    #[inline(always)]
    pub fn print_next(
        &mut self,
        repeat: &Repeat,
        cursor: &mut Cursor,
        index: usize,
        count: usize,
        like: Like,
    ) -> Outcome {
        self.cx.tick()?;
        self.at.pos += 1;
        self.evaluator().start_item(repeat, index);
        let (item, mark, seen) =
            (cursor.next(self.cx).unwrap_or(Cell::NULL), self.mark(), self.cx.notes.count);
        let outcome = self
            .print(repeat.item, item, like)
            .and_then(|()| self.check_last(repeat, item, index + 1 == count));
        self.cx.blame_index(seen, index);
        outcome?;
        let span = self.written(mark.out);
        self.evaluator().note_span(repeat, index, span)?;
        if repeat.collect == Collect::Nothing {
            self.cx.charge(EMPTY_ITEM_STEPS + self.out.len().saturating_sub(mark.out) / 16)?;
        }
        if repeat.state.is_none() {
            self.cx.release(mark);
        }
        Ok(())
    }

    #[inline]
    pub fn print_separator(&mut self, repeat: &Repeat, index: usize) -> Outcome {
        match repeat.separator.filter(|_| has(USES, SEPARATOR) && index > 0) {
            Some(separator) => self.print(separator, Cell::NULL, Like::NONE),
            None => Ok(()),
        }
    }

    /// Carries the state past `item`, and checks that `until` holds of it if and only if it is `last`.
    #[inline]
    pub fn check_last(&mut self, repeat: &Repeat, item: Cell, last: bool) -> Outcome {
        let holds = self.evaluator().next_state(repeat, item)?;
        let Some(until) = repeat.until.filter(|_| has(USES, STATE) && holds == Some(!last)) else {
            return Ok(());
        };
        let words = if last {
            "must hold of the last item"
        } else {
            "holds of this item, which would end the list"
        };
        self.fail(ErrorKind::Constraint, Cause::Expression(until, words))
    }
}
