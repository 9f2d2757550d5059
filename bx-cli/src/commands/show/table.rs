//! Rows in columns. They are aligned a page at a time, so output starts at once and memory is bounded.

use super::label::{DIM, FAULT, Label};
use crate::failure::{Failure, Outcome, escape};
use anstream::{AutoStream, ColorChoice};
use anstyle::Style;
use bx_core::{Part, PartKind};
use std::fmt::Write as _;
use std::io::Write as _;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

const BYTES_PER_LINE: usize = 8;
const BYTES_WIDTH: usize = BYTES_PER_LINE * 3 - 1;
/// A field of more lines than this is folded to its first two and its last.
const UNFOLDED_LINES: usize = 4;
const PAGE_LINES: usize = 1024;
const WIDTH_IN_A_PIPE: usize = 120;

/// A part on its way into the table.
pub struct Row<'a> {
    offset: usize,
    frame_offset: Option<usize>,
    bytes: &'a [u8],
    bits: Option<(u64, u64)>,
    is_frame: bool,
    label: Label,
}

impl<'a> Row<'a> {
    pub fn of(part: &Part<'a>, label: Label) -> Self {
        let Part { offset, frame_offset, bytes, bits, .. } = *part;
        Self { offset, frame_offset, bytes, bits, is_frame: part.kind == PartKind::Frame, label }
    }

    pub fn new(offset: usize, bytes: &'a [u8], label: Label) -> Self {
        Self { offset, frame_offset: None, bytes, bits: None, is_frame: false, label }
    }
}

struct Line {
    offset: String,
    bytes: String,
    style: Style,
    label: Option<Label>,
}

pub struct Table<'a> {
    pub width: usize,
    digits: usize,
    all: bool,
    coloured: bool,
    /// The fault's offset and message, until it is marked.
    fault: Option<(usize, &'a str)>,
    lines: Vec<Line>,
    written: Outcome,
}

