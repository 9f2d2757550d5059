//! Printing what surrounds a window's content: its size, padding, delimiter or encoding.

use crate::ErrorKind;
use crate::program::node::{Node, NodeId, Window};
use crate::program::uses::*;
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::{Machine, Outcome};
use crate::run::parse::window::{MARKED, before_nul, find};
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::value::store::Values;
use crate::wire::{frame::Framing, text::Encoding};

/// A window whose content is being written.
#[derive(Clone, Copy)]
pub(crate) struct Opened {
    /// Where its length prefix starts.
    start: usize,
    /// Its size, if that is known beforehand.
    pub size: Option<usize>,
    outer_origin: usize,
    outer_drops_last: bool,
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn print_window(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let Node::Window { window, inner } = *self.p.node(id) else { return Ok(()) };
        let opening = self.open_window(id, window, like);
        let opened = opening.as_ref().map_err(|kind| *kind)?;
        let outcome = self.print(inner, value, like);
        self.close_window(id, window, opened, outcome, like)
    }

    /// Writes what comes before a window's content.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn open_window(&mut self, id: NodeId, window: Window, like: Like) -> Outcome<Opened> {
        let (start, mut size) = (self.out.len(), None);
        match window {
            Window::Sized(expr) | Window::Padded { size: expr, .. } => {
                size = self.eval_size(expr)?
            }
            Window::Prefixed(length) if Self::uses(PREFIXED) => self.reserve_for(length)?,
            Window::Framed(Framing::Slip) if EDIT => {
                let old = self.original(id, like).unwrap_or_default();
                let flush = self
                    .bytes(old)
                    .iter()
                    .take_while(|&&byte| byte == Framing::Slip.delimiter())
                    .count();
                self.write(old.slice(0, if flush < old.b as usize { flush } else { 0 }))?;
            }
            Window::TextFile { .. } if EDIT => self.note_line_end(id, like),
            _ => {}
        }
        let outer_origin = core::mem::replace(&mut self.origin, self.out.len());
        Ok(Opened {
            start,
            size,
            outer_origin,
            outer_drops_last: EDIT && core::mem::take(&mut self.printing.drops_last),
        })
    }

    /// Finishes a window, if printing its content had a good `outcome`.
    #[inline(never)]
    pub fn close_window(
        &mut self,
        id: NodeId,
        window: Window,
        opened: &Opened,
        outcome: Outcome,
        like: Like,
    ) -> Outcome {
        if EDIT && matches!(window, Window::TextFile { .. }) {
            self.end_like(id, like);
        }
        self.drop_last();
        let body = core::mem::replace(&mut self.origin, opened.outer_origin);
        (self.printing.drops_last, self.printing.droppable) = (opened.outer_drops_last, (0, 0));
        outcome?;
        let found = self.out.len() - body;
        let size = opened.size.unwrap_or(found);
        match window {
            Window::Sized(_) if found != size => self.fail(
                ErrorKind::Length,
                Cause::Length { found, min: size, max: size, unit: "byte" },
            ),
            Window::Prefixed(length) if Self::uses(PREFIXED) => self.print_length(
                length,
                found,
                "byte",
                Some((opened.start, body)),
                self.first_within(id, like),
            ),
            Window::Padded { unit, fill, .. } if Self::uses(PADDED | FILLED) => {
                if found > size {
                    return self.fail(
                        ErrorKind::Length,
                        Cause::Length { found, min: 0, max: size, unit: "byte" },
                    );
                }
                self.write_zeros(size - found)?;
                if Self::uses(FILLED) && fill != 0 {
                    self.out.since(body + found).fill(fill);
                    let ends_in_fill = found > 0 && self.out.at(body + found - 1) == fill;
                    let words = "the value ends with what pads it, which would be lost";
                    return if ends_in_fill {
                        self.fail(ErrorKind::Ambiguous, Cause::Plain(words))
                    } else {
                        Ok(())
                    };
                }
                if before_nul(self.out.since(body), unit) != found {
                    return self.fail(
                        ErrorKind::Ambiguous,
                        Cause::Plain("a NUL within the value would end it"),
                    );
                }
                if EDIT {
                    self.keep_padding(id, body, found, unit, like);
                }
                Ok(())
            }
            Window::Until { terminator, unit } if Self::uses(UNTIL) => {
                let terminator = terminator.of(self.p.pool);
                self.out.extend(terminator)?;
                if find(self.out.since(body), terminator, unit) != Some(found) {
                    return self.fail(
                        ErrorKind::Ambiguous,
                        Cause::Plain("its terminator within the value would end it"),
                    );
                }
                Ok(())
            }
            Window::Within(class) if Self::uses(CHARS) => {
                let mark = self.mark();
                let text = self.output_as_text(body)?;
                self.check_class(id, class, text).map(|_| self.release(mark))
            }
            Window::Framed(framing) if Self::uses(FRAMED) => {
                let len = framing.encoded_len(self.out.since(body));
                self.out.grow(len - found)?;
                framing.encode(self.out.since(body), found);
                Ok(())
            }
            Window::TextFile { .. } if Self::uses(TEXT_FILE) => self.encode_file(id, body, like),
            _ => Ok(()),
        }
    }

    /// A copy of the output from `start` on.
    pub fn output_as_text(&mut self, start: usize) -> Outcome<Cell> {
        let index = self.ws.scratch.len();
        self.ws.scratch.extend(self.out.range(start, self.out.len()))?;
        Ok(Cell::new(Kind::Text, SCRATCH, index, self.out.len() - start))
    }

    /// Puts back the bytes that followed the original's NUL, wherever the new content leaves room.
    fn keep_padding(&mut self, id: NodeId, body: usize, found: usize, unit: u8, like: Like) {
        let Some(old) = self.original(id, like).filter(|_| !like.is_style()) else { return };
        for offset in
            before_nul(self.bytes(old), unit).max(found) + usize::from(unit)..self.out.len() - body
        {
            let byte = self.bytes(old).get(offset).copied().unwrap_or(0);
            self.out.update(body + offset, |padding| *padding = byte);
        }
    }

    /// Turns the UTF-8 from `body` on into the original's encoding, or the one asked for.
    fn encode_file(&mut self, id: NodeId, body: usize, like: Like) -> Outcome {
        let (encoding, marked) = match (self.old_entry(id, like), self.ws.options.encoding) {
            (Some(old), _) => (
                Encoding::ALL[usize::from(old.encoding % MARKED) % Encoding::ALL.len()],
                old.encoding & MARKED != 0,
            ),
            (None, asked) => (
                asked.unwrap_or(Encoding::Utf8),
                asked.is_some_and(|encoding| encoding.unit() == 2),
            ),
        };
        if encoding == Encoding::Utf8 && !marked {
            return Ok(());
        }
        let text = self.output_as_text(body)?;
        self.out.truncate(body);
        self.out.extend(if marked { encoding.mark() } else { &[] })?;
        self.print_text(id, encoding, text)?;
        #[cfg(feature = "code-pages")]
        if let Some(old) = self.original(id, like)
            && let Some(kept) =
                encoding.respell(self.out.range(body, self.out.len()), self.bytes(old))
        {
            self.out.truncate(body);
            self.out.extend(&kept)?;
        }
        Ok(())
    }
}
