//! The laws of lenses, each on one case.

use super::{Law, Outcome};
use crate::typed::lens::{Lens, Put};
use crate::{Error, ErrorKind};
use core::borrow::Borrow;

/// The view and the new source of a put, whether or not its predicate holds.
fn write<S: Clone, U: ?Sized, V>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
) -> Result<(V, S), ErrorKind> {
    let mut changed = source.clone();
    Ok((lens.backward(value, &mut Put::Write(&mut changed))?, changed))
}

/// The pure projection at `source`: the view of putting `value`, without the new source.
pub fn purify<S: Clone, U: ?Sized, V>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
) -> Result<V, Error> {
    Ok(write(lens, value, source)?.0)
}

/// The pure projection of `value` is `value`.
pub fn identity_projection<S: Clone, U: PartialEq + ?Sized, V: Borrow<U>>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
) -> Outcome {
    Law::IdentityProjection.demands(purify(lens, value, source).map(|view| view.borrow() == value))
}

/// Put-get: if `value` is put without a conflict, getting gives `value`.
pub fn backward<S: Clone, U: PartialEq + ?Sized, V: Borrow<U>>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
) -> Outcome {
    let (law, mut changed) = (Law::Backward, source.clone());
    let Some(_) = law.given(lens.put(value, &mut changed))? else { return Ok(false) };
    law.demands(lens.get(&changed).map(|view| view.borrow() == value))
}

/// A source that meets the predicate of a put has that put's view.
///
/// The sources tried are the put's own result and `other`.
pub fn weak_backward<S: Clone, U: ?Sized, V: PartialEq>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
    other: &S,
) -> Outcome {
    let law = Law::WeakBackward;
    let Some((view, changed)) = law.given(write(lens, value, source))? else { return Ok(false) };
    let mut later = [&changed, other].into_iter().filter(|later| lens.holds(value, later));
    later.try_fold(false, |_, later| law.demands(lens.get(later).map(|got| got == view)))
}

/// Get-put: if `source` has a view, putting it back changes nothing.
pub fn forward<S: Clone + PartialEq, U: ?Sized, V: Borrow<U>>(
    lens: impl Lens<S, U, V>,
    source: &S,
) -> Outcome {
    let (law, mut changed) = (Law::Forward, source.clone());
    let Some(view) = law.given(lens.get(source))? else { return Ok(false) };
    law.demands(lens.put(view.borrow(), &mut changed).map(|_| changed == *source))
}

/// If putting `value` gives the view that `source` has, it changes nothing.
pub fn weak_forward<S: Clone + PartialEq, U: ?Sized, V: PartialEq>(
    lens: impl Lens<S, U, V>,
    value: &U,
    source: &S,
) -> Outcome {
    let law = Law::WeakForward;
    match (law.given(lens.get(source))?, law.given(write(lens, value, source))?) {
        (Some(got), Some((view, changed))) if got == view => law.demands(Ok(changed == *source)),
        _ => Ok(false),
    }
}
