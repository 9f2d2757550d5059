//! From the entries of a trace to rows: leaves, blocks and lists.

use super::mapping::Mapping;
use super::pointers::{Bindings, Bound};
use super::{Extent, Row, RowKind, Section};
use crate::context::trail::Trail;
use crate::context::{Context, Source, Span};
use crate::program::{Collect, Count, Item, Leaf, Node, Repeat, Role, Shape, sources};
use crate::run::parse::fold::{Fold, Folded, Outlining};
use crate::stack::deeper;
use crate::value::cell::{Cell, KEY, Kind};
use crate::value::store::Values;
use crate::wire::int::extend;
use crate::{Encoding, PartKind};
use alloc::{format, string::String, vec::Vec};

/// What holds where a walk is. A fold keeps it, for the walk of its content.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    pub mapping: Mapping,
    /// The mapping of the region, in which targets lie.
    pub region: Mapping,
    /// What a leaf is.
    pub kind: PartKind,
    pub place: Option<sources::Span>,
}

impl Default for Setting {
    fn default() -> Self {
        let mapping = Mapping::default();
        Self { mapping, region: mapping, kind: PartKind::Field, place: None }
    }
}

/// What the walks of an outline have met so far.
#[derive(Default)]
pub(super) struct Known {
    pub folds: Vec<(Fold, Setting)>,
    pub sections: Vec<Section>,
}

pub(super) struct Walk<'w, 'a, 'm, const USES: u64> {
    pub cx: &'w Context<'a, 'm, USES>,
    /// The folds that the trace has. They become known as they are met.
    traced: &'w [Fold],
    pub known: &'w mut Known,
    /// Where a window that is cut short ends.
    pub cut: Option<(Source, usize)>,
    pub within: Option<Span>,
    pub rows: Vec<Row>,
    parent: Option<usize>,
    pub setting: Setting,
    pub bindings: Bindings,
    /// The position at fault, until it is located and becomes `fault`.
    pub halted: Option<Span>,
    pub fault: Option<Extent>,
}

impl<'w, 'a, 'm, const USES: u64> Walk<'w, 'a, 'm, USES> {
    pub fn new(
        cx: &'w Context<'a, 'm, USES>,
        outlining: Option<&'w Outlining>,
        known: &'w mut Known,
        setting: Setting,
        halted: Option<Span>,
    ) -> Self {
        let (traced, cut) = outlining.map_or((&[][..], None), |it| (&it.folds[..], it.cut));
        let within = outlining.and_then(|it| it.within);
        let (rows, bindings) = (Vec::new(), Bindings::default());
        Self {
            cx,
            traced,
            known,
            cut,
            within,
            rows,
            parent: None,
            setting,
            bindings,
            halted,
            fault: None,
        }
    }

    pub fn finish(self) -> (Vec<Row>, Option<Extent>) {
        (self.rows, self.fault)
    }

    /// Walks the trace of a whole input.
    pub fn input(&mut self) {
        let (cx, all) = (self.cx, Span::new(Source::Input, 0, self.cx.input.len()));
        let root = cx.entry_at(0);
        self.set_place(self.taken(0));
        self.step(String::new(), all, root.cell, |walk| {
            if !cx.ws.trace.is_empty() {
                walk.node(0);
            }
            walk.locate_fault(all);
            if walk.fault.is_some() || root.cell.is_unknown() || root.span.end < all.end {
                walk.unclaimed(RowKind::Unread, 0, all);
            }
        });
    }

    /// Walks the trace of a fold's items, the first of which has this `index`.
    pub fn unfolded_items(&mut self, repeat: &Repeat, index: usize) {
        let (cx, len) = (self.cx, self.cx.ws.trace.len() as u32);
        let entries = core::iter::successors(Some(0), |&at| Some(cx.entry_at(at).next.max(at + 1)));
        self.items(repeat, index, entries.take_while(|&at| at < len));
    }

