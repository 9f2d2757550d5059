//! Bigenerators: a random generator and a checker in one definition.
//!
//! Generating draws from a [`Choices`]. Checking tells a [`Choices`] which draws would give the
//! value, and that is how a given value is shrunk and how completeness is tested.

use super::combinator::{Or, Product};
use super::profunctor::{DEPTH_LIMIT, descend};
use super::{Backward, Bx, Collection, Effect, Forward, Step};
use crate::choice::{Choices, Replay, draw};
#[cfg(feature = "alloc")]
use crate::choice::{Recorder, Recording, Verdict, shrink};
use crate::{Error, ErrorKind};
use core::{borrow::Borrow, ops::RangeInclusive};

/// How often [`Bigenerator::generate`] starts again after a refusal.
const ATTEMPTS: usize = 100;
/// The label of the choices of one level of recursion.
const RECURSION: u32 = 0;

/// The effect of generating and of checking.
pub struct Draws<'c> {
    choices: &'c mut dyn Choices,
    levels: u32,
}

impl<'c> Draws<'c> {
    /// Draws from `choices`, or tells them what was checked.
    pub fn new(choices: &'c mut dyn Choices) -> Self {
        Self { choices, levels: DEPTH_LIMIT }
    }

    /// Lets [`recurse!`](crate::recurse) nest `levels` deep, in place of 128.
    #[must_use]
    pub const fn with_depth_limit(mut self, levels: u32) -> Self {
        self.levels = levels;
        self
    }

    /// The source: [`draw`](Choices::draw) when generating, [`force`](Choices::force) when checking.
    pub fn choices(&mut self) -> &mut dyn Choices {
        self.choices
    }
}

impl Effect for Draws<'_> {
    fn nested<T>(&mut self, run: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        self.choices.open(RECURSION);
        let result = descend(self, |draws| &mut draws.levels, run);
        self.choices.close();
        result
    }
}

/// A program that generates a `V`, and checks a `U`.
///
/// The paper's `G u v`. Every such program has this trait; return `impl Bigenerator<T>`.
pub trait Bigenerator<U: ?Sized, V = U>:
    Copy + Bx<Pre = U, View = V> + for<'c> Forward<Draws<'c>> + for<'c> Backward<Draws<'c>>
{
    /// A value. If a filter or a limit refuses one, it starts again, up to 100 times.
    fn generate(self, choices: &mut dyn Choices) -> Result<V, Error> {
        let start = choices.mark();
        let mut result = self.forward(&mut Draws::new(choices));
        for _ in 1..ATTEMPTS {
            // What has used up its steps has tried again by itself.
            if matches!(result, Ok(_) | Err(ErrorKind::Limit(crate::Limit::Steps))) {
                break;
            }
            choices.rewind(start);
            result = self.forward(&mut Draws::new(choices));
        }
        Ok(result?)
    }

    /// The view of `value`, or the reason that it is not one of this generator's.
    fn check(self, value: &U) -> Result<V, Error> {
        Ok(self.backward(value, &mut Draws::new(&mut Replay::new(&[])))?)
    }

    /// Whether a value passes [`check`](Self::check), as a function.
    fn to_predicate(self) -> impl Fn(&U) -> bool + Copy {
        move |value| self.apply(value, &mut Draws::new(&mut Replay::new(&[]))).is_ok()
    }

    /// The simplest value found that `still_fails`, from a failing `value` that passes the check.
    #[cfg(feature = "alloc")]
    fn shrink(self, value: &U, still_fails: impl FnMut(&V) -> bool) -> Result<V, Error> {
        let mut recorder = Recorder::new(Replay::new(&[]));
        let view = self.backward(value, &mut Draws::new(&mut recorder))?;
        Ok(shrink_recorded(self, recorder.finish(), view, still_fails))
    }
}

#[cfg(feature = "alloc")]
pub(crate) fn shrink_recorded<U: ?Sized, V>(
    bigenerator: impl Bigenerator<U, V>,
    recording: Recording,
    value: V,
    mut still_fails: impl FnMut(&V) -> bool,
) -> V {
    /// A value is known by its choices, so that its type need not be `Hash`.
    struct Drawn<V>(alloc::vec::Vec<u64>, V);

    impl<V> core::hash::Hash for Drawn<V> {
        fn hash<H: core::hash::Hasher>(&self, hasher: &mut H) {
            self.0.hash(hasher);
        }
    }

    let replay = |choices: &[u64]| {
        let mut recorder = Recorder::new(Replay::new(choices));
        let value = bigenerator.forward(&mut Draws::new(&mut recorder)).ok()?;
        let recording = recorder.finish();
        let drawn = Drawn(recording.choices.clone(), value);
        Some((recording, drawn))
    };
    let test =
        |drawn: &Drawn<V>| if still_fails(&drawn.1) { Verdict::Fails } else { Verdict::Passes };
    let start = Drawn(recording.choices.clone(), value);
    shrink(recording, start, replay, test).1
}

impl<P> Bigenerator<P::Pre, P::View> for P where
    P: Copy + for<'c> Forward<Draws<'c>> + for<'c> Backward<Draws<'c>>
{
}

