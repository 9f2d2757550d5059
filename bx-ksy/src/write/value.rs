//! Writing a term as an expression.

use super::EnumPart;
use super::block::{Block, Frame, Site};
use crate::model::term::{Op, Term, Ty};
use crate::spec::EnumId;
use crate::{Result, fault};
use std::fmt;

const COMPARISON: u8 = 3;
const PREFIX: u8 = 10;
const ATOM: u8 = 11;

/// A longer list takes several lines.
const WIDTH: usize = 80;

/// An expression, with how tightly it binds.
pub(super) struct Text {
    pub text: String,
    power: u8,
}

impl Text {
    pub fn atom(text: impl Into<String>) -> Self {
        Self { text: text.into(), power: ATOM }
    }

    /// It as an operand that must bind at least so tightly.
    pub fn within(&self, power: u8) -> String {
        if self.power < power { format!("({})", self.text) } else { self.text.clone() }
    }

    pub fn dot(&self, name: &str) -> Self {
        Self::atom(format!("{}.{name}", self.within(ATOM)))
    }

    pub fn binary(&self, operator: &str, right: &Self) -> Self {
        let power = match operator {
            "||" => 1,
            "&&" => 2,
            "|" => 4,
            "^" => 5,
            "&" => 6,
            "<<" | ">>" => 7,
            "+" | "-" => 8,
            "*" | "/" | "%" => 9,
            _ => COMPARISON,
        };
        // Few readers know how these rank.
        let least = if matches!(power, 4..=7) { 9 } else { power + 1 };
        let left =
            self.within(if self.power == power && power != COMPARISON { power } else { least });
        let text = format!("{left} {operator} {}", right.within(least));
        // Among formats `|` is a choice, which binds loosest.
        Self { text, power: if operator == "|" { 0 } else { power } }
    }
}

impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

fn is_own(term: &Term, op: &Op) -> bool {
    term.op == *op && term.base().op == Op::This
}

/// Whether two terms are `_io.size` and `_io.pos`.
fn are_size_and_pos(size: &Term, pos: &Term) -> bool {
    size.op == Op::Size && is_own(size.base(), &Op::Stream) && is_own(pos, &Op::Pos)
}

impl Block<'_, '_> {
    pub fn value(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let _level = self.model.budget.enter(site.place)?;
        let term = &self.localise(term);
        match &term.op {
            Op::Int(number) => Ok(integer(*number)),
            Op::Literal(text) => Ok(Text::atom(text)),
            Op::It => self.it(term, site),
            Op::Previous => fault(
                site.place,
                "the item before cannot be imported as a whole, but its members can",
            ),
            Op::Index => Ok(self.index()),
            Op::This => self.outline(term, site),
            Op::Parent | Op::Root => self.lifted(term, site),
            Op::Member(id) => self.member(term, *id, site),
            Op::Measured(id) => self.measured(term, *id, site),
            Op::Cast(_) => self.value(term.base(), site),
            Op::Stream | Op::File => self.stream(term, site),
            Op::Size => self.size(term.base(), site),
            Op::Pos | Op::BitStart => self.position(term, site),
            Op::Room => self.room(term, site),
            Op::Start => self.start(term, site),
            Op::Offset => self.offset(term.base(), site),
            Op::Label | Op::Number => self.enum_value(term, site),
            Op::Decode(encoding) => self.decoded(term, encoding, site),
            Op::Unary(operator) => self.unary(operator, term.base(), site),
            Op::Binary(operator) => self.binary(operator, &term.operands, site),
            Op::Call(_) | Op::If | Op::At | Op::Slice | Op::List => self.compound(term, site),
        }
    }

