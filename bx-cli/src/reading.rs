//! The arguments of the commands that read a format's files, and what they warn of.

use crate::description::Description;
use crate::failure::Outcome;
use crate::input::{Input, file_of, name_of};
use crate::warnings::Warnings;
use bx_core::{Format, Part, PartKind, Workspace};
use std::collections::HashSet;
use std::path::Path;

#[derive(clap::Args)]
pub struct Reading {
    #[command(flatten)]
    pub description: Description,
    /// Read a file whose checksums are wrong, and warn of them
    #[arg(long)]
    pub ignore_checksums: bool,
    /// Make warnings errors
    #[arg(long)]
    pub strict: bool,
    /// Say on standard error which alternatives are tried where in the file, and why each fails
    #[arg(long)]
    pub trace: bool,
}

impl Reading {
    pub fn compile(&self) -> Outcome<Format> {
        self.description.compile(self.strict)
    }

    pub fn workspace(&self) -> Workspace<'static> {
        let mut workspace = self.description.workspace();
        workspace.options.ignore_checksums = self.ignore_checksums;
        workspace
    }

    /// A workspace for a value that is written out before its warnings can be asked for.
    pub fn strict_workspace(&self) -> Workspace<'static> {
        let mut workspace = self.workspace();
        workspace.options.strict = self.strict;
        workspace
    }

    pub fn warnings(&self, name: &str) -> Warnings {
        Warnings::new(name, self.strict)
    }

    /// Tells the warnings of `bytes`, if the `workspace` that parsed or printed them met any.
    pub fn warn_of(
        &self,
        format: &Format,
        name: &str,
        bytes: &[u8],
        workspace: &Workspace<'_>,
    ) -> Outcome {
        self.warnings(name).rounding(workspace.rounding())?;
        if !workspace.warned() {
            return Ok(());
        }
        self.warnings(name).list(format.program().warnings_read(bytes, workspace))
    }

    /// Tells the warnings of an original that an edit has done away with, since it may have lost
    /// what they were about. They are no error even with `--strict`, which judges the result.
    pub fn warn_of_original(
        &self,
        format: &Format,
        original: &Input,
        edited: &[u8],
        workspace: &Workspace<'_>,
    ) -> Outcome {
        let program = format.program();
        let of = |bytes| program.warnings_read(bytes, workspace).unwrap_or_default();
        let mut gone = if workspace.original_warned() { of(&original.bytes) } else { Vec::new() };
        if !gone.is_empty() {
            let left = of(edited);
            let left: HashSet<_> = left.iter().map(bx_core::Error::message).collect();
            gone.retain(|warning| !left.contains(warning.message()));
        }
        Warnings::new(&format!("{} before the edit", original.name), false).add_all(&gone)
    }

    /// Reads a whole file, and warns of a guessed encoding and of ignored checksums.
    pub fn read(&self, format: &Format, file: Option<&Path>) -> Outcome<Input> {
        self.take(format, Input::read(file)?)
    }

    /// The same of a file that is read or mapped already.
    pub fn take(&self, format: &Format, input: Input) -> Outcome<Input> {
        let input = Input { may_ignore_checksums: true, ..input };
        let (mut warnings, program) = (self.warnings(&input.name), format.program());
        if let Some(guess) = self.description.guess(format, &input.bytes) {
            warnings.guess(guess)?;
        }
        if self.trace {
            crate::trace::tell(&program, &input, &mut self.workspace());
        }
        let mut outcome = Ok(());
        // Listing the parts takes more time and memory than parsing, so a sound file is spared it.
        if self.ignore_checksums
            && program.parse(&input.bytes, &mut self.description.workspace()).is_err()
        {
            // Any other fault is for the command to report.
            let _ = program.parts(&input.bytes, &mut self.workspace(), |part| {
                if let Some(words) = wrong_checksum(part).filter(|_| outcome.is_ok()) {
                    outcome = warnings.checksum(words);
                }
            });
        }
        outcome.map(|()| input)
    }
}

/// What warnings call the bytes that go to `file`.
pub fn output_name(file: Option<&Path>) -> String {
    file_of(file).map_or_else(|| "the output".into(), |_| name_of(file))
}

/// What to say of `part`, if it is a wrong checksum.
fn wrong_checksum(part: &Part<'_>) -> Option<String> {
    let number = |value: Option<bx_core::Value<'_>>| value?.as_int::<i128>();
    let (expected, found) = (number(part.expected)?, number(part.value)?);
    let Part { offset, path, .. } = part;
    (part.kind == PartKind::Checksum { lenient: false }).then(|| {
        format!("byte {offset}: {path}: wrong checksum: expected {expected:#x}, found {found:#x}")
    })
}
