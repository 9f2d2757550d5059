//! `bx formats`

use crate::failure::{Failure, Outcome};
use crate::output;
use bx_core::bundled;

/// List the bundled formats, or print one's description
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bx formats png > my-png.bx")]
pub struct Args {
    /// The format to print
    name: Option<String>,
}

pub fn run(args: &Args) -> Outcome {
    let Some(name) = &args.name else {
        let width = bundled().iter().map(|format| format.name.len()).max().unwrap_or(0);
        let lines: String = bundled()
            .iter()
            .map(|format| format!("{:width$}  {}\n", format.name, format.summary()))
            .collect();
        return output::stdout(lines.as_bytes());
    };
    let Some(format) = bundled().iter().find(|format| format.name == name) else {
        let names: Vec<_> = bundled().iter().map(|format| format.name).collect();
        return Err(Failure::Call(format!(
            "no bundled format is named `{name}`; there are {}",
            names.join(", ")
        )));
    };
    output::stdout(format.source.as_bytes())
}
