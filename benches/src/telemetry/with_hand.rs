//! By hand, with slices.

use super::{Body, Digest, Frame, Gps, Imu, Printer};

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    let (front, rest) = bytes.split_first_chunk()?;
    *bytes = rest;
    Some(*front)
}

pub fn read<'a>(bytes: &mut &'a [u8]) -> Option<Frame<'a>> {
    let [0xaa, 0x55, kind, seq @ .., low, high] = take::<7>(bytes)? else { return None };
    let rest = &mut bytes.split_off(..u16::from_le_bytes([low, high]).into())?;
    let body = match kind {
        1 => Body::Imu(Imu {
            t: u32::from_le_bytes(take(rest)?),
            ax: i16::from_le_bytes(take(rest)?),
            ay: i16::from_le_bytes(take(rest)?),
            az: i16::from_le_bytes(take(rest)?),
            gx: i16::from_le_bytes(take(rest)?),
            gy: i16::from_le_bytes(take(rest)?),
            gz: i16::from_le_bytes(take(rest)?),
        }),
        2 => Body::Gps(Gps {
            t: u32::from_le_bytes(take(rest)?),
            lat: i32::from_le_bytes(take(rest)?),
            lon: i32::from_le_bytes(take(rest)?),
            alt: f32::from_le_bytes(take(rest)?),
            sats: u8::from_le_bytes(take(rest)?),
        }),
        3 => {
            let [level @ 0..=4] = take(rest)? else { return None };
            Body::Log { level, text: str::from_utf8(std::mem::take(rest)).ok()? }
        }
        4 => {
            let [count @ 0..=16] = take(rest)? else { return None };
            let (pairs, _) = rest.split_off(..usize::from(count) * 2)?.as_chunks();
            Body::Samples(pairs.iter().copied().map(u16::from_le_bytes).collect())
        }
        _ => return None,
    };
    rest.is_empty().then_some(Frame { seq: u16::from_le_bytes(seq), body })
}

pub fn write(Frame { seq, body }: &Frame<'_>, out: &mut Vec<u8>) -> Option<()> {
    let [low, high] = seq.to_le_bytes();
    out.extend([0xaa, 0x55, body.kind(), low, high, 0, 0]);
    let start = out.len();
    match *body {
        Body::Imu(Imu { t, ax, ay, az, gx, gy, gz }) => {
            out.extend(t.to_le_bytes());
            out.extend_from_slice([ax, ay, az, gx, gy, gz].map(i16::to_le_bytes).as_flattened());
        }
        Body::Gps(Gps { t, lat, lon, alt, sats }) => {
            let words = [t.to_le_bytes(), lat.to_le_bytes(), lon.to_le_bytes(), alt.to_le_bytes()];
            out.extend_from_slice(words.as_flattened());
            out.push(sats);
        }
        Body::Log { level, text } => {
            out.push((level <= 4).then_some(level)?);
            out.extend_from_slice(text.as_bytes());
        }
        Body::Samples(ref values) => {
            out.push(values.len() as u8);
            out.extend(values.iter().flat_map(|value| value.to_le_bytes()));
        }
    }
    let size = u16::try_from(out.len() - start).ok()?;
    out[start - 2..start].copy_from_slice(&size.to_le_bytes());
    Some(())
}

pub fn parse(mut bytes: &[u8]) -> Option<Digest> {
    let mut digest = Digest::default();
    while !bytes.is_empty() {
        digest.frame(&read(&mut bytes)?);
    }
    Some(digest)
}

pub fn printer<'a>(frames: &'a [Frame<'a>]) -> Printer<'a> {
    Box::new(move |out| frames.iter().all(|frame| write(frame, out).is_some()))
}
