//! Parses and prints the frames of `sensor.bx`, of up to 64 bytes, with generated code.
#![no_std]
#![no_main]

use core::hint::black_box;
use firmware::received;

bx_core::generated!(sensor);

/// Parses a frame, and prints its message in its place.
fn echo(frame: &mut [u8; 64], len: usize) -> Option<&[u8]> {
    match &sensor::parse_item(frame.get(..len)?) {
        Ok(message) => sensor::print_item_into(black_box(message), frame).ok(),
        Err(_) => None,
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| firmware::echo::each_frame(received!("short.bin"), echo) == 64 + 50)
}
