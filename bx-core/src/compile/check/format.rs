//! Checking a term as a format.

use super::scope::{Binding, Closure, Env, Meaning};
use super::{Checker, builtin};
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::sources::Span;
use crate::program::{self, ANY_INT, Leaf};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec::Vec};

impl Mode {
    /// The mode of a part whose value is used.
    pub(super) fn kept(self) -> Self {
        if self == Self::Discard { Self::Value } else { self }
    }
}

impl<'s> Checker<'s> {
    pub(super) fn format(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<FormatId> {
        self.nested(self.span(id), |this| this.format_term(id, env, mode))
    }

    /// A format whose value is of one of the `kinds`.
    pub(super) fn format_of(&mut self, id: AstId, env: Env, kinds: Kinds) -> Checked<FormatId> {
        let format = self.format(id, env, Mode::Value)?;
        self.expect(self.ir[format].ty, kinds, self.span(id)).map(|()| format)
    }

    /// Checks that a format that gives a plain value may stand here.
    pub(super) fn expect_plain(&self, mode: Mode, span: Span) -> Checked<()> {
        let (wanted, help) = match mode {
            Mode::Value | Mode::Discard | Mode::Layout => return Ok(()),
            Mode::Unit => {
                let text = self.modules.sources.excerpt(span);
                let help = format!(
                    "name it, as in `name: {text}`, or make it layout with `skip({text}, default)`"
                );
                let message = "this gives a value, but it is in a place that carries none";
                return problem(span, message, help);
            }
            Mode::Dict { .. } => {
                ("`dict` takes a repetition", "write `dict(many({ key: …, value: … }))`")
            }
            Mode::Pair => ("an entry of a `dict` is a block", "write `{ key: …, value: … }`"),
            Mode::Tagged => ("`tagged` takes a block", "write `tagged({ tag: …, value: … })`"),
            Mode::Concat => ("`concat` takes a repetition", "write `concat(many(piece))`"),
        };
        problem(span, format!("mismatched types: {wanted}"), help)
    }

    /// A format that carries a plain value.
    pub(super) fn valued(
        &mut self,
        form: Form,
        ty: Type,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        self.expect_plain(mode, span).map(|()| self.add(form, ty, span))
    }

    /// A format that carries no value, or null where one is needed.
    pub(super) fn unit(&mut self, form: Form, mode: Mode, span: Span) -> Checked<FormatId> {
        let inner = self.add(form, Type::of(NULL), span);
        self.or_null(inner, mode, span)
    }

    fn or_null(&mut self, inner: FormatId, mode: Mode, span: Span) -> Checked<FormatId> {
        if matches!(mode, Mode::Unit | Mode::Discard) {
            return Ok(inner);
        }
        let value = self.constant_expr(Cell::NULL, span);
        self.valued(Form::Const { inner, value }, Type::of(NULL), mode, span)
    }

    /// `inner` as a whole file of `module`, whose `encoding` applies to it.
    pub(super) fn text_file(&mut self, module: u16, inner: FormatId, span: Span) -> FormatId {
        self.modules.modules[usize::from(module)].legacy.map_or(inner, |legacy| {
            self.window(Window::Decoded(program::Window::TextFile { legacy }), inner, span)
        })
    }

    /// Whether `"\n"` stands for any line end in this file.
    pub(super) fn is_text_file(&self, env: Env) -> bool {
        self.modules.modules[usize::from(env.module)].legacy.is_some()
    }

    pub(super) fn newline(&mut self, crlf: bool, span: Span) -> Form {
        Form::OrEnd(self.add(Form::Leaf(Leaf::Newline { crlf }), Type::of(NULL), span))
    }

    fn literal(&mut self, constant: Cell, env: Env, mode: Mode, span: Span) -> Checked<FormatId> {
        let bytes = self.ir.constants.bytes(constant).to_vec();
        if constant.kind == Kind::Bytes || !self.is_text_file(env) || !bytes.contains(&b'\n') {
            let text = self.ir.constants.pool(&bytes);
            return self.unit(Form::Leaf(Leaf::Literal(text)), mode, span);
        }
        let mut parts = Vec::new();
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            let text = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line);
            if !text.is_empty() {
                parts.push(Form::Leaf(Leaf::Literal(self.ir.constants.pool(text))));
            }
            if text.len() < line.len() {
                parts.push(self.newline(line.len() - text.len() == 2, span));
            }
        }
        let parts: Vec<_> =
            parts.into_iter().map(|part| self.add(part, Type::of(NULL), span)).collect();
        let whole = if let [only] = parts[..] { only } else { self.sequence(parts, span) };
        self.or_null(whole, mode, span)
    }

    /// A value in the place of a format, which matches its text or bytes.
    fn echo(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<FormatId> {
        let (value, span) = (self.expr(id, env)?, self.span(id));
        if self.ir.constant(value).is_none_or(|constant| constant.b > 0) {
            self.expect_bytes(span)?;
        }
        if !self.ir[value].ty.may_be(STRING) {
            let help = "to require a number, give it a format, as in `u8 = 4`; to give a constant, write `\"\" -> 4`";
            let error = |_: &Self| problem(span, "expected a format, found an expression", help);
            self.reject(self.ir[value].ty, error)?;
        }
        match self.ir.constant(value) {
            Some(constant) => self.literal(constant, env, mode, span),
            None => self.unit(Form::Echo(value), mode, span),
        }
    }

    fn format_term(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<FormatId> {
        let span = self.span(id);
        match *self.ast(id) {
            Ast::Text(_) | Ast::Bytes(_) | Ast::Index(..) | Ast::Bits(..)
                if self.bits.is_some() =>
            {
                let help = "a constant bit field is written as `u4 = 4`";
                problem(span, "this does not fit in a bit container", help)
            }
            Ast::Name | Ast::Member(..) => self.named_format(id, id, None, env, mode),
            Ast::Call(callee, ref arguments) => {
                self.named_format(id, callee, Some(arguments), env, mode)
            }
            Ast::Parens(inner) => self.format(inner, env, mode),
            Ast::Block(ref statements) => self.block(statements, env, mode, span),
            Ast::Bits(..) => self.bits_alone(id, env, mode),
            Ast::Index(item, count) => {
                let count = self.count(count, env)?;
                self.repeat(item, count, [None; 4], env, mode, span)
            }
            Ast::Alternatives(ref alternatives) => self.choice(alternatives, env, mode, span),
            Ast::If(condition, yes, no) => self.conditional(condition, yes, no, env, mode, span),
            Ast::Match(subject, ref arms) => self.match_format(subject, arms, env, mode, span),
            Ast::Names { flags, ref inner, ref names } => {
                let (form, ty) = self.names_format(flags, inner, names, env, span)?;
                self.valued(form, ty, mode, span)
            }
            Ast::Binary("->", inner, value) => self.giving(inner, value, env, mode, span),
            Ast::Binary("in", inner, range) => self.ranged(inner, range, env, mode, span),
            Ast::Binary("where", inner, condition) => {
                let inner = self.format(inner, env, mode.kept())?;
                if mode == Mode::Unit {
                    self.expect_plain(mode, span)?;
                }
                let (it, env) = self.bind_var(env, "it", span, self.ir[inner].ty);
                let condition = self.operand(condition, env, BOOL)?;
                Ok(self.add(Form::Where { inner, it, condition }, self.ir[inner].ty, span))
            }
            Ast::Int(_) | Ast::Float(_) | Ast::Text(_) | Ast::Bytes(_) | Ast::List(_) => {
                self.echo(id, env, mode)
            }
            Ast::Unary(..) | Ast::Binary(..) | Ast::Range { .. } | Ast::Extern => {
                self.echo(id, env, mode)
            }
        }
    }

    /// `inner -> value`
    pub(super) fn giving(
        &mut self,
        inner: AstId,
        value: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let (inner, value) = (self.format(inner, env, Mode::Unit)?, self.expr(value, env)?);
        self.valued(Form::Const { inner, value }, self.ir[value].ty, mode, span)
    }

    /// `term in range`
    fn ranged(
        &mut self,
        term: AstId,
        range: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let inner = self.format(term, env, mode.kept())?;
        let mut ty = self.ir[inner].ty;
        if !ty.may_be(NUMBER) || !matches!(self.ast(range), Ast::Range { .. }) {
            let it = self.new_var(Role::Bound, span, ty);
            let subject = self.computed(Expr::Var([it].into()), ty, self.span(term))?;
            let condition = self.contains(subject, range, env, span)?;
            return Ok(self.add(Form::Where { inner, it, condition }, ty, span));
        }
        let [lo, hi] = self.bounds(range, env, INT)?;
        if ty.kinds == INT {
            let bound = |bound: Option<ExprId>| self.ir.constant(bound?)?.as_int();
            let (least, most) = self.ir.types.int_range(ty).unwrap_or(ANY_INT);
            let range =
                (least.max(bound(lo).unwrap_or(least)), most.min(bound(hi).unwrap_or(most)));
            ty = self.ir.types.int(range).from(ty);
        }
        Ok(self.add(Form::Range { inner, lo, hi }, ty, span))
    }

    fn named_format(
        &mut self,
        id: AstId,
        callee: AstId,
        arguments: Option<&'s [Argument]>,
        env: Env,
        mode: Mode,
    ) -> Checked<FormatId> {
        let (span, all) = (self.span(id), arguments.unwrap_or_default());
        match self.meaning(callee, env, arguments.is_some() || self.names_a_format(id, env))? {
            Some(Meaning::Bound(Binding::Closure(closure))) if arguments.is_none() => {
                let Closure { term, env: own, .. } = self.known.closures[closure];
                self.format(term, Env { order: env.order.or(own.order), ..own }, mode)
            }
            Some(Meaning::Rule(_, rule, _)) if matches!(self.ast(rule.body), Ast::Extern) => {
                let message =
                    format!("expected a format, but `{}` is a function", self.text(rule.name));
                problem(span, message, "call it in `map`, `where`, `let` or a derived field")
            }
            Some(Meaning::Rule(module, rule, whole)) => {
                if module == env.module || self.text(rule.name) != "main" || mode == Mode::Layout {
                    return self.call((module, rule), all, env, mode, span);
                }
                let outer = core::mem::take(&mut self.needs);
                let call = self.call((module, rule), all, env, mode, span)?;
                let call = self.in_own_region(call, outer);
                Ok(if whole { self.text_file(module, call, span) } else { call })
            }
            Some(Meaning::Other(name)) if builtin::exists(name) => {
                self.builtin(name, all, env, mode, span)
            }
            Some(Meaning::Other(name)) if !matches!(name, "true" | "false" | "null") => {
                self.unknown(self.span(callee), env, true)
            }
            _ => self.echo(id, env, mode),
        }
    }
}
