//! A terminator or padding is in the encoding of the text that it ends, wherever that text lies.

use crate::support::Subject;

/// Ways to write UTF-16 text, given `wide`, which is true.
const WIDE: &[&str] = &[
    "utf16le",
    "utf16le | bytes",
    "if wide then utf16le else utf8",
    "if !wide then utf16be else utf16le",
    "match wide { false => latin1, _ => utf16le | bytes }",
    "optional(utf16le)",
    "map(if wide then utf16le else ascii, it, it)",
    "(utf16le | utf8) where len(it) > 1",
    "text(wide)",
    "shared",
    "only(text(wide))",
    "{ let narrow = !wide, t: if narrow then utf8 else shared, return t }",
];

const RULES: &str = "text(wide) = if wide then shared else utf8
shared = utf16le | fail(\"odd\")
only(x) = { value: x, end, return value }";

#[test]
fn the_unit_is_that_of_the_text_within() {
    let windows: [(&str, &[u8]); 6] = [
        ("padded(8, @)", b"A\0B\0\0\0\0\0"),
        ("padded(8, @, \" \")", b"A\0B\0 \0 \0"),
        ("until(\"\\0\", @)", b"A\0B\0\0\0"),
        ("until(\"\\0\\0\", @)", b"A\0B\0\0\0"),
        ("until(b\"\\0\\0\", @)", b"A\0B\0\0\0"),
        ("until(\";\", @)", b"A\0B\0;\0"),
    ];
    for (text, (window, bytes)) in WIDE.iter().flat_map(|text| windows.map(|window| (text, window)))
    {
        let field = window.replace('@', text);
        println!("{field}");
        Subject::new(&format!("main = {{ wide: bool, s: {field}, z: u8 }}\n{RULES}"))
            .assert_both([b"\x01", bytes, b"\x07"].concat(), r#"{"wide":true,"s":"AB","z":7}"#);
    }
}

#[test]
fn each_branch_has_its_own_unit() {
    for text in ["if wide then utf16le else utf8", "only(text(wide))"] {
        let subject =
            Subject::new(&format!("main = {{ wide: bool, s: until(\"\\0\", {text}) }}\n{RULES}"));
        subject.assert_both(b"\0ABC\0", r#"{"wide":false,"s":"ABC"}"#);
        for seed in 0..8 {
            let (value, bytes) = subject.generate(seed, 4, false).unwrap();
            subject.assert_both(bytes, &value);
        }
    }
}

#[test]
fn text_is_encoded_and_bytes_are_as_written() {
    Subject::new("main = padded(6, utf16be, \" \")").assert_both(b"\0A\0 \0 ", "\"A\"");
    Subject::new("main = padded(3, latin1, \"·\")").assert_both(b"A\xb7\xb7", "\"A\"");
    Subject::new("main = padded(4, utf16le, b\"\\xff\")").assert_both(b"A\0\xff\xff", "\"A\"");
    Subject::new("main = until(b\";\", utf16le)").assert_both(b"A\0;", "\"A\"");
}
