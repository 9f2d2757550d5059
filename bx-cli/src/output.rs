//! Writing to standard output and to files.

use crate::failure::{Failure, Outcome};
use crate::mapped;
use crate::replace::{links, replace};
use bx_core::{Format, Value, json};
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::path::Path;

pub fn stdout(bytes: &[u8]) -> Outcome {
    let mut stdout = io::stdout().lock();
    mapped::write_all(&mut stdout, bytes)
        .and_then(|()| stdout.flush())
        .map_err(|error| Failure::io("standard output", &error))
}

/// Refuses to send a binary format's bytes to a terminal.
pub fn refuse_terminal(format: &Format, bytes: &[u8]) -> Outcome {
    let is_readable = |text: &str| text.chars().all(|c| !c.is_control() || c.is_whitespace());
    if io::stdout().is_terminal()
        && !(format.is_text() && str::from_utf8(bytes).is_ok_and(is_readable))
    {
        return Err(Failure::Call(
            "binary output would garble the terminal; use -o FILE, or redirect or pipe it".into(),
        ));
    }
    Ok(())
}

/// Writes a format's bytes to a file, or else to standard output.
pub fn bytes(format: &Format, bytes: &[u8], file: Option<&Path>) -> Outcome {
    match crate::input::file_of(file) {
        Some(path) => to_file(path, |file| write(file, path, bytes)),
        None => refuse_terminal(format, bytes).and_then(|()| stdout(bytes)),
    }
}

pub fn write(file: &mut File, path: &Path, bytes: &[u8]) -> Outcome {
    mapped::write_all(file, bytes).map_err(|error| Failure::io(path.display(), &error))
}

/// Gives the file that `-o` names the content that `write` makes.
pub fn to_file(path: &Path, write: impl FnOnce(&mut File) -> Outcome) -> Outcome {
    match links(path).find_map(|link| inherited(&link)) {
        Some(file) => write(&mut file.map_err(|error| Failure::io(path.display(), &error))?),
        None => replace(path, write),
    }
}

/// The open file that a path such as `/dev/fd/1` names. Whoever opened it chose where writing goes,
/// and may write more, so it must not be replaced.
#[cfg(unix)]
fn inherited(path: &Path) -> Option<io::Result<File>> {
    use std::os::{fd::AsFd, unix::fs::PermissionsExt};
    let folder = path.parent()?.canonicalize().ok()?;
    let is_own = |known: &str| Path::new(known).canonicalize().is_ok_and(|known| known == folder);
    let is_writable = path.symlink_metadata().ok()?.permissions().mode() & 0o200 != 0;
    if !is_writable || !["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"].into_iter().any(is_own)
    {
        return None;
    }
    Some(match path.file_name()?.to_str()? {
        "1" => io::stdout().as_fd().try_clone_to_owned().map(File::from),
        "2" => io::stderr().as_fd().try_clone_to_owned().map(File::from),
        _ => File::options().append(true).open(path),
    })
}

#[cfg(not(unix))]
fn inherited(_: &Path) -> Option<io::Result<File>> {
    None
}

/// JSON on its way to standard output.
#[derive(Default)]
pub struct JsonOut(Vec<u8>);

impl JsonOut {
    /// Indented on a terminal, and compact in a pipe.
    pub fn style() -> json::Style {
        if io::stdout().is_terminal() { json::Style::Indented } else { json::Style::Compact }
    }

    /// Adds a value and a line end.
    pub fn line(&mut self, value: &Value<'_>, style: json::Style) -> Outcome {
        let drain = &mut |text: &mut Vec<u8>| stdout(text).map(|()| text.clear());
        json::write(value, style, &mut self.0, drain)?;
        self.text("")
    }

    /// Adds other text and a line end.
    pub fn text(&mut self, text: &str) -> Outcome {
        self.0.extend(text.as_bytes());
        self.0.push(b'\n');
        if self.0.len() > 1 << 16 { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome {
        stdout(&self.0).map(|()| self.0.clear())
    }
}
