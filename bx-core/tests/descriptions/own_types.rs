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
