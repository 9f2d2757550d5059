//! Parsing regions, and the targets that offsets lead to.

use super::Parser;
use super::trace::Tracer;
use crate::ErrorKind;
use crate::context::{Cause, Outcome, Place, Span};
use crate::program::{At, NodeId, Purpose};
use crate::value::cell::{Cell, Kind};
use crate::workspace::Slot;

/// The steps charged for each cell of a target, which any number of offsets may lead to.
const STEPS_PER_CELL: usize = 4;

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    pub(super) fn parse_region(&mut self, inner: NodeId, gaps: bool) -> Outcome {
        if gaps {
            self.starve(super::Need::ALL)?;
        }
        let outer = (self.cx.region, self.cx.target, self.at.origin);
        (self.cx.region, self.cx.target, self.at.origin) = (self.at.rest(), 0, self.at.pos);
        let outcome = self.parse(inner);
        (self.cx.region, self.cx.target, self.at.origin) = outer;
        outcome.map(|()| self.at.pos = if gaps { self.at.end } else { self.at.pos })
    }

    pub(super) fn parse_at(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome {
        if at.purpose == Purpose::Value {
            self.follow(id, at, inner)
        } else {
            self.parse_view(id, at, inner)
        }
    }

    /// Whether `step` succeeds. If not, it is undone and leaves no note.
    pub(super) fn tries(&mut self, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome<bool> {
        let (mark, explaining) = (self.mark(), core::mem::take(&mut self.cx.notes.explaining));
        let outcome = step(self);
        self.cx.notes.explaining = explaining;
        self.recover(outcome, mark)
    }

    pub(super) fn follow(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome {
        let (offset, len) =
            (self.evaluator().eval_size(at.offset)?.unwrap_or(0), self.cx.region.len());
        if !at.last {
            return if offset > len {
                self.fail(ErrorKind::Range, Cause::Beyond(offset, len))
            } else {
                self.parse_target(id, at, inner, offset)
            };
        }
        for offset in (len.saturating_sub(offset)..=len).rev() {
            if self.tries(|parser| parser.parse_target(id, at, inner, offset))? {
                return Ok(());
            }
        }
        let end = if self.cx.region.source == self.at.source {
            self.cx.region.end()
        } else {
            self.at.pos
        };
        self.fail_at(ErrorKind::Mismatch, end, Cause::Expected(inner))
    }

    fn parse_target(&mut self, id: NodeId, at: At, inner: NodeId, offset: usize) -> Outcome {
        // The targets that are being parsed form a chain through slots beyond their frames.
        let (name, around) = (Cell::new(Kind::Unknown, 0, id.index(), offset), self.cx.target);
        let mut link = around as usize;
        while let Some(slot) = link.checked_sub(1).map(|index| self.cx.ws.slots.at(index)) {
            if slot.cell == name {
                return self.fail(
                    ErrorKind::Constraint,
                    Cause::Byte(offset, "leads back to itself: the offsets form a cycle"),
                );
            }
            self.cx.charge(1)?;
            link = slot.entry as usize;
        }
        let (index, cells) = (self.cx.ws.slots.len(), self.cx.ws.cells.len());
        self.cx.ws.slots.push(Slot { cell: name, entry: around, span: Span::EMPTY })?;
        let (region, outer, missing) = (self.cx.region, self.at, self.missing);
        let (start, entered) = (region.start() + offset, self.cx.notes.enter_source());
        (self.cx.target, self.at) =
            (index as u32 + 1, Place { pos: start, ..Place::at_start(region) });
        let outcome = self.parse(inner);
        let (span, nested) = (self.at.since(start), self.cx.ws.slots.at(index).span.len());
        (self.cx.target, self.at, self.missing) = (around, outer, missing);
        self.cx.ws.slots.truncate(index);
        self.cx.notes.leave_target(entered, outcome.is_ok(), outer.pos);
        outcome?;
        self.cx.fill(at.place, Cell::count(offset), span);
        // The link around counts the cells that are paid for.
        let made = self.cx.ws.cells.len().saturating_sub(cells);
        if let Some(around) = (around as usize).checked_sub(1) {
            self.cx
                .ws
                .slots
                .update(around, |slot| slot.span.end = slot.span.end.saturating_add(made as u32));
        }
        self.cx.charge(span.len() + made.saturating_sub(nested) * STEPS_PER_CELL)
    }
}
