//! `--trace`

use crate::support::{Folder, Run};

const ITEMS: &str = r#"main = { items: many(item), b"\xff", tail: via(xor(1), item) }
item =
  ping
  | pong
ping = { u8 = 1, n: u8 in 0..=9 }
pong = { u8 = 2, n: u8 }
"#;

fn traced(call: &[&str], file: impl AsRef<[u8]>) -> Run {
    let arguments = [&call[..1], &["d.bx", "-", "--trace"], &call[1..]].concat();
    Folder::new().with("d.bx", ITEMS).bx(&arguments, file)
}

#[test]
fn each_command_says_what_was_tried_where() {
    let expected = r#"trace: standard input: the alternatives that are tried
trace: byte 0: .items[0]: `ping` (d.bx:3) fails: expected 1, found 2 (d.bx:5)
trace: byte 0: .items[0]: `pong` (d.bx:4) matches
trace: byte 2: .items: `item` (d.bx:1) fails, which ends the list: b"\xff" starts none of the alternatives (d.bx:3)
trace: byte 2: .items[1]: `ping` (d.bx:3) fails: expected 1, found 255 (d.bx:5)
trace: byte 2: .items[1]: `pong` (d.bx:4) fails: expected 2, found 255 (d.bx:6)
trace: byte 3: .tail: `ping` (d.bx:3) matches
"#;
    let file = b"\x02\x07\xff\0\0";
    for call in [&["parse"][..], &["get", ".tail"], &["get", ".items[]"], &["show"], &["check"]] {
        let run = traced(call, file).says(0, "");
        assert_eq!(run.stderr, expected, "{call:?}");
        assert!(!run.stdout.is_empty() && !run.text().contains("trace"));
    }
}

#[test]
fn a_long_file_has_a_short_trace_that_reaches_its_fault() {
    let file = [b"\x01\x00".repeat(60_000), b"\x01\x0a".to_vec()].concat();
    let last = "byte 120000: .items[60000]: `ping` (d.bx:3) fails: byte 120001: expected 0..=9";
    assert!(traced(&["parse"], file).says(1, last).stderr.lines().count() < 520);
    let sound = [b"\x01\x00".repeat(60_000), b"\xff\0\0".to_vec()].concat();
    assert!(traced(&["parse"], sound).says(0, "a few later").stderr.lines().count() < 520);
}
