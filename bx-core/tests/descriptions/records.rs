//! Binary records of many random layouts, where the optimised program has most shortcuts to take.

use crate::random::{Dice, Grammar, Tally};
use crate::streams::drain;
use crate::support::Subject;
use bx_core::{Decoder, Format, Workspace, json};

const RECORDS: Grammar = Grammar {
    leaves: &[
        "u8",
        "i8",
        "u16le",
        "i16be",
        "u24be",
        "i32le",
        "u64be",
        "i64le",
        "u8 in 1..=3",
        "i16le in -2..=300",
        "f16be",
        "f32le",
        "f64be",
        "bool",
        "bytes(0)",
        "bytes(3)",
        "bytes(70)",
        "bytes",
        "utf8",
        "utf8(2)",
        "ascii(9)",
        "latin1(1)",
        "padded(4, utf8)",
        "padded(3, bytes)",
        "prefixed(u8, utf8)",
        "prefixed(u16be in 1..=9, bytes)",
        "prefixed(i8, latin1)",
        "counted(u8, i16be)",
        "counted(u8 in 0..=3, f32le)",
        "counted(u8, u8 in 1..=9)",
        "counted(u8, bool)",
        "prefixed(u8, many(u16le, 1..=3))",
        "many(u24le)",
        "u8[3]",
        "u64le[17]",
        "{}",
        "b\"\\x01\" -> true",
        "\"a long literal\" -> \"text\"",
        "enum(u8) { a = 1, b = 2, c = 5 }",
        "enum(i16be) { a = -1, b = 2, _ }",
        "flags(u16be) { a = 1, b = 0x100 }",
        "flags(u8) { a = 3, b = 4 }",
        "bits(u16be) { a: bool, pad(2), b: i5, c: u8 in 0..=99 }",
        "bits(u32le, lsb) { a: u3 = 5, b: u20, c: enum(u9) { x, y, _ } }",
        "u8 where it != 1 && it < 200",
        "u16be where it & 0x101 == 0 || it > 999",
        "varint",
        "vlq",
        "until(\"\\0\", utf8)",
        "padded(17, ascii)",
        "scaled(i16le, 0.1, offset: -40)",
        "map(u16be, it - 1000, it + 1000)",
        "map(u8, it * 2 + 1, it / 2)",
        "map(u16be, { a: 1980 + (it >> 9), b: it >> 5 & 15, c: it & 31 }, (it.a - 1980) << 9 | it.b << 5 | it.c)",
        "{ a: u8, b: i16le, c: f32le, d: enum(u8) { x, y }, e: bool }[9]",
        "{ bits(u16be) { a: bool, b: i5, c: enum(u2) { x, y, _ }, pad(8) }, \"x\", d: u8[2] }[18]",
        "cobs({ a: u16le, b: bytes })",
        "{ a: decimal, \",\", b: chars(\"a-c\"), skip(chars(\" \"), \"\"), \";\" }",
        "nested",
        "scalar",
        "b\"\\x01\" -> null | b\"\\x02\" -> \"two\" | i8 in -3..=-1 | prefixed(low(3), utf8)",
    ],
    branches: &[
        "{ a: @, b: @ }",
        "{ b\"\\xaa\\x55\", a: %, b: @, c: % }",
        "{ a: %, pad(2), b: @, skip(u8, 7) }",
        "{ a: %, pad(130), b: @ }",
        "{ a: @, end, return a }",
        "{ k: u16be = 258, f: bool = true, e: enum(u8) { x, y } = \"y\", m: ascii(2) = \"ok\", a: @ }",
        "{ t#: u8, n#: u8 = sizeof(a#), a#: sized(n#, match t# { 0 => @, 1 | 3 => %, 5..=9 => % }) }",
        "{ t#: i16be, a: %, b: match t# { -1 => @, 256..=300 => %, 7 => fail(\"no\"), _ => % } }",
        "{ a: %, t#: enum(u8) { x, y, z, _ }, b: match t# { \"x\" => @, \"z\" => %, _ => % } }",
        "{ t#: enum(u8) { x = 1, y = 4 }, a: if t# == \"y\" then @ }",
        "{ t#: ascii(2), a: match t# { \"ab\" => @, \"abc\" => %, _ => % } }",
        "{ bits(u16be) { f#: bool, t#: u7, u: u8 }, a: if f# then % else %, b: if t# >= 64 then @ }",
        "{ t#: u8, a: if t# & 4 != 0 then @ else % }",
        "{ n#: u8 = len(a#), a#: (%)[n#], b: @ }",
        "{ n#: u8 where it != 2 = len(a#), a#: utf8(n#), b: % }",
        "{ n#: u8 in 0..=3, a: (%)[n#], b: u16le[n# + 1] }",
        "{ n#: u8 in 0..=40, a: sized(n#, @) }",
        "{ n#: u16le = sizeof(n#..=a#), b: %, a#: prefixed(u8, @) }",
        "{ n#: u8 = sizeof(n#..=a#), a#: sized(n# - 1, @) }",
        "{ n#: u8 = sizeof(a#), a#: sized(n#, match n# { 1 => u8, 2 => u16le, _ => bytes }) }",
        "{ bits(u8) { v: u4, n#: u4 = 1 + len(a#) / 2 }, let m# = 2 * n# - 2, a#: bytes(m#), b: @ }",
        "{ n#: u8 = len(a#), m#: u8 = n# + len(b#), a#: bytes(n#), b#: bytes(m# - n#), c: % }",
        "{ a#: @, c#: u16le = crc(\"CRC-16/MODBUS\", a#) }",
        "{ b#: %, c#: u16be = inet(b#..=a#), n#: u8 = sizeof(a#), a#: sized(n#, @), s: u8 = xor8(c#, a#) }",
        "{ c#: u8 ~= sum8(a#), n#: u8 ~= sizeof(a#), a#: @ }",
        "{ a#: sized(remaining() - 1, @), c#: u8 = sum8(a#) }",
        "{ \"x\", a: @ } | { \"y\", a: % } | { \"x\", b: % }",
        "after(b\"\\x01\", %) | after(b\"\\x02\", @) | after(\"ab\", %) | low(5) where it != 2 | (%)",
        "u8 in 0..=2 | after(b\"\\x03\", %) | { b\"\\x04\", a: %, pad(1), return a } | after(b\"\\x03\", %)",
        "prefixed(u16le, @)",
        "sized(4, @)",
        "(@)[2]",
        "counted(u8, { a: u8, b: @ })",
        "{ t#: u8 in 0..=2, a: body(t#, %) }",
    ],
};
const RULES: &str = r#"
body(tag, x) = match tag { 0 => x, _ => { first: x, second: u8[tag] } }
after(marker, x) = { marker, value: x, return value }
low(high) = { bits(u8) { kind: u3 = high, n: u5 in 0..=23 }, return n }
scalar = low(0) | after(b"\x20", i16le in -9..=300) | after(b"\x21", prefixed(u16be in 1..=4, bytes))
nested = scalar | after(b"\x22", f32be) | after(b"\x23", counted(u8 in 0..=2, nested))
"#;

