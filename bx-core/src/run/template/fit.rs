//! Finding the case that some bytes fit. After that, reading them cannot fail.

use crate::program::fused::{Lane, MAX_RUN, RunBytes};
use crate::program::linear::{AVAILABLE, Measures};
use crate::program::template::{Case, Content, Form, Piece, Stretch, Tail, Template};
use crate::run::parse::lanes::{array, run_bytes};
use crate::run::parse::window::before_nul;
use crate::value::cell::Cell;

/// Reads records from the input's bytes up to `end`.
pub(super) struct Reader<'i> {
    pub input: &'i [u8],
    end: usize,
    pub measures: Measures,
    pub spare: RunBytes,
}

impl<'i> Reader<'i> {
    #[inline(always)]
    pub fn new(input: &'i [u8], end: usize) -> Self {
        Self { input, end, measures: Measures::default(), spare: [0; _] }
    }

    /// The case that the record at `pos` fits, and how many items its tails have.
    #[inline(always)]
    pub fn fit<'t>(&mut self, template: &'t Template, pos: usize) -> Option<(&'t Case, usize)> {
        let bytes = run_bytes(self.input, pos, &mut self.spare);
        let (key, available) =
            (bytes[usize::from(template.key_offset) & MAX_RUN], self.end.checked_sub(pos)?);
        for case in template.cases_for(key) {
            let bytes = run_bytes(self.input, pos, &mut self.spare);
            if !case.stretch.allows(bytes, available) {
                continue;
            }
            if case.flat {
                return Some((case, 0));
            }
            if let Some(items) = self.measure(case, pos) {
                return Some((case, items));
            }
        }
        None
    }

    /// Takes the measures of a record whose first stretch fits, and checks the rest of it.
    #[inline(always)]
    fn measure(&mut self, case: &Case, start: usize) -> Option<usize> {
        let (record, measures) = (self.input.get(start..self.end)?, &mut self.measures);
        measures.set(AVAILABLE, record.len() as u32);
        let (mut stretch, mut len, mut items) = (&case.stretch, 0, 0);
        let mut bytes = run_bytes(self.input, start, &mut self.spare);
        loop {
            for (measure, lane) in &stretch.measures {
                measures.set(*measure, lane.number_in(bytes) as u32);
            }
            len += usize::from(stretch.width);
            if let Some(tail) = &stretch.tail {
                let count = tail.count.of(measures)?;
                let size = (count as usize).checked_mul(tail.unit.into())?;
                items += tail.items(record.get(len..)?.get(..size)?, count)?;
                measures.set(tail.measure, count);
                len += size;
            }
            let Some(next) = &stretch.next else { break };
            (stretch, bytes) = (next, run_bytes(self.input, start + len, &mut self.spare));
            stretch.allows(bytes, record.len() - len).then_some(())?;
        }
        case.zeros.iter().all(|zero| zero.of(measures) == 0).then_some(())?;
        for checksum in &case.checksums {
            let own = record.get(checksum.at.of(measures) as usize..)?;
            let found = array(&checksum.lane, own, 1).next();
            (found == checksum.wanted(record, measures)).then_some(())?;
        }
        Some(items)
    }
}

impl Stretch {
    #[inline(always)]
    fn allows(&self, bytes: &RunBytes, available: usize) -> bool {
        let word = u64::from_le_bytes(bytes.first_chunk().copied().unwrap_or_default());
        word & self.mask == self.constant
            && usize::from(self.width) <= available
            && all_allow(&self.checks, bytes)
    }
}

#[inline(always)]
pub(super) fn all_allow(lanes: &[Lane], bytes: &RunBytes) -> bool {
    lanes.iter().all(|lane| lane.allows(lane.number_in(bytes)))
}

impl Tail {
    /// How many items it has, if its bytes are valid.
    #[inline(always)]
    fn items(&self, bytes: &[u8], count: u32) -> Option<usize> {
        let lane = &self.piece.lane;
        match self.content {
            Content::Bytes => Some(0),
            Content::Text(encoding) => encoding.borrows(bytes).then_some(0),
            Content::List { min, max } => ((min..=max).contains(&count)
                && (lane.span == lane.mask
                    || array(lane, bytes, count as usize).all(|number| lane.allows(number))))
            .then_some(count as usize),
        }
    }
}

impl Piece {
    /// Its cell, in the stretch at `pos`.
    #[inline(always)]
    pub(super) fn read(&self, bytes: &RunBytes, pos: usize) -> Cell {
        let lane = &self.lane;
        match &self.form {
            Form::Int => lane.integer(lane.number_in(bytes)),
            Form::Number => lane.cell(lane.number_in(bytes)),
            Form::Open(_) | Form::Constant => lane.cell,
            Form::String { padded } => {
                let (offset, width) = (usize::from(lane.offset), usize::from(lane.width));
                let own = bytes.get(offset..offset + width).unwrap_or_default();
                let len = if *padded { before_nul(own, 1) } else { width };
                Cell { a: (pos + offset) as u32, b: len as u32, ..lane.cell }
            }
            Form::Enum { names, .. } => {
                let number = lane.number_in(bytes);
                let name = names.iter().find(|name| name.0 == number);
                name.map_or_else(|| lane.integer(number), |name| name.1.named(lane.cell.name))
            }
        }
    }
}
