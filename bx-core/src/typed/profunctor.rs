//! The monadic profunctor and its two halves.

use super::combinator::{
    Bind, Comap, ComapValue, Filter, FollowedBy, Map, Or, Then, TryMap, Upon, UponValue, Zip,
};
use super::{Sampler, Tracing};
use crate::ErrorKind;
use core::marker::PhantomData;

/// The result of one direction. Only the kind travels: the [`Effect`] knows the place.
pub type Step<T> = Result<T, ErrorKind>;

/// How deeply [`recurse!`](crate::recurse) nests by default.
pub(super) const DEPTH_LIMIT: u32 = 128;

/// A bidirectional program: the paper's `P u v`.
///
/// Going [`Forward`] it produces a view. Going [`Backward`] it takes a pre-view, which contains
/// the view, and gives that view back. It is *aligned* if the two types are the same.
///
/// Running a program consumes it, so that closures can move what they have bound.
/// Whole programs are `Copy`, and most take no space.
pub trait Bx: Sized {
    /// What the backward direction takes.
    type Pre: ?Sized;
    /// What both directions give.
    type View;

    /// A bound below on the bytes that it parses, for a reader to know how long to wait.
    #[doc(hidden)]
    const LEAST: usize = 0;

    /// How many programs `or` has joined in it.
    #[doc(hidden)]
    const ALTERNATIVES: u64 = 1;

    /// Continues with a program that depends on the view: the paper's `>>=`.
    #[inline(always)]
    fn bind<Q, F>(self, next: F) -> Bind<Self, F>
    where
        F: FnOnce(Self::View) -> Q,
        Q: Bx<Pre = Self::Pre>,
    {
        Bind(self, next)
    }

    /// Changes the view.
    #[inline(always)]
    fn map<V, F: FnOnce(Self::View) -> V>(self, change: F) -> Map<Self, F> {
        Map(self, change)
    }

    /// Changes the view, or refuses it with [`ErrorKind::Constraint`].
    #[inline(always)]
    fn try_map<V, F: FnOnce(Self::View) -> Option<V>>(self, change: F) -> TryMap<Self, F> {
        TryMap(self, change)
    }

    /// Refuses, in both directions, a view for which `accept` is false.
    #[inline(always)]
    fn filter<F: FnOnce(&Self::View) -> bool>(self, accept: F) -> Filter<Self, F> {
        Filter(self, accept)
    }

    /// Goes backward on a part of a larger pre-view.
    #[inline(always)]
    fn upon<U: ?Sized, F: FnOnce(&U) -> &Self::Pre>(self, part: F) -> Upon<Self, F, U> {
        Upon((self, part), PhantomData)
    }

    /// Goes backward on a value computed from the pre-view, such as its length.
    #[inline(always)]
    fn upon_value<U: ?Sized, F>(self, compute: F) -> UponValue<Self, F, U>
    where
        F: FnOnce(&U) -> Self::Pre,
        Self::Pre: Sized,
    {
        UponValue((self, compute), PhantomData)
    }

    /// As [`upon`](Self::upon), for a part that may be missing: that is an [`ErrorKind::Mismatch`].
    #[inline(always)]
    fn comap<U: ?Sized, F: FnOnce(&U) -> Option<&Self::Pre>>(self, part: F) -> Comap<Self, F, U> {
        Comap((self, part), PhantomData)
    }

    /// As [`upon_value`](Self::upon_value), for a partial function.
    #[inline(always)]
    fn comap_value<U: ?Sized, F>(self, compute: F) -> ComapValue<Self, F, U>
    where
        F: FnOnce(&U) -> Option<Self::Pre>,
        Self::Pre: Sized,
    {
        ComapValue((self, compute), PhantomData)
    }

    /// Runs both on the same pre-view, and pairs their views.
    #[inline(always)]
    fn zip<Q: Bx<Pre = Self::Pre>>(self, next: Q) -> Zip<Self, Q> {
        Zip(self, next)
    }

    /// Runs this program, which carries no value, and then `next`.
    #[inline(always)]
    fn then<Q: Bx>(self, next: Q) -> Then<Self, Q>
    where
        Self: Bx<Pre = ()>,
    {
        Then(self, next)
    }

