//! Literals, characters, text and bytes.

use super::stock::{Source, stock};
use super::{Biparser, Encoding, Input, Output, primitive};
use crate::ErrorKind;
use crate::io::Need;
use crate::typed::{Collection, Step, collection::FULL, profunctor::validated};
use arrayvec::ArrayVec;
use core::borrow::Borrow;

/// Exactly this text or these bytes. It carries no value.
#[inline]
pub fn literal<'i, T: AsRef<[u8]> + ?Sized>(expected: &T) -> impl Biparser<'i, ()> {
    let biparser = primitive(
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
    );
    stock::<0, _, _, _>(biparser, move |_, source| source.spend(expected.as_ref().len()))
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

/// A character that `accept` takes and that fits the encoding and the window, and its bytes.
fn draw_char(
    encoding: Encoding,
    accept: impl Fn(char) -> bool,
    source: &mut Source<'_, '_>,
) -> Option<(char, ArrayVec<u8, 4>)> {
    /// Choices count from here and wrap round, so that text shrinks to letters.
    const FIRST: u32 = 'a' as u32;
    const COUNT: u32 = char::MAX as u32 + 1;
    let room = source.room.unwrap_or(usize::MAX);
    let spelled = |choice: u64| {
        let character = char::from_u32((choice as u32 + FIRST) % COUNT).filter(|&it| accept(it))?;
        let bytes = ArrayVec::try_from(encoding.encode(character, &mut [0; 4])?).ok()?;
        (bytes.len() <= room).then_some((character, bytes))
    };
    spelled(source.choose(u64::from(COUNT - 1), |dice| {
        let mut tries = (0..1024).map(|_| {
            let most = [0xff, 0xffff, COUNT - 1].get(dice.up_to(15) as usize).copied();
            (dice.up_to(most.unwrap_or(0x7f).into()) + u64::from(COUNT - FIRST)) % u64::from(COUNT)
        });
        tries.find(|&choice| spelled(choice).is_some()).unwrap_or(0)
    }))
}

/// What `biparser` reads from drawn characters.
fn draw_text<'i, T>(
    biparser: impl Biparser<'i, T>,
    encoding: Encoding,
    accept: impl Fn(char) -> bool + Copy,
    source: &mut Source<'_, 'i>,
) -> Step<T> {
    source.read(biparser, |source| Some(draw_char(encoding, accept, source)?.1))
}

/// One UTF-8 character.
#[inline]
pub fn char<'i>() -> impl Biparser<'i, char> {
    char_in(Encoding::Utf8)
}

/// One character of an encoding.
#[inline]
pub fn char_in<'i>(encoding: Encoding) -> impl Biparser<'i, char> {
    let biparser = primitive(
        move |input| read_char(encoding, input),
        move |&character, output| write_char(encoding, character, output),
    );
    stock::<1, _, _, _>(biparser, move |_, source| {
        let (character, bytes) = draw_char(encoding, |_| true, source).ok_or(ErrorKind::NoValue)?;
        source.spend(bytes.len()).map(|()| character)
    })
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
    let biparser = primitive(
        #[inline]
        |input| {
            input.awaits(Need::END);
            take_str(input, input.rest().len())
        },
        #[inline]
        |text: &T, output| output.write(text.as_ref().as_bytes()),
    );
    stock::<0, _, _, _>(biparser, |biparser, source| {
        draw_text(biparser, Encoding::Utf8, |_| true, source)
    })
}

/// The longest run of UTF-8 characters that `accept` takes, which may be empty. Greedy.
#[inline]
pub fn chars<'i, T: TryFrom<&'i str> + AsRef<str> + Clone>(
    accept: impl Fn(char) -> bool + Copy,
) -> impl Biparser<'i, T> {
    let biparser = primitive(
        move |input| {
            let mut width = 0;
            while let Some((character, more)) = Encoding::Utf8.decode(&input.rest()[width..])
                && accept(character)
            {
                width += more;
            }
            if input.is_open() && Encoding::Utf8.is_cut_short(&input.rest()[width..]) {
                input.awaits(Need::ANY);
            }
            take_str(input, width)
        },
        move |text: &T, output| {
            if !text.as_ref().chars().all(accept) {
                return Err(ErrorKind::Constraint);
            }
            output.write(text.as_ref().as_bytes())
        },
    );
    stock::<0, _, _, _>(biparser, move |biparser, source| {
        // It may fill a window of a fixed size, or leave room for what follows.
        let size = source.room.filter(|_| source.pick(3) < 3);
        source.within(size, 0, |source| draw_text(biparser, Encoding::Utf8, accept, source))
    })
}

/// The rest of the window as text in an encoding, decoded into any kind of string.
#[inline]
pub fn text<'i, T: Collection<Item = char> + Clone>(encoding: Encoding) -> impl Biparser<'i, T> {
    let biparser = primitive(
        move |input| {
            let mut text = T::default();
            input.awaits(Need::END);
            while !input.rest().is_empty() {
                validated(input, |input| read_char(encoding, input), |next| text.add(next))?;
            }
            Ok(text)
        },
        move |text, output| {
            text.items().try_for_each(|next| write_char(encoding, *next.borrow(), output))
        },
    );
    stock::<0, _, _, _>(biparser, move |biparser, source| {
        draw_text(biparser, encoding, |_| true, source)
    })
}

/// The rest of the window: a borrowed `&[u8]`, or a copy in any kind of vector.
#[inline]
pub fn bytes<'i, T: TryFrom<&'i [u8]> + AsRef<[u8]> + Clone>() -> impl Biparser<'i, T> {
    let biparser = primitive(
        |input| {
            input.awaits(Need::END);
            input.read(|bytes| Ok((bytes.try_into().or(Err(FULL))?, bytes.len())))
        },
        |bytes: &T, output| output.write(bytes.as_ref()),
    );
    stock::<0, _, _, _>(biparser, |biparser, source| {
        source.read(biparser, |source| Some(ArrayVec::from_iter([source.integer((0, 255)) as u8])))
    })
}
