//! Readers and writers of `std::io`.

use super::Codec;
use super::decoding::{Decoding, encode};
use super::inbox::Inbox;
use crate::{Buffer, Error, ErrorKind, Space};
use std::io::{self, Read, Write};

/// Reads messages from a [`Read`], which needs no buffer of its own.
///
/// If the messages borrow nothing, it is also an iterator, which ends after a fault in the data.
///
/// ```
/// use bx_core::{Format, io::{ItemCodec, Reader}};
///
/// let format = Format::new("main = many(prefixed(u8, utf8))")?;
/// let mut reader = Reader::new(&b"\x02hi\x03y"[..], ItemCodec::new(format.program())?);
/// assert_eq!(reader.read()?.unwrap().as_text(), Some("hi"));
/// assert_eq!(reader.read().unwrap_err().kind(), std::io::ErrorKind::UnexpectedEof);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Reader<R, C> {
    source: R,
    inbox: Inbox<'static, C>,
    failed: bool,
}

impl<R: Read, C: Codec> Reader<R, C> {
    /// A reader at the start of a stream.
    pub const fn new(source: R, codec: C) -> Self {
        let inbox = Inbox::new(Decoding::growing(codec), Buffer::growing_for(Space::Input));
        Self { source, inbox, failed: false }
    }

    /// Sets the most bytes that a message may take, and so that are held, in place of 64 MiB.
    #[must_use]
    pub const fn max_len(mut self, bytes: usize) -> Self {
        self.inbox.decoding.limit = bytes;
        self
    }

    reader_methods!(inbox.decoding);

    /// The next message, or none if the stream ends before it.
    ///
    /// After an error of the source, such as a timeout, it may be called again and loses nothing.
    /// A fault in the data repeats. It holds an [`Error`] whose offset counts from the stream's start.
    pub fn read(&mut self) -> io::Result<Option<C::Message<'_>>> {
        let mut inbox = &mut self.inbox;
        loop {
            inbox = match inbox.next() {
                Ok(received) => return Ok(received.inspect_err(|_| self.failed = true)?),
                Err(hungry) => hungry,
            };
            match self.source.read(inbox.room()?) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                count => inbox.fill(count?),
            }
        }
    }

    /// The source.
    pub const fn get_mut(&mut self) -> &mut R {
        &mut self.source
    }

    /// The source, and the bytes that were read from it beyond the last message.
    pub fn into_parts(self) -> (R, alloc::vec::Vec<u8>) {
        (self.source, self.inbox.pending().into())
    }
}

impl<R: Read, C: for<'a> Codec<Message<'a> = T>, T> Iterator for Reader<R, C> {
    type Item = io::Result<T>;

    fn next(&mut self) -> Option<io::Result<T>> {
        if self.failed { None } else { self.read().transpose() }
    }
}

/// Writes messages to a [`Write`], each with one call. Give it a `BufWriter` for many small ones.
#[derive(Debug)]
pub struct Writer<W, C> {
    sink: W,
    codec: C,
    room: Buffer<'static>,
}

impl<W: Write, C: Codec> Writer<W, C> {
    /// A writer at the start of a stream.
    pub const fn new(sink: W, codec: C) -> Self {
        Self { sink, codec, room: Buffer::growing() }
    }

    /// Writes a message. Of one that cannot be printed, nothing is written.
    pub fn write(&mut self, message: &C::Message<'_>) -> io::Result<()> {
        encode(&mut self.codec, message, &mut self.room, |bytes| self.sink.write_all(bytes))?
    }

    /// Flushes the sink.
    pub fn flush(&mut self) -> io::Result<()> {
        self.sink.flush()
    }

    /// The sink.
    pub const fn get_mut(&mut self) -> &mut W {
        &mut self.sink
    }

    /// Checks that the stream may end here, writes what follows the last message, and flushes.
    pub fn finish(mut self) -> io::Result<W> {
        self.sink.write_all(self.codec.finish()?)?;
        self.sink.flush().map(|()| self.sink)
    }
}

/// `UnexpectedEof` if the input ends early, and else `InvalidData`. `downcast` gives the error back.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error.kind() {
            ErrorKind::Truncated => io::ErrorKind::UnexpectedEof,
            _ => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
