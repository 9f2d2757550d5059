//! The types that the methods of [`Bx`] return. Each is written once, for every effect.

// Inlining is forced because a firmware built for size would otherwise keep a function for each
// combinator, and could not see that a size field's width is constant.

use super::profunctor::validated;
use super::{Backward, Bx, Effect, Forward, Sampler, Step, Tracing};
use crate::ErrorKind;
use core::marker::PhantomData;

/// Names a pre-view type without holding one.
type Takes<U> = PhantomData<fn(&U)>;

#[inline(always)]
fn forward<M, P: Forward<M>>(program: P, effect: &mut M) -> Step<P::View> {
    program.forward(effect)
}

fn sample<M, P: Forward<M>>(program: P, sampler: &mut Sampler<'_, M>) -> Step<P::View> {
    program.sample(sampler)
}

fn retrace<M, P: Forward<M>>(program: P, tracing: &mut Tracing<'_, M>) -> Step<P::View> {
    program.retrace(tracing)
}

#[inline(always)]
fn backward<M, P: Backward<M>>(program: P, pre: &P::Pre, effect: &mut M) -> Step<P::View> {
    program.backward(pre, effect)
}

fn retrace_back<M, P: Backward<M>>(
    program: P,
    pre: &P::Pre,
    tracing: &mut Tracing<'_, M>,
) -> Step<P::View> {
    program.retrace_back(pre, tracing)
}

#[inline(always)]
fn apply<M, P: Backward<M>>(program: P, pre: &P::Pre, effect: &mut M) -> Step<()> {
    program.apply(pre, effect)
}

fn retrace_apply<M, P: Backward<M>>(
    program: P,
    pre: &P::Pre,
    tracing: &mut Tracing<'_, M>,
) -> Step<()> {
    program.retrace_back(pre, tracing).map(drop)
}

/// Implements the three traits from one bound list. `$part`s must run with the same effect.
///
/// `$forward` runs each part with `ahead` and `$backward` with `back`, so that they serve for
/// sampling and retracing too.
macro_rules! program {
    (
        impl[$($generics:tt)*] $type:ty, runs[$($part:ident),*] where[$($bounds:tt)*];
        $pre_type:ty => $view:ty $(, least: $least:expr)?;
        |$this:ident, $pre:pat_param, $effect:pat_param|
        forward: $forward:expr, backward: $backward:expr $(, apply: $apply:expr)? $(,)?
    ) => {
        impl<$($part: Bx,)* $($generics)*> Bx for $type where $($bounds)* {
            type Pre = $pre_type;
            type View = $view;

            const LEAST: usize = [$($least,)? 0usize $(.saturating_add($part::LEAST))*][0];
        }

        impl<M: Effect, $($part: Forward<M>,)* $($generics)*> Forward<M> for $type where $($bounds)* {
            #[inline(always)]
            fn forward($this, $effect: &mut M) -> Step<$view> {
                #[allow(unused_imports)]
                use forward as ahead;
                $forward
            }

            fn sample($this, $effect: &mut Sampler<'_, M>) -> Step<$view> {
                #[allow(unused_imports)]
                use sample as ahead;
                $forward
            }

            fn retrace($this, $effect: &mut Tracing<'_, M>) -> Step<$view> {
                #[allow(unused_imports)]
                use retrace as ahead;
                $forward
            }
        }

        impl<M: Effect, $($part: Backward<M>,)* $($generics)*> Backward<M> for $type where $($bounds)* {
            #[inline(always)]
            fn backward($this, $pre: &$pre_type, $effect: &mut M) -> Step<$view> {
                #[allow(unused_imports)]
                use backward as back;
                $backward
            }

            fn retrace_back($this, $pre: &$pre_type, $effect: &mut Tracing<'_, M>) -> Step<$view> {
                #[allow(unused_imports)]
                use {retrace_apply as apply, retrace_back as back};
                $backward
            }

            program!(@apply $this, $pre, $effect, $pre_type $(, $apply)?);
        }
    };
    (@apply $this:ident, $pre:pat_param, $effect:pat_param, $pre_type:ty $(, $apply:expr)?) => {$(
        #[inline(always)]
        fn apply($this, $pre: &$pre_type, $effect: &mut M) -> Step<()> {
            $apply
        }
    )?};
}

