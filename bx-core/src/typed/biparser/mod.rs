//! Biparsers: a parser and a printer in one definition.
//!
//! | Group | Items |
//! | --- | --- |
//! | Numbers | [`u8()`], [`i16le`], [`f32be`] and the like; [`varint`], [`zigzag`], [`vlq`]; in text, [`decimal`], [`hex`], [`float`] |
//! | Text, bytes | [`literal`], [`char()`], [`char_in`], [`chars`], [`utf8`], [`text`], [`bytes`] |
//! | Windows | [`sized`], [`prefixed`], [`until`], [`checksummed`], [`cobs`], [`slip`] |
//! | Repetition | [`replicate`](super::replicate), [`array`](fn@super::array), [`counted`], [`many`], [`sep_by`] |
//! | Choice | [`or`](Bx::or), [`optional`], `if` and `match` in [`bx!`](crate::bx) |
//! | Testing | `generator`, with `alloc` |
//! | Your own | [`primitive`], [`from_fns`], or [`Forward`] and [`Backward`] on a type of yours |
//!
//! # Greedy primitives
//!
//! [`utf8`], [`text`] and [`bytes`] take the rest of the window. [`decimal`], [`float`], [`chars`],
//! [`many`], [`sep_by`] and [`optional`] take all that they can, and [`or`](Bx::or) takes the first
//! alternative that parses. Printing does not check that what follows would stop them, so put them
//! in a window or before a delimiter, and test with [`laws::biparser`](crate::laws::biparser).

mod choice;
#[cfg(feature = "alloc")]
mod generate;
mod input;
mod number;
mod output;
mod repeat;
pub(super) mod stock;
mod text;
mod window;

pub use crate::wire::{checksum::Checksum, text::Encoding};
pub use choice::optional;
#[cfg(feature = "alloc")]
pub use generate::{Arena, generator};
pub use input::Input;
pub use number::*;
pub use output::{Buffer, Output};
pub use repeat::{counted, many, sep_by};
#[doc(hidden)]
pub use stock::Recursive;
pub use text::{bytes, char, char_in, chars, literal, text, utf8};
pub use window::{checksummed, cobs, prefixed, sized, slip, until};

/// The catalogue of CRC algorithms, for [`Checksum::Crc`].
pub mod crc {
    pub use crate::wire::crc::*;
}

use super::{Backward, Bx, Forward, Step, combinator::Product};
use crate::{Error, ErrorKind};
use core::marker::PhantomData;

/// A program that parses a `V` from input that lives for `'i`, and prints a `U`.
///
/// The paper's `Biparser u v`. Every such program has this trait; return `impl Biparser<'i, T>`.
pub trait Biparser<'i, U: ?Sized, V = U>:
    Copy + Bx<Pre = U, View = V> + Forward<Input<'i>> + for<'o> Backward<Output<'o>>
{
    /// Parses all of `bytes`.
    #[inline]
    fn parse(self, bytes: &'i [u8]) -> Result<V, Error> {
        self.parse_with(bytes, &mut [])
    }

    /// Parses all of `bytes`, decoding [`cobs`] and [`slip`] frames into `scratch`.
    #[inline]
    fn parse_with(self, bytes: &'i [u8], scratch: &'i mut [u8]) -> Result<V, Error> {
        let mut input = Input::new(bytes).with_scratch(scratch);
        let kind = match self.forward(&mut input) {
            Ok(view) if input.rest().is_empty() => return Ok(view),
            Ok(_) => ErrorKind::LeftOver,
            Err(kind) => kind,
        };
        let error = input.error(kind);
        Err(input.explain(self, bytes, error))
    }

    /// Parses the front of `bytes`, and gives what is left too.
    #[inline]
    fn parse_prefix(self, bytes: &'i [u8]) -> Result<(V, &'i [u8]), Error> {
        let mut input = Input::new(bytes);
        match input.parse(self) {
            Ok(view) => Ok((view, input.rest())),
            Err(error) => Err(input.explain(self, bytes, error)),
        }
    }

    /// Prints at the front of `buffer`, and gives the bytes printed.
    #[inline]
    fn print<'o>(self, value: &U, buffer: &'o mut [u8]) -> Result<&'o [u8], Error> {
        let mut output = Output::new(buffer);
        output.print_first(self, value).map(|()| output.into_bytes())
    }

    /// Appends to a fixed or growing vector, which a failure leaves as it was.
    #[inline]
    fn print_into(self, value: &U, buffer: &mut impl Buffer) -> Result<(), Error> {
        output::append(buffer, |output| output.print_first(self, value))
    }

    /// Prints to a new vector.
    #[cfg(feature = "alloc")]
    fn print_to_vec(self, value: &U) -> Result<alloc::vec::Vec<u8>, Error> {
        let mut bytes = alloc::vec::Vec::new();
        self.print_into(value, &mut bytes).map(|()| bytes)
    }

    /// The number of bytes that printing takes.
    ///
    /// A frame or a checksummed part of over 256 bytes needs a larger [`Output::counter`].
    fn printed_len(self, value: &U) -> Result<usize, Error> {
        let mut work = [0; 256];
        let mut output = Output::counter(&mut work);
        output.print_first(self, value).map(|()| output.offset())
    }
}

