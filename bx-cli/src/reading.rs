//! The arguments of the commands that read a format's files, and what they warn of.

use crate::description::Description;
use crate::failure::{Outcome, escape, warn};
use crate::input::Input;
use bx_core::{Encoding, Format, Part, PartKind, Workspace};
use std::path::Path;

#[derive(clap::Args)]
pub struct Reading {
    #[command(flatten)]
    pub description: Description,
    /// Read a file whose checksums are wrong, and warn of each
    #[arg(long)]
    pub ignore_checksums: bool,
}

impl Reading {
    pub fn compile(&self) -> Outcome<Format> {
        self.description.compile()
    }

    pub fn workspace(&self) -> Workspace<'static> {
        let mut workspace = self.description.workspace();
        workspace.options.ignore_checksums = self.ignore_checksums;
        workspace
    }

    /// Reads a whole file, and warns of a guessed encoding and of ignored checksums.
    pub fn read(&self, format: &Format, file: Option<&Path>) -> Outcome<Input> {
        let input = Input { may_ignore_checksums: true, ..Input::read(file)? };
        let (name, program) = (&input.name, format.program());
        if format.guesses_encoding()
            && self.description.encoding.is_none()
            && let Some(guess) = Encoding::guess(&input.bytes)
        {
            warn_of_guess(name, guess);
        }
        // Listing the parts takes more time and memory than parsing, so a sound file is spared it.
        if self.ignore_checksums
            && program.parse(&input.bytes, &mut self.description.workspace()).is_err()
        {
            // Any other fault is for the command to report.
            let _ = program.parts(&input.bytes, &mut self.workspace(), |part| {
                warn_of_checksum(name, part);
            });
        }
        for warning in program.warnings(&input.bytes, &mut self.workspace()).unwrap_or_default() {
            warn(format_args!("{name}: {}", escape(&warning.to_string())));
        }
        Ok(input)
    }
}

pub fn warn_of_guess(name: &str, guess: Encoding) {
    let guess = guess.name();
    warn(format_args!("{name}: not UTF-8, so it is read as {guess}; --encoding settles it"));
}

/// Warns if `part` is a wrong checksum.
fn warn_of_checksum(name: &str, part: &Part<'_>) {
    let number = |value: Option<bx_core::Value<'_>>| value?.as_int::<i128>();
    if part.kind == (PartKind::Checksum { lenient: false })
        && let (Some(found), Some(expected)) = (number(part.value), number(part.expected))
    {
        let (offset, path) = (part.offset, escape(part.path));
        warn(format_args!(
            "{name}: byte {offset}: {path}: wrong checksum: expected {expected:#x}, found {found:#x}"
        ));
    }
}
