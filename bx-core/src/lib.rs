//! Describe a format once; parse, print, edit, generate and check it.
//!
//! A *description* is text in a small language. `Format` compiles it to a [`Program`], which works
//! in memory that the caller owns: a [`Workspace`] for values and a [`Buffer`] for output. Both can
//! be fixed, so nothing needs a heap once the description is compiled, which a build script can do.
//!
//! | To | See |
//! | --- | --- |
//! | have structs and enums for a description | `emit`, [`generated`](mod@generated) |
//! | read and write bytes | [`Program::parse`], [`Program::print`], [`Value`], [`Builder`] |
//! | read many records without building a value | [`Program::visit`], [`Visitor`] |
//! | find values as jq does | `Query` |
//! | change a file and keep its layout | [`Program::set`], [`Program::print_like`] |
//! | make test data | [`Program::generate`], [`choice`] |
//! | read a stream in pieces | [`Decoder`] |
//! | read and write sockets, files and ports | [`io`] |
//! | write a format as Rust code, with your own types | [`typed`] |
//! | test either kind | [`laws`] |
//!
//! The feature `alloc` adds compiling, JSON, growing buffers, shrinking and fuller messages. `std`,
//! the default, adds files, a stack that grows, and `code-pages`, which is most of the [`Encoding`]s.
//! `serde` maps values to your own types.
#![no_std]
// Messages and their ingredients go unused with no heap.
#![cfg_attr(not(feature = "alloc"), allow(dead_code, unused_variables))]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod buffer;
#[cfg(feature = "alloc")]
mod bytecode;
pub mod choice;
#[cfg(feature = "alloc")]
mod compile;
mod context;
#[cfg(feature = "emit")]
pub mod emit;
mod error;
mod eval;
pub mod generated;
pub mod io;
#[cfg(feature = "alloc")]
pub mod json;
pub mod laws;
mod places;
#[allow(missing_docs, reason = "its tables are public for generated code alone")]
mod program;
#[cfg(feature = "alloc")]
mod query;
mod run;
#[cfg(feature = "serde")]
mod serde;
mod stack;
pub mod typed;
mod value;
mod wire;
mod workspace;

/// The manual's Rust examples.
#[cfg(all(doctest, feature = "std"))]
mod manual {
    #[doc = include_str!("../../docs/rust.md")]
    struct Rust;
    #[doc = include_str!("../../docs/typed.md")]
    struct Typed;
    #[cfg(all(feature = "serde", feature = "tokio", feature = "embedded-io"))]
    #[doc = include_str!("../../docs/io.md")]
    struct Io;
    #[doc = include_str!("../../docs/generating.md")]
    struct Generating;
    #[cfg(feature = "serde")]
    #[doc = include_str!("../../docs/embedding.md")]
    struct Embedding;
}

pub use buffer::Buffer;
#[cfg(feature = "kaitai")]
pub use compile::Import;
#[cfg(feature = "alloc")]
pub use compile::{Bundled, Compiler, Format, SpecError, bundled};
#[cfg(feature = "alloc")]
pub use context::attempts::Attempt;
pub use error::{DescriptionLine, Error, ErrorKind, Limit, Space};
pub use program::Program;
#[doc(hidden)]
pub use program::embedded as tables;
#[cfg(feature = "alloc")]
pub use query::{Match, Query};
pub use run::edit::Edit;
pub use run::generate::GenerateOptions;
#[cfg(feature = "alloc")]
pub use run::generate::Mutator;
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use run::outline;
#[cfg(feature = "alloc")]
pub use run::parts::{Part, PartKind};
#[cfg(feature = "alloc")]
pub use run::stream::Encoder;
pub use run::stream::{Decoder, Event};
#[cfg(feature = "alloc")]
pub use value::OwnedValue;
pub use value::path::split_assignment;
pub use value::{Builder, Container, Entries, Items, Value, View, Visitor};
pub use wire::text::Encoding;
pub use workspace::{FixedMemory, Options, Workspace};
