//! Writing numbers, literals and text.

use super::Writer;
use crate::ErrorKind;
use crate::generated::{
    Base64, Bcd, BitCode, Class, Digits, Encoding, Int, Result, Scale, Side, Val, Varint,
};
use crate::wire::text::single;
use crate::wire::{bits, digits, float, int};

const OUT_OF_RANGE: &str = "the number does not fit its field";

/// Puts the low `count` bits of `number` into a container's `word`.
#[inline(always)]
pub const fn set_bits(word: &mut u64, shift: u8, count: u8, number: u64) {
    let mask = int::extend(u64::MAX, count as u32, false);
    *word = *word & !(mask << shift) | (number & mask) << shift;
}

macro_rules! numbers {
    ($($name:ident $number:ident $to:ident,)*) => {$(
        #[doc = concat!("A `", stringify!($number), "`.")]
        #[inline(always)]
        pub fn $name(&mut self, number: $number) -> Result {
            self.chunk(number.$to())
        }
    )*};
}

impl Writer<'_, '_> {
    /// Appends `count` bytes, to be filled.
    #[inline(always)]
    pub(super) fn grow(&mut self, count: usize) -> Result<&mut [u8]> {
        let run = self.run;
        self.out.grow(count).map_err(|kind| run.fail(kind, 0, 0, ""))
    }

