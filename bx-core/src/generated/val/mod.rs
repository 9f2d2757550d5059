//! A typed value, seen without its type.
//!
//! Most expressions become plain Rust. But the language does not know the kind of every value: in
//! `kind(data) != "bytes" && data.frames > 0`, `data` is one of twenty records. There the generated
//! code looks at the value through a [`Val`], which borrows it. The same view compares what was
//! printed with what parses back, and copies a typed value into a [`Value`](crate::Value).

mod convert;
mod operators;

pub use convert::*;
#[cfg(feature = "alloc")]
pub use operators::supplied;

use super::{Int, Kind};
use crate::context::trail::Trail;
use crate::stack::deeper;
use crate::wire::{float, int};
use crate::{Builder, Error, ErrorKind};
#[cfg(feature = "alloc")]
use alloc::{rc::Rc, vec::Vec};
use core::ops::Deref;

/// A value, or why an expression has none.
pub type Computed<T> = Result<T, ErrorKind>;

#[cfg(feature = "alloc")]
type Copied = Rc<[u8]>;
/// With no heap, computed text is short.
#[cfg(not(feature = "alloc"))]
type Copied = arrayvec::ArrayVec<u8, 56>;

/// Text or bytes.
#[derive(Clone)]
pub enum Chars<'v> {
    /// They lie in a typed value, the input or the program.
    Borrowed(&'v [u8]),
    /// An expression has made them.
    Made(Copied),
}

impl Deref for Chars<'_> {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Borrowed(bytes) => bytes,
            Self::Made(bytes) => bytes,
        }
    }
}

/// A list, record, dict or tagged value. A dict's parts are records of a key and a value.
pub trait Parts {
    /// Which of those it is.
    fn kind(&self) -> Kind;

    /// How many parts it has.
    fn count(&self) -> usize;

    /// The part at `index`.
    fn part(&self, index: usize) -> Val<'_>;

    /// The names of its parts, if they have any.
    fn names(&self) -> &'static [&'static str] {
        &[]
    }
}

/// A container that an expression has made.
#[cfg(feature = "alloc")]
pub struct Made<'v> {
    kind: Kind,
    names: &'static [&'static str],
    parts: Vec<Val<'v>>,
}

