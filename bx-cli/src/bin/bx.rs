//! The `bx` command. It lies in the library, so that the Python package can hold it too.

use std::process::ExitCode;

fn main() -> ExitCode {
    bx_cli::main(&std::env::args_os().collect::<Vec<_>>()).into()
}
