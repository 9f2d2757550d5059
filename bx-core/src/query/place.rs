//! Where a match lies. Each place links to its parent, and is spelled as a path only on request.

use crate::context::trail::Trail;
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::{Value, json};
use alloc::{format, rc::Rc, string::String, vec::Vec};
use core::cell::OnceCell;
use core::hash::{Hash, Hasher};
use foldhash::fast::FixedState;

pub(super) struct Place<'a> {
    pub parent: Option<Rc<Self>>,
    pub turn: Turn<'a>,
    /// What the file has there. A slice and an absent part have none.
    pub value: Option<Value<'a>>,
    /// The steps to its children, once one is needed.
    steps: OnceCell<Vec<String>>,
}

/// How a place is reached from its parent.
#[derive(Clone)]
pub(super) enum Turn<'a> {
    Root,
    /// The child at this position.
    Child(usize),
    /// A derived field or the like, which is not in the value.
    Hidden(&'a str),
    /// The items, characters or bytes `start..end`.
    Slice(usize, usize),
    /// A step that leads nowhere, and whether a `?` follows it.
    Absent(String, bool),
}

impl<'a> Place<'a> {
    pub fn new(parent: Option<Rc<Self>>, turn: Turn<'a>, value: Option<Value<'a>>) -> Rc<Self> {
        Rc::new(Self { parent, turn, value, steps: OnceCell::new() })
    }

    /// It, then its parent, and so on.
    pub fn ancestry(&self) -> impl Iterator<Item = &Self> {
        core::iter::successors(Some(self), |place| place.parent.as_deref())
    }

    pub fn exists(&self) -> bool {
        !matches!(self.turn, Turn::Absent(..))
    }

    fn step_to(&self, position: usize) -> String {
        let keyed = self.value.filter(|value| value.cell.kind != Kind::List);
        let step = keyed.and_then(|value| self.steps.get_or_init(|| value.steps()).get(position));
        step.cloned().unwrap_or_else(|| format!("[{position}]"))
    }

    /// Its path, and for each child on the way its position and where its step ends in the path.
    pub fn route(&self) -> (String, Vec<(usize, usize)>) {
        let (mut path, mut route) = (String::new(), Vec::new());
        let places: Vec<_> = self.ancestry().collect();
        for (depth, pair) in places.windows(2).rev().enumerate() {
            let step = match &pair[0].turn {
                Turn::Child(position) => pair[1].step_to(*position),
                Turn::Hidden(name) => format!(".{name}"),
                Turn::Slice(start, end) => format!("[{start}:{end}]"),
                Turn::Absent(step, _) => step.clone(),
                Turn::Root => String::new(),
            };
            path.extend((depth == 0 && step.starts_with('[')).then_some('.'));
            path.push_str(&step);
            if let (&Turn::Child(position), true) = (&pair[0].turn, route.len() == depth) {
                route.push((position, path.len()));
            }
        }
        (if path.is_empty() { ".".into() } else { path }, route)
    }
}

/// The step that names a key.
pub(super) fn key_step(key: &Value<'_>) -> String {
    let mut trail = Trail::default();
    if trail.key(&key.store, key.cell) {
        trail.into_steps()
    } else {
        format!("[{}]", json::to_string(key, json::Style::Compact))
    }
}

impl Hash for Value<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(Values::hash(&self.store, self.cell));
    }
}

impl Value<'_> {
    /// The step of a path that leads to each of its [`items`](Self::items): `.name`, `[0]`, or for
    /// a repeated key `.name[1]`.
    #[doc(hidden)]
    pub fn steps(&self) -> Vec<String> {
        if self.cell.kind == Kind::List {
            return (0..self.cell.a).map(|position| format!("[{position}]")).collect();
        }
        let key = |child: Cell| self.with(self.store.entry(self.cell, child).0);
        let keys = || self.store.children(self.cell).map(key);
        let has_numbers = keys().any(|key| key.cell.kind == Kind::Int);
        // How often each key is there, and how often it has been passed.
        let mut counts = hashbrown::HashMap::<_, (usize, usize), FixedState>::default();
        keys().for_each(|key| counts.entry(key).or_default().0 += 1);
        let step = |(position, key): (usize, Self)| match counts.entry(key).or_default() {
            _ if key.cell.kind != Kind::Text && !has_numbers => format!("[{position}]"),
            (1, _) => key_step(&key),
            (_, passed) => {
                format!("{}[{}]", key_step(&key), core::mem::replace(passed, *passed + 1))
            }
        };
        keys().enumerate().map(step).collect()
    }
}
