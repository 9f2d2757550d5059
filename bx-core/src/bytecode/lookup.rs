//! Finding the arm of a `match` or the name of an enum without going through them all.

use super::Memory;
use super::text::Text;
use super::word::Word;
use crate::program::{Arm, Label, Node, NodeId, Pattern, Rows, Tables};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::{Store, Values, mix};
use alloc::{boxed::Box, collections::BTreeMap, vec, vec::Vec};

/// Gives the position of the first of some patterns that takes a value, or else their number.
#[derive(Clone, Debug, Default)]
pub(super) struct Lookup {
    /// The answers for the integers from 0 on.
    small: Box<[u32]>,
    /// Single integers, in order.
    points: Vec<(i128, u32)>,
    ranges: Vec<(i128, i128, u32)>,
    /// In the order of their kinds and bytes.
    strings: Vec<(Kind, Box<[u8]>, u32)>,
    /// The short ones again, each at its hash, unless another is there.
    hashed: Vec<Short>,
    seed: u64,
    /// None is left out of that.
    has_all: bool,
    others: Vec<(Cell, u32)>,
    /// The first pattern that takes anything, or their number.
    otherwise: u32,
}

/// A string of at most sixteen bytes, and its answer.
#[derive(Clone, Copy, Debug, Default)]
struct Short {
    word: u128,
    /// Its length, and above that its kind.
    shape: u32,
    index: u32,
}

impl Short {
    #[inline(always)]
    fn of(kind: Kind, text: Text<'_>) -> Option<Self> {
        let (all, own) = text.short()?;
        Some(Self { word: all & own, shape: text.len as u32 | (kind as u32) << 8, index: 0 })
    }

    #[inline(always)]
    const fn hash(&self, seed: u64) -> usize {
        ((self.word as u64 ^ ((self.word >> 64) as u64).rotate_left(23)).wrapping_mul(seed) >> 44)
            as usize
    }
}

impl Lookup {
    pub fn new(p: &Tables<'_>, patterns: impl Iterator<Item = Pattern>) -> Self {
        let (mut this, mut strings) = (Self::default(), Vec::new());
        for Pattern { lo, hi } in patterns.take_while(|pattern| !pattern.lo.is_unknown()) {
            let index = this.otherwise;
            match (lo.as_int(), hi.as_int()) {
                (Some(lo), Some(hi)) if lo != hi => this.ranges.push((lo, hi, index)),
                (Some(only), _) => this.points.push((only, index)),
                _ if lo.has_bytes() => strings.push((lo, index)),
                _ => this.others.push((lo, index)),
            }
            this.otherwise += 1;
        }
        // The sort is stable, so the first of equal patterns stays.
        this.points.sort_by_key(|point| point.0);
        this.points.dedup_by_key(|point| point.0);
        this.add_strings(p, &strings);
        let ends = this.points.iter().map(|it| it.0).chain(this.ranges.iter().map(|it| it.1));
        let most = ends.filter(|&end| end < 256).max().unwrap_or(-1);
        this.small = (0..=most).map(|int| this.of_int(int)).collect();
        this
    }

    fn add_strings(&mut self, p: &Tables<'_>, strings: &[(Cell, u32)]) {
        let pool = Store { pool: p.pool, ..Store::default() };
        self.strings =
            strings.iter().map(|&(it, index)| (it.kind, pool.string(it).into(), index)).collect();
        self.strings.sort_by(|a, b| (a.0 as u8, &a.1).cmp(&(b.0 as u8, &b.1)));
        self.strings.dedup_by(|a, b| (a.0, &a.1) == (b.0, &b.1));
        let size = if strings.is_empty() {
            0
        } else {
            (strings.len() * 8).min(1 << 10).next_power_of_two()
        };
        let short = |(kind, bytes, index): &(Kind, Box<[u8]>, u32)| {
            let word = Text::at(bytes, 0, bytes.len()).word();
            (bytes.len() <= 16).then_some(Short {
                word,
                shape: bytes.len() as u32 | (*kind as u32) << 8,
                index: *index,
            })
        };
        let shorts: Vec<_> = self.strings.iter().filter_map(short).collect();
        for attempt in 1..=8 {
            (self.hashed, self.seed, self.has_all) =
                (vec![Short::default(); size], mix(0, attempt) | 1, true);
            for short in &shorts {
                self.has_all &=
                    core::mem::replace(&mut self.hashed[short.hash(self.seed) % size], *short)
                        .shape
                        == 0;
            }
            if self.has_all || shorts.len() > 64 {
                break;
            }
        }
    }

