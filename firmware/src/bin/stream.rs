//! Decodes a noisy stream of frames of up to 64 bytes, and prints them.
#![no_std]
#![no_main]

use firmware::{echo, received};

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| echo::stream::<64, { echo::CELLS_64 }>(received!("noisy.bin")) == 64 + 50 + 16)
}
