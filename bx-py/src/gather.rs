//! Reading rows of fixed layout into an array's memory.
//!
//! The rows are taken in blocks that fit the cache, and each block a column at a time, so that every
//! loop does one thing at widths that the compiler knows.

use crate::buffer::{Input, Output};
use crate::interrupt::run;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

const BLOCK_BYTES: usize = 16 << 10;

/// A number in each row: see `bxpy._arrays.Column`.
#[derive(FromPyObject, Clone, Copy)]
struct Column {
    offset: usize,
    width: usize,
    big: bool,
    signed: bool,
    shift: u32,
    bits: u32,
    least: i128,
    most: i128,
    /// Where it goes in a row of the array, and in how many bytes: none if it is only checked.
    place: usize,
    size: usize,
    truth: bool,
    /// The step, the offset and the unit of a scaled number.
    scale: Option<(i64, i64, f64)>,
}

/// A block of rows, and the rows of the array that they go to.
struct Block<'a> {
    rows: &'a [u8],
    row_size: usize,
    out: &'a mut [u8],
    out_size: usize,
}

impl Column {
    fn range(&self) -> (i128, i128) {
        let half = 1 << (self.bits - 1);
        if self.signed { (-half, half - 1) } else { (0, 2 * half - 1) }
    }

    /// Whether its bytes go to the array as they are, but for their order.
    fn is_moved(&self) -> bool {
        let is_whole = self.size == self.width && self.bits as usize == self.width * 8;
        is_whole && !self.truth && self.scale.is_none() && (self.least, self.most) == self.range()
    }

    fn is_swapped(&self) -> bool {
        self.width > 1 && self.big != cfg!(target_endian = "big")
    }

    fn read(&self, block: &mut Block<'_>, numbers: &mut Vec<u64>) -> bool {
        match (self.is_moved(), self.is_swapped(), self.width) {
            (true, _, 1) => self.each(block, |it: [u8; 1]| it),
            (true, false, 2) => self.each(block, |it: [u8; 2]| it),
            (true, false, 4) => self.each(block, |it: [u8; 4]| it),
            (true, false, 8) => self.each(block, |it: [u8; 8]| it),
            (true, true, 2) => self.each(block, |it| u16::from_be_bytes(it).to_le_bytes()),
            (true, true, 4) => self.each(block, |it| u32::from_be_bytes(it).to_le_bytes()),
            (true, true, 8) => self.each(block, |it| u64::from_be_bytes(it).to_le_bytes()),
            _ => return self.compute(block, numbers),
        }
        true
    }

    #[inline(never)]
    fn each<const N: usize>(&self, block: &mut Block<'_>, change: impl Fn([u8; N]) -> [u8; N]) {
        let Self { offset, place, .. } = *self;
        let rows = block.rows.chunks_exact(block.row_size);
        for (row, out) in rows.zip(block.out.chunks_exact_mut(block.out_size)) {
            if let (Some(from), Some(to)) =
                (row[offset..].first_chunk(), out[place..].first_chunk_mut())
            {
                *to = change(*from);
            }
        }
    }

    fn compute(&self, block: &mut Block<'_>, numbers: &mut Vec<u64>) -> bool {
        numbers.clear();
        let load = [
            Self::load::<1>,
            Self::load::<2>,
            Self::load::<3>,
            Self::load::<4>,
            Self::load::<5>,
            Self::load::<6>,
            Self::load::<7>,
            Self::load::<8>,
        ];
        load[self.width - 1](self, block, numbers);
        let (least, span) = (self.least as u64, (self.most - self.least) as u64);
        let is_inside = |all, number: &u64| all & (number.wrapping_sub(least) <= span);
        let checks = (self.least, self.most) != self.range();
        if self.least > self.most || checks && !numbers.iter().fold(true, is_inside) {
            return false;
        }
        if let Some((step, offset, unit)) = self.scale {
            let scaled = |number: u64| (number as i64 * step + offset) as f64 / unit;
            numbers.iter_mut().for_each(|number| *number = scaled(*number).to_bits());
        } else if self.truth {
            numbers.iter_mut().for_each(|number| *number = u64::from(*number != 0));
        }
        match self.size {
            1 => self.store(block, numbers, |number| [number as u8]),
            2 => self.store(block, numbers, |number| (number as u16).to_ne_bytes()),
            4 => self.store(block, numbers, |number| (number as u32).to_ne_bytes()),
            8 => self.store(block, numbers, u64::to_ne_bytes),
            _ => {}
        }
        true
    }

