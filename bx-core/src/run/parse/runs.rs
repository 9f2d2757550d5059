//! Parsing a list whose items an edit does not need: see `context/runs.rs`.

use super::Parser;
use super::trace::{Detail, Tracer, Tracing};
use crate::context::runs::{FRONT, Run, Runs};
use crate::context::selection::consumes;
use crate::context::{Context, Mark, Outcome};
use crate::program::{Collect, NodeId, Repeat};
use crate::value::cell::Cell;
use crate::value::store::{Values, mix};
use crate::{Buffer, Error, Space};

/// An item may hold a long list, so the first ones are not folded, within these bounds.
const MAX_NESTING: u8 = 4;
const MAX_TRACE: usize = 1 << 15;

/// Where a parse with runs is.
#[derive(Default)]
pub(super) struct Dropping {
    /// The node being parsed, and whether one around it looks at its value.
    parent: Option<NodeId>,
    pub consumed: bool,
    /// How many lists lie around it.
    nesting: u8,
    /// The next node is folded even if it is not closed, since it will be dropped.
    pub folds: bool,
}

/// Parses an edit's result, in which the original's runs must come back.
pub(crate) fn check_runs<const USES: u64>(
    cx: &mut Context<'_, '_, USES>,
) -> Result<(Cell, usize), Error> {
    // The original's trace is set aside, since the length of this one bounds how deep it goes.
    let original = core::mem::replace(&mut cx.ws.trace, Buffer::growing_for(Space::Trace));
    let parsed = Parser::of_input(cx).traced(Detail::Runs).parse_input(true);
    cx.ws.trace = original;
    parsed
}

