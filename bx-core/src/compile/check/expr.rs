//! Checking a term as an expression.

use super::scope::{Binding, Closure, Env, Meaning};
use super::sort::Sort;
use super::{Checker, MAX_EXPANSION, function};
use crate::compile::Set;
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId, Statement};
use crate::program::sources::Span;
use crate::program::{Binary, Shape};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec, vec::Vec};

impl<'s> Checker<'s> {
    pub(super) fn expr(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let span = self.span(id);
        let expr = self.nested(span, |this| this.expr_term(id, env))?;
        // Messages quote a constant as it is written here, not as it is defined.
        let moved = self.ir.constant(expr).filter(|_| self.ir[expr].span != span);
        Ok(moved.map_or(expr, |constant| self.constant_expr(constant, span)))
    }

    pub(super) fn constant_expr(&mut self, constant: Cell, span: Span) -> ExprId {
        self.known.expr_sizes.push(1);
        self.ir.exprs.push(Typed {
            form: Expr::Const(constant),
            ty: Type::of_constant(constant),
            span,
        });
        ExprId::new(self.ir.exprs.len() - 1)
    }

    pub(super) fn computed(&mut self, form: Expr, mut ty: Type, span: Span) -> Checked<ExprId> {
        let mut size = 1;
        form.for_each_operand(|operand| {
            size += self.known.expr_sizes[operand.index()];
            ty = ty.from(self.ir[operand].ty);
        });
        if size > MAX_EXPANSION {
            let message = format!("the expression expands past the limit of {MAX_EXPANSION} terms");
            return problem(span, message, "name the subject of each `match` with `let`");
        }
        self.known.expr_sizes.push(size);
        self.ir.exprs.push(Typed { form, ty, span });
        Ok(ExprId::new(self.ir.exprs.len() - 1))
    }

    /// An expression of one of the `kinds`.
    pub(super) fn operand(&mut self, id: AstId, env: Env, kinds: Kinds) -> Checked<ExprId> {
        let operand = self.expr(id, env)?;
        self.expect(self.ir[operand].ty, kinds, self.span(id)).map(|()| operand)
    }

    /// An expression that is a size or count.
    pub(super) fn size(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let size = self.operand(id, env, INT)?;
        if self.ir.constant(size).and_then(Cell::as_int).is_some_and(|size| size < 0) {
            return problem(self.span(id), "a size or count cannot be negative", "");
        }
        Ok(size)
    }

    pub(super) fn constant_of(&mut self, id: AstId, env: Env, kinds: Kinds) -> Checked<Cell> {
        let (value, span) = (self.expr(id, env)?, self.span(id));
        let Some(constant) = self.ir.constant(value) else {
            let help = "it is needed when the description is compiled";
            return problem(span, "this must be a constant", help);
        };
        self.expect(Type::of_constant(constant), kinds, span).map(|()| constant)
    }

    pub(super) fn constant_within(
        &mut self,
        id: AstId,
        env: Env,
        lo: u64,
        hi: u64,
    ) -> Checked<u64> {
        match self.constant_of(id, env, ANY)?.as_int().and_then(|int| u64::try_from(int).ok()) {
            Some(int) if (lo..=hi).contains(&int) => Ok(int),
            _ => problem(self.span(id), format!("expected an integer in {lo}..={hi}"), ""),
        }
    }

    /// The inclusive bounds of a range.
    pub(super) fn bounds(
        &mut self,
        id: AstId,
        env: Env,
        kinds: Kinds,
    ) -> Checked<[Option<ExprId>; 2]> {
        let (span, &Ast::Range { lo, hi, inclusive }) = (self.span(id), self.ast(id)) else {
            let help = "write `lo..=hi`";
            return problem(self.span(id), "expected a range", help);
        };
        let lo = lo.map(|lo| self.operand(lo, env, kinds)).transpose()?;
        let mut hi =
            hi.map(|hi| self.operand(hi, env, if inclusive { kinds } else { INT })).transpose()?;
        if let Some(after) = hi.filter(|_| !inclusive) {
            let one = self.constant_expr(Cell::count(1), span);
            hi = Some(self.binary(Binary::Subtract, after, one, Type::of(INT), span)?);
        }
        Ok([lo, hi])
    }

