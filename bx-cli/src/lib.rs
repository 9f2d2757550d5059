//! The `bx` command. It holds no format logic: that is all in `bx-core`.

mod commands;
mod description;
mod explorer;
mod failure;
mod input;
mod mapped;
mod output;
mod query;
mod reading;
mod replace;
mod stream;
mod trace;
mod trial;
mod warnings;

#[doc(hidden)]
pub use commands::show::{scope::Request as ShowRequest, to_string as show};

use clap::{CommandFactory, Parser, Subcommand};
use commands::{
    check, diff, emit, explore, formats, generate, get, identify, import, laws, parse, print, set,
    show, shrink,
};
use failure::Outcome;
use std::ffi::OsString;

const EXAMPLES: &str = "\
Examples:
  bx parse png image.png | bx print png | cmp - image.png
  bx get png image.png '.chunks[0].data.width'
  bx set json package.json '.version=\"2.0.0\"' -i
  bx generate telemetry.bx --seed 1 | bx check telemetry.bx

FORMAT is a bundled format's name or the path of a .bx or .ksy file. A missing FILE, or -, is standard input.
Exit status: 0 success; 1 the data does not conform; 2 a wrong call or description, or an I/O error.";

/// Parse, print, edit, generate and check files from one description of their format
#[derive(Parser)]
#[command(name = "bx", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Parse(parse::Args),
    Print(print::Args),
    Get(get::Args),
    Set(set::Args),
    Show(show::Args),
    Diff(diff::Args),
    Identify(identify::Args),
    Explore(explore::Args),
    Check(check::Args),
    Generate(generate::Args),
    Laws(laws::Args),
    Shrink(shrink::Args),
    Emit(emit::Args),
    Formats(formats::Args),
    Import(import::Args),
    /// Write a shell's completion script
    #[command(
        after_help = "Example:\n  bx completions bash > ~/.local/share/bash-completion/completions/bx"
    )]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn run(command: Command) -> Outcome {
    match command {
        Command::Parse(args) => parse::run(&args),
        Command::Print(args) => print::run(&args),
        Command::Get(args) => get::run(&args),
        Command::Set(args) => set::run(&args),
        Command::Show(args) => show::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Identify(args) => identify::run(&args),
        Command::Explore(args) => explore::run(args),
        Command::Check(args) => check::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Laws(args) => laws::run(&args),
        Command::Shrink(args) => shrink::run(&args),
        Command::Emit(args) => emit::run(&args),
        Command::Import(args) => import::run(&args),
        Command::Formats(args) => formats::run(&args),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "bx", &mut script);
            output::stdout(&script)
        }
    }
}

/// Runs the command line `words`, whose first is the command's name, and gives the exit status.
///
/// It acts as a process's `main`: it may set signal handlers, and may exit without returning.
pub fn main(words: &[OsString]) -> u8 {
    let cli = Cli::try_parse_from(words).unwrap_or_else(|error| {
        // The message may quote a file's name, so it is made from arguments that are safe to show.
        let shown = words.iter().map(|word| failure::inert(&word.to_string_lossy()));
        Cli::try_parse_from(shown).err().unwrap_or(error).exit()
    });
    run(cli.command).map_or_else(|failure| failure.report(), |()| 0)
}
