use super::Record;
use super::hand::{pad, put_prefixed, take, take_prefixed, unpad};
use crate::Dice;
use binrw::binrw;

#[binrw]
#[brw(big, magic = b"EN")]
#[bw(assert(target.is_some() == (*kind == Kind::Link)))]
pub struct Entry {
    #[br(try_map = unpad::<16>)]
    #[bw(try_map = |name| pad::<16>(name))]
    name: String,
    kind: Kind,
    #[br(map = unpack)]
    #[bw(map = |&may| pack(may))]
    may: [bool; 3],
    size: u32,
    #[br(if(kind == Kind::Link))]
    target: Option<Prefixed>,
}

#[binrw]
#[brw(repr = u8)]
#[derive(Clone, Copy, PartialEq)]
enum Kind {
    File,
    Directory,
    Link,
}

const KINDS: [Kind; 3] = [Kind::File, Kind::Directory, Kind::Link];

/// Text after a byte with its size.
#[binrw]
pub struct Prefixed {
    #[bw(try_calc = text.len().try_into())]
    size: u8,
    #[br(count = size, try_map = String::from_utf8)]
    #[bw(map = String::as_bytes)]
    pub text: String,
}

fn unpack(bits: u8) -> [bool; 3] {
    [4, 2, 1].map(|bit| bits & bit != 0)
}

fn pack(may: [bool; 3]) -> u8 {
    may.into_iter().fold(0, |bits, may| bits << 1 | u8::from(may))
}

impl Record for Entry {
    const NAME: &str = "directory";
    const DESCRIPTION: &str = include_str!("../../layouts/entries.bx");

    fn draw(dice: &mut Dice) -> Self {
        let (kind, may) = (KINDS[dice.roll(2) as usize], unpack(dice.roll(7) as u8));
        let target = (kind == Kind::Link).then(|| Prefixed { text: dice.word() });
        Self { name: dice.word(), kind, may, size: dice.roll(1 << 24) as u32, target }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let [b'E', b'N', name @ .., kind, may] = take::<20>(bytes)? else { return None };
        let (kind, size) = (*KINDS.get(usize::from(kind))?, u32::from_be_bytes(take(bytes)?));
        let target =
            if kind == Kind::Link { Some(Prefixed { text: take_prefixed(bytes)? }) } else { None };
        Some(Self { name: unpad(name).ok()?, kind, may: unpack(may), size, target })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(*b"EN");
        out.extend(pad::<16>(&self.name).ok()?);
        out.extend([self.kind as u8, pack(self.may)]);
        out.extend(self.size.to_be_bytes());
        (self.target.is_some() == (self.kind == Kind::Link)).then_some(())?;
        self.target.iter().try_for_each(|target| put_prefixed(&target.text, out))
    }
}
