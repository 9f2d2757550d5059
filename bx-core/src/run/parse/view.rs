//! Parsing views: second readings, which are no part of the value.

use super::Parser;
use super::trace::Tracer;
use crate::context::{Mark, Outcome};
use crate::program::{At, Node, NodeId, Purpose, Role};
use crate::value::cell::Cell;

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    pub(super) fn parse_view(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome {
        let mark = self.mark();
        if !at.is_on_request() {
            self.follow(id, at, inner)?;
        } else if !self.cx.reads_views || !self.read_on_request(id, at, inner)? {
            return self.cx.push(Cell::NULL);
        }
        // It leaves the tape.
        let value = self.cx.value_at(mark.cells);
        let is_own = value.is_container() && !is_older(value, mark);
        #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
        let (old, value) = (value, if is_own { self.cx.detach(value)? } else { value });
        if self.cx.reads_views {
            #[cfg(feature = "alloc")]
            self.follow_copy(old, value, mark);
            self.detach_trace(mark)?;
        } else {
            self.cx.ws.trace.truncate(mark.trace);
        }
        self.cx.ws.cells.truncate(mark.cells);
        self.cx.ws.warnings = mark.warnings;
        self.cx.push(value)
    }

    /// Points a view's trace at the copy of its value, so that a computed field which gives a part of
    /// that can be shown with its hidden items.
    #[cfg(feature = "alloc")]
    fn follow_copy(&mut self, value: Cell, copy: Cell, mark: Mark) {
        use crate::value::store::Values;
        let (mut copies, mut pending) =
            (crate::compile::Map::default(), alloc::vec![(value, copy)]);
        while let Some((old, new)) = pending.pop() {
            if old.is_container() && !old.is_packed() && !is_older(old, mark) {
                copies.insert(old.b, new.named(0));
                pending.extend(self.cx.children(old).zip(self.cx.children(new)));
            }
        }
        for entry in self.cx.ws.trace.since(mark.trace) {
            if entry.cell.is_container() && !entry.cell.is_packed() {
                entry.cell = copies.get(&entry.cell.b).copied().unwrap_or(entry.cell);
            }
        }
        self.cx.records = None;
    }

    /// Copies the containers in a view's trace that the entries within them do not make up.
    fn detach_trace(&mut self, mark: Mark) -> Outcome {
        for at in mark.trace as u32..self.cx.ws.trace.len() as u32 {
            let cell = self.cx.entry_at(at).cell;
            let is_made =
                matches!(
                    self.cx.node_at(at),
                    Node::Flags { .. } | Node::Map { .. } | Node::Const { .. } | Node::Leaf(_)
                ) || self.cx.item_at(at).is_some_and(|item| matches!(item.role, Role::Let(_)));
            if cell.is_container() && (is_made || !cell.is_packed()) && !is_older(cell, mark) {
                let copy = if is_made { self.cx.detach(cell)? } else { Cell::UNKNOWN };
                self.cx.ws.trace.update(at as usize, |entry| entry.cell = copy);
            }
        }
        Ok(())
    }

    /// Reads a view that nothing depends on, and says whether that succeeded.
    #[cfg(not(feature = "alloc"))]
    fn read_on_request(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome<bool> {
        self.tries(|parser| parser.view_content(id, at, inner))
    }

    /// Reads a view that nothing depends on, and says whether that succeeded. If not, it leaves an
    /// entry with no node, whose text says why.
    ///
    /// Views have steps of their own, and one that reaches a limit takes those around it along.
    #[cfg(feature = "alloc")]
    fn read_on_request(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome<bool> {
        use core::mem::replace;
        let (mark, steps) = (self.mark(), self.cx.view_steps.take());
        let own_steps = steps.map(|steps| replace(&mut self.cx.fuel.steps_left, steps));
        let notes = core::mem::take(&mut self.cx.notes);
        self.cx.notes.explaining = true;
        let outcome = self.view_content(id, at, inner);
        let error = outcome.err().map(|kind| self.cx.error(&self.at, kind));
        self.cx.notes = notes;
        if let Some((steps, own)) = steps.zip(own_steps) {
            let left = replace(&mut self.cx.fuel.steps_left, own);
            self.cx.view_steps = Some(left.max(if outcome.is_err() { steps / 2 } else { 0 }));
        }
        let Some(error) = error else { return Ok(true) };
        let has_missed = self.cx.ws.selection.as_ref().is_some_and(|it| it.missed.is_some());
        let is_own_limit = matches!(error.kind(), crate::ErrorKind::Limit(_)) && steps.is_some();
        if has_missed || error.kind().is_fatal() && !is_own_limit {
            return outcome.map(|()| false);
        }
        self.backtrack(mark)?;
        let within = Some(error.path()).filter(|path| path.len() > 1);
        let within = within.map_or_else(Default::default, |path| alloc::format!("{path}: "));
        let reason = self.cx.new_text((within + error.message()).as_bytes())?;
        let entry = crate::workspace::Entry::BLANK;
        let (next, span) = (mark.trace as u32 + 1, self.at.since(self.at.pos));
        if self.tracer.tracing().is_some() {
            self.cx.ws.trace.push(crate::workspace::Entry { cell: reason, next, span, ..entry })?;
        }
        Ok(false)
    }

    fn view_content(&mut self, id: NodeId, at: At, inner: NodeId) -> Outcome {
        if at.purpose != Purpose::Computed {
            return self.follow(id, at, inner);
        }
        self.evaluator().eval(at.offset).and_then(|value| self.cx.push(value.named(0)))
    }
}

/// Whether a container was there before `mark`, so that it outlasts a view that starts there.
const fn is_older(container: Cell, mark: Mark) -> bool {
    if container.is_packed() {
        (container.b as usize) < mark.scratch
    } else {
        container.b as usize <= mark.cells
    }
}
