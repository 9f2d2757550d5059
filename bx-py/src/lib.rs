//! `bxpy._native`: the engine on Python objects. The API that users see is in `python/bxpy`.

mod buffer;
mod choices;
mod errors;
mod from_python;
mod functions;
mod gather;
mod interrupt;
mod plain;
mod program;
mod show;
mod stream;
mod table;
mod text;
mod to_python;
mod warnings;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::choices::{Choices, shrink_choices};
    #[pymodule_export]
    use crate::gather::Gatherer;
    #[pymodule_export]
    use crate::program::Program;
    #[pymodule_export]
    use crate::show::show;
    #[pymodule_export]
    use crate::stream::Decoder;
    #[pymodule_export]
    use crate::text::{decode, encode};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `bx` command, and gives its exit status.
    #[pyfunction]
    fn command(words: Vec<std::ffi::OsString>) -> u8 {
        let status = bx_cli::main(&words);
        // Only a Rust program's own `main` does this at its end.
        let _ = std::io::Write::flush(&mut std::io::stdout());
        status
    }

    /// Whether a path names one place, as opposed to being a query.
    #[pyfunction]
    fn is_plain(path: &str) -> bool {
        bx_core::Query::new(path).is_ok_and(|query| query.is_plain())
    }

    /// The name and summary of each bundled format.
    #[pyfunction]
    fn bundled() -> Vec<(&'static str, &'static str)> {
        bx_core::bundled().iter().map(|format| (format.name, format.summary())).collect()
    }
}
