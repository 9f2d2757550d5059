//! Operators and functions.
//!
//! Integers are exact in the language. Each operand has a range, so most operations cannot overflow
//! a machine integer and need no check: `size - 8` of a `u32` is computed as an `i64`.

use super::super::generator::Generator;
use super::super::operand::{Int, Miss, Operand, Ty, wide_float, working_type};
use crate::emit::model::ranges::{self, holds, hull, overlap};
use crate::emit::model::{Holds, Type};
use crate::program::{ANY_INT, Binary, Unary};
use crate::value::cell::Kind;
use alloc::{format, string::String, vec::Vec};

fn bool(code: String) -> Operand {
    Operand::new(code, Ty::Bool)
}

pub(in crate::emit::rust) fn not(condition: &Operand) -> Operand {
    condition
        .known_bool()
        .map_or_else(|| bool(format!("(!({}))", condition.code)), |it| Operand::bool(!it))
}

/// A condition that one of these holds.
pub(in crate::emit::rust) fn any_of(conditions: &[Operand]) -> Operand {
    let open = conditions.iter().filter(|it| it.known_bool() != Some(false));
    let open: Vec<_> = open.map(|it| format!("({})", it.code)).collect();
    match conditions.iter().any(|it| it.known_bool() == Some(true)) {
        false if !open.is_empty() => bool(format!("({})", open.join(" || "))),
        holds => Operand::bool(holds),
    }
}