/// Has no effect and gives `view`: the paper's `return`.
#[inline(always)]
pub fn pure<U: ?Sized, V: Copy>(view: V) -> Pure<impl FnOnce() -> V + Copy, U> {
    pure_with(move || view)
}

/// As [`pure`], for a view that is not `Copy`. It is built only where it is needed.
#[inline(always)]
pub fn pure_with<U: ?Sized, V, F: FnOnce() -> V>(view: F) -> Pure<F, U> {
    Pure(view, PhantomData)
}

/// See [`pure`].
pub struct Pure<F, U: ?Sized>(F, Takes<U>);
copy_with_markers!(Pure<F; U: ?Sized>);

program! {
    impl[F, U: ?Sized, V] Pure<F, U>, runs[] where[F: FnOnce() -> V];
    U => V;
    |self, _, _| forward: Ok(self.0()), backward: Ok(self.0()), apply: Ok(()),
}

/// Fails in both directions.
#[inline(always)]
pub fn fail<U: ?Sized, V>(kind: ErrorKind) -> Fail<U, V> {
    Fail(kind, PhantomData)
}

/// See [`fail`].
pub struct Fail<U: ?Sized, V>(ErrorKind, PhantomData<fn(&U) -> V>);

impl<U: ?Sized, V> Clone for Fail<U, V> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<U: ?Sized, V> Copy for Fail<U, V> {}

program! {
    impl[U: ?Sized, V] Fail<U, V>, runs[] where[];
    U => V;
    |self, _, _| forward: Err(self.0), backward: Err(self.0),
}

/// See [`Bx::bind`].
#[derive(Clone, Copy)]
pub struct Bind<P, F>(pub(super) P, pub(super) F);

program! {
    impl[F] Bind<P, F>, runs[P, Q] where[F: FnOnce(P::View) -> Q, Q: Bx<Pre = P::Pre>];
    P::Pre => Q::View;
    |self, pre, effect|
    forward: ahead(self.1(ahead(self.0, effect)?), effect),
    backward: back(self.1(back(self.0, pre, effect)?), pre, effect),
    apply: self.1(self.0.backward(pre, effect)?).apply(pre, effect),
}

/// See [`Bx::map`].
#[derive(Clone, Copy)]
pub struct Map<P, F>(pub(super) P, pub(super) F);

program! {
    impl[F, V] Map<P, F>, runs[P] where[F: FnOnce(P::View) -> V];
    P::Pre => V;
    |self, pre, effect|
    forward: ahead(self.0, effect).map(self.1),
    backward: back(self.0, pre, effect).map(self.1),
    apply: self.0.apply(pre, effect),
}

/// See [`Bx::try_map`].
#[derive(Clone, Copy)]
pub struct TryMap<P, F>(pub(super) P, pub(super) F);

#[inline(always)]
fn constrained<M: Effect, T, V>(
    effect: &mut M,
    run: impl FnOnce(&mut M) -> Step<T>,
    change: impl FnOnce(T) -> Option<V>,
) -> Step<V> {
    validated(effect, run, |view| change(view).ok_or(ErrorKind::Constraint))
}

program! {
    impl[F, V] TryMap<P, F>, runs[P] where[F: FnOnce(P::View) -> Option<V>];
    P::Pre => V;
    |self, pre, effect|
    forward: constrained(effect, |effect| ahead(self.0, effect), self.1),
    backward: constrained(effect, |effect| back(self.0, pre, effect), self.1),
}

/// See [`Bx::filter`].
#[derive(Clone, Copy)]
pub struct Filter<P, F>(pub(super) P, pub(super) F);

