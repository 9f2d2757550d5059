//! Leaf codecs, shared by descriptions and the typed combinators.
//!
//! They work on slices and know nothing of values, buffers or places.

pub mod base64;
pub mod bcd;
pub mod bits;
pub mod checksum;
pub mod crc;
pub mod digits;
pub mod float;
pub mod frame;
pub mod int;
pub mod scale;
pub mod text;
pub mod varint;