    /// Adds a row, and gives it.
    pub fn push(&mut self, kind: RowKind, span: Span) -> &mut Row {
        let at = self.setting.mapping.locate(self.cx, span);
        let index = self.rows.len();
        self.rows.push(Row {
            kind,
            parent: self.parent,
            next: index + 1,
            extent: at.extent,
            content: None,
            is_cut: false,
            offset: at.offset,
            frame_offset: at.frame_offset,
            bits: at.bits,
            value: Cell::UNKNOWN,
            expected: Cell::UNKNOWN,
            place: self.setting.place,
        });
        &mut self.rows[index]
    }

    /// Puts the rows that `content` adds within the last one.
    pub fn within_last(&mut self, content: impl FnOnce(&mut Self)) {
        let index = self.rows.len() - 1;
        let outer = self.parent.replace(index);
        content(self);
        (self.parent, self.rows[index].next) = (outer, self.rows.len());
    }

    fn step(&mut self, step: String, span: Span, value: Cell, content: impl FnOnce(&mut Self)) {
        self.push(RowKind::Step(step), span).value = value;
        self.within_last(content);
    }

    /// Bytes that hold no value, if there are any.
    pub fn plain(&mut self, kind: PartKind, span: Span) {
        if !span.is_empty() {
            let is_text = self.cx.p.textual && Encoding::Utf8.borrows(self.cx.read(span));
            let text = if is_text { span.cell(Kind::Text) } else { Cell::UNKNOWN };
            self.push(RowKind::Part(kind), span).value = text;
        }
    }

    /// An entry as one part, and then any targets in it.
    pub fn leaf(&mut self, at: u32, kind: PartKind, expected: Cell) {
        self.part(at, kind, expected);
        self.targets_in(at, kind);
    }

