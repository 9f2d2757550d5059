//! Generating numbers and layout.

use super::Generator;
use super::goal::{Extent, Goal};
use crate::ErrorKind;
use crate::choice::{Dice, draw};
use crate::context::{Cause, Outcome};
use crate::program::uses::{PAGE, linked};
use crate::program::{ANY_INT, ExprId, Leaf, NodeId};
use crate::run::print::{Like, LineEnd};
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::value::store::Values;
use crate::wire::{bits::BitCode, digits::Digits, float, text::Encoding};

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
    pub(super) fn make_leaf(&mut self, id: NodeId, leaf: &Leaf, goal: Goal) -> Outcome {
        let value = match *leaf {
            Leaf::Int(_) | Leaf::Bits { .. } => self.draw_int(id, goal)?,
            Leaf::BitRun { width, signed, .. } => {
                let (lo, hi) = match self.printer.evaluator().bit_width(width)? {
                    0 => (0, 0),
                    width => crate::wire::int::bounds(width as u32, signed),
                };
                self.draw_int(
                    id,
                    Goal { range: (goal.range.0.max(lo), goal.range.1.min(hi)), ..goal },
                )?
            }
            // Its length grows with it.
            Leaf::BitCode(code) => self.draw_int(
                id,
                Goal { small: goal.small || matches!(code, BitCode::Unary(_)), ..goal },
            )?,
            Leaf::Bcd(bcd) if bcd.bounds().1 <= ANY_INT.1 => self.draw_int(id, goal)?,
            Leaf::Bcd(bcd) => {
                let goal = Goal { range: (goal.range.0.max(bcd.bounds().0), goal.range.1), ..goal };
                return self.retry(super::node::RETRIES, None, goal, |this| {
                    this.draw_decimal(id, goal).and_then(|value| this.put(id, value))
                });
            }
            Leaf::Base64(_) | Leaf::Deflate { .. } => {
                self.draw_bytes(id, Goal { end: Extent::ANY, avoid: None, ..goal })?
            }
            Leaf::Caseless(_) if self.noisy => {
                let start = self.printer.out.len();
                self.printer.print(id, Cell::NULL, Like::NONE)?;
                match draw::number(self.choices, 2, None, |dice| dice.up_to(2)) {
                    1 => self.printer.out.since(start).make_ascii_lowercase(),
                    2 => self.printer.out.since(start).make_ascii_uppercase(),
                    _ => {}
                }
                return Ok(());
            }
            Leaf::Varint(_) | Leaf::Digits(_) => {
                let value = if *leaf == Leaf::Digits(Digits::DECIMAL) {
                    self.draw_decimal(id, goal)?
                } else {
                    self.draw_int(id, goal)?
                };
                return self.widely(|this| this.put(id, value));
            }
            Leaf::Float(codec) => self.draw_float(id, codec.width, false, goal)?,
            Leaf::FloatText { integers } => {
                let wanted = goal.wanted.map(|wanted| (wanted.kind == Kind::Float).into());
                if integers && draw::number(self.choices, 1, wanted, |dice| dice.up_to(1)) == 0 {
                    self.draw_decimal(id, goal)?
                } else {
                    self.draw_float(id, 8, true, goal)?
                }
            }
            Leaf::Bytes => self.draw_bytes(id, goal)?,
            // Text that the page lacks is refused when it is printed, and drawn again.
            Leaf::Page(_) => linked!(
                PAGE,
                self.draw_text(
                    id,
                    super::text::repertoire(Encoding::Latin1),
                    Encoding::Latin1,
                    Extent::ANY,
                    goal
                )?
            ),
            Leaf::Text(encoding) => {
                self.draw_text(id, super::text::repertoire(encoding), encoding, Extent::ANY, goal)?
            }
            Leaf::Chars { class, min, max } => self.draw_text(
                id,
                self.p.class(class),
                Encoding::Utf8,
                Extent::between(min as usize, max as usize),
                goal,
            )?,
            Leaf::Newline { .. } if self.noisy => {
                let drawn = draw::number(self.choices, 3, None, |dice| dice.up_to(3)) as usize;
                self.printer.line_end =
                    [None, Some(LineEnd::Cr), Some(LineEnd::Lf), Some(LineEnd::CrLf)][drawn & 3];
                return self.printer.print(id, Cell::NULL, Like::NONE);
            }
            Leaf::Pad { size, .. } if self.noisy => return self.make_padding(id, size),
            Leaf::Warn(reason) if self.avoids_warnings => {
                self.has_warned = true;
                return self.printer.fail(ErrorKind::Constraint, Cause::Said(reason));
            }
            Leaf::End => {
                self.ended = self.printer.out.len();
                return self.make_look_ahead(id);
            }
            Leaf::Empty
            | Leaf::Container(_)
            | Leaf::Literal(_)
            | Leaf::Caseless(_)
            | Leaf::Echo(_)
            | Leaf::Newline { .. }
            | Leaf::Pad { .. }
            | Leaf::Fail(_)
            | Leaf::Warn(_) => return self.printer.print(id, Cell::NULL, Like::NONE),
        };
        self.put(id, value)?;
        if self.wary && matches!(leaf, Leaf::Bytes | Leaf::Text(_)) {
            self.ended = self.printer.out.len();
        }
        Ok(())
    }

    /// Noisy padding. Where a later field measures it, it may be longer too.
    fn make_padding(&mut self, id: NodeId, size: ExprId) -> Outcome {
        let start = self.printer.out.len();
        self.printer.print(id, Cell::NULL, Like::NONE)?;
        if self.printer.eval(size)?.is_unknown() {
            self.printer
                .out
                .pad(draw::number(self.choices, 3, None, |dice| dice.up_to(3)) as usize)?;
        }
        self.scribble(start);
        Ok(())
    }

    /// Fills the output from `start` on with noise.
    pub(super) fn scribble(&mut self, start: usize) {
        for byte in self.printer.out.since(start) {
            *byte = draw::number(self.choices, 255, None, |dice| draw::varied(dice, 255)) as u8;
        }
    }

    /// Runs `step`, whose numbers are sometimes written longer than needed if noise is wanted.
    pub(super) fn widely(&mut self, step: impl FnOnce(&mut Self) -> Outcome) -> Outcome {
        if self.noisy {
            self.printer.min_width =
                draw::number(self.choices, 4, None, |dice| dice.up_to(4) * dice.up_to(1)) as u8;
        }
        let outcome = step(self);
        self.printer.min_width = 0;
        outcome
    }

    pub(super) fn draw_int(&mut self, id: NodeId, goal: Goal) -> Outcome<Cell> {
        let (least, most) = self.p.int_range(id);
        let (lo, hi) = (least.max(goal.range.0).max(-ANY_INT.1), most.min(goal.range.1));
        let wanted = goal
            .wanted
            .map(|wanted| wanted.as_int().map_or_else(|| self.printer.unsuited(id, wanted), Ok))
            .transpose()?;
        if lo > hi || wanted.is_some_and(|wanted| wanted < lo || wanted > hi) {
            let found = goal.wanted.unwrap_or_default();
            return self.printer.fail(ErrorKind::Range, Cause::Range { found, lo, hi });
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
                if w.kind == Kind::Big {
                    Ok(w)
                } else {
                    self.printer.cx.new_text(b"-18446744073709551616")
                }
            })
            .transpose()?;
        let negative = wanted.map(|wanted| self.printer.cx.bytes(wanted).starts_with(b"-"));
        let negative = draw::number(self.choices, 1, negative.map(u64::from), |dice| dice.up_to(1))
            == 1
            && signs.0
            || !signs.1;
        let start = self.printer.cx.ws.scratch.len();
        self.printer.cx.ws.scratch.extend(&b"-"[..negative.into()])?;
        let mut length = draw::Length::new(
            BIG_DIGITS as u64,
            u64::MAX,
            wanted.map(|w| u64::from(w.b) - u64::from(negative)),
        );
        while length.more(self.choices, |dice, _| 1 + dice.up_to(10)) {
            let (at, first) =
                (self.printer.cx.ws.scratch.len() - start, u64::from(length.count == 1));
            let digit = wanted.and_then(|wanted| {
                Some(u64::from(self.printer.cx.bytes(wanted).get(at)? - b'0') - first)
            });
            let digit =
                draw::number(self.choices, 9 - first, digit, |dice| dice.up_to(9 - first)) + first;
            self.printer.cx.ws.scratch.push(b'0' + digit as u8)?;
            self.choices.close();
        }
        let big = Cell::new(Kind::Big, SCRATCH, start, self.printer.cx.ws.scratch.len() - start);
        let small = core::str::from_utf8(self.printer.cx.bytes(big))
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
            .map(|wanted| exact(wanted).map_or_else(|| self.printer.unsuited(id, wanted), Ok))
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