impl<'a> Table<'a> {
    pub fn new(file_size: usize, all: bool, fault: Option<(usize, &'a str)>) -> Self {
        let stdout = std::io::stdout();
        let terminal = terminal_size::terminal_size_of(&stdout);
        Self {
            width: terminal.map_or(WIDTH_IN_A_PIPE, |(width, _)| width.0.max(60).into()),
            digits: format!("{file_size:x}").len().max(4),
            all,
            coloured: AutoStream::choice(&stdout) != ColorChoice::Never,
            fault,
            lines: Vec::new(),
            written: Ok(()),
        }
    }

    /// Whether the output still has a reader.
    pub fn is_open(&self) -> bool {
        self.written.is_ok()
    }

    pub fn add(&mut self, row: Row<'_>, may_be_at_fault: bool) {
        // A fault that no part holds is marked before the part that follows it.
        let fault =
            self.fault.filter(|&(at, _)| may_be_at_fault && at < row.offset + row.bytes.len());
        if fault.is_some_and(|(at, _)| at < row.offset) {
            self.mark(0);
        }
        let fault = fault.and_then(|(at, _)| at.checked_sub(row.offset));
        let (style, mut label) =
            (if fault.is_some() { FAULT } else { row.label.style }, Some(row.label));
        if let Some((word, mask)) = row.bits {
            self.lines.push(Line {
                offset: String::new(),
                bytes: pattern(word, mask, row.bytes.len()),
                style,
                label,
            });
            return fault.map_or((), |_| self.mark(0));
        }
        let count = row.bytes.len().div_ceil(BYTES_PER_LINE).max(1);
        let (fault_line, mut index) = (fault.map(|at| at / BYTES_PER_LINE), 0);
        // A frame's bytes come again in its parts.
        let head = if row.is_frame { 1 } else { 2 };
        while index < count && self.is_open() {
            let next_shown = fault_line.filter(|&line| line >= index).unwrap_or(count - 1);
            let start = index * BYTES_PER_LINE;
            if !self.all && count > UNFOLDED_LINES && index >= head && next_shown > index + 1 {
                let bytes = format!("… {} more bytes", (next_shown - index) * BYTES_PER_LINE);
                self.lines.push(Line { offset: String::new(), bytes, style: DIM, label: None });
                index = next_shown;
                continue;
            }
            let offset = match row.frame_offset {
                Some(within) => format!("+{:02x}", within + start),
                None => format!("{:01$x}", row.offset + start, self.digits),
            };
            let bytes = hex(&row.bytes[start..row.bytes.len().min(start + BYTES_PER_LINE)]);
            self.lines.push(Line { offset, bytes, style, label: label.take() });
            if let Some(at) = fault.filter(|_| fault_line == Some(index)) {
                self.mark(at % BYTES_PER_LINE);
            }
            if self.lines.len() >= PAGE_LINES {
                self.flush();
            }
            index += 1;
        }
    }

    /// Points at a column of the last line's bytes.
    fn mark(&mut self, column: usize) {
        if let Some((_, message)) = self.fault.take() {
            let bytes = format!("{:1$}^^ {2}", "", column * 3, escape(message));
            self.lines.push(Line { offset: String::new(), bytes, style: FAULT, label: None });
        }
    }

    pub fn finish(mut self) -> Outcome {
        self.mark(0);
        self.flush();
        self.written
    }

    fn flush(&mut self) {
        let room = self.width.saturating_sub(self.digits + BYTES_WIDTH + 6);
        let paths = self.lines.iter().filter_map(|line| Some(line.label.as_ref()?.path.width()));
        let path_width = paths.max().unwrap_or(0).min(room * 3 / 5);
        let paint = |style: Style| if self.coloured { style } else { Style::new() };
        let (mut text, dim, digits) = (String::new(), paint(DIM), self.digits);
        for Line { offset, bytes, style, label } in &self.lines {
            let style = paint(*style);
            let _ = write!(text, "{dim}{offset:>digits$}{dim:#}  {style}{bytes}{style:#}");
            if let Some(Label { path, value, note, style: own }) = label {
                let overhang = bytes.len().saturating_sub(BYTES_WIDTH);
                let path = tail(path, path_width);
                let (before, after) = (
                    BYTES_WIDTH.saturating_sub(bytes.len()),
                    path_width.saturating_sub(path.width() + overhang),
                );
                let (left, noted) = (room - path_width, note.len() + 3);
                // In a narrow terminal the value matters more than a note that the colour repeats.
                let has_note =
                    !note.is_empty() && (*own == FAULT || value.width().min(16) + noted <= left);
                let value =
                    front(value, left.saturating_sub(if has_note { noted } else { 0 }).max(12));
                let _ =
                    write!(text, "{:before$}  {path}{:after$}  {style}{value}{style:#}", "", "");
                if has_note {
                    let _ = write!(
                        text,
                        "{}{dim}({note}){dim:#}",
                        if value.is_empty() { "" } else { " " }
                    );
                }
            }
            text.push('\n');
        }
        self.lines.clear();
        if self.is_open() {
            // The styles are chosen already; only an old Windows console still needs them translated.
            let choice = if self.coloured { ColorChoice::Always } else { ColorChoice::AlwaysAnsi };
            let mut stdout = AutoStream::new(std::io::stdout().lock(), choice);
            let written = stdout.write_all(text.as_bytes()).and_then(|()| stdout.flush());
            self.written = written.map_err(|error| Failure::io("standard output", &error));
        }
    }
}

fn hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(BYTES_WIDTH);
    for (index, byte) in bytes.iter().enumerate() {
        let _ = write!(text, "{}{byte:02x}", if index == 0 { "" } else { " " });
    }
    text
}

/// A bit field in binary, with dots for the other bits of the container's bytes that it touches.
fn pattern(word: u64, mask: u64, bytes: usize) -> String {
    let byte = |index: usize| {
        let digit = |bit: usize| match (mask >> bit & 1, word >> bit & 1) {
            (0, _) => '.',
            (_, 0) => '0',
            _ => '1',
        };
        match mask >> (index * 8) & 0xff {
            0 if bytes > 2 => "..".into(),
            _ => (index * 8..index * 8 + 8).rev().map(digit).collect::<String>(),
        }
    };
    (0..bytes.min(8)).rev().map(byte).collect::<Vec<_>>().join(" ")
}

/// As many of `characters` as leave a column of `width` for an ellipsis.
fn fitting(characters: impl Iterator<Item = char>, width: usize) -> usize {
    let mut used = 1;
    let fits = |character: &char| {
        used += character.width().unwrap_or(0);
        used <= width
    };
    characters.take_while(fits).map(char::len_utf8).sum()
}

fn front(text: &str, width: usize) -> String {
    if text.width() <= width {
        text.into()
    } else {
        format!("{}…", &text[..fitting(text.chars(), width)])
    }
}

fn tail(text: &str, width: usize) -> String {
    if text.width() <= width {
        return text.into();
    }
    format!("…{}", &text[text.len() - fitting(text.chars().rev(), width)..])
}
