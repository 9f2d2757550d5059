//! Lowering a term as an expression.

use super::Lowerer;
use super::call::Sort;
use super::emit::append;
use super::scope::{Binding, Closure, Dependency, Env, Meaning, VarId};
use super::types::{BOOL, Detail, INT, LIST, NUMBER, RECORD, STRING, TAGGED, Type, expect};
use crate::program::expr::{Binary, Expr, Unary};
use crate::program::node::{ExprId, NONE, Role};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem, suggest};
use crate::spec::syntax::{Ast, AstId, Statement};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec::Vec};

/// A lowered expression. A constant gets its row only when it is needed.
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub id: ExprId,
    pub ty: Type,
    pub constant: Option<Cell>,
    /// The variable that it just is.
    pub var: Option<VarId>,
}

impl Operand {
    pub const fn of(constant: Cell) -> Self {
        Self { id: NONE, ty: Type::of_constant(constant), constant: Some(constant), var: None }
    }
}

impl<'s> Lowerer<'s> {
    pub(super) fn expr(&mut self, id: AstId, env: Env) -> Checked<Operand> {
        self.nested(id, |lowerer| lowerer.expr_term(id, env))
    }

    /// The row of an operand that came from the term `id`.
    pub(super) fn emit(&mut self, operand: Operand, id: AstId) -> Checked<ExprId> {
        operand
            .constant
            .map_or(Ok(operand.id), |constant| self.add_expr(Expr::Const(constant), self.span(id)))
    }

    pub(super) fn computed(&mut self, expr: Expr, ty: Type, id: AstId) -> Checked<Operand> {
        Ok(Operand { id: self.add_expr(expr, self.span(id))?, ty, constant: None, var: None })
    }

    /// An expression of one of the `kinds`.
    pub(super) fn operand(&mut self, id: AstId, env: Env, kinds: u16) -> Checked<Operand> {
        let operand = self.expr(id, env)?;
        expect(operand.ty, kinds, self.span(id)).map(|()| operand)
    }

    pub(super) fn typed(&mut self, id: AstId, env: Env, kinds: u16) -> Checked<ExprId> {
        self.operand(id, env, kinds).and_then(|operand| self.emit(operand, id))
    }

    /// An expression that is a size or count.
    pub(super) fn size(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let (before, size) = (self.reads.len(), self.operand(id, env, INT)?);
        if size.constant.and_then(Cell::as_int).is_some_and(|size| size < 0) {
            return problem(self.span(id), "a size or count cannot be negative", "");
        }
        for read in &self.reads[before..] {
            if let Dependency::Value(var, _) = *read {
                self.vars[var].measures = true;
            }
        }
        self.emit(size, id)
    }

    pub(super) fn constant(&mut self, id: AstId, env: Env) -> Checked<Cell> {
        match self.expr(id, env)?.constant {
            Some(constant) => Ok(constant),
            None => problem(
                self.span(id),
                "this must be a constant",
                "it is needed when the description is compiled",
            ),
        }
    }

    pub(super) fn constant_within(
        &mut self,
        id: AstId,
        env: Env,
        lo: u64,
        hi: u64,
    ) -> Checked<u64> {
        match self.constant(id, env)?.as_int().and_then(|int| u64::try_from(int).ok()) {
            Some(int) if (lo..=hi).contains(&int) => Ok(int),
            _ => problem(self.span(id), format!("expected an integer in {lo}..={hi}"), ""),
        }
    }

    /// The least and most of a constant range of counts, or of one count.
    pub(super) fn constant_counts(&mut self, id: AstId, env: Env) -> Checked<(u32, u32)> {
        let (lo, hi, inclusive) = if let Ast::Range { lo, hi, inclusive } = *self.ast(id) {
            (lo, hi, inclusive)
        } else {
            (Some(id), Some(id), true)
        };
        let mut count = |id: Option<AstId>| {
            id.map(|id| {
                self.constant_within(id, env, 0, u64::from(u32::MAX) - 1).map(|count| count as u32)
            })
            .transpose()
        };
        let min = count(lo)?.unwrap_or(0);
        match count(hi)?.map_or(Some(u32::MAX), |hi| hi.checked_sub((!inclusive).into())) {
            Some(max) if min <= max => Ok((min, max)),
            _ => problem(
                self.span(id),
                "the range of counts is empty",
                "write the least count first, as in `1..=3`",
            ),
        }
    }

