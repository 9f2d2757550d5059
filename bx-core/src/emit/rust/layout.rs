//! Breaks the lines of a function as rustfmt would.
//!
//! `prettyplease` knows where spaces and statements go, but gives each argument a line of its own
//! once one is long. Generated code is mostly calls that end in a closure, which read well only as
//!
//! ```text
//! let size = r.field("size", |r| {
//!     …
//! })?;
//! ```
//!
//! So its text is read back as nested brackets, and broken anew.

use crate::stack::deeper;
use alloc::{string::String, vec, vec::Vec};
use core::{iter::Peekable, str::Chars};

const WIDTH: usize = 100;

/// Text, and the brackets that follow it.
#[derive(Default)]
struct Piece {
    text: String,
    group: Option<Group>,
}

struct Group {
    brackets: (char, char),
    /// The arguments of a call; or the statements, arms or fields in braces.
    lines: Vec<Vec<Piece>>,
    /// All of it on one line, if it may be.
    flat: Option<String>,
}

pub(super) fn relaid(function: &str) -> String {
    let mut out = String::new();
    for line in read(&mut function.trim_end().chars().peekable(), '}') {
        write(&line, 0, &mut out);
        out.push('\n');
    }
    out
}

/// Copies the rest of a string or a character.
fn quoted(source: &mut Peekable<Chars<'_>>, quote: char, text: &mut String) {
    while let Some(next) = source.next() {
        text.push(next);
        match next {
            '\\' => text.extend(source.next()),
            _ if next == quote => return,
            _ => {}
        }
    }
}

/// The lines up to the bracket `close`.
fn read(source: &mut Peekable<Chars<'_>>, close: char) -> Vec<Vec<Piece>> {
    let (mut lines, mut line, mut text) = (Vec::new(), Vec::new(), String::new());
    // Commas among a closure's parameters or a type's do not end an argument.
    let (mut own_indent, mut in_bars, mut angles) = (None, false, 0);
    while let Some(next) = source.next().filter(|&next| next != close) {
        let is_first = line.is_empty() && text.is_empty();
        let mut ends_line = false;
        match next {
            '\n' => {
                let indent = core::iter::from_fn(|| source.next_if_eq(&' ')).count();
                let goes_on = source.peek().is_none_or(|it| ".>)]}".contains(*it));
                ends_line = close == '}' && !goes_on && *own_indent.get_or_insert(indent) == indent;
                if source.peek() == Some(&'>') {
                    text.truncate(text.trim_end_matches(',').len());
                } else if !(ends_line || goes_on || is_first || text.ends_with('<')) {
                    text.push(' ');
                }
            }
            '(' | '[' | '{' => {
                let close = if next == '(' { ')' } else { char::from(next as u8 + 2) };
                let group = Some(Group::new((next, close), deeper(|| read(source, close)), &text));
                line.push(Piece { text: core::mem::take(&mut text), group });
            }
            ' ' if is_first => {}
            _ => {
                angles += i32::from(next == '<' && !text.ends_with([' ', '<']));
                angles -= i32::from(next == '>' && angles > 0);
                in_bars ^= next == '|' && (is_first || in_bars);
                ends_line = next == ',' && close != '}' && !in_bars && angles == 0;
                text.push(next);
                if next == '"' {
                    quoted(source, next, &mut text);
                }
            }
        }
        if ends_line && !(line.is_empty() && text.is_empty()) {
            line.push(Piece { text: core::mem::take(&mut text), group: None });
            lines.push(core::mem::take(&mut line));
        }
    }
    line.push(Piece { text: text.trim_end().into(), group: None });
    lines.extend((line.len() > 1 || !line[0].text.is_empty()).then_some(line));
    lines
}

fn flat(pieces: &[Piece]) -> Option<String> {
    let whole = |piece: &Piece| {
        Some(piece.text.clone() + piece.group.as_ref().map_or(Some(""), |it| it.flat.as_deref())?)
    };
    pieces.iter().map(whole).collect()
}

