//! `bx get`

use crate::failure::Outcome;
use crate::input::Input;
use crate::output::JsonOut;
use crate::query;
use crate::reading::Reading;
use bx_core::{Query, json::Style};
use std::collections::HashSet;
use std::path::PathBuf;

/// Read the values at some paths, one a line
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx get png image.png '.chunks[0].data.width' '.chunks[-1].crc'
  bx get json package.json '.scripts[\"test:unit\"]'
  bx get png image.png '.chunks[] | select(.length > 1000) | .type'
  bx get mp4 film.mp4 --paths '.. | select(. == \"A title\")'

Paths take .[], slices, .., select(…) and | as in jq, and give a line for each match.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to read, or - for standard input
    file: PathBuf,
    /// Paths as in jq. Derived fields, computed fields and views can be read too
    #[arg(value_name = "PATH", required = true)]
    paths: Vec<String>,
    /// Give the path of each match, not its value
    #[arg(long = "paths")]
    gives_paths: bool,
    /// Allow left-over input
    #[arg(long)]
    prefix: bool,
}

pub fn run(args: &Args) -> Outcome {
    let queries = args.paths.iter().map(|path| Ok(query::read(path)?.prefix(args.prefix)));
    let queries = queries.collect::<Outcome<Vec<_>>>()?;
    let format = args.description.compile()?;
    let input = args.description.take(&format, Input::map(Some(&args.file))?)?;
    if args.gives_paths || args.prefix || !queries.iter().all(Query::is_plain) {
        return query::write(&args.description, &format, &input, &queries, args.gives_paths);
    }
    let (program, mut workspace, mut spare) =
        (format.program(), args.description.strict_workspace(), args.description.workspace());
    let (mut out, mut warnings) = (JsonOut::default(), args.description.warnings(&input.name));
    // Where parts can be passed over, each path has a parse of its own.
    let is_selective = program.is_selective() && !args.description.strict;
    let root = (!is_selective).then(|| program.parse(&input.bytes, &mut workspace));
    let root = root.transpose().map_err(|error| input.fault(&error))?;
    let mut told = HashSet::new();
    for path in &args.paths {
        if let Some(Ok(value)) = root.map(|root| root.get(path)) {
            out.line(&value, Style::Compact)?;
            continue;
        }
        let value = program.get(&input.bytes, path, &mut spare);
        out.line(&value.map_err(|error| input.fault(&error))?, Style::Compact)?;
        warnings.add_all(spare.failed_views())?;
        if is_selective && spare.warned() {
            let mut found = program.warnings_read(&input.bytes, &spare);
            found.iter_mut().for_each(|all| all.retain(|it| told.insert(it.to_string())));
            warnings.list(found)?;
        }
    }
    args.description.warn_of(&format, &input.name, &input.bytes, &workspace)?;
    out.flush()
}
