//! Writing to standard output, and replacing files safely.

use crate::failure::{Failure, Outcome};
use bx_core::{Format, Value, json};
use std::fs;
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

/// How many symbolic links in a row are followed, as on Linux.
const MAX_LINKS: usize = 40;

pub fn stdout(bytes: &[u8]) -> Outcome {
    let mut stdout = io::stdout().lock();
    stdout
        .write_all(bytes)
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
        Some(path) => replace(path, |file| {
            file.write_all(bytes).map_err(|error| Failure::io(path.display(), &error))
        }),
        None => refuse_terminal(format, bytes).and_then(|()| stdout(bytes)),
    }
}

/// The file at the end of a chain of symbolic links. It need not exist.
fn follow_links(path: &Path) -> PathBuf {
    let next = |path: &PathBuf| Some(path.parent()?.join(fs::read_link(path).ok()?));
    std::iter::successors(Some(path.to_path_buf()), next).take(MAX_LINKS).last().unwrap_or_default()
}

/// Gives a file the content that `write` makes, all at once or not at all. It keeps its permissions.
pub fn replace(path: &Path, write: impl FnOnce(&mut fs::File) -> Outcome) -> Outcome {
    let failed = |error: io::Error| Failure::io(path.display(), &error);
    let old = match fs::metadata(path) {
        // A device or a pipe cannot be replaced, only written to.
        Ok(old) if !old.is_file() => return write(&mut fs::File::create(path).map_err(failed)?),
        Ok(old) => Some(old),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(failed(error)),
    };
    let target = follow_links(path);
    let folder =
        target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut new = tempfile::Builder::new()
        .prefix(".bx")
        .make_in(folder, |path| fs::File::create_new(path))
        .map_err(failed)?;
    if let Some(old) = old {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Only a privileged user may give a file away; for others it becomes theirs.
            let _ = fchown(new.as_file(), Some(old.uid()), Some(old.gid()));
        }
        new.as_file().set_permissions(old.permissions()).map_err(failed)?;
    }
    write(new.as_file_mut())?;
    new.as_file().sync_all().map_err(failed)?;
    new.persist(target).map(drop).map_err(|error| failed(error.error))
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
        self.0.push(b'\n');
        if self.0.len() > 1 << 16 { self.flush() } else { Ok(()) }
    }

    pub fn flush(&mut self) -> Outcome {
        stdout(&self.0).map(|()| self.0.clear())
    }
}
