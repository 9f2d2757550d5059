//! Passes that lower choices: alone, with their duplicates, or in trade with a neighbour.

use super::{Shrinker, Step};
use crate::choice::draw::ITEM;
use alloc::{collections::BTreeMap, vec::Vec};
use core::iter;

/// How far after a choice its partners in a trade may be.
const REACH: usize = 64;
/// After this many items in a row gain nothing by trade, the rest of their list is left alone.
const PATIENCE: usize = 4;

impl Shrinker<'_> {
    pub(super) fn lower_each(&mut self) -> Step {
        self.each_lowerable(|this, at| minimise(this.best.choices[at], |low| this.lower(at, low)))
    }

    fn each_lowerable(&mut self, mut edit: impl FnMut(&mut Self, usize) -> Step) -> Step {
        let mut at = 0;
        while at < self.best.choices.len() {
            if self.best.is_lowerable(at) {
                edit(self, at)?;
            }
            at += 1;
        }
        Ok(())
    }

    /// Attempts one lower choice. If that changes how much its span draws, the span is refitted.
    fn lower(&mut self, at: usize, low: u64) -> Step<bool> {
        let Some(choices) = self.edited(&[(at, low)]) else { return Ok(false) };
        let span = self.best.owner(at);
        let range = self.best.range(span);
        if let Some(recording) = self.subject.replay(&choices) {
            let drawn = span.checked_sub(1).and_then(|index| recording.spans.get(index));
            if drawn.is_none_or(|drawn| drawn.end as usize == range.end) {
                return self.judge(recording);
            }
        }
        Ok(self.replace(span, &choices[range.clone()])?
            || self.replace(span, &choices[range.start..=at])?)
    }

    /// The best choices with new values at some positions, if those still exist.
    fn edited(&self, edits: &[(usize, u64)]) -> Option<Vec<u64>> {
        let mut choices = self.best.choices.clone();
        for &(at, choice) in edits {
            *choices.get_mut(at)? = choice;
        }
        Some(choices)
    }

    fn set(&mut self, edits: &[(usize, u64)]) -> Step<bool> {
        self.edited(edits).map_or(Ok(false), |choices| self.attempt(&choices))
    }

    /// Lowers equal choices together, for failures that need them to stay equal.
    pub(super) fn lower_duplicates(&mut self) -> Step {
        let mut groups = BTreeMap::<u64, Vec<usize>>::new();
        for at in (0..self.best.choices.len()).filter(|&at| self.best.is_lowerable(at)) {
            groups.entry(self.best.choices[at]).or_default().push(at);
        }
        for (value, mut group) in groups.into_iter().rev() {
            group.retain(|&at| self.best.choices.get(at) == Some(&value));
            if group.len() > 1 {
                minimise(value, |low| {
                    self.set(&group.iter().map(|&at| (at, low)).collect::<Vec<_>>())
                })?;
            }
        }
        Ok(())
    }

    /// Lowers together the choices that fell since `before`. Numbers that must stay close would
    /// otherwise leapfrog down, a little in each round.
    pub(super) fn lower_further(&mut self, before: &[u64]) -> Step {
        let pairs = self.best.choices.iter().copied().enumerate().zip(before);
        let fallen: Vec<_> =
            pairs.filter(|&((_, new), &old)| 0 < new && new < old).map(|(new, _)| new).collect();
        if fallen.len() > 1 && before.len() == self.best.choices.len() {
            maximise(fallen.iter().map(|&(_, new)| new).min().unwrap_or(0), |amount| {
                self.set(&fallen.iter().map(|&(at, new)| (at, new - amount)).collect::<Vec<_>>())
            })?;
        }
        Ok(())
    }

    /// Lowers each choice at the expense of a later one, or along with it.
    pub(super) fn trade_pairs(&mut self) -> Step {
        let mut fruitless = BTreeMap::<_, usize>::new();
        self.each_lowerable(|this, at| {
            let misses = fruitless.entry((this.list(at), this.part(at))).or_default();
            if *misses < PATIENCE {
                let gains = this.gains;
                this.borrow(at)?;
                this.partners(at).into_iter().try_for_each(|partner| this.trade(at, partner))?;
                *misses = if this.gains == gains { *misses + 1 } else { 0 };
            }
            Ok(())
        })
    }

    /// The span that holds the innermost flagged list around a choice, or else the choice itself.
    fn list(&self, at: usize) -> usize {
        let tree = &self.best;
        let owner = tree.owner(at);
        iter::successors(Some(owner), |&span| (span > 0).then(|| tree.parent(span)))
            .find(|&span| tree.spans[span].label == ITEM)
            .map_or(owner, |item| tree.parent(item))
    }

    /// The part that a choice plays: the label of its span, and its place there.
    fn part(&self, at: usize) -> (u32, usize) {
        let owner = self.best.spans[self.best.owner(at)];
        (owner.label, at.saturating_sub(owner.start as usize))
    }

    /// The choice after `at` if the same span draws it, as with the sign of a number.
    fn companion(&self, at: usize) -> Option<usize> {
        let tree = &self.best;
        (at + 1 < tree.choices.len() && tree.owner(at + 1) == tree.owner(at)).then_some(at + 1)
    }

    /// Lowers a choice while its companion is at its highest, as from 2 to -1.
    fn borrow(&mut self, at: usize) -> Step {
        let Some(next) = self.companion(at) else { return Ok(()) };
        self.set(&[(at, self.best.choices[at] - 1), (next, u64::MAX)]).map(drop)
    }

    /// The next two choices that play the same part as `at`, and the next that is more than a bit.
    fn partners(&self, at: usize) -> Vec<usize> {
        let tree = &self.best;
        let later = (at + 1..at + REACH).filter(|&other| tree.is_lowerable(other));
        let alike = later.clone().filter(|&other| self.part(other) == self.part(at)).take(2);
        alike.chain(later.filter(|&other| tree.choices[other] > 1).take(1)).collect()
    }

    /// Lowers `at` while keeping its difference from `partner`, or else their sum.
    fn trade(&mut self, at: usize, partner: usize) -> Step {
        let (Some(&first @ 1..), Some(&second)) =
            (self.best.choices.get(at), self.best.choices.get(partner))
        else {
            return Ok(());
        };
        let both = |amount| [(at, first - amount), (partner, second - amount)];
        let moved = |amount| [(at, first - amount), (partner, second.saturating_add(amount))];
        if maximise(first.min(second), |amount| self.set(&both(amount)))?
            || maximise(first, |amount| self.set(&moved(amount)))?
        {
            return Ok(());
        }
        // A sum that overflows goes on with the other sign.
        if let Some(sign) = self.companion(partner).filter(|&sign| self.best.choices[sign] == 0) {
            let [from, to] = moved(first);
            self.set(&[from, to, (sign, 1)])?;
        }
        Ok(())
    }
}