impl Group {
    fn new(brackets: (char, char), mut lines: Vec<Vec<Piece>>, before: &str) -> Self {
        let is_call = before.ends_with(|it: char| it.is_alphanumeric() || "_>".contains(it));
        let is_single = brackets.0 == '(' && !is_call && lines.len() == 1;
        let end = lines.last_mut().and_then(|line| line.last_mut()).map(|piece| &mut piece.text);
        let has_statements = end.as_ref().is_some_and(|end| end.ends_with(';'));
        end.filter(|end| brackets.0 != '{' && !is_single && end.ends_with(',')).map(String::pop);
        let inner = lines.iter().map(|line| flat(line)).collect::<Option<Vec<_>>>();
        let flat = inner.filter(|all| all.iter().map(String::len).sum::<usize>() < WIDTH).and_then(
            |all| {
                let are_fields = all.iter().all(|it| it.ends_with(',') && !it.contains("=>"));
                let (inner, (open, close)) = (all.join(" "), brackets);
                match brackets.0 {
                    '{' if all.is_empty() => Some("{}".into()),
                    '{' if are_fields => {
                        Some(alloc::format!("{{ {} }}", inner.trim_end_matches(',')))
                    }
                    '{' if all.len() > 1 || has_statements || inner.contains("=>") => None,
                    '{' if before.ends_with("| ") => Some(inner),
                    '{' => Some(alloc::format!("{{ {inner} }}")),
                    _ => Some(alloc::format!("{open}{inner}{close}")),
                }
            },
        );
        Self { brackets, lines, flat }
    }

    /// Whether it ends in braces that can take the break for it.
    fn ends_in_braces(&self) -> bool {
        let last =
            self.lines.last().and_then(|line| line.iter().rev().find_map(|it| it.group.as_ref()));
        self.brackets.0 == '{' || last.is_some_and(|last| deeper(|| last.ends_in_braces()))
    }
}

fn column(out: &str) -> usize {
    out.len() - out.rfind('\n').map_or(0, |at| at + 1)
}

fn new_line(indent: usize, out: &mut String) {
    out.push('\n');
    out.extend(vec![' '; indent]);
}

fn write(pieces: &[Piece], indent: usize, out: &mut String) {
    let is_item = indent == 0 && pieces.first().is_some_and(|it| it.text.contains("fn "));
    if let Some(whole) = flat(pieces).filter(|whole| !is_item && column(out) + whole.len() <= WIDTH)
    {
        return out.push_str(&whole);
    }
    for (at, Piece { text, group }) in pieces.iter().enumerate() {
        let is_far = column(out) + text.len() > WIDTH - 20 && at > 0;
        match [" || ", " && "]
            .into_iter()
            .find_map(|operator| text.find(operator))
            .filter(|_| is_far || text.contains(".attempt"))
        {
            Some(operator) if column(out) > indent + 4 => {
                out.push_str(&text[..operator]);
                new_line(indent + 3, out);
                out.push_str(&text[operator..]);
            }
            _ => out.push_str(text),
        }
        let Some(group) = group else { continue };
        let is_block = group.brackets.0 == '{';
        let signature = pieces[at + 1..].iter().map(|it| {
            it.text.len()
                + it.group
                    .as_ref()
                    .filter(|it| it.brackets.0 != '{')
                    .and_then(|it| it.flat.as_ref())
                    .map_or(0, String::len)
        });
        let after = if is_item {
            signature.sum()
        } else {
            pieces.get(at + 1).map_or(0, |next| next.text.len().min(4))
        };
        match group
            .flat
            .as_ref()
            .filter(|flat| !is_block && column(out) + flat.len() + after < WIDTH)
        {
            Some(flat) => out.push_str(flat),
            None => deeper(|| write_broken(group, indent, out)),
        }
    }
}

fn write_broken(group: &Group, indent: usize, out: &mut String) {
    out.push(group.brackets.0);
    let front =
        group.lines.split_last().filter(|_| group.brackets.0 == '(' && group.ends_in_braces());
    let front = front.and_then(|(last, front)| {
        Some((last, front.iter().map(|it| Some(flat(it)? + " ")).collect::<Option<String>>()?))
    });
    match front.filter(|(last, front)| column(out) + front.len() + last[0].text.len() + 8 < WIDTH) {
        Some((last, front)) => {
            out.push_str(&front);
            write(last, indent, out);
        }
        None => {
            for line in &group.lines {
                new_line(indent + 4, out);
                write(line, indent + 4, out);
            }
            // One expression in parentheses would become a tuple.
            if group.brackets.0 != '{' && group.lines.len() > 1 {
                out.push(',');
            }
            new_line(indent, out);
        }
    }
    out.push(group.brackets.1);
}