    #[inline(always)]
    pub fn of(&self, memory: &Memory<'_, '_>, value: Cell) -> usize {
        self.quickly(memory, value).unwrap_or_else(|| self.of_any(memory, Word::of(value))) as usize
    }

    /// The answer, if it takes one step to find.
    #[inline(always)]
    pub fn quickly(&self, memory: &Memory<'_, '_>, value: Cell) -> Option<u32> {
        if !value.has_bytes() {
            return self.of_small(value);
        }
        let wanted = Short::of(value.kind, memory.text(value))?;
        let found = self.hashed.get(wanted.hash(self.seed) & self.hashed.len().wrapping_sub(1))?;
        if found.word == wanted.word && found.shape == wanted.shape {
            Some(found.index)
        } else {
            self.has_all.then_some(self.otherwise)
        }
    }

    #[inline(always)]
    fn of_small(&self, value: Cell) -> Option<u32> {
        let is_small = value.kind == Kind::Int && !value.has(NEGATIVE) && value.b == 0;
        if is_small { self.small.get(value.a as usize).copied() } else { None }
    }

    #[inline(never)]
    fn of_int(&self, int: i128) -> u32 {
        let point = self.points.binary_search_by_key(&int, |point| point.0);
        let point = point.map_or(self.otherwise, |at| self.points[at].1);
        let range = self.ranges.iter().find(|range| range.0 <= int && int <= range.1);
        range.map_or(point, |range| range.2.min(point))
    }

    #[inline(never)]
    fn of_any(&self, memory: &Memory<'_, '_>, value: Word) -> u32 {
        let value = value.cell();
        let found = match value.as_int() {
            Some(int) => return self.of_int(int),
            None if value.has_bytes() => {
                let wanted = (value.kind as u8, memory.bytes(value));
                self.strings
                    .binary_search_by(|it| (it.0 as u8, &*it.1).cmp(&wanted))
                    .ok()
                    .map(|at| self.strings[at].2)
            }
            None => self.others.iter().find(|it| memory.equal_scalars(it.0, value)).map(|it| it.1),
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
    pub fn value(&self, stored: Cell) -> Option<Word> {
        let small = self.by_number.of_small(stored);
        let index = small.or_else(|| Some(self.by_number.of_int(stored.as_int()?)))?;
        match self.labels.get(index as usize) {
            Some(label) => Some(Word::of(label.text)),
            None => self.open.then(|| Word::of(stored)),
        }
    }

    /// The integer that is stored for `value`.
    #[inline(always)]
    pub fn stored(&self, memory: &Memory<'_, '_>, value: Cell) -> Option<Word> {
        if value.kind != Kind::Text {
            return self.value(value).filter(|same| same.cell().kind == Kind::Int);
        }
        self.labels.get(self.by_text.of(memory, value)).map(|label| Word::of(label.stored))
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

/// A `match`.
pub(super) struct Switch<Code> {
    pub subject: super::expr::Expression,
    pub lookup: Lookup,
    /// For each pattern, the number of its arm.
    pub numbers: Vec<usize>,
    pub codes: Vec<Code>,
}

impl<Code> Switch<Code> {
    #[inline(always)]
    pub fn arm(&self, pattern: usize) -> Option<&Code> {
        self.codes.get(*self.numbers.get(pattern)?)
    }
}

/// The arms for true and for false, if that is all that a `match` has.
pub(super) fn as_condition(arms: &[Arm]) -> Option<[NodeId; 2]> {
    let [first, second] = arms else { return None };
    let taking =
        |holds| [first, second].into_iter().find(|arm| arm.pattern.lo == Cell::bool(holds));
    Some([taking(true)?.node, taking(false)?.node])
}

/// What `compile` makes of each different node of some arms, and for each arm the number of its own.
pub(super) fn distinct_arms<T>(
    arms: &[Arm],
    mut compile: impl FnMut(NodeId) -> T,
) -> (Vec<usize>, Vec<T>) {
    let (mut numbers, mut all) = (BTreeMap::new(), Vec::new());
    let number = |arm: &Arm| {
        *numbers.entry(arm.node).or_insert_with(|| {
            all.push(compile(arm.node));
            all.len() - 1
        })
    };
    (arms.iter().map(number).collect(), all)
}
