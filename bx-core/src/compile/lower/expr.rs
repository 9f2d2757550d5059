//! Lowering expressions, and noting what they read.

use super::{Dependency, LocalId, Lowerer, Place};
use crate::compile::append;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::{self, Path, Typed};
use crate::program::sources::Span;
use crate::program::{Expr, ExprId, Gives, Index, Measure, Over, SlotId};
use crate::stack::deeper;
use alloc::vec::Vec;
use core::ops::Range;

/// A lowered expression, with its rows of `reads`.
pub(super) struct Value {
    pub expr: ExprId,
    pub reads: Range<usize>,
}

impl Lowerer<'_> {
    pub(super) fn add_expr(&mut self, expr: Expr, span: Span) -> ExprId {
        self.out.sources.exprs.push(span);
        self.out.exprs.push(expr);
        ExprId::new(self.out.exprs.len() - 1)
    }

    pub(super) fn expr(&mut self, id: ir::ExprId, place: Place) -> Checked<ExprId> {
        self.operand(id, self.out.exprs.len(), place)
    }

    pub(super) fn optional(
        &mut self,
        id: Option<ir::ExprId>,
        place: Place,
    ) -> Checked<Option<ExprId>> {
        id.map(|id| self.expr(id, place)).transpose()
    }

    pub(super) fn value(&mut self, id: ir::ExprId, place: Place) -> Checked<Value> {
        let (before, expr) = (self.reads.len(), self.expr(id, place)?);
        Ok(Value { expr, reads: before..self.reads.len() })
    }

    pub(super) fn value_of(&mut self, local: LocalId, span: Span) -> Value {
        let slot = self.slot(local);
        let expr = self.add_expr(Expr::Slot(slot), span);
        self.reads.push(Dependency::Value(local, expr));
        Value { expr, reads: self.reads.len() - 1..self.reads.len() }
    }

    /// An expression that is a size or count.
    pub(super) fn size(&mut self, id: ir::ExprId, place: Place) -> Checked<ExprId> {
        let Value { expr, reads } = self.value(id, place)?;
        for read in &self.reads[reads] {
            if let Dependency::Value(local, _) = *read {
                self.locals[local].measures = true;
            }
        }
        Ok(expr)
    }

    /// Notes that `target` is given `value`.
    pub(super) fn flow(&mut self, value: &Value, target: LocalId) {
        for read in &self.reads[value.reads.clone()] {
            if let Dependency::Value(source, expr) = *read {
                self.flows.push((source, target, expr == value.expr));
            }
        }
    }

    /// Whether a value depends on where fields lie, which changes if a derived field widens.
    pub(super) fn measures_bytes(&self, value: &Value) -> bool {
        let measures = |read: &Dependency| {
            matches!(read, Dependency::Size(..) | Dependency::Bytes(..) | Dependency::Offset(_))
        };
        self.reads[value.reads.clone()].iter().any(measures)
    }

    pub(super) fn is_unsettled(&self, value: &Value) -> bool {
        self.reads[value.reads.clone()].iter().any(|read| match *read {
            Dependency::Value(local, _) => self.locals[local].unsettled,
            Dependency::Size(..)
            | Dependency::Bytes(..)
            | Dependency::Offset(_)
            | Dependency::Checksum => true,
            Dependency::Remaining => false,
        })
    }

    fn resolve(&mut self, path: &Path, span: Span) -> Checked<LocalId> {
        let step = |local: Option<LocalId>, var: &ir::VarId| {
            let (first, local) = self.locals[local?].members?;
            Some(local + var.index() - first.index())
        };
        let found = path[1..].iter().fold(self.bound[path[0].index()], step);
        let Some(local) =
            found.filter(|&local| self.locals[local].within.frame == self.frame.start)
        else {
            let help = "give the field a name that no rule or built-in form has";
            return problem(
                span,
                "this field cannot be reached from within the rule that uses it",
                help,
            );
        };
        self.locals[local].needed |= path.len() > 1;
        Ok(local)
    }

    /// The variable that an expression just is.
    pub(super) fn just(&mut self, id: ir::ExprId) -> Checked<Option<LocalId>> {
        let Typed { form: ir::Expr::Var(path), span, .. } = &self.ir[id] else { return Ok(None) };
        self.resolve(path, *span).map(Some)
    }

    /// The slots of the fields `first..=last`.
    fn fields(
        &mut self,
        [first, last]: [&Path; 2],
        read: fn(LocalId, LocalId) -> Dependency,
        span: Span,
    ) -> Checked<(SlotId, SlotId)> {
        let (first, last) = (self.resolve(first, span)?, self.resolve(last, span)?);
        if self.locals[first].start > self.locals[last].end {
            return problem(
                span,
                "the range of fields runs backwards",
                "write the earlier field first",
            );
        }
        self.reads.push(read(first, last));
        Ok((self.slot(first), self.slot(last)))
    }

    /// The slot beside a field's own, which is filled once the field's bytes are done.
    fn aside_of(&mut self, field: &Path, measure: Measure, span: Span) -> Checked<SlotId> {
        let field = self.resolve(field, span)?;
        self.reads.push(if measure == Measure::Bytes {
            Dependency::Bytes(field, field)
        } else {
            Dependency::Size(field, field)
        });
        self.reads.extend((measure == Measure::Offset).then_some(Dependency::Offset(field)));
        let own = self.slot(field);
        Ok(self.locals[field].aside.unwrap_or(own))
    }

    /// A part of the expression whose rows start at `whole`. Within that, it is lowered once.
    fn operand(&mut self, id: ir::ExprId, whole: usize, place: Place) -> Checked<ExprId> {
        if let Some((_, expr)) = self.shared[id.index()].filter(|known| known.0 == whole) {
            return Ok(expr);
        }
        let expr = deeper(|| self.operation(id, whole, place))?;
        self.shared[id.index()] = Some((whole, expr));
        Ok(expr)
    }

    fn operation(&mut self, id: ir::ExprId, whole: usize, place: Place) -> Checked<ExprId> {
        let Typed { ref form, span, .. } = self.ir[id];
        let mut operand = |id| self.operand(id, whole, place);
        let expr = match *form {
            ir::Expr::Const(cell) => Expr::Const(cell),
            ir::Expr::Var(ref path) => {
                return self.resolve(path, span).map(|local| self.value_of(local, span).expr);
            }
            ir::Expr::Size(ref first, ref last) => {
                self.fields([first, last], Dependency::Size, span).map(|(a, b)| Expr::Size(a, b))?
            }
            ir::Expr::Bytes(ref first, ref last) => self
                .fields([first, last], Dependency::Bytes, span)
                .map(|(a, b)| Expr::Bytes(a, b))?,
            ir::Expr::Offset(ref field) => Expr::Offset(
                self.fields([field, field], |field, _| Dependency::Offset(field), span)?.0,
            ),
            ir::Expr::Window => {
                self.reads.push(Dependency::Remaining);
                Expr::Window
            }
            ir::Expr::Remaining | ir::Expr::Here => {
                self.reads.push(Dependency::Remaining);
                if matches!(form, ir::Expr::Here) { Expr::Here } else { Expr::Remaining }
            }
            ir::Expr::Target(ref field, measure) => {
                let field = self.resolve(field, span)?;
                self.reads.push(if measure == Measure::Bytes {
                    Dependency::Bytes(field, field)
                } else {
                    Dependency::Size(field, field)
                });
                let own = self.slot(field);
                let slot = self.locals[field].place.unwrap_or(own);
                match measure {
                    Measure::Size => Expr::Size(slot, slot),
                    Measure::Bytes => Expr::Bytes(slot, slot),
                    Measure::Offset | Measure::Place => Expr::Slot(slot),
                }
            }
            ir::Expr::Decoded(ref field) => {
                Expr::Slot(self.aside_of(field, Measure::Size, span)?)
            }
            ir::Expr::Item { ref list, index, measure } => Expr::Item {
                index: operand(index)?,
                spans: self.aside_of(list, measure, span)?,
                measure,
            },
            ir::Expr::Stored(name, labels) => Expr::Stored(operand(name)?, labels),
            ir::Expr::Slice { whole, lo, hi, inclusive } => Expr::Slice {
                whole: operand(whole)?,
                lo: lo.map(&mut operand).transpose()?,
                hi: hi.map(operand).transpose()?,
                inclusive,
            },
            ir::Expr::Member(parent, name) => Expr::Member(operand(parent)?, name),
            ir::Expr::Unary(operator, only) => Expr::Unary(operator, operand(only)?),
            ir::Expr::Binary(operator, left, right) => {
                let expr = Expr::Binary(operator, operand(left)?, operand(right)?);
                self.hint_comparison(operator, left, right, place.in_check).map(|()| expr)?
            }
            ir::Expr::If(condition, yes, no) => {
                Expr::If(operand(condition)?, operand(yes)?, operand(no)?)
            }
            ir::Expr::Over { gives, list, it, index, body } => {
                let is_checksum = self.ir[list].ty.kinds == ir::BYTES
                    && matches!(gives, ir::Gives::Total | ir::Gives::Fold { .. });
                let mut operand = |id| self.operand(id, whole, place);
                let list = operand(list)?;
                let gives = match gives {
                    ir::Gives::Count => Gives::Count,
                    ir::Gives::Each => Gives::Each,
                    ir::Gives::Total => Gives::Total,
                    ir::Gives::Find => Gives::Find,
                    ir::Gives::Fold { state, start } => {
                        Gives::Fold { start: operand(start)?, state: self.bound_slot(state, place) }
                    }
                };
                self.reads.extend(is_checksum.then_some(Dependency::Checksum));
                let (it, index) = (self.bound_slot(it, place), self.index_slot(index, place));
                Expr::Over(Over { gives, list, it, index, body: self.operand(body, whole, place)? })
            }
            ir::Expr::Checksum(checksum, ref parts) => {
                let parts = parts.iter().map(|&part| operand(part)).collect::<Checked<Vec<_>>>()?;
                self.reads.push(Dependency::Checksum);
                Expr::Checksum(checksum, append(&mut self.out.operands, parts))
            }
            ir::Expr::Extern(declared, ref parts) => {
                let is_checksum = parts.iter().any(|&part| self.ir[part].ty.kinds == ir::BYTES);
                let parts = parts.iter().map(|&part| self.operand(part, whole, place));
                let parts = parts.collect::<Checked<Vec<_>>>()?;
                self.reads.extend(is_checksum.then_some(Dependency::Checksum));
                let function = append(&mut self.out.externs, [declared]).start() as Index;
                Expr::Extern(function, append(&mut self.out.operands, parts))
            }
            ir::Expr::Encode(codec, number) => Expr::Encode(codec, operand(number)?),
            ir::Expr::Build(kind, ref children) => {
                let children = children.iter().map(|&(name, child)| Ok((name, operand(child)?)));
                let children = children.collect::<Checked<Vec<_>>>()?;
                Expr::Build(kind, append(&mut self.out.members, children))
            }
        };
        Ok(self.add_expr(expr, span))
    }
}
