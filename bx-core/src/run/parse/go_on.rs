//! Going on inside a window that is cut short, so that an outline shows what is left of it.
//!
//! Of a file that ends within `sized(n, x)`, the parser says that `n` bytes are not there, and never
//! tries `x`. Here `x` gets the bytes that are. The first thing in it that needs more stops all
//! parsing, as a limit does: any alternative after that would only be a guess.

use super::Parser;
use super::trace::Tracer;
use super::window::before_nul;
use crate::context::{Mark, Outcome, Place, Source, Span};
use crate::program::{Leaf, Node, NodeId, Window};
use crate::value::cell::{Kind, POOL};
use crate::wire::frame::Framing;
use crate::{ErrorKind, Limit};

/// It ends a parse and leaves the trace as it is.
const HALT: ErrorKind = ErrorKind::Limit(Limit::Steps);

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// Makes a halt of a failure for want of the bytes that are cut off.
    pub(super) fn halt_at_cut(&mut self, kind: ErrorKind) -> ErrorKind {
        let end = Some((self.at.source, self.at.end));
        match self.outlining().filter(|it| it.cut == end && kind == ErrorKind::Truncated) {
            Some(outlining) => {
                outlining.has_run_out = true;
                HALT
            }
            None => kind,
        }
    }

    /// Whether parsing halts with `kind` because the bytes have ended.
    fn has_run_out(&mut self, kind: ErrorKind) -> bool {
        let notes = &self.cx.notes;
        let is_fault = notes.explaining
            && notes.halted.is_some()
            && notes.failure.kind == Some(ErrorKind::Truncated);
        self.halt_at_cut(kind) == HALT
            && self.outlining().is_some_and(|it| it.goes_on && (is_fault || it.has_run_out))
    }

    /// Goes on after a window was not found, with `kind`, when the trace was `traced` long.
    pub(super) fn go_on_in_window(
        &mut self,
        (window, inner): (Window, NodeId),
        traced: usize,
        kind: ErrorKind,
    ) -> Outcome {
        if !self.has_run_out(kind) {
            return Err(kind);
        }
        let (rest, start) = (self.at.rest(), self.at.pos);
        let content = match window {
            Window::Prefixed(_) if self.cx.ws.trace.at(traced).cell.is_unknown() => Span::EMPTY,
            Window::Padded { unit, .. } => rest.to(start, start + before_nul(self.rest(), unit)),
            Window::Framed(framing) => {
                let content = self.unframe_rest(framing)?;
                self.at.pos += rest.len();
                return self.go_on(inner, content);
            }
            _ => rest,
        };
        self.at.pos += content.len();
        self.go_on(inner, content)
    }

    /// Decodes a frame that has lost its end.
    fn unframe_rest(&mut self, framing: Framing) -> Outcome<Span> {
        let start = self.cx.ws.scratch.len();
        self.cx.keep(self.at.rest().cell(Kind::Bytes))?;
        let len = framing.decode_start(self.cx.ws.scratch.since(start));
        Ok(Span::new(Source::Scratch, start, start + len))
    }

    /// Goes on after the source of a `via` failed with `kind`, in what that has given since `mark`.
    pub(super) fn go_on_in_via(&mut self, inner: NodeId, mark: Mark, kind: ErrorKind) -> Outcome {
        if !self.has_run_out(kind) {
            return Err(kind);
        }
        for at in mark.trace as u32..self.cx.ws.trace.len() as u32 {
            let bytes = match (self.cx.entry_at(at).cell, self.cx.node_at(at)) {
                (cell, _) if cell.is_string() && !cell.has(POOL) => cell,
                (_, Node::Leaf(Leaf::Deflate { .. })) => {
                    self.cx.kept_since(Kind::Bytes, mark.scratch)
                }
                // These would have made other bytes of what is in them.
                (_, Node::Block { .. } | Node::Repeat(_) | Node::Map { .. }) => break,
                (_, Node::Window { window: Window::Via(_), .. }) => break,
                _ => continue,
            };
            return self.go_on(inner, Span::of(bytes));
        }
        Err(kind)
    }

    fn go_on(&mut self, inner: NodeId, content: Span) -> Outcome {
        if let Some(outlining) = self.outlining().filter(|_| !content.is_empty()) {
            (outlining.cut, outlining.has_run_out) = (Some((content.source, content.end())), false);
            self.cx.notes.explaining = false;
            let outer = core::mem::replace(&mut self.at, Place::at_start(content));
            let _ = self.parse(inner);
            self.at = outer;
            self.outlining().into_iter().for_each(|it| it.has_run_out = true);
        }
        Err(HALT)
    }
}
