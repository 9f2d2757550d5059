//! Derived fields that wait for bytes beyond their own list item or alternative.
//!
//! A derived field waits in its slot until the item that *settles* it is done. But in
//! `{ xs: many({ "L", n: decimal = sizeof(body), ";" }), body: bytes }` each item of `xs` uses the
//! same slot for its `n`. So each leaves a *fix-up* in a table: which item it is, and copies of its
//! slot and of the others that its expression reads. Once `body` is done, each fix-up is put back
//! in its slots in turn, and checked or filled in like any derived field.

use super::{Context, Outcome};
use crate::program::uses::{FIX_UPS, has};
use crate::program::{Item, ItemId};
use crate::value::cell::{Cell, Kind};
use crate::workspace::Slot;

impl<const USES: u64> Context<'_, '_, USES> {
    /// Leaves a fix-up for an item that was just passed, if it needs one.
    #[inline(always)]
    pub fn defer(&mut self, id: ItemId, item: &Item) -> Outcome {
        if !has(USES, FIX_UPS) || item.captures.is_empty() {
            return Ok(());
        }
        let cell = Cell::new(Kind::Unknown, 0, id.index(), self.frame);
        self.ws.fix_ups.push(Slot { cell, entry: item.captures.len() as u32, ..Slot::BLANK })?;
        let mut captures = item.captures.of(self.p.captured).iter();
        captures.try_for_each(|&slot| self.ws.fix_ups.push(self.slot(slot)))
    }

    /// Whether the slots hold an instance of `item` to settle, as they do once unless it has
    /// fix-ups. Then each call puts back the next of them. `next` starts as 0.
    #[inline(always)]
    pub fn resume(&mut self, id: ItemId, item: &Item, next: &mut usize) -> bool {
        if !has(USES, FIX_UPS) || item.captures.is_empty() {
            return core::mem::replace(next, 1) == 0;
        }
        while let Some(&head) = self.ws.fix_ups.get(*next) {
            let first = *next + 1;
            *next = first + head.entry as usize;
            if (head.cell.a as usize, head.cell.b as usize) == (id.index(), self.frame) {
                for (at, &slot) in (first..).zip(item.captures.of(self.p.captured)) {
                    let kept = self.ws.fix_ups.at(at);
                    self.update_slot(slot, |slot| *slot = kept);
                }
                return true;
            }
        }
        false
    }

    /// Drops this frame's fix-ups of the `settled` items.
    #[inline(always)]
    pub fn drop_fix_ups(&mut self, settled: &[ItemId]) {
        if !has(USES, FIX_UPS) || settled.is_empty() {
            return;
        }
        let (table, mut from, mut to) = (&mut self.ws.fix_ups, 0, 0);
        while let Some(&Slot { cell, entry, .. }) = table.get(from) {
            let end = from + 1 + entry as usize;
            if cell.b as usize != self.frame || !settled.contains(&ItemId::new(cell.a as usize)) {
                table.copy(from, end, to);
                to += end - from;
            }
            from = end;
        }
        table.truncate(to);
    }
}
