//! What the value leaves out, through `parse_all` and `get`.

use crate::support::{Subject, compact, unhex};
use bx_core::json::{self, Style};
use bx_core::{Format, Workspace};

/// The value with all its hidden items, and the warnings of its views.
fn all(description: &str, bytes: &str) -> (String, Vec<String>) {
    let (format, bytes) = (Format::new(description).unwrap(), unhex(bytes));
    let mut workspace = Workspace::growing();
    let value = format.program().parse_all(&bytes, &mut workspace).unwrap();
    let value = json::to_string(&value, Style::Compact);
    (value, workspace.failed_views().iter().map(ToString::to_string).collect())
}

#[test]
fn hidden_items_stand_in_their_order() {
    let description = r#"
        item(base) = { k: u8 = 7, v: u8, square: view(v * v + base), let _own = 1 }
        main = { m: "A", b: b"B", p: pad(1), n: u8 = len(xs), xs: item(n + 1)[n], let both = [n, n] }"#;
    let expected = r#"{"m": "A", "b": {"$hex": "42"}, "n": 1, "xs": [{"k": 7, "v": 3, "square": 11}], "both": [1, 1]}"#;
    assert_eq!(all(description, "414200010703"), (compact(expected), vec![]));
    Subject::new(description).assert_both(unhex("414200010703"), r#"{"xs": [{"v": 3}]}"#);
}

#[test]
fn every_kind_of_container_is_entered() {
    let description = r#"
        x = { v: u8, let w = v + 1 }
        main = {
          d: dict(counted(u8, { key: ascii(1), value: x }))
          t: tagged({ tag: u8, value: x })
          r: { n: u8 = 1, inner: x, return inner }
          s: many(x, sep: ",")
        }"#;
    let expected = r#"{"d": {"a": {"v": 1, "w": 2}}, "t": {"$tag": [9, {"v": 2, "w": 3}]},
        "r": {"v": 3, "w": 4, "n": 1}, "s": [{"v": 4, "w": 5}, {"v": 5, "w": 6}]}"#;
    let bytes = "016101 0902 0103 042c05";
    assert_eq!(all(description, bytes).0, compact(expected));
    for (path, value) in [(".d.a.w", "2"), (".t.value.w", "3"), (".r.n", "1"), (".s[-1].w", "6")] {
        assert_eq!(Subject::new(description).get(unhex(bytes), path).unwrap(), value);
    }
}

#[test]
fn a_view_that_fails_is_null_with_a_warning() {
    let description =
        "main = { xs: { n: u8, q: view(6 / n) }[2], far: view(9, u8), next: view(far + 1) }";
    let (value, warnings) = all(description, "0300");
    let expected = r#"{"xs": [{"n": 3, "q": 2}, {"n": 0, "q": null}], "far": null, "next": null}"#;
    assert_eq!(value, compact(expected));
    assert_eq!(warnings.len(), 3);
    assert!(warnings[0].starts_with(".xs[1].q: ") && warnings[0].ends_with("divides by zero"));
    assert!(Subject::new(description).parse(unhex("0300")).is_ok());
}

#[test]
fn a_view_that_loops_is_null() {
    let (value, warnings) = all("main = { n: u8, next: view(n, main) }", "00");
    assert_eq!(value, compact(r#"{"n": 0, "next": {"n": 0, "next": {"n": 0, "next": null}}}"#));
    assert!(warnings[0].contains("cycle"));
    let endless =
        "e = { a: view(0, region(e)), b: view(0, region(e)) }\nmain = { e: view(0, e), n: u8 }";
    let (value, warnings) = all(endless, "07");
    assert_eq!((value, warnings.len()), (compact(r#"{"e": null, "n": 7}"#), 1));
}

#[test]
fn get_leads_through_views() {
    let subject = Subject::new(
        "main = { o: u8, v: view(o, { f: flags(u8) { a }, xs: { n: u8, m: view(n + o) }[2] }), w: view(v.xs[0].n) }",
    );
    let get = |path| subject.get(unhex("01010506"), path).unwrap();
    assert_eq!(get(".v"), compact(r#"{"f": {"a": true}, "xs": [{"n": 5}, {"n": 6}]}"#));
    assert_eq!([get(".v.f.a"), get(".v.xs[1].m"), get(".w")], ["true", "7", "5"]);
}

#[test]
fn a_view_that_a_format_needs_is_read_with_the_file() {
    let subject = Subject::new(
        "main = { h: { o: u8, n: view(o, u8), twice: view(n * 2) }, body: bytes(h.twice) }",
    );
    let expected = r#"{"h": {"o": 1}, "body": {"$hex": "0109"}}"#;
    assert_eq!(subject.parse(unhex("010109")).unwrap(), compact(expected));
    assert!(subject.parse(unhex("090109")).is_err());
}
