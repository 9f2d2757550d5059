//! Checking the forms that decode what another has read: `via` and `scaled`.

use super::Checker;
use super::builtin::misused;
use super::scope::Env;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, AstId};
use crate::program::sources::Span;
use crate::value::cell::{Cell, Kind};
use alloc::{format, string::ToString};

/// A number as the digits that it is written with, and how many of them follow the point.
fn decimal(number: Cell) -> Option<(i128, u32)> {
    if let Some(int) = number.as_int() {
        return Some((int, 0));
    }
    let text = number.as_float()?.to_string();
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    Some((format!("{whole}{fraction}").parse().ok()?, fraction.len() as u32))
}

impl Checker<'_> {
    /// `via(source, inner)`
    pub(super) fn via(
        &mut self,
        term: AstId,
        inner: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let source = self.format_of(term, env, STRING | LIST)?;
        let ty = self.ir[source].ty;
        let takes = match ty.kinds {
            kinds if kinds & BYTES != 0 || kinds == 0 => Kind::Bytes,
            kinds if kinds & TEXT != 0 => Kind::Text,
            _ => Kind::List,
        };
        if takes == Kind::List && self.ir.types.part(ty, None).is_some_and(|item| !item.may_be(INT))
        {
            let help = "join pieces of bytes with `concat(many(piece))`";
            return problem(
                self.span(term),
                "the source of a `via` gives bytes, text or a list of integers",
                help,
            );
        }
        let inner = self.format_in(None, inner, env, mode)?;
        Ok(self.window(Window::Via { source, takes }, inner, span))
    }

    /// `scaled(inner, step, offset: offset)`
    pub(super) fn scaled(
        &mut self,
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let names: alloc::vec::Vec<_> =
            arguments.iter().map(|argument| argument.name.map(|name| self.text(name))).collect();
        if !matches!(names[..], [None, None] | [None, None, Some("offset")]) {
            return misused("scaled", span);
        }
        let inner = self.format_of(arguments[0].value, env, INT)?;
        let step = self.constant_of(arguments[1].value, env, NUMBER)?;
        let offset = arguments
            .get(2)
            .map_or(Ok(Cell::count(0)), |offset| self.constant_of(offset.value, env, NUMBER))?;
        let scale = decimal(step).zip(decimal(offset)).and_then(|(step, offset)| {
            let decimals = step.1.max(offset.1);
            let units = |(digits, own): (i128, u32)| {
                if digits == 0 {
                    Cell::int(0)
                } else {
                    Cell::int(digits.checked_mul(10i128.checked_pow(decimals - own)?)?)
                }
            };
            Some((
                [units(step)?, units(offset)?],
                u8::try_from(decimals).ok().filter(|_| step.0 != 0)?,
            ))
        });
        let Some((units, decimals)) = scale else {
            let message =
                "the step must not be zero, and with the offset must span at most 19 digits";
            return problem(span, message, "round them, or convert with `map`");
        };
        let [step, offset] = units.map(|units| self.constant_expr(units, span));
        self.valued(Form::Scaled { inner, step, offset, decimals }, Type::of(FLOAT), mode, span)
    }
}
