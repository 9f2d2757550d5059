//! The built-in formats that have no other within them, or that carry no value.

use super::Checker;
use super::builtin::{is_basic, misused, number_name};
use super::scope::Env;
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::*;
use crate::compile::syntax::AstId;
use crate::program::sources::Span;
use crate::program::{ClassId, Leaf, Rows};
use crate::wire::bcd::{Bcd, Sign};
use crate::wire::int::{Int, bounds};
use crate::wire::{base64::Base64, digits::Digits, text::Encoding, varint::Varint};
use alloc::{format, string::String};

impl Checker<'_> {
    /// The codec of a number of whole bytes, such as `u16`.
    pub(super) fn codec(&self, name: &str, env: Env, span: Span) -> Checked<Int> {
        let (letter, bits, big) = match number_name(name) {
            Some((_, 65.., _)) => {
                let help = "read it as `bytes(n)`, or as several numbers";
                return problem(span, format!("`{name}` is wider than 64 bits"), help);
            }
            Some(number) if number.1 % 8 == 0 => number,
            _ => {
                let help = "bit fields go in a container, as in `bits(u8) { a: u3, b: u5 }`";
                return problem(span, format!("`{name}` is not a number of whole bytes"), help);
            }
        };
        let chosen = env.order.filter(|&(module, _)| module == env.module).map(|(_, big)| big);
        let file = self.modules.modules[usize::from(env.module)].big;
        let Some(big) = big.or(chosen).or(file).or((bits == 8).then_some(true)) else {
            let help = format!(
                "write `{name}le` or `{name}be`, or add the line `endian little` or `endian big`"
            );
            return problem(span, format!("`{name}` has no byte order"), help);
        };
        Ok(Int { width: (bits / 8) as u8, signed: letter == b'i', big })
    }

    pub(super) fn class(&mut self, id: AstId, env: Env) -> Checked<ClassId> {
        let pattern = self.constant_of(id, env, TEXT)?;
        let pattern = String::from_utf8_lossy(self.ir.constants.bytes(pattern)).into_owned();
        let (any_line_end, span) = (self.is_text_file(env), self.span(id));
        self.ir.constants.class(&pattern, any_line_end, span)
    }

    pub(super) fn reason(&mut self, id: AstId, env: Env) -> Checked<Rows<u8>> {
        self.constant_of(id, env, STRING).map(|text| Rows::new(text.a as usize, text.b as usize))
    }

    /// A form that gives a scalar and has no other within it.
    pub(super) fn leaf(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<Option<(Leaf, Type)>> {
        let (leaf, kinds) = match (name, terms) {
            ("decimal", _) => (self.digits(name, 10, terms, env, span)?, INT),
            ("hex", _) => (self.digits(name, 16, terms, env, span)?, INT),
            ("octal", _) => (self.digits(name, 8, terms, env, span)?, INT),
            ("varint", []) => (Leaf::Varint(Varint::Leb128), INT),
            ("zigzag", []) => (Leaf::Varint(Varint::Zigzag), INT),
            ("sleb128", []) => (Leaf::Varint(Varint::SignedLeb128), INT),
            ("vlq", []) => (Leaf::Varint(Varint::Vlq), INT),
            ("float", []) => (Leaf::FloatText { integers: false }, FLOAT),
            ("number", []) => (Leaf::FloatText { integers: true }, NUMBER),
            ("bytes", []) => (Leaf::Bytes, BYTES),
            ("zlib" | "deflate", []) => (Leaf::Deflate { zlib: name == "zlib" }, BYTES),
            ("base64" | "base64url", [] | [_]) => {
                (self.base64(name, terms.first().copied(), env)?, BYTES)
            }
            ("encoded", &[encoding]) => (Leaf::Text(self.encoding(encoding, env)?), TEXT),
            ("bcd", &[size] | &[size, _]) => {
                let sign = match terms.get(1).map(|&sign| self.word(sign)) {
                    None => Sign::Absent,
                    Some("signed") => Sign::Signed,
                    Some("unsigned") => Sign::Unsigned,
                    Some(_) => return misused(name, span),
                };
                (Leaf::Bcd(Bcd { width: self.constant_within(size, env, 1, 16)? as u8, sign }), INT)
            }
            ("char", []) => {
                let class = self.ir.constants.class_of(&[(0, u32::MAX)]);
                (Leaf::Chars { class, min: 1, max: 1 }, CHAR)
            }
            ("char", &[class]) => {
                (Leaf::Chars { class: self.class(class, env)?, min: 1, max: 1 }, CHAR)
            }
            ("chars", &[class] | &[class, _]) => {
                let counts = terms.get(1).map(|&count| self.constant_counts(count, env));
                let (min, max) = counts.unwrap_or(Ok((0, u32::MAX)))?;
                (Leaf::Chars { class: self.class(class, env)?, min, max }, TEXT)
            }
            (_, []) if is_basic(name) => match (number_name(name), text_name(name)) {
                (Some((b'f', ..)), _) => (Leaf::Float(self.codec(name, env, span)?), FLOAT),
                (Some(_), _) => (Leaf::Int(self.codec(name, env, span)?), INT),
                (_, Some(encoding)) => (Leaf::Text(encoding), TEXT),
                _ => return Ok(None),
            },
            _ => return Ok(None),
        };
        let range = match leaf {
            Leaf::Int(int) => bounds(int.bits(), int.signed),
            Leaf::Varint(varint) => bounds(64, varint.is_signed()),
            Leaf::Bcd(bcd) => bcd.bounds(),
            Leaf::Digits(Digits { radix, count: count @ 1..=16, .. }) => {
                (0, i128::from(radix).pow(count.into()) - 1)
            }
            _ => return Ok(Some((leaf, Type::of(kinds)))),
        };
        Ok(Some((leaf, self.ir.types.int(range))))
    }

    fn base64(&mut self, name: &str, width: Option<AstId>, env: Env) -> Checked<Leaf> {
        let line = width.map_or(Ok(0), |width| self.constant_within(width, env, 4, 252))? as u8;
        match width.filter(|_| !line.is_multiple_of(4)) {
            Some(width) => problem(
                self.span(width),
                "a line of base64 is a multiple of 4 long",
                "PEM has 64, and MIME 76",
            ),
            None => Ok(Leaf::Base64(Base64 { url: name == "base64url", line })),
        }
    }

    fn encoding(&mut self, id: AstId, env: Env) -> Checked<Encoding> {
        let name = self.constant_of(id, env, TEXT)?;
        let name = String::from_utf8_lossy(self.ir.constants.bytes(name));
        Encoding::from_name(&name).map_or_else(
            || {
                let help = if cfg!(feature = "code-pages") {
                    "names are such as `cp037` (EBCDIC), `cp437`, `iso-8859-2` and `shift_jis`"
                } else {
                    "code pages need the feature `code-pages` of bx-core"
                };
                problem(
                    self.span(id),
                    format!("unknown encoding `{name}`"),
                    suggest(&name, Encoding::ALL.iter().map(|known| known.name()), help),
                )
            },
            Ok,
        )
    }

    /// The byte that `pad` or `align` writes, or in a bit stream the bit.
    fn fill(&mut self, id: AstId, env: Env) -> Checked<u8> {
        let fill = self.constant_of(id, env, INT | STRING)?;
        let byte = match fill.as_int() {
            Some(int) => u8::try_from(int).ok(),
            None => <[u8; 1]>::try_from(self.ir.constants.bytes(fill)).ok().map(|byte| byte[0]),
        };
        match (byte, self.stream) {
            (Some(byte), None) => Ok(byte),
            (Some(bit @ (0 | 1 | 0xff)), Some(_)) => Ok(bit & 1),
            _ => problem(
                self.span(id),
                "the fill is one byte, or in a bit stream 0 or 1",
                "write it as in `pad(4, b\"\\xff\")`",
            ),
        }
    }

    fn digits(
        &mut self,
        name: &str,
        radix: u8,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<Leaf> {
        let lower = terms.last().is_some_and(|&last| radix == 16 && self.word(last) == "lower");
        let count = match terms[..terms.len() - usize::from(lower)] {
            [] => 0,
            [count] => self.constant_within(count, env, 1, 64)? as u8,
            _ => return misused(name, span),
        };
        Ok(Leaf::Digits(Digits { radix, count, signed: radix == 10 && count == 0, lower }))
    }

    /// A form that carries no value.
    pub(super) fn layout(
        &mut self,
        name: &str,
        terms: &[AstId],
        env: Env,
        span: Span,
    ) -> Checked<Option<Form>> {
        Ok(Some(match (name, terms) {
            ("newline", []) => self.newline(false, span),
            ("end", []) => Form::Leaf(Leaf::End),
            ("warn", &[reason]) => Form::Leaf(Leaf::Warn(self.reason(reason, env)?)),
            ("pad" | "align", &[size] | &[size, _]) => {
                let fill = terms.get(1).map_or(Ok(0), |&fill| self.fill(fill, env))?;
                Form::Pad { size: self.size(size, env)?, align: name == "align", fill }
            }
            ("caseless", &[term]) => {
                let text = self.reason(term, env)?;
                let has_case = |letter: char| {
                    !letter.is_ascii() && (letter.is_lowercase() || letter.is_uppercase())
                };
                if String::from_utf8_lossy(text.of(&self.ir.constants.pool)).contains(has_case) {
                    let help =
                        "for other letters, write both cases, as in `skip(\"é\" | \"É\", \"é\")`";
                    return problem(
                        self.span(term),
                        "`caseless` knows the case of ASCII letters alone",
                        help,
                    );
                }
                Form::Leaf(Leaf::Caseless(text))
            }
            ("peek" | "not", &[inner]) => {
                let inner = self.format(inner, env, Mode::Discard)?;
                Form::Peek { inner, not: name == "not", keep: false }
            }
            ("or_end", &[inner]) => Form::OrEnd(self.format(inner, env, Mode::Unit)?),
            _ => return Ok(None),
        }))
    }
}

/// The encoding of a form such as `utf8`.
pub(super) fn text_name(name: &str) -> Option<Encoding> {
    Some(match name {
        "utf8" => Encoding::Utf8,
        "ascii" => Encoding::Ascii,
        "latin1" => Encoding::Latin1,
        "windows1252" => Encoding::Windows1252,
        "utf16le" => Encoding::Utf16Le,
        "utf16be" => Encoding::Utf16Be,
        _ => return None,
    })
}
