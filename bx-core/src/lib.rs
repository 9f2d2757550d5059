//! Describe a format once; parse, print, edit, generate and check it.
#![no_std]

#[cfg(feature = "alloc")]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

pub mod choice;
mod error;
pub mod laws;
pub mod typed;
pub mod wire;

pub use error::{Error, ErrorKind, Limit, Space};
