//! Alternatives.

use super::{Biparser, Input, Output, stock::Source};
use crate::ErrorKind;
use crate::typed::{Backward, Bx, Forward, Step, Tracing, combinator::Or, pure_with};

/// The item if it parses, and otherwise nothing. Greedy.
#[inline]
pub fn optional<'i, U, V>(
    item: impl Biparser<'i, U, V>,
) -> impl Biparser<'i, Option<U>, Option<V>> {
    let absent = pure_with(|| None).comap(|value: &Option<U>| value.is_none().then_some(&()));
    item.map(Some).comap(Option::as_ref).or(absent)
}

impl<'i, P, Q> Forward<Input<'i>> for Or<P, Q>
where
    P: Forward<Input<'i>>,
    Q: Forward<Input<'i>, Pre = P::Pre, View = P::View>,
{
    #[inline]
    fn forward(self, input: &mut Input<'i>) -> Step<P::View> {
        input.attempt(|input| self.0.forward(input))?.or_else(|failure| {
            let second = self.1.forward(input);
            input.pass_over(failure);
            second
        })
    }

    fn sample(self, source: &mut Source<'_, 'i>) -> Step<P::View> {
        // `a.or(b).or(c)` nests to the left, and each of the three deserves the same chance.
        if source.pick(Self::ALTERNATIVES - 1) < P::ALTERNATIVES {
            self.0.sample(source)
        } else {
            self.1.sample(source)
        }
    }

    fn retrace(self, tracing: &mut Tracing<'_, Input<'i>>) -> Step<P::View> {
        tracing.attempt(|it| self.0.retrace(it))?.map_or_else(|| self.1.retrace(tracing), Ok)
    }
}

impl<'o, P, Q> Backward<Output<'o>> for Or<P, Q>
where
    P: Backward<Output<'o>>,
    Q: Backward<Output<'o>, Pre = P::Pre, View = P::View>,
{
    #[inline]
    fn backward(self, value: &P::Pre, output: &mut Output<'o>) -> Step<P::View> {
        first_of(output, |out| self.0.backward(value, out), |out| self.1.backward(value, out))
    }

    #[inline]
    fn apply(self, value: &P::Pre, output: &mut Output<'o>) -> Step<()> {
        first_of(output, |out| self.0.apply(value, out), |out| self.1.apply(value, out))
    }

    fn retrace_back(self, value: &P::Pre, tracing: &mut Tracing<'_, Output<'o>>) -> Step<P::View> {
        let search = core::cell::RefCell::new(&mut *tracing.search);
        first_of(
            tracing.effect,
            |effect| {
                self.0
                    .retrace_back(value, &mut Tracing { effect, search: &mut search.borrow_mut() })
            },
            |effect| {
                let search = &mut **search.borrow_mut();
                let first = core::mem::take(&mut search.trail);
                let second = self.1.retrace_back(value, &mut Tracing { effect, search });
                if matches!(second, Err(ErrorKind::Mismatch)) {
                    search.trail = first;
                }
                second
            },
        )
    }
}

#[inline]
fn first_of<'o, T>(
    output: &mut Output<'o>,
    first: impl FnOnce(&mut Output<'o>) -> Step<T>,
    second: impl FnOnce(&mut Output<'o>) -> Step<T>,
) -> Step<T> {
    let start = output.offset();
    let kind = match first(output) {
        Err(kind) if !kind.is_fatal() => kind,
        result => return result,
    };
    let stop = output.offset();
    output.seek(start);
    match second(output) {
        // A mismatch only says that the value is for another alternative.
        Err(ErrorKind::Mismatch) => {
            output.seek(stop);
            Err(kind)
        }
        result => result,
    }
}