/// `@` is the record, which something follows or precedes so that it is never empty.
const FILES: &[&str] = &[
    "many({ id: u8, it: @ })",
    "many(prefixed(u16be, @), 0..=3)",
    "{ version: u8, items: many({ it: @, \";\" }) }",
    "{ first: @, rest: counted(u8, { \";\", it: % }) }",
];

/// The items that a decoder gives, if it reads all of a file that comes in pieces of `size`.
fn streamed(format: &Format, file: &[u8], size: usize) -> Option<Vec<String>> {
    drain(Decoder::growing(Workspace::growing()), format, file.chunks(size)).ok()
}

/// JSON text with one number, letter or truth changed.
fn altered(value: &str, dice: &mut Dice) -> String {
    const CHANGES: &[(&str, &str)] = &[
        (":0", ":1"),
        (":1", ":2"),
        (":2", ":-2"),
        (":", ":25"),
        (":", ":-"),
        ("[", "[1,"),
        ("0,", "0.5,"),
        (":\"", ":\"é"),
        (":\"", ":\"ab"),
        (":\"", ":\"\\u0000"),
        ("\"x\"", "\"y\""),
        ("\"x\"", "0"),
        ("\"a\":", "\"b\":"),
        ("true", "false"),
        ("false", "true"),
        ("null", "0"),
    ];
    let (old, new) = CHANGES[dice.below(CHANGES.len())];
    let places: Vec<_> = value.match_indices(old).map(|(at, _)| at).collect();
    let Some(&at) = places.get(dice.below(places.len().max(1))) else { return value.into() };
    [&value[..at], new, &value[at + old.len()..]].concat()
}

/// `Subject` does each of these with and without optimising, and compares.
fn assert_agree(subject: &Subject, seed: u64, dice: &mut Dice, samples: &mut Tally) {
    for case in 0..6 {
        let Some((value, bytes)) =
            samples.count(subject.generate(seed * 6 + case, 4, case % 2 == 1))
        else {
            (case + 1..6).for_each(|_| _ = samples.count(Err::<(), _>(())));
            return;
        };
        assert_eq!(subject.parse(&bytes).as_ref(), Ok(&value));
        let _ = subject.print(&value);
        if subject.format.program().check_streams().is_ok() {
            assert_eq!(
                streamed(&subject.format, &bytes, 3),
                streamed(&subject.plain, &bytes, usize::MAX)
            );
        }
        for _ in 0..8 {
            let mut damaged = bytes.clone();
            match damaged.get_mut(dice.below(bytes.len() + 1)) {
                Some(byte) => {
                    *byte = [*byte ^ 1 << dice.below(8), dice.below(6) as u8][dice.below(2)]
                }
                None => damaged.truncate(dice.below(bytes.len() + 1)),
            }
            let _ = subject.parse(&damaged);
            let other = altered(&value, dice);
            if json::read(&other, &mut Workspace::growing()).is_ok() {
                let _ = subject.print(&other);
            }
        }
    }
}

