//! `bx check`

use crate::failure::{Failure, Outcome, escape};
use crate::input::{Input, name_of};
use crate::output;
use crate::reading::Reading;
use crate::stream::{Step, Stream};
use bx_core::{Buffer, Decoder, Encoder, Error, Format, Program, json};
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
    #[arg(long, conflicts_with = "trace")]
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

/// What comes of printing a valid file's value.
enum Printing {
    Same,
    /// The bytes differ from this offset on.
    Differs(u64),
    Fails(Error),
}

/// The line to say about a file that passes.
fn check(args: &Args, format: &Format, file: Option<&Path>) -> Outcome<String> {
    let program = format.program();
    if args.json {
        let input = Input::read(file)?;
        return check_values(args, &program, &input).map(|()| format!("{}: ok\n", input.name));
    }
    let encoder = Encoder::for_comparison(&program, args.description.workspace().options);
    let printing =
        match encoder.filter(|_| !args.description.ignore_checksums && !args.description.trace) {
            Some(encoder) => print_stream(args, &program, encoder, file)?,
            None => print_whole(args, format, file)?,
        };
    let name = name_of(file);
    let verdict = match printing {
        Printing::Same => return Ok(format!("{name}: ok, canonical\n")),
        Printing::Differs(offset) => {
            format!("not canonical: printing its value differs from byte {offset}")
        }
        Printing::Fails(error) => {
            format!("its value cannot be printed: {}", escape(&error.to_string()))
        }
    };
    if args.canonical {
        Err(Failure::Data(format!("{name}: {verdict}")))
    } else {
        Ok(format!("{name}: ok, {verdict}\n"))
    }
}

fn common_length(old: &[u8], new: &[u8]) -> usize {
    old.iter().zip(new).take_while(|(old, new)| old == new).count()
}

fn print_whole(args: &Args, format: &Format, file: Option<&Path>) -> Outcome<Printing> {
    let (input, program) = (args.description.read(format, file)?, format.program());
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    let fault = |error| input.fault(&error);
    let canonical = program.is_canonical(&input.bytes, &mut values, &mut out).map_err(fault)?;
    args.description.warn_of(format, &input.name, &input.bytes, &values)?;
    if canonical {
        return Ok(Printing::Same);
    }
    let value = program.parse(&input.bytes, &mut values).map_err(fault)?;
    Ok(match program.print(&value, &mut workspace, &mut out) {
        Ok(printed) => Printing::Differs(common_length(&input.bytes, printed) as u64),
        Err(error) => Printing::Fails(error),
    })
}

/// The same, in the memory of one item.
///
/// The `quick` encoder does not parse its bytes back, which is needless while they are the file's.
/// Once they differ, only one that does can say whether the value can be printed at all.
fn print_stream(
    args: &Args,
    program: &Program<'_>,
    quick: Encoder,
    file: Option<&Path>,
) -> Outcome<Printing> {
    let open = || {
        let mut stream = Stream::open(file, true)?;
        stream.strict = args.description.strict;
        Outcome::Ok(stream)
    };
    let mut stream = open()?;
    if stream.is_file {
        match compare(args, program, quick, stream, true)? {
            Printing::Differs(_) => stream = open()?,
            printing => return Ok(printing),
        }
        stream.is_repeat = true;
    }
    compare(args, program, Encoder::new(args.description.workspace().options), stream, false)
}

/// Prints a stream's items beside its bytes. With `stops`, it only reads on after a difference.
fn compare(
    args: &Args,
    program: &Program<'_>,
    mut encoder: Encoder,
    stream: Stream,
    stops: bool,
) -> Outcome<Printing> {
    // The bytes that were read and printed after the first `same`.
    let (mut old, mut new, mut same) = (Vec::new(), Vec::new(), 0);
    let (mut differs, mut refusal) = (false, None);
    stream.decode(program, Decoder::growing(args.description.workspace()), |step| {
        match step {
            _ if refusal.is_some() || differs && stops => {}
            Step::Value(value) => match encoder.push(program, &value) {
                Ok(bytes) if !differs => new.extend_from_slice(bytes),
                printed => refusal = printed.err(),
            },
            _ if differs => {}
            Step::Read(bytes) => old.extend_from_slice(bytes),
            Step::Wait => {
                let common = common_length(&old, &new);
                (same, differs) = (same + common as u64, common < old.len().min(new.len()));
                old.drain(..common);
                new.drain(..common);
            }
        }
        Ok(())
    })?;
    if refusal.is_none() && !(differs && stops) {
        refusal = encoder.finish(program).map(|bytes| new.extend_from_slice(bytes)).err();
    }
    Ok(match refusal {
        Some(error) => Printing::Fails(error),
        None if differs || old != new => Printing::Differs(same + common_length(&old, &new) as u64),
        None => Printing::Same,
    })
}

fn check_values(args: &Args, program: &Program<'_>, input: &Input) -> Outcome {
    let (text, mut start, mut line) = (input.json_text()?, 0, 1);
    let mut warnings = args.description.warnings(&input.name);
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    loop {
        let (value, end) =
            json::read_prefix(&text, start, &mut values).map_err(|error| input.fault(&error))?;
        let place = || {
            let is_alone = start == 0 && end == text.len();
            if is_alone { String::new() } else { format!("line {line}: ") }
        };
        let bytes = program.print(&value, &mut workspace, &mut out).map_err(|error| {
            Failure::data(format!("{}: {}", input.name, place()).trim_end_matches(": "), &error)
        })?;
        if workspace.warned() {
            for warning in
                program.warnings(bytes, &mut workspace).map_err(|error| input.fault(&error))?
            {
                let unplaced = Error::new(warning.kind()).with_path(warning.path());
                let unplaced = unplaced.with_message(warning.message());
                warnings.add(warning.message(), format_args!("{}{unplaced}", place()))?;
            }
        }
        line += text[start..end].matches('\n').count();
        if end == text.len() {
            return Ok(());
        }
        start = end;
    }
}
