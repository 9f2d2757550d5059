//! The frames that are measured, the same on every run and platform.

use super::{Body, Frame, Gps, Imu, with_hand};
use bx_core::choice::{Choices, Random};

/// The number of frames in the standard workload.
pub const FRAMES: usize = 100_000;

const PROSE: &str = "battery low, switching to reserve; link lost on channel 7, retrying in 250 ms; \
    calibration done, drift 0.02 deg/s; fix acquired with 9 satellites; flash page erased";

/// Kinds 1 to 4 in random order in the ratio 5:2:1:2, texts of 5 to 60 bytes, 0 to 16 samples.
pub struct Workload(Vec<Frame<'static>>);

impl Workload {
    /// The first `count` frames.
    pub fn new(count: usize) -> Self {
        let mut random = Random::seeded(1);
        let mut up_to = |max: u64| random.draw(max, &mut |dice| dice.up_to(max));
        Self((0..count).map(|seq| Frame { seq: seq as u16, body: body(&mut up_to) }).collect())
    }

    /// The values.
    pub fn frames(&self) -> &[Frame<'static>] {
        &self.0
    }

    /// The log.
    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        assert!(with_hand::printer(&self.0)(&mut bytes), "the workload is valid");
        bytes
    }
}

fn body(up_to: &mut impl FnMut(u64) -> u64) -> Body<'static> {
    let t = up_to(u32::MAX.into()) as u32;
    match up_to(9) {
        0..=4 => {
            let [ax, ay, az, gx, gy, gz] = [(); 6].map(|()| up_to(0xffff) as i16);
            Body::Imu(Imu { t, ax, ay, az, gx, gy, gz })
        }
        5..=6 => {
            let [lat, lon] = [(); 2].map(|()| up_to(u32::MAX.into()) as i32);
            Body::Gps(Gps { t, lat, lon, alt: up_to(40_000) as f32 / 8.0, sats: up_to(24) as u8 })
        }
        7 => {
            let start = up_to(PROSE.len() as u64 - 60) as usize;
            Body::Log { level: up_to(4) as u8, text: &PROSE[start..][..5 + up_to(55) as usize] }
        }
        _ => Body::Samples((0..up_to(16)).map(|_| up_to(0xffff) as u16).collect()),
    }
}
