//! Describe a format once; parse, print, edit, generate and check it.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod buffer;
pub mod choice;
mod error;
#[cfg(feature = "alloc")]
pub mod json;
pub mod laws;
#[allow(missing_docs, reason = "its tables are public for generated code alone")]
mod program;
mod run;
#[cfg(feature = "serde")]
mod serde;
#[cfg(feature = "alloc")]
mod spec;
mod stack;
pub mod typed;
mod value;
mod wire;
mod workspace;

/// The manual's Rust examples.
#[cfg(all(doctest, feature = "std"))]
#[doc = include_str!("../../docs/rust.md")]
struct RustManual;

pub use buffer::Buffer;
pub use error::{Error, ErrorKind, Limit, Space};
pub use program::Program;
#[doc(hidden)]
pub use program::embedded as tables;
pub use run::edit::Edit;
pub use run::generate::GenerateOptions;
#[cfg(feature = "alloc")]
pub use run::generate::Mutator;
#[cfg(feature = "alloc")]
pub use run::parts::{Part, PartKind};
#[cfg(feature = "alloc")]
pub use run::stream::Encoder;
pub use run::stream::{Decoder, Event};
#[cfg(feature = "alloc")]
pub use spec::{Bundled, Compiler, Format, SpecError, bundled};
pub use value::path::split_assignment;
pub use value::{Builder, Entries, Items, Value, View};
pub use wire::text::Encoding;
pub use workspace::{FixedMemory, Options, Workspace};
