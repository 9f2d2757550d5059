//! What every reader does between its bytes and its codec: when to decode, and what a failure means.

use super::{Codec, Decoded, Need};
use crate::{Buffer, Error, ErrorKind, Limit, Space};

/// The longest message that a reader with a heap takes, unless it is told otherwise.
#[cfg(feature = "std")]
const DEFAULT_LIMIT: usize = 64 << 20;

/// What a reader does next.
pub(super) enum Step<M> {
    /// Drop so many bytes, and hand out the message.
    Message(M, usize),
    /// Drop so many bytes, and ask again.
    Pass(usize),
    /// Get more bytes.
    Fill,
    End,
}

#[derive(Debug)]
pub(super) struct Decoding<'m, C> {
    pub codec: C,
    pub scratch: Buffer<'m>,
    pub limit: usize,
    pub resync: bool,
    pub batch: bool,
    /// Where the bytes that are not yet dropped start in the stream.
    pub offset: u64,
    pub skipped: u64,
    /// What the last try waits for, and how many bytes have been searched for that.
    need: Need,
    searched: Option<usize>,
    /// The last try's failure. The next step deals with it, since this one has lent the codec out.
    failure: Option<Error>,
}

impl<'m, C: Codec> Decoding<'m, C> {
    pub const fn new(codec: C, scratch: Buffer<'m>, limit: usize) -> Self {
        Self {
            codec,
            scratch,
            limit,
            resync: false,
            batch: false,
            offset: 0,
            skipped: 0,
            need: Need::ANY,
            searched: None,
            failure: None,
        }
    }

    #[cfg(feature = "std")]
    pub const fn growing(codec: C) -> Self {
        Self::new(codec, Buffer::growing_for(Space::Scratch), DEFAULT_LIMIT)
    }

    /// What to do, given the bytes that are not yet dropped.
    pub fn step<'a>(
        &'a mut self,
        bytes: &'a [u8],
        ended: bool,
    ) -> Result<Step<C::Message<'a>>, Error> {
        // What lies past the limit is hidden, so that the result does not depend on the pieces.
        let ended = ended && bytes.len() <= self.limit;
        let bytes = bytes.get(..self.limit).unwrap_or(bytes);
        if let Some(error) = self.failure.take() {
            return self.recover(error, bytes).map(Step::Pass);
        }
        let (awaits_end, full) = (self.codec.awaits_end(), !ended && bytes.len() == self.limit);
        if bytes.is_empty() && !awaits_end && !full {
            return Ok(if ended { Step::End } else { Step::Fill });
        }
        if !ended && !full && !self.has_news(bytes) {
            return Ok(Step::Fill);
        }
        self.searched = None;
        self.failure = Some(match self.codec.decode(bytes, self.scratch.memory_mut(), ended) {
            Ok(Decoded::Message(_, 0)) if !awaits_end => {
                Error::new(ErrorKind::Limit(Limit::Steps)).with_message("a message takes no bytes")
            }
            Ok(Decoded::Message(message, len)) => {
                self.offset += len as u64;
                return Ok(Step::Message(message, len.min(bytes.len())));
            }
            Ok(Decoded::Layout(len)) => {
                self.offset += len as u64;
                return Ok(Step::Pass(len.min(bytes.len())));
            }
            Ok(Decoded::More(_)) if ended => Error::new(ErrorKind::Truncated).at(bytes.len()),
            Ok(Decoded::More(need)) if full || need.len > self.limit && need != Need::END => {
                Error::new(ErrorKind::Full(Space::Input)).with_message(format_args!(
                    "a message is longer than the limit of {} bytes",
                    self.limit
                ))
            }
            Ok(Decoded::More(need)) => {
                let least = if self.batch { bytes.len() + bytes.len() / 8 } else { 0 };
                self.need = Need { len: need.len.max(least), ..need };
                self.searched = Some(bytes.len());
                return Ok(Step::Fill);
            }
            Err(error) => error,
        });
        Ok(Step::Pass(0))
    }

    /// Whether what the last try waits for has come.
    fn has_news(&mut self, bytes: &[u8]) -> bool {
        let Some(searched) = self.searched.replace(bytes.len()) else { return true };
        let fresh = bytes.get(searched..).unwrap_or_default();
        self.need.byte.take_if(|byte| fresh.contains(byte));
        !fresh.is_empty() && self.need.byte.is_none() && bytes.len() >= self.need.len
    }

    /// How many bytes to drop before another try. If there is none to make, the error stays.
    fn recover(&mut self, error: Error, bytes: &[u8]) -> Result<usize, Error> {
        let room = self.scratch.memory().len();
        if error.kind() == ErrorKind::Full(Space::Scratch)
            && room / 64 < bytes.len()
            && self.scratch.reserve(room.saturating_mul(2).max(256)).is_ok()
        {
            return Ok(0);
        }
        let noise = if self.resync && !bytes.is_empty() { self.codec.skip(bytes) } else { 0 };
        let noise = noise.min(bytes.len());
        if noise == 0 {
            let offset = self.offset + error.offset().unwrap_or(0) as u64;
            self.failure = Some(error.clone());
            return Err(error.at(offset.try_into().unwrap_or(usize::MAX)));
        }
        self.offset += noise as u64;
        self.skipped += noise as u64;
        Ok(noise)
    }
}

/// Gives `sink` the bytes of `message`, for which `room` grows.
#[cfg(feature = "std")]
pub(super) fn encode<C: Codec, T>(
    codec: &mut C,
    message: &C::Message<'_>,
    room: &mut Buffer<'_>,
    sink: impl FnOnce(&[u8]) -> T,
) -> Result<T, Error> {
    room.reserve(256)?;
    loop {
        match codec.encode(message, room.memory_mut()) {
            Err(error) if error.kind() == ErrorKind::Full(Space::Output) => {}
            bytes => return bytes.map(sink),
        }
        room.reserve(room.memory().len().saturating_mul(2))?;
    }
}

/// The methods that every reader has, given the way to its [`Decoding`].
macro_rules! reader_methods {
    ($($field:ident).+) => {
        /// Whether to skip bytes that start no valid message, in place of failing.
        #[must_use]
        pub fn resync(mut self, resync: bool) -> Self {
            self.$($field).+.resync = resync;
            self
        }

        /// Whether to wait for an eighth more bytes before decoding an unfinished message again.
        ///
        /// Any pieces then cost linear time, but a message may be noticed late. So it is not for a
        /// sender that waits for an answer.
        #[must_use]
        pub fn batch(mut self, batch: bool) -> Self {
            self.$($field).+.batch = batch;
            self
        }

        /// How many bytes of the stream have been decoded or skipped.
        pub const fn offset(&self) -> u64 {
            self.$($field).+.offset
        }

        /// How many bytes [`resync`](Self::resync) has skipped.
        pub const fn skipped(&self) -> u64 {
            self.$($field).+.skipped
        }

        /// The codec.
        pub const fn codec(&self) -> &C {
            &self.$($field).+.codec
        }
    };
}
