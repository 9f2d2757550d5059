//! From a value back to what a constant, an enum, flags or a `map` stores.

use super::{Layout, Printer, verify};
use crate::ErrorKind;
use crate::context::{Cause, Outcome};
use crate::program::uses::{ARITHMETIC, FUNCTIONS, has};
use crate::program::{ExprId, Flag, Label, NodeId, Rows, SlotId};
use crate::value::cell::{Cell, Kind, OTHER_BITS};
use crate::value::store::Values;

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Checks that `value` is that of `constant`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn expect_constant(&mut self, id: NodeId, constant: ExprId, value: Cell) -> Outcome {
        let index = self.cx.ws.cells.len();
        self.evaluator().build(constant)?;
        let constant = self.cx.value_at(index);
        let same = if has(USES, FUNCTIONS) {
            self.cx.equal(constant, value)
        } else {
            self.cx.equal_scalars(constant, value)
        };
        self.cx.ws.cells.truncate(index);
        if same || constant.is_unknown() { Ok(()) } else { self.unsuited(id, value) }
    }

    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn stored_for(
        &mut self,
        id: NodeId,
        rows: Rows<Label>,
        open: bool,
        value: Cell,
    ) -> Outcome<Cell> {
        let labels = rows.of(self.cx.p.labels);
        if let Some(label) = labels.iter().find(|label| self.cx.equal_scalars(label.text, value)) {
            return Ok(label.stored);
        }
        match value.kind {
            Kind::Int
                if open
                    && !labels.iter().any(|label| self.cx.equal_scalars(label.stored, value)) =>
            {
                Ok(value)
            }
            Kind::Int => self.fail(ErrorKind::Mismatch, Cause::NoLabel(value, rows)),
            Kind::Text if labels.iter().any(|label| self.cx.equal_scalars(label.stored, value)) => {
                self.fail(ErrorKind::Mismatch, Cause::NoLabel(value, rows))
            }
            // Other alternatives may have names too, which are told together.
            Kind::Text => self.fail(ErrorKind::Mismatch, Cause::Unsuited(id, value)),
            _ => self.unsuited(id, value),
        }
    }

    pub fn flag_bits(&mut self, id: NodeId, flags: Rows<Flag>, value: Cell) -> Outcome<Cell> {
        if !matches!(value.kind, Kind::Record | Kind::Dict) {
            return self.unsuited(id, value);
        }
        let mut bits = self.cx.member(value, self.cx.p.name(OTHER_BITS)).map_or(0, Cell::bits);
        for flag in flags.of(self.cx.p.flags) {
            match self.cx.member(value, self.cx.p.name(flag.name)) {
                Some(set) => bits |= flag.mask * u64::from(set.a == 1),
                None => return self.fail(ErrorKind::MissingField, Cause::MissingField(flag.name)),
            }
        }
        let index = self.cx.ws.cells.len();
        self.cx.push_flags(bits, flags.of(self.cx.p.flags))?;
        let same = self.cx.equal(self.cx.value_at(index), value);
        self.cx.ws.cells.truncate(index);
        let words =
            "flags are true or false, and `_`, if it is there, holds bits that have no name";
        if same {
            Ok(Cell::word(bits, false))
        } else {
            self.fail(ErrorKind::Type, Cause::Plain(words))
        }
    }

    /// The integer of `inner` that stands for `value`, or is the nearest to doing so.
    pub fn nearest_step(
        &mut self,
        id: NodeId,
        inner: NodeId,
        scale: crate::wire::scale::Scale,
        value: Cell,
    ) -> Outcome<Cell> {
        let Some(number) = value.as_float() else { return self.unsuited(id, value) };
        let (lo, hi) = self.cx.p.int_range(inner);
        let Some(stored) = scale.nearest(number).filter(|stored| (lo..=hi).contains(stored)) else {
            let [lo, hi] =
                [lo, hi].map(|end| Cell::float(scale.value(end).unwrap_or(f64::NAN).to_bits(), 8));
            let (lo, hi) = if scale.step > 0 { (lo, hi) } else { (hi, lo) };
            return self.fail(ErrorKind::Range, Cause::Between { found: value, lo, hi });
        };
        if value.kind != Kind::Float || scale.value(stored).map(f64::to_bits) != Some(value.bits())
        {
            self.note_inexact(id, value)?;
        }
        Ok(Cell::int(stored).unwrap_or_default())
    }

    /// Puts on the tape what `map`'s inner format prints for `value`, if that maps forward to it.
    pub fn map_backward(
        &mut self,
        id: NodeId,
        it: SlotId,
        forward: ExprId,
        backward: ExprId,
        value: Cell,
    ) -> Outcome<Cell> {
        let index = self.cx.ws.cells.len();
        self.cx.bind(it, value);
        #[cfg(feature = "alloc")]
        self.cx.notes.refusal.take();
        if let Err(kind) = self.quietly(|printer| printer.evaluator().build(backward)) {
            // A supplied function's own words say more than that the value does not suit.
            #[cfg(feature = "alloc")]
            if let Some((call, error)) = self.cx.notes.refusal.take() {
                return self.evaluator().refuse(call, error);
            }
            return if kind.is_fatal() { Err(kind) } else { self.unsuited(id, value) };
        }
        let (mapped, mark) = (self.cx.value_at(index), self.mark());
        self.cx.bind(it, mapped);
        self.evaluator().build(forward)?;
        let back = self.cx.value_at(mark.cells);
        if !self.cx.equal(back, value) {
            if !has(USES, ARITHMETIC) || !self.cx.equal_by(back, value, verify::is_rounded) {
                return self.fail(
                    ErrorKind::Ambiguous,
                    Cause::Derived { found: value, wanted: back, expr: forward },
                );
            }
            self.note_inexact(id, value)?;
        }
        self.cx.release(mark);
        Ok(mapped)
    }
}
