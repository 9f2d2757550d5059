//! Turning a draft into a case, with what each direction has left to check.

use super::draft::{Draft, Entry, Number, Subject};
use crate::program::Tables;
use crate::program::fused::{Lane, Source};
use crate::program::linear::{AVAILABLE, Linear, Quotient};
use crate::program::template::{
    Case, Derived, Form, Formula, Piece, Printing, SHORT, Size, Stretch, Tail, Word,
};
use crate::spec::analyse::starts::Bytes;
use crate::value::cell::Kind;
use alloc::{boxed::Box, vec::Vec};

/// The most numbers without a name that may lie between those of a closed enum, as ranges.
const MAX_GAPS: usize = 8;

pub(super) struct Finished {
    pub case: Case,
    pub key: Key,
    pub needs_end: bool,
}

/// The byte that tells a case from the others.
#[derive(Clone)]
pub(super) struct Key {
    pub offset: u8,
    pub values: Bytes,
    pub piece: Option<(usize, u8, Piece)>,
}

impl Draft {
    /// How many more of its numbers are big-endian than little-endian.
    pub fn big_majority(&self) -> isize {
        let tails = self.stretches.iter().filter_map(|stretch| Some(&stretch.1.as_ref()?.0.piece));
        let lanes =
            self.entries.iter().map(|entry| &entry.piece).chain(tails).map(|piece| &piece.lane);
        lanes
            .filter(|lane| lane.width > 1 && lane.cell.kind == Kind::Int)
            .map(|lane| if lane.big { 1 } else { -1 })
            .sum()
    }

    /// `big` is the byte order that its words are for.
    pub fn finish(mut self, p: &Tables<'_>, big: bool) -> Option<Finished> {
        (self.cells > 0).then_some(())?;
        self.close_enums()?;
        let key = self.key().unwrap_or(Key { offset: 0, values: Bytes::ALL, piece: None });
        let tails = || self.stretches.iter().filter_map(|stretch| stretch.1.as_ref());
        let is_count = |zero: &Linear| tails().any(|tail| tail.1.is_like(zero));
        let zeros: Box<[_]> =
            self.equations.iter().copied().filter(|zero| !is_count(zero)).collect();
        let is_checked_sum =
            |field: &&(_, Formula, bool)| field.2 && matches!(field.1, Formula::Checksum(..));
        let checksums: Box<[_]> = self
            .derived
            .iter()
            .filter(is_checked_sum)
            .map(|field| self.derived(field.0, &field.1))
            .collect();
        let printing = self.printing();
        let formulas = self.derived.iter().map(|field| {
            if let Formula::Quotient(value, _) = field.1 { value.0.used() } else { 0 }
        });
        let used =
            self.equations.iter().map(Linear::used).chain(formulas).fold(0, |all, used| all | used);
        let flat =
            matches!(self.stretches[..], [(_, None)]) && zeros.is_empty() && checksums.is_empty();
        let (mut next, cells) = (None, self.cells);
        while let Some((width, tail)) = self.stretches.pop() {
            next = Some(Box::new(self.stretch(
                p,
                width as u8,
                tail.map(|tail| tail.0),
                next,
                used,
                big,
            )?));
        }
        let stretch = *next?;
        let is_short = usize::from(stretch.width) <= SHORT;
        let derives_nothing = printing
            .as_ref()
            .is_some_and(|printing| printing.has_only_sizes && printing.sizes.is_empty());
        let is_just_words = flat && derives_nothing && is_short && !stretch.is_read_back;
        let case = Case { stretch, cells, flat, is_just_words, zeros, checksums, printing };
        Some(Finished { case, key, needs_end: used & 1 << AVAILABLE != 0 })
    }

    /// Rules out the numbers that a closed enum has no name for.
    fn close_enums(&mut self) -> Option<()> {
        for index in 0..self.entries.len() {
            let Entry {
                piece: Piece { form: Form::Enum { names, open: false }, .. },
                number: Some(id),
                ..
            } = &self.entries[index]
            else {
                continue;
            };
            let (id, lane) = (*id, self.numbers[*id].lane);
            let mut values: Vec<_> = names.iter().map(|name| lane.exact(name.0)).collect();
            values.sort_unstable();
            let count = self.numbers.len();
            values
                .windows(2)
                .try_for_each(|pair| self.restrict(id, (pair[0] + 1, pair[1] - 1), false))?;
            (self.numbers.len() - count <= MAX_GAPS).then_some(())?;
        }
        Some(())
    }

