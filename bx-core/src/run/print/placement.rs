//! Where a region's targets go.
//!
//! A gap may hold data or pointers that the description does not know, so an edit moves as little
//! as it can. Here `b` has grown, and its old bytes become zeros:
//!
//! ```text
//! header  a  gap  b   c
//! header  a  gap  00  c  bbb
//! ```
//!
//! With `shift`, all keeps its order and moves along instead: `header a gap bbb c`. A print is an
//! edit of an empty region, in which every target is new.

use crate::context::Span;
use crate::context::targets::{Survey, Target, merged};
use alloc::{collections::BTreeMap, vec::Vec};
use core::ops::Range;

/// A region's parts, as one pass has printed them.
pub(super) struct Parts<'a> {
    pub in_order: &'a [u8],
    pub targets: &'a [Target],
    pub aside: &'a [u8],
    pub old: &'a Survey,
    pub old_bytes: &'a [u8],
    /// The generator's noise: so many bytes go before each target, and equal ones are shared.
    pub noise: usize,
}

#[derive(Default)]
pub(super) struct Plan {
    /// One for each target.
    pub offsets: Vec<usize>,
    /// Each gap of the original, and where it starts now.
    pub gaps: Vec<(Range<usize>, usize)>,
    /// The targets that have had to leave their places. They stay out, so that the passes end.
    evicted: Vec<bool>,
}

/// The first of the sorted `ranges` that has a byte of `wanted`.
fn overlap<'r>(ranges: &'r [Range<usize>], wanted: &Range<usize>) -> Option<&'r Range<usize>> {
    let next = ranges.get(ranges.partition_point(|range| range.end <= wanted.start))?;
    (next.start < wanted.end && !wanted.is_empty()).then_some(next)
}

