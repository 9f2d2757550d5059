//! Reading a file or standard input.

use crate::failure::{Failure, Outcome, inert};
use crate::mapped::{self, Bytes};
use bx_core::{Error, json};
use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

/// A whole file.
pub struct Input {
    pub name: String,
    pub bytes: Bytes,
    /// The command has `--ignore-checksums`.
    pub may_ignore_checksums: bool,
}

/// The file that an argument names; none for standard input.
pub fn file_of(argument: Option<&Path>) -> Option<&Path> {
    argument.filter(|path| path.as_os_str() != "-")
}

/// What messages call an input.
pub fn name_of(argument: Option<&Path>) -> String {
    file_of(argument).map_or_else(|| "standard input".into(), |path| inert(&path.to_string_lossy()))
}

impl Input {
    pub fn read(argument: Option<&Path>) -> Outcome<Self> {
        let (name, mut bytes) = (name_of(argument), Vec::new());
        let read = match file_of(argument) {
            Some(path) => {
                std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes))
            }
            None => std::io::stdin().read_to_end(&mut bytes),
        };
        read.map_err(|error| Failure::io(&name, &error))?;
        Ok(Self { name, bytes: Bytes::Read(bytes), may_ignore_checksums: false })
    }

    /// The same, but a large file is mapped.
    pub fn map(argument: Option<&Path>) -> Outcome<Self> {
        match file_of(argument).and_then(mapped::map) {
            Some(bytes) => Ok(Self { name: name_of(argument), bytes, may_ignore_checksums: false }),
            None => Self::read(argument),
        }
    }

    /// An error in this file's data.
    pub fn fault(&self, error: &Error) -> Failure {
        Failure::of_reading(&self.name, error, self.may_ignore_checksums)
    }

    /// The file as JSON text, whether it was saved as UTF-8 or UTF-16.
    pub fn json_text(&self) -> Outcome<Cow<'_, str>> {
        json::to_utf8(&self.bytes, None).map_err(|error| {
            Failure::Data(format!("{}: {error}; JSON is UTF-8 or UTF-16", self.name))
        })
    }
}
