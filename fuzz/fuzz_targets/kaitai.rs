#![no_main]

#[allow(dead_code)]
#[path = "../../bx-core/tests/descriptions/oracles.rs"]
mod oracles;

libfuzzer_sys::fuzz_target!(|data: &[u8]| oracles::kaitai(data));
