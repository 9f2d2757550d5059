//! The `bx` command, run as a user would.

mod cases;
mod damaged;
mod diff;
mod files;
mod identify;
mod kaitai;
mod limits;
mod lines;
mod manual;
mod outline;
mod queries;
mod show;
mod status;
mod support;
mod testing;
mod text;
mod trace;
mod warnings;
