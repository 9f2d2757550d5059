//! The problems of the public shrinking challenge (github.com/jlink/shrinking-challenge).
//!
//! With `--nocapture`, each prints how many seeds reach the minimum, and the mean number of calls.

use crate::support::Subject;
use bx_core::{Options, Value, Workspace, choice::Verdict};
use std::collections::BTreeSet;

const LIST: &str = "main = many(i64be)";
const LISTS: &str = "main = many(counted(u32be, i64be))";

/// Shrinks the first failing case of each of 100 seeds, and gives the mean number of test calls.
fn challenge(
    name: &str,
    description: &str,
    fails: impl Fn(Value) -> bool,
    is_minimal: impl Fn(Value) -> bool,
) -> f64 {
    let subject = Subject::new(description);
    let (program, mut workspace) = (subject.format.program(), Workspace::growing());
    let (mut minimal, mut calls) = (0, 0);
    for seed in 0..100 {
        let mut cases = (seed << 32..).map(|seed| subject.generate(seed, 20, false).unwrap().1);
        let file = cases.find(|file| fails(program.parse(file, &mut workspace).unwrap())).unwrap();
        let shrunk = program.shrink(&file, Options::default(), |file| {
            calls += 1;
            if fails(program.parse(file, &mut workspace).unwrap()) {
                Verdict::Fails
            } else {
                Verdict::Passes
            }
        });
        minimal += usize::from(is_minimal(
            program.parse(&shrunk.unwrap().unwrap(), &mut workspace).unwrap(),
        ));
    }
    let mean = f64::from(calls) / 100.0;
    println!("{name}: {minimal} of 100 minimal, {mean:.0} calls");
    assert!(minimal >= 95, "{name}: {minimal}");
    mean
}

fn list(value: Value) -> Vec<i64> {
    value.items().map(|item| item.as_int().unwrap()).collect()
}

fn lists(value: Value) -> Vec<Vec<i64>> {
    value.items().map(list).collect()
}

fn distinct(numbers: Vec<i64>) -> usize {
    BTreeSet::from_iter(numbers).len()
}

#[test]
fn reverse() {
    let fails = |value: Value| !list(value).iter().eq(list(value).iter().rev());
    assert!(challenge("reverse", LIST, fails, |value| list(value) == [0, 1]) < 46.0);
}

#[test]
fn length_list() {
    let description = "main = { n: u8 in 1..=100, xs: (u16be in 0..=1000)[n] }";
    let xs = |value: Value| list(value.field("xs").unwrap());
    let fails = |value: Value| xs(value).iter().any(|&x| x >= 900);
    assert!(challenge("length list", description, fails, |value| xs(value) == [900]) < 85.0);
}

#[test]
fn bound5() {
    let sum = |numbers: &[i64]| numbers.iter().sum::<i64>() as i16;
    let fails = |value: Value| {
        lists(value).iter().all(|xs| sum(xs) < 256) && sum(&lists(value).concat()) >= 5 * 256
    };
    let is_minimal =
        |value: Value| lists(value).iter().map(Vec::len).filter(|&len| len > 0).eq([1, 1]);
    challenge("bound5", "main = counted(u8, i16be)[5]", fails, is_minimal);
}

#[test]
fn large_union_list() {
    let fails = |value: Value| distinct(lists(value).concat()) > 4;
    let is_minimal = |value: Value| lists(value) == [[0, 1, -1, 2, -2]];
    assert!(challenge("large union list", LISTS, fails, is_minimal) < 341.0);
}

#[test]
fn three_distinct() {
    let is_minimal = |value: Value| matches!(list(value)[..], [0, 1, -1 | 2]);
    challenge("distinct", LIST, |value| distinct(list(value)) >= 3, is_minimal);
}

#[test]
fn nested_lists() {
    challenge(
        "nested lists",
        LISTS,
        |value| lists(value).concat().len() > 10,
        |value| lists(value) == [[0; 11]],
    );
}

#[test]
fn calculator() {
    let description = r#"main = { "n", n: i32be, return n } | { op: "+" -> "+" | "/" -> "/", left: main, right: main }"#;
    fn operation(term: Value) -> Option<(bool, Value, Value)> {
        Some((term.field("op")?.as_text()? == "/", term.field("left")?, term.field("right")?))
    }
    fn divides_by_literal_zero(term: Value) -> bool {
        operation(term).is_some_and(|(divides, left, right)| {
            divides && right.as_int() == Some(0)
                || divides_by_literal_zero(left)
                || divides_by_literal_zero(right)
        })
    }
    fn evaluate(term: Value) -> Option<i128> {
        let Some((divides, left, right)) = operation(term) else { return term.as_int() };
        if divides {
            evaluate(left)?.checked_div(evaluate(right)?)
        } else {
            Some(evaluate(left)? + evaluate(right)?)
        }
    }
    fn nodes(term: Value) -> usize {
        operation(term).map_or(1, |(_, left, right)| 1 + nodes(left) + nodes(right))
    }
    let fails = |term: Value| !divides_by_literal_zero(term) && evaluate(term).is_none();
    challenge("calculator", description, fails, |term| nodes(term) == 5);
}
