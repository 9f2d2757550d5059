//! The usual cases of expressions, in machine integers.
//!
//! The evaluator knows every kind of value and every failure, and needs the whole context. Most
//! expressions are like `length - words * 4` or `type == "end"`, and are computed here without
//! leaving the loop. Anything else gives none, an overflow or an unknown operand too, and then the
//! evaluator has the last word.

use crate::context::{Source, Span};
use crate::eval::operators::kind_name;
use crate::program::{Binary, Expr, ExprId, Rows, SlotId, Tables, Unary};
use crate::value::cell::{Cell, GIVEN, Kind, NEGATIVE, Name};
use crate::value::store::{Store, Values};
use crate::wire::{checksum::Checksum, text::char_count};
use crate::workspace::Slot;

/// How deeply an expression may nest, which bounds the native stack.
const DEPTH: u8 = 16;

/// Where an instruction finds a size, a count or the subject of a `match`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Slot(SlotId),
    Const(u32),
    /// The last `Eval` gave it.
    Result,
    /// It is the last cell of the tape, and is taken off.
    Popped,
}

impl Operand {
    /// The operand that an expression is, unless it must be computed.
    pub fn of(p: &Tables<'_>, id: ExprId) -> Option<Self> {
        match *p.expr(id) {
            Expr::Slot(slot) => Some(Self::Slot(slot)),
            Expr::Const(cell) => cell.as_int()?.try_into().ok().map(Self::Const),
            _ => None,
        }
    }
}

/// The size or count that a cell is. One that is too large is the largest.
#[inline(always)]
pub(super) fn size_of(cell: Cell) -> Option<usize> {
    (cell.kind == Kind::Int && !cell.has(NEGATIVE))
        .then(|| cell.bits().try_into().unwrap_or(usize::MAX))
}

#[inline(always)]
fn int_of(cell: Cell) -> Option<i64> {
    let int = cell.bits() as i64;
    (cell.kind == Kind::Int && cell.has(NEGATIVE) == (int < 0)).then_some(int)
}

/// What an expression sees.
pub(super) struct Scope<'a> {
    pub p: &'a Tables<'a>,
    /// Those of the current frame.
    pub slots: &'a [Slot],
    pub own: Store<'a>,
    pub given: &'a Store<'a>,
    pub output: &'a [u8],
    pub remaining: Option<usize>,
    /// The bytes of the field being checked, which a checksum must count as zero.
    pub checked: Option<Span>,
}

impl Values for Scope<'_> {
    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        if given { *self.given } else { self.own }
    }
}