impl Generator<'_> {
    /// The integer of a union whose other members no operator on integers takes.
    fn arithmetic_operand(&mut self, operand: &Operand) -> Operand {
        let is_int = |ty| {
            !self.has_names(ty)
                && self.members(ty).iter().all(|row| matches!(row.ty, Type::Int(_) | Type::Big))
        };
        let int = matches!(operand.ty, Ty::Data(ty) if is_int(ty))
            .then(|| self.integer(operand, Miss::Undefined));
        match int.flatten().unwrap_or_else(|| operand.clone()) {
            wide if wide.as_int().is_some_and(|it| !holds(ANY_INT, it.range)) => {
                self.exact(&format!("Some({})", wide.cast("i128")), ANY_INT)
            }
            other => other,
        }
    }

    /// The integer in an `Option<i128>`, if it is one of the language's.
    fn exact(&self, option: &str, range: ranges::Range) -> Operand {
        let range = overlap(range, ANY_INT).unwrap_or(ANY_INT);
        Operand::new(
            format!("{}.exact({option})?", self.scope.io),
            Ty::Int(Int { range, ..Int::WIDE }),
        )
    }

    pub(super) fn unary(&mut self, operator: Unary, operand: &Operand) -> Operand {
        let (code, io) = (operand.typed(), self.scope.io);
        let is_list =
            matches!(operand.ty, Ty::Data(ty) if matches!(self.model[ty].ty, Type::List(..)));
        match (operator, &operand.ty) {
            (Unary::Not, Ty::Bool) => return not(operand),
            (Unary::Len, Ty::Text) => return Operand::size(format!("{code}.chars().count()")),
            (Unary::Len, _) if is_list || operand.ty == Ty::Bytes => {
                return Operand::size(format!("{code}.len()"));
            }
            (Unary::Int | Unary::Round, Ty::Int(_))
            | (Unary::Text, Ty::Text)
            | (Unary::Bytes, Ty::Bytes) => return operand.clone(),
            (Unary::Bytes, Ty::Text) => {
                return Operand::new(format!("{code}.as_bytes()"), Ty::Bytes);
            }
            (Unary::Int, Ty::Bool) => {
                return Operand::new(format!("u8::from({code})"), Ty::Int(Int::of((0, 1))));
            }
            (Unary::Float, Ty::Int(int)) if holds(ANY_INT, int.range) => {
                return Operand::new(format!("({code} as f64)"), Ty::Float(8));
            }
            (Unary::Negate, Ty::Int(_)) => {
                return self.binary(Binary::Subtract, &Operand::int(0), operand);
            }
            (Unary::Complement, Ty::Int(_)) => {
                return self.binary(Binary::Subtract, &Operand::int(-1), operand);
            }
            (Unary::Earlier, _) => {
                let found =
                    format!("{io}.earlier({})", self.unwrapped("sought.chars()", Miss::Undefined));
                let found = format!("{found}.map_or(rt::Val::Null, |at| rt::Val::Int(at as i128))");
                let code = format!(
                    "(match {} {{ rt::Val::Unknown => rt::Val::Unknown, sought => {found} }})",
                    self.val(operand)
                );
                return self.dynamic(&[operand], code);
            }
            _ => {}
        }
        let code = format!("{io}.check({}.unary(rt::Unary::{operator:?}))?", self.val(operand));
        let result = self.dynamic(&[operand], code);
        let range = match operator {
            Unary::Len => ranges::SIZES,
            Unary::Ord => (0, u32::from(char::MAX).into()),
            Unary::Log2 | Unary::Round | Unary::Complement => ANY_INT,
            Unary::Not | Unary::IsUtf8 => return self.surely_bool(result),
            _ => return result,
        };
        self.surely_int(result, range)
    }

    fn surely_bool(&mut self, result: Operand) -> Operand {
        (result.ty == Ty::Any)
            .then(|| self.boolean(&result, Miss::Undefined))
            .flatten()
            .unwrap_or(result)
    }

    fn surely_int(&mut self, result: Operand, range: ranges::Range) -> Operand {
        let int = (result.ty == Ty::Any).then(|| self.integer(&result, Miss::Undefined)).flatten();
        int.map_or(result, |int| int.within(range))
    }

    pub fn binary(&mut self, operator: Binary, left: &Operand, right: &Operand) -> Operand {
        use Binary::*;
        let is_known = !left.ty.is_unsure() && !right.ty.is_unsure();
        let direct = match operator {
            Equal if is_known => return self.equal(left, right),
            NotEqual if is_known => return not(&self.equal(left, right)),
            Index => self.index(left, right),
            Equal | NotEqual | Has | In => None,
            _ => {
                let (left, right) = (self.arithmetic_operand(left), self.arithmetic_operand(right));
                match (left.as_int(), right.as_int()) {
                    (Some(a), Some(b)) => self.on_integers(operator, (&left, a), (&right, b)),
                    _ => on_others(operator, &left, &right),
                }
            }
        };
        direct.unwrap_or_else(|| {
            let (io, a, b) = (self.scope.io, self.val(left), self.val(right));
            let result = self.dynamic(
                &[left, right],
                format!("{io}.check({a}.binary(rt::Binary::{operator:?}, {b}))?"),
            );
            let ints = left
                .as_int()
                .zip(right.as_int())
                .and_then(|(a, b)| ranges::of_binary(operator, a.range, b.range));
            match (operator, ints.and_then(|range| overlap(range, ANY_INT))) {
                (Less | LessOrEqual | Has | In | StartsWith | EndsWith, _) => {
                    self.surely_bool(result)
                }
                (_, Some(range)) => self.surely_int(result, range),
                (Occurrences | Remainder | ShiftLeft | ShiftRight, _) => {
                    self.surely_int(result, ANY_INT)
                }
                _ => result,
            }
        })
    }

    fn on_integers(
        &mut self,
        operator: Binary,
        (left, a): (&Operand, Int),
        (right, b): (&Operand, Int),
    ) -> Option<Operand> {
        use Binary::*;
        if let Less | LessOrEqual = operator {
            let (strict, sign) = if operator == Less { (1, "<") } else { (0, "<=") };
            return Some(match (left.known_int(), right.known_int()) {
                (Some(least), _) => self.lies_in(right, (least + strict, i128::MAX)),
                (_, Some(most)) => self.lies_in(left, (i128::MIN, most - strict)),
                _ => compared(left, sign, right),
            });
        }
        let range = ranges::of_binary(operator, a.range, b.range)?;
        let is_natural = a.range.0 >= 0 && b.range.0 > 0;
        let sign = match operator {
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            And => "&",
            Or => "|",
            Xor => "^",
            Divide if is_natural => "/",
            Remainder if is_natural => "%",
            ShiftLeft | ShiftRight if holds((0, 63), b.range) => {
                // The type must also have more bits than it is shifted by.
                let int = working_type(&[a, Int::of((0, 1 << b.range.1))], range);
                let code = format!(
                    "({} {} {})",
                    left.cast_alone(int.name),
                    if operator == ShiftLeft { "<<" } else { ">>" },
                    right.cast(b.name)
                );
                return holds(ANY_INT, range).then(|| Operand::new(code, Ty::Int(int)));
            }
            Divide | Remainder if b.range.0 > 0 => "",
            Min | Max => "",
            _ => return None,
        };
        if !holds(ANY_INT, range) && matches!(operator, Add | Subtract | Multiply) {
            let method = if operator == Add {
                "add"
            } else if operator == Subtract {
                "sub"
            } else {
                "mul"
            };
            return Some(self.exact(
                &format!("{}.checked_{method}({})", left.cast_alone("i128"), right.cast("i128")),
                range,
            ));
        }
        let int = working_type(&[a, b], overlap(range, ANY_INT).unwrap_or(range));
        let (x, y) = (
            if right.constant.is_some() { left.cast_alone(int.name) } else { left.cast(int.name) },
            right.cast(int.name),
        );
        let code = match (operator, sign) {
            (Add | Subtract | Or | Xor, _) if right.known_int() == Some(0) => {
                return Some(left.clone());
            }
            (Multiply | Divide, _) if right.known_int() == Some(1) => return Some(left.clone()),
            (Min | Max, _) => format!(
                "{}.{}({y})",
                left.cast_alone(int.name),
                if operator == Min { "min" } else { "max" }
            ),
            (_, "") => format!(
                "{}.{}_euclid({y})",
                left.cast_alone(int.name),
                if operator == Divide { "div" } else { "rem" }
            ),
            _ => format!("({x} {sign} {y})"),
        };
        Some(Operand::new(code, Ty::Int(int)))
    }

    /// `list[index]`, where the kinds are known.
    fn index(&mut self, list: &Operand, index: &Operand) -> Option<Operand> {
        let at = index.as_int().map(|_| index.cast("i128"))?;
        let item = format!("(*{}.at(&{}[..], {at})?)", self.scope.io, list.code);
        match list.ty {
            Ty::Bytes => Some(Operand::new(item, Ty::Int(Int::of((0, 255))))),
            Ty::Data(ty) => match self.model[ty].ty {
                Type::List(of, _) if !matches!(self.model[of].ty, Type::Entry(..) | Type::Null) => {
                    Some(self.load(&item, of))
                }
                _ => None,
            },
            _ => None,
        }
    }

    /// A condition that two known values are equal.
    pub fn equal(&mut self, left: &Operand, right: &Operand) -> Operand {
        let (left, right) = if left.constant.is_some() { (right, left) } else { (left, right) };
        let direct = match (&left.ty, &right.ty, right.constant) {
            (_, _, Some(constant))
                if let Some(own) = left.constant
                    && own.kind != Kind::Float =>
            {
                Some(Operand::bool(crate::compile::key_of(own) == crate::compile::key_of(constant)))
            }
            (Ty::Int(_), Ty::Int(_), Some(constant)) => {
                constant.as_int().map(|int| self.lies_in(left, (int, int)))
            }
            (Ty::Int(_), Ty::Int(_), _) => Some(compared(left, "==", right)),
            (Ty::Bool, Ty::Bool, Some(constant)) => {
                Some(if constant.a == 0 { not(left) } else { left.clone() })
            }
            (Ty::Bool, Ty::Bool, _) | (Ty::Text, Ty::Text, _) | (Ty::Bytes, Ty::Bytes, _) => {
                Some(bool(format!("(({}) == ({}))", left.code, right.code)))
            }
            (&Ty::Data(ty), Ty::Null, _) if matches!(self.model[ty].ty, Type::Optional(_)) => {
                Some(bool(format!("{}.is_none()", left.code)))
            }
            (&Ty::Data(ty), Ty::Text, Some(name)) => {
                let variant = self.unit_variant(ty, &Holds::Name(self.tree().text(name).into()));
                variant.map(|variant| bool(format!("({} == {variant})", left.code)))
            }
            (Ty::Tuple(_), ..) => self.equal_fields(left, right),
            (_, Ty::Tuple(_), _) => self.equal_fields(right, left),
            _ => None,
        };
        direct.unwrap_or_else(|| bool(format!("({} == {})", self.val(left), self.val(right))))
    }

    fn equal_fields(&mut self, tuple: &Operand, other: &Operand) -> Option<Operand> {
        let Ty::Tuple(fields) = &tuple.ty else { return None };
        let count = match &other.ty {
            Ty::Tuple(others) => others.len(),
            Ty::Data(ty) if let Type::Struct(record) = &self.model[*ty].ty => record.fields.len(),
            _ => return None,
        };
        self.scoped(|this| {
            let (mut lets, mut differences) = (String::new(), Vec::new());
            let (left, right) =
                (this.bind("left", tuple, &mut lets), this.bind("right", other, &mut lets));
            for (name, _) in fields {
                let (left, right) = (this.field(&left, name)?, this.field(&right, name)?);
                differences.push(not(&this.equal(&left, &right)));
            }
            (count == fields.len())
                .then(|| bool(format!("({{ {lets} {} }})", not(&any_of(&differences)).code)))
        })
    }
}

