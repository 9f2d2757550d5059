//! The editor: a printer that follows the trace of an original.
//!
//! Each value is printed [`Like`] an entry of that trace. If the entry has the same value and its
//! node is closed, its bytes are copied. Otherwise the editor goes down into both, so that changing
//! `b` in `{ a: varint, pad(2), b: u8 }` still copies a long `a` and the padding. What is new has
//! no entry, and takes only its style from a neighbour's.

use super::brackets::Nest;
use crate::context::{Outcome, Span};
use crate::program::{Item, ItemId, Leaf, Node, NodeId, Rows, Shape, Window};
use crate::run::parse::{Parser, trace::Detail};
use crate::run::print::{Layout, Like, LineEnd, Printer};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::wire::bcd::Sign;
use crate::workspace::Entry;

/// How many folded entries may be unfolded within each other. Each costs a parse of its bytes,
/// so the last is traced whole, which keeps the time linear.
const MAX_UNFOLDED: u8 = 4;

pub(crate) type Editor<'c, 'a, 'm, 'o, const USES: u64> = Printer<'c, 'a, 'm, 'o, USES, Original>;

/// The layout of the original, and what the editor keeps in mind to follow it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Original {
    /// The original's indentation and look-ahead are not kept, since they changed the value.
    pub(super) wary: bool,
    /// Changed numbers do not keep a needless width, nor lenient fields a wrong value, since the
    /// description refused that.
    plain: bool,
    /// No block, list or window is copied whole. The result must be the same, which tests the rest.
    thorough: bool,
    /// This part is text, so it has lines, indentation and comments.
    pub(super) textual: bool,
    /// The original's window left out its last `or_end`, so this one does too.
    pub(super) drops_last: bool,
    /// The output's bytes of the last `or_end`.
    pub(super) droppable: (usize, usize),
    pub(super) nest: Nest,
    /// How many of the original's bytes were parsed again in search of an item to take style from.
    pub(super) searched: usize,
    /// How many folded entries are unfolded around this point.
    pub(super) unfolded: u8,
    /// The most slots that any rule has, or 0 until that is needed.
    widest_frame: crate::program::Index,
}

impl Original {
    pub(super) fn wary() -> Self {
        Self { wary: true, ..Self::default() }
    }

    pub(super) fn plain() -> Self {
        Self { plain: true, ..Self::default() }
    }

    pub fn thorough() -> Self {
        Self { thorough: true, ..Self::default() }
    }
}

impl Layout for Original {
    const EDITS: bool = true;

    fn print_root<const USES: u64>(
        editor: &mut Editor<'_, '_, '_, '_, USES>,
        value: Cell,
    ) -> Outcome {
        editor.print_entry(value, Like::ROOT).map(|()| editor.drop_last())
    }

