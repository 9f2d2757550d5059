//! Lowering operators. Those on constants are folded.

use super::Lowerer;
use super::expr::Operand;
use super::scope::Env;
use super::types::{BOOL, BYTES, FLOAT, INT, NULL, NUMBER, STRING, TEXT, Type, expect};
use crate::program::ANY_INT;
use crate::program::expr::{Binary, Expr, Unary};
use crate::program::node::{Arm, NONE};
use crate::run::eval::operators;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::AstId;
use crate::value::cell::{Cell, Kind};
use alloc::format;

impl Lowerer<'_> {
    pub(super) fn unary(
        &mut self,
        operator: Unary,
        operand: Operand,
        kinds: u16,
        id: AstId,
    ) -> Checked<Operand> {
        let folded = operand.constant.map(|constant| match (operator, constant.kind) {
            (Unary::Not, Kind::Bool) => Ok(Cell::bool(constant.a == 0)),
            _ => operators::unary(operator, constant),
        });
        match folded {
            Some(Ok(constant)) => Ok(Operand::of(constant)),
            _ => self.emit(operand, id).and_then(|operand| {
                self.computed(Expr::Unary(operator, operand), Type::of(kinds), id)
            }),
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: Operand,
        right: Operand,
        kinds: u16,
        id: AstId,
    ) -> Checked<Operand> {
        if let (Some(left), Some(right)) = (left.constant, right.constant) {
            let folded = match operator {
                // Equal text shares its place in the pool.
                Binary::Equal | Binary::NotEqual => {
                    Ok(Cell::bool((left == right) == (operator == Binary::Equal)))
                }
                Binary::Add if left.is_string() => Ok(self.string(
                    left.kind,
                    &[self.bytes_of(left), self.bytes_of(right)].concat(),
                    self.span(id),
                )?),
                _ => operators::cheap(operator, left, right)
                    .unwrap_or_else(|| operators::binary(operator, left, right)),
            };
            match folded {
                Ok(constant) => return Ok(Operand::of(constant)),
                Err(operators::WRONG_KIND) => {}
                Err(reason) => {
                    return problem(
                        self.span(id),
                        format!("this {reason}"),
                        "integers lie in -2^64..2^64",
                    );
                }
            }
        }
        self.hint_sides(operator, left, right);
        let expr = Expr::Binary(operator, self.emit(left, id)?, self.emit(right, id)?);
        self.computed(expr, Type::of(kinds), id)
    }

    /// Where a variable is compared with a number, tells the generator of both sides of it.
    fn hint_sides(&mut self, operator: Binary, left: Operand, right: Operand) {
        let strict = match operator {
            Binary::Less => 1,
            Binary::LessOrEqual => 0,
            _ => return,
        };
        let int = |operand: Operand| operand.constant.and_then(Cell::as_int);
        let (var, last_below) = match (left.var.zip(int(right)), right.var.zip(int(left))) {
            (Some((var, bound)), _) => (var, bound - strict),
            (_, Some((var, bound))) => (var, bound + strict - 1),
            _ => return,
        };
        for (lo, hi) in [(ANY_INT.0, last_below), (last_below + 1, ANY_INT.1)] {
            let side = Cell::int(lo).zip(Cell::int(hi)).filter(|_| self.vars[var].ty.kinds == INT);
            self.vars[var].hints.extend(side.map(|(lo, hi)| Arm::new(lo, hi, NONE)));
        }
    }

    /// `if condition then yes else no`
    pub(super) fn either(
        &mut self,
        condition: Operand,
        yes: Operand,
        no: Operand,
        id: AstId,
    ) -> Checked<Operand> {
        if let Some(holds) = condition.constant {
            return Ok(if holds.a == 1 { yes } else { no });
        }
        let expr = Expr::If(condition.id, self.emit(yes, id)?, self.emit(no, id)?);
        self.computed(expr, yes.ty.or(no.ty), id)
    }

    /// `subject in lo..=hi`
    fn between(
        &mut self,
        subject: Operand,
        [lo, hi]: [Option<Operand>; 2],
        id: AstId,
    ) -> Checked<Operand> {
        let mut ordered = |pair: Option<(Operand, Operand)>| {
            pair.map_or(Ok(Operand::of(Cell::bool(true))), |(less, more)| {
                self.binary(Binary::LessOrEqual, less, more, BOOL, id)
            })
        };
        let (above, below) =
            (ordered(lo.map(|lo| (lo, subject)))?, ordered(hi.map(|hi| (subject, hi)))?);
        self.either(above, below, Operand::of(Cell::bool(false)), id)
    }

    fn equality(
        &mut self,
        operator: Binary,
        left: Operand,
        right: Operand,
        right_term: AstId,
        id: AstId,
    ) -> Checked<Operand> {
        expect(right.ty, left.ty.comparable() | NULL, self.span(right_term))?;
        for (subject, constant) in [(left, right.constant), (right, left.constant)] {
            let Some(constant) = constant.filter(|_| subject.constant.is_none()) else { continue };
            self.expect_comparable(subject.ty, constant, self.span(right_term))?;
            if let Some(var) = subject.var {
                self.vars[var]
                    .hints
                    .extend([constant, Cell::UNKNOWN].map(|cell| Arm::new(cell, cell, NONE)));
            }
        }
        self.binary(operator, left, right, BOOL, id)
    }

    pub(super) fn infix(
        &mut self,
        operator: &str,
        left: AstId,
        right: AstId,
        env: Env,
        id: AstId,
    ) -> Checked<Operand> {
        let (binary, kinds) = match operator {
            "&&" | "||" => {
                let (left, right, fixed) = (
                    self.operand(left, env, BOOL)?,
                    self.operand(right, env, BOOL)?,
                    Operand::of(Cell::bool(operator == "||")),
                );
                return if operator == "&&" {
                    self.either(left, right, fixed, id)
                } else {
                    self.either(left, fixed, right, id)
                };
            }
            "in" => {
                let (subject, bounds) =
                    (self.operand(left, env, NUMBER)?, self.bounds(right, env)?);
                return self.between(subject, bounds, id);
            }
            "==" | "!=" => {
                let (first, second) = (self.expr(left, env)?, self.expr(right, env)?);
                return self.equality(
                    if operator == "==" { Binary::Equal } else { Binary::NotEqual },
                    first,
                    second,
                    right,
                    id,
                );
            }
            "<" | ">" => (Binary::Less, NUMBER | STRING),
            "<=" | ">=" => (Binary::LessOrEqual, NUMBER | STRING),
            "+" => (Binary::Add, NUMBER | STRING),
            "-" => (Binary::Subtract, NUMBER),
            "*" => (Binary::Multiply, NUMBER),
            "/" => (Binary::Divide, NUMBER),
            "%" => (Binary::Remainder, INT),
            "&" => (Binary::And, INT | BOOL),
            "|" => (Binary::Or, INT | BOOL),
            "^" => (Binary::Xor, INT | BOOL),
            "<<" => (Binary::ShiftLeft, INT),
            _ => (Binary::ShiftRight, INT),
        };
        let first = self.operand(left, env, kinds)?;
        let families =
            [NUMBER, TEXT, BYTES, BOOL].into_iter().filter(|&family| first.ty.may_be(family));
        let second =
            self.operand(right, env, families.fold(0, |all, family| all | family) & kinds)?;
        let kinds = match binary {
            Binary::Less | Binary::LessOrEqual => BOOL,
            _ => {
                (first.ty.kinds & second.ty.kinds | (first.ty.kinds | second.ty.kinds) & FLOAT)
                    & kinds
            }
        };
        let kinds = if kinds & TEXT == 0 { kinds } else { kinds | TEXT };
        if operator.starts_with('>') && operator != ">>" {
            self.binary(binary, second, first, kinds, id)
        } else {
            self.binary(binary, first, second, kinds, id)
        }
    }

    /// A `match` that gives a value. It gives null if no arm takes the subject.
    pub(super) fn match_value(
        &mut self,
        subject: AstId,
        arms: &[(AstId, AstId)],
        env: Env,
        id: AstId,
    ) -> Checked<Operand> {
        let (value, mut result) = (self.expr(subject, env)?, Operand::of(Cell::NULL));
        for &(pattern, term) in arms.iter().rev() {
            let arm = self.expr(term, env)?;
            for (lo, hi) in self.patterns(pattern, value.ty, env)? {
                let condition = match () {
                    () if lo.is_unknown() => Operand::of(Cell::bool(true)),
                    () if lo == hi => {
                        self.equality(Binary::Equal, value, Operand::of(lo), pattern, id)?
                    }
                    () => {
                        self.between(value, [lo, hi].map(|bound| Some(Operand::of(bound))), id)?
                    }
                };
                result = self.either(condition, arm, result, id)?;
            }
        }
        Ok(result)
    }
}
