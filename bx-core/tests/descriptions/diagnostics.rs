//! Errors in descriptions.

use bx_core::{Compiler, Format};

#[test]
fn an_error_shows_the_line_a_caret_and_a_suggestion() {
    let error = Compiler::new()
        .compile("frame.bx", "main = {\n  size: u8\n  body: bytes(sise)\n}")
        .unwrap_err();
    let report = "\
error: unknown name `sise`
 --> frame.bx:3:15
  |
3 |   body: bytes(sise)
  |               ^^^^
  |
  = help: did you mean `size`?";
    assert_eq!(error.to_string(), report);
}

#[test]
fn each_kind_of_fault_is_found_at_its_place() {
    // `§` marks the place.
    let faults = [
        ("§", "no rule `main`"),
        ("main = §u16", "no byte order"),
        ("main = §{ a: u8", "never closed"),
        ("main = { a: u8§; b: u8 }", "unexpected character"),
        ("main = { a: u8, §a: u8 }", "two fields"),
        ("main = { §u8 }", "carries none"),
        ("main = { §n: u8, xs: u8[n], return xs }", "could not be printed"),
        ("main = { xs: u8[§n], n: u8 }", "not parsed yet"),
        ("main = { a: utf8(1), b: u8[§a] }", "expected an integer, found text"),
        ("main = { a: u8, b: if §a then u8 }", "expected a boolean"),
        ("main = { a: u8, b: match a { §\"x\" => u8 } }", "mismatched types"),
        ("main = { a: enum(u8) { on }, b: if a == §\"of\" then u8 }", "no name `of`"),
        ("main = { §a: u8 = b, b: u8 = a }", "depends on itself"),
        ("main = { x: cobs({ §n: u8 = len(y) }), y: bytes }", "cannot wait"),
        ("main = { x: { §n: u8 = a + len(y), a: u8 }[2], y: bytes }", "cannot wait"),
        ("main = { x: f(sizeof(§y)), y: bytes }\nf(n) = u8[n]", "not parsed yet"),
        (
            "main = { x: f(len(§y)), y: bytes }\nf(n) = optional({ m: u8 = n, z: f(n) })",
            "not parsed yet",
        ),
        ("main = { r: { n: u8 }, x: f(r) }\nf(r) = u8[r.§m]", "no field `m`"),
        ("main = { a: u8, b: u8, c: u8 = §sizeof(b..=a) }", "runs backwards"),
        ("main = §u72be", "wider than 64 bits"),
        ("main = padded(8, utf16le, §\"😀\")", "one code unit"),
        ("main = §dict(many({ key: u8, value: u8 }), ordered)", "wrong arguments"),
        ("main = { §bits(u8) { a: u3 } }", "3 of the container's 8 bits"),
        ("main = §many(bytes)", "may be empty"),
        ("main = §many(optional(u8))", "may be empty"),
        ("main = { a: u8, b: u8 = crc(§\"CRC-8/NOPE\", a) }", "unknown CRC"),
        ("main = u8[§1 / 0]", "divides by zero"),
        ("main = §f(1, 2)\nf(n) = u8[n]", "takes 1 argument"),
        ("main = dict(many(§{ name: u8, value: u8 }))", "`key` and `value`"),
        ("main = u8\nspare = §uint8", "unknown name"),
        ("main = u8\nspare(n) = §nothing(n)", "unknown name"),
        ("use §pgn\nmain = u8", "no bundled format"),
    ];
    for (marked, words) in faults {
        let error = Format::new(&marked.replace('§', "")).unwrap_err();
        assert!(
            error.message().contains(words) && error.offset() == marked.find('§'),
            "{marked}\n{error}"
        );
    }
}

#[test]
fn left_recursion_is_refused() {
    for description in [
        "main = { a: main, b: u8 } | u8",
        "main = { skip(chars(\" \"), \"\"), a: other }\nother = u8 | main",
    ] {
        assert!(
            Format::new(description).unwrap_err().message().contains("left recursion"),
            "{description}"
        );
    }
}

#[test]
fn imports_are_relative_and_may_not_form_a_cycle() {
    let compiler = Compiler::new()
        .file("lib/b.bx", "use \"../a.bx\"\nmain = u8")
        .file("lib/c.bx", "main = u8\npair = main[2]");
    assert!(
        compiler
            .compile("a.bx", "use \"lib/b.bx\"\nmain = b")
            .unwrap_err()
            .message()
            .contains("cycle")
    );
    assert_eq!(
        compiler
            .compile("a.bx", "use \"lib/c.bx\"\nmain = { x: c, y: c.pair }")
            .unwrap()
            .files()
            .count(),
        2
    );
}
