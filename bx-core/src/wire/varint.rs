//! Integers of seven bits a byte, where a set top bit means that more follows.

use crate::ErrorKind;

/// The most bytes that a variable-length integer takes.
pub const MAX_WIDTH: usize = 10;

/// A variable-length integer of up to 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Varint {
    /// Unsigned, low group first: LEB128, as in Protocol Buffers.
    Leb128,
    /// Signed, as LEB128 of 0, -1, 1, -2, ... numbered from zero.
    Zigzag,
    /// Signed LEB128, as in DWARF and WebAssembly: two's complement, low group first.
    SignedLeb128,
    /// Unsigned, high group first, as in MIDI.
    Vlq,
}

impl Varint {
    /// Whether it has negative numbers.
    pub const fn is_signed(self) -> bool {
        matches!(self, Self::Zigzag | Self::SignedLeb128)
    }

    /// The number's bits (two's complement if it is signed) and the bytes it took.
    #[inline]
    pub fn read(self, bytes: &[u8]) -> Result<(u64, usize), ErrorKind> {
        let mut bits = 0u64;
        for (index, &byte) in bytes.iter().enumerate() {
            let group = u64::from(byte & 0x7f);
            let last = index == MAX_WIDTH - 1;
            let overflows = match self {
                Self::Vlq => bits >> 57 != 0,
                Self::SignedLeb128 => last && group != 0 && group != 0x7f,
                Self::Leb128 | Self::Zigzag => last && group > 1,
            };
            if overflows || last && byte >= 0x80 {
                return Err(ErrorKind::Range);
            }
            bits = if self == Self::Vlq { bits << 7 | group } else { bits | group << (7 * index) };
            if byte < 0x80 {
                if self == Self::Zigzag {
                    bits = bits >> 1 ^ (bits & 1).wrapping_neg();
                } else if self == Self::SignedLeb128 && !last {
                    bits = super::int::extend(bits, 7 * (index as u32 + 1), true);
                }
                return Ok((bits, index + 1));
            }
        }
        Err(ErrorKind::Truncated)
    }

    /// The encoding in at least `min_width` bytes, and its length.
    #[inline]
    pub fn encode(self, mut bits: u64, min_width: usize) -> ([u8; MAX_WIDTH], usize) {
        if self == Self::Zigzag {
            bits = bits << 1 ^ ((bits as i64) >> 63) as u64;
        }
        let mut bytes = [0; MAX_WIDTH];
        let mut width = 0;
        for byte in &mut bytes {
            *byte = bits as u8 | 0x80;
            let done = if self == Self::SignedLeb128 {
                // What is left must only repeat the top bit of this group.
                bits = (bits as i64 >> 7) as u64;
                bits == u64::from(*byte >> 6 & 1).wrapping_neg()
            } else {
                bits >>= 7;
                bits == 0
            };
            width += 1;
            if done && width >= min_width {
                break;
            }
        }
        if self == Self::Vlq {
            bytes[..width].reverse();
        }
        bytes[width - 1] &= 0x7f;
        (bytes, width)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_encodings() {
        let cases: [(Varint, u64, usize, &[u8]); 8] = [
            (Varint::SignedLeb128, -123456i64 as u64, 0, &[0xc0, 0xbb, 0x78]),
            (Varint::SignedLeb128, 64, 0, &[0xc0, 0]),
            (Varint::SignedLeb128, -1i64 as u64, 2, &[0xff, 0x7f]),
            (Varint::Leb128, 300, 0, &[0xac, 0x02]),
            (Varint::Leb128, 1, 3, &[0x81, 0x80, 0]),
            (Varint::Zigzag, -2i64 as u64, 0, &[3]),
            (Varint::Vlq, 0x4000, 0, &[0x81, 0x80, 0]),
            (Varint::Vlq, 5, 2, &[0x80, 5]),
        ];
        for (codec, bits, min_width, expected) in cases {
            let (bytes, width) = codec.encode(bits, min_width);
            assert_eq!(&bytes[..width], expected);
            assert_eq!(codec.read(expected), Ok((bits, width)));
        }
    }

    #[test]
    fn sixty_four_bits_fit_and_no_more() {
        for codec in [Varint::Leb128, Varint::Zigzag, Varint::SignedLeb128, Varint::Vlq] {
            for bits in [u64::MAX, 1 << 63] {
                let (bytes, width) = codec.encode(bits, 0);
                assert_eq!(codec.read(&bytes), Ok((bits, width)));
            }
            assert_eq!(
                codec.read(b"\xff\xff\xff\xff\xff\xff\xff\xff\xff\x7e"),
                Err(ErrorKind::Range)
            );
            assert_eq!(codec.read(&[0x80; 11]), Err(ErrorKind::Range));
            assert_eq!(codec.read(&[0x80]), Err(ErrorKind::Truncated));
        }
    }
}
