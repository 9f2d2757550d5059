//! `bx print`

use crate::description::Description;
use crate::failure::Outcome;
use crate::input::Input;
use crate::output;
use bx_core::{Buffer, json};
use std::path::PathBuf;

/// Turn JSON into bytes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx print png image.json -o image.png
  bx parse json config.json | jq '.port = 8080' | bx print json --like config.json")]
pub struct Args {
    #[command(flatten)]
    description: Description,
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
    let (format, input) = (args.description.compile()?, Input::read(args.file.as_deref())?);
    let (mut values, mut workspace, mut out) =
        (args.description.workspace(), args.description.workspace(), Buffer::growing());
    let value =
        json::read(&input.json_text()?, &mut values).map_err(|error| input.fault(&error))?;
    let bytes = match args.like.as_deref().map(|like| Input::read(Some(like))).transpose()? {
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
