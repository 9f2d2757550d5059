//! `bx print`

use crate::failure::{Failure, Outcome};
use crate::input::{Input, file_of};
use crate::mapped::Bytes;
use crate::output;
use crate::reading::{Reading, output_name};
use crate::stream::{Step, Stream, expect_list};
use crate::warnings::Warnings;
use bx_core::{Buffer, Decoder, Encoder, Event, Format, Program, Workspace, json};
use std::io::IsTerminal;
use std::path::PathBuf;

/// The input of `--lines`, in any encoding that JSON is saved in.
const LINES: &str = "encoding unicode\nmain = many(line(utf8))";

/// Turn JSON into bytes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx print png image.json -o image.png
  bx parse json config.json | jq '.port = 8080' | bx print json --like config.json")]
#[command(mut_arg("trace", |trace| trace.requires("like")))]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The JSON file to read
    file: Option<PathBuf>,
    /// Keep this file's layout, and change only what differs from its value
    #[arg(long, value_name = "ORIGINAL")]
    like: Option<PathBuf>,
    /// Write to this file, which is left as it was on any error
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Stream what `parse --lines` gives: a line for the fields before the list, if any, then one for each item
    #[arg(long, conflicts_with = "like")]
    lines: bool,
}

pub fn run(args: &Args) -> Outcome {
    if args.lines {
        let format = args.description.compile()?;
        expect_list(&args.description.description.format, &format.program())?;
        return match file_of(args.output.as_deref()) {
            Some(path) => output::to_file(path, |file| {
                lines(args, &format, |bytes| output::write(file, path, bytes))
            }),
            None => lines(args, &format, |bytes| output::bytes(&format, bytes, None)),
        };
    }
    if file_of(args.file.as_deref()).is_none()
        && args.like.as_deref().is_some_and(|like| file_of(Some(like)).is_none())
    {
        return Err(Failure::Call("the value and --like cannot both be standard input".into()));
    }
    let (format, mut input) = (args.description.compile()?, Input::read(args.file.as_deref())?);
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    let value = match args.like {
        None => json::read_for(&format.program(), &input.json_text()?, &mut values),
        // An edit must notice keys that have only changed places.
        Some(_) => json::read(&input.json_text()?, &mut values),
    };
    let value = value.map_err(|error| input.fault(&error))?;
    // The value has its own copy of the text. After freeing a large block, glibc would keep those
    // up to its size in a heap where growing one copies it, so this one is shrunk.
    if let Bytes::Read(text) = &mut input.bytes {
        text.clear();
        text.shrink_to(1);
    }
    let original = args.like.as_deref().map(|like| args.description.read(&format, Some(like)));
    let bytes = match original.transpose()? {
        None => format
            .program()
            .print(&value, &mut workspace, &mut out)
            .map_err(|error| input.fault(&error))?,
        Some(original) => {
            // Only an error in the original has an offset.
            let fault = |error: bx_core::Error| {
                if error.offset().is_some() { &original } else { &input }.fault(&error)
            };
            format
                .program()
                .print_like(&value, &original.bytes, &mut workspace, &mut out)
                .map_err(fault)
                .and_then(|edited| {
                    args.description
                        .warn_of_original(&format, &original, edited, &workspace)
                        .map(|()| edited)
                })?
        }
    };
    args.description.warn_of(&format, &output_name(args.output.as_deref()), bytes, &workspace)?;
    if args.like.is_none() && format.program().has_idle_views() {
        warn_of_views(args, &format, bytes)?;
    }
    output::bytes(&format, bytes, args.output.as_deref())
}

/// Bytes that only a view reads are layout, so they are missing from what a value prints as.
fn warn_of_views(args: &Args, format: &Format, bytes: &[u8]) -> Outcome {
    let mut workspace = args.description.workspace();
    let is_read = format.program().parse_all(bytes, &mut workspace).is_ok();
    let Some(first) = workspace.failed_views().first().filter(|_| is_read) else { return Ok(()) };
    let words = format!(
        "{}: the view cannot be read; bytes that only views read are kept by --like ORIGINAL",
        first.path()
    );
    args.description.warnings(&output_name(args.output.as_deref())).add(&words, &words)
}

/// Reads a stream's bytes back as they are printed, for their warnings.
struct Proofreader<'p> {
    program: Program<'p>,
    decoder: Decoder<'static>,
    warnings: Warnings,
}

impl Proofreader<'_> {
    /// Takes the next bytes, or with none the end.
    fn read(&mut self, bytes: Option<&[u8]>) -> Outcome {
        let mut rest = bytes.unwrap_or_default();
        loop {
            rest = &rest[self.decoder.feed(&self.program, rest)..];
            match bytes {
                Some(_) => self.decoder.pause(),
                None => self.decoder.finish(),
            }
            loop {
                match self.decoder.next(&self.program) {
                    Ok(Event::Header(_) | Event::Item(_)) => {
                        self.warnings.add_all(self.decoder.warnings())?;
                    }
                    Ok(Event::End) if bytes.is_none() => {
                        return self.warnings.add_all(self.decoder.warnings());
                    }
                    Ok(Event::NeedMore) if !rest.is_empty() => break,
                    // That the bytes parse back is the encoder's to say.
                    _ => return Ok(()),
                }
            }
        }
    }
}

fn lines(args: &Args, format: &Format, mut write: impl FnMut(&[u8]) -> Outcome) -> Outcome {
    let (program, mut values) = (format.program(), args.description.workspace());
    let options = args.description.strict_workspace().options;
    let (mut encoder, mut ready, mut number) = (Encoder::new(options), Vec::new(), 0u64);
    let mut proofreader = program.may_warn().then(|| Proofreader {
        program,
        decoder: Decoder::growing(args.description.workspace()),
        warnings: args.description.warnings(&output_name(args.output.as_deref())),
    });
    let mut proofread =
        |bytes: Option<&[u8]>| proofreader.as_mut().map_or(Ok(()), |reader| reader.read(bytes));
    let stream = Stream::open(
        args.file.as_deref(),
        args.output.is_some() || !std::io::stdout().is_terminal(),
    )?;
    let (name, lines) = (stream.name.clone(), Format::new(LINES)?);
    let mut warnings = args.description.warnings(&name);
    let outcome = stream.decode(&lines.program(), Decoder::growing(Workspace::growing()), |step| {
        match step {
            Step::Value(line) => {
                number += 1;
                let Some(text) = line.as_text().filter(|text| !text.trim_ascii().is_empty()) else {
                    return Ok(());
                };
                let value = json::read(text, &mut values).map_err(|error| {
                    let column = error.line_column().map_or(1, |(_, column)| column);
                    let unplaced = bx_core::Error::new(error.kind()).with_message(error.message());
                    Failure::data(&format!("{name}: line {number}, column {column}"), &unplaced)
                })?;
                let bytes = encoder
                    .push(&program, &value)
                    .map_err(|error| Failure::data(&format!("{name}: line {number}"), &error))?;
                proofread(Some(bytes))?;
                ready.extend(bytes);
                warnings.rounding(encoder.rounding())?;
            }
            Step::Wait => write(&std::mem::take(&mut ready))?,
            Step::Read(_) => {}
        }
        Ok(())
    });
    // The items before a wrong one are written, however the input was split.
    write(&ready).and(outcome)?;
    let last = encoder.finish(&program).map_err(|error| Failure::data(&name, &error))?;
    proofread(Some(last)).and_then(|()| proofread(None))?;
    write(last)?;
    warnings.rounding(encoder.rounding())
}
