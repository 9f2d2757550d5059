//! Following the original's trace while printing.

use crate::program::node::{Arm, Item, NONE, Node, NodeId, Role, Rows, Shape, Window};
use crate::run::machine::{Machine, Outcome};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Values;
use crate::workspace::Entry;

/// How many folded entries may be unfolded within each other. Each costs a parse of its bytes,
/// so the last is traced whole, which keeps the time linear.
const MAX_UNFOLDED: u8 = 4;

/// The entry of the original that a value takes the place of, or only takes its style from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Like(u32);

impl Like {
    const STYLE: u32 = 1 << 31;
    pub const NONE: Self = Self(u32::MAX);
    pub const ROOT: Self = Self(0);

    pub const fn style(entry: u32) -> Self {
        Self(entry | Self::STYLE)
    }

    pub const fn pack(self) -> u32 {
        self.0
    }

    pub const fn unpack(packed: u32) -> Self {
        Self(packed)
    }

    #[inline(always)]
    pub const fn is_some(self) -> bool {
        self.0 != u32::MAX
    }

    pub const fn is_style(self) -> bool {
        self.0 & Self::STYLE != 0
    }

    pub const fn entry(self) -> u32 {
        self.0 & !Self::STYLE
    }

    /// Another entry, in the same manner.
    pub fn to(self, entry: Option<u32>) -> Self {
        entry.map_or(Self::NONE, |entry| Self(entry | self.0 & Self::STYLE))
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    pub fn entry_at(&self, index: u32) -> Entry {
        self.ws.trace.at(index as usize)
    }

    /// The entries directly within an entry.
    pub fn within(&self, index: u32) -> impl Iterator<Item = u32> {
        let end = self.entry_at(index).next;
        core::iter::successors(Some(index + 1), |&at| Some(self.entry_at(at).next.max(at + 1)))
            .take_while(move |&at| at < end)
    }

    /// Whether an entry is of the node `id`, or of a leaf just like it in another alternative.
    #[inline]
    pub(super) fn is_of(&self, entry: &Entry, id: NodeId) -> bool {
        entry.node == id || id != NONE && self.p.node(entry.node) == self.p.node(id)
    }

    /// The original's entry, if it is one of the node `id`.
    #[inline(always)]
    pub fn old_entry(&self, id: NodeId, like: Like) -> Option<Entry> {
        if EDIT && like.is_some() {
            Some(self.entry_at(like.entry())).filter(|entry| self.is_of(entry, id))
        } else {
            None
        }
    }

    /// Likewise its bytes.
    #[inline(always)]
    pub fn original(&self, id: NodeId, like: Like) -> Option<Cell> {
        self.old_entry(id, like).map(|entry| self.bytes_of(entry))
    }

    pub(super) fn bytes_of(&self, entry: Entry) -> Cell {
        self.borrow(Kind::Bytes, entry.start as usize, entry.end as usize)
    }

    /// Likewise the first entry within it, which is that of a length prefix.
    #[inline(always)]
    pub fn first_within(&self, id: NodeId, like: Like) -> Like {
        like.to(self.old_entry(id, like).and_then(|_| self.within(like.entry()).next()))
    }

    /// The entry within `index` that has its value.
    fn carrier_within(&self, index: u32) -> Option<u32> {
        let is_field = |at: &u32| {
            self.p
                .items
                .get(usize::from(self.entry_at(*at).item))
                .is_some_and(|item| item.role == Role::Field)
        };
        match self.p.node(self.entry_at(index).node) {
            Node::Block { shape: Shape::Return, .. } => self.within(index).find(is_field),
            Node::Block { .. } | Node::Repeat(_) => None,
            Node::Window { window: Window::Prefixed(_), .. } => self.within(index).nth(1),
            _ => self.within(index).next(),
        }
    }

    /// Prints a value in the place of an entry. If the entry is of another node, as after a change
    /// of alternative, the first of this node that had the same value is used; failing that, a
    /// record or list still finds the old fields or items.
    pub fn reprint(&mut self, id: NodeId, value: Cell, like: Like) -> Outcome {
        let (traced, unfolded) = (self.ws.trace.len(), self.printing.unfolded);
        let (mut at, mut top) = (like.entry(), None);
        let at = loop {
            let entry = self.entry_at(at);
            let is_same = self.is_of(&entry, id);
            let can_move = self.p.facts(id).closed || like == Like::ROOT;
            if is_same
                && !like.is_style()
                && can_move
                && self.equal(entry.cell, value)
                && !self.is_wary_of(entry)
            {
                self.ws.trace.truncate(traced);
                self.printing.unfolded = unfolded;
                return self.copy(entry);
            }
            at = if is_same { self.unfold(at)? } else { self.unfold_apart(at)? };
            let top = *top.get_or_insert(at);
            match (self.carrier_within(at), self.p.node(id)) {
                _ if is_same => break at,
                (Some(inner), _) => at = inner,
                (None, Node::Block { shape: Shape::Return, .. }) => break top,
                (None, Node::Block { .. } | Node::Repeat(_)) => break at,
                (None, _) => break top,
            }
        };
        let like = like.to(Some(at));
        let outcome = self
            .reprint_bracketed(id, value, like)
            .and_then(|done| if done { Ok(()) } else { self.print_node(id, value, like) });
        self.ws.trace.truncate(traced);
        self.printing.unfolded = unfolded;
        outcome
    }

    /// Writes an entry's bytes, and what they left out at the end in case more follows.
    pub(super) fn copy(&mut self, entry: Entry) -> Outcome {
        self.write(self.bytes_of(entry))?;
        if entry.missing != NONE && self.p.facts(entry.missing).closed {
            self.printing.drops_last = true;
            self.print_or_end(NONE, entry.missing, Like::NONE)?;
        }
        Ok(())
    }

    /// Unfolds an entry that may be of another rule, whose slots are not those of this frame.
    fn unfold_apart(&mut self, index: u32) -> Outcome<u32> {
        if self.entry_at(index).folded_until == 0 {
            return Ok(index);
        }
        if self.printing.widest_frame == 0 {
            let frames = self
                .p
                .nodes
                .iter()
                .map(|node| if let Node::Call { slots, .. } = *node { slots } else { 1 });
            self.printing.widest_frame = frames.fold(self.p.slots, u16::max);
        }
        let outer = self.enter(Rows::default(), self.printing.widest_frame, NONE)?;
        let unfolded = self.unfold(index);
        self.leave(outer, NONE);
        unfolded
    }

    /// An entry with those within it: the same, or if it is folded one traced anew.
    pub(super) fn unfold(&mut self, index: u32) -> Outcome<u32> {
        let folded = self.entry_at(index);
        if folded.folded_until == 0 {
            return Ok(index);
        }
        let mark = self.mark();
        let (first, explaining) = (self.ws.trace.len(), core::mem::take(&mut self.explaining));
        self.printing.unfolded += 1;
        (self.tracing, self.writing, self.folding, self.folds) =
            (true, false, false, self.printing.unfolded < MAX_UNFOLDED);
        let outcome =
            self.parse_within(folded.start as usize, folded.folded_until as usize - 1, |m| {
                m.parse(folded.node)
            });
        (self.tracing, self.writing, self.explaining, self.pos) =
            (false, true, explaining, mark.pos);
        outcome?;
        // The new entries point at a second copy of the value; the first lies in the same order.
        let shift = (mark.cells as u32 + 1).wrapping_sub(folded.cell.b);
        for entry in self.ws.trace.since(first) {
            if entry.cell.is_container() && entry.cell.b as usize > mark.cells {
                entry.cell = if folded.cell.is_container() {
                    Cell { b: entry.cell.b.wrapping_sub(shift), ..entry.cell }
                } else {
                    Cell::UNKNOWN
                };
            }
        }
        self.ws.cells.truncate(mark.cells);
        Ok(first as u32)
    }

    /// The entry that the item `index` of the block `id` takes the place of.
    pub fn item_like(
        &self,
        id: NodeId,
        index: usize,
        item: &Item,
        shape: Shape,
        like: Like,
    ) -> Like {
        if !like.is_some() {
            return like;
        }
        let old_block = self.entry_at(like.entry()).node;
        if old_block == NONE || old_block != id && shape == Shape::Return {
            return if item.role == Role::Field { like } else { Like::NONE };
        }
        like.to(self.within(like.entry()).find(|&at| {
            let old = usize::from(self.entry_at(at).item);
            let namesake = |old: &Item| {
                old.name == item.name && old.role == Role::Field && item.role == Role::Field
            };
            old == index || old_block != id && self.p.items.get(old).is_some_and(namesake)
        }))
    }

    /// The original's alternative, if it should be tried first: when the value is the same, or the
    /// alternative was not the canonical one.
    pub fn arm_to_keep<'a>(
        &mut self,
        id: NodeId,
        arms: &'a [Arm],
        value: Cell,
        like: Like,
    ) -> Outcome<Option<&'a Arm>> {
        let Some(old) = self.old_entry(id, like) else { return Ok(None) };
        let taken = self.within(like.entry()).next().map(|at| self.entry_at(at).node);
        let Some(index) = arms.iter().position(|arm| Some(arm.node) == taken) else {
            return Ok(None);
        };
        if self.equal(old.cell, value) || old.cell.is_unknown() {
            return Ok(arms.get(index));
        }
        // In text, a neighbour's needless quotes are a matter of style.
        if like.is_style() && !self.p.textual {
            return Ok(None);
        }
        let (mark, before) = (self.mark(), self.printing);
        self.printing.exact = true;
        let had_earlier =
            self.quietly(|machine| machine.print_any(None, &arms[..index], old.cell, Like::NONE))?;
        self.printing = before;
        self.backtrack(mark)?;
        Ok(arms.get(index).filter(|_| had_earlier))
    }

    /// A lenient field keeps its old value, right or wrong, while its inputs give the same result.
    pub fn lenient_value(&self, item: &Item, computed: Cell) -> Cell {
        let like = Like::unpack(self.slot(item.slot).entry);
        match self.old_entry(item.node, like) {
            Some(old) if !like.is_style() && self.equal(self.entry_at(old.next).cell, computed) => {
                old.cell
            }
            _ => computed,
        }
    }
}
