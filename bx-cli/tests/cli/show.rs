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

/// The output of `bx show a.bx`, whatever its status.
fn shown(description: &str, arguments: &[&str], input: &[u8]) -> String {
    let folder = Folder::new().with("a.bx", description);
    String::from_utf8(folder.bx(&[&["show", "a.bx", "-"], arguments].concat(), input).stdout)
        .unwrap()
}

const POINTERS: &str = "main = { to: u8[2], xs: at(to[index], { a: u8, b: u8 in 0..=3 })[2] }";

#[test]
fn targets_name_their_pointers_and_gaps_have_rows() {
    let expected = "\
0000  05 02                    .to       [5, 2]
      → 0005                   .xs[0]    2 bytes (target of .to[0])
0005  08                       .xs[0].a  8
0006  02                       .xs[0].b  2
      → 0002                   .xs[1]    2 bytes (target of .to[1])
0002  07                       .xs[1].a  7
0003  01                       .xs[1].b  1
0004  ee                       .         1 byte (gap)
";
    assert_eq!(shown(POINTERS, &[], b"\x05\x02\x07\x01\xee\x08\x02"), expected);
}

#[test]
fn the_caret_is_under_the_bytes_of_a_damaged_target() {
    let marked = |input: &[u8]| {
        let shown = shown(POINTERS, &[], input);
        let lines: Vec<_> = shown.lines().collect();
        let caret = lines.iter().position(|line| line.contains("^^")).unwrap();
        let column = lines[caret].find("^^").unwrap();
        (lines[caret - 1][..4].to_owned(), lines[caret - 1][column..column + 2].to_owned())
    };
    let at = |offset: &str, byte: &str| (offset.to_owned(), byte.to_owned());
    // Before a target that was shown already, within bytes that were, and the offset itself.
    assert_eq!(marked(b"\x05\x02\x07\x09\xee\x08\x02"), at("0003", "09"));
    assert_eq!(marked(b"\x02\x01\x07\x01"), at("0002", "07"));
    assert_eq!(marked(b"\x02\x63\x07\x01"), at("0000", "63"));
}

#[test]
fn it_goes_on_in_windows_that_are_cut_short() {
    let description =
        "main = prefixed(u8, { a: u8, b: prefixed(u8, { c: u16be, d: u32be | u8 }) })";
    let expected = "\
0000  08                       .     8 (length)
0001  01 06 00 02 03           .     (cut short)
      ^^ expected 8 bytes, found only 5
0001  01                       .a    1
0002  06                       .b    6 (length)
0003  00 02                    .b.c  2
0005  03                             1 byte (not read)
";
    assert_eq!(shown(description, &[], b"\x08\x01\x06\0\x02\x03"), expected);
    let text = shown("main = { s: prefixed(u8, utf8) }", &[], b"\x09hi");
    assert!(text.contains("\"hi\" (cut short)\n      ^^ expected 9 bytes"), "{text}");
    let text = shown("main = cobs({ a: u16be, b: u16be })", &[], b"\x01\x04\x07\x08");
    assert!(text.contains(" +00  00 07                    .a  7\n +02  08  "), "{text}");
    let text = shown("main = via(sized(4, xor(1)), { a: u8, b: u24be })", &[], b"\x06\x08");
    assert!(text.contains("only 2\n +00  07                       .a  7\n"), "{text}");
    // A stored block of deflate that should have 9 bytes.
    let text =
        shown("main = via(deflate, { a: u8, b: u32be })", &[], b"\x01\x09\0\xf6\xff\x07\x08");
    assert!(text.contains(" +00  07                       .a  7\n +01  08  "), "{text}");
}

#[test]
fn a_path_a_depth_and_a_text_column_shape_the_table() {
    let (description, input) =
        ("main = { n: u8[2], xs: many({ k: u8, v: ascii(2) }) }", b"\x07\x08\x01ab\x02cd");
    let show = |arguments: &[&str]| shown(description, arguments, input);
    assert_eq!(
        show(&[".xs[-1].v", "--text"]),
        "0006  63 64                    cd        .xs[1].v  \"cd\"\n"
    );
    assert_eq!(
        show(&[".xs[] | select(.k == 1) | .k"]),
        "0002  01                       .xs[0].k  1\n"
    );
    assert_eq!(show(&[".n[1]"]), "0001  08                       .n[1]  8\n");
    assert_eq!(show(&["--depth", "2"]), show(&[".", "--depth", "2"]));
    let expected = "\
0002  01 61 62                 .xs[0]  {k: 1, v: \"ab\"}
0005  02 63 64                 .xs[1]  {k: 2, v: \"cd\"}
";
    assert_eq!(show(&[".xs", "--depth", "1"]), expected);
    let damaged = shown(description, &[".xs[0].k"], &input[..7]);
    assert_eq!(damaged, "0002  01                       .xs[0].k  1\n");
    bx(&["show", "json", "-", ".b"], "{\"a\": 1}").says(1, "`b`");
}

#[test]
fn with_prefix_what_is_left_over_is_no_fault() {
    let text = bx(&["show", "json", "--prefix"], "[1] x").text();
    assert!(text.ends_with("0004  78                             1 byte (not read)\n"), "{text}");
    bx(&["show", "json"], "[1] x").says(1, "column 5");
}

#[test]
fn a_long_list_is_shown_whole_and_in_order() {
    let input: Vec<u8> = (0..100_000u32).flat_map(|n| n.to_be_bytes()).collect();
    let description = "main = many({ hi: u16be, lo: u16be })";
    let text = shown(description, &["--depth", "1"], &input);
    assert_eq!(text.lines().count(), 100_000);
    assert!(text.ends_with("61a7c  00 01 86 9f              .[99999]  {hi: 1, lo: 34463}\n"));
    assert_eq!(
        shown(description, &[".[99998].lo"], &input),
        "61a7a  86 9e                    .[99998].lo  34462\n"
    );
}
