//! Python functions for a description's `extern` lines.

use crate::from_python;
use crate::interrupt;
use crate::to_python::{Maker, Names};
use bx_core::{Builder, Error, ErrorKind, Limit, Value};
use pyo3::exceptions::{PyException, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use std::cell::RefCell;
use std::collections::VecDeque;

/// The engine may try several things after the failure that it reports, so a few are kept.
const KEPT: usize = 32;

thread_local! {
    /// The last exceptions of this thread's functions, each with the words that the engine has for it.
    static RAISED: RefCell<VecDeque<(String, PyErr)>> = const { RefCell::new(VecDeque::new()) };
}

pub struct Function {
    callable: Py<PyAny>,
    names: Names,
}

impl Function {
    pub fn new(callable: Py<PyAny>) -> Self {
        Self { callable, names: Names::default() }
    }

    pub fn call(&self, arguments: &[Value<'_>], result: &mut Builder<'_, '_>) -> Result<(), Error> {
        if interrupt::is_stopping() {
            return Err(ErrorKind::Limit(Limit::Steps).into());
        }
        Python::attach(|py| {
            let returned = self.apply(py, arguments).map_err(|error| refusal(py, error))?;
            from_python::add(&returned, result).map_err(|error| match error {
                Ok(error) => Error::new(ErrorKind::Function).with_message(format_args!(
                    "{}; an adapter can give any object",
                    error.message()
                )),
                Err(error) => refusal(py, error),
            })
        })
    }

    fn apply<'py>(&self, py: Python<'py>, arguments: &[Value<'_>]) -> PyResult<Bound<'py, PyAny>> {
        let (mut maker, callable) = (Maker::new(py, &self.names), self.callable.bind(py));
        if let [only] = arguments {
            return callable.call1((maker.make(*only)?,));
        }
        let objects = arguments.iter().map(|&it| maker.make(it)).collect::<PyResult<Vec<_>>>()?;
        callable.call1(PyTuple::new(py, objects)?)
    }
}

/// A `ValueError` refuses the data, any other exception is the function's fault, and Ctrl-C stops.
fn refusal(py: Python<'_>, error: PyErr) -> Error {
    if !error.is_instance_of::<PyException>(py) {
        interrupt::stop_with(error);
        return ErrorKind::Limit(Limit::Steps).into();
    }
    let refuses = error.is_instance_of::<PyValueError>(py);
    let words = error.to_string().trim_end_matches(": ").to_owned();
    let refusal = Error::new(if refuses { ErrorKind::Expression } else { ErrorKind::Function });
    let refusal = refusal.with_message(&words);
    // Dropping an exception can run code that calls a function, so it is not done in the borrow.
    let _oldest = RAISED.with_borrow_mut(|raised| {
        raised.push_front((words, error));
        (raised.len() > KEPT).then(|| raised.pop_back())
    });
    refusal
}

/// The exception that `message` tells of, if any. All others are forgotten.
pub fn take_cause(message: &str) -> Option<PyErr> {
    RAISED.take().into_iter().find(|(words, _)| message.contains(words)).map(|(_, error)| error)
}
