//! Walking from the entry to the streamed list, and parsing a header or one item on the way.

use crate::ErrorKind;
use crate::context::{Cause, Context, Outcome, Source, Span};
use crate::eval::Evaluator;
use crate::program::uses::{CALL, MATCH, PREAMBLE, STATE, TEXT_FILE, has};
use crate::program::{Count, Item, Leaf, Node, NodeId, Repeat, Rows, Shape};
use crate::run::parse::Parser;
use crate::stack::deeper;
use crate::value::cell::Cell;

/// How far a list has got.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Progress {
    /// The header is done.
    pub started: bool,
    /// `until` held of the last item.
    pub ended: bool,
    pub count: usize,
    /// What the next item sees as `state`.
    state: Cell,
    /// Where a copy of it lies in the scratch buffer.
    held: Span,
    /// The lengths of the cells and scratch buffers after the header.
    kept: (usize, usize),
}

impl Progress {
    /// Ends the header, and keeps what it left in the workspace.
    pub fn start_list<const USES: u64>(&mut self, cx: &Context<'_, '_, USES>) {
        (self.started, self.kept) = (true, (cx.ws.cells.len(), cx.ws.scratch.len()));
    }

    /// Drops the last item from the workspace, and moves the state's text down to its place.
    pub fn rewind<const USES: u64>(&mut self, cx: &mut Context<'_, '_, USES>) {
        let ((cells, scratch), held) = (self.kept, self.held);
        if has(USES, STATE) && !held.is_empty() {
            cx.ws.scratch.truncate(held.end());
            (self.state, self.held) = (
                cx.move_down(self.state, held.start(), scratch),
                held.to(scratch, scratch + held.len()),
            );
        } else {
            cx.ws.scratch.truncate(scratch);
        }
        cx.ws.cells.truncate(cells);
        cx.ws.warnings = 0;
    }

    /// Gives the next item its state.
    pub fn resume<const USES: u64>(
        &self,
        mut evaluator: Evaluator<'_, '_, '_, USES>,
        repeat: &Repeat,
    ) -> Outcome {
        evaluator.start_item(repeat, self.count);
        match repeat.state.filter(|_| has(USES, STATE) && self.count > 0) {
            Some(state) => evaluator.cx.bind(state.slot, self.state),
            None => evaluator.start_state(repeat)?,
        }
        Ok(())
    }

    /// Goes past `item`, and keeps the state after it with a copy of its text.
    pub fn pass<const USES: u64>(
        &mut self,
        mut evaluator: Evaluator<'_, '_, '_, USES>,
        repeat: &Repeat,
        item: Cell,
    ) -> Outcome {
        self.count = self.count.saturating_add(1);
        self.ended =
            evaluator.next_state(repeat, item)? == Some(true) && self.count >= bounds(repeat).0;
        if let Some(state) = repeat.state.filter(|_| has(USES, STATE)) {
            let cx = &mut *evaluator.cx;
            let start = cx.ws.scratch.len();
            self.state = cx.detach(cx.slot(state.slot).cell)?;
            self.held = Span::new(Source::Scratch, start, cx.ws.scratch.len());
        }
        Ok(())
    }
}

/// The least and most items of a streamed list. No stream is too long for one with no limit.
pub(super) fn bounds(repeat: &Repeat) -> (usize, Option<usize>) {
    match repeat.count {
        Count::Free { min, max } => (min as usize, (max != u32::MAX).then_some(max as usize)),
        _ => (0, None),
    }
}

/// The next block or repetition on the spine from `id`. `top` is the end of the current frame.
pub(super) fn descend<const USES: u64>(
    mut evaluator: Evaluator<'_, '_, '_, USES>,
    mut id: NodeId,
    top: &mut usize,
    started: bool,
) -> Outcome<NodeId> {
    loop {
        id = match *evaluator.cx.p.node(id) {
            Node::Window { inner, .. } if has(USES, TEXT_FILE) => inner,
            Node::Deeper(inner) if has(USES, CALL) => inner,
            Node::Match { on, arms } if has(USES, PREAMBLE) && has(USES, MATCH) => {
                evaluator.eval(on).and_then(|subject| evaluator.arm_for(on, subject, arms))?
            }
            Node::Call { body, args, slots, recursive }
                if has(USES, PREAMBLE) && has(USES, CALL) =>
            {
                if !started {
                    evaluator.enter(args, slots, recursive)?;
                }
                (evaluator.cx.frame, *top) = (*top, *top + slots as usize);
                body
            }
            Node::Leaf(Leaf::Fail(reason)) => {
                return evaluator.fail(ErrorKind::Constraint, Cause::Said(reason));
            }
            _ => return Ok(id),
        };
    }
}

