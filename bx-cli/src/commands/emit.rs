//! `bx emit`

use crate::description::Description;
use crate::failure::Outcome;
use crate::output;
use bx_core::emit::Rust;
use std::path::PathBuf;

const EXAMPLES: &str = "\
Examples:
  bx emit rust sensor.bx -o src/sensor.rs
  bx emit rust png --derive serde::Serialize
  bx emit rust sensor.bx --no-heap --bound readings=24 --bound message=64";

/// Write a description as source code
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(subcommand)]
    language: Language,
}

#[derive(clap::Subcommand)]
enum Language {
    Rust(RustArgs),
    Python(PythonArgs),
}

/// Write dataclasses and enums, for bxpy's parse(data, into=…)
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bx emit python sensor.bx -o sensor_types.py")]
struct PythonArgs {
    #[command(flatten)]
    description: Description,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// Write structs and enums, and functions that parse and print them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
struct RustArgs {
    #[command(flatten)]
    description: Description,
    /// Write to this file, and not to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Have every type derive these traits too
    #[arg(long, value_name = "TRAIT", value_delimiter = ',')]
    derive: Vec<String>,
    /// Give every type an attribute, such as '#[non_exhaustive]'
    #[arg(long, value_name = "TEXT")]
    attribute: Vec<String>,
    /// Have the types own their text and bytes, and not borrow them from the input
    #[arg(long)]
    owned: bool,
    /// Use no heap: lists, and text that cannot be borrowed, are those of heapless
    #[arg(long)]
    no_heap: bool,
    /// How many items or bytes a field or rule has room for; * is every name
    #[arg(long, value_name = "NAME=N", value_parser = bound, requires = "no_heap")]
    bound: Vec<(String, usize)>,
}

fn bound(text: &str) -> Result<(String, usize), String> {
    let parts =
        text.split_once('=').and_then(|(name, most)| Some((name.into(), most.parse().ok()?)));
    parts.ok_or_else(|| "write a name and a number, as in readings=24".into())
}

pub fn run(args: &Args) -> Outcome {
    let (source, file) = match &args.language {
        Language::Rust(args) => (rust(args)?, &args.output),
        Language::Python(PythonArgs { description, output }) => {
            (bx_core::emit::python(&description.compiler(), &description.format)?, output)
        }
    };
    match crate::input::file_of(file.as_deref()) {
        Some(path) => output::to_file(path, |file| output::write(file, path, source.as_bytes())),
        None => output::stdout(source.as_bytes()),
    }
}

fn rust(args: &RustArgs) -> Outcome<String> {
    let mut rust = Rust::new().compiler(args.description.compiler());
    rust = args.derive.iter().fold(rust, |rust, path| rust.derive(path));
    rust = args.attribute.iter().fold(rust, |rust, text| rust.attribute(text));
    rust = args.bound.iter().fold(rust, |rust, (name, most)| rust.bound(name, *most));
    rust = if args.owned { rust.owned() } else { rust };
    rust = if args.no_heap { rust.no_heap() } else { rust };
    Ok(rust.load(&args.description.format)?)
}
