//! Passing over the windows that `get` or `set` does not need: see `context/selection.rs`.

use super::Parser;
use super::trace::Tracer;
use crate::context::selection::{Extent, NOWHERE};
use crate::context::{Context, Outcome};
use crate::program::{At, Node, NodeId, Purpose, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Values, mix};

/// How many bytes at each end of compressed data go into its unread cell.
const SAMPLE: usize = 64;

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// Parses a window as far as it is selected.
    #[inline(never)]
    pub(super) fn parse_selected(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome {
        let mark = self.mark();
        let unread = self.pass(id, window, inner)?;
        let Some((unread, selection)) = unread.zip(self.cx.ws.selection.as_deref_mut()) else {
            self.backtrack(mark)?;
            return self.read_window(id, window, inner);
        };
        let extent = selection.extent(unread);
        if extent == Extent::Nothing {
            self.cx.ws.trace.truncate(mark.trace);
            self.cx.leave_unread(id, unread);
            if let Window::At(At { offset, place: place @ Some(_), .. }) = window {
                let offset = self.evaluator().eval(offset)?;
                self.cx.bind(place, offset);
            }
            return self.cx.push(unread);
        }
        let outer = core::mem::replace(&mut selection.whole, extent == Extent::Whole);
        self.cx.undo(mark);
        self.at.pos = mark.pos;
        let outcome = self.read_window(id, window, inner);
        self.cx.ws.selection.iter_mut().for_each(|selection| selection.whole = outer);
        outcome
    }

    /// Moves past a window that need not be read, and gives the cell that would stand for it.
    fn pass(&mut self, id: NodeId, window: Window, inner: NodeId) -> Outcome<Option<Cell>> {
        let Some(selection) = self.cx.ws.selection.as_deref() else { return Ok(None) };
        let (may_pass, targets) = (selection.may_pass(id), selection.targets);
        let hash = match window {
            // The place of a view says nothing of its failure, which is none of the file's.
            Window::At(at) if at.is_on_request() => {
                self.cx.reads_views.then(|| mix(mix(self.at.pos as u64, self.at.end as u64), 0))
            }
            _ if !may_pass => None,
            Window::At(At { offset, last: false, purpose: Purpose::Value, .. }) if targets => {
                let (offset, len) = (self.evaluator().eval_size(offset)?, self.cx.region.len());
                offset.map(|offset| mix(mix(offset as u64, len as u64), 0))
            }
            Window::Via(via) => match (self.closed_arm(inner)?, *self.cx.p.node(via.source)) {
                (Some(arm), Node::Window { window, inner: source }) => {
                    self.pass_compressed(window, source)?.map(|hash| mix(hash, arm.index() as u64))
                }
                _ => None,
            },
            _ => self.pass_compressed(window, inner)?,
        };
        Ok(hash.map(|hash| Cell::unread(id.index() as u64, hash)))
    }

    /// Moves past compressed data whose size is stated, and whose bytes alone decide its value.
    fn pass_compressed(&mut self, window: Window, inner: NodeId) -> Outcome<Option<u64>> {
        let inflates = |this: &Self, id| {
            this.cx.ws.selection.as_ref().is_some_and(|selection| selection.inflates(id))
        };
        if !matches!(window, Window::Sized(_) | Window::Prefixed(_)) || !inflates(self, inner) {
            return Ok(None);
        }
        let Some(arm) = self.closed_arm(inner)?.filter(|&arm| inflates(self, arm)) else {
            return Ok(None);
        };
        let size = match window {
            Window::Sized(size) => self.evaluator().eval_size(size)?.unwrap_or(0),
            Window::Prefixed(length) => self.parse_length(length)?,
            _ => return Ok(None),
        };
        let (bytes, sample) = (self.advance(size)?.cell(Kind::Bytes), size.min(SAMPLE));
        let ends = [0, size - sample].map(|start| self.cx.hash(bytes.slice(start, sample)));
        Ok(Some(ends.into_iter().fold(mix(size as u64, arm.index() as u64), mix)))
    }

    /// The node that `id` comes to by the arms that its variables choose, if that is closed.
    fn closed_arm(&mut self, mut id: NodeId) -> Outcome<Option<NodeId>> {
        while !self.cx.p.facts(id).closed {
            match self.arm_taken(id)? {
                arm if arm == id => return Ok(None),
                arm => id = arm,
            }
        }
        Ok(Some(id))
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Marks as unread the fields within a node that a path from outside it can name.
    pub fn leave_unread(&mut self, id: NodeId, unread: Cell) {
        let p = self.p;
        match *p.node(id) {
            Node::Block { items, .. } => {
                for item in items.of(p.items) {
                    self.fill(item.slot, unread, NOWHERE);
                    deeper(|| self.leave_unread(item.node, unread));
                }
            }
            Node::Repeat(repeat) => {
                self.fill(p.repeat(repeat).and_then(|repeat| repeat.spans), unread, NOWHERE);
            }
            Node::Window { window, inner } => {
                let own = match window {
                    Window::At(at) => at.place,
                    Window::Via(via) => via.decoded,
                    _ => None,
                };
                self.fill(own, unread, NOWHERE);
                self.leave_unread(inner, unread);
            }
            // A target may lie in a branch, and leave its place outside that.
            Node::Choice { .. } | Node::Match { .. } => {
                p.branches(id).for_each(|branch| deeper(|| self.leave_unread(branch, unread)));
            }
            Node::Where { inner, .. } | Node::Range { inner, .. } | Node::Deeper(inner) => {
                self.leave_unread(inner, unread);
            }
            _ => {}
        }
    }
}
