//! Parsing numbers, literals and text.

use super::super::generator::Generator;
use super::super::operand::{Int, Operand, Ty, byte_string};
use crate::Encoding;
use crate::emit::model::{Storage, Type, TypeId};
use crate::program::*;
use crate::wire::int::{self, bounds};
use alloc::{format, string::String};

/// The type and the method of a number that Rust has a type for, as `u16` and `u16_be`.
pub(in crate::emit::rust) fn native(leaf: Leaf) -> Option<(String, String)> {
    let (letter, codec) = match leaf {
        Leaf::Int(codec) | Leaf::Container(codec) if codec.width.is_power_of_two() => {
            (if codec.signed { 'i' } else { 'u' }, codec)
        }
        Leaf::Float(codec) if codec.width > 2 => ('f', codec),
        _ => return None,
    };
    let order = if codec.width == 1 {
        ""
    } else if codec.big {
        "_be"
    } else {
        "_le"
    };
    Some((format!("{letter}{}", codec.bits()), format!("{letter}{}{order}", codec.bits())))
}

/// A count of characters or items, where the greatest stands for any.
pub(in crate::emit::rust) fn limit(count: u32) -> String {
    if count == u32::MAX { "usize::MAX".into() } else { format!("{count}") }
}

/// A value of one of `wire`'s types as Rust.
pub(in crate::emit::rust) fn codec_of(leaf: Leaf) -> String {
    match leaf {
        Leaf::Int(codec)
        | Leaf::Container(codec)
        | Leaf::Float(codec)
        | Leaf::Bits { container: codec, .. } => format!("rt::{codec:?}"),
        Leaf::Varint(varint) => format!("rt::Varint::{varint:?}"),
        Leaf::BitCode(code) => format!("rt::BitCode::{code:?}"),
        Leaf::Bcd(bcd) => {
            format!("rt::Bcd {{ width: {}, sign: rt::Sign::{:?} }}", bcd.width, bcd.sign)
        }
        Leaf::Base64(base64) => format!("rt::{base64:?}"),
        Leaf::Digits(crate::wire::digits::Digits::DECIMAL) => "rt::Digits::DECIMAL".into(),
        Leaf::Digits(digits) => format!("rt::{digits:?}"),
        Leaf::Text(encoding) => format!("rt::Encoding::{encoding:?}"),
        _ => String::new(),
    }
}

/// The bits in `word`, a `u64`, as an integer of a range.
fn of_word(word: String, range: (i128, i128)) -> Operand {
    let (word, int) = (Operand::new(word, Ty::Int(Int::WORD)), Int::of(range));
    Operand::new(word.cast(int.name), Ty::Int(int))
}

