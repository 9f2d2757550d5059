//! The built-in formats.

use super::Checker;
use super::scope::{Env, Meaning};
use super::sort::Sort;
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::modules::PRELUDE_RULES;
use crate::compile::syntax::{Argument, Ast, AstId};
use crate::program::Leaf;
use crate::program::sources::Span;
use crate::value::cell::Kind;
use alloc::{format, vec::Vec};

/// Each form apart from the fixed-width numbers, with how it is written.
const FORMS: &[(&str, &str)] = &[
    ("bool", "bool` or `bool(u32)"),
    ("varint", "varint"),
    ("zigzag", "zigzag"),
    ("vlq", "vlq"),
    ("decimal", "decimal` or `decimal(digits)"),
    ("hex", "hex`, `hex(digits)` or `hex(digits, lower)"),
    ("octal", "octal` or `octal(digits)"),
    ("float", "float"),
    ("number", "number"),
    ("bytes", "bytes` or `bytes(size)"),
    ("utf8", "utf8` or `utf8(size)"),
    ("ascii", "ascii` or `ascii(size)"),
    ("latin1", "latin1` or `latin1(size)"),
    ("windows1252", "windows1252` or `windows1252(size)"),
    ("utf16le", "utf16le` or `utf16le(size)"),
    ("utf16be", "utf16be` or `utf16be(size)"),
    ("char", "char` or `char(\"a-z\")"),
    ("chars", "chars(\"a-z\")` or `chars(\"a-z\", 1..)"),
    ("newline", "newline"),
    ("sized", "sized(size, format)"),
    ("prefixed", "prefixed(u16, format)"),
    ("padded", "padded(size, format)` or `padded(size, format, \" \")"),
    ("until", "until(b\"\\0\", format)"),
    ("within", "within(\"a-z\", format)"),
    ("cobs", "cobs(format)"),
    ("slip", "slip(format)"),
    ("many", "many(format, 1.., sep: \",\")"),
    ("counted", "counted(u8, format)"),
    ("optional", "optional(format)"),
    ("dict", "dict(many({ key: …, value: … }))` or `dict(list, sorted)"),
    ("concat", "concat(many(piece))"),
    ("tagged", "tagged({ tag: …, value: … })"),
    ("map", "map(format, forward, backward)"),
    ("weight", "weight(3, a) | b"),
    ("otherwise", "a | otherwise(b)"),
    ("endian", "endian(order, format)"),
    ("skip", "skip(format, default)"),
    ("pad", "pad(size)` or `pad(size, b\"\\xff\")"),
    ("align", "align(size)` or `align(size, b\"\\xff\")"),
    ("peek", "peek(format)"),
    ("not", "not(format)"),
    ("end", "end"),
    ("or_end", "or_end(format)"),
    ("fail", "fail(\"reason\")"),
    ("warn", "warn(\"reason\")"),
    ("bits", "bits(u8) { flag: bool, rest: u7 }"),
    ("enum", "enum(u8) { a = 1, b = 2 }"),
];

/// Likewise the forms that give way to a field of their name, so that adding one changes no description.
const FURTHER_FORMS: &[(&str, &str)] = &[
    ("sleb128", "sleb128"),
    ("bcd", "bcd(size)`, `bcd(size, signed)` or `bcd(size, unsigned)"),
    ("scaled", "scaled(i16be, 0.1)` or `scaled(i16be, 0.1, offset: -40)"),
    ("encoded", "encoded(\"cp037\")` or `encoded(\"cp037\", size)"),
    ("caseless", "caseless(\"text\")"),
    ("right", "right(size, format, \" \")"),
    ("via", "via(zlib, format)"),
    ("zlib", "zlib` or `via(zlib, format)"),
    ("deflate", "deflate` or `via(deflate, format)"),
    ("base64", "base64`, `base64(76)` for lines, or `via(base64, format)"),
    ("base64url", "base64url` or `via(base64url, format)"),
    ("bitstream", "bitstream(format)` or `bitstream(format, lsb)"),
    ("region", "region(format)` or `region(format, shift)"),
    ("at", "at(offset, format)`, `at(last, format)` or `at(offset, format, align: 4, order: 1)"),
    ("pointer", "pointer(u32, format)` or `pointer(u32, format, align: 4, order: 1)"),
    (
        "view",
        "name: view(offset, format, within: bytes)`, `name: view(offset, format)` or `name: view(expression)",
    ),
    ("anchor", "anchor(u32)"),
    ("uint", "uint(bits)"),
    ("sint", "sint(bits)"),
    ("exp_golomb", "exp_golomb"),
    ("signed_exp_golomb", "signed_exp_golomb"),
    ("unary", "unary` or `unary(0)"),
];

