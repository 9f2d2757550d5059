//! Lowering alternatives, `match`, `if`, enums and flags.

use super::builtin::misused;
use super::call::Sort;
use super::emit::append;
use super::expr::Operand;
use super::scope::{Env, Meaning};
use super::types::{BOOL, Detail, INT, RECORD, TEXT, Type, expect};
use super::{Lowered, Lowerer, Mode};
use crate::program::ANY_INT;
use crate::program::node::{Arm, NONE, Node};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::{Argument, Ast, AstId};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec, vec::Vec};

/// The values `lo..=hi` that an arm takes; any if they are unknown.
pub(super) type Pattern = (Cell, Cell);

const ANYTHING: Pattern = (Cell::UNKNOWN, Cell::UNKNOWN);

impl<'s> Lowerer<'s> {
    /// Lowers one of several arms. Within `bits`, each starts at the same bit and must end at one.
    fn arm(
        &mut self,
        start: Option<u32>,
        end: &mut Option<u32>,
        span: Span,
        lower: impl FnOnce(&mut Self) -> Checked<Lowered>,
    ) -> Checked<Lowered> {
        if let (Some(bits), Some(start)) = (&mut self.bits, start) {
            bits.used = start;
        }
        let lowered = lower(self)?;
        let used = self.bits.map(|bits| bits.used);
        if lowered.ty != Type::NEVER
            && core::mem::replace(end, used).is_some_and(|earlier| Some(earlier) != used)
        {
            return problem(
                span,
                "the alternatives take different numbers of bits",
                "fill the shorter one with `pad(bits)`",
            );
        }
        if let (Some(bits), Some(end)) = (&mut self.bits, *end) {
            bits.used = end;
        }
        Ok(lowered)
    }

    pub(super) fn choice(
        &mut self,
        alternatives: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let (start, mut end, mut arms) = (self.bits.map(|bits| bits.used), None, Vec::new());
        let are_literals =
            alternatives.iter().all(|&alternative| self.gives_literal(alternative, env, mode));
        for &alternative in alternatives {
            let (weight, inner) = match self.arguments_of("weight", alternative, env)? {
                [weight, inner] => {
                    (self.constant_within(weight.value, env, 0, 1 << 32)?, inner.value)
                }
                _ => (1, alternative),
            };
            let yields = !self.arguments_of("otherwise", inner, env)?.is_empty();
            let arm = self.arm(start, &mut end, span, |lowerer| {
                if are_literals {
                    lowerer.literal_value(alternative, env.part())
                } else {
                    lowerer.format(alternative, env.part(), mode)
                }
            })?;
            arms.push((arm, weight, yields));
        }
        self.choice_of(arms.into_iter(), span)
    }

    /// Whether a term is a literal that a choice needs a value for. Null would lose which it was.
    pub(super) fn gives_literal(&self, id: AstId, env: Env, mode: Mode) -> bool {
        mode == Mode::Value && self.sort(id, env, true) == Sort::Literal
    }

    /// `literal -> literal`
    pub(super) fn literal_value(&mut self, id: AstId, env: Env) -> Checked<Lowered> {
        let inner = self.format(id, env, Mode::Unit)?.node;
        let (value, ty) = self.result(id, env)?;
        self.valued(Node::Const { inner, value }, ty, Mode::Value, self.span(id))
    }

