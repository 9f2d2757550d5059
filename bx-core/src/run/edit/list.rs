//! Editing a list: each new item is printed like the old one that it is paired with.

use super::Editor;
use crate::context::{Outcome, Span};
use crate::places::{MAX_CALLS, any_alternative, source};
use crate::program::{Label, Node, NodeId, Repeat, Rows};
use crate::run::print::Like;
use crate::value::cell::{Cell, EDITED, GIVEN, KEY};
use crate::value::store::{Cursor, Values};

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    pub(super) fn edit_list(
        &mut self,
        id: NodeId,
        repeat: &Repeat,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let (cells, start) = (self.cx.ws.cells.len(), self.out.len());
        let list = self.expect_collection(id, repeat.collect, value)?;
        if repeat.sorted && list.has(EDITED) && !list.has(GIVEN) {
            self.sort_new_keys(list, repeat.item);
        }
        let count = self.begin_list(repeat, list, self.first_within(id, like))?;
        let (pairing, mut cursor) =
            (self.pair_items(repeat, list, count, like)?, Cursor::new(list));
        // An error names the position, which runs set apart from the index.
        let mut position = 0;
        for index in 0..count {
            match &pairing {
                Some(pairing) => self.reprint_between(repeat.separator, pairing, index)?,
                None => self.print_separator(repeat, index)?,
            }
            let like = pairing.as_ref().map_or(Like::NONE, |pairing| self.paired(pairing, index));
            #[cfg(feature = "alloc")]
            let items = self
                .cx
                .runs()
                .and_then(|_| { cursor }.next(self.cx))
                .map_or(1, |it| self.cx.items_in(it));
            #[cfg(not(feature = "alloc"))]
            let items = 1;
            self.print_next(repeat, &mut cursor, position, count, like)?;
            position += items;
        }
        if let Some(pairing) = &pairing {
            self.reprint_between(None, pairing, count)?;
        }
        if let Some(old) = self.own_entry(id, like).filter(|_| repeat.idle.is_some()) {
            let last = self.cx.within(like.entry()).last().map(|at| self.cx.entry_at(at).span.end);
            self.write_span(Span { start: last.unwrap_or(old.span.start), ..old.span })?;
        }
        self.cx.ws.cells.truncate(cells);
        self.end_list(repeat, count, start)
    }

    /// Moves the entries that an edit has added to the end of a dict to their places, if its keys are in order.
    fn sort_new_keys(&mut self, dict: Cell, item: NodeId) {
        let labels = self.key_labels(item);
        // Old entries have their positions as names.
        let old = || self.cx.children(dict).filter(|pair| pair.name != 0);
        if !old().map(|pair| self.rank(pair, labels)).is_sorted() {
            return;
        }
        for position in old().count()..dict.a as usize {
            let entries = || {
                let (mut cursor, cx) = (Cursor::new(dict), &*self.cx);
                core::iter::from_fn(move || {
                    Some((cursor.index as usize, cursor.next(cx)?, cursor.index as usize))
                })
            };
            let Some((start, new, end)) = entries().nth(position) else { return };
            let later = entries()
                .take(position)
                .find(|old| self.rank(old.1, labels) > self.rank(new, labels));
            if let Some(cells) =
                later.and_then(|(place, ..)| self.cx.ws.cells.memory_mut().get_mut(place..end))
            {
                cells.rotate_right(end - start);
            }
        }
    }

    /// The names of the enum that a dict's keys are, if they are one.
    fn key_labels(&self, item: NodeId) -> Rows<Label> {
        let (p, mut found) = (self.cx.p, Rows::EMPTY);
        any_alternative(p, item, (MAX_CALLS, None), &mut |id, _| {
            let Node::Block { items, .. } = *p.node(source(p, id)) else { return false };
            let key = items.of(p.items).iter().find(|item| item.name == KEY);
            let Some(&Node::Enum { labels, .. }) = key.and_then(|key| p.carriers(key.node).last())
            else {
                return false;
            };
            found = labels;
            true
        });
        found
    }

    /// What an entry is sorted by: its key's number or bytes, as they are stored.
    fn rank(&self, pair: Cell, labels: Rows<Label>) -> (Option<i128>, &[u8]) {
        let key = self.cx.halves(pair).0;
        let label =
            labels.of(self.cx.p.labels).iter().find(|label| self.cx.equal_scalars(label.text, key));
        let stored = label.map_or(key, |label| label.stored);
        (stored.as_int(), if stored.is_string() { self.cx.bytes(stored) } else { &[] })
    }
}
