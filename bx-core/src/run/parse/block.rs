//! Parsing blocks, and checking their derived fields.

use super::Parser;
use super::trace::Tracer;
use crate::ErrorKind;
use crate::context::{Cause, Outcome};
use crate::program::uses::{BITS, DICT, LISTS, has};
use crate::program::{Item, ItemId, Role, Rows, Shape};
use crate::value::cell::{Cell, KEY};
use crate::value::store::Values;

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse_block(&mut self, items: Rows<Item>, shape: Shape) -> Outcome {
        let header = self.cx.open_block(shape)?;
        for (id, item) in self.cx.p.block(items) {
            let (seen, traced) = (self.cx.notes.count, self.cx.ws.trace.len());
            let (start, index) = (self.at.pos, self.cx.ws.cells.len());
            let outcome = self.parse(item.node);
            self.trace_item(traced, id, item)?;
            if self.cx.notes.count != seen {
                if has(USES, BITS) && self.cx.notes.failure.at == start {
                    self.cx.notes.failure.at -= usize::from(item.container);
                }
                let has_key = has(USES, DICT)
                    && index > header + 1
                    && self.cx.ws.cells.at(header + 1).name == KEY;
                let key = if has_key { self.cx.value_at(header + 1) } else { Cell::UNKNOWN };
                // A warning is about the value, so a label is no part of its path.
                if self.cx.notes.explaining || item.is_field() {
                    self.cx.blame_item(seen, shape, item, key);
                }
            }
            outcome?;
            self.finish_item(id, item, shape, index, start)?;
            self.trace_computed(traced, item);
        }
        self.cx.close_block(header, shape);
        Ok(())
    }

    /// Takes in an item that began at `start` and left its value at `index` of the tape.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    fn finish_item(
        &mut self,
        id: ItemId,
        item: &Item,
        shape: Shape,
        index: usize,
        start: usize,
    ) -> Outcome {
        let span = self.at.since(start);
        let (seen, finished) =
            (self.cx.notes.count, self.evaluator().finish_item(id, item, shape, index, span));
        finished.inspect_err(|_| self.cx.blame_item_line(seen, id))?;
        if item.settles.is_empty() { Ok(()) } else { self.check_settled(item.settles) }
    }

    /// Checks the derived fields that have just become computable.
    pub fn check_settled(&mut self, settles: Rows<ItemId>) -> Outcome {
        let settled = settles.of(self.cx.p.settled);
        for &id in settled {
            let Some(item) = self.cx.p.item(id).filter(|item| item.is_derived()) else { continue };
            let (seen, mut next) = (self.cx.notes.count, 0);
            while self.cx.resume(id, item, &mut next) {
                self.check_derived(item).inspect_err(|_| self.cx.blame_derived(seen, id, item))?;
            }
        }
        self.cx.drop_fix_ups(settled);
        Ok(())
    }

    #[inline(always)]
    fn check_derived(&mut self, item: &Item) -> Outcome {
        let Role::Derived(expr) = item.role else {
            // Only an edit needs to know what a lenient field should hold.
            if self.tracer.tracing().is_some() {
                let explaining = core::mem::take(&mut self.cx.notes.explaining);
                let wanted = self.evaluator().derive(item).unwrap_or_default();
                self.cx.notes.explaining = explaining;
                self.trace_right_value(item, wanted);
            }
            return Ok(());
        };
        let (wanted, slot) = (self.evaluator().derive(item)?, self.cx.slot(item.slot));
        self.trace_right_value(item, wanted);
        #[cfg(feature = "alloc")]
        if let Some(selection) = &self.cx.ws.selection {
            if wanted.is_unread() && !selection.is_guarded(item.node) {
                return Ok(());
            }
            self.cx.expect_read(wanted)?;
        }
        let is_right = if has(USES, LISTS) {
            self.cx.equal(wanted, slot.cell)
        } else {
            self.cx.equal_scalars(wanted, slot.cell)
        };
        if is_right || item.checksum && self.cx.ws.options.ignore_checksums {
            return Ok(());
        }
        // A wrong constant is a tag that does not match, so it got no further than one byte.
        if self.cx.notes.explaining && self.cx.p.constant(expr).is_some() {
            self.at.pos = self.at.pos.min(slot.span.start() + 1);
        }
        let kind = if item.checksum { ErrorKind::Checksum } else { ErrorKind::Derived };
        self.fail_at(kind, slot.span.start(), Cause::Derived { found: slot.cell, wanted, expr })
    }
}
