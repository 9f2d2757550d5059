//! `bx import`

use crate::failure::{Failure, Outcome, inert};
use crate::output;
use std::path::PathBuf;

/// Turn a Kaitai Struct file into a .bx description
#[derive(clap::Args)]
#[command(after_help = "Example:
  bx import gif.ksy > gif.bx

Standard error lists the lengths and offsets that follow an edit, and those that do not.")]
pub struct Args {
    /// The .ksy file
    #[arg(value_hint = clap::ValueHint::FilePath)]
    file: String,
    /// Write to this file instead of standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// A folder in which to look for absolute imports, before the folders above the file
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    import_path: Vec<String>,
}

pub fn run(args: &Args) -> Outcome {
    if !args.file.ends_with(".ksy") {
        return Err(Failure::Call(format!("`{}` is not a `.ksy` file", args.file)));
    }
    let import = crate::description::compiler(&args.import_path).import(&args.file)?;
    match crate::input::file_of(args.output.as_deref()) {
        Some(path) => {
            output::to_file(path, |file| output::write(file, path, import.text.as_bytes()))?
        }
        None => output::stdout(import.text.as_bytes())?,
    }
    for (word, notes) in [("derived", &import.derived), ("keep in step", &import.kept)] {
        notes.iter().for_each(|note| anstream::eprintln!("{word}: {}", inert(note)));
    }
    Ok(())
}
