//! The firmware that the sizes of the others are counted from.
#![no_std]
#![no_main]

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| true)
}
