//! Rows in columns. They are aligned a page at a time, so output starts at once and memory is bounded.

use super::label::{DIM, FAULT, Label, POINTER, pattern};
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
const WIDTH_FOR_TEXT: usize = 100;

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

#[derive(Default)]
struct Line {
    offset: String,
    bytes: String,
    /// The same bytes as characters.
    text: String,
    style: Style,
    label: Option<Label>,
}

/// How a table looks.
#[derive(Clone, Copy, Default)]
pub struct Look {
    /// Long fields are not folded.
    pub all: bool,
    /// It has a column of characters.
    pub text: bool,
}

pub struct Table {
    pub width: usize,
    digits: usize,
    look: Look,
    coloured: bool,
    lines: Vec<Line>,
    /// Where the last row ends, and how many there are.
    end: usize,
    pub rows: usize,
    /// The output so far, unless it goes to standard output.
    kept: Option<String>,
    written: Outcome,
}

impl Table {
    /// A table that is kept as text.
    pub fn kept(file_size: usize, look: Look) -> Self {
        Self {
            width: WIDTH_IN_A_PIPE,
            digits: format!("{file_size:x}").len().max(4),
            look,
            coloured: false,
            lines: Vec::new(),
            end: 0,
            rows: 0,
            kept: Some(String::new()),
            written: Ok(()),
        }
    }

    /// A table that goes to standard output. A wide terminal has the column of characters unasked.
    pub fn new(file_size: usize, mut look: Look) -> Self {
        let stdout = std::io::stdout();
        let columns =
            terminal_size::terminal_size_of(&stdout).map(|(width, _)| usize::from(width.0));
        look.text |= columns.is_some_and(|columns| columns >= WIDTH_FOR_TEXT);
        Self {
            width: columns.map_or(WIDTH_IN_A_PIPE, |columns| columns.max(60)),
            coloured: AutoStream::choice(&stdout) != ColorChoice::Never,
            kept: None,
            ..Self::kept(file_size, look)
        }
    }

    /// Whether the output still has a reader.
    pub fn is_open(&self) -> bool {
        self.written.is_ok()
    }

    fn push(&mut self, line: Line) {
        self.lines.push(line);
        if self.lines.len() >= PAGE_LINES {
            self.flush();
        }
    }

    fn offset_of(&self, row: &Row<'_>, start: usize) -> String {
        match row.frame_offset {
            Some(within) => format!("+{:02x}", within + start),
            None => format!("{:01$x}", row.offset + start, self.digits),
        }
    }

    /// Adds a row, with the offset in its bytes and the message of a `fault` that it holds.
    pub fn add(&mut self, mut row: Row<'_>, fault: Option<(usize, String)>) {
        let style = if fault.is_some() { FAULT } else { row.label.style };
        let mut label = Some(std::mem::take(&mut row.label));
        self.rows += 1;
        if row.frame_offset.is_none() {
            self.end = row.offset + row.bytes.len();
        }
        if let Some((word, mask)) = row.bits {
            let bytes = pattern(word, mask, row.bytes.len());
            self.push(Line { bytes, style, label, ..Line::default() });
            return fault.map_or((), |(_, message)| self.mark(String::new(), 0, &message));
        }
        let count = row.bytes.len().div_ceil(BYTES_PER_LINE).max(1);
        let (fault_line, mut index) = (fault.as_ref().map(|(at, _)| at / BYTES_PER_LINE), 0);
        // A frame's bytes come again in its parts.
        let head = if row.is_frame { 1 } else { 2 };
        while index < count && self.is_open() {
            let next_shown = fault_line.filter(|&line| line >= index).unwrap_or(count - 1);
            let start = index * BYTES_PER_LINE;
            if !self.look.all && count > UNFOLDED_LINES && index >= head && next_shown > index + 1 {
                let bytes = format!("… {} more bytes", (next_shown - index) * BYTES_PER_LINE);
                self.push(Line { bytes, style: DIM, ..Line::default() });
                index = next_shown;
                continue;
            }
            let own = &row.bytes[start..row.bytes.len().min(start + BYTES_PER_LINE)];
            let text = if self.look.text { characters(own) } else { String::new() };
            let offset = self.offset_of(&row, start);
            self.push(Line { offset, bytes: hex(own), text, style, label: label.take() });
            if let Some((at, message)) = fault.as_ref().filter(|_| fault_line == Some(index)) {
                self.mark(String::new(), at % BYTES_PER_LINE, message);
            }
            index += 1;
        }
    }

