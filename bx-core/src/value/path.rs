//! Paths into values, spelled as in jq: `.`, `.chunks[0].data`, `.[-1]`, `.["odd key"]`, `.list[]`.

use super::cell::{Cell, Kind};
use super::store::Values;
use crate::{Error, ErrorKind};

/// One step down.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step<'p> {
    /// A name, with its JSON escapes still in it.
    Key(&'p str),
    Index(i128),
    Append,
}

/// The rest of a well-formed path.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Steps<'p> {
    pub path: &'p str,
    pub taken: usize,
}

impl<'p> Steps<'p> {
    pub fn new(path: &'p str) -> Result<Self, Error> {
        let end = Self::leading(path).path.len();
        if end == path.len() && end > 0 {
            return Ok(Self { path, taken: 0 });
        }
        let rest = &path[end..];
        Err(Error::new(ErrorKind::Path).with_message(format_args!(
            "`{path}` is not a path: at `{rest}`, expected `.name`, `[0]`, `[\"key\"]` or `[]`"
        )))
    }

    /// The longest path at the front of `text`.
    pub fn leading(text: &'p str) -> Self {
        let mut steps = Self { path: if text.starts_with('.') { text } else { "" }, taken: 0 };
        steps.by_ref().for_each(drop);
        Self { path: steps.path.get(..steps.taken.max(1)).unwrap_or_default(), taken: 0 }
    }

    /// Whether `path` is well formed and names one place.
    pub fn is_plain(path: &'p str) -> bool {
        let mut steps = Self::leading(path);
        !path.is_empty() && steps.path == path && steps.all(|step| step != Step::Append)
    }

    pub fn is_done(&self) -> bool {
        self.clone().next().is_none()
    }
}

/// The content of the JSON string at the front of `text`, and what follows it.
pub(crate) fn split_quoted(text: &str) -> Option<(&str, &str)> {
    let text = text.strip_prefix('"')?;
    let mut escaped = false;
    let end = text.find(|character| {
        let closes = character == '"' && !escaped;
        escaped = character == '\\' && !escaped;
        closes
    })?;
    Some((&text[..end], &text[end + 1..]))
}

/// The characters that the content of a JSON string stands for; none for a wrong escape.
pub(crate) fn unescape(mut text: &str) -> impl Iterator<Item = Option<char>> {
    fn unit(text: &mut &str) -> Option<u16> {
        let (digits, rest) = text.strip_prefix("\\u")?.split_at_checked(4)?;
        let unit = u16::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
        *text = rest;
        Some(unit)
    }
    core::iter::from_fn(move || {
        if let Some(first) = unit(&mut text) {
            let units = core::iter::once(first).chain(core::iter::from_fn(|| unit(&mut text)));
            return char::decode_utf16(units).next().map(Result::ok);
        }
        let mut characters = text.chars();
        let character = match characters.next()? {
            '\\' => characters
                .next()
                .and_then(|letter| "\"\\/bfnrt".find(letter))
                .map(|index| char::from(b"\"\\/\x08\x0c\n\r\t"[index])),
            plain => Some(plain),
        };
        text = characters.as_str();
        Some(character)
    })
}

impl<'p> Iterator for Steps<'p> {
    type Item = Step<'p>;

    fn next(&mut self) -> Option<Step<'p>> {
        let text = self.path.get(self.taken..)?;
        let key = |text| split_quoted(text).filter(|(key, _)| unescape(key).all(|c| c.is_some()));
        let (step, rest) =
            if let Some(inside) = text.strip_prefix('.').unwrap_or(text).strip_prefix('[') {
                match (key(inside), inside.split_once(']')?) {
                    (Some((key, rest)), _) => (Step::Key(key), rest.strip_prefix(']')?),
                    (None, ("", rest)) => (Step::Append, rest),
                    (None, (index, rest)) => (Step::Index(index.trim().parse().ok()?), rest),
                }
            } else {
                let text = text.strip_prefix('.')?;
                let end = text.find(|c: char| !c.is_alphanumeric() && c != '_' && c != '-');
                let name = Some(text.split_at(end.unwrap_or(text.len())))
                    .filter(|(name, _)| !name.is_empty());
                key(text).or(name).map(|(key, rest)| (Step::Key(key), rest))?
            };
        self.taken = self.path.len() - rest.len();
        Some(step)
    }
}

