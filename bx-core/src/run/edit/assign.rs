//! Applying edits to a value. The result links to every part that they leave alone.

use super::pairing::origin_name;
use crate::context::{Context, Span};
use crate::stack::deeper;
use crate::value::cell::{Cell, EDITED, KEY, Kind, SCRATCH, VALUE};
use crate::value::path::{self, Missing, Step, Steps, unescape};
use crate::value::store::{Cursor, Values};
use crate::workspace::Slot;
use crate::{Error, ErrorKind, Value};
use core::ops::Range;

/// One change to a value, at a path such as `.chunks[0].data.width`.
///
/// With `alloc` the path may be a `Query`. Every match is then changed, and none is an error.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Edit<'a> {
    /// Puts a value at the path. A last step `[]` appends to a list, and a new key adds to a dict.
    Set(&'a str, Value<'a>),
    /// Removes a list's item or a dict's entry.
    Delete(&'a str),
}

impl<'a> Edit<'a> {
    pub(super) const fn path(&self) -> &'a str {
        let (Self::Set(path, _) | Self::Delete(path)) = *self;
        path
    }
}

/// An error, and the path if it is that a path leads nowhere.
type Refusal<'e> = (Error, Option<&'e str>);

fn plain<'e>(error: impl Into<Error>) -> Refusal<'e> {
    (error.into(), None)
}

fn conflict<'e>(one: &Edit<'_>, other: &Edit<'_>) -> Refusal<'e> {
    let (one, other) = (one.path(), other.path());
    let error = Error::new(ErrorKind::Conflict).with_path(other);
    plain(error.with_message(format_args!(
        "conflict: the edits of `{one}` and `{other}` give this place different values"
    )))
}

/// For the first steps of a path, each child's position and where its step ends in the path. A
/// query knows them, which spares a search of the list or dict for each of its matches.
#[cfg(feature = "alloc")]
pub(crate) type Route = alloc::vec::Vec<(usize, usize)>;

/// The edits of one call.
#[derive(Clone, Copy)]
pub(super) struct Edits<'s, 'e> {
    pub all: &'s [Edit<'e>],
    /// One for each edit, or none.
    #[cfg(feature = "alloc")]
    pub routes: &'s [Route],
}

impl Edits<'_, '_> {
    /// The step at `depth` of the route of the edit `index`, if that is known.
    #[inline(always)]
    fn known_step(&self, index: u32, depth: usize) -> Option<(usize, usize)> {
        #[cfg(feature = "alloc")]
        return self.routes.get(index as usize)?.get(depth).copied();
        #[cfg(not(feature = "alloc"))]
        None
    }
}

