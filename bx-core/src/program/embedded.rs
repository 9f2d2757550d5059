//! What the source that `Compiler::embed` writes refers to. None of it is stable.

pub use super::expr::{Binary, Expr, Unary};
pub use super::node::*;
pub use super::{Streaming, Tables};
pub use crate::value::cell::{Cell, Kind};
pub use crate::wire::{
    checksum::Checksum, crc::*, digits::Digits, frame::Framing, int::Int, text::Encoding,
    varint::Varint,
};

use super::Program;

impl Tables<'static> {
    pub const EMPTY: Self = Self {
        nodes: &[],
        facts: &[],
        items: &[],
        arms: &[],
        repeats: &[],
        exprs: &[],
        links: &[],
        classes: &[],
        ranges: &[],
        pool: &[],
        tables: &[],
        steps: &[],
        lanes: &[],
        ops: &[],
        #[cfg(feature = "alloc")]
        templates: &[],
        #[cfg(feature = "alloc")]
        template_of_node: &[],
        entry: 0,
        slots: 0,
        proved: false,
        textual: false,
        streaming: Streaming {
            refusal: "it is one item",
            header: false,
            placeholder: false,
            boundary: None,
        },
    };

    /// The same tables, entered at the item of their list.
    pub const fn item(self, entry: NodeId) -> Self {
        Self { entry, streaming: Self::EMPTY.streaming, ..self }
    }

    pub const fn program<const USES: u64>(self) -> Program<'static, USES> {
        Program {
            tables: self,
            #[cfg(feature = "alloc")]
            sources: None,
        }
    }
}

/// Declares the module that `Compiler::embed` wrote in the build script: `embedded!(pub sensor);`
///
/// | Item | Is |
/// | --- | --- |
/// | `PROGRAM` | the format, as a `static` [`Program`] |
/// | `ITEM` | one item alone, if the format is just a list of items that carry no state |
/// | `INPUT`, `OUTPUT`, `CELLS`, `SCRATCH`, `SLOTS` | buffer sizes that suffice to parse and print any value |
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
