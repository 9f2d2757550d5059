//! Generating repetitions.

use super::Generator;
use super::WARY_BYTES;
use super::goal::{Extent, Goal, Sequence};
use super::node::{CONDITION_RETRIES, RETRIES};
use crate::ErrorKind;
use crate::choice::draw::ITEM;
use crate::program::node::{Collect, Count, NONE, NodeId, Repeat};
use crate::run::edit::Like;
use crate::run::machine::Outcome;
use crate::run::parse::Collection;
use crate::value::cell::Cell;
use crate::value::store::{Cursor, Values};

/// How many items a list gets beyond its plan while its state does not let it end.
const MAX_EXTENSIONS: u32 = 64;

/// The part of a wanted list or text that is still to be reflected.
struct Wanted {
    rest: Cell,
    cursor: Cursor,
    longest: usize,
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// How many items a list usually has here.
    fn usual_items(&self, repeat: &Repeat) -> u64 {
        let usual = match self.nesting {
            _ if self.budget <= 0
                || self.m.p.facts(repeat.item).height > 0 && !self.may_recurse() =>
            {
                0
            }
            _ if self.deep && self.m.p.facts(repeat.item).height > 0 => 1,
            _ if repeat.collect.joins()
                && self.m.p.facts(repeat.item).min_size > 0
                && repeat.separator == NONE =>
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
        let base = self.m.ws.cells.len();
        let wanted = goal
            .wanted
            .map(|wanted| self.m.expect_collection(id, repeat.collect, wanted))
            .transpose()?;
        let start = self.m.out.len();
        let mut count = match repeat.count {
            Count::Free { min, max } => Extent::between(min as usize, max as usize),
            Count::Exactly(count) => self.extent(count)?,
            Count::Prefixed(count) => {
                self.m.reserve_for(count).map(|()| Extent::of(self.m.p.int_range(count)))?
            }
        };
        if repeat.until != NONE {
            count = Extent::between(count.min.saturating_sub(1), count.max.saturating_sub(1));
        }
        let is_text =
            matches!(self.m.p.node(repeat.item), crate::program::node::Node::Chars { max: 1, .. });
        let usual = if is_text { self.usual_length() } else { self.usual_items(repeat) };
        let (body, mut items) = (self.m.out.len(), self.m.open_collection(repeat.collect)?);
        let sequence = Sequence::new(
            count,
            if repeat.until == NONE { goal.end } else { goal.followed_by(0, false).end },
            usual,
            self.label(id),
        );
        let mut rest =
            wanted.map(|rest| Wanted { rest, cursor: Cursor::new(rest), longest: usize::MAX });
        self.m.start_state(repeat)?;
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
                this.m.print_length(count, items.count, "item", Some((start, body)), Like::NONE)
            })?,
            count => self.m.print_count(count, items.count, "item", Like::NONE)?,
        }
        if let Some(wanted) =
            wanted.filter(|wanted| wanted.is_container() && wanted.a as usize != items.count)
        {
            return self.m.unsuited(id, wanted);
        }
        if repeat.collect.joins() {
            self.as_wanted(id, items.joined, goal)?;
        }
        self.m.close_collection(&items)?;
        self.m.ws.cells.remove(base, items.header);
        Ok(())
    }

    /// The next item of what is wanted, and whether it is the last.
    fn next_wanted(
        &mut self,
        repeat: &Repeat,
        wanted: &mut Wanted,
    ) -> Outcome<(Option<Cell>, bool)> {
        if !repeat.collect.joins() {
            return Ok((wanted.cursor.next(&self.m), wanted.cursor.left == 0));
        }
        if wanted.rest.b == 0 {
            return Ok((None, true));
        }
        let mark = self.m.mark();
        let piece = self.m.print_piece(repeat.item, wanted.rest, &mut wanted.longest)?;
        self.m.backtrack(mark)?;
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
        let (awaits_last, facts) = (repeat.until != NONE, self.m.p.facts(repeat.item));
        let empty = if repeat.collect.joins() { items.joined.slice(0, 0) } else { Cell::NULL };
        let mut extensions = 0;
        loop {
            self.m.pulse.beat()?;
            let next = rest.as_mut().map(|rest| self.next_wanted(repeat, rest)).transpose()?;
            let goes_on = next.map(|(item, is_last)| item.is_some() && !(awaits_last && is_last));
            let (mark, may_stop) = (
                self.choices.mark(),
                goal.end.may_stop_at(self.m.out.len()) && goal.wanted.is_none(),
            );
            let width = facts.min_size as usize
                + if items.count > 0 {
                    self.m.p.facts(repeat.separator).min_size as usize
                } else {
                    0
                };
            let mut more = self.more(&mut sequence, self.m.out.len(), width, goes_on)?;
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
                || repeat.state == NONE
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
            let outer = core::mem::replace(&mut self.condition, repeat.next);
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
        let (state, seen, mark) =
            (self.m.slot(repeat.state).cell, self.m.failure.count, self.m.mark());
        let mut doubts = if self.wary
            && self.m.p.facts(repeat.item).closed
            && repeat.collect != Collect::Nothing
        {
            3
        } else {
            0
        };
        let times = match repeat.until {
            NONE => 1 + doubts,
            _ if repeat.state != NONE => RETRIES,
            _ => CONDITION_RETRIES,
        };
        let outcome = self.retry(times, if last { repeat.until } else { NONE }, goal, |this| {
            this.m.bind(repeat.state, state);
            if items.count > 0 && repeat.separator != NONE {
                this.make(repeat.separator, Goal::ANY.wanting(goal.for_unit().wanted))?;
            }
            let start = this.m.out.len();
            let item = this.make_value(repeat.item, goal)?;
            if doubts > 0
                && this.m.out.len() - start <= WARY_BYTES
                && !this.parses_back(repeat.item, item, start)?
            {
                doubts -= 1;
                return Err(ErrorKind::Ambiguous);
            }
            this.m.check_last(repeat, item, last)
        });
        self.m.blame_index(seen, items.count);
        outcome.inspect_err(|_| self.m.bind(repeat.state, state))?;
        self.m.collect(items, mark)
    }

    /// Whether the output from `start` on parses to `item`.
    pub(super) fn parses_back(&mut self, id: NodeId, item: Cell, start: usize) -> Outcome<bool> {
        let mark = self.m.mark();
        let same = self.m.read_back(start, |machine| machine.parse(id))?
            && self.m.equal(self.m.value_at(mark.cells), item);
        self.m.release(mark);
        Ok(same)
    }
}
