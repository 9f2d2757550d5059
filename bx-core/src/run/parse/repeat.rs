//! Parsing repetitions.

use crate::program::node::{Collect, Count, NONE, NodeId, Repeat};
use crate::program::uses::{JOIN, SEPARATOR, STATE};
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Mark, Outcome};
use crate::value::cell::{Cell, Kind, NEGATIVE, POOL, SCRATCH};
use crate::{ErrorKind, Space};

/// The steps charged for each cell of an item that takes no bytes.
pub(crate) const EMPTY_ITEM_STEPS: usize = 16;

/// The value that a repetition is putting together.
pub(crate) struct Collection {
    pub collect: Collect,
    pub header: usize,
    pub count: usize,
    /// The pieces of text or bytes so far.
    pub joined: Cell,
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// A size or count that is written in the bytes.
    #[inline]
    pub fn parse_length(&mut self, id: NodeId) -> Outcome<usize> {
        let start = self.pos;
        match self.parse_scalar(id)? {
            length if length.kind == Kind::Int && !length.has(NEGATIVE) => {
                Ok(length.bits().try_into().unwrap_or(usize::MAX))
            }
            other => {
                self.fail_at(ErrorKind::Range, start, Cause::About(other, "is no size or count"))
            }
        }
    }

    /// The least and most items of a repetition that starts here.
    #[inline(always)]
    pub fn parse_count(&mut self, count: Count) -> Outcome<(usize, usize)> {
        let exactly = match count {
            Count::Free { min, max } => return Ok((min as usize, max as usize)),
            Count::Exactly(count) => self.eval_size(count)?.unwrap_or(0),
            Count::Prefixed(count) => self.parse_length(count)?,
        };
        Ok((exactly, exactly))
    }

    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn parse_repeat(&mut self, repeat: &Repeat) -> Outcome {
        let (min, max) = self.parse_count(repeat.count)?;
        let (tracing, folding) = (self.tracing, self.folding);
        self.tracing &= !repeat.collect.joins();
        self.folding = self.folds;
        let outcome = self.parse_items(repeat, min, max);
        (self.tracing, self.folding) = (tracing, folding);
        outcome
    }

    #[inline]
    fn parse_items(&mut self, repeat: &Repeat, min: usize, max: usize) -> Outcome {
        let mut items = self.open_collection(repeat.collect)?;
        self.start_state(repeat)?;
        let awaits_last = Self::uses(STATE) && repeat.until != NONE;
        let template = (EDIT && self.tracing && self.folding && self.is_fast())
            .then(|| self.template_of(repeat))
            .flatten();
        while items.count < max {
            self.pulse.beat()?;
            if let Some(count @ 1..) =
                template.map(|template| self.trace_records(template, max - items.count))
            {
                items.count += count;
                continue;
            }
            let optional = items.count >= min && !awaits_last;
            // Between separators an item may be empty, and so may the first.
            let may_be_empty = !optional || items.count == 0 && repeat.separator != NONE;
            if !may_be_empty && self.at_end()? {
                break;
            }
            let mark = self.mark();
            let outcome = self.parse_item(repeat, items.count);
            if outcome == Err(ErrorKind::Full(Space::Input)) && !optional {
                let least = (min.saturating_sub(items.count))
                    .saturating_mul(self.p.facts(repeat.item).min_size as usize);
                self.need.len = self.need.len.max(least.saturating_add(mark.pos));
            }
            if !optional {
                outcome?;
            } else if !self.recover(outcome, mark)? {
                break;
            }
            if self.pos == mark.pos {
                if !may_be_empty {
                    self.backtrack(mark)?;
                    break;
                }
                self.charge(EMPTY_ITEM_STEPS * (1 + self.ws.cells.len() - mark.cells))?;
            }
            let last = self.next_state(repeat, self.value_at(mark.cells))?;
            self.collect(&mut items, mark)?;
            if last && items.count >= min {
                return self.close_collection(&items);
            }
        }
        if awaits_last {
            return self
                .fail(ErrorKind::Constraint, Cause::Expression(repeat.until, "holds of no item"));
        }
        self.close_collection(&items)
    }

    /// Parses the item at `index`, with the separator before it.
    #[inline]
    pub fn parse_item(&mut self, repeat: &Repeat, index: usize) -> Outcome {
        if Self::uses(SEPARATOR) && index > 0 && repeat.separator != NONE {
            self.parse(repeat.separator)?;
        }
        let seen = self.failure.count;
        #[cfg(feature = "alloc")]
        let met = self.warnings_met();
        let outcome = self.parse(repeat.item);
        #[cfg(feature = "alloc")]
        if matches!(repeat.collect, Collect::List | Collect::Dict) {
            self.index_warnings(met, index);
        }
        if matches!(repeat.collect, Collect::List | Collect::Dict) {
            self.blame_index(seen, index);
        }
        outcome
    }

    #[inline]
    pub fn start_state(&mut self, repeat: &Repeat) -> Outcome {
        if Self::uses(STATE) && repeat.state != NONE {
            let first = self.eval(repeat.first)?;
            self.bind(repeat.state, first);
        }
        Ok(())
    }

    /// Carries the state past `item`, and says whether `until` makes that the last.
    #[inline]
    pub fn next_state(&mut self, repeat: &Repeat, item: Cell) -> Outcome<bool> {
        if !Self::uses(STATE) || repeat.it == NONE {
            return Ok(false);
        }
        self.bind(repeat.it, item);
        let last = repeat.until != NONE && self.eval_bool(repeat.until)? == Some(true);
        if repeat.state != NONE {
            let next = self.eval(repeat.next)?;
            self.bind(repeat.state, next);
        }
        Ok(last)
    }

    #[inline(always)]
    pub fn open_collection(&mut self, collect: Collect) -> Outcome<Collection> {
        let (header, empty) = (self.ws.cells.len(), Cell::new(collect.kind(), 0, 0, 0));
        if empty.is_container() {
            self.push(empty)?;
        }
        Ok(Collection { collect, header, count: 0, joined: empty.with(POOL) })
    }

    /// Takes in the item that was put on the tape since `mark`.
    #[inline(always)]
    pub fn collect(&mut self, items: &mut Collection, mark: Mark) -> Outcome {
        items.count += 1;
        if Self::uses(JOIN) && items.collect.joins() {
            let piece = self.value_at(mark.cells);
            items.joined = self.join(items.joined, piece, mark.scratch)?;
        }
        if !items.joined.is_container() {
            self.ws.cells.truncate(items.header);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn close_collection(&mut self, items: &Collection) -> Outcome {
        match items.collect {
            Collect::Nothing => {}
            Collect::List | Collect::Dict => self.close(items.header, items.count),
            Collect::Text | Collect::Bytes => self.push(items.joined)?,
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
            let top = self.ws.scratch.len();
            self.keep(piece)?;
            self.ws.scratch.remove(before, top);
            return Ok(joined.slice(0, len));
        }
        let start = self.ws.scratch.len();
        self.keep(joined).and_then(|()| self.keep(piece))?;
        Ok(Cell::new(joined.kind, SCRATCH, start, len))
    }
}
