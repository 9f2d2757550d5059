//! Edits change what they are asked to, and nothing else.

use crate::support::{Subject, example};
use bx_core::ErrorKind;

#[test]
fn layout_beside_a_change_stays() {
    let subject = Subject::new(
        "main = { a: u8, pad(1), b: bool, c: varint, d: padded(5, utf8), bits(u8) { e: u2, pad(6) }, f: f32be }",
    );
    let original = b"\x01\xaa\x02\x81\x80\0ab\0xy\x7f\x7f\x80\0\x01";
    subject.assert_edit(original, &[".a=2"], b"\x02\xaa\x02\x81\x80\0ab\0xy\x7f\x7f\x80\0\x01");
    subject.assert_edit(
        original,
        &[".c=5", ".d=\"z\"", ".e=0"],
        b"\x01\xaa\x02\x85\x80\0z\0\0xy\x3f\x7f\x80\0\x01",
    );
}

#[test]
fn a_canonical_encoding_stays_canonical_and_a_wide_one_wide() {
    let number = Subject::new("main = decimal");
    number.assert_edit("8080", &[".=80"], "80");
    number.assert_edit("0080", &[".=7"], "0007");
    number.assert_edit("08", &[".=123"], "123");
    let choice = Subject::new("main = u8 in ..=127 | { b\"\\xcd\", n: u16be, return n }");
    choice.assert_edit(b"\xcd\x01\0", &[".=5"], b"\x05");
    choice.assert_edit(b"\xcd\0\x05", &[".=6"], b"\xcd\0\x06");
}

#[test]
fn items_keep_their_layout_when_the_list_changes_its_encoding() {
    let subject = Subject::new(
        "main = { \"s\", xs: counted(u8 in ..=1, varint), return xs } | { \"l\", xs: counted(u16be, varint), return xs }",
    );
    subject.assert_edit(b"s\x01\x81\0", &[".[]=2"], b"l\0\x02\x81\0\x02");
}

#[test]
fn json_keeps_its_spelling_and_indentation() {
    let json = Subject::load("json");
    let original = "{\r\n\t\"a\": 1.50e+0,\r\n\t\"b\" : [\"\\u0041\", 2, 3],\r\n\t\"c\": {\r\n\t\t\"d\": null\r\n\t}\r\n}\r\n";
    let edit = |edits: &[&str], old: &str, new: &str| {
        json.assert_edit(original, edits, original.replace(old, new))
    };
    edit(&[".b[1]=\"x\""], "2,", "\"x\",");
    edit(&[".b[0]"], "\"\\u0041\", ", "");
    edit(&[".b[-1]", ".b[]=4", ".b[]=5"], "3]", "4, 5]");
    edit(&[".a"], "\"a\": 1.50e+0,\r\n\t", "");
    edit(&[".c.e=1"], "null", "null,\r\n\t\t\"e\": 1");
    edit(&[".z=true"], "\t}\r\n", "\t},\r\n\t\"z\": true\r\n");
    json.assert_edit("{\"a\": 1}", &[".b=2"], "{\"a\": 1, \"b\": 2}");
}