    /// Text or bytes as they are.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn bytes(&mut self, bytes: &[u8]) -> Result {
        let run = self.run;
        self.out.extend(bytes).map_err(|kind| run.fail(kind, 0, 0, ""))
    }

    #[inline(always)]
    fn chunk<const N: usize>(&mut self, bytes: [u8; N]) -> Result {
        #[cold]
        fn apart<const N: usize>(writer: &mut Writer<'_, '_>, bytes: [u8; N]) -> Result {
            writer.bytes(&bytes)
        }
        if !cfg!(feature = "alloc") {
            return self.bytes(&bytes);
        }
        let len = self.pos();
        match self.out.memory_mut().get_mut(len..).and_then(<[u8]>::first_chunk_mut) {
            Some(room) => *room = bytes,
            None => return apart(self, bytes),
        }
        self.out.truncate(len + N);
        Ok(())
    }

    numbers! {
        u8 u8 to_le_bytes, i8 i8 to_le_bytes,
        u16_le u16 to_le_bytes, u16_be u16 to_be_bytes,
        i16_le i16 to_le_bytes, i16_be i16 to_be_bytes,
        u32_le u32 to_le_bytes, u32_be u32 to_be_bytes,
        i32_le i32 to_le_bytes, i32_be i32 to_be_bytes,
        u64_le u64 to_le_bytes, u64_be u64 to_be_bytes,
        i64_le i64 to_le_bytes, i64_be i64 to_be_bytes,
        f32_le f32 to_le_bytes, f32_be f32 to_be_bytes,
        f64_le f64 to_le_bytes, f64_be f64 to_be_bytes,
    }

    /// The low bytes of `bits`, as an integer of any width.
    #[inline(always)]
    pub fn word(&mut self, codec: Int, bits: u64) -> Result {
        self.bytes(codec.encode(bits).get(..codec.width.into()).unwrap_or_default())
    }

    /// A list of numbers.
    #[inline]
    pub fn numbers<const N: usize, T: Copy>(
        &mut self,
        numbers: &[T],
        encode: impl Fn(T) -> [u8; N],
    ) -> Result {
        let room = self.grow(numbers.len().saturating_mul(N))?.as_chunks_mut().0;
        room.iter_mut().zip(numbers).for_each(|(bytes, &number)| *bytes = encode(number));
        Ok(())
    }

    /// `number`, if it lies in `lo..=hi`.
    #[inline(always)]
    fn fit<N: PartialOrd>(&self, number: N, lo: N, hi: N) -> Result<N> {
        let fits = lo <= number && number <= hi;
        self.require(fits, ErrorKind::Range, OUT_OF_RANGE).map(|()| number)
    }

    /// The number of `flags`, each a mask and whether it is set, and of the `other` bits.
    #[inline(always)]
    pub fn flags(&self, flags: &[(u64, bool)], other: u64) -> Result<u64> {
        let bits = flags.iter().fold(other, |bits, &(mask, set)| bits | (mask * u64::from(set)));
        let mut rest = bits;
        let is_same =
            flags.iter().all(|&(mask, set)| crate::generated::take_flag(&mut rest, mask) == set);
        let why = "flags that share bits must agree, and the other bits must have no name";
        self.require(is_same && rest == other, ErrorKind::Type, why).map(|()| bits)
    }

    /// The `_` of a computed record of so many flags.
    pub fn other_bits(&self, flags: &Val<'_>, count: usize) -> Result<u64> {
        let other =
            flags.member("_").and_then(|other| u64::try_from(other.int()?).ok()).unwrap_or(0);
        self.suits((flags.count() == count + usize::from(other != 0)).then_some(other))
    }

    /// A bit field of the container that was written last.
    #[inline]
    pub fn bits(&mut self, container: Int, shift: u8, count: u8, number: u64) -> Result {
        let start = self.pos().saturating_sub(container.width.into());
        let mut word = container.read(self.out.since(start));
        set_bits(&mut word, shift, count, number);
        self.out.truncate(start);
        self.word(container, word)
    }

    /// The bits of a variable-length integer.
    #[inline(always)]
    pub fn varint(&mut self, varint: Varint, bits: u64) -> Result {
        if cfg!(feature = "alloc") && varint != Varint::Vlq && varint != Varint::SignedLeb128 {
            let zigzag = bits << 1 ^ ((bits as i64) >> 63) as u64;
            let mut rest = if varint == Varint::Zigzag { zigzag } else { bits };
            while rest >= 0x80 {
                self.u8(rest as u8 | 0x80)?;
                rest >>= 7;
            }
            return self.u8(rest as u8);
        }
        let (bytes, width) = varint.encode(bits, 0);
        self.bytes(bytes.get(..width).unwrap_or_default())
    }

    /// `uint(width)`, `sint(width)`
    #[inline]
    pub fn bit_run(&mut self, width: usize, signed: bool, lsb: bool, number: i128) -> Result {
        self.require(width <= 64, ErrorKind::Range, "the number takes over 64 bits")?;
        let (lo, hi) = if width == 0 { (0, 0) } else { int::bounds(width as u32, signed) };
        self.fit(number, lo, hi)?;
        self.grow(width).map(|room| bits::write(number as u64, room, lsb))
    }

    /// `exp_golomb` or `unary`, of a number within its bounds.
    pub fn bit_code(&mut self, code: BitCode, number: i128) -> Result {
        let (bit, run, last, width) = code.encode(number);
        self.pad(run, bit)?;
        self.grow(width).map(|room| bits::write(last, room, false))
    }

    /// `bcd(n)`, of a number within its bounds.
    pub fn bcd(&mut self, bcd: Bcd, number: i128) -> Result {
        self.grow(bcd.width.into()).map(|room| bcd.write(number, room))
    }

    /// An integer in digits.
    pub fn digits(&mut self, codec: Digits, number: &Val<'_>) -> Result {
        let (is_any, mut buffer) = (codec == Digits::DECIMAL, [0; digits::MAX_WIDTH]);
        let text = match *number {
            Val::Int(int) if is_any => {
                return self.bytes(itoa::Buffer::new().format(int).as_bytes());
            }
            Val::Big(ref digits) if is_any => return self.bytes(digits),
            Val::Int(int) => {
                let magnitude = u64::try_from(int.unsigned_abs()).ok();
                magnitude.and_then(|it| codec.encode(int < 0, it, 0, &mut buffer).ok())
            }
            Val::Big(_) => None,
            _ => return self.suits(None),
        };
        self.bytes(text.ok_or_else(|| self.fail(ErrorKind::Range, OUT_OF_RANGE))?)
    }

    /// Counts a number that is rounded or turned into a float, which an exact search refuses.
    #[inline]
    fn round(&mut self) -> Result {
        self.inexact = self.inexact.saturating_add(1);
        self.suits((!self.exact).then_some(()))
    }

    fn float_bits(&mut self, number: &Val<'_>, width: u8) -> Result<u64> {
        let is_float = self
            .suits(matches!(number, Val::Int(_) | Val::Float(_)).then(|| number.int().is_none()))?;
        let wide = number.nearest_float().map(f64::to_bits);
        let narrow = wide.and_then(|wide| float::narrow(wide, width));
        match (narrow, narrow.map(|bits| float::widen(bits, width)) == wide, is_float) {
            (Some(bits), true, true) => Ok(bits),
            (Some(bits), true, _) | (Some(bits), _, true) => self.round().map(|()| bits),
            _ => self.refuse(ErrorKind::Range, "the number does not fit a float of this width"),
        }
    }

    /// Any number as a float, which may round it.
    pub fn float(&mut self, codec: Int, number: &Val<'_>) -> Result {
        self.float_bits(number, codec.width).and_then(|bits| self.word(codec, bits))
    }

    /// `float`; with `integers`, `number`.
    pub fn number(&mut self, integers: bool, number: &Val<'_>) -> Result {
        if integers && !matches!(number, Val::Float(_)) {
            return self.digits(Digits::DECIMAL, number);
        }
        let float = f64::from_bits(self.float_bits(number, 8)?);
        self.require(
            float.is_finite(),
            ErrorKind::Range,
            "the number cannot be written in digits",
        )?;
        self.bytes(ryu::Buffer::new().format_finite(float).as_bytes())
    }

    /// The integer in `lo..=hi` that stands for `number`, or is the nearest to doing so.
    #[inline(always)]
    pub fn step(&mut self, scale: Scale, lo: i128, hi: i128, number: &Val<'_>) -> Result<i128> {
        match number.float().and_then(|float| scale.exactly(float)) {
            Some(stored) => self.fit(stored.into(), lo, hi),
            None => self.nearest_step(scale, lo, hi, number),
        }
    }

    #[cold]
    fn nearest_step(&mut self, scale: Scale, lo: i128, hi: i128, number: &Val<'_>) -> Result<i128> {
        let float = self.suits(number.nearest_float())?;
        let stored = self.fit(scale.nearest(float).unwrap_or(i128::MAX), lo, hi)?;
        if number.int().is_some() || scale.value(stored).map(f64::to_bits) != Some(float.to_bits())
        {
            self.round()?;
        }
        Ok(stored)
    }

    /// Checks that a `map` takes what it prints `back` to the value that it was `given`.
    pub fn maps_back(&mut self, back: &Val<'_>, given: &Val<'_>) -> Result {
        if back == given {
            return Ok(());
        }
        let why = "the value would not parse back through its `map`";
        self.require(back.is_rounded(given), ErrorKind::Ambiguous, why)?;
        self.round()
    }

    /// `count` copies of a byte. They are charged for, since a value can ask for any number.
    #[inline]
    pub fn pad(&mut self, count: usize, fill: u8) -> Result {
        if count >= 16 {
            self.run.charge(count / 16)?;
        }
        self.grow(count).map(|room| room.fill(fill))
    }

    /// Checks that all of `text` is in a class, and counts its characters.
    #[inline]
    pub(super) fn in_class(&self, class: &Class, text: &[u8]) -> Result<usize> {
        let (count, len) = class.prefix(text, usize::MAX);
        let why = "a character is not allowed here";
        self.require(len == text.len(), ErrorKind::Mismatch, why).map(|()| count)
    }

    /// `chars(class, min..=max)`
    #[inline]
    pub fn chars(&mut self, class: &Class, min: usize, max: usize, text: &str) -> Result {
        self.count(self.in_class(class, text.as_bytes())?, min, max, "characters")?;
        self.bytes(text.as_bytes())
    }

    /// `ascii`
    #[inline]
    pub fn ascii(&mut self, text: &str) -> Result {
        self.require(text.bytes().all(|byte| byte.is_ascii()), ErrorKind::Encoding, "")?;
        self.bytes(text.as_bytes())
    }

    /// Text in an encoding.
    #[inline]
    pub fn text(&mut self, encoding: Encoding, text: &str) -> Result {
        if encoding.extends_ascii() && text.is_ascii() {
            return self.bytes(text.as_bytes());
        }
        text.chars().try_for_each(|next| match encoding.encode(next, &mut [0; 4]) {
            Some(bytes) => self.bytes(bytes),
            None => self.refuse(ErrorKind::Encoding, ""),
        })
    }

    /// Text in a code page that the generated source carries.
    pub fn page(&mut self, page: &single::Table, text: &str) -> Result {
        let byte = |next| single::encode(page, next).ok_or(ErrorKind::Encoding);
        text.chars().try_for_each(|next| self.u8(self.check(byte(next))?))
    }

    /// `base64`
    pub fn base64(&mut self, base64: Base64, bytes: &[u8]) -> Result {
        base64.encode(bytes, b"\n", |text| self.bytes(text))
    }

    /// `deflate`, or `zlib`.
    #[cfg(feature = "compression")]
    pub fn deflate(&mut self, zlib: bool, bytes: &[u8]) -> Result {
        use zlib_rs::{Deflate, DeflateFlush, Status};
        self.charge(256)?;
        let level = crate::run::print::transform::USUAL_LEVEL;
        let (start, mut deflater) = (self.pos(), Deflate::new(level.into(), zlib, 15));
        // A fixed buffer is asked for little at a time, since it may have just enough.
        let step = if self.out.grows() { 1 << 14 } else { 1 };
        loop {
            let rest = &bytes[deflater.total_in() as usize..];
            let room = self.grow(step.max(self.out.memory().len() - self.pos()).min(1 << 20))?;
            let status = deflater.compress(rest, room, DeflateFlush::Finish);
            self.out.truncate(start + deflater.total_out() as usize);
            match status {
                Ok(Status::StreamEnd) => return Ok(()),
                Ok(_) => {}
                Err(_) => return self.refuse(ErrorKind::Full(crate::Space::Output), ""),
            }
        }
    }
}