/// Why a path leads nowhere.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Missing<'p> {
    /// The last value reached, and the path to it.
    pub parent: Cell,
    pub reached: &'p str,
    pub step: Step<'p>,
    /// The step is the path's last.
    pub last: bool,
    /// How often the key is there, when that is the trouble.
    pub repeats: usize,
}

impl Missing<'_> {
    #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
    pub fn explain(&self, values: &impl Values) -> Error {
        let error = Error::new(ErrorKind::Path).with_path(self.reached);
        #[cfg(feature = "alloc")]
        let error = error.with_message(super::preview::missing(values, self));
        error
    }
}

/// The position that `index` names among `count`, from the back if it is negative.
pub(crate) fn position(index: i128, count: usize) -> Option<usize> {
    usize::try_from(if index < 0 { index + count as i128 } else { index })
        .ok()
        .filter(|&at| at < count)
}

/// Takes the next step, which must exist, down from `parent`: the child's position and value.
/// A repeated key also takes the index after it.
pub(crate) fn descend<'p>(
    values: &impl Values,
    parent: Cell,
    steps: &mut Steps<'p>,
) -> Result<(usize, Cell), Missing<'p>> {
    let reached = steps.path.get(..steps.taken.max(1)).unwrap_or_default();
    let step = steps.next().unwrap_or(Step::Append);
    let mut missing = Missing { parent, reached, step, last: steps.is_done(), repeats: 0 };
    let entries = || values.children(parent).map(|child| values.entry(parent, child)).enumerate();
    let is_keyed = match step {
        Step::Index(_) => {
            parent.kind == Kind::Dict && entries().any(|(_, (key, _))| key.kind == Kind::Int)
        }
        _ => parent.kind != Kind::List,
    };
    let matches = |key: Cell| match step {
        Step::Key(name) if key.kind == Kind::Text => core::str::from_utf8(values.bytes(key))
            .is_ok_and(|key| key.chars().map(Some).eq(unescape(name))),
        Step::Index(index) => key.as_int() == Some(index),
        _ => false,
    };
    let found = if is_keyed {
        let hits = || entries().filter(|(_, (key, _))| matches(*key));
        missing.repeats = hits().count();
        match missing.repeats {
            0 | 1 => hits().next(),
            repeats => match steps.next() {
                Some(Step::Index(index)) => position(index, repeats).and_then(|at| hits().nth(at)),
                _ => None,
            },
        }
    } else if let Step::Index(index) = step {
        position(index, parent.a as usize).and_then(|at| entries().nth(at))
    } else {
        None
    };
    found.map(|(at, (_, value))| (at, value)).ok_or(missing)
}

/// The value at the end of `steps`.
pub(crate) fn follow<'p>(
    values: &impl Values,
    mut cell: Cell,
    mut steps: Steps<'p>,
) -> Result<Cell, Missing<'p>> {
    while !steps.is_done() {
        cell = descend(values, cell, &mut steps)?.1;
    }
    Ok(cell)
}

/// Splits `PATH=REST` at the `=` that ends the path; an `=` inside a quoted key does not.
pub fn split_assignment(assignment: &str) -> Option<(&str, &str)> {
    let path = Steps::leading(assignment).path;
    Some((path, assignment[path.len()..].strip_prefix('=')?)).filter(|_| !path.is_empty())
}

#[cfg(test)]
mod tests {
    use super::{Step::*, *};
    use std::vec::Vec;

    #[test]
    fn paths_split_into_steps() {
        let steps = |path| Steps::new(path).ok().map(Iterator::collect::<Vec<_>>);
        assert_eq!(steps(".").unwrap(), []);
        assert_eq!(steps(".a[0].b-c[]").unwrap(), [Key("a"), Index(0), Key("b-c"), Append]);
        assert_eq!(
            steps(r#".[-1]["x]\""]."y z""#).unwrap(),
            [Index(-1), Key(r#"x]\""#), Key("y z")]
        );
        for wrong in ["", "a", "..", ".a.", ".[", ".[x]", ".a b", r#".["\q"]"#, r#".["\ud800"]"#] {
            assert_eq!(steps(wrong), None, "{wrong}");
        }
    }

    #[test]
    fn an_assignment_splits_after_its_path() {
        assert_eq!(split_assignment(r#".["a=b"]=c=d"#), Some((r#".["a=b"]"#, "c=d")));
        assert_eq!(split_assignment(".=1"), Some((".", "1")));
        assert_eq!(split_assignment("a=1"), None);
    }
}
