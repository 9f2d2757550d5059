//! Regions, targets, views and anchors.

use crate::support::{Subject, unhex};
use bx_core::{ErrorKind, FixedMemory, Format, Limit, PartKind, Workspace};

const TEXT: &str = "text = until(b\"\\0\", ascii)\n";

fn subject(main: &str) -> Subject {
    Subject::new(&format!("{TEXT}main = {main}"))
}

#[track_caller]
fn edits(subject: &Subject, original: &str, edits: &[&str], expected: &str) {
    assert_eq!(subject.set(unhex(original), edits).unwrap(), unhex(expected));
}

#[track_caller]
fn refuses(subject: &Subject, original: &str, edits: &[&str], words: &str) {
    let error = subject.set(unhex(original), edits).unwrap_err();
    assert!(error.message().contains(words), "{error}");
}

#[test]
fn targets_follow_in_their_order() {
    let nested = subject("{ a: pointer(u8, { x: pointer(u8, text) }), b: pointer(u8, text) }");
    nested.assert_both(unhex("02050378006200"), r#"{"a": {"x": "x"}, "b": "b"}"#);
    let ordered = subject("{ a: pointer(u8, text, order: 1), b: pointer(u8, text, align: 4) }");
    ordered.assert_both(unhex("0604000062006100"), r#"{"a": "a", "b": "b"}"#);
    let given = subject("{ o: u8, a: at(o, u8), b: pointer(u8, u16be) }");
    given.assert_both(unhex("030400070102"), r#"{"o": 3, "a": 7, "b": 258}"#);
    assert_eq!(
        given.print(r#"{"o": 0, "a": 7, "b": 1}"#).unwrap_err().kind(),
        ErrorKind::Ambiguous
    );
    subject("sized(4, region(pointer(u8, u8)))").assert_both([1, 9, 0, 0], "9");
}

#[test]
fn widths_grow_until_they_settle() {
    let subject = subject("{ a: pointer(varint, bytes(126)), b: pointer(varint, u8) }");
    let bytes = subject.print(&format!(r#"{{"a": {{"$hex": "{}"}}, "b": 9}}"#, "00".repeat(126)));
    assert_eq!(bytes.unwrap()[..3], [3, 0x81, 1]);
}

#[test]
fn a_target_is_measured_from_outside() {
    let pointer = subject(
        "{ n: u8 = sizeof(s), s: pointer(u8, ascii(n)), c: u8 = sum8(s), o: u8 = offsetof(s) }",
    );
    pointer.assert_both(unhex("0204c3046162"), r#"{"s": "ab"}"#);
    let table = subject(
        "{ at: u8[2] = each(xs, offsetof(it)), n: u8[2] = each(xs, sizeof(it)), xs: at(at[index], ascii(n[index]))[2] }",
    );
    table.assert_both(unhex("04050102616263"), r#"{"xs": ["a", "bc"]}"#);
    edits(&table, "06040102626361", &[r#".xs[1]="xyz""#], "0607010300006178797a");
    let within = subject(
        "{ o: u8 = offsetof(t), c: u8 = sum8(t.s), t: at(o, { h: u8 = here(), s: text }) }",
    );
    within.assert_both(unhex("0261026100"), r#"{"t": {"s": "a"}}"#);
    let error =
        Format::new("main = { n: u8 = sizeof(x), x: pointer(u8, u8) | u16be }").unwrap_err();
    assert!(error.message().contains("only at times"));
}

#[test]
fn sharing_is_kept_while_the_sharers_agree() {
    let subject = subject("{ a: pointer(u8, text), b: pointer(u8, text) }");
    edits(&subject, "02026100", &[r#".a="z""#, r#".b="z""#], "02027a00");
    edits(&subject, "02026100ee", &[r#".a="yz""#, r#".b="yz""#], "05050000ee797a00");
    // One is the tail of the other.
    edits(&subject, "0203616200", &[r#".a="xy""#], "0503006200787900");
}

#[test]
fn a_deleted_target_leaves_nothing() {
    let subject =
        subject("{ a: { u8 = 0 } -> null | pointer(u8 in 1.., text), b: pointer(u8, text) }");
    edits(&subject, "02056162006300", &[".a=null"], "00050000006300");
    edits(&subject, "00026300ee", &[r#".a="a""#], "05026300ee6100");
}

#[test]
fn the_bytes_in_order_displace_targets_but_no_unknown_data() {
    let subject = subject("{ p: pointer(u8, text), name: text }");
    edits(&subject, "03610062007a", &[r#".name="abc""#], "06616263007a6200");
    refuses(&subject, "046100ee6200", &[r#".name="ab""#], "does not know");
    edits(&subject, "046100006200", &[r#".name="ab""#], "046162006200");
}

#[test]
fn a_region_may_shift_instead() {
    let subject = subject(
        r#"region({
          found: view(last, { "E", o: u8 })
          names: at(found.o, counted(u8, pointer(u8, text)), order: 1)
          at(last, { "E", u8 = offsetof(names) })
        }, shift)"#,
    );
    subject.assert_both(unhex("610062000200024504"), r#"{"names": ["a", "b"]}"#);
    let original = "ee6100dd62000201044506";
    edits(&subject, original, &[r#".names[0]="xyz""#], "ee78797a00dd62000201064508");
    edits(&subject, original, &[r#".names[]="c""#], "ee6100dd62006300030104064508");
    edits(&subject, original, &[".names[0]"], "eedd620001024504");
    assert_eq!(subject.get(unhex(original), ".found.o").unwrap(), "6");
}

#[test]
fn a_view_is_read_only_when_it_is_asked_for() {
    let subject = subject("{ n: u8, v: view(n, { x: u16be }), rest: bytes }");
    subject.assert_both([9], r#"{"n": 9, "rest": {"$hex": ""}}"#);
    assert_eq!(subject.get([0, 7], ".v.x").unwrap(), "7");
}

#[test]
fn an_anchor_follows_its_byte_or_says_that_it_is_gone() {
    let subject = subject("{ p: anchor(u8), xs: many(prefixed(varint, ascii)) }");
    edits(&subject, "0301610162", &[r#".xs[0]="xyz""#], "050378797a0162");
    edits(&subject, "0301610162", &[".xs[0]"], "010162");
    edits(&subject, "0301610162", &[".p=2", r#".xs[0]="xy""#], "020278790162");
    edits(&subject, "0501610162", &[r#".xs[1]="""#], "04016100");
    refuses(&subject, "0301610162", &[".xs[1]"], "would be gone");
    let long =
        subject.set(unhex("0401610162"), &[&format!(".xs[0]={:?}", "a".repeat(130))]).unwrap();
    assert_eq!(long[usize::from(long[0])], b'b');
    let moving = self::subject("{ p: anchor(u8), s: pointer(u8, text) }");
    edits(&moving, "0302616200ee", &[r#".s="abc""#], "0706000000ee61626300");
}

#[test]
fn bad_offsets_are_refused() {
    let error = subject("{ a: pointer(u8, u8) }").parse([9, 0]).unwrap_err();
    assert!(error.message().contains("offset 9 lies beyond the 2 bytes"), "{error}");
    let error = subject("{ a: pointer(u8, { b: u16be }) }").parse([2, 0, 0]).unwrap_err();
    assert_eq!((error.kind(), error.path()), (ErrorKind::Truncated, ".a.b"));
    // Each level leads twice to the next.
    let tree = Format::new("main = { u8 = 0 } -> null | pointer(u8 in 1.., main)[2]").unwrap();
    let input: Vec<u8> = (1..=60).flat_map(|level| [level * 2; 2]).chain([0]).collect();
    let mut workspace = Workspace::growing();
    workspace.options.max_steps = 1 << 16;
    let error = tree.program().parse(&input, &mut workspace).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit(Limit::Steps));
}

#[test]
fn parsing_needs_no_heap_and_parts_show_the_gaps() {
    let subject = subject("{ s: pointer(u8, ascii(2)) }");
    let (program, input) = (subject.format.program(), unhex("02ee6162"));
    let mut memory = FixedMemory::<4, 0, 8>::new();
    let mut workspace = memory.workspace();
    assert_eq!(
        program.parse(&input, &mut workspace).unwrap().get(".s").unwrap().as_text(),
        Some("ab")
    );
    let mut parts = Vec::new();
    program
        .parts(&input, &mut Workspace::growing(), |part| parts.push((part.offset, part.kind)))
        .unwrap();
    assert_eq!(parts, [(0, PartKind::Derived), (2, PartKind::Field), (1, PartKind::Layout)]);
}