    fn key(&self) -> Option<Key> {
        let id = match self.subject? {
            Subject::Byte(offset, values) => return Some(Key { offset, values, piece: None }),
            Subject::Number(id) => id,
        };
        let Number { lane, .. } = Some(self.numbers[id]).filter(|number| number.stretch == 0)?;
        // The byte with the number's lowest bit, and its bits in there.
        let (byte, shift) = (lane.shift / 8, lane.shift % 8);
        let (offset, mask) = (
            lane.offset + if lane.big { 7 - byte } else { byte },
            lane.mask as u8 & u8::MAX >> shift,
        );
        let allows = |byte: &u8| {
            let low = u64::from(byte >> shift & mask);
            let is_dense = (u16::from(mask) + 1).is_power_of_two();
            if is_dense {
                low.wrapping_sub(lane.lo) & u64::from(mask) <= lane.span
            } else {
                lane.mask > mask.into() || lane.allows(low)
            }
        };
        let values = match (lane.span, mask) {
            (0, u8::MAX) => Bytes::range(lane.lo as u8, lane.lo as u8),
            _ => Bytes::of((0..=u8::MAX).filter(allows)),
        };
        let index = self.entries.iter().position(|entry| entry.number == Some(id));
        Some(Key {
            offset,
            values,
            piece: index.map(|index| (index, shift, self.entries[index].piece.clone())),
        })
    }

    fn derived(&self, id: usize, formula: &Formula) -> Derived {
        let Number { lane, at, measure, .. } = self.numbers[id];
        let formula = match formula {
            Formula::Quotient(value, _) => Formula::Quotient(*value, measure),
            checksum => checksum.clone(),
        };
        Derived { lane, at, formula }
    }

    /// Sizes and counts come first, since checksums may cover them.
    fn printing(&self) -> Option<Printing> {
        let is_derived = |id: usize| self.derived.iter().any(|field| field.0 == id);
        let mut numbers = self.numbers.iter().enumerate();
        (self.prints && numbers.all(|(id, number)| number.is_settled || is_derived(id)))
            .then_some(())?;
        let waiting = self.numbers.iter().filter(|number| number.lane.source != Source::Field);
        let mut unknown = waiting
            .filter_map(|number| number.measure)
            .fold(1 << AVAILABLE, |all, measure| all | 1 << measure);
        let waiting = unknown;
        let (mut derived, mut zeros) = (Vec::new(), self.equations.clone());
        zeros.retain(|zero| zero.used() & 1 << AVAILABLE == 0);
        let mentioned =
            |measure: u8| self.equations.iter().any(|zero| zero.used() & 1 << measure != 0);
        for (id, formula, _) in &self.derived {
            let (Formula::Quotient(value, _), Number { lane, measure, .. }) =
                (formula, self.numbers[*id])
            else {
                continue;
            };
            (value.0.used() & unknown == 0).then_some(())?;
            // The stretch's background has it already.
            let written = if lane.span == 0 { lane.lo } else { 0 };
            let is_written = value.0.as_constant().map(i128::from)
                == Some(lane.exact(written) * i128::from(value.1));
            if is_written && lane.allows(written) && !measure.is_some_and(mentioned) {
                continue;
            }
            if let Some(measure) = measure {
                let own = value.0.plus(-i32::from(value.1), &Linear::measure(measure))?;
                zeros.retain(|zero| !zero.is_like(&own));
                unknown &= !(1 << measure);
            }
            derived.push(self.derived(*id, formula));
        }
        zeros.iter().all(|zero| zero.used() & unknown == 0).then_some(())?;
        let checksums =
            self.derived.iter().filter(|field| matches!(field.1, Formula::Checksum(..)));
        derived.extend(checksums.map(|field| self.derived(field.0, &field.1)));
        let (mut sizes, needed) = (
            Vec::new(),
            zeros
                .iter()
                .chain(derived.iter().filter_map(Derived::sum))
                .fold(0, |all, sum| all | sum.used()),
        );
        derived.retain(|field| {
            let size = field.as_size(needed, waiting);
            size.map(|size| sizes.push(size)).is_none()
        });
        let has_only_sizes = derived.is_empty() && zeros.is_empty();
        Some(Printing {
            sizes: sizes.into(),
            has_only_sizes,
            derived: derived.into(),
            zeros: zeros.into(),
        })
    }

