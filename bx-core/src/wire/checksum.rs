//! Checksums, computed over any number of pieces.

use super::crc::Crc;

/// A checksum algorithm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Checksum {
    /// A CRC from the catalogue.
    Crc(&'static Crc),
    /// Adler-32, as in zlib (RFC 1950).
    Adler32,
    /// The Internet checksum (RFC 1071).
    Inet,
    /// The sum of the bytes.
    Sum,
    /// The sum of the bytes, modulo 256.
    Sum8,
    /// The exclusive or of the bytes.
    Xor8,
}

/// Hands each piece of a message, in order, to the function it is given.
pub(crate) type Pieces<'a> = &'a mut dyn FnMut(&mut dyn FnMut(&[u8]));

impl Checksum {
    /// The checksum of `bytes`.
    #[inline]
    pub fn of(self, bytes: &[u8]) -> u64 {
        self.of_pieces(&mut |feed| feed(bytes))
    }

    #[inline]
    pub(crate) fn of_pieces(self, pieces: Pieces<'_>) -> u64 {
        let mut total = 0u64;
        match self {
            Self::Crc(crc) => crc.of_pieces(pieces),
            Self::Adler32 => {
                let mut adler = adler2::Adler32::new();
                pieces(&mut |bytes| adler.write_slice(bytes));
                adler.checksum().into()
            }
            Self::Inet => {
                let mut odd = false;
                pieces(&mut |bytes| {
                    let (words, last) = bytes.as_chunks::<2>();
                    let words = words.iter().map(|&word| u64::from(u16::from_be_bytes(word)));
                    let sum =
                        fold(words.sum::<u64>() + last.first().map_or(0, |&b| u64::from(b) << 8));
                    // A piece that starts inside a word has its halves swapped.
                    total += u64::from(if odd { sum.swap_bytes() } else { sum });
                    odd ^= !last.is_empty();
                });
                (!fold(total)).into()
            }
            Self::Sum | Self::Sum8 => {
                pieces(&mut |bytes| total += bytes.iter().map(|&b| u64::from(b)).sum::<u64>());
                if self == Self::Sum { total } else { total & 0xff }
            }
            Self::Xor8 => {
                pieces(&mut |bytes| total ^= u64::from(bytes.iter().fold(0, |all, b| all ^ b)));
                total
            }
        }
    }
}

/// A sum in ones' complement: carries come back in at the bottom.
fn fold(mut sum: u64) -> u16 {
    while sum > 0xffff {
        sum = (sum & 0xffff) + (sum >> 16);
    }
    sum as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn published_values_hold_for_every_split() {
        let cases: [(Checksum, &[u8], u64); 5] = [
            (Checksum::Inet, b"\x00\x01\xf2\x03\xf4\xf5\xf6\xf7", !0xddf2u16 as u64),
            (Checksum::Adler32, b"123456789", 0x091e_01de),
            (Checksum::Sum, b"123456789", 477),
            (Checksum::Sum8, b"123456789", 477 % 256),
            (Checksum::Xor8, b"123456789", 0x31),
        ];
        for (checksum, message, expected) in cases {
            for split in 0..=message.len() {
                let (front, back) = message.split_at(split);
                let mut pieces =
                    |feed: &mut dyn FnMut(&[u8])| [front, back].into_iter().for_each(feed);
                assert_eq!(checksum.of_pieces(&mut pieces), expected, "{checksum:?} at {split}");
            }
        }
    }
}
