//! `bx check`

use crate::failure::{Failure, Outcome};
use crate::input::{Input, name_of};
use crate::output;
use crate::reading::Reading;
use crate::stream::{Step, Stream};
use bx_core::{Buffer, Decoder, Encoder, Format, Program, json};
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
    let encoder = Encoder::for_comparison(&program, args.description.workspace().options);
    let difference = match encoder.filter(|_| !args.description.ignore_checksums) {
        Some(encoder) => difference_in_stream(args, &program, encoder, file)?,
        None => difference_in_whole(args, format, file)?,
    };
    let name = name_of(file);
    let Some(offset) = difference else { return Ok(format!("{name}: ok, canonical\n")) };
    let verdict = format!("not canonical: printing its value differs from byte {offset}");
    if args.canonical {
        Err(Failure::Data(format!("{name}: {verdict}")))
    } else {
        Ok(format!("{name}: ok, {verdict}\n"))
    }
}

fn common_length(old: &[u8], new: &[u8]) -> usize {
    old.iter().zip(new).take_while(|(old, new)| old == new).count()
}

/// Where a valid file first differs from what its value prints as.
fn difference_in_whole(args: &Args, format: &Format, file: Option<&Path>) -> Outcome<Option<u64>> {
    let input = args.description.read(format, file)?;
    let (mut workspace, mut out) = (args.description.workspace(), Buffer::growing());
    let canonical = format
        .program()
        .is_canonical(&input.bytes, &mut workspace, &mut out)
        .map_err(|error| input.fault(&error))?;
    Ok((!canonical).then(|| common_length(&input.bytes, &out) as u64))
}

/// The same, in the memory of one item.
fn difference_in_stream(
    args: &Args,
    program: &Program<'_>,
    mut encoder: Encoder,
    file: Option<&Path>,
) -> Outcome<Option<u64>> {
    // The bytes that were read and printed after the first `same`.
    let (mut old, mut new, mut same, mut differs) = (Vec::new(), Vec::new(), 0, false);
    let decoder = Decoder::growing(args.description.workspace());
    Stream::open(file, true)?.decode(program, decoder, |step| {
        match step {
            _ if differs => {}
            Step::Read(bytes) => old.extend_from_slice(bytes),
            Step::Value(value) => {
                differs =
                    encoder.push(program, &value).map(|bytes| new.extend_from_slice(bytes)).is_err()
            }
            Step::Wait => {
                let common = common_length(&old, &new);
                (same, differs) = (same + common as u64, common < old.len().min(new.len()));
                old.drain(..common);
                new.drain(..common);
            }
        }
        Ok(())
    })?;
    differs = differs || encoder.finish(program).map(|bytes| new.extend_from_slice(bytes)).is_err();
    Ok((differs || old != new).then(|| same + common_length(&old, &new) as u64))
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
