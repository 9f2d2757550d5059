//! What the release does with stored descriptions, files and JSON, which later code must do too.
//!
//! `freeze` makes the data. A line in `results` has a file in hex, its JSON, and the hex that this
//! JSON prints as, or `=` if that is the file. `corrected.txt` lists the results that may differ.

use bx_core::{Buffer, Error, Format, Workspace, json};
use std::collections::{BTreeMap, BTreeSet};
use std::fs;

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released");

/// A description and a kind of result, such as `bundled/png json`, and a line of its results.
type Name = (String, usize);

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn unhex(text: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&text[at..at + 2], 16).unwrap();
    (0..text.len()).step_by(2).map(byte).collect()
}

/// How today's result differs from the release's, if it does.
fn difference(old: &str, new: Result<String, Error>) -> Option<String> {
    let new = match new {
        Ok(new) if new == old => return None,
        Ok(new) => new,
        Err(error) => return Some(format!("now refused: {error}")),
    };
    let same = old.chars().zip(new.chars()).take_while(|(old, new)| old == new).count();
    let near = |text: &str| text.chars().skip(same.saturating_sub(30)).take(80).collect::<String>();
    Some(format!("at character {same}, was `{}`, is `{}`", near(old), near(&new)))
}

fn compare(label: &str, format: &Format, results: &str, found: &mut BTreeMap<Name, String>) {
    let (program, mut out) = (format.program(), Buffer::growing());
    let (mut values, mut workspace) = (Workspace::growing(), Workspace::growing());
    assert!(!results.is_empty(), "{label} has no results");
    for (line, row) in (1..).zip(results.lines()) {
        let [file, text, printed] = row.split('\t').collect::<Vec<_>>()[..] else {
            panic!("{label}: line {line} does not have three columns");
        };
        let mut expect = |result, old, new| {
            found
                .extend(difference(old, new).map(|how| ((format!("{label} {result}"), line), how)));
        };
        let bytes = unhex(file);
        let parsed = program.parse(&bytes, &mut values);
        expect("json", text, parsed.map(|value| json::to_string(&value, json::Style::Compact)));
        let value = json::read(text, &mut values).unwrap();
        let printed = if printed == "=" { file } else { printed };
        expect("printed", printed, program.print(&value, &mut workspace, &mut out).map(hex));
        let restored = program.print_like(&value, &bytes, &mut workspace, &mut out);
        expect("restored", file, restored.map(hex));
    }
}

fn corrected() -> BTreeSet<Name> {
    let mut names = BTreeSet::new();
    for entry in include_str!("corrected.txt").lines() {
        if entry.is_empty() || entry.starts_with('#') {
            continue;
        }
        let (name, reason) = entry.split_once(':').unwrap_or((entry, ""));
        let words: Vec<_> = name.split_whitespace().collect();
        assert!(words.len() > 2 && !reason.trim().is_empty(), "no line or no reason: {entry}");
        names.extend(words[2..].iter().map(|line| (words[..2].join(" "), line.parse().unwrap())));
    }
    names
}

#[test]
fn results_are_those_of_the_release() {
    let (mut found, mut faults) = (BTreeMap::new(), Vec::new());
    for folder in ["formats", "examples"] {
        for entry in fs::read_dir(format!("{HERE}/results/{folder}")).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_stem().unwrap().to_str().unwrap();
            let results = fs::read_to_string(&path).unwrap();
            let stored = (folder, format!("{HERE}/descriptions/{folder}/{name}.bx"));
            let bundled = (folder == "formats").then(|| ("bundled", name.into()));
            for (kind, source) in bundled.into_iter().chain([stored]) {
                match Format::load(&source) {
                    Ok(format) => compare(&format!("{kind}/{name}"), &format, &results, &mut found),
                    Err(error) => faults.push(format!("{kind}/{name} does not compile: {error}")),
                }
            }
        }
    }
    for name in corrected() {
        if found.remove(&name).is_none() {
            faults.push(format!("{} {}: listed as corrected, but does not differ", name.0, name.1));
        }
    }
    faults.extend(found.iter().map(|((name, line), how)| format!("{name} {line}: {how}")));
    assert!(faults.is_empty(), "{} differences:\n{}", faults.len(), faults.join("\n"));
}
