//! The engine's errors as the exceptions of `bxpy._errors`.

use crate::functions::take_cause;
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
        self.raise_as(py, error, error.kind())
    }

    /// The same, with `kind` as the exception's.
    pub fn raise_as(self, py: Python<'_>, error: &Error, kind: ErrorKind) -> PyErr {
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
        if let Some(cause) = take_cause(error.message()) {
            raised.set_cause(py, Some(cause));
        }
        let line = error.description_line().map(|line| (line.file, line.number));
        let placed = raised.value(py).setattr("description_line", line);
        let told = placed.and_then(|()| raised.value(py).setattr("kind", kind_name(kind)));
        told.err().unwrap_or(raised)
    }
}

/// The name of a kind in lower case, as in `left_over`. All limits are one kind.
fn kind_name(kind: ErrorKind) -> String {
    if let ErrorKind::Full(_) | ErrorKind::Limit(_) = kind {
        return "limit".into();
    }
    let mut name = String::new();
    for letter in format!("{kind:?}").chars() {
        name.extend((letter.is_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_lowercase());
    }
    name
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
