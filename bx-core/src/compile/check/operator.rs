//! Checking operators. Those on constants are folded.

use super::Checker;
use super::scope::Env;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId};
use crate::eval::operators;
use crate::program::sources::Span;
use crate::program::{Binary, Pattern, Unary};
use crate::value::cell::{Cell, Kind};
use alloc::format;

/// How large the pool may grow by joining constants, each of which may double it.
const MAX_JOINED: usize = 1 << 26;

impl Checker<'_> {
    pub(super) fn unary(
        &mut self,
        operator: Unary,
        operand: ExprId,
        kinds: Kinds,
        span: Span,
    ) -> Checked<ExprId> {
        let folded = self.ir.constant(operand).map(|constant| match (operator, constant.kind) {
            (Unary::Not, Kind::Bool) => Ok(Cell::bool(constant.a == 0)),
            _ => operators::unary(operator, constant),
        });
        match folded {
            Some(Ok(constant)) => Ok(self.constant_expr(constant, span)),
            _ => self.computed(Expr::Unary(operator, operand), Type::of(kinds), span),
        }
    }

    pub(super) fn binary(
        &mut self,
        operator: Binary,
        left: ExprId,
        right: ExprId,
        ty: Type,
        span: Span,
    ) -> Checked<ExprId> {
        let constants = self.ir.constant(left).zip(self.ir.constant(right));
        let folded = constants.map(|(left, right)| match operator {
            // Equal text shares its place in the pool.
            Binary::Equal | Binary::NotEqual => {
                Ok(Cell::bool((left == right) == (operator == Binary::Equal)))
            }
            Binary::Add if left.is_string() => {
                let joined = [left, right].map(|part| self.ir.constants.bytes(part)).concat();
                if self.ir.constants.pool.len() + joined.len() > MAX_JOINED {
                    return Err("makes too much text");
                }
                Ok(self.ir.constants.string(left.kind, &joined))
            }
            _ => operators::cheap(operator, left, right)
                .unwrap_or_else(|| operators::binary(operator, left, right)),
        });
        match folded {
            Some(Ok(constant)) => Ok(self.constant_expr(constant, span)),
            None | Some(Err(operators::WRONG_KIND)) => {
                self.computed(Expr::Binary(operator, left, right), ty, span)
            }
            Some(Err(reason)) => {
                let help = if ty.may_be(NUMBER) { "integers lie in -2^64..2^64" } else { "" };
                problem(span, format!("this {reason}"), help)
            }
        }
    }

    /// `if condition then yes else no`
    pub(super) fn either(
        &mut self,
        condition: ExprId,
        yes: ExprId,
        no: ExprId,
        span: Span,
    ) -> Checked<ExprId> {
        if let Some(holds) = self.ir.constant(condition) {
            return Ok(if holds.a == 1 { yes } else { no });
        }
        let ty = self.ir.types.union([self.ir[yes].ty, self.ir[no].ty]);
        self.computed(Expr::If(condition, yes, no), ty, span)
    }

    /// `subject in lo..=hi`
    fn between(
        &mut self,
        subject: ExprId,
        [lo, hi]: [Option<ExprId>; 2],
        span: Span,
    ) -> Checked<ExprId> {
        let mut ordered = |less: Option<ExprId>, more: Option<ExprId>| match less.zip(more) {
            Some((less, more)) => {
                self.binary(Binary::LessOrEqual, less, more, Type::of(BOOL), span)
            }
            None => Ok(self.constant_expr(Cell::bool(true), span)),
        };
        let (above, below) = (ordered(lo, Some(subject))?, ordered(Some(subject), hi)?);
        let outside = self.constant_expr(Cell::bool(false), span);
        self.either(above, below, outside, span)
    }

    /// `subject in range` or `subject in list`
    pub(super) fn contains(
        &mut self,
        subject: ExprId,
        term: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let Typed { ty, span: at, .. } = self.ir[subject];
        match self.ast(term) {
            Ast::Range { .. } => {
                self.expect(ty, NUMBER | STRING, at)?;
                let bounds = self.bounds(
                    term,
                    env,
                    if ty.may_be(NUMBER) { NUMBER } else { ty.kinds & STRING },
                )?;
                self.between(subject, bounds, span)
            }
            // As comparisons, the items are checked against the subject and known to the generator.
            Ast::List(items) => {
                let [no, yes] =
                    [false, true].map(|holds| self.constant_expr(Cell::bool(holds), span));
                items.iter().rev().try_fold(no, |others, &item| {
                    let value = self.expr(item, env)?;
                    let is_it =
                        self.equality(Binary::Equal, subject, value, self.span(item), span)?;
                    if others == no { Ok(is_it) } else { self.either(is_it, yes, others, span) }
                })
            }
            _ => {
                let list = self.expr(term, env)?;
                if !self.ir[list].ty.may_be(LIST | BYTES) {
                    let help = "write `lo..=hi`, or for single values `[1, 4]`";
                    self.reject(self.ir[list].ty, |this| {
                        problem(this.span(term), "expected a range or a list", help)
                    })?;
                }
                self.computed(Expr::Binary(Binary::In, subject, list), Type::of(BOOL), span)
            }
        }
    }

    /// `left == right` or `left != right`. An error is shown `at` the right side.
    fn equality(
        &mut self,
        operator: Binary,
        left: ExprId,
        right: ExprId,
        at: Span,
        span: Span,
    ) -> Checked<ExprId> {
        self.expect_like(self.ir[right].ty, self.ir[left].ty, NULL, at)?;
        for (subject, other) in [(left, right), (right, left)] {
            if let (None, Some(constant)) = (self.ir.constant(subject), self.ir.constant(other)) {
                self.expect_comparable(self.ir[subject].ty, constant, at)?;
            }
        }
        self.binary(operator, left, right, Type::of(BOOL), span)
    }

    pub(super) fn prefix(
        &mut self,
        operator: &str,
        term: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let takes = match operator {
            "-" => NUMBER,
            "~" => INT,
            _ => BOOL | INT,
        };
        let operand = self.operand(term, env, takes)?;
        let (operator, kinds) = match operator {
            "-" => (Unary::Negate, NUMBER),
            "!" if self.ir[operand].ty.may_be(BOOL) => (Unary::Not, BOOL),
            _ => (Unary::Complement, INT),
        };
        self.unary(operator, operand, self.ir[operand].ty.kinds & kinds, span)
    }

    pub(super) fn infix(
        &mut self,
        operator: &str,
        left: AstId,
        right: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        match operator {
            "&&" | "||" => {
                let (left, right) =
                    (self.operand(left, env, BOOL)?, self.operand(right, env, BOOL)?);
                let fixed = self.constant_expr(Cell::bool(operator == "||"), span);
                let (yes, no) = if operator == "&&" { (right, fixed) } else { (fixed, right) };
                self.either(left, yes, no, span)
            }
            "in" => {
                let subject = self.expr(left, env)?;
                self.contains(subject, right, env, span)
            }
            "==" | "!=" => {
                let (first, second) = (self.expr(left, env)?, self.expr(right, env)?);
                let operator = if operator == "==" { Binary::Equal } else { Binary::NotEqual };
                self.equality(operator, first, second, self.span(right), span)
            }
            _ => self.arithmetic(operator, left, right, env, span),
        }
    }

    /// An operator on two values of one family: numbers, text, bytes, booleans or lists.
    fn arithmetic(
        &mut self,
        operator: &str,
        left: AstId,
        right: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let (binary, takes) = match operator {
            "<" | ">" => (Binary::Less, NUMBER | STRING),
            "<=" | ">=" => (Binary::LessOrEqual, NUMBER | STRING),
            "+" => (Binary::Add, NUMBER | STRING | LIST),
            "-" => (Binary::Subtract, NUMBER),
            "*" => (Binary::Multiply, NUMBER),
            "/" => (Binary::Divide, NUMBER),
            "%" => (Binary::Remainder, INT),
            "&" => (Binary::And, INT | BOOL),
            "|" => (Binary::Or, INT | BOOL),
            "^" => (Binary::Xor, INT | BOOL | BYTES),
            "<<" => (Binary::ShiftLeft, INT),
            _ => (Binary::ShiftRight, INT),
        };
        let (first, second) = (self.operand(left, env, takes)?, self.expr(right, env)?);
        let (a, b) = (self.ir[first].ty, self.ir[second].ty);
        if binary == Binary::Xor && a.kinds & takes == BYTES {
            self.expect(b, INT | STRING, self.span(right))?;
            return self.computed(Expr::Binary(binary, first, second), Type::of(BYTES), span);
        }
        let families =
            [NUMBER, TEXT, BYTES, BOOL, LIST].into_iter().filter(|&family| a.may_be(family));
        self.expect(b.from(a), families.sum::<Kinds>() & takes, self.span(right))?;
        let kinds = match binary {
            Binary::Less | Binary::LessOrEqual => BOOL,
            _ => (a.kinds & b.kinds | (a.kinds | b.kinds) & FLOAT) & takes,
        };
        let ty = Type::of(if kinds & TEXT == 0 { kinds } else { kinds | TEXT });
        let (first, second) =
            if matches!(operator, ">" | ">=") { (second, first) } else { (first, second) };
        self.binary(binary, first, second, ty, span)
    }

    /// `a | b | c` where it was read as alternatives.
    pub(super) fn bitwise_or(&mut self, parts: &[AstId], env: Env, span: Span) -> Checked<ExprId> {
        const LOOSER: [&str; 9] = ["==", "!=", "<", "<=", ">", ">=", "&&", "||", "in"];
        let is_loose = |&&part: &&AstId| matches!(self.ast(part), Ast::Binary(operator, ..) if LOOSER.contains(operator));
        if let Some(&part) = parts.iter().find(is_loose) {
            let help = "add parentheses, or write `||` for \"or\"";
            return problem(self.span(part), "it is unclear what `|` joins here", help);
        }
        let first = self.operand(parts[0], env, INT | BOOL)?;
        parts[1..].iter().try_fold(first, |all, &part| {
            let (ty, next) = (self.ir[all].ty, self.expr(part, env)?);
            self.expect_like(self.ir[next].ty, ty, 0, self.span(part))?;
            self.binary(Binary::Or, all, next, Type::of(ty.kinds), span)
        })
    }

    /// A `match` that gives a value. It gives null if no arm takes the subject.
    pub(super) fn match_value(
        &mut self,
        subject: AstId,
        arms: &[(AstId, AstId)],
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let (value, mut result) = (self.expr(subject, env)?, self.constant_expr(Cell::NULL, span));
        for &(pattern, term) in arms.iter().rev() {
            let arm = self.expr(term, env)?;
            for Pattern { lo, hi } in self.patterns(pattern, self.ir[value].ty, env)? {
                let [least, most] = [lo, hi].map(|bound| self.constant_expr(bound, span));
                let condition = match () {
                    () if lo.is_unknown() => self.constant_expr(Cell::bool(true), span),
                    () if lo == hi => {
                        self.equality(Binary::Equal, value, least, self.span(pattern), span)?
                    }
                    () => self.between(value, [Some(least), Some(most)], span)?,
                };
                result = self.either(condition, arm, result, span)?;
            }
        }
        Ok(result)
    }
}
