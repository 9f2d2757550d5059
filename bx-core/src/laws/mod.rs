//! The round-trip laws, as checks to run on your own definitions.
//!
//! A function of [`biparser`], [`lens`] or [`bigenerator`] checks one law on one case.
//! [`for_each`] and [`for_all`] run such a check on many, and report a counterexample.
//! With `alloc`, `description::Checker` tests all the laws of a description.
//!
//! ```
//! use bx_core::laws::{self, Law};
//! use bx_core::typed::{bigenerator::in_range, biparser::decimal};
//!
//! let before = |suffix: &[u8]| {
//!     laws::for_all(in_range(0..=9999u32), 0..100, |n| {
//!         laws::biparser::backward(decimal::<u32>(), n, suffix, &mut [0; 16])
//!     })
//! };
//! assert_eq!(before(b","), Ok(100));
//! // A number swallows a digit that follows it.
//! assert_eq!(before(b"7").unwrap_err().law, Law::Backward);
//! ```

pub mod bigenerator;
pub mod biparser;
mod cases;
#[cfg(feature = "alloc")]
pub mod description;
pub mod lens;
mod violation;

pub use cases::{for_all, for_each, injective_arrow};
pub use violation::{Law, Outcome, Violation};
