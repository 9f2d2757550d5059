//! A description as source code.
//!
//! ```no_run
//! // build.rs
//! bx_core::emit::Rust::new().build("sensor.bx", "sensor");
//! ```
//!
//! The crate then declares the module with [`generated!`](crate::generated!).

mod model;
mod python;
mod rust;

pub use python::python;
pub use rust::Rust;
