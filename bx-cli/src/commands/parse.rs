//! `bx parse`

use crate::failure::Outcome;
use crate::output::JsonOut;
use crate::reading::Reading;
use crate::stream::{Step, Stream, expect_list};
use bx_core::{Decoder, Error, Format, Value, Workspace, json::Style};
use std::io::IsTerminal;
use std::path::PathBuf;

/// The longest item that `--resync` waits for, unless the description or the caller says.
const MAX_ITEM: usize = 16 << 20;

/// Turn bytes into JSON
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx parse png image.png
  printf '6 lambda calculus' | bx parse string.bx --prefix
  bx parse draft.bx sample.bin --trace
  bx parse sensor.bx --lines --resync < /dev/ttyUSB0")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read
    file: Option<PathBuf>,
    /// Add derived fields, named literals, computed fields and views to the value
    #[arg(long, conflicts_with_all = ["prefix", "lines"])]
    all: bool,
    /// Allow left-over input, and give {"value", "rest"}
    #[arg(long)]
    prefix: bool,
    /// Stream a format that ends in many(x): a line for the fields before it, if any, then one for each item
    #[arg(long, conflicts_with_all = ["prefix", "trace"])]
    lines: bool,
    /// Skip bytes that start no valid item, say so on standard error, and carry on
    #[arg(long, requires = "lines", conflicts_with = "ignore_checksums")]
    resync: bool,
    /// Take a longer item for noise [default: the description's longest, up to 16 MiB]
    #[arg(long, value_name = "BYTES", requires = "resync", help_heading = "Limits")]
    max_item: Option<usize>,
}

pub fn run(args: &Args) -> Outcome {
    let format = args.description.compile()?;
    if args.lines {
        return lines(args, &format);
    }
    let input = args.description.read(&format, args.file.as_deref())?;
    let (mut workspace, mut other, mut out) =
        (args.description.strict_workspace(), args.description.workspace(), JsonOut::default());
    let parsed = if args.all {
        format.program().parse_all(&input.bytes, &mut workspace).map(|value| (value, 0))
    } else if args.prefix {
        let parsed = format.program().parse_prefix(&input.bytes, &mut workspace);
        parsed.and_then(|(value, rest)| Ok((with_rest(&value, rest, &mut other)?, rest.len())))
    } else {
        format.program().parse(&input.bytes, &mut workspace).map(|value| (value, 0))
    };
    let (value, left) = parsed.map_err(|error| input.fault(&error))?;
    let written = out.line(&value, JsonOut::style()).and_then(|()| out.flush());
    args.description.warnings(&input.name).add_all(workspace.failed_views())?;
    let used = &input.bytes[..input.bytes.len() - left];
    args.description.warn_of(&format, &input.name, used, &workspace).and(written)
}

fn lines(args: &Args, format: &Format) -> Outcome {
    let (program, mut out) = (format.program(), JsonOut::default());
    expect_list(&args.description.description.format, &program)?;
    let mut decoder = Decoder::growing(args.description.workspace());
    if args.resync {
        let longest = || format.max_item().map_or(MAX_ITEM, |longest| longest.min(MAX_ITEM));
        decoder = decoder.resync(true).max_item(args.max_item.unwrap_or_else(longest));
    }
    let mut stream = Stream::open(args.file.as_deref(), !std::io::stdout().is_terminal())?;
    (stream.ignore_checksums, stream.strict) =
        (args.description.ignore_checksums, args.description.strict);
    stream.decode(&program, decoder, |step| match step {
        Step::Value(value) => out.line(&value, Style::Compact),
        Step::Wait => out.flush(),
        Step::Read(_) => Ok(()),
    })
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
