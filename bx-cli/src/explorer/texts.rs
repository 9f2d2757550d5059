//! A description that is being written: its files on disk, and the page's drafts of them.
//!
//! A draft is compiled without the file system. Otherwise the page could `use` any file, and read
//! it in the error message.

use crate::description::Description;
use crate::failure::{Failure, Outcome};
use crate::output;
use crate::replace::replace;
use bx_core::{Encoding, Format, SpecError, outline};
use serde_json::{Value as Json, json};
use std::path::Path;
use std::sync::Arc;
use std::time::SystemTime;

/// What tells that a file on disk has changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Stamp(SystemTime, u64);

impl Stamp {
    pub fn of(path: impl AsRef<Path>) -> Option<Self> {
        let file = path.as_ref().metadata().ok().filter(std::fs::Metadata::is_file)?;
        Some(Self(file.modified().ok()?, file.len()))
    }
}

struct Text {
    name: String,
    text: String,
    draft: Option<String>,
    /// A bundled format has none.
    stamp: Option<Stamp>,
}

pub struct Texts {
    files: Vec<Text>,
    /// The last that compiled.
    pub format: Arc<Format>,
    error: Option<SpecError>,
}

fn bundled(name: &str) -> Option<&'static str> {
    bx_core::bundled().iter().find(|format| format.name == name).map(|format| format.source)
}

fn read(name: &str) -> Option<String> {
    let bytes = std::fs::read(name).ok()?;
    let text = bx_core::json::to_utf8(&bytes, Encoding::guess(&bytes)).ok()?;
    Some(text.replace("\r\n", "\n"))
}

/// The files of a format for the page, where they cannot be changed.
pub fn of_format(format: &Format) -> Vec<Json> {
    let file =
        |(name, text)| json!({ "name": name, "text": text, "draft": false, "onDisk": false });
    outline::files(&format.program()).map(file).collect()
}

impl Texts {
    /// A description with an error in it will do, but not one that is not there.
    pub fn open(description: &Description) -> Outcome<Self> {
        let format = Arc::new(Format::new("main = {}")?);
        let mut texts = Self { files: Vec::new(), format, error: None };
        texts.compile(description);
        match texts.error.take_if(|error| error.offset().is_none()) {
            Some(error) => Err(error.into()),
            None => Ok(texts),
        }
    }

    /// Adds a file, if it is new and is a bundled format or on disk.
    fn learn(&mut self, name: &str) {
        if self.files.iter().all(|file| file.name != name) {
            let stamp = bundled(name).is_none().then(|| Stamp::of(name)).flatten();
            let text = bundled(name).map(String::from).or_else(|| stamp.and_then(|_| read(name)));
            self.files.extend(text.map(|text| Text {
                name: name.into(),
                text,
                draft: None,
                stamp,
            }));
        }
    }

    fn compile(&mut self, description: &Description) {
        let mut compiled = description.compiler().load(&description.format);
        match &compiled {
            Ok(format) => outline::files(&format.program()).for_each(|(name, _)| self.learn(name)),
            Err(error) => {
                [&description.format, error.file()].iter().for_each(|name| self.learn(name))
            }
        }
        if self.files.iter().any(|file| file.draft.is_some()) {
            let given =
                self.files.iter().fold(description.compiler().sealed(), |compiler, file| {
                    compiler.file(&file.name, file.draft.as_ref().unwrap_or(&file.text))
                });
            compiled = given.load(&description.format);
            // A draft may import other bundled formats.
            let files = compiled.iter().flat_map(|format| outline::files(&format.program()));
            files
                .filter(|(name, _)| bundled(name).is_some())
                .for_each(|(name, _)| self.learn(name));
        }
        self.error = compiled.map(|format| self.format = Arc::new(format)).err();
    }

    /// Takes in the files that have changed on disk, in place of their drafts. Says whether any has.
    pub fn follow_disk(&mut self, description: &Description) -> bool {
        let mut has_changed = false;
        for file in self.files.iter_mut().filter(|file| file.stamp.is_some()) {
            // An editor may remove a file for a moment as it saves.
            let stamp = Stamp::of(&file.name).filter(|&stamp| Some(stamp) != file.stamp);
            if let Some(text) = stamp.and_then(|_| read(&file.name)) {
                (file.text, file.draft, file.stamp, has_changed) = (text, None, stamp, true);
            }
        }
        if has_changed {
            self.compile(description);
        }
        has_changed
    }

    fn file(&mut self, name: &str) -> Outcome<&mut Text> {
        let file = self.files.iter_mut().find(|file| file.name == name);
        file.ok_or_else(|| Failure::Call("that is no file of the description".into()))
    }

    pub fn draft(&mut self, description: &Description, name: &str, text: String) -> Outcome {
        let file = self.file(name)?;
        file.draft = Some(text).filter(|text| *text != file.text);
        self.compile(description);
        Ok(())
    }

    /// Writes a draft over its file. It must have compiled, since the file is trusted with imports.
    pub fn save(&mut self, name: &str) -> Outcome {
        let is_sound = self.error.is_none() && self.format.files().any(|(own, _)| own == name);
        let file = self.file(name)?;
        let Some(draft) = file.draft.take_if(|_| is_sound && file.stamp.is_some()) else {
            let refusal = Failure::Call("only a description that compiles is saved".into());
            return file.draft.as_ref().map_or(Ok(()), |_| Err(refusal));
        };
        let path = Path::new(name);
        let written = replace(path, |out| output::write(out, path, draft.as_bytes()));
        match written {
            Ok(()) => (file.text, file.stamp) = (draft, Stamp::of(path)),
            Err(_) => file.draft = Some(draft),
        }
        written
    }

    pub fn files(&self) -> Vec<Json> {
        let file = |Text { name, text, draft, stamp }: &Text| {
            let text = draft.as_ref().unwrap_or(text);
            json!({ "name": name, "text": text, "draft": draft.is_some(), "onDisk": stamp.is_some() })
        };
        self.files.iter().map(file).collect()
    }

    pub fn error(&self) -> Option<Json> {
        let error = self.error.as_ref()?;
        let (line, column) = error.line_column().unwrap_or((1, 1));
        let report = error.to_string();
        let help = report.lines().find_map(|line| line.trim_start().strip_prefix("= help: "));
        let (message, file) = (error.message(), error.file());
        Some(
            json!({ "message": message, "help": help, "file": file, "line": line, "column": column }),
        )
    }
}
