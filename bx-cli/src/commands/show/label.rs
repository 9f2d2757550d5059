//! What a row says of its bytes, in words that are safe on a terminal.

use crate::failure::escape;
use anstyle::{AnsiColor, Style};
use bx_core::{Part, PartKind, Value, View};
use std::fmt::Write;

pub const DIM: Style = Style::new().dimmed();
pub const FAULT: Style = AnsiColor::Red.on_default().bold();
pub const POINTER: Style = AnsiColor::Cyan.on_default().bold();

#[derive(Default)]
pub struct Label {
    pub path: String,
    pub value: String,
    /// What kind of part it is, unless it is a plain field.
    pub note: String,
    pub style: Style,
}

fn note_and_style(kind: PartKind) -> (&'static str, Style) {
    let (note, colour) = match kind {
        PartKind::Field => ("", Some(AnsiColor::Green)),
        PartKind::Key => ("key", Some(AnsiColor::Cyan)),
        PartKind::Prefix => ("length", Some(AnsiColor::Yellow)),
        PartKind::Derived => ("derived", Some(AnsiColor::Yellow)),
        PartKind::Checksum { .. } => ("checksum", Some(AnsiColor::Magenta)),
        PartKind::Literal => ("literal", Some(AnsiColor::Blue)),
        PartKind::Container => ("bits", None),
        PartKind::Frame => ("frame", None),
        _ => ("layout", None),
    };
    (note, colour.map_or(DIM, AnsiColor::on_default))
}

/// A value of a part of this kind, cut off a little after `width` characters.
pub fn spell(kind: PartKind, value: &Value<'_>, width: usize) -> String {
    match (kind, value.as_int::<u64>()) {
        (PartKind::Checksum { .. }, Some(sum)) => format!("{sum:#x}"),
        _ => {
            let mut text = String::new();
            preview(value, width, &mut text);
            text
        }
    }
}

/// The label of a part, whose value is cut off likewise.
pub fn of(part: &Part<'_>, width: usize) -> Label {
    let (note, style) = note_and_style(part.kind);
    let spell = |value| spell(part.kind, value, width);
    let is_legible = part.kind == PartKind::Literal && part.bytes.iter().all(u8::is_ascii_graphic);
    let value = match &part.value {
        Some(value) => spell(value),
        None if is_legible => format!("{:?}", String::from_utf8_lossy(part.bytes)),
        None => String::new(),
    };
    let (note, style) = match &part.expected {
        Some(right) => (format!("{note}, should be {}", spell(right)), FAULT),
        None => (note.into(), style),
    };
    Label { path: escape(part.path), value, note, style }
}

pub fn of_text(kind: PartKind, path: &str, text: &str, width: usize) -> Label {
    let (note, style) = note_and_style(kind);
    let value = format!("{:?}", text.chars().take(width).collect::<String>());
    Label { path: escape(path), value, note: note.into(), style }
}

/// The label of bytes that are no part.
pub fn of_bytes(path: &str, bytes: &[u8], note: &str) -> Label {
    Label { path: escape(path), value: count_bytes(bytes), note: note.into(), style: DIM }
}

/// The label of a target, whose offset is the field at `pointer`.
pub fn of_target(target: &Part<'_>, pointer: Option<&str>) -> Label {
    // Its neighbour needs no more than its last step.
    let parent = &target.path[..target.path.rfind('.').unwrap_or(0)];
    let short = |path| str::strip_prefix(path, parent).filter(|rest| rest.starts_with('.'));
    let note = match pointer.filter(|&path| !path.is_empty() && path != target.path) {
        Some(path) => format!("target of {}", escape(short(path).unwrap_or(path))),
        None => "target".into(),
    };
    Label { style: POINTER, ..of_bytes(target.path, target.bytes, &note) }
}

impl Label {
    pub fn cut_short(self, is_cut: bool) -> Self {
        if is_cut { Self { note: "cut short".into(), style: FAULT, ..self } } else { self }
    }
}

pub fn count_bytes(bytes: &[u8]) -> String {
    format!("{} byte{}", bytes.len(), if bytes.len() == 1 { "" } else { "s" })
}

/// A bit field in binary, with dots for the other bits of the container's bytes that it touches.
pub fn pattern(word: u64, mask: u64, bytes: usize) -> String {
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

/// Appends the start of a value. The work is bounded by `width`, however large the value is.
fn preview(value: &Value<'_>, width: usize, out: &mut String) {
    let front = |text: &str| text.chars().take(width).collect::<String>();
    let _ = match value.view() {
        View::Null => write!(out, "null"),
        View::Bool(truth) => write!(out, "{truth}"),
        View::Int(int) => write!(out, "{int}"),
        View::BigInt(digits) => write!(out, "{}", front(digits)),
        View::Float(float) => write!(out, "{float:?}"),
        View::Text(text) => write!(out, "{:?}", front(text)),
        View::Bytes(bytes) => write!(out, "{}", count_bytes(bytes)),
        View::List(items) => return children("[]", items.map(|item| (None, item)), width, out),
        View::Tag(tag, inner) => return children("()", [(Some(tag), inner)], width, out),
        _ => {
            let entries = value.entries().map(|(key, value)| (Some(key), value));
            return children("{}", entries, width, out);
        }
    };
}

fn children<'a>(
    brackets: &str,
    children: impl IntoIterator<Item = (Option<Value<'a>>, Value<'a>)>,
    width: usize,
    out: &mut String,
) {
    out.push_str(&brackets[..1]);
    for (index, (key, value)) in children.into_iter().enumerate() {
        if out.len() > width {
            return out.push('…');
        }
        out.push_str(if index == 0 { "" } else { ", " });
        if let Some(key) = key {
            match key.as_text() {
                Some(name) => out.push_str(&escape(name)),
                None => preview(&key, width, out),
            }
            out.push_str(": ");
        }
        preview(&value, width, out);
    }
    out.push_str(&brackets[1..]);
}
