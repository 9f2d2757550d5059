//! Kaitai Struct files as descriptions. The values are those that Kaitai's own compiler gives.

use crate::support::{Subject, compact, unhex};
use bx_core::json::{self, Style};
use bx_core::{Compiler, SpecError, Workspace};

const META: &str = "meta: { id: test, endian: be, encoding: UTF-8 }\n";

fn subject(body: &str) -> Subject {
    Subject::build(|compiler| compiler.compile("test.ksy", &format!("{META}{body}")))
}

fn refusal(body: &str) -> SpecError {
    Compiler::new().compile("test.ksy", &format!("{META}{body}")).map(drop).unwrap_err()
}

/// Each is a name, the YAML after `meta`, data in hex, and the value with all its instances.
pub fn cases() -> impl Iterator<Item = [&'static str; 4]> {
    include_str!("kaitai.txt").split("\n=== ").skip(1).map(|case| {
        let (name, rest) = case.split_once('\n').unwrap();
        let (body, rest) = rest.split_once("\n--- ").unwrap();
        let (data, value) = rest.split_once('\n').unwrap();
        [name, body, data, value]
    })
}

#[test]
fn values_are_kaitais_and_files_come_back() {
    for [name, body, data, value] in cases() {
        let (subject, data, mut workspace) = (subject(body), unhex(data), Workspace::growing());
        let all = subject.format.program().parse_all(&data, &mut workspace).expect(name);
        assert_eq!(json::to_string(&all, Style::Compact), compact(value), "{name}");
        let value = subject.parse(&data).expect(name);
        assert_eq!(subject.print_like(&value, &data).expect(name), data, "{name}");
    }
}

#[test]
fn the_imported_text_means_the_same() {
    for [name, body, data, _] in cases() {
        let import = Compiler::new().file("test.ksy", &format!("{META}{body}")).import("test.ksy");
        let value = Subject::new(&import.expect(name).text).parse(unhex(data));
        assert_eq!(value.expect(name), subject(body).parse(unhex(data)).unwrap(), "{name}");
    }
}

#[test]
fn generated_files_parse_to_their_values() {
    for [name, body, ..] in cases().filter(|case| !case[0].ends_with("(not generated)")) {
        let subject = subject(body);
        for seed in 0..4 {
            let (value, bytes) = subject.generate(seed, 4, seed % 2 == 1).expect(name);
            assert_eq!(subject.parse(bytes).expect(name), value, "{name}");
        }
    }
}

const LENGTHS: &str = "
seq:
  - { id: header, type: header, size: 4 }
  - { id: name, type: str, size: header.len_name - 1 }
  - { id: num_words, type: u1 }
  - { id: words, type: u2, repeat: expr, repeat-expr: num_words * 2 }
  - { id: width, type: u1 }
  - { id: square, size: width * width }
types:
  header:
    seq: [{ id: len_name, type: u2 }]
";

#[test]
fn lengths_follow_an_edit_or_are_named() {
    let (subject, file) = (subject(LENGTHS), unhex("0002eeee 61 00 01 07 ffff"));
    subject.assert_edit(&file, &[".name=\"abc\""], unhex("0004eeee 616263 00 01 07 ffff"));
    subject.assert_edit(&file, &[".words=[1,2]"], unhex("0002eeee 61 01 00010002 01 07 ffff"));
    assert!(subject.set(&file, &[".words=[1]"]).is_err());
    let longer = ".square={\"$hex\":\"01020304\"}";
    let error = subject.set(&file, &[longer]).unwrap_err();
    assert!(error.message().ends_with("set `width * width` to match"), "{error}");
    assert_eq!(error.description_line().unwrap().to_string(), "test.ksy:9");
    subject.assert_edit(&file, &[longer, ".width=2"], unhex("0002eeee 61 00 02 01020304 ffff"));
}

#[test]
fn an_import_says_what_follows_and_keeps_the_docs() {
    let text = format!("{META}doc: A test.{LENGTHS}");
    let import = Compiler::new().file("test.ksy", &text).import("test.ksy").unwrap();
    assert_eq!(
        import.derived,
        ["test.num_words follows test.words", "header.len_name follows test.name"]
    );
    assert_eq!(import.kept, ["test.square has the size `width * width`"]);
    assert!(import.text.contains("\n# A test.\n"));
}

#[test]
fn an_offset_moves_with_its_bytes_or_the_edit_is_refused() {
    let with_pos = |pos| {
        let seq = "seq: [{ id: ofs, type: u1 }, { id: name, type: strz }]";
        subject(&format!("{seq}\ninstances: {{ tail: {{ pos: {pos}, size-eos: true }} }}"))
    };
    with_pos("ofs").assert_edit(
        unhex("03 6100 1234"),
        &[".name=\"abc\""],
        unhex("05 61626300 1234"),
    );

    let (subject, file) = (with_pos("ofs + 1"), unhex("02 6100 1234"));
    let error = subject.set(&file, &[".name=\"abc\""]).unwrap_err();
    assert!(error.message().contains("from offset 3 to 5, so `ofs + 1` must be set"), "{error}");
    assert_eq!(
        subject.set(&file, &[".name=\"abc\"", ".ofs=4"]).unwrap(),
        unhex("04 61626300 1234")
    );
}

