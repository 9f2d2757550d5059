//! Queries, in what jq cannot be asked: `tests/peers` compares the rest with it.

use crate::support::{Folder, Run, bx};

const LOG: &str = r#"
main = { n: u8 = len(xs), xs: entry[n], first: view(1, entry) }
entry = { k: u8, size: u8 = sizeof(body), body: bytes(size), let double = k * 2 }
"#;
const FILE: &[u8] = b"\x03\x01\x01a\x02\x02bc\x02\x00";

fn log(command: &str, arguments: &[&str]) -> Run {
    Folder::new().with("d.bx", LOG).bx(&[&[command, "d.bx", "-"], arguments].concat(), FILE)
}

#[test]
fn a_query_reads_what_is_not_in_the_value() {
    for (query, lines) in [
        (".xs[].size", "1\n2\n0\n"),
        (".xs[] | select(.size > 1 and .double == 4) | .body", "{\"$hex\":\"6263\"}\n"),
        (".first | ., .size", "{\"k\":1,\"body\":{\"$hex\":\"61\"}}\n1\n"),
        ("[.. | .size | values] | add", "3\n"),
    ] {
        assert_eq!(log("get", &[query]).text(), lines, "{query}");
    }
    log("set", &[".xs[].size=1"]).says(1, ".xs[0].size: `size` is derived");
}

