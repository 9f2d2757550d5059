//! Upper bounds on values, and on the values of expressions.

use crate::program::{ANY_INT, Binary, Expr, ExprId, Gives, Over, Tables, Unary};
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

    /// What it takes of the scratch buffer if an expression makes it.
    fn packed(self) -> Most {
        if self.cells > most(1) { self.cells * most(size_of::<Cell>() as u64) } else { ZERO }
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
    // A member has the extent of its whole record, so only a plain number shows that `+` joins nothing.
    let is_sum = matches!(*tables.expr(id), Expr::Binary(_, a, b) if [a, b].iter().any(|&it| super::parts::is_number(tables, it)));
    let made = match *tables.expr(id) {
        Expr::Slot(slot) => return slots.get(slot.index()).copied().unwrap_or(Extent::ANY),
        Expr::Over(over) => return over_items(tables, over, slots, scratch),
        Expr::Slice { whole, lo, hi, .. } => {
            let whole =
                [lo, hi].into_iter().flatten().fold(of(whole), |whole, end| (of(end), whole).1);
            *scratch += whole.packed();
            return whole;
        }
        Expr::Item { index, .. } => (of(index), Extent::number(ANY_INT)).1,
        Expr::Stored(name, labels) => labels
            .of(tables.labels)
            .iter()
            .map(|label| Extent::of(label.stored))
            .fold(of(name), Extent::or),
        Expr::Const(cell) => return Extent::of(cell),
        Expr::Extern(..) => Extent::ANY,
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
            let all = children.fold(Extent::count(ZERO), |all, &(name, child)| {
                all.and(of(child).keyed(tables.name(name)))
            });
            *scratch += all.packed();
            return all;
        }
        Expr::Unary(operator, operand) => match (operator, of(operand)) {
            (Unary::Len, operand) => Extent::count(operand.cells.max(operand.text)),
            (Unary::Text | Unary::Lower | Unary::Bytes, operand) => {
                Extent::text(operand.text * most(2) + most(21))
            }
            (Unary::Chr | Unary::KindOf, _) => Extent::text(most(6)),
            _ => Extent::number(ANY_INT),
        },
        Expr::Binary(operator, left, right) => match (operator, of(left), of(right)) {
            (Binary::Index, whole, _) => return whole.or(Extent::count(most(255))),
            (Binary::Add, left, right) if is_sum => {
                Extent::number(range(operator, left.ints, right.ints))
            }
            (Binary::Add, left, right) if left.cells > most(1) || right.cells > most(1) => {
                *scratch += left.and(right).packed();
                Extent { ints: ANY_INT, ..left.and(right) }
            }
            (Binary::Xor, left, right) if left.text > ZERO => {
                Extent { text: left.text + right.text + most(1), ..Extent::number(ANY_INT) }
            }
            (Binary::Add, left, right) => Extent {
                text: left.text + right.text,
                ..Extent::number(range(operator, left.ints, right.ints))
            },
            (_, left, right) => Extent::number(range(operator, left.ints, right.ints)),
        },
        Expr::Window => return Extent { text: UNBOUNDED, ..Extent::number(ANY_INT) },
        Expr::Size(..) | Expr::Bytes(..) | Expr::Offset(_) | Expr::Remaining | Expr::Here => {
            Extent::number(ANY_INT)
        }
    };
    *scratch += made.text;
    made
}

fn over_items(tables: &Tables<'_>, over: Over, slots: &mut [Extent], scratch: &mut Most) -> Extent {
    let items = deeper(|| evaluate(tables, over.list, slots, scratch));
    let (count, mut each) = (items.cells.max(items.text), ZERO);
    slots[over.index.unwrap_or(over.it).index()] = Extent::count(count);
    slots[over.it.index()] = items.or(Extent::count(most(255)));
    let mut state = Extent::NOTHING;
    if let Gives::Fold { state: slot, start } = over.gives {
        state = Extent { ints: ANY_INT, ..deeper(|| evaluate(tables, start, slots, scratch)) };
        slots[slot.index()] = state;
    }
    let body = deeper(|| evaluate(tables, over.body, slots, &mut each));
    let (result, made) = match over.gives {
        Gives::Count => (Extent::count(count), each),
        Gives::Total => (Extent::number(ANY_INT), each),
        Gives::Find => (slots[over.it.index()], each),
        Gives::Each => {
            let list =
                Extent { cells: body.cells * count + most(1), text: body.text * count, ..body };
            (list, list.packed() + each * count)
        }
        // The old state and the new one lie side by side. One that grows has no bound.
        Gives::Fold { .. } if body.cells <= state.cells && body.text <= state.text => {
            (state, each + (state.packed() + state.text) * most(2))
        }
        Gives::Fold { .. } => (Extent::ANY, UNBOUNDED),
    };
    *scratch += made;
    result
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
