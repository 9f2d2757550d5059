//! Printing what surrounds a window's content: its size, padding, delimiter or encoding.

use super::{Layout, Like, Printer};
use crate::context::{Cause, Outcome, Source, Span};
use crate::program::uses::*;
use crate::program::{Node, NodeId, Purpose, Window};
use crate::run::parse::window::{before_fill, before_nul, find, leading_fill};
use crate::value::cell::{Cell, Kind};
use crate::{Encoding, ErrorKind};

/// A window whose content is being written.
#[derive(Clone, Copy)]
pub(crate) struct Opened {
    /// Where its length prefix starts.
    start: usize,
    /// Its size, if that is known beforehand.
    size: Option<usize>,
    outer_origin: usize,
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(super) fn print_window(&mut self, id: NodeId, value: Cell) -> Outcome {
        let Node::Window { window, inner } = *self.cx.p.node(id) else { return Ok(()) };
        if has(USES, REGION) && matches!(window, Window::Region { .. } | Window::At(_)) {
            return self.print_placed(id, window, inner, value);
        }
        let opening = self.open_window(window);
        let opened = opening.as_ref().map_err(|kind| *kind)?;
        let outcome = self.print(inner, value, Like::NONE);
        let body = self.leave_window(opened);
        outcome.and_then(|()| self.close_window(id, window, opened, body, Like::NONE))
    }

    fn print_placed(&mut self, id: NodeId, window: Window, inner: NodeId, value: Cell) -> Outcome {
        match window {
            // What a view will see shows when the output is parsed back.
            Window::At(at) if at.purpose != Purpose::Value => self.cx.push(Cell::UNKNOWN),
            #[cfg(feature = "alloc")]
            Window::At(at) => Self::with_target(
                self,
                |this| this,
                id,
                at,
                None,
                |this| this.print(inner, value, Like::NONE),
            ),
            #[cfg(feature = "alloc")]
            Window::Region { gaps: true, shift } => {
                self.print_region(inner, shift, value, Like::NONE, Default::default())
            }
            Window::Region { .. } => {
                let origin = core::mem::replace(&mut self.at.origin, self.out.len());
                let outcome = self.print(inner, value, Like::NONE);
                self.at.origin = origin;
                outcome
            }
            _ => self.unsuited(id, value),
        }
    }

