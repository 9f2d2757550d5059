use super::Record;
use super::hand::take;
use crate::Dice;
use binrw::binrw;

#[derive(Clone, Copy)]
enum Mode {
    Idle,
    Active,
    Fault,
    Test,
}

const MODES: [Mode; 4] = [Mode::Idle, Mode::Active, Mode::Fault, Mode::Test];

// binrw has no bit fields, so they are mapped from their words.
#[binrw]
#[br(big, map = |(head, body, sequence)| Self::unpack(head, body, sequence))]
#[bw(big, try_map = |sample: &Self| sample.pack().ok_or("a field has too many bits"))]
pub struct Sample {
    version: u8,
    urgent: bool,
    channel: u16,
    axes: [i16; 3],
    mode: Mode,
    sequence: u16,
}

impl Sample {
    fn unpack(head: u16, body: u32, sequence: u16) -> Self {
        Self {
            version: (head >> 13) as u8,
            urgent: head >> 12 & 1 == 1,
            channel: head & 0xfff,
            axes: [0, 10, 20].map(|above| ((body << above) as i32 >> 22) as i16),
            mode: MODES[body as usize & 3],
            sequence,
        }
    }

    fn pack(&self) -> Option<(u16, u32, u16)> {
        let fits = self.axes.iter().all(|axis| (-512..512).contains(axis));
        let head = u16::from(self.version) << 13 | u16::from(self.urgent) << 12 | self.channel;
        let axes = self.axes.iter().fold(0, |word, &axis| word << 10 | axis as u32 & 0x3ff);
        let words = (head, axes << 2 | self.mode as u32, self.sequence);
        (fits && self.version < 8 && self.channel < 1 << 12).then_some(words)
    }
}

impl Record for Sample {
    const NAME: &str = "bit fields";
    const DESCRIPTION: &str = include_str!("../../layouts/bits.bx");

    fn draw(dice: &mut Dice) -> Self {
        let [head, body, sequence] = [(); 3].map(|()| dice.roll(u32::MAX.into()) as u32);
        Self::unpack(head as u16, body, sequence as u16)
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (head, body) = (u16::from_be_bytes(take(bytes)?), u32::from_be_bytes(take(bytes)?));
        Some(Self::unpack(head, body, u16::from_be_bytes(take(bytes)?)))
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        let (head, body, sequence) = self.pack()?;
        out.extend(head.to_be_bytes());
        out.extend(body.to_be_bytes());
        out.extend(sequence.to_be_bytes());
        Some(())
    }
}
