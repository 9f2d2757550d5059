//! Why a command stops: what it says, and its exit status.

use anstyle::{AnsiColor, Style};
use bx_core::{Error, ErrorKind, Limit, SpecError};
use std::fmt::Display;
use std::io::{self, Write};

pub type Outcome<T = ()> = Result<T, Failure>;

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
        let hint = match error.kind() {
            ErrorKind::Limit(Limit::Depth) => "; --max-depth raises it",
            ErrorKind::Limit(Limit::Steps) => "; --max-steps raises it",
            ErrorKind::UnknownEncoding => "; name it with --encoding",
            _ => "",
        };
        Self::Data(format!("{name}: {}{hint}", escape(&error.to_string())))
    }

    /// The same failure, from a command that has `--ignore-checksums`.
    pub fn with_checksum_hint(self, error: &Error) -> Self {
        match self {
            Self::Data(message) if error.kind() == ErrorKind::Checksum => {
                Self::Data(message + "; --ignore-checksums reads on")
            }
            other => other,
        }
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
            Self::Description(error) => drop(writeln!(anstream::stderr(), "{}", error.coloured())),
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
    // If standard error is gone, there is nowhere to say so.
    let _ = writeln!(anstream::stderr(), "{style}{label}:{style:#} {message}");
}

/// Text with escapes in place of the characters that a terminal would act on.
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
