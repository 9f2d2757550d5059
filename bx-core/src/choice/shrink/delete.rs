//! Passes that delete and zero the items of runs, by bisection.

use super::{Shrinker, Step};
use crate::choice::tree::{Run, Tree};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// How many earlier choices are suspected of being a run's count, for each kind of suspicion.
const SUSPECTS: usize = 4;
/// After this many runs of one kind in a row have no count, a pass takes the kind as fixed.
const MISSES: u8 = 8;
/// The longest list in which numbers are tried as indices, since each item costs a test.
const INDEXED: usize = 64;

/// An earlier choice that says how long a run is.
#[derive(Clone, Copy)]
struct Count {
    at: usize,
    /// The items that go when it is lowered by one: a row of an image, or the bytes of a word.
    stride: usize,
}

/// What a bisection does to the items of a run.
#[derive(Clone, Copy)]
enum Thinning {
    Zero,
    /// Deletes what it can, and zeroes the rest.
    Delete(Option<Count>),
    /// Deletes the same items from the run's twins too.
    DeleteFromTwins(Option<Count>),
}

impl Shrinker<'_> {
    /// Deletes the items it can from `run`, and zeroes the rest.
    pub(super) fn thin(&mut self, run: &Run) -> Step {
        if !self.with_counts(run, Thinning::Delete)? {
            self.bisect(run, Thinning::Zero)?;
        }
        Ok(())
    }

    /// Deletes the same items from lists that are equal, or that share one count.
    pub(super) fn delete_from_twins(&mut self) -> Step {
        self.countless.clear();
        self.each_run(|this, run| {
            if twins(&this.best, run).len() > 1 {
                this.with_counts(run, Thinning::DeleteFromTwins)?;
            }
            Ok(false)
        })
    }

    /// Deletes an item from a list whose items may refer to each other by index.
    pub(super) fn delete_and_renumber(&mut self) -> Step {
        self.each_run(|this, run| {
            if !run.is_flagged() || run.len() > INDEXED {
                return Ok(false);
            }
            for item in 0..run.len() {
                let mut choices = this.best.choices.clone();
                let later = item as u64 + 1..run.len() as u64;
                for at in run.whole().filter(|&at| !this.best.is_flag(at)) {
                    choices[at] -= u64::from(later.contains(&choices[at]));
                }
                choices.drain(run.range(item..item + 1));
                if this.attempt(&choices)? {
                    return Ok(true);
                }
            }
            Ok(false)
        })
    }

    /// Bisects `run` once for each way to shorten it, and says whether there was one.
    fn with_counts(&mut self, run: &Run, thinning: fn(Option<Count>) -> Thinning) -> Step<bool> {
        if run.is_flagged() {
            return self.bisect(run, thinning(None)).map(|()| true);
        }
        let parent = self.best.spans[self.best.parent(run.items[0])];
        let kind = (parent.label, run.head.label, run.len() == 1);
        let misses = self.countless.get(&kind).copied().unwrap_or(0);
        if misses == MISSES || run.whole().is_empty() {
            return Ok(false);
        }
        let mut found = false;
        for at in suspects(&self.best, run) {
            let Some(run) = self.best.remains(run) else { break };
            if let Some(count) = self.probe_count(&run, at) {
                found = true;
                self.bisect(&run, thinning(Some(count)))?;
            }
        }
        self.countless.insert(kind, if found { 0 } else { misses + 1 });
        Ok(found)
    }

    /// Finds by a replay, with no test, whether the choice `at` is a count of `run`.
    fn probe_count(&mut self, run: &Run, at: usize) -> Option<Count> {
        let mut choices = self.best.spliced(run.range(run.len() - 1..run.len()), &[]);
        choices[at] = choices[at].checked_sub(1)?;
        let tree = Tree::new(self.subject.replay(&choices)?);
        let left = tree.remains(run).map_or(0, |rest| rest.len());
        // A choice that removes the list itself, or moves it, is no count.
        let parent = self.best.parent(run.items[0]);
        let is_in_place = tree.spans.get(parent)?.start == self.best.spans[parent].start;
        (is_in_place && left < run.len()).then(|| Count { at, stride: run.len() - left })
    }

    /// Thins all items of a run, then its halves, and so on down to single items.
    fn bisect(&mut self, run: &Run, thinning: Thinning) -> Step {
        let stride = match thinning {
            Thinning::Delete(Some(count)) | Thinning::DeleteFromTwins(Some(count)) => count.stride,
            _ => 1,
        };
        let mut units = run.len().div_ceil(stride);
        loop {
            let gains = self.gains;
            self.sweep(run, units * stride, thinning)?;
            // Where length matters and content does not, zeroing makes most deletions the same one.
            if matches!(thinning, Thinning::Delete(_)) && (self.gains == gains || units == 1) {
                self.sweep(run, units * stride, Thinning::Zero)?;
            }
            units = units.min(self.best.remains(run).map_or(0, |run| run.len().div_ceil(stride)));
            if units <= 1 {
                return Ok(());
            }
            units = units.div_ceil(2);
        }
    }

    /// Thins each chunk of `size` items in turn.
    fn sweep(&mut self, run: &Run, size: usize, thinning: Thinning) -> Step {
        let (mut rest, mut start) = (self.best.remains(run), 0);
        while let Some(run) = rest.as_ref().filter(|run| start < run.len()) {
            let (len, items) = (run.len(), start..run.len().min(start + size));
            let content = |items: Range<usize>| &self.best.choices[run.range(items)];
            let gained = match thinning {
                Thinning::Zero => self.zero(run, items)?,
                // Deleting either of two equal neighbours comes to the same.
                Thinning::Delete(_)
                    if start > 0 && content(start - size..start) == content(items.clone()) =>
                {
                    false
                }
                Thinning::Delete(count) => self.delete([run], items, count)?,
                Thinning::DeleteFromTwins(count) => {
                    self.delete(&twins(&self.best, run), items, count)?
                }
            };
            if gained {
                rest = self.best.remains(run);
            }
            if rest.as_ref().is_some_and(|run| run.len() >= len) {
                start += size;
            }
        }
        Ok(())
    }

    /// Attempts to delete `items` from each of some ascending runs, and lower their count to fit.
    fn delete<'r>(
        &mut self,
        runs: impl IntoIterator<Item = &'r Run, IntoIter: DoubleEndedIterator>,
        items: Range<usize>,
        count: Option<Count>,
    ) -> Step<bool> {
        let mut choices = self.best.choices.clone();
        if let Some(Count { at, stride }) = count {
            let lower = choices[at].checked_sub((items.len() / stride) as u64);
            let Some(lower) = lower.filter(|_| items.len().is_multiple_of(stride)) else {
                return Ok(false);
            };
            choices[at] = lower;
        }
        for run in runs.into_iter().rev() {
            choices.drain(run.range(items.clone()));
        }
        self.attempt(&choices)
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
}

