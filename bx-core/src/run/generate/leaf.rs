//! Generating numbers and layout.

use super::Generator;
use super::goal::{Extent, Goal};
use crate::ErrorKind;
use crate::choice::{Dice, draw};
use crate::program::ANY_INT;
use crate::program::node::{Node, NodeId};
use crate::run::edit::Like;
use crate::run::failure::Cause;
use crate::run::machine::Outcome;
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::value::store::Values;
use crate::wire::{digits::Digits, float, text::Encoding};

/// Whole numbers up to this are exact in a float of any width.
const SMALL_FLOAT: i128 = 2048;
/// The least number of digits that no `Int` cell holds.
const BIG_DIGITS: usize = 20;

/// The bits of a float of `width` bytes, often at an edge: zero, subnormal, largest, infinite, NaN.
fn float_pattern(dice: &mut Dice<'_>, width: u8) -> u64 {
    let (sign, infinity) =
        (1 << (width * 8 - 1), float::narrow(f64::INFINITY.to_bits(), width).unwrap_or(0));
    let edges = [
        0,
        1,
        infinity - 1,
        infinity,
        infinity | infinity >> 1,
        infinity & infinity.wrapping_neg(),
    ];
    let magnitude =
        edges.get(dice.up_to(11) as usize).copied().unwrap_or_else(|| dice.up_to(sign - 1));
    magnitude | (sign * dice.up_to(1))
}

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    #[inline(never)]
    pub(super) fn make_leaf(&mut self, id: NodeId, node: Node, goal: Goal) -> Outcome {
        let value = match node {
            Node::Int(_) | Node::Bits { .. } => self.draw_int(id, goal)?,
            Node::Varint(_) | Node::Digits(_) => {
                let value = if node == Node::Digits(Digits::DECIMAL) {
                    self.draw_decimal(id, goal)?
                } else {
                    self.draw_int(id, goal)?
                };
                return self.widely(|this| this.put(id, value));
            }
            Node::Float(codec) => self.draw_float(id, codec.width, false, goal)?,
            Node::FloatText { integers } => {
                let wanted = goal.wanted.map(|wanted| (wanted.kind == Kind::Float).into());
                if integers && draw::number(self.choices, 1, wanted, |dice| dice.up_to(1)) == 0 {
                    self.draw_decimal(id, goal)?
                } else {
                    self.draw_float(id, 8, true, goal)?
                }
            }
            Node::Bytes => self.draw_bytes(id, goal)?,
            Node::Text(encoding) => {
                self.draw_text(id, super::text::repertoire(encoding), encoding, Extent::ANY, goal)?
            }
            Node::Chars { class, min, max } => self.draw_text(
                id,
                self.m.p.class(class),
                Encoding::Utf8,
                Extent::between(min as usize, max as usize),
                goal,
            )?,
            Node::Newline { .. } if self.noisy => {
                self.m.printing.line_end =
                    draw::number(self.choices, 3, None, |dice| dice.up_to(3)) as u8;
                return self.m.print(id, Cell::NULL, Like::NONE);
            }
            Node::Pad { .. } if self.noisy => {
                let start = self.m.out.len();
                return self.m.print(id, Cell::NULL, Like::NONE).map(|()| self.scribble(start));
            }
            _ => return self.m.print(id, Cell::NULL, Like::NONE),
        };
        self.put(id, value)
    }

    /// Fills the output from `start` on with noise.
    pub(super) fn scribble(&mut self, start: usize) {
        for byte in self.m.out.since(start) {
            *byte = draw::number(self.choices, 255, None, |dice| draw::varied(dice, 255)) as u8;
        }
    }

    /// Runs `step`, whose numbers are sometimes written longer than needed if noise is wanted.
    pub(super) fn widely(&mut self, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if self.noisy {
            self.m.printing.min_width =
                draw::number(self.choices, 4, None, |dice| dice.up_to(4) * dice.up_to(1)) as u8;
        }
        let outcome = step(self);
        self.m.printing.min_width = 0;
        outcome
    }

    pub(super) fn draw_int(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let (least, most) = self.m.p.int_range(id);
        let (lo, hi) = (least.max(goal.range.0).max(-ANY_INT.1), most.min(goal.range.1));
        let wanted = goal
            .wanted
            .map(|wanted| wanted.as_int().map_or_else(|| self.m.unsuited(id, wanted), Ok))
            .transpose()?;
        if lo > hi || wanted.is_some_and(|wanted| wanted < lo || wanted > hi) {
            let found = goal.wanted.unwrap_or_default();
            return self.m.fail(ErrorKind::Range, Cause::Range { found, lo, hi });
        }
        let usual = goal.small.then(|| self.usual_length());
        let int = draw::integer(self.choices, (lo, hi), wanted, |dice, max| match usual {
            Some(usual) => dice.up_to(max.min(usual)),
            None => draw::varied(dice, max),
        });
        Ok(Cell::int(int).unwrap_or_default())
    }

    /// An integer of any size, unless a range bounds it: the first choice is 1 for over 64 bits.
    fn draw_decimal(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let is_big = |wanted: Cell| wanted.kind == Kind::Big || wanted.as_int() == Some(ANY_INT.0);
        let signs = (goal.range.0 == ANY_INT.0, goal.range.1 == ANY_INT.1);
        let wanted = goal.wanted.map(|wanted| is_big(wanted).into());
        if signs == (false, false)
            || draw::number(self.choices, 1, wanted, |dice| {
                (!goal.small && dice.chance(1, 50)).into()
            }) == 0
        {
            return self.draw_int(id, goal);
        }
        let wanted = goal
            .wanted
            .map(|w| {
                if w.kind == Kind::Big { Ok(w) } else { self.m.new_text(b"-18446744073709551616") }
            })
            .transpose()?;
        let negative = wanted.map(|wanted| self.m.bytes(wanted).starts_with(b"-"));
        let negative = draw::number(self.choices, 1, negative.map(u64::from), |dice| dice.up_to(1))
            == 1
            && signs.0
            || !signs.1;
        let start = self.m.ws.scratch.len();
        self.m.ws.scratch.extend(&b"-"[..negative.into()])?;
        let mut length = draw::Length::new(
            BIG_DIGITS as u64,
            u64::MAX,
            wanted.map(|w| u64::from(w.b) - u64::from(negative)),
        );
        while length.more(self.choices, |dice, _| 1 + dice.up_to(10)) {
            let (at, first) = (self.m.ws.scratch.len() - start, u64::from(length.count == 1));
            let digit = wanted
                .and_then(|wanted| Some(u64::from(self.m.bytes(wanted).get(at)? - b'0') - first));
            let digit =
                draw::number(self.choices, 9 - first, digit, |dice| dice.up_to(9 - first)) + first;
            self.m.ws.scratch.push(b'0' + digit as u8)?;
            self.choices.close();
        }
        let big = Cell::new(Kind::Big, SCRATCH, start, self.m.ws.scratch.len() - start);
        let small = core::str::from_utf8(self.m.bytes(big))
            .ok()
            .and_then(|digits| Cell::int(digits.parse().ok()?));
        Ok(small.unwrap_or(big))
    }

    /// The first choice is 0 for a whole number, 1 for one of hundredths, and 2 for any bits.
    fn draw_float(&mut self, id: NodeId, width: u8, finite: bool, goal: Goal) -> Outcome<Cell> {
        let exact = |wanted: Cell| {
            float::narrow(wanted.bits(), width).filter(|&bits| {
                wanted.kind == Kind::Float && float::widen(bits, width) == wanted.bits()
            })
        };
        let bits = goal
            .wanted
            .map(|wanted| exact(wanted).map_or_else(|| self.m.unsuited(id, wanted), Ok))
            .transpose()?;
        let (lo, hi) = (goal.range.0.max(-SMALL_FLOAT), goal.range.1.min(SMALL_FLOAT));
        let whole = goal.wanted.map(|wanted| (f64::from_bits(wanted.bits()) as i32, wanted.bits()));
        let whole = whole.filter(|&(int, bits)| {
            f64::from(int).to_bits() == bits && (lo..=hi).contains(&int.into())
        });
        let form = draw::number(
            self.choices,
            2,
            bits.map(|_| if whole.is_some() { 0 } else { 2 }),
            |dice| dice.up_to(2),
        );
        let wide = if form == 2 {
            let all = u64::MAX >> (64 - u32::from(width) * 8);
            let wide = float::widen(
                draw::number(self.choices, all, bits, |dice| float_pattern(dice, width)),
                width,
            );
            if finite && !f64::from_bits(wide).is_finite() && bits.is_none() {
                wide & !(1 << 52)
            } else {
                wide
            }
        } else {
            let (lo, hi) =
                if lo > hi { (goal.range.0.min(goal.range.1), goal.range.1) } else { (lo, hi) };
            let scale = if form == 0 || hi - lo > 2 * SMALL_FLOAT { 1 } else { 100 };
            let range = if lo.abs().max(hi.abs()) > SMALL_FLOAT {
                (lo, hi)
            } else {
                (lo * scale, hi * scale)
            };
            let int =
                draw::integer(self.choices, range, whole.map(|(int, _)| int.into()), draw::varied);
            let value = int as f64 / if range == (lo, hi) { 1.0 } else { 100.0 };
            float::widen(float::narrow(value.to_bits(), width).unwrap_or(0), width)
        };
        Ok(Cell::float(wide, width))
    }
}
