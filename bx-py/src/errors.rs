//! The engine's errors as the exceptions of `bxpy._errors`.

use bx_core::{Error, ErrorKind, Limit, SpecError};
use pyo3::prelude::*;
use pyo3::types::PyType;

/// The class of an error that the engine gives.
#[derive(Clone, Copy)]
pub enum Class {
    Base,
    Parse,
    Print,
    /// An edit fails over the original, which gives an offset, or else over the new value.
    Edit,
}

impl Class {
    pub fn raise(self, py: Python<'_>, error: &Error) -> PyErr {
        let class = match (self, error.kind(), error.offset()) {
            (_, ErrorKind::Conflict, _) => "ConflictError",
            (_, ErrorKind::Path, _) => "PathError",
            (Self::Base, ..) => "Error",
            (Self::Parse, ..) | (Self::Edit, _, Some(_)) => "ParseError",
            (Self::Print | Self::Edit, ..) => "PrintError",
        };
        let hint = match error.kind() {
            ErrorKind::Limit(Limit::Depth) => "; max_depth raises it",
            ErrorKind::Limit(Limit::Steps) => "; max_steps raises it",
            ErrorKind::Limit(Limit::Decoded) => "; max_decoded raises it",
            ErrorKind::UnknownEncoding => "; name it with encoding=",
            ErrorKind::Checksum => "; ignore_checksums=True reads on",
            _ => "",
        };
        let message = format!("{}{hint}", error.message());
        let raised =
            exception(py, class, &message, error.offset(), error.path(), error.line_column());
        let Some(line) = error.description_line() else { return raised };
        let placed = raised.value(py).setattr("description_line", (line.file, line.number));
        placed.err().unwrap_or(raised)
    }
}

pub fn spec_error(py: Python<'_>, error: &SpecError) -> PyErr {
    let report = error.to_string();
    let message = report.strip_prefix("error: ").unwrap_or(&report);
    exception(py, "SpecError", message, error.offset(), "", error.line_column())
}

fn exception(
    py: Python<'_>,
    class: &str,
    message: &str,
    offset: Option<usize>,
    path: &str,
    place: Option<(usize, usize)>,
) -> PyErr {
    let (line, column) = place.unzip();
    let class = py.import("bxpy._errors").and_then(|module| module.getattr(class));
    match class.and_then(|class| Ok(class.cast_into::<PyType>()?)) {
        Ok(class) => {
            PyErr::from_type(class, (message.to_owned(), offset, path.to_owned(), line, column))
        }
        Err(error) => error,
    }
}