impl Parts<'_> {
    fn bytes(&self, target: &Target) -> [&[u8]; 2] {
        let end = target.old.as_ref().map_or(0, |old| old.end);
        [&self.aside[target.head.clone()], &self.old_bytes[end - target.tail..end]]
    }

    /// Whether a target has its old bytes, and the bytes in order have not come in their way.
    fn is_unchanged(&self, target: &Target) -> bool {
        target.old.clone().is_some_and(|old| {
            let covering = self.in_order.get(old.start..).unwrap_or_default();
            let old = self.old_bytes.get(old).unwrap_or_default();
            old.len() == target.len()
                && old.starts_with(self.bytes(target)[0])
                && covering.iter().zip(old).all(|(a, b)| a == b)
        })
    }

    pub fn plan(&self, plan: &mut Plan, shift: bool) {
        plan.offsets = self.targets.iter().map(|target| target.offset).collect();
        plan.evicted.resize(self.targets.len(), false);
        plan.gaps = self.old.gaps().map(|gap| (gap.clone(), gap.start)).collect();
        let fills_old =
            |target: &Target| target.old.clone().filter(|old| old.len() == target.len());
        let claims = self.targets.iter().map(fills_old).chain([Some(0..self.in_order.len())]);
        let is_same_size = || {
            claims
                .collect::<Option<Vec<_>>>()
                .is_some_and(|claims| merged(claims.into_iter()) == self.old.claimed)
        };
        if shift
            && !self.old.span.is_empty()
            && !(self.targets.iter().all(|target| self.is_unchanged(target)) && is_same_size())
        {
            self.shift(plan);
        } else {
            self.keep(plan);
        }
    }

    fn keep(&self, plan: &mut Plan) {
        let place = |index: usize, plan: &Plan| {
            plan.offsets[index]..plan.offsets[index].saturating_add(self.targets[index].len())
        };
        let (mut staying, mut changed, mut moving) = (Vec::new(), Vec::new(), Vec::new());
        for (index, target) in self.targets.iter().enumerate() {
            match target.old.as_ref().filter(|_| !plan.evicted[index]) {
                _ if target.fixed => staying.push(index),
                Some(old) => {
                    plan.offsets[index] = old.start;
                    if self.is_unchanged(target) { &mut staying } else { &mut changed }.push(index);
                }
                None => moving.push(index),
            }
        }
        let in_order = core::iter::once(0..self.in_order.len());
        let taken = merged(staying.iter().map(|&index| place(index, plan)).chain(in_order));
        let mut rewritten = BTreeMap::<usize, usize>::new();
        for index in changed {
            let (target, wanted) = (&self.targets[index], place(index, plan));
            let neighbour = rewritten.range(..wanted.end).next_back().map(|(_, &other)| other);
            let is_free = neighbour.is_none_or(|other| {
                place(other, plan).end <= wanted.start
                    || place(other, plan) == wanted
                        && self.bytes(&self.targets[other]) == self.bytes(target)
            });
            if is_free
                && overlap(&taken, &wanted).is_none()
                && target.old.as_ref().is_some_and(|old| wanted.end <= old.end)
            {
                rewritten.extend((!wanted.is_empty()).then_some((wanted.start, index)));
                staying.push(index);
            } else {
                moving.push(index);
            }
        }
        if !moving.is_empty() {
            moving.extend(
                staying.extract_if(.., |&mut index| self.targets[index].last).collect::<Vec<_>>(),
            );
        }
        moving.sort_by_key(|&index| (self.targets[index].last, self.targets[index].order, index));
        // A print may use the room before a target whose place is given.
        let settled = staying
            .iter()
            .filter(|&&index| self.targets[index].old.is_some())
            .map(|&index| place(index, plan).end);
        let mut end = settled
            .chain(plan.gaps.last().map(|gap| gap.0.end))
            .fold(self.in_order.len(), usize::max);
        let fixed = merged(
            (0..self.targets.len())
                .filter(|&index| self.targets[index].fixed)
                .map(|index| place(index, plan)),
        );
        let mut shared = BTreeMap::new();
        for index in moving {
            let target = &self.targets[index];
            end = end.max(fixed.last().filter(|_| target.last).map_or(0, |last| last.end));
            let mut append = || {
                let mut offset = (end + self.noise).next_multiple_of(target.align);
                while let Some(other) = overlap(&fixed, &(offset..offset + target.len())) {
                    offset = other.end.next_multiple_of(target.align);
                }
                end = offset + target.len();
                offset
            };
            plan.offsets[index] = match &target.old {
                None if self.noise == 0 => append(),
                old => *shared
                    .entry((old.as_ref().map(|old| old.start), self.bytes(target)))
                    .or_insert_with(append),
            };
            plan.evicted[index] = true;
        }
    }

    fn shift(&self, plan: &mut Plan) {
        // A new target goes after the last of its kind, or else before those of a later order.
        let starts: Vec<_> =
            self.targets.iter().map(|target| target.old.as_ref().map(|old| old.start)).collect();
        let rank = |target: &Target| (target.last, target.order);
        let mut firsts = BTreeMap::new();
        for (target, start) in
            self.targets.iter().zip(&starts).filter_map(|(target, start)| Some((target, (*start)?)))
        {
            firsts
                .entry(rank(target))
                .and_modify(|first: &mut usize| *first = start.min(*first))
                .or_insert(start);
        }
        let mut previous = BTreeMap::new();
        let mut sequence = Vec::with_capacity(starts.len() + plan.gaps.len());
        for (index, (target, start)) in self.targets.iter().zip(&starts).enumerate() {
            let before = || {
                (
                    firsts
                        .range(rank(target)..)
                        .map(|(_, &first)| first)
                        .min()
                        .unwrap_or(usize::MAX),
                    false,
                )
            };
            let key = match *start {
                Some(start) => (start, true),
                None => previous.get(&target.node).copied().unwrap_or_else(before),
            };
            previous.insert(target.node, key);
            sequence.push((key, rank(target), Ok(index)));
        }
        sequence.extend(
            plan.gaps
                .iter()
                .enumerate()
                .map(|(index, gap)| ((gap.0.start, true), (true, u8::MAX), Err(index))),
        );
        sequence.sort_unstable();
        let (mut end, mut shared) = (self.in_order.len(), BTreeMap::new());
        for (.., part) in sequence {
            match part.map(|index| (index, &self.targets[index])) {
                Err(gap) => {
                    plan.gaps[gap].1 = end;
                    end += plan.gaps[gap].0.len();
                }
                Ok((_, target)) if target.fixed => {
                    end = end.max(target.offset.saturating_add(target.len()))
                }
                Ok((index, target)) => {
                    let was_aligned = target
                        .old
                        .as_ref()
                        .is_none_or(|old| old.start.is_multiple_of(target.align));
                    let mut append = || {
                        end = end.next_multiple_of(if was_aligned { target.align } else { 1 })
                            + target.len();
                        end - target.len()
                    };
                    plan.offsets[index] = match &target.old {
                        Some(old) => {
                            *shared.entry((old.start, self.bytes(target))).or_insert_with(append)
                        }
                        None => append(),
                    };
                }
            }
        }
    }

    pub fn len(&self, plan: &Plan) -> usize {
        let targets = self.targets.iter().map(|target| target.offset.saturating_add(target.len()));
        targets
            .chain(plan.gaps.iter().map(|(gap, start)| start + gap.len()))
            .fold(self.in_order.len(), usize::max)
    }

    /// Writes the region's bytes. The error is the offset of one that would have to be two things,
    /// and what is lost.
    pub fn assemble(&self, plan: &Plan, region: &mut [u8]) -> Result<(), (usize, &'static str)> {
        let gaps = || plan.gaps.iter().map(|(gap, start)| (*start, &self.old_bytes[gap.clone()]));
        let pieces = |target: &Target| {
            let [head, tail] = self.bytes(target);
            [(target.offset, head), (target.offset + head.len(), tail)]
        };
        let parts = || self.targets.iter().flat_map(pieces).chain([(0, self.in_order)]);
        let claims = merged(gaps().chain(parts()).map(|(start, bytes)| start..start + bytes.len()));
        let overlap = claims.iter().map(Range::len).sum::<usize>()
            < gaps().chain(parts()).map(|part| part.1.len()).sum();
        let span = Span::EMPTY.to(0, region.len());
        for unclaimed in (Survey { span, claimed: claims, ..Survey::default() }).gaps() {
            region[unclaimed].fill(if self.noise > 0 { 0xee } else { 0 });
        }
        for (start, bytes) in gaps().chain(parts()) {
            region[start..][..bytes.len()].copy_from_slice(bytes);
        }
        if !overlap {
            return Ok(());
        }
        let lost = |(start, bytes): (usize, &[u8]), is_gap: bool| {
            let mut pairs = bytes.iter().zip(&region[start..]);
            (!region[start..].starts_with(bytes))
                .then(|| pairs.position(|(&own, &now)| own != now && (own != 0 || !is_gap)))?
                .map(|at| start + at)
        };
        if let Some(at) = parts().find_map(|part| lost(part, false)) {
            return Err((
                at,
                "would belong to two parts that differ, and whose places are given; in `region(…, shift)` later parts make way",
            ));
        }
        match gaps().find_map(|gap| lost(gap, true)) {
            Some(at) => {
                Err((at, "would be overwritten, and holds data that the description does not know"))
            }
            None => Ok(()),
        }
    }
}
