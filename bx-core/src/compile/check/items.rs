//! Checking expressions about the items of a list.

use super::Checker;
use super::scope::{Binding, Closure, Env, Meaning, POSITIONS};
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId};
use crate::program::sources::Span;
use crate::program::{Binary, Collect, Measure, Shape, Unary};
use crate::value::cell::Cell;

impl Checker<'_> {
    /// The type of a `state` whose first value is `first`.
    pub(super) fn state_type(&self, first: ExprId) -> Type {
        let is_plain = self.ir[first].ty.kinds & (NULL | CONTAINER) == 0;
        Type::of(if is_plain { SCALAR } else { ANY } & !FLOAT)
    }

    /// `each(list, body)` and its kin. `fold` has a `start`.
    pub(super) fn over(
        &mut self,
        name: &str,
        term: AstId,
        start: Option<AstId>,
        body: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let list = self.operand(term, env, LIST | RECORD | BYTES)?;
        let start = start.map(|start| self.expr(start, env)).transpose()?;
        let whole = self.ir[list].ty;
        let item = match self.ir.types.detail(whole) {
            // `dict[key]` is a value, but `it` is a whole entry.
            Some(&Detail::Dict(entry)) => entry.from(whole),
            _ => self.ir.types.part(whole, None).unwrap_or(Type::ANY),
        };
        let (it, env) = self.bind_var(env, "it", span, item);
        let (index, mut env) = self.bind_var(env, POSITIONS[1], span, Type::of(INT));
        if let Expr::Var(path) = &self.ir[list].form {
            let has_bytes = !matches!(name, "count" | "any" | "all");
            self.known.items.insert(it, (path.clone(), index, has_bytes));
        }
        let mut gives = match name {
            "each" => Gives::Each,
            "total" => Gives::Total,
            "find" => Gives::Find,
            _ => Gives::Count,
        };
        if let Some(start) = start {
            let (state, inner) = self.bind_var(env, "state", span, self.state_type(start));
            (gives, env) = (Gives::Fold { state, start }, inner);
        }
        let takes = match gives {
            Gives::Count | Gives::Find => BOOL,
            Gives::Total => NUMBER,
            Gives::Each | Gives::Fold { .. } => ANY,
        };
        let mut body = self.operand(body, env, takes)?;
        if name == "all" {
            body = self.unary(Unary::Not, body, BOOL, self.ir[body].span)?;
        }
        let result = self.ir[body].ty;
        let ty = match gives {
            Gives::Count => Type::of(INT),
            Gives::Total => Type::of(INT | result.kinds & FLOAT),
            Gives::Each => self.ir.types.with(LIST, Detail::List(result)),
            Gives::Find => self.ir.types.union([item, Type::of(NULL)]),
            Gives::Fold { start, .. } => Type::of(self.ir[start].ty.kinds | result.kinds),
        };
        let over = self.computed(Expr::Over { gives, list, it, index, body }, ty, span)?;
        let none = self.constant_expr(Cell::count(0), span);
        match name {
            "all" => self.binary(Binary::Equal, over, none, Type::of(BOOL), span),
            "any" => self.binary(Binary::NotEqual, over, none, Type::of(BOOL), span),
            _ => Ok(over),
        }
    }

    /// `base[lo..hi]`
    pub(super) fn slice(
        &mut self,
        base: AstId,
        range: AstId,
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        let whole = self.operand(base, env, STRING | LIST)?;
        let Ast::Range { lo, hi, inclusive } = *self.ast(range) else { return Ok(whole) };
        let [lo, hi] = [lo, hi].map(|end| end.map(|end| self.operand(end, env, INT)).transpose());
        let ty = self.ir[whole].ty;
        let ty = if ty.kinds & CHAR == 0 { ty } else { Type::of(ty.kinds | TEXT) };
        self.computed(Expr::Slice { whole, lo: lo?, hi: hi?, inclusive }, ty, span)
    }

    /// The field whose format is what `is_wanted`: the one at `path`, or the one that it returns.
    fn with_aside(&mut self, mut path: Path, is_wanted: fn(&Form) -> bool) -> Option<Path> {
        loop {
            let field = *path.last()?;
            match self.core_of(*self.known.formats.get(&field)?) {
                form if is_wanted(form) => {
                    (self.ir[field].entered, self.ir[field].has_aside) = (true, true);
                    self.read(&path);
                    return Some(path);
                }
                Form::Block { items, shape: Shape::Return } => {
                    path.push(items.iter().find(|item| self.ir[item.var].role == Role::Field)?.var);
                }
                _ => return None,
            }
        }
    }

    /// A measure of `xs[i]`, or of the `it` of `each(xs, …)`, if `xs` is a field that is a repetition.
    pub(super) fn list_item(
        &mut self,
        id: AstId,
        env: Env,
        measure: Measure,
    ) -> Checked<Option<Expr>> {
        let (list, index) = match (self.meaning(id, env, false)?, self.ast(id)) {
            (Some(Meaning::Bound(Binding::Closure(closure))), _) => {
                let Closure { term, env, .. } = self.known.closures[closure];
                return self.nested(self.span(id), |this| this.list_item(term, env, measure));
            }
            (Some(Meaning::Bound(Binding::Var(it))), _) => {
                let item =
                    self.known.items.get(&it).filter(|item| item.2 || measure != Measure::Bytes);
                let Some((list, index, _)) = item.cloned() else {
                    return Ok(None);
                };
                self.read(&[index].into());
                (
                    Some(list),
                    self.computed(Expr::Var([index].into()), Type::of(INT), self.span(id))?,
                )
            }
            (_, &Ast::Index(list, index)) => {
                (self.field(list, env)?, self.operand(index, env, INT)?)
            }
            _ => return Ok(None),
        };
        let is_list = |form: &Form| matches!(form, Form::Repeat(repeat) if matches!(repeat.collect, Collect::List | Collect::Dict));
        let Some(list) = list.and_then(|list| self.with_aside(list, is_list)) else {
            return Ok(None);
        };
        let field = list[list.len() - 1];
        let Form::Repeat(repeat) = self.core_of(self.known.formats[&field]) else {
            return Ok(None);
        };
        self.ir[field].places_items = self.is_target(repeat.item)?;
        let measure = match (measure, self.ir[field].places_items) {
            (Measure::Offset, true) => Measure::Place,
            (Measure::Bytes, true) => {
                return problem(
                    self.span(id),
                    "the bytes of a list's targets are not at hand",
                    "take the item's value, as `(it)`",
                );
            }
            _ => measure,
        };
        Ok(Some(Expr::Item { list, index, measure }))
    }

    /// `decoded(field)`
    pub(super) fn decoded(&mut self, id: AstId, env: Env, span: Span) -> Checked<ExprId> {
        let is_via = |form: &Form| matches!(form, Form::Window { window: Window::Via { .. }, .. });
        let Some(field) = self.field(id, env)?.and_then(|field| self.with_aside(field, is_via))
        else {
            self.expr(id, env)?;
            let help = "a field that is just `zlib` or `base64` has the decoded bytes as its value, which a checksum takes as `(field)`";
            return problem(self.span(id), "`decoded` takes a field that is a `via`", help);
        };
        self.computed(Expr::Decoded(field), Type::of(BYTES), span)
    }
}
