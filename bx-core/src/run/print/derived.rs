//! Derived fields that depend on later bytes.
//!
//! Such a field gets blank bytes and an unknown value, and is *settled* once what it needs is
//! written. If it then takes another width, what follows it moves.
//!
//! Meanwhile a size that reads it is only a check, and is skipped. But layout may need it: in
//! `{ n: u8 = sizeof(s), pad(4 - n), s: ascii(n) }` the padding comes before `n` is known. There the
//! printer *guesses*: no padding, or as much as the original's `n` gives. If the result does not
//! parse back, a *careful* printer prints such a block in rounds, each of which assumes the values
//! that the one before settled on, until they stay.

use super::{Layout, Like, Printer};
use crate::ErrorKind;
use crate::context::{Cause, Outcome, Source, Span};
use crate::program::uses::{LATE, LISTS, SHIFT, VERIFY, has};
use crate::program::{ExprId, Item, ItemId, NodeId, Role, Rows, Timing};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;

/// How often fields that count each other's bytes may change width before they are given up on.
const MAX_RESIZES: usize = 12;

/// What tells whether settling a field has outdated bytes that were written after it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Settling {
    pub careful: bool,
    /// Where the last `align` was.
    pub aligned_at: usize,
    /// One more than where the last guess was made, or 0.
    guessed_at: usize,
    /// The current block must be printed again.
    outdated: bool,
    /// A block around this point is being printed again.
    pub again: bool,
}

impl Settling {
    pub const fn has_guessed_since(&self, start: usize) -> bool {
        self.guessed_at > start
    }

    /// Asks for a careful print, should this one fail.
    pub const fn note_guess(&mut self, at: usize) {
        self.guessed_at = at + 1;
    }
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Whether the current block is outdated. Each block keeps its own answer.
    #[inline(always)]
    pub fn swap_outdated(&mut self, outdated: bool) -> bool {
        has(USES, SHIFT | VERIFY) && core::mem::replace(&mut self.settling.outdated, outdated)
    }

    /// What an expression that is not known yet is assumed to give; unknown if nothing is assumed.
    pub(super) fn guess(&mut self, expr: ExprId) -> Cell {
        if !has(USES, VERIFY) {
            return Cell::UNKNOWN;
        }
        self.settling.note_guess(self.out.len());
        self.evaluator().assume(expr)
    }

    /// A size or count of layout, which is guessed while it is unknown.
    pub fn layout_size(&mut self, size: ExprId) -> Outcome<usize> {
        Ok(self.evaluator().eval_size(size)?.unwrap_or_else(|| self.guess_size(size)))
    }

    pub(super) fn guess_size(&mut self, size: ExprId) -> usize {
        self.guess(size).as_int().and_then(|size| size.try_into().ok()).unwrap_or(0)
    }

    /// Has the next round of a block assume the values and widths that this one settled on.
    pub(super) fn assume_settled(&mut self, items: Rows<Item>) {
        let p = self.cx.p;
        let settled = items.of(p.items).iter().flat_map(|item| item.settles.of(p.settled));
        for item in settled.filter_map(|&id| p.item(id)).filter(|item| item.captures.is_empty()) {
            self.cx.update_slot(item.slot, |slot| slot.cell = slot.cell.assumed());
        }
    }

