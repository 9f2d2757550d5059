//! Recording where each node matched and what it chose.

use crate::program::node::{Item, NONE, NodeId};
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::Cell;
use crate::workspace::Entry;
use crate::{ErrorKind, Space};

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub(super) fn parse_traced(&mut self, id: NodeId) -> Outcome {
        let (index, cells) = (self.ws.trace.len(), self.ws.cells.len());
        let end = u32::try_from(self.end + 1).map_err(|_| ErrorKind::Full(Space::Trace))?;
        let folded = self.folding && self.p.facts(id).closed;
        let (start, folded_until) = (self.pos as u32, if folded { end } else { 0 });
        let entry = Entry {
            cell: Cell::UNKNOWN,
            start,
            end: start,
            next: 0,
            folded_until,
            node: id,
            item: NONE,
            encoding: 0,
            missing: NONE,
        };
        self.ws.trace.push(entry)?;
        let earlier = core::mem::replace(&mut self.missing, NONE);
        self.tracing = !folded;
        let outcome = if folded { self.parse(id) } else { self.parse_node(id) };
        self.tracing = true;
        let cell = match outcome {
            Ok(()) if self.ws.cells.len() == cells => Cell::NULL,
            Ok(()) => self.value_at(cells),
            Err(_) => Cell::UNKNOWN,
        };
        let (end, next) = (self.pos as u32, self.ws.trace.len() as u32);
        let missing = core::mem::replace(&mut self.missing, earlier);
        self.ws.trace.update(index, |entry| *entry = Entry { cell, end, next, missing, ..*entry });
        if missing != NONE {
            self.missing = missing;
        }
        outcome
    }

    /// Notes that the entry at `index` is a block's item, and makes room for a derived one's right value.
    pub(super) fn trace_item(&mut self, index: usize, id: usize, item: &Item) -> Outcome {
        self.ws.trace.update(index, |entry| entry.item = id as u16);
        if item.is_derived() {
            let here = self.ws.trace.len() as u32;
            self.update_slot(item.slot, |slot| slot.entry = here);
            let field = self.ws.trace.at(index);
            self.ws.trace.push(Entry {
                cell: Cell::UNKNOWN,
                next: here + 1,
                folded_until: 0,
                node: NONE,
                item: NONE,
                ..field
            })?;
        }
        Ok(())
    }

    /// Marks the containers traced since `index` as gone from the tape.
    pub(super) fn forget_containers(&mut self, index: usize) {
        if EDIT {
            for entry in
                self.ws.trace.since(index).iter_mut().filter(|entry| entry.cell.is_container())
            {
                entry.cell = Cell::UNKNOWN;
            }
        }
    }
}