/// The earlier choices that may be the count of `run`: those equal to its length, and the nearest.
fn suspects(tree: &Tree, run: &Run) -> Vec<usize> {
    // A lone span is seldom a list, so it does not merit a long search.
    let (reach, nearest) = if run.len() == 1 { (16, 0) } else { (usize::MAX, SUSPECTS) };
    let earlier = (0..run.whole().start).rev().take(reach);
    let is_equal = |&at: &usize| tree.choices[at] == run.len() as u64;
    let equal = earlier.clone().filter(is_equal).filter(|&at| tree.is_lowerable(at));
    let other = earlier.filter(|at| !is_equal(at) && tree.is_lowerable(*at));
    equal.take(SUSPECTS).chain(other.take(nearest)).collect()
}

/// `run`, and the runs soon after it that have its items or, if it has a count, its length.
fn twins(tree: &Tree, run: &Run) -> Vec<Run> {
    let mut twins = vec![run.clone()];
    for other in tree.runs_after(run).filter(|other| other.len() == run.len()) {
        let alike = if run.is_flagged() {
            tree.choices[other.whole()] == tree.choices[run.whole()]
        } else {
            !other.is_flagged() && (run.len() > 1 || other.head.depth == run.head.depth)
        };
        if alike && twins.last().is_some_and(|twin| twin.whole().end <= other.whole().start) {
            twins.push(other);
        }
    }
    twins
}
