//! Messages from readers and to writers.

mod codec;

pub use codec::{Codec, Decoded, Need};
