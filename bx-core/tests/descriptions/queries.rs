//! Random queries: none panics, and the path of each match leads to it.

use crate::support::Subject;
use bx_core::choice::{Choices, Random};
use bx_core::json::{self, Style};
use bx_core::{Error, Format, Query, Workspace};
use std::ops::ControlFlow;

const DOCUMENT: &str = r#"{"a": [1, {"a": "é,x", "b": null}, [], [2.5, -99999999999999999999999]],
    "b": {"a": true, "a": [0], "c d": {}}}"#;
const TERMS: &str = r#". .. .a .b .[] .[]? .[0] .[-1] .[1:] .[:-1] .a? .["c\u0020d"] .a[] .a[1:][1:]
    0 -1 1e308 0xffffffffffffffff "é" "" null [] {a} {"$hex":"ff"} length keys sort unique add not
    to_entries tostring tonumber first max any scalars test("a|é") empty"#;
const JOINTS: [&str; 14] =
    ["|", "|", "|", "|", ",", "//", "or", "==", "<", "+", "-", "*", "/", "%"];
const CALLS: &str = "select select select map has contains index join split sort_by first ltrimstr";

fn query(random: &mut Random, depth: u32) -> String {
    let mut pick =
        |words: Vec<&'static str>| words[random.roll(words.len() as u64 - 1).unwrap() as usize];
    let [term, call] = [TERMS, CALLS].map(|words| pick(words.split_whitespace().collect()));
    match (pick(JOINTS.into()), pick(vec!["term", "call", "try", "infix", "infix", "infix"])) {
        (_, form) if depth == 0 || form == "term" => term.into(),
        (_, "call") => format!("{call}({})", query(random, depth - 1)),
        (_, "try") => format!("({})?", query(random, depth - 1)),
        (joint, _) => {
            format!("({} {joint} {})", query(random, depth - 1), query(random, depth - 1))
        }
    }
}

fn matches(format: &Format, query: &str) -> Result<Vec<(Option<String>, String)>, Error> {
    let (query, mut found) = (Query::new(query).unwrap(), Vec::new());
    format.program().query(DOCUMENT.as_bytes(), &query, &mut Workspace::growing(), |hit| {
        found.push((hit.path(), json::to_string(&hit.value, Style::Compact)));
        ControlFlow::Continue(())
    })?;
    Ok(found)
}

#[test]
fn the_path_of_a_match_leads_to_it() {
    let (json, mut random, mut placed) = (Subject::load("json"), Random::seeded(1), 0);
    for _ in 0..1500 {
        let query = query(&mut random, 3);
        for (path, value) in matches(&json.format, &query).unwrap_or_default().into_iter().take(3) {
            let Some(path) = path else { continue };
            assert_eq!(matches(&json.format, &path).unwrap(), [(Some(path), value)], "{query}");
            placed += 1;
        }
        if let Ok(edited) = json.set(DOCUMENT, &[&query]) {
            assert!(edited.len() < DOCUMENT.len() && json.parse(edited).is_ok(), "{query}");
        }
        // Any part of one is refused or read, too.
        query.char_indices().for_each(|(end, _)| drop(Query::new(&query[..end])));
    }
    assert!(placed > 200, "{placed}");
}
