//! Printing a region, in passes, as an assembler does.
//!
//! A pass prints the bytes in order. Each target is printed for the offset that the pass before
//! has found for it, and set aside. Then `placement` says where the targets go, and the edit's
//! sightings where the anchors' bytes went. Once that is what the pass assumed, the region is put
//! together. In `{ a: pointer(u8, x), n: u8 }` the first pass guesses 1, and the second knows 2.

use super::placement::{Parts, Plan};
use super::{Layout, Like, Printer};
use crate::ErrorKind;
use crate::context::targets::{Sighting, Survey, Target};
use crate::context::{Cause, Outcome, Source, Span};
use crate::program::{At, Expr, Measure, NodeId};
use crate::value::cell::Cell;
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};

/// Offsets and widths settle in two or three passes, or never.
const MAX_PASSES: usize = 16;
/// How many bytes of a target are compared with its old ones at a time.
const STRIDE: usize = 256;

/// The innermost region that is being printed.
#[derive(Default)]
pub(crate) struct Region {
    /// Where it starts in the output.
    start: usize,
    /// How many targets belong to regions around it.
    first: usize,
    plan: Plan,
    pub old: Survey,
    /// The new numbers of anchors.
    pub anchors: BTreeMap<usize, usize>,
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Runs `step` in a new region, and drops the targets that it leaves.
    pub fn in_region<S>(
        state: &mut S,
        printer: fn(&mut S) -> &mut Self,
        old: Survey,
        step: impl FnOnce(&mut S) -> Outcome,
    ) -> Outcome {
        let this = printer(state);
        let (start, mark, bytes) =
            (this.out.len(), this.cx.ws.aside.mark(), this.cx.ws.aside.bytes.len());
        let region = Box::new(Region { start, first: mark.0 as usize, old, ..Region::default() });
        let outer = (this.region.replace(region), core::mem::replace(&mut this.at.origin, start));
        let span = core::mem::replace(&mut this.cx.region, Span::new(Source::Output, start, start));
        let outcome = step(state);
        let this = printer(state);
        ((this.region, this.at.origin), this.cx.region) = (outer, span);
        this.cx.ws.aside.undo(mark);
        this.cx.ws.aside.bytes.truncate(bytes);
        outcome
    }

    pub fn print_region(
        &mut self,
        inner: NodeId,
        shift: bool,
        value: Cell,
        like: Like,
        old: Survey,
    ) -> Outcome {
        Self::in_region(
            self,
            |this| this,
            old,
            |this| {
                let (mark, layout, bytes) =
                    (this.mark(), this.layout, this.cx.ws.aside.bytes.len());
                for _ in 0..MAX_PASSES {
                    this.print(inner, value, like)?;
                    if this.finish_pass(shift, mark.aside.1 as usize)? {
                        return Ok(());
                    }
                    this.backtrack(mark)?;
                    this.cx.ws.aside.bytes.truncate(bytes);
                    this.layout = layout;
                }
                this.fail(
                    ErrorKind::Derived,
                    Cause::Plain("the offsets change with their own widths, without end"),
                )
            },
        )
    }

    /// Says whether the pass was the last.
    fn finish_pass(&mut self, shift: bool, sighted: usize) -> Outcome<bool> {
        let Some(region) = self.region.as_deref_mut() else { return Ok(true) };
        let aside = &self.cx.ws.aside;
        let parts = Parts {
            in_order: self.out.range(region.start, self.out.len()),
            targets: &aside.targets[region.first..],
            aside: &aside.bytes,
            old: &region.old,
            old_bytes: self.cx.read(region.old.span),
            noise: self.noise.into(),
        };
        parts.plan(&mut region.plan, shift);
        let (len, plan) = (parts.len(&region.plan), &region.plan);
        let mut is_settled = parts.targets.iter().map(|target| &target.offset).eq(&plan.offsets);
        let (mut moved, mut gone) = (Vec::new(), None);
        region.anchors.clear();
        for sighting in &aside.sightings[sighted..] {
            if let Sighting::Byte { anchor, target, at } = *sighting {
                region.anchors.insert(
                    anchor,
                    target.map_or(at.wrapping_sub(region.start), |target| {
                        plan.offsets[target - region.first] + at
                    }),
                );
            }
        }
        for sighting in &aside.sightings[sighted..] {
            let Sighting::Printed { anchor, number } = *sighting else { continue };
            let gap = plan
                .gaps
                .get(plan.gaps.partition_point(|(gap, _)| gap.end <= anchor))
                .filter(|(gap, _)| gap.contains(&anchor));
            let unsighted = match anchor.cmp(&region.old.span.len()) {
                core::cmp::Ordering::Less => gap.map(|(gap, start)| start + anchor - gap.start),
                core::cmp::Ordering::Equal => Some(len),
                core::cmp::Ordering::Greater => Some(anchor),
            };
            let Some(now) = region.anchors.get(&anchor).copied().or(unsighted) else {
                gone = Some(anchor);
                continue;
            };
            region.anchors.insert(anchor, now);
            is_settled &= now == number;
            moved.extend((now != anchor).then_some(now as i128 - anchor as i128));
        }
        if let Some(anchor) = gone.filter(|_| is_settled) {
            return self.fail(
                ErrorKind::Ambiguous,
                Cause::Byte(anchor, "would be gone, but an offset names it; set that too"),
            );
        }
        if !is_settled {
            return Ok(false);
        }
        if !parts.targets.is_empty() || !plan.gaps.is_empty() {
            // A value can ask for any offset, so the room between parts is charged for.
            let (start, room) = (
                region.start,
                len.saturating_sub(
                    parts.in_order.len() + parts.aside.len() + parts.old_bytes.len(),
                ),
            );
            let is_affordable =
                (room / 16) as u64 <= self.cx.fuel.steps_left && len < u32::MAX as usize;
            if !is_affordable {
                return self.fail(
                    ErrorKind::Range,
                    Cause::Byte(len - 1, "lies too far beyond all other parts"),
                );
            }
            let (in_order, noise) = (parts.in_order.to_vec(), parts.noise);
            let (targets, old) = (&aside.targets[region.first..], &region.old);
            let old_bytes = self.cx.read(old.span);
            let parts =
                Parts { in_order: &in_order, targets, aside: &aside.bytes, old, old_bytes, noise };
            self.out.truncate(start);
            if let Err((at, words)) = parts.assemble(plan, self.out.grow(len)?) {
                return self.fail(ErrorKind::Ambiguous, Cause::Byte(at, words));
            }
            self.cx.charge(room / 16)?;
        }
        if !moved.is_empty() {
            self.cx.ws.aside.moved.extend(moved);
            self.cx.ws.aside.moved.sort_unstable();
        }
        Ok(true)
    }

