//! Reading and writing whole records by their templates.

mod dicts;
mod fit;
mod print;
mod read;
mod tape;
mod tell;
mod words;

use super::machine::{Machine, Outcome};
use crate::Visitor;
use crate::program::fused::RunBytes;
use crate::program::linear::Measures;
use crate::program::node::{NONE, NodeId, Repeat};
use crate::program::template::{Derived, Formula, Span, Template};
use crate::value::cell::Cell;
use crate::value::store::Store;
use crate::workspace::Entry;

/// How many records are taken between two beats of the pulse.
const BATCH: usize = 1024;
/// The bytes of output that are set aside for each of them, and for a record on its own.
const ROOM_FOR_EACH: usize = 32;
const ROOM_FOR_ONE: usize = 1024;

/// Each method takes up to `most` records, as long as they fit, and gives their number.
impl<'a, const USES: u64, const EDIT: bool> Machine<'a, '_, '_, USES, EDIT> {
    /// The template of a list's items, if they can be taken many at a time.
    pub fn template_of(&self, list: &Repeat) -> Option<u16> {
        let is_plain = list.is_plain_list() && self.p.facts(list.item).min_size > 0;
        self.template_of_node(list.item).filter(|_| is_plain)
    }

    fn template_of_node(&self, id: NodeId) -> Option<u16> {
        self.p.template_of_node.get(usize::from(id)).copied().filter(|&index| index != NONE)
    }

    /// A template, unless it needs an end that has not come.
    fn template(&self, index: u16) -> Option<&'a Template> {
        self.p
            .templates
            .get(usize::from(index))
            .filter(|template| !(template.needs_end && self.open))
    }

    /// Gives each record a folded entry in the trace.
    pub fn trace_records(&mut self, template: u16, most: usize) -> usize {
        let (Some(template), true) = (self.template(template), self.end <= self.input.len()) else {
            return 0;
        };
        let model = Entry {
            folded_until: self.end as u32 + 1,
            node: template.node,
            item: NONE,
            missing: NONE,
            ..Entry::default()
        };
        let count;
        (count, self.pos) = tape::trace_records(
            template,
            self.input,
            (self.pos, self.end),
            most.min(BATCH),
            &mut self.ws,
            model,
        );
        self.pulse.skip(count);
        count
    }

    #[inline]
    pub fn parse_records(&mut self, template: u16, most: usize) -> usize {
        let Some(template) = self.template(template) else { return 0 };
        let count;
        (count, self.pos) = tape::parse_records(
            template,
            self.input,
            (self.pos, self.end),
            most.min(BATCH),
            &mut self.ws.cells,
        );
        self.pulse.skip(count);
        count
    }

    /// The records start at the cell `at` of the `given` value or the workspace.
    #[inline]
    pub fn print_records(
        &mut self,
        template: u16,
        given: bool,
        at: &mut usize,
        most: usize,
    ) -> usize {
        let Some(template) = self.p.templates.get(usize::from(template)) else { return 0 };
        let (cells, scratch) = (self.ws.cells.memory(), self.ws.scratch.memory());
        let own = Store { cells, input: self.input, scratch, pool: self.p.pool };
        let (store, most, start) =
            (if given { self.given } else { &own }, most.min(BATCH), self.out.len());
        // With less room, fewer records are taken.
        let _ = self.out.reserve(size_of::<RunBytes>() + most * ROOM_FOR_EACH);
        let (cells, out) = (
            store.cells.get(*at..).unwrap_or_default(),
            self.out.memory_mut().get_mut(start..).unwrap_or_default(),
        );
        let (count, used, len) = print::print_records(template, store, cells, most, out);
        *at += used;
        self.out.truncate(start + len);
        self.pulse.skip(count);
        count
    }

    /// Prints a dict of the given value as the node `id`, if that has a template which takes it.
    pub fn print_dict(&mut self, id: NodeId, dict: Cell) -> Option<()> {
        let template = self.p.templates.get(usize::from(self.template_of_node(id)?))?;
        let (first, start) = (self.ws.cells.len(), self.out.len());
        let copied = dicts::as_record(self.p, template, self.given, dict, &mut self.ws.cells);
        let _ = self.out.reserve(size_of::<RunBytes>() + ROOM_FOR_ONE);
        let printed = copied.and_then(|()| {
            let store = Store { pool: self.p.pool, ..*self.given };
            let (cells, out) =
                (self.ws.cells.get(first..)?, self.out.memory_mut().get_mut(start..)?);
            Some(print::print_records(template, &store, cells, 1, out))
                .filter(|printed| printed.0 == 1)
        });
        self.ws.cells.truncate(first);
        printed.map(|(_, _, len)| self.out.truncate(start + len))
    }

    pub fn tell_records(
        &mut self,
        template: u16,
        most: usize,
        visitor: &mut impl Visitor,
    ) -> Outcome<usize> {
        let Some(template) = self.p.templates.get(usize::from(template)) else { return Ok(0) };
        let (store, mut total) =
            (Store { input: self.input, pool: self.p.pool, ..Store::default() }, 0);
        loop {
            let count;
            (count, self.pos) = tell::tell_records(
                template,
                &store,
                (self.pos, self.end),
                BATCH.min(most - total),
                visitor,
            );
            total += count;
            self.pulse.skip(count);
            if count < BATCH {
                return Ok(total);
            }
            self.pulse.beat()?;
        }
    }
}

impl Template {
    /// The first of the cases that may suit a record with this key.
    #[inline(always)]
    fn first_case(&self, key: u8) -> usize {
        self.first_case[usize::from(key)].into()
    }
}

impl Derived {
    /// What it should be in `record`.
    #[inline(always)]
    fn wanted(&self, record: &[u8], measures: &Measures) -> Option<u64> {
        match &self.formula {
            Formula::Quotient(quotient, _) => quotient.of(measures).map(u64::from),
            Formula::Checksum(checksum, spans) => Some(checksum.of_pieces(&mut |feed| {
                for span in spans {
                    let bytes = match span {
                        Span::Bytes(start, end) => {
                            record.get(start.of(measures) as usize..end.of(measures) as usize)
                        }
                        Span::Zeros(count) => [0; 8].get(..usize::from(*count)),
                    };
                    feed(bytes.unwrap_or_default());
                }
            })),
        }
    }
}

#[cfg(test)]
mod tests;
