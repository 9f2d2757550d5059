//! Checking bit streams, within which sizes count bits.

use super::Checker;
use super::builtin::number_name;
use super::scope::Env;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::AstId;
use crate::program::Leaf;
use crate::program::sources::Span;
use crate::value::cell::Cell;
use crate::wire::{bits::BitCode, int::bounds};
use alloc::format;

/// The forms that are found in a bit stream alone.
const LEAVES: [&str; 5] = ["uint", "sint", "exp_golomb", "signed_exp_golomb", "unary"];
/// Those that mean the same of bits as of bytes.
const NEUTRAL: &str = "bool sized prefixed via counted optional dict concat tagged map scaled weight otherwise endian skip pad align peek not end or_end fail warn";

impl Checker<'_> {
    /// A format that lies in a bit stream of the given order, or else in bytes.
    pub(super) fn format_in(
        &mut self,
        stream: Option<bool>,
        id: AstId,
        env: Env,
        mode: Mode,
    ) -> Checked<FormatId> {
        let outer = core::mem::replace(&mut self.stream, stream);
        let format = self.format(id, env, mode);
        self.stream = outer;
        format
    }

    /// Checks that a format that is made of bytes may stand here.
    pub(super) fn expect_bytes(&self, span: Span) -> Checked<()> {
        let help = "its fields are `bool`, `u1` to `u64`, `i1` to `i64`, `uint(n)`, `exp_golomb` and so on; `via(u8[n], format)` reads bytes from it";
        self.stream.map_or(Ok(()), |_| problem(span, "this does not fit in a bit stream", help))
    }

    /// A built-in form that takes bits from a stream. There, any that takes bytes is an error.
    pub(super) fn stream_field(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Option<FormatId>> {
        let Some(lsb) = self.stream else {
            if !LEAVES.contains(&name) {
                return Ok(None);
            }
            let help = "put it within `bitstream(…)`; in bytes, an integer is `u8`, `i32be`, `varint` and so on";
            return problem(span, format!("`{name}` is a field of a bit stream"), help);
        };
        let mut run = |count: u32, signed| {
            let width = self.constant_expr(Cell::count(count as usize), span);
            (Form::BitRun { width, signed, lsb }, bounds(count, signed))
        };
        let code = |code: BitCode| (Form::Leaf(Leaf::BitCode(code)), code.bounds());
        let (form, range) = match (name, terms, number_name(name)) {
            (_, [], Some((letter @ (b'u' | b'i'), count @ ..=64, None))) => {
                run(count, letter == b'i')
            }
            ("bool", [], _) => run(1, false),
            ("uint" | "sint", &[term], _) => {
                let (width, signed) = (self.size(term, env)?, name == "sint");
                let most = self
                    .ir
                    .constant(width)
                    .map_or(Ok(64), |_| self.constant_within(term, env, 0, 64))?;
                (
                    Form::BitRun { width, signed, lsb },
                    if most == 0 { (0, 0) } else { bounds(most as u32, signed) },
                )
            }
            ("exp_golomb", [], _) => code(BitCode::ExpGolomb),
            ("signed_exp_golomb", [], _) => code(BitCode::SignedExpGolomb),
            ("unary", [], _) => code(BitCode::Unary(1)),
            ("unary", &[bit], _) => {
                code(BitCode::Unary(self.constant_within(bit, env, 0, 1)? as u8))
            }
            _ if LEAVES.contains(&name) || NEUTRAL.split(' ').any(|known| known == name) => {
                return Ok(None);
            }
            _ => return self.expect_bytes(span).map(|()| None),
        };
        let ty = self.ir.types.int(range);
        let number = self.valued(form, ty, mode, span)?;
        Ok(Some(if name == "bool" {
            self.add(Form::Bool(number), Type::of(BOOL), span)
        } else {
            number
        }))
    }
}
