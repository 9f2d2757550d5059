//! Decodes and prints the longest frame, in the buffers that always suffice.
#![no_std]
#![no_main]

use firmware::sensor::{ITEM_CELLS, ITEM_OUTPUT};
use firmware::{echo, received};

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| {
        let frame = received!("longest.bin");
        echo::stream::<ITEM_OUTPUT, ITEM_CELLS>(frame) == frame.len()
    })
}
