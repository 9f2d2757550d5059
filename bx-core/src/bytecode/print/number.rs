//! The bits that stand for a value in a field of a fixed width.

use super::Rounding;
use crate::bytecode::fixed::{Meaning, Number};
use crate::bytecode::word::Word;
use crate::bytecode::{Memory, Step, Stop};
use crate::value::cell::{Cell, Kind};
use crate::wire::float;

impl Number {
    #[inline(always)]
    pub(super) fn stored(
        &self,
        m: &Memory<'_, '_>,
        rounding: &mut Rounding,
        value: Cell,
    ) -> Step<u64> {
        let is_float = value.kind == Kind::Float;
        let stored = match self.meaning {
            Meaning::Int => Some(Word::of(value)),
            Meaning::Bool => {
                (value.kind == Kind::Bool).then(|| Word::of(Cell::count(value.a as usize)))
            }
            Meaning::Enum(index) => m.bytecode.enums.get(index).and_then(|it| it.stored(m, value)),
            Meaning::Float(width) => {
                let exactly =
                    is_float.then(|| float::narrow_exactly(value.bits(), width)).flatten();
                return exactly.map_or_else(|| rounded(value.named(0), width, rounding), Ok);
            }
            Meaning::Scaled(ref scaling) => {
                match is_float.then(|| scaling.stored(f64::from_bits(value.bits()))).flatten() {
                    Some(stored) => Some(Word::of(Cell::word(stored as u64, true))),
                    None => return self.nearest_step(scaling.scale(), value.named(0), rounding),
                }
            }
            Meaning::Mapped(ref forward, ref backward)
                if matches!(value.kind, Kind::Int | Kind::Big) =>
            {
                let int =
                    value.as_int().and_then(|int| i64::try_from(int).ok()).ok_or(Stop::GiveUp)?;
                let stored = backward.get(int).ok_or(Stop::GiveUp)?;
                (forward.wrapping(stored) == int).then(|| Word::of(Cell::word(stored as u64, true)))
            }
            Meaning::Mapped(..) => None,
        };
        stored.and_then(|stored| self.range.allows(stored.cell())).ok_or(Stop::Failed)
    }

    #[cold]
    fn nearest_step(
        &self,
        scale: crate::wire::scale::Scale,
        value: Cell,
        rounding: &mut Rounding,
    ) -> Step<u64> {
        let stored = value.as_float().and_then(|it| scale.nearest(it)).ok_or(Stop::Failed)?;
        let bits = Cell::int(stored).and_then(|it| self.range.allows(it)).ok_or(Stop::Failed)?;
        if value.kind != Kind::Float || scale.value(stored).map(f64::to_bits) != Some(value.bits())
        {
            rounding.note()?;
        }
        Ok(bits)
    }
}

/// A float is rounded, and an integer must be a float exactly.
#[inline(never)]
fn rounded(value: Cell, width: u8, rounding: &mut Rounding) -> Step<u64> {
    if rounding.exact && value.kind == Kind::Float {
        return rounding.note().map(|()| 0);
    }
    let is_near = |&bits: &u64| {
        value.kind == Kind::Float
            || value.as_float().map(f64::to_bits) == Some(float::widen(bits, width))
    };
    let bits = value.narrow(width).filter(is_near).ok_or(Stop::Failed)?;
    rounding.note().map(|()| bits)
}
