//! `bx get`

use crate::failure::{Failure, Outcome};
use crate::output::JsonOut;
use crate::reading::Reading;
use bx_core::{json::Style, split_assignment};
use std::path::PathBuf;

/// Read the values at some paths, one a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx get png image.png '.chunks[0].data.width' '.chunks[-1].crc'
  bx get json package.json '.scripts[\"test:unit\"]'")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read, or - for standard input
    file: PathBuf,
    /// Paths as in jq. Derived fields, such as lengths and checksums, can be read too
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<String>,
}

/// Checks that an argument is a path, before any file is read.
pub fn expect_path(path: &str) -> Outcome {
    if split_assignment(&format!("{path}=")) == Some((path, "")) {
        return Ok(());
    }
    Err(Failure::Call(format!(
        "`{path}` is not a path; paths look like `.`, `.a.b[0]`, `.[-1]` or `.[\"odd key\"]`"
    )))
}

pub fn run(args: &Args) -> Outcome {
    args.paths.iter().try_for_each(|path| expect_path(path))?;
    let format = args.description.compile()?;
    let input = args.description.read(&format, Some(&args.file))?;
    let (program, mut workspace, mut spare) =
        (format.program(), args.description.strict_workspace(), args.description.workspace());
    let root = program.parse(&input.bytes, &mut workspace).map_err(|error| input.fault(&error))?;
    let mut out = JsonOut::default();
    for path in &args.paths {
        // What is not in the value may be a derived field, which takes another parse.
        let value = root.get(path).or_else(|_| program.get(&input.bytes, path, &mut spare));
        out.line(&value.map_err(|error| input.fault(&error))?, Style::Compact)?;
    }
    args.description.warn_of(&format, &input.name, &input.bytes, &workspace)?;
    out.flush()
}
