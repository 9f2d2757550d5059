//! How numbers and lengths become choices, for descriptions and typed bigenerators alike.
//!
//! Each function takes what is `wanted`, if anything: it then forces the choices that give that
//! result, which is how a value is reflected into choices.

use super::{Choices, Dice};

/// The label of a list item's group, which starts with the choice 1 for "there is another".
/// Deleting such a group leaves a valid shorter list. A final 0 ends the list.
pub(crate) const ITEM: u32 = u32::MAX;

/// A number in `0..=max`.
#[inline]
pub(crate) fn number(
    choices: &mut dyn Choices,
    max: u64,
    wanted: Option<u64>,
    mut sample: impl FnMut(&mut Dice<'_>) -> u64,
) -> u64 {
    let Some(wanted) = wanted else { return choices.draw(max, &mut sample) };
    choices.force(wanted);
    wanted
}

/// A distance in `0..=max` that is often small, at an end, or beside a power of two.
pub(crate) fn varied(dice: &mut Dice<'_>, max: u64) -> u64 {
    let below_top =
        |dice: &mut Dice<'_>| max >> dice.up_to(max.checked_ilog2().unwrap_or(0).into());
    match dice.up_to(15) {
        _ if max < 16 => dice.up_to(max),
        0 => dice.up_to(1),
        1 => max - u64::from(dice.chance(1, 4)),
        2 => (1 << below_top(dice).max(1).ilog2()) - dice.up_to(1),
        3..=5 => dice.up_to(15),
        6..=9 => {
            let top = below_top(dice);
            dice.up_to(top)
        }
        _ => dice.up_to(max),
    }
}

/// An integer in `lo..=hi`, as its distance from the one nearest zero and then, if the range has
/// both signs, 1 for negative. The range is not empty and lies within `-2^64..2^64`.
pub(crate) fn integer(
    choices: &mut dyn Choices,
    range: (i128, i128),
    wanted: Option<i128>,
    mut distance: impl FnMut(&mut Dice<'_>, u64) -> u64,
) -> i128 {
    sided_integer(choices, range, wanted, |dice, down, up| {
        let downward = up == 0 || down > 0 && dice.chance(1, 2);
        (downward, distance(dice, if downward { down } else { up }))
    })
}

/// As [`integer`], where `sample` gets the room below and above, and picks the side too.
pub(crate) fn sided_integer(
    choices: &mut dyn Choices,
    (lo, hi): (i128, i128),
    wanted: Option<i128>,
    mut sample: impl FnMut(&mut Dice<'_>, u64, u64) -> (bool, u64),
) -> i128 {
    let origin = 0.clamp(lo, hi);
    let room = |end: i128| u64::try_from(end.abs_diff(origin)).unwrap_or(u64::MAX);
    let (up, down) = (room(hi), room(lo));
    let mut downward = up == 0;
    let far = number(choices, up.max(down), wanted.map(room), |dice| {
        let far;
        (downward, far) = sample(dice, down, up);
        far
    });
    let negative = if up > 0 && down > 0 {
        number(choices, 1, wanted.map(|n| (n < 0).into()), |_| downward.into()) == 1
    } else {
        up == 0
    };
    if negative { origin - i128::from(far.min(down)) } else { origin + i128::from(far.min(up)) }
}

/// Decides, item by item, where a list of `min..=max` items ends.
pub(crate) struct Length {
    min: u64,
    max: u64,
    pub(crate) wanted: Option<u64>,
    /// What a random source settled on at the first item.
    planned: Option<u64>,
    pub(crate) count: u64,
}

impl Length {
    pub(crate) const fn new(min: u64, max: u64, wanted: Option<u64>) -> Self {
        Self { min, max, wanted, planned: None, count: 0 }
    }

    /// Whether another item follows. If so its group is open, and the caller closes it.
    /// A random source calls `plan` once, with the most items beyond the least, for that number.
    pub(crate) fn more(
        &mut self,
        choices: &mut dyn Choices,
        plan: impl Fn(&mut Dice<'_>, u64) -> u64,
    ) -> bool {
        let Self { min, max, count, .. } = *self;
        let mark = choices.mark();
        let drawn = self.wanted.map_or_else(
            || {
                choices.draw(1, &mut |dice| {
                    let spare = max.saturating_sub(min);
                    let planned =
                        self.planned.get_or_insert_with(|| min.saturating_add(plan(dice, spare)));
                    (count < *planned).into()
                }) == 1
            },
            |wanted| count < wanted,
        );
        let more = count < min || drawn && count < max;
        // The bounds may overrule the draw, so what is recorded is the outcome.
        choices.rewind(mark);
        if more {
            choices.open(ITEM);
            self.count += 1;
        }
        choices.force(more.into());
        more
    }
}
