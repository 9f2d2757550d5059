//! Checking bit containers and their fields.

use super::Checker;
use super::block::Open;
use super::builtin::{misused, number_name};
use super::scope::Env;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Ast, AstId};
use crate::program::Leaf;
use crate::program::sources::Span;
use crate::value::cell::Cell;
use crate::wire::int::{Int, bounds};
use alloc::{format, vec::Vec};

/// A number that bit fields are being taken from.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Container {
    pub width: u8,
    big: bool,
    from_low: bool,
    pub used: u32,
}

impl Checker<'_> {
    pub(super) fn bits(&mut self, open: &mut Open, id: AstId) -> Checked<()> {
        let (span, Ast::Bits(arguments, statements)) = (self.span(id), self.ast(id)) else {
            return Ok(());
        };
        self.expect_bytes(span)?;
        let words: Vec<&str> = arguments.iter().map(|argument| self.word(argument.value)).collect();
        let (&[name] | &[name, "lsb" | "msb"], None) = (&words[..], self.bits) else {
            return misused("bits", span);
        };
        let mut env = self.sees(open);
        let has_order = number_name(name).is_some_and(|(_, bits, big)| bits > 8 && big.is_none());
        if let Some((order, sees)) = open.order.filter(|_| has_order) {
            let order = self.byte_order(order, sees)?;
            let Some(order) = self.ir.constant(order) else {
                let help = "make it a field of its own, as in `flags: bits(…) { … }`";
                return problem(span, "the container's byte order depends on data", help);
            };
            env.order = Some((env.module, self.ir.constants.bytes(order) == b"big"));
        }
        let codec = Int { signed: false, ..self.codec(name, env, self.span(arguments[0].value))? };
        let container = self.unit(Form::Leaf(Leaf::Container(codec)), Mode::Unit, span)?;
        self.item(open, Role::Unit, container);
        let from_low = words.get(1) == Some(&"lsb");
        self.bits = Some(Container { width: codec.width, big: codec.big, from_low, used: 0 });
        statements.iter().try_for_each(|statement| self.statement(open, statement))?;
        let (used, all) = (self.bits.take().map_or(0, |bits| bits.used), codec.bits());
        if used == all {
            return Ok(());
        }
        let message = format!("the fields take {used} of the container's {all} bits");
        problem(span, message, format!("add `pad({})`", all - used))
    }

    /// Within `bits`, a built-in form that takes bits. Any that takes bytes is an error.
    pub(super) fn bit_field(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Option<FormatId>> {
        let Some(bits @ Container { width, big, from_low, used }) = self.bits else {
            return Ok(None);
        };
        let (count, signed) = match (name, terms, number_name(name)) {
            (_, [], Some((letter @ (b'u' | b'i'), count @ ..=64, None))) => (count, letter == b'i'),
            ("bool", [], _) => (1, false),
            ("pad", &[count], _) => (self.constant_within(count, env, 1, 64)? as u32, false),
            ("bool" | "map" | "skip" | "weight" | "fail" | "warn", ..) => return Ok(None),
            _ => {
                let help = "bit fields are `bool`, `u1` to `u64`, `i1` to `i64` and `pad(bits)`";
                return problem(span, format!("`{name}` does not fit in a bit container"), help);
            }
        };
        let container = Int { width, big, signed: false };
        let Some(below) = container.bits().checked_sub(used + count) else {
            let message =
                format!("the fields take more than the container's {} bits", container.bits());
            return problem(span, message, "use a wider container");
        };
        self.bits = Some(Container { used: used + count, ..bits });
        let shift = if from_low { used } else { below } as u8;
        let ty = self.ir.types.int(bounds(count, signed));
        let inner = self.add(
            Form::Leaf(Leaf::Bits { container, shift, count: count as u8, signed }),
            ty,
            span,
        );
        let field = match name {
            "bool" => self.valued(Form::Bool(inner), Type::of(BOOL), mode, span),
            "pad" => {
                let default = self.constant_expr(Cell::count(0), span);
                self.unit(Form::Skip { inner, default, named: false }, mode, span)
            }
            _ => self.expect_plain(mode, span).map(|()| inner),
        };
        field.map(Some)
    }
}
