//! `bx show` for Python.

use crate::errors::Class;
use crate::program::Program;
use bx_cli::ShowRequest;
use pyo3::prelude::*;

/// The table of `data`, or with `html` the explorer's page.
#[pyfunction]
pub fn show(
    program: &Bound<'_, Program>,
    data: &[u8],
    path: Option<&str>,
    depth: Option<usize>,
    prefix: bool,
    html: bool,
) -> PyResult<String> {
    let (own, request) = (program.get(), ShowRequest { path, depth, prefix });
    own.attempt(program.py(), Class::Parse, data.len(), || {
        bx_cli::show(&own.format, data, own.options, request, html)
    })
}
