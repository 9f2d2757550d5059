//! Reading a run of fields of a fixed width.
//!
//! First every cell is made by the same arithmetic, with no branch: as an integer, or as a constant,
//! which is an integer of no bits. Then the few that are neither are converted.

use super::Reader;
use crate::bytecode::fixed::{Bits, MAX_RUN, Meaning, Range, SLACK, word_at};
use crate::bytecode::lookup::Enums;
use crate::bytecode::text::{Content, Text};
use crate::bytecode::{Memory, Step, Stop};
use crate::context::{Source, Span};
use crate::program::SlotId;
use crate::value::cell::{Cell, STEPPED};
use crate::wire::float;
use crate::workspace::Slot;
use alloc::vec::Vec;
use arrayvec::ArrayVec;

/// What makes one cell, whose number is `(word >> low & ones ^ flip) - less`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lane {
    /// Its kind, flags and name.
    pub cell: Cell,
    pub offset: u8,
    pub low: u8,
    pub ones: u64,
    pub flip: u64,
    pub less: u64,
}

impl Lane {
    /// Its cell, from the eight bytes at its offset as a word in the run's order.
    #[inline(always)]
    pub fn fill(&self, cell: &mut Cell, word: u64) {
        let unsigned = word.rotate_right(self.low.into()) & self.ones;
        let (bits, is_negative) = (unsigned ^ self.flip).overflowing_sub(self.less);
        let flags = self.cell.flags.wrapping_add(is_negative.into());
        *cell = Cell { a: bits as u32, b: (bits >> 32) as u32, flags, ..self.cell };
    }
}

/// What becomes of a lane's cell.
#[derive(Clone, Copy, Debug)]
pub(super) enum Conversion {
    Number(Meaning),
    /// The cell has its offset in the run and its size. It may be `padded` with NULs.
    String {
        content: Content,
        padded: bool,
    },
}

impl Conversion {
    /// Converts a cell of the run that starts `bytes`, which lie at `start` of a source.
    #[inline(always)]
    pub fn apply(
        &self,
        cell: &mut Cell,
        bytes: &[u8],
        (source, start): (Source, usize),
        enums: &Enums,
    ) -> Option<()> {
        let bits = cell.bits();
        let value = match *self {
            Self::Number(Meaning::Float(4)) => Cell::float(float::widen(bits, 4), 4),
            Self::Number(Meaning::Float(width)) => Cell::float(float::widen(bits, width), width),
            Self::Number(Meaning::Int) => return Some(()),
            Self::Number(Meaning::Bool) => Cell::bool(bits != 0),
            Self::Number(Meaning::Enum(index)) => enums.get(index)?.value(cell.named(0))?.cell(),
            Self::Number(Meaning::Scaled(ref scaling)) => {
                Cell::float(scaling.value(bits as i64).to_bits(), 8).with(STEPPED)
            }
            Self::Number(Meaning::Mapped(ref forward, _)) => {
                Cell::word(forward.wrapping(bits as i64) as u64, true)
            }
            Self::String { content, padded } => {
                let mut text = Text::at(bytes, cell.a as usize, cell.b as usize);
                if padded {
                    text.len = text.find(0).unwrap_or(text.len);
                }
                let start = start + cell.a as usize;
                content
                    .reads(text)
                    .then(|| Span::new(source, start, start + text.len).cell(content.kind()))?
            }
        };
        *cell = value.named(cell.name);
        Some(())
    }
}

/// A literal, or a number that must lie in a range.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Check {
    pub bits: Bits,
    pub offset: u8,
    pub range: Range,
}

/// What fills a slot.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bind {
    pub slot: SlotId,
    /// The value is in that lane's cell, or else is the integer in `bits`.
    pub lane: Option<u16>,
    pub bits: Bits,
    pub offset: u8,
    pub span: Option<(u8, u8)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Run {
    pub width: usize,
    pub big: bool,
    pub lanes: Vec<Lane>,
    pub conversions: Vec<(usize, Conversion)>,
    pub checks: Vec<Check>,
    pub binds: Vec<Bind>,
}

