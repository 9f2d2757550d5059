//! Printing records whose cells lie in the order of a template's pieces.

use super::fit::all_allow;
use super::words::{WideRoom, write_items, write_words};
use crate::Encoding;
use crate::program::fused::RunBytes;
use crate::program::linear::Measures;
use crate::program::template::{Case, Content, Formula, Printing, SHORT, Stretch, Tail, Template};
use crate::run::print::lanes::{write_array, write_over};
use crate::value::cell::{Cell, Kind};
use crate::value::store::Store;
use core::num::NonZeroUsize;

/// How much was printed: records, and then their cells and bytes.
pub(super) type Printed = (usize, usize, usize);

/// Prints up to `most` records from the front of `cells`, as long as `out` has room to spare.
/// The store's pool must be the program's.
pub(super) fn print_records(
    template: &Template,
    store: &Store<'_>,
    cells: &[Cell],
    most: usize,
    out: &mut [u8],
) -> Printed {
    let measures = Measures::default();
    if template.big {
        Writer::<true> { store, measures }.records(template, cells, most, out)
    } else {
        Writer::<false> { store, measures }.records(template, cells, most, out)
    }
}

/// Each method writes what is at the front of `cells` to the front of `out`, and gives how many
/// cells and bytes that took.
struct Writer<'a, const BIG: bool> {
    store: &'a Store<'a>,
    measures: Measures,
}

