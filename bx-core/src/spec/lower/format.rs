//! Lowering a term as a format.

use super::expr::Operand;
use super::scope::{Binding, Closure, Env, Meaning};
use super::types::{self, BOOL, NULL, NUMBER, STRING, Type, expect};
use super::{Lowered, Lowerer, Mode};
use crate::program::expr::Expr;
use crate::program::node::{NONE, Node, NodeId};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::{Argument, Ast, AstId};
use crate::value::cell::{Cell, Kind};
use alloc::{format, vec::Vec};

impl Mode {
    /// The mode of a part whose value is used.
    pub(super) fn kept(self) -> Self {
        if self == Self::Discard { Self::Value } else { self }
    }
}

impl<'s> Lowerer<'s> {
    /// Checks that a format that gives a plain value may stand here.
    pub(super) fn expect_plain(&self, mode: Mode, span: Span) -> Checked<()> {
        let (wanted, help) = match mode {
            Mode::Value | Mode::Discard => return Ok(()),
            Mode::Unit => {
                let text = self.modules.sources.excerpt(span);
                let help = format!(
                    "name it, as in `name: {text}`, or make it layout with `skip({text}, default)`"
                );
                return problem(
                    span,
                    "this gives a value, but it is in a place that carries none",
                    help,
                );
            }
            Mode::Dict => ("`dict` takes a repetition", "write `dict(many({ key: …, value: … }))`"),
            Mode::Pair => ("an entry of a `dict` is a block", "write `{ key: …, value: … }`"),
            Mode::Tagged => ("`tagged` takes a block", "write `tagged({ tag: …, value: … })`"),
            Mode::Concat => ("`concat` takes a repetition", "write `concat(many(piece))`"),
        };
        problem(span, format!("mismatched types: {wanted}"), help)
    }

    /// A node that carries a plain value.
    pub(super) fn valued(
        &mut self,
        node: Node,
        ty: Type,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        self.expect_plain(mode, span)?;
        Ok(Lowered::new(self.node(node, span)?, ty))
    }

    /// A node that carries no value, or null where one is needed.
    pub(super) fn unit(&mut self, node: Node, mode: Mode, span: Span) -> Checked<Lowered> {
        let inner = self.node(node, span)?;
        self.unit_node(inner, mode, span)
    }

    fn unit_node(&mut self, inner: NodeId, mode: Mode, span: Span) -> Checked<Lowered> {
        if matches!(mode, Mode::Unit | Mode::Discard) {
            return Ok(Lowered::new(inner, Type::of(NULL)));
        }
        let value = self.add_expr(Expr::Const(Cell::NULL), span)?;
        self.valued(Node::Const { inner, value }, Type::of(NULL), mode, span)
    }

    /// Whether `"\n"` stands for any line end in this file.
    pub(super) fn is_text_file(&self, env: Env) -> bool {
        self.modules.modules[usize::from(env.module)].legacy.is_some()
    }

    pub(super) fn newline(&mut self, crlf: bool, span: Span) -> Checked<Node> {
        self.node(Node::Newline { crlf }, span).map(Node::OrEnd)
    }

