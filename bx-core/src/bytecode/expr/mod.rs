//! The usual cases of expressions, as closures on machine integers.
//!
//! The evaluator knows every kind of value and every failure, and needs the whole context. Most
//! expressions are like `length - words * 4` or `type == "end"`, and are computed here. Anything
//! else gives none, an overflow or an unknown operand too, and then the evaluator has the last word.

mod checksum;
mod compile;
mod term;

pub(super) use term::Term;

use super::word::Word;
use super::{Memory, Step};
use crate::program::{Expr, ExprId, SlotId, Tables};
use crate::value::cell::{Cell, Kind, NEGATIVE, Name};
use crate::value::store::Values;
use alloc::{boxed::Box, vec::Vec};
use compile::Compiler;

/// Computes something from the memory and the output so far.
type Code<T> = Box<dyn Fn(&Memory<'_, '_>, &[u8]) -> Option<T> + Send + Sync>;

#[inline(always)]
fn int_of(cell: Cell) -> Option<i64> {
    let int = cell.bits() as i64;
    (cell.kind == Kind::Int && cell.has(NEGATIVE) == (int < 0)).then_some(int)
}

/// A value of any kind. The simplest need no call.
enum Operand {
    Slot(SlotId),
    Const(Word),
    Code(Code<Word>),
}

impl Operand {
    /// It is never unknown.
    #[inline(always)]
    fn get(&self, m: &Memory<'_, '_>, out: &[u8]) -> Option<Word> {
        match self {
            Self::Slot(slot) => Word::known(m.slot(*slot)?.cell),
            Self::Const(cell) => Some(*cell),
            Self::Code(code) => code(m, out),
        }
    }
}

/// An integer, likewise.
enum Integer {
    Slot(SlotId),
    Const(i64),
    Term(SlotId, Term),
    Code(Code<i64>),
}

impl Integer {
    #[inline(always)]
    fn get(&self, m: &Memory<'_, '_>, out: &[u8]) -> Option<i64> {
        match self {
            Self::Slot(slot) => int_of(m.slot(*slot)?.cell),
            Self::Const(int) => Some(*int),
            Self::Term(slot, term) => term.get(int_of(m.slot(*slot)?.cell)?),
            Self::Code(code) => code(m, out),
        }
    }
}

pub(super) struct Expression {
    pub id: ExprId,
    operand: Operand,
}

impl Expression {
    pub fn new(p: &Tables<'_>, id: ExprId) -> Self {
        Self::of_field(p, id, None)
    }

    /// That of a derived field whose bytes, in the slot `own`, a checksum must count as zero.
    pub fn of_field(p: &Tables<'_>, id: ExprId, own: Option<SlotId>) -> Self {
        Self { id, operand: Compiler::new(p, own).operand(id) }
    }

    #[inline(always)]
    pub fn get(&self, m: &Memory<'_, '_>, out: &[u8]) -> Option<Word> {
        self.operand.get(m, out)
    }

    /// Its slot, if that is all it is.
    pub const fn as_slot(&self) -> Option<SlotId> {
        if let Operand::Slot(slot) = self.operand { Some(slot) } else { None }
    }
}

/// An expression that should give an integer.
pub(super) struct Size {
    pub id: ExprId,
    integer: Integer,
}

impl Size {
    pub fn new(p: &Tables<'_>, id: ExprId) -> Self {
        Self { id, integer: Compiler::new(p, None).integer(id) }
    }

    #[inline(always)]
    pub fn get(&self, m: &Memory<'_, '_>, out: &[u8]) -> Option<i64> {
        self.integer.get(m, out)
    }

    /// The size, if that takes no call to find.
    #[inline(always)]
    pub fn plain(&self, m: &Memory<'_, '_>) -> Option<usize> {
        match &self.integer {
            Integer::Slot(slot) => super::memory::size_of(m.slot(*slot)?.cell),
            Integer::Const(int) => (*int).try_into().ok(),
            Integer::Term(slot, term) => term.get(int_of(m.slot(*slot)?.cell)?)?.try_into().ok(),
            Integer::Code(_) => None,
        }
    }

    /// Whether it is plain that it waits for a field that is filled in later.
    #[inline(always)]
    pub fn is_unknown(&self, m: &Memory<'_, '_>) -> bool {
        let (Integer::Slot(slot) | Integer::Term(slot, _)) = self.integer else { return false };
        m.slot(slot).is_some_and(|slot| slot.cell.is_unknown())
    }
}

pub(super) struct Condition {
    pub id: ExprId,
    code: Code<bool>,
}

impl Condition {
    pub fn new(p: &Tables<'_>, id: ExprId) -> Self {
        Self { id, code: Compiler::new(p, None).test(id) }
    }

    #[inline(always)]
    pub fn get(&self, m: &Memory<'_, '_>, out: &[u8]) -> Option<bool> {
        (self.code)(m, out)
    }
}

/// An expression that may be a list or record written out.
pub(super) enum Built {
    Scalar(Expression),
    Container(Kind, Vec<(Name, Expression)>),
}

impl Built {
    pub fn new(p: &Tables<'_>, id: ExprId) -> Self {
        let Expr::Build(kind, members) = *p.expr(id) else {
            return Self::Scalar(Expression::new(p, id));
        };
        let member = |&(name, id): &(Name, ExprId)| (name, Expression::new(p, id));
        Self::Container(kind, members.of(p.members).iter().map(member).collect())
    }

    /// Puts its value on the tape, and says whether it could.
    #[inline(always)]
    pub fn push(&self, m: &mut Memory<'_, '_>, name: Name) -> Step<bool> {
        let (kind, members) = match self {
            Self::Container(kind, members) => (*kind, members),
            Self::Scalar(only) => return Self::push_scalar(only, m, name),
        };
        let header = m.cells.len();
        m.charge(members.len() * 2)?;
        m.push(Cell::new(kind, 0, members.len(), members.len()).named(name))?;
        for (name, member) in members {
            if !Self::push_scalar(member, m, *name)? {
                m.cells.truncate(header);
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline(always)]
    fn push_scalar(scalar: &Expression, m: &mut Memory<'_, '_>, name: Name) -> Step<bool> {
        match scalar.get(m, &[]) {
            Some(value) if !value.cell().is_container() => {
                m.push(value.cell().named(name)).map(|()| true)
            }
            _ => Ok(false),
        }
    }

    /// Whether its value is `value`.
    #[inline(always)]
    pub fn is(&self, m: &Memory<'_, '_>, out: &[u8], value: Cell) -> Option<bool> {
        let equals = |own: &Expression, other: Cell| {
            let own = own.get(m, out)?.cell();
            (!own.is_container()).then(|| m.equal_scalars(own, other))
        };
        let (kind, members) = match self {
            Self::Scalar(only) => return equals(only, value),
            Self::Container(kind, members) => (*kind, members),
        };
        let is_alike = value.kind == kind || (kind, value.kind) == (Kind::Record, Kind::Dict);
        if !is_alike || value.a as usize != members.len() {
            return matches!(kind, Kind::List | Kind::Record).then_some(false);
        }
        let (mut items, mut all) = (m.children(value), true);
        for (name, member) in members {
            let other =
                if kind == Kind::List { items.next().map(Word::of) } else { m.field(value, *name) };
            all &= equals(member, other?.cell())?;
        }
        Some(all)
    }
}
