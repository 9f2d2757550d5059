//! `--lines`, `--resync`, and `check` on a stream.

use crate::support::{Folder, bx, example};
use std::io::{Read, Write};
use std::sync::mpsc;
use std::time::Duration;

const LINES: &str = r#"{"node":"a","state":"idle","uptime":1,"readings":[],"error":null}
{"node":"b","state":"fault","uptime":2,"readings":[-1],"error":"dry"}
{"node":"c","state":9,"uptime":3,"readings":[],"error":null}
"#;

fn frames() -> Vec<u8> {
    bx(&["print", &example("sensor.bx"), "--lines"], LINES).bytes()
}

#[test]
fn lines_are_the_items_of_the_whole() {
    let sensor = example("sensor.bx");
    assert_eq!(bx(&["parse", &sensor, "--lines"], frames()).text(), LINES);
    assert_eq!(
        bx(&["parse", &sensor], frames()).text(),
        format!("[{}]\n", LINES.trim().replace('\n', ","))
    );
    let saved = format!("\u{feff}\n{}", LINES.trim().replace('\n', "\r\n"));
    let saved: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(bx(&["print", &sensor, "--lines"], saved).bytes(), frames());
}

#[test]
fn the_first_line_holds_the_fields_before_the_list() {
    let folder = Folder::new().with("f.bx", "main = { n: u8, rows: many(u8[n]) }");
    let lines = "{\"n\":2}\n[1,2]\n[3,4]\n";
    assert_eq!(folder.bx(&["parse", "f.bx", "--lines"], [2, 1, 2, 3, 4]).text(), lines);
    folder.bx(&["print", "f.bx", "--lines", "-o", "out"], lines).bytes();
    folder
        .bx(&["print", "f.bx", "--lines", "-o", "out"], "{\"n\":1}\n\n[1,2]")
        .says(1, "line 3: .rows[0]");
    folder
        .bx(&["print", "f.bx", "--lines", "-o", "out"], "{\"n\":1}\n[1,")
        .says(1, "line 2, column 4");
    assert_eq!(folder.read("out"), [2, 1, 2, 3, 4]);
}

#[test]
fn damage_stops_the_stream_or_is_skipped() {
    let (sensor, mut bytes) = (example("sensor.bx"), frames());
    let at = bytes.iter().position(|&byte| byte == b'b').unwrap();
    bytes[at] = b'x';
    let lines: Vec<_> = LINES.split_inclusive('\n').collect();
    let stopped = bx(&["parse", &sensor, "--lines"], &bytes).says(1, ".[1].check: wrong checksum");
    assert_eq!(stopped.stdout, lines[0].as_bytes());
    let skipped = bx(&["parse", &sensor, "--lines", "--resync"], &bytes)
        .says(0, "skipped 22 bytes from byte 16");
    assert_eq!(skipped.text(), [lines[0], lines[2]].concat());
    let ignored =
        bx(&["parse", &sensor, "--lines", "--ignore-checksums"], &bytes).says(0, "wrong checksum");
    assert_eq!(ignored.text(), LINES.replace("\"b\"", "\"x\""));
    bx(&["check", &sensor], &bytes).says(1, ".[1].check");
}

#[test]
fn wrong_calls() {
    bx(&["parse", "json", "--lines"], "[]").says(2, "cannot be streamed");
    bx(&["print", "json", "--lines"], "[]").says(2, "cannot be streamed");
    bx(&["parse", &example("sensor.bx"), "--resync"], "").says(2, "--lines");
}

#[test]
fn check_finds_where_a_long_stream_stops_being_canonical() {
    let folder = Folder::new().with("f.bx", "main = many(varint)");
    let mut bytes = vec![1; 100_000];
    assert!(folder.bx(&["check", "f.bx"], &bytes).text().ends_with("ok, canonical\n"));
    bytes.extend([0x81, 0]);
    folder.bx(&["check", "f.bx", "--canonical"], &bytes).says(1, "from byte 100000");
}

#[test]
fn a_live_input_is_answered_at_once() {
    let (line, frame) = (LINES.split_inclusive('\n').next().unwrap().as_bytes(), &frames()[..16]);
    for (command, sent, expected) in [("parse", frame, line), ("print", line, frame)] {
        let folder = Folder::new();
        let mut child =
            folder.command(&[command, &example("sensor.bx"), "--lines"]).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(sent).unwrap();
        let (mut stdout, mut answer) = (child.stdout.take().unwrap(), vec![0; expected.len()]);
        let (sender, receiver) = mpsc::channel();
        std::thread::spawn(move || sender.send(stdout.read_exact(&mut answer).map(|()| answer)));
        let answer = receiver.recv_timeout(Duration::from_secs(60));
        assert!(child.wait().unwrap().success());
        assert_eq!(answer.unwrap().unwrap(), expected);
    }
}