pub(super) fn names<'s>() -> impl Iterator<Item = &'s str> {
    const NUMBERS: &str = "u8 i8 u16 u24 u32 u64 i16 i32 i64 f32 f64 u16le u16be u32le u32be u64le u64be i16le i16be i32le i32be f32le f32be f64le f64be";
    FORMS
        .iter()
        .chain(FURTHER_FORMS)
        .map(|form| form.0)
        .chain(NUMBERS.split(' '))
        .chain(PRELUDE_RULES)
}

/// The letter, bits and byte order of a name such as `u16be`.
pub(super) fn number_name(name: &str) -> Option<(u8, u32, Option<bool>)> {
    let [letter @ (b'u' | b'i' | b'f'), b'1'..=b'9', ..] = *name.as_bytes() else { return None };
    let order = [("be", true), ("le", false)]
        .into_iter()
        .find_map(|(suffix, big)| Some((name.strip_suffix(suffix)?, big)));
    let bits = order.map_or(name, |(bare, _)| bare)[1..].parse().ok()?;
    (letter != b'f' || matches!(bits, 16 | 32 | 64)).then_some((
        letter,
        bits,
        order.map(|(_, big)| big),
    ))
}

pub(super) fn exists(name: &str) -> bool {
    is_basic(name) || FURTHER_FORMS.iter().any(|form| form.0 == name)
}

pub(super) fn is_basic(name: &str) -> bool {
    number_name(name).is_some() || FORMS.iter().any(|form| form.0 == name)
}

pub(super) fn sort(name: &str) -> Sort {
    match name {
        "skip" | "view" => Sort::Skip,
        "pad" | "align" | "peek" | "not" | "end" | "or_end" | "newline" | "warn" | "caseless" => {
            Sort::Unit
        }
        _ if exists(name) => Sort::Format,
        _ => Sort::Expression,
    }
}

pub(super) fn misused<T>(name: &str, span: Span) -> Checked<T> {
    let usage =
        FORMS.iter().chain(FURTHER_FORMS).find(|form| form.0 == name).map_or(name, |form| form.1);
    problem(span, format!("wrong arguments for `{name}`"), format!("write `{usage}`"))
}

