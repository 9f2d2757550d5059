//! Upper bounds on values, and on the values of expressions.

use crate::program::{ANY_INT, Binary, Expr, ExprId, Tables, Unary};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use core::num::Saturating;

/// An upper bound. The largest stands for none.
pub(super) type Most = Saturating<u64>;
pub(super) const ZERO: Most = Saturating(0);
pub(super) const UNBOUNDED: Most = Saturating(u64::MAX);

pub(super) const fn most(count: u64) -> Most {
    Saturating(count)
}

/// How large a value can be, when it is built with a key for each field.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    /// The range of the integers anywhere in it.
    pub ints: (i128, i128),
    pub cells: Most,
    /// The bytes of its text and keys.
    pub text: Most,
}

impl Extent {
    pub const NOTHING: Self = Self { ints: (0, 0), cells: ZERO, text: ZERO };
    pub const ANY: Self = Self { ints: ANY_INT, cells: UNBOUNDED, text: UNBOUNDED };

    pub const fn number(ints: (i128, i128)) -> Self {
        Self { ints, cells: most(1), text: ZERO }
    }

    pub const fn count(limit: Most) -> Self {
        Self::number((0, limit.0 as i128))
    }

    pub const fn text(text: Most) -> Self {
        Self { text, ..Self::number((0, 0)) }
    }

    pub fn of(cell: Cell) -> Self {
        match cell.kind {
            Kind::Text | Kind::Bytes | Kind::Big => Self::text(most(cell.b.into())),
            Kind::Float => Self::number(ANY_INT),
            _ => Self::number(cell.as_int().map_or((0, 0), |int| (int, int))),
        }
    }

    pub fn or(self, other: Self) -> Self {
        let ints = (self.ints.0.min(other.ints.0), self.ints.1.max(other.ints.1));
        Self { ints, cells: self.cells.max(other.cells), text: self.text.max(other.text) }
    }

    pub fn and(self, other: Self) -> Self {
        Self { cells: self.cells + other.cells, text: self.text + other.text, ..self.or(other) }
    }

    /// The same value under a key.
    pub fn keyed(self, key: &[u8]) -> Self {
        Self { cells: self.cells + most(2), text: self.text + most(key.len() as u64), ..self }
    }

    /// The most that it can be as a size or count.
    pub fn size(self) -> Most {
        u64::try_from(self.ints.1.max(0)).map_or(UNBOUNDED, most)
    }
}

/// The extent of an expression's value. What it puts in the scratch buffer is added to `scratch`.
pub(super) fn evaluate(
    tables: &Tables<'_>,
    id: ExprId,
    slots: &mut [Extent],
    scratch: &mut Most,
) -> Extent {
    let mut of = |id| deeper(|| evaluate(tables, id, slots, scratch));
    let made = match *tables.expr(id) {
        Expr::Slot(slot) => return slots.get(slot.index()).copied().unwrap_or(Extent::ANY),
        Expr::Count { list, it, condition } => {
            let (items, mut each) = (of(list), ZERO);
            slots[it.index()] = items;
            deeper(|| evaluate(tables, condition, slots, &mut each));
            *scratch += each * items.cells;
            return Extent::count(items.cells);
        }
        Expr::Const(cell) => return Extent::of(cell),
        Expr::Member(operand, _) | Expr::Encode(_, operand) => return of(operand),
        Expr::If(condition, yes, no) => {
            return [condition, yes, no].map(of)[1..].iter().fold(Extent::NOTHING, |a, b| a.or(*b));
        }
        Expr::Checksum(_, parts) => {
            return parts
                .of(tables.operands)
                .iter()
                .map(|&part| of(part))
                .fold(Extent::count(UNBOUNDED), |sum, _| sum);
        }
        Expr::Build(_, children) => {
            let children = children.of(tables.members).iter();
            return children.fold(Extent::count(ZERO), |all, &(name, child)| {
                all.and(of(child).keyed(tables.name(name)))
            });
        }
        Expr::Unary(operator, operand) => match (operator, of(operand)) {
            (Unary::Len, operand) => Extent::count(operand.cells.max(operand.text)),
            (Unary::Chr | Unary::KindOf, _) => Extent::text(most(6)),
            _ => Extent::number(ANY_INT),
        },
        Expr::Binary(operator, left, right) => match (operator, of(left), of(right)) {
            (Binary::Index, whole, _) => return whole.or(Extent::count(most(255))),
            (Binary::Add, left, right) => Extent {
                text: left.text + right.text,
                ..Extent::number(range(operator, left.ints, right.ints))
            },
            (_, left, right) => Extent::number(range(operator, left.ints, right.ints)),
        },
        Expr::Size(..) | Expr::Bytes(..) | Expr::Offset(_) | Expr::Remaining => {
            Extent::number(ANY_INT)
        }
    };
    *scratch += made.text;
    made
}

/// The range of an operator's results. A float counts as any integer, which bounds nothing.
fn range(operator: Binary, left: (i128, i128), right: (i128, i128)) -> (i128, i128) {
    let natural = left.0 >= 0 && right.0 >= 0;
    let (lo, hi) = match operator {
        Binary::Add => (left.0 + right.0, left.1 + right.1),
        Binary::Subtract => (left.0 - right.1, left.1 - right.0),
        Binary::Min => (left.0.min(right.0), left.1.min(right.1)),
        Binary::Max => (left.0.max(right.0), left.1.max(right.1)),
        Binary::Multiply if natural => (0, left.1.saturating_mul(right.1)),
        Binary::Divide if natural => (0, left.1 / right.0.max(1)),
        Binary::Remainder | Binary::And if right.0 >= 0 => (0, right.1),
        Binary::Or | Binary::Xor if natural => (0, left.1 + right.1),
        Binary::ShiftLeft if natural => (0, left.1.saturating_mul(1 << right.1.min(65))),
        Binary::ShiftRight if natural => (0, left.1 >> right.0.min(65)),
        _ => ANY_INT,
    };
    (lo.clamp(ANY_INT.0, ANY_INT.1), hi.clamp(ANY_INT.0, ANY_INT.1))
}
