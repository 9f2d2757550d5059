//! Expressions while parts of the file are unread: see `context/selection.rs`.
//!
//! One that reads such a part stops. Where its result is only passed on, as that of a `let`, it
//! becomes unread too, with bits that follow from all of its operands. So an edit that finds the
//! same bits for a derived field as the original had knows that the field has not changed.

use super::Evaluator;
use crate::compile::facts::walk::Part;
use crate::context::Outcome;
use crate::context::selection::{NOWHERE, UNREAD};
use crate::program::{Binary, Expr, ExprId, Unary};
use crate::stack::deeper;
use crate::value::cell::Cell;
use crate::value::store::{Values, mix};
use alloc::vec::Vec;

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    /// `eval`, which stops at what is unread.
    #[inline(never)]
    pub(super) fn eval_read(&mut self, id: ExprId) -> Outcome<Cell> {
        self.expect_operands(id)?;
        if let (Expr::Unary(Unary::Len, list), Some(_)) = (*self.cx.p.expr(id), self.cx.runs()) {
            let list = self.eval_known(list)?;
            if let Some(len) = self.cx.len_with_runs(list) {
                return Ok(Cell::count(len));
            }
        }
        match self.eval_known(id)? {
            unread if unread.is_unread() => self.cx.miss(unread),
            list if self.cx.len_with_runs(list).is_some() => Err(UNREAD),
            value => Ok(value),
        }
    }

    /// Stops if an expression would measure an unread field, or look deep into an unread value.
    fn expect_operands(&mut self, id: ExprId) -> Outcome {
        let p = self.cx.p;
        let slots = match *p.expr(id) {
            Expr::Size(first, last) | Expr::Bytes(first, last) => [first, last],
            Expr::Offset(slot) | Expr::Item { spans: slot, .. } => [slot; 2],
            Expr::Binary(Binary::Equal | Binary::NotEqual | Binary::In, left, right) => {
                return [left, right].into_iter().try_for_each(|part| self.expect_whole(part));
            }
            Expr::Checksum(_, parts) | Expr::Extern(_, parts) => {
                return parts.of(p.operands).iter().try_for_each(|&part| self.expect_whole(part));
            }
            _ => return Ok(()),
        };
        match slots.map(|slot| self.cx.slot(slot)).iter().find(|slot| slot.span == NOWHERE) {
            Some(slot) => self.cx.miss(slot.cell),
            None => Ok(()),
        }
    }

    fn expect_whole(&mut self, id: ExprId) -> Outcome {
        match *self.cx.p.expr(id) {
            Expr::Bytes(..) | Expr::Item { .. } => self.expect_operands(id),
            Expr::Encode(_, operand) => self.expect_whole(operand),
            // These give no container, and check their own operands.
            Expr::Const(_) | Expr::Unary(..) | Expr::Checksum(..) => Ok(()),
            Expr::Binary(operator, ..) if !matches!(operator, Binary::Add | Binary::Index) => {
                Ok(())
            }
            _ => self.eval(id).and_then(|value| self.cx.expect_read(value)),
        }
    }

    /// `eval`, which gives an unread cell where that would stop.
    #[inline(never)]
    pub(super) fn eval_or_unread(&mut self, id: ExprId) -> Outcome<Cell> {
        let outcome = self.eval(id);
        match self.take_missed().filter(|_| outcome == Err(UNREAD) && self.cx.runs().is_none()) {
            Some(unread) => Ok(Cell::unread(unread.bits(), self.fingerprint(id))),
            None => outcome,
        }
    }

    fn take_missed(&mut self) -> Option<Cell> {
        self.cx.ws.selection.as_mut()?.missed.take()
    }

    /// A hash of an expression and of all that it may read.
    fn fingerprint(&mut self, id: ExprId) -> u64 {
        let mut hash = id.index() as u64;
        if let Expr::Slot(slot) = *self.cx.p.expr(id) {
            return mix(hash, self.cx.hash(self.cx.slot(slot).cell));
        }
        let mut operands = Vec::new();
        self.cx.p.for_each_part(Part::Expr(id), &mut |part| {
            operands.extend(if let Part::Expr(operand) = part { Some(operand) } else { None });
        });
        if operands.is_empty() || matches!(self.cx.p.expr(id), Expr::Item { .. }) {
            let value = self.eval(id).ok().or_else(|| self.take_missed());
            hash = mix(hash, self.cx.hash(value.unwrap_or_default()));
        }
        operands.iter().fold(hash, |hash, &part| mix(hash, deeper(|| self.fingerprint(part))))
    }
}