    fn print<const USES: u64>(
        editor: &mut Editor<'_, '_, '_, '_, USES>,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome {
        if like.is_some() {
            editor.reprint(id, value, like)
        } else {
            editor.edit_node(id, value, like)
        }
    }

    fn item_like<const USES: u64>(
        editor: &Editor<'_, '_, '_, '_, USES>,
        block: NodeId,
        shape: Shape,
        id: ItemId,
        like: Like,
    ) -> Like {
        if !like.is_some() {
            return like;
        }
        let (cx, old_block) = (&*editor.cx, editor.cx.entry_at(like.entry()).node);
        let field = cx.p.item(id).filter(|item| item.is_field());
        if old_block.is_none() || old_block != Some(block) && shape == Shape::Return {
            return if field.is_some() { like } else { Like::NONE };
        }
        let is_namesake =
            |old: &Item| old.is_field() && field.is_some_and(|field| field.name == old.name);
        like.to(cx.within(like.entry()).find(|&at| {
            cx.entry_at(at).item == Some(id)
                || old_block != Some(block) && cx.item_at(at).is_some_and(is_namesake)
        }))
    }

    /// It is the original's when the value is the same, or that was not the canonical one.
    fn branch_to_keep<const USES: u64>(
        editor: &mut Editor<'_, '_, '_, '_, USES>,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome<Option<NodeId>> {
        let (Some(old), branches) = (editor.old_entry(id, like), editor.cx.p.branches(id)) else {
            return Ok(None);
        };
        let taken =
            editor.cx.within(like.entry()).next().and_then(|at| editor.cx.entry_at(at).node);
        let Some(index) = branches.clone().position(|node| Some(node) == taken) else {
            return Ok(None);
        };
        // A neighbour's fault is no style to follow.
        if like.is_style() && taken.is_some_and(|node| editor.cx.p.facts(node).warns) {
            return Ok(None);
        }
        if editor.cx.equal(old.cell, value) || old.cell.is_unknown() {
            return Ok(taken);
        }
        // In text, a neighbour's needless quotes are a matter of style.
        if like.is_style() && !editor.layout.textual {
            return Ok(None);
        }
        let (mark, before) =
            (editor.mark(), (editor.layout, editor.exact, editor.inexact, editor.recursion));
        editor.exact = true;
        let had_earlier = editor
            .quietly(|editor| editor.print_any(branches.take(index), old.cell, Like::NONE))?;
        (editor.layout, editor.exact, editor.inexact, editor.recursion) = before;
        editor.backtrack(mark)?;
        Ok(taken.filter(|_| had_earlier))
    }

    fn old_values<const USES: u64>(
        editor: &Editor<'_, '_, '_, '_, USES>,
        item: &Item,
        like: Like,
    ) -> Option<(Cell, Cell)> {
        let old = editor.own_entry(item.node, like).filter(|_| !editor.layout.plain)?;
        Some((old.cell, editor.cx.entry_at(old.next).cell))
    }

    fn before_settling<const USES: u64>(editor: &mut Editor<'_, '_, '_, '_, USES>) {
        editor.decide_last();
    }

    fn shift(&mut self, moved: impl Fn(usize) -> usize) {
        self.droppable = (moved(self.droppable.0), moved(self.droppable.1));
    }
}

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    /// The entry that `like` names, if it is one of the node `id`.
    pub(super) fn old_entry(&self, id: NodeId, like: Like) -> Option<Entry> {
        like.is_some()
            .then(|| self.cx.entry_at(like.entry()))
            .filter(|entry| self.cx.is_of(entry, id))
    }

    /// The same, unless it is only a neighbour's.
    pub(super) fn own_entry(&self, id: NodeId, like: Like) -> Option<Entry> {
        self.old_entry(id, like).filter(|_| !like.is_style())
    }

    /// The first entry within the old one, which is that of a length prefix.
    pub(super) fn first_within(&self, id: NodeId, like: Like) -> Like {
        like.to(self.old_entry(id, like).and_then(|_| self.cx.within(like.entry()).next()))
    }

    pub(super) fn write_span(&mut self, span: Span) -> Outcome {
        self.write(span.cell(Kind::Bytes))
    }

    /// Whether the bytes of an entry of the node `id` may stand for `value`.
    fn may_copy(&self, id: NodeId, entry: Entry, value: Cell, like: Like) -> bool {
        let is_whole =
            matches!(self.cx.p.node(id), Node::Leaf(_) | Node::Skip { .. } | Node::Map { .. })
                || value.kind != Kind::Null
                    && !value.is_container()
                    && !matches!(self.cx.p.node(id), Node::Block { .. });
        let is_root = like == Like::ROOT && id == self.cx.p.entry;
        // An `or_end` that was left out may now be written, which a size within would have to count.
        let may_grow = entry.missing.is_some() && !is_root && !self.cx.p.settled.is_empty();
        !like.is_style()
            && (self.cx.p.facts(id).closed || is_root)
            && (is_whole || !self.layout.thorough && !may_grow)
            && (entry.node == Some(id) || !self.layout.plain)
            && self.cx.equal(entry.cell, value)
            && !self.is_wary_of(entry)
    }

    /// Prints a value in the place of an entry. If the entry is of another node, as after a change
    /// of alternative, the first of this node that had the same value is used; failing that, a
    /// record or list still finds the old fields or items.
    fn reprint(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let (traced, unfolded) = (self.cx.ws.trace.len(), self.layout.unfolded);
        let (mut at, mut top, start) = (like.entry(), None, self.out.len());
        let outcome = loop {
            let entry = self.cx.entry_at(at);
            let is_same = self.cx.is_of(&entry, id);
            #[cfg(feature = "alloc")]
            if is_same
                && value.is_unread()
                && entry.next == at + 1
                && entry.folded_until == 0
                && self.cx.equal(entry.cell, value)
            {
                self.cx.leave_unread(id, value);
                break self.write_span(entry.span);
            }
            if is_same && self.may_copy(id, entry, value, like) {
                break self.copy(entry);
            }
            at = if is_same { self.unfold(at)? } else { self.unfold_apart(at)? };
            let top = *top.get_or_insert(at);
            let found = match (self.cx.carrier_within(at), self.cx.p.node(id)) {
                _ if is_same => at,
                (Some(inner), _) => {
                    at = inner;
                    continue;
                }
                (None, Node::Block { shape: Shape::Return, .. }) => top,
                (None, Node::Block { .. } | Node::Repeat(_)) => at,
                (None, _) => top,
            };
            break self.edit_in_style(id, value, like.to(Some(found)));
        };
        #[cfg(feature = "alloc")]
        if self.region.is_some() && outcome.is_ok() && !like.is_style() {
            self.sight(id, self.cx.entry_at(at).span, start);
        }
        #[cfg(not(feature = "alloc"))]
        let _ = start;
        self.cx.ws.trace.truncate(traced);
        self.layout.unfolded = unfolded;
        outcome
    }

    /// Edits a node. Where text starts, it notes that and the line end.
    fn edit_in_style(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let (outer, p) = ((self.layout.textual, self.line_end), self.cx.p);
        let is_whole = id == p.entry || matches!(p.node(id), Node::Window { .. } | Node::Repeat(_));
        if !self.layout.textual && is_whole && p.facts(id).textual {
            self.layout.textual = true;
            self.line_end = LineEnd::last_in(self.cx.read(self.cx.entry_at(like.entry()).span));
        }
        let done = self.reprint_bracketed(id, value, like);
        let outcome =
            done.and_then(|done| if done { Ok(()) } else { self.edit_node(id, value, like) });
        (self.layout.textual, self.line_end) = outer;
        outcome
    }

    /// Prints a node, with whatever layout of its own the original has.
    pub(super) fn edit_node(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        match *self.cx.p.node(id) {
            Node::Leaf(ref leaf) => self.edit_leaf(id, leaf, value, like),
            #[cfg(feature = "alloc")]
            Node::Window { window: Window::Region { shift, .. }, inner } => {
                self.edit_region(id, inner, shift, value, like)
            }
            #[cfg(feature = "alloc")]
            Node::Window { window: Window::At(at), inner }
                if at.purpose == crate::program::Purpose::Value =>
            {
                self.edit_target(id, at, inner, value, like)
            }
            #[cfg(feature = "alloc")]
            Node::Anchor(inner) => self.edit_anchor(id, inner, value, like),
            #[cfg(not(feature = "alloc"))]
            Node::Anchor(inner) => self.print(inner, value, like),
            // Following anchors takes a heap, so without one their region must keep its size.
            #[cfg(not(feature = "alloc"))]
            Node::Window { window: window @ Window::Region { .. }, inner } => {
                let (start, old) = (self.out.len(), self.own_entry(id, like));
                self.edit_window(id, window, inner, value, like)?;
                let is_anchor = |at| matches!(self.cx.node_at(at), Node::Anchor(_));
                let has_moved = |old: Entry| {
                    old.span.len() != self.out.len() - start
                        && (like.entry()..old.next).any(is_anchor)
                };
                if old.is_some_and(has_moved) { Err(crate::ErrorKind::Ambiguous) } else { Ok(()) }
            }
            Node::Window { window: Window::At(_), .. } => self.print_node(id, value, like),
            Node::Window { window, inner } => self.edit_window(id, window, inner, value, like),
            Node::Repeat(repeat) => match self.cx.p.repeat(repeat) {
                Some(repeat) if !repeat.collect.joins() => self.edit_list(id, repeat, value, like),
                _ if self.keep_pieces(id, value, like)? => Ok(()),
                _ => self.print_node(id, value, like),
            },
            Node::Skip { inner, default, named } => self.edit_skip(id, inner, default, named, like),
            Node::OrEnd(inner) => {
                let was_missing = self.old_entry(id, like).is_some_and(|old| old.span.is_empty());
                self.print_or_end(inner, was_missing, if was_missing { Like::NONE } else { like })
            }
            Node::Bool(_)
            | Node::Block { .. }
            | Node::Choice { .. }
            | Node::Match { .. }
            | Node::Call { .. }
            | Node::Deeper(_)
            | Node::Const { .. }
            | Node::Enum { .. }
            | Node::Flags { .. }
            | Node::Range { .. }
            | Node::Where { .. }
            | Node::Map { .. }
            | Node::Scaled { .. }
            | Node::Peek { .. } => self.print_node(id, value, like),
        }
    }

    /// Text that is joined from pieces may have layout between them. If it is unchanged, and its old
    /// bytes still mean the same with the variables as they are now, this writes those and says so.
    fn keep_pieces(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome<bool> {
        let may_keep = !self.layout.wary && self.cx.p.captured.is_empty();
        let is_same = |old: &Entry| old.missing.is_none() && self.cx.equal(old.cell, value);
        let Some(old) = self.own_entry(id, like).filter(|old| may_keep && is_same(old)) else {
            return Ok(false);
        };
        let mark = self.mark();
        self.write_span(old.span)?;
        let fits = self.read_back(mark.out, |parser| parser.parse(id))?
            && self.cx.equal(self.cx.value_at(mark.cells), value);
        self.cx.release(mark);
        if !fits {
            self.out.truncate(mark.out);
        }
        Ok(fits)
    }

    fn edit_leaf(&mut self, id: NodeId, leaf: &Leaf, value: Cell, like: Like) -> Outcome {
        let Some(span) = self.old_entry(id, like).map(|old| old.span) else {
            return self.print_leaf(id, leaf, value);
        };
        let (old, start, is_own) = (self.cx.read(span), self.out.len(), !like.is_style());
        match *leaf {
            // Bits that no field sets are layout.
            Leaf::Container(_) if is_own => self.write_span(span),
            Leaf::Varint(varint)
                if is_own
                    && !self.layout.plain
                    && varint
                        .read(old)
                        .is_ok_and(|(bits, width)| varint.encode(bits, 0).1 < width) =>
            {
                self.min_width = old.len() as u8;
                let outcome = self.print_leaf(id, leaf, value);
                self.min_width = 0;
                outcome
            }
            Leaf::Digits(mut digits) => {
                let old = old.strip_prefix(b"-").unwrap_or(old);
                let letter = old.iter().find(|byte| byte.is_ascii_alphabetic());
                digits.lower = letter.map_or(digits.lower, u8::is_ascii_lowercase);
                self.print_digits(
                    id,
                    digits,
                    value,
                    if old.starts_with(b"0") && is_own && !self.layout.plain {
                        old.len()
                    } else {
                        0
                    },
                )
            }
            Leaf::Caseless(_) => self.write_span(span),
            Leaf::Deflate { zlib } if value.kind == Kind::Bytes => {
                self.deflate(zlib, value, old_level(old, zlib))
            }
            // A plus sign has several spellings.
            Leaf::Bcd(bcd)
                if bcd.sign != Sign::Absent
                    && value.as_int() >= Some(0)
                    && matches!(old.last().map(|last| last & 15), Some(0xa | 0xe | 0xf)) =>
            {
                let sign = old.last().map_or(0, |last| last & 15);
                self.print_leaf(id, leaf, value)?;
                self.out.update(self.out.len() - 1, |last| *last = *last & 0xf0 | sign);
                Ok(())
            }
            Leaf::Newline { .. } => {
                let outer = core::mem::replace(&mut self.line_end, LineEnd::last_in(old));
                let outcome = self.print_leaf(id, leaf, value);
                self.line_end = outer;
                outcome
            }
            Leaf::Pad { .. } if is_own => {
                self.print_leaf(id, leaf, value)?;
                self.out
                    .since(start)
                    .iter_mut()
                    .zip(self.cx.read(span))
                    .for_each(|(new, old)| *new = *old);
                Ok(())
            }
            _ => self.print_leaf(id, leaf, value),
        }
    }

    /// Writes an entry's bytes, and what they left out at the end in case more follows.
    pub(super) fn copy(&mut self, entry: Entry) -> Outcome {
        self.write_span(entry.span)?;
        match entry.missing.filter(|&missing| self.cx.p.facts(missing).closed) {
            Some(missing) => self.print_or_end(missing, true, Like::NONE),
            None => Ok(()),
        }
    }

    /// Always writes `inner`. It is dropped again if it ends a window whose original lacked it.
    fn print_or_end(&mut self, inner: NodeId, was_missing: bool, like: Like) -> Outcome {
        let start = self.out.len();
        self.print(inner, Cell::NULL, like)?;
        self.layout.drops_last |= was_missing;
        self.layout.droppable = (start, self.out.len());
        Ok(())
    }

    /// Unfolds an entry that may be of another rule, whose slots are not those of this frame.
    pub(super) fn unfold_apart(&mut self, index: u32) -> Outcome<u32> {
        if self.cx.entry_at(index).folded_until == 0 {
            return Ok(index);
        }
        if self.layout.widest_frame == 0 {
            let frames = self
                .cx
                .p
                .nodes
                .iter()
                .map(|node| if let Node::Call { slots, .. } = *node { slots } else { 1 });
            self.layout.widest_frame = frames.fold(self.cx.p.slots, Ord::max);
        }
        let slots = self.layout.widest_frame;
        let outer = self.evaluator().enter(Rows::EMPTY, slots, false)?;
        let unfolded = self.unfold(index);
        self.cx.leave(outer, false);
        unfolded
    }

    /// An entry with those within it: the same, or if it is folded one traced anew.
    pub(super) fn unfold(&mut self, index: u32) -> Outcome<u32> {
        let folded = self.cx.entry_at(index);
        let (Some(node), Some(end)) = (folded.node, folded.folded_until.checked_sub(1)) else {
            return Ok(index);
        };
        let mark = self.mark();
        self.layout.unfolded += 1;
        let detail =
            if self.layout.unfolded < MAX_UNFOLDED { Detail::Folded } else { Detail::Parts };
        self.quietly(|editor| {
            Parser::new(editor.cx, Span { end, ..folded.span }).traced(detail).parse(node)
        })?;
        // The new entries point at a second copy of the value; the first lies in the same order.
        let shift = (mark.cells as u32 + 1).wrapping_sub(folded.cell.b);
        for Entry { cell, .. } in self.cx.ws.trace.since(mark.trace) {
            if cell.is_container() && !cell.is_packed() && cell.b as usize > mark.cells {
                *cell = if folded.cell.is_container() {
                    Cell { b: cell.b.wrapping_sub(shift), ..*cell }
                } else {
                    Cell::UNKNOWN
                };
            }
        }
        self.cx.ws.cells.truncate(mark.cells);
        Ok(mark.trace as u32)
    }
}

/// About the level that data was compressed at. Only zlib's header tells.
fn old_level(compressed: &[u8], zlib: bool) -> u8 {
    match *compressed {
        [_, flags, block, ..] if zlib => {
            [u8::from(block & 6 != 0), 4, 6, 9][usize::from(flags >> 6)]
        }
        _ => crate::run::print::transform::USUAL_LEVEL,
    }
}
