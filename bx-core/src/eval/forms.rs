//! The parts of forms that are the same in every direction: checks, arms, calls and fields.

use super::Evaluator;
use crate::context::{Cause, Outcome, Span};
use crate::program::uses::{ARITHMETIC, LISTS, has};
use crate::program::{Arm, ExprId, Index, Item, ItemId, Label, NodeId, Role, Rows, Shape, SlotId};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::{ErrorKind, Limit};

impl<const USES: u64> Evaluator<'_, '_, '_, USES> {
    /// The bounds of `x in lo..=hi`. One that is absent or unknown is no bound.
    #[inline]
    pub fn eval_range(&mut self, lo: Option<ExprId>, hi: Option<ExprId>) -> Outcome<(i128, i128)> {
        let mut bound = |id, otherwise| match id {
            None => Ok(otherwise),
            Some(id) => self.eval(id).map(|cell| cell.as_int().unwrap_or(otherwise)),
        };
        Ok((bound(lo, i128::MIN)?, bound(hi, i128::MAX)?))
    }

    /// Checks `value in lo..=hi`, whose bytes start at `at`.
    #[inline]
    pub fn check_range(&mut self, value: Cell, (lo, hi): (i128, i128), at: usize) -> Outcome {
        let inside = match (value.as_int(), value.kind) {
            (Some(int), _) => lo <= int && int <= hi,
            (_, Kind::Big) if self.cx.bytes(value).starts_with(b"-") => lo == i128::MIN,
            (_, Kind::Big) => hi == i128::MAX,
            (_, Kind::Float) if has(USES, ARITHMETIC) => {
                (lo as f64..=hi as f64).contains(&f64::from_bits(value.bits()))
            }
            _ => false,
        };
        if inside {
            Ok(())
        } else {
            self.cx.fail(self.at, ErrorKind::Range, at, Cause::Range { found: value, lo, hi })
        }
    }

    /// Checks `value where condition`, whose bytes start at `at`.
    pub fn check_where(
        &mut self,
        value: Cell,
        it: SlotId,
        condition: ExprId,
        at: usize,
    ) -> Outcome {
        self.cx.bind(it, value);
        if self.eval_bool(condition)? == Some(false) {
            return self.cx.fail(
                self.at,
                ErrorKind::Constraint,
                at,
                Cause::Condition(condition, value),
            );
        }
        Ok(())
    }

    /// The text or bytes of a variable that stands for a format, or unknown.
    pub fn eval_string(&mut self, expr: ExprId) -> Outcome<Cell> {
        match self.eval(expr)? {
            text if text.is_string() || text.is_unknown() => Ok(text),
            _ => self.undefined(expr, "is neither text nor bytes"),
        }
    }

    /// The bytes from `position` to the next multiple of `unit`, which `expr` gave, in the window.
    pub fn alignment(&mut self, expr: ExprId, unit: usize, position: usize) -> Outcome<usize> {
        match position.wrapping_sub(self.at.origin).checked_rem(unit) {
            Some(past) => Ok((unit - past) % unit),
            None => self
                .fail(ErrorKind::Range, Cause::Expression(expr, "is zero, which is no alignment")),
        }
    }

    /// The arm of a `match` that takes `value`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn arm_for(&mut self, on: ExprId, value: Cell, arms: Rows<Arm>) -> Outcome<NodeId> {
        match arms.of(self.cx.p.arms).iter().find(|arm| self.cx.takes(&arm.pattern, value)) {
            Some(arm) => Ok(arm.node),
            None => self.fail(ErrorKind::Mismatch, Cause::NoArm(on, value, arms)),
        }
    }

    /// Puts on the tape an enum's name for `stored`, whose bytes start at `at`.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn push_name(
        &mut self,
        stored: Cell,
        labels: Rows<Label>,
        open: bool,
        at: usize,
    ) -> Outcome {
        match labels
            .of(self.cx.p.labels)
            .iter()
            .find(|label| self.cx.equal_scalars(label.stored, stored))
        {
            Some(label) => self.cx.push(label.text),
            None if open => self.cx.push(stored),
            None => self.cx.fail(self.at, ErrorKind::Mismatch, at, Cause::NoLabel(stored, labels)),
        }
    }

    /// Puts on the tape the float that a scaled integer stands for.
    pub fn push_scaled(&mut self, scale: crate::wire::scale::Scale, stored: Cell) -> Outcome {
        match stored.as_int().and_then(|stored| scale.value(stored)) {
            Some(value) => {
                self.cx.push(Cell::float(value.to_bits(), 8).with(crate::value::cell::STEPPED))
            }
            None => self.fail(ErrorKind::Range, Cause::About(stored, "is too large to be scaled")),
        }
    }

    /// The width of a bit stream's number.
    pub fn bit_width(&mut self, width: ExprId) -> Outcome<usize> {
        match self.eval_size(width)? {
            Some(width @ ..=64) => Ok(width),
            Some(_) => self.fail(ErrorKind::Range, Cause::Expression(width, "is over 64 bits")),
            None => self.undefined(width, "depends on bytes that are not written yet"),
        }
    }

    /// Replaces the value at `index` of the tape with that of `expr`, which sees it as `it`.
    pub fn replace_value(&mut self, index: usize, it: SlotId, expr: ExprId) -> Outcome {
        let built = self.cx.ws.cells.len();
        self.cx.bind(it, self.cx.value_at(index));
        self.build(expr)?;
        self.cx.ws.cells.remove(index, built);
        Ok(())
    }

    /// Makes a frame of `slots` with the arguments first, and gives what `leave` needs.
    #[inline(always)]
    pub fn enter(&mut self, args: Rows<ExprId>, slots: Index, recursive: bool) -> Outcome<usize> {
        let frame = self.cx.ws.slots.len();
        if recursive && self.cx.depth_left == 0 {
            return Err(ErrorKind::Limit(Limit::Depth));
        }
        self.cx.ws.slots.grow(slots as usize)?;
        for (index, &arg) in args.of(self.cx.p.operands).iter().enumerate() {
            let cell = self.pass_on(arg).inspect_err(|_| self.cx.ws.slots.truncate(frame))?;
            self.cx.ws.slots.update(frame + index, |slot| slot.cell = cell);
        }
        self.cx.depth_left -= u32::from(recursive);
        Ok(core::mem::replace(&mut self.cx.frame, frame))
    }

    /// Names or drops the value that an item left at `index` of the tape, and fills its slot.
    #[inline(always)]
    pub fn finish_item(
        &mut self,
        id: ItemId,
        item: &Item,
        shape: Shape,
        index: usize,
        mut span: Span,
    ) -> Outcome {
        if item.slot.is_some() {
            let value = match item.role {
                Role::Let(expr) => self.pass_on(expr)?,
                Role::Unit => Cell::NULL,
                // A derived list leaves the tape.
                Role::Derived(_) | Role::Lenient(_)
                    if has(USES, LISTS) && self.cx.ws.cells.at(index).is_container() =>
                {
                    self.cx.detach(self.cx.value_at(index))?
                }
                _ => self.cx.value_at(index),
            };
            if item.container != 0 {
                span.start = span.end - u32::from(item.container);
            }
            self.cx.fill(item.slot, value, span);
            self.cx.defer(id, item)?;
        }
        match item.role {
            Role::Field if shape == Shape::Return => {}
            Role::Field => self.cx.ws.cells.update(index, |cell| cell.name = item.name),
            _ => self.cx.ws.cells.truncate(index),
        }
        Ok(())
    }
}