    /// The inclusive bounds of a range.
    pub(super) fn bounds(&mut self, id: AstId, env: Env) -> Checked<[Option<Operand>; 2]> {
        let Ast::Range { lo, hi, inclusive } = *self.ast(id) else {
            return problem(
                self.span(id),
                "expected a range",
                "write `lo..=hi`, or for single values `where it == 1 || it == 4`",
            );
        };
        let lo = lo.map(|lo| self.operand(lo, env, INT)).transpose()?;
        let mut hi = hi.map(|hi| self.operand(hi, env, INT)).transpose()?;
        if let Some(after) = hi.filter(|_| !inclusive) {
            hi =
                Some(self.binary(Binary::Subtract, after, Operand::of(Cell::count(1)), INT, id)?);
        }
        Ok([lo, hi])
    }

    /// The result of `->` or `map`, which may also be a list or record written out.
    pub(super) fn result(&mut self, id: AstId, env: Env) -> Checked<(ExprId, Type)> {
        let span = self.span(id);
        let (kind, parts): (_, Vec<(Option<Span>, AstId)>) = match self.ast(id) {
            Ast::List(items) => (Kind::List, items.iter().map(|&item| (None, item)).collect()),
            Ast::Block(statements) => {
                let field = |statement: &Statement| match *statement {
                    Statement::Item { name: name @ Some(_), format, derived: None, .. } => {
                        Ok((name, format))
                    }
                    _ => problem(span, "a record has only `name: expression` in it", ""),
                };
                (Kind::Record, statements.iter().map(field).collect::<Checked<_>>()?)
            }
            _ => return self.expr(id, env).and_then(|value| Ok((self.emit(value, id)?, value.ty))),
        };
        let mut links = Vec::new();
        for (name, part) in parts {
            let name_id = name.map_or(Ok(0), |name| self.name(self.text(name), name))?;
            if let Some(name) =
                name.filter(|_| links.iter().step_by(2).any(|&earlier| earlier == name_id))
            {
                return problem(
                    name,
                    "the record has two fields of this name",
                    "rename one of them",
                );
            }
            links.extend([name_id, self.nested(part, |lowerer| lowerer.result(part, env))?.0]);
        }
        let children = append(&mut self.out.links, links, span)?;
        Ok((
            self.add_expr(Expr::Build(kind, children), span)?,
            Type::of(if kind == Kind::List { LIST } else { RECORD }),
        ))
    }

    /// The variable that a name, or a path of names through nested blocks, refers to.
    pub(super) fn variable(&self, id: AstId, env: Env) -> Checked<Option<VarId>> {
        crate::stack::deeper(|| {
            Ok(match (self.meaning(id, env, false)?, self.ast(id)) {
                (Some(Meaning::Bound(Binding::Var(var))), _) => Some(var),
                (None, &Ast::Member(base, name)) => self.variable(base, env)?.and_then(|base| {
                    let block = self.vars[base].members?;
                    let is_hidden = |&var: &VarId| {
                        self.vars[var]
                            .item
                            .is_some_and(|(_, row)| self.out.items[row].role != Role::Field)
                    };
                    self.field_of(block, self.text(name))
                        .filter(|var| !self.blocks[block].returns || is_hidden(var))
                }),
                _ => None,
            })
        })
    }

