//! Generating text and bytes: one choice for each character or byte.

use super::Generator;
use super::goal::{Extent, Goal, Sequence};
use crate::ErrorKind;
use crate::choice::{Dice, draw};
use crate::context::{Cause, Outcome};
use crate::program::NodeId;
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::value::store::Values;
use crate::wire::text::Encoding;

/// Characters that often trip programs up.
const AWKWARD: [char; 16] = [
    '\0', '\t', '\n', '\r', ' ', '"', '\\', '\x7f', '\u{a0}', 'é', 'ÿ', 'λ', '€', '\u{2028}', '中',
    '😀',
];

/// The characters that an encoding holds.
pub(super) const fn repertoire(encoding: Encoding) -> &'static [(u32, u32)] {
    match encoding {
        Encoding::Ascii => &[(0, 0x7f)],
        Encoding::Latin1 => &[(0, 0xff)],
        Encoding::Windows1252 => &[
            (0, 0x7f),
            (0xa0, 0xff),
            (0x152, 0x153),
            (0x160, 0x161),
            (0x178, 0x178),
            (0x17d, 0x17e),
            (0x192, 0x192),
            (0x2c6, 0x2c6),
            (0x2dc, 0x2dc),
            (0x2013, 0x2014),
            (0x2018, 0x201a),
            (0x201c, 0x201e),
            (0x2020, 0x2022),
            (0x2026, 0x2026),
            (0x2030, 0x2030),
            (0x2039, 0x203a),
            (0x20ac, 0x20ac),
            (0x2122, 0x2122),
        ],
        _ => &[(0, 0xd7ff), (0xe000, 0x10_ffff)],
    }
}

/// A class's characters, numbered so that the most readable comes first.
struct Alphabet<'a> {
    ranges: &'a [(u32, u32)],
    len: u32,
    ascii: u32,
    /// The rank of the character numbered 0. The ASCII ones are rotated by it.
    first: u32,
}

impl<'a> Alphabet<'a> {
    fn new(ranges: &'a [(u32, u32)]) -> Self {
        let mut alphabet = Self { ranges, len: 0, ascii: 0, first: 0 };
        (alphabet.len, alphabet.ascii) = (alphabet.below(u32::MAX), alphabet.below(0x80));
        alphabet.first = ['a', 'A', '0', ' ']
            .into_iter()
            .find_map(|character| alphabet.number(character))
            .unwrap_or(0);
        alphabet
    }

    /// How many of the characters lie below a code point.
    fn below(&self, code: u32) -> u32 {
        self.ranges.iter().map(|&(lo, hi)| code.min(hi + 1).saturating_sub(lo)).sum()
    }

    fn number(&self, character: char) -> Option<u32> {
        let rank =
            crate::program::holds(self.ranges, character).then(|| self.below(character.into()))?;
        Some(if rank < self.ascii { (rank + self.ascii - self.first) % self.ascii } else { rank })
    }

    fn character(&self, number: u32) -> char {
        let mut rank =
            if number < self.ascii { (number + self.first) % self.ascii } else { number };
        let range = self
            .ranges
            .iter()
            .find(|&&(lo, hi)| rank.checked_sub(hi - lo + 1).map(|rest| rank = rest).is_none());
        range.and_then(|(lo, _)| char::from_u32(lo + rank)).unwrap_or('\0')
    }

