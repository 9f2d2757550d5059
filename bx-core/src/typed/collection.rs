//! What repetitions collect into, and the repetitions that every domain has.

use super::profunctor::validated;
use super::{Backward, Bx, Effect, Forward, Sampler, Step, Tracing};
use crate::{ErrorKind, Space};
use arrayvec::{ArrayString, ArrayVec};
use core::{borrow::Borrow, marker::PhantomData};

pub(super) const FULL: ErrorKind = ErrorKind::Full(Space::Collection);

/// A list or a string, from `heapless`, `arrayvec` or `alloc`.
pub trait Collection: Default {
    /// What it holds.
    type Item;

    /// Appends an item, or fails with [`Space::Collection`].
    fn add(&mut self, item: Self::Item) -> Step<()>;

    /// The items in order.
    fn items(&self) -> impl Iterator<Item = impl Borrow<Self::Item>>;
}

macro_rules! collections {
    ($($(#[$cfg:meta])? [$($generics:tt)*] $type:ty: $item:ty, $items:ident, |$this:ident, $new:ident| $added:expr;)*) => {$(
        $(#[$cfg])?
        impl<$($generics)*> Collection for $type {
            type Item = $item;

            #[inline]
            fn add(&mut $this, $new: $item) -> Step<()> {
                $added
            }

            #[inline]
            fn items(&self) -> impl Iterator<Item = impl Borrow<$item>> {
                self.$items()
            }
        }
    )*};
}

collections! {
    [T, const N: usize] ArrayVec<T, N>: T, iter, |self, item| self.try_push(item).or(Err(FULL));
    [const N: usize] ArrayString<N>: char, chars, |self, item| self.try_push(item).or(Err(FULL));
    [T, const N: usize, L: heapless::LenType] heapless::Vec<T, N, L>: T, iter,
        |self, item| self.push(item).or(Err(FULL));
    [const N: usize, L: heapless::LenType] heapless::String<N, L>: char, chars,
        |self, item| self.push(item).or(Err(FULL));
    #[cfg(feature = "alloc")]
    [T] alloc::vec::Vec<T>: T, iter, |self, item| { self.push(item); Ok(()) };
    #[cfg(feature = "alloc")]
    [] alloc::string::String: char, chars, |self, item| { self.push(item); Ok(()) };
}

/// Exactly `count` items: the paper's `replicateBiparser`, for any domain.
///
/// Going backward, another number of items is an [`ErrorKind::Length`].
#[inline]
pub fn replicate<C: Collection<Item = P::View>, P: Bx>(count: usize, item: P) -> Replicate<P, C> {
    Replicate((count, item), PhantomData)
}

/// An array of items.
#[inline]
pub fn array<const N: usize, P: Bx>(item: P) -> Array<P, N> {
    Array(item)
}

/// See [`replicate`].
pub struct Replicate<P, C>((usize, P), PhantomData<fn() -> C>);
copy_with_markers!(Replicate<P; C>);

impl<P, C> Bx for Replicate<P, C> {
    type Pre = C;
    type View = C;
}

impl<M: Effect, P: Forward<M> + Clone, C: Collection<Item = P::View>> Forward<M>
    for Replicate<P, C>
{
    #[inline]
    fn forward(self, effect: &mut M) -> Step<C> {
        let ((count, item), mut views) = (self.0, C::default());
        for left in (0..count).rev() {
            validated(effect, |effect| item.clone().forward(effect), |view| views.add(view))
                .inspect_err(|&kind| effect.falls_short(kind, left.saturating_mul(P::LEAST)))?;
        }
        Ok(views)
    }

    fn sample(self, sampler: &mut Sampler<'_, M>) -> Step<C> {
        let ((count, item), mut views) = (self.0, C::default());
        sampler.allow(count)?;
        (0..count).try_for_each(|_| views.add(sampler.item(|it| item.clone().sample(it))?))?;
        Ok(views)
    }

    fn retrace(self, tracing: &mut Tracing<'_, M>) -> Step<C> {
        let ((count, item), mut views) = (self.0, C::default());
        for index in 0..count {
            tracing.item(index, |it| {
                validated(it, |it| item.clone().retrace(it), |view| views.add(view))
            })?;
        }
        Ok(views)
    }
}

impl<P: Bx<View: Borrow<P::Pre>> + Clone, C: Collection<Item = P::View>> Replicate<P, C> {
    #[inline]
    fn each(self, pre: &C, mut run: impl FnMut(P, &P::Pre) -> Step<()>) -> Step<()> {
        let (count, item) = self.0;
        if pre.items().count() != count {
            return Err(ErrorKind::Length);
        }
        pre.items().try_for_each(|pre| run(item.clone(), pre.borrow().borrow()))
    }
}

impl<M, P, C: Collection<Item = P::View>> Backward<M> for Replicate<P, C>
where
    P: Backward<M, View: Borrow<P::Pre>> + Clone,
{
    #[inline]
    fn backward(self, pre: &C, effect: &mut M) -> Step<C> {
        let mut views = C::default();
        self.each(pre, |item, pre| views.add(item.backward(pre, effect)?))?;
        Ok(views)
    }

    #[inline]
    fn apply(self, pre: &C, effect: &mut M) -> Step<()> {
        self.each(pre, |item, pre| item.apply(pre, effect))
    }

    fn retrace_back(self, pre: &C, tracing: &mut Tracing<'_, M>) -> Step<C> {
        let (mut views, mut indexes) = (C::default(), 0..);
        self.each(pre, |item, pre| {
            views.add(tracing.item(indexes.next().unwrap_or(0), |it| item.retrace_back(pre, it))?)
        })?;
        Ok(views)
    }
}

/// See [`array`](fn@array).
#[derive(Clone, Copy)]
pub struct Array<P, const N: usize>(P);

impl<P: Bx<Pre: Sized>, const N: usize> Bx for Array<P, N> {
    type Pre = [P::Pre; N];
    type View = [P::View; N];

    const LEAST: usize = N.saturating_mul(P::LEAST);
}

impl<M: Effect, P: Forward<M, Pre: Sized> + Clone, const N: usize> Forward<M> for Array<P, N> {
    #[inline]
    fn forward(self, effect: &mut M) -> Step<Self::View> {
        replicate::<ArrayVec<_, N>, _>(N, self.0).forward(effect)?.into_inner().or(Err(FULL))
    }

    fn sample(self, sampler: &mut Sampler<'_, M>) -> Step<Self::View> {
        replicate::<ArrayVec<_, N>, _>(N, self.0).sample(sampler)?.into_inner().or(Err(FULL))
    }

    fn retrace(self, tracing: &mut Tracing<'_, M>) -> Step<Self::View> {
        replicate::<ArrayVec<_, N>, _>(N, self.0).retrace(tracing)?.into_inner().or(Err(FULL))
    }
}

impl<M, P: Backward<M, Pre: Sized> + Clone, const N: usize> Backward<M> for Array<P, N> {
    #[inline]
    fn backward(self, pre: &Self::Pre, effect: &mut M) -> Step<Self::View> {
        let mut views = ArrayVec::new();
        pre.iter().try_for_each(|pre| views.add(self.0.clone().backward(pre, effect)?))?;
        views.into_inner().or(Err(FULL))
    }

    #[inline]
    fn apply(self, pre: &Self::Pre, effect: &mut M) -> Step<()> {
        pre.iter().try_for_each(|pre| self.0.clone().apply(pre, effect))
    }

    fn retrace_back(self, pre: &Self::Pre, tracing: &mut Tracing<'_, M>) -> Step<Self::View> {
        let mut views = ArrayVec::new();
        for (index, pre) in pre.iter().enumerate() {
            views.add(tracing.item(index, |it| self.0.clone().retrace_back(pre, it))?)?;
        }
        views.into_inner().or(Err(FULL))
    }
}
