use super::hand::{take, take_byte};
use crate::Dice;

#[binrw::binrw]
pub struct Record {
    id: u32,
    time: u64,
    place: [f32; 3],
    kind: u8,
    level: i16,
}

impl super::Record for Record {
    const NAME: &str = "fixed records";
    const DESCRIPTION: &str = include_str!("../../layouts/fixed.bx");

    fn draw(dice: &mut Dice) -> Self {
        let place = [(); 3].map(|()| dice.roll(1 << 20) as f32 / 64.0);
        let (id, time) = (dice.roll(1 << 30) as u32, dice.roll(1 << 50));
        Self { id, time, place, kind: dice.roll(9) as u8, level: dice.roll(999) as i16 - 500 }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        Some(Self {
            id: u32::from_le_bytes(take(bytes)?),
            time: u64::from_le_bytes(take(bytes)?),
            place: [take(bytes)?, take(bytes)?, take(bytes)?].map(f32::from_le_bytes),
            kind: take_byte(bytes)?,
            level: i16::from_le_bytes(take(bytes)?),
        })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(self.id.to_le_bytes());
        out.extend(self.time.to_le_bytes());
        out.extend_from_slice(self.place.map(f32::to_le_bytes).as_flattened());
        out.push(self.kind);
        out.extend(self.level.to_le_bytes());
        Some(())
    }
}
