//! What is known once a description is checked: text, names, classes and the rows of enums.

use crate::compile::error::{Checked, problem};
use crate::compile::{Map, append};
use crate::program::sources::Span;
use crate::program::{Class, ClassId, Flag, Label, Rows};
use crate::value::cell::{COMMON_NAMES, Cell, Kind, Name, POOL};
use alloc::{format, vec::Vec};

/// The code points that are characters.
const CHARACTERS: [(u32, u32); 2] = [(0, 0xd7ff), (0xe000, 0x10_ffff)];
/// As many names of the greatest length as a pool's table of them can reach.
const MAX_NAMES: usize = 64_000;

/// What tells one constant from another. Equal text shares its place in the pool.
pub(crate) type CellKey = (u8, u8, u64);

pub(crate) const fn key_of(constant: Cell) -> CellKey {
    (constant.kind as u8, constant.flags, constant.bits())
}

pub(crate) struct Constants<'s> {
    pub pool: Vec<u8>,
    pub names: Vec<&'s str>,
    pub classes: Vec<Class>,
    pub ranges: Vec<(u32, u32)>,
    pub labels: Vec<Label>,
    pub flags: Vec<Flag>,
    pooled: Map<Vec<u8>, Rows<u8>>,
    named: Map<&'s str, Name>,
    classed: Map<Vec<(u32, u32)>, ClassId>,
}

impl Default for Constants<'_> {
    fn default() -> Self {
        Self {
            pool: Vec::new(),
            names: COMMON_NAMES.into(),
            classes: Vec::new(),
            ranges: Vec::new(),
            labels: Vec::new(),
            flags: Vec::new(),
            pooled: Map::default(),
            named: COMMON_NAMES.into_iter().zip(0..).collect(),
            classed: Map::default(),
        }
    }
}

impl<'s> Constants<'s> {
    pub fn pool(&mut self, bytes: &[u8]) -> Rows<u8> {
        let add = || append(&mut self.pool, bytes.iter().copied());
        *self.pooled.entry_ref(bytes).or_insert_with(add)
    }

    pub fn string(&mut self, kind: Kind, bytes: &[u8]) -> Cell {
        Cell::new(kind, POOL, self.pool(bytes).start(), bytes.len())
    }

    /// The text or bytes of a constant.
    pub fn bytes(&self, constant: Cell) -> &[u8] {
        &self.pool[constant.a as usize..][..constant.b as usize]
    }

    pub fn name(&mut self, name: &'s str, span: Span) -> Checked<Name> {
        if name.len() > 255 {
            return problem(span, "the name passes the limit of 255 bytes", "");
        }
        let id = *self.named.entry(name).or_insert_with(|| {
            self.names.push(name);
            (self.names.len() - 1) as Name
        });
        if self.names.len() > MAX_NAMES {
            let message = format!("the description passes the limit of {MAX_NAMES} field names");
            return problem(span, message, "");
        }
        Ok(id)
    }

    /// The class that `pattern` spells, as in `a-z_` or `^"`. With `any_line_end`, CR goes with LF.
    pub fn class(&mut self, pattern: &str, any_line_end: bool, span: Span) -> Checked<ClassId> {
        let negated = pattern.strip_prefix('^').filter(|rest| !rest.is_empty());
        let characters: Vec<char> = negated.unwrap_or(pattern).chars().collect();
        let (mut listed, mut rest) = (Vec::new(), &characters[..]);
        while let [lo, ..] = *rest {
            let (hi, taken) = if let [_, '-', hi, ..] = *rest { (hi, 3) } else { (lo, 1) };
            if lo > hi {
                let message = format!("the range {lo:?} to {hi:?} runs backwards");
                return problem(span, message, "a `-` that stands for itself goes last");
            }
            listed.push((u32::from(lo), u32::from(hi)));
            rest = &rest[taken..];
        }
        if any_line_end && listed.iter().any(|&(lo, hi)| (lo..=hi).contains(&10)) {
            listed.push((13, 13));
        }
        listed.sort_unstable();
        let (mut ranges, mut next) = (Vec::new(), 0);
        for (lo, hi) in listed {
            match negated {
                Some(_) if next < lo => ranges.push((next, lo - 1)),
                None if next <= hi => ranges.push((next.max(lo), hi)),
                _ => {}
            }
            next = next.max(hi + 1);
        }
        ranges.extend(negated.map(|_| (next, u32::MAX)));
        Ok(self.class_of(&ranges))
    }

    /// The class of the characters in sorted `ranges`.
    pub fn class_of(&mut self, ranges: &[(u32, u32)]) -> ClassId {
        let clip = |&(lo, hi): &(u32, u32)| CHARACTERS.map(|all| (lo.max(all.0), hi.min(all.1)));
        let ranges = ranges.iter().flat_map(clip).filter(|(lo, hi)| lo <= hi).collect();
        *self.classed.entry(ranges).or_insert_with_key(|ranges| {
            let mut ascii = [0; 4];
            for code in ranges.iter().flat_map(|&(lo, hi)| lo..=hi.min(127)) {
                ascii[code as usize / 32] |= 1 << (code % 32);
            }
            let ranges = append(&mut self.ranges, ranges.iter().copied());
            self.classes.push(Class { ranges, ascii });
            ClassId::new(self.classes.len() - 1)
        })
    }
}
