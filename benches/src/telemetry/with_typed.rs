//! With bx's typed combinators.

use super::{Body, Digest, Frame, Gps, Imu, Printer};
use bx_core::ErrorKind;
use bx_core::typed::{biparser::*, *};

fn frame<'i>() -> impl Biparser<'i, Frame<'i>> {
    bx! {
        literal(b"\xAA\x55");
        kind <- u8().upon_value(|frame: &Frame| frame.body.kind());
        record!(Frame { seq: u16le(), body: prefixed(u16le(), body(kind)) })
    }
}

fn body<'i>(kind: u8) -> impl Biparser<'i, Body<'i>> {
    let imu = record!(Imu {
        t: u32le(),
        ax: i16le(),
        ay: i16le(),
        az: i16le(),
        gx: i16le(),
        gy: i16le(),
        gz: i16le(),
    });
    let gps = record!(Gps { t: u32le(), lat: i32le(), lon: i32le(), alt: f32le(), sats: u8() });
    bx! {
        match kind {
            1 => record!(Body::Imu(imu)),
            2 => record!(Body::Gps(gps)),
            3 => record!(Body::Log { level: u8().filter(|&level| level <= 4), text: utf8() }),
            4 => record!(Body::Samples(counted(u8().filter(|&count| count <= 16), u16le()))),
            _ => fail(ErrorKind::Mismatch),
        }
    }
}

pub fn parse(bytes: &[u8]) -> Option<Digest> {
    let (mut input, mut digest) = (Input::new(bytes), Digest::default());
    while !input.rest().is_empty() {
        digest.frame(&input.parse(frame()).ok()?);
    }
    Some(digest)
}

pub fn printer<'a>(frames: &'a [Frame<'a>]) -> Printer<'a> {
    Box::new(move |out| frames.iter().all(|value| frame().print_into(value, out).is_ok()))
}
