//! The directions, a struct each: `Parser`, `Printer`, `Editor` and `Generator`. They walk a
//! program's nodes, and are the reference for what those mean.
//!
//! | Module | Uses |
//! | --- | --- |
//! | `parse` | |
//! | `print` | `parse`, to read back what it wrote |
//! | `reveal`, `get` | `parse`, and its trace |
//! | `edit`, `stream` | `parse` and `print` |
//! | `generate` | those, and `edit` to shrink a file in its own layout |
//!
//! Without `alloc`, flash and stack matter more than speed. Less is inlined then, above all into
//! the functions that recurse, whose frames would each hold the variables of every form.

pub(crate) mod edit;
pub(crate) mod generate;
mod get;
#[cfg(feature = "alloc")]
pub mod outline;
pub(crate) mod parse;
#[cfg(feature = "alloc")]
pub(crate) mod parts;
pub(crate) mod print;
mod reveal;
pub(crate) mod stream;
