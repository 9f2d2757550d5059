//! Telling a caller of warnings, or with `strict` raising the first.

use crate::errors::Class;
use crate::program::Program;
use bx_core::{Encoding, Error, ErrorKind, Workspace};
use pyo3::prelude::*;

/// Whoever wants the warnings of one call. If nobody does, they are not looked for.
pub struct Listener<'a, 'py> {
    py: Python<'py>,
    program: &'a Program,
    callback: Option<Bound<'py, PyAny>>,
}

impl<'a, 'py> Listener<'a, 'py> {
    pub fn new(py: Python<'py>, program: &'a Program, callback: Option<Bound<'py, PyAny>>) -> Self {
        Self { py, program, callback }
    }

    fn listens(&self) -> bool {
        self.program.strict || self.callback.is_some()
    }

    pub fn tell(&self, class: Class, warning: &Error) -> PyResult<()> {
        match &self.callback {
            _ if self.program.strict => Err(class.raise(self.py, warning)),
            Some(callback) => callback.call1((class.raise(self.py, warning),)).map(drop),
            None => Ok(()),
        }
    }

    pub fn guessed(&self, guess: Encoding) -> PyResult<()> {
        let words = format!("not UTF-8, so it is read as {}; encoding= settles it", guess.name());
        self.tell(Class::Parse, &Error::new(ErrorKind::Warning).with_message(words))
    }

    /// Tells of the bytes that `workspace` has just parsed.
    pub fn input(&self, bytes: &[u8], workspace: &Workspace<'_>) -> PyResult<()> {
        self.encoding_of(bytes)?;
        workspace.failed_views().iter().try_for_each(|view| self.tell(Class::Parse, view))?;
        self.find(Class::Parse, bytes, workspace)
    }

    /// Tells of the bytes that `workspace` has just printed, and of a guess about their original.
    pub fn output(
        &self,
        original: Option<&[u8]>,
        bytes: &[u8],
        workspace: &Workspace<'_>,
    ) -> PyResult<()> {
        original.map_or(Ok(()), |original| self.encoding_of(original))?;
        workspace.rounding().map_or(Ok(()), |warning| self.tell(Class::Print, warning))?;
        self.find(Class::Print, bytes, workspace)
    }

    fn encoding_of(&self, file: &[u8]) -> PyResult<()> {
        let Program { format, options, .. } = self.program;
        let may_guess = self.listens() && format.guesses_encoding() && options.encoding.is_none();
        may_guess
            .then(|| Encoding::guess(file))
            .flatten()
            .map_or(Ok(()), |guess| self.guessed(guess))
    }

    fn find(&self, class: Class, bytes: &[u8], workspace: &Workspace<'_>) -> PyResult<()> {
        if !self.listens() || !workspace.warned() {
            return Ok(());
        }
        let program = self.program.format.program();
        let warnings = self
            .program
            .attempt(self.py, class, bytes.len(), || program.warnings_read(bytes, workspace))?;
        warnings.iter().try_for_each(|warning| self.tell(class, warning))
    }
}
