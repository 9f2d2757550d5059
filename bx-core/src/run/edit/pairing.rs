//! Matching a list's new items with its old ones, in time linear in their size.

use super::Editor;
use crate::context::Outcome;
use crate::program::{Count, Node, Repeat};
use crate::run::print::Like;
use crate::value::cell::{Cell, EDITED, Kind};
use crate::value::store::{Cursor, Values};

const NO_ITEM: u32 = u32::MAX;
/// Set on an old item's position where a new item only takes its style.
const STYLE: u32 = 1 << 31;

/// What an edited list's child holds as its name to say that it was at `position`.
pub(super) const fn origin_name(position: usize) -> u16 {
    (position % u16::MAX as usize) as u16 + 1
}

/// An array of `u32` in the scratch buffer.
#[derive(Clone, Copy)]
pub(super) struct Words {
    start: usize,
    pub len: usize,
}

/// Which old item each new one takes the place of.
pub(crate) struct Pairing {
    /// The entries of the old items, and of the separators before them.
    pub(super) items: Words,
    pub(super) separators: Words,
    /// For each new item, an old one's position.
    pub(super) partners: Words,
    /// For each old item, 0 if it has a partner. Only text needs it.
    pub(super) kept: Words,
    /// The items are the list's own old ones, not models from elsewhere.
    pub(super) has_originals: bool,
    /// The old list's entry, and where the new one starts in the output.
    pub(super) list: u32,
    pub(super) start: usize,
}

