//! Fixed-width integers.

/// An integer of one to eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Int {
    /// Bytes taken.
    pub width: u8,
    /// Two's complement, or unsigned.
    pub signed: bool,
    /// The most significant byte comes first.
    pub big: bool,
}

impl Int {
    /// Bits taken.
    #[inline]
    pub const fn bits(self) -> u32 {
        self.width as u32 * 8
    }

    /// The bits of `bytes`, which are `width` long, without sign extension.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        if self.big { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) }
    }

    /// The low `width` bytes of `bits`, in wire order at the front of the array.
    #[inline]
    pub const fn encode(self, bits: u64) -> [u8; 8] {
        if self.big { (bits << (64 - self.bits())).to_be_bytes() } else { bits.to_le_bytes() }
    }
}

/// The low `count` bits of `bits`, widened to 64 with their sign if they have one.
#[inline]
pub const fn extend(bits: u64, count: u32, signed: bool) -> u64 {
    let top = bits << (64 - count);
    if signed { ((top as i64) >> (64 - count)) as u64 } else { top >> (64 - count) }
}

/// The least and greatest integers of `count` bits.
pub const fn bounds(count: u32, signed: bool) -> (i128, i128) {
    let ones = u64::MAX >> (64 - count);
    if signed { (-1 - (ones >> 1) as i128, (ones >> 1) as i128) } else { (0, ones as i128) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_orders_round_trip_a_negative_24_bit_number() {
        for (big, bytes) in [(true, [0xff, 0xfe, 0x0c]), (false, [0x0c, 0xfe, 0xff])] {
            let int = Int { width: 3, signed: true, big };
            assert_eq!(extend(int.read(&bytes), 24, true) as i64, -500);
            assert_eq!(int.encode(-500i64 as u64)[..3], bytes);
        }
    }

    #[test]
    fn bounds_cover_the_widest_and_narrowest() {
        assert_eq!(bounds(64, false), (0, u64::MAX.into()));
        assert_eq!(bounds(64, true), (i64::MIN.into(), i64::MAX.into()));
        assert_eq!(bounds(1, true), (-1, 0));
    }
}