impl<const BIG: bool> Writer<'_, BIG> {
    #[inline(never)]
    fn records(
        &mut self,
        template: &Template,
        all: &[Cell],
        most: usize,
        memory: &mut [u8],
    ) -> Printed {
        let (room, mut left) = (memory.len(), most);
        let (mut cells, mut out) = (all, memory);
        while left > 0
            && let Some(first) = self.first_case(template, cells)
            && let Some(case) = template.cases.get(first)
        {
            let (used, len) = match self.just_words(case, cells, out) {
                Some(taken) => taken,
                None => match self.any(&template.cases[first..], cells, out) {
                    Some((used, len)) => (used.get().min(cells.len()), len.min(out.len())),
                    None => break,
                },
            };
            (cells, out) = (&cells[used..], &mut out[len..]);
            left -= 1;
        }
        (most - left, all.len() - cells.len(), room - out.len())
    }

    #[inline(always)]
    fn first_case(&self, template: &Template, cells: &[Cell]) -> Option<usize> {
        let Some((index, shift, piece)) = &template.key_piece else { return Some(0) };
        let cell = cells.get(*index)?;
        let key = if cell.is_string() { piece.key(self.store, cell)? } else { cell.a as u8 };
        Some(template.first_case(key.wrapping_shl((*shift).into())))
    }

    #[inline(always)]
    fn just_words(&self, case: &Case, cells: &[Cell], out: &mut [u8]) -> Option<(usize, usize)> {
        let Stretch { pieces, background, width, .. } = &case.stretch;
        let (pieces, len) = (&pieces[..], usize::from(*width));
        case.is_just_words.then_some(())?;
        let (room, cells): (&mut WideRoom, _) =
            (out.first_chunk_mut()?, cells.get(..pieces.len())?);
        room[..SHORT].copy_from_slice(&background[..SHORT]);
        write_words::<BIG, { size_of::<WideRoom>() }>(pieces, self.store, cells, room)?;
        Some((cells.len(), len))
    }

    /// Its result fits in two registers.
    #[inline(never)]
    fn any(
        &mut self,
        cases: &[Case],
        cells: &[Cell],
        out: &mut [u8],
    ) -> Option<(NonZeroUsize, usize)> {
        for case in cases {
            if let Some((used, len)) = self.case(case, cells, out) {
                return Some((NonZeroUsize::new(used)?, len));
            }
        }
        None
    }

    #[inline(always)]
    fn case(&mut self, case: &Case, cells: &[Cell], out: &mut [u8]) -> Option<(usize, usize)> {
        let (printing, mut stretch) = (case.printing.as_ref()?, &case.stretch);
        let (mut used, mut len) = self.stretch(stretch, cells, out)?;
        loop {
            if let Some(tail) = &stretch.tail {
                let taken = self.tail(tail, cells.get(used..)?, out.get_mut(len..)?)?;
                (used, len) = (used + taken.0, len + taken.1);
            }
            let Some(next) = &stretch.next else { break };
            let taken = self.later_stretch(next, cells.get(used..)?, out.get_mut(len..)?)?;
            (stretch, used, len) = (next, used + taken.0, len + taken.1);
        }
        for size in &printing.sizes {
            let number = u64::from(size.factor) * u64::from(self.measures.get(size.measure))
                + u64::from(size.constant);
            write_over(&size.lane, number, out.get_mut(size.lane.offset.into()..)?)?;
        }
        (printing.has_only_sizes || self.derive(printing, out).is_some()).then_some((used, len))
    }

    #[inline(never)]
    fn derive(&mut self, printing: &Printing, out: &mut [u8]) -> Option<()> {
        for field in &printing.derived {
            let number = field.wanted(out, &self.measures)?;
            write_over(&field.lane, number, out.get_mut(field.at.of(&self.measures) as usize..)?)?;
            if let Formula::Quotient(_, Some(measure)) = field.formula {
                self.measures.set(measure, number as u32);
            }
        }
        printing.zeros.iter().all(|zero| zero.of(&self.measures) == 0).then_some(())
    }

    #[inline(never)]
    fn later_stretch(
        &mut self,
        stretch: &Stretch,
        cells: &[Cell],
        out: &mut [u8],
    ) -> Option<(usize, usize)> {
        self.stretch(stretch, cells, out)
    }

    #[inline(always)]
    fn stretch(
        &mut self,
        stretch: &Stretch,
        cells: &[Cell],
        out: &mut [u8],
    ) -> Option<(usize, usize)> {
        let (room, cells): (&mut RunBytes, _) =
            (out.first_chunk_mut()?, cells.get(..stretch.pieces.len())?);
        room[..SHORT].copy_from_slice(&stretch.background[..SHORT]);
        if usize::from(stretch.width) > SHORT {
            *room = stretch.background;
        }
        write_words::<BIG, { size_of::<RunBytes>() }>(&stretch.pieces, self.store, cells, room)?;
        if stretch.is_read_back {
            all_allow(&stretch.guards, room).then_some(())?;
            for (measure, lane) in &stretch.measures {
                self.measures.set(*measure, lane.number_in(room) as u32);
            }
        }
        Some((cells.len(), stretch.width.into()))
    }

    #[inline(always)]
    fn tail(&mut self, tail: &Tail, cells: &[Cell], out: &mut [u8]) -> Option<(usize, usize)> {
        let (cell, rest) = cells.split_first().filter(|(cell, _)| tail.piece.stands_for(cell))?;
        let lane = &tail.piece.lane;
        if let Content::List { min, max } = tail.content {
            (cell.kind == Kind::List && (min..=max).contains(&cell.a)).then_some(())?;
            let items = rest.get(..cell.a as usize)?;
            if write_items::<BIG>(&tail.piece.word, lane.width, items, out).is_none() {
                write_array(lane, items, out)?;
            }
            self.measures.set(tail.measure, cell.a);
            return Some((1 + items.len(), items.len() * usize::from(lane.width)));
        }
        let bytes = self.store.string(*cell);
        let is_encoded = matches!(tail.content, Content::Bytes | Content::Text(Encoding::Utf8));
        (cell.kind == lane.cell.kind && (is_encoded || bytes.is_ascii())).then_some(())?;
        out.get_mut(..bytes.len())?.copy_from_slice(bytes);
        self.measures.set(tail.measure, bytes.len() as u32);
        Some((1, bytes.len()))
    }
}
