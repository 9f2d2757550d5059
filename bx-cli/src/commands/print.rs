//! `bx print`

use crate::failure::{Failure, Outcome};
use crate::input::{Input, file_of};
use crate::output;
use crate::reading::Reading;
use bx_core::{Buffer, json};
use std::path::PathBuf;

/// Turn JSON into bytes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx print png image.json -o image.png
  bx parse json config.json | jq '.port = 8080' | bx print json --like config.json")]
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
}

pub fn run(args: &Args) -> Outcome {
    if file_of(args.file.as_deref()).is_none()
        && args.like.as_deref().is_some_and(|like| file_of(Some(like)).is_none())
    {
        return Err(Failure::Call("the value and --like cannot both be standard input".into()));
    }
    let (format, input) = (args.description.compile()?, Input::read(args.file.as_deref())?);
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    let value =
        json::read(&input.json_text()?, &mut values).map_err(|error| input.fault(&error))?;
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
                .map_err(fault)?
        }
    };
    output::bytes(&format, bytes, args.output.as_deref())
}
