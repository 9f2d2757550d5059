//! One reading of a file, as the page gets it. `page/backend.js` declares the types of this JSON.

use crate::commands::show::label;
use crate::failure::escape;
use bx_core::outline::{Extent, Outline, Plan, Reader, Row, RowKind, Rows, Section};
use bx_core::{Error, ErrorKind, Format, Options, PartKind, Workspace, json};
use serde_json::{Map, Value as Json, json};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// How long a trace gets before lists are folded. It gives some ten thousand rows.
pub const BUDGET: usize = 30_000;
/// The characters of a value that a row shows, and the bytes that can be edited as one.
const PREVIEW: usize = 120;
const LONGEST_VALUE: usize = 1 << 20;
/// How many bytes at each end of a part go into its hash.
const HASHED: usize = 1 << 16;
const MOST_WARNINGS: usize = 200;

/// What a view is of.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub format: &'a Format,
    pub bytes: &'a [u8],
}

pub struct View {
    outline: Outline<'static>,
    /// The first rows, under no number, and those of each fold that was opened.
    chunks: HashMap<Option<usize>, Rows>,
    warnings: Vec<Error>,
}

impl View {
    /// Reads as far as `options.interrupt` allows, and past wrong checksums.
    pub fn read(
        Subject { format, bytes }: Subject<'_>,
        options: Options,
        prefix: bool,
        budget: usize,
    ) -> Self {
        let (program, plan) =
            (format.program(), Plan { budget, prefix, goes_on: true, hidden: true });
        let mut outline = Outline::new(Workspace::growing().with_options(options), plan);
        let mut first = outline.read(&program, bytes);
        let mut warnings = Vec::new();
        if let Some(wrong) = first.error.take_if(|error| error.kind() == ErrorKind::Checksum) {
            outline.workspace.options.ignore_checksums = true;
            let again = outline.read(&program, bytes);
            // The checksum stays the file's fault. One further on is told beside it.
            let fault = first.fault.filter(|fault| fault.section.is_none());
            warnings.extend(again.error);
            first = Rows { rows: again.rows, error: Some(wrong), fault };
        }
        if outline.workspace.warned() {
            let mut workspace = Workspace::growing().with_options(outline.workspace.options);
            warnings.extend(program.warnings(bytes, &mut workspace).unwrap_or_default());
        }
        outline.workspace.options.interrupt = None;
        Self { outline, chunks: [(None, first)].into(), warnings }
    }

    pub fn error(&self) -> Option<&Error> {
        self.chunks.get(&None)?.error.as_ref()
    }

    /// The rows of a fold, or with none the first.
    pub fn rows(&mut self, subject: Subject<'_>, fold: Option<usize>) -> &[Row] {
        let (outline, program) = (&mut self.outline, subject.format.program());
        let unfold =
            || fold.map_or_else(Rows::default, |it| outline.unfold(&program, subject.bytes, it));
        &self.chunks.entry(fold).or_insert_with(unfold).rows
    }

    pub fn reader<'a>(&'a self, subject: Subject<'a>) -> Reader<'a> {
        self.outline.reader(&subject.format.program(), subject.bytes)
    }

    /// Those rows as JSON, with what is wrong in them.
    pub fn chunk(&mut self, subject: Subject<'_>, fold: Option<usize>) -> Json {
        self.rows(subject, fold);
        let (reader, Rows { rows, error, fault }) = (self.reader(subject), &self.chunks[&fold]);
        let mut files = Vec::new();
        let listed: Vec<_> = rows.iter().map(|row| row_json(&reader, row, &mut files)).collect();
        let warnings = if fold.is_none() { &self.warnings[..] } else { &[] };
        let mut chunk = json!({
            "files": files,
            "error": error.as_ref().map(problem),
            "fault": fault.map(|at| json!({ "section": at.section.map(|it| it.id), "start": at.start })),
            "warnings": warnings.iter().take(MOST_WARNINGS).map(problem).collect::<Vec<_>>(),
            "moreWarnings": warnings.len().saturating_sub(MOST_WARNINGS),
        });
        chunk["rows"] = listed.into();
        chunk
    }

