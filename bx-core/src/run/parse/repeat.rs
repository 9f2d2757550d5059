//! Parsing repetitions.

use super::Parser;
use super::trace::Tracer;
use crate::ErrorKind;
use crate::context::{Cause, EMPTY_ITEM_STEPS, Mark, Outcome};
use crate::program::uses::{FRAMED, JOIN, SEPARATOR, STATE, has};
use crate::program::{Collect, Count, NodeId, Repeat};
use crate::value::cell::{Kind, NEGATIVE};

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// A size or count that is written in the bytes.
    #[inline]
    pub(super) fn parse_length(&mut self, id: NodeId) -> Outcome<usize> {
        let start = self.at.pos;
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
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn parse_count(&mut self, count: Count) -> Outcome<(usize, usize)> {
        let exactly = match count {
            Count::Free { min, max } => return Ok((min as usize, max as usize)),
            Count::Exactly(count) => self.evaluator().eval_size(count)?.unwrap_or(0),
            Count::Prefixed(count) => self.parse_length(count)?,
        };
        Ok((exactly, exactly))
    }

    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn parse_repeat(&mut self, repeat: &Repeat) -> Outcome {
        let (min, max) = self.parse_count(repeat.count)?;
        let outer =
            self.tracer.tracing().is_some_and(|it| core::mem::replace(&mut it.in_item, true));
        #[cfg(feature = "alloc")]
        let outcome = match self.tracer.tracing().is_some() && !outer && self.takes_runs(repeat) {
            true => self.parse_runs(repeat, min, max),
            false => self.parse_items(repeat, min, max),
        };
        #[cfg(not(feature = "alloc"))]
        let outcome = self.parse_items(repeat, min, max);
        self.tracer.tracing().into_iter().for_each(|tracing| tracing.in_item = outer);
        outcome
    }

    #[inline(always)]
    fn parse_items(&mut self, repeat: &Repeat, min: usize, max: usize) -> Outcome {
        let (start, mut items) = (self.at.pos, self.evaluator().open_collection(repeat.collect)?);
        self.evaluator().start_state(repeat)?;
        let mut fold = None;
        loop {
            self.cx.tick()?;
            let mark = self.mark();
            if items.count == max
                || !self.parse_or_fold(repeat, (items.count, min), mark, &mut fold)?
            {
                self.evaluator().expect_no_until(repeat)?;
                break;
            }
            let item = self.cx.value_at(mark.cells);
            let last = self.evaluator().next_state(repeat, item)? == Some(true);
            self.evaluator().collect(&mut items, mark)?;
            if last && items.count >= min {
                break;
            }
        }
        self.pass_idle(repeat);
        let list = self.at.since(start);
        self.evaluator().close_spans(repeat, items.count, list)?;
        self.evaluator().close_collection(&items)
    }

    /// As `parse_next`, but for an outline the item may join the list's open `fold`.
    #[inline(always)]
    fn parse_or_fold(
        &mut self,
        repeat: &Repeat,
        (index, min): (usize, usize),
        mark: Mark,
        fold: &mut Option<usize>,
    ) -> Outcome<bool> {
        #[cfg(feature = "alloc")]
        if self.outlining().is_some() {
            return self.parse_next_or_fold(repeat, (index, min), mark, fold);
        }
        self.parse_next(repeat, index, min, mark)
    }

    #[inline(always)]
    pub fn pass_idle(&mut self, repeat: &Repeat) {
        if self.is_idle(repeat) {
            self.at.pos = self.at.end;
        }
    }

    /// Whether all that is left are spare delimiters, which may follow a list's last frame.
    #[inline(always)]
    fn is_idle(&self, repeat: &Repeat) -> bool {
        has(USES, FRAMED)
            && repeat.idle.is_some_and(|idle| self.rest().iter().all(|&byte| byte == idle))
    }

    /// Parses the item at `index` of a list of at least `min`, and says whether there is one.
    #[inline(always)]
    pub fn parse_next(
        &mut self,
        repeat: &Repeat,
        index: usize,
        min: usize,
        mark: Mark,
    ) -> Outcome<bool> {
        let optional = index >= min && !(has(USES, STATE) && repeat.until.is_some());
        // Between separators an item may be empty, and so may the first.
        let may_be_empty = !optional || index == 0 && repeat.separator.is_some();
        if !may_be_empty && (self.at_end()? || self.is_idle(repeat)) {
            return Ok(false);
        }
        let outcome = match optional {
            #[cfg(feature = "alloc")]
            true if self.notes_attempts() => {
                self.note_attempt(repeat.item, true, |it| it.parse_item(repeat, index))
            }
            _ => self.parse_item(repeat, index),
        };
        if !optional && outcome.is_err() {
            let least = min
                .saturating_sub(index)
                .saturating_mul(self.cx.p.facts(repeat.item).min_size as usize);
            self.need.len = self.need.len.max(least.saturating_add(mark.pos));
            return outcome.map(|()| false);
        }
        if !self.recover(outcome, mark)? {
            return Ok(false);
        }
        if self.at.pos == mark.pos {
            if !may_be_empty {
                return self.backtrack(mark).map(|()| false);
            }
            self.cx.charge(EMPTY_ITEM_STEPS * (1 + self.cx.ws.cells.len() - mark.cells))?;
        }
        Ok(true)
    }

    /// Parses the item at `index`, with the separator before it.
    #[inline(always)]
    fn parse_item(&mut self, repeat: &Repeat, index: usize) -> Outcome {
        self.evaluator().start_item(repeat, index);
        let joins = has(USES, JOIN) && repeat.collect.joins();
        if let Some(separator) = repeat.separator.filter(|_| has(USES, SEPARATOR) && index > 0) {
            if joins { self.parse_hidden(separator)? } else { self.parse(separator)? }
        }
        let (seen, start) = (self.cx.notes.count, self.at.pos);
        let outcome = if joins { self.parse_hidden(repeat.item) } else { self.parse(repeat.item) };
        if matches!(repeat.collect, Collect::List | Collect::Dict) {
            self.cx.blame_index(seen, index);
        }
        let span = self.at.since(start);
        outcome.and_then(|()| self.evaluator().note_span(repeat, index, span))
    }
}
