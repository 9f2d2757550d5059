//! A program must do the same with only its parts of the engine, and within its sizes.

use super::{parts, qualify, sizes::sizes};
use crate::choice::Random;
use crate::json::{self, Style};
use crate::program::uses::{ALL, FRAMED, LINKED};
use crate::{
    Buffer, Compiler, Decoder, Error, Event, Format, GenerateOptions, Space, Value, Workspace,
    bundled,
};
use std::{format, string::String, vec, vec::Vec};

/// Each is small, so that a part which it lacks is not brought in by another form.
const BOUNDED: &[&str] = &[
    "{ n: u8 in 0..=9, xs: u16be[n * 2 + 1] }",
    "{ n: varint in 0..=200 = len(xs), xs: u8[n] }",
    "{ n: varint in 0..=200 = sizeof(xs), xs: sized(n, many(u16le)) }",
    "counted(varint in 0..=140, zigzag)",
    "prefixed(vlq in 0..=140, latin1)",
    "prefixed(u8, utf16le)",
    "{ bits(u8) { a: bool, b: bool, c: i6 }, d: if a & b then f32le }",
    "{ a: u8, b: u8 where it & a == 0, c: u8 = sum8(a..=b) }",
    "{ k: u8 in 0..=1, body: match k { 0 => bytes(3), 1 => slip(u32le) } }",
    "cobs({ a: padded(5, ascii), b: cobs(i16be[3]), c: u32le = crc32(a..=b, u8(1)) })",
    "{ xs: many({ \"L\", a: u8, n: u8 = sizeof(b) + (a & 1) }, 0..=3), \";\", b: prefixed(u8 in 0..=9, bytes) }",
    "flags(u8) { a = 1, b = 4 }",
    "enum(u8) { first = 0, second = 1, _ }[4]",
    "map(i8, it + 1, it - 1)",
    "map(u8, float(it) / 2.0, round(it * 2.0))",
    "f64be in 0..=9",
    "\"a\" -> [1, 2] | \"b\" -> { x: \"y\" } | hex(2)",
    "sized(4, utf8) | { \"#\", s: prefixed(u8 in 0..=30, utf8), return s }",
    "concat(many(chars(\"a-z\", 1..=3) | \"\\\\n\" -> \"\\n\", 0..=5))",
    "dict(many({ key: chars(\"a-c\", 1..=2), \"=\", value: hex(1) }, 0..=4, sep: \",\"))",
    "{ s: skip(char(\" ;\"), \" \"), a: hex(2), s, align(4), b: u8 }",
    "many(u8 in state..=255, 0..=5, state: 0, next: it)",
    "{ a: ascii(2), b: ascii(2) where it != a && a + it != \"\" }",
    "{ a: u8[2], b: u8[2] where it != a }",
    "sized(12, { a: until(\",\", decimal), b: within(\"a-z\", ascii), not(\"0\"), c: bytes })",
    "{ n: u8 in 0..=4 = len(xs), sizes: u8[n] = each(xs, sizeof(it)), xs: ascii(sizes[index])[n] }",
    "{ a: bytes(9), c: u8 = fold(a..=a, { n: 0 }, { n: state.n + it & 255 }).n }",
    "{ a: u8[3], t: u16be = total(a[1..] + [1], it), i: u8 in [1, 2], o: u8 = [4, 5, 6][i] }",
    "many({ k: u8 = state.n }, 0..=4, state: { n: 1 }, next: { n: state.n + 1 })",
    "map(chars(\"1-9\", 2), int(it), text(it))",
    "{ v: via(u8[4], u16le[2]), c: u8 = sum8(decoded(v)) }",
    "sized(4, via(xor(7), u32be))",
    "{ a: u8, pad(2, b\"\\xff\") }",
    "sized(8, via(base64, u32be))",
    "bitstream({ n: u3, a: uint(n), b: exp_golomb, c: bool })",
    "{ a: scaled(u8, 0.1), b: bcd(2, signed), caseless(\"k\"), c: right(3, hex(2), \" \") }",
];

fn compile(compile: impl Fn(Compiler) -> Result<Format, crate::SpecError>) -> Format {
    compile(Compiler::new().optimise(false)).unwrap()
}

fn bounded() -> impl Iterator<Item = (String, Format)> {
    BOUNDED.iter().map(|&rule| {
        (rule.into(), compile(|compiler| compiler.compile("test", &format!("main = {rule}"))))
    })
}