    fn unary(&mut self, operator: &str, operand: &Term, site: &Site) -> Result<Text> {
        if let ("!", Op::Binary(">="), [pos, size]) = (operator, &operand.op, &operand.operands[..])
            && are_size_and_pos(size, pos)
            && !matches!(site.frame, Frame::Inside { .. })
        {
            return Ok(Text { text: "remaining() > 0".into(), power: COMPARISON });
        }
        Ok(Text {
            text: format!("{operator}{}", self.value(operand, site)?.within(ATOM)),
            power: PREFIX,
        })
    }

    fn binary(&mut self, operator: &str, operands: &[Term], site: &Site) -> Result<Text> {
        let (left, right) = (&operands[0], &operands[1]);
        Ok(match (operator, &site.frame) {
            ("-", Frame::Own) if are_size_and_pos(left, right) => Text::atom("remaining()"),
            (">=", Frame::Own | Frame::Bits) if are_size_and_pos(right, left) => {
                Text { text: "remaining() == 0".into(), power: COMPARISON }
            }
            _ => self.value(left, site)?.binary(operator, &self.value(right, site)?),
        })
    }

    fn compound(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let parts: Vec<_> =
            term.operands.iter().map(|part| self.value(part, site)).collect::<Result<_>>()?;
        let listed = || parts.iter().map(|part| &*part.text).collect::<Vec<_>>().join(", ");
        Ok(match (&term.op, &parts[..]) {
            (&Op::Call(name), _) => {
                Text::atom(format!("{}({})", self.writer.helper(name), listed()))
            }
            (Op::If, [test, yes, no @ ..]) => {
                // An `else` belongs to the nearest `if`.
                let no = no.first().map_or(String::new(), |no| format!(" else {no}"));
                Text { text: format!("if {} then {}{no}", test.within(1), yes.within(1)), power: 0 }
            }
            (Op::At, [list, index]) => Text::atom(format!("{}[{index}]", list.within(ATOM))),
            (Op::Slice, [whole, from, to]) => {
                Text::atom(format!("{}[{}..{}]", whole.within(ATOM), from.within(4), to.within(4)))
            }
            _ if listed().len() <= WIDTH => Text::atom(format!("[{}]", listed())),
            _ => {
                let longest = parts.iter().map(|part| part.text.len()).max().unwrap_or(0);
                let rows = parts.chunks((WIDTH / (longest + 2)).max(1));
                let rows =
                    rows.map(|row| row.iter().map(|part| format!(" {part},")).collect::<String>());
                Text::atom(format!("[\n {}\n]", rows.collect::<Vec<_>>().join("\n ")))
            }
        })
    }

    pub fn enum_rule(&mut self, id: EnumId, part: EnumPart) -> String {
        self.writer.shared.enums.insert((id, part));
        self.writer.enum_name(id, part)
    }

    fn enum_value(&mut self, term: &Term, site: &Site) -> Result<Text> {
        let operand = term.base();
        let rule = match (&term.ty, &operand.ty, &operand.op) {
            (&Ty::Enum(id), _, &Op::Int(number)) => {
                let label = self.spec.enums[id].labels.iter().find(|label| label.number == number);
                return Ok(label
                    .map_or(integer(number), |label| Text::atom(format!("\"{}\"", label.name))));
            }
            (&Ty::Enum(id), ..) => self.enum_rule(id, EnumPart::Name),
            // The language knows the enum of a field that is at hand.
            (.., &Op::Member(id))
                if self.is_direct_field(operand) && self.spec.member(id).switch.is_none() =>
            {
                "int".into()
            }
            (_, &Ty::Enum(id), _) => self.enum_rule(id, EnumPart::Number),
            _ => "int".into(),
        };
        Ok(Text::atom(format!("{rule}({})", self.value(operand, site)?)))
    }
}

pub(super) fn integer(number: i128) -> Text {
    let size = number.unsigned_abs();
    let digits = if size > 127 && !size.is_multiple_of(100) {
        format!("{size:#x}")
    } else {
        size.to_string()
    };
    if number < 0 { Text { text: format!("-{digits}"), power: PREFIX } } else { Text::atom(digits) }
}
