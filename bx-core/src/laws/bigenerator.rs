//! The laws of bigenerators. The pure projection of one is its [`check`](Bigenerator::check).
//!
//! A value can be generated if the choices that its check names, of which `work` holds the list,
//! replay to it. Failing that, 10,000 seeds are tried, so a rare value of a
//! [`primitive`](crate::typed::bigenerator::primitive) may be reported although it is possible.

use super::{Law, Outcome, Violation, for_all};
use crate::choice::{Choices, Dice, Mark, Random, Replay};
use crate::typed::bigenerator::{Bigenerator, Draws};
use crate::{ErrorKind, Space};
use core::{borrow::Borrow, ops::Range};

const SEARCH: Range<u64> = 0..10_000;

/// The value that each seed generates passes the check. Gives the number of values.
pub fn sound<U: ?Sized, V: Borrow<U>>(
    bigenerator: impl Bigenerator<U, V>,
    seeds: Range<u64>,
) -> Result<usize, Violation<V>> {
    for_all(bigenerator, seeds, |value| {
        Law::Sound.demands(bigenerator.check(value.borrow()).map(|_| true))
    })
}

/// If `value` passes the check, its view is `value`.
pub fn identity_projection<U: PartialEq + ?Sized, V: Borrow<U>>(
    bigenerator: impl Bigenerator<U, V>,
    value: &U,
) -> Outcome {
    let law = Law::IdentityProjection;
    let Some(view) = law.given(bigenerator.check(value))? else { return Ok(false) };
    law.demands(Ok(view.borrow() == value))
}

/// If `value` passes the check, it can be generated.
pub fn complete<U: PartialEq + ?Sized, V: Borrow<U>>(
    bigenerator: impl Bigenerator<U, V>,
    value: &U,
    work: &mut [u64],
) -> Outcome {
    generates(Law::Complete, bigenerator, value, work, |_, made| made.borrow() == value)
}

/// If `value` passes the check, its view can be generated.
pub fn weak_complete<U: ?Sized, V: PartialEq>(
    bigenerator: impl Bigenerator<U, V>,
    value: &U,
    work: &mut [u64],
) -> Outcome {
    generates(Law::WeakComplete, bigenerator, value, work, V::eq)
}

fn generates<U: ?Sized, V>(
    law: Law,
    bigenerator: impl Bigenerator<U, V>,
    value: &U,
    work: &mut [u64],
    agree: impl Fn(&V, &V) -> bool,
) -> Outcome {
    let mut named = Named { choices: work, len: 0 };
    let Some(view) = law.given(bigenerator.backward(value, &mut Draws::new(&mut named)))? else {
        return Ok(false);
    };
    let Some(choices) = named.choices.get(..named.len) else {
        return law.demands(Err(ErrorKind::Full(Space::Trace).into()));
    };
    let gives = |choices: &mut dyn Choices| {
        bigenerator.generate(choices).is_ok_and(|made| agree(&view, &made))
    };
    let found = gives(&mut Replay::new(choices))
        || SEARCH.into_iter().any(|seed| gives(&mut Random::seeded(seed)));
    law.demands(Ok(found))
}

/// Keeps the choices that a check names, with no heap. Those that do not fit are counted.
struct Named<'w> {
    choices: &'w mut [u64],
    len: usize,
}

impl Choices for Named<'_> {
    fn draw(&mut self, _: u64, _: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        self.force(0);
        0
    }

    fn force(&mut self, choice: u64) {
        if let Some(place) = self.choices.get_mut(self.len) {
            *place = choice;
        }
        self.len += 1;
    }

    fn mark(&self) -> Mark {
        Mark::after(self.len)
    }

    fn rewind(&mut self, mark: Mark) {
        self.len = mark.count();
    }
}
