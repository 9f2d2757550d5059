//! Checks that belong to no one domain.

use super::{Law, Outcome, Violation};
use crate::choice::Random;
use crate::typed::{Backward, Bigenerator, Forward};
use core::ops::Range;

/// Checks each of `cases`, and counts those on which the law's premise was true.
pub fn for_each<C>(
    cases: impl IntoIterator<Item = C>,
    mut check: impl FnMut(&C) -> Outcome,
) -> Result<usize, Violation<C>> {
    cases.into_iter().try_fold(0, |count, case| match check(&case) {
        Ok(applies) => Ok(count + usize::from(applies)),
        Err(violation) => Err(violation.on(case)),
    })
}

/// Checks the case that each seed generates, and counts those on which the premise was true.
///
/// With `alloc`, the counterexample is shrunk to the simplest found that breaks the same law.
pub fn for_all<U: ?Sized, C>(
    cases: impl Bigenerator<U, C>,
    seeds: Range<u64>,
    mut check: impl FnMut(&C) -> Outcome,
) -> Result<usize, Violation<C>> {
    let mut count = 0;
    for seed in seeds {
        let Ok(case) = cases.generate(&mut Random::seeded(seed)) else { continue };
        match check(&case) {
            Ok(applies) => count += usize::from(applies),
            #[cfg(feature = "alloc")]
            Err(violation) => return Err(shrunk(cases, seed, violation.on(case), check)),
            #[cfg(not(feature = "alloc"))]
            Err(violation) => return Err(violation.on(case)),
        }
    }
    Ok(count)
}

#[cfg(feature = "alloc")]
fn shrunk<U: ?Sized, C>(
    cases: impl Bigenerator<U, C>,
    seed: u64,
    found: Violation<C>,
    mut check: impl FnMut(&C) -> Outcome,
) -> Violation<C> {
    let mut recorder = crate::choice::Recorder::new(Random::seeded(seed));
    _ = cases.generate(&mut recorder);
    let Violation { law, counterexample, mut error } = found;
    let still_fails = |case: &C| {
        let same_law = check(case).err().filter(|violation| violation.law == law);
        same_law.map(|violation| error = violation.error).is_some()
    };
    let recording = recorder.finish();
    let counterexample =
        crate::typed::bigenerator::shrink_recorded(cases, recording, counterexample, still_fails);
    Violation { law, counterexample, error }
}

/// Every view of `arrow(argument)`, in both directions, tells its argument through `inverse`.
///
/// Weak forward round-tripping survives a `bind` whose continuation is such an arrow.
/// `forward` and `backward` are a domain's effects, such as an `Input` and an `Output`.
pub fn injective_arrow<A: Clone + PartialEq, P: Forward<F> + Backward<B>, F, B>(
    arrow: impl Fn(A) -> P,
    inverse: impl Fn(&P::View) -> A,
    argument: &A,
    pre: &P::Pre,
    (mut forward, mut backward): (F, B),
) -> Outcome {
    let law = Law::InjectiveArrow;
    let views = [
        law.given(arrow(argument.clone()).forward(&mut forward))?,
        law.given(arrow(argument.clone()).backward(pre, &mut backward))?,
    ];
    law.demands(Ok(views.iter().flatten().all(|view| inverse(view) == *argument)))?;
    Ok(views.iter().any(Option::is_some))
}
