//! Parsing into and printing from structs and enums.
#![cfg(feature = "serde")]

use crate::support::{Subject, example};
use bx_core::{Buffer, ErrorKind, FixedMemory, Format, Workspace};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

/// Unlike `assert_eq!`, it infers one side's type from the other's.
#[track_caller]
fn assert_equal<T: PartialEq + std::fmt::Debug>(left: T, right: T) {
    assert_eq!(left, right);
}

/// Asserts that `$value` prints as the JSON does, and parses back.
macro_rules! assert_same {
    ($subject:expr, $json:expr, $value:expr) => {{
        let (subject, value, mut workspace) = (&$subject, $value, Workspace::growing());
        let (program, bytes) = (subject.format.program(), subject.print($json).unwrap());
        assert_eq!(
            program.print_from(&value, &mut workspace, &mut Buffer::growing()).unwrap(),
            bytes
        );
        assert_equal(program.parse_into(&bytes, &mut workspace).unwrap(), value);
    }};
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Idle,
    Fault,
    Other(u8),
}

#[derive(Debug, PartialEq, Deserialize, Serialize)]
struct Message<'a> {
    node: &'a str,
    state: State,
    uptime: u32,
    readings: [i16; 2],
    error: Option<&'a str>,
}

#[test]
fn structs_borrow_and_need_no_allocation() {
    let format = Format::load(&example("sensor.bx")).unwrap();
    for (state, error) in
        [(State::Idle, None), (State::Fault, Some("dry")), (State::Other(7), None)]
    {
        let sent = [Message { node: "pump", state, uptime: 300, readings: [-1, 2], error }];
        let (mut memory, mut output) = (FixedMemory::<24, 64, 8>::new(), [0; 64]);
        let (mut workspace, mut out) = (memory.workspace(), Buffer::fixed(&mut output));
        let bytes = format.program().print_from(&sent, &mut workspace, &mut out).unwrap();
        assert_eq!(
            format.program().parse_into::<[Message; 1]>(bytes, &mut workspace).unwrap(),
            sent
        );
    }

    // With `alloc`, a variant that is tried in vain words its error.
    let sent =
        [Message { node: "pump", state: State::Idle, uptime: 1, readings: [0; 2], error: None }];
    let (mut memory, mut output) = (FixedMemory::<24, 64, 8>::new(), [0; 64]);
    let counted = allocation_counter::measure(|| {
        let (mut workspace, mut out) = (memory.workspace(), Buffer::fixed(&mut output));
        let bytes = format.program().print_from(&sent, &mut workspace, &mut out).unwrap();
        assert!(format.program().parse_into::<[Message; 1]>(bytes, &mut workspace).is_ok());
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_match_is_an_enum() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Time {
        t: u32,
    }
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Body<'a> {
        Tick(Time),
        Gps { t: u32, lat: i32, lon: i32, alt: f32, sats: u8 },
        Log { level: u8, text: &'a str },
        Samples { values: Vec<u16> },
    }
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Frame<'a> {
        kind: u8,
        seq: u16,
        #[serde(borrow)]
        body: Body<'a>,
    }
    assert_same!(
        Subject::load(&example("telemetry.bx")),
        r#"[{"kind":2,"seq":1,"body":{"t":1,"lat":-2,"lon":3,"alt":0.1,"sats":5}},
            {"kind":3,"seq":2,"body":{"level":1,"text":"hi"}}, {"kind":4,"seq":3,"body":{"values":[]}}]"#,
        vec![
            Frame { kind: 2, seq: 1, body: Body::Gps { t: 1, lat: -2, lon: 3, alt: 0.1, sats: 5 } },
            Frame { kind: 3, seq: 2, body: Body::Log { level: 1, text: "hi" } },
            Frame { kind: 4, seq: 3, body: Body::Samples { values: vec![] } },
        ]
    );
}

