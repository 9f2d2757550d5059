//! Primitives that know how to draw a view, and recursive calls.

use super::{Biparser, Input, Output};
use crate::typed::{Backward, Bx, Forward, Sampler, Step, Tracing};

/// What a biparser draws on.
pub(in crate::typed) type Source<'s, 'i> = Sampler<'s, Input<'i>>;

/// `biparser`, which takes at least `LEAST` bytes and generates with `draw`.
#[inline(always)]
pub(in crate::typed) fn stock<'i, const LEAST: usize, U: ?Sized, V, P: Biparser<'i, U, V>>(
    biparser: P,
    draw: impl Fn(P, &mut Source<'_, 'i>) -> Step<V> + Copy,
) -> impl Biparser<'i, U, V> {
    Stock::<_, _, LEAST>(biparser, draw)
}

#[derive(Clone, Copy)]
struct Stock<P, D, const LEAST: usize>(P, D);

impl<P: Bx, D, const LEAST: usize> Bx for Stock<P, D, LEAST> {
    type Pre = P::Pre;
    type View = P::View;

    const LEAST: usize = LEAST;
}

impl<'i, P: Forward<Input<'i>>, D, const LEAST: usize> Forward<Input<'i>> for Stock<P, D, LEAST>
where
    D: FnOnce(P, &mut Sampler<'_, Input<'i>>) -> Step<P::View>,
{
    #[inline(always)]
    fn forward(self, input: &mut Input<'i>) -> Step<P::View> {
        self.0.forward(input)
    }

    fn sample(self, source: &mut Source<'_, 'i>) -> Step<P::View> {
        self.1(self.0, source)
    }
}

impl<'o, P: Backward<Output<'o>>, D, const LEAST: usize> Backward<Output<'o>>
    for Stock<P, D, LEAST>
{
    #[inline(always)]
    fn backward(self, value: &P::Pre, output: &mut Output<'o>) -> Step<P::View> {
        self.0.backward(value, output)
    }

    #[inline(always)]
    fn apply(self, value: &P::Pre, output: &mut Output<'o>) -> Step<()> {
        self.0.apply(value, output)
    }
}

/// What [`recurse!`](crate::recurse) makes: the call, and how it is sampled and retraced.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct Recursive<P, S, F, B>(P, S, F, B);

impl<P, S, F, B> Recursive<P, S, F, B> {
    #[inline(always)]
    pub const fn new<'i>(call: P, sample: S, retrace: F, retrace_back: B) -> Self
    where
        P: Forward<Input<'i>>,
        S: FnOnce(&mut Source<'_, 'i>) -> Step<P::View>,
        F: FnOnce(&mut Tracing<'_, Input<'i>>) -> Step<P::View>,
        B: FnOnce(&P::Pre, &mut Tracing<'_, Output<'_>>) -> Step<P::View>,
    {
        Self(call, sample, retrace, retrace_back)
    }
}

impl<P: Bx, S, F, B> Bx for Recursive<P, S, F, B> {
    type Pre = P::Pre;
    type View = P::View;
}

impl<'i, P: Forward<Input<'i>>, S, F, B> Forward<Input<'i>> for Recursive<P, S, F, B>
where
    S: FnOnce(&mut Source<'_, 'i>) -> Step<P::View>,
    F: FnOnce(&mut Tracing<'_, Input<'i>>) -> Step<P::View>,
{
    #[inline(always)]
    fn forward(self, input: &mut Input<'i>) -> Step<P::View> {
        self.0.forward(input)
    }

    fn sample(self, source: &mut Source<'_, 'i>) -> Step<P::View> {
        self.1(source)
    }

    fn retrace(self, tracing: &mut Tracing<'_, Input<'i>>) -> Step<P::View> {
        self.2(tracing)
    }
}

impl<'o, P: Backward<Output<'o>>, S, F, B> Backward<Output<'o>> for Recursive<P, S, F, B>
where
    B: FnOnce(&P::Pre, &mut Tracing<'_, Output<'o>>) -> Step<P::View>,
{
    #[inline(always)]
    fn backward(self, value: &P::Pre, output: &mut Output<'o>) -> Step<P::View> {
        self.0.backward(value, output)
    }

    fn retrace_back(self, value: &P::Pre, tracing: &mut Tracing<'_, Output<'o>>) -> Step<P::View> {
        self.3(value, tracing)
    }
}
