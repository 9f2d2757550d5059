//! The codec of `tokio_util`.

use super::Codec;
use super::decoding::{Decoding, Step, encode};
use crate::{Buffer, Error};
use std::io;
use tokio_util::bytes::{Buf, Bytes, BytesMut};
use tokio_util::codec::{Decoder, Encoder};

type Convert<C, T> = for<'a> fn(<C as Codec>::Message<'a>) -> Result<T, Error>;

/// A [`Codec`] for `tokio_util`'s `Framed`, `FramedRead` and `FramedWrite`.
///
/// It is sent the codec's messages, and gives `T`s, which cannot borrow.
#[derive(Debug)]
pub struct TokioCodec<C: Codec, T> {
    decoding: Decoding<'static, C>,
    convert: Convert<C, T>,
    room: Buffer<'static>,
}

impl<C: for<'a> Codec<Message<'a> = T>, T> TokioCodec<C, T> {
    /// For a codec whose messages borrow nothing.
    pub fn new(codec: C) -> Self {
        Self::converting(codec, |message| Ok(message))
    }
}

impl<C: Codec, T> TokioCodec<C, T> {
    /// For a codec whose messages borrow. Each is given as what `convert` makes of it.
    pub const fn converting(codec: C, convert: Convert<C, T>) -> Self {
        Self { decoding: Decoding::growing(codec), convert, room: Buffer::growing() }
    }

    /// Sets the most bytes that a message may take, in place of 64 MiB.
    #[must_use]
    pub const fn max_len(mut self, bytes: usize) -> Self {
        self.decoding.limit = bytes;
        self
    }

    reader_methods!(decoding);

    /// Checks that what is sent may end here, and gives the bytes that follow the last message.
    /// Closing a `Framed` does not tell its codec, so send these first if the format has any.
    pub fn finish(&mut self) -> io::Result<Bytes> {
        Ok(Bytes::copy_from_slice(self.decoding.codec.finish()?))
    }

    fn next(&mut self, bytes: &mut BytesMut, ended: bool) -> io::Result<Option<T>> {
        loop {
            let (converted, len) = match self.decoding.step(bytes, ended)? {
                Step::Message(message, len) => (Some((self.convert)(message)), len),
                Step::Pass(len) => (None, len),
                Step::Fill | Step::End => return Ok(None),
            };
            bytes.advance(len);
            if converted.is_some() {
                return Ok(converted.transpose()?);
            }
        }
    }
}

impl<C: Codec, T> Decoder for TokioCodec<C, T> {
    type Item = T;
    type Error = io::Error;

    fn decode(&mut self, bytes: &mut BytesMut) -> io::Result<Option<T>> {
        self.next(bytes, false)
    }

    fn decode_eof(&mut self, bytes: &mut BytesMut) -> io::Result<Option<T>> {
        self.next(bytes, true)
    }
}

impl<'a, C: Codec, T> Encoder<C::Message<'a>> for TokioCodec<C, T> {
    type Error = io::Error;

    fn encode(&mut self, message: C::Message<'a>, out: &mut BytesMut) -> io::Result<()> {
        let codec = &mut self.decoding.codec;
        Ok(encode(codec, &message, &mut self.room, |bytes| out.extend_from_slice(bytes))?)
    }
}