#[test]
fn comments_stay_with_their_owners() {
    let settings = Subject::load(&example("settings.bx"));
    let original = "# top\na=1 # one\nb  =  2 # two\nc = 3 # three\n";
    settings.assert_edit(original, &[".b"], "# top\na=1 # one\nc = 3 # three\n");
    settings.assert_edit("a=1 # one\n\n", &[".d=4"], "a=1 # one\nd=4\n\n");
    let reordered = settings.print_like(r#"{"c":30,"new":0,"a":1}"#, original).unwrap();
    assert_eq!(
        String::from_utf8(reordered).unwrap(),
        "# top\nc = 30 # three\nnew = 0\na=1 # one\n"
    );
}

#[test]
fn equal_items_are_told_apart_by_their_index() {
    let subject =
        Subject::new("main = many({ n: decimal, skip(chars(\"a-z\"), \"\"), \";\", return n })");
    assert_eq!(subject.set("1a;1b;1c;", &[".[1]"]).unwrap(), b"1a;1c;");
}

#[test]
fn a_text_file_keeps_its_encoding_and_line_ends() {
    let subject = Subject::new(
        "encoding auto\nmain = many({ word: chars(\"^\\n\", 1..), \"\\n\", return word })",
    );
    subject.assert_edit(b"\xe9\r\nb", &[".[]=\"€\""], b"\xe9\r\nb\r\n\x80");
    subject.assert_edit(b"\xff\xfea\0\n\0", &[".[0]=\"λ\""], b"\xff\xfe\xbb\x03\n\0");
    assert_eq!(subject.set(b"\xe9\n", &[".[0]=\"λ\""]).unwrap_err().kind(), ErrorKind::Encoding);
}

#[test]
fn an_empty_last_line_keeps_its_line_end() {
    let subject = Subject::new(
        "encoding auto\nmain = many({ not(end), text: chars(\"^\\n\"), \"\\n\", return text })",
    );
    subject.assert_edit("a", &[".[]=\"\""], "a\n\n");
    for end in [";", "\n"] {
        let greedy = Subject::new(&format!("main = {{ a: utf8, or_end({end:?}) }}"));
        greedy.assert_edit(format!("a{end}"), &[], format!("a{end}"));
    }
}

#[test]
fn assignments_are_one_edit_and_may_not_disagree() {
    let subject = Subject::new(
        "main = { t: u8, n: u8 = sizeof(v), v: sized(n, match t { 1 => { a: u8 }, 2 => utf8 }) }",
    );
    subject.assert_edit(b"\x01\x01\x07", &[".t=2", ".v=\"hi\""], b"\x02\x02hi");
    subject.assert_edit(b"\x01\x01\x07", &[".v.a=8", ".v={\"a\":8}", ".v.a=8"], b"\x01\x01\x08");
    for edits in [[".t=1", ".t=2"], [".v.a=8", ".v={\"a\":9}"], [".v", ".v.a=1"]] {
        assert_eq!(
            subject.set(b"\x01\x01\x07", &edits).unwrap_err().kind(),
            ErrorKind::Conflict,
            "{edits:?}"
        );
    }
    assert_eq!(
        Subject::load("json").set("[1]", &[".[0]=1", ".[-1]=2"]).unwrap_err().kind(),
        ErrorKind::Conflict
    );
}

#[test]
fn a_derived_field_can_be_read_and_not_set() {
    let subject = Subject::new("main = many({ n: u8 = len(v), v: u8[n] })");
    assert_eq!(subject.get(b"\0\x02ab", ".[1].n").unwrap(), "2");
    assert_eq!(
        subject.set(b"\0", &[".[0].n=1"]).unwrap_err().to_string(),
        ".[0].n: `n` is derived: it is computed as `len(v)`, and cannot be set"
    );
    assert_eq!(
        subject.get(b"\0", ".[0].w").unwrap_err().to_string(),
        ".[0]: no field `w` (did you mean `v`?); the fields are `v`"
    );
}

#[test]
fn a_repeated_key_needs_an_index() {
    let json = Subject::load("json");
    assert!(json.get(r#"{"a":1,"a":2}"#, ".a").unwrap_err().message().contains("2 times"));
    json.assert_edit(r#"{"a":1,"b":0,"a":2}"#, &[".a[1]=3"], r#"{"a":1,"b":0,"a":3}"#);
}

#[test]
fn an_old_item_of_another_rule_leaves_the_new_ones_lengths_alone() {
    let subject = Subject::new(
        r#"main = many(old | new)
        old = { "o", body: sized(3, { n: u8 = sizeof(x), m: u8 = sizeof(x), x: u8 }) }
        new = { "n", size: u8 = sizeof(body), body: sized(size, { y: u8[2] }) }
        # A rule that is named twice has a frame of its own.
        unused = old | new"#,
    );
    let value = r#"[{"body":{"y":[8,9]}}]"#;
    assert_eq!(subject.print_like(value, b"o\x01\x01\x07").unwrap(), b"n\x02\x08\x09");
}

#[test]
fn a_derived_field_does_not_count_an_or_end_that_is_left_out() {
    let word = r#"{ s: chars("a-z"), or_end(";") }"#;
    for derived in ["= sizeof(a)", "~= sizeof(a)"] {
        let subject = Subject::new(&format!("main = {{ n: u8 {derived}, a: {word} }}"));
        subject.assert_edit(b"\x01a", &[r#".a.s="bc""#], b"\x02bc");
        subject.assert_edit(b"\x02a;", &[r#".a.s="bc""#], b"\x03bc;");
        let list = Subject::new(&format!("main = many({{ n: u8 {derived}, a: {word} }})"));
        let longer = r#"[{"a":{"s":"a"}},{"a":{"s":"b"}}]"#;
        assert_eq!(list.print_like(longer, b"\x01a").unwrap(), b"\x02a;\x02b;");
    }
    let checked = Subject::new(&format!("main = {{ c: u8 = sum8(a), a: {word} }}"));
    checked.assert_edit(b"aa", &[r#".a.s="b""#], b"bb");
}
