//! Shrinking and mutating files that bx did not make.

use crate::support::{Subject, example};
use bx_core::choice::{Random, Verdict};
use bx_core::{ErrorKind, Options};
use std::collections::BTreeSet;

/// The result and the number of calls. Every candidate must be valid and new.
fn shrink(subject: &Subject, file: &[u8], fails: impl Fn(&[u8]) -> bool) -> (Vec<u8>, usize) {
    let mut seen = BTreeSet::new();
    let shrunk = subject.format.program().shrink(file, Options::default(), |candidate| {
        subject.parse(candidate).unwrap();
        assert!(seen.insert(candidate.to_vec()));
        if fails(candidate) { Verdict::Fails } else { Verdict::Passes }
    });
    (shrunk.unwrap().unwrap(), seen.len())
}

fn has(part: &str) -> impl Fn(&[u8]) -> bool {
    move |file| file.windows(part.len()).any(|window| window == part.as_bytes())
}

/// Indented records, with `needle` deep inside one.
fn haystack(records: usize, needle: &str) -> Vec<u8> {
    let record = |id| {
        let extra = if id == records / 3 { needle } else { "\"fine\": 0" };
        format!(
            "{{\"id\": {id}, \"tags\": [\"é\", 1.50], \"more\": {{\"deep\": [{{{extra}, \"z\": null}}]}}}}"
        )
    };
    format!(
        "{{\"rows\": [\n  {}\n]}}\n",
        (0..records).map(record).collect::<Vec<_>>().join(",\n  ")
    )
    .into()
}

#[test]
fn a_nested_key_is_left_alone() {
    let (shrunk, calls) =
        shrink(&Subject::load("json"), &haystack(100, "\"poison\": [1, 2]"), has("\"poison\""));
    assert_eq!(shrunk, b"{\"poison\":null}");
    assert!(calls < 150, "{calls}");
}

#[test]
fn layout_stays_where_the_failure_needs_it() {
    let json = Subject::load("json");
    assert_eq!(shrink(&json, &haystack(30, "\"n\": 1E+2"), has("E+")).0, b"1E+2");
    assert_eq!(shrink(&json, b"[1, [true,\t{\"a\": 2}], 3]", has("\t")).0.len(), 3);
    let settings = Subject::load(&example("settings.bx"));
    assert_eq!(shrink(&settings, b"a = 1\n# the bug\nb = 2\n", has("bug")).0, b"#bug\n");
}

#[test]
fn lengths_and_checksums_follow() {
    let subject =
        Subject::new("main = many({ n: u8 = len(body), body: bytes(n), sum: u8 = sum8(body) })");
    let file =
        subject.print(r#"[{"body": {"$hex": "0102"}}, {"body": {"$hex": "05626164ff"}}]"#).unwrap();
    assert_eq!(shrink(&subject, &file, has("bad")).0, b"\x03bad\x27");
}

#[test]
fn the_result_is_never_longer() {
    let subject = Subject::new(r#"main = { skip(chars(" "), "    "), n: decimal }"#);
    assert_eq!(shrink(&subject, b"77", |_| true).0.len(), 1);
}

#[test]
fn stopping_keeps_the_best_and_a_passing_file_gives_nothing() {
    let (subject, file) = (Subject::load("json"), haystack(10, "\"poison\": 1"));
    let program = subject.format.program();
    assert_eq!(program.shrink(&file, Options::default(), |_| Verdict::Passes), Ok(None));
    assert!(program.shrink(b"[", Options::default(), |_| unreachable!()).is_err());
    for limit in 0..12 {
        let (mut calls, mut best) = (0, file.clone());
        let shrunk = program.shrink(&file, Options::default(), |candidate| {
            calls += 1;
            match has("poison")(candidate) {
                _ if calls > limit => Verdict::Stop,
                true => {
                    best = candidate.into();
                    Verdict::Fails
                }
                false => Verdict::Passes,
            }
        });
        assert_eq!((shrunk.unwrap().unwrap(), calls), (best, limit + 1));
    }
}

#[test]
fn mutations_are_valid_varied_and_near() {
    let (subject, file) = (Subject::load("json"), haystack(6, "\"empty\": []"));
    let mut mutator = subject.format.program().mutator(&file, Options::default()).unwrap();
    let mut random = Random::seeded(1);
    let mutants: BTreeSet<_> = (0..100).map(|_| mutator.mutate(&mut random).unwrap()).collect();
    assert!(
        mutants.len() > 90
            && mutants.iter().all(|mutant| subject.parse(mutant).is_ok() && *mutant != file)
    );
    assert!(mutants.iter().filter(|mutant| has("\n  {\"id\": 5, ")(mutant)).count() > 50);
}

#[test]
fn a_format_with_one_value_has_no_mutations() {
    let subject = Subject::new("main = \"a\" -> 1");
    let mut mutator = subject.format.program().mutator(b"a", Options::default()).unwrap();
    assert_eq!(mutator.mutate(&mut Random::seeded(1)).unwrap_err().kind(), ErrorKind::NoValue);
}
