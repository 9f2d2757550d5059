//! Lowering bit containers and their fields.

use super::block::{BLANK_ITEM, Open};
use super::builtin::{misused, number_name};
use super::scope::Env;
use super::types::{BOOL, INT, Type};
use super::{Lowered, Lowerer, Mode};
use crate::program::expr::Expr;
use crate::program::node::Node;
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::{Ast, AstId};
use crate::value::cell::Cell;
use crate::wire::int::Int;
use alloc::{format, vec::Vec};

/// A number that bit fields are being taken from.
#[derive(Clone, Copy)]
pub(super) struct Container {
    pub codec: Int,
    from_low: bool,
    pub used: u32,
}

impl Lowerer<'_> {
    pub(super) fn bits(&mut self, open: &mut Open, id: AstId) -> Checked<()> {
        let (span, Ast::Bits(arguments, statements)) = (self.span(id), self.ast(id)) else {
            return Ok(());
        };
        let words: Vec<&str> =
            arguments.iter().map(|argument| self.text(self.span(argument.value))).collect();
        let (&[name] | &[name, "lsb" | "msb"], None) = (&words[..], self.bits) else {
            return misused("bits", span);
        };
        let mut env = open.env;
        if let Some((order, sees)) = open
            .order
            .filter(|_| number_name(name).is_some_and(|(_, bits, big)| bits > 8 && big.is_none()))
        {
            let mut orders = Vec::new();
            self.with_order(order, sees, span, |lowerer, ordered| {
                orders.push(ordered.order);
                lowerer.unit(Node::Empty, Mode::Unit, span)
            })?;
            let [only] = orders[..] else {
                return problem(
                    span,
                    "the container's byte order depends on data",
                    "make it a field of its own, as in `flags: bits(…) { … }`",
                );
            };
            env.order = only;
        }
        let codec = Int { signed: false, ..self.codec(name, env, self.span(arguments[0].value))? };
        self.item(open, None, span, |lowerer, _, _| {
            Ok((lowerer.unit(Node::Container(codec), Mode::Unit, span)?, BLANK_ITEM))
        })?;
        self.bits = Some(Container { codec, from_low: words.get(1) == Some(&"lsb"), used: 0 });
        statements.iter().try_for_each(|statement| self.statement(open, statement))?;
        match self.bits.take().map_or(0, |bits| bits.used) {
            used if used == codec.bits() => Ok(()),
            used => problem(
                span,
                format!("the fields take {used} of the container's {} bits", codec.bits()),
                format!("add `pad({})`", codec.bits() - used),
            ),
        }
    }

    /// Within `bits`, a built-in form that takes bits. Any that takes bytes is an error.
    pub(super) fn bit_field(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Option<Lowered>> {
        let Some(Container { codec, from_low, used }) = self.bits else { return Ok(None) };
        let (count, signed) = match (name, terms, number_name(name)) {
            (_, [], Some((letter @ (b'u' | b'i'), count, None))) => (count, letter == b'i'),
            ("bool", [], _) => (1, false),
            ("pad", &[count], _) => (self.constant_within(count, env, 1, 64)? as u32, false),
            ("bool" | "map" | "skip" | "weight" | "fail" | "warn", ..) => return Ok(None),
            _ => {
                return problem(
                    span,
                    format!("`{name}` does not fit in a bit container"),
                    "bit fields are `bool`, `u1` to `u64`, `i1` to `i64` and `pad(bits)`",
                );
            }
        };
        let Some(below) = codec.bits().checked_sub(used + count) else {
            return problem(
                span,
                format!("the fields take more than the container's {} bits", codec.bits()),
                "use a wider container",
            );
        };
        self.bits = Some(Container { codec, from_low, used: used + count });
        let node = Node::Bits {
            container: codec,
            shift: if from_low { used } else { below } as u8,
            count: count as u8,
            signed,
        };
        match name {
            "bool" => self
                .node(node, span)
                .and_then(|inner| self.valued(Node::Bool(inner), Type::of(BOOL), mode, span)),
            "pad" => {
                let (inner, default) =
                    (self.node(node, span)?, self.add_expr(Expr::Const(Cell::count(0)), span)?);
                self.unit(Node::Skip { inner, default, named: false }, mode, span)
            }
            _ => self.valued(node, Type::of(INT), mode, span),
        }
        .map(Some)
    }
}