    /// Runs this program and then `end`, which carries no value.
    #[inline(always)]
    fn followed_by<Q: Bx<Pre = ()>>(self, end: Q) -> FollowedBy<Self, Q> {
        FollowedBy(self, end)
    }

    /// The first of the two that succeeds. A bigenerator generates from either.
    #[inline(always)]
    fn or<Q: Bx<Pre = Self::Pre, View = Self::View>>(self, other: Q) -> Or<Self, Q> {
        Or(self, other)
    }
}

/// The paper's `Fwd m`: a computation with the effect `M`, which ignores the pre-view.
pub trait Forward<M>: Bx {
    /// Produces the view.
    fn forward(self, effect: &mut M) -> Step<Self::View>;

    /// Draws a view at random, for a biparser's generator.
    #[doc(hidden)]
    fn sample(self, sampler: &mut Sampler<'_, M>) -> Step<Self::View> {
        sampler.improvise(self)
    }

    /// [`forward`](Self::forward) again, for the path to its failure.
    #[doc(hidden)]
    fn retrace(self, tracing: &mut Tracing<'_, M>) -> Step<Self::View> {
        self.forward(tracing.effect)
    }
}

/// The paper's `Bwd m`: a function from the pre-view to a computation with the effect `M`.
pub trait Backward<M>: Bx {
    /// Takes the pre-view and gives the view within it.
    fn backward(self, pre: &Self::Pre, effect: &mut M) -> Step<Self::View>;

    /// The same effect and failures as [`backward`](Self::backward), without building the view.
    #[inline(always)]
    fn apply(self, pre: &Self::Pre, effect: &mut M) -> Step<()> {
        self.backward(pre, effect).map(drop)
    }

    /// [`backward`](Self::backward) again, for the path to its failure.
    #[doc(hidden)]
    fn retrace_back(self, pre: &Self::Pre, tracing: &mut Tracing<'_, M>) -> Step<Self::View> {
        self.backward(pre, tracing.effect)
    }
}

/// The state that one direction of a domain works on: with [`Step`], the paper's monad `m`.
///
/// A domain is two such types and some primitives. No method needs to be written.
pub trait Effect {
    /// The current place, for [`blame`](Self::blame).
    #[inline(always)]
    fn position(&self) -> usize {
        0
    }

    /// Notes that the failure about to be returned concerns what started at `position`.
    #[inline(always)]
    fn blame(&mut self, _position: usize) {}

    /// Notes that the failure about to be returned lies in the field `name`.
    #[inline(always)]
    fn blame_field(&mut self, _name: &'static str) {}

    /// Notes that what failed with `kind` is followed by at least so many bytes.
    #[doc(hidden)]
    #[inline(always)]
    fn falls_short(&mut self, _kind: ErrorKind, _bytes: usize) {}

    /// Runs one level of recursion, or refuses to.
    #[inline(always)]
    fn nested<T>(&mut self, run: impl FnOnce(&mut Self) -> Step<T>) -> Step<T> {
        run(self)
    }
}

/// Runs `run` with one level less in the budget that `levels` finds.
#[inline(always)]
pub(super) fn descend<M, T>(
    effect: &mut M,
    levels: impl Fn(&mut M) -> &mut u32,
    run: impl FnOnce(&mut M) -> Step<T>,
) -> Step<T> {
    let left = *levels(effect);
    *levels(effect) = left.checked_sub(1).ok_or(ErrorKind::Limit(crate::Limit::Depth))?;
    let result = run(effect);
    *levels(effect) = left;
    result
}

/// Runs `run` and then `accept`, whose failure is placed where `run` started.
#[inline(always)]
pub(super) fn validated<M: Effect, T, V>(
    effect: &mut M,
    run: impl FnOnce(&mut M) -> Step<T>,
    accept: impl FnOnce(T) -> Step<V>,
) -> Step<V> {
    let start = effect.position();
    accept(run(effect)?).inspect_err(|_| effect.blame(start))
}
