//! Passes over runs of sibling spans: deleting, zeroing, joining and sorting items.

use super::{Shrinker, Step};
use crate::choice::tree::{Run, Tree};
use alloc::vec::Vec;
use core::{iter, ops::Range};

/// How many earlier choices are suspected of being a run's count, for each kind of suspicion.
const SUSPECTS: usize = 4;
/// How many later runs are searched for those that go with a run.
const NEARBY_RUNS: usize = 32;

impl Shrinker<'_> {
    /// Deletes the items it can from the run that starts at the span `first`, and zeroes the rest.
    pub(super) fn thin_run(&mut self, first: usize) -> Step {
        let Some(run) = self.best.run(first) else { return Ok(()) };
        let count = self.find_count(&run);
        if run.is_flagged() || count.is_some() {
            self.bisect(&run, |this, run, items| {
                this.delete(&[run.range(items.clone())], count, items.len())
            })?;
        }
        self.bisect(&run, Self::zero)
    }

    /// Offers `edit` all items of a run, then its halves, and so on down to single items.
    fn bisect(
        &mut self,
        run: &Run,
        mut edit: impl FnMut(&mut Self, &Run, Range<usize>) -> Step<bool>,
    ) -> Step {
        let Some(mut run) = self.best.remains(run) else { return Ok(()) };
        let mut size = run.len();
        loop {
            let mut start = 0;
            while start < run.len() {
                let before = run.len();
                if edit(self, &run, start..before.min(start + size))? {
                    let Some(rest) = self.best.remains(&run) else { return Ok(()) };
                    run = rest;
                }
                if run.len() >= before {
                    start += size;
                }
            }
            size = size.min(run.len());
            if size == 1 {
                return Ok(());
            }
            size = size.div_ceil(2);
        }
    }

    /// Attempts to delete ascending `ranges` of `items` items each, and lower their `count` to fit.
    fn delete(
        &mut self,
        ranges: &[Range<usize>],
        count: Option<usize>,
        items: usize,
    ) -> Step<bool> {
        without(&self.best, ranges, count, items).map_or(Ok(false), |rest| self.attempt(&rest))
    }

    /// The position of the earlier choice that says how long `run` is, found by replays alone.
    fn find_count(&mut self, run: &Run) -> Option<usize> {
        if run.is_flagged() || run.whole().is_empty() {
            return None;
        }
        let (tree, len) = (&self.best, run.len());
        let earlier = (0..run.whole().start).rev();
        // A lone span is seldom a list, so it does not merit a long search.
        let earlier = earlier.take(if len == 1 { 16 } else { usize::MAX });
        let equal = earlier.clone().filter(|&at| tree.choices[at] == len as u64);
        let lowerable = |&at: &usize| tree.is_lowerable(at);
        let mut suspects: Vec<_> = equal.filter(lowerable).take(SUSPECTS).collect();
        if len > 1 {
            suspects.extend(earlier.filter(lowerable).take(SUSPECTS));
        }
        suspects.into_iter().find(|&count| {
            without(&self.best, &[run.range(len - 1..len)], Some(count), 1)
                .and_then(|choices| self.subject.replay(&choices))
                .map(Tree::new)
                .is_some_and(|tree| {
                    let parent = self.best.parent(run.items[0]);
                    tree.spans.get(parent).map(|span| span.start)
                        == Some(self.best.spans[parent].start)
                        && tree.remains(run).map_or(0, |rest| rest.len()) == len - 1
                })
        })
    }

    /// Attempts to make some items the simplest of their kind.
    fn zero(&mut self, run: &Run, items: Range<usize>) -> Step<bool> {
        let flag: &[u64] = if run.is_flagged() { &[1] } else { &[] };
        let is_zero = |item: usize| {
            self.best.choices[run.range(item..item + 1)].iter().skip(flag.len()).all(|&c| c == 0)
        };
        if items.clone().all(is_zero) {
            return Ok(false);
        }
        let Some(simplest) = self.fitted(run.items[items.start], flag) else { return Ok(false) };
        self.attempt(&self.best.spliced(run.range(items.clone()), &simplest.repeat(items.len())))
    }

    /// Calls `edit` on each run, and again for as long as it succeeds.
    fn each_run(&mut self, mut edit: impl FnMut(&mut Self, &Run) -> Step<bool>) -> Step {
        let mut from = 0;
        while let Some(run) = self.best.next_run(from) {
            from = run.items[0] + usize::from(!edit(self, &run)?);
        }
        Ok(())
    }

    /// Moves the items of a list and of the next at its depth into one.
    pub(super) fn join_lists(&mut self) -> Step {
        self.each_run(|this, run| {
            let alike = |next: &Run| next.is_flagged() && next.head.depth == run.head.depth;
            if !run.is_flagged() {
                return Ok(false);
            }
            let Some(next) = later_runs(&this.best, run).find(alike) else { return Ok(false) };
            let (items, gap) = (run.whole(), run.whole().end..next.whole().start);
            let mut moved = this.best.choices.clone();
            moved[items.start..gap.end].rotate_left(items.len());
            Ok(this.attempt(&this.best.spliced(gap, &[]))? || this.attempt(&moved)?)
        })
    }

    /// Deletes the same items from lists that are equal, or that share one count.
    pub(super) fn delete_from_twins(&mut self) -> Step {
        let twins = |tree: &Tree, run: &Run| {
            let mut twins = Vec::from([run.clone()]);
            for other in later_runs(tree, run) {
                let alike = if run.is_flagged() {
                    tree.choices[other.whole()] == tree.choices[run.whole()]
                } else {
                    !other.is_flagged() && other.len() == run.len() && run.len() > 1
                };
                if alike && twins.last().is_some_and(|t| t.whole().end <= other.whole().start) {
                    twins.push(other);
                }
            }
            twins
        };
        self.each_run(|this, run| {
            if twins(&this.best, run).len() == 1 {
                return Ok(false);
            }
            let count = this.find_count(run);
            if run.is_flagged() || count.is_some() {
                this.bisect(run, |this, run, items| {
                    let twins = twins(&this.best, run);
                    let ranges: Vec<_> = (twins.iter().filter(|twin| twin.len() == run.len()))
                        .map(|twin| twin.range(items.clone()))
                        .collect();
                    this.delete(&ranges, count, items.len())
                })?;
            }
            Ok(false)
        })
    }

    /// Sorts the items of each run, or else swaps the neighbours that it can.
    pub(super) fn reorder(&mut self) -> Step {
        self.each_run(|this, run| {
            let item = |index: usize| &this.best.choices[run.range(index..index + 1)];
            let mut items: Vec<_> = (0..run.len()).map(item).collect();
            if items.is_sorted() {
                return Ok(false);
            }
            items.sort_unstable();
            if this.attempt(&this.best.spliced(run.whole(), &items.concat()))? {
                return Ok(false);
            }
            let (mut run, mut index) = (run.clone(), 1);
            while index < run.len() {
                let item = |index: usize| &this.best.choices[run.range(index..index + 1)];
                let (left, right) = (item(index - 1), item(index));
                let pair = run.range(index - 1..index + 1);
                if right < left
                    && this.attempt(&this.best.spliced(pair, &[right, left].concat()))?
                {
                    let Some(rest) = this.best.remains(&run) else { break };
                    run = rest;
                }
                index += 1;
            }
            Ok(false)
        })
    }
}

/// The first few runs after the end of `run`.
fn later_runs<'a>(tree: &'a Tree, run: &Run) -> impl Iterator<Item = Run> + use<'a> {
    let first = tree.next_run(tree.after(run.items[run.len() - 1]));
    iter::successors(first, |run| tree.next_run(run.items[0] + 1)).take(NEARBY_RUNS)
}

/// The choices without ascending `ranges`, and with the one at `count` lowered by `items`.
fn without(
    tree: &Tree,
    ranges: &[Range<usize>],
    count: Option<usize>,
    items: usize,
) -> Option<Vec<u64>> {
    let mut choices = tree.choices.clone();
    if let Some(count) = count {
        choices[count] = choices[count].checked_sub(items as u64)?;
    }
    for range in ranges.iter().rev() {
        choices.drain(range.clone());
    }
    Some(choices)
}