impl<const USES: u64> Parser<'_, '_, '_, USES> {
    /// Parses the header, or after that the next item, or else what follows the list up to the
    /// end. Gives the value of the first two, if they have one.
    #[inline(always)]
    pub(super) fn parse_step(&mut self, progress: &mut Progress) -> Outcome<Option<Cell>> {
        let (p, started) = (self.cx.p, progress.started);
        self.cx.frame = 0;
        if !started {
            self.cx.enter_program()?;
            if !has(USES, PREAMBLE) {
                return Ok(None);
            }
        }
        let value = self.parse_spine(p.entry, p.slots as usize, progress)?;
        if started && value.is_none() {
            self.expect_end()?;
            self.at_end()?;
        }
        Ok(value)
    }

    /// The list whose items come next, in whose frame it then is.
    #[cfg(feature = "alloc")]
    pub(super) fn streamed_list(&mut self) -> Option<Repeat> {
        let p = self.cx.p;
        let (mut id, mut top) = (p.entry, p.slots as usize);
        self.cx.frame = 0;
        loop {
            match *p.node(descend(self.evaluator(), id, &mut top, true).ok()?) {
                Node::Block { items, .. } => id = p.split_at_last_field(items)?.1.node,
                Node::Repeat(repeat) => return p.repeat(repeat).copied(),
                _ => return None,
            }
        }
    }

    fn parse_spine(
        &mut self,
        id: NodeId,
        mut top: usize,
        progress: &mut Progress,
    ) -> Outcome<Option<Cell>> {
        let p = self.cx.p;
        match *p.node(descend(self.evaluator(), id, &mut top, progress.started)?) {
            Node::Block { items, shape } if has(USES, PREAMBLE) => {
                deeper(|| self.parse_around(items, shape, top, progress))
            }
            Node::Repeat(repeat) if progress.started => {
                p.repeat(repeat).map_or(Ok(None), |repeat| self.parse_streamed(repeat, progress))
            }
            _ => Ok(None),
        }
    }

    fn parse_around(
        &mut self,
        items: Rows<Item>,
        shape: Shape,
        top: usize,
        progress: &mut Progress,
    ) -> Outcome<Option<Cell>> {
        let Some((before, list, after)) = self.cx.p.split_at_last_field(items) else {
            return Ok(None);
        };
        let (header, frame) = (self.cx.ws.cells.len(), self.cx.frame);
        let fields = if let Shape::Record(fields) = shape { fields - 1 } else { 0 };
        if !progress.started {
            self.parse_block(
                before,
                if shape == Shape::Return { shape } else { Shape::Record(fields) },
            )?;
        }
        let (seen, index) = (self.cx.notes.count, self.cx.ws.cells.len());
        let inner = self.parse_spine(list.node, top, progress);
        self.cx.blame_item(seen, shape, list, Cell::UNKNOWN);
        self.cx.frame = frame;
        match inner? {
            None if progress.started => self.parse_block(after, Shape::Unit).map(|()| None),
            inner if progress.started || shape == Shape::Return => Ok(inner),
            None if fields == 0 => {
                self.cx.ws.cells.truncate(header);
                Ok(None)
            }
            inner => {
                self.cx.ws.cells.update(index, |cell| cell.name = list.name);
                self.cx.close(header, usize::from(fields) + usize::from(inner.is_some()));
                Ok(Some(self.cx.value_at(header)))
            }
        }
    }

    fn parse_streamed(
        &mut self,
        repeat: &Repeat,
        progress: &mut Progress,
    ) -> Outcome<Option<Cell>> {
        let (min, max) = bounds(repeat);
        if !progress.ended {
            if max != Some(progress.count) {
                progress.resume(self.evaluator(), repeat)?;
                let mark = self.mark();
                if self.parse_next(repeat, progress.count, min, mark)? {
                    let item = self.cx.value_at(mark.cells);
                    return progress.pass(self.evaluator(), repeat, item).map(|()| Some(item));
                }
            }
            self.evaluator().expect_no_until(repeat)?;
        }
        self.pass_idle(repeat);
        Ok(None)
    }
}
