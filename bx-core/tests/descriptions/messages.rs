//! Errors in data: their place, and what they say.

use crate::support::{Subject, example, unhex};

#[test]
fn parsing_reports_the_failure_that_got_furthest() {
    let telemetry = Subject::load(&example("telemetry.bx"));
    let bytes = unhex("aa5501010010000a0000000100feff0300fcff0500faffaa5503030002000978");
    assert_eq!(
        telemetry.parse(&bytes).unwrap_err().to_string(),
        "byte 30: .[1].body.level: expected 0..=4, found 9"
    );
    assert_eq!(
        telemetry.parse(&bytes[..12]).unwrap_err().to_string(),
        "byte 7: .[0].body: expected 16 bytes, found only 5"
    );
    assert_eq!(
        telemetry.parse(unhex("aa550900000000")).unwrap_err().to_string(),
        "byte 7: .[0].body: expected `kind` to be 1, 2, 3 or 4, found 9"
    );
}

#[test]
fn text_has_lines_and_columns() {
    let error =
        Subject::load(&example("settings.bx")).parse("port = 80\nname = oops\n").unwrap_err();
    assert_eq!(
        error.to_string(),
        r#"line 2, column 8: .name: expected a digit, "true", "false" or "\"", found "oops""#
    );
    let error = Subject::load("json").parse("{\"é\": [1,\r\n  2 3]}").unwrap_err();
    assert_eq!(error.to_string(), r#"line 2, column 5: .["é"]: expected "," or "]", found "3""#);
}

#[test]
fn a_choice_lists_every_alternative() {
    let message = Subject::load("json").parse("tru").unwrap_err().to_string();
    assert!(["true", "null", "false", "["].iter().all(|word| message.contains(word)), "{message}");
}

#[test]
fn a_bit_field_lies_at_its_container() {
    let subject = Subject::new("main = { a: u8, bits(u16be) { b: u4 in 1..=3, c: u12 } }");
    assert_eq!(
        subject.parse([0; 3]).unwrap_err().to_string(),
        "byte 1: .b: expected 1..=3, found 0"
    );
}

#[test]
fn a_fault_within_a_frame_has_its_place_in_the_file() {
    let error = Subject::load(&example("sensor.bx"))
        .parse(unhex("0570756d7007deadbe01aa810103901a00"))
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "byte 14: .[0].check: wrong checksum: expected 0x1a91, found 0x1a90"
    );
}

#[test]
fn printing_names_the_field() {
    let cases = [
        (
            r#"main = { "a", x: u8 } | { "b", "c", y: u8 }"#,
            r#"{"x":300}"#,
            ".x: expected 0..=255, found 300",
        ),
        (
            "main = { x: map(u8, it + 1, it - 1) }",
            r#"{"x":0}"#,
            ".x: expected 0..=255, found -1, which is how 0 is stored",
        ),
        (
            "main = { level: u8, text: utf8 }",
            r#"{"level":0,"txet":""}"#,
            "no field `txet` (did you mean `text`?); the fields are `level` and `text`",
        ),
        ("main = { a: u8, b: u8 }", r#"{"a":0}"#, "the field `b` is missing"),
        (
            "main = { n: u8 = len(a), a: u8[n] }",
            r#"{"n":0,"a":[]}"#,
            "`n` is derived: it is computed as `len(a)`, and cannot be set",
        ),
        (
            "main = many({ a: u8 | \"x\" -> null })",
            r#"[{"a":1},{"a":"no"}]"#,
            r#".[1].a: expected an integer or null, found "no""#,
        ),
        (
            "main = { a: counted(u8 in ..=1, u8) }",
            r#"{"a":[1,2]}"#,
            ".a: expected at most 1 item, found 2",
        ),
        (
            "main = { a: enum(u8) { idle, busy, _ } }",
            r#"{"a":1}"#,
            r#".a: 1 has a name: write "busy""#,
        ),
        (
            "main = { a: until(\";\", utf8) }",
            r#"{"a":"x;y"}"#,
            ".a: its terminator within the value would end it",
        ),
        (
            "main = { a: chars(\"a-z\"), b: chars(\"a-z\") }",
            r#"{"a":"x","b":"y"}"#,
            r#".a: "x" would parse back as "xy""#,
        ),
        ("main = { a: u8 | \"x\" -> null }", r#"{"a":null}"#, ".a: null would parse back as 120"),
        (
            "main = { a: bytes, b: u8 }",
            r#"{"a":{"$hex":""},"b":1}"#,
            ".b: the printed bytes would not parse back: expected 1 byte, found only 0",
        ),
    ];
    for (description, value, message) in cases {
        assert_eq!(Subject::new(description).print(value).unwrap_err().to_string(), message);
    }
}

#[test]
fn the_names_of_all_alternatives_are_listed_together() {
    let error = Subject::load("mqtt").print(r#"[{"type":"foo"}]"#).unwrap_err().to_string();
    let types = "connect connack publish puback pubrec pubrel pubcomp subscribe suback \
                 unsubscribe unsuback pingreq pingresp disconnect";
    for name in types.split(' ') {
        assert_eq!(error.matches(&format!("\"{name}\"")).count(), 1, "{name}: {error}");
    }
    let subject = Subject::new(r#"main = enum(u8) { red, green } | "b" -> "blue""#);
    assert_eq!(
        subject.print(r#""blu""#).unwrap_err().message(),
        r#"expected "red", "green" or "blue", found "blu" (did you mean "blue"?)"#
    );
}

const LINED: &str = r#"word = u16be in 1..
name = quoted("/")
main = {
  version: word
  sum: u8 = sum8(version..=tail)
  let share = 6 / (version - 2)
  first: name
  second: quoted("/")
  third: quoted("/")
  tail:
    "a" -> share
    | "b" -> 9
}"#;

#[test]
fn an_error_names_the_line_of_the_description() {
    let subject = Subject::new(LINED);
    let line = |error: bx_core::Error| error.description_line().unwrap().to_string();
    for (bytes, number) in [
        (&b"\0\0"[..], 1),
        (b"\0\x01\0/x", 2),
        (b"\0\x01\x7c//////a!", 3),
        (b"\0\x01\0//////a", 5),
        (b"\0\x02\0", 6),
        (b"\0\x01\0///\\q/", 8),
        (b"\0\x01\0////x", 9),
        (b"\0\x01\0//////c", 11),
    ] {
        assert_eq!(line(subject.parse(bytes).unwrap_err()), format!("test.bx:{number}"));
    }
    let value = r#"{"version": 1, "first": "", "second": "", "third": 5, "tail": 9}"#;
    assert_eq!(line(subject.print(value).unwrap_err()), "test.bx:9");
    let edited = subject.set(b"\0\x01\x7c//////a", &[".version=0"]);
    assert_eq!(line(edited.unwrap_err()), "test.bx:1");
}

#[test]
fn the_line_is_that_of_the_file_with_the_rule() {
    let subject = Subject::build(|compiler| {
        compiler
            .file("b.bx", "\r\n\r\nmain = u8 in 0..=1")
            .compile("a.bx", "use \"b.bx\"\nmain = b[2]")
    });
    let error = subject.parse([0, 2]).unwrap_err();
    assert_eq!(error.description_line().unwrap().to_string(), "b.bx:3");
}
