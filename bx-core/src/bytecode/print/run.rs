//! Writing a run of fields of a fixed width.
//!
//! Where the fields come in order, the place of each one's cell is known, and one comparison tells
//! that it has the right name, kind and sign. That holds of dicts too, with their keys in between.
//! Any other record is first copied into that order.
//!
//! Each number is written as eight bytes from its offset, together with the constants and the
//! earlier bit fields that lie in those. So the later of two overwrites nothing that the earlier
//! wrote, but the last may write past the run's end.

use super::block::Key;
use super::{Code, Rounding, Writer, code, quick_or};
use crate::bytecode::fixed::{MAX_RUN, Meaning, Number, SLACK, set_word};
use crate::bytecode::text::Content;
use crate::bytecode::word::Word;
use crate::bytecode::{Memory, Step, Stop, require};
use crate::context::{Source, Span};
use crate::program::SlotId;
use crate::run::print::Like;
use crate::value::cell::{Cell, GIVEN, Kind, Name};
use crate::value::store::Values;
use crate::workspace::Slot;
use alloc::{boxed::Box, vec::Vec};

/// The most cells of a run.
pub(super) const MAX_LANES: usize = 64;

/// What a cell of a run must be.
#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    Number(Number),
    /// It may be `padded` with NULs.
    String {
        offset: u8,
        len: u8,
        content: Content,
        padded: bool,
    },
    Constant(Cell),
    /// A list or record, whose children come next.
    Container(Kind, u32),
}

/// How to write one cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lane {
    /// The head of a cell whose bits are written as they stand, and the range of those.
    pub head: u32,
    pub least: u64,
    pub more: u64,
    pub ones: u64,
    /// All ones if the lane before has the same container.
    pub shares: u64,
    /// The constant bytes from its offset on, as a word in the run's order.
    pub constants: u64,
    /// The place of its cell among the run's.
    pub index: u16,
    /// Its own place among the lanes.
    pub number: u8,
    pub offset: u8,
    pub low: u8,
}

impl Lane {
    /// The cell's bits, if they are to be written as they stand.
    #[inline(always)]
    pub const fn plain(&self, cell: &Cell) -> Option<u64> {
        let (above, borrow) = cell.bits().overflowing_sub(self.least);
        if cell.head().wrapping_add(borrow as u32) == self.head && above <= self.more {
            Some(cell.bits())
        } else {
            None
        }
    }

    #[inline(always)]
    pub const fn name(&self) -> Name {
        (self.head >> 16) as Name
    }
}

/// Where a run's cells lie, if its records are all records or are all dicts.
#[derive(Clone, Debug, Default)]
pub(super) struct Layout {
    pub lanes: Vec<Lane>,
    pub cells: usize,
    /// The keys of dicts, each with the place of its entry.
    pub keys: Vec<(usize, Key)>,
}

/// What fills a slot: a lane's cell or a constant, and some bytes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bind {
    pub slot: SlotId,
    pub lane: Option<u16>,
    pub cell: Cell,
    pub span: (u8, u8),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Run {
    pub width: usize,
    pub big: bool,
    /// Its first constant bytes.
    pub front: [u8; 16],
    /// It is likely to need no conversion.
    pub is_plain: bool,
    /// The words of constant bytes that no lane writes.
    pub words: Vec<(u8, u64)>,
    /// One for each lane, with the name that it has in a record.
    pub forms: Vec<(Name, Form)>,
    /// For records, and for dicts.
    pub layouts: [Layout; 2],
    pub last_name: Name,
    /// The lanes that are strings.
    pub strings: Vec<usize>,
    pub binds: Vec<Bind>,
}

impl Form {
    /// The bits to write for any cell.
    #[inline(always)]
    pub fn bits(&self, m: &Memory<'_, '_>, rounding: &mut Rounding, value: Cell) -> Step<u64> {
        match self {
            Self::Number(number) => number.stored(m, rounding, value),
            Self::String { content, .. } => require(value.kind == content.kind()).map(|()| 0),
            Self::Constant(constant) => require(m.equal_scalars(*constant, value)).map(|()| 0),
            Self::Container(..) => Err(Stop::Failed),
        }
    }
}

