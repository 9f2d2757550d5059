//! `bx set`

use crate::failure::{Failure, Outcome};
use crate::input::{Input, file_of};
use crate::mapped::Draft;
use crate::reading::{Reading, output_name};
use crate::replace::replace;
use crate::{output, query};
use bx_core::{
    Buffer, Edit, Error, ErrorKind, Format, Program, Query, Space, Value, Workspace, json,
};
use std::path::{Path, PathBuf};

/// Change values in a file, with the lengths and checksums that depend on them, and nothing else
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bx set json package.json '.version=\"2.0.0\"' -i
  bx set ini php.ini .PHP.memory_limit=256M -o new.ini
  bx set json list.json '.items[]={\"id\": 7}' --delete '.items[0]'
  bx set json list.json '.items[] | select(.id == 7) | .done=true'
  bx set png image.png --delete '.chunks[] | select(.type == \"tEXt\")' -i

All the changes are one edit, and every path refers to the file as it was.
A path with .[], a slice, .. or select(…) changes each match, and fails if there is none.")]
pub struct Args {
    #[command(flatten)]
    description: Reading,
    /// The file to edit, or - for standard input
    file: PathBuf,
    /// A path and its new value. A last step [] appends. Where only text fits, it needs no quotes
    #[arg(value_name = "PATH=JSON", required_unless_present = "delete")]
    assignments: Vec<String>,
    /// Remove a list's item or a dict's entry
    #[arg(long, value_name = "PATH")]
    delete: Vec<String>,
    /// Replace the file, which is left as it was on any error
    #[arg(short, long, conflicts_with = "output")]
    in_place: bool,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// The right side of an assignment, read both ways.
struct Assignment<'a> {
    path: &'a str,
    source: &'a str,
    as_json: Result<Value<'a>, Error>,
    as_text: Value<'a>,
    /// What `0xff`, `0o17` or `0b11` stands for.
    as_number: Option<Value<'a>>,
}

/// Makes edits to one file.
struct Editor<'a> {
    program: Program<'a>,
    input: &'a Input,
    workspace: Workspace<'static>,
    out: Buffer<'a>,
}

impl Editor<'_> {
    fn apply(&mut self, edits: &[Edit<'_>]) -> Result<(), Error> {
        let mut set = |out: &mut Buffer<'_>| {
            self.program.set(&self.input.bytes, edits, &mut self.workspace, out).map(drop)
        };
        match set(&mut self.out) {
            // A mapped draft has room for only a little more than the original.
            Err(error) if error.kind() == ErrorKind::Full(Space::Output) => {
                self.out = Buffer::growing();
                set(&mut self.out)
            }
            outcome => outcome,
        }
    }

    /// Makes `edits` with the one at `index` setting `value` instead.
    fn apply_with(
        &mut self,
        edits: &[Edit<'_>],
        index: usize,
        path: &str,
        value: Value<'_>,
    ) -> Result<(), Error> {
        let mut edits = edits.to_vec();
        edits[index] = Edit::Set(path, value);
        self.apply(&edits)
    }
}

pub fn run(args: &Args) -> Outcome {
    if args.in_place && file_of(Some(&args.file)).is_none() {
        return Err(Failure::Call("-i needs a file, not standard input".into()));
    }
    args.delete.iter().try_for_each(|path| query::read(path).map(drop))?;
    let mut workspaces: Vec<_> =
        args.assignments.iter().map(|_| [(); 3].map(|()| args.description.workspace())).collect();
    let assignments = args
        .assignments
        .iter()
        .zip(&mut workspaces)
        .map(|(argument, spaces)| read(argument, spaces));
    let assignments = assignments.collect::<Outcome<Vec<_>>>()?;
    let format = args.description.compile()?;
    let input = args.description.take(&format, Input::map(Some(&args.file))?)?;
    let target = if args.in_place { Some(&*args.file) } else { args.output.as_deref() };
    Draft::new(&input.bytes, file_of(target)).with(&input.bytes, |out| {
        let (program, workspace) = (format.program(), args.description.workspace());
        edit(args, &format, Editor { program, input: &input, workspace, out }, &assignments, target)
    })
}

