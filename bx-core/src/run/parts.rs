//! The labelled parts of an input, read off its trace.

use super::parse::trace::{Detail, trace_input};
use super::parse::window::{Offsets, file_encoding, spare_delimiters};
use crate::context::trail::Trail;
use crate::context::{Context, Span};
use crate::program::{Collect, Count, Item, Leaf, Node, Program, Repeat, Role, Shape, Window};
use crate::stack::deeper;
use crate::value::cell::{Cell, KEY, Kind};
use crate::value::store::Values;
use crate::wire::frame::Framing;
use crate::wire::int::{Int, extend};
use crate::{Encoding, Error, Value, Workspace};
use alloc::{format, string::String};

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
    /// A frame, a bit stream or encoded data, whose content is the next parts.
    Frame,
}

impl<const USES: u64> Program<'_, USES> {
    /// Parses `input` and visits its parts in order. On an error, those before the fault are visited.
    ///
    /// Apart from bit fields, the content of frames and shared targets, each byte lies in exactly one
    /// part. A target's parts come where it is mentioned, and a region's gaps at its end.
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
        let mut cx = Context::new(self, workspace, input);
        let outcome = trace_input(&mut cx, Detail::Parts).map(drop);
        if outcome.as_ref().is_err_and(|error| !error.kind().is_fatal()) {
            // Backtracking has undone the trace of the furthest failure: run again, and stop there.
            cx.notes.halt_at = core::mem::take(&mut cx.notes).count;
            let _ = trace_input(&mut cx, Detail::Parts);
        }
        for at in 0..cx.ws.trace.len() {
            let cell = cx.unpacked(cx.ws.trace[at].cell).unwrap_or_default();
            cx.ws.trace.update(at, |entry| entry.cell = cell);
        }
        if !cx.ws.trace.is_empty() {
            let (path, mapping) = (String::new(), Mapping::Input);
            Walk { cx: &cx, visit: &mut visit, path, mapping }.node(0, PartKind::Field);
        }
        outcome
    }
}

/// How the positions in the trace map to the input.
enum Mapping {
    Input,
    /// A frame whose content starts at `position`, which is `offset` in the input.
    Frame {
        position: usize,
        offset: usize,
    },
    /// Likewise decoded data, none of whose bytes is in the input.
    Decoded {
        position: usize,
        offset: usize,
    },
    /// Likewise the unpacked bits of `bytes`.
    Bits {
        position: usize,
        offset: usize,
        bytes: Span,
        lsb: bool,
    },
    /// Likewise transcoded text.
    Text {
        position: usize,
        offset: usize,
        offsets: Offsets,
    },
}

struct Walk<'w, 'a, 'm, const USES: u64> {
    cx: &'w Context<'a, 'm, USES>,
    visit: &'w mut dyn FnMut(&Part<'_>),
    path: String,
    mapping: Mapping,
}

