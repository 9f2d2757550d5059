//! Generating repetitions.

use super::goal::{Extent, Goal, Sequence};
use super::node::RETRIES;
use super::solve::CONDITION_RETRIES;
use super::{Generator, WARY_BYTES};
use crate::ErrorKind;
use crate::choice::draw::ITEM;
use crate::context::Outcome;
use crate::eval::Collection;
use crate::program::{Collect, Count, Leaf, Node, NodeId, Repeat};
use crate::run::print::Like;
use crate::value::cell::Cell;
use crate::value::store::{Cursor, Values};

/// How many items a list gets beyond its plan while its state does not let it end.
const MAX_EXTENSIONS: u32 = 64;

/// The part of a wanted list or text that is still to be reflected.
struct Wanted {
    rest: Cell,
    cursor: Cursor,
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// How many items a list usually has here.
    fn usual_items(&self, repeat: &Repeat) -> u64 {
        let usual = match self.nesting {
            _ if self.budget <= 0
                || self.p.facts(repeat.item).height > 0 && !self.may_recurse() =>
            {
                0
            }
            _ if self.deep && self.p.facts(repeat.item).height > 0 => 1,
            _ if repeat.collect.joins()
                && self.p.facts(repeat.item).min_size > 0
                && repeat.separator.is_none() =>
            {
                self.usual_length().min(3)
            }
            nesting => {
                self.share.max(2 + (self.size.isqrt().min(8) >> nesting.saturating_sub(1).min(8)))
            }
        };
        usual.min(self.size)
    }

    pub(super) fn make_repeat(&mut self, id: NodeId, repeat: &Repeat, goal: Goal) -> Outcome {
        let base = self.printer.cx.ws.cells.len();
        let wanted = goal
            .wanted
            .map(|wanted| self.printer.expect_collection(id, repeat.collect, wanted))
            .transpose()?;
        let start = self.printer.out.len();
        let mut count = match repeat.count {
            Count::Free { min, max } => Extent::between(min as usize, max as usize),
            Count::Exactly(count) => self.extent(count)?,
            Count::Prefixed(count) => self
                .printer
                .out
                .pad(self.printer.least_width(count))
                .map(|()| Extent::of(self.p.int_range(count)))?,
        };
        if repeat.until.is_some() {
            count = Extent::between(count.min.saturating_sub(1), count.max.saturating_sub(1));
        }
        let is_text = matches!(self.p.node(repeat.item), Node::Leaf(Leaf::Chars { max: 1, .. }));
        let usual = if is_text { self.usual_length() } else { self.usual_items(repeat) };
        let (prefix, mut items) = (
            self.printer.written(start),
            self.printer.evaluator().open_collection(repeat.collect)?,
        );
        let sequence = Sequence::new(
            count,
            if repeat.until.is_none() { goal.end } else { goal.followed_by(0, false).end },
            usual,
            self.label(id),
        );
        let mut rest = wanted.map(|rest| Wanted { rest, cursor: Cursor::new(rest) });
        self.printer.evaluator().start_state(repeat)?;
        let share = self.share;
        (self.nesting, self.share) = (
            self.nesting + 1,
            share / usual.clamp(count.min as u64, count.max.max(count.min) as u64).max(1),
        );
        let outcome = self.make_list(repeat, sequence, &mut items, &mut rest, goal);
        (self.nesting, self.share) = (self.nesting - 1, share);
        outcome?;
        match repeat.count {
            Count::Prefixed(count) => self.widely(|this| {
                this.printer.print_length(count, items.count, "item", Some(prefix), Like::NONE)
            })?,
            count => self.printer.print_count(count, items.count, "item", Like::NONE)?,
        }
        if let Some(wanted) =
            wanted.filter(|wanted| wanted.is_container() && wanted.a as usize != items.count)
        {
            return self.printer.unsuited(id, wanted);
        }
        self.printer.end_list(repeat, items.count, start)?;
        if repeat.collect.joins() {
            self.as_wanted(id, items.joined, goal)?;
        }
        self.printer.evaluator().close_collection(&items)?;
        self.printer.cx.ws.cells.remove(base, items.header);
        Ok(())
    }

    /// The next item of what is wanted, and whether it is the last.
    fn next_wanted(
        &mut self,
        repeat: &Repeat,
        wanted: &mut Wanted,
    ) -> Outcome<(Option<Cell>, bool)> {
        if !repeat.collect.joins() {
            return Ok((wanted.cursor.next(self.printer.cx), wanted.cursor.left == 0));
        }
        if wanted.rest.b == 0 {
            return Ok((None, true));
        }
        let mark = self.printer.mark();
        // Looking ahead is slow, so it is left to the second try, which is the one that explains.
        self.printer.settling.careful = self.printer.cx.notes.explaining;
        let piece = self.printer.print_piece(repeat.item, wanted.rest);
        self.printer.settling.careful = false;
        let piece = piece?;
        self.printer.backtrack(mark)?;
        wanted.rest = wanted.rest.slice(piece.b as usize, (wanted.rest.b - piece.b) as usize);
        Ok((Some(piece), wanted.rest.b == 0))
    }

