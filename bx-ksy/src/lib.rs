//! Turns Kaitai Struct's `.ksy` files into the text of a bx description.
//!
//! ```
//! let ksy = "
//! meta: { id: greeting }
//! seq:
//!   - { id: len_name, type: u1 }
//!   - { id: name, size: len_name }
//! ";
//! let import = bx_ksy::import("greeting.ksy", ksy, &mut |_, _| None)?;
//! assert!(import.text.contains("len_name: u8 = len(name)"));
//! # Ok::<(), bx_ksy::Error>(())
//! ```
//!
//! It knows the language and nothing of the engine. `read` makes a `Spec` of the YAML, `model` says
//! what its expressions mean and what follows from its types, and `write` makes the text.

mod model;
mod read;
mod spec;
mod write;

use std::fmt;

/// Enough for all that the limits on nesting allow.
const STACK: usize = 32 << 20;

/// A place in one of the `.ksy` files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The file's index in [`Import::files`].
    pub file: usize,
    /// Counted from 1.
    pub line: usize,
    /// In characters, counted from 1.
    pub column: usize,
}

/// A `.ksy` file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    /// What messages call it. No two files have the same name.
    pub name: String,
    /// Its YAML.
    pub text: String,
}

/// A description, and where it came from.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The `.bx` text.
    pub text: String,
    /// The first file, and then those that it imports.
    pub files: Vec<File>,
    /// For each line of the text, what it was made from.
    pub origins: Vec<Place>,
    /// The lengths and offsets that follow an edit.
    pub derived: Vec<String>,
    /// The lengths and offsets that an edit must set too.
    pub kept: Vec<String>,
}

/// Why a file cannot be imported.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// What is wrong, in one line.
    pub message: String,
    /// The file at fault.
    pub file: File,
    /// The place in it.
    pub place: Place,
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file.name, self.place.line, self.place.column, self.message)
    }
}

impl std::error::Error for Error {}

#[derive(Clone, Debug)]
struct Fault {
    place: Place,
    message: String,
}

type Result<T> = std::result::Result<T, Fault>;

fn fault<T>(place: Place, message: impl Into<String>) -> Result<T> {
    Err(Fault { place, message: message.into() })
}

/// Given a file's name and an entry of its `imports`, finds the file that the entry names.
pub type Finder<'f> = dyn FnMut(&str, &str) -> Option<File> + 'f;

/// Imports the `.ksy` file `name`, whose YAML is `text`.
pub fn import(name: &str, text: &str, find: &mut Finder<'_>) -> std::result::Result<Import, Error> {
    let mut files = vec![File { name: name.into(), text: text.into() }];
    let translate = || read::spec(&mut files, find).and_then(|spec| write::description(&spec));
    match stacker::maybe_grow(STACK, STACK, translate) {
        Ok(import) => Ok(Import { files, ..import }),
        Err(Fault { place, message }) => {
            Err(Error { message, file: files.swap_remove(place.file), place })
        }
    }
}
