//! The bytes that a reader has taken from its source and not yet handed out.

use super::Codec;
use super::decoding::{Decoding, Step};
use crate::{Buffer, Error};
use core::marker::PhantomData;
use polonius_the_crab::{WithLifetime, polonius};

/// The least that a growing buffer asks its source for.
const PIECE: usize = 1 << 15;

#[derive(Debug)]
pub(super) struct Inbox<'m, C> {
    pub decoding: Decoding<'m, C>,
    bytes: Buffer<'m>,
    /// The bytes before this are done with.
    start: usize,
    ended: bool,
}

/// A message, or none at the end of the stream.
type Received<'a, C> = Result<Option<<C as Codec>::Message<'a>>, Error>;

/// Names [`Received`] for every lifetime.
struct AnyReceived<C>(PhantomData<C>);

impl<'a, C: Codec> WithLifetime<'a> for AnyReceived<C> {
    type T = Received<'a, C>;
}

impl<'m, C: Codec> Inbox<'m, C> {
    pub const fn new(decoding: Decoding<'m, C>, bytes: Buffer<'m>) -> Self {
        Self { decoding, bytes, start: 0, ended: false }
    }

    /// What comes next, or else the inbox itself, to be filled.
    ///
    /// The borrow checker cannot yet see that a try which lends no message borrows nothing.
    /// `polonius` shows it that, which saves decoding each message twice.
    pub fn next(&mut self) -> Result<Received<'_, C>, &mut Self> {
        let mut inbox = self;
        loop {
            match polonius::<AnyReceived<C>, _, _, _>(inbox, |inbox| inbox.step()) {
                Ok(received) => return Ok(received),
                Err((hungry, true)) => return Err(hungry),
                Err((again, false)) => inbox = again,
            }
        }
    }

    /// What comes next, or else whether it takes more bytes.
    fn step(&mut self) -> Result<Received<'_, C>, bool> {
        let pending = self.bytes.range(self.start, self.bytes.len());
        match self.decoding.step(pending, self.ended) {
            Ok(Step::Message(message, len)) => {
                self.start += len;
                Ok(Ok(Some(message)))
            }
            Ok(Step::Pass(len)) => {
                self.start += len;
                Err(false)
            }
            Ok(Step::Fill) => Err(true),
            Ok(Step::End) => Ok(Ok(None)),
            Err(error) => Ok(Err(error)),
        }
    }

    /// Where the source writes. It is not empty after [`next`](Self::next) has asked for bytes.
    pub fn room(&mut self) -> Result<&mut [u8], Error> {
        if self.start > 0 {
            self.bytes.remove(0, core::mem::take(&mut self.start));
        }
        let len = self.bytes.len();
        let wanted = len.max(PIECE).min(self.decoding.limit.saturating_sub(len));
        self.bytes.reserve(wanted.min(if self.bytes.grows() { usize::MAX } else { 1 }))?;
        let memory = self.bytes.memory_mut();
        let end = memory.len().min(len + wanted);
        Ok(memory.get_mut(len..end).unwrap_or_default())
    }

    /// Takes `count` bytes of the room. None means that the stream has ended.
    pub fn fill(&mut self, count: usize) {
        self.ended = count == 0;
        self.bytes.truncate(self.bytes.memory().len().min(self.bytes.len().saturating_add(count)));
    }

    /// The bytes after the last message.
    pub fn pending(&self) -> &[u8] {
        self.bytes.range(self.start, self.bytes.len())
    }
}