fn compared(left: &Operand, sign: &str, right: &Operand) -> Operand {
    let [a, b] = [left, right].map(|it| it.as_int().unwrap_or(Int::WIDE));
    let fits_size = |size: Int, other: Int| {
        size.name == "usize" && (other.name == "usize" || holds((0, u32::MAX.into()), other.range))
    };
    let name = if fits_size(a, b) || fits_size(b, a) {
        "usize"
    } else {
        working_type(&[a, b], hull(a.range, b.range)).name
    };
    bool(format!("({} {sign} {})", left.cast(name), right.cast(name)))
}

/// An operator on booleans, floats or text.
fn on_others(operator: Binary, left: &Operand, right: &Operand) -> Option<Operand> {
    use Binary::*;
    let (a, b) = (&left.code, &right.code);
    let float = |it: &Operand| {
        if it.as_int().is_some() { format!("({} as f64)", it.typed()) } else { wide_float(it) }
    };
    let divisor = right.constant.and_then(|it| it.as_float());
    Some(match (&left.ty, &right.ty, operator) {
        (Ty::Bool, Ty::Bool, And | Or | Xor) => bool(format!(
            "(({a}) {} ({b}))",
            if operator == And {
                "&"
            } else if operator == Or {
                "|"
            } else {
                "^"
            }
        )),
        (Ty::Text, Ty::Text, Less | LessOrEqual) => {
            bool(format!("(({a}) {} ({b}))", if operator == Less { "<" } else { "<=" }))
        }
        (Ty::Text, Ty::Text, StartsWith) | (Ty::Bytes, Ty::Bytes, StartsWith) => {
            bool(format!("({a}).starts_with({b})"))
        }
        (Ty::Text, Ty::Text, EndsWith) | (Ty::Bytes, Ty::Bytes, EndsWith) => {
            bool(format!("({a}).ends_with({b})"))
        }
        (Ty::Float(_) | Ty::Int(_), Ty::Float(_) | Ty::Int(_), _) => {
            let sign = match operator {
                Add => "+",
                Subtract => "-",
                Multiply => "*",
                Divide if divisor.is_some_and(|it| it != 0.0) => "/",
                _ => return None,
            };
            Operand::new(format!("({} {sign} {})", float(left), float(right)), Ty::Float(8))
        }
        _ => return None,
    })
}
