//! The work that is measured: parse `sensor.bx` frames, and print each again.

use crate::sensor::{ITEM, ITEM_SLOTS, PROGRAM};
use bx_core::{Buffer, Decoder, Event, FixedMemory, Value};
use core::hint::black_box;

/// Cells for a frame of 64 bytes: a record, its five fields, 24 readings and the checksum.
pub const CELLS_64: usize = 31;

/// The length that a frame prints as.
#[inline(never)]
fn print<const BYTES: usize>(value: &Value<'_>) -> usize {
    let (mut memory, mut output) = (FixedMemory::<1, 0, ITEM_SLOTS>::new(), [0; BYTES]);
    let mut out = Buffer::fixed(&mut output);
    match &ITEM.print(value, &mut memory.workspace(), &mut out) {
        Ok(printed) => black_box(printed).len(),
        Err(_) => 0,
    }
}

/// Parses each frame of `line` from a buffer, and gives the length that they print as.
pub fn frames<const BYTES: usize, const CELLS: usize>(line: &[u8]) -> usize {
    let (mut memory, mut input) = (FixedMemory::<CELLS, BYTES, ITEM_SLOTS>::new(), [0; BYTES]);
    let (mut workspace, mut len, mut printed) = (memory.workspace(), 0, 0);
    for &byte in line {
        (input[len], len) = (byte, len + 1);
        if byte == 0 {
            if let Ok(value) = &ITEM.parse(&input[..len], &mut workspace) {
                printed += print::<BYTES>(value);
            }
            len = 0;
        }
    }
    printed
}

/// The same with a decoder, which is fed byte by byte and skips noise.
pub fn stream<const BYTES: usize, const CELLS: usize>(mut line: &[u8]) -> usize {
    let (mut memory, mut input) = (FixedMemory::<CELLS, BYTES, ITEM_SLOTS>::new(), [0; BYTES]);
    let (mut decoder, mut printed) =
        (Decoder::fixed(&mut input, memory.workspace()).resync(true), 0);
    loop {
        match &decoder.next(&PROGRAM) {
            Ok(Event::Item(value)) => printed += print::<BYTES>(value),
            Ok(Event::Skipped { .. }) => {}
            Ok(Event::NeedMore) if !line.is_empty() => {
                line = &line[decoder.feed(&PROGRAM, &line[..1])..]
            }
            _ => return printed,
        }
    }
}

/// Gives `echo` each frame of `line` and its length, and sums the lengths of the answers.
#[inline(always)]
pub fn each_frame(line: &[u8], echo: impl Fn(&mut [u8; 64], usize) -> Option<&[u8]>) -> usize {
    let (mut frame, mut len, mut printed) = ([0; 64], 0, 0);
    for &byte in line {
        (frame[len % 64], len) = (byte, len + 1);
        if byte == 0 {
            printed += echo(&mut frame, len).map_or(0, |answer| black_box(answer).len());
            len = 0;
        }
    }
    printed
}
