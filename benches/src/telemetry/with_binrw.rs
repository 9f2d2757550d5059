//! With binrw's derive, whose values own their text and samples.

use super::{Digest, Gps, Imu, Printer};
use binrw::{BinRead, BinWrite, binrw, io::Cursor};

#[binrw]
#[brw(little, magic = b"\xAA\x55")]
#[br(assert(body.size() == usize::from(size)))]
pub struct Frame {
    #[bw(calc = body.kind())]
    kind: u8,
    pub seq: u16,
    #[bw(try_calc = body.size().try_into())]
    size: u16,
    #[br(args(kind, size))]
    pub body: Body,
}

// Without `return_unexpected_error`, each variant passed over would allocate an error.
#[binrw]
#[br(import(kind: u8, size: u16), return_unexpected_error)]
pub enum Body {
    #[br(pre_assert(kind == 1))]
    Imu { t: u32, ax: i16, ay: i16, az: i16, gx: i16, gy: i16, gz: i16 },
    #[br(pre_assert(kind == 2))]
    Gps { t: u32, lat: i32, lon: i32, alt: f32, sats: u8 },
    #[br(pre_assert(kind == 3))]
    Log {
        #[br(assert(level <= 4))]
        #[bw(assert(*level <= 4))]
        level: u8,
        #[br(count = size.saturating_sub(1), try_map = String::from_utf8)]
        #[bw(map = String::as_bytes)]
        text: String,
    },
    #[br(pre_assert(kind == 4))]
    Samples {
        #[br(assert(count <= 16))]
        #[bw(try_calc = values.len().try_into(), assert(values.len() <= 16))]
        count: u8,
        #[br(count = count)]
        values: Vec<u16>,
    },
}

impl Body {
    fn kind(&self) -> u8 {
        match self {
            Self::Imu { .. } => 1,
            Self::Gps { .. } => 2,
            Self::Log { .. } => 3,
            Self::Samples { .. } => 4,
        }
    }

    fn size(&self) -> usize {
        match self {
            Self::Imu { .. } => 16,
            Self::Gps { .. } => 17,
            Self::Log { text, .. } => 1 + text.len(),
            Self::Samples { values } => 1 + 2 * values.len(),
        }
    }
}

impl From<&super::Frame<'_>> for Frame {
    fn from(frame: &super::Frame<'_>) -> Self {
        Self {
            seq: frame.seq,
            body: match frame.body {
                super::Body::Imu(Imu { t, ax, ay, az, gx, gy, gz }) => {
                    Body::Imu { t, ax, ay, az, gx, gy, gz }
                }
                super::Body::Gps(Gps { t, lat, lon, alt, sats }) => {
                    Body::Gps { t, lat, lon, alt, sats }
                }
                super::Body::Log { level, text } => Body::Log { level, text: text.into() },
                super::Body::Samples(ref values) => Body::Samples { values: values.to_vec() },
            },
        }
    }
}

impl Frame {
    /// None if it has too many samples.
    pub fn borrowed(&self) -> Option<super::Frame<'_>> {
        let body = match self.body {
            Body::Imu { t, ax, ay, az, gx, gy, gz } => {
                super::Body::Imu(Imu { t, ax, ay, az, gx, gy, gz })
            }
            Body::Gps { t, lat, lon, alt, sats } => {
                super::Body::Gps(Gps { t, lat, lon, alt, sats })
            }
            Body::Log { level, ref text } => super::Body::Log { level, text },
            Body::Samples { ref values } => {
                super::Body::Samples(heapless::Vec::from_slice(values).ok()?)
            }
        };
        Some(super::Frame { seq: self.seq, body })
    }
}

pub fn parse(bytes: &[u8]) -> Option<Digest> {
    let (mut cursor, mut digest) = (Cursor::new(bytes), Digest::default());
    while cursor.position() < bytes.len() as u64 {
        let Frame { seq, body } = Frame::read(&mut cursor).ok()?;
        digest.numbers([body.kind().into(), seq]);
        match body {
            Body::Imu { t, ax, ay, az, gx, gy, gz } => digest.imu(t, [ax, ay, az, gx, gy, gz]),
            Body::Gps { t, lat, lon, alt, sats } => digest.gps(t, [lat, lon], alt, sats),
            Body::Log { level, text } => digest.log(level, &text),
            Body::Samples { values } => digest.numbers(values),
        }
    }
    Some(digest)
}

pub fn printer<'a>(frames: &'a [super::Frame<'a>]) -> Printer<'a> {
    let frames: Vec<_> = frames.iter().map(Frame::from).collect();
    Box::new(move |out| {
        let end = out.len() as u64;
        let mut cursor = Cursor::new(out);
        cursor.set_position(end);
        frames.iter().all(|frame| frame.write(&mut cursor).is_ok())
    })
}
