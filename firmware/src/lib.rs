//! What the firmwares share: the format, and a line to the host.
#![no_std]

use core::hint::black_box;
use cortex_m_semihosting::{debug, hio};

bx_core::embedded!(pub sensor);
include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

pub mod echo;

/// The bytes of a file that the build script wrote, which the compiler cannot see through.
#[macro_export]
macro_rules! received {
    ($file:literal) => {
        core::hint::black_box(&include_bytes!(concat!(env!("OUT_DIR"), "/", $file))[..])
    };
}

/// Writes a label and bytes in hexadecimal, without `core::fmt`, which would blur the sizes.
pub fn say(label: &str, bytes: &[u8]) {
    let Ok(mut host) = hio::hstdout() else { return };
    let digit = |nibble: u8| b"0123456789abcdef"[usize::from(nibble & 15)];
    let _ = host.write_all(label.as_bytes()).and(host.write_all(b" "));
    for byte in bytes {
        let _ = host.write_all(&[digit(byte >> 4), digit(*byte)]);
    }
    let _ = host.write_all(b"\n");
}

/// Runs `work`, tells the host the peak of the stack, and ends the emulator.
pub fn run(work: fn() -> bool) -> ! {
    report(black_box(work)())
}

#[inline(never)]
fn report(passed: bool) -> ! {
    say("stack", &stack_peak().to_be_bytes());
    exit(passed)
}

/// The bytes of the stack that no longer hold the paint that they got at reset.
fn stack_peak() -> usize {
    unsafe extern "C" {
        static _stack_end: u32;
        static _stack_start: u32;
    }
    let (bottom, top) = ((&raw const _stack_end).addr(), (&raw const _stack_start).addr());
    // SAFETY: the linker script puts aligned RAM between the two, and reset has written all of it.
    let is_painted = |&word: &usize| unsafe { (word as *const u32).read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE;
    top - (bottom..top).step_by(4).find(|word| !is_painted(word)).unwrap_or(top)
}

fn exit(passed: bool) -> ! {
    loop {
        debug::exit(if passed { debug::EXIT_SUCCESS } else { debug::EXIT_FAILURE });
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    exit(false)
}
