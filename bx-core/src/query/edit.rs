//! Edits whose paths are queries. Each becomes an edit of every place that it matches.

use super::item::Item;
use super::place::{Place, Turn};
use super::run::Ran;
use super::scalar::Scalar;
use super::{Query, filter::Operator};
use crate::run::edit::Route;
use crate::value::path::Steps;
use crate::{Edit, Error, ErrorKind, Program, Value, Workspace};
use alloc::{format, string::String, vec::Vec};

/// What a place gets.
#[derive(Clone, Copy)]
enum Change<'e> {
    Set(Value<'e>),
    /// A value that was put together, by its index among those.
    Made(usize),
    Delete,
}

/// The edits of single places that some edits come to.
pub(crate) struct Expansion<'e> {
    changes: Vec<(String, Change<'e>)>,
    pub routes: Vec<Route>,
    made: Vec<(Workspace<'static>, crate::value::cell::Cell)>,
}

fn refuse(path: &str, words: &str) -> Error {
    Error::new(ErrorKind::Path).with_message(format_args!("`{path}` {words}"))
}

impl<'e> Edit<'e> {
    /// Whether it names one place, or the end of one list, without a search.
    pub(crate) fn is_plain(&self) -> bool {
        match *self {
            Self::Set(path, _) => Steps::is_plain(path.strip_suffix("[]").unwrap_or(path)),
            Self::Delete(path) => Steps::is_plain(path),
        }
    }
}

impl<'e> Expansion<'e> {
    pub fn new<const USES: u64>(
        program: &Program<'_, USES>,
        original: &[u8],
        edits: &[Edit<'e>],
        workspace: &mut Workspace<'_>,
    ) -> Result<Self, Error> {
        let mut expansion = Self { changes: Vec::new(), routes: Vec::new(), made: Vec::new() };
        // Only the result of an edit is judged by its warnings.
        let strict = core::mem::take(&mut workspace.options.strict);
        let outcome =
            edits.iter().try_for_each(|edit| expansion.add(program, original, edit, workspace));
        workspace.options.strict = strict;
        outcome.map(|()| expansion)
    }

    pub fn edits(&self) -> Vec<Edit<'_>> {
        let edits = self.changes.iter().map(|(path, change)| match *change {
            Change::Set(value) => Edit::Set(path, value),
            Change::Made(index) => {
                let (workspace, cell) = &self.made[index];
                let (cells, scratch) = (&workspace.cells, &workspace.scratch);
                let pool = crate::value::cell::COMMON_POOL;
                let store = crate::value::store::Store { cells, input: &[], scratch, pool };
                Edit::Set(path, Value { store, cell: *cell })
            }
            Change::Delete => Edit::Delete(path),
        });
        edits.collect()
    }

    fn push(&mut self, (path, route): (String, Route), change: Change<'e>) {
        self.changes.push((path, change));
        self.routes.push(route);
    }

    fn add<const USES: u64>(
        &mut self,
        program: &Program<'_, USES>,
        original: &[u8],
        edit: &Edit<'e>,
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        let (text, new) = match *edit {
            Edit::Set(path, value) => (path, Some(value)),
            Edit::Delete(path) => (path, None),
        };
        let change = new.map_or(Change::Delete, Change::Set);
        if edit.is_plain() {
            self.push((text.into(), Route::new()), change);
            return Ok(());
        }
        let (mut query, mut matched) = (Query::new(text)?, false);
        let appends =
            new.is_some() && text.trim_end().ends_with(']') && query.syntax.filter.strip_append();
        query.visit(program, original, workspace, &mut |item| {
            let place = item.place.as_deref().ok_or_else(|| {
                refuse(text, &format!("gives {}, which is no place in the file", item.preview()))
            })?;
            let is_excused = |place: &Place<'_>| matches!(place.turn, Turn::Absent(_, true));
            if !place.exists() && (new.is_none() || place.ancestry().any(is_excused)) {
                return Ok(true);
            }
            match (&place.turn, place.parent.as_deref()) {
                (&Turn::Slice(start, end), Some(whole)) if !appends => {
                    matched |= start < end || new.is_some();
                    self.splice(&item, whole, start..end, new)?;
                }
                _ => {
                    let (path, route) = place.route();
                    self.push((if appends { path + "[]" } else { path }, route), change);
                    matched = true;
                }
            }
            Ok(true)
        })?;
        if matched { Ok(()) } else { Err(refuse(text, "matches nothing")) }
    }

    /// Replaces or deletes a slice. Where it can, it edits single items, so that the others of
    /// the list stay free for other edits.
    fn splice<'a>(
        &mut self,
        slice: &Item<'a>,
        whole: &Place<'a>,
        range: core::ops::Range<usize>,
        new: Option<Value<'e>>,
    ) -> Result<(), Error> {
        let given = new.map(Item::from);
        if given.as_ref().is_some_and(|new| new.is_list() != slice.is_list() || new.is_null()) {
            let words = "a slice takes a value of its own kind; `[1:3][]=` sets each of its items";
            return Err(Error::new(ErrorKind::Type)
                .with_path(&whole.route().0)
                .with_message(words));
        }
        if slice.is_list() && given.as_ref().and_then(Item::count).unwrap_or(0) <= range.len() {
            let mut values = new.iter().flat_map(Value::items);
            for place in slice.children(0).filter_map(|item| item.place) {
                self.push(place.route(), values.next().map_or(Change::Delete, Change::Set));
            }
            return Ok(());
        }
        let (old, mut workspace) = (whole.value.map(Item::from), Workspace::growing());
        let old = old.unwrap_or(Scalar::Null.into());
        let cell = match joined(&old, range, new.map_or(Scalar::Null.into(), Item::from)) {
            Ok(joined) => joined.value(&mut workspace)?.cell,
            Err(stop) => return stop.into_result(),
        };
        self.push(whole.route(), Change::Made(self.made.len()));
        self.made.push((workspace, cell));
        Ok(())
    }
}

/// `old[:start] + new + old[end:]`
fn joined<'a>(old: &Item<'a>, range: core::ops::Range<usize>, new: Item<'a>) -> Ran<'a, Item<'a>> {
    let [start, end] = [range.start, range.end].map(|at| Scalar::Int(at as i128).into());
    let open = Scalar::Null.into();
    let (front, back) = (old.slice(&open, &start)?, old.slice(&end, &open)?);
    front.operate(Operator::Add, &new)?.operate(Operator::Add, &back)
}
