//! One module for each command: its arguments, and how it runs.

pub mod check;
pub mod diff;
pub mod emit;
pub mod explore;
pub mod formats;
pub mod generate;
pub mod get;
pub mod identify;
pub mod import;
pub mod laws;
pub mod parse;
pub mod print;
pub mod set;
pub mod show;
pub mod shrink;
