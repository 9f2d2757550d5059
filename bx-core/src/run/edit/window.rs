//! A window's own layout in an edit: its padding, its framing, its encoding and its last line end.

use super::Editor;
use super::style::{indentation, is_line_end};
use crate::context::{Outcome, Span};
use crate::program::uses::{VERIFY, has};
use crate::program::{NodeId, Window};
use crate::run::parse::window::{before_nul, file_encoding, spare_delimiters};
use crate::run::print::{Like, LineEnd};
use crate::value::cell::Cell;
use crate::workspace::Entry;

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    pub(super) fn edit_window(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let old = self.old_entry(id, like);
        let content =
            old.and_then(|_| self.cx.carrier_within(like.entry())).map(|at| self.cx.entry_at(at));
        let (start, line_end) = (self.out.len(), self.line_end);
        match (window, old, content) {
            (Window::Framed(framing), Some(Entry { span, .. }), _) => {
                let spare = spare_delimiters(self.cx.read(span), framing);
                self.write_span(span.to(span.start(), span.start() + spare))?;
            }
            (Window::TextFile { .. }, _, Some(text)) => {
                self.line_end = LineEnd::last_in(self.cx.read(text.span))
            }
            _ => {}
        }
        let opened = self.open_window(window)?;
        let drops_last = core::mem::take(&mut self.layout.drops_last);
        let outcome = self.print(inner, value, like);
        if matches!(window, Window::TextFile { .. })
            && content.is_some_and(|text| text.missing.is_some())
        {
            self.mark_last_line_end();
        }
        self.drop_last();
        let body = self.leave_window(&opened);
        (self.layout.drops_last, self.layout.droppable, self.line_end) =
            (drops_last, (0, 0), line_end);
        outcome?;
        let (found, own) =
            (self.out.len() - body, old.filter(|_| !like.is_style()).map(|old| old.span));
        let is_same = content.is_some_and(|content| {
            self.cx.read(content.span) == self.out.range(body, body + found)
        });
        match (window, old, own) {
            // There may be several ways to encode the same bytes.
            (
                Window::Framed(_) | Window::TextFile { .. } | Window::Bitstream { .. },
                _,
                Some(own),
            ) if is_same => {
                self.out.truncate(start);
                self.write_span(own)
            }
            (Window::Via(via), _, Some(own)) if is_same && self.cx.p.facts(via.source).closed => {
                self.take_decoded(via, body)?;
                self.write_span(own)
            }
            (Window::TextFile { legacy }, Some(old), _) => {
                self.encode_like(id, body, old.span, legacy)
            }
            _ => {
                if let (Window::Bitstream { .. }, Some(Entry { span, .. }), Some(_)) =
                    (window, content, own)
                    && span.len() % 8 == found % 8
                {
                    // The bits up to the next byte.
                    self.write_span(span.to(span.end(), span.end() + found.wrapping_neg() % 8))?;
                }
                self.close_window(id, window, &opened, body, self.first_within(id, like))?;
                if let (Window::Padded { unit, .. }, Some(own)) = (window, own) {
                    self.keep_padding(own, body, found, unit);
                }
                Ok(())
            }
        }
    }

    /// Puts back the bytes that followed the original's NUL, wherever the new content leaves room.
    fn keep_padding(&mut self, old: Span, body: usize, found: usize, unit: u8) {
        let old = self.cx.read(old);
        let padding = self.out.since(body).iter_mut().zip(old);
        padding
            .skip(before_nul(old, unit).max(found) + usize::from(unit))
            .for_each(|(new, old)| *new = *old);
    }

    /// Turns the text from `body` on into the encoding of the file `old`.
    fn encode_like(&mut self, id: NodeId, body: usize, old: Span, legacy: bool) -> Outcome {
        let Ok((encoding, mark)) =
            file_encoding(self.cx.read(old), self.cx.ws.options.encoding, legacy)
        else {
            return Ok(());
        };
        self.encode_file(id, body, encoding, mark > 0)?;
        #[cfg(feature = "code-pages")]
        if let Some(kept) = encoding.respell(self.out.since(body), self.cx.read(old)) {
            self.out.truncate(body);
            self.out.extend(&kept)?;
        }
        Ok(())
    }

    /// Has the output's last line end dropped, whatever wrote it.
    fn mark_last_line_end(&mut self) {
        if self.out.last().is_some_and(is_line_end) {
            let end = self.out.len();
            (self.layout.drops_last, self.layout.droppable) =
                (true, (end - indentation(self.out).1, end));
        }
    }

    /// Whether the output from `start` on is the line end of an empty line, which is nothing without it.
    fn ends_empty_line(&self, start: usize) -> bool {
        let is_line_end = |at| self.out.get(at).is_some_and(is_line_end);
        // If the original's last line was empty too, the description reads it without a line end.
        let was_empty = matches!(self.cx.input.last(), None | Some(b'\r' | b'\n'));
        !was_empty && is_line_end(start) && (start == self.at.origin || is_line_end(start - 1))
    }

    /// At the end of a window, drops the last `or_end` if the original lacked it.
    pub(super) fn drop_last(&mut self) {
        let (start, end) = self.layout.droppable;
        if self.layout.drops_last
            && end == self.out.len()
            && start >= self.at.origin
            && !self.ends_empty_line(start)
        {
            self.out.truncate(start);
        }
    }

    /// A size or checksum must not count an `or_end` that is dropped later. So it is dropped now,
    /// on the guess that nothing follows; should that fail, a careful print keeps it for good.
    pub(super) fn decide_last(&mut self) {
        let (start, end) = self.layout.droppable;
        if !self.layout.drops_last || start == end || end != self.out.len() {
            return;
        }
        if has(USES, VERIFY) && !self.settling.careful {
            self.drop_last();
            let len = self.out.len();
            self.settling.note_guess(len);
            self.move_spans(|at| at.min(len));
        }
        self.layout.droppable = (0, 0);
    }
}