/// A bigenerator from its two halves: the paper's `mkG`.
pub fn from_fns<U: ?Sized, V, F, B>(generate: F, check: B) -> Product<F, B, U, V>
where
    F: FnOnce(&mut Draws<'_>) -> Step<V>,
    B: FnOnce(&U, &mut Draws<'_>) -> Step<V>,
{
    Product::new(generate, check)
}

/// An aligned bigenerator from a generator and a predicate: the paper's `mkAlignedG`.
///
/// Its checker names no choices. If `generate` draws any, [`from_fns`] lets it name them.
pub fn primitive<V: Clone>(
    generate: impl Fn(&mut dyn Choices) -> V + Copy,
    accept: impl Fn(&V) -> bool + Copy,
) -> impl Bigenerator<V> {
    from_fns(
        move |draws| Ok(generate(draws.choices)),
        move |value: &V, _| accept(value).then(|| value.clone()).ok_or(ErrorKind::Constraint),
    )
}

/// True with the given probability. Both values pass the check.
///
/// It shrinks to true, so let it ask whether to stop, as in "is this a leaf?".
pub fn bool(probability: f64) -> impl Bigenerator<bool> {
    const SCALE: u64 = 1 << 53;
    let times = (probability * SCALE as f64) as u64;
    let flip = move |draws: &mut Draws<'_>, wanted: Option<bool>| {
        let wanted = wanted.map(|wanted| u64::from(!wanted));
        Ok(draw::number(draws.choices, 1, wanted, |dice| (!dice.chance(times, SCALE)).into()) == 0)
    };
    from_fns(move |draws| flip(draws, None), move |&value, draws| flip(draws, Some(value)))
}

/// A uniform integer of up to 64 bits. It shrinks to the one nearest zero.
pub fn in_range<T>(range: RangeInclusive<T>) -> impl Bigenerator<T>
where
    T: Copy + TryFrom<i128> + TryInto<i128>,
{
    let wide =
        |n: T| n.try_into().ok().filter(|n| n.unsigned_abs() >> 64 == 0).ok_or(ErrorKind::Range);
    let (min, max) = range.into_inner();
    let pick = move |draws: &mut Draws<'_>, wanted: Option<i128>| {
        let (min, max) = (wide(min)?, wide(max)?);
        if wanted.is_some_and(|n| n < min || n > max) {
            return Err(ErrorKind::Range);
        } else if min > max {
            return Err(ErrorKind::NoValue);
        }
        let n = draw::sided_integer(draws.choices, (min, max), wanted, |dice, down, up| {
            let above_min = dice.up_to(down.saturating_add(up));
            (above_min < down, above_min.abs_diff(down))
        });
        T::try_from(n).or(Err(ErrorKind::Range))
    };
    from_fns(move |draws| pick(draws, None), move |&n, draws| pick(draws, Some(wide(n)?)))
}

/// A list or a string with a length in `lengths`. It shrinks by losing any of its items.
pub fn list<C: Collection<Item: Borrow<U>>, U: ?Sized>(
    lengths: RangeInclusive<usize>,
    item: impl Bigenerator<U, C::Item>,
) -> impl Bigenerator<C> {
    /// Generated lists stay within this many items of the shortest, so that `0..=usize::MAX` ends.
    const LONGEST: u64 = 1 << 10;
    let (min, max) = (*lengths.start() as u64, *lengths.end() as u64);
    let more = |length: &mut draw::Length, draws: &mut Draws<'_>| {
        length.more(draws.choices, |dice, spare| dice.up_to(spare.min(LONGEST)))
    };
    from_fns(
        move |draws| {
            if min > max {
                return Err(ErrorKind::NoValue);
            }
            let (mut length, mut views) = (draw::Length::new(min, max, None), C::default());
            while more(&mut length, draws) {
                views.add(item.forward(draws)?)?;
                draws.choices.close();
            }
            Ok(views)
        },
        move |values: &C, draws| {
            let count = values.items().count() as u64;
            if count < min || count > max {
                return Err(ErrorKind::Length);
            }
            let (mut length, mut views) = (draw::Length::new(min, max, Some(count)), C::default());
            let mut values = values.items();
            while more(&mut length, draws)
                && let Some(value) = values.next()
            {
                views.add(item.backward(value.borrow().borrow(), draws)?)?;
                draws.choices.close();
            }
            Ok(views)
        },
    )
}

impl<'c, P, Q> Forward<Draws<'c>> for Or<P, Q>
where
    P: Forward<Draws<'c>>,
    Q: Forward<Draws<'c>, Pre = P::Pre, View = P::View>,
{
    fn forward(self, draws: &mut Draws<'c>) -> Step<P::View> {
        if bool(0.5).forward(draws)? { self.0.forward(draws) } else { self.1.forward(draws) }
    }
}

impl<'c, P, Q> Backward<Draws<'c>> for Or<P, Q>
where
    P: Backward<Draws<'c>>,
    Q: Backward<Draws<'c>, Pre = P::Pre, View = P::View>,
{
    fn backward(self, value: &P::Pre, draws: &mut Draws<'c>) -> Step<P::View> {
        let start = draws.choices.mark();
        draws.choices.force(0);
        self.0.backward(value, draws).or_else(|first| {
            draws.choices.rewind(start);
            draws.choices.force(1);
            let second = self.1.backward(value, draws);
            second.map_err(|kind| if kind == ErrorKind::Mismatch { first } else { kind })
        })
    }
}
