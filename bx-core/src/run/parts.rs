//! The labelled parts of an input, read off its trace.

use super::failure::{Failure, Trail};
use super::machine::Machine;
use super::parse::window::MARKED;
use crate::program::Program;
use crate::program::node::{Collect, Count, Item, NONE, Node, Repeat, Role, Shape, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, KEY, Kind};
use crate::value::store::Values;
use crate::wire::frame::Framing;
use crate::workspace::Entry;
use crate::{Buffer, Encoding, Error, Value, Workspace};
use alloc::{format, string::String};
use core::ops::Range;

/// A run of an input's bytes, and what the description makes of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Part<'a> {
    /// What it is.
    pub kind: PartKind,
    /// The field's path, as in `.chunks[0].crc`. A part with no name has that of what it lies in.
    pub path: &'a str,
    /// Where it starts in the input. Within a frame, byte stuffing may put it a little later.
    pub offset: usize,
    /// Its bytes. Those within a frame are decoded, and a bit field has its container's.
    pub bytes: &'a [u8],
    /// Within a [`Frame`](PartKind::Frame), where it starts in the decoded bytes.
    pub frame_offset: Option<usize>,
    /// Of a bit field, the container's number and the mask of the field's bits.
    pub bits: Option<(u64, u64)>,
    /// What it holds. Literals and layout have their text, if the format is text.
    pub value: Option<Value<'a>>,
    /// What a derived field should hold, if it holds something else.
    pub expected: Option<Value<'a>>,
}

/// What a [`Part`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PartKind {
    /// A part of the value. A list of fixed-width numbers is one part.
    Field,
    /// A dict's key.
    Key,
    /// The size or count before a window or list.
    Prefix,
    /// A derived field other than a checksum.
    Derived,
    /// A checksum.
    Checksum {
        /// A wrong value is no fault.
        lenient: bool,
    },
    /// Bytes that the description spells out: a signature, a separator, a terminator.
    Literal,
    /// Bytes that say nothing of the value: padding, white space, comments.
    Layout,
    /// The number whose bit fields are the next parts.
    Container,
    /// A COBS or SLIP frame, whose content is the next parts.
    Frame,
}

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input` and visits its parts in order. On an error, those before the fault are visited.
    ///
    /// Apart from bit fields and the content of frames, each byte lies in exactly one part.
    ///
    /// ```
    /// let format = bx_core::Format::new("main = { n: u8 = sizeof(name), name: utf8(n) }")?;
    /// let mut paths = Vec::new();
    /// format.program().parts(b"\x02hi", &mut bx_core::Workspace::growing(), |part| {
    ///     paths.push(format!("{} {}", part.offset, part.path));
    /// })?;
    /// assert_eq!(paths, ["0 .n", "1 .name"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parts(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        mut visit: impl FnMut(&Part<'_>),
    ) -> Result<(), Error> {
        let mut no_output = Buffer::default();
        let mut m = Machine::<USES, true>::new(self, workspace, input, &mut no_output);
        let outcome = m.trace_entry(false).map(drop);
        if outcome.as_ref().is_err_and(|error| !error.kind().is_fatal()) {
            // Backtracking has undone the trace of the furthest failure: run again, and stop there.
            let halt_at = m.failure.count;
            m.failure = Failure::default();
            m.failure.halt_at = halt_at;
            let _ = m.trace_entry(false);
        }
        if !m.ws.trace.is_empty() {
            let (path, source) = (String::new(), Source::Input);
            Walk { m: &m, visit: &mut visit, path, source }.node(0, PartKind::Field);
        }
        outcome
    }
}

/// What the positions in the trace refer to.
#[derive(Clone, Copy)]
enum Source {
    Input,
    /// A frame whose content starts at `position`, which is `offset` in the input.
    Frame {
        position: usize,
        offset: usize,
    },
    /// Transcoded text, of which `position` is the last known to be at `offset`.
    Text {
        encoding: Encoding,
        position: usize,
        offset: usize,
    },
}