/// The cells that a run reads, and whether they belong to the given value.
#[derive(Clone, Copy)]
pub(super) struct Cells<'c> {
    pub cells: &'c [Cell],
    pub given: u8,
}

impl Run {
    /// The closure of a run that takes the value or nothing.
    pub fn into_code(self: Box<Self>) -> Code {
        let (bytes, width) = (self.front, self.width);
        match (&self.forms[..], &self.layouts[0].lanes[..]) {
            _ if !self.binds.is_empty() || width > 16 => {}
            ([], _) => return code(move |w, _| w.write_front(bytes, width)),
            (&[(_, Form::Constant(constant))], _) => {
                return code(move |w, value| {
                    require(w.m.equal_scalars(constant, value))
                        .and_then(|()| w.write_front(bytes, width))
                });
            }
            (&[(_, Form::Number(number))], &[Lane { offset, .. }]) => {
                return one_number(number, bytes, offset, width);
            }
            _ => {}
        }
        code(move |w, value| self.print_copied(w, &[value]))
    }

    /// Writes the fields of `record` from the cell at `index`, and gives the index after them.
    #[inline(always)]
    pub fn print_fields(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        record: Cell,
        index: usize,
    ) -> Step<usize> {
        let next = match (record.kind, record.has(GIVEN)) {
            (Kind::Dict, true) => self.print_in_order::<true, true>(w, index),
            (Kind::Dict, false) => self.print_in_order::<true, false>(w, index),
            (_, true) if self.last_name <= w.m.shared_names => match (self.is_plain, self.big) {
                (true, false) => self.print_plain::<false>(w, index),
                (true, true) => self.print_plain::<true>(w, index),
                (false, _) => self.print_in_order::<false, true>(w, index),
            },
            (_, true) => None,
            (_, false) => self.print_in_order::<false, false>(w, index),
        };
        next.map_or_else(|| self.print_any(w, Word::of(record), index), Ok)
    }

    /// The usual case, which calls nothing: integers and booleans of the given value, in order.
    #[inline(never)]
    fn print_plain<const BIG: bool>(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        index: usize,
    ) -> Option<usize> {
        let ((memory, len), lanes, mut word) = (w.out.parts(), &self.layouts[0].lanes, 0);
        let room: &mut [u8; MAX_RUN + SLACK] = match memory.get_mut(*len..)?.first_chunk_mut() {
            Some(room) => room,
            None => return self.print_in_order::<false, true>(w, index),
        };
        let cells = w.m.given.cells.get(index..index + lanes.len())?;
        for &(offset, word) in &self.words {
            set_word(room, offset, word);
        }
        for (lane, cell) in lanes.iter().zip(cells) {
            word = word & lane.shares
                | (lane.plain(cell)? & lane.ones).rotate_left(lane.low.into())
                | lane.constants;
            set_word(room, lane.offset, if BIG { word.swap_bytes() } else { word });
        }
        let start = core::mem::replace(len, *len + self.width);
        for bind in &self.binds {
            bind.fill(
                w.m.slots.memory_mut().get_mut(w.m.frame..)?,
                bind.lane.and_then(|lane| cells.get(usize::from(lane))),
                GIVEN,
                start,
            );
        }
        Some(index + lanes.len())
    }

