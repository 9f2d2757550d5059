//! Whether a draft breaks one of its own look-aheads, which the laws want to know.
//!
//! When `not("#")` is passed, the bytes that it looks at are not drawn yet. So it is put aside with
//! the variables of its frame, and tried when its window is complete.

use super::{Generator, Sighting};
use crate::context::Outcome;
use crate::program::NodeId;
use crate::value::cell::Cell;
use crate::value::store::Values;
use crate::workspace::Slot;
use alloc::vec::Vec;

pub(super) struct LookAhead {
    node: NodeId,
    /// Where it is in the output.
    at: usize,
    /// What a named one was taken to see.
    seen: Option<Cell>,
    frame: Vec<Slot>,
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// Puts aside a look-ahead whose value, if it has one, starts at `index` of the tape.
    pub(super) fn put_aside(&mut self, node: NodeId, index: usize) {
        let (at, cx) = (self.printer.out.len(), &mut *self.printer.cx);
        if self.watcher.is_some() {
            let seen = (cx.ws.cells.len() > index).then(|| cx.value_at(index));
            self.look_aheads.push(LookAhead {
                node,
                at,
                seen,
                frame: cx.ws.slots.since(cx.frame).to_vec(),
            });
        }
    }

    /// Tries those from `first` on, in a window that ends with the output.
    pub(super) fn try_look_aheads(&mut self, first: usize) -> Outcome {
        for LookAhead { node, at, seen, frame } in
            self.look_aheads.split_off(first.min(self.look_aheads.len()))
        {
            let (mark, cx) = (self.printer.mark(), &mut *self.printer.cx);
            let outer = core::mem::replace(&mut cx.frame, cx.ws.slots.len());
            cx.ws.slots.extend(&frame)?;
            let holds = self.printer.read_back(at, |parser| {
                parser.parse(node).map(|()| parser.at.pos = parser.at.end)
            })?;
            let cx = &mut *self.printer.cx;
            let holds = holds && seen.is_none_or(|seen| cx.equal(seen, cx.value_at(mark.cells)));
            cx.leave(outer, false);
            cx.release(mark);
            if !holds {
                self.tell(Sighting::RuledOut);
            }
        }
        Ok(())
    }
}