    /// A list or record that is written out.
    fn build(&mut self, id: AstId, env: Env, span: Span) -> Checked<ExprId> {
        let field = |statement: &Statement| match *statement {
            Statement::Item { name: name @ Some(_), format, derived: None, .. } => {
                Ok((name, format))
            }
            _ => problem(span, "a record has only `name: expression` in it", ""),
        };
        let (kind, parts): (_, Vec<(Option<Span>, AstId)>) = match self.ast(id) {
            Ast::List(items) => (Kind::List, items.iter().map(|&item| (None, item)).collect()),
            Ast::Block(statements) => {
                (Kind::Record, statements.iter().map(field).collect::<Checked<_>>()?)
            }
            _ => return self.format_for_value(id),
        };
        let (mut children, mut seen) = (Vec::new(), Set::default());
        for (label, part) in parts {
            let text = label.map_or("", |label| self.text(label));
            if let Some(label) = label.filter(|_| !seen.insert(text)) {
                return problem(
                    label,
                    "the record has two fields of this name",
                    "rename one of them",
                );
            }
            let name = self.ir.constants.name(text, label.unwrap_or(span))?;
            children.push((name, self.expr(part, env)?));
        }
        let fields: Vec<_> =
            children.iter().map(|&(name, child)| (name, self.ir[child].ty)).collect();
        let (kinds, detail) = match kind {
            Kind::List => {
                (LIST, Detail::List(self.ir.types.union(fields.iter().map(|field| field.1))))
            }
            _ => (RECORD, Detail::Record(fields)),
        };
        let ty = self.ir.types.with(kinds, detail);
        let ty = self.ir.types.opaque(kinds, ty);
        self.computed(Expr::Build(kind, children), ty, span)
    }

    /// What is always parsed when a format is, and in the same bytes: a block, a list and so on.
    pub(super) fn core_of(&self, mut format: FormatId) -> &Form {
        loop {
            format = match self.ir[format].form {
                Form::Call { instance, recursive: false, .. } => self.ir[instance].body,
                ref form @ Form::Window {
                    window: Window::Decoded(_) | Window::Via { .. } | Window::At { view: true, .. },
                    ..
                } => return form,
                Form::Window { inner, .. }
                | Form::Where { inner, .. }
                | Form::Range { inner, .. } => inner,
                ref form => return form,
            };
        }
    }

    /// The item `name` of the block that a format is.
    fn item_within(&self, format: FormatId, name: &'s str) -> Option<VarId> {
        let Form::Block { items, shape } = self.core_of(format) else { return None };
        let var = *self.known.fields.get(&(items.first()?.var, name))?;
        // A member of a block that returns a field is one of that field's value.
        (*shape != Shape::Return || self.ir[var].role != Role::Field).then_some(var)
    }

    /// The variable that a name, or a path of names through nested blocks, refers to.
    pub(super) fn path(&self, id: AstId, env: Env) -> Checked<Option<Path>> {
        Ok(match (self.meaning(id, env, false)?, self.ast(id)) {
            (Some(Meaning::Bound(Binding::Var(var))), _) => Some(vec![var]),
            (None, &Ast::Member(base, name)) => crate::stack::deeper(|| self.path(base, env))?
                .and_then(|mut path| {
                    let format = *self.known.formats.get(path.last()?)?;
                    path.push(self.item_within(format, self.text(name))?);
                    Some(path)
                }),
            _ => None,
        })
    }

    /// Notes that an expression reads `path`, and gives the variable at its end.
    pub(super) fn read(&mut self, path: &Path) -> VarId {
        self.reads.extend(path);
        self.mention_views(path);
        self.ir[path[0]].mentioned = true;
        path[..path.len() - 1].iter().for_each(|&var| self.ir[var].entered = true);
        path[path.len() - 1]
    }

    /// A name or a call.
    fn named_expr(&mut self, id: AstId, env: Env) -> Checked<Option<ExprId>> {
        let (span, (callee, arguments)) = match self.ast(id) {
            Ast::Call(callee, arguments) => (self.span(id), (*callee, Some(&arguments[..]))),
            _ => (self.span(id), (id, None)),
        };
        let constant = match (self.meaning(callee, env, arguments.is_some())?, arguments) {
            (Some(Meaning::Bound(Binding::Const(constant))), None) => constant,
            (Some(Meaning::Other("null")), None) => Cell::NULL,
            (Some(Meaning::Other(word @ ("true" | "false"))), None) => Cell::bool(word == "true"),
            (Some(Meaning::Bound(Binding::Closure(closure))), None) => {
                return self.argument(self.known.closures[closure], env).map(Some);
            }
            (Some(Meaning::Rule(module, rule, _)), _) => {
                let is_value = !rule.params.is_empty()
                    || matches!(self.sort(id, env, false), Sort::Expression | Sort::Literal);
                // A record looks like a block, so only checking it tells.
                let may_be_record = matches!(self.ast(rule.body), Ast::Block(_) | Ast::Call(..))
                    && self.known.rules.get(&rule.body).is_none_or(|usage| usage.active == 0);
                if !is_value && !may_be_record {
                    return self.format_for_value(id);
                }
                let value = self.apply((module, rule), arguments.unwrap_or_default(), env, span);
                return if is_value || value.is_ok() {
                    value.map(Some)
                } else {
                    self.format_for_value(id)
                };
            }
            (Some(Meaning::Other(name)), Some(arguments))
                if function::exists(name) || name == "bytes" =>
            {
                return self.function(name, arguments, env, span).map(Some);
            }
            (Some(Meaning::Other(_)), _) => return self.unknown(self.span(callee), env, false),
            _ => return Ok(None),
        };
        Ok(Some(self.constant_expr(constant, span)))
    }