impl<const USES: u64> Walk<'_, '_, '_, USES> {
    /// Where a position lies in the input.
    fn offset_of(&mut self, wanted: usize) -> usize {
        match &mut self.mapping {
            Mapping::Input => wanted,
            Mapping::Decoded { offset, .. } => *offset,
            Mapping::Bits { position, offset, .. } => {
                *offset + wanted.saturating_sub(*position) / 8
            }
            Mapping::Frame { position, offset } => *offset + wanted.saturating_sub(*position),
            Mapping::Text { position, offset, offsets } => {
                *offset
                    + offsets.find(
                        self.cx.input.get(*offset..).unwrap_or_default(),
                        wanted.saturating_sub(*position),
                    )
            }
        }
    }

    fn emit(&mut self, kind: PartKind, span: Span, cells: [Cell; 2], mut bits: Option<(u64, u64)>) {
        let (cx, offset) = (self.cx, self.offset_of(span.start()));
        let (bytes, frame_offset) = match self.mapping {
            Mapping::Bits { position, bytes, lsb, .. } => {
                let (first, end) =
                    (span.start().saturating_sub(position), span.end().saturating_sub(position));
                let bytes = cx.read(bytes).get(first / 8..end.div_ceil(8)).unwrap_or_default();
                if (1..=8).contains(&bytes.len()) && !span.is_empty() {
                    let container = Int { width: bytes.len() as u8, signed: false, big: !lsb };
                    let below = if lsb { first % 8 } else { end.wrapping_neg() % 8 };
                    bits = Some((
                        container.read(bytes),
                        extend(u64::MAX, span.len() as u32, false) << below,
                    ));
                }
                (bytes, Some(first / 8))
            }
            Mapping::Frame { position, .. } | Mapping::Decoded { position, .. } => {
                (cx.read(span), Some(span.start().saturating_sub(position)))
            }
            _ => (cx.input.get(offset..self.offset_of(span.end())).unwrap_or_default(), None),
        };
        let [value, expected] =
            cells.map(|cell| (!cell.is_unknown()).then(|| Value { store: cx.store(false), cell }));
        let path = if self.path.is_empty() { "." } else { &self.path };
        (self.visit)(&Part { kind, path, offset, bytes, frame_offset, bits, value, expected });
    }

    /// Bytes that hold no value, if there are any.
    fn plain(&mut self, kind: PartKind, span: Span) {
        if !span.is_empty() {
            let is_text = self.cx.p.textual && Encoding::Utf8.borrows(self.cx.read(span));
            let text = if is_text { span.cell(Kind::Text) } else { Cell::UNKNOWN };
            self.emit(kind, span, [text, Cell::UNKNOWN], None);
        }
    }

    /// An entry as one part.
    fn leaf(&mut self, at: u32, kind: PartKind, expected: Cell) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let codec = (at..entry.next).take(8).find_map(|at| match *cx.node_at(at) {
            Node::Leaf(Leaf::Bits { container, shift, count, .. }) => {
                Some((container, shift, count))
            }
            _ => None,
        });
        match codec.filter(|_| entry.span.is_empty()) {
            Some((container, shift, count)) => {
                let span = entry
                    .span
                    .to(entry.span.end().saturating_sub(container.width.into()), entry.span.end());
                let mask = extend(u64::MAX, count.into(), false) << shift;
                let bits = (container.read(cx.read(span)), mask);
                self.emit(kind, span, [entry.cell, expected], Some(bits));
            }
            None if entry.cell.is_unknown() => self.plain(kind, entry.span),
            None if matches!(kind, PartKind::Literal | PartKind::Layout) => {
                self.plain(kind, entry.span)
            }
            None if entry.cell.kind == Kind::Null && entry.span.is_empty() => {}
            None => self.emit(kind, entry.span, [entry.cell, expected], None),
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
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let (has_parts, is_whole) = (entry.next > at + 1, !entry.cell.is_unknown());
        deeper(|| match *cx.node_at(at) {
            Node::Skip { .. } | Node::Leaf(Leaf::Pad { .. }) => {
                self.plain(PartKind::Layout, entry.span)
            }
            Node::Peek { .. } => {}
            Node::Leaf(Leaf::Container(_)) if is_whole => {
                self.emit(PartKind::Container, entry.span, [Cell::UNKNOWN; 2], None)
            }
            Node::Block { shape: Shape::Return, .. } if is_whole && self.is_token(at) => {
                self.leaf(at, kind, Cell::UNKNOWN)
            }
            Node::Block { shape, .. } => self.block(at, shape, kind),
            Node::Repeat(repeat) => match cx.p.repeat(repeat) {
                Some(repeat) if has_parts => self.repeat(at, repeat, kind),
                _ => self.leaf(at, kind, Cell::UNKNOWN),
            },
            Node::Window { window: Window::At(_), .. } => {
                // A view has left no entries. A target may lie outside the bytes that are decoded here.
                let is_outside =
                    has_parts && cx.entry_at(at + 1).span.source == crate::context::Source::Input;
                let outer =
                    is_outside.then(|| core::mem::replace(&mut self.mapping, Mapping::Input));
                cx.within(at).for_each(|inner| self.node(inner, kind));
                outer.into_iter().for_each(|outer| self.mapping = outer);
            }
            Node::Window { window: Window::Region { .. }, .. } if has_parts && is_whole => {
                self.node(at + 1, kind);
                let (survey, start) = (cx.survey(at), entry.span.start());
                survey.gaps().for_each(|gap| {
                    self.plain(PartKind::Layout, entry.span.to(start + gap.start, start + gap.end))
                });
            }
            Node::Window { window, .. } if has_parts => self.window(at, window, kind),
            Node::Const { .. }
            | Node::Bool(_)
            | Node::Enum { .. }
            | Node::Flags { .. }
            | Node::Map { .. }
            | Node::Scaled { .. }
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
        let cx = self.cx;
        let is_plain = |at| {
            cx.item_at(at).is_some_and(Item::is_field)
                || matches!(
                    cx.node_at(at),
                    Node::Leaf(Leaf::Literal(_) | Leaf::Empty) | Node::Peek { .. }
                )
        };
        let literals =
            cx.within(at).filter(|&at| matches!(cx.node_at(at), Node::Leaf(Leaf::Literal(_))));
        cx.p.textual
            && !cx.entry_at(at).cell.is_container()
            && literals.count() != 1
            && cx.within(at).all(is_plain)
    }

    fn block(&mut self, block: u32, shape: Shape, outer: PartKind) {
        let cx = self.cx;
        for at in cx.within(block) {
            let entry = cx.entry_at(at);
            let Some(item) = cx.item_at(at) else { continue };
            let is_hidden =
                item.name == 0 || item.is_field() && matches!(shape, Shape::Return | Shape::Pair);
            let name = if is_hidden {
                String::new()
            } else {
                format!(".{}", String::from_utf8_lossy(cx.p.name(item.name)))
            };
            self.under(&name, |walk| match item.role {
                Role::Field if shape == Shape::Pair && item.name == KEY => {
                    walk.node(at, PartKind::Key)
                }
                Role::Field => walk.node(at, outer),
                Role::Derived(_) | Role::Lenient(_) => {
                    let (right, lenient) =
                        (cx.entry_at(entry.next).cell, matches!(item.role, Role::Lenient(_)));
                    let kind = if item.checksum {
                        PartKind::Checksum { lenient }
                    } else {
                        PartKind::Derived
                    };
                    walk.leaf(
                        at,
                        kind,
                        if cx.equal(right, entry.cell) { Cell::UNKNOWN } else { right },
                    );
                }
                Role::Unit | Role::Layout => walk.node(at, PartKind::Literal),
                Role::Let(_) => {}
            });
        }
    }

    /// The step to a dict's entry, if its key is text.
    fn key_step(&self, entry: u32) -> Option<String> {
        let (cx, mut trail) = (self.cx, Trail::default());
        let is_pair = |&at: &u32| matches!(cx.node_at(at), Node::Block { shape: Shape::Pair, .. });
        let pair = (entry..cx.entry_at(entry).next).find(is_pair)?;
        let key =
            cx.within(pair).find(|&at| cx.item_at(at).is_some_and(|item| item.name == KEY))?;
        trail.key(cx, cx.entry_at(key).cell).then(|| trail.into_steps())
    }

    fn repeat(&mut self, at: u32, repeat: &Repeat, kind: PartKind) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let (mut within, mut start) = (cx.within(at), entry.span.start);
        if let Some(prefix) =
            matches!(repeat.count, Count::Prefixed(_)).then(|| within.next()).flatten()
        {
            self.leaf(prefix, PartKind::Prefix, Cell::UNKNOWN);
            start = cx.entry_at(prefix).span.end;
        }
        let is_number = |item: Cell| matches!(item.kind, Kind::Int | Kind::Float);
        let is_array = entry.cell.kind == Kind::List
            && cx.p.facts(repeat.item).fixed
            && repeat.idle.is_none()
            && cx.children(entry.cell).all(is_number);
        let is_empty = entry.cell.is_container() && entry.cell.a == 0;
        if !entry.cell.is_unknown() && (is_array || is_empty || repeat.collect.joins()) {
            let end = if repeat.idle.is_some() && is_empty { start } else { entry.span.end };
            self.emit(kind, Span { start, end, ..entry.span }, [entry.cell, Cell::UNKNOWN], None);
            return self.plain(PartKind::Layout, Span { start: end, ..entry.span });
        }
        let stride = 1 + usize::from(repeat.separator.is_some());
        for (index, at) in within.enumerate() {
            start = cx.entry_at(at).span.end;
            if index % stride != 0 || repeat.collect == Collect::Nothing {
                self.node(at, PartKind::Literal);
            } else {
                let key = (repeat.collect == Collect::Dict).then(|| self.key_step(at)).flatten();
                self.under(&key.unwrap_or_else(|| format!("[{}]", index / stride)), |walk| {
                    walk.node(at, kind)
                });
            }
        }
        if repeat.idle.is_some() && !entry.cell.is_unknown() {
            self.plain(PartKind::Layout, Span { start, ..entry.span });
        }
    }

    fn window(&mut self, at: u32, window: Window, kind: PartKind) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let (whole, mut within) = (entry.span, cx.within(at));
        if let Some(prefix) = matches!(window, Window::Prefixed(_)).then(|| within.next()).flatten()
        {
            self.leaf(prefix, PartKind::Prefix, Cell::UNKNOWN);
        }
        let source = matches!(window, Window::Via(_)).then(|| within.next()).flatten();
        let Some(inner) = within.next() else {
            return source
                .into_iter()
                .for_each(|source| self.plain(PartKind::Layout, cx.entry_at(source).span));
        };
        let content = cx.entry_at(inner).span;
        let position = content.start();
        let mapping = match window {
            Window::Framed(framing) => {
                let start = whole.start() + spare_delimiters(cx.read(whole), framing);
                self.plain(PartKind::Layout, whole.to(whole.start(), start));
                self.emit(PartKind::Frame, whole.to(start, whole.end()), [Cell::UNKNOWN; 2], None);
                Some(Mapping::Frame {
                    position,
                    offset: self.offset_of(start) + usize::from(framing == Framing::Cobs),
                })
            }
            Window::Via(_) | Window::Bitstream { .. } => {
                self.emit(PartKind::Frame, whole, [Cell::UNKNOWN; 2], None);
                let offset = self.offset_of(whole.start());
                Some(match window {
                    Window::Bitstream { lsb } => {
                        Mapping::Bits { position, offset, bytes: whole, lsb }
                    }
                    _ => Mapping::Decoded { position, offset },
                })
            }
            Window::TextFile { legacy } => {
                // Of a damaged file, the entry has only what was read.
                let file = if at == 0 { cx.input } else { cx.read(whole) };
                let (encoding, mark) = file_encoding(file, cx.ws.options.encoding, legacy)
                    .unwrap_or((Encoding::Utf8, 0));
                let body = whole.start() + mark;
                self.plain(PartKind::Layout, whole.to(whole.start(), body));
                let is_decoded = (content.source, position) != (whole.source, body);
                is_decoded.then(|| Mapping::Text {
                    position,
                    offset: self.offset_of(body),
                    offsets: Offsets::new(encoding),
                })
            }
            _ => None,
        };
        if matches!(window, Window::Filled { right: true, .. }) {
            self.plain(PartKind::Layout, whole.to(whole.start(), position));
        }
        let outer = mapping.map(|mapping| core::mem::replace(&mut self.mapping, mapping));
        self.node(inner, kind);
        let after = whole.to(content.end(), whole.end());
        match (window, outer) {
            (_, Some(outer)) => self.mapping = outer,
            _ if entry.cell.is_unknown() => {}
            (Window::Padded { .. } | Window::Filled { .. }, _) => {
                self.plain(PartKind::Layout, after)
            }
            (Window::Until { .. }, _) => self.plain(PartKind::Literal, after),
            _ => {}
        }
    }
}