    fn literal(&mut self, constant: Cell, env: Env, mode: Mode, span: Span) -> Checked<Lowered> {
        let bytes = self.bytes_of(constant).to_vec();
        if constant.kind == Kind::Bytes || !self.is_text_file(env) || !bytes.contains(&b'\n') {
            let text = self.pool(&bytes, span)?;
            return self.unit(Node::Literal(text), mode, span);
        }
        let mut parts = Vec::new();
        for line in bytes.split_inclusive(|&byte| byte == b'\n') {
            let text = line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line);
            if !text.is_empty() {
                parts.push(Node::Literal(self.pool(text, span)?));
            }
            if text.len() < line.len() {
                parts.push(self.newline(line.len() - text.len() == 2, span)?);
            }
        }
        let whole = if let [only] = parts[..] { only } else { self.sequence(parts, span)? };
        self.unit(whole, mode, span)
    }

    /// A value in the place of a format, which matches its text or bytes.
    fn echo(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<Lowered> {
        let (value, span) = (self.expr(id, env)?, self.span(id));
        if !value.ty.may_be(STRING) {
            let help = "to require a number, give it a format, as in `u8 = 4`; to give a constant, write `\"\" -> 4`";
            return problem(span, "expected a format, found an expression", help);
        }
        match value.constant {
            Some(constant) => self.literal(constant, env, mode, span),
            None => self.emit(value, id).and_then(|expr| self.unit(Node::Echo(expr), mode, span)),
        }
    }

    pub(super) fn format_term(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<Lowered> {
        let span = self.span(id);
        match self.ast(id) {
            Ast::Text(_) | Ast::Bytes(_) | Ast::Index(..) | Ast::Bits(..)
                if self.bits.is_some() =>
            {
                problem(
                    span,
                    "this does not fit in a bit container",
                    "a constant bit field is written as `u4 = 4`",
                )
            }
            Ast::Name | Ast::Member(..) => self.named_format(id, id, None, env, mode),
            Ast::Call(callee, arguments) => {
                self.named_format(id, *callee, Some(arguments), env, mode)
            }
            Ast::Parens(inner) => self.format(*inner, env, mode),
            Ast::Block(statements) => self.block(statements, env, mode, span),
            Ast::Bits(..) => self.bits_alone(id, env, mode),
            Ast::Index(item, count) => self.array(*item, *count, env, mode, span),
            Ast::Alternatives(alternatives) => self.choice(alternatives, env, mode, span),
            Ast::If(condition, yes, no) => self.conditional(*condition, *yes, *no, env, mode, span),
            Ast::Match(subject, arms) => self.match_format(*subject, arms, env, mode, span),
            Ast::Names { flags, inner, names } => {
                self.names_format(*flags, inner, names, env, mode, span)
            }
            Ast::Binary("->", inner, value) => {
                let inner = self.format(*inner, env.part(), Mode::Unit)?.node;
                let (value, ty) = self.result(*value, env.part())?;
                self.valued(Node::Const { inner, value }, ty, mode, span)
            }
            Ast::Binary("in", inner, range) => {
                let lowered = self.format(*inner, env.part(), mode.kept())?;
                expect(lowered.ty, NUMBER, self.span(*inner))?;
                let [lo, hi] = self.bounds(*range, env.part())?;
                let mut emit = |bound: Option<Operand>| {
                    bound.map_or(Ok(NONE), |bound| self.emit(bound, *range))
                };
                let node = Node::Range { inner: lowered.node, lo: emit(lo)?, hi: emit(hi)? };
                self.note_float(lowered.ty, span);
                Ok(Lowered { node: self.node(node, span)?, ..lowered })
            }
            Ast::Binary("where", inner, condition) => {
                let lowered = self.format(*inner, env, mode.kept())?;
                if mode == Mode::Unit {
                    self.expect_plain(mode, span)?;
                }
                let (it, env) = self.bind_var(env.part(), "it", span, lowered.ty)?;
                let condition = self.typed(*condition, env, BOOL)?;
                Ok(Lowered {
                    node: self.node(Node::Where { inner: lowered.node, it, condition }, span)?,
                    ..lowered
                })
            }
            _ => self.echo(id, env, mode),
        }
    }

    /// A float may be rounded when it is printed, so a check on it proves nothing.
    fn note_float(&mut self, ty: Type, span: Span) {
        if ty.kinds & types::FLOAT != 0 {
            let var = self.new_var("", span, ty);
            self.reads.push(super::scope::Dependency::Value(var, NONE));
        }
    }

    fn named_format(
        &mut self,
        id: AstId,
        callee: AstId,
        arguments: Option<&'s [Argument]>,
        env: Env,
        mode: Mode,
    ) -> Checked<Lowered> {
        let span = self.span(id);
        match (self.meaning(callee, env, true)?, arguments) {
            (Some(Meaning::Bound(Binding::Closure(closure))), None) => {
                let Closure { term, env: own, .. } = self.closures[closure];
                self.format(
                    term,
                    Env { order: env.order.or(own.order), inline: env.inline, ..own },
                    mode,
                )
            }
            (Some(Meaning::Rule(module, rule, whole)), _) => {
                let lowered =
                    self.call(module, rule, arguments.unwrap_or_default(), env, mode, span)?;
                if whole { self.text_file(module, lowered, span) } else { Ok(lowered) }
            }
            (Some(Meaning::Other(name)), _) if super::builtin::exists(name) => {
                self.builtin(name, arguments, env, mode, span)
            }
            (Some(Meaning::Other(name)), _) if !matches!(name, "true" | "false" | "null") => {
                self.unknown(self.span(callee), env, true)
            }
            _ => self.echo(id, env, mode),
        }
    }
}
