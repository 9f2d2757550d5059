//! The work that is measured: parse `sensor.bx` frames, and print each again.

use crate::sensor::{ITEM, ITEM_SLOTS, PROGRAM};
use bx_core::{Buffer, Decoder, Event, FixedMemory};

/// Cells for a frame of 64 bytes: a record, its five fields, 24 readings and the checksum.
pub const CELLS_64: usize = 31;

/// How many of the frames in `bytes` parse, and print as they were.
pub fn frames<const BYTES: usize, const CELLS: usize>(bytes: &[u8]) -> usize {
    let mut parsing = FixedMemory::<CELLS, BYTES, ITEM_SLOTS>::new();
    let (mut printing, mut output) = (FixedMemory::<0, 0, ITEM_SLOTS>::new(), [0; BYTES]);
    let mut count = 0;
    for frame in bytes.split_inclusive(|&byte| byte == 0) {
        if let Ok(value) = &ITEM.parse(frame, &mut parsing.workspace()) {
            let mut out = Buffer::fixed(&mut output);
            count += usize::from(
                ITEM.print(value, &mut printing.workspace(), &mut out)
                    .is_ok_and(|printed| printed == frame),
            );
        }
    }
    count
}

/// How many frames a decoder finds in `bytes`, fed one by one, that print.
pub fn stream<const BYTES: usize, const CELLS: usize>(bytes: &[u8]) -> usize {
    let (mut parsing, mut input) = (FixedMemory::<CELLS, BYTES, ITEM_SLOTS>::new(), [0; BYTES]);
    let (mut printing, mut output) = (FixedMemory::<0, 0, ITEM_SLOTS>::new(), [0; BYTES]);
    let mut decoder = Decoder::fixed(&mut input, parsing.workspace()).resync(true);
    let (mut rest, mut count) = (bytes, 0);
    loop {
        match &decoder.next(&PROGRAM) {
            Ok(Event::Item(value)) => {
                count += usize::from(
                    ITEM.print(value, &mut printing.workspace(), &mut Buffer::fixed(&mut output))
                        .is_ok(),
                );
            }
            Ok(Event::Skipped { .. }) => {}
            Ok(Event::NeedMore) if !rest.is_empty() => {
                rest = &rest[decoder.feed(&PROGRAM, &rest[..1])..]
            }
            _ => return count,
        }
    }
}
