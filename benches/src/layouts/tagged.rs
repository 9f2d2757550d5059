use super::Record;
use super::hand::{put_varint, take, take_byte, take_varint};
use crate::Dice;
use binrw::{BinRead, BinResult, BinWrite, Endian, binrw};
use std::io::{Read, Seek, Write};

/// LEB128.
pub struct Varint(pub u64);

impl BinRead for Varint {
    type Args<'a> = ();

    fn read_options<R: Read + Seek>(reader: &mut R, _: Endian, (): ()) -> BinResult<Self> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::read(reader)?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(Self(number))
    }
}

impl BinWrite for Varint {
    type Args<'a> = ();

    fn write_options<W: Write + Seek>(&self, writer: &mut W, _: Endian, (): ()) -> BinResult<()> {
        let mut number = self.0;
        while number >= 0x80 {
            (number as u8 | 0x80).write(writer)?;
            number >>= 7;
        }
        (number as u8).write(writer)
    }
}

// Without `return_unexpected_error`, each variant passed over would allocate an error.
#[binrw]
#[br(return_unexpected_error)]
pub enum Event {
    #[brw(magic = 1u8)]
    Count { key: Varint, count: Varint },
    #[brw(magic = 2u8)]
    Level { key: Varint, level: f64 },
    #[brw(magic = 3u8)]
    Note {
        key: Varint,
        #[bw(calc = Varint(data.len() as u64))]
        size: Varint,
        #[br(count = size.0)]
        data: Vec<u8>,
    },
}

impl Record for Event {
    const NAME: &str = "tagged varints";
    const DESCRIPTION: &str = include_str!("../../layouts/tagged.bx");

    fn draw(dice: &mut Dice) -> Self {
        let key = Varint(dice.roll(20_000));
        match dice.roll(2) {
            0 => Self::Count { key, count: Varint(dice.roll(1 << 30)) },
            1 => Self::Level { key, level: dice.roll(1 << 30) as f64 / 7.0 },
            _ => Self::Note { key, data: dice.word().into() },
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (tag, key) = (take_byte(bytes)?, Varint(take_varint(bytes)?));
        match tag {
            1 => Some(Self::Count { key, count: Varint(take_varint(bytes)?) }),
            2 => Some(Self::Level { key, level: f64::from_le_bytes(take(bytes)?) }),
            3 => {
                let size = take_varint(bytes)?.try_into().ok()?;
                Some(Self::Note { key, data: bytes.split_off(..size)?.into() })
            }
            _ => None,
        }
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        let (tag, key) = match self {
            Self::Count { key, .. } => (1, key),
            Self::Level { key, .. } => (2, key),
            Self::Note { key, .. } => (3, key),
        };
        out.push(tag);
        put_varint(key.0, out);
        match self {
            Self::Count { count, .. } => put_varint(count.0, out),
            Self::Level { level, .. } => out.extend(level.to_le_bytes()),
            Self::Note { data, .. } => {
                put_varint(data.len() as u64, out);
                out.extend_from_slice(data);
            }
        }
        Some(())
    }
}
