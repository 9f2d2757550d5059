//! Messages from readers and to writers, in whatever pieces the bytes arrive.
//!
//! A [`Codec`] knows a format, and an adapter knows a kind of I/O. Any codec goes with any adapter.
//!
//! | Format | Codec |
//! | --- | --- |
//! | a description of one message | [`ValueCodec`] |
//! | a description that ends in a list | `ItemCodec`, with `alloc` |
//! | a biparser | [`codec!`](crate::codec) |
//!
//! | Feature | Adapters |
//! | --- | --- |
//! | `std` | `Reader`, `Writer` |
//! | `tokio` | `TokioCodec` |
//! | `embedded-io`, `embedded-io-async` | `embedded::Reader`, `embedded::Writer` |

mod codec;
#[cfg(any(feature = "std", feature = "embedded-io"))]
#[macro_use]
mod decoding;
#[cfg(feature = "std")]
mod blocking;
#[cfg(feature = "embedded-io")]
pub mod embedded;
#[cfg(any(feature = "std", feature = "embedded-io"))]
mod inbox;
#[cfg(feature = "alloc")]
mod items;
#[cfg(all(feature = "alloc", feature = "serde"))]
mod own_types;
#[cfg(feature = "tokio")]
mod tokio;
mod values;

#[cfg(feature = "tokio")]
pub use self::tokio::TokioCodec;
#[cfg(feature = "std")]
pub use blocking::{Reader, Writer};
pub use codec::{Codec, Decoded, Need};
#[cfg(feature = "alloc")]
pub use items::ItemCodec;
#[cfg(all(feature = "alloc", feature = "serde"))]
pub use own_types::SerdeCodec;
pub(crate) use values::Stop;
pub use values::ValueCodec;
