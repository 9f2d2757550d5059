//! What must hold for any input. The fuzz targets share this file, and the tests run it briefly.

use bx_core::choice::{FuzzInput, Replay};
use bx_core::json::{self, Style};
use bx_core::{
    Buffer, Builder, Compiler, Container, Decoder, Edit, Event, FixedMemory, Format,
    GenerateOptions, Program, Value, View, Visitor, Workspace, split_assignment,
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

/// The bytes that both programs write, which must be the same unless one reaches a limit.
fn written(
    formats: &[Format; 2],
    write: impl Fn(Program<'_>, &mut Workspace<'_>, &mut Buffer<'_>) -> Result<(), bx_core::Error>,
) -> Option<Option<Vec<u8>>> {
    let [fast, plain] = formats.each_ref().map(|format| {
        let mut out = Buffer::growing();
        verdict(write(format.program(), &mut workspace(), &mut out).map(|()| out.into_vec()))
    });
    assert!(fast.is_none() || plain.is_none() || fast == plain, "{fast:?} {plain:?}");
    fast
}

/// What `value` prints as, canonically and like an original.
fn printed(formats: &[Format; 2], value: &Value<'_>, original: &[u8]) -> [Option<Vec<u8>>; 2] {
    [
        written(formats, |program, space, out| program.print(value, space, out).map(drop)),
        written(formats, |program, space, out| {
            program.print_like(value, original, space, out).map(drop)
        }),
    ]
    .map(Option::flatten)
}

/// The bytes that `value` prints as parse back to it, and the generator can make it.
fn assert_prints(formats: &[Format; 2], value: &Value<'_>, original: &[u8]) {
    let (program, printed) = (formats[0].program(), printed(formats, value, original));
    for bytes in printed.iter().flatten() {
        let back = verdict(program.parse(bytes, &mut workspace()).map(|back| back == *value));
        assert!(back.is_none_or(|same| same == Some(true)), "printing lied");
    }
    if printed[0].is_some() {
        let replayed = program.reflect(value, &mut workspace()).and_then(|recording| {
            let (choices, options) = (&mut Replay::new(&recording.choices), Default::default());
            Ok(program.generate(choices, options, &mut workspace(), &mut Buffer::growing())?
                == *value)
        });
        assert!(
            verdict(replayed.clone()).is_none_or(|same| same == Some(true)),
            "incomplete: {replayed:?}"
        );
    }
}

/// Builds the value that it is told of. It knows which containers that are open are records.
struct Copier<'w>(Builder<'w, 'static>, Vec<bool>);

impl<'w> Copier<'w> {
    fn at(&mut self, name: &str) -> &mut Builder<'w, 'static> {
        if self.1.last() == Some(&true) { self.0.text(name).unwrap() } else { &mut self.0 }
    }
}

macro_rules! copy_scalars {
    ($($method:ident: $type:ty,)*) => {$(
        fn $method(&mut self, name: &str, value: $type) {
            self.at(name).$method(value).unwrap();
        }
    )*};
}

impl Visitor for Copier<'_> {
    copy_scalars! { bool: bool, int: i128, big_int: &str, float: f64, text: &str, bytes: &[u8], }

    fn null(&mut self, name: &str) {
        self.at(name).null().unwrap();
    }

    fn open(&mut self, name: &str, container: Container) {
        match container {
            Container::List => self.at(name).begin_list().unwrap(),
            Container::Tag => self.at(name).begin_tag().unwrap(),
            _ => self.at(name).begin_dict().unwrap(),
        };
        self.1.push(container == Container::Record);
    }

    fn close(&mut self) {
        self.0.end().unwrap();
        self.1.pop();
    }
}

/// Whether a visitor of `file` is told of `parsed`, or gets an error if there is no such value.
pub fn visit_agrees(program: Program<'_>, file: &[u8], parsed: Option<&Value<'_>>) -> bool {
    let mut copy = Workspace::growing();
    let mut copier = Copier(copy.builder(), Vec::new());
    let visited = verdict(program.visit(file, &mut workspace(), &mut copier));
    visited.is_none_or(|visited| visited.map(|()| copier.0.finish().unwrap()).as_ref() == parsed)
}

/// A copy of `value` with records as the program's own parser makes them, which print faster.
pub fn with_records<'w>(
    program: Program<'w>,
    value: &Value<'_>,
    workspace: &'w mut Workspace<'static>,
) -> Value<'w> {
    fn copy(program: &Program<'_>, value: &Value<'_>, builder: &mut Builder<'_, '_>, depth: u32) {
        let id =
            |key: Value<'_>| program.field_names().find(|field| key.as_text() == Some(field.1));
        let ids: Option<Vec<_>> = value.entries().map(|(key, _)| Some(id(key)?.0)).collect();
        let ids = ids.filter(|ids| (0..ids.len()).all(|at| !ids[..at].contains(&ids[at])));
        let ids = match (value.view(), ids) {
            (View::List(items), _) if depth > 0 => vec![0; items.len()],
            (View::Record(_) | View::Dict(_), Some(ids)) if depth > 0 && !ids.is_empty() => ids,
            _ => return builder.value(value).map(drop).unwrap(),
        };
        builder.begin_list().unwrap();
        for (item, &id) in value.items().zip(&ids) {
            copy(program, &item, builder.field(id), depth - 1);
        }
        if ids.first().is_some_and(|&id| id != 0) { builder.end_record() } else { builder.end() }
            .unwrap();
    }
    let mut builder = workspace.builder();
    copy(&program, value, &mut builder, 32);
    builder.finish_for(&program).unwrap()
}

