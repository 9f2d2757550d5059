//! Bit streams, unpacked to a byte for each bit.
//!
//! A bit stream is then a window like any other, in which sizes and offsets happen to count bits.

use crate::ErrorKind;

/// Fills `bits` from `bytes`, each from its highest bit or with `lsb` its lowest.
pub fn unpack(bytes: &[u8], bits: &mut [u8], lsb: bool) {
    for (byte, bits) in bytes.iter().zip(bits.as_chunks_mut::<8>().0) {
        write(u64::from(*byte), bits, lsb);
    }
}

/// Packs `bits` in place, with zeros up to a whole byte, and gives the number of bytes.
pub fn pack(bits: &mut [u8], lsb: bool) -> usize {
    let len = bits.len().div_ceil(8);
    for index in 0..len {
        let group = &bits[index * 8..bits.len().min(index * 8 + 8)];
        bits[index] = (read(group, lsb) as u8) << if lsb { 0 } else { 8 - group.len() };
    }
    len
}

/// The number in up to 64 bits.
pub fn read(bits: &[u8], lsb: bool) -> u64 {
    let append = |number: u64, bit: &u8| number << 1 | u64::from(bit & 1);
    if lsb { bits.iter().rev().fold(0, append) } else { bits.iter().fold(0, append) }
}

/// Fills up to 64 bits with the low ones of `number`.
pub fn write(number: u64, bits: &mut [u8], lsb: bool) {
    let last = bits.len().saturating_sub(1);
    for (index, bit) in bits.iter_mut().enumerate() {
        *bit = (number >> if lsb { index } else { last - index }) as u8 & 1;
    }
}

/// An integer whose bits say how many they are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BitCode {
    /// One more than the number, after as many zeros as that has bits beyond its first: H.264's `ue(v)`.
    ExpGolomb,
    /// The same for 0, 1, -1, 2, -2, ... numbered from zero: its `se(v)`.
    SignedExpGolomb,
    /// That many of this bit, then one of the other.
    Unary(u8),
}

impl BitCode {
    /// The least and greatest numbers.
    pub const fn bounds(self) -> (i128, i128) {
        match self {
            Self::ExpGolomb => (0, u64::MAX as i128 - 1),
            Self::SignedExpGolomb => (-(i64::MAX as i128), i64::MAX as i128),
            Self::Unary(_) => (0, u32::MAX as i128),
        }
    }

    /// The number at the front of `bits`, and how many it takes.
    pub fn read(self, bits: &[u8]) -> Result<(i128, usize), ErrorKind> {
        let repeated = if let Self::Unary(bit) = self { bit } else { 0 };
        let run = bits.iter().take_while(|&&bit| bit == repeated).count();
        if let Self::Unary(_) = self {
            return bits.get(run).map(|_| (run as i128, run + 1)).ok_or(ErrorKind::Truncated);
        }
        if run >= 64 {
            return Err(ErrorKind::Range);
        }
        let rank = i128::from(read(bits.get(run..=run * 2).ok_or(ErrorKind::Truncated)?, false));
        let signed = if rank % 2 == 0 { rank / 2 } else { -(rank / 2) };
        Ok((if self == Self::ExpGolomb { rank - 1 } else { signed }, run * 2 + 1))
    }

    /// For a number within the bounds: a bit, how often that comes first, and the bits that end it with their count.
    pub fn encode(self, number: i128) -> (u8, usize, u64, usize) {
        let rank = match self {
            Self::Unary(bit) => return (bit, number as usize, u64::from(bit ^ 1), 1),
            Self::ExpGolomb => number + 1,
            Self::SignedExpGolomb => number.abs() * 2 + i128::from(number <= 0),
        } as u64;
        (0, rank.ilog2() as usize, rank, rank.ilog2() as usize + 1)
    }
}
