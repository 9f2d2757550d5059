//! The push decoder, as an iterator that ends whenever it needs more bytes.

use crate::errors::Class;
use crate::interrupt::run;
use crate::program::Program;
use crate::warnings::Listener;
use bx_core::{ErrorKind, Event};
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
    /// Is given each value and whether it is the header, and gives its object.
    convert: Option<Py<PyAny>>,
    has_guessed: bool,
    /// The last bytes fed, and how many of them the decoder has taken.
    chunk: Option<(PyBackedBytes, usize)>,
    /// No more bytes were at hand after those.
    paused: bool,
    fed: usize,
    end: End,
}

/// The decoder is told of the end only once it waits, so that an error then is one of the end.
#[derive(PartialEq, Eq)]
enum End {
    Ahead,
    Reached,
    Told,
}

/// A text file's first bytes are not parsed until there are this many, which tell its encoding.
const PROBE: usize = 8;

/// The kind of an error, but `Truncated` just if it is of a stream that `was_cut`.
fn kind_by_end(kind: ErrorKind, was_cut: bool, is_text: bool) -> ErrorKind {
    match kind {
        ErrorKind::Truncated if !was_cut => ErrorKind::Length,
        ErrorKind::Mismatch | ErrorKind::LeftOver | ErrorKind::Encoding if was_cut => {
            ErrorKind::Truncated
        }
        ErrorKind::UnknownEncoding if was_cut => ErrorKind::Truncated,
        ErrorKind::Range | ErrorKind::Constraint if was_cut && !is_text => ErrorKind::Truncated,
        _ => kind,
    }
}

/// A large chunk is fed in pieces, so that it is not copied whole.
const PIECE: usize = 64 << 10;

#[pymethods]
impl Decoder {
    #[new]
    #[pyo3(signature = (program, *, resync=false, on_skip=None, max_item=None, on_warning=None, convert=None))]
    fn new(
        program: Py<Program>,
        resync: bool,
        on_skip: Option<Py<PyAny>>,
        max_item: Option<usize>,
        on_warning: Option<Py<PyAny>>,
        convert: Option<Py<PyAny>>,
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
            convert,
            has_guessed: false,
            chunk: None,
            paused: false,
            fed: 0,
            end: End::Ahead,
        })
    }

    /// Takes the next bytes, once iteration has ended. `paused` says that no more are at hand.
    fn feed(&mut self, chunk: PyBackedBytes, paused: bool) {
        self.fed = self.fed.saturating_add(chunk.len());
        (self.chunk, self.paused) = (Some((chunk, 0)), paused);
    }

    fn finish(&mut self) {
        if self.end == End::Ahead {
            self.end = End::Reached;
            self.decoder.pause();
        }
    }

    fn __iter__(this: PyRef<'_, Self>) -> PyRef<'_, Self> {
        this
    }

    fn __next__<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let (program, owner) = (self.program.get().format.program(), self.program.get());
        loop {
            let event = run(py, 0, || self.decoder.next(&program))?;
            let is_header = matches!(event, Ok(Event::Header(_)));
            let raise = |error: bx_core::Error| {
                let is_text = owner.format.is_text();
                let kind = match self.end == End::Told {
                    true if is_text && self.fed < PROBE => error.kind(),
                    was_cut => kind_by_end(error.kind(), was_cut, is_text),
                };
                Class::Parse.raise_as(py, &error, kind)
            };
            match event.map_err(raise)? {
                Event::Header(value) | Event::Item(value) => {
                    owner.forget_exceptions();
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
                    let Some(convert) = &self.convert else { return Ok(Some(item)) };
                    return convert.bind(py).call1((item, is_header)).map(Some);
                }
                Event::Skipped { offset, len, cause } => {
                    if let Some(on_skip) = &self.on_skip {
                        on_skip.call1(py, (offset, len, Class::Parse.raise(py, &cause)))?;
                    }
                }
                Event::NeedMore if self.chunk.is_none() && self.end == End::Reached => {
                    self.end = End::Told;
                    self.decoder.finish();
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
