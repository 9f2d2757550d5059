//! Checking that a value can be of the kinds that its place takes.

use super::Checker;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::program::sources::Span;
use crate::value::preview::enumerate;
use alloc::{format, string::String};

fn words(kinds: Kinds) -> String {
    const NAMES: [(Kinds, &str); 9] = [
        (BOOL, "a boolean"),
        (INT, "an integer"),
        (FLOAT, "a float"),
        (TEXT, "text"),
        (BYTES, "bytes"),
        (LIST, "a list"),
        (RECORD, "a record"),
        (TAGGED, "a tagged value"),
        (NULL, "null"),
    ];
    let names = NAMES.iter().filter(|(kind, _)| kinds & kind != 0);
    enumerate(names.map(|(_, name)| String::from(*name)), "or")
}

fn mismatch(found: Kinds, wanted: Kinds, span: Span) -> Checked<()> {
    let help = match (found, wanted) {
        (_, BOOL) => "compare it, as in `x != 0`",
        (TEXT | BYTES | LIST, INT) => {
            "`len(x)` counts its items or characters, and `sizeof(x)` a field's bytes"
        }
        (TEXT, BYTES) | (BYTES, TEXT) => "text is written `\"…\"` and bytes `b\"…\"`",
        (FLOAT, INT) => "`round(x)` gives the nearest integer",
        (BOOL, INT) => "write `if x then 1 else 0`",
        _ => "change this, or the format that gives it",
    };
    let message = format!("mismatched types: expected {}, found {}", words(wanted), words(found));
    problem(span, message, help)
}

impl Checker<'_> {
    /// Checks that a value of the type `found` can be of one of the `kinds`.
    pub(super) fn expect(&mut self, found: Type, kinds: Kinds, span: Span) -> Checked<()> {
        if found.may_be(kinds) {
            return Ok(());
        }
        self.reject(found, |_| mismatch(found.kinds, kinds, span))
    }

    /// Checks that it could equal a value of the type `other`, or be of the kinds `also`.
    pub(super) fn expect_like(
        &mut self,
        found: Type,
        other: Type,
        also: Kinds,
        span: Span,
    ) -> Checked<()> {
        self.expect(
            found.from(other),
            if other.kinds == 0 { ANY } else { other.kinds | also },
            span,
        )
    }

    /// An error that follows from the type `cause`. If that came from an argument it is only a
    /// doubt: `if has(r, "x") then u8[r.x]` is right for a rule that gets records of several types.
    pub(super) fn reject(
        &mut self,
        cause: Type,
        error: impl FnOnce(&Self) -> Checked<()>,
    ) -> Checked<()> {
        if !cause.passed {
            return error(self);
        }
        if self.doubts.last().is_none_or(|last| last.0 != self.instance) {
            let doubt = error(self).err().map(|problem| (self.instance, problem));
            self.doubts.extend(doubt);
        }
        Ok(())
    }

    /// A doubt is an error in a rule of the root file that gets no other arguments.
    pub(super) fn resolve_doubts(&mut self) -> Checked<()> {
        let is_alone = |id: InstanceId| {
            let usage = self.known.rules[&self.known.progress[id.index()].rule];
            self.ir[id].params.is_empty() && !self.ir[id].nested
                || usage.calls == 1 && self.ir[id].name.file == 0
        };
        let certain = self.doubts.iter().position(|&(instance, _)| {
            core::iter::successors(instance, |&id| self.ir[id].callers[0]).all(is_alone)
        });
        certain.map_or(Ok(()), |index| Err(self.doubts.swap_remove(index).1))
    }
}
