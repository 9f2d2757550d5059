use super::Record;
use super::hand::take;
use crate::Dice;
use binrw::binrw;

#[binrw]
pub struct Observation {
    station: u16,
    #[br(map = Date::unpack)]
    #[bw(try_map = |date| date.pack().ok_or("no such date"))]
    date: Date,
    #[br(map = |stored: u16| i32::from(stored) - 1000)]
    #[bw(try_map = |&altitude| u16::try_from(altitude + 1000))]
    altitude: i32,
    #[br(map = |tenths: i16| f64::from(tenths) / 10.0)]
    #[bw(try_map = |&celsius| tenths(celsius))]
    celsius: f64,
}

struct Date {
    year: u16,
    month: u8,
    day: u8,
}

impl Date {
    fn unpack(word: u16) -> Self {
        Self { year: 1980 + (word >> 9), month: (word >> 5 & 15) as u8, day: (word & 31) as u8 }
    }

    fn pack(&self) -> Option<u16> {
        let fits = (1980..2108).contains(&self.year) && self.month < 16 && self.day < 32;
        fits.then(|| (self.year - 1980) << 9 | u16::from(self.month) << 5 | u16::from(self.day))
    }
}

fn tenths(celsius: f64) -> Result<i16, std::num::TryFromIntError> {
    ((celsius * 10.0).round() as i64).try_into()
}

impl Record for Observation {
    const NAME: &str = "maps";
    const DESCRIPTION: &str = include_str!("../../layouts/mapped.bx");

    fn draw(dice: &mut Dice) -> Self {
        Self {
            station: dice.roll(9999) as u16,
            date: Date::unpack(dice.roll(0xffff) as u16),
            altitude: dice.roll(9000) as i32 - 400,
            celsius: (dice.roll(900) as f64 - 400.0) / 10.0,
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self {
            station: u16::from_le_bytes(take(bytes)?),
            date: Date::unpack(u16::from_le_bytes(take(bytes)?)),
            altitude: i32::from(u16::from_le_bytes(take(bytes)?)) - 1000,
            celsius: f64::from(i16::from_le_bytes(take(bytes)?)) / 10.0,
        })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(self.station.to_le_bytes());
        out.extend(self.date.pack()?.to_le_bytes());
        out.extend(u16::try_from(self.altitude + 1000).ok()?.to_le_bytes());
        out.extend(tenths(self.celsius).ok()?.to_le_bytes());
        Some(())
    }
}
