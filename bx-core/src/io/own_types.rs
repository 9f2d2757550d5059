//! A description's messages as the user's own type, through serde.

use super::{Codec, Decoded, ItemCodec, ValueCodec};
use crate::program::Tables;
use crate::{Error, Value, Workspace};
use core::marker::PhantomData;
use serde::{Serialize, de::DeserializeOwned};

/// A description's codec whose messages are `T`s. See [`ItemCodec::serde`] and [`ValueCodec::serde`].
#[derive(Debug)]
pub struct SerdeCodec<'p, C, T> {
    codec: C,
    tables: Tables<'p>,
    values: Workspace<'static>,
    /// The length of the last message, if it was no `T`.
    unfit: Option<usize>,
    message: PhantomData<fn(T) -> T>,
}

impl<'p, C, T> SerdeCodec<'p, C, T> {
    const fn new(tables: Tables<'p>, codec: C) -> Self {
        Self { codec, tables, values: Workspace::growing(), unfit: None, message: PhantomData }
    }

    /// The codec of the values.
    pub const fn inner(&self) -> &C {
        &self.codec
    }
}

impl<'p> ItemCodec<'p> {
    /// The same codec for a type of yours. Where there is a header, that is an enum of it and an item.
    pub fn serde<T: Serialize + DeserializeOwned>(self) -> SerdeCodec<'p, Self, T> {
        SerdeCodec::new(self.program.tables, self)
    }
}

impl<'p, const USES: u64> ValueCodec<'p, '_, USES> {
    /// The same codec for a type of yours.
    pub fn serde<T: Serialize + DeserializeOwned>(self) -> SerdeCodec<'p, Self, T> {
        SerdeCodec::new(self.program.tables, self)
    }
}

impl<C, T> Codec for SerdeCodec<'_, C, T>
where
    C: for<'a> Codec<Message<'a> = Value<'a>>,
    T: Serialize + DeserializeOwned,
{
    type Message<'a> = T;

    fn decode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        scratch: &'a mut [u8],
        ended: bool,
    ) -> Result<Decoded<T>, Error> {
        Ok(match self.codec.decode(bytes, scratch, ended)? {
            Decoded::Message(value, len) => {
                Decoded::Message(value.deserialize().inspect_err(|_| self.unfit = Some(len))?, len)
            }
            Decoded::Layout(len) => Decoded::Layout(len),
            Decoded::More(need) => Decoded::More(need),
        })
    }

    fn encode<'a>(&'a mut self, message: &T, room: &'a mut [u8]) -> Result<&'a [u8], Error> {
        self.codec.encode(&crate::serde::to_value(message, &self.tables, &mut self.values)?, room)
    }

    fn skip(&mut self, bytes: &[u8]) -> usize {
        self.unfit.take().unwrap_or_else(|| self.codec.skip(bytes))
    }

    fn awaits_end(&self) -> bool {
        self.codec.awaits_end()
    }

    fn finish(&mut self) -> Result<&[u8], Error> {
        self.codec.finish()
    }
}
