//! Alternatives.

use super::{Biparser, Input, Output};
use crate::ErrorKind;
use crate::typed::{Backward, Bx, Forward, Step, combinator::Or, pure_with};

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
