//! The types of values.
//!
//! A type has two levels. Its `kinds` are what the language goes by: they decide what is an error,
//! and that a repetition of `char` is text. Its [`Detail`] is the structure, for back ends. For
//! `{ a: u8 } | { a: i8 }` the kinds say "a record" and the detail has both records. The member `a`
//! of that may be of any kind as far as errors go, and its detail is the integers `-128..=255`.

use super::InstanceId;
use crate::compile::Map;
use crate::stack::deeper;
use crate::value::cell::{Cell, Kind, Name};
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// A set of kinds of value.
pub(crate) type Kinds = u16;

pub(crate) const NULL: Kinds = 1;
pub(crate) const BOOL: Kinds = 2;
pub(crate) const INT: Kinds = 4;
pub(crate) const FLOAT: Kinds = 8;
/// One character. A repetition of nothing else is text.
pub(crate) const CHAR: Kinds = 16;
pub(crate) const TEXT: Kinds = 32 | CHAR;
pub(crate) const BYTES: Kinds = 64;
pub(crate) const LIST: Kinds = 128;
/// A record or a dict.
pub(crate) const RECORD: Kinds = 256;
pub(crate) const TAGGED: Kinds = 512;
pub(crate) const NUMBER: Kinds = INT | FLOAT;
pub(crate) const STRING: Kinds = TEXT | BYTES;
pub(crate) const CONTAINER: Kinds = LIST | RECORD | TAGGED;
pub(crate) const SCALAR: Kinds = NULL | BOOL | NUMBER | STRING;
pub(crate) const ANY: Kinds = SCALAR | CONTAINER;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Type {
    pub kinds: Kinds,
    /// Of the values other than null. None if the kinds say all that is known.
    pub detail: Option<DetailId>,
    /// It comes from the detail of an argument, so another call of the rule may give another.
    pub passed: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct DetailId(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Detail {
    /// `u8`, `i16 in 0..=9`: the least and the most
    Int(i128, i128),
    /// `enum(u8) { a, _ }`: its rows of the labels, and what `_` lets through
    Names { labels: Range<usize>, other: Option<Type> },
    /// `many(x)`
    List(Type),
    /// `dict(…)`, of these records of a `key` and a `value`
    Dict(Type),
    /// `{ a: x }`, `tagged(…)`
    Record(Vec<(Name, Type)>),
    /// `a | b`. The language does not look into it, even if it has one member.
    OneOf(Vec<Type>),
    /// A recursive call, which has the type of that instance's body.
    Rule(InstanceId),
}

impl Type {
    pub const ANY: Self = Self::of(ANY);
    /// The type of what never gives a value.
    pub const NEVER: Self = Self::of(0);

    pub const fn of(kinds: Kinds) -> Self {
        Self { kinds, detail: None, passed: false }
    }

    pub const fn of_constant(constant: Cell) -> Self {
        Self::of(match constant.kind {
            Kind::Bool => BOOL,
            Kind::Int => INT,
            Kind::Float => FLOAT,
            Kind::Text => TEXT,
            Kind::Bytes => BYTES,
            _ => NULL,
        })
    }

    pub const fn may_be(self, kinds: Kinds) -> bool {
        self.kinds & kinds != 0 || self.kinds == 0
    }

    /// The same type, for a value that is computed from one of the type `source`.
    pub const fn from(self, source: Self) -> Self {
        Self { passed: self.passed || source.passed, ..self }
    }
}

/// Every detail, each once, so that equal types have equal ids.
#[derive(Default)]
pub(crate) struct Types {
    details: Vec<Detail>,
    ids: Map<Detail, DetailId>,
    /// The parts that have been asked for, by their names. An item has none.
    parts: Map<(DetailId, Option<Name>), Option<Type>>,
}

impl Types {
    pub fn with(&mut self, kinds: Kinds, detail: Detail) -> Type {
        let id = *self.ids.entry(detail).or_insert_with_key(|detail| {
            self.details.push(detail.clone());
            DetailId(self.details.len() as u32 - 1)
        });
        Type { detail: Some(id), ..Type::of(kinds) }
    }

    pub fn detail(&self, ty: Type) -> Option<&Detail> {
        ty.detail.map(|id| &self.details[id.0 as usize])
    }

    pub fn int(&mut self, (least, most): (i128, i128)) -> Type {
        self.with(INT, Detail::Int(least, most))
    }

    pub fn int_range(&self, ty: Type) -> Option<(i128, i128)> {
        if let Some(&Detail::Int(least, most)) = self.detail(ty) {
            Some((least, most))
        } else {
            None
        }
    }

    /// `ty` for back ends, of which the language knows only the `kinds`.
    pub fn opaque(&mut self, kinds: Kinds, ty: Type) -> Type {
        self.with(kinds, Detail::OneOf(vec![ty]))
    }

    pub fn union(&mut self, members: impl IntoIterator<Item = Type>) -> Type {
        let (mut all, mut others) = (Type::NEVER, Vec::new());
        for member in members {
            all = Type::of(all.kinds | member.kinds).from(all).from(member);
            others.extend(Some(member).filter(|member| member.kinds & !NULL != 0));
        }
        let ranges = others.iter().map(|&member| self.int_range(member));
        let hull = ranges.reduce(|a, b| a.zip(b).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))));
        let detail = match (&others[..], hull.flatten()) {
            ([only], _) => only.detail,
            (_, Some(hull)) => self.int(hull).detail,
            _ if others.iter().all(|member| member.detail.is_none()) => None,
            _ => {
                others.dedup();
                self.with(all.kinds, Detail::OneOf(others)).detail
            }
        };
        Type { detail, ..all }
    }

    /// The type of `whole.name`, or with no name of `whole[i]`. None if it has no such part.
    pub fn part(&mut self, whole: Type, name: Option<Name>) -> Option<Type> {
        let Some(id) = whole.detail else {
            return Some(Type::of(match (name, whole.kinds & !NULL) {
                (None, BYTES) => INT,
                (None, TEXT | CHAR) => TEXT,
                _ => ANY,
            }));
        };
        if !self.parts.contains_key(&(id, name)) {
            let part = deeper(|| self.find_part(whole, id, name));
            self.parts.insert((id, name), part);
        }
        self.parts[&(id, name)].map(|part| part.from(whole))
    }

    fn find_part(&mut self, whole: Type, id: DetailId, name: Option<Name>) -> Option<Type> {
        let plain = self.part(Type::of(whole.kinds), name)?;
        match (self.details[id.0 as usize].clone(), name) {
            (Detail::List(item), None) => Some(item),
            (Detail::Record(fields), Some(_)) => {
                self.parts.extend(fields.iter().map(|&(name, ty)| ((id, Some(name)), Some(ty))));
                self.parts.get(&(id, name)).copied().flatten()
            }
            (Detail::OneOf(members), _) => {
                let parts: Vec<_> = members.iter().filter_map(|&ty| self.part(ty, name)).collect();
                let any = self.union(parts);
                Some(self.opaque(plain.kinds, any))
            }
            (Detail::Int(..) | Detail::Names { .. } | Detail::List(_), _)
            | (Detail::Dict(_) | Detail::Record(_) | Detail::Rule(_), _) => Some(plain),
        }
    }
}