struct Walk<'w, 'a, 'm, 'o, const USES: u64> {
    m: &'w Machine<'a, 'm, 'o, USES, true>,
    visit: &'w mut dyn FnMut(&Part<'_>),
    path: String,
    source: Source,
}

fn span(entry: Entry) -> Range<usize> {
    entry.start as usize..entry.end as usize
}

impl<const USES: u64> Walk<'_, '_, '_, '_, USES> {
    /// Where a position lies in the input. Positions are asked for in order.
    fn offset_of(&mut self, wanted: usize) -> usize {
        match &mut self.source {
            Source::Input => wanted,
            Source::Frame { position, offset } => *offset + wanted.saturating_sub(*position),
            Source::Text { encoding, position, offset } => {
                let (rest, len) = (self.m.input.get(*offset..), wanted.saturating_sub(*position));
                *offset += encoding.source_len(rest.unwrap_or_default(), len);
                *position += len;
                *offset
            }
        }
    }

    fn emit(
        &mut self,
        kind: PartKind,
        span: Range<usize>,
        cells: [Cell; 2],
        bits: Option<(u64, u64)>,
    ) {
        let (m, offset) = (self.m, self.offset_of(span.start));
        let (bytes, frame_offset) = match self.source {
            Source::Frame { position, .. } => {
                (m.source(span.start, span.end), Some(span.start.saturating_sub(position)))
            }
            _ => (m.input.get(offset..self.offset_of(span.end)).unwrap_or_default(), None),
        };
        let [value, expected] =
            cells.map(|cell| (!cell.is_unknown()).then(|| Value { store: m.store(false), cell }));
        let path = if self.path.is_empty() { "." } else { &self.path };
        (self.visit)(&Part { kind, path, offset, bytes, frame_offset, bits, value, expected });
    }

    /// Bytes that hold no value, if there are any.
    fn plain(&mut self, kind: PartKind, span: Range<usize>) {
        if !span.is_empty() {
            let is_text =
                self.m.p.textual && Encoding::Utf8.borrows(self.m.source(span.start, span.end));
            let text = if is_text {
                self.m.borrow(Kind::Text, span.start, span.end)
            } else {
                Cell::UNKNOWN
            };
            self.emit(kind, span, [text, Cell::UNKNOWN], None);
        }
    }

    /// An entry as one part.
    fn leaf(&mut self, at: u32, kind: PartKind, expected: Cell) {
        let (m, entry) = (self.m, self.m.entry_at(at));
        let codec = (at..entry.next).take(8).find_map(|at| match *m.p.node(m.entry_at(at).node) {
            Node::Bits { container, shift, count, .. } => Some((container, shift, count)),
            _ => None,
        });
        match codec.filter(|_| span(entry).is_empty()) {
            Some((container, shift, count)) => {
                let span =
                    (entry.end as usize).saturating_sub(container.width.into())..entry.end as usize;
                let mask = crate::wire::int::extend(u64::MAX, count.into(), false) << shift;
                let bits = (container.read(m.source(span.start, span.end)), mask);
                self.emit(kind, span, [entry.cell, expected], Some(bits));
            }
            None if entry.cell.is_unknown() => self.plain(kind, span(entry)),
            None if matches!(kind, PartKind::Literal | PartKind::Layout) => {
                self.plain(kind, span(entry))
            }
            None if entry.cell.kind == Kind::Null && span(entry).is_empty() => {}
            None => self.emit(kind, span(entry), [entry.cell, expected], None),
        }
    }

    /// Runs `step` with another step on the path.
    fn under(&mut self, name: &str, step: impl FnOnce(&mut Self)) {
        let len = self.path.len();
        if len == 0 && name.starts_with('[') {
            self.path.push('.');
        }
        self.path.push_str(name);
        step(self);
        self.path.truncate(len);
    }