/// Whether a decoder that gets `file` a byte at a time reads it to its end.
fn decode(program: Program<'_>, file: &[u8]) -> Result<(), bx_core::Error> {
    let (mut decoder, mut rest) = (Decoder::growing(workspace()), file);
    loop {
        match decoder.next(&program)? {
            Event::End => return Ok(()),
            Event::NeedMore if rest.is_empty() => decoder.finish(),
            Event::NeedMore => rest = &rest[decoder.feed(&program, &rest[..1])..],
            _ => {}
        }
    }
}

/// Every way of reading `file` agrees, and its value prints back, also like `other`.
fn assert_parses(formats: &[Format; 2], file: &[u8], other: &[u8]) {
    let (program, mut first, mut second) = (formats[0].program(), workspace(), workspace());
    let Some(parsed) = verdict(program.parse(file, &mut first)) else { return };
    let plainly = verdict(formats[1].program().parse(file, &mut second));
    assert!(plainly.is_none_or(|plainly| parsed == plainly), "{parsed:?} {plainly:?}");
    let mut memory = FixedMemory::<12, 12, 12>::new();
    let mut tight = memory.workspace().with_options(workspace().options);
    assert!(
        verdict(program.parse(file, &mut tight)).is_none_or(|tight| tight == parsed),
        "fixed memory"
    );
    let agrees =
        |read| verdict(read).is_none_or(|read: Option<()>| read.is_some() == parsed.is_some());
    assert!(agrees(program.parts(file, &mut workspace(), |_| {})), "parts");
    assert!(visit_agrees(program, file, parsed.as_ref()), "visit");
    // A stream has to tell UTF-16 from its first bytes.
    let may_be_utf16 = formats[0].is_text() && file.contains(&0);
    assert!(
        program.check_streams().is_err() || may_be_utf16 || agrees(decode(program, file)),
        "stream of {file:?}"
    );
    if let Some(value) = parsed {
        let kept = written(formats, |program, space, out| {
            program.print_like(&value, file, space, out).map(drop)
        });
        assert!(kept.is_none_or(|kept| kept.as_deref() == Some(file)), "get-put");
        assert_prints(formats, &value, other);
    }
}

/// Deleting or mutating a part of a valid file gives a valid file or an error.
fn assert_edits(formats: &[Format; 2], file: &[u8], choices: &[u8]) {
    let program = formats[0].program();
    let deleted = [".[0]", ".[-1][0]"].map(|path| {
        let edits = [Edit::Delete(path)];
        written(formats, |program, space, out| program.set(file, &edits, space, out).map(drop))
            .flatten()
    });
    let mutator = program.mutator(file, workspace().options);
    let mutant = mutator.and_then(|mut mutator| mutator.mutate(&mut FuzzInput::new(choices))).ok();
    for bytes in deleted.iter().chain([&mutant]).flatten() {
        assert_ne!(verdict(program.parse(bytes, &mut workspace())), Some(None), "editing lied");
    }
}

/// `bytes` with one of them changed, as the end of `data` says.
fn damaged(bytes: &[u8], data: &[u8]) -> Vec<u8> {
    let mut damaged = bytes.to_vec();
    if let ([.., at, flip], 1..) = (data, bytes.len()) {
        damaged[usize::from(*at) % bytes.len()] ^= flip;
    }
    damaged
}

/// The laws hold for a description and data, which is read as a file, as choices, and as damage to
/// the bytes and the value that those choices make.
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
    for file in [file, &made, &damaged(&made, file)] {
        assert_parses(&formats, file, &made);
    }
    assert_edits(&formats, &made, file);
    // A float may be rounded, so the bytes of another value need only parse.
    let text = damaged(json::to_string(&value, Style::Compact).as_bytes(), file);
    if let Ok(other) = json::read(&String::from_utf8_lossy(&text), &mut workspace()) {
        let mut copy = workspace();
        let other = with_records(program, &other, &mut copy);
        for bytes in printed(&formats, &other, &made).iter().flatten() {
            assert_ne!(
                verdict(program.parse(bytes, &mut workspace())),
                Some(None),
                "printing lied"
            );
        }
    }
}

/// A `.ksy` file is refused at a place within it, or else its text compiles as it did.
pub fn kaitai(data: &[u8]) {
    let Ok(text) = std::str::from_utf8(data) else { return };
    match Compiler::new().file("fuzz.ksy", text).import("fuzz.ksy") {
        Ok(import) => drop(bx_core::Format::new(&import.text).expect("the text compiles")),
        Err(error) => assert!(error.offset().is_some_and(|offset| offset <= text.len()), "{error}"),
    }
}
