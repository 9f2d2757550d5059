//! The fast path's scans of text.

use crate::value::cell::Cell;

/// The most digits that surely fit an `i64`.
const SHORT_INTEGER: usize = 18;

/// How many bytes at the front `table` has.
#[inline(always)]
pub(super) fn scan(table: &[u8; 256], bytes: &[u8]) -> usize {
    bytes.iter().position(|&byte| table[usize::from(byte)] == 0).unwrap_or(bytes.len())
}

/// A short integer at the front of `bytes`, if something that is no part of a number follows it.
#[inline(always)]
pub(super) fn short_integer(bytes: &[u8], fractions: bool) -> Option<(Cell, usize)> {
    let sign = usize::from(bytes.first() == Some(&b'-'));
    let (mut magnitude, mut width) = (0u64, sign);
    while let digit @ b'0'..=b'9' = *bytes.get(width)? {
        (magnitude, width) =
            (magnitude.wrapping_mul(10).wrapping_add((digit - b'0').into()), width + 1);
    }
    let is_whole = !fractions || !matches!(bytes[width], b'.' | b'e' | b'E');
    ((1..=SHORT_INTEGER).contains(&(width - sign)) && is_whole).then(|| {
        (Cell::word(if sign == 1 { magnitude.wrapping_neg() } else { magnitude }, true), width)
    })
}