    fn node(&mut self, at: u32, kind: PartKind) {
        let (m, entry) = (self.m, self.m.entry_at(at));
        let (has_parts, is_whole) = (entry.next > at + 1, !entry.cell.is_unknown());
        deeper(|| match *m.p.node(entry.node) {
            Node::Skip { .. } | Node::Pad { .. } => self.plain(PartKind::Layout, span(entry)),
            Node::Peek { .. } => {}
            Node::Container(_) if is_whole => {
                self.emit(PartKind::Container, span(entry), [Cell::UNKNOWN; 2], None)
            }
            Node::Block { shape: Shape::Return, .. } if is_whole && self.is_token(at) => {
                self.leaf(at, kind, Cell::UNKNOWN)
            }
            Node::Block { shape, .. } => self.block(at, shape, kind),
            Node::Repeat(repeat) => match m.p.repeats.get(usize::from(repeat)) {
                Some(repeat) if has_parts => self.repeat(at, repeat, kind),
                _ => self.leaf(at, kind, Cell::UNKNOWN),
            },
            Node::Window { window, .. } if has_parts => self.window(at, window, kind),
            Node::Const { .. }
            | Node::Bool(_)
            | Node::Enum { .. }
            | Node::Flags { .. }
            | Node::Map { .. }
                if is_whole =>
            {
                self.leaf(at, kind, Cell::UNKNOWN);
            }
            _ if has_parts => self.node(at + 1, kind),
            _ => self.leaf(at, kind, Cell::UNKNOWN),
        });
    }

    /// Whether a block is a scalar in text between literals, such as a quoted string.
    fn is_token(&self, at: u32) -> bool {
        let m = self.m;
        let is_plain = |entry: Entry| {
            let is_field =
                m.p.items.get(usize::from(entry.item)).is_some_and(|item| item.role == Role::Field);
            is_field || matches!(m.p.node(entry.node), Node::Literal(_) | Node::Peek { .. })
        };
        let literals =
            m.within(at).filter(|&at| matches!(m.p.node(m.entry_at(at).node), Node::Literal(_)));
        m.p.textual
            && !m.entry_at(at).cell.is_container()
            && literals.count() != 1
            && m.within(at).all(|at| is_plain(m.entry_at(at)))
    }

    fn items(&self, block: u32) -> impl Iterator<Item = (u32, Item)> {
        let m = self.m;
        m.within(block)
            .filter_map(move |at| Some((at, *m.p.items.get(usize::from(m.entry_at(at).item))?)))
    }

    fn block(&mut self, block: u32, shape: Shape, outer: PartKind) {
        let m = self.m;
        for at in m.within(block) {
            let entry = m.entry_at(at);
            let Some(item) = m.p.items.get(usize::from(entry.item)) else { continue };
            let is_hidden = item.name == 0
                || item.role == Role::Field && matches!(shape, Shape::Return | Shape::Pair);
            let name = if is_hidden {
                String::new()
            } else {
                format!(".{}", String::from_utf8_lossy(m.p.name(item.name)))
            };
            self.under(&name, |walk| match item.role {
                Role::Field if shape == Shape::Pair && item.name == KEY => {
                    walk.node(at, PartKind::Key)
                }
                Role::Field => walk.node(at, outer),
                Role::Derived | Role::Lenient => {
                    let (right, lenient) =
                        (m.entry_at(entry.next).cell, item.role == Role::Lenient);
                    let kind = if m.has_checksum(item.expr) {
                        PartKind::Checksum { lenient }
                    } else {
                        PartKind::Derived
                    };
                    walk.leaf(
                        at,
                        kind,
                        if m.equal(right, entry.cell) { Cell::UNKNOWN } else { right },
                    );
                }
                Role::Unit | Role::Layout => walk.node(at, PartKind::Literal),
                Role::Let => {}
            });
        }
    }

