//! Passes that move the items of runs: joining lists and sorting them.

use super::{Shrinker, Step};
use crate::choice::tree::Run;
use alloc::vec::Vec;

impl Shrinker<'_> {
    /// Moves the items of a list and of the next at its depth into one.
    pub(super) fn join_lists(&mut self) -> Step {
        self.each_run(|this, run| {
            let alike = |next: &Run| next.is_flagged() && next.head.depth == run.head.depth;
            if !run.is_flagged() {
                return Ok(false);
            }
            let Some(next) = this.best.runs_after(run).find(alike) else { return Ok(false) };
            let (items, gap) = (run.whole(), run.whole().end..next.whole().start);
            let mut moved = this.best.choices.clone();
            moved[items.start..gap.end].rotate_left(items.len());
            Ok(this.attempt(&this.best.spliced(gap, &[]))? || this.attempt(&moved)?)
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
