//! Repetitions whose length the bytes decide.

use super::{Biparser, Input, Output, fit, stock::Source};
use crate::io::Need;
use crate::typed::profunctor::validated;
use crate::typed::{Backward, Bx, Collection, Effect, Forward, Sampler, Step, Tracing};
use crate::typed::{pure, replicate};
use crate::{ErrorKind, Limit};
use core::{borrow::Borrow, marker::PhantomData};

/// A count and then that many items.
#[inline]
pub fn counted<'i, C, N, U: ?Sized>(
    count: impl Biparser<'i, N>,
    item: impl Biparser<'i, U, C::Item>,
) -> impl Biparser<'i, C>
where
    C: Collection<Item: Borrow<U>>,
    N: TryFrom<usize> + TryInto<usize>,
{
    Size(count).upon_value(|items: &C| items.items().count()).bind(move |n| replicate(n, item))
}

/// Items up to the first that does not parse. Greedy.
///
/// An item of no bytes is an error, since the list would never end.
#[inline]
pub fn many<'i, C: Collection<Item: Borrow<U>>, U: ?Sized>(
    item: impl Biparser<'i, U, C::Item>,
) -> impl Biparser<'i, C> {
    Repeat((item, pure(()), false), PhantomData)
}

/// Zero or more items with a separator between them. Greedy.
#[inline]
pub fn sep_by<'i, C: Collection<Item: Borrow<U>>, U: ?Sized>(
    item: impl Biparser<'i, U, C::Item>,
    separator: impl Biparser<'i, ()>,
) -> impl Biparser<'i, C> {
    Repeat((item, separator, true), PhantomData)
}

/// A number on the wire as a `usize`.
#[derive(Clone, Copy)]
pub(super) struct Size<P>(pub(super) P);

impl<P: Bx> Bx for Size<P> {
    type Pre = usize;
    type View = usize;

    const LEAST: usize = P::LEAST;
}

impl<M: Effect, P: Forward<M, View: TryInto<usize>>> Forward<M> for Size<P> {
    #[inline(always)]
    fn forward(self, input: &mut M) -> Step<usize> {
        validated(input, |input| self.0.forward(input), fit)
    }

    fn sample(self, sampler: &mut Sampler<'_, M>) -> Step<usize> {
        sampler.counting = true;
        let size = self.0.sample(sampler);
        sampler.counting = false;
        fit(size?)
    }
}

impl<M, P: Backward<M, Pre: TryFrom<usize>>> Backward<M> for Size<P> {
    #[inline(always)]
    fn backward(self, &size: &usize, output: &mut M) -> Step<usize> {
        self.apply(&size, output).map(|()| size)
    }

    #[inline(always)]
    fn apply(self, &size: &usize, output: &mut M) -> Step<()> {
        self.0.apply(&fit(size)?, output)
    }
}

/// The item, the separator, and whether there is one, which lets the first item be empty.
struct Repeat<P, S, C>((P, S, bool), PhantomData<fn() -> C>);
copy_with_markers!(Repeat<P, S; C>);

impl<P, S, C> Bx for Repeat<P, S, C> {
    type Pre = C;
    type View = C;
}

impl<'i, P, S, C: Collection<Item = P::View>> Forward<Input<'i>> for Repeat<P, S, C>
where
    P: Forward<Input<'i>> + Copy,
    S: Forward<Input<'i>> + Copy,
{
    #[inline]
    fn forward(self, input: &mut Input<'i>) -> Step<C> {
        let ((item, separator, separated), mut views, mut first) = (self.0, C::default(), true);
        while !input.rest().is_empty() {
            let start = input.offset();
            let next = input.attempt(|input| {
                if !first {
                    separator.forward(input)?;
                }
                item.forward(input)
            })?;
            let Ok(view) = next.map_err(|failure| input.pass_over(failure)) else {
                return Ok(views);
            };
            if input.offset() == start && !(first && separated) {
                return Err(ErrorKind::Limit(Limit::Steps));
            }
            views.add(view).inspect_err(|_| input.blame(start))?;
            first = false;
        }
        input.awaits(Need::ANY);
        Ok(views)
    }

    fn sample(self, source: &mut Source<'_, 'i>) -> Step<C> {
        let ((item, separator, _), mut views, mut first) = (self.0, C::default(), true);
        while source.has_another() {
            if !core::mem::take(&mut first) {
                separator.sample(source)?;
            }
            let added = views.add(source.grow().and_then(|()| source.item(|it| item.sample(it)))?);
            source.choices.close();
            if added.is_err() {
                break;
            }
        }
        Ok(views)
    }

    fn retrace(self, tracing: &mut Tracing<'_, Input<'i>>) -> Step<C> {
        let ((item, separator, separated), mut views, mut index) = (self.0, C::default(), 0);
        while !tracing.effect.rest().is_empty() {
            let start = tracing.position();
            let next = tracing.attempt(|it| {
                if index > 0 {
                    separator.retrace(it)?;
                }
                it.item(index, |it| item.retrace(it))
            })?;
            let Some(view) = next else { break };
            if tracing.position() == start && !(index == 0 && separated) {
                return Err(ErrorKind::Limit(Limit::Steps));
            }
            views.add(view).inspect_err(|_| tracing.blame(start))?;
            index += 1;
        }
        Ok(views)
    }
}

impl<P: Bx<View: Borrow<P::Pre>> + Copy, S: Copy, C: Collection<Item = P::View>> Repeat<P, S, C> {
    #[inline]
    fn each<'o>(
        self,
        values: &C,
        output: &mut Output<'o>,
        mut print: impl FnMut(P, &P::Pre, &mut Output<'o>) -> Step<()>,
    ) -> Step<()>
    where
        S: Backward<Output<'o>, Pre = ()>,
    {
        let (item, separator, separated) = self.0;
        for (index, value) in values.items().enumerate() {
            let start = output.offset();
            if index > 0 {
                separator.apply(&(), output)?;
            }
            print(item, value.borrow().borrow(), output)?;
            let separator_follows = || separated && index == 0 && values.items().nth(1).is_some();
            if output.offset() == start && !separator_follows() {
                return Err(ErrorKind::Ambiguous);
            }
        }
        Ok(())
    }
}

impl<'o, P, S, C: Collection<Item = P::View>> Backward<Output<'o>> for Repeat<P, S, C>
where
    P: Backward<Output<'o>, View: Borrow<P::Pre>> + Copy,
    S: Backward<Output<'o>, Pre = ()> + Copy,
{
    #[inline]
    fn backward(self, values: &C, output: &mut Output<'o>) -> Step<C> {
        let mut views = C::default();
        self.each(values, output, |item, value, output| views.add(item.backward(value, output)?))?;
        Ok(views)
    }

    #[inline]
    fn apply(self, values: &C, output: &mut Output<'o>) -> Step<()> {
        self.each(values, output, P::apply)
    }

    fn retrace_back(self, values: &C, tracing: &mut Tracing<'_, Output<'o>>) -> Step<C> {
        let (mut views, mut indexes, search) = (C::default(), 0.., &mut *tracing.search);
        self.each(values, tracing.effect, |item, value, effect| {
            let index = indexes.next().unwrap_or(0);
            views.add(Tracing { effect, search }.item(index, |it| item.retrace_back(value, it))?)
        })?;
        Ok(views)
    }
}
