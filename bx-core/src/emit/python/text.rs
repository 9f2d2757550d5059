//! Python's own spelling of text.

use alloc::{format, string::String};

pub(super) const KEYWORDS: [&str; 35] = [
    "False", "None", "True", "and", "as", "assert", "async", "await", "break", "class", "continue",
    "def", "del", "elif", "else", "except", "finally", "for", "from", "global", "if", "import",
    "in", "is", "lambda", "nonlocal", "not", "or", "pass", "raise", "return", "try", "while",
    "with", "yield",
];

/// The text of a literal, with an escape for whatever could end it or go unseen.
fn escaped(text: &str) -> String {
    let escape = |character: char| match character {
        '"' | '\\' => format!("\\{character}"),
        '\n' => "\\n".into(),
        ' '..='~' => character.into(),
        _ if character.escape_debug().len() == 1 => character.into(),
        ..='\u{ff}' => format!("\\x{:02x}", u32::from(character)),
        _ => format!("\\U{:08x}", u32::from(character)),
    };
    text.chars().map(escape).collect()
}

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", escaped(text))
}

/// Whole lines, or nothing if there are none.
pub(super) fn docstring(lines: &[String], indent: &str) -> String {
    // A quote needs no escape unless it could run into others.
    let spell = |line: &String| match escaped(line) {
        text if line.contains("\"\"") || line.ends_with('"') || line.contains('\\') => text,
        text => text.replace("\\\"", "\""),
    };
    let indented =
        |line: &String| format!("\n{}{}", if line.is_empty() { "" } else { indent }, spell(line));
    match lines {
        [] => String::new(),
        [only] => format!("{indent}\"\"\"{}\"\"\"\n", spell(only)),
        [first, rest @ ..] => {
            let rest: String = rest.iter().map(indented).collect();
            format!("{indent}\"\"\"{}{rest}\n{indent}\"\"\"\n", spell(first))
        }
    }
}
