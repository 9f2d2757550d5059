//! `bx parse`

use crate::failure::Outcome;
use crate::output::JsonOut;
use crate::reading::Reading;
use bx_core::{Error, Value, Workspace};
use std::path::PathBuf;

/// Turn bytes into JSON
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx parse png image.png
  printf '6 lambda calculus' | bx parse string.bx --prefix")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read
    file: Option<PathBuf>,
    /// Allow left-over input, and give {"value", "rest"}
    #[arg(long)]
    prefix: bool,
}

pub fn run(args: &Args) -> Outcome {
    let format = args.description.compile()?;
    let input = args.description.read(&format, args.file.as_deref())?;
    let (mut workspace, mut other, mut out) =
        (args.description.workspace(), args.description.workspace(), JsonOut::default());
    let value = if args.prefix {
        let parsed = format.program().parse_prefix(&input.bytes, &mut workspace);
        parsed.and_then(|(value, rest)| with_rest(&value, rest, &mut other))
    } else {
        format.program().parse(&input.bytes, &mut workspace)
    };
    out.line(&value.map_err(|error| input.fault(&error))?, JsonOut::style())?;
    out.flush()
}

fn with_rest<'w>(
    value: &Value<'_>,
    rest: &[u8],
    workspace: &'w mut Workspace<'_>,
) -> Result<Value<'w>, Error> {
    let mut builder = workspace.builder();
    builder.begin_dict()?.text("value")?.value(value)?.text("rest")?.bytes(rest)?.end()?;
    Ok(builder.finish()?)
}