    /// The whole value of a row as JSON text, unless it is too long to edit.
    pub fn value(&self, subject: Subject<'_>, fold: Option<usize>, row: usize) -> Option<String> {
        let value = self.reader(subject).value(self.chunks.get(&fold)?.rows.get(row)?)?;
        let mut text = Vec::new();
        let limit = &mut |text: &mut Vec<u8>| (text.len() < LONGEST_VALUE).then_some(()).ok_or(());
        json::write(&value, json::Style::Compact, &mut text, limit).ok()?;
        String::from_utf8(text).ok()
    }
}

/// All the bytes of a section.
pub const fn whole(section: Section) -> Extent {
    Extent { section: Some(section), start: 0, end: section.len as usize }
}

fn problem(error: &Error) -> Json {
    let line = error.description_line();
    json!({
        "message": escape(error.message()),
        "path": error.path(),
        "offset": error.offset(),
        "file": line.as_ref().map(|line| line.file),
        "line": line.as_ref().map(|line| line.number),
    })
}

const fn kind_name(kind: &RowKind) -> &'static str {
    match kind {
        RowKind::Step(_) => "step",
        RowKind::Part(PartKind::Field) => "field",
        RowKind::Part(PartKind::Key) => "key",
        RowKind::Part(PartKind::Prefix) => "length",
        RowKind::Part(PartKind::Derived) => "derived",
        RowKind::Part(PartKind::Checksum { .. }) => "checksum",
        RowKind::Part(PartKind::Literal) => "literal",
        RowKind::Part(PartKind::Container) => "bits",
        RowKind::Part(PartKind::Frame) => "frame",
        RowKind::Part(_) => "layout",
        RowKind::Gap => "gap",
        RowKind::Unread => "unread",
        RowKind::Target(_) => "target",
        RowKind::Items(..) => "items",
        RowKind::Claim => "claim",
        RowKind::View(_) => "view",
        RowKind::Computed => "computed",
    }
}

/// A row, without the members that it has no use for. Its line names one of `files` by index.
fn row_json<'a>(reader: &Reader<'a>, row: &Row, files: &mut Vec<&'a str>) -> Json {
    let mut members = Map::new();
    let mut set = |name: &str, value: Json| {
        members.extend((!value.is_null()).then(|| (name.to_owned(), value)));
    };
    let kind = if let RowKind::Part(kind) = row.kind { kind } else { PartKind::Field };
    let part = reader.part(row, kind, "");
    set("kind", kind_name(&row.kind).into());
    set("parent", row.parent.into());
    set("section", row.extent.section.map(|it| it.id).into());
    set("start", row.extent.start.into());
    set("end", row.extent.end.into());
    set("cut", row.is_cut.then_some(true).into());
    set("content", row.content.map(|it| json!({ "id": it.id, "size": it.len })).into());
    set("bits", row.bits.map(|(word, mask)| label::pattern(word, mask, part.bytes.len())).into());
    set("expected", part.expected.map(|right| label::spell(kind, &right, PREVIEW)).into());
    set("value", Some(label::of(&part, PREVIEW).value).filter(|it| !it.is_empty()).into());
    set("count", part.value.and_then(|value| count(&value)).into());
    match &row.kind {
        RowKind::Step(step) => set("step", step.as_str().into()),
        RowKind::Part(_) if row.bits.is_none() => set("hash", hash(part.bytes).into()),
        RowKind::Target(pointer) => set("pointer", (*pointer).into()),
        RowKind::Items(fold, items) => {
            set("fold", (*fold).into());
            set("items", json!([items.start, items.end]));
        }
        RowKind::View(fold) => set("fold", (*fold).into()),
        _ => {}
    }
    if let Some(line) = reader.line(row) {
        let known = files.iter().position(|&name| name == line.file);
        set("file", known.unwrap_or(files.len()).into());
        set("line", line.number.into());
        files.extend(known.is_none().then_some(line.file));
    }
    members.into()
}

fn count(value: &bx_core::Value<'_>) -> Option<usize> {
    match value.view() {
        bx_core::View::List(items) => Some(items.len()),
        _ => None,
    }
}

/// A number by which the page sees that an edit has changed a part.
fn hash(bytes: &[u8]) -> u32 {
    let (mut hasher, ends) = (DefaultHasher::new(), bytes.len().min(HASHED));
    (bytes.len(), &bytes[..ends], &bytes[bytes.len() - ends..]).hash(&mut hasher);
    hasher.finish() as u32
}
