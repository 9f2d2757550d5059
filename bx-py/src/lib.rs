//! `bxpy._native`: the engine on Python objects. The API that users see is in `python/bxpy`.

mod choices;
mod errors;
mod from_python;
mod interrupt;
mod program;
mod stream;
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
    use crate::program::Program;
    #[pymodule_export]
    use crate::stream::Decoder;
    #[pymodule_export]
    use crate::text::{decode, encode};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// The name and summary of each bundled format.
    #[pyfunction]
    fn bundled() -> Vec<(&'static str, &'static str)> {
        bx_core::bundled().iter().map(|format| (format.name, format.summary())).collect()
    }
}
