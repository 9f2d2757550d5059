//! Expressions over symbols, and the derived fields that they define.

use super::decide::Pattern;
use super::draft::NumberId;
use super::follow::Follower;
use crate::program::expr::{Binary, Expr, Unary};
use crate::program::fused::Lane;
use crate::program::linear::{Linear, Quotient};
use crate::program::node::{ExprId, NONE, Role, Rows, SlotId};
use crate::program::template::{Formula, Span};
use crate::spec::analyse::runs;
use crate::value::cell::{Cell, Kind};
use alloc::vec::Vec;

/// What is known of a value.
#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Constant(Cell),
    Int(NumberId),
    Bool(NumberId),
    /// With its names.
    Enum(NumberId, Rows),
    /// Text or bytes of a fixed width, with the number that they are if they are short.
    String(Kind, usize, Option<NumberId>),
    /// The text or bytes that end a stretch, with their count.
    Tail(usize, Linear),
    /// With its count.
    List(Linear),
    Quotient(Quotient),
    Other,
}

impl Symbol {
    pub const fn number(self) -> Option<NumberId> {
        match self {
            Self::Int(number) | Self::Bool(number) | Self::Enum(number, ..) => Some(number),
            Self::String(_, _, number) => number,
            _ => None,
        }
    }
}

/// What a slot holds.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub symbol: Symbol,
    pub start: Linear,
    pub end: Linear,
}

