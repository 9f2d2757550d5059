//! Checking alternatives, `match` and `if`.

use super::Checker;
use super::scope::{Env, Meaning};
use super::sort::Sort;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId};
use crate::program::sources::Span;
use crate::program::{ANY_INT, Leaf, Pattern};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec, vec::Vec};

const ANYTHING: Pattern = only(Cell::UNKNOWN);

const fn only(value: Cell) -> Pattern {
    Pattern { lo: value, hi: value }
}

fn takes(Pattern { lo, hi }: Pattern, value: Cell) -> bool {
    let is_within =
        value.as_int().is_some() && (lo.as_int()..=hi.as_int()).contains(&value.as_int());
    lo.is_unknown() || lo == value || is_within
}

impl Alternative {
    /// One that is not written out.
    pub(super) const fn plain(format: FormatId) -> Self {
        Self { format, weight: 1, otherwise: false, span: None }
    }
}

impl<'s> Checker<'s> {
    /// Checks `count` branches. Within `bits`, each starts at the same bit and must end at one.
    fn branches(
        &mut self,
        count: usize,
        span: Span,
        mut check: impl FnMut(&mut Self, usize) -> Checked<FormatId>,
    ) -> Checked<Vec<FormatId>> {
        let (start, mut end, mut formats) = (self.bits, None, Vec::with_capacity(count));
        for index in 0..count {
            self.bits = start;
            let format = check(self, index)?;
            if self.ir[format].ty.kinds != 0 && *end.get_or_insert(self.bits) != self.bits {
                let help = "fill the shorter one with `pad(bits)`";
                return problem(span, "the alternatives take different numbers of bits", help);
            }
            formats.push(format);
        }
        self.bits = end.unwrap_or(self.bits);
        Ok(formats)
    }

    /// The body of the rule that a term names or calls, or else the term.
    fn as_written(&self, term: AstId, env: Env) -> Checked<(AstId, Env)> {
        let callee = if let Ast::Call(callee, _) = *self.ast(term) { callee } else { term };
        let computes_weight = |body| matches!(self.arguments_of("weight", body, env), Ok([weight, _]) if !matches!(self.ast(weight.value), Ast::Int(_)));
        Ok(match self.meaning(callee, env, true)? {
            // A weight that is computed may need the rule's arguments.
            Some(Meaning::Rule(module, rule, _))
                if rule.params.is_empty() || !computes_weight(rule.body) =>
            {
                (rule.body, Env::root(module))
            }
            _ => (term, env),
        })
    }

    pub(super) fn choice(
        &mut self,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let are_literals = terms.iter().all(|&term| self.gives_literal(term, env, mode));
        let mut alternatives = Vec::with_capacity(terms.len());
        self.branches(terms.len(), span, |this, index| {
            let (term, span) = (terms[index], this.span(terms[index]));
            let (named, own) = this.as_written(term, env)?;
            let (weight, inner) = match this.arguments_of("weight", named, own)? {
                [weight, inner] => {
                    (this.constant_within(weight.value, own, 0, 1 << 32)?, inner.value)
                }
                _ => (1, named),
            };
            let (inner, own) = this.as_written(inner, own)?;
            let otherwise = !this.arguments_of("otherwise", inner, own)?.is_empty();
            let format = if are_literals {
                this.giving(term, term, env, mode, span)?
            } else {
                this.format(term, env, mode)?
            };
            let weight = weight.try_into().unwrap_or(u32::MAX);
            alternatives.push(Alternative { format, weight, otherwise, span: Some(span) });
            Ok(format)
        })?;
        Ok(self.choice_of(alternatives, span))
    }

    /// Whether a term is a literal that a choice needs a value for. Null would lose which it was.
    pub(super) fn gives_literal(&self, id: AstId, env: Env, mode: Mode) -> bool {
        mode == Mode::Value && self.sort(id, env, true) == Sort::Literal
    }

    fn union(&mut self, formats: impl Iterator<Item = FormatId>) -> Type {
        self.ir.types.union(formats.map(|format| self.ir.formats[format.index()].ty))
    }

    pub(super) fn choice_of(&mut self, alternatives: Vec<Alternative>, span: Span) -> FormatId {
        let ty = self.union(alternatives.iter().map(|alternative| alternative.format));
        self.add(Form::Choice(alternatives), ty, span)
    }