    /// The value of a derived field or a `let` in its place.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn compute_item(&mut self, item: &Item, expr: ExprId) -> Outcome<Cell> {
        match (item.role, item.timing) {
            (Role::Let(_), Timing::Late) if has(USES, VERIFY) => {
                Ok(self.evaluator().assume(expr).assumed())
            }
            (Role::Let(_), Timing::Late) => Ok(Cell::UNKNOWN),
            (Role::Let(_), _) => self.evaluator().pass_on(expr),
            _ => self
                .evaluator()
                .pass_on(expr)
                .and_then(|computed| self.derived_value(item, expr, computed)),
        }
    }

    /// Writes zeros in the place of a derived field, which is `unknown` until it is settled.
    #[inline]
    pub fn reserve(&mut self, id: ItemId, item: &Item, mut unknown: Cell) -> Outcome {
        let (start, slot) = (self.out.len(), self.cx.slot(item.slot));
        let mut width = self.least_width(item.node);
        if has(USES, LISTS)
            && let Some((count, size)) = self.cx.p.as_array(item.node)
            && let Some(count) = self.evaluator().eval_size(count)?
        {
            width = count.saturating_mul(size);
            self.cx.charge(width / 16)?;
        }
        if has(USES, SHIFT | VERIFY) && self.settling.again && slot.cell.is_assumed() {
            (unknown, width) =
                (slot.cell, slot.span.len().saturating_sub(item.container.into()).max(width));
        } else if let Some((old, _)) = L::old_values(self, item, Like::unpack(slot.entry)) {
            unknown = old.assumed();
        } else if has(USES, VERIFY) && self.settling.careful {
            unknown =
                Cell::int(self.cx.p.int_range(item.node).0.max(0)).unwrap_or_default().assumed();
        }
        self.out.pad(width)?;
        self.cx.fill(item.slot, unknown, self.written(start - usize::from(item.container)));
        self.cx.defer(id, item)
    }

    /// The bytes to leave for a node that is written later.
    #[inline]
    pub fn least_width(&self, node: NodeId) -> usize {
        let facts = self.cx.p.facts(node);
        (facts.min_size as usize).max((!facts.fixed).into())
    }

    /// What to write for a derived field whose expression gives `computed`.
    #[inline]
    fn derived_value(&mut self, item: &Item, expr: ExprId, computed: Cell) -> Outcome<Cell> {
        if computed.is_unknown() {
            return self.fail(
                ErrorKind::Derived,
                Cause::Expression(expr, "depends on bytes that are not written yet"),
            );
        }
        // A lenient field keeps its old value, right or wrong, while its inputs give the same result.
        // So does one that follows from an unread part, which is all that can be done with it.
        let is_unread = L::EDITS && computed.is_unread();
        let may_keep = is_unread || matches!(item.role, Role::Lenient(_));
        match L::old_values(self, item, Like::unpack(self.cx.slot(item.slot).entry)) {
            Some((old, right)) if may_keep && self.cx.equal(right, computed) => Ok(old),
            #[cfg(feature = "alloc")]
            _ if is_unread => self.cx.miss(computed),
            _ => Ok(computed),
        }
    }

    /// Fills in the fields that have just become computable. The generator has also left those
    /// that the printer computes `ahead`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn settle(&mut self, settles: Rows<ItemId>, ahead: bool) -> Outcome {
        let (p, mut resized) = (self.cx.p, None);
        let settled = if has(USES, LATE) || ahead { settles.of(p.settled) } else { &[] };
        // A new width may change any of them, so they are gone through until none has one.
        for _ in 0..MAX_RESIZES {
            resized = None;
            for &id in settled {
                let waits = |item: &&Item| {
                    item.timing == Timing::Late || ahead && item.timing == Timing::Ahead
                };
                let Some(item) = p.item(id).filter(waits) else { continue };
                let (seen, mut next) = (self.cx.notes.count, 0);
                while self.cx.resume(id, item, &mut next) {
                    if self
                        .settle_item(item)
                        .inspect_err(|_| self.cx.blame_derived(seen, id, item))?
                    {
                        resized = Some(item);
                    }
                }
            }
            if !has(USES, SHIFT) || resized.is_none() {
                self.cx.drop_fix_ups(settled);
                return Ok(());
            }
        }
        let Some((expr, name)) = resized.and_then(|item| Some((item.expr()?, item.name))) else {
            return Ok(());
        };
        let (seen, words) =
            (self.cx.notes.count, "changes with the width of its own field, without end");
        self.fail(ErrorKind::Derived, Cause::Expression(expr, words))
            .inspect_err(|_| self.cx.blame_name(seen, name))
    }

    /// Says whether the field's width changed.
    #[inline(always)]
    fn settle_item(&mut self, item: &Item) -> Outcome<bool> {
        let (computed, slot) = (self.evaluator().derive(item)?, self.cx.slot(item.slot));
        let (Role::Derived(expr) | Role::Lenient(expr)) = item.role else {
            self.cx.bind(item.slot, computed);
            return Ok(false);
        };
        let value = self.derived_value(item, expr, computed)?;
        self.cx.bind(item.slot, value);
        let start = slot.span.start() + usize::from(item.container);
        let (cells, printed) = (self.cx.ws.cells.len(), self.cx.unpacked(value)?);
        let resized = self.patch(
            item.node,
            printed,
            slot.span.to(start, slot.span.end()),
            Like::unpack(slot.entry),
        )?;
        self.cx.ws.cells.truncate(cells);
        let Settling { careful, guessed_at, aligned_at, .. } = self.settling;
        let was_wrong =
            || value.kind == Kind::Int && slot.cell.as_assumed().as_int() != value.as_int();
        self.settling.outdated |= resized && aligned_at > start
            || has(USES, VERIFY) && careful && guessed_at > start && was_wrong();
        Ok(resized)
    }

    /// Prints `value` over the output's bytes `old`, and says whether its width differs.
    /// If so, what follows moves.
    #[inline]
    pub fn patch(&mut self, node: NodeId, value: Cell, old: Span, like: Like) -> Outcome<bool> {
        let (start, end, tail) = (old.start(), old.end(), self.out.len());
        if !has(USES, SHIFT) || self.cx.p.facts(node).fixed {
            self.out.truncate(start);
            // The bytecode may write past its own bytes.
            #[cfg(feature = "alloc")]
            let walks_only = core::mem::replace(&mut self.cx.walks_only, true);
            let outcome = self.print_part(node, value, like);
            #[cfg(feature = "alloc")]
            (self.cx.walks_only = walks_only);
            self.out.truncate(tail);
            return outcome.map(|()| false);
        }
        #[cfg(feature = "alloc")]
        let sighted = self.cx.ws.aside.sightings.len();
        self.print_part(node, value, like)?;
        let width = self.out.len() - tail;
        let moved = |at: usize| if at >= end { at - end + start + width } else { at };
        #[cfg(feature = "alloc")]
        if L::EDITS {
            let from = if width == old.len() { sighted } else { 0 };
            self.move_sightings(from, |at| if at >= tail { at - tail + start } else { moved(at) });
        }
        if width == old.len() {
            self.out.copy(tail, tail + width, start);
            self.out.truncate(tail);
            return Ok(false);
        }
        self.out.since(end).rotate_right(width);
        self.out.remove(start, end);
        self.move_spans(moved);
        Ok(true)
    }

    /// Follows bytes of the output that have moved.
    #[inline]
    pub fn move_spans(&mut self, moved: impl Fn(usize) -> usize) {
        let (frame, workspace) = (self.cx.frame, &mut *self.cx.ws);
        for slot in workspace.slots.since(frame).iter_mut().chain(workspace.fix_ups.since(0)) {
            if slot.span.source == Source::Output {
                slot.span = slot.span.to(moved(slot.span.start()), moved(slot.span.end()));
            }
        }
        self.layout.shift(moved);
    }
}