impl Follower<'_> {
    /// Fills a slot with what lies from `start` to here.
    pub fn bind(&mut self, slot: SlotId, symbol: Symbol, start: Linear) {
        if slot != NONE {
            self.slots.resize(self.slots.len().max(usize::from(slot) + 1), None);
            self.slots[usize::from(slot)] = Some(Bound { symbol, start, end: self.draft.position });
        }
    }

    fn slot(&self, slot: SlotId) -> Option<&Bound> {
        self.slots.get(usize::from(slot))?.as_ref()
    }

    /// Where the fields `first` to `last` start and end.
    fn extent(&self, first: SlotId, last: SlotId) -> Option<(Linear, Linear)> {
        Some((self.slot(first)?.start, self.slot(last)?.end))
            .filter(|(start, end)| end.is_at_least(start))
    }

    pub fn symbol(&mut self, id: ExprId) -> Option<Symbol> {
        let whole = |sum| Symbol::Quotient(Quotient(sum, 1));
        self.nested(|this| match *this.p.expr(id) {
            Expr::Const(cell) => Some(Symbol::Constant(cell)).filter(|_| !cell.is_container()),
            Expr::Slot(slot) => Some(this.slot(slot)?.symbol),
            Expr::Size(first, last) => {
                this.extent(first, last).and_then(|(start, end)| end.plus(-1, &start)).map(whole)
            }
            Expr::Remaining => {
                // In printing it is unknown.
                this.draft.prints = false;
                this.remaining().map(whole)
            }
            Expr::Unary(Unary::Len, operand) => {
                this.symbol(operand).and_then(|symbol| this.length(symbol)).map(whole)
            }
            Expr::Unary(Unary::Not, operand) => {
                Some(Symbol::Constant(Cell::bool(!this.condition(operand)?)))
            }
            Expr::Binary(operator, left, right) => {
                let (left, right) = (this.symbol(left)?, this.symbol(right)?);
                this.binary(operator, left, right)
            }
            Expr::If(condition, yes, no) => {
                let taken = if this.condition(condition)? { yes } else { no };
                this.symbol(taken)
            }
            _ => this.decisions.give_up_arm(),
        })
    }

    pub fn condition(&mut self, id: ExprId) -> Option<bool> {
        match self.symbol(id)? {
            Symbol::Constant(cell) => (cell.kind == Kind::Bool).then_some(cell.a != 0),
            symbol => self.test(symbol, Pattern::Equal(Cell::bool(true))),
        }
    }

    /// A size or count.
    pub fn sum(&mut self, id: ExprId) -> Option<Linear> {
        let symbol = self.symbol(id)?;
        self.quotient(symbol)
            .filter(|quotient| quotient.1 == 1)
            .map(|quotient| quotient.0)
            .filter(|sum| sum.as_constant().is_none_or(|constant| constant >= 0))
    }

    fn quotient(&mut self, symbol: Symbol) -> Option<Quotient> {
        match symbol {
            Symbol::Constant(cell) => Some(Quotient(Linear::constant(cell.as_int()?)?, 1)),
            Symbol::Int(number) => Some(Quotient(self.draft.sum_of(number)?, 1)),
            Symbol::Quotient(quotient) => Some(quotient),
            _ => None,
        }
    }

    fn binary(&mut self, operator: Binary, left: Symbol, right: Symbol) -> Option<Symbol> {
        use Symbol::Constant;
        let strict = i128::from(operator == Binary::Less);
        let holds = match (operator, left, right) {
            (Binary::Equal | Binary::NotEqual, subject, Constant(cell))
            | (Binary::Equal | Binary::NotEqual, Constant(cell), subject) => {
                self.test(subject, Pattern::only(cell))? == (operator == Binary::Equal)
            }
            (Binary::Less | Binary::LessOrEqual, subject, Constant(most)) => {
                self.test(subject, Pattern::Range(i128::MIN, most.as_int()? - strict))?
            }
            (Binary::Less | Binary::LessOrEqual, Constant(least), subject) => {
                self.test(subject, Pattern::Range(least.as_int()? + strict, i128::MAX))?
            }
            (Binary::And, Symbol::Int(number), Constant(mask)) => {
                let lane = Some(self.draft.numbers[number].lane).filter(|lane| lane.sign == 0)?;
                let mask = lane.mask & u64::try_from(mask.as_int()?).ok()?;
                return Some(Symbol::Int(
                    self.draft.view(number, Lane { mask, lo: 0, span: mask, ..lane }),
                ));
            }
            _ => {
                let (left, right) = (self.quotient(left)?, self.quotient(right)?);
                return arithmetic(operator, left, right).map(Symbol::Quotient);
            }
        };
        Some(Constant(Cell::bool(holds)))
    }

    /// Defines the derived field at `row`, if that is one.
    pub fn settle(&mut self, row: usize) -> Option<()> {
        let item = self.p.items.get(row)?;
        if !item.is_derived() {
            return Some(());
        }
        let index = self.pending.iter().rposition(|pending| pending.0 == row)?;
        let (field, checked) = (self.pending.remove(index).1, item.role == Role::Derived);
        match (field, *self.p.expr(item.expr)) {
            (_, Expr::Const(only)) if checked => {
                self.require(field, Pattern::only(only), true)?;
                let number = &mut self.draft.numbers[field.number()?];
                number.is_settled = number.lane.span == 0 && !number.is_view;
                Some(())
            }
            (Symbol::Int(number), Expr::Checksum(checksum, parts)) => {
                match runs::of_node(self.p, item.node).and_then(|_| self.spans(number, parts)) {
                    Some(spans) => {
                        self.draft.derived.push((
                            number,
                            Formula::Checksum(checksum, spans.into()),
                            checked,
                        ));
                        Some(())
                    }
                    None => (!checked).then_some(()),
                }
            }
            (Symbol::Int(number), _) if checked => {
                let value = self.symbol(item.expr).and_then(|symbol| self.quotient(symbol))?;
                self.derive_sum(number, value, true)
            }
            // A lenient field stays unsettled, and so only printing does without the case.
            (Symbol::Int(_), _) => Some(()),
            _ => None,
        }
    }

    pub fn derive_sum(&mut self, number: NumberId, value: Quotient, checked: bool) -> Option<()> {
        let own = self.draft.sum_of(number)?;
        self.draft.equate(value.0.plus(-i32::from(value.1), &own)?)?;
        self.draft.derived.push((number, Formula::Quotient(value, None), checked));
        Some(())
    }

    /// What the checksum `own` covers.
    fn spans(&self, own: NumberId, parts: Rows) -> Option<Vec<Span>> {
        let (own, mut spans) =
            (Some(&self.draft.numbers[own]).filter(|own| own.lane.sign == 0)?, Vec::new());
        let after = own.at.shifted(own.lane.width.into())?;
        for &part in parts.of(self.p.links) {
            let Expr::Bytes(first, last) = *self.p.expr(part) else { return None };
            let (start, end) = self.extent(first, last)?;
            if own.at.is_at_least(&end) || start.is_at_least(&after) {
                spans.push(Span::Bytes(start, end));
            } else if own.at.is_at_least(&start) && end.is_at_least(&after) && !own.lane.packed {
                spans.extend([
                    Span::Bytes(start, own.at),
                    Span::Zeros(own.lane.width),
                    Span::Bytes(after, end),
                ]);
            } else {
                return None;
            }
        }
        Some(spans)
    }
}

/// A quotient takes whole numbers alone as terms, so it is whole just if its division was exact.
fn arithmetic(operator: Binary, left: Quotient, right: Quotient) -> Option<Quotient> {
    let (zero, sign) = (Linear::default(), if operator == Binary::Subtract { -1 } else { 1 });
    match (operator, left.1, right.1) {
        (Binary::Add | Binary::Subtract, 1, _) | (Binary::Add | Binary::Subtract, _, 1) => {
            let sum =
                zero.plus(right.1.into(), &left.0)?.plus(sign * i32::from(left.1), &right.0)?;
            Some(Quotient(sum, left.1.max(right.1)))
        }
        (Binary::Multiply, 1, 1) => match (left.0.as_constant(), right.0.as_constant()) {
            (Some(times), _) => zero.plus(times, &right.0),
            (_, times) => zero.plus(times?, &left.0),
        }
        .map(|sum| Quotient(sum, 1)),
        (Binary::Divide, 1, 1) => {
            let divisor =
                u16::try_from(right.0.as_constant()?).ok().filter(|&divisor| divisor > 0)?;
            Some(Quotient(left.0, divisor))
        }
        _ => None,
    }
}
