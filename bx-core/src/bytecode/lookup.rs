//! Finding the arm of a `match` or the name of an enum without going through them all.

use crate::program::{Label, Node, Pattern, Rows, Tables};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::{Store, Values};
use alloc::{boxed::Box, collections::BTreeMap, vec::Vec};

/// Gives the position of the first of some patterns that takes a value, or else their number.
#[derive(Clone, Debug, Default)]
pub(super) struct Lookup {
    /// The answers for the integers from 0 on.
    small: Box<[u32]>,
    /// Single integers, in order.
    points: Vec<(i128, u32)>,
    ranges: Vec<(i128, i128, u32)>,
    /// In the order of `key`.
    strings: Vec<(Kind, Box<[u8]>, u32)>,
    others: Vec<(Cell, u32)>,
    /// The first pattern that takes anything, or their number.
    otherwise: u32,
}

/// Most strings differ in their length or first byte, which are quick to compare.
#[inline(always)]
fn key(kind: Kind, bytes: &[u8]) -> (u64, &[u8]) {
    let first = bytes.first().map_or(0, |&first| u64::from(first));
    ((bytes.len() as u64) << 16 | first << 8 | kind as u64, bytes)
}

impl Lookup {
    pub fn new(p: &Tables<'_>, patterns: impl Iterator<Item = Pattern>) -> Self {
        let (mut this, pool) = (Self::default(), Store { pool: p.pool, ..Store::default() });
        for Pattern { lo, hi } in patterns.take_while(|pattern| !pattern.lo.is_unknown()) {
            let index = this.otherwise;
            match (lo.as_int(), hi.as_int(), lo.kind) {
                (Some(lo), Some(hi), _) if lo != hi => this.ranges.push((lo, hi, index)),
                (Some(only), ..) => this.points.push((only, index)),
                (.., Kind::Text | Kind::Bytes | Kind::Big) => {
                    this.strings.push((lo.kind, pool.string(lo).into(), index))
                }
                _ => this.others.push((lo, index)),
            }
            this.otherwise += 1;
        }
        // The sorts are stable, so the first of equal patterns stays.
        this.points.sort_by_key(|point| point.0);
        this.points.dedup_by_key(|point| point.0);
        this.strings.sort_by(|a, b| key(a.0, &a.1).cmp(&key(b.0, &b.1)));
        this.strings.dedup_by(|a, b| (a.0, &a.1) == (b.0, &b.1));
        let ends = this.points.iter().map(|it| it.0).chain(this.ranges.iter().map(|it| it.1));
        let most = ends.filter(|&end| end < 256).max().unwrap_or(-1);
        this.small = (0..=most).map(|int| this.of_int(int)).collect();
        this
    }

    /// The answer for a small integer.
    #[inline(always)]
    pub fn of_small(&self, value: Cell) -> Option<u32> {
        let is_small = value.kind == Kind::Int && !value.has(NEGATIVE) && value.b == 0;
        self.small.get(value.a as usize).copied().filter(|_| is_small)
    }

    pub fn of_int(&self, int: i128) -> u32 {
        let point = self.points.binary_search_by_key(&int, |point| point.0);
        let point = point.map_or(self.otherwise, |at| self.points[at].1);
        let range = self.ranges.iter().find(|range| range.0 <= int && int <= range.1);
        range.map_or(point, |range| range.2.min(point))
    }

    #[inline(never)]
    pub fn of(&self, values: &impl Values, value: Cell) -> u32 {
        let found = match (value.as_int(), value.kind) {
            (Some(int), _) => return self.of_int(int),
            (_, Kind::Text | Kind::Bytes | Kind::Big) => {
                let wanted = key(value.kind, values.bytes(value));
                let at = self.strings.binary_search_by(|it| key(it.0, &it.1).cmp(&wanted));
                at.ok().map(|at| self.strings[at].2)
            }
            _ => self.others.iter().find(|it| values.equal_scalars(it.0, value)).map(|it| it.1),
        };
        found.unwrap_or(self.otherwise)
    }
}

/// An enum whose names stand for integers.
#[derive(Clone, Debug)]
pub(super) struct Enum {
    labels: Box<[Label]>,
    by_number: Lookup,
    by_text: Lookup,
    open: bool,
}

impl Enum {
    /// The value of the integer `stored`.
    #[inline(always)]
    pub fn value(&self, stored: Cell) -> Option<Cell> {
        let small = self.by_number.of_small(stored);
        let index = small.or_else(|| Some(self.by_number.of_int(stored.as_int()?)))?;
        let label = self.labels.get(index as usize);
        label.map(|label| label.text).or(self.open.then_some(stored))
    }

    /// The integer that is stored for `value`.
    pub fn stored(&self, values: &impl Values, value: Cell) -> Option<Cell> {
        if value.kind == Kind::Int {
            return self.value(value).filter(|same| same.kind == Kind::Int);
        }
        self.labels.get(self.by_text.of(values, value) as usize).map(|label| label.stored)
    }
}

/// The enums of a program.
#[derive(Clone, Debug, Default)]
pub(super) struct Enums {
    all: Vec<Enum>,
    by_rows: BTreeMap<(usize, usize, bool), u32>,
}

impl Enums {
    pub fn new(p: &Tables<'_>) -> Self {
        let mut this = Self::default();
        for node in p.nodes {
            let Node::Enum { labels: rows, open, .. } = *node else { continue };
            let labels = rows.of(p.labels);
            let is_plain = |it: &Label| (it.stored.kind, it.text.kind) == (Kind::Int, Kind::Text);
            if this.index(rows, open).is_some() || !labels.iter().all(is_plain) {
                continue;
            }
            let by = |side: fn(&Label) -> Cell| {
                Lookup::new(p, labels.iter().map(side).map(|only| Pattern { lo: only, hi: only }))
            };
            let (by_number, by_text) = (by(|label| label.stored), by(|label| label.text));
            this.by_rows.insert((rows.start(), rows.len(), open), this.all.len() as u32);
            this.all.push(Enum { labels: labels.into(), by_number, by_text, open });
        }
        this
    }

    pub fn index(&self, labels: Rows<Label>, open: bool) -> Option<u32> {
        self.by_rows.get(&(labels.start(), labels.len(), open)).copied()
    }

    #[inline(always)]
    pub fn get(&self, index: u32) -> Option<&Enum> {
        self.all.get(index as usize)
    }
}
