//! Record layouts that are unlike each other, as descriptions and as binrw's types.

use binrw::{BinRead, BinResult, BinWrite, Endian, NullString, binrw};
use bx_core::choice::{Choices, Random};
use std::io::{Read, Seek, Write};

/// Draws numbers up to a bound, always the same.
pub struct Dice(Random);

impl Dice {
    fn roll(&mut self, max: u64) -> u64 {
        self.0.roll(max).unwrap_or(0)
    }

    fn word(&mut self) -> String {
        (0..3 + self.roll(9)).map(|_| char::from(b'a' + self.roll(25) as u8)).collect()
    }
}

/// A record, of which a file has a count and so many.
pub trait Layout:
    for<'a> BinRead<Args<'a> = ()> + for<'a> BinWrite<Args<'a> = ()> + 'static
{
    /// The names of parsing it and of printing it.
    const WORK: [&str; 2];
    /// How many a file has.
    const COUNT: usize = 50_000;
    /// Its format, in little-endian order.
    const FORMAT: &str;

    /// A random one.
    fn draw(dice: &mut Dice) -> Self;

    /// Those of a file.
    fn all() -> Vec<Self> {
        let mut dice = Dice(Random::seeded(1));
        (0..Self::COUNT).map(|_| Self::draw(&mut dice)).collect()
    }
}

/// Numbers of several widths.
#[binrw]
pub struct Fixed {
    id: u32,
    time: u64,
    place: [f32; 3],
    kind: u8,
    level: i16,
}

impl Layout for Fixed {
    const WORK: [&str; 2] = ["fixed records parse", "fixed records print"];
    const FORMAT: &str = "{ id: u32, time: u64, place: f32[3], kind: u8, level: i16 }";

    fn draw(dice: &mut Dice) -> Self {
        let place = [(); 3].map(|()| dice.roll(1 << 20) as f32 / 64.0);
        let (id, time) = (dice.roll(1 << 30) as u32, dice.roll(1 << 50));
        Self { id, time, place, kind: dice.roll(9) as u8, level: dice.roll(999) as i16 - 500 }
    }
}

/// A name and a list of named numbers.
#[binrw]
pub struct Nested {
    name: NullString,
    #[bw(try_calc = members.len().try_into())]
    count: u8,
    #[br(count = count)]
    members: Vec<(NullString, u16)>,
}

impl Layout for Nested {
    const WORK: [&str; 2] = ["nested lists parse", "nested lists print"];
    const FORMAT: &str = r#"{
      name: until("\0", utf8)
      members: counted(u8, { name: until("\0", utf8), score: u16 })
    }"#;

    fn draw(dice: &mut Dice) -> Self {
        let members = (0..dice.roll(6)).map(|_| (dice.word().into(), dice.roll(999) as u16));
        Self { members: members.collect(), name: dice.word().into() }
    }
}

/// LEB128.
pub struct Varint(u64);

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

/// Events that start with a tag.
#[binrw]
#[br(return_unexpected_error)]
#[expect(missing_docs)]
pub enum Tagged {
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

impl Layout for Tagged {
    const WORK: [&str; 2] = ["tagged varints parse", "tagged varints print"];
    const FORMAT: &str = "{
      tag: enum(u8) { count = 1, level, note }
      key: varint
      value: match tag { \"count\" => varint, \"level\" => f64, \"note\" => prefixed(varint, bytes) }
    }";

    fn draw(dice: &mut Dice) -> Self {
        let key = Varint(dice.roll(20_000));
        match dice.roll(2) {
            0 => Self::Count { key, count: Varint(dice.roll(1 << 30)) },
            1 => Self::Level { key, level: dice.roll(1 << 30) as f64 / 7.0 },
            _ => Self::Note { key, data: dice.word().into() },
        }
    }
}

impl Layout for u32 {
    const WORK: [&str; 2] = ["numbers parse", "numbers print"];
    const COUNT: usize = 1_000_000;
    const FORMAT: &str = "u32";

    fn draw(dice: &mut Dice) -> Self {
        dice.roll(u32::MAX.into()) as u32
    }
}
