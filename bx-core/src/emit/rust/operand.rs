//! A value in generated code: a Rust expression, and what is known of it.

use super::generator::Generator;
use crate::emit::model::ranges::{self, SIZES, holds, machine_type, overlap};
use crate::emit::model::{Range, Storage, Type, TypeId};
use crate::value::cell::{Cell, Kind};
use alloc::{format, string::String, vec::Vec};

/// An integer of Rust's type `name`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Int {
    pub name: &'static str,
    pub range: Range,
}

impl Int {
    pub const SIZE: Self = Self { name: "usize", range: SIZES };
    pub const WIDE: Self = Self { name: "i128", range: (i128::MIN, i128::MAX) };
    pub const WORD: Self = Self { name: "u64", range: (0, u64::MAX as i128) };

    /// The smallest type for a range.
    pub fn of(range: Range) -> Self {
        Self { name: machine_type(range).0, range }
    }

    /// Any number of its type.
    pub fn widened(self) -> Self {
        let bits = self.name[1..].parse().ok().filter(|&bits| bits <= 64);
        let all = bits.map(|bits| crate::wire::int::bounds(bits, self.name.starts_with('i')));
        Self {
            range: all.unwrap_or(if self.name == "usize" { SIZES } else { Self::WIDE.range }),
            ..self
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Ty {
    Null,
    Bool,
    Int(Int),
    /// Of so many bytes.
    Float(u8),
    /// `&str`
    Text,
    /// `&[u8]`
    Bytes,
    /// The place of a container or a union.
    Data(TypeId),
    /// A computed record of numbers and booleans.
    Tuple(Vec<(String, Self)>),
    /// A `Val`.
    Any,
    /// A `Val` that may be unknown.
    Maybe,
    /// It depends on bytes that are not written yet. The code is a `Val` that it is assumed to be.
    Unknown,
}

impl Ty {
    /// The same with no more known than Rust's type says.
    pub fn widened(&self) -> Self {
        match self {
            Self::Int(int) => Self::Int(int.widened()),
            Self::Tuple(fields) => {
                Self::Tuple(fields.iter().map(|it| (it.0.clone(), it.1.widened())).collect())
            }
            other => other.clone(),
        }
    }

    pub const fn is_plain(&self) -> bool {
        matches!(self, Self::Bool | Self::Int(_) | Self::Float(_))
    }

    pub const fn is_unsure(&self) -> bool {
        matches!(self, Self::Maybe | Self::Unknown)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Operand {
    pub code: String,
    pub ty: Ty,
    pub constant: Option<Cell>,
}

impl Operand {
    pub fn new(code: impl Into<String>, ty: Ty) -> Self {
        Self { code: code.into(), ty, constant: None }
    }

    pub fn null() -> Self {
        Self { constant: Some(Cell::NULL), ..Self::new("()", Ty::Null) }
    }

    pub fn unknown() -> Self {
        Self::new("rt::Val::Unknown", Ty::Unknown)
    }

    pub fn bool(value: bool) -> Self {
        Self { constant: Some(Cell::bool(value)), ..Self::new(format!("{value}"), Ty::Bool) }
    }

    pub fn int(value: i128) -> Self {
        Self {
            constant: Cell::int(value),
            ..Self::new(literal(value), Ty::Int(Int::of((value, value))))
        }
    }

    pub fn size(code: impl Into<String>) -> Self {
        Self::new(code, Ty::Int(Int::SIZE))
    }

    /// A variable that holds the value itself.
    pub fn variable(name: &str, ty: Ty) -> Self {
        let is_val = matches!(ty, Ty::Any | Ty::Maybe | Ty::Unknown);
        Self::new(if is_val { format!("{name}.clone()") } else { name.into() }, ty)
    }

    /// One that holds a reference, if the operand is a place.
    pub fn parameter(name: &str, ty: Ty) -> Self {
        if let Ty::Data(_) = ty {
            Self::new(format!("(*{name})"), ty)
        } else {
            Self::variable(name, ty)
        }
    }

    pub fn may_fail(&self) -> bool {
        self.constant.is_none() && self.code.contains('?')
    }

    pub fn as_int(&self) -> Option<Int> {
        if let Ty::Int(int) = self.ty { Some(int) } else { None }
    }

    pub fn known_int(&self) -> Option<i128> {
        self.constant?.as_int()
    }

    pub fn known_bool(&self) -> Option<bool> {
        self.constant.filter(|it| it.kind == Kind::Bool).map(|it| it.a != 0)
    }

    /// The integer as Rust's type `name`, which holds it.
    pub fn cast(&self, name: &str) -> String {
        match (self.known_int(), self.as_int()) {
            (Some(int), _) if int < 0 && name.starts_with('u') => literal(i128::from(int as u64)),
            (Some(int), _) => literal(int),
            (_, Some(own)) if own.name == name => format!("({})", self.code),
            _ => format!("(({}) as {name})", self.code),
        }
    }

    /// The same where Rust cannot infer the type of a literal.
    pub fn cast_alone(&self, name: &str) -> String {
        match self.known_int() {
            Some(int) => format!("({int}_{name})"),
            None => self.cast(name),
        }
    }

    /// Its code, likewise.
    pub fn typed(&self) -> String {
        self.as_int().map_or(format!("({})", self.code), |int| self.cast_alone(int.name))
    }

    /// The same integer, which is known to lie within `range`.
    pub fn within(&self, range: Range) -> Self {
        let narrowed = |int: Int| {
            Ty::Int(Int { range: overlap(int.range, range).unwrap_or(int.range), ..int })
        };
        Self { ty: self.as_int().map_or(self.ty.clone(), narrowed), ..self.clone() }
    }
}

pub(super) fn literal(value: i128) -> String {
    match value {
        i128::MIN => "i128::MIN".into(),
        i128::MAX => "i128::MAX".into(),
        _ if value < 0 => format!("({value})"),
        _ if value >= 0xffff && (value as u128 + 1).is_power_of_two() => format!("{value:#x}"),
        _ => format!("{value}"),
    }
}

pub(super) fn byte_string(bytes: &[u8]) -> String {
    format!("b\"{}\"", bytes.escape_ascii())
}

/// What a value of the wrong kind is: an expression's fault, or the fault of a value to print.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Miss {
    Undefined,
    Unsuited,
}

impl Generator<'_> {
    pub fn of_constant(&self, constant: Cell) -> Operand {
        let (code, ty) = match (constant.kind, constant.as_int()) {
            (_, Some(int)) => return Operand::int(int),
            (Kind::Bool, _) => return Operand::bool(constant.a != 0),
            (Kind::Float, _) => match f64::from_bits(constant.bits()) {
                finite if finite.is_finite() => (format!("({finite:?}_f64)"), Ty::Float(8)),
                _ => (format!("f64::from_bits({:#x})", constant.bits()), Ty::Float(8)),
            },
            (Kind::Text, _) => (format!("{:?}", self.tree().text(constant)), Ty::Text),
            (Kind::Bytes, _) => {
                (format!("{}.as_slice()", byte_string(self.tree().bytes(constant))), Ty::Bytes)
            }
            _ => return Operand::null(),
        };
        Operand { code, ty, constant: Some(constant) }
    }

    /// The value in `place`, which has the type `ty`.
    pub fn load(&self, place: &str, ty: TypeId) -> Operand {
        let is_text = matches!(self.model[ty].ty, Type::Text(_));
        let string = if is_text { Ty::Text } else { Ty::Bytes };
        match self.model[ty].ty {
            Type::Null => Operand::null(),
            Type::Bool => Operand::new(place, Ty::Bool),
            Type::Int(range) => Operand::new(place, Ty::Int(Int::of(range).widened())),
            Type::Float(width) => Operand::new(place, Ty::Float(width)),
            Type::Text(Storage::Borrowed) | Type::Bytes(Storage::Borrowed) => {
                Operand::new(place, string)
            }
            Type::Text(Storage::Owned(_)) => Operand::new(format!("{place}.as_str()"), string),
            Type::Text(_) | Type::Bytes(_) => Operand::new(format!("(&{place}[..])"), string),
            Type::Big => Operand::new(
                format!("{}.check(rt::Val::of_digits({place}.as_bytes()))?", self.scope.io),
                Ty::Any,
            ),
            Type::Boxed(inner) => self.load(&format!("(*{place}.as_ref())"), inner),
            _ => Operand::new(place, Ty::Data(ty)),
        }
    }

    /// Puts an operand in a variable.
    pub fn store(&mut self, name: &str, operand: &Operand, out: &mut String) -> Operand {
        if operand.constant.is_some() || *operand == Operand::unknown() {
            return operand.clone();
        }
        let (name, reference) =
            (self.fresh(name), if let Ty::Data(_) = operand.ty { "&" } else { "" });
        *out += &format!("let {name} = {reference}({});", operand.code);
        Operand::parameter(&name, operand.ty.clone())
    }

    /// The same, unless it is as good as one.
    pub fn bind(&mut self, name: &str, operand: &Operand, out: &mut String) -> Operand {
        let code = operand
            .code
            .replace(".as_str()", "")
            .replace(".clone()", "")
            .replace(".as_ref()", "")
            .replace("[..]", "");
        let is_call = |pair: &[u8]| pair[1] == b'(' && !b"(*&".contains(&pair[0]);
        let is_place =
            code.bytes().all(|it| it.is_ascii_alphanumeric() || b"_.#*&()".contains(&it));
        if is_place && !code.as_bytes().windows(2).any(is_call) {
            operand.clone()
        } else {
            self.store(name, operand, out)
        }
    }

    /// A copy that borrows nothing. Of a place, its code is the value itself.
    pub fn keep(&mut self, operand: &Operand) -> Operand {
        let io = self.scope.io;
        match operand.ty {
            Ty::Null | Ty::Bool | Ty::Int(_) | Ty::Float(_) | Ty::Tuple(_) => operand.clone(),
            Ty::Data(_) => Operand::new(format!("{}.clone()", operand.code), operand.ty.clone()),
            Ty::Text | Ty::Bytes | Ty::Any => {
                Operand::new(format!("{io}.check({}.detach())?", self.val(operand)), Ty::Any)
            }
            Ty::Maybe | Ty::Unknown => {
                Operand::new(format!("{io}.check({}.detach())?", self.val(operand)), Ty::Maybe)
            }
        }
    }

    /// An operand as a `Val`.
    pub fn val(&mut self, operand: &Operand) -> String {
        let code = &operand.code;
        match &operand.ty {
            Ty::Null if operand.may_fail() => format!("({code}).val()"),
            Ty::Null => "rt::Val::Null".into(),
            Ty::Unknown => "rt::Val::Unknown".into(),
            Ty::Bool => format!("rt::Val::Bool({code})"),
            Ty::Int(_) => format!("rt::Val::Int({})", operand.cast("i128")),
            Ty::Float(_) => format!("rt::Val::Float({})", wide_float(operand)),
            Ty::Text => format!("rt::Val::of_text({code})"),
            Ty::Bytes => format!("rt::Val::of_bytes({code})"),
            Ty::Data(_) => format!("{code}.val()"),
            Ty::Any | Ty::Maybe => format!("({code})"),
            Ty::Tuple(fields) => self.scoped(|this| {
                this.need_heap("a computed record here");
                let mut lets = String::new();
                let tuple = this.bind("record", operand, &mut lets);
                let parts: String = fields
                    .iter()
                    .filter_map(|it| this.field(&tuple, &it.0))
                    .collect::<Vec<_>>()
                    .iter()
                    .map(|it| this.val(it) + ",")
                    .collect();
                let names: Vec<_> = fields.iter().map(|it| &it.0).collect();
                format!("({{ {lets} rt::Val::made(rt::Kind::Record, &{names:?}, [{parts}]) }})")
            }),
        }
    }

    /// A condition that the integer lies in `range`.
    pub fn lies_in(&self, number: &Operand, range: Range) -> Operand {
        let own = number.as_int().unwrap_or(Int::WIDE);
        let (code, all) =
            (number.typed(), if number.may_fail() { own.widened().range } else { own.range });
        let bool = |code| Operand::new(code, Ty::Bool);
        match overlap(all, range).map(|(lo, hi)| (lo, hi, literal(lo), literal(hi))) {
            _ if number.may_fail() && (holds(range, all) || overlap(all, range).is_none()) => {
                bool(format!("({{ _ = {code}; {} }})", holds(range, all)))
            }
            None => Operand::bool(false),
            _ if holds(range, all) => Operand::bool(true),
            Some((lo, hi, only, _)) if lo == hi => bool(format!("({code} == {only})")),
            Some((lo, _, _, most)) if lo == all.0 => bool(format!("({code} <= {most})")),
            Some((_, hi, least, _)) if hi == all.1 => bool(format!("({code} >= {least})")),
            Some((.., least, most)) => bool(format!("({least}..={most}).contains(&{code})")),
        }
    }

    /// An integer as a size or count.
    pub fn as_size(&mut self, number: &Operand) -> String {
        match self.integer(number, Miss::Undefined) {
            Some(int)
                if int.as_int().is_some_and(|it| {
                    it.name == "usize" || holds((0, u32::MAX.into()), it.range)
                }) =>
            {
                int.cast("usize")
            }
            Some(int) => format!("{}.size({})?", self.scope.io, int.typed()),
            None => self.refuse("usize", "Expression", "it is no size or count"),
        }
    }
}

/// A float as an `f64`.
pub(super) fn wide_float(operand: &Operand) -> String {
    if operand.ty == Ty::Float(4) {
        format!("rt::widen({})", operand.code)
    } else {
        format!("({})", operand.code)
    }
}

/// The type in which to compute with integers of these ranges.
pub(super) fn working_type(operands: &[Int], result: Range) -> Int {
    let all = operands.iter().fold(result, |all, it| ranges::hull(all, it.range));
    let own = operands
        .iter()
        .map(|it| it.widened())
        .find(|it| it.name != "usize" && holds(it.range, all));
    let usual = ["u32", "i32", "u64", "i64"].map(|name| Int { name, range: all }.widened());
    Int {
        range: result,
        ..own.or(usual.into_iter().find(|it| holds(it.range, all))).unwrap_or(Int::WIDE)
    }
}