#[test]
fn bytes_lists_maps_and_tags() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Mixed<'a> {
        id: [u8; 2],
        levels: [u8; 2],
        empty: &'a [u8],
        #[serde(borrow)]
        parts: Vec<&'a [u8]>,
    }
    assert_same!(
        Subject::new(
            "main = { id: bytes(2), levels: u8[2], empty: prefixed(u8, bytes), parts: many(bytes(1)) }"
        ),
        r#"{"id":{"$hex":"0102"},"levels":[3,4],"empty":{"$hex":""},"parts":[{"$hex":"05"}]}"#,
        Mixed { id: [1, 2], levels: [3, 4], empty: b"", parts: vec![b"\x05"] }
    );
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Setting<'a> {
        Number(i128),
        Flag(bool),
        Text(&'a str),
    }
    assert_same!(
        Subject::load(&example("settings.bx")),
        r#"{"a":{"$int":"-99999999999999999999"},"b":true,"c":"Flag"}"#,
        BTreeMap::from([
            ("a", Setting::Number(-99_999_999_999_999_999_999)),
            ("b", Setting::Flag(true)),
            ("c", Setting::Text("Flag"))
        ])
    );
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    #[serde(rename = "$tag")]
    struct Tagged {
        tag: u8,
        value: u8,
    }
    assert_same!(
        Subject::new("main = tagged({ tag: u8, value: u8 })"),
        r#"{"$tag":[1,2]}"#,
        Tagged { tag: 1, value: 2 }
    );
}

#[test]
fn errors_have_a_kind_and_a_path() {
    let (subject, mut workspace) = (Subject::load(&example("sensor.bx")), Workspace::growing());
    for (state, uptime, readings, kind, path) in [
        ("idle", 1u64 << 32, "[1,2]", ErrorKind::Range, ".[0].uptime"),
        ("idle", 1, "[1,2,3]", ErrorKind::Length, ".[0].readings"),
        ("running", 1, "[1,2]", ErrorKind::Type, ".[0].state"),
    ] {
        let json = format!(
            r#"[{{"node":"","state":"{state}","uptime":{uptime},"readings":{readings},"error":null}}]"#
        );
        let bytes = subject.print(&json).unwrap();
        let error = subject
            .format
            .program()
            .parse_into::<Vec<Message>>(&bytes, &mut workspace)
            .unwrap_err();
        assert_eq!((error.kind(), error.path()), (kind, path));
    }
    let greedy = Format::new("main = many(decimal)").unwrap();
    let error =
        greedy.program().print_from(&[1, 2], &mut workspace, &mut Buffer::growing()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Ambiguous);
}

/// What `value` prints as, and what `bytes` parse to.
fn both_ways<T: Serialize + serde::de::DeserializeOwned>(
    description: &str,
    value: &T,
    bytes: &[u8],
) -> (Result<Vec<u8>, ErrorKind>, Result<T, ErrorKind>) {
    let (format, mut workspace) = (Format::new(description).unwrap(), Workspace::growing());
    let (program, mut out) = (format.program(), Buffer::growing());
    let printed = program.print_from(value, &mut workspace, &mut out).map(<[u8]>::to_vec);
    let parsed = program.parse_into(bytes, &mut workspace);
    (printed.map_err(|error| error.kind()), parsed.map_err(|error| error.kind()))
}

macro_rules! assert_comes_back {
    ($description:expr, $value:expr, $bytes:expr) => {
        assert_eq!(both_ways($description, &$value, $bytes), (Ok($bytes.to_vec()), Ok($value)))
    };
}

macro_rules! assert_ambiguous {
    ($description:expr, $value:expr, $bytes:expr) => {
        let refusals = (Err(ErrorKind::Ambiguous), Err(ErrorKind::Ambiguous));
        assert_eq!(both_ways($description, &$value, $bytes), refusals)
    };
}

#[test]
fn a_variant_that_would_not_come_back_is_an_error() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Fields {
        Seek { to: u8 },
        Read { addr: u8 },
        Erase { addr: u16 },
    }
    let fields = r#"main = { "S", to: u8 } | { "R", addr: u8 } | { "E", addr: u16be }"#;
    assert_comes_back!(fields, Fields::Seek { to: 7 }, b"S\x07");
    assert_comes_back!(fields, Fields::Read { addr: 7 }, b"R\x07");
    assert_ambiguous!(fields, Fields::Erase { addr: 7 }, b"E\0\x07");

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Read {
        addr: u8,
    }
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Erase {
        addr: u8,
    }
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Structs {
        Read(Read),
        Erase(Erase),
    }
    let list = r#"main = many({ "R", addr: u8 } | { "E", addr: u8 })"#;
    assert_comes_back!(list, vec![Structs::Read(Read { addr: 7 })], b"R\x07");
    assert_ambiguous!(list, vec![Structs::Erase(Erase { addr: 7 })], b"E\x07");

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Plain {
        Read(u8),
        Erase(u8),
        Move(u8, u8),
        Copy(u8, u8),
    }
    let plain = r#"main = { "R", a: u8, return a } | { "E", a: u8, return a }
        | { "M", a: u8[2], return a } | { "C", a: u8[2], return a }"#;
    assert_comes_back!(plain, Plain::Read(7), b"R\x07");
    assert_ambiguous!(plain, Plain::Erase(7), b"E\x07");
    assert_ambiguous!(plain, Plain::Copy(1, 2), b"C\x01\x02");

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    struct Frame {
        kind: u8,
        body: Plain,
    }
    let matched = "main = { kind: u8, body: match kind { 1 => u8, 2 => u8 } }";
    assert_ambiguous!(matched, Frame { kind: 2, body: Plain::Erase(7) }, b"\x02\x07");
}

