//! The laws hold for what comes with bx, and fail for descriptions that are wrong on purpose.

use crate::support::every_format;
use bx_core::laws::Law;
use bx_core::laws::description::{Checker, Report, Row};
use bx_core::{Format, Options};

fn report_of(format: &Format, cases: usize) -> Report {
    let mut checker = Checker::new(format, Options::default(), 1);
    (0..cases).for_each(|_| checker.try_generated());
    checker.report()
}

fn report(description: &str) -> Report {
    report_of(&Format::new(description).unwrap(), 200)
}

fn row(report: &Report, law: Law) -> &Row {
    report.rows.iter().find(|row| row.law == law).unwrap()
}

/// The value and the bytes of a law's counterexample.
fn counterexample(report: &Report, law: Law) -> (&str, &[u8]) {
    let found = row(report, law).counterexample.as_ref().unwrap_or_else(|| panic!("{report}"));
    (&found.value, &found.bytes)
}

/// With `BX_CASES=10000`, every arm must be reached too.
#[test]
fn examples_and_bundled_formats_obey_the_laws() {
    let cases = std::env::var("BX_CASES").map_or(6, |cases| cases.parse().unwrap());
    for name in &every_format() {
        let report = report_of(&Format::load(name).unwrap(), cases);
        assert!(
            report.holds() && row(&report, Law::Sound).cases == cases as u64,
            "{name}\n{report}"
        );
        assert!(cases < 10_000 || report.unreached.is_empty(), "{name}\n{report}");
    }
}

#[test]
fn an_ambiguous_description_fails_with_a_small_counterexample() {
    for (description, value, bytes) in [
        ("main = { a: decimal, b: decimal }", r#"{"a":0,"b":0}"#, &b"00"[..]),
        (r#"main = { a: chars("a-z"), b: chars("a-z") }"#, r#"{"a":"","b":"a"}"#, b"a"),
        (r#"main = "a" -> 1 | "ab" -> 2"#, "2", b"ab"),
        (r#"main = many(chars("a-z,", 1..), sep: ",")"#, r#"["a","a"]"#, b"a,a"),
        ("main = { a: optional(u8), b: many(u8) }", r#"{"a":null,"b":[0]}"#, b"\0"),
        ("main = map(u8, it * 2, it / 3)", "2", b"\x01"),
    ] {
        let report = report(description);
        assert!(!report.holds(), "{description}");
        assert_eq!(counterexample(&report, Law::Unambiguous), (value, bytes));
    }
}

#[test]
fn a_shadowed_arm_fails_and_is_never_reached() {
    let shadowed = report("main =\n  \"a\" -> 1\n  | \"a\" -> 2");
    assert_eq!(counterexample(&shadowed, Law::Unambiguous), ("2", &b"a"[..]));
    assert_eq!(shadowed.unreached[0].to_string(), "<description>:3:5: \"a\" -> 2");
}

#[test]
fn a_look_ahead_may_rule_values_out() {
    let report = report(r#"main = { not("a"), word: chars("a-z") }"#);
    assert!(report.holds(), "{report}");
    assert_eq!(counterexample(&report, Law::LookAhead).0, r#"{"word":"a"}"#);
}

#[test]
fn a_description_with_no_values_is_not_sound() {
    let report = report_of(&Format::new("main = u8 where it * 2 == 7").unwrap(), 3);
    assert!(!report.holds() && report.to_string().contains("it * 2 == 7"), "{report}");
    assert_eq!((row(&report, Law::Sound).failures, row(&report, Law::Backward).cases), (3, 0));
}

#[test]
fn layout_breaks_the_forward_law_and_that_is_no_error() {
    let (padded, plain) = (report("main = { n: varint }"), report("main = { n: u8 }"));
    assert!(
        padded.holds() && padded.is_self_delimiting() && row(&plain, Law::Forward).failures == 0
    );
    assert_eq!(counterexample(&padded, Law::Forward).1.len(), 2);
    assert!(
        !report("main = decimal").is_self_delimiting()
            && !report("main = many(u8)").is_self_delimiting()
    );
}

#[test]
fn only_arms_that_could_be_reached_are_counted() {
    let report = report(
        r#"main = {
  skip(" " | "\t", " "), not("x" | "y")
  tag: u8 in 1..=3
  body: match tag { 1 => weight(9999, "a" -> 1) | "b" -> 2, 2 => quoted("'"), 7 => u16be, _ => fail("no") }
}"#,
    );
    assert!(report.holds());
    assert_eq!((report.arms, report.unreached.len()), (7, 1), "{report}");
    assert_eq!(report.unreached[0].to_string(), "<description>:4:84: u16be");
}

#[test]
fn given_files_are_cases_too() {
    let format = Format::new("main = many(map(u8, it, it % 100))").unwrap();
    let mut checker = Checker::new(&format, Options::default(), 1);
    checker.try_file("good", &[1, 2]).unwrap();
    checker.try_file("bad", &[1, 200, 3]).unwrap();
    let report = checker.report();
    assert_eq!((row(&report, Law::GetPut).cases, row(&report, Law::Complete).cases), (2, 1));
    assert_eq!(
        row(&report, Law::Unambiguous).counterexample.as_ref().unwrap().file.as_deref(),
        Some("bad")
    );
    assert_eq!(counterexample(&report, Law::Unambiguous).1.len(), 1);
}

#[test]
fn a_size_that_is_a_remainder_takes_all_its_values() {
    let description =
        "main = { n: u32be = 2 + sizeof(a..=b), a: u24be[(n - 2) / 3], b: bytes((n - 2) % 3) }";
    let format = Format::new(description).unwrap();
    let mut checker = Checker::new(&format, Options::default(), 1);
    for len in 0..6 {
        checker.try_file("", &[vec![0, 0, 0, 2 + len], vec![7; len.into()]].concat()).unwrap();
    }
    let report = checker.report();
    assert!(report.holds() && row(&report, Law::Complete).cases == 6, "{report}");
}

#[test]
fn an_otherwise_may_have_targets() {
    let report = report("main = pointer(u8, u8 in ..9) | otherwise(pointer(u8, { n: u8 }))");
    assert!(report.holds() && report.unreached.is_empty(), "{report}");
}
