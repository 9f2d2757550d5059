//! Values in a caller-owned buffer, and paths into them.

mod builder;
#[allow(missing_docs, reason = "it is public for generated code alone")]
pub(crate) mod cell;
pub(crate) mod path;
#[cfg(feature = "alloc")]
pub(crate) mod preview;
pub(crate) mod store;
mod view;
pub(crate) mod visitor;

pub use builder::Builder;
pub use view::{Entries, Items, Value, View};
pub use visitor::{Container, Visitor};
