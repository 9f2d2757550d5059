//! What testing a description's laws found.

use super::Arm;
use crate::laws::Law;
use alloc::{format, string::String, vec::Vec};
use core::fmt;

/// The most characters of a value, or bytes of a file, that a report displays.
const SHOWN: usize = 120;

/// What the cases showed. It displays as a table.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Report {
    /// One for each law.
    pub rows: Vec<Row>,
    /// How many alternatives and arms the description has.
    pub arms: usize,
    /// Those that no generated case took.
    pub unreached: Vec<Arm>,
    pub(super) is_text: bool,
}

/// What the cases showed of one law.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Row {
    /// The law.
    pub law: Law,
    /// How many cases it applied to.
    pub cases: u64,
    /// On how many of them it fails.
    pub failures: u64,
    /// One of those, shrunk.
    pub counterexample: Option<Counterexample>,
}

/// A case on which a law fails.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Counterexample {
    /// The value, as JSON. It is empty if the failure is that none could be generated.
    pub value: String,
    /// The bytes. For put-get they are those that the value is put into.
    pub bytes: Vec<u8>,
    /// What goes wrong.
    pub reason: String,
    /// The name of the given file that it was shrunk from, if any.
    pub file: Option<String>,
}

impl Report {
    /// Whether no row [is an error](Row::is_error).
    pub fn holds(&self) -> bool {
        !self.rows.iter().any(Row::is_error)
    }

    /// Whether, in every case, whatever was put after a printed value was left unread.
    pub fn is_self_delimiting(&self) -> bool {
        self.rows
            .iter()
            .any(|row| row.law == Law::SelfDelimiting && row.cases > 0 && row.failures == 0)
    }

    fn bytes(&self, bytes: &[u8]) -> String {
        match str::from_utf8(bytes) {
            Ok(text) if self.is_text || text.is_empty() => cut(&format!("{text:?}")),
            _ => cut(&bytes
                .iter()
                .take(SHOWN)
                .map(|byte| format!("{byte:02x}"))
                .collect::<Vec<_>>()
                .join(" ")),
        }
    }
}

impl Row {
    /// The law's name in a report, such as `get-put`.
    pub const fn name(&self) -> &'static str {
        match self.law {
            Law::Backward => "backward",
            Law::Forward => "forward",
            Law::GetPut => "get-put",
            Law::PutGet => "put-get",
            Law::Sound => "sound",
            Law::Complete => "complete",
            Law::Unambiguous => "unambiguous",
            Law::LookAhead => "look-ahead",
            _ => "self-delimiting",
        }
    }

    /// Whether the law fails and should not. A format may well have layout, rule values
    /// out by looking ahead, or read to the end.
    pub const fn is_error(&self) -> bool {
        self.failures > 0
            && !matches!(self.law, Law::Forward | Law::LookAhead | Law::SelfDelimiting)
    }

    /// `files` is the number of files that were tried.
    fn verdict(&self, files: u64) -> String {
        match (self.law, self.failures) {
            (Law::PutGet, 0) if self.cases < files => {
                format!("holds; {} edits were refused, which is no error", files - self.cases)
            }
            _ if self.cases == 0 => "not tested".into(),
            (Law::LookAhead, 0) => "rules out no value".into(),
            (Law::SelfDelimiting, 0) => "yes".into(),
            (_, 0) => "holds".into(),
            (Law::SelfDelimiting, _) => "no, which is no error".into(),
            (Law::Forward, count) => {
                format!("holds for canonical files; {count} are not, which is no error")
            }
            (Law::Unambiguous, count) => {
                format!("FAILS: {count} values could not be printed")
            }
            (Law::LookAhead, count) => {
                format!("rules out {count} values, which is no error")
            }
            (_, count) => format!("FAILS on {count}"),
        }
    }
}

fn cut(text: &str) -> String {
    text.char_indices()
        .nth(SHOWN)
        .map_or_else(|| text.into(), |(end, _)| format!("{}…", &text[..end]))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<15} {:>7}  result", "law", "cases")?;
        let files = self.rows.iter().find(|row| row.law == Law::GetPut).map_or(0, |row| row.cases);
        for row in &self.rows {
            writeln!(f, "{:<15} {:>7}  {}", row.name(), row.cases, row.verdict(files))?;
            let Some(Counterexample { value, bytes, reason, file }) = &row.counterexample else {
                continue;
            };
            let mut detail = |label: &str, text: &str| writeln!(f, "{:25}{label:<7}{text}", "");
            file.iter().try_for_each(|file| detail("from", file))?;
            if !value.is_empty() {
                detail("value", &cut(value))?;
                detail("bytes", &self.bytes(bytes))?;
            }
            detail("why", reason)?;
        }
        write!(f, "arms reached: {} of {}", self.arms - self.unreached.len(), self.arms)?;
        self.unreached.iter().try_for_each(|arm| write!(f, "\n  never reached: {arm}"))
    }
}
