//! Passes that replace a span by a simpler one.

use super::{Shrinker, Step};
use crate::choice::draw::ITEM;
use alloc::vec::Vec;
use core::iter;

/// How many of a span's descendants are tried in its place, when no nearest one will do.
const DISTANT_HEIRS: usize = 16;

impl Shrinker<'_> {
    /// Removes what it can, from the top down, so that most spans are gone before their turn.
    pub(super) fn prune(&mut self) -> Step {
        self.countless.clear();
        let mut span = 0;
        while span < self.best.spans.len() {
            self.thin_children(span)?;
            if span < self.best.spans.len() && !self.promote(span)? && !self.hollow(span)? {
                span += 1;
            }
        }
        Ok(())
    }

    fn thin_children(&mut self, span: usize) -> Step {
        let mut child = span + 1;
        while child < self.best.spans.len()
            && self.best.parent(child) == span
            && let Some(run) = self.best.run(child)
        {
            self.thin(&run)?;
            if let Some(rest) = self.best.remains(&run) {
                child = self.best.after(rest.items[rest.len() - 1]);
            }
        }
        Ok(())
    }

    /// Keeps the alternative that `span` chose, and makes all its parts simplest at once.
    fn hollow(&mut self, span: usize) -> Step<bool> {
        let range = self.best.range(span);
        match self.best.choices[range.clone()] {
            [selector, ref rest @ ..]
                if self.best.owner(range.start) == span
                    && self.best.spans[span].label != ITEM
                    && rest.iter().any(|&choice| choice > 0) =>
            {
                self.replace(span, &[selector])
            }
            _ => Ok(false),
        }
    }

    /// Replaces `span` by one of its nearest descendants of the same label.
    fn promote(&mut self, span: usize) -> Step<bool> {
        for heir in self.best.heirs(span).collect::<Vec<_>>() {
            if self.attempt_heir(span, heir)? {
                // Doubling the stride gets through deep nesting in few tests.
                let mut stride = 2;
                while let Some(heir) = self.largest_heir(span, stride)
                    && self.attempt_heir(span, heir)?
                {
                    stride *= 2;
                }
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn largest_heir(&self, span: usize, generations: usize) -> Option<usize> {
        let tree = &self.best;
        let largest = |&span: &usize| tree.heirs(span).max_by_key(|&heir| tree.range(heir).len());
        iter::successors((span < tree.spans.len()).then_some(span), largest).nth(generations)
    }

    /// Skips several levels at once, for failures that need, say, an even number of them.
    pub(super) fn promote_distant(&mut self) -> Step {
        for span in 1..self.best.spans.len() {
            let tree = &self.best;
            let heirs = (span + 1..tree.after(span))
                .filter(|&heir| tree.spans[heir].label == tree.spans[span].label);
            for heir in heirs.take(DISTANT_HEIRS).collect::<Vec<_>>() {
                if self.attempt_heir(span, heir)? {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn attempt_heir(&mut self, span: usize, heir: usize) -> Step<bool> {
        // Items of different lists share a label, but need not be of one kind.
        if self.best.spans[span].label == ITEM {
            return Ok(false);
        }
        let content = &self.best.choices[self.best.range(heir)];
        self.attempt(&self.best.spliced(self.best.range(span), content))
    }
}
