//! Walking from the entry to the streamed list, and parsing a header or one item on the way.

use crate::ErrorKind;
use crate::program::node::{Count, NONE, Node, NodeId, Repeat, Rows, Shape};
use crate::program::uses::{CALL, MATCH, PREAMBLE, STATE, TEXT_FILE};
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, POOL, SCRATCH};

/// How far a list has got.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    /// The header is done.
    pub started: bool,
    /// `until` held of the last item.
    pub ended: bool,
    pub count: usize,
    /// What the next item sees as `state`.
    pub state: Cell,
    /// The lengths of the cells and scratch buffers after the header.
    pub kept: (usize, usize),
}

/// The least and most items of a streamed list. No stream is too long for one with no limit.
pub(super) fn bounds(repeat: &Repeat) -> (usize, Option<usize>) {
    match repeat.count {
        Count::Free { min, max } => (min as usize, (max != u32::MAX).then_some(max as usize)),
        _ => (0, None),
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// The next block or repetition on the spine from `id`. `top` is the end of the current frame.
    pub(super) fn descend(
        &mut self,
        mut id: NodeId,
        top: &mut usize,
        started: bool,
    ) -> Outcome<NodeId> {
        loop {
            id = match *self.p.node(id) {
                Node::Window { inner, .. } if Self::uses(TEXT_FILE) => inner,
                Node::Deeper(inner) if Self::uses(CALL) => inner,
                Node::Match { on, arms, .. } if Self::uses(PREAMBLE) && Self::uses(MATCH) => {
                    let value = self.eval(on)?;
                    self.arm_for(on, value, arms)?
                }
                Node::Call { body, args, slots, cycle }
                    if Self::uses(PREAMBLE) && Self::uses(CALL) =>
                {
                    if !started {
                        self.enter(args, slots, cycle)?;
                    }
                    (self.frame, *top) = (*top, *top + usize::from(slots));
                    body
                }
                Node::Fail(words) => return self.fail(ErrorKind::Constraint, Cause::Said(words)),
                _ => return Ok(id),
            };
        }
    }

    /// Drops the last item from the workspace, and moves the state's text down to its place.
    pub(super) fn rewind(&mut self, progress: &mut Progress) {
        let (Progress { kept: (cells, mut scratch), .. }, state) = (*progress, &mut progress.state);
        if Self::uses(STATE) && is_stored(*state) {
            self.ws.scratch.copy(state.a as usize, state.a as usize + state.b as usize, scratch);
            (state.a, scratch) = (scratch as u32, scratch + state.b as usize);
        }
        self.ws.cells.truncate(cells);
        self.ws.scratch.truncate(scratch);
    }

    /// Notes the state after an item, with a copy of its text.
    pub(super) fn keep_state(&mut self, repeat: &Repeat, progress: &mut Progress) -> Outcome {
        if Self::uses(STATE) && repeat.state != NONE {
            let (state, start) = (self.slot(repeat.state).cell, self.ws.scratch.len());
            progress.state = state;
            if is_stored(state) {
                self.keep(state)?;
                progress.state = Cell::new(state.kind, SCRATCH, start, state.b as usize);
            }
        }
        Ok(())
    }

    /// Ends the header, and keeps what it left in the workspace.
    pub(super) fn start_list(&mut self, progress: &mut Progress) {
        (progress.started, progress.kept) = (true, (self.ws.cells.len(), self.ws.scratch.len()));
    }

    /// Gives the next item its state.
    pub(super) fn resume_state(&mut self, repeat: &Repeat, progress: &Progress) -> Outcome {
        if Self::uses(STATE) && progress.count > 0 {
            self.bind(repeat.state, progress.state);
            return Ok(());
        }
        self.start_state(repeat)
    }

    /// Parses the header, or after that the next item, or else what follows the list. Gives the
    /// value of the first two, if they have one.
    pub(super) fn parse_spine(
        &mut self,
        id: NodeId,
        mut top: usize,
        progress: &mut Progress,
    ) -> Outcome<Option<Cell>> {
        match *self.p.node(self.descend(id, &mut top, progress.started)?) {
            Node::Block { items, shape } if Self::uses(PREAMBLE) => {
                deeper(|| self.parse_around(items, shape, top, progress))
            }
            Node::Repeat(index) if progress.started => self
                .p
                .repeats
                .get(usize::from(index))
                .map_or(Ok(None), |repeat| self.parse_next(repeat, progress)),
            _ => Ok(None),
        }
    }

    fn parse_around(
        &mut self,
        items: Rows,
        shape: Shape,
        top: usize,
        progress: &mut Progress,
    ) -> Outcome<Option<Cell>> {
        let Some((before, list, after)) = self.p.split_at_last_field(items) else {
            return Ok(None);
        };
        let (header, frame) = (self.ws.cells.len(), self.frame);
        let fields = if let Shape::Record(fields) = shape { fields - 1 } else { 0 };
        if !progress.started {
            self.parse_block(
                before,
                if shape == Shape::Return { shape } else { Shape::Record(fields) },
            )?;
        }
        let (seen, index) = (self.failure.count, self.ws.cells.len());
        let inner = self.parse_spine(list.node, top, progress);
        self.blame_item(seen, shape, list, Cell::UNKNOWN);
        self.frame = frame;
        match inner? {
            None if progress.started => self.parse_block(after, Shape::Unit).map(|()| None),
            inner if progress.started || shape == Shape::Return => Ok(inner),
            None if fields == 0 => {
                self.ws.cells.truncate(header);
                Ok(None)
            }
            inner => {
                self.ws.cells.update(index, |cell| cell.name = list.name);
                self.close(header, usize::from(fields) + usize::from(inner.is_some()));
                Ok(Some(self.value_at(header)))
            }
        }
    }

    /// One round of `parse_items`.
    fn parse_next(&mut self, repeat: &Repeat, progress: &mut Progress) -> Outcome<Option<Cell>> {
        let ((min, max), count) = (bounds(repeat), progress.count);
        let awaits_last = Self::uses(STATE) && repeat.until != NONE && !progress.ended;
        let optional = count >= min && !awaits_last;
        let may_be_empty = !optional || count == 0 && repeat.separator != NONE;
        if !progress.ended && max != Some(count) && (may_be_empty || !self.at_end()?) {
            self.resume_state(repeat, progress)?;
            let mark = self.mark();
            let outcome = self.parse_item(repeat, count);
            let matched =
                if optional { self.recover(outcome, mark)? } else { outcome.map(|()| true)? };
            if matched && (may_be_empty || self.pos > mark.pos) {
                let item = self.value_at(mark.cells);
                progress.count = count.saturating_add(1);
                progress.ended = self.next_state(repeat, item)? && progress.count >= min;
                return self.keep_state(repeat, progress).map(|()| Some(item));
            }
        }
        if awaits_last {
            return self
                .fail(ErrorKind::Constraint, Cause::Expression(repeat.until, "holds of no item"));
        }
        Ok(None)
    }
}

/// Whether a cell refers to memory that the next item reuses.
const fn is_stored(cell: Cell) -> bool {
    matches!(cell.kind, Kind::Text | Kind::Bytes | Kind::Big) && !cell.has(POOL)
}