#[test]
fn optimising_changes_no_result() {
    let rounds = std::env::var("BX_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let (mut samples, mut failures) = (Tally::default(), Vec::new());
    for seed in 0..rounds {
        let mut dice = Dice::new(seed, &RECORDS);
        let description =
            format!("main = {}\n{RULES}", dice.fill(FILES[seed as usize % 4], 1 + seed as u32 % 3));
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            assert_agree(&Subject::new(&description), seed, &mut dice, &mut samples)
        }));
        failures.extend(outcome.err().map(|_| format!("seed {seed}:\n{description}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    samples.assert_skips_at_most(6, "samples");
}

#[test]
fn a_long_list_keeps_its_count_around_items_of_another_kind() {
    let item = "{ tag: u8, value: match tag { 0 => u8, _ => varint } }";
    let items: Vec<u8> =
        (0..1000u32).flat_map(|index| [u8::from(index % 300 == 299), index as u8 & 127]).collect();
    let values = (0..1000).map(|index| {
        format!(r#"{{"tag":{},"value":{}}}"#, u8::from(index % 300 == 299), index & 127)
    });
    let list = format!("[{}]", values.collect::<Vec<_>>().join(","));
    Subject::new(&format!("main = many({item})")).assert_both(&items, &list);
    let counted = Subject::new(&format!("main = {{ list: counted(u16be, {item}), rest: bytes }}"));
    counted.assert_both(
        [&[3, 232], &items[..], &[0, 1]].concat(),
        &format!(r#"{{"list":{list},"rest":{{"$hex":"0001"}}}}"#),
    );
    assert!(Subject::new(&format!("main = many({item}, 0..=999)")).parse(&items).is_err());
    assert!(Subject::new(&format!("main = many({item}, 1001..)")).parse(&items).is_err());
}

#[test]
fn a_scalar_counts_towards_the_depth_limit() {
    let subject = Subject::new("main = u8 in 0..=1 | i8 in -2..=-1 | { \"[\", item: main }");
    for format in [&subject.format, &subject.plain] {
        let mut workspace = Workspace::growing();
        workspace.options.max_depth = 3;
        let parses = |file: &[u8]| format.program().parse(file, &mut workspace).is_ok();
        assert_eq!([&b"[[[[\x01"[..], b"[[[[[\x01"].map(parses), [true, false]);
    }
}

#[test]
fn a_dict_prints_as_a_record_just_if_it_has_each_field_once() {
    let subject = Subject::new("main = many({ a: u8, b: { a: u8, c: prefixed(u8, utf8) } })");
    let print = |item: &str| subject.print(&format!("[{item}]")).ok();
    for item in [r#"{"a":1,"b":{"a":2,"c":"x"}}"#, r#"{"b":{"c":"x","a":2},"a":1}"#] {
        assert_eq!(print(item), Some(vec![1, 2, 1, b'x']), "{item}");
    }
    for item in [
        r#"{"a":1,"b":{"a":2,"c":"x"},"c":"y"}"#,
        r#"{"a":1,"b":{"a":2,"a":"x"}}"#,
        r#"{"a":1,"b":{"a":2},"c":"x"}"#,
        r#"{"a":1,"b":[2,"x"]}"#,
        r#"{"$pairs":[[{"$hex":"61"},1],["b",{"a":2,"c":"x"}]]}"#,
    ] {
        assert_eq!(print(item), None, "{item}");
    }
}

#[test]
fn an_alternative_that_starts_like_an_earlier_one_is_parsed_back() {
    let subject = Subject::new("main = counted(u8, u8 in 0..=9 | i16be)");
    assert_eq!(subject.print("[1,-2]").ok(), Some(vec![2, 1, 0xff, 0xfe]));
    assert!(subject.print("[1,300]").is_err());
}

#[test]
fn nesting_goes_on_beyond_the_stack_of_one_loop() {
    let subject =
        Subject::new(r#"main = u8 in 0..=1 | { "[", items: prefixed(u16be, many(main)) }"#);
    let (mut bytes, mut value) = (vec![1], "1".to_string());
    for _ in 0..200 {
        bytes = [b"[", &(bytes.len() as u16 + 1).to_be_bytes()[..], &bytes, &[0]].concat();
        value = format!(r#"{{"items":[{value},0]}}"#);
    }
    subject.assert_both(&bytes, &value);
}

#[test]
fn fixed_buffers_need_no_more_room_for_the_bytecode() {
    let item = r#"{ n: u8 = sizeof(body), body: sized(n, { a: u16le, text: concat(many(chars("a", 1..) | "b" -> "c")) }) }"#;
    let subject = Subject::new(&format!("main = many({item})"));
    let (program, file) = (subject.format.program(), b"\x02\x03\x04\x05\x01\x02aba");
    let mut values = bx_core::FixedMemory::<9, 3, 2>::new();
    let mut workspace = values.workspace();
    subject.plain.program().parse(file, &mut workspace).unwrap();
    let value = program.parse(file, &mut workspace).unwrap();
    let mut memory = [0; 9];
    let mut out = bx_core::Buffer::fixed(&mut memory);
    assert_eq!(program.print(&value, &mut Workspace::growing(), &mut out).unwrap(), file);
}
