//! What the readers and writers need to know of a format.

use crate::Error;

/// Reads and writes one message at a time.
///
/// ```
/// use bx_core::io::{Codec, Decoded, Need};
/// use bx_core::{Error, ErrorKind, Space};
///
/// /// Three bytes.
/// struct Colours;
///
/// impl Codec for Colours {
///     type Message<'a> = &'a [u8; 3];
///
///     fn decode<'a>(&'a mut self, bytes: &'a [u8], _: &'a mut [u8], _: bool)
///         -> Result<Decoded<&'a [u8; 3]>, Error>
///     {
///         Ok(bytes.first_chunk().map_or(Decoded::More(Need::len(3)), |rgb| Decoded::Message(rgb, 3)))
///     }
///
///     fn encode<'a>(&'a mut self, rgb: &&[u8; 3], room: &'a mut [u8]) -> Result<&'a [u8], Error> {
///         let place = room.first_chunk_mut().ok_or(ErrorKind::Full(Space::Output))?;
///         *place = **rgb;
///         Ok(place)
///     }
/// }
/// ```
pub trait Codec {
    /// A message, which may borrow from the bytes, the scratch buffer and the codec.
    type Message<'a>;

    /// The message at the front of `bytes`. `ended` says that no bytes follow them.
    ///
    /// Until then, the answer is [`Decoded::More`] wherever later bytes could change it: also for
    /// a number or a list that reaches the last byte, and for an alternative that ran out of bytes.
    /// The next call then has the same bytes and more. An error's offset counts from their front.
    ///
    /// `scratch` is for decoded frames. If it is too small, fail with
    /// [`Space::Scratch`](crate::Space::Scratch), and a reader with a heap offers more.
    fn decode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        scratch: &'a mut [u8],
        ended: bool,
    ) -> Result<Decoded<Self::Message<'a>>, Error>;

    /// The bytes of `message`, in `room` or in the codec's own memory.
    ///
    /// If `room` is too small, fail with [`Space::Output`](crate::Space::Output), and a writer with
    /// a heap offers more.
    fn encode<'a>(
        &'a mut self,
        message: &Self::Message<'_>,
        room: &'a mut [u8],
    ) -> Result<&'a [u8], Error>;

    /// How many of `bytes`, which start with no valid message, to pass before trying again.
    /// With 0, the stream cannot go on.
    fn skip(&mut self, _bytes: &[u8]) -> usize {
        1
    }

    /// Whether [`decode`](Self::decode) must see the end of the stream even if no bytes are left.
    fn awaits_end(&self) -> bool {
        false
    }

    /// The bytes that follow the last message written.
    fn finish(&mut self) -> Result<&[u8], Error> {
        Ok(&[])
    }
}

/// What lies at the front of some bytes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Decoded<M> {
    /// A message, and how many bytes it takes.
    Message(M, usize),
    /// So many bytes that belong to no message, such as spare delimiters between frames.
    Layout(usize),
    /// Nothing is wrong so far, but the bytes do not suffice.
    More(Need),
}

/// What must arrive before it is worth decoding again. It keeps small pieces from costing
/// quadratic time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Need {
    pub(crate) len: usize,
    pub(crate) byte: Option<u8>,
}

impl Need {
    /// Any further byte.
    pub const ANY: Self = Self::len(0);

    /// The end of the stream.
    pub const END: Self = Self::len(usize::MAX);

    /// At least `len` bytes, with those that have arrived.
    pub const fn len(len: usize) -> Self {
        Self { len, byte: None }
    }

    /// A further byte of this value, such as the last of a terminator.
    pub const fn byte(byte: u8) -> Self {
        Self { len: 0, byte: Some(byte) }
    }
}