    /// The patterns that a term spells, for a subject of the type `subject`.
    pub(super) fn patterns(&mut self, id: AstId, subject: Type, env: Env) -> Checked<Vec<Pattern>> {
        let (span, word) = (self.span(id), self.word(id));
        let is_enum = matches!(self.ir.types.detail(subject), Some(Detail::Names { .. }));
        match self.ast(id) {
            Ast::Name if word == "_" => Ok(vec![ANYTHING]),
            Ast::Alternatives(parts) => {
                let nested = parts
                    .iter()
                    .map(|&part| self.nested(span, |this| this.patterns(part, subject, env)));
                nested.collect::<Checked<Vec<_>>>().map(|patterns| patterns.concat())
            }
            Ast::Range { .. } => {
                self.expect_like(Type::of(INT), subject, 0, span)?;
                let [lo, hi] = self.bounds(id, env, INT)?;
                let bound = |bound: Option<ExprId>, otherwise| {
                    bound.map_or(Cell::int(otherwise), |bound| self.ir.constant(bound))
                };
                match (bound(lo, ANY_INT.0), bound(hi, ANY_INT.1)) {
                    (Some(lo), Some(hi)) => Ok(vec![Pattern { lo, hi }]),
                    _ => problem(span, "a pattern must be constant", "compare with `if` instead"),
                }
            }
            Ast::Name
                if is_enum
                    && word != "null"
                    && matches!(self.meaning(id, env, false)?, Some(Meaning::Other(_))) =>
            {
                problem(span, "an enum's names are text", format!("write `\"{word}\"`"))
            }
            _ => {
                let constant = self.constant_of(id, env, ANY)?;
                self.expect_comparable(subject, constant, span).map(|()| vec![only(constant)])
            }
        }
    }

    /// A `match` on `on`, or just the arm that a constant subject picks.
    fn match_on(
        &mut self,
        on: ExprId,
        arms: Vec<(Vec<Pattern>, Option<Span>)>,
        span: Span,
        mut check: impl FnMut(&mut Self, usize) -> Checked<FormatId>,
    ) -> Checked<FormatId> {
        let pick =
            |value| arms.iter().position(|arm| arm.0.iter().any(|&pattern| takes(pattern, value)));
        if let Some(picked) = self.ir.constant(on).and_then(pick) {
            return check(self, picked);
        }
        let formats = self.branches(arms.len(), span, check)?;
        let ty = self.union(formats.iter().copied());
        let arms = arms.into_iter().zip(formats).map(|((patterns, span), format)| Arm {
            patterns,
            format,
            span,
        });
        Ok(self.add(Form::Match { on, arms: arms.collect() }, ty, span))
    }

    pub(super) fn match_format(
        &mut self,
        subject: AstId,
        arms: &[(AstId, AstId)],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let (on, mut heads) = (self.expr(subject, env)?, Vec::<(Vec<Pattern>, _)>::new());
        for &(pattern, format) in arms {
            if heads.last().is_some_and(|last| last.0.contains(&ANYTHING)) {
                let help = "move the `_` arm to the end";
                return problem(self.span(pattern), "this arm is never taken", help);
            }
            heads.push((self.patterns(pattern, self.ir[on].ty, env)?, Some(self.span(format))));
        }
        if arms.is_empty() {
            return problem(span, "the `match` has no arms", "add an arm, as in `1 => u8`");
        }
        self.match_on(on, heads, span, |this, index| this.format(arms[index].1, env, mode))
    }

    pub(super) fn conditional(
        &mut self,
        condition: AstId,
        yes: AstId,
        no: Option<AstId>,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        // As a `match` on the left side, `==` tells the generator which value leads where.
        let (on, holds, fails) = match *self.ast(condition) {
            Ast::Binary("==", left, right)
                if matches!(self.ast(right), Ast::Int(_) | Ast::Text(_) | Ast::Bytes(_)) =>
            {
                let on = self.expr(left, env)?;
                (on, self.patterns(right, self.ir[on].ty, env)?, ANYTHING)
            }
            _ => (
                self.operand(condition, env, BOOL)?,
                vec![only(Cell::bool(true))],
                only(Cell::bool(false)),
            ),
        };
        let arms = vec![(holds, Some(self.span(yes))), (vec![fails], no.map(|no| self.span(no)))];
        self.match_on(on, arms, span, |this, index| match [Some(yes), no][index] {
            Some(arm) => this.format(arm, env, mode),
            None => this.unit(Form::Leaf(Leaf::Empty), mode, span),
        })
    }

    /// An expression that gives `"big"` or `"little"`.
    pub(super) fn byte_order(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        if let Some(Meaning::Other(word @ ("little" | "big"))) = self.meaning(id, env, false)? {
            let word = self.ir.constants.string(Kind::Text, word.as_bytes());
            return Ok(self.constant_expr(word, self.span(id)));
        }
        let order = self.operand(id, env, TEXT)?;
        match self.ir.constant(order).map(|order| self.ir.constants.bytes(order)) {
            None | Some(b"little" | b"big") => Ok(order),
            _ => problem(
                self.span(id),
                "this is not a byte order",
                "write `\"big\"` or `\"little\"`",
            ),
        }
    }

    /// A format in the byte order that `order` names, perhaps by data.
    pub(super) fn with_order(
        &mut self,
        order: AstId,
        env: Env,
        span: Span,
        mut check: impl FnMut(&mut Self, Option<(u16, bool)>) -> Checked<FormatId>,
    ) -> Checked<FormatId> {
        let on = self.byte_order(order, env)?;
        let arm =
            |word: &str| (vec![only(self.ir.constants.string(Kind::Text, word.as_bytes()))], None);
        let arms = ["little", "big"].map(arm).into();
        self.match_on(on, arms, span, |this, index| check(this, Some((env.module, index == 1))))
    }
}
