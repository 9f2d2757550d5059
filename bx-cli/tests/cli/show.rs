//! `bx show`

use crate::support::{Folder, Run, bx, example, unhex};

#[test]
fn every_kind_of_part_has_its_row() {
    let description = r#"main = {
      "M", bits(u8) { on: bool, n: u7 = len(xs) }, xs: u8[n], name: prefixed(u8, utf8), pad(1)
      sum: u8 = xor8(xs)
    }"#;
    let shown = Folder::new()
        .with("a.bx", description)
        .bx(&["show", "a.bx"], b"M\x82\x01\x03\x02hi\xff\x02");
    let expected = r#"0000  4d                       .      "M" (literal)
0001  82                       .      (bits)
      1.......                 .on    true
      .0000010                 .n     2 (derived)
0002  01 03                    .xs    [1, 3]
0004  02                       .name  2 (length)
0005  68 69                    .name  "hi"
0007  ff                       .      (layout)
0008  02                       .sum   0x2 (checksum)
"#;
    assert_eq!(shown.text(), expected);
}

#[test]
fn a_damaged_file_is_shown_up_to_its_marked_fault() {
    let run = bx(&["show", "netstring"], "2:hi,1:ab,3:end,").says(1, "byte 8: .[1]");
    let expected = r#"0005  31                       .[1].length  1 (derived)
0006  3a                       .[1]         ":" (literal)
0007  61                       .[1]         "a"
0008  62 2c 33 3a 65 6e 64 2c               8 bytes (not read)
      ^^ expected ",", found "b"
"#;
    let shown = String::from_utf8(run.stdout).unwrap();
    assert!(shown.starts_with("0000  32") && shown.ends_with(expected), "{shown}");
}

#[test]
fn a_frame_is_shown_decoded() {
    let run = bx(&["show", &example("sensor.bx")], unhex("0570756d7007deadbe01aa810103901a00"));
    let shown = String::from_utf8(run.says(1, "wrong checksum").stdout).unwrap();
    assert!(shown.contains(" +04  00 de ad be              .[0].node      (layout)\n"), "{shown}");
    assert!(shown.contains("0x1a90 (checksum, should be 0x1a91)\n      ^^ wrong"), "{shown}");
}

#[test]
fn offsets_are_those_of_the_file_whatever_its_encoding() {
    let shown = bx(&["show", "csv"], b"\xff\xfe\xe9\0,\0b\0").text();
    assert!(shown.ends_with("0006  62 00                    .[0][1]  \"b\"\n"), "{shown}");
}

#[test]
fn long_runs_are_folded_unless_all_is_asked_for() {
    let input = format!("8000:{},", "x".repeat(8000));
    let shown = bx(&["show", "netstring"], &input).text();
    assert!(shown.lines().count() == 7 && shown.contains("… 7976 more bytes"), "{shown}");
    assert!(shown.lines().all(|line| line.chars().count() <= 120), "{shown}");
    assert_eq!(bx(&["show", "netstring", "--all"], &input).text().lines().count(), 1003);
}

#[test]
fn the_data_cannot_control_the_terminal() {
    let run = bx(&["show", "ini"], "[\x1b[2J\u{9b}\u{202e}]\nk\x07 = \x1b]0;\x7f\n; \x1b\n\u{9b}");
    let said = String::from_utf8(run.stdout).unwrap() + &run.stderr;
    assert!(said.contains("\\u{1b}"), "{said}");
    assert!(said.chars().all(|c| c == '\n' || !c.is_control() && c != '\u{202e}'), "{said:?}");
}

#[test]
fn colour_is_for_those_who_want_it() {
    let is_coloured = |variables: &[&str]| {
        let folder = Folder::new();
        let mut command = folder.command(&["show", "json"]);
        Run::of(command.envs(variables.iter().map(|name| (name, "1"))), "1").text().contains('\x1b')
    };
    assert!(is_coloured(&["CLICOLOR_FORCE"]));
    assert!(!is_coloured(&[]) && !is_coloured(&["CLICOLOR_FORCE", "NO_COLOR"]));
}
