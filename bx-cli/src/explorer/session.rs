//! What `bx explore` holds: a description, bytes, and the edits that can be undone.

use super::texts::{Stamp, Texts};
use crate::failure::{Failure, Outcome, escape};
use crate::input::name_of;
use crate::reading::Reading;
use bx_core::choice::Random;
use bx_core::{Buffer, Edit, Error, GenerateOptions, Workspace, json};
use serde_json::{Value as Json, json};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::Receiver;

/// Where the bytes came from.
pub enum Origin {
    File(PathBuf),
    /// The page, a pipe or the generator, under this name.
    Named(String),
}

/// `bytes` in place of a `range`.
struct Splice {
    range: Range<usize>,
    bytes: Vec<u8>,
}

impl Splice {
    /// The least that makes `old` of `new`.
    fn back_to(old: &[u8], new: &[u8]) -> Self {
        let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
        let ends = old[start..].iter().rev().zip(new[start..].iter().rev());
        let after = ends.take_while(|(a, b)| a == b).count();
        Self { range: start..new.len() - after, bytes: old[start..old.len() - after].to_vec() }
    }

    fn apply(&self, old: &[u8]) -> Option<Vec<u8>> {
        let (before, after) = (old.get(..self.range.start)?, old.get(self.range.end..)?);
        (self.range.start <= self.range.end).then(|| [before, &self.bytes, after].concat())
    }
}

pub struct Session {
    pub reading: Reading,
    pub prefix: bool,
    pub texts: Texts,
    pub bytes: Arc<Vec<u8>>,
    origin: Origin,
    stamp: Option<Stamp>,
    /// Standard input, if it has yet to end.
    pub piped: Option<Receiver<Vec<u8>>>,
    undo: Vec<Splice>,
    redo: Vec<Splice>,
    /// It grows with each change.
    pub version: u64,
    /// What the last change did to the bytes, if it was an edit.
    change: Json,
}

fn refusal(error: &Error) -> Failure {
    Failure::Data(escape(&error.to_string()))
}

impl Session {
    pub fn new(reading: Reading, prefix: bool) -> Outcome<Self> {
        Ok(Self {
            texts: Texts::open(&reading.description)?,
            reading,
            prefix,
            bytes: Arc::default(),
            origin: Origin::Named("empty".into()),
            stamp: None,
            piped: None,
            undo: Vec::new(),
            redo: Vec::new(),
            version: 0,
            change: Json::Null,
        })
    }

    pub fn name(&self) -> String {
        match &self.origin {
            Origin::File(path) => name_of(Some(path)),
            Origin::Named(name) => name.clone(),
        }
    }

    /// Notes a change that is no edit of the bytes.
    pub fn touch(&mut self) {
        (self.version, self.change) = (self.version + 1, Json::Null);
    }

    /// Starts anew with other bytes.
    pub fn open(&mut self, origin: Origin, bytes: Vec<u8>) {
        self.stamp = if let Origin::File(path) = &origin { Stamp::of(path) } else { None };
        (self.origin, self.bytes) = (origin, Arc::new(bytes));
        self.undo.clear();
        self.redo.clear();
        self.touch();
    }

    /// Takes in what has changed outside the page. The file is read again only if it has no edits.
    pub fn follow_disk(&mut self) {
        if self.texts.follow_disk(&self.reading.description) {
            self.touch();
        }
        if let Some(bytes) = self.piped.as_ref().and_then(|pipe| pipe.try_recv().ok()) {
            self.open(Origin::Named(name_of(None)), bytes);
        }
        if let Origin::File(path) = &self.origin
            && self.undo.is_empty()
            && Stamp::of(path).is_some_and(|stamp| Some(stamp) != self.stamp)
            && let Ok(bytes) = std::fs::read(path)
        {
            self.open(Origin::File(path.clone()), bytes);
        }
    }

    pub fn generate(&mut self, seed: u64) -> Outcome {
        let (mut workspace, mut bytes) = (self.reading.description.workspace(), Buffer::growing());
        workspace.options.strict = true;
        let (program, options) = (self.texts.format.program(), GenerateOptions::default());
        let made = program.generate(&mut Random::seeded(seed), options, &mut workspace, &mut bytes);
        made.map_err(|error| refusal(&error))?;
        self.open(Origin::Named(format!("sample-{seed}")), bytes.into_vec());
        Ok(())
    }

    /// Makes `bytes` the present ones, and gives the way back.
    fn replace(&mut self, bytes: Vec<u8>) -> Splice {
        let back = Splice::back_to(&self.bytes, &bytes);
        let Range { start, end } = back.range;
        self.change = json!({ "start": start, "end": end, "oldEnd": start + back.bytes.len() });
        (self.bytes, self.version) = (Arc::new(bytes), self.version + 1);
        back
    }

    fn edited(&mut self, bytes: Vec<u8>) {
        if bytes != *self.bytes {
            let back = self.replace(bytes);
            self.undo.push(back);
            self.redo.clear();
        }
    }

    /// Sets the value at `path` to some JSON, or with none deletes it. Gives a warning, if any.
    pub fn set(&mut self, path: &str, value: Option<&str>) -> Outcome<Option<String>> {
        let (mut given, mut out) = (Workspace::growing(), Buffer::growing());
        let value = value.map(|text| json::read(text, &mut given)).transpose();
        let value =
            value.map_err(|error| Failure::Data(format!("not JSON: {}", error.message())))?;
        let edit = value.map_or(Edit::Delete(path), |value| Edit::Set(path, value));
        let (program, mut workspace) =
            (self.texts.format.program(), self.reading.strict_workspace());
        let mut used = self.bytes.len();
        if self.prefix {
            let parsed = program.parse_prefix(&self.bytes, &mut workspace);
            used -= parsed.map_err(|error| refusal(&error))?.1.len();
        }
        let (own, rest) = self.bytes.split_at(used);
        program.set(own, &[edit], &mut workspace, &mut out).map_err(|error| refusal(&error))?;
        self.edited([&out[..], rest].concat());
        Ok(workspace.rounding().map(|warning| escape(&warning.to_string())))
    }

    /// Puts `bytes` in place of a `range`, whatever the description says.
    pub fn splice(&mut self, range: Range<usize>, bytes: Vec<u8>) -> Outcome {
        let spliced = Splice { range, bytes }.apply(&self.bytes);
        self.edited(spliced.ok_or_else(|| Failure::Call("the file has no such bytes".into()))?);
        Ok(())
    }

    pub fn undo(&mut self) {
        if let Some(bytes) = self.undo.pop().and_then(|splice| splice.apply(&self.bytes)) {
            let forth = self.replace(bytes);
            self.redo.push(forth);
        }
    }

    pub fn redo(&mut self) {
        if let Some(bytes) = self.redo.pop().and_then(|splice| splice.apply(&self.bytes)) {
            let back = self.replace(bytes);
            self.undo.push(back);
        }
    }

    /// All that the page shows besides the rows and bytes.
    pub fn state(&self) -> Json {
        json!({
            "version": self.version,
            "format": self.reading.description.format,
            "name": self.name(),
            "size": self.bytes.len(),
            "isText": self.texts.format.is_text(),
            "files": self.texts.files(),
            "mistake": self.texts.error(),
            "undo": self.undo.len(),
            "redo": self.redo.len(),
            "change": self.change,
        })
    }
}
