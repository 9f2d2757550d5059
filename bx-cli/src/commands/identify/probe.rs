//! Reading a file with a bound on the work, to learn whether and how a format takes it.

use bx_core::{Error, ErrorKind, Format, Limit, Value, View, Workspace};
use std::cell::Cell;
use std::collections::HashSet;

/// How much of a file a text format reads. A binary one may need its end, and is interrupted instead.
const TEXT_BYTES: usize = 32 << 10;
/// The engine asks whether to stop every few thousand items.
const MAX_POLLS: u32 = 128;
const MAX_DECODED: u64 = 8 << 20;
/// A fault this near the end of text that was cut off may be due to the cut.
const LAST_TOKEN: usize = 8;
/// How deep the kinds of a value's parts are looked at.
const LEVELS: usize = 3;

thread_local! {
    static POLLS: Cell<u32> = const { Cell::new(0) };
}

/// How a format has read some bytes.
#[derive(Default)]
pub struct Probe {
    pub warned: bool,
    /// Not all of the file was read.
    pub partial: bool,
    /// It failed, but only where the text was cut off.
    pub cut: bool,
    /// The value is rows of one length.
    regular: bool,
    /// The kinds of its parts, each with its depth. With no value there are none.
    kinds: HashSet<(usize, &'static str)>,
}

impl Probe {
    pub fn of_file(format: &Format, file: &[u8]) -> Result<Self, Error> {
        let Some(start) = file.get(..TEXT_BYTES).filter(|_| format.is_text()) else {
            return Self::of(format, file, false);
        };
        let last = start.iter().rposition(|&byte| byte == b'\n').filter(|&at| at > TEXT_BYTES / 2);
        let mut end = last.map_or(TEXT_BYTES, |at| at + 1);
        // The cut falls between the characters of UTF-8 and UTF-16.
        end += file[end..].iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
        end += usize::from(end % 2 == 1 && file.get(end) == Some(&0));
        let partial = end < file.len();
        Self::of(format, &file[..end], partial).map(|probe| Self { partial, ..probe })
    }

    /// Of bytes that may be `cut` off. What is sound up to the bound counts as read.
    pub fn of(format: &Format, bytes: &[u8], cut: bool) -> Result<Self, Error> {
        let mut workspace = Workspace::growing();
        workspace.options.max_decoded = MAX_DECODED;
        if !format.is_text() {
            workspace.options.interrupt = Some(|| POLLS.replace(POLLS.get() + 1) >= MAX_POLLS);
        }
        POLLS.set(0);
        let mut probe = Self::default();
        match format.program().parse(bytes, &mut workspace) {
            Ok(value) => {
                probe.regular = is_regular(&value);
                probe.note_kinds(&value, 0);
            }
            Err(error) if is_stopped(&error) => probe.partial = true,
            Err(error) if cut && is_at_end(&error, bytes) => return Ok(Self { cut, ..probe }),
            Err(error) => return Err(error),
        }
        Ok(Self { warned: workspace.warned(), ..probe })
    }

    fn note_kinds(&mut self, value: &Value<'_>, depth: usize) {
        let kind = match value.view() {
            View::Null => "null",
            View::List(_) | View::Record(_) | View::Dict(_) | View::Tag(..) => "container",
            _ => "scalar",
        };
        self.kinds.insert((depth, kind));
        if depth < LEVELS {
            value.items().for_each(|part| self.note_kinds(&part, depth + 1));
        }
    }

    /// Whether it has no flaw that `other` lacks: a warning, ragged rows, parts of other kinds.
    pub fn is_as_good_as(&self, other: &Self) -> bool {
        let is_as_tidy = self.regular >= other.regular && self.kinds.is_subset(&other.kinds);
        other.cut || self.warned <= other.warned && (is_as_tidy || other.kinds.is_empty())
    }
}

fn is_stopped(error: &Error) -> bool {
    error.kind() == ErrorKind::Limit(Limit::Decoded)
        || error.kind() == ErrorKind::Limit(Limit::Steps) && POLLS.get() > MAX_POLLS
}

fn is_at_end(error: &Error, bytes: &[u8]) -> bool {
    error.kind() == ErrorKind::Truncated
        || error.offset().is_some_and(|offset| offset + LAST_TOKEN >= bytes.len())
}

fn is_regular(value: &Value<'_>) -> bool {
    let length = |row: Value<'_>| if let View::List(items) = row.view() { items.len() } else { 0 };
    let first = value.items().next().map_or(0, length);
    first > 1 && length(*value) > 1 && value.items().all(|row| length(row) == first)
}
