//! What is asked of the next value, and how many items that leaves room for.

use super::Generator;
use crate::choice::{Dice, draw::Length};
use crate::context::Outcome;
use crate::program::{ANY_INT, ExprId};
use crate::value::cell::Cell;

/// How many values of a field are tried to see how large a size that depends on it gets.
const PROBES: i128 = 256;

/// The numbers `min`, `min + step`, … up to `max`.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub min: usize,
    pub max: usize,
    pub step: usize,
}

impl Extent {
    pub const ANY: Self = Self::between(0, usize::MAX);

    pub const fn between(min: usize, max: usize) -> Self {
        Self { min, max, step: 1 }
    }

    /// The sizes among some integers.
    pub fn of((min, max): (i128, i128)) -> Self {
        let size = |int: i128| usize::try_from(int.max(0)).unwrap_or(usize::MAX);
        Self::between(size(min), size(max))
    }

    pub const fn may_stop_at(self, at: usize) -> bool {
        at >= self.min && (self.step == 1 || (at - self.min).is_multiple_of(self.step))
    }
}

/// What is asked of the next value.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    /// The value itself, when reflecting.
    pub wanted: Option<Cell>,
    /// Where in the output its bytes may end.
    pub end: Extent,
    /// The bounds on it, if it is an integer.
    pub range: (i128, i128),
    /// It is, or holds, a size or count.
    pub small: bool,
    /// A byte that would end it early.
    pub avoid: Option<u8>,
}

impl Goal {
    pub const ANY: Self =
        Self { wanted: None, end: Extent::ANY, range: ANY_INT, small: false, avoid: None };

    pub const fn wanting(self, wanted: Option<Cell>) -> Self {
        Self { wanted, ..self }
    }

    /// The goal of a part, whose value is another but whose bytes end where these do.
    pub const fn for_part(self, wanted: Option<Cell>) -> Self {
        Self { wanted, range: ANY_INT, ..self }
    }

    /// The goal of a part that carries no value.
    pub fn for_unit(self) -> Self {
        self.for_part(self.wanted.map(|_| Cell::NULL))
    }

    /// The goal when at least `bytes` follow, or exactly that many if they are `fixed`.
    pub const fn followed_by(self, bytes: usize, fixed: bool) -> Self {
        let max = self.end.max.saturating_sub(bytes);
        let end = match self.end.min.checked_sub(bytes) {
            Some(min) if fixed => Extent { min, max, step: self.end.step },
            _ => Extent::between(0, max),
        };
        Self { end, ..self }
    }
}

/// A list, text or bytes that is getting its items.
pub(super) struct Sequence {
    length: Length,
    count: Extent,
    end: Extent,
    /// The most items that a random source usually plans beyond the least.
    usual: u64,
    /// The label of an item that the count or the room demands.
    label: u32,
}

impl Sequence {
    pub const fn new(count: Extent, end: Extent, usual: u64, label: u32) -> Self {
        Self {
            length: Length::new(count.min as u64, count.max as u64, None),
            count,
            end,
            usual,
            label,
        }
    }

    /// The same with one item more than `len`.
    pub const fn extended(mut self, len: usize) -> Self {
        self.length.count = len as u64 + 1;
        self
    }

    pub const fn len(&self) -> usize {
        self.length.count as usize
    }
}

fn plan(dice: &mut Dice<'_>, spare: u64, usual: u64) -> u64 {
    match dice.up_to(15) {
        _ if usual == 0 => 0,
        0 => 0,
        1 if spare <= usual.saturating_mul(16).min(300) => spare,
        1 => dice.up_to(spare.min(usual.saturating_mul(4))),
        _ => spare.min(1 + dice.up_to(spare.min(usual).saturating_sub(1))),
    }
}

/// The largest size or count from the data that a draft which ignores weights takes on.
const MAX_UNWEIGHTED: usize = 1 << 12;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// Whether another item of at least `width` bytes follows at `at`. If so its group is open.
    /// When reflecting, `wanted` says whether the value has another.
    pub(super) fn more(
        &mut self,
        sequence: &mut Sequence,
        at: usize,
        width: usize,
        wanted: Option<bool>,
    ) -> Outcome<bool> {
        let (count, len, usual) = (sequence.count, sequence.len(), sequence.usual);
        let must = !sequence.end.may_stop_at(at)
            || !count.may_stop_at(len) && (count.step > 1 || count.min == count.max);
        if len >= count.max || at.saturating_add(width) > sequence.end.max && len >= count.min {
            return Ok(false);
        }
        if must {
            self.printer.cx.charge(if width == 0 { 32 } else { 4 })?;
            self.choices.open(sequence.label);
            sequence.length.count += 1;
            return Ok(true);
        }
        self.printer.cx.charge(if len < count.min { 16 } else { 0 })?;
        let wanted = wanted.or((self.random && at == self.ended).then_some(false));
        sequence.length.wanted = wanted.map(|more| len as u64 + u64::from(more));
        Ok(sequence.length.more(self.choices, |dice, spare| plan(dice, spare, usual)))
    }

    /// The values that a size or count may take. If it depends on a field that is still to be
    /// derived, that field's least two values show what it can be.
    pub(super) fn extent(&mut self, size: ExprId) -> Outcome<Extent> {
        let pending = self.printer.eval(size)?;
        if !pending.is_unknown() {
            let Some(known) = self.printer.evaluator().eval_size(size)? else {
                return Ok(Extent::ANY);
            };
            // With no weights to keep them small, numbers may multiply into a size that takes minutes.
            if (self.unweighted || self.frugal)
                && self.random
                && known > MAX_UNWEIGHTED
                && self.p.constant(size).is_none()
            {
                return self.printer.fail(
                    crate::ErrorKind::Constraint,
                    crate::context::Cause::Expression(size, "is too large to try"),
                );
            }
            return Ok(Extent::between(known, known));
        }
        let Some(item) =
            (pending.a as usize).checked_sub(1).and_then(|item| self.p.items.get(item))
        else {
            return Ok(Extent::ANY);
        };
        let ((lo, hi), slot) = (self.p.int_range(item.node), pending.b as usize);
        let (lo, before) = (lo.max(0), self.printer.cx.ws.slots.at(slot).cell);
        let hi = hi.min(1 << 40);
        let mut probe = |field| {
            self.printer
                .cx
                .ws
                .slots
                .update(slot, |slot| slot.cell = Cell::int(field).unwrap_or_default());
            self.printer.quietly(|printer| printer.eval(size)).ok().and_then(Cell::as_int)
        };
        let [first, second, last] = [lo, lo + 1, hi].map(&mut probe);
        // A size that stays small may wrap, as a remainder does, so its ends do not bound it.
        let wraps = last.is_some_and(|last| last < PROBES) && hi - lo >= PROBES;
        let peak = (lo..lo + PROBES).take_while(|_| wraps).filter_map(probe).max().unwrap_or(0);
        self.printer.cx.ws.slots.update(slot, |slot| slot.cell = before);
        let (Some(first), Some(second), Some(last)) = (first, second, last) else {
            return Ok(Extent::ANY);
        };
        Ok(match second - first {
            step @ 1..=0xffff if !wraps && (last - first) % step == 0 => Extent {
                step: step as usize,
                ..Extent::of((if first < 0 { first.rem_euclid(step) } else { first }, last))
            },
            _ => Extent::of((0, first.max(last).max(peak))),
        })
    }
}
