//! Values in a caller-owned buffer, and paths into them.

mod builder;
#[allow(missing_docs, reason = "it is public for generated code alone")]
pub(crate) mod cell;
#[cfg(feature = "alloc")]
mod owned;
pub(crate) mod path;
#[cfg(feature = "alloc")]
pub(crate) mod preview;
#[cfg(any(feature = "alloc", feature = "serde"))]
pub(crate) mod spelling;
pub(crate) mod store;
mod view;
pub(crate) mod visitor;

pub use builder::Builder;
#[cfg(feature = "alloc")]
pub use owned::OwnedValue;
pub use view::{Entries, Items, Value, View};
pub use visitor::{Container, Visitor};