#[test]
fn variants_that_overlap_on_purpose_are_taken_in_order() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Reading {
        Count { value: i16 },
        Level { value: f32 },
        Other(BTreeMap<String, i16>),
    }
    let readings = r#"main = { "C", value: i16be } | { "L", value: f32be } | { "O", x: u8 }"#;
    assert_comes_back!(readings, Reading::Count { value: 7 }, b"C\0\x07");
    assert_comes_back!(readings, Reading::Level { value: 2.0 }, b"L\x40\0\0\0");
    let (format, mut workspace) = (Format::new(readings).unwrap(), Workspace::growing());
    let value = format.program().parse(b"C\0\x07", &mut workspace).unwrap();
    assert_equal(value.deserialize().unwrap(), Reading::Count { value: 7 });

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Any {
        Flag(bool),
        Small(u8),
        Big(u32),
        Text(String),
        List(Vec<Any>),
    }
    let any = || vec![Any::Small(7), Any::Big(300), Any::Text("a".into()), Any::List(vec![])];
    assert_comes_back!("use msgpack\nmain = msgpack", any(), b"\x94\x07\xcd\x01\x2c\xa1a\x90");
    assert_comes_back!("use cbor\nmain = cbor", any(), b"\x84\x07\x19\x01\x2c\x61a\x80");
    #[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
    enum Key {
        Number(u8),
        Text(String),
    }
    let map = || BTreeMap::from([(Key::Number(1), 2), (Key::Text("a".into()), 3)]);
    assert_comes_back!("use cbor\nmain = cbor", map(), b"\xa2\x01\x02\x61a\x03");
    assert_comes_back!("use msgpack\nmain = msgpack", map(), b"\x82\x01\x02\xa1a\x03");
    assert_comes_back!("use json\nmain = json.value", Any::Flag(true), b"true");
}

#[test]
fn a_unit_variant_is_null_where_it_is_no_name() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    enum Command {
        Read { addr: u8 },
        Ping,
    }
    for ping in [r#""P" -> null"#, r#"{ "P" }"#, r#""P""#] {
        let description = format!(r#"main = many({{ "R", addr: u8 }} | {ping})"#);
        assert_comes_back!(&description, vec![Command::Ping, Command::Read { addr: 7 }], b"PR\x07");
    }

    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    #[serde(rename_all = "lowercase")]
    enum Light {
        On,
        Absent,
    }
    let light = "main = optional(enum(u8) { on = 1 })";
    assert_comes_back!(light, Light::On, b"\x01");
    assert_comes_back!(light, Light::Absent, b"");
    assert!(both_ways(light, &Some(Light::Absent), b"").0.is_err());
    let two = r#"main = "P" -> null | "Q" -> null"#;
    assert_eq!(both_ways(two, &Light::On, b"Q").1, Err(ErrorKind::Ambiguous));
}

#[test]
fn an_adjacently_tagged_enum_has_unit_variants() {
    #[derive(Debug, PartialEq, Deserialize, Serialize)]
    #[serde(tag = "kind", content = "body", rename_all = "lowercase")]
    enum Command {
        Read { addr: u8 },
        Erase { addr: u8 },
        Ping,
    }
    let kind = "kind: enum(u8) { read = 1, erase = 2, ping = 3 }";
    for body in [
        r#"if kind != "ping" then { addr: u8 }"#,
        r#"match kind { "ping" => {}, _ => { addr: u8 } }"#,
        r#"match kind { "ping" => "" -> null, _ => { addr: u8 } }"#,
    ] {
        let description = format!("main = many({{ {kind}, body: {body} }})");
        let commands =
            || vec![Command::Erase { addr: 7 }, Command::Ping, Command::Read { addr: 8 }];
        assert_comes_back!(&description, commands(), b"\x02\x07\x03\x01\x08");
    }
    let bare = r#"main = { kind: "R" -> "read", body: { addr: u8 } } | { kind: "P" -> "ping" }"#;
    assert_comes_back!(bare, Command::Ping, b"P");
}