#[test]
fn an_instance_that_owns_its_bytes_can_be_edited() {
    let subject = subject(
        "seq: [{ id: header, type: header }]
instances:
  entries: { pos: header.ofs, type: entry, repeat: expr, repeat-expr: header.num }
types:
  header:
    seq: [{ id: ofs, type: u1 }, { id: num, type: u1 }]
  entry:
    seq: [{ id: ofs, type: u1 }, { id: len, type: u1 }]
    instances:
      name: { pos: ofs, size: len, type: str }",
    );
    let file = unhex("0502 6162ee 0201 0301 ff");
    subject.assert_edit(
        &file,
        &[".entries[0].name=\"xyz\""],
        unhex("0702 78797a62ee 0203 0501 ff"),
    );
    subject.assert_both(unhex("0201 0401 61"), r#"{"header":{},"entries":[{"name":"a"}]}"#);

    let (damaged, mut workspace) = (unhex("0201 6301"), Workspace::growing());
    assert_eq!(subject.parse(&damaged).unwrap(), r#"{"header":{},"entries":[{"ofs":99,"len":1}]}"#);
    assert_eq!(subject.format.program().warnings(&damaged, &mut workspace).unwrap().len(), 1);
    assert_eq!(subject.get(&damaged, ".entries[0].name").unwrap(), "null");
    assert_eq!(subject.parse([9, 1]).unwrap(), r#"{"header":{"ofs":9,"num":1}}"#);
}

#[test]
fn a_size_that_only_parsing_back_can_check_is_named_too() {
    let subject = subject("seq: [{ id: n, type: u1 }, { id: a, size: '_io.size > n ? n : 0' }]");
    let error = subject.set([1, 7], &[".a={\"$hex\":\"0708\"}"]).unwrap_err();
    assert!(error.message().ends_with("then n else 0` to match"), "{error}");
}

#[test]
fn a_draft_whose_sizes_meet_the_limit_is_made_again_with_small_ones() {
    let subject = subject(
        "seq: [{ id: items, type: item, repeat: expr, repeat-expr: 30 }]
types:
  item:
    seq: [{ id: is_big, type: b1 }, { id: data, size: 'is_big ? 1 << 30 : 1' }]",
    );
    assert_eq!(subject.generate(1, 4, false).unwrap().1.len(), 60);
}

#[test]
fn an_edit_within_another_fields_stream_is_checked_too() {
    let body = cases().find(|case| case[0].starts_with("a later field's stream")).unwrap();
    let (subject, file) = (subject(body[1]), unhex(body[2]));
    assert!(subject.set(&file, &[".strings.all[0]=\"longer\""]).is_err());
    assert!(subject.set(&file, &[".strings.all[1]=\"longer\""]).is_ok());
    assert!(subject.set(&file, &[".strings.all[0]=\"xy\"", ".entries[0].ofs=3"]).is_ok());
}

#[test]
fn an_instance_that_fails_or_loops_is_null_with_a_warning() {
    let subject =
        subject("instances: { far: { pos: 9, type: u1 }, again: { pos: 0, type: test } }");
    let mut workspace = Workspace::growing();
    let all = subject.format.program().parse_all(b"a", &mut workspace).unwrap();
    assert_eq!(
        json::to_string(&all, Style::Compact),
        r#"{"far":null,"again":{"far":null,"again":null}}"#
    );
    let paths: Vec<_> = workspace.failed_views().iter().map(|warning| warning.path()).collect();
    assert_eq!(paths, [".far", ".again.far", ".again.again"]);
    assert_eq!(subject.parse("a").unwrap(), "{}");
}

#[test]
fn what_kaitai_refuses_in_data_is_refused() {
    for (field, data) in [
        ("{ id: a, contents: [1, ab] }", "016163"),
        ("{ id: a, type: u1, valid: { min: 2, max: 4 } }", "05"),
        ("{ id: a, type: u1, valid: { any-of: [1, 3] } }", "02"),
        ("{ id: a, type: u1, valid: { expr: _ % 2 == a - 1 } }", "03"),
        ("{ id: a, type: u2, repeat: eos }", "010203"),
        ("{ id: a, type: u2, repeat: eos, if: true }", "010203"),
        ("{ id: a, type: strz }", "61"),
    ] {
        assert!(subject(&format!("seq: [{field}]")).parse(unhex(data)).is_err(), "{field}");
    }
}

#[test]
fn errors_point_at_the_ksy() {
    for (body, line, words) in [
        ("seq:\n  - id: a\n    size: 1\n    process: my.rot(3)", 5, "custom process `my.rot`"),
        (
            "types:\n  t:\n    meta: { ks-opaque-types: true }\n    seq: [{ id: a, type: blob }]",
            5,
            "opaque type `blob`",
        ),
        ("seq:\n  - id: a\n    size: b + 1", 4, "`test` has no `b`"),
        ("seq:\n  - id: a\n    size: 1 +", 4, "expected a name or a value"),
        ("seq:\n  - id: a\n    sise: 1", 4, "unknown key `sise`"),
        ("seq:\n  - { id: a, size: 1, if: 3 }", 3, "expected a boolean"),
        ("seq:\n\n  - { id: a, type: str, size: 1, encoding: klingon }", 4, "unknown encoding"),
        ("seq: [", 2, "not YAML"),
    ] {
        let error = refusal(body);
        assert!(error.message().contains(words), "{error}");
        assert_eq!(error.line_column().unwrap().0, line, "{error}");
        assert!(error.to_string().contains("test.ksy:"), "{error}");
    }
}

#[test]
fn hostile_files_meet_a_limit() {
    let aliases = (1..40).map(|n| format!("-a{n}: &a{n} [*a{0}, *a{0}]\n", n - 1));
    let doubling = (1..60).map(|n| format!("  a{n}: {{ value: a{0} / a{0} }}\n", n - 1));
    let seq = "seq: [{ id: a0, type: u1 }, { id: b, size: a59 }]";
    for body in [
        format!("-a0: &a0 x\n{}", aliases.collect::<String>()),
        format!("-a: {}{}", "[".repeat(200), "]".repeat(200)),
        format!("seq: [{{ size: '{}1' }}]", "(".repeat(5000)),
        format!("seq: [{{ size: '{}1' }}]", "1 + ".repeat(5000)),
        format!("{seq}\ninstances:\n{}", doubling.collect::<String>()),
        "seq: [{ size: a }]\ninstances: { a: { value: b / 2 }, b: { value: a / 2 } }".into(),
    ] {
        assert!(refusal(&body).message().contains("limit"), "{}", refusal(&body));
    }
}

#[test]
fn imports_are_found_beside_above_and_on_the_path() {
    let leaf = |id: &str| format!("meta: {{ id: {id} }}\nseq: [{{ id: n, type: u1 }}]");
    let main = "meta: { id: top, imports: [near, /lib/above, /lib/given] }
seq: [{ id: a, type: near }, { id: b, type: above }, { id: c, type: given }]";
    let compiler = Compiler::new()
        .file("x/y/top.ksy", main)
        .file("x/y/near.ksy", &leaf("near"))
        .file("x/lib/above.ksy", &leaf("above"))
        .file("z/lib/given.ksy", &leaf("given"));
    assert!(compiler.load("x/y/top.ksy").unwrap_err().message().contains("`/lib/given.ksy`"));
    let compiler = compiler.import_path("z");
    assert_eq!(compiler.load("x/y/top.ksy").unwrap().files().count(), 4);
    let subject = Subject::build(|_| compiler.compile("x/all.bx", "use \"y/top.ksy\"\nmain = top"));
    subject.assert_both([1, 2, 3], r#"{"a":{"n":1},"b":{"n":2},"c":{"n":3}}"#);
    let error = subject.parse([1]).unwrap_err();
    assert_eq!(error.description_line().unwrap().to_string(), "x/lib/above.ksy:2");
}

#[test]
fn parameters_of_the_first_type_are_given_by_the_rule() {
    let text = format!("{META}params: [{{ id: n, type: u1 }}]\nseq: [{{ id: a, size: n }}]");
    let with_rule =
        |rule| Subject::build(|compiler| compiler.rule(rule).compile("test.ksy", &text));
    with_rule("Test(1)").assert_both([7], r#"{"a":{"$hex":"07"}}"#);
    assert!(with_rule("main").parse([7]).unwrap_err().message().contains("`Test(n)`"));
}

#[test]
fn a_view_reads_within_any_bytes_and_waits_behind_a_parameter() {
    let subject = Subject::new(
        r#"main = { a: sized(2, { n: u8, x: view(n, u8, within: window()), y: echo(x), pad(1) }), far: view(9, u8), b: lazy(far) }
        echo(v) = "" -> v
        lazy(v) = { w: view(v), none: view(if false then 0, u8), s: padded(3, bytes, b"\0") }"#,
    );
    let file = [1, 7, 0, 5, 0];
    assert_eq!(subject.parse(file).unwrap(), r#"{"a":{"n":1,"y":7},"b":{"s":{"$hex":"0005"}}}"#);
    assert_eq!(subject.get(file, ".b.none").unwrap(), "null");
}