fn edit(
    args: &Args,
    format: &Format,
    mut editor: Editor<'_>,
    assignments: &[Assignment<'_>],
    target: Option<&Path>,
) -> Outcome {
    let input = editor.input;
    let sets = assignments.iter().map(|assignment| {
        Edit::Set(assignment.path, *assignment.as_json.as_ref().unwrap_or(&assignment.as_text))
    });
    let mut edits: Vec<_> = sets.chain(args.delete.iter().map(|path| Edit::Delete(path))).collect();
    if let Err(error) = editor.apply(&edits) {
        if !reread(&mut editor, assignments, &mut edits) {
            return Err(input.fault(&error));
        }
        editor.apply(&edits).map_err(|error| input.fault(&error))?;
    }
    let edited = std::mem::replace(&mut editor.out, Buffer::growing());
    args.description.warn_of(format, &output_name(target), &edited, &editor.workspace)?;
    args.description.warn_of_original(format, input, &edited, &editor.workspace)?;
    refuse_slips(&mut editor, assignments, &edits)?;
    warn_of_slips(&args.description, &mut editor, assignments, &edits)?;
    if args.in_place {
        replace(&args.file, |file| output::write(file, &args.file, &edited))
    } else {
        output::bytes(format, &edited, target)
    }
}

fn read<'a>(
    argument: &'a str,
    [first, second, third]: &'a mut [Workspace<'static>; 3],
) -> Outcome<Assignment<'a>> {
    let sides = Query::split_assignment(argument);
    // jq's `|=` and `-=` are not taken. A plain path may end in a name that ends in a minus.
    let updates = |path: &str| path.ends_with(['|', '+', '-', '*', '/', '%']);
    let is_whole = |(path, _): &(&str, &str)| {
        !path.is_empty() && !updates(path)
            || bx_core::split_assignment(argument).is_some() && !path.contains("[]")
    };
    let Some((path, source)) = sides.filter(is_whole) else {
        return Err(Failure::Call(format!(
            "`{argument}` is not an assignment; write a path, `=` and a value, as in `.a.b[0]=7`. There is no `|=` or `+=`"
        )));
    };
    query::read(path)?;
    let mut builder = second.builder();
    let as_text = builder
        .text(source)
        .map(drop)
        .and_then(|()| builder.finish())
        .map_err(|kind| Failure::Call(kind.to_string()))?;
    let number = [("0x", 16), ("0o", 8), ("0b", 2)]
        .into_iter()
        .find_map(|(prefix, radix)| u64::from_str_radix(source.strip_prefix(prefix)?, radix).ok());
    let as_number = number.and_then(|number| json::read(&number.to_string(), third).ok());
    Ok(Assignment { path, source, as_json: json::read(source, first), as_text, as_number })
}

/// Reads in its other way each right side whose kind does not fit, such as `80` in an INI file or
/// `0xff` for a number. Says whether there was any.
fn reread<'a>(
    editor: &mut Editor<'_>,
    assignments: &[Assignment<'a>],
    edits: &mut [Edit<'a>],
) -> bool {
    let mut any = false;
    for (assignment, edit) in assignments.iter().zip(edits) {
        let other = match &assignment.as_json {
            Ok(value) => value.as_text().is_none().then_some(assignment.as_text),
            Err(_) => assignment.as_number,
        };
        let Some(other) = other.map(|value| Edit::Set(assignment.path, value)) else { continue };
        let mut failure = |edit| editor.apply(&[edit]).err().map(|error| error.kind());
        if failure(*edit) == Some(ErrorKind::Type)
            && matches!(failure(other), None | Some(ErrorKind::Length | ErrorKind::Range))
        {
            (*edit, any) = (other, true);
        }
    }
    any
}

/// Warns of each right side that is stored as it is typed, and looks like JSON, a comparison or a path.
fn warn_of_slips(
    reading: &Reading,
    editor: &mut Editor<'_>,
    assignments: &[Assignment<'_>],
    edits: &[Edit<'_>],
) -> Outcome {
    for (Assignment { path, source, as_text, .. }, edit) in assignments.iter().zip(edits) {
        let mut is_path = || {
            source.len() > 1
                && source.starts_with('.')
                && editor.program.get(&editor.input.bytes, source, &mut editor.workspace).is_ok()
        };
        if matches!(edit, Edit::Set(_, value) if value == as_text)
            && (["\"", "=\"", "{\"$"].iter().any(|start| source.starts_with(start)) || is_path())
        {
            let quoted = json::to_string(as_text, json::Style::Compact);
            let words = format!(
                "{path}: `{source}` is stored as it is typed; if that is meant, write '{path}={quoted}'"
            );
            reading.warnings(&editor.input.name).add(&words, &words)?;
        }
    }
    Ok(())
}

/// Refuses a right side that is not JSON where more than text fits, since it may be a slip.
fn refuse_slips(
    editor: &mut Editor<'_>,
    assignments: &[Assignment<'_>],
    edits: &[Edit<'_>],
) -> Outcome {
    let mut workspace = Workspace::growing();
    for (index, Assignment { path, source, as_json, .. }) in assignments.iter().enumerate() {
        let mut fits = |other| {
            json::read(other, &mut workspace)
                .is_ok_and(|other| editor.apply_with(edits, index, path, other).is_ok())
        };
        if let Err(error) = as_json
            && (fits("true") || fits("[]"))
        {
            let quoted = json::to_string(&assignments[index].as_text, json::Style::Compact);
            let hint =
                format!("more than text fits here, so quote it if it is text: '{path}={quoted}'");
            return Err(Failure::Call(format!(
                "`{source}` is not JSON ({}); {hint}",
                error.message()
            )));
        }
    }
    Ok(())
}