program! {
    impl[F] Filter<P, F>, runs[P] where[F: FnOnce(&P::View) -> bool];
    P::Pre => P::View;
    |self, pre, effect|
    forward: ahead(self.0.try_map(|view| self.1(&view).then_some(view)), effect),
    backward: back(self.0.try_map(|view| self.1(&view).then_some(view)), pre, effect),
}

macro_rules! projection {
    ($(#[$doc:meta] $name:ident($output:ty) [$($bounds:tt)*] |$found:ident| $part:expr;)*) => {$(
        #[$doc]
        pub struct $name<P, F, U: ?Sized>(pub(super) (P, F), pub(super) Takes<U>);
        copy_with_markers!($name<P, F; U: ?Sized>);

        program! {
            impl[F, U: ?Sized] $name<P, F, U>, runs[P] where[F: FnOnce(&U) -> $output, $($bounds)*];
            U => P::View;
            |self, pre, effect|
            forward: ahead(self.0.0, effect),
            backward: {
                let $found = self.0.1(pre);
                back(self.0.0, $part, effect)
            },
            apply: {
                let $found = self.0.1(pre);
                self.0.0.apply($part, effect)
            },
        }
    )*};
}

projection! {
    /// See [`Bx::upon`].
    Upon(&P::Pre) [] |part| part;
    /// See [`Bx::upon_value`].
    UponValue(P::Pre) [P::Pre: Sized] |part| &part;
    /// See [`Bx::comap`].
    Comap(Option<&P::Pre>) [] |part| part.ok_or(ErrorKind::Mismatch)?;
    /// See [`Bx::comap_value`].
    ComapValue(Option<P::Pre>) [P::Pre: Sized] |part| &part.ok_or(ErrorKind::Mismatch)?;
}

/// Gives the failures of `program` a field's name in their path, as [`record!`](crate::record) does.
#[inline(always)]
pub fn named<P: Bx>(
    name: &'static str,
    program: P,
) -> Named<P, impl FnOnce() -> &'static str + Copy> {
    Named(program, move || name)
}

/// See [`named`]. The name comes from a function, which for a literal takes no space.
#[derive(Clone, Copy)]
pub struct Named<P, F>(pub P, pub F);

