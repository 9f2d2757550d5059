//! With deku's derive, without its `bits` feature, which this format does not need.

use super::{Digest, Gps, Imu, Printer};
use deku::{ctx::Endian, no_std_io::Cursor, prelude::*};

#[deku_derive(DekuRead, DekuWrite)]
#[deku(endian = "little", magic = b"\xAA\x55")]
pub struct Frame {
    #[deku(temp, temp_value = "self.body.kind()")]
    kind: u8,
    seq: u16,
    #[deku(temp, temp_value = "u16::try_from(self.body.size())?")]
    size: u16,
    #[deku(
        ctx = "*kind, *size",
        writer = "body.to_writer(deku::writer, (Endian::Little, 0, 0))",
        map = "|body: Body| body.of_size(*size)"
    )]
    body: Body,
}

#[deku_derive(DekuRead, DekuWrite)]
#[deku(ctx = "endian: Endian, kind: u8, size: u16", id = "kind", endian = "endian")]
enum Body {
    #[deku(id = 1)]
    Imu { t: u32, ax: i16, ay: i16, az: i16, gx: i16, gy: i16, gz: i16 },
    #[deku(id = 2)]
    Gps { t: u32, lat: i32, lon: i32, alt: f32, sats: u8 },
    #[deku(id = 3)]
    Log {
        #[deku(assert = "*level <= 4")]
        level: u8,
        #[deku(count = "size.saturating_sub(1)")]
        text: Vec<u8>,
    },
    #[deku(id = 4)]
    Samples {
        #[deku(assert = "*count <= 16")]
        count: u8,
        #[deku(count = "count")]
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

    fn of_size(self, size: u16) -> Result<Self, DekuError> {
        (self.size() == usize::from(size)).then_some(self).ok_or(DekuError::Parse("wrong size"))
    }

    fn size(&self) -> usize {
        match self {
            Self::Imu { .. } => 16,
            Self::Gps { .. } => 17,
            Self::Log { text, .. } => 1 + text.len(),
            Self::Samples { values, .. } => 1 + 2 * values.len(),
        }
    }
}

pub fn parse(bytes: &[u8]) -> Option<Digest> {
    let (mut reader, mut digest) = (Reader::new(Cursor::new(bytes)), Digest::default());
    while reader.bits_read < bytes.len() * 8 {
        let Frame { seq, body } = Frame::from_reader_with_ctx(&mut reader, ()).ok()?;
        digest.numbers([body.kind().into(), seq]);
        match body {
            Body::Imu { t, ax, ay, az, gx, gy, gz } => digest.imu(t, [ax, ay, az, gx, gy, gz]),
            Body::Gps { t, lat, lon, alt, sats } => digest.gps(t, [lat, lon], alt, sats),
            Body::Log { level, text } => digest.log(level, str::from_utf8(&text).ok()?),
            Body::Samples { values, .. } => digest.numbers(values),
        }
    }
    Some(digest)
}

pub fn printer<'a>(frames: &'a [super::Frame<'a>]) -> Printer<'a> {
    let convert = |frame: &super::Frame<'_>| Frame {
        seq: frame.seq,
        body: match frame.body {
            super::Body::Imu(Imu { t, ax, ay, az, gx, gy, gz }) => {
                Body::Imu { t, ax, ay, az, gx, gy, gz }
            }
            super::Body::Gps(Gps { t, lat, lon, alt, sats }) => {
                Body::Gps { t, lat, lon, alt, sats }
            }
            super::Body::Log { level, text } => Body::Log { level, text: text.into() },
            super::Body::Samples(ref values) => {
                Body::Samples { count: values.len() as u8, values: values.to_vec() }
            }
        },
    };
    let frames: Vec<_> = frames.iter().map(convert).collect();
    Box::new(move |out| {
        let end = out.len() as u64;
        let mut cursor = Cursor::new(out);
        cursor.set_position(end);
        let mut writer = Writer::new(cursor);
        frames.iter().all(|frame| frame.to_writer(&mut writer, ()).is_ok())
    })
}
