//! Literals, characters, text and bytes.

use super::{Biparser, Encoding, Input, Output, primitive};
use crate::ErrorKind;
use crate::typed::{Collection, Step, collection::FULL, profunctor::validated};
use core::borrow::Borrow;

/// Exactly this text or these bytes. It carries no value.
#[inline]
pub fn literal<'i, T: AsRef<[u8]> + ?Sized>(expected: &T) -> impl Biparser<'i, ()> {
    primitive(
        #[inline]
        move |input| {
            let (expected, found) = (expected.as_ref(), input.rest());
            if found.iter().zip(expected).any(|(found, expected)| found != expected) {
                return Err(ErrorKind::Mismatch);
            }
            input.take(expected.len()).map(drop)
        },
        #[inline]
        move |(), output| output.write(expected.as_ref()),
    )
}

#[inline]
fn read_char(encoding: Encoding, input: &mut Input<'_>) -> Step<char> {
    input.read(|bytes| encoding.decode(bytes).ok_or_else(|| why_no_char(encoding, bytes)))
}

/// Tells a character that is cut short from one that no more bytes can mend.
fn why_no_char(encoding: Encoding, bytes: &[u8]) -> ErrorKind {
    if encoding.is_cut_short(bytes) { ErrorKind::Truncated } else { ErrorKind::Encoding }
}

#[inline]
fn write_char(encoding: Encoding, character: char, output: &mut Output<'_>) -> Step<()> {
    output.write(encoding.encode(character, &mut [0; 4]).ok_or(ErrorKind::Encoding)?)
}

/// One UTF-8 character.
#[inline]
pub fn char<'i>() -> impl Biparser<'i, char> {
    char_in(Encoding::Utf8)
}

/// One character of an encoding.
#[inline]
pub fn char_in<'i>(encoding: Encoding) -> impl Biparser<'i, char> {
    primitive(
        move |input| read_char(encoding, input),
        move |&character, output| write_char(encoding, character, output),
    )
}

/// Takes `width` bytes of UTF-8.
#[inline]
fn take_str<'i, T: TryFrom<&'i str>>(input: &mut Input<'i>, width: usize) -> Step<T> {
    let text = str::from_utf8(input.rest().get(..width).unwrap_or_default())
        .or_else(|error| input.fail_at(error.valid_up_to(), ErrorKind::Encoding))?;
    input.read(|_| Ok((text.try_into().or(Err(FULL))?, width)))
}

/// The rest of the window as UTF-8: a borrowed `&str`, or a copy in any kind of string.
#[inline]
pub fn utf8<'i, T: TryFrom<&'i str> + AsRef<str> + Clone>() -> impl Biparser<'i, T> {
    primitive(
        #[inline]
        |input| take_str(input, input.rest().len()),
        #[inline]
        |text: &T, output| output.write(text.as_ref().as_bytes()),
    )
}

/// The longest run of UTF-8 characters that `accept` takes, which may be empty. Greedy.
#[inline]
pub fn chars<'i, T: TryFrom<&'i str> + AsRef<str> + Clone>(
    accept: impl Fn(char) -> bool + Copy,
) -> impl Biparser<'i, T> {
    primitive(
        move |input| {
            let mut width = 0;
            while let Some((character, more)) = Encoding::Utf8.decode(&input.rest()[width..])
                && accept(character)
            {
                width += more;
            }
            take_str(input, width)
        },
        move |text: &T, output| {
            if !text.as_ref().chars().all(accept) {
                return Err(ErrorKind::Constraint);
            }
            output.write(text.as_ref().as_bytes())
        },
    )
}

/// The rest of the window as text in an encoding, decoded into any kind of string.
#[inline]
pub fn text<'i, T: Collection<Item = char> + Clone>(encoding: Encoding) -> impl Biparser<'i, T> {
    primitive(
        move |input| {
            let mut text = T::default();
            while !input.rest().is_empty() {
                validated(input, |input| read_char(encoding, input), |next| text.add(next))?;
            }
            Ok(text)
        },
        move |text, output| {
            text.items().try_for_each(|next| write_char(encoding, *next.borrow(), output))
        },
    )
}

/// The rest of the window: a borrowed `&[u8]`, or a copy in any kind of vector.
#[inline]
pub fn bytes<'i, T: TryFrom<&'i [u8]> + AsRef<[u8]> + Clone>() -> impl Biparser<'i, T> {
    primitive(
        |input| input.read(|bytes| Ok((bytes.try_into().or(Err(FULL))?, bytes.len()))),
        |bytes: &T, output| output.write(bytes.as_ref()),
    )
}
