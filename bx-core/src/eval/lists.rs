//! What a repetition does between its items: carrying its state, and collecting them.

use super::Evaluator;
use crate::ErrorKind;
use crate::context::{Cause, Mark, Outcome, Span};
use crate::program::uses::{JOIN, LISTS, STATE, has};
use crate::program::{Collect, Repeat};
use crate::value::cell::{Cell, Kind, POOL, SCRATCH};
use crate::workspace::Slot;

/// The value that a repetition is putting together.
pub(crate) struct Collection {
    pub collect: Collect,
    pub header: usize,
    pub count: usize,
    /// The pieces of text or bytes so far.
    pub joined: Cell,
}

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    #[inline]
    pub fn start_state(&mut self, repeat: &Repeat) -> Outcome {
        if has(USES, LISTS) {
            let top = self.cx.ws.slots.len() as u32;
            self.cx.update_slot(repeat.spans, |slot| slot.entry = top);
        }
        if let Some(state) = repeat.state.filter(|_| has(USES, STATE)) {
            let first = self.eval(state.first)?;
            self.cx.bind(state.slot, first);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn start_item(&mut self, repeat: &Repeat, index: usize) {
        if has(USES, LISTS) {
            self.cx.bind(repeat.index, Cell::count(index));
        }
    }

    /// Notes where an item lies, if that is wanted. Until the list ends, that takes a slot beyond the frame.
    #[inline(always)]
    pub fn note_span(&mut self, repeat: &Repeat, index: usize, span: Span) -> Outcome {
        if !has(USES, LISTS) || repeat.spans.is_none() {
            return Ok(());
        }
        self.cx.ws.slots.truncate(self.cx.slot(repeat.spans).entry as usize + index);
        let span = repeat.target.map_or(span, |target| {
            let Slot { cell, span, .. } = self.cx.slot(target);
            span.to(cell.a as usize, cell.a as usize + span.len())
        });
        self.cx.ws.slots.push(Slot { span, ..Slot::BLANK })
    }

    /// Gathers those notes of the `count` items of `list`.
    #[inline(always)]
    pub fn close_spans(&mut self, repeat: &Repeat, count: usize, list: Span) -> Outcome {
        if !has(USES, LISTS) || repeat.spans.is_none() {
            return Ok(());
        }
        let list = if repeat.target.is_some() { Span::EMPTY } else { list };
        let (first, start) = (self.cx.slot(repeat.spans).entry as usize, self.cx.ws.scratch.len());
        for at in first..first + count {
            let item = self.cx.ws.slots.at(at).span;
            let ends = [item.start, item.end].map(|end| end.wrapping_sub(list.start).to_ne_bytes());
            self.cx.ws.scratch.extend(ends.as_flattened())?;
        }
        self.cx.ws.slots.truncate(first);
        self.cx.fill(repeat.spans, self.cx.kept_since(Kind::Bytes, start), list);
        Ok(())
    }

    /// Carries the state past `item`, and says whether `until` makes that the last, if that is known.
    #[inline]
    pub fn next_state(&mut self, repeat: &Repeat, item: Cell) -> Outcome<Option<bool>> {
        if !has(USES, STATE) || repeat.it.is_none() {
            return Ok(Some(false));
        }
        self.cx.bind(repeat.it, item);
        let last = repeat.until.map_or(Ok(Some(false)), |until| self.eval_bool(until))?;
        if let Some(state) = repeat.state {
            let next = self.eval(state.next)?;
            // The item that a state refers to may leave the tape.
            let next = if has(USES, LISTS) && next.is_container() && repeat.collect != Collect::List
            {
                self.cx.detach(next)?
            } else {
                next
            };
            self.cx.bind(state.slot, next);
        }
        Ok(last)
    }

    /// Fails if the list has an `until`, which has held of no item.
    #[inline]
    pub fn expect_no_until(&mut self, repeat: &Repeat) -> Outcome {
        match repeat.until.filter(|_| has(USES, STATE)) {
            Some(until) => {
                self.fail(ErrorKind::Constraint, Cause::Expression(until, "holds of no item"))
            }
            None => Ok(()),
        }
    }

    #[inline(always)]
    pub fn open_collection(&mut self, collect: Collect) -> Outcome<Collection> {
        let (header, empty) = (self.cx.ws.cells.len(), Cell::new(collect.kind(), 0, 0, 0));
        if empty.is_container() {
            self.cx.push(empty)?;
        }
        Ok(Collection { collect, header, count: 0, joined: empty.with(POOL) })
    }

    /// Takes in the item that was put on the tape since `mark`.
    #[inline(always)]
    pub fn collect(&mut self, items: &mut Collection, mark: Mark) -> Outcome {
        items.count += 1;
        if has(USES, JOIN) && items.collect.joins() {
            let piece = self.cx.value_at(mark.cells);
            items.joined = self.join(items.joined, piece, mark.scratch)?;
        }
        if !items.joined.is_container() {
            self.cx.ws.cells.truncate(items.header);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn close_collection(&mut self, items: &Collection) -> Outcome {
        match items.collect {
            Collect::Nothing => {}
            Collect::List | Collect::Dict => self.cx.close(items.header, items.count),
            Collect::Text | Collect::Bytes => self.cx.push(items.joined)?,
        }
        Ok(())
    }

    /// `joined` and then `piece`, made since the scratch buffer was `before` long.
    /// Pieces that lie side by side are not copied.
    #[inline]
    pub fn join(&mut self, joined: Cell, piece: Cell, before: usize) -> Outcome<Cell> {
        if piece.kind != joined.kind {
            return self.fail(
                ErrorKind::Type,
                Cause::About(piece, "is of another kind than the pieces it joins"),
            );
        }
        let (end, len) =
            (joined.a as usize + joined.b as usize, joined.b as usize + piece.b as usize);
        if joined.b == 0 {
            return Ok(piece);
        }
        if joined.flags == piece.flags && end == piece.a as usize {
            return Ok(joined.slice(0, len));
        }
        if joined.flags == SCRATCH && end == before {
            let top = self.cx.ws.scratch.len();
            self.cx.keep(piece)?;
            self.cx.ws.scratch.remove(before, top);
            return Ok(joined.slice(0, len));
        }
        let start = self.cx.ws.scratch.len();
        self.cx.keep(joined).and_then(|()| self.cx.keep(piece))?;
        Ok(Cell::new(joined.kind, SCRATCH, start, len))
    }
}
