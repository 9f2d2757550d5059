//! `bx check`

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output;
use crate::reading::Reading;
use bx_core::{Buffer, Format, Program, json};
use std::path::{Path, PathBuf};

/// Say whether each file conforms, and whether it is canonical
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx check png *.png
  bx generate telemetry.bx --json -n 100 | bx check telemetry.bx --json")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The files to check
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Fail for a file that is not what its value prints as
    #[arg(long, conflicts_with = "json")]
    canonical: bool,
    /// The files hold values as JSON: one, or one a line
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Outcome {
    let format = args.description.compile()?;
    let files =
        args.files.iter().map(|file| Some(&**file)).chain(args.files.is_empty().then_some(None));
    let mut status = 0;
    for file in files {
        match check(args, &format, file) {
            Ok(verdict) => match output::stdout(verdict.as_bytes()) {
                // The verdicts have no reader, but the status still has.
                Ok(()) | Err(Failure::Quiet(_)) => {}
                Err(failure) => return Err(failure),
            },
            Err(failure) => status = status.max(failure.report()),
        }
    }
    if status == 0 { Ok(()) } else { Err(Failure::Quiet(status)) }
}

/// The line to say about a file that passes.
fn check(args: &Args, format: &Format, file: Option<&Path>) -> Outcome<String> {
    let program = format.program();
    if args.json {
        let input = Input::read(file)?;
        return check_values(args, &program, &input).map(|()| format!("{}: ok\n", input.name));
    }
    let input = args.description.read(format, file)?;
    let (mut workspace, mut out) = (args.description.workspace(), Buffer::growing());
    if program
        .is_canonical(&input.bytes, &mut workspace, &mut out)
        .map_err(|error| input.fault(&error))?
    {
        return Ok(format!("{}: ok, canonical\n", input.name));
    }
    let same = input.bytes.iter().zip(out.iter()).take_while(|(old, new)| old == new).count();
    let verdict = format!("not canonical: printing its value differs from byte {same}");
    if args.canonical {
        Err(Failure::Data(format!("{}: {verdict}", input.name)))
    } else {
        Ok(format!("{}: ok, {verdict}\n", input.name))
    }
}

fn check_values(args: &Args, program: &Program<'_>, input: &Input) -> Outcome {
    let (text, mut start) = (input.json_text()?, 0);
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    loop {
        let (value, end) =
            json::read_prefix(&text, start, &mut values).map_err(|error| input.fault(&error))?;
        if let Err(error) = program.print(&value, &mut workspace, &mut out) {
            let line = 1 + text[..start].matches('\n').count();
            return Err(if start == 0 && end == text.len() {
                input.fault(&error)
            } else {
                Failure::data(&format!("{}: line {line}", input.name), &error)
            });
        }
        if end == text.len() {
            return Ok(());
        }
        start = end;
    }
}
