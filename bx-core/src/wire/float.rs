//! IEEE 754 binary floats, held as the bits of an `f64`.
//!
//! NaNs are moved bit by bit, because a hardware conversion would quieten them.

use half::f16;

const EXPONENT: u64 = 0x7ff << 52;
const FRACTION: u64 = (1 << 52) - 1;

const fn fraction_bits(width: u8) -> u32 {
    if width == 2 { 10 } else { 23 }
}

/// The `f64` bits of the float whose `width` bytes (2, 4 or 8) hold `bits`.
#[inline]
pub fn widen(bits: u64, width: u8) -> u64 {
    let value = match width {
        2 => f16::from_bits(bits as u16).to_f64_const(),
        4 => f64::from(f32::from_bits(bits as u32)),
        _ => return bits,
    };
    if !value.is_nan() {
        return value.to_bits();
    }
    let sign = bits >> (u32::from(width) * 8 - 1) << 63;
    sign | EXPONENT | bits << (52 - fraction_bits(width)) & FRACTION
}

/// The nearest float of `width` bytes; none if that is an infinity or another NaN than `wide`.
#[inline]
pub fn narrow(wide: u64, width: u8) -> Option<u64> {
    let value = f64::from_bits(wide);
    if width == 8 {
        return Some(wide);
    }
    if value.is_nan() {
        let (sign_at, fraction) = (u32::from(width) * 8 - 1, fraction_bits(width));
        let exponent = (1 << sign_at) - (1 << fraction);
        let bits = wide >> 63 << sign_at | exponent | (wide & FRACTION) >> (52 - fraction);
        return (widen(bits, width) == wide).then_some(bits);
    }
    let (bits, finite) = if width == 2 {
        // The crate looks only at the high 32 bits, and would take 2049.001 for a tie.
        let sticky = u64::from(wide as u32 != 0) << 32;
        let half = f16::from_f64_const(f64::from_bits(wide | sticky));
        (u64::from(half.to_bits()), half.is_finite())
    } else {
        (u64::from((value as f32).to_bits()), (value as f32).is_finite())
    };
    (finite == value.is_finite()).then_some(bits)
}

/// Whether `wide` lies halfway between two floats of two or four bytes.
///
/// A decimal that was rounded to such a number may lie to either side of it. No other `f64` loses
/// anything that a narrower float needs.
#[cfg(feature = "alloc")]
#[inline]
pub fn is_tie(wide: u64) -> bool {
    wide.trailing_zeros() >= 28
        && f64::from_bits(wide).is_normal()
        && [2, 4].into_iter().any(|width| narrow(wide - 1, width) != narrow(wide + 1, width))
}

/// The float of `width` bytes that is `wide` to the last bit, if there is one.
#[inline(always)]
pub fn narrow_exactly(wide: u64, width: u8) -> Option<u64> {
    #[cold]
    fn any(wide: u64, width: u8) -> Option<u64> {
        narrow(wide, width).filter(|&narrow| widen(narrow, width) == wide)
    }
    let value = f64::from_bits(wide);
    match width {
        4 if f64::from(value as f32) == value => Some((value as f32).to_bits().into()),
        8 => Some(wide),
        _ => any(wide, width),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_half_survives_widening() {
        assert!((0..=0xffff).all(|bits| narrow(widen(bits, 2), 2) == Some(bits)));
    }

    #[test]
    fn a_half_is_the_nearest_on_both_sides_of_every_tie() {
        for low in (0..0x7bff).chain(0x8000..0xfbff) {
            let [below, above] = [low, low + 1].map(|bits| f64::from_bits(widen(bits, 2)));
            let tie = below.midpoint(above).to_bits();
            let nearest = [tie - 1, tie, tie + 1].map(|wide| narrow(wide, 2));
            assert_eq!(nearest, [low, low + low % 2, low + 1].map(Some));
        }
    }

    #[test]
    fn a_signalling_nan_stays_signalling() {
        assert_eq!(widen(0x7f80_0001, 4), 0x7ff0_0000_2000_0000);
        assert_eq!(narrow(0x7ff0_0000_2000_0000, 4), Some(0x7f80_0001));
        assert_eq!(narrow(0x7ff0_0000_0000_0001, 4), None);
    }

    #[test]
    fn nothing_rounds_to_infinity() {
        assert_eq!(narrow(1e39f64.to_bits(), 4), None);
        assert_eq!(narrow(65520f64.to_bits(), 2), None);
        assert_eq!(narrow(0.1f64.to_bits(), 4), Some(0.1f32.to_bits().into()));
    }
}
