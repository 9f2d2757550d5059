//! `bx generate`

use crate::description::Description;
use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output::{self, JsonOut};
use bx_core::choice::Random;
use bx_core::{Buffer, GenerateOptions, json::Style};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::path::{Path, PathBuf};

/// Make random valid files
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx generate telemetry.bx --seed 1 --size 1000 -o log.bin
  bx generate json -n 100 --noisy --out cases
  bx generate png --from image.png -n 100 --out mutants
  bx generate png --json -n 3")]
pub struct Args {
    #[command(flatten)]
    description: Description,
    /// The same seed gives the same output everywhere. Without one, the seed used goes to standard error
    #[arg(long, value_name = "S")]
    seed: Option<u64>,
    /// Scales the length of lists and text, and the depth of nesting
    #[arg(long, value_name = "N", default_value_t = GenerateOptions::default().size)]
    size: u32,
    /// How many to make, with --out or --json
    #[arg(short = 'n', long, value_name = "N", default_value_t = 1)]
    count: u64,
    /// Write numbered files into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Write the one file here
    #[arg(short, long, value_name = "FILE", conflicts_with_all = ["out", "count", "json"])]
    output: Option<PathBuf>,
    /// Write values as JSON, one a line
    #[arg(long)]
    json: bool,
    /// Vary the layout too: white space, padding, long encodings
    #[arg(long, conflicts_with = "json")]
    noisy: bool,
    /// Make valid mutations of this file, in its layout
    #[arg(long, value_name = "FILE", conflicts_with_all = ["noisy", "size"])]
    from: Option<PathBuf>,
}

/// The seed given, or else a new one, which is told so that the run can be repeated.
pub fn seed_or_new(seed: Option<u64>) -> u64 {
    seed.unwrap_or_else(|| {
        let seed = RandomState::new().hash_one(()) >> 32;
        let _ = writeln!(std::io::stderr(), "seed {seed}");
        seed
    })
}

pub fn run(args: &Args) -> Outcome {
    if args.count > 1 && args.out.is_none() && !args.json {
        return Err(Failure::Call(
            "several files would run together; add --out DIR, or --json for values".into(),
        ));
    }
    let format = args.description.compile(false)?;
    let (mut workspace, mut bytes, mut lines) =
        (args.description.workspace(), Buffer::growing(), JsonOut::default());
    let (mut random, mut options) =
        (Random::seeded(seed_or_new(args.seed)), GenerateOptions::default());
    (options.size, options.noisy) = (args.size, args.noisy);
    let original = args.from.as_deref().map(|file| Input::read(Some(file))).transpose()?;
    // Noise and mutation can stray onto a way that warns. Only a flawed original excuses that.
    workspace.options.strict = original.as_ref().is_none_or(|input| {
        format.program().warnings(&input.bytes, &mut workspace).is_ok_and(|met| met.is_empty())
    });
    let mut mutator = original
        .as_ref()
        .map(|input| {
            format
                .program()
                .mutator(&input.bytes, workspace.options)
                .map_err(|error| input.fault(&error))
        })
        .transpose()?;
    if let Some(folder) = &args.out {
        std::fs::create_dir_all(folder).map_err(|error| Failure::io(folder.display(), &error))?;
    }
    let failed = |error| Failure::data(&args.description.format, &error);
    for number in 0..args.count {
        let (program, mutant) =
            (format.program(), mutator.as_mut().map(|mutator| mutator.mutate(&mut random)));
        let mutant = mutant.transpose().map_err(failed)?;
        let value = match &mutant {
            Some(mutant) => program.parse(mutant, &mut workspace),
            None => program.generate(&mut random, options, &mut workspace, &mut bytes),
        };
        let (value, bytes) = (value.map_err(failed)?, mutant.as_deref().unwrap_or(&bytes));
        match &args.out {
            Some(folder) => {
                let (path, text) = (
                    folder.join(file_name(args, number)),
                    args.json.then(|| bx_core::json::to_string(&value, Style::Compact) + "\n"),
                );
                let content = text.as_ref().map_or(bytes, String::as_bytes);
                std::fs::write(&path, content)
                    .map_err(|error| Failure::io(path.display(), &error))?;
            }
            None if args.json => lines.line(&value, Style::Compact)?,
            None => output::bytes(&format, bytes, args.output.as_deref())?,
        }
    }
    lines.flush()
}

/// A name that sorts by number and ends in the format's name.
fn file_name(args: &Args, number: u64) -> String {
    let stem =
        Path::new(&args.description.format).file_stem().unwrap_or_default().to_string_lossy();
    let width = (args.count - 1).to_string().len();
    format!("{number:0width$}.{}", if args.json { "json" } else { &stem })
}
