//! A cheap summary of every field, so that no parser can skip one.

use super::{Body, Frame, Gps, Imu};

/// Depends on the numbers and texts that it was given, and on their order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Digest(u64);

impl Digest {
    /// Adds numbers. A float counts as its bits.
    #[inline]
    pub fn numbers<T: Into<i64>>(&mut self, numbers: impl IntoIterator<Item = T>) {
        for number in numbers {
            self.0 = self.0.rotate_left(5) ^ number.into().cast_unsigned();
        }
    }

    /// Adds a text's length and its two ends. Checking its UTF-8 has read the rest.
    #[inline]
    pub fn text(&mut self, text: &str) {
        self.utf8(text.as_bytes());
    }

    /// Likewise for text that a parser has checked and gives as bytes.
    #[inline]
    pub fn utf8(&mut self, text: &[u8]) {
        self.numbers([text.len() as i64]);
        self.numbers([text.first(), text.last()].map(|end| end.copied().unwrap_or_default()));
    }

    /// Adds a frame's kind, its number and the fields of its body, in that order.
    #[inline]
    pub fn frame(&mut self, frame: &Frame<'_>) {
        self.numbers([frame.body.kind().into(), frame.seq]);
        match frame.body {
            Body::Imu(Imu { t, ax, ay, az, gx, gy, gz }) => self.imu(t, [ax, ay, az, gx, gy, gz]),
            Body::Gps(Gps { t, lat, lon, alt, sats }) => self.gps(t, [lat, lon], alt, sats),
            Body::Log { level, text } => self.log(level, text),
            Body::Samples(ref values) => self.numbers(values.iter().copied()),
        }
    }

    #[inline]
    pub(super) fn imu(&mut self, t: u32, axes: [i16; 6]) {
        self.numbers([t]);
        self.numbers(axes);
    }

    #[inline]
    pub(super) fn gps(&mut self, t: u32, place: [i32; 2], alt: f32, sats: u8) {
        self.numbers([t]);
        self.numbers(place);
        self.numbers([alt.to_bits(), sats.into()]);
    }

    #[inline]
    pub(super) fn log(&mut self, level: u8, text: &str) {
        self.numbers([level]);
        self.text(text);
    }
}