    /// The step to a dict's entry, if its key is text.
    fn key_step(&self, entry: u32) -> Option<String> {
        let (m, mut trail) = (self.m, Trail::default());
        let is_pair = |&at: &u32| {
            matches!(m.p.node(m.entry_at(at).node), Node::Block { shape: Shape::Pair, .. })
        };
        let (key, _) = self
            .items((entry..m.entry_at(entry).next).find(is_pair)?)
            .find(|(_, item)| item.name == KEY)?;
        trail.key(m, m.entry_at(key).cell).then(|| trail.into_steps())
    }

    fn repeat(&mut self, at: u32, repeat: &Repeat, kind: PartKind) {
        let (m, entry) = (self.m, self.m.entry_at(at));
        let (mut within, mut start) = (m.within(at), entry.start as usize);
        if let Some(prefix) =
            matches!(repeat.count, Count::Prefixed(_)).then(|| within.next()).flatten()
        {
            self.leaf(prefix, PartKind::Prefix, Cell::UNKNOWN);
            start = m.entry_at(prefix).end as usize;
        }
        let is_number = |item: Cell| matches!(item.kind, Kind::Int | Kind::Float);
        let is_array = entry.cell.kind == Kind::List
            && m.p.facts(repeat.item).fixed
            && m.children(entry.cell).all(is_number);
        let is_empty = entry.cell.is_container() && entry.cell.a == 0;
        if !entry.cell.is_unknown() && (is_array || is_empty || repeat.collect.joins()) {
            return self.emit(kind, start..entry.end as usize, [entry.cell, Cell::UNKNOWN], None);
        }
        let stride = 1 + usize::from(repeat.separator != NONE);
        for (index, at) in within.enumerate() {
            if index % stride != 0 || repeat.collect == Collect::Nothing {
                self.node(at, PartKind::Literal);
            } else {
                let key = (repeat.collect == Collect::Dict).then(|| self.key_step(at)).flatten();
                self.under(&key.unwrap_or_else(|| format!("[{}]", index / stride)), |walk| {
                    walk.node(at, kind)
                });
            }
        }
    }

    fn window(&mut self, at: u32, window: Window, kind: PartKind) {
        let (m, outer) = (self.m, self.source);
        let (entry, mut within) = (m.entry_at(at), m.within(at));
        if let Some(prefix) = matches!(window, Window::Prefixed(_)).then(|| within.next()).flatten()
        {
            self.leaf(prefix, PartKind::Prefix, Cell::UNKNOWN);
        }
        let Some(inner) = within.next() else { return };
        let content = span(m.entry_at(inner));
        match window {
            Window::Framed(framing) => {
                self.emit(PartKind::Frame, span(entry), [Cell::UNKNOWN; 2], None);
                let offset =
                    self.offset_of(entry.start as usize) + usize::from(framing == Framing::Cobs);
                self.source = Source::Frame { position: content.start, offset };
            }
            Window::TextFile { .. } => {
                let encoding =
                    Encoding::ALL[usize::from(entry.encoding % MARKED) % Encoding::ALL.len()];
                let start = entry.start as usize;
                let body =
                    start + if entry.encoding & MARKED == 0 { 0 } else { encoding.mark().len() };
                self.plain(PartKind::Layout, start..body);
                if content.start != body {
                    self.source = Source::Text {
                        encoding,
                        position: content.start,
                        offset: self.offset_of(body),
                    };
                }
            }
            _ => {}
        }
        self.node(inner, kind);
        let after = content.end..entry.end as usize;
        match window {
            Window::Framed(_) | Window::TextFile { .. } => self.source = outer,
            Window::Padded { .. } if !entry.cell.is_unknown() => {
                self.plain(PartKind::Layout, after)
            }
            Window::Until { .. } if !entry.cell.is_unknown() => {
                self.plain(PartKind::Literal, after)
            }
            _ => {}
        }
    }
}
