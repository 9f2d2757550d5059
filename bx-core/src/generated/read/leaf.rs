//! Reading numbers, literals and text.

use super::Reader;
use crate::ErrorKind;
use crate::generated::{
    Base64, Bcd, BitCode, Digits, Encoding, Int, List, Result, Scale, Side, Store, Val, Varint,
};
use crate::wire::digits::{fraction_width, read_float};
use crate::wire::text::single;
use crate::wire::{bits, float, int};

const TOO_WIDE: &str = "the number takes over 64 bits";

/// A set of characters.
#[derive(Debug)]
pub struct Class {
    ascii: [bool; 128],
    ranges: &'static [(char, char)],
}

impl Class {
    /// The characters of these sorted ranges.
    pub const fn new(ranges: &'static [(char, char)]) -> Self {
        let (mut ascii, mut at) = ([false; 128], 0);
        while at < ranges.len() {
            let mut code = ranges[at].0 as usize;
            while code <= ranges[at].1 as usize && code < 128 {
                ascii[code] = true;
                code += 1;
            }
            at += 1;
        }
        Self { ascii, ranges }
    }

    /// How many characters at the front of `text` are in it, up to `max`, and their bytes.
    #[inline]
    pub fn prefix(&self, text: &[u8], max: usize) -> (usize, usize) {
        let (mut count, mut len) = (0, 0);
        while let Some(rest @ &[byte, ..]) = text.get(len..).filter(|_| count < max) {
            len += match self.ascii.get(usize::from(byte)) {
                Some(true) => 1,
                Some(false) => break,
                None => match Encoding::Utf8.decode(rest) {
                    Some((next, width)) if self.holds(next) => width,
                    _ => break,
                },
            };
            count += 1;
        }
        (count, len)
    }

    fn holds(&self, character: char) -> bool {
        self.ranges.iter().any(|&(lo, hi)| (lo..=hi).contains(&character))
    }
}

/// Whether all of `mask` is among `bits`. If so, it is taken out.
#[inline(always)]
pub const fn take_flag(bits: &mut u64, mask: u64) -> bool {
    let is_set = *bits & mask == mask;
    *bits &= !(mask * is_set as u64);
    is_set
}

macro_rules! numbers {
    ($($name:ident $number:ident $from:ident,)*) => {$(
        #[doc = concat!("A `", stringify!($number), "`.")]
        #[inline(always)]
        pub fn $name(&mut self) -> Result<$number> {
            self.chunk().map(|&bytes| $number::$from(bytes))
        }
    )*};
}