    /// Writes what comes before a window's content.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn open_window(&mut self, window: Window) -> Outcome<Opened> {
        let (start, mut size) = (self.out.len(), None);
        match window {
            Window::Sized(expr)
            | Window::Padded { size: expr, .. }
            | Window::Filled { size: expr, .. } => {
                size = self.evaluator().eval_size(expr)?;
            }
            Window::Prefixed(length) => linked!(PREFIXED, self.out.pad(self.least_width(length))?),
            Window::Until { .. }
            | Window::Within(_)
            | Window::Framed(_)
            | Window::TextFile { .. }
            | Window::Via(_)
            | Window::Bitstream { .. }
            | Window::Region { .. }
            | Window::At(_) => {}
        }
        Ok(Opened {
            start,
            size,
            outer_origin: core::mem::replace(&mut self.at.origin, self.out.len()),
        })
    }

    /// Goes back to the window around, and gives where the content starts.
    #[inline(always)]
    pub const fn leave_window(&mut self, opened: &Opened) -> usize {
        core::mem::replace(&mut self.at.origin, opened.outer_origin)
    }

    /// Finishes a window whose content is the output from `body` on.
    #[inline(never)]
    pub fn close_window(
        &mut self,
        id: NodeId,
        window: Window,
        opened: &Opened,
        body: usize,
        prefix_like: Like,
    ) -> Outcome {
        let (found, pool) = (self.out.len() - body, self.cx.p.pool);
        let (read_back, words) = match window {
            Window::Region { .. } | Window::At(_) => return Ok(()),
            // The rest of it is a gap.
            Window::Sized(size) if has(USES, TARGETS) && self.cx.p.is_region(id) => {
                return self.pad_to(size, opened.size.or(Some(found)), found);
            }
            Window::Sized(size) => {
                return self.expect_size(size, found, opened.size.unwrap_or(found), opened.size);
            }
            Window::Prefixed(length) => {
                let blank = Span::new(Source::Output, opened.start, body);
                return linked!(
                    PREFIXED,
                    self.print_length(length, found, "byte", Some(blank), prefix_like)
                );
            }
            Window::Padded { size, unit } => {
                linked!(PADDED, self.pad_to(size, opened.size, found)?);
                (before_nul(self.out.since(body), unit), "a NUL within the value would end it")
            }
            Window::Filled { size, fill, right } => {
                linked!(FILLED, self.pad_to(size, opened.size, found)?);
                let padding = self.out.since(body + found).iter_mut();
                padding.zip(fill.of(pool).iter().cycle()).for_each(|(byte, fill)| *byte = *fill);
                if right {
                    let (filled, least) = (
                        self.out.since(body),
                        self.cx.p.carrier(id).map_or(0, |inner| self.cx.p.facts(inner).min_size),
                    );
                    filled.rotate_left(found);
                    (
                        filled.len() - leading_fill(filled, fill.of(pool), least as usize),
                        "the value starts with what pads it, which would be lost",
                    )
                } else {
                    (
                        before_fill(self.out.since(body), fill.of(pool)),
                        "the value ends with what pads it, which would be lost",
                    )
                }
            }
            Window::Until { terminator, unit } => {
                linked!(UNTIL, self.out.extend(terminator.of(pool))?);
                let end = find(self.out.since(body), terminator.of(pool), unit);
                (end.unwrap_or(usize::MAX), "its terminator within the value would end it")
            }
            Window::Within(class) => {
                let mark = self.mark();
                let text = linked!(CHARS, self.copy_output(Kind::Text, body)?);
                return self.check_class(id, class, text).map(|_| self.cx.release(mark));
            }
            Window::Framed(framing) => {
                let len = linked!(FRAMED, framing.encoded_len(self.out.since(body)));
                self.out.grow(len - found)?;
                framing.encode(self.out.since(body), found);
                return Ok(());
            }
            Window::Via(via) => {
                return linked!(
                    VIA,
                    self.take_decoded(via, body).and_then(|bytes| self.print_source(
                        via,
                        bytes,
                        prefix_like
                    ))
                );
            }
            Window::Bitstream { lsb } => {
                let len = linked!(BITSTREAM, crate::wire::bits::pack(self.out.since(body), lsb));
                self.out.truncate(body + len);
                return Ok(());
            }
            Window::TextFile { .. } => {
                let encoding = self.cx.ws.options.encoding.unwrap_or(Encoding::Utf8);
                return linked!(
                    TEXT_FILE,
                    self.encode_file(id, body, encoding, encoding.unit() == 2)
                );
            }
        };
        if read_back == found {
            Ok(())
        } else {
            self.fail(ErrorKind::Ambiguous, Cause::Plain(words))
        }
    }

    fn expect_size(
        &mut self,
        expr: crate::program::ExprId,
        found: usize,
        min: usize,
        max: Option<usize>,
    ) -> Outcome {
        match max {
            Some(wanted)
                if cfg!(feature = "alloc")
                    && (found < min || found > wanted)
                    && self.cx.p.constant(expr).is_none() =>
            {
                self.fail(ErrorKind::Length, Cause::Given { found, wanted, unit: "byte", expr })
            }
            Some(max) if found < min || found > max => {
                self.fail(ErrorKind::Length, Cause::Length { found, min, max, unit: "byte" })
            }
            _ => Ok(()),
        }
    }

    /// Appends zeros to content of `found` bytes, up to the window's size.
    fn pad_to(
        &mut self,
        expr: crate::program::ExprId,
        size: Option<usize>,
        found: usize,
    ) -> Outcome {
        self.expect_size(expr, found, 0, size)?;
        let size = size.unwrap_or_else(|| self.guess_size(expr));
        self.write_fill(size.saturating_sub(found), 0)
    }

    /// Turns the UTF-8 from `body` on into an encoding, perhaps with its byte order mark.
    pub fn encode_file(
        &mut self,
        id: NodeId,
        body: usize,
        encoding: Encoding,
        marked: bool,
    ) -> Outcome {
        if encoding == Encoding::Utf8 && !marked {
            return Ok(());
        }
        let text = self.copy_output(Kind::Text, body)?;
        self.out.truncate(body);
        self.out.extend(if marked { encoding.mark() } else { &[] })?;
        self.print_text(id, encoding, text)
    }
}
