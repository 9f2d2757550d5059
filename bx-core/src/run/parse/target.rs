//! Parsing regions, and the targets that offsets lead to.

use super::Parser;
use super::trace::Tracer;
use crate::ErrorKind;
use crate::context::{Cause, Outcome, Place, Span};
use crate::program::{At, ExprId, NodeId, Purpose};
use crate::value::cell::{Cell, Kind};
use crate::workspace::Slot;

/// The steps charged for each cell of a target, which any number of offsets may lead to.
pub(crate) const STEPS_PER_CELL: usize = 4;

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
        if at.purpose != Purpose::Value && self.evaluator().eval(at.offset)? == Cell::NULL {
            return self.cx.push(Cell::NULL);
        }
        let offset = self.evaluator().eval_size(at.offset)?.unwrap_or(0);
        let region = at.within.map_or(Ok(self.cx.region), |bytes| self.span_of(bytes))?;
        let len = region.len();
        if !at.last {
            return if offset > len {
                self.note_view(id, at, region, offset, 0);
                self.fail(ErrorKind::Range, Cause::Beyond(offset, len))
            } else {
                self.parse_target(id, at, inner, region, offset)
            };
        }
        for offset in (len.saturating_sub(offset)..=len).rev() {
            if self.tries(|parser| parser.parse_target(id, at, inner, region, offset))? {
                return Ok(());
            }
        }
        let end = if region.source == self.at.source { region.end() } else { self.at.pos };
        self.fail_at(ErrorKind::Mismatch, end, Cause::Expected(inner))
    }

    #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
    fn note_view(&mut self, node: NodeId, at: At, window: Span, offset: usize, len: usize) {
        #[cfg(feature = "alloc")]
        if let Some(viewed) = self.cx.viewed.as_mut().filter(|_| at.purpose != Purpose::Value) {
            viewed.push(crate::context::targets::Viewed { node, window, offset, len });
        }
    }

    /// Where the bytes that an expression gives lie.
    pub(super) fn span_of(&mut self, bytes: ExprId) -> Outcome<Span> {
        match self.evaluator().eval(bytes)? {
            value if value.kind == Kind::Bytes => self.gather(value, self.at.pos).map(Span::of),
            _ => self.fail(ErrorKind::Expression, Cause::Expression(bytes, "is not bytes")),
        }
    }

    fn parse_target(
        &mut self,
        id: NodeId,
        at: At,
        inner: NodeId,
        region: Span,
        offset: usize,
    ) -> Outcome {
        // The targets that are being parsed form a chain through slots beyond their frames.
        // One goes by its node and the bytes from its offset on, whose length tells windows apart.
        let rest = region.to(region.start() + offset, region.end()).cell(Kind::Unknown);
        let name = Cell { b: rest.b.rotate_left(16) ^ id.index() as u32, ..rest };
        let around = self.cx.target;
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
        let (outer, missing) = (self.at, self.missing);
        let (start, entered) = (region.start() + offset, self.cx.notes.enter_source());
        (self.cx.target, self.at) =
            (index as u32 + 1, Place { pos: start, ..Place::at_start(region) });
        let outcome = self.parse(inner);
        let (span, nested) = (self.at.since(start), self.cx.ws.slots.at(index).span.len());
        (self.cx.target, self.at, self.missing) = (around, outer, missing);
        self.cx.ws.slots.truncate(index);
        self.cx.notes.leave_target(entered, outcome.is_ok(), outer.pos);
        self.note_view(id, at, region, offset, if outcome.is_ok() { span.len() } else { 0 });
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
