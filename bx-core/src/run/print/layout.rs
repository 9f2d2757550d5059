//! Printing layout: skipped text, padding and line ends.

use crate::ErrorKind;
use crate::program::node::{ExprId, Node, NodeId};
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::Cell;

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// The line end of the file being edited, or else the description's.
    pub fn line_end(&self, crlf: bool) -> &'static [u8] {
        match self.printing.line_end {
            1 => b"\r",
            // In a file of mixed line ends, LF would join a CR before it.
            2 if self.out.last() != Some(&b'\r') => b"\n",
            0 if !crlf => b"\n",
            _ => b"\r\n",
        }
    }

    /// Appends zeros. They are charged for, since a value can ask for any number.
    pub fn write_zeros(&mut self, count: usize) -> Outcome {
        self.charge(count / 16)?;
        self.out.pad(count)
    }

    pub(super) fn print_pad(
        &mut self,
        id: NodeId,
        size: ExprId,
        align: bool,
        like: Like,
    ) -> Outcome {
        let size = self.padding(size, align, self.out.len())?;
        if align {
            self.printing.aligned_at = self.out.len();
        }
        let Some(old) = self.original(id, like).filter(|_| !like.is_style()) else {
            return self.write_zeros(size);
        };
        let kept = size.min(old.b as usize);
        self.write(old.slice(0, kept))?;
        self.write_zeros(size - kept)
    }

    /// A named `skip` leaves its value on the tape.
    pub(super) fn print_skip(
        &mut self,
        id: NodeId,
        inner: NodeId,
        default: ExprId,
        named: bool,
        like: Like,
    ) -> Outcome {
        if EDIT && self.reprint_skip(id, inner, default, named, like)? {
            return Ok(());
        }
        let (start, default) = (self.out.len(), self.eval(default)?);
        let looks_ahead = matches!(self.p.node(inner), Node::Peek { .. });
        if looks_ahead || !default.is_string() {
            self.print(inner, default, Like::NONE)?;
            return if named { self.push(default) } else { Ok(()) };
        }
        self.write(default)?;
        if EDIT {
            self.adopt_line_ends(start)?;
        }
        if named && !self.read_back(start, |machine| machine.parse_skip(inner, true))? {
            return self.fail(
                ErrorKind::Mismatch,
                Cause::About(default, "is the default of a `skip` that does not match it"),
            );
        }
        Ok(())
    }

    /// Whether `step` parses exactly the output from `start` on. What it puts on the tape stays.
    pub fn read_back(
        &mut self,
        start: usize,
        step: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome<bool> {
        let (mark, writing) = (self.mark(), core::mem::take(&mut self.writing));
        self.ws.scratch.extend(self.out.range(start, mark.out))?;
        let (from, to) =
            (self.scratch_position(mark.scratch), self.scratch_position(self.ws.scratch.len()));
        let outcome = self.quietly(|machine| {
            machine.parse_within(from, to, |m| step(m).and_then(|()| m.expect_end()))
        });
        (self.pos, self.writing) = (mark.pos, writing);
        if self.ws.cells.len() == mark.cells {
            self.release(mark);
        }
        self.recover(outcome, mark)
    }

    /// Always writes `inner`. It is dropped again if it ends a window whose original lacked it.
    pub fn print_or_end(&mut self, id: NodeId, inner: NodeId, like: Like) -> Outcome {
        let (start, was_missing) =
            (self.out.len(), self.original(id, like).is_some_and(|old| old.b == 0));
        self.print(inner, Cell::NULL, if was_missing { Like::NONE } else { like })?;
        self.printing.drops_last |= was_missing;
        self.printing.droppable = (start, self.out.len());
        Ok(())
    }

    /// Whether the output from `start` on is the line end of an empty line, which is nothing without it.
    fn ends_empty_line(&self, start: usize) -> bool {
        let is_line_end = |at| matches!(self.out.get(at), Some(b'\r' | b'\n'));
        // If the original's last line was empty too, the description reads it without a line end.
        let was_empty = matches!(self.input.last(), None | Some(b'\r' | b'\n'));
        !was_empty && is_line_end(start) && (start == self.origin || is_line_end(start - 1))
    }

    /// At the end of a window, drops the last `or_end` if the original lacked it.
    #[inline]
    pub fn drop_last(&mut self) {
        let (start, end) = self.printing.droppable;
        if EDIT
            && self.printing.drops_last
            && end == self.out.len()
            && start >= self.origin
            && !self.ends_empty_line(start)
        {
            self.out.truncate(start);
        }
    }
}