    #[inline(never)]
    fn print_in_order<const DICTS: bool, const IS_GIVEN: bool>(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        index: usize,
    ) -> Option<usize> {
        let Writer { m, out, state, .. } = w;
        let ((memory, len), layout) = (out.parts(), &self.layouts[usize::from(DICTS)]);
        let room = memory.get_mut(*len..*len + self.width + SLACK)?;
        let (tape, given) = if IS_GIVEN { (m.given.cells, GIVEN) } else { (m.cells.memory(), 0) };
        let cells = tape.get(index..index + layout.cells)?;
        if DICTS {
            let store = m.store(IS_GIVEN);
            let has_key = |(at, key): &(usize, Key)| matches!(cells.get(*at..), Some([pair, name, ..]) if key.starts(&store, pair, name));
            layout.keys.iter().all(has_key).then_some(())?;
        }
        self.write::<DICTS>(room, Cells { cells, given }, m, &mut state.rounding).ok()?;
        let slots = m.slots.memory_mut().get_mut(m.frame..).unwrap_or_default();
        for bind in &self.binds {
            let at = bind.lane.map(usize::from).and_then(|lane| {
                if DICTS { Some(layout.lanes.get(lane)?.index.into()) } else { Some(lane) }
            });
            bind.fill(slots, at.and_then(|at| cells.get(at)), given, *len);
        }
        *len += self.width;
        Some(index + layout.cells)
    }

    /// The same for fields in any order, or where the output has little room.
    #[inline(never)]
    fn print_any(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        record: Word,
        mut index: usize,
    ) -> Step<usize> {
        let (record, mut cells, mut lane) = (record.cell(), [Cell::UNKNOWN; MAX_LANES], 0);
        while let Some(&(name, _)) = self.forms.get(lane) {
            index = w.m.tape(record).get(index).ok_or(Stop::Failed)?.lift(index).1;
            lane =
                w.m.field(record, name)
                    .and_then(|field| self.gather(&w.m, field.cell(), lane, &mut cells))
                    .ok_or(Stop::Failed)?;
        }
        self.print_copied(w, &cells[..lane]).map(|()| index)
    }

    /// Copies the value of a lane and all within it as a record would have them, and gives the next lane.
    fn gather(
        &self,
        m: &Memory<'_, '_>,
        value: Cell,
        lane: usize,
        cells: &mut [Cell],
    ) -> Option<usize> {
        let (name, Form::Container(kind, count)) = self.forms[lane] else {
            cells[lane] = value.named(self.forms[lane].0);
            return (!value.is_container()).then_some(lane + 1);
        };
        ((value.kind == kind || (kind, value.kind) == (Kind::Record, Kind::Dict))
            && value.a == count)
            .then_some(())?;
        let (mut items, mut next) = (m.children(value), lane + 1);
        for _ in 0..count {
            let child = if kind == Kind::List {
                items.next().map(Word::of)
            } else {
                m.field(value, self.forms[next].0)
            };
            next = self.gather(m, child?.cell(), next, cells)?;
        }
        cells[lane] = Cell::new(kind, 0, count as usize, next - lane - 1).named(name);
        Some(next)
    }

    fn print_copied(&self, w: &mut Writer<'_, '_, '_, '_>, cells: &[Cell]) -> Step {
        let (mut block, start) = ([0; MAX_RUN + SLACK], w.out.len());
        self.write::<false>(&mut block, Cells { cells, given: 0 }, &w.m, &mut w.state.rounding)?;
        let slots = w.m.slots.memory_mut().get_mut(w.m.frame..).unwrap_or_default();
        for bind in &self.binds {
            bind.fill(slots, bind.lane.and_then(|lane| cells.get(usize::from(lane))), 0, start);
        }
        w.write(&block[..self.width])
    }

    #[inline(always)]
    fn write<const DICTS: bool>(
        &self,
        room: &mut [u8],
        cells: Cells<'_>,
        m: &Memory<'_, '_>,
        rounding: &mut Rounding,
    ) -> Step {
        for &(offset, word) in &self.words {
            set_word(room, offset, word);
        }
        let (layout, mut word) = (&self.layouts[usize::from(DICTS)], 0);
        for (lane, next) in layout.lanes.iter().zip(cells.cells) {
            let cell = if DICTS {
                cells.cells.get(usize::from(lane.index)).ok_or(Stop::Failed)?
            } else {
                next
            };
            let bits = match lane.plain(cell) {
                Some(bits) => bits,
                None => self.converted(lane, cell, cells.given, m, rounding)?,
            };
            word = word & lane.shares
                | (bits & lane.ones).rotate_left(lane.low.into())
                | lane.constants;
            set_word(room, lane.offset, if self.big { word.swap_bytes() } else { word });
        }
        if self.strings.is_empty() {
            Ok(())
        } else {
            self.write_strings(room, layout, cells, m).ok_or(Stop::Failed)
        }
    }

