//! The built-in formats.

use super::call::Sort;
use super::scope::{Env, Meaning};
use super::types::{BOOL, BYTES, CHAR, FLOAT, INT, NUMBER, SCALAR, STRING, TEXT, Type, expect};
use super::{Lowered, Lowerer, Mode};
use crate::program::expr::Expr;
use crate::program::node::{Count, Node, Rows, Window};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::{Argument, Ast, AstId};
use crate::value::cell::Cell;
use crate::wire::{digits::Digits, frame::Framing, int::Int, text::Encoding, varint::Varint};
use alloc::{format, string::String, vec::Vec};

/// Each form apart from the fixed-width numbers, with how it is written.
const FORMS: [(&str, &str); 47] = [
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
    ("dict", "dict(many({ key: …, value: … }))"),
    ("concat", "concat(many(piece))"),
    ("tagged", "tagged({ tag: …, value: … })"),
    ("map", "map(format, forward, backward)"),
    ("weight", "weight(3, a) | b"),
    ("otherwise", "a | otherwise(b)"),
    ("endian", "endian(order, format)"),
    ("skip", "skip(format, default)"),
    ("pad", "pad(size)"),
    ("align", "align(size)"),
    ("peek", "peek(format)"),
    ("not", "not(format)"),
    ("end", "end"),
    ("or_end", "or_end(format)"),
    ("fail", "fail(\"reason\")"),
    ("warn", "warn(\"reason\")"),
    ("bits", "bits(u8) { flag: bool, rest: u7 }"),
    ("enum", "enum(u8) { a = 1, b = 2 }"),
];

pub(super) fn names<'s>() -> impl Iterator<Item = &'s str> {
    const NUMBERS: &str = "u8 i8 u16 u24 u32 u64 i16 i32 i64 f32 f64 u16le u16be u32le u32be u64le u64be i16le i16be i32le i32be f32le f32be f64le f64be";
    FORMS
        .iter()
        .map(|form| form.0)
        .chain(NUMBERS.split(' '))
        .chain(crate::spec::modules::PRELUDE_RULES)
}

/// The letter, bits and byte order of a name such as `u16be`.
pub(super) fn number_name(name: &str) -> Option<(u8, u32, Option<bool>)> {
    let [letter @ (b'u' | b'i' | b'f'), b'1'..=b'9', ..] = *name.as_bytes() else { return None };
    let order = [("be", true), ("le", false)]
        .into_iter()
        .find_map(|(suffix, big)| Some((name.strip_suffix(suffix)?, big)));
    let bits = order.map_or(name, |(bare, _)| bare)[1..].parse().ok().filter(|&bits| bits <= 64)?;
    (letter != b'f' || matches!(bits, 16 | 32 | 64)).then_some((
        letter,
        bits,
        order.map(|(_, big)| big),
    ))
}

pub(super) fn exists(name: &str) -> bool {
    number_name(name).is_some() || FORMS.iter().any(|form| form.0 == name)
}

pub(super) fn sort(name: &str) -> Sort {
    match name {
        "skip" => Sort::Skip,
        "pad" | "align" | "peek" | "not" | "end" | "or_end" | "newline" | "warn" => Sort::Unit,
        _ if exists(name) => Sort::Format,
        _ => Sort::Expression,
    }
}

pub(super) fn misused<T>(name: &str, span: Span) -> Checked<T> {
    let usage = FORMS.iter().find(|form| form.0 == name).map_or(name, |form| form.1);
    problem(span, format!("wrong arguments for `{name}`"), format!("write `{usage}`"))
}

impl<'s> Lowerer<'s> {
    /// The codec of a number of whole bytes, such as `u16`.
    pub(super) fn codec(&self, name: &str, env: Env, span: Span) -> Checked<Int> {
        let Some((letter, bits, big)) = number_name(name).filter(|(_, bits, _)| bits % 8 == 0)
        else {
            return problem(
                span,
                format!("`{name}` is not a number of whole bytes"),
                "bit fields go in a container, as in `bits(u8) { a: u3, b: u5 }`",
            );
        };
        let chosen = env.order.filter(|&(module, _)| module == env.module).map(|(_, big)| big);
        match big
            .or(chosen)
            .or(self.modules.modules[usize::from(env.module)].big)
            .or((bits == 8).then_some(true))
        {
            Some(big) => Ok(Int { width: (bits / 8) as u8, signed: letter == b'i', big }),
            None => problem(
                span,
                format!("`{name}` has no byte order"),
                format!(
                    "write `{name}le` or `{name}be`, or add the line `endian little` or `endian big`"
                ),
            ),
        }
    }

