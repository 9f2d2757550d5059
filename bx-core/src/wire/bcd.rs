//! Packed decimal: two digits a byte, the most significant first.

/// What the last half byte of a packed decimal is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sign {
    /// A digit like the others.
    Absent,
    /// C for plus and D for minus, as COBOL's `PIC S9 COMP-3`.
    Signed,
    /// F, as its `PIC 9 COMP-3`.
    Unsigned,
}

/// A packed decimal of up to 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bcd {
    /// Bytes taken.
    pub width: u8,
    /// Its last half byte.
    pub sign: Sign,
}

impl Bcd {
    /// The least and greatest numbers.
    pub fn bounds(self) -> (i128, i128) {
        let most = 10i128.pow(u32::from(self.width) * 2 - u32::from(self.sign != Sign::Absent)) - 1;
        (if self.sign == Sign::Signed { -most } else { 0 }, most)
    }

    /// The number in `bytes`, or the offset of a wrong byte.
    pub fn read(self, bytes: &[u8]) -> Result<i128, usize> {
        let mut halves = bytes.iter().flat_map(|byte| [byte >> 4, byte & 15]).enumerate();
        halves.try_fold(0, |number, (index, half)| {
            match (half, self.sign != Sign::Absent && index + 1 == bytes.len() * 2) {
                (0..=9, false) => Ok(number * 10 + i128::from(half)),
                (0xa | 0xc | 0xe | 0xf, true) => Ok(number),
                (0xb | 0xd, true) if self.sign == Sign::Signed => Ok(-number),
                _ => Err(index / 2),
            }
        })
    }

    /// Fills `out` with a number that is within the bounds.
    pub fn write(self, number: i128, out: &mut [u8]) {
        let mut sign = match self.sign {
            Sign::Absent => None,
            Sign::Signed => Some(0xc + u8::from(number < 0)),
            Sign::Unsigned => Some(0xf),
        };
        let mut rest = number.unsigned_abs();
        let mut half = || {
            sign.take().unwrap_or_else(|| {
                let digit = rest % 10;
                rest /= 10;
                digit as u8
            })
        };
        out.iter_mut().rev().for_each(|byte| *byte = half() | half() << 4);
    }
}
