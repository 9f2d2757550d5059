//! What the source that `Compiler::embed` writes refers to. None of it is stable.

pub use super::expr::*;
pub use super::id::*;
pub use super::node::*;
pub use super::{Streaming, Tables};
pub use crate::value::cell::{Cell, Kind};
pub use crate::wire::{
    base64::Base64, bcd::*, bits::BitCode, checksum::Checksum, crc::*, digits::Digits,
    frame::Framing, int::Int, text::Encoding, varint::Varint,
};

use super::Program;

impl Tables<'static> {
    /// The same tables, entered at the item of their list.
    pub const fn at_item(self, entry: NodeId) -> Self {
        Self { entry, streaming: Streaming::refused("it is one item"), ..self }
    }

    pub const fn program<const USES: u64>(self) -> Program<'static, USES> {
        Program {
            tables: self,
            #[cfg(feature = "alloc")]
            sources: None,
            #[cfg(feature = "alloc")]
            bytecode: None,
            #[cfg(feature = "alloc")]
            functions: &[],
        }
    }
}

/// Declares the module that `Compiler::embed` wrote in the build script: `embedded!(pub sensor);`
///
/// | Item | Is |
/// | --- | --- |
/// | `PROGRAM` | the format, as a `static` [`Program`] |
/// | `ITEM` | one item alone, if the format is just a list of items that carry no state |
/// | `INPUT`, `OUTPUT`, `CELLS`, `SCRATCH`, `SLOTS`, `FIX_UPS` | buffer sizes that suffice to parse and print any value |
/// | `ITEM_INPUT` and so on | the same for a [`Decoder`](crate::Decoder) and for `ITEM` |
///
/// A size that the description does not bound is left out.
#[macro_export]
macro_rules! embedded {
    ($visibility:vis $module:ident) => {
        /// A format, compiled by the build script.
        #[allow(dead_code)]
        $visibility mod $module {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($module), ".rs"));
        }
    };
}
