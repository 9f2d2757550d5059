//! The `bx` command, run as a user would.

mod cases;
mod damaged;
mod files;
mod lines;
mod show;
mod status;
mod support;
mod testing;
mod text;
