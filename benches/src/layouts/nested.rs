use super::Record;
use super::hand::{put_ended, take, take_byte, take_ended, take_list};
use crate::Dice;
use binrw::{BinResult, BinWrite, NullString, binrw};

#[binrw]
pub struct Team {
    #[br(try_map = |name: NullString| name.try_into())]
    #[bw(write_with = write_ended)]
    name: String,
    #[bw(try_calc = members.len().try_into())]
    count: u8,
    #[br(count = count)]
    members: Vec<Member>,
}

#[binrw]
struct Member {
    #[br(try_map = |name: NullString| name.try_into())]
    #[bw(write_with = write_ended)]
    name: String,
    score: u16,
}

/// As `NullString` writes itself.
#[binrw::writer(writer)]
pub fn write_ended(text: &String) -> BinResult<()> {
    (text.as_bytes(), 0u8).write_le(writer)
}

impl Record for Team {
    const NAME: &str = "nested lists";
    const DESCRIPTION: &str = include_str!("../../layouts/nested.bx");

    fn draw(dice: &mut Dice) -> Self {
        let count = dice.roll(6);
        let members =
            (0..count).map(|_| Member { name: dice.word(), score: dice.roll(999) as u16 });
        Self { members: members.collect(), name: dice.word() }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (name, count) = (take_ended(bytes)?, take_byte(bytes)?);
        let members = take_list(bytes, count.into(), |bytes| {
            Some(Member { name: take_ended(bytes)?, score: u16::from_le_bytes(take(bytes)?) })
        })?;
        Some(Self { name, members })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        put_ended(&self.name, out)?;
        out.push(self.members.len().try_into().ok()?);
        self.members.iter().try_for_each(|member| {
            put_ended(&member.name, out).map(|()| out.extend(member.score.to_le_bytes()))
        })
    }
}
