//! Printing numbers, literals and text.

use super::super::expr::Size;
use super::super::generator::Generator;
use super::super::operand::{Miss, Operand, Ty, byte_string};
use super::super::parse::leaf::{codec_of, limit, native};
use crate::Encoding;
use crate::emit::model::{Range, Type, ranges::holds};
use crate::program::*;
use crate::wire::int::bounds;
use alloc::{format, string::String};

impl Generator<'_> {
    /// `value` as an integer that is checked to lie in `range`.
    fn fitted(&mut self, value: &Operand, range: Range, out: &mut String) -> Option<Operand> {
        let mut number = self.integer(value, Miss::Unsuited)?;
        if !holds(range, number.as_int()?.range) {
            number = self.bind("number", &number, out);
            let why = format!("the number does not fit {}..={}", range.0, range.1);
            *out += &self.ensure(&self.lies_in(&number, range), "", "Range", &why);
        }
        // A constant that does not fit has failed above, and must not be written as a literal.
        Some(if number.known_int().is_some_and(|it| it < range.0 || it > range.1) {
            Operand::int(range.0)
        } else {
            number
        })
    }

    /// Writes the bits of `word`, a `u64`, as a container.
    pub(super) fn print_container(
        &mut self,
        codec: crate::wire::int::Int,
        word: &Operand,
    ) -> String {
        let leaf = Leaf::Int(crate::wire::int::Int { signed: false, ..codec });
        match native(leaf) {
            Some((name, method)) => format!("w.{method}({})?;", word.cast(&name)),
            None => format!("w.word({}, {})?;", codec_of(leaf), word.code),
        }
    }

    pub(super) fn print_leaf(
        &mut self,
        leaf: Leaf,
        value: &Operand,
        out: &mut String,
    ) -> Option<String> {
        let (codec, pool) = (codec_of(leaf), self.tables.pool);
        let said = |reason: Rows<u8>| String::from_utf8_lossy(reason.of(pool));
        Some(match leaf {
            Leaf::Int(own) => {
                let number = self.fitted(value, bounds(own.bits(), own.signed), out)?;
                match native(leaf) {
                    Some((name, method)) => format!("w.{method}({})?;", number.cast(&name)),
                    None => format!("w.word({codec}, {})?;", number.cast("u64")),
                }
            }
            Leaf::Container(own) => self.print_container(own, &Operand::int(0)),
            Leaf::Bits { shift, count, signed, .. } => {
                let number = self.fitted(value, bounds(count.into(), signed), out)?.cast("u64");
                match &self.scope.word {
                    Some(word) => {
                        format!("rt::set_bits(&mut {}, {shift}, {count}, {number});", word.code)
                    }
                    None => format!("w.bits({codec}, {shift}, {count}, {number})?;"),
                }
            }
            Leaf::BitRun { width, signed, lsb } => {
                let width = match self.size(width) {
                    Size::Known(width) => width,
                    unsure => self.unwrapped(&unsure.as_option(), Miss::Undefined),
                };
                format!(
                    "w.bit_run({width}, {signed}, {lsb}, {})?;",
                    self.integer(value, Miss::Unsuited)?.cast("i128")
                )
            }
            Leaf::BitCode(code) => format!(
                "w.bit_code({codec}, {})?;",
                self.fitted(value, code.bounds(), out)?.cast("i128")
            ),
            Leaf::Bcd(bcd) => {
                format!("w.bcd({codec}, {})?;", self.fitted(value, bcd.bounds(), out)?.cast("i128"))
            }
            Leaf::Varint(varint) => format!(
                "w.varint({codec}, {})?;",
                self.fitted(value, bounds(64, varint.is_signed()), out)?.cast("u64")
            ),
            Leaf::Float(own) => {
                let has_ints = matches!(value.ty, Ty::Data(ty) if self.members(ty).iter().any(|it| matches!(it.ty, Type::Int(_))));
                let float = matches!(value.ty, Ty::Float(_) | Ty::Data(_) if !has_ints)
                    .then(|| self.float(value, Miss::Unsuited))
                    .flatten();
                match (float.filter(|it| it.ty == Ty::Float(own.width)), native(leaf)) {
                    (Some(float), Some((_, method))) => format!("w.{method}({})?;", float.code),
                    _ => format!("w.float({codec}, &{})?;", self.val(value)),
                }
            }
            Leaf::Digits(_) => format!("w.digits({codec}, &{})?;", self.val(value)),
            Leaf::FloatText { integers } => format!("w.number({integers}, &{})?;", self.val(value)),
            Leaf::Bytes => format!("w.bytes({})?;", self.string(value, false, out)?.code),
            Leaf::Base64(_) => {
                format!("w.base64({codec}, {})?;", self.string(value, false, out)?.code)
            }
            Leaf::Deflate { zlib } => {
                format!("w.deflate({zlib}, {})?;", self.string(value, false, out)?.code)
            }
            Leaf::Text(_) | Leaf::Page(_) => {
                match (self.string(value, true, out)?.code, leaf, self.page(leaf)) {
                    (text, _, Some(page)) => format!("w.page({page}, {text})?;"),
                    (text, Leaf::Text(Encoding::Utf8), _) => {
                        format!("w.bytes(({text}).as_bytes())?;")
                    }
                    (text, Leaf::Text(Encoding::Ascii), _) => format!("w.ascii({text})?;"),
                    (text, ..) => format!("w.text({codec}, {text})?;"),
                }
            }
            Leaf::Chars { class, min, max } => {
                let text = self.string(value, true, out)?.code;
                format!("w.chars({}, {min}, {}, {text})?;", self.class(class), limit(max))
            }
            Leaf::Literal(text) | Leaf::Caseless(text) => {
                format!("w.bytes({})?;", byte_string(text.of(pool)))
            }
            Leaf::Echo(text) => {
                let text = self.expr(text);
                format!("w.bytes({})?;", self.echoed(&text))
            }
            Leaf::Newline { crlf } => {
                format!("w.bytes({})?;", if crlf { r#"b"\r\n""# } else { r#"b"\n""# })
            }
            Leaf::Pad { size, align, fill } => {
                match (self.size(size), !align && self.tables.constant(size).is_some()) {
                    (Size::Known(size), true) => format!("w.pad({size}, {fill})?;"),
                    (size, _) => {
                        self.layouts.paddings += 1;
                        format!("w.padding({}, {align}, {fill})?;", self.layout_size(&size))
                    }
                }
            }
            Leaf::Fail(reason) => self.refuse("()", "Constraint", &said(reason)) + ";",
            Leaf::Warn(reason) => format!("w.warn({:?});", said(reason)),
            Leaf::Empty | Leaf::End => String::new(),
        })
    }
}
