//! What must hold for any input. The fuzz targets share this file, and the tests run it briefly.

use bx_core::choice::FuzzInput;
use bx_core::json::{self, Style};
use bx_core::{
    Buffer, Compiler, Edit, Format, GenerateOptions, Value, Workspace, split_assignment,
};
use std::sync::LazyLock;

/// Ends a description in an input of `engine`; the rest is data.
pub const DIVIDER: u8 = 0xff;

fn workspace() -> Workspace<'static> {
    let mut workspace = Workspace::growing();
    (workspace.options.max_steps, workspace.options.max_depth) = (20_000, 64);
    workspace
}

/// The result of an operation, unless it reached a limit, which may differ from way to way.
fn verdict<T>(result: Result<T, bx_core::Error>) -> Option<Option<T>> {
    match result {
        Err(error) if error.kind().is_fatal() => None,
        result => Some(result.ok()),
    }
}

fn compile(text: &[u8], optimise: bool) -> Option<Format> {
    // A path could name any file, so imports are left to the tests.
    let text = str::from_utf8(text).ok().filter(|text| {
        !text.split("use").skip(1).any(|after| after.trim_start().starts_with('"'))
    })?;
    Compiler::new().optimise(optimise).max_depth(64).compile("fuzz.bx", text).ok()
}

/// Any text compiles or is refused, and the optimiser does not change which.
pub fn compiler(data: &[u8]) {
    assert_eq!(compile(data, true).is_some(), compile(data, false).is_some());
}

/// What reads as JSON is written as JSON that reads the same, and the `json` format agrees.
pub fn json(data: &[u8]) {
    static FORMAT: LazyLock<Format> = LazyLock::new(|| Format::load("json").unwrap());
    let Ok(text) = json::to_utf8(data, None) else { return };
    let (mut first, mut second) = (workspace(), workspace());
    let Some(value) = verdict(json::read(&text, &mut first)) else { return };
    for (value, style) in
        value.iter().flat_map(|value| [(value, Style::Compact), (value, Style::Indented)])
    {
        let written = json::to_string(value, style);
        assert_eq!(json::read(&written, &mut Workspace::growing()).as_ref(), Ok(value));
    }
    if let Some(parsed) = verdict(FORMAT.program().parse(data, &mut second))
        .filter(|_| !text.contains('$') && !text.contains("u0024"))
    {
        assert_eq!(parsed, value);
    }
}

/// Lines that are assignments or paths to delete make one edit or an error, and put-get holds.
pub fn paths(data: &[u8]) {
    const FILE: &[u8] =
        b"{\n  \"a\": [1, {\"b\": null}, []],\n  \"c\": \"x\", \"c\": 2.50,\n  \"d e\": {}\n}\n";
    static FORMAT: LazyLock<Format> = LazyLock::new(|| Format::load("json").unwrap());
    let (program, Ok(text)) = (FORMAT.program(), str::from_utf8(data)) else { return };
    let mut spaces: Vec<_> = text.lines().take(8).map(|_| workspace()).collect();
    let edits =
        text.lines().zip(&mut spaces).filter_map(|(line, space)| match split_assignment(line) {
            Some((path, value)) => Some(Edit::Set(path, json::read(value, space).ok()?)),
            None => Some(Edit::Delete(line)),
        });
    let (edits, mut out) = (edits.collect::<Vec<_>>(), Buffer::growing());
    if let (Ok(edited), [Edit::Set(path, value)]) =
        (program.set(FILE, &edits, &mut workspace(), &mut out), &edits[..])
        && !path.ends_with("[]")
    {
        assert_eq!(program.get(edited, path, &mut workspace()).as_ref(), Ok(value));
    }
}

/// Both programs print `value` alike, as bytes that parse back to it, also like an original.
fn assert_prints(formats: &[Format; 2], value: &Value<'_>, original: &[u8]) {
    let program = formats[0].program();
    let [fast, plain] = formats.each_ref().map(|format| {
        verdict(
            format.program().print(value, &mut workspace(), &mut Buffer::growing()).map(Vec::from),
        )
    });
    assert!(fast.is_none() || plain.is_none() || fast == plain, "{fast:?} {plain:?}");
    let edited = program
        .print_like(value, original, &mut workspace(), &mut Buffer::growing())
        .map(Vec::from);
    for printed in fast.flatten().into_iter().chain(edited) {
        assert!(
            verdict(program.parse(&printed, &mut workspace()))
                .is_none_or(|back| back == Some(*value)),
            "printing lied"
        );
    }
}

/// Both programs read `file` alike, and its value prints back, also like `other`.
fn assert_parses(formats: &[Format; 2], file: &[u8], other: &[u8]) {
    let (program, mut first, mut second) = (formats[0].program(), workspace(), workspace());
    let parsed = verdict(program.parse(file, &mut first));
    let plainly = verdict(formats[1].program().parse(file, &mut second));
    assert!(parsed.is_none() || plainly.is_none() || parsed == plainly, "{parsed:?} {plainly:?}");
    if let Some(value) = parsed.flatten() {
        let mut out = Buffer::growing();
        let kept = verdict(program.print_like(&value, file, &mut workspace(), &mut out));
        assert!(kept.is_none_or(|kept| kept == Some(file)), "get-put");
        assert_prints(formats, &value, other);
    }
}

/// The laws hold for a description and data, which is read as a file, as choices, and as damage to
/// the file that those choices make.
pub fn engine(data: &[u8]) {
    let (text, file) =
        data.split_at(data.iter().position(|&byte| byte == DIVIDER).unwrap_or(data.len()));
    let Some(fast) = compile(text, true) else { return };
    let formats = [fast, compile(text, false).expect("only the optimised form compiles")];
    let (program, file) = (formats[0].program(), file.get(1..).unwrap_or_default());
    let (mut options, mut space, mut made) =
        (GenerateOptions::default(), workspace(), Buffer::growing());
    options.noisy = file.len() % 2 == 1;
    let Ok(value) = program.generate(&mut FuzzInput::new(file), options, &mut space, &mut made)
    else {
        return assert_parses(&formats, file, file);
    };
    let back = verdict(program.parse(&made, &mut workspace()).map(|back| back == value));
    assert!(back.is_none_or(|same| same == Some(true)), "unsound");
    assert_prints(&formats, &value, file);
    assert_parses(&formats, file, &made);
    if let [.., at, flip] = *file
        && !made.is_empty()
    {
        let mut damaged = made.to_vec();
        damaged[usize::from(at) % made.len()] ^= flip;
        assert_parses(&formats, &damaged, &made);
    }
}