impl<'i, P> Biparser<'i, P::Pre, P::View> for P where
    P: Copy + Forward<Input<'i>> + for<'o> Backward<Output<'o>>
{
}

/// A biparser from its two halves: the paper's `mkBP`.
#[inline]
pub fn from_fns<'i, U: ?Sized, V, F, B>(parse: F, print: B) -> Product<F, B, U, V>
where
    F: FnOnce(&mut Input<'i>) -> Step<V>,
    B: FnOnce(&U, &mut Output<'_>) -> Step<V>,
{
    Product::new(parse, print)
}

/// An aligned biparser from two functions. The view of printing is the value printed.
///
/// ```
/// use bx_core::{ErrorKind, typed::biparser::*};
///
/// let flag = primitive(
///     |input| input.read(|bytes| match bytes.first() {
///         Some(b'y') => Ok((true, 1)),
///         Some(b'n') => Ok((false, 1)),
///         Some(_) => Err(ErrorKind::Mismatch),
///         None => Err(ErrorKind::Truncated),
///     }),
///     |&on, output| output.write(if on { b"y" } else { b"n" }),
/// );
/// assert_eq!(flag.parse(b"y"), Ok(true));
/// assert_eq!(flag.print(&false, &mut [0]).unwrap(), b"n");
/// ```
#[inline]
pub fn primitive<'i, V: Clone>(
    parse: impl Fn(&mut Input<'i>) -> Step<V> + Copy,
    print: impl Fn(&V, &mut Output<'_>) -> Step<()> + Copy,
) -> impl Biparser<'i, V> {
    Primitive((parse, print), PhantomData)
}

struct Primitive<F, B, V>((F, B), PhantomData<fn() -> V>);
copy_with_markers!(Primitive<F, B; V>);

impl<F, B, V> Bx for Primitive<F, B, V> {
    type Pre = V;
    type View = V;
}

impl<M, F: Fn(&mut M) -> Step<V>, B, V> Forward<M> for Primitive<F, B, V> {
    #[inline(always)]
    fn forward(self, input: &mut M) -> Step<V> {
        self.0.0(input)
    }
}

impl<M, F, B: Fn(&V, &mut M) -> Step<()>, V: Clone> Backward<M> for Primitive<F, B, V> {
    #[inline(always)]
    fn backward(self, value: &V, output: &mut M) -> Step<V> {
        self.apply(value, output).map(|()| value.clone())
    }

    #[inline(always)]
    fn apply(self, value: &V, output: &mut M) -> Step<()> {
        self.0.1(value, output)
    }
}

/// Converts between a number on the wire and a count or a sum.
#[inline(always)]
fn fit<T>(number: impl TryInto<T>) -> Step<T> {
    number.try_into().or(Err(ErrorKind::Range))
}