    /// The bits of a cell that is not plain.
    #[inline(never)]
    fn converted(
        &self,
        lane: &Lane,
        cell: &Cell,
        given: u8,
        m: &Memory<'_, '_>,
        rounding: &mut Rounding,
    ) -> Step<u64> {
        let (_, form) = self
            .forms
            .get(usize::from(lane.number))
            .filter(|_| cell.name == lane.name())
            .ok_or(Stop::Failed)?;
        form.bits(m, rounding, cell.named(0).with(given))
    }

    #[inline(never)]
    fn write_strings(
        &self,
        room: &mut [u8],
        layout: &Layout,
        cells: Cells<'_>,
        m: &Memory<'_, '_>,
    ) -> Option<()> {
        self.strings.iter().try_for_each(|&lane| self.write_string(room, layout, lane, cells, m))
    }

    #[inline(always)]
    fn write_string(
        &self,
        block: &mut [u8],
        layout: &Layout,
        lane: usize,
        cells: Cells<'_>,
        m: &Memory<'_, '_>,
    ) -> Option<()> {
        let (_, Form::String { offset, len, content, padded }) = *self.forms.get(lane)? else {
            return None;
        };
        let text =
            m.text(cells.cells.get(usize::from(layout.lanes.get(lane)?.index))?.with(cells.given));
        let fits = if padded {
            text.len <= len.into() && !text.contains(0)
        } else {
            text.len == len.into()
        };
        (fits && content.writes(text)).then_some(())?;
        let room = block.get_mut(usize::from(offset)..)?;
        match (text.short(), room.first_chunk_mut()) {
            (Some((all, own)), Some(room)) if len >= 16 => *room = (all & own).to_le_bytes(),
            _ => room.get_mut(..text.len)?.copy_from_slice(text.bytes()),
        }
        Some(())
    }
}

/// The closure of a run of `width` bytes whose only field is the value, a number at `offset` of `bytes`.
fn one_number(number: Number, bytes: [u8; 16], offset: u8, width: usize) -> Code {
    let (constants, shift) = (u128::from_le_bytes(bytes), u32::from(offset) * 8);
    let general = code(move |w, value| {
        let word = number.bits.write(number.stored(&w.m, &mut w.state.rounding, value)?);
        w.write_front((constants | u128::from(word) << shift).to_le_bytes(), width)
    });
    if number.meaning != Meaning::Int || width > 8 {
        return general;
    }
    // The number is taken to lie in a container that starts with the run.
    let Number { mut bits, range, .. } = number;
    bits.low = if bits.big { bits.low - offset * 8 } else { bits.low + offset * 8 };
    let constants = constants as u64;
    quick_or(
        move |w, value| w.put((constants | bits.write(range.allows(value)?)).to_le_bytes(), width),
        general,
    )
}

impl Bind {
    /// The run starts at `start` of the output.
    #[inline(always)]
    fn fill(&self, slots: &mut [Slot], cell: Option<&Cell>, given: u8, start: usize) {
        let Some(slot) = slots.get_mut(self.slot.index()) else { return };
        let span = Span::new(
            Source::Output,
            start + usize::from(self.span.0),
            start + usize::from(self.span.1),
        );
        (slot.span, slot.entry) = (span, Like::NONE.pack());
        match cell {
            Some(cell) => slot.cell = cell.named(0).with(given),
            None => slot.cell = self.cell,
        }
    }
}
