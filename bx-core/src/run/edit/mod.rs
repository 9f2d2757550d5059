//! Editing: printing a value beside the trace of an original, and keeping what did not change.

mod assign;
mod brackets;
mod follow;
mod gaps;
mod pairing;
mod style;

pub use assign::Edit;
pub(crate) use brackets::Nest;
pub(crate) use follow::Like;

use super::machine::Machine;
use crate::program::Program;
use crate::program::node::{Item, NONE, Node, Role};
use crate::value::cell::{Cell, GIVEN};
use crate::value::path::{self, Missing, Step, Steps};
use crate::{Buffer, Error, ErrorKind, Value, Workspace};

impl<'p, const USES: u64> Program<'p, USES> {
    /// The bytes of `value` in the layout of `original`, which replace what `out` holds.
    ///
    /// Only what differs from the original's value is written anew, with the lengths and checksums
    /// that depend on it. List items are matched by content or key, so they keep their comments.
    /// Where the original's indentation, or a choice that it made by look-ahead, would make text
    /// parse as another value, the description's defaults take their place.
    pub fn print_like<'b>(
        &self,
        value: &Value<'_>,
        original: &[u8],
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        let mut print = |wary| {
            workspace.clear();
            out.truncate(0);
            let mut machine = Machine::<USES, true>::new(self, workspace, original, out);
            machine.trace_entry(true)?;
            (machine.given, machine.printing.wary) = (&value.store, wary);
            let rounded = machine.print_entry(value.cell.with(GIVEN), Like::ROOT)?;
            drop(machine);
            workspace.clear();
            self.verify(out, workspace, rounded, |_| *value)
        };
        match print(false) {
            Err(error) if error.kind() == ErrorKind::Ambiguous && self.tables.textual => {
                print(true).map_err(|_| error)?;
            }
            outcome => outcome?,
        }
        Ok(out)
    }

    /// `original` with all the `edits` made at once, which replaces what `out` holds.
    ///
    /// Every path refers to the original. Edits that disagree about a place are a conflict.
    pub fn set<'b>(
        &self,
        original: &[u8],
        edits: &[Edit<'_>],
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        workspace.clear();
        out.truncate(0);
        let mut machine = Machine::<USES, true>::new(self, workspace, original, out);
        let old = machine.trace_entry(true)?;
        let new = match machine.assign(old, edits) {
            Ok(new) => new,
            Err((error, None)) => return Err(error),
            Err((error, Some(path))) => {
                // The path may name a derived field, which deserves its own words.
                let refusal = machine
                    .look_up(path)
                    .ok()
                    .and_then(|(_, hidden)| Some(machine.refuse(hidden?, path)));
                return Err(refusal.unwrap_or(error));
            }
        };
        let rounded = machine.print_entry(new, Like::ROOT)?;
        drop(machine);
        let parsed =
            self.parse_onto(out, workspace, true).map_err(super::print::verify::unparsable)?.0;
        super::print::verify::compare(
            &self.value(parsed, out, workspace),
            &self.value(new, original, workspace),
            rounded,
        )?;
        Ok(out)
    }

    /// The value at `path` in `input`. Unlike [`Value::get`], it also reads derived fields.
    pub fn get<'a>(
        &self,
        input: &'a [u8],
        path: &str,
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        let cell = Machine::<USES, true>::new(self, workspace, input, &mut Buffer::default())
            .look_up(path)?
            .0;
        Ok(self.value(cell, input, workspace))
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Parses the whole input with a trace, whose first entry is the root's.
    /// With `folds`, what lies within list items is traced only when it is needed.
    pub fn trace_entry(&mut self, folds: bool) -> Result<Cell, Error> {
        self.ws.clear();
        (self.pos, self.tracing, self.folds, self.writing) = (0, true, folds, false);
        let value = self.attempt(|machine| machine.parse_entry(true));
        self.tracing = false;
        value
    }

    /// The value at `path` in the input, and its item if that is not part of the value.
    fn look_up(&mut self, path: &str) -> Result<(Cell, Option<Item>), Error> {
        let steps = Steps::new(path)?;
        self.ws.clear();
        self.pos = 0;
        let root = self.attempt(|machine| machine.parse_entry(true))?;
        let missing = match path::follow(self, root, steps) {
            Ok(cell) => return Ok((cell, None)),
            Err(missing) => missing,
        };
        let error = missing.explain(self);
        let Missing { parent, step: Step::Key(name), last: true, .. } = missing else {
            return Err(error);
        };
        let hides = |item: &Item| {
            item.role != Role::Field && item.name != 0 && self.p.name(item.name) == name.as_bytes()
        };
        if !self.p.items.iter().any(hides) {
            return Err(error);
        }
        // Parsing again gives the same cells, so the parent is found by its cell.
        self.trace_entry(false)?;
        let is_parent = |cell: Cell| cell == parent.named(0);
        let blocks = (0..self.ws.trace.len() as u32).filter(|&at| {
            matches!(self.p.node(self.entry_at(at).node), Node::Block { .. })
                && is_parent(self.entry_at(at).cell)
        });
        let mut fields = blocks
            .flat_map(|block| self.within(block))
            .map(|at| self.entry_at(at))
            .filter(|e| e.item != NONE);
        let found = fields.find_map(|entry| {
            let item = self.p.items.get(usize::from(entry.item))?;
            let named = item.role != Role::Field
                && item.role != Role::Let
                && self.p.name(item.name) == name.as_bytes();
            named.then_some((entry.cell, Some(*item)))
        });
        found.ok_or(error)
    }

    fn refuse(&self, hidden: Item, path: &str) -> Error {
        let error = Error::new(ErrorKind::Derived).with_path(path);
        #[cfg(feature = "alloc")]
        let error = error.with_message(self.not_in_value(&hidden));
        error
    }
}
