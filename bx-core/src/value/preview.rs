//! Short accounts of values, for messages.

use super::cell::{Cell, Kind};
use super::path::{Missing, Step};
use super::store::Values;
use alloc::{format, string::String, vec::Vec};

/// The line and column, from 1, that follow `text`.
pub(crate) fn line_column(mut text: &[u8], encoding: crate::Encoding) -> (usize, usize) {
    text = text.strip_prefix(encoding.mark()).unwrap_or(text);
    let (mut line, mut column, mut previous) = (1, 1, ' ');
    while !text.is_empty() {
        let (character, width) = encoding.decode(text).unwrap_or((' ', 1));
        match character {
            '\n' if previous == '\r' => {}
            '\n' | '\r' => (line, column) = (line + 1, 1),
            _ => column += 1,
        }
        (text, previous) = (&text[width..], character);
    }
    (line, column)
}

/// The most characters, bytes or names that a message shows.
const SHOWN: usize = 32;

/// Bytes as a literal: as text if they read as text.
pub(crate) fn quote(bytes: &[u8]) -> String {
    let more = |shown| if shown < bytes.len() { "…" } else { "" };
    let front =
        bytes[..bytes.len().min(SHOWN)].utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let is_text = front.len() + 3 >= SHOWN || front.len() == bytes.len();
    if is_text && front.chars().all(|c| !c.is_control() || c.is_ascii_whitespace()) {
        return format!("{front:?}{}", more(front.len()));
    }
    let escape = |&byte: &u8| match byte {
        b' '..=b'~' if byte != b'"' && byte != b'\\' => format!("{}", char::from(byte)),
        _ => format!("\\x{byte:02x}"),
    };
    format!(
        "b\"{}\"{}",
        bytes.iter().take(SHOWN / 2).map(escape).collect::<String>(),
        more(SHOWN / 2)
    )
}

pub(crate) fn plural(count: impl Into<i128>, noun: &str) -> String {
    let count = count.into();
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A scalar itself, or what kind of container it is.
pub(crate) fn value(values: &(impl Values + ?Sized), cell: Cell) -> String {
    let front =
        || String::from_utf8_lossy(values.bytes(cell.slice(0, (cell.b as usize).min(SHOWN))));
    let more = if cell.b as usize > SHOWN { "…" } else { "" };
    match cell.kind {
        Kind::Unknown => "nothing".into(),
        Kind::Null => "null".into(),
        Kind::Bool => format!("{}", cell.a != 0),
        Kind::Int => format!("{}", cell.as_int().unwrap_or(0)),
        Kind::Float => format!("{:?}", f64::from_bits(cell.bits())),
        Kind::Text => format!("{:?}{more}", front().trim_end_matches('\u{fffd}')),
        Kind::Big => format!("{}{more}", front()),
        Kind::Bytes => format!("b{}", quote(values.bytes(cell)).trim_start_matches('b')),
        Kind::List => format!("a list of {}", plural(cell.a, "item")),
        Kind::Record | Kind::Dict => format!("a record of {}", plural(cell.a, "field")),
        Kind::Tag => "a tagged value".into(),
    }
}

/// `a, b or c`, with `last` as the last joint.
pub(crate) fn enumerate(parts: impl IntoIterator<Item = String>, last: &str) -> String {
    let mut parts: Vec<String> = parts.into_iter().take(SHOWN + 1).collect();
    match parts.pop() {
        Some(_) if parts.len() == SHOWN => format!("{}, …", parts.join(", ")),
        Some(part) if !parts.is_empty() => format!("{} {last} {part}", parts.join(", ")),
        only => only.unwrap_or_default(),
    }
}

/// The fewest insertions, deletions, replacements and swaps of neighbours between two names.
/// The crates that compute this need `std`.
fn edit_distance(from: &str, to: &str) -> usize {
    let (from, to) = (from.as_bytes(), to.as_bytes());
    let (mut older, mut above): (Vec<usize>, Vec<usize>) = (Vec::new(), (0..=to.len()).collect());
    for (i, letter) in from.iter().enumerate() {
        let mut row = Vec::from([i + 1]);
        for (j, other) in to.iter().enumerate() {
            let plain = (above[j] + usize::from(letter != other)).min(above[j + 1].min(row[j]) + 1);
            let swapped = i > 0 && j > 0 && *letter == to[j - 1] && from[i - 1] == *other;
            row.push(if swapped { plain.min(older[j - 1] + 1) } else { plain });
        }
        older = core::mem::replace(&mut above, row);
    }
    above[to.len()]
}

/// The known name that `name` is most likely a slip for.
pub(crate) fn closest<S: AsRef<str>>(name: &str, known: impl IntoIterator<Item = S>) -> Option<S> {
    let name = name.to_lowercase();
    let distance = |known: &S| edit_distance(&name, &known.as_ref().to_lowercase());
    let plausible = known
        .into_iter()
        .filter(|known| known.as_ref().len().abs_diff(name.len()) < 8 && name.len() < 256);
    plausible.min_by_key(distance).filter(|best| distance(best) <= (name.len() / 3).max(1))
}

/// The text keys of a record or dict.
pub(crate) fn keys(values: &(impl Values + ?Sized), parent: Cell) -> impl Iterator<Item = String> {
    let keys = values.children(parent).map(move |child| values.entry(parent, child).0);
    keys.filter(|key| key.kind == Kind::Text)
        .map(|key| String::from_utf8_lossy(values.bytes(key)).into())
}

/// `unknown field`, with a guess at the one that was meant.
pub(crate) fn no_such_field(name: &str, known: &[String]) -> String {
    let guess =
        closest(name, known).map(|best| format!(" (did you mean `{}`?)", best.escape_debug()));
    let there = match known {
        [] => "there are none".into(),
        _ => format!(
            "the fields are {}",
            enumerate(known.iter().map(|n| format!("`{}`", n.escape_debug())), "and")
        ),
    };
    format!("no field `{}`{}; {there}", name.escape_debug(), guess.unwrap_or_default())
}

pub(crate) fn missing(values: &impl Values, missing: &Missing<'_>) -> String {
    let &Missing { parent, step, repeats, .. } = missing;
    let here = value(values, parent);
    match step {
        _ if repeats > 1 => format!(
            "the key is there {repeats} times; put an index after it, from [0] to [{}]",
            repeats - 1
        ),
        Step::Key(name) if parent.is_container() && parent.kind != Kind::List => {
            no_such_field(name, &keys(values, parent).collect::<Vec<_>>())
        }
        Step::Key(name) => format!("no field `{name}` in {here}"),
        Step::Index(index) => format!("no item [{index}] in {here}"),
        Step::Append => {
            format!("`[]` appends to a list, as the last step of an assignment; this is {here}")
        }
    }
}