/// What a run has beside its lanes, at most.
pub(super) const NOTHING_MORE: u8 = 0;
pub(super) const CHECKS_AND_BINDS: u8 = 1;
pub(super) const CONVERSIONS: u8 = 2;

impl Run {
    #[inline(always)]
    pub fn read<const HAS: u8>(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        let (fits, Memory { cells, slots, at, frame, bytecode, .. }) =
            (self.width <= r.left(), &mut r.m);
        let (cells, len) = cells.parts();
        match (
            r.input.get(at.pos..at.pos + self.width + SLACK),
            cells.get_mut(*len..*len + self.lanes.len()),
        ) {
            (Some(bytes), Some(cells)) if fits => {
                let slots = if HAS == NOTHING_MORE {
                    &mut []
                } else {
                    slots.memory_mut().get_mut(*frame..).unwrap_or_default()
                };
                self.fill::<HAS>(
                    bytes,
                    (Source::Input, at.pos),
                    (cells, *len),
                    slots,
                    &bytecode.enums,
                )
                .ok_or(Stop::Failed)?;
                (at.pos, *len) = (at.pos + self.width, *len + self.lanes.len());
                Ok(())
            }
            _ => self.read_anywhere(r),
        }
    }

    /// The same in any source. Near its end, that is from a copy.
    #[inline(never)]
    pub fn read_anywhere(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        r.need(self.width)?;
        let Memory { input, scratch, cells, slots, at, frame, bytecode, .. } = &mut r.m;
        let source = if at.source == Source::Scratch { scratch.memory() } else { *input };
        let (mut bytes, index, mut copy) = (
            source.get(at.pos..).unwrap_or_default(),
            cells.len(),
            ArrayVec::<u8, { MAX_RUN + SLACK }>::new(),
        );
        if bytes.len() < self.width + SLACK {
            [&bytes[..self.width], &[0; SLACK]]
                .iter()
                .try_for_each(|part| copy.try_extend_from_slice(part))
                .map_err(|_| Stop::GiveUp)?;
            bytes = &copy;
        }
        let cells = cells.grow(self.lanes.len()).map_err(|_| Stop::GiveUp)?;
        let slots = slots.memory_mut().get_mut(*frame..).unwrap_or_default();
        self.fill::<CONVERSIONS>(
            bytes,
            (at.source, at.pos),
            (cells, index),
            slots,
            &bytecode.enums,
        )
        .ok_or(Stop::Failed)?;
        at.pos += self.width;
        Ok(())
    }

    /// Reads `bytes`, which lie at `start` of a source, into `cells`, which lie at `index` of the tape.
    #[inline(always)]
    fn fill<const HAS: u8>(
        &self,
        bytes: &[u8],
        (source, start): (Source, usize),
        (cells, index): (&mut [Cell], usize),
        slots: &mut [Slot],
        enums: &Enums,
    ) -> Option<()> {
        for check in self.checks.iter().filter(|_| HAS != NOTHING_MORE) {
            check.range.has_bits(check.bits.read(word_at(bytes, check.offset)?)).then_some(())?;
        }
        let mut lanes = cells.iter_mut().zip(&self.lanes);
        if self.big {
            lanes.try_for_each(|(cell, lane)| {
                word_at(bytes, lane.offset).map(|word| lane.fill(cell, word.swap_bytes()))
            })?;
        } else {
            lanes.try_for_each(|(cell, lane)| {
                word_at(bytes, lane.offset).map(|word| lane.fill(cell, word))
            })?;
        }
        for (lane, conversion) in self.conversions.iter().filter(|_| HAS == CONVERSIONS) {
            conversion.apply(cells.get_mut(*lane)?, bytes, (source, start), enums)?;
        }
        for bind in self.binds.iter().filter(|_| HAS != NOTHING_MORE) {
            let slot = slots.get_mut(bind.slot.index())?;
            if let Some((from, to)) = bind.span {
                slot.span = Span::new(source, start + usize::from(from), start + usize::from(to));
            }
            match bind.lane.map(usize::from) {
                Some(lane) => slot.cell = cells.get(lane)?.named(0).lift(index + lane).0,
                None => slot.cell = bind.bits.cell(word_at(bytes, bind.offset)?),
            }
        }
        Some(())
    }
}
