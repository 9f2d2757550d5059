//! The changes between two values, in the order of their places.

use super::align::{Pair, align};
use bx_core::{Value, View};
use std::collections::HashMap;

pub enum Change<'a> {
    Replaced(String, Value<'a>, Value<'a>),
    Removed(String, Value<'a>),
    Added(String, Value<'a>),
    /// A dict's keys.
    Reordered(String),
}

/// A value and its path, which is empty for the whole.
type Placed<'a> = (String, Value<'a>);

enum Task<'a> {
    Tell(Change<'a>),
    /// The two differ.
    Compare(Placed<'a>, Placed<'a>),
}

/// What is left to do, last first. Values may nest too deeply for recursion.
pub struct Changes<'a>(Vec<Task<'a>>);

/// The children of a container.
struct Children<'a> {
    path: String,
    values: Vec<Value<'a>>,
    /// The step to each, unless it is a list.
    steps: Vec<String>,
}

impl<'a> Children<'a> {
    fn new((path, value): Placed<'a>) -> Self {
        let steps = if matches!(value.view(), View::List(_)) { Vec::new() } else { value.steps() };
        Self { path, values: value.items().collect(), steps }
    }

    fn at(&self, position: usize) -> Placed<'a> {
        let step = self.steps.get(position).cloned().unwrap_or_else(|| format!("[{position}]"));
        (format!("{}{step}", self.path), self.values[position])
    }
}

fn spelled(path: String) -> String {
    if path.starts_with('.') { path } else { format!(".{path}") }
}

impl<'a> Changes<'a> {
    /// Of two values that differ.
    pub fn new(old: Value<'a>, new: Value<'a>) -> Self {
        Self(vec![Task::Compare((String::new(), old), (String::new(), new))])
    }

    fn compare(&mut self, old: Placed<'a>, new: Placed<'a>) {
        let (path, whole) = (spelled(old.0.clone()), (old.1, new.1));
        let (old, new, mut reordered) = (Children::new(old), Children::new(new), false);
        let pairs = match (whole.0.view(), whole.1.view()) {
            (View::List(_), View::List(_)) => align(&old.values, &new.values),
            (View::Tag(..), View::Tag(..)) if old.steps == new.steps => {
                vec![Pair::Both(0, 0), Pair::Both(1, 1)]
            }
            (View::Record(_) | View::Dict(_), View::Record(_) | View::Dict(_)) => {
                let pairs = by_key([whole.0, whole.1], [&old.values, &new.values]);
                let kept = pairs.iter().filter_map(Pair::both).map(|(old, _)| old);
                reordered = matches!(whole.0.view(), View::Dict(_)) && !kept.is_sorted();
                pairs
            }
            _ => return self.0.push(Task::Tell(Change::Replaced(path, whole.0, whole.1))),
        };
        let tell = |change: fn(String, Value<'a>) -> Change<'a>, (path, value): Placed<'a>| {
            Some(Task::Tell(change(spelled(path), value)))
        };
        self.0.extend(pairs.into_iter().rev().filter_map(|pair| match pair {
            Pair::Both(from, to) if old.values[from] == new.values[to] => None,
            Pair::Both(from, to) => Some(Task::Compare(old.at(from), new.at(to))),
            Pair::Old(from) => tell(Change::Removed, old.at(from)),
            Pair::New(to) => tell(Change::Added, new.at(to)),
        }));
        self.0.extend(reordered.then_some(Task::Tell(Change::Reordered(path))));
    }
}

impl<'a> Iterator for Changes<'a> {
    type Item = Change<'a>;

    fn next(&mut self) -> Option<Change<'a>> {
        loop {
            match self.0.pop()? {
                Task::Tell(change) => return Some(change),
                Task::Compare(old, new) => self.compare(old, new),
            }
        }
    }
}

/// Pairs entries that have the same key. Those of a repeated key are aligned as a list is. The
/// removed entries come first, then the others in their new order.
fn by_key<'a>(wholes: [Value<'a>; 2], values: [&[Value<'a>]; 2]) -> Vec<Pair> {
    let mut groups = HashMap::<_, [Vec<usize>; 2]>::new();
    for (side, whole) in wholes.iter().enumerate() {
        for (position, (key, _)) in whole.entries().enumerate() {
            groups.entry(key).or_default()[side].push(position);
        }
    }
    let mut pairs = Vec::new();
    for [old, new] in groups.into_values() {
        if let (&[from], &[to]) = (&old[..], &new[..]) {
            pairs.push(Pair::Both(from, to));
            continue;
        }
        let pick =
            |side: usize, all: &[usize]| all.iter().map(|&at| values[side][at]).collect::<Vec<_>>();
        pairs.extend(align(&pick(0, &old), &pick(1, &new)).into_iter().map(|pair| match pair {
            Pair::Both(from, to) => Pair::Both(old[from], new[to]),
            Pair::Old(from) => Pair::Old(old[from]),
            Pair::New(to) => Pair::New(new[to]),
        }));
    }
    pairs.sort_by_key(|pair| match *pair {
        Pair::Old(from) => (false, from),
        Pair::Both(_, to) | Pair::New(to) => (true, to),
    });
    pairs
}