/// The run that is being read.
struct Open {
    /// Its place among all the runs, and that of its entry in the trace.
    id: usize,
    entry: usize,
    seen: Run,
}

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// `parse_node`, which keeps track of whether lists may have runs.
    pub(super) fn parse_around_runs(&mut self, id: NodeId) -> Outcome {
        let Some(tracing) = self.tracer.tracing() else { return self.parse_node(id) };
        let parent = tracing.dropping.parent.replace(id);
        tracing.dropping.consumed = parent.is_some_and(|parent| consumes(self.cx.p, parent, id));
        let outcome = self.parse_node(id);
        if let Some(tracing) = self.tracer.tracing() {
            (tracing.dropping.parent, tracing.dropping.consumed) = (parent, false);
        }
        outcome
    }

    /// Whether [`parse_runs`](Self::parse_runs) takes this repetition.
    pub(super) fn takes_runs(&mut self, repeat: &Repeat) -> bool {
        let is_closed = |id| self.cx.p.facts(id).closed;
        matches!(repeat.collect, Collect::List | Collect::Dict)
            && repeat.until.is_none()
            && repeat.state.is_none()
            && repeat.spans.is_none()
            && repeat.separator.is_none_or(is_closed)
            && self.tracer.tracing().is_some_and(|tracing| tracing.may_drop())
    }

    pub(super) fn parse_runs(&mut self, repeat: &Repeat, min: usize, max: usize) -> Outcome {
        let mut items = self.evaluator().open_collection(repeat.collect)?;
        let is_check = self.cx.runs().is_some_and(|runs| runs.expected.is_some());
        let seed = self.cx.surroundings(repeat).filter(|_| !repeat.sorted);
        let (mut position, mut open) = (0, None);
        while position < max {
            self.cx.tick()?;
            let mark = self.mark();
            let is_kept =
                |runs: &Runs| if is_check { position < FRONT } else { runs.keeps(position) };
            let drops = seed.is_some() && !self.cx.runs().is_some_and(is_kept);
            if !self.parse_at_depth(repeat, (position, min), drops, mark)? {
                break;
            }
            let is_child = match seed {
                Some(seed) if is_check => self.check_run(position, seed, &mut open, mark)?,
                Some(seed) if drops => {
                    if repeat.collect == Collect::Dict {
                        self.cx.look_at_key(self.cx.value_at(mark.cells), position);
                    }
                    self.extend_run(seed, &mut open, mark)?
                }
                _ => {
                    open = None;
                    true
                }
            };
            if is_child {
                self.evaluator().collect(&mut items, mark)?;
            }
            if is_check {
                self.cx.ws.trace.truncate(mark.trace);
            }
            position += 1;
        }
        if let Some(open) = open.filter(|_| is_check) {
            return self.cx.miss(Runs::cell(open.id));
        }
        if let Some(runs) = self.cx.runs_mut().filter(|_| position > FRONT) {
            runs.lengths.insert(position);
        }
        self.pass_idle(repeat);
        self.evaluator().close_collection(&items)
    }

    /// As `parse_next`. An item at the front is not folded, and one that `drops` always is.
    fn parse_at_depth(
        &mut self,
        repeat: &Repeat,
        (position, min): (usize, usize),
        drops: bool,
        mark: Mark,
    ) -> Outcome<bool> {
        if let Some(Tracing { in_item, dropping, .. }) = self.tracer.tracing() {
            *in_item =
                position >= FRONT || dropping.nesting >= MAX_NESTING || mark.trace > MAX_TRACE;
            (dropping.nesting, dropping.folds) = (dropping.nesting + 1, drops);
        }
        let outcome = self.parse_next(repeat, position, min, mark);
        if let Some(Tracing { dropping, .. }) = self.tracer.tracing() {
            (dropping.nesting, dropping.folds) = (dropping.nesting - 1, false);
        }
        outcome
    }

    /// Counts the item since `mark` to a run, and drops it. Says whether it starts that run, in
    /// which case the run's cell has taken its place.
    fn drop_item(&mut self, open: &mut Open, hash: u64, mark: Mark) -> Outcome<bool> {
        // A derived field that waits for what follows the list needs its item.
        if self.cx.ws.fix_ups.len() != mark.fix_ups {
            return self.cx.miss(Runs::cell(open.id));
        }
        let seen = &mut open.seen;
        (seen.count, seen.hash) = (seen.count + 1, mix(seen.hash, hash));
        self.cx.drop_values(mark);
        if seen.count == 1 {
            self.cx.push(Runs::cell(open.id))?;
        }
        Ok(seen.count == 1)
    }

    /// Drops the item since `mark`. Says whether the list has another child.
    fn extend_run(&mut self, seed: u64, open: &mut Option<Open>, mark: Mark) -> Outcome<bool> {
        let (id, first) = (
            self.cx.runs().map_or(0, |runs| runs.all.len()),
            self.cx.hash(self.cx.value_at(mark.cells)),
        );
        let (seen, last) = (Run { count: 0, first, hash: seed }, self.cx.ws.trace.len() - 1);
        let open = open.get_or_insert(Open { id, entry: last, seen });
        let (is_new, item) = (self.drop_item(open, first, mark)?, self.cx.ws.trace.at(last));
        self.cx.ws.trace.truncate(open.entry + 1);
        self.cx.ws.trace.update(open.entry, |entry| {
            (entry.cell, entry.folded_until) = (Runs::cell(open.id), 0);
            (entry.span.end, entry.missing) = (item.span.end, item.missing);
        });
        if let Some(runs) = self.cx.runs_mut() {
            runs.all.truncate(open.id);
            runs.all.push(open.seen);
        }
        Ok(is_new)
    }

    /// The same when parsing back, where the runs are known.
    fn check_run(
        &mut self,
        position: usize,
        seed: u64,
        open: &mut Option<Open>,
        mark: Mark,
    ) -> Outcome<bool> {
        let first = self.cx.hash(self.cx.value_at(mark.cells));
        if open.is_none() {
            let id =
                self.cx.runs().and_then(|runs| runs.expected.as_ref()?.get(&(position, first)));
            *open = id.map(|&id| Open { id, entry: 0, seen: Run { count: 0, first, hash: seed } });
        }
        let Some(run) = open else { return Ok(true) };
        let is_new = self.drop_item(run, first, mark)?;
        match self.cx.runs().and_then(|runs| runs.all.get(run.id)) {
            Some(wanted) if *wanted == run.seen => *open = None,
            Some(wanted) if wanted.count > run.seen.count => {}
            _ => return self.cx.miss(Runs::cell(run.id)),
        }
        Ok(is_new)
    }
}