program! {
    impl[F] Named<P, F>, runs[P] where[F: FnOnce() -> &'static str];
    P::Pre => P::View;
    |self, pre, effect|
    forward: ahead(self.0, effect).inspect_err(|_| effect.blame_field(self.1())),
    backward: back(self.0, pre, effect).inspect_err(|_| effect.blame_field(self.1())),
    apply: self.0.apply(pre, effect).inspect_err(|_| effect.blame_field(self.1())),
}

/// See [`Bx::zip`].
#[derive(Clone, Copy)]
pub struct Zip<P, Q>(pub(super) P, pub(super) Q);

program! {
    impl[] Zip<P, Q>, runs[P, Q] where[Q: Bx<Pre = P::Pre>];
    P::Pre => (P::View, Q::View);
    |self, pre, effect|
    forward: Ok((ahead(self.0, effect)?, ahead(self.1, effect)?)),
    backward: Ok((back(self.0, pre, effect)?, back(self.1, pre, effect)?)),
    apply: self.0.apply(pre, effect).and_then(|()| self.1.apply(pre, effect)),
}

/// See [`Bx::then`].
#[derive(Clone, Copy)]
pub struct Then<P, Q>(pub(super) P, pub(super) Q);

program! {
    impl[] Then<P, Q>, runs[P, Q] where[P: Bx<Pre = ()>];
    Q::Pre => Q::View;
    |self, pre, effect|
    forward: ahead(self.0, effect).and_then(|_| ahead(self.1, effect)),
    backward: apply(self.0, &(), effect).and_then(|()| back(self.1, pre, effect)),
    apply: self.0.apply(&(), effect).and_then(|()| self.1.apply(pre, effect)),
}

/// See [`Bx::followed_by`].
#[derive(Clone, Copy)]
pub struct FollowedBy<P, Q>(pub(super) P, pub(super) Q);

program! {
    impl[] FollowedBy<P, Q>, runs[P, Q] where[Q: Bx<Pre = ()>];
    P::Pre => P::View;
    |self, pre, effect|
    forward: ahead(self.0, effect).and_then(|view| ahead(self.1, effect).map(|_| view)),
    backward: back(self.0, pre, effect).and_then(|view| apply(self.1, &(), effect).map(|()| view)),
    apply: self.0.apply(pre, effect).and_then(|()| self.1.apply(&(), effect)),
}

/// One of two programs, so that the arms of an `if` or a `match` have one type.
///
/// [`bx!`](crate::bx) writes these for you.
#[derive(Clone, Copy)]
pub enum Branch<P, Q> {
    /// The first.
    Left(P),
    /// The second.
    Right(Q),
}

macro_rules! either {
    ($branch:ident, |$program:ident| $run:expr) => {
        match $branch {
            Branch::Left($program) => $run,
            Branch::Right($program) => $run,
        }
    };
}

program! {
    impl[] Branch<P, Q>, runs[P, Q] where[Q: Bx<Pre = P::Pre, View = P::View>];
    P::Pre => P::View, least: 0;
    |self, pre, effect|
    forward: either!(self, |program| ahead(program, effect)),
    backward: either!(self, |program| back(program, pre, effect)),
    apply: either!(self, |program| program.apply(pre, effect)),
}

macro_rules! tuples {
    ($(($($part:ident $index:tt),*))*) => {$(
        program! {
            impl[] ($($part,)*), runs[$($part),*] where[$($part::Pre: Sized),*];
            ($($part::Pre,)*) => ($($part::View,)*);
            |self, pre, effect|
            forward: Ok(($(ahead(self.$index, effect)?,)*)),
            backward: Ok(($(back(self.$index, &pre.$index, effect)?,)*)),
            apply: {
                $(self.$index.apply(&pre.$index, effect)?;)*
                Ok(())
            },
        }
    )*};
}

tuples! {
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
}

/// See [`Bx::or`]. What choosing means is up to each domain.
#[derive(Clone, Copy)]
pub struct Or<P, Q>(pub P, pub Q);

impl<P: Bx, Q: Bx<Pre = P::Pre, View = P::View>> Bx for Or<P, Q> {
    type Pre = P::Pre;
    type View = P::View;

    const LEAST: usize = if P::LEAST < Q::LEAST { P::LEAST } else { Q::LEAST };
    const ALTERNATIVES: u64 = P::ALTERNATIVES + Q::ALTERNATIVES;
}

/// A program made of its two halves: the paper's `Fwd m :*: Bwd n`.
///
/// Each domain has a `from_fns` that calls [`new`](Self::new) and names the two effects.
pub struct Product<F, B, U: ?Sized, V>((F, B), PhantomData<fn(&U) -> V>);
copy_with_markers!(Product<F, B; U: ?Sized, V>);

impl<F, B, U: ?Sized, V> Product<F, B, U, V> {
    /// Pairs the halves.
    #[inline(always)]
    pub const fn new(forward: F, backward: B) -> Self {
        Self((forward, backward), PhantomData)
    }
}

impl<F, B, U: ?Sized, V> Bx for Product<F, B, U, V> {
    type Pre = U;
    type View = V;
}

impl<M, F: FnOnce(&mut M) -> Step<V>, B, U: ?Sized, V> Forward<M> for Product<F, B, U, V> {
    #[inline(always)]
    fn forward(self, effect: &mut M) -> Step<V> {
        self.0.0(effect)
    }
}

impl<M, F, B: FnOnce(&U, &mut M) -> Step<V>, U: ?Sized, V> Backward<M> for Product<F, B, U, V> {
    #[inline(always)]
    fn backward(self, pre: &U, effect: &mut M) -> Step<V> {
        self.0.1(pre, effect)
    }
}
