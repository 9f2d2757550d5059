//! Arithmetic with constants on one integer, done in one step with no branch on the operators.
//!
//! A term is `((x + before) * times >> shift & mask) + after`, with any of those left out. So
//! `words * 4 - 20`, `(year - 1980) << 9` and `it >> 5 & 15` are each one.

use crate::program::{Binary, Expr, ExprId, SlotId, Tables, Unary};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::bytecode) struct Term {
    before: i64,
    times: i64,
    mask: i64,
    after: i64,
    shift: u8,
    /// How many of the five are taken, or passed over.
    stages: u8,
}

impl Term {
    pub const SAME: Self = Self { before: 0, times: 1, mask: -1, after: 0, shift: 0, stages: 0 };

    /// The term that an expression is of the variable `it`.
    pub fn of(p: &Tables<'_>, id: ExprId, it: SlotId) -> Option<Self> {
        let (term, operand) = Self::around(p, id);
        (*p.expr(operand) == Expr::Slot(it)).then_some(term)
    }

    /// As much of an expression as makes a term, and its operand.
    pub fn around(p: &Tables<'_>, id: ExprId) -> (Self, ExprId) {
        let mut operations = arrayvec::ArrayVec::<_, 5>::new();
        let (mut best, mut operand) = ((Self::SAME, id), id);
        while let Some((operation, inner)) = operation(p, operand)
            && operations.try_push(operation).is_ok()
            && let Some(term) = operations.iter().rev().try_fold(Self::SAME, Self::then)
        {
            (best, operand) = ((term, inner), inner);
        }
        best
    }

    fn then(self, operation: &Operation) -> Option<Self> {
        let next = match *operation {
            Operation::Add(before) if self.stages == 0 => Self { before, stages: 1, ..self },
            Operation::Add(after) => Self { after, stages: 5, ..self },
            Operation::From(whole) if self.stages == 0 => {
                Self { before: whole.checked_neg()?, times: -1, stages: 2, ..self }
            }
            Operation::From(_) => return None,
            Operation::Times(times) => Self { times, stages: 2, ..self },
            Operation::Shift(shift) => Self { shift, stages: 3, ..self },
            Operation::Mask(mask) => Self { mask, stages: 4, ..self },
        };
        (next.stages > self.stages).then_some(next)
    }

    /// None if a step leaves 64 bits.
    #[inline(always)]
    pub fn get(&self, x: i64) -> Option<i64> {
        let product = x.checked_add(self.before)?.checked_mul(self.times)?;
        (product.wrapping_shr(self.shift.into()) & self.mask).checked_add(self.after)
    }

    /// The same where that is known not to happen.
    #[inline(always)]
    pub const fn wrapping(&self, x: i64) -> i64 {
        let product = x.wrapping_add(self.before).wrapping_mul(self.times);
        (product.wrapping_shr(self.shift as u32) & self.mask).wrapping_add(self.after)
    }

    /// The terms that add a constant, and take it away.
    pub fn adding(constant: i64) -> Option<(Self, Self)> {
        Some((
            Self { before: constant, ..Self::SAME },
            Self { before: constant.checked_neg()?, ..Self::SAME },
        ))
    }

    /// If it is some of the `total` bits of a number plus a constant: their shift, their count and that.
    pub fn as_bits(&self, total: u8) -> Option<(u8, u8, i64)> {
        let count = (self.mask.trailing_ones() as u8).min(total.checked_sub(self.shift)?);
        let is_field =
            self.mask == -1 || self.mask > 0 && self.mask & self.mask.wrapping_add(1) == 0;
        ((self.before, self.times) == (0, 1) && is_field && count > 0)
            .then_some((self.shift, count, self.after))
    }

    /// Whether it is `(x - least) << shift`.
    pub fn is_packing(&self, least: i64, shift: u8) -> bool {
        let Self { before, times, mask, after, .. } = *self;
        before.checked_neg() == Some(least)
            && shift < 63
            && (times, self.shift, mask, after) == (1 << shift, 0, -1, 0)
    }

    pub fn is_safe_within(&self, (lo, hi): (i64, i64)) -> bool {
        let product = |x: i64| x.checked_add(self.before)?.checked_mul(self.times);
        let is_small = |int: Option<i64>| int.is_some_and(|int| int.unsigned_abs() < 1 << 60);
        [product(lo), product(hi), Some(self.mask), Some(self.after)].into_iter().all(is_small)
    }
}

enum Operation {
    Add(i64),
    /// Subtracting from a constant.
    From(i64),
    Times(i64),
    Shift(u8),
    Mask(i64),
}

/// What an expression does with a constant, and to what.
fn operation(p: &Tables<'_>, id: ExprId) -> Option<(Operation, ExprId)> {
    let constant = |id| i64::try_from(p.constant(id)?.as_int()?).ok();
    let (operator, left, right) = match *p.expr(id) {
        Expr::Unary(Unary::Negate, operand) => return Some((Operation::Times(-1), operand)),
        Expr::Binary(operator, left, right) => (operator, left, right),
        _ => return None,
    };
    let (by, operand) = match (operator, constant(left), constant(right)) {
        (_, _, Some(by)) => (by, left),
        (Binary::Subtract, Some(whole), _) => return Some((Operation::From(whole), right)),
        (Binary::Add | Binary::Multiply | Binary::And, Some(by), _) => (by, right),
        _ => return None,
    };
    let is_power = by > 0 && by.count_ones() == 1;
    let operation = match operator {
        Binary::Add => Operation::Add(by),
        Binary::Subtract => Operation::Add(by.checked_neg()?),
        Binary::Multiply => Operation::Times(by),
        Binary::ShiftLeft if (0..63).contains(&by) => Operation::Times(1 << by),
        Binary::ShiftRight if (0..64).contains(&by) => Operation::Shift(by as u8),
        Binary::Divide if is_power => Operation::Shift(by.ilog2() as u8),
        Binary::Remainder if is_power => Operation::Mask(by - 1),
        Binary::And => Operation::Mask(by),
        _ => return None,
    };
    Some((operation, operand))
}