    /// An argument where it is used. It sees later fields if that is in a derived field.
    fn argument(
        &mut self,
        Closure { term, env: own, instance, .. }: Closure,
        env: Env,
    ) -> Checked<ExprId> {
        let is_past =
            matches!(self.meaning(term, own, false)?, Some(Meaning::Bound(Binding::Var(_))));
        let sees_ahead = own.sees_ahead || env.sees_ahead && !is_past;
        let value = self.expr(term, Env { sees_ahead, ..own })?;
        if instance != self.instance {
            self.ir[value].ty = self.parameter_type(self.ir[value].ty);
        }
        Ok(value)
    }

    fn expr_term(&mut self, id: AstId, env: Env) -> Checked<ExprId> {
        let span = self.span(id);
        if let Some(path) = self.path(id, env)? {
            let var = self.read(&path);
            return self.computed(Expr::Var(path), self.ir[var].ty, span);
        }
        if let Some(named) = self.named_expr(id, env)? {
            return Ok(named);
        }
        let constant = match *self.ast(id) {
            Ast::Int(int) => Cell::word(int as u64, false),
            Ast::Float(float) => Cell::float(float.to_bits(), 8),
            Ast::Text(ref text) => self.ir.constants.string(Kind::Text, text.as_bytes()),
            Ast::Bytes(ref bytes) => self.ir.constants.string(Kind::Bytes, bytes),
            _ => return self.compound(id, env, span),
        };
        Ok(self.constant_expr(constant, span))
    }

    fn compound(&mut self, id: AstId, env: Env, span: Span) -> Checked<ExprId> {
        match *self.ast(id) {
            Ast::Parens(inner) => self.expr(inner, env),
            Ast::Member(base, name) => self.member(base, name, env, span),
            Ast::Index(base, range) if matches!(self.ast(range), Ast::Range { .. }) => {
                self.slice(base, range, env, span)
            }
            Ast::Index(base, index) => {
                let base = self.operand(base, env, STRING | LIST | RECORD)?;
                let whole = self.ir[base].ty;
                let index =
                    self.operand(index, env, if whole.may_be(RECORD) { ANY } else { INT })?;
                let item = self.ir.types.part(whole, None).unwrap_or(Type::ANY);
                self.binary(Binary::Index, base, index, item, span)
            }
            Ast::Unary(operator, operand) => self.prefix(operator, operand, env, span),
            Ast::Binary("where" | "->", ..) => self.format_for_value(id),
            Ast::Binary(operator, left, right) => self.infix(operator, left, right, env, span),
            Ast::Alternatives(ref parts) => self.bitwise_or(parts, env, span),
            Ast::If(condition, yes, no) => {
                let condition = self.operand(condition, env, BOOL)?;
                let holds = self.ir.constant(condition).map(|holds| holds.a == 1);
                let mut branch =
                    |term: Option<AstId>, is_dead: bool| match term.filter(|_| !is_dead) {
                        Some(term) => self.expr(term, env),
                        None => Ok(self.constant_expr(Cell::NULL, span)),
                    };
                let (yes, no) =
                    (branch(Some(yes), holds == Some(false))?, branch(no, holds == Some(true))?);
                self.either(condition, yes, no, span)
            }
            Ast::Match(subject, ref arms) => self.match_value(subject, arms, env, span),
            Ast::Range { lo: Some(lo), .. } if self.path(lo, env)?.is_some() => {
                self.checksum_part(id, env)
            }
            Ast::Range { .. } => {
                let help =
                    "a range of numbers goes after `in`, and one of fields stands for their bytes";
                problem(span, "expected an expression, found a range", help)
            }
            _ => self.build(id, env, span),
        }
    }

    fn format_for_value<T>(&self, id: AstId) -> Checked<T> {
        let help = "parse it as a field first, and use the field's name; a field sees only those before it";
        problem(self.span(id), "expected an expression, found a format", help)
    }

    fn member(&mut self, base: AstId, label: Span, env: Env, span: Span) -> Checked<ExprId> {
        let (parent, text) = (self.operand(base, env, RECORD | TAGGED)?, self.text(label));
        let (whole, name) = (self.ir[parent].ty, self.ir.constants.name(text, label)?);
        let ty = self.ir.types.part(whole, Some(name));
        if let (None, Some(Detail::Record(fields))) = (ty, self.ir.types.detail(whole)) {
            let names: Vec<_> =
                fields.iter().map(|field| self.ir.constants.names[usize::from(field.0)]).collect();
            self.reject(whole, |_| {
                let help = suggest(text, names, "derived fields and layout are not in a value");
                problem(label, format!("the record has no field `{text}`"), help)
            })?;
        }
        self.computed(Expr::Member(parent, name), ty.unwrap_or(Type::ANY), span)
    }
}
