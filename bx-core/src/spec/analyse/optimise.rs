//! The tables of the fast paths. If they would not fit, the program goes without.

use super::starts::{Bytes, Start};
use super::{code, kinds, steps, template};
use crate::program::node::{NONE, Node, NodeId};
use crate::spec::Format;
use crate::value::cell::Kind;
use alloc::{collections::BTreeMap, vec::Vec};

/// Look-up tables by byte, each made once.
#[derive(Default)]
pub(super) struct ByteTables {
    pub tables: Vec<[u8; 256]>,
    sets: BTreeMap<Bytes, u16>,
}

impl ByteTables {
    pub fn add(&mut self, table: [u8; 256]) -> u16 {
        self.tables.push(table);
        u16::try_from(self.tables.len() - 1).unwrap_or(NONE)
    }

    /// The table with 1 for each byte of a set.
    pub fn of_set(&mut self, set: Bytes) -> u16 {
        if let Some(&known) = self.sets.get(&set) {
            return known;
        }
        let mut table = [0; 256];
        set.for_each(|byte| table[usize::from(byte)] = 1);
        let index = self.add(table);
        self.sets.insert(set, index);
        index
    }

    /// The table with, for each byte, the index of the first set that has it, or else their count.
    fn of_arms(&mut self, sets: impl ExactSizeIterator<Item = Bytes>) -> u16 {
        let Ok(count) = u8::try_from(sets.len()) else { return NONE };
        self.add(Bytes::first_of(sets, count))
    }
}

/// The ASCII characters among some ranges.
pub(super) fn ascii(ranges: &[(u32, u32)]) -> Bytes {
    let ascii = ranges.iter().filter(|range| range.0 < 0x80);
    ascii.fold(Bytes::NONE, |all, &(lo, hi)| all.or(Bytes::range(lo as u8, hi.min(0x7f) as u8)))
}

/// `frames` are the bodies of frames, with the entry last.
pub(in crate::spec) fn optimise(format: &mut Format, starts: &[Start], frames: &[(NodeId, u16)]) {
    let mut tables = ByteTables::default();
    for class in &mut format.classes {
        class.table = tables.of_set(ascii(class.ranges.of(&format.ranges)));
    }
    for node in &mut format.nodes {
        match node {
            Node::Choice { arms, table, .. } => {
                *table = tables.of_arms(
                    arms.of(&format.arms).iter().map(|arm| starts[usize::from(arm.node)].viable()),
                );
            }
            Node::Match { arms, table, .. }
                if arms.of(&format.arms).iter().any(|arm| arm.lo.kind == Kind::Int) =>
            {
                *table = tables.of_arms(arms.of(&format.arms).iter().map(|arm| {
                    match arm.lo.as_int().zip(arm.hi.as_int()) {
                        Some((lo @ ..=255, hi @ 0..)) if lo <= hi => {
                            Bytes::range(lo.max(0) as u8, hi.min(255) as u8)
                        }
                        None if arm.lo.is_unknown() => Bytes::range(0, 255),
                        _ => Bytes::NONE,
                    }
                }));
            }
            _ => {}
        }
    }
    let templates = template::find(&format.view(), starts);
    code::compile(format, starts, frames, &mut tables, &templates);
    (format.templates, format.template_of_node) = (templates.all, templates.of_node);
    format.tables = tables.tables;
    steps::compile(format);
    kinds::mark(format);
}
