//! Parses and prints the frames of `telemetry.bx` with typed combinators.
#![no_std]
#![no_main]

use bx_core::ErrorKind;
use bx_core::typed::{biparser::*, *};
use core::hint::black_box;

#[derive(Clone, PartialEq)]
struct Frame<'a> {
    seq: u16,
    body: Body<'a>,
}

#[derive(Clone, PartialEq)]
enum Body<'a> {
    Imu { t: u32, ax: i16, ay: i16, az: i16, gx: i16, gy: i16, gz: i16 },
    Gps { t: u32, lat: i32, lon: i32, alt: f32, sats: u8 },
    Log { level: u8, text: &'a str },
    Samples(heapless::Vec<u16, 16>),
}

impl Body<'_> {
    fn kind(&self) -> u8 {
        match self {
            Self::Imu { .. } => 1,
            Self::Gps { .. } => 2,
            Self::Log { .. } => 3,
            Self::Samples(_) => 4,
        }
    }
}

fn frame<'i>() -> impl Biparser<'i, Frame<'i>> {
    bx! {
        literal(b"\xAA\x55");
        kind <- u8().upon_value(|frame: &Frame| frame.body.kind());
        record!(Frame { seq: u16le(), body: prefixed(u16le(), body(kind)) })
    }
}

fn body<'i>(kind: u8) -> impl Biparser<'i, Body<'i>> {
    bx! {
        match kind {
            1 => record!(Body::Imu {
                t: u32le(), ax: i16le(), ay: i16le(), az: i16le(), gx: i16le(), gy: i16le(), gz: i16le(),
            }),
            2 => record!(Body::Gps { t: u32le(), lat: i32le(), lon: i32le(), alt: f32le(), sats: u8() }),
            3 => record!(Body::Log { level: u8().filter(|&level| level <= 4), text: utf8() }),
            4 => record!(Body::Samples(counted(u8().filter(|&count| count <= 16), u16le()))),
            _ => fail(ErrorKind::Mismatch),
        }
    }
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| {
        let (received, mut output) = (b"\xAA\x55\x04\x07\0\x05\0\x02\x01\0\x02\0", [0; 64]);
        let parsed = frame().parse(black_box(received));
        let Ok(value) = black_box(&parsed) else { return false };
        black_box(&frame().print(value, black_box(&mut output[..]))).as_ref().is_ok_and(|bytes| {
            firmware::say("printed", bytes);
            true
        })
    })
}
