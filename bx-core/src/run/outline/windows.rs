//! The rows of windows, and of the bytes in them that nothing claims.

use super::mapping::{Mapping, Unit};
use super::walk::Walk;
use super::{Extent, Row, RowKind};
use crate::context::targets::merged;
use crate::context::{Source, Span};
use crate::program::{Node, Window};
use crate::run::parse::window::{Offsets, file_encoding, spare_delimiters};
use crate::value::cell::Cell;
use crate::wire::frame::Framing;
use crate::{Encoding, PartKind};

impl<const USES: u64> Walk<'_, '_, '_, USES> {
    pub fn window(&mut self, at: u32, window: Window) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let (whole, mut within, is_whole) = (entry.span, cx.within(at), !entry.cell.is_unknown());
        match window {
            Window::At(target) => return self.target(at, target),
            _ if entry.next == at + 1 => return self.leaf(at, self.setting.kind, Cell::UNKNOWN),
            Window::Region { .. } => return self.region(at),
            _ => {}
        }
        if let Some(prefix) = matches!(window, Window::Prefixed(_)).then(|| within.next()).flatten()
        {
            self.leaf(prefix, PartKind::Prefix, Cell::UNKNOWN);
        }
        let source = matches!(window, Window::Via(_)).then(|| within.next()).flatten();
        let Some(inner) = within.next() else {
            // A source that has failed has parts of its own, the last of which is at fault.
            return source.into_iter().for_each(|source| match cx.entry_at(source) {
                entry if entry.cell.is_unknown() => self.node(source),
                entry => self.plain(PartKind::Layout, entry.span),
            });
        };
        let (used, content) = (cx.entry_at(inner).span, self.window_of(inner));
        match window {
            Window::Framed(framing) => {
                let start = whole.start() + spare_delimiters(cx.read(whole), framing);
                self.plain(PartKind::Layout, whole.to(whole.start(), start));
                let offset = self.push(FRAME, whole.to(start, whole.end())).offset;
                let offset = offset + usize::from(framing == Framing::Cobs);
                return self.frame(inner, self.setting.mapping.within_frame(content, offset, true));
            }
            Window::Via(_) => {
                source.into_iter().for_each(|source| self.targets_in(source, PartKind::Frame));
                let is_cut = self.cut.is_some()
                    && self.halted.is_some_and(|at| {
                        at.source == whole.source && (whole.start..whole.end).contains(&at.start)
                    });
                let row = self.push(FRAME, whole);
                row.is_cut = is_cut;
                let offset = row.offset;
                return self
                    .frame(inner, self.setting.mapping.within_frame(content, offset, false));
            }
            Window::Bitstream { lsb } => {
                self.push(FRAME, whole);
                let bytes = self.setting.mapping.locate(cx, whole).bytes;
                let unit = Unit::Bit { position: content.start(), bytes, lsb };
                return self.frame(inner, Mapping { unit, ..self.setting.mapping });
            }
            Window::TextFile { legacy } => return self.text_file(at, inner, legacy),
            // The fault is the window's own, and not that of the first part in it.
            _ if self.is_cut_short(inner) => {
                self.push(FRAME, content).is_cut = true;
                return self.frame(inner, self.setting.mapping);
            }
            Window::Filled { right: true, .. } => {
                self.plain(PartKind::Layout, whole.to(whole.start(), used.start()));
            }
            _ => {}
        }
        self.node(inner);
        let after = whole.to(used.end(), whole.end());
        match window {
            Window::Padded { .. } | Window::Filled { .. } if is_whole => {
                self.plain(PartKind::Layout, after)
            }
            Window::Until { .. } if is_whole => self.plain(PartKind::Literal, after),
            _ => {}
        }
    }

    /// Whether `inner` has parts, and is all that is left of the window at fault.
    fn is_cut_short(&self, inner: u32) -> bool {
        let (span, taken) = (self.cx.entry_at(inner).span, self.taken(inner));
        self.cut.is_some()
            && self.halted == Some(span.to(span.start(), span.start()))
            && self.cx.entry_at(taken).next > taken + 1
            && matches!(
                self.cx.node_at(taken),
                Node::Block { .. } | Node::Repeat(_) | Node::Window { .. }
            )
            && !self.rows.last().is_some_and(|row| row.is_cut)
    }

    /// From where an entry starts to the end of its window.
    pub fn window_of(&self, at: u32) -> Span {
        let entry = self.cx.entry_at(at);
        Span { end: entry.folded_until.saturating_sub(1), ..entry.span }
    }

    /// Walks the content of the frame that the last row is.
    fn frame(&mut self, inner: u32, mapping: Mapping) {
        let (first, content) = (self.rows.len(), self.window_of(inner));
        let outer = core::mem::replace(&mut self.setting.mapping, mapping);
        self.rows[first - 1].content = mapping.section.filter(|_| mapping.section != outer.section);
        self.known.sections.extend(self.rows[first - 1].content);
        self.within_last(|walk| {
            walk.node(inner);
            let (entry, had_fault) = (walk.cx.entry_at(inner), walk.fault.is_some());
            let is_bits = matches!(mapping.unit, Unit::Bit { .. });
            walk.locate_fault(content);
            let is_unfinished = entry.cell.is_unknown() || entry.span.end < content.end;
            if !is_bits && (is_unfinished || !had_fault && walk.fault.is_some()) {
                walk.unclaimed(RowKind::Unread, first, content);
            }
        });
        self.setting.mapping = outer;
    }

    fn text_file(&mut self, at: u32, inner: u32, legacy: bool) {
        let (cx, file, content) = (self.cx, self.window_of(at), self.window_of(inner));
        let (encoding, mark) = file_encoding(cx.read(file), cx.ws.options.encoding, legacy)
            .unwrap_or((Encoding::Utf8, 0));
        let body = file.to(file.start() + mark, file.end());
        self.plain(PartKind::Layout, file.to(file.start(), body.start()));
        if (content.source, content.start) == (body.source, body.start) {
            return self.node(inner);
        }
        let (outer, offsets) = (self.setting.mapping, Offsets::new(encoding));
        self.setting.mapping.unit = Unit::Text { position: content.start(), bytes: body, offsets };
        self.node(inner);
        self.locate_fault(content);
        self.setting.mapping = outer;
    }

    fn region(&mut self, at: u32) {
        let (entry, first) = (self.cx.entry_at(at), self.rows.len());
        let outer = core::mem::replace(&mut self.setting.region, self.setting.mapping);
        self.node(at + 1);
        self.setting.region = outer;
        if !entry.cell.is_unknown() {
            self.unclaimed(RowKind::Gap, first, entry.span);
        }
    }

    /// Locates the fault, if it lies in `window` and no window within that has located it.
    pub fn locate_fault(&mut self, window: Span) {
        let is_here = |at: &mut Span| {
            at.source == window.source && (window.start..=window.end).contains(&at.start)
        };
        if let Some(at) = self.halted.take_if(is_here) {
            let extent = self.setting.mapping.locate(self.cx, at).extent;
            self.fault = Some(Extent { end: extent.start, ..extent });
        }
    }

    /// Adds rows of this `kind` for the bytes of `window` that the rows from `first` on leave out.
    pub fn unclaimed(&mut self, kind: RowKind, first: usize, window: Span) {
        let all = self.setting.mapping.locate(self.cx, window).extent;
        let claims = self.rows[first..].iter().filter(|row| row.takes_bytes());
        let claims = claims.map(|row| row.extent).filter(|it| it.section == all.section);
        let mut start = all.start;
        let claims = merged(claims.map(|it| it.start..it.end));
        for claim in claims.into_iter().chain(core::iter::once(all.end..all.end)) {
            let gap = Extent { start, end: claim.start.min(all.end), ..all };
            let split = self.fault.filter(|at| gap.holds(at)).map_or(start, |at| at.start);
            self.push_extent(&kind, Extent { end: split, ..gap });
            self.push_extent(&kind, Extent { start: split, ..gap });
            start = start.max(claim.end);
        }
    }

    /// Adds a row for bytes of the present section, if there are any.
    pub fn push_extent(&mut self, kind: &RowKind, Extent { section, start, end }: Extent) {
        if start < end {
            let (source, base) =
                section.map_or((Source::Input, 0), |it| (Source::Scratch, it.id as usize));
            let unit = core::mem::take(&mut self.setting.mapping.unit);
            self.push(kind.clone(), Span::new(source, base + start, base + end));
            self.setting.mapping.unit = unit;
        }
    }
}

const FRAME: RowKind = RowKind::Part(PartKind::Frame);

impl Row {
    /// Whether its bytes are its own, and not just those of the rows within it.
    pub(super) const fn takes_bytes(&self) -> bool {
        !matches!(self.kind, RowKind::Step(_) | RowKind::Target(_))
    }
}
