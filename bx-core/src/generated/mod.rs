//! What the source that `bx emit rust` writes is made of.
//!
//! A generated module has its own `parse` and `print`, which are all that most programs need.
//! [`Description`] has the same with [`Options`], and for the items of a stream. All else here is
//! for generated code alone, and changes with it: generate the source with the version that runs it.

mod entry;
mod read;
mod run;
mod storage;
mod val;
mod write;

#[cfg(doc)]
use crate::Options;
pub use entry::Description;
pub use storage::Bytes;

#[doc(hidden)]
pub use {
    crate::program::expr::{Binary, Unary},
    crate::value::cell::Kind,
    crate::wire::{
        base64::Base64, bcd::*, bits::BitCode, checksum::Checksum, crc::*, digits::Digits,
        frame::Framing, int::Int, scale::Scale, text::Encoding, varint::Varint,
    },
    crate::{__codec as codec, __record as record, __union as union},
    crate::{ErrorKind as Fault, Space},
    entry::{decode, encode, skip},
    heapless,
    read::{Class, Items, Reader, Repeat, take_flag},
    run::{Fail, Own, Part, Result, Side, Span, apply},
    storage::{Join, List, Store},
    val::*,
    write::{FixUp, Follow, Late, Moved, Size, Writer, pieces::*, set_bits},
};
#[cfg(feature = "alloc")]
#[doc(hidden)]
pub use {
    alloc::{borrow::Cow, boxed::Box, string::String, vec::Vec},
    entry::to_vec,
    write::region::Target,
};

/// Declares the module that `emit::Rust::build` wrote in the build script: `generated!(pub sensor);`
#[macro_export]
macro_rules! generated {
    ($visibility:vis $module:ident) => {
        /// A format, compiled to Rust by the build script.
        $visibility mod $module {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($module), ".bx.rs"));
        }
    };
}
