//! Finding the case that some bytes fit. After that, reading them cannot fail.

use crate::Encoding;
use crate::program::fused::{Lane, MAX_RUN, RunBytes};
use crate::program::linear::{AVAILABLE, Measures};
use crate::program::template::{Case, Content, Form, Piece, Stretch, Tail, Template};
use crate::run::parse::lanes::{each_number, run_bytes};
use crate::run::parse::window::before_nul;
use crate::value::cell::Cell;

/// Reads records from the input's bytes up to `end`.
pub(super) struct Reader<'i, const TEXT: bool> {
    pub input: &'i [u8],
    end: usize,
    pub measures: Measures,
    pub spare: RunBytes,
    /// With `TEXT`, the last tail that was checked as UTF-8, which need not be checked again.
    pub text: &'i str,
}

impl<'i, const TEXT: bool> Reader<'i, TEXT> {
    #[inline(always)]
    pub fn new(input: &'i [u8], end: usize) -> Self {
        Self { input, end, measures: Measures::default(), spare: [0; _], text: "" }
    }

    /// The case that the record at `pos` fits, and how many items its tails have.
    #[inline(always)]
    pub fn fit<'t>(&mut self, template: &'t Template, pos: usize) -> Option<(&'t Case, usize)> {
        let bytes = run_bytes(self.input, pos, &mut self.spare);
        let first = template.first_case(bytes[usize::from(template.key_offset) & MAX_RUN]);
        let case = template.cases.get(first)?;
        if case.stretch.allows(bytes, self.end - pos) {
            if case.flat {
                return Some((case, 0));
            }
            if let Some(items) = self.measure(case, pos) {
                return Some((case, items));
            }
        }
        self.fit_any(&template.cases[first + 1..], pos)
    }

    #[inline(never)]
    fn fit_any<'t>(&mut self, cases: &'t [Case], pos: usize) -> Option<(&'t Case, usize)> {
        cases.iter().find_map(|case| {
            let bytes = run_bytes(self.input, pos, &mut self.spare);
            case.stretch
                .allows(bytes, self.end - pos)
                .then(|| Some((case, self.measure(case, pos)?)))?
        })
    }

    /// Takes the measures of a record whose first stretch fits, and checks the rest of it.
    #[inline(never)]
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
                let bytes = record.get(len..)?.get(..size)?;
                match tail.content {
                    Content::Bytes => {}
                    Content::Text(Encoding::Utf8) if TEXT => {
                        self.text = str::from_utf8(bytes).ok()?
                    }
                    Content::Text(encoding) => encoding.borrows(bytes).then_some(())?,
                    Content::List { min, max } => {
                        ((min..=max).contains(&count) && tail.allows_items(bytes, count))
                            .then_some(())?;
                        items += count as usize;
                    }
                }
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
            (checksum.lane.number_at(own) == checksum.wanted(record, measures)?).then_some(())?;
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
    /// Whether `bytes` are `count` valid items.
    #[inline(always)]
    fn allows_items(&self, bytes: &[u8], count: u32) -> bool {
        let (lane, mut allowed) = (&self.piece.lane, true);
        if lane.span != lane.mask {
            each_number(lane, bytes, 0..count, |_, number| allowed &= lane.allows(number));
        }
        allowed
    }
}

impl Piece {
    #[inline(always)]
    pub(super) fn little(&self, bytes: &RunBytes) -> u64 {
        self.lane.extend(u64::from_le_bytes(self.lane.bytes_in(bytes)))
    }

    #[inline(always)]
    pub(super) fn big(&self, bytes: &RunBytes) -> u64 {
        let word = u64::from_be_bytes(self.lane.bytes_in(bytes));
        self.lane.extend(word.wrapping_shr(self.lane.shift.into()))
    }

    /// Its cell, in the stretch at `pos`.
    #[inline(always)]
    pub(super) fn read(&self, bytes: &RunBytes, pos: usize) -> Cell {
        let lane = &self.lane;
        match &self.form {
            Form::Little | Form::Big | Form::Single | Form::Number => {
                lane.cell(lane.number_in(bytes))
            }
            Form::Open | Form::Constant => lane.cell,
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
