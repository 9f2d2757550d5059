//! `bx get`

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output::JsonOut;
use crate::reading::Reading;
use bx_core::{json::Style, split_assignment};
use std::collections::HashSet;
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
    /// Paths as in jq. Derived fields, computed fields and views can be read too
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
    let input = args.description.take(&format, Input::map(Some(&args.file))?)?;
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
