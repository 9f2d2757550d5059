//! Why a command stops: what it says, and its exit status.

use anstyle::{AnsiColor, Style};
use bx_core::{Error, ErrorKind, Limit, SpecError};
use std::fmt::Display;
use std::io::{self, Write};

pub type Outcome<T = ()> = Result<T, Failure>;

pub const STRICT_HINT: &str = "; without --strict this is a warning";

pub enum Failure {
    /// The data does not conform.
    Data(String),
    /// A wrong call or an I/O error.
    Call(String),
    Description(SpecError),
    /// All has been said; this is the exit status.
    Quiet(u8),
}

impl Failure {
    /// An error in the data of the file `name`.
    pub fn data(name: &str, error: &Error) -> Self {
        Self::of_reading(name, error, false)
    }

    /// The same, from a command that may have `--ignore-checksums`.
    pub fn of_reading(name: &str, error: &Error, may_ignore_checksums: bool) -> Self {
        let hint = match error.kind() {
            ErrorKind::Checksum if may_ignore_checksums => "; --ignore-checksums reads on",
            ErrorKind::Limit(Limit::Depth) => "; --max-depth raises it",
            ErrorKind::Limit(Limit::Steps) => "; --max-steps raises it",
            ErrorKind::Limit(Limit::Decoded) => "; --max-decoded raises it",
            ErrorKind::Warning => STRICT_HINT,
            ErrorKind::UnknownEncoding => "; name it with --encoding",
            _ => "",
        };
        let line = error.description_line().map_or_else(String::new, |line| format!(" ({line})"));
        Self::Data(format!("{name}: {}{hint}{line}", escape(&error.to_string())))
    }

    /// An I/O error on the file `name`. A closed pipe is none: the reader has seen enough.
    pub fn io(name: impl Display, error: &io::Error) -> Self {
        if error.kind() == io::ErrorKind::BrokenPipe {
            Self::Quiet(0)
        } else {
            Self::Call(format!("{name}: {error}"))
        }
    }

    /// Says what went wrong, and gives the exit status.
    pub fn report(&self) -> u8 {
        match self {
            Self::Data(message) | Self::Call(message) => say("error", AnsiColor::Red, message),
            Self::Description(error) => {
                // Among the colours, a control character in a file's name could not be told apart.
                let plain = error.to_string();
                let shown = plain.split('\n').map(inert).collect::<Vec<_>>().join("\n");
                let shown = if shown == plain { error.coloured().to_string() } else { shown };
                let _ = writeln!(anstream::stderr(), "{shown}");
            }
            Self::Quiet(status) => return *status,
        }
        if matches!(self, Self::Data(_)) { 1 } else { 2 }
    }
}

impl From<SpecError> for Failure {
    fn from(error: SpecError) -> Self {
        Self::Description(error)
    }
}

/// Says something on standard error that does not stop the command.
pub fn warn(message: impl Display) {
    say("warning", AnsiColor::Yellow, message);
}

fn say(label: &str, colour: AnsiColor, message: impl Display) {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    let message = inert(&message.to_string());
    // If standard error is gone, there is nowhere to say so.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}");
}

/// A name or message with escapes in place of the characters that a terminal would act on.
pub fn inert(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        // These break the line, or reorder it.
        let moves = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if moves || character.is_control() {
            escaped.extend(character.escape_debug());
        } else {
            escaped.push(character);
        }
    }
    escaped
}

/// Data with escapes in place of those characters, and of all others that could go unseen.
pub fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        match character {
            ' '..='~' => escaped.push(character),
            _ => escaped.extend(character.escape_debug()),
        }
    }
    escaped
}