impl<'a> Reader<'a, '_> {
    #[inline(always)]
    fn chunk<const N: usize>(&mut self) -> Result<&'a [u8; N]> {
        let Some((bytes, rest)) = self.rest.split_first_chunk() else { return Err(self.short(N)) };
        self.rest = rest;
        Ok(bytes)
    }

    numbers! {
        u8 u8 from_le_bytes, i8 i8 from_le_bytes,
        u16_le u16 from_le_bytes, u16_be u16 from_be_bytes,
        i16_le i16 from_le_bytes, i16_be i16 from_be_bytes,
        u32_le u32 from_le_bytes, u32_be u32 from_be_bytes,
        i32_le i32 from_le_bytes, i32_be i32 from_be_bytes,
        u64_le u64 from_le_bytes, u64_be u64 from_be_bytes,
        i64_le i64 from_le_bytes, i64_be i64 from_be_bytes,
        f32_le f32 from_le_bytes, f32_be f32 from_be_bytes,
        f64_le f64 from_le_bytes, f64_be f64 from_be_bytes,
    }

    /// The bits of an integer of any width, with its sign extended.
    #[inline(always)]
    pub fn word(&mut self, codec: Int) -> Result<u64> {
        let bytes = self.take(codec.width.into())?;
        Ok(int::extend(codec.read(bytes), codec.bits(), codec.signed))
    }

    /// `f16`
    #[inline]
    pub fn f16(&mut self, codec: Int) -> Result<f32> {
        let wide = float::widen(self.word(codec)?, 2);
        Ok(f32::from_bits(float::narrow(wide, 4).unwrap_or(0x7fc0_0000) as u32))
    }

    /// The bytes of `count` numbers.
    #[inline]
    fn chunks<const N: usize>(&mut self, count: usize) -> Result<&'a [[u8; N]]> {
        if let Some(size) = count.checked_mul(N).filter(|&size| size <= self.rest.len()) {
            return self.take(size).map(|bytes| bytes.as_chunks().0);
        }
        self.starve(self.pos().saturating_add(count.saturating_mul(N)))?;
        let (whole, seen) = (self.rest.len() / N, self.run().count.get());
        self.advance(whole * N);
        let failure = self.short(N);
        if self.run().count.get() != seen {
            self.run().blame_index(whole);
        }
        Err(failure)
    }

    /// A list of `count` numbers.
    #[inline]
    pub fn numbers<const N: usize, T, L: List<T>>(
        &mut self,
        count: usize,
        decode: impl Fn([u8; N]) -> T,
    ) -> Result<L> {
        let chunks = self.chunks(count)?;
        self.check(L::of(chunks.iter().map(|&bytes| decode(bytes))))
    }

    /// An array of numbers.
    #[inline]
    pub fn number_array<const N: usize, const COUNT: usize, T>(
        &mut self,
        decode: impl Fn([u8; N]) -> T,
    ) -> Result<[T; COUNT]> {
        let chunks: Option<&[[u8; N]; COUNT]> = self.chunks(COUNT)?.first_chunk();
        self.defined(chunks).map(|chunks| core::array::from_fn(|at| decode(chunks[at])))
    }

    #[inline]
    fn variable<T>(&mut self, read: core::result::Result<(T, usize), ErrorKind>) -> Result<T> {
        match read {
            Ok((number, width)) => {
                self.advance(width);
                Ok(number)
            }
            Err(ErrorKind::Truncated) => Err(self.mismatch(self.rest.len(), "")),
            Err(kind) => Err(self.fail(kind, TOO_WIDE)),
        }
    }

    /// The bits of a variable-length integer.
    #[inline(always)]
    pub fn varint(&mut self, varint: Varint) -> Result<u64> {
        self.variable(varint.read(self.rest))
    }

    /// The bits of `uint(width)` or `sint(width)`, with its sign extended.
    #[inline]
    pub fn bit_run(&mut self, width: usize, signed: bool, lsb: bool) -> Result<u64> {
        self.ensure(width <= 64, self.pos(), ErrorKind::Range, TOO_WIDE)?;
        let number = bits::read(self.take(width)?, lsb);
        Ok(int::extend(number, width.max(1) as u32, signed))
    }

    /// `exp_golomb`, `unary`
    pub fn bit_code(&mut self, code: BitCode) -> Result<i128> {
        self.variable(code.read(self.rest))
    }

    /// `bcd(n)`
    pub fn bcd(&mut self, bcd: Bcd) -> Result<i128> {
        let (start, why) = (self.pos(), "the byte has no place in this packed decimal");
        let number = bcd.read(self.take(bcd.width.into())?);
        number.map_err(|at| self.run().fail(ErrorKind::Mismatch, start + at, self.pos(), why))
    }

    /// `scaled(x, …)` of the integer `stored`.
    #[inline(always)]
    pub fn scaled(&self, scale: Scale, stored: i128) -> Result<f64> {
        let small = i32::try_from(stored).ok().and_then(|stored| scale.of_small(stored));
        small
            .or_else(|| scale.value(stored))
            .ok_or_else(|| self.fail(ErrorKind::Range, "too large to be scaled"))
    }

    /// Moves past digits, and gives their number if that has 64 bits.
    #[inline]
    fn scan(&mut self, digits: Digits) -> Result<Option<i128>> {
        let scanned = digits.read(self.rest);
        let scanned = scanned.map_err(|(_, offset)| self.mismatch(offset, "expected a digit"))?;
        self.advance(scanned.width);
        if digits.count == 0 {
            self.at_end()?;
        }
        let sign = if scanned.negative { -1 } else { 1 };
        Ok(scanned.magnitude.map(|magnitude| sign * i128::from(magnitude)))
    }

    /// Digits that must fit 64 bits.
    #[inline]
    pub fn digits(&mut self, digits: Digits) -> Result<u64> {
        let (start, number) = (self.pos(), self.scan(digits)?);
        self.ensure(number.is_some(), start, ErrorKind::Range, TOO_WIDE)?;
        Ok(number.unwrap_or(0) as u64)
    }

    /// Decimal digits of any size.
    #[inline]
    pub fn decimal(&mut self, digits: Digits) -> Result<Val<'a>> {
        let start = self.rest;
        match self.scan(digits)? {
            Some(number) => Ok(Val::Int(number)),
            None => self.check(Val::of_digits(&start[..start.len() - self.rest.len()])),
        }
    }

    /// `float`; with `integers`, `number`.
    #[inline]
    pub fn number(&mut self, integers: bool) -> Result<Val<'a>> {
        let (start, at, whole) = (self.rest, self.pos(), self.scan(Digits::DECIMAL)?);
        let fraction = fraction_width(self.rest);
        self.advance(fraction);
        if let [] | [b'.' | b'e' | b'E'] | [b'e' | b'E', b'+' | b'-'] = self.rest {
            self.starve(0)?;
        }
        let text = &start[..start.len() - self.rest.len()];
        if integers && fraction == 0 {
            return whole.map_or_else(|| self.check(Val::of_digits(text)), |int| Ok(Val::Int(int)));
        }
        let why = "the number is too large for a 64-bit float";
        let float = read_float(text).map(Val::Float);
        float.ok_or_else(|| self.run().fail(ErrorKind::Range, at, self.pos(), why))
    }

    #[inline(always)]
    fn matching(&mut self, literal: &[u8], same: impl Fn(&[u8], &[u8]) -> bool) -> Result {
        if self.rest.get(..literal.len()).is_some_and(|front| same(front, literal)) {
            self.advance(literal.len());
            Ok(())
        } else if literal.get(..self.rest.len()).is_some_and(|front| same(front, self.rest)) {
            Err(self.short(literal.len()))
        } else {
            Err(self.fail(ErrorKind::Mismatch, Expected(literal)))
        }
    }

    /// Exactly these bytes.
    #[inline(always)]
    pub fn literal(&mut self, literal: &[u8]) -> Result {
        self.matching(literal, <[u8]>::eq)
    }

    /// `caseless(literal)`
    #[inline]
    pub fn caseless(&mut self, literal: &[u8]) -> Result {
        self.matching(literal, <[u8]>::eq_ignore_ascii_case)
    }

    /// LF, CRLF or CR.
    #[inline]
    pub fn newline(&mut self) -> Result {
        self.advance(match self.rest {
            [b'\r', b'\n', ..] => 2,
            [b'\r'] => self.starve(0).map(|()| 1)?,
            [b'\r' | b'\n', ..] => 1,
            _ => return Err(self.mismatch(0, "expected a line end")),
        });
        Ok(())
    }

    /// `pad(count)`
    #[inline(always)]
    pub fn pad(&mut self, count: usize) -> Result {
        self.take(count).map(drop)
    }

    /// `align(unit)`
    #[inline]
    pub fn align(&mut self, unit: usize) -> Result {
        self.pad(self.misalignment(unit)?)
    }

    /// The bytes of `min..=max` characters of a class.
    #[inline]
    pub fn run_of(&mut self, class: &Class, min: usize, max: usize) -> Result<&'a [u8]> {
        let (count, len) = class.prefix(self.rest, max);
        let bytes = self.take(len)?;
        let is_cut = |first: &u8| self.rest.len() < first.leading_ones().min(4) as usize;
        if self.open && count < max && self.rest.first().is_none_or(is_cut) {
            self.starve(0)?;
        }
        if count < min { Err(self.mismatch(0, "an unexpected character")) } else { Ok(bytes) }
    }

    /// The same as text.
    #[inline]
    pub fn chars(&mut self, class: &Class, min: usize, max: usize) -> Result<&'a str> {
        self.run_of(class, min, max).map(|bytes| core::str::from_utf8(bytes).unwrap_or_default())
    }

    #[inline]
    fn undecodable(&self, at: usize) -> crate::generated::Fail {
        self.run().fail(ErrorKind::Encoding, at, at, "")
    }

    /// The rest of the window as UTF-8.
    #[inline]
    pub fn utf8(&mut self) -> Result<&'a str> {
        let start = self.pos();
        let text = core::str::from_utf8(self.rest()?);
        text.map_err(|error| self.undecodable(start + error.valid_up_to()))
    }

    /// The rest of the window as ASCII.
    #[inline]
    pub fn ascii(&mut self) -> Result<&'a str> {
        match self.rest.iter().position(|byte| !byte.is_ascii()) {
            Some(at) => Err(self.undecodable(self.pos() + at)),
            None => self.utf8(),
        }
    }

    /// The rest of the window, borrowed if it means the same in UTF-8.
    #[cfg(feature = "alloc")]
    #[inline]
    pub fn text(&mut self, encoding: Encoding) -> Result<alloc::borrow::Cow<'a, str>> {
        if encoding.borrows(self.rest) {
            self.utf8().map(Into::into)
        } else {
            self.decode(encoding)
        }
    }

    /// A copy of the rest of the window.
    #[inline]
    pub fn decode<T: Store<str>>(&mut self, encoding: Encoding) -> Result<T> {
        if encoding.borrows(self.rest) {
            return self.utf8().and_then(|text| self.own(text));
        }
        self.transcode(|bytes| encoding.decode(bytes))
    }

    /// The same in a code page that the generated source carries.
    pub fn page<T: Store<str>>(&mut self, page: &single::Table) -> Result<T> {
        self.transcode(|bytes| Some((single::decode(page, *bytes.first()?)?, 1)))
    }

    #[inline]
    fn transcode<T: Store<str>>(
        &mut self,
        decode: impl Fn(&[u8]) -> Option<(char, usize)>,
    ) -> Result<T> {
        self.starve(usize::MAX)?;
        let mut text = T::default();
        while !self.rest.is_empty() {
            let (next, width) = decode(self.rest).ok_or_else(|| self.undecodable(self.pos()))?;
            self.check(text.append(next.encode_utf8(&mut [0; 4])))?;
            self.advance(width);
        }
        Ok(text)
    }

    /// `base64`
    pub fn base64<T: Store<[u8]>>(&mut self, base64: Base64) -> Result<T> {
        let (len, may_go_on) = base64.extent(self.rest);
        if may_go_on {
            self.starve(0)?;
        }
        let (mut text, mut bytes) = (self.take(len)?, T::default());
        let cut = || self.fail(ErrorKind::Mismatch, "the base64 ends in the middle of a byte");
        // Whole groups of four digits decode on their own, so a small buffer will do.
        while !text.is_empty() {
            let mut digits = [0; 64];
            let mut count = 0;
            while let Some((&byte, rest)) = text.split_first().filter(|_| count < digits.len()) {
                (digits[count], text) = (byte, rest);
                count += usize::from(!byte.is_ascii_whitespace() && byte != b'=');
            }
            let mut room = [0; 64];
            let len = base64.decode(&digits[..count], &mut room).ok_or_else(cut)?;
            self.check(bytes.append(&room[..len]))?;
        }
        Ok(bytes)
    }

    /// `deflate`, or `zlib`.
    #[cfg(feature = "compression")]
    pub fn inflate(&mut self, zlib: bool) -> Result<alloc::borrow::Cow<'static, [u8]>> {
        use zlib_rs::{Inflate, InflateFlush, Status};
        let (mut inflater, mut bytes) = (Inflate::new(zlib, 15), alloc::vec::Vec::new());
        let (start, run) = (self.rest, self.source.run);
        run.charge(64)?;
        loop {
            let (before, room) = (bytes.len(), bytes.len().clamp(1 << 12, 1 << 18));
            bytes.resize(before + room, 0);
            let status =
                inflater.decompress(self.rest, &mut bytes[before..], InflateFlush::NoFlush);
            self.rest = start;
            self.advance(inflater.total_in() as usize);
            bytes.truncate(inflater.total_out() as usize);
            let made = bytes.len() - before;
            run.decoded.update(|decoded| decoded + made as u64);
            run.earn(made);
            match status {
                _ if run.decoded.get() > run.options.max_decoded => {
                    return Err(run.stop(crate::Limit::Decoded));
                }
                Ok(Status::StreamEnd) => return Ok(bytes.into()),
                Ok(_) if made == room || !self.rest.is_empty() => {}
                Ok(_) => return Err(self.short(1)),
                Err(error) => {
                    let why = inflater.error_message().unwrap_or(error.as_str());
                    return Err(self.fail(ErrorKind::Mismatch, why));
                }
            }
        }
    }
}

struct Expected<'l>(&'l [u8]);

impl core::fmt::Display for Expected<'_> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        write!(f, "expected \"{}\"", self.0.escape_ascii())
    }
}