    pub(super) fn constant_string(&mut self, id: AstId, env: Env) -> Checked<Cell> {
        let constant = self.constant(id, env)?;
        expect(Type::of_constant(constant), STRING, self.span(id)).map(|()| constant)
    }

    fn class_argument(&mut self, id: AstId, env: Env) -> Checked<u16> {
        let pattern = self.constant(id, env)?;
        expect(Type::of_constant(pattern), TEXT, self.span(id))?;
        let pattern = String::from_utf8_lossy(self.bytes_of(pattern)).into_owned();
        self.class(&pattern, self.is_text_file(env), self.span(id))
    }

    /// A format whose value is a size or count.
    pub(super) fn length(&mut self, id: AstId, env: Env) -> Checked<u16> {
        let length = self.format(id, env.part(), Mode::Value)?;
        expect(length.ty, INT, self.span(id)).map(|()| length.node)
    }

    /// The bytes of a code unit of the text that a node reads.
    fn unit_of(&self, inner: &Lowered) -> u8 {
        let tables = self.out.view();
        let mut nodes = core::iter::successors(Some(inner.node), |&id| {
            tables.carrier(id).filter(|_| !matches!(tables.node(id), Node::Call { .. }))
        });
        nodes
            .find_map(|id| {
                if let Node::Text(encoding) = tables.node(id) {
                    Some(encoding.unit() as u8)
                } else {
                    None
                }
            })
            .unwrap_or(1)
    }

    fn window(&mut self, window: Window, inner: Lowered, span: Span) -> Checked<Lowered> {
        let node = self.node(Node::Window { window, inner: inner.node }, span)?;
        Ok(Lowered {
            node,
            block: inner.block.filter(|_| !matches!(window, Window::Framed(_))),
            ..inner
        })
    }

    pub(super) fn builtin(
        &mut self,
        name: &'s str,
        arguments: Option<&'s [Argument]>,
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        let arguments = arguments.unwrap_or_default();
        if name == "many" {
            return self.many(arguments, env.part(), mode, span);
        }
        if arguments.iter().any(|argument| argument.name.is_some()) {
            return misused(name, span);
        }
        let terms: Vec<AstId> = arguments.iter().map(|argument| argument.value).collect();
        if let Some(field) = self.bit_field(name, &terms, env, mode, span)? {
            return Ok(field);
        }
        if let Some((node, kinds)) = self.leaf(name, &terms, env.part(), span)? {
            return self.valued(node, Type::of(kinds), mode, span);
        }
        if let Some(node) = self.layout(name, &terms, env.part(), span)? {
            return self.unit(node, mode, span);
        }
        let window = match (name, &terms[..]) {
            ("sized", &[size, _]) => Window::Sized(self.size(size, env.part())?),
            ("prefixed", &[length, _]) => Window::Prefixed(self.length(length, env)?),
            ("padded", &[size, _]) => {
                Window::Padded { size: self.size(size, env.part())?, unit: 1, fill: 0 }
            }
            ("padded", &[size, _, fill]) => {
                let constant = self.constant_string(fill, env)?;
                let &[fill @ 1..=255] = self.bytes_of(constant) else {
                    return problem(
                        self.span(fill),
                        "the padding is one byte other than NUL",
                        "for NULs, write `padded(size, format)`",
                    );
                };
                Window::Padded { size: self.size(size, env.part())?, unit: 1, fill }
            }
            ("within", &[class, _]) => Window::Within(self.class_argument(class, env)?),
            ("cobs", [_]) => Window::Framed(Framing::Cobs),
            ("slip", [_]) => Window::Framed(Framing::Slip),
            ("until", &[terminator, _]) => {
                let constant = self.constant_string(terminator, env)?;
                if self.is_text_file(env)
                    && matches!(
                        (self.ast(terminator), self.bytes_of(constant)),
                        (Ast::Text(_), b"\n")
                    )
                {
                    let prelude = self.modules.prelude;
                    return self.call(
                        prelude,
                        &self.modules.modules[usize::from(prelude)].rules["line"],
                        &arguments[1..],
                        env,
                        mode,
                        span,
                    );
                }
                if constant.b == 0 {
                    return problem(
                        self.span(terminator),
                        "the terminator is empty",
                        "a format with no terminator takes the rest of its window",
                    );
                }
                Window::Until {
                    terminator: Rows { start: constant.a as u16, len: constant.b as u16 },
                    unit: 1,
                }
            }
            _ => return self.combinator(name, &terms, env, mode, span),
        };
        let outer = core::mem::replace(&mut self.window_start, self.clock);
        let content = if matches!(window, Window::Framed(_)) { terms[0] } else { terms[1] };
        let inner = self.format(content, env, mode)?;
        self.window_start = outer;
        let window = match window {
            Window::Padded { size, fill: 0, .. } => {
                Window::Padded { size, unit: self.unit_of(&inner), fill: 0 }
            }
            Window::Until { terminator, .. } => {
                Window::Until { terminator, unit: self.unit_of(&inner) }
            }
            other => other,
        };
        self.window(window, inner, span)
    }

