use super::Record;
use super::hand::{put_ended, take, take_ended, take_list};
use crate::Dice;
use binrw::{BinResult, BinWrite, FilePtr32, NullString, binrw, io::Cursor};

/// binrw writes no pointers, so a symbol writes all but that, and the file the rest.
#[binrw]
pub struct Symbol {
    address: u32,
    size: u16,
    #[br(parse_with = FilePtr32::parse, try_map = |name: NullString| name.try_into())]
    #[bw(ignore)]
    name: String,
}

/// Each symbol, with the offset of its name.
fn placed(symbols: &[Symbol]) -> impl Iterator<Item = (&Symbol, u32)> {
    symbols.iter().scan(4 + 10 * symbols.len() as u32, |next, symbol| {
        Some((symbol, std::mem::replace(next, *next + symbol.name.len() as u32 + 1)))
    })
}

impl Record for Symbol {
    const NAME: &str = "pointer table";
    const DESCRIPTION: &str = include_str!("../../layouts/pointers.bx");

    fn draw(dice: &mut Dice) -> Self {
        Self { address: dice.roll(1 << 30) as u32, size: dice.roll(999) as u16, name: dice.word() }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (address, size) = (u32::from_le_bytes(take(bytes)?), u16::from_le_bytes(take(bytes)?));
        Some(Self { address, size, name: String::new() })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(self.address.to_le_bytes());
        out.extend(self.size.to_le_bytes());
        Some(())
    }

    fn parse_by_hand(file: &[u8]) -> Option<Vec<Self>> {
        let (count, mut table) = file.split_first_chunk()?;
        take_list(&mut table, u32::from_le_bytes(*count) as usize, |bytes| {
            let (symbol, offset) = (Self::take(bytes)?, u32::from_le_bytes(take(bytes)?));
            Some(Self { name: take_ended(&mut file.get(offset as usize..)?)?, ..symbol })
        })
    }

    fn print_by_hand(symbols: &[Self], out: &mut Vec<u8>) -> Option<()> {
        out.extend(u32::try_from(symbols.len()).ok()?.to_le_bytes());
        for (symbol, offset) in placed(symbols) {
            symbol.put(out)?;
            out.extend(offset.to_le_bytes());
        }
        symbols.iter().try_for_each(|symbol| put_ended(&symbol.name, out))
    }

    fn print_with_binrw(symbols: &Vec<Self>, out: &mut Vec<u8>) -> BinResult<()> {
        let mut cursor = Cursor::new(out);
        (symbols.len() as u32).write_le(&mut cursor)?;
        placed(symbols).try_for_each(|row| row.write_le(&mut cursor))?;
        symbols.iter().try_for_each(|symbol| (symbol.name.as_bytes(), 0u8).write_le(&mut cursor))
    }
}
