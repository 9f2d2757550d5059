use super::Record;
use super::hand::take;
use crate::Dice;
use binrw::binrw;

#[binrw]
#[brw(big)]
pub struct Block {
    #[bw(try_calc = data.len().try_into())]
    size: u16,
    address: u32,
    #[br(count = size)]
    data: Vec<u8>,
    #[br(assert(check == crc(address, &data)))]
    #[bw(calc = crc(*address, data))]
    check: u32,
}

fn crc(address: u32, data: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&address.to_be_bytes());
    hasher.update(data);
    hasher.finalize()
}

impl Record for Block {
    const NAME: &str = "checksums";
    const DESCRIPTION: &str = include_str!("../../layouts/checked.bx");

    fn draw(dice: &mut Dice) -> Self {
        let data = (0..dice.roll(64)).map(|_| dice.roll(255) as u8).collect();
        Self { address: dice.roll(1 << 24) as u32, data }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let size = usize::from(u16::from_be_bytes(take(bytes)?));
        let checked = bytes.split_off(..4 + size)?;
        let (address, data) = checked.split_first_chunk()?;
        (u32::from_be_bytes(take(bytes)?) == crc32fast::hash(checked))
            .then(|| Self { address: u32::from_be_bytes(*address), data: data.into() })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(u16::try_from(self.data.len()).ok()?.to_be_bytes());
        let start = out.len();
        out.extend(self.address.to_be_bytes());
        out.extend_from_slice(&self.data);
        out.extend(crc32fast::hash(&out[start..]).to_be_bytes());
        Some(())
    }
}
