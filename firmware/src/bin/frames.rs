//! Parses and prints frames of up to 64 bytes.
#![no_std]
#![no_main]

use firmware::{echo, received};

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| echo::frames::<64, { echo::CELLS_64 }>(received!("short.bin")) == 64 + 50)
}
