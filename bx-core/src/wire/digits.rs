//! Numbers written as text.

use crate::ErrorKind;

/// The most bytes that [`Digits::encode`] writes: a sign and 64 binary digits.
pub const MAX_WIDTH: usize = 65;

/// An integer in digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digits {
    /// 2 to 36.
    pub radix: u8,
    /// Exactly this many digits, up to 64; 0 for one or more.
    pub count: u8,
    /// A minus sign may come first.
    pub signed: bool,
    /// Letters are printed in lower case. Both cases are read.
    pub lower: bool,
}

/// An integer as it was read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Scanned {
    /// It has a minus sign.
    pub negative: bool,
    /// Its distance from zero; none if that takes over 64 bits.
    pub magnitude: Option<u64>,
    /// Bytes taken.
    pub width: usize,
}

impl Digits {
    /// Decimal digits with an optional minus.
    pub const DECIMAL: Self = Self { radix: 10, count: 0, signed: true, lower: false };

    /// Reads an integer. A failure comes with the offset of the missing digit.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> Result<Scanned, (ErrorKind, usize)> {
        let negative = self.signed && bytes.first() == Some(&b'-');
        let first = usize::from(negative);
        let stop = if self.count == 0 { usize::MAX } else { first + usize::from(self.count) };
        let (mut magnitude, mut width) = (Some(0u64), first);
        while width < stop
            && let Some(digit) =
                bytes.get(width).and_then(|&byte| char::from(byte).to_digit(self.radix.into()))
        {
            magnitude =
                magnitude.and_then(|m| m.checked_mul(self.radix.into())?.checked_add(digit.into()));
            width += 1;
        }
        if width < first + usize::from(self.count.max(1)) {
            let ended = width == bytes.len();
            return Err((if ended { ErrorKind::Truncated } else { ErrorKind::Mismatch }, width));
        }
        Ok(Scanned { negative, magnitude, width })
    }

    /// Writes an integer in at least `min_digits` digits at the end of `buffer`.
    pub fn encode(
        self,
        negative: bool,
        mut magnitude: u64,
        min_digits: usize,
        buffer: &mut [u8; MAX_WIDTH],
    ) -> Result<&[u8], ErrorKind> {
        let digits = if self.count == 0 { min_digits.clamp(1, 64) } else { self.count.into() };
        let letters = if self.lower { b'a' } else { b'A' };
        let mut start = MAX_WIDTH;
        while magnitude > 0 || MAX_WIDTH - start < digits {
            let digit = (magnitude % u64::from(self.radix)) as u8;
            magnitude /= u64::from(self.radix);
            start -= 1;
            buffer[start] = if digit < 10 { b'0' + digit } else { letters + digit - 10 };
        }
        if negative && !self.signed || self.count > 0 && MAX_WIDTH - start > digits {
            return Err(ErrorKind::Range);
        }
        if negative {
            start -= 1;
            buffer[start] = b'-';
        }
        Ok(&buffer[start..])
    }
}

/// The length of the fraction (`.5`) and exponent (`e-3`) at the front of `bytes`.
#[inline]
pub fn fraction_width(bytes: &[u8]) -> usize {
    let digits_end = |from: usize| {
        let count = bytes.iter().skip(from).take_while(|byte| byte.is_ascii_digit()).count();
        (count > 0).then_some(from + count)
    };
    let width = if bytes.first() == Some(&b'.') { digits_end(1).unwrap_or(0) } else { 0 };
    match bytes[width..] {
        [b'e' | b'E', b'+' | b'-', ..] => digits_end(width + 2).unwrap_or(width),
        [b'e' | b'E', ..] => digits_end(width + 1).unwrap_or(width),
        _ => width,
    }
}

/// The float nearest to the decimal number `text`, unless that is infinite.
#[inline]
pub fn read_float(text: &[u8]) -> Option<f64> {
    core::str::from_utf8(text).ok()?.parse().ok().filter(|value: &f64| value.is_finite())
}

#[cfg(test)]
mod tests {
    use super::*;

    const HEX2: Digits = Digits { radix: 16, count: 2, signed: false, lower: false };

    #[test]
    fn a_fixed_count_is_exact() {
        assert_eq!(HEX2.read(b"fF0").map(|n| (n.magnitude, n.width)), Ok((Some(255), 2)));
        assert_eq!(HEX2.read(b"fg"), Err((ErrorKind::Mismatch, 1)));
        assert_eq!(HEX2.encode(false, 10, 0, &mut [0; MAX_WIDTH]), Ok(&b"0A"[..]));
        assert_eq!(HEX2.encode(false, 256, 0, &mut [0; MAX_WIDTH]), Err(ErrorKind::Range));
    }

    #[test]
    fn overflow_still_finds_the_end() {
        let scanned = Digits::DECIMAL.read(b"-18446744073709551616,");
        assert_eq!(scanned, Ok(Scanned { negative: true, magnitude: None, width: 21 }));
    }

    #[test]
    fn a_fraction_or_exponent_needs_digits() {
        for (text, width) in [(".5e+3x", 5), (".e3", 0), ("e", 0), (".5e-", 2), ("E7", 2)] {
            assert_eq!(fraction_width(text.as_bytes()), width, "{text}");
        }
    }
}