    fn part(&mut self, at: u32, kind: PartKind, expected: Cell) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let codec = (at..entry.next).take(8).find_map(|at| match *cx.node_at(at) {
            Node::Leaf(Leaf::Bits { container, shift, count, .. }) => {
                Some((container, shift, count))
            }
            _ => None,
        });
        let (mut span, mut bits) = (entry.span, None);
        match codec.filter(|_| span.is_empty()) {
            Some((container, shift, count)) => {
                span.start = span.end.saturating_sub(container.width.into());
                let mask = extend(u64::MAX, count.into(), false) << shift;
                bits = Some((container.read(cx.read(span)), mask));
            }
            None if entry.cell.is_unknown() => return self.plain(kind, span),
            None if matches!(kind, PartKind::Literal | PartKind::Layout) => {
                return self.plain(kind, span);
            }
            None if entry.cell.kind == Kind::Null && span.is_empty() => return,
            None => {}
        }
        let is_cut = self.cut == Some((span.source, span.end()))
            && entry.node.is_some_and(|id| !cx.p.facts(id).fixed);
        let row = self.push(RowKind::Part(kind), span);
        (row.value, row.expected, row.is_cut) = (entry.cell, expected, is_cut);
        row.bits = row.bits.or(bits);
    }

    /// The entry that `at` comes down to, past calls and choices.
    pub fn taken(&self, mut at: u32) -> u32 {
        while self.cx.entry_at(at).next > at + 1
            && self.cx.entry_at(at + 1).node.is_some()
            && matches!(
                self.cx.node_at(at),
                Node::Call { .. } | Node::Deeper(_) | Node::Choice { .. } | Node::Match { .. }
            )
        {
            at += 1;
        }
        at
    }

    fn set_place(&mut self, at: u32) {
        let own = || self.cx.sources?.node_place(self.cx.entry_at(at).node?);
        self.setting.place = own().or(self.setting.place);
    }

    /// Walks an entry whose leaves are of this `kind`.
    fn node_as(&mut self, at: u32, kind: PartKind) {
        let outer = core::mem::replace(&mut self.setting.kind, kind);
        self.node(at);
        self.setting.kind = outer;
    }

    pub fn node(&mut self, at: u32) {
        let (cx, entry, Setting { kind, place, .. }) =
            (self.cx, self.cx.entry_at(at), self.setting);
        let (has_parts, is_whole) = (entry.next > at + 1, !entry.cell.is_unknown());
        self.set_place(at);
        deeper(|| match *cx.node_at(at) {
            Node::Skip { .. } | Node::Leaf(Leaf::Pad { .. }) => {
                self.plain(PartKind::Layout, entry.span)
            }
            Node::Peek { .. } => {}
            Node::Leaf(Leaf::Container(_)) if is_whole => {
                self.push(RowKind::Part(PartKind::Container), entry.span);
            }
            Node::Block { shape: Shape::Return, .. } if is_whole && self.is_token(at) => {
                self.leaf(at, kind, Cell::UNKNOWN)
            }
            Node::Block { shape, .. } => self.block(at, shape),
            Node::Repeat(repeat) => match cx.p.repeat(repeat) {
                Some(repeat) if has_parts => self.repeat(at, repeat),
                _ => self.leaf(at, kind, Cell::UNKNOWN),
            },
            Node::Window { window, .. } => self.window(at, window),
            Node::Call { .. } if has_parts && cx.entry_at(at + 1).fold().is_some() => {
                self.fold(at + 1);
            }
            Node::Call { args, .. } if has_parts => self.call(at + 1, args),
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
            _ if has_parts => self.node(at + 1),
            _ => self.leaf(at, kind, Cell::UNKNOWN),
        });
        self.setting.place = place;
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

    fn block(&mut self, block: u32, shape: Shape) {
        let (cx, outer, bound) = (self.cx, self.setting.place, self.bindings.len());
        for at in cx.within(block) {
            let (entry, first) = (cx.entry_at(at), self.rows.len());
            let Some(item) = cx.item_at(at) else { continue };
            self.setting.place = entry.item.and_then(|id| cx.sources?.item_place(id)).or(outer);
            let mut span = entry.span;
            if item.container != 0 && span.is_empty() {
                // A bit field is read from behind its container.
                span.start = span.end.saturating_sub(item.container.into());
                if entry.cell.is_unknown() && self.halted == Some(entry.span) {
                    self.halted = Some(span.to(span.start(), span.start()));
                }
            }
            if item.name == 0 || item.is_field() && matches!(shape, Shape::Return | Shape::Pair) {
                self.item(at, item, shape);
            } else {
                let name = format!(".{}", String::from_utf8_lossy(cx.p.name(item.name)));
                let value = if item.is_field() { entry.cell } else { Cell::UNKNOWN };
                self.step(name, span, value, |walk| walk.item(at, item, shape));
                if self.rows.len() == first + 1 && !item.is_field() {
                    self.rows.pop();
                }
            }
            self.bind_item(item, first);
        }
        self.bindings.truncate(bound);
        self.setting.place = outer;
    }

    fn item(&mut self, at: u32, item: &Item, shape: Shape) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        match item.role {
            Role::Field if shape == Shape::Pair && item.name == KEY => {
                self.node_as(at, PartKind::Key)
            }
            Role::Field => self.node(at),
            Role::Derived(_) | Role::Lenient(_) => {
                let (right, lenient) =
                    (cx.entry_at(entry.next).cell, matches!(item.role, Role::Lenient(_)));
                let kind =
                    if item.checksum { PartKind::Checksum { lenient } } else { PartKind::Derived };
                self.leaf(
                    at,
                    kind,
                    if cx.equal(right, entry.cell) { Cell::UNKNOWN } else { right },
                );
            }
            Role::Unit | Role::Layout => self.node_as(at, PartKind::Literal),
            Role::Let(_) => self.computed(at),
        }
    }

    /// Whether the `let` or view at an entry has a row. One whose name starts with `_` is a helper.
    pub fn is_shown(&self, at: u32) -> bool {
        let name = self.cx.item_at(at).map_or(&[][..], |item| self.cx.p.name(item.name));
        self.cx.reads_views && name.first().is_some_and(|&first| first != b'_')
    }

    /// Adds the value of a `let` or a `view(expression)`.
    pub fn computed(&mut self, at: u32) {
        let entry = self.cx.entry_at(at);
        if self.is_shown(at) && !entry.cell.is_unknown() {
            self.push(RowKind::Computed, entry.span).value = entry.cell;
        }
    }

    /// The step to a dict's entry, if its key is text or an integer, and the entry's value.
    fn dict_entry(&self, entry: u32) -> Option<(Option<String>, Cell)> {
        let (cx, mut trail) = (self.cx, Trail::default());
        let is_pair = |&at: &u32| matches!(cx.node_at(at), Node::Block { shape: Shape::Pair, .. });
        let pair = (entry..cx.entry_at(entry).next).find(is_pair)?;
        let field = |is_key: bool| {
            let is_it = |item: &Item| item.is_field() && (item.name == KEY) == is_key;
            let at = cx.within(pair).find(|&at| cx.item_at(at).is_some_and(is_it));
            at.map_or(Cell::UNKNOWN, |at| cx.entry_at(at).cell)
        };
        let key = field(true);
        let text = trail.key(cx, key).then(|| trail.into_steps());
        Some((text.or_else(|| key.as_int().map(|key| format!("[{key}]"))), field(false)))
    }

    fn repeat(&mut self, at: u32, repeat: &Repeat) {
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
            && cx.children(entry.cell).all(is_number)
            && !cx.p.carriers(repeat.item).any(super::pointers::is_at);
        let is_empty = entry.cell.is_container() && entry.cell.a == 0;
        if !entry.cell.is_unknown() && (is_array || is_empty || repeat.collect.joins()) {
            let end = if repeat.idle.is_some() && is_empty { start } else { entry.span.end };
            let span = Span { start, end, ..entry.span };
            self.push(RowKind::Part(self.setting.kind), span).value = entry.cell;
            if is_array {
                self.within_last(|walk| walk.items(repeat, 0, within));
            }
            return self.plain(PartKind::Layout, Span { start: end, ..entry.span });
        }
        self.items(repeat, 0, within.inspect(|&at| start = cx.entry_at(at).span.end));
        if repeat.idle.is_some() && !entry.cell.is_unknown() {
            self.plain(PartKind::Layout, Span { start, ..entry.span });
        }
    }

    /// Walks items from `index` on, with their separators and folds.
    fn items(&mut self, repeat: &Repeat, mut index: usize, entries: impl Iterator<Item = u32>) {
        let (cx, place, bound) = (self.cx, self.setting.place, self.bindings.len());
        let mut is_separator = repeat.separator.is_some() && index > 0;
        for at in entries {
            let entry = cx.entry_at(at);
            if entry.fold().is_some() {
                (index, is_separator) =
                    (self.fold(at).unwrap_or(index), repeat.separator.is_some());
            } else if is_separator || repeat.collect == Collect::Nothing {
                self.node_as(at, PartKind::Literal);
                is_separator = false;
            } else {
                let pair = (repeat.collect == Collect::Dict).then(|| self.dict_entry(at)).flatten();
                let (key, value) = pair.unwrap_or((None, entry.cell));
                self.bindings.bind(repeat.index, Bound::Index(index));
                self.set_place(self.taken(at));
                let step = key.unwrap_or_else(|| format!("[{index}]"));
                self.step(step, entry.span, value, |walk| walk.node(at));
                self.bindings.truncate(bound);
                (index, is_separator) = (index + 1, repeat.separator.is_some());
                self.setting.place = place;
            }
        }
    }

    /// Adds the row of a fold, and gives the index after its items.
    pub fn fold(&mut self, at: u32) -> Option<usize> {
        let (cx, entry, number) = (self.cx, self.cx.entry_at(at), self.known.folds.len());
        let fold = self.traced.get(entry.fold()?)?;
        let (kind, end) = match &fold.content {
            Folded::Items(_, items) => (RowKind::Items(number, items.clone()), Some(items.end)),
            Folded::Call(_) => (RowKind::Items(number, 0..0), None),
            Folded::View(..) => (RowKind::View(number), None),
        };
        self.push(kind, entry.span);
        self.known.folds.push((fold.clone(), self.setting));
        let claims = cx.within(at).map(|at| cx.entry_at(at).span);
        self.within_last(|walk| walk.claims(claims));
        end
    }
}
