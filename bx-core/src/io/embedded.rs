//! Readers and writers of `embedded-io` and `embedded-io-async`, on buffers that the caller owns.

use super::Codec;
use super::decoding::Decoding;
use super::inbox::Inbox;
use crate::{Buffer, Space};
use core::fmt;
use embedded_io::{ErrorKind, Read, Write};

/// A failure of the port, or a fault in the data.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub enum Error<E> {
    /// The port failed.
    Io(E),
    /// The bytes or the message are wrong, or a buffer is too small.
    Data(crate::Error),
}

impl<E> From<crate::Error> for Error<E> {
    fn from(error: crate::Error) -> Self {
        Self::Data(error)
    }
}

impl<E: fmt::Display> fmt::Display for Error<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Io(error) => error.fmt(f),
            Self::Data(error) => error.fmt(f),
        }
    }
}

impl<E: core::error::Error> core::error::Error for Error<E> {}

impl<E: embedded_io::Error> embedded_io::Error for Error<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Io(error) => error.kind(),
            Self::Data(error) => embedded_io::Error::kind(error),
        }
    }
}

impl embedded_io::Error for crate::Error {
    fn kind(&self) -> ErrorKind {
        match self.kind() {
            crate::ErrorKind::Full(_) => ErrorKind::OutOfMemory,
            _ => ErrorKind::InvalidData,
        }
    }
}

/// Reads messages from a port.
#[derive(Debug)]
pub struct Reader<'m, R, C> {
    port: R,
    inbox: Inbox<'m, C>,
}

impl<'m, R, C: Codec> Reader<'m, R, C> {
    /// A reader whose `buffer` must hold the longest message.
    pub fn new(port: R, codec: C, buffer: &'m mut [u8]) -> Self {
        let decoding = Decoding::new(codec, Buffer::default(), buffer.len());
        Self { port, inbox: Inbox::new(decoding, Buffer::fixed_for(Space::Input, buffer)) }
    }

    /// Gives the decoded frames of a biparser or a generated type a place.
    #[must_use]
    pub fn with_scratch(mut self, scratch: &'m mut [u8]) -> Self {
        self.inbox.decoding.scratch = Buffer::fixed_for(Space::Scratch, scratch);
        self
    }

    reader_methods!(inbox.decoding);

    /// The next message, or none if the stream ends before it.
    ///
    /// After an error of the port it may be called again. A fault in the data repeats.
    pub fn read(&mut self) -> Result<Option<C::Message<'_>>, Error<R::Error>>
    where
        R: Read,
    {
        let mut inbox = &mut self.inbox;
        loop {
            inbox = match inbox.next() {
                Ok(received) => return Ok(received?),
                Err(hungry) => hungry,
            };
            let count = self.port.read(inbox.room()?).map_err(Error::Io)?;
            inbox.fill(count);
        }
    }

    /// As [`read`](Self::read). Cancelling it loses nothing, if that is so of the port's `read`.
    #[cfg(feature = "embedded-io-async")]
    pub async fn read_async(&mut self) -> Result<Option<C::Message<'_>>, Error<R::Error>>
    where
        R: embedded_io_async::Read,
    {
        let mut inbox = &mut self.inbox;
        loop {
            inbox = match inbox.next() {
                Ok(received) => return Ok(received?),
                Err(hungry) => hungry,
            };
            let count = self.port.read(inbox.room()?).await.map_err(Error::Io)?;
            inbox.fill(count);
        }
    }

    /// The bytes that were read from the port beyond the last message.
    pub fn pending(&self) -> &[u8] {
        self.inbox.pending()
    }

    /// The port.
    pub const fn get_mut(&mut self) -> &mut R {
        &mut self.port
    }
}

/// Writes messages to a port.
#[derive(Debug)]
pub struct Writer<'m, W, C> {
    port: W,
    codec: C,
    buffer: &'m mut [u8],
}

impl<'m, W, C: Codec> Writer<'m, W, C> {
    /// A writer whose `buffer` must hold the longest message.
    pub const fn new(port: W, codec: C, buffer: &'m mut [u8]) -> Self {
        Self { port, codec, buffer }
    }

    /// Writes a message. Of one that cannot be printed, nothing is written.
    pub fn write(&mut self, message: &C::Message<'_>) -> Result<(), Error<W::Error>>
    where
        W: Write,
    {
        self.port.write_all(self.codec.encode(message, self.buffer)?).map_err(Error::Io)
    }

    /// Writes what follows the last message, and flushes.
    pub fn finish(mut self) -> Result<W, Error<W::Error>>
    where
        W: Write,
    {
        self.port.write_all(self.codec.finish()?).map_err(Error::Io)?;
        self.port.flush().map(|()| self.port).map_err(Error::Io)
    }

    /// As [`write`](Self::write).
    #[cfg(feature = "embedded-io-async")]
    pub async fn write_async(&mut self, message: &C::Message<'_>) -> Result<(), Error<W::Error>>
    where
        W: embedded_io_async::Write,
    {
        self.port.write_all(self.codec.encode(message, self.buffer)?).await.map_err(Error::Io)
    }

    /// As [`finish`](Self::finish).
    #[cfg(feature = "embedded-io-async")]
    pub async fn finish_async(mut self) -> Result<W, Error<W::Error>>
    where
        W: embedded_io_async::Write,
    {
        self.port.write_all(self.codec.finish()?).await.map_err(Error::Io)?;
        self.port.flush().await.map(|()| self.port).map_err(Error::Io)
    }

    /// The port.
    pub const fn get_mut(&mut self) -> &mut W {
        &mut self.port
    }
}
