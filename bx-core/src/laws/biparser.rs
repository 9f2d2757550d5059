//! The laws of biparsers, each on one case.
//!
//! `work` holds the printed bytes, any suffix and any decoded frames.
//! An empty `suffix` checks a backward law on whole input.

use super::{Law, Outcome};
use crate::typed::biparser::{Biparser, Input, Output};
use crate::{Error, ErrorKind, Space};
use core::borrow::Borrow;

/// The pure projection: the view of printing `value`, without the bytes.
pub fn purify<'i, U: ?Sized, V>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    work: &mut [u8],
) -> Result<V, Error> {
    let mut output = Output::counter(work);
    let view = biparser.backward(value, &mut output);
    output.conclude(view)
}

/// `value` prints, and its view is `value`.
pub fn identity_projection<'i, U: PartialEq + ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    work: &mut [u8],
) -> Outcome {
    Law::IdentityProjection
        .demands(purify(biparser, value, work).map(|view| view.borrow() == value))
}

/// If `value` prints, the bytes and then `suffix` parse to `value` and leave `suffix`.
pub fn backward<'i, U: PartialEq + ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    suffix: &[u8],
    work: &'i mut [u8],
) -> Outcome {
    print_and_parse(Law::Backward, biparser, value, suffix, work, |_, got| got.borrow() == value)
}

/// If `value` prints, the bytes and then `suffix` parse to the printer's view and leave `suffix`.
pub fn weak_backward<'i, U: ?Sized, V: PartialEq>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    suffix: &[u8],
    work: &'i mut [u8],
) -> Outcome {
    print_and_parse(Law::WeakBackward, biparser, value, suffix, work, V::eq)
}

/// If all of `bytes` parse, the value prints as `bytes`.
pub fn forward<'i, U: ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    bytes: &'i [u8],
    work: &'i mut [u8],
) -> Outcome {
    parse_and_print(biparser, bytes, work, <[u8]>::is_empty)
}

/// If the front of `bytes` parses, the value prints as that front.
pub fn forward_prefix<'i, U: ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    bytes: &'i [u8],
    work: &'i mut [u8],
) -> Outcome {
    parse_and_print(biparser, bytes, work, |_| true)
}

/// If the front of `bytes` parses to the view of printing `value`, `value` prints as that front.
pub fn weak_forward<'i, U: ?Sized, V: PartialEq>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    bytes: &'i [u8],
    work: &'i mut [u8],
) -> Outcome {
    let law = Law::WeakForward;
    let Some((view, len)) = law.given(print(biparser, value, b"", work))? else { return Ok(false) };
    let (printed, scratch) = work.split_at_mut(len);
    match law.given(parse(biparser, bytes, scratch))? {
        Some((parsed, rest)) if parsed == view => {
            law.demands(Ok(bytes.strip_suffix(rest) == Some(printed)))
        }
        _ => Ok(false),
    }
}

/// The view, and the length of the bytes with `suffix`.
fn print<'i, U: ?Sized, V>(
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    suffix: &[u8],
    work: &mut [u8],
) -> Result<(V, usize), Error> {
    let mut output = Output::new(work);
    let view = biparser.backward(value, &mut output);
    let view = view.and_then(|view| output.write(suffix).map(|()| view));
    Ok((output.conclude(view)?, output.offset()))
}

fn parse<'i, U: ?Sized, V>(
    biparser: impl Biparser<'i, U, V>,
    bytes: &'i [u8],
    scratch: &'i mut [u8],
) -> Result<(V, &'i [u8]), Error> {
    let mut input = Input::new(bytes).with_scratch(scratch);
    Ok((input.parse(biparser)?, input.rest()))
}

fn print_and_parse<'i, U: ?Sized, V>(
    law: Law,
    biparser: impl Biparser<'i, U, V>,
    value: &U,
    suffix: &[u8],
    work: &'i mut [u8],
    agree: impl Fn(&V, &V) -> bool,
) -> Outcome {
    let Some((view, len)) = law.given(print(biparser, value, suffix, work))? else {
        return Ok(false);
    };
    let (bytes, scratch) = work.split_at_mut(len);
    let parsed = parse(biparser, bytes, scratch);
    law.demands(parsed.map(|(parsed, rest)| agree(&view, &parsed) && rest == suffix))
}

fn parse_and_print<'i, U: ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    bytes: &'i [u8],
    work: &'i mut [u8],
    may_remain: impl Fn(&[u8]) -> bool,
) -> Outcome {
    const FULL: ErrorKind = ErrorKind::Full(Space::Output);
    let law = Law::Forward;
    let Some((room, scratch)) = work.split_at_mut_checked(bytes.len()) else {
        return law.demands(Err(FULL.into()));
    };
    match law.given(parse(biparser, bytes, scratch))? {
        Some((view, rest)) if may_remain(rest) => match biparser.print(view.borrow(), room) {
            // What does not fit in the length of `bytes` differs from them.
            Err(error) if error.kind() == FULL => law.demands(Ok(false)),
            printed => {
                law.demands(printed.map(|printed| bytes.strip_suffix(rest) == Some(printed)))
            }
        },
        _ => Ok(false),
    }
}
