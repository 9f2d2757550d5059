//! `bx diff`

mod align;
mod changes;

use crate::failure::{Failure, Outcome, inert};
use crate::input::{Input, file_of};
use crate::output::JsonOut;
use crate::reading::Reading;
use bx_core::{Format, Value, View, Workspace, json};
use changes::{Change, Changes};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// The most characters of a value that a line has.
const SHOWN: usize = 200;
/// More bytes, and text that would be cut short, are told by the slice in which they differ.
const LONG: usize = 64;

/// List the values that differ between two files, by path
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx diff png old.png new.png
  git show HEAD:app.ini | bx diff ini - app.ini

A line starts with ~ for a changed value, - for one that only A has, and + for one that only B has.
Paths are those in A, and after + those in B.
Exit status: 0 the same bytes; 1 the values or only the layout differ; 2 trouble, also in the data.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The old file, or - for standard input
    a: PathBuf,
    /// The new file
    b: PathBuf,
    /// Show long values whole
    #[arg(short, long)]
    all: bool,
}

pub fn run(args: &Args) -> Outcome {
    match compare(args) {
        Ok(true) => Ok(()),
        // Only a difference is written, so a reader that has left does not change the status.
        Ok(false) | Err(Failure::Quiet(0)) => Err(Failure::Quiet(1)),
        Err(Failure::Data(message)) => Err(Failure::Call(message)),
        Err(failure) => Err(failure),
    }
}

/// Writes the differences, and says whether the files are the same.
fn compare(args: &Args) -> Outcome<bool> {
    if [&args.a, &args.b].iter().all(|file| file_of(Some(file)).is_none()) {
        return Err(Failure::Call("A and B cannot both be standard input".into()));
    }
    let format = args.description.compile()?;
    let read = |file: &Path| args.description.read(&format, Some(file));
    let (a, b) = (read(&args.a)?, read(&args.b)?);
    let [mut first, mut second] = [(); 2].map(|()| args.description.strict_workspace());
    let (old, new) = (parse(&format, &a, &mut first)?, parse(&format, &b, &mut second)?);
    let (same, mut out) = (*a.bytes == *b.bytes, JsonOut::default());
    if old != new {
        Changes::new(old, new).try_for_each(|change| out.text(&inert(&line(&change, args.all))))?;
    } else if !same {
        let offset = common(a.bytes.iter(), b.bytes.iter());
        out.text(&format!("the values are the same; only the layout differs, from byte {offset}"))?;
    }
    args.description.warn_of(&format, &a.name, &a.bytes, &first)?;
    args.description.warn_of(&format, &b.name, &b.bytes, &second)?;
    out.flush().map(|()| same)
}

fn parse<'a>(
    format: &'a Format,
    input: &'a Input,
    workspace: &'a mut Workspace<'_>,
) -> Outcome<Value<'a>> {
    format.program().parse(&input.bytes, workspace).map_err(|error| input.fault(&error))
}

fn common<T: PartialEq>(old: impl Iterator<Item = T>, new: impl Iterator<Item = T>) -> usize {
    old.zip(new).take_while(|(old, new)| old == new).count()
}

fn line(change: &Change<'_>, all: bool) -> String {
    let show = |value| shorten(json::to_string(value, json::Style::Compact), all);
    match change {
        Change::Removed(path, old) => format!("- {path}: {}", show(old)),
        Change::Added(path, new) => format!("+ {path}: {}", show(new)),
        Change::Reordered(path) => format!("~ {path}: the keys are in another order"),
        Change::Replaced(path, old, new) => match (!all).then(|| excerpts(old, new)).flatten() {
            Some((Range { start, end }, [old, new])) => {
                format!("~ {path}[{start}:{end}]: {old} -> {new}")
            }
            None => format!("~ {path}: {} -> {}", show(old), show(new)),
        },
    }
}

fn shorten(mut json: String, all: bool) -> String {
    if let Some((end, _)) = json.char_indices().nth(SHOWN).filter(|_| !all) {
        json.replace_range(end.., "…");
    }
    json
}

/// Of long text or bytes, the slice of the old that differs, and both sides of it as JSON.
fn excerpts(old: &Value<'_>, new: &Value<'_>) -> Option<(Range<usize>, [String; 2])> {
    let mut workspace = Workspace::growing();
    let mut show = |bytes: &[u8], is_text: bool| {
        let (mut builder, text) = (workspace.builder(), str::from_utf8(bytes).ok());
        match text.filter(|_| is_text) {
            Some(text) => builder.text(text).ok()?,
            None => builder.bytes(&bytes[..bytes.len().min(SHOWN)]).ok()?,
        };
        Some(shorten(json::to_string(&builder.finish().ok()?, json::Style::Compact), false))
    };
    match (old.view(), new.view()) {
        (View::Bytes(old), View::Bytes(new)) => {
            let (range, [old, new]) = middles(old, new, LONG)?;
            Some((range, [show(old, false)?, show(new, false)?]))
        }
        (View::Text(old), View::Text(new)) => {
            let [old, new] = [old, new].map(|text| text.chars().collect::<Vec<_>>());
            let (range, sides) = middles(&old, &new, SHOWN - 2)?;
            let [old, new] = sides.map(String::from_iter);
            Some((range, [show(old.as_bytes(), true)?, show(new.as_bytes(), true)?]))
        }
        _ => None,
    }
}

/// What lies between the common start and end of two sequences, if either is over `long`.
fn middles<'a, T: PartialEq>(
    old: &'a [T],
    new: &'a [T],
    long: usize,
) -> Option<(Range<usize>, [&'a [T]; 2])> {
    let start = common(old.iter(), new.iter());
    let end = common(old[start..].iter().rev(), new[start..].iter().rev());
    let sides = [old, new].map(|side| &side[start..side.len() - end]);
    (old.len().max(new.len()) > long).then_some((start..old.len() - end, sides))
}