    /// The arguments of a term if it is the built-in form `name`, and else none.
    fn arguments_of(&mut self, name: &str, id: AstId, env: Env) -> Checked<&'s [Argument]> {
        let Ast::Call(callee, arguments) = self.ast(id) else { return Ok(&[]) };
        Ok(match self.meaning(*callee, env, true)? {
            Some(Meaning::Other(form)) if form == name => arguments,
            _ => &[],
        })
    }

    /// A choice of arms, each with its weight and whether it is an `otherwise`.
    pub(super) fn choice_of(
        &mut self,
        arms: impl Iterator<Item = (Lowered, u64, bool)> + Clone,
        span: Span,
    ) -> Checked<Lowered> {
        let ty = arms.clone().fold(Type::NEVER, |ty, (arm, ..)| ty.or(arm.ty));
        let rows = arms.map(|(arm, weight, yields)| {
            Arm::new(
                Cell::word(weight, false),
                if yields { Cell::NULL } else { Cell::UNKNOWN },
                arm.node,
            )
        });
        let arms = append(&mut self.out.arms, rows, span)?;
        Ok(Lowered::new(self.node(Node::Choice { arms, simplest: 0, table: NONE }, span)?, ty))
    }

    /// The patterns that a term spells, for a subject of the type `subject`.
    pub(super) fn patterns(&mut self, id: AstId, subject: Type, env: Env) -> Checked<Vec<Pattern>> {
        let span = self.span(id);
        match self.ast(id) {
            Ast::Name if self.text(span) == "_" => Ok(vec![ANYTHING]),
            Ast::Alternatives(parts) => {
                let nested = parts
                    .iter()
                    .map(|&part| self.nested(part, |lowerer| lowerer.patterns(part, subject, env)));
                nested.collect::<Checked<Vec<_>>>().map(|patterns| patterns.concat())
            }
            Ast::Range { .. } => {
                expect(Type::of(INT), subject.comparable(), span)?;
                let [lo, hi] = self.bounds(id, env)?;
                let bound = |bound: Option<Operand>, otherwise| {
                    bound.map_or(Cell::int(otherwise), |bound| bound.constant)
                };
                match (bound(lo, ANY_INT.0), bound(hi, ANY_INT.1)) {
                    (Some(lo), Some(hi)) => Ok(vec![(lo, hi)]),
                    _ => problem(span, "a pattern must be constant", "compare with `if` instead"),
                }
            }
            Ast::Name if matches!((subject.detail, self.meaning(id, env, false)?), (Detail::Names(_), Some(Meaning::Other(name))) if name != "null") => {
                problem(
                    span,
                    "an enum's names are text",
                    format!("write `\"{}\"`", self.text(span)),
                )
            }
            _ => {
                let constant = self.constant(id, env)?;
                self.expect_comparable(subject, constant, span).map(|()| vec![(constant, constant)])
            }
        }
    }

    /// A `match` on `subject`, or just the arm that a constant subject picks.
    fn match_on(
        &mut self,
        (subject, term): (Operand, AstId),
        patterns: &[Vec<Pattern>],
        span: Span,
        mut lower: impl FnMut(&mut Self, usize) -> Checked<Lowered>,
    ) -> Checked<Lowered> {
        let takes = |value: Cell, &(lo, hi): &Pattern| {
            lo.is_unknown()
                || lo == value
                || value.as_int().is_some() && (lo.as_int()..=hi.as_int()).contains(&value.as_int())
        };
        if let Some(picked) = subject.constant.and_then(|value| {
            patterns.iter().position(|arm| arm.iter().any(|pattern| takes(value, pattern)))
        }) {
            return lower(self, picked);
        }
        let (start, mut end) = (self.bits.map(|bits| bits.used), None);
        let (on, mut ty, mut arms) = (self.emit(subject, term)?, Type::NEVER, Vec::new());
        for (index, patterns) in patterns.iter().enumerate() {
            let lowered = self.arm(start, &mut end, span, |lowerer| lower(lowerer, index))?;
            ty = ty.or(lowered.ty);
            arms.extend(patterns.iter().map(|&(lo, hi)| Arm::new(lo, hi, lowered.node)));
        }
        if let Some(var) = subject.var {
            self.vars[var].hints.extend(&arms);
        }
        let arms = append(&mut self.out.arms, arms, span)?;
        Ok(Lowered::new(self.node(Node::Match { on, arms, table: NONE }, span)?, ty))
    }

    pub(super) fn match_format(
        &mut self,
        subject: AstId,
        arms: &[(AstId, AstId)],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let value = self.expr(subject, env.part())?;
        let patterns = arms
            .iter()
            .map(|arm| self.patterns(arm.0, value.ty, env))
            .collect::<Checked<Vec<_>>>()?;
        if let Some(last) = patterns
            .iter()
            .position(|arm| arm.contains(&ANYTHING))
            .filter(|&last| last + 1 < arms.len())
        {
            return problem(
                self.span(arms[last + 1].0),
                "this arm is never taken",
                "move the `_` arm to the end",
            );
        }
        if arms.is_empty() {
            return problem(span, "the `match` has no arms", "add an arm, as in `1 => u8`");
        }
        self.match_on((value, subject), &patterns, span, |lowerer, index| {
            lowerer.format(arms[index].1, env.part(), mode)
        })
    }

    pub(super) fn conditional(
        &mut self,
        condition: AstId,
        yes: AstId,
        no: Option<AstId>,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let only = |cell| vec![(cell, cell)];
        // As a `match` on the left side, `==` tells the generator which value leads where.
        let (subject, patterns) = match *self.ast(condition) {
            Ast::Binary("==", left, right)
                if matches!(self.ast(right), Ast::Int(_) | Ast::Text(_) | Ast::Bytes(_)) =>
            {
                let value = self.expr(left, env.part())?;
                ((value, left), [self.patterns(right, value.ty, env)?, vec![ANYTHING]])
            }
            _ => {
                let value = self.expr(condition, env.part())?;
                expect(value.ty, BOOL, self.span(condition))?;
                ((value, condition), [only(Cell::bool(true)), only(Cell::bool(false))])
            }
        };
        self.match_on(subject, &patterns, span, |lowerer, index| match [Some(yes), no][index] {
            Some(arm) => lowerer.format(arm, env.part(), mode),
            None => lowerer.unit(Node::Empty, mode, span),
        })
    }

    /// A format in the byte order that `order` names: `"big"` or `"little"`, perhaps by data.
    pub(super) fn with_order(
        &mut self,
        order: AstId,
        env: Env,
        span: Span,
        mut lower: impl FnMut(&mut Self, Env) -> Checked<Lowered>,
    ) -> Checked<Lowered> {
        let [little, big] =
            [self.string(Kind::Text, b"little", span)?, self.string(Kind::Text, b"big", span)?];
        let subject = match self.meaning(order, env, false)? {
            Some(Meaning::Other("little")) => Operand::of(little),
            Some(Meaning::Other("big")) => Operand::of(big),
            _ => self.expr(order, env.part())?,
        };
        expect(subject.ty, TEXT, self.span(order))?;
        if subject.constant.is_some_and(|constant| constant != little && constant != big) {
            return problem(
                self.span(order),
                "this is not a byte order",
                "write `\"big\"` or `\"little\"`",
            );
        }
        let patterns = [vec![(little, little)], vec![(big, big)]];
        self.match_on((subject, order), &patterns, span, |lowerer, index| {
            lower(lowerer, Env { order: Some((env.module, index == 1)), ..env })
        })
    }

    /// `enum(inner) { name = number, _ }` or `flags(inner) { name = mask }`
    pub(super) fn names_format(
        &mut self,
        flags: bool,
        inner: &[Argument],
        names: &[(Span, Option<AstId>)],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let [Argument { name: None, value: inner }] = *inner else { return misused("enum", span) };
        let lowered = self.format(inner, env.part(), Mode::Value)?;
        expect(lowered.ty, if flags { INT } else { INT | super::types::STRING }, self.span(inner))?;
        let nests = self.out.nodes[usize::from(lowered.node)].nests();
        let (least, most) = if nests { ANY_INT } else { self.out.view().int_range(lowered.node) };
        let (mut arms, mut open, mut next) =
            (Vec::<Arm>::new(), false, Some(Cell::count(usize::from(flags))));
        for &(name_span, value) in names {
            let name = self.text(name_span).trim_matches('"');
            if self.text(name_span) == "_" {
                open = true;
                continue;
            }
            let Some(lo) = value.map(|value| self.constant(value, env)).transpose()?.or(next)
            else {
                return problem(
                    name_span,
                    format!("`{name}` needs a value"),
                    format!("write `{name} = …`"),
                );
            };
            expect(
                Type::of_constant(lo),
                lowered.ty.comparable(),
                value.map_or(name_span, |value| self.span(value)),
            )?;
            if lo.as_int().is_some_and(|int| int < least || int > most || flags && int <= 0) {
                let least = if flags { 1 } else { least };
                return problem(
                    name_span,
                    format!("the value of `{name}` is out of range"),
                    format!("it must lie in {least}..={most}"),
                );
            }
            let text = self.string(Kind::Text, name.as_bytes(), name_span)?;
            let arm = Arm::new(lo, text, if flags { self.name(name, name_span)? } else { NONE });
            if arms.iter().any(|other| {
                other.hi == arm.hi
                    || if flags { other.lo.bits() & lo.bits() != 0 } else { other.lo == lo }
            }) {
                return problem(
                    name_span,
                    format!("`{name}` repeats an earlier name or value"),
                    "each value has one name, or printing could not tell them apart",
                );
            }
            next = lo.as_int().and_then(|int| Cell::int(if flags { int * 2 } else { int + 1 }));
            arms.push(arm);
        }
        let names = append(&mut self.out.arms, arms, span)?;
        if flags {
            return self.valued(
                Node::Flags { inner: lowered.node, names },
                Type::of(RECORD),
                mode,
                span,
            );
        }
        let detail =
            if open && lowered.ty.kinds & TEXT != 0 { Detail::None } else { Detail::Names(names) };
        let ty = Type { kinds: TEXT | if open { lowered.ty.kinds } else { 0 }, detail };
        self.valued(Node::Enum { inner: lowered.node, names, open }, ty, mode, span)
    }
}
