//! The values of the format, as a program with no heap would hold them.
#![expect(missing_docs, reason = "the fields are those of the format")]

#[derive(Clone, Debug, PartialEq)]
pub struct Frame<'a> {
    pub seq: u16,
    pub body: Body<'a>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Body<'a> {
    Imu(Imu),
    Gps(Gps),
    Log { level: u8, text: &'a str },
    Samples(heapless::Vec<u16, 16>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Imu {
    pub t: u32,
    pub ax: i16,
    pub ay: i16,
    pub az: i16,
    pub gx: i16,
    pub gy: i16,
    pub gz: i16,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Gps {
    pub t: u32,
    pub lat: i32,
    pub lon: i32,
    pub alt: f32,
    pub sats: u8,
}

impl Body<'_> {
    pub fn kind(&self) -> u8 {
        match self {
            Self::Imu(_) => 1,
            Self::Gps(_) => 2,
            Self::Log { .. } => 3,
            Self::Samples(_) => 4,
        }
    }
}