/// Any value.
#[derive(Clone, Default)]
pub enum Val<'v> {
    /// It depends on bytes that are not written yet.
    Unknown,
    /// Null.
    #[default]
    Null,
    /// True or false.
    Bool(bool),
    /// An integer.
    Int(i128),
    /// One beyond 128 bits, in decimal with no leading zeros.
    Big(Chars<'v>),
    /// A float.
    Float(f64),
    /// UTF-8.
    Text(Chars<'v>),
    /// Bytes.
    Bytes(Chars<'v>),
    /// A typed container.
    Typed(&'v dyn Parts),
    /// A computed one.
    #[cfg(feature = "alloc")]
    Made(Rc<Made<'v>>),
}

impl<'v> Val<'v> {
    /// Text.
    #[inline]
    pub const fn of_text(text: &'v str) -> Self {
        Self::Text(Chars::Borrowed(text.as_bytes()))
    }

    /// Bytes.
    #[inline]
    pub const fn of_bytes(bytes: &'v [u8]) -> Self {
        Self::Bytes(Chars::Borrowed(bytes))
    }

    /// The integer of decimal digits with an optional minus.
    pub fn of_digits(text: &[u8]) -> Computed<Val<'static>> {
        if let Some(int) = core::str::from_utf8(text).ok().and_then(|text| text.parse().ok()) {
            return Ok(Val::Int(int));
        }
        let (sign, digits) = text.split_at(usize::from(text.starts_with(b"-")));
        if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(ErrorKind::Type);
        }
        let zeros = digits.iter().take_while(|&&digit| digit == b'0').count();
        Val::joined(Kind::Big, |add| [sign, &digits[zeros..]].into_iter().for_each(add))
    }

    /// What a named `skip` shows: this scalar, or else the bytes that it has `matched`.
    pub fn or_matched(self, matched: &'v [u8]) -> Self {
        if !self.is_container() && (self.kind() != Kind::Null || matched.is_empty()) {
            return self;
        }
        core::str::from_utf8(matched).map_or(Self::of_bytes(matched), Self::of_text)
    }

    /// Text, bytes or digits of these pieces.
    pub(super) fn joined(
        kind: Kind,
        pieces: impl FnOnce(&mut dyn FnMut(&[u8])),
    ) -> Computed<Val<'static>> {
        #[cfg(feature = "alloc")]
        let made = {
            let mut bytes = Vec::new();
            pieces(&mut |piece| bytes.extend_from_slice(piece));
            bytes.into()
        };
        #[cfg(not(feature = "alloc"))]
        let made = {
            let (mut bytes, mut fits) = (Copied::new(), true);
            pieces(&mut |piece| fits &= bytes.try_extend_from_slice(piece).is_ok());
            fits.then_some(bytes).ok_or(ErrorKind::Full(crate::Space::Scratch))?
        };
        Ok(Val::string(kind, Chars::Made(made)))
    }

    fn string(kind: Kind, chars: Chars<'v>) -> Self {
        match kind {
            Kind::Text => Self::Text(chars),
            Kind::Big => Self::Big(chars),
            _ => Self::Bytes(chars),
        }
    }

    /// A container of these parts; unknown if one of them is.
    #[cfg(feature = "alloc")]
    pub fn made(kind: Kind, names: &'static [&'static str], parts: impl Into<Vec<Self>>) -> Self {
        let parts = parts.into();
        if parts.iter().any(Self::is_unknown) {
            return Self::Unknown;
        }
        Self::Made(Rc::new(Made { kind, names, parts }))
    }

    /// A list of these items. It takes a heap.
    fn list_of(items: impl Iterator<Item = Self>) -> Computed<Self> {
        #[cfg(feature = "alloc")]
        return Ok(Self::made(Kind::List, &[], items.collect::<Vec<_>>()));
        #[cfg(not(feature = "alloc"))]
        Err(ErrorKind::Full(crate::Space::Scratch))
    }

    /// A copy that borrows nothing.
    pub fn detach(&self) -> Computed<Val<'static>> {
        Ok(match *self {
            Self::Unknown => Val::Unknown,
            Self::Null => Val::Null,
            Self::Bool(value) => Val::Bool(value),
            Self::Int(value) => Val::Int(value),
            Self::Float(value) => Val::Float(value),
            Self::Big(ref chars) | Self::Text(ref chars) | Self::Bytes(ref chars) => match chars {
                Chars::Made(made) => Val::string(self.kind(), Chars::Made(made.clone())),
                Chars::Borrowed(bytes) => Val::joined(self.kind(), |add| add(bytes))?,
            },
            #[cfg(feature = "alloc")]
            _ => {
                let parts = self.parts().map(|part| deeper(|| part.detach()));
                Val::made(self.kind(), self.names(), parts.collect::<Computed<Vec<_>>>()?)
            }
            #[cfg(not(feature = "alloc"))]
            _ => return Err(ErrorKind::Full(crate::Space::Scratch)),
        })
    }

    /// What it is.
    #[inline]
    pub fn kind(&self) -> Kind {
        match self {
            Self::Unknown => Kind::Unknown,
            Self::Null => Kind::Null,
            Self::Bool(_) => Kind::Bool,
            Self::Int(_) => Kind::Int,
            Self::Big(_) => Kind::Big,
            Self::Float(_) => Kind::Float,
            Self::Text(_) => Kind::Text,
            Self::Bytes(_) => Kind::Bytes,
            Self::Typed(parts) => parts.kind(),
            #[cfg(feature = "alloc")]
            Self::Made(made) => made.kind,
        }
    }

    /// Whether it depends on bytes that are not written yet.
    #[inline]
    pub const fn is_unknown(&self) -> bool {
        matches!(self, Self::Unknown)
    }

    fn is_container(&self) -> bool {
        matches!(self.kind(), Kind::List | Kind::Record | Kind::Dict | Kind::Tag)
    }

    /// The boolean, if it is one.
    #[inline]
    pub const fn bool(&self) -> Option<bool> {
        if let Self::Bool(value) = *self { Some(value) } else { None }
    }

    /// The integer, if it is one.
    #[inline]
    pub const fn int(&self) -> Option<i128> {
        if let Self::Int(value) = *self { Some(value) } else { None }
    }

    /// The float, if it is one.
    #[inline]
    pub const fn float(&self) -> Option<f64> {
        if let Self::Float(value) = *self { Some(value) } else { None }
    }

    /// The same, or an integer that a float holds exactly.
    #[inline]
    pub(super) fn nearest_float(&self) -> Option<f64> {
        let exact = |int| Some(int as f64).filter(|&float| float as i128 == int);
        self.int().map_or(self.float(), exact)
    }

    /// The text, if it is text.
    #[inline]
    pub fn text(&self) -> Option<&str> {
        if let Self::Text(text) = self { core::str::from_utf8(text).ok() } else { None }
    }

    /// The bytes, if it is bytes.
    #[inline]
    pub fn bytes(&self) -> Option<&[u8]> {
        if let Self::Bytes(bytes) = self { Some(bytes) } else { None }
    }

    /// The bytes of text or bytes.
    #[inline]
    pub fn chars(&self) -> Option<&[u8]> {
        if let Self::Text(chars) | Self::Bytes(chars) = self { Some(chars) } else { None }
    }

    /// The size or count that it is assumed to be.
    pub fn guessed_size(&self) -> usize {
        self.int().and_then(|size| size.try_into().ok()).unwrap_or(0)
    }

    /// How many parts a container has, or bytes have.
    pub fn count(&self) -> usize {
        match self {
            Self::Bytes(bytes) => bytes.len(),
            Self::Typed(parts) => parts.count(),
            #[cfg(feature = "alloc")]
            Self::Made(made) => made.parts.len(),
            _ => 0,
        }
    }

    fn names(&self) -> &'static [&'static str] {
        match self {
            Self::Typed(parts) => parts.names(),
            #[cfg(feature = "alloc")]
            Self::Made(made) => made.names,
            _ => &[],
        }
    }

    fn part(&self, index: usize) -> Self {
        match *self {
            Self::Bytes(ref bytes) => {
                bytes.get(index).map_or(Self::Null, |&it| Self::Int(it.into()))
            }
            Self::Typed(parts) => parts.part(index),
            #[cfg(feature = "alloc")]
            Self::Made(ref made) => made.parts.get(index).cloned().unwrap_or_default(),
            _ => Self::Null,
        }
    }

    /// The parts of a container, or bytes as integers.
    pub fn parts(&self) -> impl ExactSizeIterator<Item = Self> + use<'v> {
        let whole = self.clone();
        (0..self.count()).map(move |index| whole.part(index))
    }

    /// The same, if `each` and its kin take it.
    pub fn items(&self) -> Option<impl ExactSizeIterator<Item = Self> + use<'v>> {
        (self.is_container() || self.kind() == Kind::Bytes).then(|| self.parts())
    }

    /// The keys and values of a record, dict or tagged value.
    fn entries(&self) -> impl Iterator<Item = (Self, Self)> + use<'v> {
        let (is_dict, names) = (self.kind() == Kind::Dict, self.names());
        self.parts().enumerate().map_while(move |(index, part)| match is_dict {
            true => Some((part.member("key")?, part.member("value")?)),
            false => Some((Self::of_text(names.get(index)?), part)),
        })
    }

    /// `self.name`
    pub fn member(&self, name: &str) -> Option<Self> {
        match self.kind() {
            Kind::Unknown => Some(Self::Unknown),
            Kind::Dict => self.entries().find(|(key, _)| key.text() == Some(name)).map(|it| it.1),
            _ => {
                let index = self.names().iter().take(self.count()).position(|&own| own == name);
                index.map(|index| self.part(index))
            }
        }
    }

    /// Itself, if it is of a `kind` that has `count` parts. A dict may stand for a record.
    pub fn shaped(self, kind: Kind, count: Option<usize>) -> Option<Self> {
        let suits = self.kind() == kind || (kind, self.kind()) == (Kind::Record, Kind::Dict);
        (suits && count.is_none_or(|count| count == self.count())).then_some(self)
    }

    /// Feeds a checksum, and says whether it is something that one takes.
    pub(super) fn feed(&self, codec: Int, feed: &mut dyn FnMut(&[u8])) -> bool {
        let (lo, hi) = int::bounds(codec.bits(), codec.signed);
        let mut scalar = |value: Self| match value.int().filter(|int| (lo..=hi).contains(int)) {
            Some(int) => {
                codec.encode(int as u64).get(..codec.width.into()).map(&mut *feed).is_some()
            }
            None => value.chars().map(&mut *feed).is_some(),
        };
        if self.kind() == Kind::List { self.parts().all(scalar) } else { scalar(self.clone()) }
    }

    /// The bytes that the value of a `via`'s source stands for.
    pub fn gather<T: super::Store<[u8]>>(&self) -> Computed<T> {
        let (mut bytes, mut added) = (T::default(), Ok(()));
        let byte = Int { width: 1, signed: false, big: true };
        let fits = self.feed(byte, &mut |piece| added = added.and_then(|()| bytes.append(piece)));
        added.and(if fits { Ok(bytes) } else { Err(ErrorKind::Type) })
    }

    /// The first place at which two values differ. Its path goes to `trail`.
    fn differs(
        &self,
        other: &Val<'_>,
        close: fn(&Val<'_>, &Val<'_>) -> bool,
        trail: &mut Option<&mut Trail>,
    ) -> bool {
        let mut within = |own: &Val<'_>, other: &Val<'_>, name: Option<&str>, index| {
            let differs = deeper(|| own.differs(other, close, trail));
            match (trail.as_mut().filter(|_| differs), name) {
                (Some(trail), Some(name)) => trail.name(name.as_bytes()),
                (Some(trail), None) => trail.index(index),
                (None, _) => {}
            }
            differs
        };
        let mut named = |record: &Val<'_>, other: &Val<'_>, swap: bool| {
            record.names().iter().zip(record.parts()).any(|(name, own)| match other.member(name) {
                Some(other) if swap => within(&other, &own, Some(name), 0),
                Some(other) => within(&own, &other, Some(name), 0),
                None => true,
            })
        };
        match (self.kind(), other.kind()) {
            _ if self.is_container() && self.count() != other.count() => true,
            (Kind::Record, Kind::Record | Kind::Dict) | (Kind::Tag, Kind::Tag) => {
                named(self, other, false)
            }
            (Kind::Dict, Kind::Record) => named(other, self, true),
            (Kind::List, Kind::List) | (Kind::Dict, Kind::Dict) => {
                (0..self.count()).any(|at| within(&self.part(at), &other.part(at), None, at))
            }
            _ => !(self.is_same_scalar(other) || close(self, other)),
        }
    }

    #[inline]
    fn is_same_scalar(&self, other: &Val<'_>) -> bool {
        match (self, other) {
            (Self::Null, Val::Null) => true,
            (Self::Bool(a), Val::Bool(b)) => a == b,
            (Self::Int(a), Val::Int(b)) => a == b,
            (Self::Float(a), Val::Float(b)) => a.to_bits() == b.to_bits(),
            (Self::Big(a), Val::Big(b))
            | (Self::Text(a), Val::Text(b))
            | (Self::Bytes(a), Val::Bytes(b)) => **a == **b,
            _ => false,
        }
    }

    /// Whether it is `given`, with integers turned into floats or floats made narrower.
    pub(super) fn is_rounded(&self, given: &Val<'_>) -> bool {
        let close = |own: &Val<'_>, given: &Val<'_>| {
            let (Some(own), Some(given)) = (own.float(), given.nearest_float()) else {
                return false;
            };
            let narrowed =
                |width| Some(float::widen(float::narrow(given.to_bits(), width)?, width));
            [8, 4, 2].into_iter().any(|width| narrowed(width) == Some(own.to_bits()))
        };
        !self.differs(given, close, &mut None)
    }

    /// Checks that what was parsed back is what was `given` to print.
    pub(super) fn compare(&self, given: &Val<'_>, rounded: bool) -> Result<(), Error> {
        let is_near =
            |own: &Val<'_>, given: &Val<'_>| own.float().and(given.nearest_float()).is_some();
        let mut trail = Trail::default();
        if self.differs(given, if rounded { is_near } else { |_, _| false }, &mut Some(&mut trail))
        {
            return Err(trail.attach(ErrorKind::Ambiguous.into()));
        }
        Ok(())
    }

    /// Adds a copy of itself.
    pub(super) fn build(&self, builder: &mut Builder<'_, '_>) -> Computed<()> {
        let text = |chars| core::str::from_utf8(chars).or(Err(ErrorKind::Encoding));
        match (self, self.kind()) {
            (Self::Unknown | Self::Null, _) => builder.null(),
            (Self::Bool(value), _) => builder.bool(*value),
            (Self::Int(value), _) => builder.int(*value),
            (Self::Float(value), _) => builder.float(*value),
            (Self::Big(digits), _) => builder.big_int(text(digits)?),
            (Self::Text(chars), _) => builder.text(text(chars)?),
            (Self::Bytes(bytes), _) => builder.bytes(bytes),
            (_, kind @ (Kind::List | Kind::Tag)) => {
                if kind == Kind::List { builder.begin_list() } else { builder.begin_tag() }?;
                self.parts().try_for_each(|part| deeper(|| part.build(builder)))?;
                builder.end()
            }
            _ => {
                builder.begin_dict()?;
                let mut parts = self.entries().flat_map(|(key, value)| [key, value]);
                parts.try_for_each(|part| deeper(|| part.build(builder)))?;
                builder.end()
            }
        }
        .map(drop)
    }
}

impl<'o> PartialEq<Val<'o>> for Val<'_> {
    #[inline]
    fn eq(&self, other: &Val<'o>) -> bool {
        self.is_same_scalar(other)
            || self.is_container() && !self.differs(other, |_, _| false, &mut None)
    }
}