// While edits are applied, each has a slot: `entry` is its index; `cell` is its value, unknown for
// a deletion; `span.start` is how much of its path is taken; and `span.end` is the position of the
// child that it goes to. Those that go to one place are neighbours, a `group`.
impl<const USES: u64> Context<'_, '_, USES> {
    /// `root` with the edits made.
    pub(super) fn assign<'e>(
        &mut self,
        root: Cell,
        edits: Edits<'_, 'e>,
    ) -> Result<Cell, Refusal<'e>> {
        self.ws.slots.truncate(0);
        for (entry, edit) in (0..).zip(edits.all) {
            if edits.known_step(entry, 0).is_none() {
                Steps::new(edit.path()).map_err(plain)?;
            }
            let (index, mut cell) = (self.ws.cells.len(), Cell::UNKNOWN);
            if let Edit::Set(_, value) = edit {
                self.ws.appender().value(value).map_err(plain)?;
                cell = self.value_at(index);
            }
            self.ws.slots.push(Slot { cell, entry, ..Slot::BLANK }).map_err(plain)?;
        }
        let index = self.ws.cells.len();
        if !self.rebuild(root, 0, 0..edits.all.len(), edits)? {
            return Err(plain(
                Error::new(ErrorKind::Path).with_message("the whole value cannot be deleted"),
            ));
        }
        Ok(self.value_at(index))
    }

    /// The edit of the slot `at`, and the rest of its path.
    fn edit_at<'s, 'e>(&self, edits: Edits<'s, 'e>, at: usize) -> (&'s Edit<'e>, Steps<'e>) {
        let slot = self.ws.slots.at(at);
        let edit = &edits.all[slot.entry as usize];
        (edit, Steps { path: edit.path(), taken: slot.span.start() })
    }

    /// Puts on the tape what a group of edits makes of `old`, and says whether anything is left.
    fn rebuild<'e>(
        &mut self,
        old: Cell,
        depth: usize,
        group: Range<usize>,
        edits: Edits<'_, 'e>,
    ) -> Result<bool, Refusal<'e>> {
        let ends_here = |&at: &usize| {
            edits.known_step(self.ws.slots.at(at).entry, depth).is_none()
                && self.edit_at(edits, at).1.is_done()
        };
        let Some(whole) = group.clone().find(ends_here) else {
            if group.is_empty() {
                return self.push(old).map(|()| true).map_err(plain);
            }
            return deeper(|| self.rebuild_children(old, depth, group, edits)).map(|()| true);
        };
        let new = self.ws.slots.at(whole).cell;
        for at in group {
            let (wanted, (other, steps)) = (self.ws.slots.at(at).cell, self.edit_at(edits, at));
            let agrees = match path::follow(self, new, steps) {
                Ok(there) => self.equal(there, wanted),
                Err(_) => wanted.is_unknown(),
            };
            if !agrees {
                return Err(conflict(self.edit_at(edits, whole).0, other));
            }
        }
        if !new.is_unknown() {
            self.push(new).map_err(plain)?;
        }
        Ok(!new.is_unknown())
    }

    /// One step down from `parent` for the slot `at`, whose group starts at `first`: the child's
    /// position, and how much of the path is then taken. New children come after the old ones.
    fn route<'e>(
        &self,
        parent: Cell,
        edits: Edits<'_, 'e>,
        first: usize,
        at: usize,
    ) -> Result<(usize, usize), Refusal<'e>> {
        let (edit, mut steps) = self.edit_at(edits, at);
        let (adds, fresh) = (matches!(edit, Edit::Set(..)), parent.a as usize + at);
        let position = match (path::descend(self, parent, &mut steps), parent.kind) {
            (Ok((position, _)), _) => position,
            (Err(Missing { step: Step::Append, last: true, .. }), Kind::List) if adds => fresh,
            (Err(Missing { step: Step::Key(key), last: true, repeats: 0, .. }), Kind::Dict)
                if adds =>
            {
                let adding_same = |other: usize| {
                    let position = self.ws.slots.at(other).span.end();
                    let other = last_key(self.edit_at(edits, other).0);
                    (position >= parent.a as usize && unescape(other).eq(unescape(key)))
                        .then_some(position)
                };
                (first..at).find_map(adding_same).unwrap_or(fresh)
            }
            (Err(missing), _) => return Err((missing.explain(self), Some(steps.path))),
        };
        Ok((position, steps.taken))
    }

    /// Takes a group one step down from `parent`, and sorts it by the children that it goes to.
    fn route_group<'e>(
        &mut self,
        parent: Cell,
        depth: usize,
        group: Range<usize>,
        edits: Edits<'_, 'e>,
    ) -> Result<(), Refusal<'e>> {
        for at in group.clone() {
            let (position, taken) = match edits.known_step(self.ws.slots.at(at).entry, depth) {
                Some(step) => step,
                None => self.route(parent, edits, group.start, at)?,
            };
            self.ws.slots.update(at, |slot| slot.span = Span::EMPTY.to(taken, position));
        }
        sort(self.ws.slots.since(0).get_mut(group).unwrap_or_default());
        Ok(())
    }

    fn rebuild_children<'e>(
        &mut self,
        old: Cell,
        depth: usize,
        mut group: Range<usize>,
        edits: Edits<'_, 'e>,
    ) -> Result<(), Refusal<'e>> {
        self.route_group(old, depth, group.clone(), edits)?;
        let is_sequence = matches!(old.kind, Kind::List | Kind::Dict);
        let name_of =
            |child: Cell, position| if is_sequence { origin_name(position) } else { child.name };
        let (header, mut cursor, mut count, mut position) =
            (self.ws.cells.len(), Cursor::new(old), 0, 0);
        self.push(Cell::new(old.kind, if is_sequence { EDITED } else { 0 }, 0, 0))
            .map_err(plain)?;
        loop {
            let touched = (!group.is_empty()).then(|| self.ws.slots.at(group.start).span.end());
            while touched != Some(position)
                && let Some(child) = cursor.next(self)
            {
                self.push(child.named(name_of(child, position))).map_err(plain)?;
                (count, position) = (count + 1, position + 1);
            }
            let Some(touched) = touched else { break };
            let is_later = |&at: &usize| self.ws.slots.at(at).span.end() != touched;
            let here = group.start..group.clone().find(is_later).unwrap_or(group.end);
            group.start = here.end;
            let (index, child) = (self.ws.cells.len(), cursor.next(self));
            let mut value = child.unwrap_or_default();
            if old.kind == Kind::Dict {
                let key = match child {
                    Some(pair) => self.halves(pair).0,
                    None => {
                        self.new_key(last_key(self.edit_at(edits, here.start).0)).map_err(plain)?
                    }
                };
                value = self.halves(value).1;
                self.ws
                    .cells
                    .extend(&[Cell::new(Kind::Record, 0, 2, 0), key.named(KEY)])
                    .map_err(plain)?;
            }
            if self.rebuild(value, depth + 1, here, edits)? {
                if old.kind == Kind::Dict {
                    self.ws.cells.update(index + 2, |value| value.name = VALUE);
                    self.close(index, 2);
                }
                let name = child.map_or(0, |child| name_of(child, touched));
                self.ws.cells.update(index, |cell| cell.name = name);
                count += 1;
            } else {
                self.ws.cells.truncate(index);
            }
            position += 1;
        }
        self.close(header, count);
        Ok(())
    }

    fn new_key(&mut self, escaped: &str) -> Result<Cell, ErrorKind> {
        let start = self.ws.scratch.len();
        for character in unescape(escaped).flatten() {
            self.new_text(character.encode_utf8(&mut [0; 4]).as_bytes())?;
        }
        Ok(Cell::new(Kind::Text, SCRATCH, start, self.ws.scratch.len() - start))
    }
}

/// Sorts slots by the child that they go to, and keeps the order of those that go to the same.
fn sort(slots: &mut [Slot]) {
    #[cfg(feature = "alloc")]
    slots.sort_by_key(|slot| slot.span.end);
    // With no heap there are few edits, and the library's sort would take much flash.
    #[cfg(not(feature = "alloc"))]
    for end in 1..slots.len() {
        for at in (0..end).rev() {
            if let Some([left, right, ..]) = slots.get_mut(at..)
                && left.span.end > right.span.end
            {
                core::mem::swap(left, right);
            }
        }
    }
}

fn last_key<'e>(edit: &Edit<'e>) -> &'e str {
    match (Steps { path: edit.path(), taken: 0 }).last() {
        Some(Step::Key(key)) => key,
        _ => "",
    }
}
