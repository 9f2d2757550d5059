//! Objects as records of a program's fields, which take a third of the cells that dicts do.

use crate::compile::Map;
use crate::value::cell::{Cell, Kind, Name, POOL};
use crate::value::store::Store;
use crate::{Buffer, Program};
use alloc::vec::Vec;

/// The most cells of an object that are moved, so that deep nesting takes linear time.
const MAX_MOVED: usize = 1 << 10;

/// A program's field names.
pub(super) struct Fields<'p> {
    names: Map<&'p str, Name>,
    pool: Store<'p>,
    /// The names of the object at hand.
    seen: Vec<Name>,
}

impl<'p> Fields<'p> {
    pub fn of(program: &Program<'p>) -> Self {
        let mut names: Map<_, _> = program.field_names().map(|(name, text)| (text, name)).collect();
        if !program.takes_records_as_dicts() {
            names.clear();
        }
        Self {
            names,
            pool: Store { pool: program.tables.pool, ..Store::default() },
            seen: Vec::new(),
        }
    }

    /// `key` as text in the program's pool, if it names a field.
    pub fn key(&self, key: &str) -> Option<Cell> {
        self.names.get(key).map(|&name| self.pool.name(name))
    }

    /// Makes a record of the dict at `index`, the last on the tape, if its keys are different fields.
    pub fn compact(&mut self, cells: &mut Buffer<'_, Cell>, index: usize) {
        let dict = cells.at(index);
        if dict.kind != Kind::Dict || dict.a == 0 || dict.b as usize > MAX_MOVED {
            return;
        }
        self.seen.clear();
        let mut pair = index + 1;
        for _ in 0..dict.a {
            let key =
                Some(cells.at(pair + 1)).filter(|key| key.kind == Kind::Text && key.has(POOL));
            let text = key.and_then(|key| str::from_utf8(self.pool.string(key)).ok());
            match text.and_then(|text| self.names.get(text)) {
                Some(name) if !self.seen.contains(name) => self.seen.push(*name),
                _ => return,
            }
            pair = cells.at(pair).lift(pair).1;
        }
        let (mut pair, mut end) = (index + 1, index + 1);
        for &name in &self.seen {
            let (value, next) = (pair + 2, cells.at(pair).lift(pair).1);
            cells.copy(value, next, end);
            cells.update(end, |cell| cell.name = name);
            (pair, end) = (next, end + next - value);
        }
        let saved = (cells.len() - end) as u32;
        cells.truncate(end);
        cells.update(index, |cell| (cell.kind, cell.b) = (Kind::Record, cell.b - saved));
        // A pair that ended with this object counted the cells that are gone.
        if dict.name == crate::value::cell::VALUE {
            cells.update(index - 2, |pair| pair.b -= saved);
        }
    }
}
