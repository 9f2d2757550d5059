//! Readers and writers: any pieces give what the whole input does.

#[cfg(feature = "embedded-io-async")]
mod embedded;
mod pieces;
#[cfg(feature = "serde")]
mod serde;
mod streams;
#[cfg(all(feature = "tokio", feature = "serde"))]
mod tokio;

use bx_core::Error;
use bx_core::io::{Codec, Reader};
use std::io::{self, Read};

/// Gives its bytes so many at a time, and then ends, or if it is `open` fails as if it would block.
struct Pieces<'a> {
    bytes: &'a [u8],
    size: usize,
    open: bool,
}

fn pieces(bytes: &[u8], size: usize) -> Pieces<'_> {
    Pieces { bytes, size, open: false }
}

impl Read for Pieces<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        if self.open && self.bytes.is_empty() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        let size = room.len().min(self.size);
        self.bytes.read(&mut room[..size])
    }
}

/// Each message as `show` has it, and the fault in the data that ended them.
fn drain<C: Codec, T>(
    reader: &mut Reader<impl Read, C>,
    show: impl Fn(C::Message<'_>) -> T,
) -> (Vec<T>, Option<Error>) {
    let mut messages = Vec::new();
    loop {
        match reader.read() {
            Ok(Some(message)) => messages.push(show(message)),
            Ok(None) => return (messages, None),
            Err(error) => return (messages, error.downcast().ok()),
        }
    }
}

fn json(value: bx_core::Value<'_>) -> String {
    bx_core::json::to_string(&value, Default::default())
}