    /// Adds the line that says where the rows after it lie.
    pub fn add_target(&mut self, row: Row<'_>) {
        let bytes = format!("→ {}", self.offset_of(&row, 0));
        self.rows += 1;
        self.push(Line {
            bytes,
            style: row.label.style,
            label: Some(row.label),
            ..Line::default()
        });
    }

    /// Points at a column of the last line's bytes.
    fn mark(&mut self, offset: String, column: usize, message: &str) {
        let bytes = format!("{:1$}^^ {2}", "", column * 3, escape(message));
        self.push(Line { offset, bytes, style: FAULT, ..Line::default() });
    }

    /// Marks a fault that no row holds, with its `offset` unless that is where the last row ends.
    pub fn mark_apart(&mut self, offset: Option<usize>, message: &str) {
        let offset = offset.filter(|&offset| offset != self.end);
        let offset = offset.map(|offset| format!("{offset:00$x}", self.digits));
        self.mark(offset.unwrap_or_default(), 0, message);
    }

    /// Writes what is left, and gives the text if it is kept.
    pub fn finish(mut self) -> Outcome<String> {
        self.flush();
        self.written.map(|()| self.kept.unwrap_or_default())
    }

    fn flush(&mut self) {
        let wide = BYTES_WIDTH + if self.look.text { BYTES_PER_LINE + 2 } else { 0 };
        let room = self.width.saturating_sub(self.digits + wide + 6);
        let paths = self.lines.iter().filter_map(|line| Some(line.label.as_ref()?.path.width()));
        let path_width = paths.max().unwrap_or(0).min(room * 3 / 5);
        let paint = |style: Style| if self.coloured { style } else { Style::new() };
        let (mut out, dim, digits) = (String::new(), paint(DIM), self.digits);
        for Line { offset, bytes, text, style, label } in &self.lines {
            let (style, mut used) = (paint(*style), bytes.width());
            let _ = write!(out, "{dim}{offset:>digits$}{dim:#}  {style}{bytes}{style:#}");
            if !text.is_empty() {
                let _ = write!(out, "{:1$}  {style}{text}{style:#}", "", BYTES_WIDTH - used);
                used = BYTES_WIDTH + 2 + text.len();
            }
            if let Some(label) = label {
                let path = tail(&label.path, path_width);
                let before = wide.saturating_sub(used);
                let after = path_width.saturating_sub(path.width() + used.saturating_sub(wide));
                let _ = write!(out, "{:before$}  {path}{:after$}  ", "", "");
                write_value(label, room - path_width, [style, dim], &mut out);
            }
            out.push('\n');
        }
        self.lines.clear();
        if let Some(kept) = &mut self.kept {
            kept.push_str(&out);
        } else if self.is_open() {
            // The styles are chosen already; only an old Windows console still needs them translated.
            let choice = if self.coloured { ColorChoice::Always } else { ColorChoice::AlwaysAnsi };
            let mut stdout = AutoStream::new(std::io::stdout().lock(), choice);
            let written = stdout.write_all(out.as_bytes()).and_then(|()| stdout.flush());
            self.written = written.map_err(|error| Failure::io("standard output", &error));
        }
    }
}

/// Writes a label's value and note in about `width` columns.
fn write_value(label: &Label, width: usize, [style, dim]: [Style; 2], out: &mut String) {
    let (Label { value, note, .. }, noted) = (label, label.note.len() + 3);
    // In a narrow terminal the value matters more than a note that the colour repeats.
    let is_needed = [FAULT, POINTER].contains(&label.style);
    let has_note = !note.is_empty() && (is_needed || value.width().min(16) + noted <= width);
    let value = front(value, width.saturating_sub(if has_note { noted } else { 0 }).max(12));
    let _ = write!(out, "{style}{value}{style:#}");
    if has_note {
        let _ = write!(out, "{}{dim}({note}){dim:#}", if value.is_empty() { "" } else { " " });
    }
}

fn characters(bytes: &[u8]) -> String {
    let shown = |&byte: &u8| if matches!(byte, b' '..=b'~') { char::from(byte) } else { '.' };
    bytes.iter().map(shown).collect()
}

fn hex(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(BYTES_WIDTH);
    for (index, byte) in bytes.iter().enumerate() {
        let _ = write!(text, "{}{byte:02x}", if index == 0 { "" } else { " " });
    }
    text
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
