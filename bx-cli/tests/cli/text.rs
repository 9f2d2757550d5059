//! Text as people save and type it.

use crate::support::{Folder, bx};

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_value_needs_no_quotes_where_only_text_fits() {
    let set = |edits: &[&str]| bx(&[&["set", "ini", "-"], edits].concat(), "[a]\nk = 1\n").text();
    for text in ["256M", "80", "1.50", "true", "null", "a b=c", "[1]", "{x"] {
        assert_eq!(set(&[&format!(".a.k={text}")]), format!("[a]\nk = {text}\n"));
    }
    assert_eq!(set(&[".a.k=\"x\"", ".a.n=2", ".a.m=on"]), "[a]\nk = x\nn = 2\nm = on\n");
    assert_eq!(set(&[".a.k="]), "[a]\nk =\n");
    bx(&["set", "json", "-", ".a=tru"], r#"{"a":1}"#).says(2, r#"'.a="tru"'"#);
}

#[test]
fn values_may_be_saved_as_powershell_does() {
    let value = "[[\"é\", \"λ\"]]\r\n";
    for saved in [utf16(value), format!("\u{feff}{value}").into()] {
        assert_eq!(bx(&["print", "csv"], &saved).text(), "é,λ\n");
        bx(&["check", "csv", "--json"], &saved).bytes();
    }
    bx(&["print", "csv"], b"[[\"\xe9\"]]").says(1, "JSON is UTF-8 or UTF-16");
}

#[test]
fn so_may_descriptions() {
    let text = "# é\nmain = {\n  \"é\"\n  n: decimal # n\n}\n";
    let legacy = text.chars().map(|character| character as u8).collect();
    let saved = [
        (utf16(&text.replace('\n', "\r\n")), false),
        (format!("\u{feff}{text}").into(), false),
        (text.trim_end().replace('\n', "\r").into(), false),
        (legacy, true),
    ];
    for (description, is_guess) in saved {
        let run = Folder::new().with("a.bx", description).bx(&["parse", "a.bx"], "é7");
        assert_eq!(run.stderr.contains("Windows-1252"), is_guess);
        assert_eq!(run.text(), "{\"n\":7}\n");
    }
}

#[test]
fn a_guessed_encoding_is_told_and_the_flag_settles_it() {
    let run = bx(&["parse", "csv"], b"\x80,\xe9").says(0, "Windows-1252; --encoding");
    assert_eq!(run.text(), "[[\"€\",\"é\"]]\n");
    let run = bx(&["parse", "csv", "--encoding", "latin-1"], b"\xe9");
    assert_eq!((run.stderr.clone(), run.text()), (String::new(), "[[\"é\"]]\n".into()));
    assert_eq!(bx(&["parse", "csv"], utf16("é")).stderr, "");
    bx(&["parse", "csv"], b"\xc3\xa9\n\xe9").says(1, "ambiguous; name it with --encoding");
    bx(&["parse", "json"], b"\"\xe9\"").says(1, "is not UTF-8; name it with --encoding");
    bx(&["set", "csv", "-", ".[0][1]=λ"], b"\xe9,a").says(1, "cannot hold 'λ'");
}
