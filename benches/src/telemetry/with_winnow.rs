//! With winnow, which only parses. No parser here backtracks, so its plain `Result` serves.

use super::{Body, Digest, Frame, Gps, Imu};
use winnow::binary::{le_f32, le_i16, le_i32, le_u16, le_u32, length_and_then, u8};
use winnow::combinator::{eof, fail, repeat, seq, terminated};
use winnow::{Parser, Result, token::rest};

fn frame<'i>(input: &mut &'i [u8]) -> Result<Frame<'i>> {
    let (_, kind, seq) = (b"\xAA\x55", u8, le_u16).parse_next(input)?;
    let body = terminated(|input: &mut &'i [u8]| body(kind, input), eof);
    Ok(Frame { seq, body: length_and_then(le_u16, body).parse_next(input)? })
}

fn body<'i>(kind: u8, input: &mut &'i [u8]) -> Result<Body<'i>> {
    match kind {
        1 => imu.map(Body::Imu).parse_next(input),
        2 => gps.map(Body::Gps).parse_next(input),
        3 => (u8.verify(|&level| level <= 4), rest.try_map(str::from_utf8))
            .map(|(level, text)| Body::Log { level, text })
            .parse_next(input),
        4 => samples.map(Body::Samples).parse_next(input),
        _ => fail(input),
    }
}

fn imu(input: &mut &[u8]) -> Result<Imu> {
    seq!(Imu { t: le_u32, ax: le_i16, ay: le_i16, az: le_i16, gx: le_i16, gy: le_i16, gz: le_i16 })
        .parse_next(input)
}

fn gps(input: &mut &[u8]) -> Result<Gps> {
    seq!(Gps { t: le_u32, lat: le_i32, lon: le_i32, alt: le_f32, sats: u8 }).parse_next(input)
}

fn samples(input: &mut &[u8]) -> Result<heapless::Vec<u16, 16>> {
    let count = u8.verify(|&count| count <= 16).parse_next(input)?;
    let mut values = heapless::Vec::new();
    repeat::<_, _, (), _, _>(
        usize::from(count),
        le_u16.verify_map(|value| values.push(value).ok()),
    )
    .parse_next(input)?;
    Ok(values)
}

pub fn parse(mut bytes: &[u8]) -> Option<Digest> {
    let mut digest = Digest::default();
    while !bytes.is_empty() {
        digest.frame(&frame(&mut bytes).ok()?);
    }
    Some(digest)
}
