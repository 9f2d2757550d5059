//! Editing a large file without holding its value.
//!
//! An edit of `.[5000].seq` needs that item, and its neighbours for their style. The other items
//! are parsed, hashed and dropped, and each *run* of them leaves one unread cell and one entry of
//! the trace, which the editor copies as it would one item. So a list of a million becomes
//! `[0, …, 31, run, 4998, …, 5002, run]`. The result is parsed back in the same way, and each run
//! must come back at its place with its hash.
//!
//! A dict is the same, but it takes a first parse to find where the keys of the paths are.
//!
//! Only `len` knows a list with runs. Any other expression that meets one stops, and the edit is
//! made again on the whole value.

use super::Context;
use super::selection::Selection;
use crate::compile::facts::walk::Part;
use crate::compile::{Map, Set};
use crate::program::{Expr, NodeId, Repeat, SlotId, Tables};
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind};
use crate::value::store::{Values, mix};
use alloc::vec::Vec;

/// So many items at the front of every list are kept, as models of its style.
pub(crate) const FRONT: usize = 32;
/// So many are kept on each side of one that is edited.
const NEIGHBOURS: usize = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Run {
    pub count: usize,
    /// The hash of the first item, and of all.
    pub first: u64,
    pub hash: u64,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Runs {
    pub all: Vec<Run>,
    /// The positions that are kept, in whatever list.
    kept: Set<usize>,
    /// The keys that the edits mention, and whether any dict has runs.
    pub keys: Set<Vec<u8>>,
    pub in_dict: bool,
    /// The variables that an item of each kind mentions; none if it depends on its place.
    mentions: Map<NodeId, Option<Vec<SlotId>>>,
    /// The length of each list that has runs.
    pub lengths: Set<usize>,
    /// Once the edit is made: its runs, by their positions and the hashes of their first items.
    pub expected: Option<Map<(usize, u64), usize>>,
}

impl Runs {
    pub fn keep(&mut self, position: usize) {
        self.kept.extend(position.saturating_sub(NEIGHBOURS)..=position.saturating_add(NEIGHBOURS));
    }

    pub fn keeps(&self, position: usize) -> bool {
        position < FRONT || self.kept.contains(&position)
    }

    /// The cell that stands for the run at `index` of `all`.
    pub const fn cell(index: usize) -> Cell {
        Cell::unread(0, (index as u64) << 32)
    }

    const fn index(cell: Cell) -> usize {
        (cell.b & i32::MAX as u32) as usize
    }
}

/// The variables from outside that an item reads.
fn mentions(p: &Tables<'_>, item: NodeId) -> Option<Vec<SlotId>> {
    let is_place = |part: &Part| matches!(*part, Part::Expr(id) if matches!(p.expr(id), Expr::Here | Expr::Offset(_) | Expr::Item { .. }));
    if p.parts_within([Part::Node(item)], true).iter().any(is_place) {
        return None;
    }
    let (mut read, mut bound) = (Set::default(), Set::default());
    for whole in p.parts_within([Part::Node(item)], false) {
        let slots = if matches!(whole, Part::Node(_)) { &mut bound } else { &mut read };
        p.for_each_part(whole, &mut |part| {
            slots.extend(if let Part::Slot(slot) = part { Some(slot) } else { None })
        });
    }
    Some(read.difference(&bound).copied().collect())
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// A hash of what a list's items see of their surroundings, with which that of its runs starts.
    /// If it changes, they may have to be printed anew. There is none if they cannot form runs.
    pub fn surroundings(&mut self, repeat: &Repeat) -> Option<u64> {
        let p = self.p;
        if p.facts(repeat.item).closed {
            return Some(0);
        }
        let known = &mut self.runs_mut().filter(|_| repeat.index.is_none())?.mentions;
        let slots = known.entry(repeat.item).or_insert_with(|| mentions(p, repeat.item)).clone()?;
        slots.into_iter().map(|slot| self.slot(slot)).try_fold(0, |hash, slot| {
            let value = Some(slot.cell).filter(|cell| !cell.is_container())?;
            Some(mix(mix(hash, self.hash(value)), self.hash(slot.span.cell(Kind::Bytes))))
        })
    }
    pub fn runs(&self) -> Option<&Runs> {
        self.ws.selection.as_ref()?.runs.as_ref()
    }

    pub fn runs_mut(&mut self) -> Option<&mut Runs> {
        self.ws.selection.as_deref_mut().and_then(|Selection { runs, .. }| runs.as_mut())
    }

    fn run_of(&self, child: Cell) -> Option<&Run> {
        self.runs().filter(|_| child.is_unread())?.all.get(Runs::index(child))
    }

    /// Has the next parse keep a dict's entry, if an edit mentions its key.
    pub fn look_at_key(&mut self, pair: Cell, position: usize) {
        let key = self.halves(pair).0;
        let is_named = key.kind == Kind::Text
            && self.runs().is_some_and(|runs| runs.keys.contains(self.bytes(key)));
        if let Some(runs) = self.runs_mut() {
            runs.in_dict = true;
            if is_named {
                runs.keep(position);
            }
        }
    }

    /// How many items a list's child stands for.
    pub fn items_in(&self, child: Cell) -> usize {
        self.run_of(child).map_or(1, |run| run.count)
    }

    /// How many items a list has, if some of them lie in runs.
    pub fn len_with_runs(&self, list: Cell) -> Option<usize> {
        self.runs()
            .filter(|runs| matches!(list.kind, Kind::List | Kind::Dict) && !runs.all.is_empty())?;
        let has_run = self.children(list).any(Cell::is_unread);
        has_run.then(|| self.children(list).map(|child| self.items_in(child)).sum())
    }

    /// Has the next parse look for the runs of `value`.
    pub fn expect_runs(&mut self, value: Cell) {
        let mut expected = Map::default();
        self.find_runs(value, &mut expected);
        self.runs_mut()
            .into_iter()
            .for_each(|runs| runs.expected = Some(core::mem::take(&mut expected)));
    }

    fn find_runs(&self, value: Cell, found: &mut Map<(usize, u64), usize>) {
        let mut position = 0;
        for child in self.children(value) {
            if let Some(run) = self.run_of(child) {
                found.insert((position, run.first), Runs::index(child));
            } else if child.is_container() {
                deeper(|| self.find_runs(child, found));
            }
            position += self.items_in(child);
        }
    }
}
