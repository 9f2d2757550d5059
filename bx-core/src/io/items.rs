//! The items of a description's last list as messages.

use super::{Codec, Decoded, Need};
use crate::{Decoder, Encoder, Error, Event, Options, Program, Value, Workspace};

/// A format that ends in `many(x)`, an item at a time.
///
/// If the format [has a header](Program::has_header), that is the first message. Separators, state
/// and what follows the list work as with a [`Decoder`] and an [`Encoder`].
#[derive(Debug)]
pub struct ItemCodec<'p> {
    pub(super) program: Program<'p>,
    decoder: Decoder<'static>,
    /// How many bytes of the stream have been fed, and how many of them reported as used.
    fed: u64,
    used: u64,
    ended: bool,
    encoder: Encoder,
    /// What stopped the encoder.
    refusal: Option<Error>,
}

impl<'p> ItemCodec<'p> {
    /// A codec at the start of a stream. The error says why the format does not stream.
    pub fn new(program: Program<'p>) -> Result<Self, Error> {
        Self::with_options(program, Options::default())
    }

    /// The same with other options.
    pub fn with_options(program: Program<'p>, options: Options) -> Result<Self, Error> {
        program.check_streams()?;
        Ok(Self {
            program,
            decoder: Decoder::growing(Workspace::growing().with_options(options)),
            fed: 0,
            used: 0,
            ended: false,
            encoder: Encoder::new(options),
            refusal: None,
        })
    }

    /// The warnings of the message that was read last.
    pub fn warnings(&self) -> &[Error] {
        self.decoder.warnings()
    }

    /// How many bytes the decoder has passed since the last call.
    fn newly_used(&mut self) -> usize {
        let before = core::mem::replace(&mut self.used, self.decoder.offset());
        (self.used - before) as usize
    }

    fn print(&mut self, value: Option<&Value<'_>>) -> Result<&[u8], Error> {
        self.refusal.clone().map_or(Ok(()), Err)?;
        match value {
            Some(value) => self.encoder.push(&self.program, value),
            None => self.encoder.finish(&self.program),
        }
        .inspect_err(|error| self.refusal = Some(error.clone()))
    }
}

impl Codec for ItemCodec<'_> {
    type Message<'a> = Value<'a>;

    fn decode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        _: &'a mut [u8],
        ended: bool,
    ) -> Result<Decoded<Value<'a>>, Error> {
        let fresh = bytes.get((self.fed - self.used) as usize..).unwrap_or_default();
        let taken = self.decoder.feed(&self.program, fresh);
        self.fed += taken as u64;
        if ended && taken == fresh.len() {
            self.decoder.finish();
        }
        self.decoder.pause();
        let cell = match self.decoder.next(&self.program) {
            Ok(Event::Header(value) | Event::Item(value)) => Some(value.cell),
            Ok(Event::End) => {
                self.ended = true;
                return Ok(Decoded::Layout(bytes.len()));
            }
            Ok(Event::NeedMore | Event::Skipped { .. }) => None,
            Err(error) => {
                let offset = (error.offset().unwrap_or(0) as u64).saturating_sub(self.used);
                return Err(error.at(offset as usize));
            }
        };
        Ok(match (cell, self.newly_used()) {
            (Some(cell), len) => Decoded::Message(self.decoder.value(&self.program, cell), len),
            // The decoder knows what it waits for, and parses again only then.
            (None, 0) => Decoded::More(Need::ANY),
            (None, len) => Decoded::Layout(len),
        })
    }

    fn encode<'a>(&'a mut self, value: &Value<'_>, _: &'a mut [u8]) -> Result<&'a [u8], Error> {
        self.print(Some(value))
    }

    fn skip(&mut self, _: &[u8]) -> usize {
        self.decoder.discard(&self.program);
        self.newly_used()
    }

    fn awaits_end(&self) -> bool {
        !self.ended
    }

    fn finish(&mut self) -> Result<&[u8], Error> {
        self.print(None)
    }
}