/// Looks for the lowest number below `value` that is accepted. If none is, that takes six tries.
fn minimise(value: u64, mut accept: impl FnMut(u64) -> Step<bool>) -> Step {
    if accept(0)? || value == 1 || accept(1)? {
        return Ok(());
    }
    let (half, without_top_bit) = (value / 2, value - (1 << value.ilog2()));
    // A stride of two keeps the parity.
    for (high, low, stride) in
        [(half, 1, 1), (without_top_bit, 1, 1), (value - 1, half, 1), (value - 2, half, 2)]
    {
        if high > low && accept(high)? {
            let odd = high % stride;
            return bisect(low / stride, high / stride, |n| accept(n * stride + odd));
        }
    }
    Ok(())
}

/// Looks for the highest amount in `1..=most` that is accepted, and says whether 1 was.
fn maximise(most: u64, mut accept: impl FnMut(u64) -> Step<bool>) -> Step<bool> {
    if most == 0 || !accept(1)? {
        return Ok(false);
    }
    if most > 1 && !accept(most)? {
        bisect(0, most - 1, |rest| accept(most - rest))?;
    }
    Ok(true)
}

/// Narrows the gap between a refused `low` and an accepted `high`, first in magnitude.
fn bisect(mut low: u64, mut high: u64, mut accept: impl FnMut(u64) -> Step<bool>) -> Step {
    while high.saturating_sub(low) > 1 {
        let middle =
            if high / 4 > low { (low + 1).isqrt() * high.isqrt() } else { low.midpoint(high) };
        let middle = middle.clamp(low + 1, high - 1);
        *(if accept(middle)? { &mut high } else { &mut low }) = middle;
    }
    Ok(())
}
