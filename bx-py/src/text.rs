//! Text in the engine's encodings, of which Python lacks some and has other versions of others.

use crate::errors::Class;
use crate::program::find_encoding;
use pyo3::exceptions::PyUnicodeEncodeError;
use pyo3::prelude::*;

#[pyfunction]
pub fn encode(text: &str, encoding: &str) -> PyResult<Vec<u8>> {
    find_encoding(encoding)?.bytes_of(text).map_err(|offset| {
        let (at, reason) = (text[..offset].chars().count(), "the encoding does not hold it");
        PyUnicodeEncodeError::new_err((encoding.to_owned(), text.to_owned(), at, at + 1, reason))
    })
}

#[pyfunction]
pub fn decode(py: Python<'_>, data: &[u8], encoding: &str) -> PyResult<String> {
    let text = bx_core::json::to_utf8(data, Some(find_encoding(encoding)?));
    text.map(String::from).map_err(|error| Class::Parse.raise(py, &error))
}
