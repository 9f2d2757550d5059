//! Which item of a new list stands for which of the old.
//!
//! Equal items are matched as diff matches lines. In each run between those, items are paired by
//! how many of their scalars they share. So `[{id: 1, n: 5}]` and `[{id: 0, n: 0}, {id: 1, n: 6}]`
//! differ by an insertion and one changed `n`.

use bx_core::{Value, View};
use imara_diff::{Algorithm, Diff, InternedInput, Interner};
use std::collections::VecDeque;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::ops::Range;

/// How many parts of an item are looked at, from the top down.
const PARTS: usize = 64;
/// How far a pairing may stray beyond the difference in length.
const SLACK: usize = 16;
/// The most pairs that are weighed for one run. A larger one is paired in order.
const MAX_PAIRS: usize = 1 << 23;

/// Positions in the old list and the new.
#[derive(Clone, Copy)]
pub enum Pair {
    Both(usize, usize),
    Old(usize),
    New(usize),
}

impl Pair {
    pub const fn both(&self) -> Option<(usize, usize)> {
        if let Self::Both(old, new) = *self { Some((old, new)) } else { None }
    }
}

/// Each position of both lists once, in order.
pub fn align<'a>(old: &[Value<'a>], new: &[Value<'a>]) -> Vec<Pair> {
    let mut input =
        InternedInput { before: Vec::new(), after: Vec::new(), interner: Interner::new(old.len()) };
    input.update_before(old.iter().copied());
    input.update_after(new.iter().copied());
    let widen = |range: Range<u32>| range.start as usize..range.end as usize;
    let diff = Diff::compute(Algorithm::Myers, &input);
    let runs: Vec<_> = diff.hunks().map(|hunk| (widen(hunk.before), widen(hunk.after))).collect();
    // Among items that repeat, a change can look like a deletion and an insertion.
    let in_place = input.before.iter().zip(&input.after).filter(|(old, new)| old != new).count();
    let moving: usize = runs.iter().map(|(old, new)| old.len().max(new.len())).sum();
    if old.len() == new.len() && in_place < moving {
        return in_order(0..old.len(), 0..new.len());
    }
    let (mut pairs, mut done) = (Vec::new(), (0, 0));
    for (from, to) in runs {
        pairs.extend(in_order(done.0..from.start, done.1..to.start));
        done = (from.end, to.end);
        pairs.extend(by_likeness(old, new, from, to));
    }
    pairs.extend(in_order(done.0..old.len(), done.1..new.len()));
    pairs
}

fn in_order(old: Range<usize>, new: Range<usize>) -> Vec<Pair> {
    let both = old.len().min(new.len());
    let pairs = old.clone().zip(new.clone()).map(|(old, new)| Pair::Both(old, new));
    pairs.chain(old.skip(both).map(Pair::Old)).chain(new.skip(both).map(Pair::New)).collect()
}

/// For each of an item's first scalars, a hash of the keys that lead to it, and one of it with those.
fn features(item: &Value<'_>) -> Vec<u64> {
    let hasher = BuildHasherDefault::<DefaultHasher>::default();
    let (mut due, mut features, mut room) = (VecDeque::from([(0, *item)]), Vec::new(), PARTS);
    while let Some((way, value)) = due.pop_front() {
        let before = due.len();
        match value.view() {
            View::Record(entries) | View::Dict(entries) => {
                due.extend(
                    entries.take(room).map(|(key, part)| (hasher.hash_one((way, key)), part)),
                );
            }
            View::List(_) | View::Tag(..) => {
                due.extend(value.items().take(room).map(|part| (way, part)))
            }
            _ => features.extend([way, hasher.hash_one((way, value))]),
        }
        room -= due.len() - before;
    }
    features.sort_unstable();
    features
}

/// From 1 for items that share nothing to 1001 for those that share all. It is never 0, since a
/// change says more than a deletion and an insertion.
fn likeness(old: &[u64], new: &[u64]) -> u64 {
    let (mut left, mut right, mut shared) = (old, new, 0);
    while let ([first, ..], [other, ..]) = (left, right) {
        shared += u64::from(first == other);
        (left, right) =
            (&left[usize::from(first <= other)..], &right[usize::from(other <= first)..]);
    }
    1 + 2000 * shared / (old.len() + new.len()).max(1) as u64
}

/// The pairing of two runs that has the most likeness, among those within a band of the diagonal.
fn by_likeness(
    old: &[Value<'_>],
    new: &[Value<'_>],
    from: Range<usize>,
    to: Range<usize>,
) -> Vec<Pair> {
    let (rows, columns) = (from.len(), to.len());
    let (behind, ahead) =
        (rows.saturating_sub(columns) + SLACK, columns.saturating_sub(rows) + SLACK);
    let width = (behind + ahead).min(columns) + 1;
    if rows * columns <= 1 || (rows + 1).saturating_mul(width) > MAX_PAIRS {
        return in_order(from, to);
    }
    let [old, new] = [&old[from.clone()], &new[to.clone()]]
        .map(|items| items.iter().map(features).collect::<Vec<_>>());
    let band = |row: usize| row.saturating_sub(behind)..=(row + ahead).min(columns);
    let index =
        |row, column| band(row).contains(&column).then(|| row * width + column - band(row).start());
    // The best next pair from a place, with the likeness from there on. Ties go to the last listed.
    let best = |totals: &[u64], row: usize, column: usize| {
        let total = |row, column| index(row, column).filter(|_| row <= rows).map(|at| totals[at]);
        let (was, is) = (from.start + row, to.start + column);
        let both = total(row + 1, column + 1).map(|rest| rest + likeness(&old[row], &new[column]));
        let ways = [
            (total(row, column + 1), Pair::New(is)),
            (total(row + 1, column), Pair::Old(was)),
            (both, Pair::Both(was, is)),
        ];
        ways.into_iter().filter_map(|(total, pair)| Some((total?, pair))).max_by_key(|way| way.0)
    };
    let mut totals = vec![0; (rows + 1) * width];
    for row in (0..=rows).rev() {
        for (at, column) in (0..band(row).count()).rev().zip(band(row).rev()) {
            totals[row * width + at] = best(&totals, row, column).map_or(0, |way| way.0);
        }
    }
    let (mut pairs, mut row, mut column) = (Vec::new(), 0, 0);
    while let Some((_, pair)) = best(&totals, row, column) {
        row += usize::from(!matches!(pair, Pair::New(_)));
        column += usize::from(!matches!(pair, Pair::Old(_)));
        pairs.push(pair);
    }
    pairs
}