impl<'s> Checker<'s> {
    pub(super) fn builtin(
        &mut self,
        name: &'s str,
        arguments: &'s [Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        match name {
            "many" => return self.many(arguments, env, mode, span),
            "scaled" => return self.scaled(arguments, env, mode, span),
            "region" | "at" | "pointer" | "view" | "anchor" => {
                return self.placed(name, arguments, env, mode, span);
            }
            _ => {}
        }
        if arguments.iter().any(|argument| argument.name.is_some()) {
            return misused(name, span);
        }
        let terms: Vec<AstId> = arguments.iter().map(|argument| argument.value).collect();
        if let Some(field) = self.bit_field(name, &terms, env, mode, span)? {
            Ok(field)
        } else if let Some(field) = self.stream_field(name, &terms, env, mode, span)? {
            Ok(field)
        } else if let Some((leaf, ty)) = self.leaf(name, &terms, env, span)? {
            self.valued(Form::Leaf(leaf), ty, mode, span)
        } else if let Some(form) = self.layout(name, &terms, env, span)? {
            self.unit(form, mode, span)
        } else if let Some(window) = self.windowed(name, &terms, env, mode, span)? {
            Ok(window)
        } else {
            self.combinator(name, &terms, env, mode, span)
        }
    }

    fn combinator(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let sorted = terms.last().is_some_and(|&last| self.word(last) == "sorted");
        let mut recast = |inner, wanted| {
            self.expect_plain(mode, span)?;
            self.format(inner, env, wanted)
        };
        match (name, terms) {
            ("concat", &[inner]) => recast(inner, Mode::Concat),
            ("tagged", &[inner]) => recast(inner, Mode::Tagged),
            ("dict", &[inner]) => recast(inner, Mode::Dict { sorted: false }),
            ("dict", &[inner, _]) if sorted => recast(inner, Mode::Dict { sorted }),
            ("bool", [] | [_]) => {
                let inner = match terms.first() {
                    Some(&inner) => self.format_of(inner, env, INT)?,
                    None => self.builtin("u8", &[], env, Mode::Value, span)?,
                };
                self.valued(Form::Bool(inner), Type::of(BOOL), mode, span)
            }
            ("counted", &[count, item]) => {
                let count = Count::Prefixed(self.format_of(count, env, INT)?);
                self.repeat(item, count, [None; 4], env, mode.kept(), span)
            }
            ("optional", &[inner]) => self.optional(inner, env, mode, span),
            ("skip", &[inner, default]) => self.skip(inner, default, env, mode, span),
            ("map", &[inner, forward, backward]) => {
                self.map(inner, [forward, backward], env, mode, span)
            }
            ("weight", &[_, inner]) | ("otherwise", &[inner]) => self.format(inner, env, mode),
            ("endian", &[order, inner]) => self.with_order(order, env, span, |this, order| {
                this.format(inner, Env { order, ..env }, mode)
            }),
            ("fail", &[reason]) => {
                let reason = self.reason(reason, env)?;
                Ok(self.add(Form::Leaf(Leaf::Fail(reason)), Type::NEVER, span))
            }
            _ => misused(name, span),
        }
    }

    fn map(
        &mut self,
        inner: AstId,
        [forward, backward]: [AstId; 2],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let inner = self.format(inner, env, Mode::Value)?;
        let stored = self.ir[inner].ty;
        let mut function = |term, from: Type| {
            let (it, env) = self.bind_var(env, "it", span, from);
            self.expr(term, env).map(|result| ((it, result), self.ir[result].ty))
        };
        let (forward, ty) = function(forward, stored)?;
        let (back, back_ty) = function(backward, ty)?;
        self.expect_like(back_ty, stored, 0, self.span(backward))?;
        self.valued(Form::Map { inner, forward, backward: back }, ty, mode, span)
    }

    /// The type of a `skip` that has a name is that of what later items see.
    fn skip(
        &mut self,
        term: AstId,
        value: AstId,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        let (default, named) = (self.operand(value, env, SCALAR)?, mode == Mode::Layout);
        let is_bytes = self.ir[default].ty.kinds & !STRING == 0;
        let inner = match if named { self.kept_peek(term, env)? } else { None } {
            Some(peek) => peek,
            None => self.format(
                term,
                env,
                if named || !is_bytes { Mode::Value } else { Mode::Discard },
            )?,
        };
        let (form, ty) = (Form::Skip { inner, default, named }, self.ir[inner].ty);
        if !is_bytes {
            self.expect_like(self.ir[default].ty, ty, 0, self.span(value))?;
        }
        if !named {
            return self.unit(form, mode, span);
        }
        let is_plain = ty.kinds & (CONTAINER | NULL) == 0;
        Ok(self.add(form, if is_plain { ty } else { Type::of(ty.kinds & SCALAR | STRING) }, span))
    }

    /// If a term is a `peek`, one that gives the value that it sees.
    pub(super) fn kept_peek(&mut self, term: AstId, env: Env) -> Checked<Option<FormatId>> {
        let [seen] = self.arguments_of("peek", term, env)? else { return Ok(None) };
        let inner = self.format(seen.value, env, Mode::Value)?;
        Ok(Some(self.add(
            Form::Peek { inner, not: false, keep: true },
            self.ir[inner].ty,
            self.span(term),
        )))
    }

    /// The arguments of a term if it is the built-in form `name`, and else none.
    pub(super) fn arguments_of(&self, name: &str, id: AstId, env: Env) -> Checked<&'s [Argument]> {
        let Ast::Call(callee, arguments) = self.ast(id) else { return Ok(&[]) };
        Ok(match self.meaning(*callee, env, true)? {
            Some(Meaning::Other(form)) if form == name => arguments,
            _ => &[],
        })
    }

    /// `x | "" -> null`. If `x` carries no value it is layout, which is not printed.
    fn optional(&mut self, inner: AstId, env: Env, mode: Mode, span: Span) -> Checked<FormatId> {
        let present = if self.gives_literal(inner, env, mode) {
            self.giving(inner, inner, env, mode, self.span(inner))?
        } else {
            self.format(inner, env, mode)?
        };
        let both = [present, self.unit(Form::Leaf(Leaf::Empty), mode, span)?];
        let inner = self.choice_of(both.map(Alternative::plain).into(), span);
        if mode != Mode::Unit {
            return Ok(inner);
        }
        let nothing = self.ir.constants.string(Kind::Bytes, b"");
        let default = self.constant_expr(nothing, span);
        self.unit(Form::Skip { inner, default, named: false }, mode, span)
    }
}