/// The arrays that matching by content needs.
struct Matching {
    items: Words,
    partners: Words,
    /// For each old item, 0 once it has a partner.
    free: Words,
}

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    fn words(&mut self, len: usize) -> Outcome<Words> {
        let start = self.cx.ws.scratch.len();
        self.cx.ws.scratch.grow(len.saturating_mul(4))?.fill(0xff);
        Ok(Words { start, len })
    }

    /// The word at `index`; none if it is outside the array or was never set.
    pub(super) fn word_at(&self, words: Words, index: usize) -> Option<u32> {
        let at = (index < words.len).then(|| words.start + index * 4)?;
        self.cx
            .ws
            .scratch
            .range(at, at + 4)
            .try_into()
            .ok()
            .map(u32::from_ne_bytes)
            .filter(|&word| word != NO_ITEM)
    }

    fn set_word(&mut self, words: Words, index: usize, word: u32) {
        if let Some(bytes) = self.cx.ws.scratch.since(words.start + index * 4).first_chunk_mut() {
            *bytes = word.to_ne_bytes();
        }
    }

    /// The position of the old item that the new one at `index` replaces, or is styled after.
    pub(super) fn partner(&self, pairing: &Pairing, index: usize) -> (usize, bool) {
        let word = self.word_at(pairing.partners, index).unwrap_or(STYLE);
        ((word & !STYLE) as usize, word & STYLE != 0)
    }

    /// What the new item at `index` is printed like.
    pub fn paired(&self, pairing: &Pairing, index: usize) -> Like {
        let (position, is_new) = self.partner(pairing, index);
        if is_new { Like::style(0) } else { Like::ROOT }.to(self.word_at(pairing.items, position))
    }

    /// Pairs the `count` items of `list` with those of the repetition at `like`, if that is one.
    pub fn pair_items(
        &mut self,
        new: &Repeat,
        list: Cell,
        count: usize,
        like: Like,
    ) -> Outcome<Option<Pairing>> {
        if !like.is_some() {
            return Ok(None);
        }
        let old = self.cx.entry_at(like.entry());
        let had_items = matches!(self.cx.node_at(like.entry()), Node::Repeat(_))
            && old.cell.is_container()
            && old.cell.a > 0;
        if self.layout.textual
            && count > 0
            && list.is_container()
            && !had_items
            && !old.cell.is_unknown()
        {
            let (model, none) = (self.find_model(new)?, self.words(0)?);
            let items = self.words(1)?;
            self.set_word(items, 0, model.entry());
            let (list, start) = (like.entry(), self.out.len());
            return Ok(Some(Pairing {
                items,
                separators: none,
                partners: none,
                kept: none,
                has_originals: false,
                list,
                start,
            }));
        }
        let &Node::Repeat(repeat) = self.cx.node_at(like.entry()) else {
            return Ok(None);
        };
        let Some(repeat) = self.cx.p.repeat(repeat) else { return Ok(None) };
        let (prefixes, stride) = (
            usize::from(matches!(repeat.count, Count::Prefixed(_))),
            1 + usize::from(repeat.separator.is_some()),
        );
        let entries = self.cx.within(like.entry()).count().saturating_sub(prefixes);
        let old_count = entries.div_ceil(stride);
        let pairing = Pairing {
            items: self.words(old_count)?,
            separators: self.words(old_count * (stride - 1))?,
            partners: self.words(count)?,
            kept: self.words(if self.layout.textual { old_count } else { 0 })?,
            has_originals: !like.is_style(),
            list: like.entry(),
            start: self.out.len(),
        };
        let mut at =
            if prefixes == 0 { like.entry() + 1 } else { self.cx.entry_at(like.entry() + 1).next };
        for index in 0..entries {
            self.set_word(
                if index % stride == 0 { pairing.items } else { pairing.separators },
                index.div_ceil(stride),
                at,
            );
            at = self.cx.entry_at(at).next;
        }
        if list.has(EDITED) && !like.is_style() {
            self.pair_by_origin(list, pairing.partners);
        } else if !like.is_style() {
            self.pair_by_content(list, &pairing)?;
        }
        // What is left is new, and takes its style from the item before it or else the first.
        let mut neighbour =
            (0..count).find_map(|index| self.word_at(pairing.partners, index)).unwrap_or(0);
        for index in 0..count {
            match self.word_at(pairing.partners, index) {
                Some(position) => {
                    neighbour = position;
                    if self.layout.textual {
                        self.set_word(pairing.kept, position as usize, 0);
                    }
                }
                None if like.is_style() => self.set_word(
                    pairing.partners,
                    index,
                    index.min(old_count.saturating_sub(1)) as u32 | STYLE,
                ),
                None => self.set_word(pairing.partners, index, neighbour | STYLE),
            }
        }
        Ok(Some(pairing))
    }

    /// An edit by path knows where each item came from, and keeps their order.
    fn pair_by_origin(&mut self, list: Cell, partners: Words) {
        let (mut cursor, mut position) = (Cursor::new(list), 0);
        for index in 0..partners.len {
            let Some(item) = cursor.next(self.cx).filter(|item| item.name != 0) else { continue };
            while origin_name(position) != item.name {
                position += 1;
            }
            self.set_word(partners, index, position as u32);
            position += 1;
        }
    }

    fn old_item(&self, items: Words, position: usize) -> Cell {
        self.word_at(items, position).map_or(Cell::UNKNOWN, |at| self.cx.entry_at(at).cell)
    }

    fn join_items(&mut self, matching: &Matching, index: usize, position: usize) {
        self.set_word(matching.partners, index, position as u32);
        self.set_word(matching.free, position, 0);
    }

    fn pair_by_content(&mut self, list: Cell, pairing: &Pairing) -> Outcome {
        let (top, old_count, count) =
            (self.cx.ws.scratch.len(), pairing.items.len, pairing.partners.len);
        let matching = Matching {
            items: pairing.items,
            partners: pairing.partners,
            free: self.words(old_count)?,
        };
        // Items that stayed in place, counted from the front, and from the back if the length changed.
        let (mut cursor, mut in_front) = (Cursor::new(list), true);
        for index in 0..count {
            let item = cursor.next(self.cx).unwrap_or(Cell::NULL);
            let equal =
                |position: &usize| self.cx.equal(self.old_item(pairing.items, *position), item);
            let from_front = Some(index).filter(|_| in_front).filter(equal);
            in_front = from_front.is_some();
            let from_back = || {
                (index + old_count)
                    .checked_sub(count)
                    .filter(|&at| self.word_at(matching.free, at).is_none())
                    .filter(equal)
            };
            if let Some(position) = from_front.or_else(from_back) {
                self.join_items(&matching, index, position);
            }
        }
        self.pair_by_hash(list, &matching, |_, item| Some(item))?;
        self.pair_by_hash(list, &matching, Self::key_of)?;
        // An item between two that were matched is the old one there, changed. In a dict, renamed.
        let (mut cursor, mut next) = (Cursor::new(list), 0);
        for index in 0..count {
            let (item, old) =
                (cursor.next(self.cx).unwrap_or(Cell::NULL), self.old_item(pairing.items, next));
            if self.word_at(matching.partners, index).is_none()
                && next < old_count
                && self.word_at(matching.free, next).is_none()
                && (list.kind != Kind::Dict
                    || self.cx.equal(self.cx.halves(item).1, self.cx.halves(old).1))
            {
                self.join_items(&matching, index, next);
            }
            next = self
                .word_at(matching.partners, index)
                .map_or(next, |position| position as usize + 1);
        }
        self.cx.ws.scratch.truncate(top);
        Ok(())
    }

    /// What identifies an item that has changed: a dict entry's key, or its first field or item.
    fn key_of(&self, item: Cell) -> Option<Cell> {
        let first = self.cx.children(item).next()?;
        Some(match item.kind {
            Kind::Record if first.name == crate::value::cell::VALUE => self.cx.halves(item).0,
            _ => self.cx.entry(item, first).1,
        })
    }

    /// Pairs, in order, the free items whose `key`s are equal.
    fn pair_by_hash(
        &mut self,
        list: Cell,
        matching: &Matching,
        key: fn(&Self, Cell) -> Option<Cell>,
    ) -> Outcome {
        let free = (0..matching.free.len)
            .filter(|&position| self.word_at(matching.free, position).is_none())
            .count();
        if free == 0 {
            return Ok(());
        }
        let (heads, links) = (self.words(free * 2)?, self.words(matching.free.len)?);
        let bucket = |editor: &Self, key: Cell| {
            (((editor.cx.hash(key) >> 32) * heads.len as u64) >> 32) as usize
        };
        for position in (0..matching.free.len).rev() {
            let old = self
                .word_at(matching.free, position)
                .is_none()
                .then(|| self.old_item(matching.items, position));
            let Some(head) = old.and_then(|old| key(self, old)).map(|key| bucket(self, key)) else {
                continue;
            };
            self.set_word(links, position, self.word_at(heads, head).unwrap_or(NO_ITEM));
            self.set_word(heads, head, position as u32);
        }
        let mut cursor = Cursor::new(list);
        for index in 0..matching.partners.len {
            let item =
                cursor.next(self.cx).filter(|_| self.word_at(matching.partners, index).is_none());
            let Some(wanted) = item.and_then(|item| key(self, item)) else { continue };
            let mut link = (heads, bucket(self, wanted));
            while let Some(position) =
                self.word_at(link.0, link.1).map(|position| position as usize)
            {
                if key(self, self.old_item(matching.items, position))
                    .is_some_and(|old| self.cx.equal(old, wanted))
                {
                    self.set_word(link.0, link.1, self.word_at(links, position).unwrap_or(NO_ITEM));
                    self.join_items(matching, index, position);
                    break;
                }
                self.cx.charge(1)?;
                link = (links, position);
            }
        }
        self.cx.ws.scratch.truncate(heads.start);
        Ok(())
    }
}