impl Scope<'_> {
    /// The value of an expression, which is never unknown.
    #[inline(always)]
    pub fn value(&self, id: ExprId) -> Option<Cell> {
        self.cell(id, DEPTH)
    }

    #[inline(always)]
    pub fn holds(&self, id: ExprId) -> Option<bool> {
        self.test(id, DEPTH)
    }

    #[inline(always)]
    fn cell(&self, id: ExprId, depth: u8) -> Option<Cell> {
        match *self.p.expr(id) {
            Expr::Const(cell) => Some(cell).filter(|it| !it.is_unknown()),
            Expr::Slot(slot) => {
                Some(self.slots.get(slot.index())?.cell.named(0)).filter(|it| !it.is_unknown())
            }
            _ => self.computed_cell(id, depth.checked_sub(1)?),
        }
    }

    fn computed_cell(&self, id: ExprId, depth: u8) -> Option<Cell> {
        use Binary::{EndsWith, Equal, Has, Less, LessOrEqual, NotEqual, StartsWith};
        match *self.p.expr(id) {
            Expr::Member(parent, name) => {
                self.field(self.cell(parent, depth)?, name).filter(|it| !it.is_unknown())
            }
            Expr::If(condition, yes, no) => {
                self.cell(if self.test(condition, depth)? { yes } else { no }, depth)
            }
            Expr::Checksum(checksum, parts) => Some(Cell::word(self.sum(checksum, parts)?, false)),
            Expr::Unary(Unary::Not, _)
            | Expr::Binary(
                Equal | NotEqual | Less | LessOrEqual | StartsWith | EndsWith | Has,
                ..,
            ) => self.test(id, depth).map(Cell::bool),
            _ => Some(Cell::word(self.computed_int(id, depth)? as u64, true)),
        }
    }

    /// A field of a record whose names are this program's.
    fn field(&self, record: Cell, name: Name) -> Option<Cell> {
        let same_names = core::ptr::eq(self.store(record.has(GIVEN)).pool, self.p.pool);
        if record.kind == Kind::Record && same_names {
            return self.children(record).find(|child| child.name == name);
        }
        self.member(record, self.p.name(name))
    }

    fn sum(&self, checksum: Checksum, parts: Rows<ExprId>) -> Option<u64> {
        let &[part] = parts.of(self.p.operands) else { return None };
        let Expr::Bytes(first, last) = *self.p.expr(part) else { return None };
        let span = self.slots.get(first.index())?.span;
        let end = self.slots.get(last.index())?.span.end;
        if self.checked.is_some_and(|own| span.start <= own.start && own.end <= end) {
            return None;
        }
        let source = match span.source {
            Source::Input => self.own.input,
            Source::Scratch => self.own.scratch,
            Source::Aside => return None,
            Source::Output => self.output,
        };
        Some(checksum.of(source.get(span.start()..end as usize)?))
    }

    #[inline(always)]
    fn int(&self, id: ExprId, depth: u8) -> Option<i64> {
        match *self.p.expr(id) {
            Expr::Const(cell) => int_of(cell),
            Expr::Slot(slot) => int_of(self.slots.get(slot.index())?.cell),
            _ => self.computed_int(id, depth.checked_sub(1)?),
        }
    }

    fn computed_int(&self, id: ExprId, depth: u8) -> Option<i64> {
        match *self.p.expr(id) {
            Expr::Size(first, last) => {
                let [first, last] = [first, last].map(|slot| self.slots.get(slot.index()));
                Some(last?.span.end.saturating_sub(first?.span.start).into())
            }
            Expr::Remaining => self.remaining?.try_into().ok(),
            Expr::Unary(Unary::Len, operand) => match self.cell(operand, depth)? {
                text if text.kind == Kind::Text => Some(char_count(self.bytes(text)) as i64),
                bytes if bytes.kind == Kind::Bytes => Some(bytes.b.into()),
                other => other.is_container().then_some(other.a.into()),
            },
            Expr::Unary(Unary::Negate, operand) => self.int(operand, depth)?.checked_neg(),
            Expr::Binary(Binary::Occurrences, text, part) => {
                let (text, part) = (self.string(text, depth)?, self.string(part, depth)?);
                match *part {
                    [only] => Some(text.iter().filter(|&&byte| byte == only).count() as i64),
                    [first, second, ..] => {
                        (!text.windows(2).any(|pair| pair == [first, second])).then_some(0)
                    }
                    [] => None,
                }
            }
            Expr::Binary(operator, left, right) => {
                arithmetic(operator, self.int(left, depth)?, self.int(right, depth)?)
            }
            Expr::Member(..) | Expr::If(..) => int_of(self.computed_cell(id, depth)?),
            _ => None,
        }
    }

    fn string(&self, id: ExprId, depth: u8) -> Option<&[u8]> {
        self.cell(id, depth).filter(|cell| cell.is_string()).map(|cell| self.bytes(cell))
    }

    fn test(&self, id: ExprId, depth: u8) -> Option<bool> {
        let depth = depth.checked_sub(1)?;
        let (operator, left, right) = match *self.p.expr(id) {
            Expr::Binary(operator, left, right) => (operator, left, right),
            Expr::Unary(Unary::Not, operand) => return self.test(operand, depth).map(|it| !it),
            Expr::If(condition, yes, no) => {
                return self.test(if self.test(condition, depth)? { yes } else { no }, depth);
            }
            _ => {
                return self.cell(id, depth).filter(|it| it.kind == Kind::Bool).map(|it| it.a != 0);
            }
        };
        match operator {
            Binary::Less => Some(self.int(left, depth)? < self.int(right, depth)?),
            Binary::LessOrEqual => Some(self.int(left, depth)? <= self.int(right, depth)?),
            Binary::Equal | Binary::NotEqual => {
                if let Expr::Unary(Unary::KindOf, operand) = *self.p.expr(left) {
                    let kind = self.cell(operand, depth)?.kind;
                    let name = self.cell(right, depth).filter(|it| it.kind == Kind::Text)?;
                    return Some(
                        (kind_name(kind).as_bytes() == self.bytes(name))
                            == (operator == Binary::Equal),
                    );
                }
                let (left, right) = (self.cell(left, depth)?, self.cell(right, depth)?);
                (!left.is_container() && !right.is_container())
                    .then(|| self.equal_scalars(left, right) == (operator == Binary::Equal))
            }
            Binary::Has => match (self.cell(left, depth)?, self.cell(right, depth)?) {
                (record, name) if (record.kind, name.kind) == (Kind::Record, Kind::Text) => {
                    Some(self.member(record, self.bytes(name)).is_some())
                }
                (other, _) => (!other.is_container()).then_some(false),
            },
            Binary::StartsWith => {
                Some(self.string(left, depth)?.starts_with(self.string(right, depth)?))
            }
            Binary::EndsWith => {
                Some(self.string(left, depth)?.ends_with(self.string(right, depth)?))
            }
            _ => None,
        }
    }
}

#[inline(always)]
fn arithmetic(operator: Binary, left: i64, right: i64) -> Option<i64> {
    match operator {
        Binary::Add => left.checked_add(right),
        Binary::Subtract => left.checked_sub(right),
        Binary::Multiply => left.checked_mul(right),
        Binary::Divide if right > 0 => Some(left.div_euclid(right)),
        Binary::Remainder if right > 0 => Some(left.rem_euclid(right)),
        Binary::And => Some(left & right),
        Binary::Or => Some(left | right),
        Binary::Xor => Some(left ^ right),
        Binary::ShiftLeft if (0..63).contains(&right) => left.checked_mul(1 << right),
        Binary::ShiftRight if (0..64).contains(&right) => Some(left >> right),
        Binary::Min => Some(left.min(right)),
        Binary::Max => Some(left.max(right)),
        _ => None,
    }
}