    /// Makes the last stretch that is left. `used` are the measures that anything needs.
    fn stretch(
        &mut self,
        p: &Tables<'_>,
        width: u8,
        mut tail: Option<Tail>,
        next: Option<Box<Stretch>>,
        used: u16,
        big: bool,
    ) -> Option<Stretch> {
        let index = self.stretches.len();
        let (mut mask, mut constant, mut background) = (0, 0, [0; _]);
        let (mut checks, mut guards, mut measures) = (Vec::new(), Vec::new(), Vec::new());
        for &Number { lane, measure, is_view, .. } in
            self.numbers.iter().filter(|number| number.stretch == index)
        {
            measures.extend(
                measure.filter(|measure| used & 1 << measure != 0).map(|measure| (measure, lane)),
            );
            if lane.span == lane.mask && lane.lo == lane.sign.wrapping_neg() {
                continue;
            }
            let bits = |number| u64::from_le_bytes(lane.bytes(lane.place(number)));
            if is_view {
                guards.push(lane);
            } else if lane.span == 0 {
                let own = background[usize::from(lane.offset)..].iter_mut();
                own.zip(bits(lane.lo).to_le_bytes()).for_each(|(byte, bits)| *byte |= bits);
            }
            // A number with gaps in its mask cannot have every value in its range.
            let is_exact = lane.span == 0 && (lane.sign != 0 || lane.lo & !lane.mask == 0);
            if is_exact && lane.offset + lane.width <= 8 {
                let [own_mask, own] =
                    [u64::MAX, lane.lo].map(|number| bits(number) << (lane.offset * 8));
                ((constant ^ own) & mask & own_mask == 0).then_some(())?;
                (mask, constant) = (mask | own_mask, constant | own);
            } else {
                checks.push(lane);
            }
        }
        let (first, mut last_offset) =
            (self.entries.partition_point(|entry| entry.stretch < index), None);
        let pieces = self.entries.drain(first..).map(|Entry { mut piece, number, .. }| {
            if let Some(id) = number.filter(|_| !matches!(piece.form, Form::String { .. })) {
                piece.lane = Lane { cell: piece.lane.cell, ..self.numbers[id].lane };
            }
            piece.settle(p, &background, &mut last_offset);
            piece.word = piece.word(width, big);
            piece
        });
        let pieces = pieces.collect();
        if let Some(Tail { piece, .. }) = &mut tail {
            piece.settle(p, &background, &mut None);
            piece.word =
                Word::of_integer(&Lane { cell: piece.lane.cell.named(0), ..piece.lane }, 0, big);
        }
        let is_read_back =
            !guards.is_empty() || measures.iter().any(|(_, lane)| lane.source == Source::Field);
        let (checks, guards, measures) = (checks.into(), guards.into(), measures.into());
        Some(Stretch {
            width,
            mask,
            constant,
            checks,
            guards,
            measures,
            is_read_back,
            pieces,
            tail,
            next,
            background,
        })
    }
}

impl Derived {
    const fn sum(&self) -> Option<&Linear> {
        if let Formula::Quotient(value, _) = &self.formula { Some(&value.0) } else { None }
    }

    /// As a size, unless it is among the `needed` measures or depends on one that is `waiting`.
    fn as_size(&self, needed: u16, waiting: u16) -> Option<Size> {
        let Formula::Quotient(Quotient(sum, 1), own) = self.formula else { return None };
        let (constant, factor, measure) = sum.as_growing()?;
        let is_free = own.is_none_or(|own| needed & 1 << own == 0) && sum.used() & waiting == 0;
        (is_free && self.at.as_constant() == Some(self.lane.offset.into())).then_some(Size {
            lane: self.lane,
            constant,
            factor,
            measure,
        })
    }
}