    fn load<const N: usize>(&self, block: &Block<'_>, numbers: &mut Vec<u64>) {
        let Self { offset, big, signed, shift, bits, .. } = *self;
        numbers.extend(block.rows.chunks_exact(block.row_size).map(|row| {
            let mut bytes = [0; 8];
            bytes[..N].copy_from_slice(&row[offset..offset + N]);
            let word = if big {
                u64::from_be_bytes(bytes) >> (64 - 8 * N)
            } else {
                u64::from_le_bytes(bytes)
            };
            let top = word << (64 - shift - bits);
            if signed { (top as i64 >> (64 - bits)) as u64 } else { top >> (64 - bits) }
        }));
    }

    fn store<const N: usize>(
        &self,
        block: &mut Block<'_>,
        numbers: &[u64],
        bytes: impl Fn(u64) -> [u8; N],
    ) {
        let place = self.place;
        for (out, &number) in block.out.chunks_exact_mut(block.out_size).zip(numbers) {
            out[place..place + N].copy_from_slice(&bytes(number));
        }
    }
}

/// Adds a column, as part of the last one if both are moved as they are and that makes one word.
fn joined(mut columns: Vec<Column>, mut next: Column) -> Vec<Column> {
    let is_copied = |it: &Column| it.is_moved() && !it.is_swapped();
    while let Some(last) = columns.pop_if(|last| {
        let adjoins =
            (last.offset + last.width, last.place + last.width) == (next.offset, next.place);
        adjoins && is_copied(last) && is_copied(&next) && last.width == next.width && last.width < 8
    }) {
        let (width, big) = (2 * last.width, cfg!(target_endian = "big"));
        next = Column { width, size: width, bits: 2 * last.bits, big, ..last };
        (next.least, next.most) = next.range();
    }
    columns.push(next);
    columns
}

/// How the rows of one list go to an array.
#[pyclass(frozen, module = "bxpy._native")]
pub struct Gatherer {
    row_size: usize,
    out_size: usize,
    columns: Vec<Column>,
    /// A row is a row of the array as it is.
    #[pyo3(get)]
    copies: bool,
}

#[pymethods]
impl Gatherer {
    #[new]
    fn new(row_size: usize, out_size: usize, columns: Vec<Column>) -> PyResult<Self> {
        let fits = |it: &Column| {
            (1..=8).contains(&it.width)
                && (1..=64).contains(&it.bits)
                && it.shift + it.bits <= 64
                && it.offset + it.width <= row_size
                && it.place + it.size <= out_size
        };
        if row_size == 0 || out_size == 0 || !columns.iter().all(fits) {
            return Err(PyValueError::new_err("a column lies outside its row"));
        }
        let columns = columns.into_iter().fold(Vec::new(), joined);
        let stays = |it: &Column| it.is_moved() && !it.is_swapped() && it.offset == it.place;
        Ok(Self {
            row_size,
            out_size,
            copies: row_size == out_size && columns.iter().all(stays),
            columns,
        })
    }

    /// Fills `array` from the rows at `start` of `source`. False if one is not as it must be.
    fn gather(
        &self,
        py: Python<'_>,
        source: Input<'_>,
        start: usize,
        mut array: Output<'_>,
    ) -> PyResult<bool> {
        let (out, &Self { row_size, out_size, .. }) = (array.bytes(), self);
        let len = out.len() / out_size * row_size;
        let Some(rows) = source.bytes().get(start..start + len) else { return Ok(false) };
        run(py, len, || {
            if self.copies {
                out.copy_from_slice(rows);
                return true;
            }
            let (count, mut numbers) = (BLOCK_BYTES.div_ceil(row_size), Vec::new());
            rows.chunks(count * row_size).zip(out.chunks_mut(count * out_size)).all(
                |(rows, out)| {
                    let block = &mut Block { rows, row_size, out, out_size };
                    self.columns.iter().all(|column| column.read(block, &mut numbers))
                },
            )
        })
    }
}