    fn expr_term(&mut self, id: AstId, env: Env) -> Checked<Operand> {
        let span = self.span(id);
        if let Some(var) = self.variable(id, env)? {
            let slot = self.slot(var)?;
            let operand = self.computed(Expr::Slot(slot), self.vars[var].ty, id)?;
            self.reads.push(Dependency::Value(var, operand.id));
            return Ok(Operand { var: Some(var), ..operand });
        }
        let (callee, arguments) = if let Ast::Call(callee, arguments) = self.ast(id) {
            (*callee, Some(&arguments[..]))
        } else {
            (id, None)
        };
        match (self.meaning(callee, env, arguments.is_some())?, arguments) {
            (Some(Meaning::Bound(Binding::Const(constant))), None) => {
                return Ok(Operand::of(constant));
            }
            (Some(Meaning::Bound(Binding::Closure(closure))), None) => {
                let Closure { term, env, .. } = self.closures[closure];
                return self.expr(term, env);
            }
            (Some(Meaning::Rule(module, rule, _)), _) => {
                if rule.params.is_empty()
                    && !matches!(self.sort(id, env, false), Sort::Expression | Sort::Literal)
                {
                    return self.format_for_value(id);
                }
                let inner = self.expand(module, rule, arguments.unwrap_or_default(), env, span)?;
                return self.expr(rule.body, inner);
            }
            (Some(Meaning::Other("null")), None) => return Ok(Operand::of(Cell::NULL)),
            (Some(Meaning::Other(word @ ("true" | "false"))), None) => {
                return Ok(Operand::of(Cell::bool(word == "true")));
            }
            (Some(Meaning::Other(name)), Some(arguments)) if super::function::exists(name) => {
                return self.function(name, arguments, env, id);
            }
            (Some(Meaning::Other(_)), _) => return self.unknown(self.span(callee), env, false),
            _ => {}
        }
        match self.ast(id) {
            Ast::Int(int) => Ok(Operand::of(Cell::word(*int as u64, false))),
            Ast::Float(float) => Ok(Operand::of(Cell::float(float.to_bits(), 8))),
            Ast::Text(text) => self.string(Kind::Text, text.as_bytes(), span).map(Operand::of),
            Ast::Bytes(bytes) => self.string(Kind::Bytes, bytes, span).map(Operand::of),
            Ast::Parens(inner) => self.expr(*inner, env),
            Ast::Member(base, name) => self.member(*base, *name, env, id),
            Ast::Index(base, index) => {
                let base = self.operand(*base, env, STRING | LIST | RECORD)?;
                let index = self.operand(
                    *index,
                    env,
                    if base.ty.may_be(RECORD) { Type::ANY.kinds } else { INT },
                )?;
                let item = self.item_type(base.ty);
                self.binary(Binary::Index, base, index, item.kinds, id)
                    .map(|operand| Operand { ty: item, ..operand })
            }
            Ast::Unary(operator, operand) => {
                let operand = self.operand(
                    *operand,
                    env,
                    [("-", NUMBER), ("~", INT)]
                        .iter()
                        .find(|known| known.0 == *operator)
                        .map_or(BOOL | INT, |known| known.1),
                )?;
                let negates = *operator == "!" && operand.ty.may_be(BOOL);
                let (operator, kinds) = if negates {
                    (Unary::Not, BOOL)
                } else if *operator == "-" {
                    (Unary::Negate, NUMBER)
                } else {
                    (Unary::Complement, INT)
                };
                self.unary(operator, operand, operand.ty.kinds & kinds, id)
            }
            Ast::Binary("where" | "->", ..) => self.format_for_value(id),
            Ast::Binary(operator, left, right) => self.infix(operator, *left, *right, env, id),
            Ast::Alternatives(parts) => {
                let loose = |&&part: &&AstId| {
                    matches!(
                        self.ast(part),
                        Ast::Binary("==" | "!=" | "<" | "<=" | ">" | ">=" | "&&" | "||" | "in", ..)
                    )
                };
                if let Some(&part) = parts.iter().find(loose) {
                    return problem(
                        self.span(part),
                        "it is unclear what `|` joins here",
                        "add parentheses, or write `||` for \"or\"",
                    );
                }
                let first = self.operand(parts[0], env, INT | BOOL)?;
                parts[1..].iter().try_fold(first, |all, &part| {
                    let next = self.operand(part, env, all.ty.kinds)?;
                    self.binary(Binary::Or, all, next, all.ty.kinds, id)
                })
            }
            Ast::If(condition, yes, no) => {
                let condition = self.operand(*condition, env, BOOL)?;
                let mut branch = |term: Option<AstId>| {
                    term.map_or(Ok(Operand::of(Cell::NULL)), |term| self.expr(term, env))
                };
                match condition.constant {
                    Some(holds) => branch(if holds.a == 1 { Some(*yes) } else { *no }),
                    None => {
                        let (yes, no) = (branch(Some(*yes))?, branch(*no)?);
                        self.either(condition, yes, no, id)
                    }
                }
            }
            Ast::Match(subject, arms) => self.match_value(*subject, arms, env, id),
            Ast::Range { .. } => problem(
                span,
                "expected an expression, found a range",
                "a range goes after `in`, or in `sizeof` or a checksum",
            ),
            Ast::List(_) => problem(
                span,
                "a list cannot be written out here",
                "a list or record can be the result of `->` or `map`",
            ),
            _ => self.format_for_value(id),
        }
    }

    fn format_for_value<T>(&self, id: AstId) -> Checked<T> {
        problem(
            self.span(id),
            "expected an expression, found a format",
            "parse it as a field first, and use the field's name; a field sees only those before it",
        )
    }

    fn member(&mut self, base: AstId, name: Span, env: Env, id: AstId) -> Checked<Operand> {
        let (parent, text) = (self.operand(base, env, RECORD | TAGGED)?, self.text(name));
        let mut ty = Type::ANY;
        if let Detail::Fields(block) = parent.ty.detail {
            let is_field = |var: &VarId| {
                self.vars[*var].item.is_some_and(|(_, row)| self.out.items[row].role == Role::Field)
            };
            let Some(field) = self.field_of(block, text).filter(is_field) else {
                let fields = self.blocks[block]
                    .vars
                    .iter()
                    .copied()
                    .filter(is_field)
                    .map(|var| self.vars[var].name);
                return problem(
                    name,
                    format!("the record has no field `{text}`"),
                    suggest(text, fields, "derived fields and layout are not in a value"),
                );
            };
            ty = self.vars[field].ty;
        }
        let (parent, name) = (self.emit(parent, base)?, self.name(text, name)?);
        self.computed(Expr::Member(parent, name), ty, id)
    }
}
