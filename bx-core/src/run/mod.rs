//! The engine: one machine that interprets a program in each direction.
//!
//! Without `alloc`, flash and stack matter more than speed. Less is inlined then, above all into
//! the functions that recurse, whose frames would each hold the variables of every form.
#![cfg_attr(not(feature = "alloc"), allow(dead_code, unused_variables))]

pub(crate) mod edit;
pub(crate) mod eval;
#[cfg(feature = "alloc")]
pub(crate) mod explain;
pub(crate) mod failure;
pub(crate) mod generate;
mod lean;
pub(crate) mod machine;
pub(crate) mod parse;
#[cfg(feature = "alloc")]
pub(crate) mod parts;
pub(crate) mod print;
mod pulse;
pub(crate) mod stream;
#[cfg_attr(not(feature = "alloc"), path = "template/absent.rs")]
mod template;
#[cfg(feature = "alloc")]
mod warnings;
