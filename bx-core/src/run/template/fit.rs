//! Finding the case that some bytes fit. After that, reading them cannot fail.

use crate::Encoding;
use crate::program::fused::{Lane, MAX_RUN, RunBytes};
use crate::program::linear::{AVAILABLE, Measures};
use crate::program::template::{Case, Content, Derived, Stretch, Tail, Template};
use crate::run::parse::lanes::{each_number, run_bytes};

/// Checks records in the input's bytes up to `end`.
pub(super) struct Checker<'i, const TEXT: bool> {
    input: &'i [u8],
    end: usize,
    spare: RunBytes,
    pub measures: Measures,
    /// With `TEXT`, the last tail that was checked as UTF-8, which need not be checked again.
    pub text: &'i str,
}

impl<'i, const TEXT: bool> Checker<'i, TEXT> {
    #[inline(always)]
    pub fn new(input: &'i [u8], end: usize) -> Self {
        Self { input, end, measures: Measures::default(), spare: [0; _], text: "" }
    }

    /// The case that the record with `bytes` at `pos` fits, and how many items its tails have.
    #[inline(always)]
    pub fn fit<'t>(
        &mut self,
        template: &'t Template,
        bytes: &RunBytes,
        pos: usize,
    ) -> Option<(&'t Case, usize)> {
        let first = template.first_case(bytes[usize::from(template.key_offset) & MAX_RUN]);
        match self.check(template.cases.get(first)?, bytes, pos) {
            Some(found) => Some(found),
            None => self.fit_any(&template.cases[first + 1..], bytes, pos),
        }
    }

    #[cold]
    #[inline(never)]
    fn fit_any<'t>(
        &mut self,
        cases: &'t [Case],
        bytes: &RunBytes,
        pos: usize,
    ) -> Option<(&'t Case, usize)> {
        cases.iter().find_map(|case| self.check(case, bytes, pos))
    }

    #[inline(always)]
    fn check<'t>(
        &mut self,
        case: &'t Case,
        bytes: &RunBytes,
        pos: usize,
    ) -> Option<(&'t Case, usize)> {
        case.stretch.allows(bytes, self.end - pos).then_some(())?;
        Some((case, if case.flat { 0 } else { self.measure(case, bytes, pos)? }))
    }

    /// Takes the measures of a record whose first stretch fits, and checks the rest of it.
    #[inline(always)]
    fn measure(&mut self, case: &Case, first: &RunBytes, start: usize) -> Option<usize> {
        let (record, measures) = (self.input.get(start..self.end)?, &mut self.measures);
        measures.set(AVAILABLE, record.len() as u32);
        let (mut stretch, mut bytes, mut len, mut items) = (&case.stretch, first, 0, 0);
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
        (case.checksums.is_empty() || are_right(&case.checksums, record, measures)).then_some(items)
    }
}

#[inline(never)]
fn are_right(checksums: &[Derived], record: &[u8], measures: &Measures) -> bool {
    checksums.iter().all(|checksum| {
        let own = record.get(checksum.at.of(measures) as usize..).unwrap_or_default();
        Some(checksum.lane.number_at(own)) == checksum.wanted(record, measures)
    })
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
