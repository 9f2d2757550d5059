//! `bx show`

mod label;
mod table;

use crate::failure::Outcome;
use crate::reading::Reading;
use bx_core::{Part, PartKind};
use std::path::PathBuf;
use table::{Row, Table};

/// Show a file's bytes beside the fields that they make up
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx show png image.png
  bx show wav damaged.wav | tail

A damaged file is shown up to its fault. Offsets are hexadecimal; those after a + are within a frame.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read
    file: Option<PathBuf>,
    /// Show every byte of long fields
    #[arg(short, long)]
    all: bool,
}

pub fn run(args: &Args) -> Outcome {
    let format = args.description.compile()?;
    let input = args.description.read(&format, args.file.as_deref())?;
    let (program, mut workspace) = (format.program(), args.description.workspace());
    // The fault is marked as the rows go by, so it has to be known before them.
    let error = program.parse(&input.bytes, &mut workspace).err();
    if error.is_none() {
        args.description.warn_of(&format, &input.name, &input.bytes, &workspace)?;
    }
    let fault = error.as_ref().map(|error| (error.offset().unwrap_or(0), error.message()));
    let mut table = Table::new(input.bytes.len(), args.all, fault);
    let (mut read, mut punctuation) = (0, Punctuation::default());
    let _ = program.parts(&input.bytes, &mut workspace, |part| {
        if part.frame_offset.is_none() {
            read = part.offset + part.bytes.len();
        }
        if table.is_open() && !punctuation.take(part, &mut table) {
            table.add(Row::of(part, label::of(part, table.width)), may_be_at_fault(part));
        }
    });
    punctuation.flush(&mut table);
    if let Some((offset, _)) = fault {
        let split = offset.clamp(read, input.bytes.len().max(read));
        for range in [read..split, split..input.bytes.len()] {
            if let Some(bytes) = input.bytes.get(range.clone()).filter(|bytes| !bytes.is_empty()) {
                table.add(Row::new(range.start, bytes, label::unread(bytes)), true);
            }
        }
    }
    let written = table.finish();
    error.map_or(written, |error| Err(input.fault(&error)))
}

/// A fault in a frame or container is that of a part within it. Bit fields share their bytes.
fn may_be_at_fault(part: &Part<'_>) -> bool {
    !matches!(part.kind, PartKind::Frame | PartKind::Container)
        && (part.bits.is_none() || part.expected.is_some())
}

/// In text, the literals and layout that follow each other under one path. They share a row.
#[derive(Default)]
struct Punctuation {
    path: String,
    offset: usize,
    bytes: Vec<u8>,
    text: String,
    is_literal: bool,
}

impl Punctuation {
    /// Whether `part` is punctuation. The row so far goes to the table unless `part` continues it.
    fn take(&mut self, part: &Part<'_>, table: &mut Table<'_>) -> bool {
        let is_plain = matches!(part.kind, PartKind::Literal | PartKind::Layout);
        let text = part
            .value
            .filter(|_| is_plain && part.frame_offset.is_none())
            .and_then(|value| value.as_text());
        if text.is_none() || part.path != self.path {
            self.flush(table);
        }
        let Some(text) = text else { return false };
        if self.bytes.is_empty() {
            *self = Self { path: part.path.into(), offset: part.offset, ..Self::default() };
        }
        self.bytes.extend(part.bytes);
        self.text.push_str(text);
        self.is_literal |= part.kind == PartKind::Literal;
        true
    }

    fn flush(&mut self, table: &mut Table<'_>) {
        if !self.bytes.is_empty() {
            let kind = if self.is_literal { PartKind::Literal } else { PartKind::Layout };
            let label = label::of_text(kind, &self.path, &self.text, table.width);
            table.add(Row::new(self.offset, &self.bytes, label), true);
            self.bytes.clear();
        }
    }
}
