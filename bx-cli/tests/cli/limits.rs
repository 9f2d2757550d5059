//! Past a limit the refusal names it, and what users really bring is within the limits.

use crate::support::{Folder, Run, bx};

fn nested(depth: usize, open: &str, middle: &str, close: &str) -> String {
    [open.repeat(depth), middle.into(), close.repeat(depth)].concat()
}

/// Runs a command on a description, with few steps so that the test is quick.
fn with(description: &str, command: &str, input: impl AsRef<[u8]>) -> Run {
    Folder::new().with("d.bx", description).bx(&[command, "d.bx", "--max-steps=100000"], input)
}

#[test]
fn a_huge_count_reserves_nothing() {
    let count = (1u64 << 63).to_be_bytes();
    with("main = prefixed(u64be, bytes)", "parse", count)
        .says(1, "expected 9223372036854775808 bytes");
    with("main = counted(u64be, u8)", "parse", count).says(1, "expected 1 byte");
    with("main = counted(u64be, {})", "parse", count).says(1, "--max-steps");
    with("main = { n: u64be, pad(n) }", "print", r#"{"n": 9223372036854775808}"#)
        .says(1, "--max-steps");
    with("main = { n: u64be, \"\"[n] }", "print", r#"{"n": 9223372036854775808}"#)
        .says(1, "--max-steps");
}

#[test]
fn a_depth_of_500_works_and_a_million_is_refused() {
    let document = nested(500, "[", "1", "]");
    assert_eq!(bx(&["parse", "json"], &document).text().trim(), document);
    assert_eq!(bx(&["print", "json"], &document).text(), document);
    let deepest = format!(".{}=2", "[0]".repeat(500));
    assert_eq!(bx(&["set", "json", "-", &deepest], &document).text(), document.replace('1', "2"));
    let million = nested(1_000_000, "[", "", "]");
    for command in ["parse", "print", "check", "show"] {
        bx(&[command, "json"], &million).says(1, "depth limit");
    }
    for (open, close) in [("(", ")"), ("{ a: ", " }"), ("sized(1, ", ")"), ("", "[1]")] {
        with(&format!("main = {}", nested(500, open, "u8", close)), "check", "x").bytes();
        with(&format!("main = {}", nested(100_000, open, "u8", close)), "check", "x")
            .says(2, "depth limit");
    }
}

#[test]
fn the_depth_limit_is_reported_where_it_is_reached() {
    bx(&["parse", "json", "--max-depth=10"], nested(20, "[", "", "]")).says(1, "column 12:");
}

#[test]
fn the_depth_limit_can_be_raised() {
    let document = nested(20_000, "[", "", "]");
    for command in ["parse", "print"] {
        assert_eq!(bx(&[command, "json", "--max-depth=20000"], &document).text().trim(), document);
    }
}

#[test]
fn work_without_end_is_cut_short() {
    let backtracks = "main = { \"(\", a: main, \"x\" } | { \"(\", b: main, \"y\" } | \"z\" -> null";
    with(backtracks, "parse", "(".repeat(60)).says(1, "step limit");
    with("main = f(u8)\nf(x) = \"a\" -> null | { \"b\", y: f({ a: x }) }", "parse", "a")
        .says(2, "limit");
    with("main = f(0)\nf(n) = if n < 0 then u8 else f(n + 1)", "parse", "a").says(1, "depth limit");
    let doubling: String =
        (0..60).map(|level| format!("r{level} = {{ r{0}, r{0} }}\n", level + 1)).collect();
    with(&format!("main = r0\n{doubling}r60 = {{}}"), "parse", "").says(1, "step limit");
    with(&format!("main = {{ r0 }}\n{doubling}r60 = \"a\""), "print", "{}").says(1, "step limit");
}

#[test]
fn values_and_expressions_that_double_are_cut_short() {
    let rules: String =
        (0..60).map(|level| format!("r{level} = {{ a: r{0}, b: r{0} }}\n", level + 1)).collect();
    for command in ["parse", "generate"] {
        with(&format!("main = r0\n{rules}r60 = {{}}"), command, "").says(1, "step limit");
    }
    let text = r#"main = many(u8, state: "a", next: state + state)"#;
    with(text, "parse", "a".repeat(60)).says(1, "step limit");
    let lists = nested(60, "map(", "u8", ", [it, it], it[0])");
    with(&format!("main = {lists}"), "parse", "a").says(1, "step limit");
    let matches = nested(60, "match (", "it", ") { 1 => 2, 2 => 3, _ => 1 }");
    with(&format!("main = u8 where {matches} > 0"), "parse", "a").says(2, "expands past the limit");
}

#[test]
fn what_is_too_large_to_generate_is_refused_at_once() {
    with("main = u8[4000000000]", "generate", "").says(1, "4000000000 bytes or more");
    assert_eq!(with("main = u8[4000000000]", "laws", "").status, Some(1));
    bx(&["generate", "json", "--size=4000000000"], "").says(1, "--max-steps");
}