    fn make_list(
        &mut self,
        repeat: &Repeat,
        mut sequence: Sequence,
        items: &mut Collection,
        rest: &mut Option<Wanted>,
        goal: Goal,
    ) -> Outcome {
        let (awaits_last, facts) = (repeat.until.is_some(), self.p.facts(repeat.item));
        let empty = if repeat.collect.joins() { items.joined.slice(0, 0) } else { Cell::NULL };
        let mut extensions = 0;
        loop {
            self.printer.cx.tick()?;
            self.printer.evaluator().start_item(repeat, items.count);
            let next = rest.as_mut().map(|rest| self.next_wanted(repeat, rest)).transpose()?;
            let goes_on = next.map(|(item, is_last)| item.is_some() && !(awaits_last && is_last));
            let (mark, may_stop) = (
                self.choices.mark(),
                goal.end.may_stop_at(self.printer.out.len()) && goal.wanted.is_none(),
            );
            let separator = repeat.separator.filter(|_| items.count > 0);
            let width = facts.min_size as usize
                + separator.map_or(0, |id| self.p.facts(id).min_size as usize);
            let mut more = self.more(&mut sequence, self.printer.out.len(), width, goes_on)?;
            let part =
                goal.followed_by(0, false).for_part(next.map(|(item, _)| item.unwrap_or(empty)));
            if more {
                self.budget -= i64::from(!repeat.collect.joins());
                let fuel = self.fuel;
                match self.add_item(repeat, items, false, part) {
                    Ok(()) => self.choices.close(),
                    // A list may end where no further item can be made.
                    Err(kind)
                        if may_stop
                            && !kind.is_fatal()
                            && matches!(repeat.count, Count::Free { min, .. } if items.count >= min as usize) =>
                    {
                        self.choices.rewind(mark);
                        self.choices.force(0);
                        (more, self.fuel) = (false, fuel);
                    }
                    Err(kind) => return Err(kind),
                }
            }
            if more {
                continue;
            }
            if !awaits_last {
                return Ok(());
            }
            let fuel = self.fuel;
            let ended = self.add_item(repeat, items, true, Goal { end: goal.end, ..part });
            if !ended.is_err_and(|kind| !kind.is_fatal())
                || !self.random
                || repeat.state.is_none()
                || extensions == MAX_EXTENSIONS
            {
                return ended;
            }
            // The state may not allow an end yet, so another item tries to move it on.
            self.choices.rewind(mark);
            (self.fuel, extensions, sequence) =
                (fuel, extensions + 1, sequence.extended(items.count));
            self.choices.open(ITEM);
            self.choices.force(1);
            let outer =
                core::mem::replace(&mut self.condition, repeat.state.map(|state| state.next));
            let added = self.add_item(repeat, items, false, part);
            self.condition = outer;
            added.map(|()| self.choices.close())?;
        }
    }

    fn add_item(
        &mut self,
        repeat: &Repeat,
        items: &mut Collection,
        last: bool,
        goal: Goal,
    ) -> Outcome {
        let slot = repeat.state.map(|state| state.slot);
        let (state, seen, mark) =
            (self.printer.cx.slot(slot).cell, self.printer.cx.notes.count, self.printer.mark());
        let mut doubts = if self.wary
            && self.p.facts(repeat.item).closed
            && repeat.collect != Collect::Nothing
        {
            3
        } else {
            0
        };
        let times = match repeat.until {
            None => 1 + doubts,
            _ if repeat.state.is_some() => RETRIES,
            _ => CONDITION_RETRIES,
        };
        let outcome = self.retry(times, repeat.until.filter(|_| last), goal, |this| {
            this.printer.cx.bind(slot, state);
            this.printer.evaluator().start_item(repeat, items.count);
            if let Some(separator) = repeat.separator.filter(|_| items.count > 0) {
                this.make(separator, Goal::ANY.wanting(goal.for_unit().wanted))?;
            }
            let start = this.printer.out.len();
            let item = this.make_value(repeat.item, goal)?;
            if doubts > 0
                && this.printer.out.len() - start <= WARY_BYTES
                && !this.parses_back(repeat.item, item, start)?
            {
                doubts -= 1;
                return Err(ErrorKind::Ambiguous);
            }
            let span = this.printer.written(start);
            this.printer.evaluator().note_span(repeat, items.count, span)?;
            this.printer.check_last(repeat, item, last)
        });
        self.printer.cx.blame_index(seen, items.count);
        outcome.inspect_err(|_| self.printer.cx.bind(slot, state))?;
        self.printer.evaluator().collect(items, mark)
    }

    /// Whether the output from `start` on parses to `item`.
    pub(super) fn parses_back(&mut self, id: NodeId, item: Cell, start: usize) -> Outcome<bool> {
        let mark = self.printer.mark();
        let same = self.printer.read_back(start, |parser| parser.parse(id))?
            && self.printer.cx.equal(self.printer.cx.value_at(mark.cells), item);
        self.printer.cx.release(mark);
        Ok(same)
    }
}
