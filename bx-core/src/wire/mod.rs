//! Leaf codecs, shared by descriptions and the typed combinators.
//!
//! They work on slices and know nothing of values, buffers or places.

pub mod checksum;
pub mod crc;
pub mod digits;
pub mod float;
pub mod frame;
pub mod int;
pub mod text;
pub mod varint;