impl Generator<'_> {
    /// A reference to a class.
    pub fn class(&mut self, class: ClassId) -> String {
        let character = |code| char::from_u32(code).unwrap_or(char::MAX);
        let ranges: alloc::vec::Vec<_> = self
            .tables
            .class(class)
            .iter()
            .map(|&(lo, hi)| (character(lo), character(hi)))
            .collect();
        format!("&{}", self.constant(&format!(": rt::Class = rt::Class::new(&{ranges:?})")))
    }

    /// A reference to the table of a code page, if the code has to carry that.
    pub fn page(&mut self, leaf: Leaf) -> Option<String> {
        let table = match leaf {
            Leaf::Page(table) => table,
            Leaf::Text(encoding) if encoding.is_page() && !self.options.heap => {
                encoding.single_byte_table().or_else(|| {
                    self.need_heap(
                        "an encoding with several bytes a character, other than Unicode's,",
                    );
                    None
                })?
            }
            _ => return None,
        };
        let rows: String = table.iter().map(|row| format!("*{},", byte_string(row))).collect();
        Some(format!("&{}", self.constant(&format!(": [[u8; 256]; 3] = [{rows}]"))))
    }

    /// The bytes of a variable that stands for a format.
    pub fn echoed(&mut self, text: &Operand) -> String {
        match text.ty {
            Ty::Text => format!("({}).as_bytes()", text.code),
            Ty::Bytes => text.code.clone(),
            _ => {
                let chars = format!("{}.chars()", self.val(text));
                self.unwrapped(&chars, super::super::operand::Miss::Undefined)
            }
        }
    }

    /// Reads a leaf whose value needs no storage.
    pub(super) fn read_scalar(&mut self, leaf: Leaf) -> Option<Operand> {
        let (codec, range) = (codec_of(leaf), self.set(self.node()).int.unwrap_or((0, 0)));
        let wide = |code| Operand::new(code, Ty::Int(Int { range, ..Int::WIDE }));
        Some(match (leaf, native(leaf)) {
            (Leaf::Int(_), Some((_, method))) => {
                Operand::new(format!("r.{method}()?"), Ty::Int(Int::of(range)))
            }
            (Leaf::Int(_), None) => of_word(format!("r.word({codec})?"), range),
            (Leaf::Float(own), Some((_, method))) => {
                Operand::new(format!("r.{method}()?"), Ty::Float(own.width))
            }
            (Leaf::Float(_), None) => Operand::new(format!("r.f16({codec})?"), Ty::Float(4)),
            (Leaf::Bits { shift, count, signed, .. }, _) => self.bit_field(shift, count, signed),
            (Leaf::BitRun { width, signed, lsb }, _) => of_word(
                format!("r.bit_run({}, {signed}, {lsb})?", self.size(width).or_zero()),
                range,
            ),
            (Leaf::BitCode(_), _) => wide(format!("r.bit_code({codec})?")),
            (Leaf::Bcd(_), _) => wide(format!("r.bcd({codec})?")),
            (Leaf::Varint(_), _) => of_word(format!("r.varint({codec})?"), range),
            (Leaf::Digits(_), _) if self.set(self.node()).big => {
                Operand::new(format!("r.decimal({codec})?"), Ty::Any)
            }
            (Leaf::Digits(_), _) => of_word(format!("r.digits({codec})?"), range),
            (Leaf::FloatText { integers }, _) => {
                Operand::new(format!("r.number({integers})?"), Ty::Any)
            }
            (Leaf::Bytes, _) => Operand::new("r.rest()?", Ty::Bytes),
            (Leaf::Text(Encoding::Utf8), _) => Operand::new("r.utf8()?", Ty::Text),
            (Leaf::Text(Encoding::Ascii), _) => Operand::new("r.ascii()?", Ty::Text),
            (Leaf::Chars { class, min, max }, _) => Operand::new(
                format!("r.chars({}, {min}, {})?", self.class(class), limit(max)),
                Ty::Text,
            ),
            _ => return None,
        })
    }

    fn bit_field(&mut self, shift: u8, count: u8, signed: bool) -> Operand {
        let (word, int) = (
            self.scope.word.clone().unwrap_or(Operand::int(0)),
            Int::of(bounds(count.into(), signed)),
        );
        let own = word.as_int().unwrap_or(Int::WORD);
        if signed {
            let top = format!("(({} << {}) as i64)", word.cast("u64"), 64 - shift - count);
            let number = Operand::new(
                format!("({top} >> {})", 64 - count),
                Ty::Int(Int::of(bounds(64, true))),
            );
            return Operand::new(number.cast(int.name), Ty::Int(int));
        }
        let shifted = if shift == 0 { word.code } else { format!("({} >> {shift})", word.code) };
        let is_top = own.widened().range.1 >> shift == int.range.1;
        let bits = if is_top {
            shifted
        } else {
            format!("({shifted} & {:#x})", int::extend(u64::MAX, count.into(), false))
        };
        Operand::new(Operand::new(bits, Ty::Int(own)).cast(int.name), Ty::Int(int))
    }

    /// Reads the container of the bit fields that follow.
    pub(super) fn read_container(&mut self, codec: int::Int, out: &mut String) {
        let codec = int::Int { signed: false, ..codec };
        let range = bounds(codec.bits(), false);
        let word = match native(Leaf::Int(codec)) {
            Some((_, method)) => Operand::new(format!("r.{method}()?"), Ty::Int(Int::of(range))),
            None => of_word(format!("r.word(rt::{codec:?})?"), range),
        };
        self.scope.word = Some(self.store("bits", &word, out));
    }

    pub(super) fn parse_leaf(&mut self, id: NodeId, leaf: Leaf, want: Option<TypeId>) -> String {
        let pool = self.tables.pool;
        let said = |reason: Rows<u8>| String::from_utf8_lossy(reason.of(pool));
        if let (Leaf::Chars { class, min, max }, None) = (leaf, want) {
            return format!("_ = r.run_of({}, {min}, {})?;", self.class(class), limit(max));
        }
        if let Some(mut value) = self.read_scalar(leaf) {
            let (Some(want), mut out) = (want, String::new()) else {
                return format!("_ = {};", value.code);
            };
            // The reader cannot be asked for a value while it is converting that.
            let (set, lasts) = (self.set(id).clone(), !self.tree()[id].decoded);
            let direct = self.convert(&value, &set, want, lasts);
            if direct.matches("r.").count() == value.code.matches("r.").count()
                || value.ty == Ty::Any
            {
                return direct;
            }
            value = self.store("read", &value, &mut out);
            return out + &self.convert(&value, &set, want, lasts);
        }
        match leaf {
            Leaf::Text(_) | Leaf::Page(_) | Leaf::Base64(_) | Leaf::Deflate { .. } => {
                self.read_decoded(id, leaf, want)
            }
            Leaf::Container(codec) => format!("r.pad({})?", codec.width),
            Leaf::Literal(text) => format!("r.literal({})?", byte_string(text.of(pool))),
            Leaf::Caseless(text) => format!("r.caseless({})?", byte_string(text.of(pool))),
            Leaf::Echo(text) => {
                let text = self.expr(text);
                format!("r.literal({})?", self.echoed(&text))
            }
            Leaf::Newline { .. } => "r.newline()?".into(),
            Leaf::Pad { size, align, .. } => {
                format!("r.{}({})?", if align { "align" } else { "pad" }, self.size(size).or_zero())
            }
            Leaf::End => "r.expect_end()?".into(),
            Leaf::Fail(reason) => self.never(want, "Constraint", &said(reason)),
            Leaf::Warn(reason) => format!("r.warn({:?})", said(reason)),
            _ => String::new(),
        }
    }

    /// Reads text or bytes that may differ from the bytes that they are read from.
    fn read_decoded(&mut self, id: NodeId, leaf: Leaf, want: Option<TypeId>) -> String {
        let (is_text, ty) = (
            matches!(leaf, Leaf::Text(_) | Leaf::Page(_)),
            want.unwrap_or_else(|| self.model.of_node(id)),
        );
        let member = self.inject(ty, &|row| {
            matches!((&row.ty, is_text), (Type::Text(_), true) | (Type::Bytes(_), false))
        });
        let Some(member) = member else { return self.without_value(id, want) };
        let may_borrow = matches!(self.model[member.ty].ty, Type::Text(Storage::Either))
            && !self.tree()[id].decoded;
        let code = match (leaf, self.page(leaf)) {
            (_, Some(page)) => format!("r.page({page})?"),
            (Leaf::Deflate { zlib }, _) => {
                self.need_heap("compression");
                format!("r.inflate({zlib})?")
            }
            (Leaf::Base64(_), _) => format!("r.base64({})?", codec_of(leaf)),
            _ => format!("r.{}({})?", if may_borrow { "text" } else { "decode" }, codec_of(leaf)),
        };
        if want.is_some() {
            member.wrap(&code)
        } else {
            format!("let _: {} = {code};", self.rust_type(ty, "'_"))
        }
    }
}