fn example(name: &str) -> Format {
    compile(|compiler| {
        compiler.load(&format!("{}/../examples/{name}.bx", env!("CARGO_MANIFEST_DIR")))
    })
}

fn text(value: Value<'_>) -> String {
    json::to_string(&value, Style::Compact)
}

fn generate(format: &Format, seed: u64, size: u32) -> Result<(String, Vec<u8>), Error> {
    // No size has room for spare delimiters, of which there may be any number.
    let noisy = seed % 2 == 1 && parts::used_by(&format.view()) & FRAMED == 0;
    let (options, mut out) =
        (GenerateOptions { size, noisy, ..GenerateOptions::default() }, Buffer::growing());
    let value = text(format.program().generate(
        &mut Random::seeded(seed),
        options,
        &mut Workspace::growing(),
        &mut out,
    )?);
    Ok((value, out.into_vec()))
}

/// The number of values in a stream.
fn count_events(
    format: &Format,
    mut decoder: Decoder<'_>,
    mut bytes: &[u8],
) -> Result<usize, Error> {
    let (program, mut count) = (format.program(), 0);
    loop {
        match decoder.next(&program)? {
            Event::End => return Ok(count),
            Event::NeedMore if bytes.is_empty() => decoder.finish(),
            Event::NeedMore => bytes = &bytes[decoder.feed(&program, bytes)..],
            _ => count += 1,
        }
    }
}

/// What every direction gives for one seed.
fn transcript(format: &Format, seed: u64) -> impl PartialEq + core::fmt::Debug + use<> {
    let (program, mut values, mut workspace, mut out) =
        (format.program(), Workspace::growing(), Workspace::growing(), Buffer::growing());
    let ((json, mut bytes), (_, other)) =
        (generate(format, seed, 8).unwrap(), generate(format, seed + 101, 8).unwrap());
    let value = json::read(&json, &mut values).unwrap();
    let printed = program.print(&value, &mut workspace, &mut out).map(Vec::from);
    let edited = program.print_like(&value, &other, &mut workspace, &mut out).map(Vec::from);
    let parsed = program.parse(&bytes, &mut workspace).map(text);
    let streamed = count_events(format, Decoder::growing(Workspace::growing()), &bytes);
    if let Some(at) = (seed as usize * 7).checked_rem(bytes.len()) {
        bytes[at] ^= 0x21;
    }
    let damaged = program
        .parse(&bytes, &mut workspace)
        .map(text)
        .map_err(|error| (error.kind(), error.offset()));
    (json, bytes, printed, edited, parsed, streamed, damaged)
}

#[test]
fn a_program_needs_no_parts_but_its_own() {
    let examples = ["bst", "ipv4", "sensor", "settings", "string", "telemetry"]
        .map(|name| (name.into(), example(name)));
    let bundled = bundled()
        .iter()
        .map(|format| (format.name.into(), compile(|compiler| compiler.load(format.name))));
    for (name, format) in bounded().chain(examples).chain(bundled) {
        for seed in 0..6 {
            let [whole, masked] = [ALL, parts::used_by(&format.view())].map(|parts| {
                LINKED.set(parts);
                transcript(&format, seed)
            });
            assert_eq!(whole, masked, "{name}");
        }
    }
}

