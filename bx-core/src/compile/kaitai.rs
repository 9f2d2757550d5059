//! Kaitai Struct files, which `bx-ksy` turns into the text of a description.

use super::modules::{read, resolve};
use super::{Compiler, SpecError};
use crate::program::sources::{Origin, Origins};
use alloc::{format, string::String, vec::Vec};

/// How many folders above a file its absolute imports are looked for in.
const MAX_FOLDERS: usize = 16;

/// A `.ksy` file as a description.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Import {
    /// The `.bx` text.
    pub text: String,
    /// The lengths and offsets that follow an edit.
    pub derived: Vec<String>,
    /// The lengths and offsets that an edit must set too.
    pub kept: Vec<String>,
}

fn origin(place: bx_ksy::Place) -> Origin {
    Origin { file: place.file, line: place.line, column: place.column }
}

impl Compiler {
    /// Adds a folder in which the absolute imports of `.ksy` files are looked for, before the folders above the file.
    #[must_use]
    pub fn import_path(mut self, folder: &str) -> Self {
        self.import_paths.push(folder.into());
        self
    }

    /// The description that a `.ksy` file stands for. It is known to compile.
    pub fn import(&self, path: &str) -> Result<Import, SpecError> {
        let ksy = read(self, path).map_err(|reason| SpecError::unreadable(path, &reason))?;
        self.compile(path, &ksy)?;
        let bx_ksy::Import { text, derived, kept, .. } = self.translate(path, &ksy)?;
        Ok(Import { text, derived, kept })
    }

    fn translate(&self, name: &str, text: &str) -> Result<bx_ksy::Import, SpecError> {
        bx_ksy::import(name, text, &mut |from, entry| self.find(name, from, entry)).map_err(
            |error| {
                let bx_ksy::File { name, text } = &error.file;
                SpecError::at(&error.message, None, (name, text), origin(error.place).bytes(text))
            },
        )
    }

    /// The text that a `.ksy` file stands for, and where its lines come from.
    pub(super) fn imported(&self, name: &str, text: &str) -> Result<(String, Origins), SpecError> {
        let import = self.translate(name, text)?;
        let files = import.files.into_iter().map(|file| (file.name, file.text)).collect();
        Ok((
            import.text,
            Origins { files, lines: import.origins.into_iter().map(origin).collect() },
        ))
    }

    /// The file that `from` imports as `entry`.
    fn find(&self, first: &str, from: &str, entry: &str) -> Option<bx_ksy::File> {
        let names: Vec<_> = match entry.strip_prefix('/') {
            None => [resolve(from, &format!("{entry}.ksy"))].into(),
            Some(entry) => {
                let given = self
                    .import_paths
                    .iter()
                    .map(|folder| resolve("", &format!("{folder}/{entry}.ksy")));
                let above = (0..MAX_FOLDERS)
                    .map(|up| resolve(from, &format!("{}{entry}.ksy", "../".repeat(up))));
                given.chain(above).collect()
            }
        };
        let (text, name) =
            names.into_iter().find_map(|name| Some((read(self, &name).ok()?, name)))?;
        // An import may lead back to the first file, whose name is as it was given.
        Some(bx_ksy::File {
            name: if name == resolve("", first) { first.into() } else { name },
            text,
        })
    }
}
