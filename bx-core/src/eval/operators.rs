//! Operators on numbers. The compiler folds constants with them too.

use crate::program::expr::{Binary, Unary};
use crate::value::cell::{Cell, Kind};

/// A value, or what to say of the expression that has none.
type Computed = Result<Cell, &'static str>;

pub(crate) const WRONG_KIND: &str = "has an operand of the wrong kind";
const OVERFLOW: &str = "overflows";
const BY_ZERO: &str = "divides by zero";

fn int(value: Option<i128>) -> Computed {
    value.and_then(Cell::int).ok_or(OVERFLOW)
}

fn float(value: f64) -> Computed {
    Ok(Cell::float(value.to_bits(), 8))
}

/// The nearest float to a number.
fn approximate(cell: Cell) -> Result<f64, &'static str> {
    cell.as_int().map(|int| int as f64).or(cell.as_float()).ok_or(WRONG_KIND)
}

/// What `kind(x)` gives.
pub(crate) const fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Unknown | Kind::Null => "null",
        Kind::Bool => "bool",
        Kind::Int | Kind::Big => "int",
        Kind::Float => "float",
        Kind::Text => "text",
        Kind::Bytes => "bytes",
        Kind::List => "list",
        Kind::Record | Kind::Dict => "record",
        Kind::Tag => "tagged",
    }
}

pub(crate) fn unary(operator: Unary, operand: Cell) -> Computed {
    if let Some(value) = operand.as_int() {
        return match operator {
            Unary::Negate => int(Some(-value)),
            Unary::Complement => int(Some(!value)),
            Unary::Abs => int(Some(value.abs())),
            Unary::Log2 if value <= 0 => Err("takes a number above zero"),
            Unary::Log2 => int(Some(value.ilog2().into())),
            Unary::Round => Ok(operand),
            Unary::Float => float(value as f64),
            _ => Err(WRONG_KIND),
        };
    }
    let value = approximate(operand)?;
    match operator {
        Unary::Negate => float(-value),
        Unary::Abs => float(value.abs()),
        Unary::Float => float(value),
        Unary::Round if value.is_nan() => Err(WRONG_KIND),
        Unary::Round => {
            int((value as i128).checked_add(((value - value as i128 as f64) * 2.0) as i128))
        }
        _ => Err(WRONG_KIND),
    }
}

/// The operators on two integers that take little code.
#[inline(always)]
pub(crate) fn cheap(operator: Binary, left: Cell, right: Cell) -> Option<Computed> {
    let (left, right) = (left.as_int()?, right.as_int()?);
    Some(int(Some(match operator {
        Binary::Less => return Some(Ok(Cell::bool(left < right))),
        Binary::LessOrEqual => return Some(Ok(Cell::bool(left <= right))),
        Binary::Add => left + right,
        Binary::Subtract => left - right,
        Binary::And => left & right,
        Binary::Or => left | right,
        Binary::Xor => left ^ right,
        Binary::Min => left.min(right),
        Binary::Max => left.max(right),
        _ => return None,
    })))
}

/// Any operator on two numbers.
pub(crate) fn arithmetic(operator: Binary, left: Cell, right: Cell) -> Computed {
    cheap(operator, left, right).unwrap_or_else(|| binary(operator, left, right))
}

/// The other operators on two numbers. Division rounds down, and a remainder has the divisor's sign.
pub(crate) fn binary(operator: Binary, left: Cell, right: Cell) -> Computed {
    if let (Some(left), Some(right)) = (left.as_int(), right.as_int()) {
        let floor = || match (i64::try_from(left), i64::try_from(right)) {
            (Ok(left @ 0..), Ok(right @ 1..)) => i128::from(left / right),
            _ => (left * right.signum()).div_euclid(right.abs()),
        };
        return match operator {
            Binary::Multiply => int(left.checked_mul(right)),
            Binary::Divide | Binary::Remainder if right == 0 => Err(BY_ZERO),
            Binary::Divide => int(Some(floor())),
            Binary::Remainder => int(Some(left - floor() * right)),
            Binary::ShiftLeft | Binary::ShiftRight if right < 0 => {
                Err("shifts by a negative count")
            }
            Binary::ShiftLeft => int(left.checked_mul(1 << right.min(65))),
            Binary::ShiftRight => int(Some(left >> right.min(65))),
            _ => Err(WRONG_KIND),
        };
    }
    if (left.kind, right.kind) == (Kind::Bool, Kind::Bool) {
        return match operator {
            Binary::And => Ok(Cell::bool(left.a & right.a != 0)),
            Binary::Or => Ok(Cell::bool(left.a | right.a != 0)),
            Binary::Xor => Ok(Cell::bool(left.a != right.a)),
            _ => Err(WRONG_KIND),
        };
    }
    let (left, right) = (approximate(left)?, approximate(right)?);
    match operator {
        Binary::Less => Ok(Cell::bool(left < right)),
        Binary::LessOrEqual => Ok(Cell::bool(left <= right)),
        Binary::Add => float(left + right),
        Binary::Subtract => float(left - right),
        Binary::Multiply => float(left * right),
        Binary::Divide if right == 0.0 => Err(BY_ZERO),
        Binary::Divide => float(left / right),
        Binary::Min => float(left.min(right)),
        Binary::Max => float(left.max(right)),
        _ => Err(WRONG_KIND),
    }
}
