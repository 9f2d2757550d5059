use super::Record;
use crate::Dice;
pub use crate::telemetry::with_binrw::Frame;
use crate::telemetry::{with_binrw::Body, with_hand};
use binrw::{BinRead, BinResult, BinWrite, io::Cursor};

impl Record for Frame {
    const NAME: &str = "telemetry";
    const DESCRIPTION: &str = include_str!("../../../examples/telemetry.bx");

    fn draw(dice: &mut Dice) -> Self {
        let (seq, t) = (dice.roll(0xffff) as u16, dice.roll(1 << 31) as u32);
        let [ax, ay, az, gx, gy, gz] = [(); 6].map(|()| dice.roll(0xffff) as i16);
        let [lat, lon] = [(); 2].map(|()| dice.roll(u32::MAX.into()) as i32);
        let body = match dice.roll(9) {
            0..5 => Body::Imu { t, ax, ay, az, gx, gy, gz },
            5..7 => Body::Gps { t, lat, lon, alt: f32::from(ax) / 8.0, sats: dice.roll(31) as u8 },
            7 => Body::Log {
                level: dice.roll(4) as u8,
                text: [(); 4].map(|()| dice.word()).join(" "),
            },
            _ => Body::Samples {
                values: (0..dice.roll(16)).map(|_| dice.roll(0xffff) as u16).collect(),
            },
        };
        Self { seq, body }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        with_hand::read(bytes).as_ref().map(Self::from)
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        with_hand::write(&self.borrowed()?, out)
    }

    fn parse_by_hand(mut file: &[u8]) -> Option<Vec<Self>> {
        std::iter::from_fn(|| (!file.is_empty()).then(|| Self::take(&mut file))).collect()
    }

    fn print_by_hand(frames: &[Self], out: &mut Vec<u8>) -> Option<()> {
        frames.iter().try_for_each(|frame| frame.put(out))
    }

    fn parse_with_binrw(file: &[u8]) -> BinResult<Vec<Self>> {
        let mut cursor = Cursor::new(file);
        let next = || (cursor.position() < file.len() as u64).then(|| Self::read(&mut cursor));
        std::iter::from_fn(next).collect()
    }

    fn print_with_binrw(frames: &Vec<Self>, out: &mut Vec<u8>) -> BinResult<()> {
        frames.write(&mut Cursor::new(out))
    }
}