#[test]
fn bytes_are_sliced_and_compared_like_text() {
    for test in [r#". == "bc""#, r#". == {"$hex": "6263"}"#, ".[-1] == 0x63", r#"test("c$")"#] {
        let query = format!(".xs[].body | select({test})");
        assert_eq!(log("get", &["--paths", &query]).text(), ".xs[1].body\n", "{test}");
    }
    let edited = log("set", &[r#".xs[1].body[:1]={"$hex": "0000"}"#]).bytes();
    assert_eq!(edited, b"\x03\x01\x01a\x02\x03\0\0c\x02\x00");
}

#[test]
fn an_edit_changes_every_match_and_what_depends_on_them() {
    let edited = log("set", &[".xs[] | select(.k == 2) | .k=9", "--delete", ".xs[:1]"]).bytes();
    assert_eq!(edited, b"\x02\x09\x02bc\x09\x00");
    assert_eq!(log("set", &["--delete", ".xs[]"]).bytes(), b"\0");
    log("set", &[".xs[].k=1", ".xs[1].k=2"]).says(1, "conflict");
}

#[test]
fn a_final_pair_of_brackets_appends() {
    let set = |assignment| bx(&["set", "json", "-", assignment], "[[1], [2]]").text();
    assert_eq!(set(".[]=3"), "[[1], [2], 3]");
    assert_eq!(set(".[] | select(.[0] == 2) | .[]=3"), "[[1], [2, 3]]");
    assert_eq!(set(".[][] | . = 3"), "[[3], [3]]");
    assert_eq!(set(".[1:][]=3"), "[[1], 3]");
}

#[test]
fn a_slip_is_not_passed_over() {
    log("set", &[".xs[] | select(.k == 7) | .k=9"]).says(1, "matches nothing");
    log("set", &["--delete", ".xs[5:]"]).says(1, "matches nothing");
    log("set", &[".xs | length=1"]).says(1, "no place in the file");
    log("set", &[".xs[].k-=1"]).says(2, "not an assignment");
    log("set", &[".xs[1:]=1"]).says(1, "a value of its own kind");
    log("get", &[".xs[] | select(.bdy == 1)"]).says(1, "did you mean `body`?");
    log("get", &[".xs | select(.k == 1)"]).says(1, ".xs: no field `k` in a list");
    log("get", &[".xs[] | select(.k = 1)"]).says(2, "write `==`");
    log("get", &["--paths", ".xs | length"]).says(2, "no path");
    log("get", &[&"(".repeat(5000)]).says(2, "limit");
    assert_eq!(log("get", &[".xs[] | select(.k == 7)"]).text(), "");
}

#[test]
fn select_passes_over_values_of_another_kind() {
    let get =
        |query| bx(&["get", "json", "-", query], r#"[1, {"a": [], "b": 2}, {"a": {"c": 3}}]"#);
    assert_eq!(get(".. | select(.c == 3)").text(), "{\"c\":3}\n");
    assert_eq!(get(".[] | select(.a.c != 3) | .b").text(), "2\n");
    assert_eq!(get(r#".[] | select(startswith("a") or . == 1)"#).text(), "1\n");
}

#[test]
fn every_entry_of_a_dict_has_a_path_that_leads_to_it() {
    // {1: 10, h'00': 11, "a": 12, "a": 13}
    let file = b"\xa4\x01\x0a\x41\x00\x0b\x61a\x0c\x61a\x0d";
    let paths = bx(&["get", "cbor", "-", "--paths", ".[]"], file).text();
    assert_eq!(paths, ".[1]\n.[{\"$hex\":\"00\"}]\n.a[0]\n.a[1]\n");
    let arguments = [vec!["get", "cbor", "-"], paths.lines().collect()].concat();
    assert_eq!(bx(&arguments, file).text(), "10\n11\n12\n13\n");
    let edited = bx(&["set", "cbor", "-", ".[] | select(. % 2 == 1)=0"], file).bytes();
    assert_eq!(edited, b"\xa4\x01\x0a\x41\x00\x00\x61a\x0c\x61a\x00");
}

#[test]
fn get_takes_a_prefix() {
    let folder = Folder::new().with("d.bx", LOG.replace(", first: view(1, entry)", ""));
    let file = [FILE, b"more"].concat();
    let get = |arguments: &[&str]| folder.bx(&[&["get", "d.bx", "-"], arguments].concat(), &file);
    get(&[".n"]).says(1, "left over");
    assert_eq!(get(&["--prefix", ".n", ".xs[-1].k", ".xs[1:][].size"]).text(), "3\n2\n2\n0\n");
    get(&["--prefix", ".xs[3]"]).says(1, "no item [3]");
}

#[test]
fn a_block_that_returns_a_scalar_has_its_hidden_fields() {
    let text = "text = { n: u8 = len(t), t: ascii(n), return t }\n";
    let main = "main = { xs: text[2], d: dict(many({ key: text, value: text })) }";
    let folder = Folder::new().with("t.bx", format!("{text}{main}"));
    let get = |query| folder.bx(&["get", "t.bx", "-", query], "\x01a\x02bc\x01k\x03def").text();
    assert_eq!(get(".xs[].n"), "1\n2\n");
    assert_eq!(get(".d[].n"), "3\n");
    assert_eq!(get(".. | select(.n == 2)"), "\"bc\"\n");
}

#[test]
fn a_right_side_is_read_as_its_place_needs() {
    let description = "main = { n: u8, s: padded(2, ascii), rest: utf8 }";
    let folder = Folder::new().with("r.bx", description);
    let set = |edit| folder.bx(&["set", "r.bx", "-", edit], "\x01abc");
    assert_eq!(set(".n=0o101").text(), "Aabc");
    assert_eq!(set(".rest=0x41").text(), "\x01ab0x41");
    assert_eq!(set(".rest=.txt").text(), "\x01ab.txt");
    set(".n=0x100").says(1, "255");
    set(".s=123").says(1, "at most 2 bytes");
    for slip in [".rest=.s", r#".rest=="b""#, r#".rest="b"#, r#".rest={"$hex":"61"}"#] {
        set(slip).says(0, "is stored as it is typed");
    }
}

#[test]
fn a_derived_count_names_what_it_follows() {
    let folder = Folder::new().with("n.bx", "main = { n: u8 = len(a), a: u8[n], b: u8[n] }");
    folder.bx(&["set", "n.bx", "-", ".a[]=1"], "\x01ab").says(1, "`n` is `len(a)`");
}