/// Runs `test` with a workspace and a byte buffer for input and for output, all of the given sizes.
fn within(format: &Format, streamed: bool, test: impl FnOnce(Workspace<'_>, &mut [u8], &mut [u8])) {
    let sizes = sizes(&format.view(), streamed);
    let [input, output, cells, scratch, slots] =
        [sizes.input, sizes.output, sizes.cells, sizes.scratch, sizes.slots]
            .map(|size| size.unwrap_or_else(|| panic!("{:?}", format.files().next())) as usize);
    let (mut cells, mut scratch, mut slots) =
        (vec![Default::default(); cells], vec![0; scratch], vec![Default::default(); slots]);
    let mut fix_ups = vec![Default::default(); sizes.fix_ups.unwrap() as usize];
    let mut workspace = Workspace::growing();
    workspace.fix_ups = Buffer::fixed_for(Space::FixUps, &mut fix_ups);
    workspace.cells = Buffer::fixed_for(Space::Cells, &mut cells);
    workspace.scratch = Buffer::fixed_for(Space::Scratch, &mut scratch);
    workspace.slots = Buffer::fixed_for(Space::Slots, &mut slots);
    test(workspace, &mut vec![0; input], &mut vec![0; output]);
}

#[test]
fn the_sizes_suffice() {
    for (name, format) in bounded() {
        within(&format, false, |mut workspace, input, output| {
            for seed in 0..16 {
                let (json, bytes) = generate(&format, seed, 400).unwrap();
                assert!(bytes.len() <= input.len(), "{name}");
                assert_eq!(
                    format.program().parse(&bytes, &mut workspace).map(text),
                    Ok(json.clone()),
                    "{name}"
                );
                let mut values = Workspace::growing();
                let value = json::read(&json, &mut values).unwrap();
                assert_eq!(workspace.builder().value(&value).map(drop), Ok(()), "{name}");
                let growing = format
                    .program()
                    .print(&value, &mut Workspace::growing(), &mut Buffer::growing())
                    .map(Vec::from);
                assert_eq!(
                    format
                        .program()
                        .print(&value, &mut workspace, &mut Buffer::fixed(output))
                        .map(Vec::from),
                    growing,
                    "{name}"
                );
            }
        });
    }
    for (format, seed) in ["sensor", "telemetry"].map(example).iter().zip(1..) {
        let bytes = generate(format, seed, 400).unwrap().1;
        within(format, true, |workspace, input, _| {
            assert!(count_events(format, Decoder::fixed(input, workspace), &bytes).unwrap() > 0);
        });
    }
}

#[test]
fn sizes_are_close_or_absent() {
    let sensor = example("sensor");
    // 8 + 1 + 1 + 10 + 511 + 256 + 2 bytes, with 5 more for COBS.
    assert_eq!(sizes(&sensor.view(), true).input, Some(794));
    assert_eq!(sizes(&sensor.view(), false).input, None);
    assert_eq!(sizes(&sensor.view(), false).slots, sizes(&sensor.view(), true).slots);
    assert_eq!(sizes(&example("bst").view(), false).cells, None);
}

#[test]
fn a_program_that_needs_wide_indexes_is_reported() {
    let long = Format::new(&format!("main = \"{}\"", "x".repeat(70_000))).unwrap();
    assert!(super::source(&long).unwrap_err().contains("at most 65534"));
}

#[test]
fn a_firmware_needs_no_calls_for_rules_that_are_used_once() {
    assert_eq!(parts::used_by(&example("sensor").view()) & crate::program::uses::CALL, 0);
}

#[test]
fn a_code_page_goes_with_its_program() {
    let format = compile(|compiler| compiler.compile("test", "main = encoded(\"cp037\", 2)"));
    assert!(super::source(&format).unwrap().contains("Leaf::Page(&[["));
    let (format, mut workspace) = (super::with_tables(&format), Workspace::growing());
    let value = format.program().parse(b"\xc8\x51", &mut workspace).unwrap();
    assert_eq!(value.as_text(), Some("Hé"));
    let mut out = Buffer::growing();
    assert_eq!(
        format.program().print(&value, &mut Workspace::growing(), &mut out).unwrap(),
        b"\xc8\x51"
    );
}

#[test]
fn debug_text_becomes_rust() {
    for (kind, debug, rust) in [
        ("Node", "Leaf(Int(Int { width: 1 }))", "Node::Leaf(Leaf::Int(Int { width: 1 }))"),
        (
            "Node",
            "Leaf(Pad { size: ExprId::new(1) })",
            "Node::Leaf(Leaf::Pad { size: ExprId::new(1) })",
        ),
        (
            "",
            "Item { slot: None, role: Let(ExprId::new(0)) }",
            "Item { slot: None, role: Role::Let(ExprId::new(0)) }",
        ),
        (
            "Node",
            "Window { window: Framed(Cobs) }",
            "Node::Window { window: Window::Framed(Framing::Cobs) }",
        ),
        (
            "Expr",
            "Checksum(Crc(&CRC_5_USB), Rows::new(0, 1))",
            "Expr::Checksum(Checksum::Crc(&CRC_5_USB), Rows::new(0, 1))",
        ),
        (
            "",
            "Repeat { count: Free { min: 0 }, collect: Text }",
            "Repeat { count: Count::Free { min: 0 }, collect: Collect::Text }",
        ),
    ] {
        assert_eq!(qualify(kind, debug), rust);
    }
}
