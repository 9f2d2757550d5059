use super::Record;
use super::hand::{put_prefixed, take, take_byte, take_list, take_prefixed};
use crate::Dice;
use binrw::binrw;

#[binrw]
pub struct Node {
    id: u16,
    #[bw(try_calc = label.len().try_into())]
    size: u8,
    #[br(count = size, try_map = String::from_utf8)]
    #[bw(map = String::as_bytes)]
    label: String,
    #[bw(try_calc = children.len().try_into())]
    count: u8,
    #[br(count = count)]
    children: Vec<Node>,
}

fn draw(dice: &mut Dice, most_children: u64) -> Node {
    let count = dice.roll(most_children);
    let children = (0..count).map(|_| draw(dice, most_children - 1)).collect();
    Node { id: dice.roll(0xffff) as u16, label: dice.word(), children }
}

impl Record for Node {
    const NAME: &str = "trees";
    const DESCRIPTION: &str = include_str!("../../layouts/tree.bx");
    const COUNT: usize = 10_000;

    fn draw(dice: &mut Dice) -> Self {
        draw(dice, 4)
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let (id, label) = (u16::from_le_bytes(take(bytes)?), take_prefixed(bytes)?);
        let count = take_byte(bytes)?;
        Some(Self { id, label, children: take_list(bytes, count.into(), Self::take)? })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(self.id.to_le_bytes());
        put_prefixed(&self.label, out)?;
        out.push(self.children.len().try_into().ok()?);
        self.children.iter().try_for_each(|child| child.put(out))
    }
}
