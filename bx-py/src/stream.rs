//! The push decoder, as an iterator that ends whenever it needs more bytes.

use crate::errors::Class;
use crate::interrupt::run;
use crate::program::Program;
use crate::warnings::Listener;
use bx_core::Event;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// Gives the header and the items of the bytes fed so far.
#[pyclass(module = "bxpy._native")]
pub struct Decoder {
    program: Py<Program>,
    decoder: bx_core::Decoder<'static>,
    on_skip: Option<Py<PyAny>>,
    on_warning: Option<Py<PyAny>>,
    has_guessed: bool,
    /// The last bytes fed, and how many of them the decoder has taken.
    chunk: Option<(PyBackedBytes, usize)>,
    /// No more bytes were at hand after those.
    paused: bool,
}

/// A large chunk is fed in pieces, so that it is not copied whole.
const PIECE: usize = 64 << 10;

#[pymethods]
impl Decoder {
    #[new]
    fn new(
        program: Py<Program>,
        resync: bool,
        on_skip: Option<Py<PyAny>>,
        max_item: Option<usize>,
        on_warning: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let streams = program.get().format.program().check_streams();
        streams.map_err(|error| PyTypeError::new_err(error.to_string()))?;
        let mut decoder = bx_core::Decoder::growing(program.get().workspace())
            .resync(resync)
            .max_item(max_item.unwrap_or(usize::MAX));
        decoder.options_mut().strict = program.get().strict;
        Ok(Self {
            program,
            decoder,
            on_skip,
            on_warning,
            has_guessed: false,
            chunk: None,
            paused: false,
        })
    }

    /// Takes the next bytes, once iteration has ended. `paused` says that no more are at hand.
    fn feed(&mut self, chunk: PyBackedBytes, paused: bool) {
        (self.chunk, self.paused) = (Some((chunk, 0)), paused);
    }

    fn finish(&mut self) {
        self.decoder.finish();
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (program, owner) = (self.program.get().format.program(), self.program.get());
        loop {
            let event = run(py, 0, || self.decoder.next(&program))?;
            match event.map_err(|error| Class::Parse.raise(py, &error))? {
                Event::Header(value) | Event::Item(value) => {
                    let item = owner.maker(py).make(value)?;
                    let callback =
                        self.on_warning.as_ref().map(|callback| callback.bind(py).clone());
                    let listener = Listener::new(py, owner, callback);
                    if let Some(guess) =
                        self.decoder.guessed_encoding().filter(|_| !self.has_guessed)
                    {
                        self.has_guessed = true;
                        listener.guessed(guess)?;
                    }
                    for warning in self.decoder.warnings() {
                        listener.tell(Class::Parse, warning)?;
                    }
                    return Ok(Some(item));
                }
                Event::Skipped { offset, len, cause } => {
                    if let Some(on_skip) = &self.on_skip {
                        on_skip.call1(py, (offset, len, Class::Parse.raise(py, &cause)))?;
                    }
                }
                Event::NeedMore => {
                    let Some((chunk, taken)) = &mut self.chunk else { return Ok(None) };
                    py.check_signals()?;
                    let rest = &chunk[*taken..];
                    *taken += self.decoder.feed(&program, &rest[..rest.len().min(PIECE)]);
                    if *taken == chunk.len() {
                        self.chunk = None;
                        if self.paused {
                            self.decoder.pause();
                        }
                    }
                }
                _ => {
                    let callback = self.on_warning.take().map(|callback| callback.into_bound(py));
                    let listener = Listener::new(py, owner, callback);
                    let mut warnings = self.decoder.warnings().iter();
                    return warnings
                        .try_for_each(|warning| listener.tell(Class::Parse, warning))
                        .map(|()| None);
                }
            }
        }
    }
}
