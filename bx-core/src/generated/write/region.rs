//! Writing a region in passes, as an assembler does.
//!
//! A pass writes the bytes in order. Each target is written for the offset that the pass before has
//! found for it, and set aside. Once the offsets are those that the pass assumed, the region is put
//! together. In `{ a: pointer(u8, x), n: u8 }` the first pass guesses 1, and the second knows 2.

use super::{ASIDE, Moved, Writer};
use crate::ErrorKind;
use crate::context::targets::merged;
use crate::generated::{Result, Side, Span};
use alloc::vec::Vec;
use core::ops::Range;

/// Offsets and widths settle in two or three passes, or never.
const MAX_PASSES: usize = 16;
const TOO_FAR: &str = "a target lies too far beyond all other parts";

/// Where a target goes.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    /// Its offset, if the description or the value gives that.
    pub at: Option<usize>,
    /// It comes after all others.
    pub last: bool,
    /// Targets come in this order.
    pub order: u8,
    /// Its offset is a multiple of this.
    pub align: usize,
}

pub(super) struct Written {
    target: Target,
    /// The offset that it was written for.
    offset: usize,
    bytes: Range<usize>,
}

#[derive(Default)]
struct Region {
    start: usize,
    /// How many targets belong to regions around it.
    first: usize,
    offsets: Vec<usize>,
}

#[derive(Default)]
pub(super) struct Aside {
    /// In the order of their first mention.
    pub targets: Vec<Written>,
    bytes: Vec<u8>,
    region: Region,
}

impl Aside {
    pub fn bytes_of(&self, span: Span) -> &[u8] {
        self.bytes.get(span.start - ASIDE..span.end.wrapping_sub(ASIDE)).unwrap_or_default()
    }

    /// Places the targets after `end` bytes, and says whether they were written for those places.
    fn plan(&mut self, mut end: usize) -> bool {
        let (targets, offsets) = (&self.targets[self.region.first..], &mut self.region.offsets);
        let place = |it: &Written| it.offset..it.offset.saturating_add(it.bytes.len());
        let fixed = merged(targets.iter().filter(|it| it.target.at.is_some()).map(place));
        let overlap = |wanted: Range<usize>| {
            let next = fixed.get(fixed.partition_point(|other| other.end <= wanted.start))?;
            (next.start < wanted.end && !wanted.is_empty()).then_some(next.end)
        };
        *offsets = targets.iter().map(|it| it.offset).collect();
        let mut moving: Vec<_> = targets.iter().zip(&mut *offsets).collect();
        moving.retain(|(it, _)| it.target.at.is_none());
        moving.sort_by_key(|(it, _)| (it.target.last, it.target.order));
        for (Written { target, bytes, .. }, offset) in moving {
            end = end.max(fixed.last().filter(|_| target.last).map_or(0, |last| last.end));
            let aligned = |at: usize| at.checked_next_multiple_of(target.align).unwrap_or(at);
            *offset = aligned(end);
            while let Some(after) = overlap(*offset..offset.saturating_add(bytes.len())) {
                *offset = aligned(after);
            }
            end = offset.saturating_add(bytes.len());
        }
        targets.iter().map(|it| &it.offset).eq(&*offsets)
    }
}

impl Writer<'_, '_> {
    /// `region(x)` that has targets.
    pub fn region(&mut self, mut write: impl FnMut(&mut Self) -> Result) -> Result {
        let (mark, bytes) = (self.mark(), self.aside.bytes.len());
        let region = Region { start: mark.len, first: mark.targets, offsets: Vec::new() };
        let outer = core::mem::replace(&mut self.aside.region, region);
        let written = self.window(|w| {
            for _ in 0..MAX_PASSES {
                write(w)?;
                if w.aside.plan(w.pos() - mark.len) {
                    return w.assemble();
                }
                w.backtrack(mark)?;
                w.aside.bytes.truncate(bytes);
            }
            w.refuse(ErrorKind::Derived, "the offsets change with their own widths, without end")
        });
        self.aside.region = outer;
        self.aside.targets.truncate(mark.targets);
        self.aside.bytes.truncate(bytes);
        written.map(drop)
    }

    /// Puts the targets in their places after the bytes that lie in order.
    fn assemble(&mut self) -> Result {
        let Region { start, first, .. } = self.aside.region;
        let ends =
            self.aside.targets[first..].iter().map(|it| it.offset.saturating_add(it.bytes.len()));
        let in_order = self.pos() - start;
        let room = ends.fold(in_order, usize::max) - in_order;
        // A value can ask for any offset, so the room between parts is charged for.
        self.run.earn(self.aside.bytes.len() + in_order);
        let is_near = room / 16 <= self.run.steps_left.get();
        self.require(is_near, ErrorKind::Range, TOO_FAR)?;
        self.pad(room, 0)?;
        let (region, Aside { targets, bytes, .. }) = (self.out.since(start), &self.aside);
        let parts = || targets[first..].iter().map(|it| (it.offset, &bytes[it.bytes.clone()]));
        for (offset, part) in parts() {
            let covered = in_order.saturating_sub(offset).min(part.len());
            region[offset + covered..offset + part.len()].copy_from_slice(&part[covered..]);
        }
        let agree = parts().all(|(offset, part)| region[offset..].starts_with(part));
        self.require(agree, ErrorKind::Ambiguous, "a byte would belong to two parts that differ")
    }

    /// `earlier(bytes)`
    pub fn earlier(&self, bytes: &[u8]) -> Option<usize> {
        memchr::memmem::find(self.bytes_of(self.since(self.aside.region.start)), bytes)
    }

    /// `at(offset, x)`: its offset, its bytes, and how those have moved out of the output.
    #[inline]
    pub fn target(
        &mut self,
        target: Target,
        write: impl FnOnce(&mut Self) -> Result,
    ) -> Result<(usize, Span, Moved)> {
        let (index, body, region) = (self.aside.targets.len(), self.pos(), &self.aside.region);
        let planned = target.at.or(region.offsets.get(index - region.first).copied());
        let first_guess = || body.saturating_sub(region.start).next_multiple_of(target.align);
        let offset = planned.unwrap_or_else(first_guess);
        self.require(offset < ASIDE, ErrorKind::Range, TOO_FAR)?;
        self.aside.targets.push(Written { target, offset, bytes: 0..0 });
        let outer = core::mem::replace(&mut self.origin, body.wrapping_sub(offset));
        let written = write(self);
        self.origin = outer;
        written?;
        let start = self.aside.bytes.len();
        self.aside.bytes.extend_from_slice(self.out.since(body));
        self.out.truncate(body);
        let end = self.aside.bytes.len();
        self.aside.targets[index].bytes = start..end;
        self.run.earn((end - start) / 64);
        let span = Span { start: ASIDE + start, end: ASIDE + end };
        Ok((offset, span, Moved { from: body, by: span.start - body, whole: true }))
    }
}