    /// A form that gives a scalar, and its kinds.
    fn leaf(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<Option<(Node, u16)>> {
        let text = Encoding::from_name(name).map(|encoding| (Node::Text(encoding), TEXT));
        let string = text.or((name == "bytes").then_some((Node::Bytes, BYTES)));
        let radix = [("decimal", 10), ("hex", 16), ("octal", 8)]
            .into_iter()
            .find(|known| known.0 == name)
            .map(|known| known.1);
        Ok(Some(match (name, terms, string, radix) {
            (_, [], Some(string), _) => string,
            (_, &[size], Some((inner, kinds)), _) => (
                Node::Window {
                    window: Window::Sized(self.size(size, env)?),
                    inner: self.node(inner, span)?,
                },
                kinds,
            ),
            (.., Some(radix)) => {
                let lower = terms
                    .last()
                    .is_some_and(|&last| radix == 16 && self.text(self.span(last)) == "lower");
                let count = match terms[..terms.len() - usize::from(lower)] {
                    [] => 0,
                    [count] => self.constant_within(count, env, 1, 64)? as u8,
                    _ => return misused(name, span),
                };
                (
                    Node::Digits(Digits { radix, count, signed: radix == 10 && count == 0, lower }),
                    INT,
                )
            }
            ("varint", [], ..) => (Node::Varint(Varint::Leb128), INT),
            ("zigzag", [], ..) => (Node::Varint(Varint::Zigzag), INT),
            ("vlq", [], ..) => (Node::Varint(Varint::Vlq), INT),
            ("float", [], ..) => (Node::FloatText { integers: false }, FLOAT),
            ("number", [], ..) => (Node::FloatText { integers: true }, NUMBER),
            ("bool", [], ..) => {
                (Node::Bool(self.node(Node::Int(self.codec("u8", env, span)?), span)?), BOOL)
            }
            ("bool", &[inner], ..) => (Node::Bool(self.length(inner, env)?), BOOL),
            ("char", [], ..) => (
                Node::Chars { class: self.class_of(&[(0, u32::MAX)], span)?, min: 1, max: 1 },
                CHAR,
            ),
            ("char", &[class], ..) => {
                (Node::Chars { class: self.class_argument(class, env)?, min: 1, max: 1 }, CHAR)
            }
            ("chars", &[class] | &[class, _], ..) => {
                let (min, max) = terms
                    .get(1)
                    .map_or(Ok((0, u32::MAX)), |&count| self.constant_counts(count, env))?;
                (Node::Chars { class: self.class_argument(class, env)?, min, max }, TEXT)
            }
            (_, [], ..) if number_name(name).is_some() => {
                let codec = self.codec(name, env, span)?;
                if name.starts_with('f') {
                    (Node::Float(codec), FLOAT)
                } else {
                    (Node::Int(codec), INT)
                }
            }
            _ => return Ok(None),
        }))
    }

    /// A form that carries no value.
    fn layout(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<Option<Node>> {
        Ok(Some(match (name, terms) {
            ("newline", []) => self.newline(false, span)?,
            ("end", []) => Node::End,
            ("warn", &[reason]) => {
                let reason = self.constant_string(reason, env)?;
                Node::Warn(Rows { start: reason.a as u16, len: reason.b as u16 })
            }
            ("pad" | "align", &[size]) => {
                Node::Pad { size: self.size(size, env)?, align: name == "align" }
            }
            ("peek" | "not", &[inner]) => Node::Peek {
                inner: self.format(inner, env, Mode::Discard)?.node,
                not: name == "not",
                keep: false,
            },
            ("or_end", &[inner]) => Node::OrEnd(self.format(inner, env, Mode::Unit)?.node),
            ("skip", &[inner, default]) => self.skip(inner, default, env, false)?.0,
            _ => return Ok(None),
        }))
    }

    /// A `skip`, and the type of what later fields see if it is `named`.
    pub(super) fn skip(
        &mut self,
        inner: AstId,
        default: AstId,
        env: Env,
        named: bool,
    ) -> Checked<(Node, Type)> {
        let value = self.expr(default, env)?;
        expect(value.ty, SCALAR, self.span(default))?;
        let is_bytes = value.ty.kinds & !STRING == 0;
        let lowered = match self.ast(inner) {
            Ast::Call(callee, arguments)
                if named
                    && arguments.len() == 1
                    && matches!(
                        self.meaning(*callee, env, true)?,
                        Some(Meaning::Other("peek"))
                    ) =>
            {
                let seen = self.format(arguments[0].value, env, Mode::Value)?;
                Lowered::new(
                    self.node(
                        Node::Peek { inner: seen.node, not: false, keep: true },
                        self.span(inner),
                    )?,
                    seen.ty,
                )
            }
            _ => self.format(
                inner,
                env,
                if named || !is_bytes { Mode::Value } else { Mode::Discard },
            )?,
        };
        if !is_bytes {
            expect(value.ty, lowered.ty.comparable(), self.span(default))?;
        }
        let is_plain = lowered.ty.kinds & (!SCALAR | super::types::NULL) == 0;
        let ty = if is_plain { lowered.ty } else { Type::of(lowered.ty.kinds & SCALAR | STRING) };
        Ok((Node::Skip { inner: lowered.node, default: self.emit(value, default)?, named }, ty))
    }

    fn combinator(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        match (name, terms) {
            ("counted", &[count, item]) => {
                let count = Count::Prefixed(self.length(count, env)?);
                self.repeat(item, count, env.part(), mode.kept(), span)
            }
            ("optional", &[inner]) => self.optional(inner, env.part(), mode, span),
            ("dict" | "concat" | "tagged", &[inner]) => {
                self.expect_plain(mode, span)?;
                let mode = [("dict", Mode::Dict), ("concat", Mode::Concat)]
                    .into_iter()
                    .find(|known| known.0 == name);
                self.format(inner, env, mode.map_or(Mode::Tagged, |known| known.1))
            }
            ("map", &[inner, forward, backward]) => {
                let inner = self.format(inner, env.part(), Mode::Value)?;
                let (it, outer) = self.bind_var(env.part(), "it", span, inner.ty)?;
                let (var, (forward, ty)) = (self.vars.len() - 1, self.result(forward, outer)?);
                self.vars[var].ty = ty;
                let (backward_expr, back) = self.result(backward, outer)?;
                expect(back, inner.ty.comparable(), self.span(backward))?;
                self.valued(
                    Node::Map { inner: inner.node, it, forward, backward: backward_expr },
                    ty,
                    mode,
                    span,
                )
            }
            ("weight", &[_, inner]) | ("otherwise", &[inner]) => self.format(inner, env, mode),
            ("endian", &[order, inner]) => {
                self.with_order(order, env, span, |lowerer, env| lowerer.format(inner, env, mode))
            }
            ("fail", &[reason]) => {
                let reason = self.constant_string(reason, env)?;
                Ok(Lowered::new(
                    self.node(
                        Node::Fail(Rows { start: reason.a as u16, len: reason.b as u16 }),
                        span,
                    )?,
                    Type::NEVER,
                ))
            }
            _ => misused(name, span),
        }
    }

    /// `x | "" -> null`. If `x` carries no value it is layout, which is not printed.
    fn optional(&mut self, inner: AstId, env: Env, mode: Mode, span: Span) -> Checked<Lowered> {
        let present = if self.gives_literal(inner, env, mode) {
            self.literal_value(inner, env)
        } else {
            self.format(inner, env, mode)
        };
        let arms = [present?, self.unit(Node::Empty, mode, span)?];
        let choice = self.choice_of(arms.iter().map(|&arm| (arm, 1, false)), span)?;
        if mode != Mode::Unit {
            return Ok(choice);
        }
        let nothing = self.string(crate::value::cell::Kind::Bytes, b"", span)?;
        let default = self.add_expr(Expr::Const(nothing), span)?;
        self.unit(Node::Skip { inner: choice.node, default, named: false }, mode, span)
    }
}
