//! `bx show`

pub mod label;
mod listing;
pub mod scope;
mod table;

use crate::explorer::{self, Page, Subject};
use crate::failure::{Failure, Outcome, warn};
use crate::input::{Input, file_of};
use crate::reading::Reading;
use crate::{output, query};
use bx_core::{Error, Format, Options};
use scope::{Request, Selection};
use std::path::PathBuf;
use table::{Look, Table};

/// Show a file's bytes beside the fields that they make up
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx show png image.png
  bx show png image.png '.chunks[0]' --text
  bx show mp4 film.mp4 --depth 2
  bx show wav damaged.wav | tail
  bx show zip archive.zip --html > archive.html

A damaged file is shown up to its fault. Offsets are hexadecimal; those after a + are within a frame.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read, or - for standard input
    file: Option<PathBuf>,
    /// Show only what this path or query matches
    path: Option<String>,
    /// Show every byte of long fields
    #[arg(short, long)]
    all: bool,
    /// Give what lies N steps down one row, with all that is in it
    #[arg(short, long, value_name = "N")]
    depth: Option<usize>,
    /// Show the bytes as characters too, as a wide terminal does anyway
    #[arg(short, long)]
    text: bool,
    /// Allow left-over input
    #[arg(long)]
    prefix: bool,
    /// Write the page of `bx explore` as one HTML file, in which nothing can be changed
    #[arg(long, conflicts_with_all = ["all", "text"])]
    html: bool,
    /// Write the HTML to this file
    #[arg(short, long, value_name = "FILE", requires = "html")]
    output: Option<PathBuf>,
}

pub fn run(args: &Args) -> Outcome {
    args.path.as_deref().map(query::read).transpose()?;
    let format = args.description.compile()?;
    let input = args.description.read(&format, args.file.as_deref())?;
    tell_warnings(args, &format, &input)?;
    let subject = Subject { format: &format, bytes: &input.bytes };
    let request = Request { path: args.path.as_deref(), depth: args.depth, prefix: args.prefix };
    let options = args.description.workspace().options;
    let selection =
        Selection::new(subject, options, request).map_err(|error| input.fault(&error))?;
    if args.html {
        let error =
            write_page(args, &input.name, explorer::export(subject, &input.name, &selection))?;
        return error.map_or(Ok(()), |error| Err(input.fault(&error)));
    }
    let mut table = Table::new(input.bytes.len(), Look { all: args.all, text: args.text });
    let error = listing::list(subject, &selection, &mut table);
    let (is_empty, written) = (table.rows == 0, table.finish());
    match (error, selection.scope.first()) {
        (Some(error), _) => Err(input.fault(&error)),
        (None, Some(path)) if is_empty => {
            Err(Failure::Data(format!("{}: {path}: it has no bytes of its own", input.name)))
        }
        _ => written.map(drop),
    }
}

/// Tells the warnings of a file that parses.
fn tell_warnings(args: &Args, format: &Format, input: &Input) -> Outcome {
    let mut workspace = args.description.workspace();
    let parsed = format.program().parse_prefix(&input.bytes, &mut workspace);
    let left = parsed.map(|(_, rest)| rest.len()).ok().filter(|&left| args.prefix || left == 0);
    let Some(used) = left.map(|left| &input.bytes[..input.bytes.len() - left]) else {
        return Ok(());
    };
    args.description.warn_of(format, &input.name, used, &workspace)
}

/// Writes the page of the file `name`, and gives what is wrong with that.
fn write_page(args: &Args, name: &str, page: Page) -> Outcome<Option<Error>> {
    if !page.is_whole {
        warn(format_args!("{name}: the page leaves out some parts; `bx explore` has all"));
    }
    match file_of(args.output.as_deref()) {
        Some(path) => {
            output::to_file(path, |file| output::write(file, path, page.html.as_bytes()))?
        }
        None => output::stdout(page.html.as_bytes())?,
    }
    Ok(page.error)
}

/// What `bx show` writes, with or without `--html`. The error is the path's: a fault is shown.
pub fn to_string(
    format: &Format,
    bytes: &[u8],
    options: Options,
    request: Request<'_>,
    html: bool,
) -> Result<String, Error> {
    let subject = Subject { format, bytes };
    let selection = Selection::new(subject, options, request)?;
    if html {
        return Ok(explorer::export(subject, "data", &selection).html);
    }
    let mut table = Table::kept(bytes.len(), Look::default());
    listing::list(subject, &selection, &mut table);
    Ok(table.finish().unwrap_or_default())
}