    /// Has `step` write the target of the node `id`, which lay at `old`, and sets that aside.
    pub fn with_target<S>(
        state: &mut S,
        printer: fn(&mut S) -> &mut Self,
        id: NodeId,
        at: At,
        old: Option<Span>,
        step: impl FnOnce(&mut S) -> Outcome,
    ) -> Outcome {
        let this = printer(state);
        let given = if at.last { None } else { this.evaluator().eval_size(at.offset)? };
        let (index, sighted) = this.cx.ws.aside.mark();
        let (index, body, align) = (index as usize, this.out.len(), 1 << at.align);
        let Some(region) = this.region.as_deref() else {
            return this.fail(
                ErrorKind::Type,
                Cause::Plain("a target cannot be printed apart from its region"),
            );
        };
        let (old_span, old) = (old, old.and_then(|old| region.old.relative(old)));
        let old_span = old_span.filter(|_| old.is_some());
        let planned = region
            .plan
            .offsets
            .get(index - region.first)
            .copied()
            .or(old.as_ref().map(|old| old.start));
        let offset =
            given.or(planned).unwrap_or_else(|| (body - region.start).next_multiple_of(align));
        let At { last, order, .. } = at;
        this.cx.ws.aside.targets.push(Target {
            node: id,
            head: 0..0,
            tail: 0,
            offset,
            fixed: given.is_some(),
            last,
            order,
            align,
            old,
        });
        let origin = core::mem::replace(&mut this.at.origin, body.wrapping_sub(offset));
        let outcome = step(state);
        let this = printer(state);
        this.at.origin = origin;
        outcome?;
        let tail = old_span.map_or(0, |old| this.old_tail(old, body));
        let (workspace, frame) = (&mut *this.cx.ws, this.cx.frame);
        let (start, head) =
            (workspace.aside.bytes.len(), this.out.range(body, this.out.len() - tail));
        workspace.aside.bytes.extend_from_slice(head);
        let target = &mut workspace.aside.targets[index];
        (target.head, target.tail) = (start..start + head.len(), tail);
        let span = Span::new(Source::Aside, start, start + target.len());
        for slot in workspace.slots.since(frame) {
            if slot.span.source == Source::Output
                && slot.span.start() >= body
                && !slot.span.is_empty()
            {
                slot.span =
                    span.to(slot.span.start() - body + start, slot.span.end() - body + start);
            }
        }
        for sighting in &mut workspace.aside.sightings[sighted as usize..] {
            if let Sighting::Byte { target: target @ None, at, .. } = sighting {
                (*target, *at) = (Some(index), at.wrapping_sub(body));
            }
        }
        this.out.truncate(body);
        this.cx.fill(at.place, Cell::count(offset), span);
        this.cx.charge(span.len() / 16)
    }

    /// How many of the last bytes of a target, which is the output from `body` on, are those of
    /// its `old` self. They need not be set aside, unless an expression may read them there.
    fn old_tail(&self, old: Span, body: usize) -> usize {
        let (old, new) = (self.cx.read(old), self.out.range(body, self.out.len()));
        let reads_bytes = |expr: &Expr| {
            matches!(expr, Expr::Bytes(..) | Expr::Item { measure: Measure::Bytes, .. })
        };
        if new.len() < 4 * STRIDE || self.cx.p.exprs.iter().any(reads_bytes) {
            return 0;
        }
        let strides = new.rchunks(STRIDE).zip(old.rchunks(STRIDE));
        strides.take_while(|(new, old)| new == old).map(|(new, _)| new.len()).sum()
    }

    /// Told that positions in the output have moved.
    pub(super) fn move_sightings(&mut self, from: usize, moved: impl Fn(usize) -> usize) {
        for sighting in self.cx.ws.aside.sightings.iter_mut().skip(from) {
            if let Sighting::Byte { target: None, at, .. } = sighting {
                *at = moved(*at);
            }
        }
    }
}
