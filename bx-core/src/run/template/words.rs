//! Writing single cells: by their words, or where those do not take them, by their pieces.
//!
//! Each number is written as eight bytes, of which those past its own are still to come.

use crate::program::fused::RunBytes;
use crate::program::template::{Form, Piece, Word};
use crate::value::cell::{Cell, GIVEN, Kind, LINK, NEGATIVE};
use crate::value::store::{Store, Values};
use crate::wire::float;

/// Room for eight bytes at any offset that a `u8` can hold.
pub(super) type WideRoom = [u8; u8::MAX as usize + 9];

#[inline(always)]
fn put<const ROOM: usize>(room: &mut [u8; ROOM], offset: u8, word: u64) {
    room[usize::from(offset) & (ROOM - 9)..][..8].copy_from_slice(&word.to_le_bytes());
}

/// `room` is a `WideRoom` or `RunBytes`.
#[inline(always)]
pub(super) fn write_words<const BIG: bool, const ROOM: usize>(
    pieces: &[Piece],
    store: &Store<'_>,
    cells: &[Cell],
    room: &mut [u8; ROOM],
) -> Option<()> {
    for (piece, cell) in pieces.iter().zip(cells) {
        match piece.word.bytes::<BIG>(cell) {
            Some(bytes) => put(room, piece.word.offset, bytes),
            None => piece.print(store, cell, room.first_chunk_mut()?)?,
        }
    }
    Some(())
}

/// Writes the items of a list, if the word takes them all.
#[inline(always)]
pub(super) fn write_items<const BIG: bool>(
    word: &Word,
    width: u8,
    items: &[Cell],
    mut room: &mut [u8],
) -> Option<()> {
    for item in items {
        *room.first_chunk_mut()? = word.bytes::<BIG>(item)?.to_le_bytes();
        room = &mut room[usize::from(width).min(8)..];
    }
    Some(())
}

impl Word {
    /// The bytes for a cell, read as little-endian.
    #[inline(always)]
    fn bytes<const BIG: bool>(&self, cell: &Cell) -> Option<u64> {
        // Of the numbers in a range that starts below zero, those that wrap are not negative.
        let (number, wraps) = cell.bits().overflowing_sub(self.least);
        if cell.head().wrapping_add(u32::from(wraps) * u32::from(NEGATIVE)) != self.head {
            return refused();
        }
        if number & self.forbidden != 0 {
            return refused();
        }
        let bits = if BIG { number.wrapping_shl(self.shift.into()).swap_bytes() } else { number };
        Some(bits ^ self.flips)
    }
}

/// A branch to this is laid out as the rare one.
#[cold]
#[inline(always)]
const fn refused() -> Option<u64> {
    None
}

impl Piece {
    /// Whether a cell has its name, and its text or children lie in its own store.
    #[inline(always)]
    pub(super) const fn stands_for(&self, cell: &Cell) -> bool {
        cell.name == self.lane.cell.name && !cell.has(GIVEN | LINK)
    }

    #[inline(never)]
    fn print(&self, store: &Store<'_>, cell: &Cell, room: &mut RunBytes) -> Option<()> {
        if matches!((&self.form, cell.kind), (Form::Single, Kind::Float)) && self.stands_for(cell) {
            return self.write(float::narrow_exactly(cell.bits(), 4)?, room);
        }
        self.print_other(store, cell, room)
    }

    #[inline(never)]
    fn print_other(&self, store: &Store<'_>, cell: &Cell, room: &mut RunBytes) -> Option<()> {
        let Cell { kind, name, a: children, .. } = self.lane.cell;
        match self.form {
            // The name of a whole record is its holder's business.
            Form::Open => {
                ((cell.kind, cell.flags, 0, cell.a) == (kind, 0, name, children)).then_some(())
            }
            _ if !self.stands_for(cell) => None,
            Form::Little | Form::Big | Form::Single | Form::Number => {
                self.write(self.lane.number_for(cell)?, room)
            }
            Form::String { padded } => {
                let (bytes, width) = (store.string(*cell), usize::from(self.lane.width));
                let fits = if padded {
                    bytes.len() <= width && !bytes.contains(&0)
                } else {
                    bytes.len() == width
                };
                let own = room.get_mut(self.lane.offset.into()..)?.get_mut(..bytes.len())?;
                (fits && cell.kind == kind).then(|| own.copy_from_slice(bytes))
            }
            Form::Enum { .. } => self.write(
                self.enum_number(store, cell).filter(|&number| self.lane.allows(number))?,
                room,
            ),
            Form::Constant => store.equal_scalars(self.lane.cell, *cell).then_some(()),
        }
    }

    #[inline(always)]
    fn write(&self, number: u64, room: &mut RunBytes) -> Option<()> {
        let lane = &self.lane;
        let others =
            if self.shares { u64::from_le_bytes(lane.bytes_in(room)) } else { self.background };
        put(room, lane.offset, others | u64::from_le_bytes(lane.bytes(lane.place(number))));
        Some(())
    }

    /// The first byte of the text or bytes `cell`, or the lowest of the number that it names.
    #[cold]
    #[inline(never)]
    pub(super) fn key(&self, store: &Store<'_>, cell: &Cell) -> Option<u8> {
        match self.form {
            Form::String { .. } => store.string(*cell).first().copied(),
            _ => self.enum_number(store, cell).map(|number| number as u8),
        }
    }

    fn enum_number(&self, store: &Store<'_>, cell: &Cell) -> Option<u64> {
        let Form::Enum { names, open } = &self.form else { return None };
        if cell.kind == Kind::Int {
            let is_free = |number: &u64| *open && names.iter().all(|name| name.0 != *number);
            return self.lane.number_for(cell).filter(is_free);
        }
        let is_it = |name: &&(u64, Cell)| name.1.b == cell.b && store.equal_scalars(name.1, *cell);
        names.iter().find(is_it).map(|name| name.0)
    }
}
