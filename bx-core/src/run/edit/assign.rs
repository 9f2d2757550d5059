//! Applying edits to a value. The result links to every part that they leave alone.

use super::pairing::origin_name;
use crate::context::{Context, Span};
use crate::stack::deeper;
use crate::value::cell::{Cell, EDITED, KEY, Kind, SCRATCH, VALUE};
use crate::value::path::{self, Missing, Step, Steps, unescape};
use crate::value::store::{Cursor, Values};
use crate::workspace::Slot;
use crate::{Error, ErrorKind, Value};

/// One change to a value, at a path such as `.chunks[0].data.width`.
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

// While edits are applied, slot `i` is the state of edit `i`: `cell` is its value, unknown for a
// deletion; `span.start` is how much of its path is taken; `entry` is the depth of the container that
// it is in, or `DONE`; and `span.end` is the position there of the child that it goes to.
const DONE: u32 = u32::MAX;

impl<const USES: u64> Context<'_, '_, USES> {
    /// `root` with the edits made.
    pub(super) fn assign<'e>(
        &mut self,
        root: Cell,
        edits: &[Edit<'e>],
    ) -> Result<Cell, Refusal<'e>> {
        self.ws.slots.truncate(0);
        for edit in edits {
            Steps::new(edit.path()).map_err(plain)?;
            let (index, mut cell) = (self.ws.cells.len(), Cell::UNKNOWN);
            if let Edit::Set(_, value) = edit {
                self.ws.appender().value(value).map_err(plain)?;
                cell = self.value_at(index);
            }
            self.ws.slots.push(Slot { cell, ..Slot::BLANK }).map_err(plain)?;
        }
        let index = self.ws.cells.len();
        if !self.rebuild(root, 0, 0, edits)? {
            return Err(plain(
                Error::new(ErrorKind::Path).with_message("the whole value cannot be deleted"),
            ));
        }
        Ok(self.value_at(index))
    }

    fn steps_left<'e>(&self, edits: &[Edit<'e>], index: usize) -> Steps<'e> {
        Steps { path: edits[index].path(), taken: self.ws.slots.at(index).span.start() }
    }

    /// The first edit from `from` on that goes to `position` at `depth`.
    fn next_edit(&self, from: usize, depth: u32, position: usize) -> Option<usize> {
        (from..self.ws.slots.len()).find(|&index| {
            (self.ws.slots.at(index).entry, self.ws.slots.at(index).span.end()) == (depth, position)
        })
    }

    /// Puts on the tape what the edits that go to `position` at `depth` make of `old`, and says
    /// whether anything is left of it.
    fn rebuild<'e>(
        &mut self,
        old: Cell,
        depth: u32,
        position: usize,
        edits: &[Edit<'e>],
    ) -> Result<bool, Refusal<'e>> {
        let here = || {
            core::iter::successors(self.next_edit(0, depth, position), |&index| {
                self.next_edit(index + 1, depth, position)
            })
        };
        let Some(whole) = here().find(|&index| self.steps_left(edits, index).is_done()) else {
            if here().next().is_none() {
                return self.push(old).map(|()| true).map_err(plain);
            }
            return deeper(|| self.rebuild_children(old, depth, position, edits)).map(|()| true);
        };
        let new = self.ws.slots.at(whole).cell;
        while let Some(other) = self.next_edit(0, depth, position) {
            let wanted = self.ws.slots.at(other).cell;
            let agrees = match path::follow(self, new, self.steps_left(edits, other)) {
                Ok(there) => self.equal(there, wanted),
                Err(_) => wanted.is_unknown(),
            };
            if !agrees {
                return Err(conflict(&edits[whole], &edits[other]));
            }
            self.ws.slots.update(other, |slot| slot.entry = DONE);
        }
        if !new.is_unknown() {
            self.push(new).map_err(plain)?;
        }
        Ok(!new.is_unknown())
    }

    /// Takes an edit one step down from `parent`. New children get positions after the old ones.
    fn route<'e>(
        &mut self,
        parent: Cell,
        depth: u32,
        edits: &[Edit<'e>],
        index: usize,
    ) -> Result<(), Refusal<'e>> {
        let (mut steps, adds) =
            (self.steps_left(edits, index), matches!(edits[index], Edit::Set(..)));
        let position = match (path::descend(self, parent, &mut steps), parent.kind) {
            (Ok((position, _)), _) => position,
            (Err(Missing { step: Step::Append, last: true, .. }), Kind::List) if adds => {
                parent.a as usize + index
            }
            (Err(Missing { step: Step::Key(key), last: true, repeats: 0, .. }), Kind::Dict)
                if adds =>
            {
                let adds_same = |other: &usize| {
                    let slot = self.ws.slots.at(*other);
                    slot.entry == depth
                        && slot.span.end() >= parent.a as usize
                        && unescape(last_key(&edits[*other])).eq(unescape(key))
                };
                parent.a as usize + (0..index).find(adds_same).unwrap_or(index)
            }
            (Err(missing), _) => return Err((missing.explain(self), Some(steps.path))),
        };
        self.ws.slots.update(index, |slot| {
            (slot.entry, slot.span) = (depth, Span::EMPTY.to(steps.taken, position))
        });
        Ok(())
    }

    fn rebuild_children<'e>(
        &mut self,
        old: Cell,
        outer: u32,
        position: usize,
        edits: &[Edit<'e>],
    ) -> Result<(), Refusal<'e>> {
        let depth = outer + 1;
        while let Some(index) = self.next_edit(0, outer, position) {
            self.route(old, depth, edits, index)?;
        }
        let is_sequence = matches!(old.kind, Kind::List | Kind::Dict);
        let (header, mut cursor, mut count, mut position) =
            (self.ws.cells.len(), Cursor::new(old), 0, 0);
        self.push(Cell::new(old.kind, if is_sequence { EDITED } else { 0 }, 0, 0))
            .map_err(plain)?;
        loop {
            let touched = self
                .ws
                .slots
                .iter()
                .filter(|slot| slot.entry == depth)
                .map(|slot| slot.span.end())
                .min();
            while touched != Some(position)
                && let Some(child) = cursor.next(self)
            {
                self.push(child.named(if is_sequence {
                    origin_name(position)
                } else {
                    child.name
                }))
                .map_err(plain)?;
                (count, position) = (count + 1, position + 1);
            }
            let Some(touched) = touched else { break };
            let (index, child) = (self.ws.cells.len(), cursor.next(self));
            let mut value = child.unwrap_or_default();
            if old.kind == Kind::Dict {
                let key = match child {
                    Some(pair) => self.halves(pair).0,
                    None => {
                        self.new_key(last_key(&edits[touched - old.a as usize])).map_err(plain)?
                    }
                };
                value = self.halves(value).1;
                self.ws
                    .cells
                    .extend(&[Cell::new(Kind::Record, 0, 2, 0), key.named(KEY)])
                    .map_err(plain)?;
            }
            if self.rebuild(value, depth, touched, edits)? {
                if old.kind == Kind::Dict {
                    self.ws.cells.update(index + 2, |value| value.name = VALUE);
                    self.close(index, 2);
                }
                let name = child
                    .map_or(0, |child| if is_sequence { origin_name(touched) } else { child.name });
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

fn last_key<'e>(edit: &Edit<'e>) -> &'e str {
    match (Steps { path: edit.path(), taken: 0 }).last() {
        Some(Step::Key(key)) => key,
        _ => "",
    }
}
