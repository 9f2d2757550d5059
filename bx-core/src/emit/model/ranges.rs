//! The integers that an operator can give.

use crate::program::{ANY_INT, Binary, Unary};
use crate::wire::int::bounds;

/// The least and the most.
pub(crate) type Range = (i128, i128);

/// Of sizes, counts and offsets. No memory is larger.
pub(crate) const SIZES: Range = (0, 1 << 48);
pub(crate) const OFFSETS: Range = (-SIZES.1, SIZES.1);

pub(crate) fn hull(a: Range, b: Range) -> Range {
    (a.0.min(b.0), a.1.max(b.1))
}

pub(crate) fn overlap(a: Range, b: Range) -> Option<Range> {
    Some((a.0.max(b.0), a.1.min(b.1))).filter(|(lo, hi)| lo <= hi)
}

pub(crate) const fn holds(outer: Range, inner: Range) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}

/// What `operator` gives if that is an integer, before a result beyond 65 bits is refused.
pub(crate) fn of_binary(operator: Binary, a: Range, b: Range) -> Option<Range> {
    let [a, b] = [a, b].map(|range| overlap(range, ANY_INT).unwrap_or(ANY_INT));
    let corners = |of: &dyn Fn(i128, i128) -> i128| {
        let all = [of(a.0, b.0), of(a.0, b.1), of(a.1, b.0), of(a.1, b.1)];
        all.into_iter().fold((all[0], all[0]), |range, one| hull(range, (one, one)))
    };
    let widest =
        [a.0, a.1, b.0, b.1].map(|end| if end < 0 { !end } else { end }).into_iter().max()?;
    let ones = (widest as u128 + 1).next_power_of_two() as i128 - 1;
    let is_natural = a.0 >= 0 && b.0 >= 0;
    Some(match operator {
        Binary::Add => (a.0 + b.0, a.1 + b.1),
        Binary::Subtract => (a.0 - b.1, a.1 - b.0),
        Binary::Multiply => corners(&i128::saturating_mul),
        Binary::Divide if is_natural => (a.0 / b.1.max(1), a.1 / b.0.max(1)),
        Binary::Remainder if b.0 >= 0 => (0, (b.1 - 1).max(0)),
        Binary::And if is_natural => (0, a.1.min(b.1)),
        Binary::And if b.0 >= 0 => (0, b.1),
        Binary::Or | Binary::Xor if is_natural => (0, ones),
        Binary::Divide | Binary::Remainder | Binary::And | Binary::Or | Binary::Xor => {
            (!ones, ones + 1)
        }
        Binary::ShiftLeft => corners(&|a, b| a.saturating_mul(1 << b.clamp(0, 66))),
        Binary::ShiftRight => corners(&|a, b| a >> b.clamp(0, 66)),
        Binary::Min => (a.0.min(b.0), a.1.min(b.1)),
        Binary::Max => (a.0.max(b.0), a.1.max(b.1)),
        _ => return None,
    })
}

pub(crate) fn of_unary(operator: Unary, a: Range) -> Option<Range> {
    let a = overlap(a, ANY_INT).unwrap_or(ANY_INT);
    Some(match operator {
        Unary::Negate => (-a.1, -a.0),
        Unary::Complement => (!a.1, !a.0),
        Unary::Abs => (0, a.0.abs().max(a.1.abs())),
        Unary::Log2 => (0, 64),
        Unary::Round | Unary::Int => a,
        _ => return None,
    })
}

/// The smallest of Rust's integer types that holds a range, and all that it holds.
pub(crate) fn machine_type(range: Range) -> (&'static str, Range) {
    let sized = [("u8", "i8", 8), ("u16", "i16", 16), ("u32", "i32", 32), ("u64", "i64", 64)];
    let mut types = sized.into_iter().flat_map(|(unsigned, signed, bits)| {
        [(unsigned, bounds(bits, false)), (signed, bounds(bits, true))]
    });
    types.find(|&(_, all)| holds(all, range)).unwrap_or(("i128", (i128::MIN, i128::MAX)))
}