    fn sample(&self, dice: &mut Dice<'_>, suits: impl Fn(char) -> bool) -> u64 {
        let any = |dice: &mut Dice<'_>| {
            self.character(dice.up_to(self.len.saturating_sub(1).into()) as u32)
        };
        let character = match dice.up_to(31) {
            0 => any(dice),
            1..=4 => AWKWARD[dice.up_to(15) as usize],
            5..=17 => char::from(b' ' + dice.up_to(94) as u8),
            _ => char::from(b'a' + dice.up_to(25) as u8),
        };
        let usable = |character: char| self.number(character).filter(|_| suits(character));
        let other = |dice: &mut Dice<'_>| {
            usable(self.character(
                dice.up_to(self.ascii.max(self.len.min(128)).saturating_sub(1).into()) as u32,
            ))
        };
        usable(character).or_else(|| other(dice)).unwrap_or(0).into()
    }
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    /// How long text and bytes usually are here.
    pub(super) fn usual_length(&self) -> u64 {
        self.size.min(if self.budget < 0 {
            2
        } else {
            self.share.max(6 + self.size.isqrt().min(16))
        })
    }

    pub(super) fn draw_bytes(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        if let Some(wanted) = goal.wanted.filter(|wanted| wanted.kind != Kind::Bytes) {
            return self.printer.unsuited(id, wanted);
        }
        let (start, at) = (self.printer.cx.ws.scratch.len(), self.printer.out.len());
        let mut bytes = Sequence::new(Extent::ANY, goal.end, self.usual_length(), self.label(id));
        loop {
            let len = bytes.len();
            let wanted = goal.wanted.map(|wanted| self.printer.cx.bytes(wanted).get(len).copied());
            if !self.more(&mut bytes, at + len, 1, wanted.map(|next| next.is_some()))? {
                return self.as_wanted(id, Cell::new(Kind::Bytes, SCRATCH, start, len), goal);
            }
            let byte = draw::number(
                self.choices,
                255,
                wanted.map(|next| next.unwrap_or(0).into()),
                |dice| draw::varied(dice, 255),
            ) as u8;
            self.printer.cx.ws.scratch.push(if goal.avoid == Some(byte) {
                byte ^ 1
            } else {
                byte
            })?;
            self.choices.close();
        }
    }

    pub(super) fn draw_text(
        &mut self,
        id: NodeId,
        class: &[(u32, u32)],
        encoding: Encoding,
        count: Extent,
        goal: Goal,
    ) -> Outcome<Cell> {
        if let Some(wanted) = goal.wanted.filter(|wanted| wanted.kind != Kind::Text) {
            return self.printer.unsuited(id, wanted);
        }
        let (alphabet, start, mut at) =
            (Alphabet::new(class), self.printer.cx.ws.scratch.len(), self.printer.out.len());
        let width = |character| encoding.encode(character, &mut [0; 4]).map_or(1, <[u8]>::len);
        let file = self.p.text_file().and(self.printer.cx.ws.options.encoding);
        let is_held = |character| {
            let holds = |encoding: Encoding| encoding.encode(character, &mut [0; 4]).is_some();
            holds(encoding) && file.is_none_or(holds)
        };
        let count = if alphabet.len == 0 { Extent::between(0, 0) } else { count };
        let mut text = Sequence::new(count, goal.end, self.usual_length(), self.label(id));
        loop {
            let len = self.printer.cx.ws.scratch.len() - start;
            let wanted = goal.wanted.map(|wanted| {
                Encoding::Utf8.decode(self.printer.cx.bytes(wanted).get(len..).unwrap_or_default())
            });
            if !self.more(&mut text, at, encoding.unit(), wanted.map(|next| next.is_some()))? {
                return self.as_wanted(id, Cell::new(Kind::Text, SCRATCH, start, len), goal);
            }
            let number = match wanted.flatten() {
                Some((next, _)) => Some(alphabet.number(next).map_or_else(
                    || self.printer.fail(ErrorKind::Mismatch, Cause::Character(id, next)),
                    Ok,
                )?),
                None => wanted.map(|_| 0),
            };
            let last = alphabet.len.saturating_sub(1).into();
            let number = draw::number(self.choices, last, number.map(u64::from), |dice| {
                alphabet.sample(dice, |it| goal.avoid.map(char::from) != Some(it) && is_held(it))
            });
            let character = Some(alphabet.character(number as u32))
                .filter(|&drawn| at + width(drawn) <= goal.end.max && is_held(drawn));
            let character = character.unwrap_or_else(|| alphabet.character(0));
            self.printer.cx.new_text(character.encode_utf8(&mut [0; 4]).as_bytes())?;
            at += width(character);
            self.choices.close();
        }
    }

    /// Checks that the room did not make `made` differ from what is wanted.
    pub(super) fn as_wanted(&mut self, id: NodeId, made: Cell, goal: Goal) -> Outcome<Cell> {
        match goal.wanted {
            Some(wanted) if !self.printer.cx.equal_scalars(made, wanted) => {
                self.printer.unsuited(id, wanted)
            }
            _ => Ok(made),
        }
    }
}
