//! From a value to the user's type.

use super::within;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::{Cursor, Store, Values};
use crate::{Error, ErrorKind, Value, View};
use core::any::type_name;
use core::cell::Cell as Shared;
use serde::de::value::SeqDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

/// The search for the variant that a value fits.
///
/// Round 0 is for the variant that the value names. Then comes a round for each variant, with the
/// value as its content; and if the value holds nothing, another for each as a unit variant.
#[derive(Default)]
struct Search {
    round: Shared<usize>,
    /// The variants of the enum that took the round.
    variants: Shared<&'static [&'static str]>,
    /// The value is tried as a variant's content.
    guessing: Shared<bool>,
    /// The type of the content last tried, if that was a newtype variant's.
    content: Shared<&'static str>,
    /// A variant fits already, and the later ones are tried as its twin.
    has_fit: Shared<bool>,
    /// This round's variant holds the same type as that one.
    is_twin: Shared<bool>,
}

/// What it means if two variants fit a value in the same way.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Twins {
    Refuse,
    #[cfg_attr(not(feature = "alloc"), expect(dead_code, reason = "it takes printing to know"))]
    TakeFirst,
    /// This is the try of a twin. It must fit with nothing converted or left out.
    Trying,
}

#[derive(Clone, Copy)]
struct Reader<'r, 'a> {
    store: &'r Store<'a>,
    cell: Cell,
    search: &'r Search,
    twins: Twins,
}

/// Deserialises `value`, once for each variant if `T` is an enum that it does not name.
pub(super) fn any_variant<'a, T: Deserialize<'a>>(
    value: &Value<'a>,
    twins: Twins,
) -> Result<T, Error> {
    search(Reader { store: &value.store, cell: value.cell, search: &Search::default(), twins })
}

fn search<'a, T: Deserialize<'a>>(reader: Reader<'_, 'a>) -> Result<T, Error> {
    let search = reader.search;
    let attempt = |reader| crate::stack::deeper(|| T::deserialize(reader));
    let next_round = || search.round.replace(search.round.get() + 1) + 1;
    let name = || search.variant().unwrap_or_default();
    // An error within the value says more than one about its shape.
    let mut telling = None;
    let found = loop {
        let error = match attempt(reader) {
            Ok(found) => break found,
            Err(error) if error.kind() == ErrorKind::Ambiguous => return Err(error),
            Err(error) => error,
        };
        if next_round() > search.variants.get().len() * (1 + usize::from(reader.is_nothing())) {
            return Err(telling.unwrap_or(error));
        }
        if telling.is_none() && !error.path().is_empty() {
            telling = Some(error);
        }
    };
    let (first, count) = (name(), search.variants.get().len());
    let is_unit = search.is_for_units();
    if search.round.get() == 0 || reader.twins != Twins::Refuse && !is_unit {
        return Ok(found);
    }
    search.has_fit.set(true);
    while next_round() <= count * (1 + usize::from(is_unit)) {
        if attempt(Reader { twins: Twins::Trying, ..reader }).is_ok() || search.is_twin.get() {
            return Err(Error::new(ErrorKind::Ambiguous).with_message(format_args!(
                "the value fits both `{first}` and `{}`; {}",
                name(),
                super::TAG_THEM
            )));
        }
    }
    Ok(found)
}

impl Search {
    /// The variant whose round it is.
    fn variant(&self) -> Option<&'static str> {
        let variants = self.variants.get();
        Some(variants[self.round.get().checked_sub(1)?.checked_rem(variants.len())?])
    }

    fn is_for_units(&self) -> bool {
        self.round.get() > self.variants.get().len()
    }
}

impl<'r, 'a> Reader<'r, 'a> {
    fn children(self) -> Children<'r, 'a> {
        Children {
            store: self.store,
            parent: self.cell,
            cursor: Cursor::new(self.cell),
            entry: Default::default(),
            twins: self.twins,
        }
    }

    fn is_nothing(self) -> bool {
        matches!(self.cell, Cell { kind: Kind::Null, .. } | Cell { kind: Kind::Record, a: 0, .. })
    }

    /// A type that takes a record whatever its fields is a fallback, and no twin.
    fn is_loose_twin(self) -> bool {
        self.search.has_fit.get() && self.cell.kind == Kind::Record
    }

    fn text(self) -> &'a str {
        core::str::from_utf8(self.store.string(self.cell)).unwrap_or_default()
    }

    fn unsuited<T>(self, expected: &dyn de::Expected) -> Result<T, Error> {
        let error = Error::new(ErrorKind::Type);
        #[cfg(feature = "alloc")]
        if self.twins != Twins::Trying {
            let found = crate::value::preview::value(self.store, self.cell);
            return Err(error.with_message(format_args!("expected {expected}, found {found}")));
        }
        let _ = expected;
        Err(error)
    }

    fn integer<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        let bits = self.cell.bits();
        match (self.cell.kind, self.cell.has(NEGATIVE)) {
            (Kind::Int, false) => visitor.visit_u64(bits),
            (Kind::Int, true) if (bits as i64) < 0 => visitor.visit_i64(bits as i64),
            (Kind::Int | Kind::Big, _) => Err(ErrorKind::Range.into()),
            _ => self.unsuited(&visitor),
        }
    }
}

/// Each method looks only at the kinds that its type takes, which keeps the code for one small.
macro_rules! methods {
    ($($($method:ident)* => |$reader:ident, $visitor:ident| $body:expr;)*) => {
        $(methods!(@each [$($method)*] $reader $visitor $body);)*
    };
    (@each [$($method:ident)*] $reader:ident $visitor:ident $body:expr) => {
        $(fn $method<V: Visitor<'a>>(self, $visitor: V) -> Result<V::Value, Error> {
            let $reader = self;
            $body
        })*
    };
}

impl<'a> Deserializer<'a> for Reader<'_, 'a> {
    type Error = Error;

    methods! {
        deserialize_any => |reader, visitor| match reader.cell.kind {
            Kind::Unknown | Kind::Null => visitor.visit_unit(),
            // Serde reads the content of an adjacently tagged unit variant so, and takes no map.
            _ if reader.is_nothing() && type_name::<V>().contains("UntaggedUnitVisitor") => visitor.visit_unit(),
            Kind::Bool => reader.deserialize_bool(visitor),
            Kind::Int if reader.cell.as_int() >= Some(i64::MIN.into()) => reader.integer(visitor),
            Kind::Int | Kind::Big => reader.deserialize_i128(visitor),
            Kind::Float => reader.deserialize_f64(visitor),
            Kind::Text => reader.deserialize_str(visitor),
            Kind::Bytes => reader.deserialize_bytes(visitor),
            Kind::List => reader.deserialize_seq(visitor),
            Kind::Record | Kind::Dict | Kind::Tag => reader.deserialize_map(visitor),
        };
        deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64
        deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64 => |reader, visitor| reader.integer(visitor);
        deserialize_i128 deserialize_u128 => |reader, visitor| match (Value { store: *reader.store, cell: reader.cell }).view() {
            View::Int(int) => visitor.visit_i128(int),
            View::BigInt(digits) => match (digits.parse(), digits.parse()) {
                (Ok(int), _) => visitor.visit_i128(int),
                (_, Ok(int)) => visitor.visit_u128(int),
                _ => Err(ErrorKind::Range.into()),
            },
            _ => reader.unsuited(&visitor),
        };
        deserialize_f32 => |reader, visitor| match (reader.cell.kind, reader.cell.narrow(4)) {
            (Kind::Float, Some(bits)) => visitor.visit_f32(f32::from_bits(bits as u32)),
            (Kind::Float, None) if !f64::from_bits(reader.cell.bits()).is_nan() => Err(ErrorKind::Range.into()),
            _ => reader.deserialize_f64(visitor),
        };
        deserialize_f64 => |reader, visitor| match reader.cell.kind {
            Kind::Float => visitor.visit_f64(f64::from_bits(reader.cell.bits())),
            _ if reader.twins == Twins::Trying => reader.unsuited(&visitor),
            _ => reader.integer(visitor),
        };
        deserialize_bool => |reader, visitor| match reader.cell.kind {
            Kind::Bool => visitor.visit_bool(reader.cell.a != 0),
            _ => reader.unsuited(&visitor),
        };
        deserialize_char deserialize_str deserialize_string deserialize_identifier => |reader, visitor| match reader.cell.kind {
            Kind::Text => visitor.visit_borrowed_str(reader.text()),
            _ => reader.unsuited(&visitor),
        };
        deserialize_bytes deserialize_byte_buf => |reader, visitor| match reader.cell.kind {
            Kind::Bytes => visitor.visit_borrowed_bytes(reader.store.string(reader.cell)),
            _ => reader.unsuited(&visitor),
        };
        deserialize_option => |reader, visitor| match reader.cell.kind {
            Kind::Null => visitor.visit_none(),
            _ => visitor.visit_some(reader),
        };
        deserialize_unit => |reader, visitor| if reader.is_nothing() { visitor.visit_unit() } else { reader.unsuited(&visitor) };
        deserialize_seq => |reader, visitor| match reader.cell.kind {
            Kind::Bytes => SeqDeserializer::new(reader.store.string(reader.cell).iter().copied()).deserialize_seq(visitor),
            Kind::List | Kind::Dict => {
                let mut children = reader.children();
                let items = visitor.visit_seq(&mut children)?;
                if children.cursor.left == 0 { Ok(items) } else { Err(ErrorKind::Length.into()) }
            }
            _ => reader.unsuited(&visitor),
        };
        deserialize_map => |reader, visitor| match reader.cell.kind {
            Kind::Record | Kind::Dict | Kind::Tag if !reader.is_loose_twin() => visitor.visit_map(reader.children()),
            _ => reader.unsuited(&visitor),
        };
        deserialize_ignored_any => |reader, visitor| if reader.is_loose_twin() { reader.unsuited(&visitor) } else { visitor.visit_unit() };
    }

    fn deserialize_unit_struct<V: Visitor<'a>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_unit(visitor)
    }

    fn deserialize_newtype_struct<V: Visitor<'a>>(
        self,
        _: &str,
        visitor: V,
    ) -> Result<V::Value, Error> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_tuple_struct<V: Visitor<'a>>(
        self,
        _: &str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.deserialize_seq(visitor)
    }

    fn deserialize_struct<V: Visitor<'a>>(
        self,
        _: &str,
        fields: &[&str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // A struct may leave fields out, but not where that decides a variant.
        let is_field = |child| {
            let key = self.store.string(self.store.entry(self.cell, child).0);
            fields.iter().any(|field| field.as_bytes() == key)
        };
        if !matches!(self.cell.kind, Kind::Record | Kind::Dict | Kind::Tag)
            || self.search.guessing.get() && !self.store.children(self.cell).all(is_field)
            || self.twins == Twins::Trying && fields.len() != self.cell.a as usize
        {
            return self.unsuited(&visitor);
        }
        visitor.visit_map(self.children())
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.search.variants.set(variants);
        match self.search.variant().or_else(|| (self.cell.kind == Kind::Text).then(|| self.text()))
        {
            Some(name) => visitor.visit_enum(Variant { reader: self, name }),
            None => self.unsuited(&visitor),
        }
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Variant<'r, 'a> {
    reader: Reader<'r, 'a>,
    name: &'a str,
}

impl<'r, 'a> Variant<'r, 'a> {
    /// The value as the variant's content, of the type `named` if it is a newtype variant's.
    fn content(self, named: &'static str) -> Result<Reader<'r, 'a>, Error> {
        let Reader { search, cell, .. } = self.reader;
        search.guessing.set(search.round.get() > 0 && !search.is_for_units());
        let mut may_fit = search.guessing.get();
        if search.has_fit.get() {
            // Records are twins by their fields. Other types may be meant to overlap, as `u8` and
            // `u32` do.
            let is_same = search.content.get() == named;
            search.is_twin.set(may_fit && is_same && !named.is_empty());
            may_fit &= !search.is_twin.get()
                && (is_same || matches!(cell.kind, Kind::Record | Kind::Dict));
        } else {
            search.content.set(named);
        }
        if may_fit { Ok(self.reader) } else { Err(ErrorKind::Type.into()) }
    }

    /// Reads a newtype variant's content, which may be an enum with a search of its own.
    fn newtype<T>(self, read: impl FnOnce(Reader<'_, 'a>) -> Result<T, Error>) -> Result<T, Error> {
        let reader = self.content(type_name::<T>())?;
        let has_fit = reader.search.has_fit.clone();
        read(Reader {
            search: &Search { guessing: true.into(), has_fit, ..Search::default() },
            ..reader
        })
    }
}

impl<'a> de::EnumAccess<'a> for Variant<'_, 'a> {
    type Error = Error;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<(S::Value, Self), Error> {
        Ok((seed.deserialize(IntoDeserializer::<Error>::into_deserializer(self.name))?, self))
    }
}

impl<'a> de::VariantAccess<'a> for Variant<'_, 'a> {
    type Error = Error;

    fn unit_variant(self) -> Result<(), Error> {
        let Reader { search, store, .. } = self.reader;
        // A variant that the description names is that name, and nothing else.
        let is_named = || memchr::memmem::find(store.pool, self.name.as_bytes()).is_some();
        if search.round.get() == 0 || search.is_for_units() && !is_named() {
            Ok(())
        } else {
            Err(ErrorKind::Type.into())
        }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Error> {
        self.newtype(|reader| seed.deserialize(reader))
    }

    fn newtype_variant<T: Deserialize<'a>>(self) -> Result<T, Error> {
        self.newtype(search)
    }

    fn tuple_variant<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content("")?.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'a>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.content("")?.deserialize_struct("", fields, visitor)
    }
}

struct Children<'r, 'a> {
    store: &'r Store<'a>,
    parent: Cell,
    cursor: Cursor,
    /// The key just read, and its value.
    entry: (Cell, Cell),
    twins: Twins,
}

impl<'a> Children<'_, 'a> {
    fn read<T>(
        &self,
        cell: Cell,
        read: impl FnOnce(Reader<'_, 'a>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        read(Reader { store: self.store, cell, search: &Search::default(), twins: self.twins })
    }

    /// A seed can be used once, so within it an enum must be named.
    fn once<S: DeserializeSeed<'a>>(&self, cell: Cell, seed: S) -> Result<S::Value, Error> {
        crate::stack::deeper(|| self.read(cell, |reader| seed.deserialize(reader)))
    }

    fn item<T>(
        &mut self,
        read: impl FnOnce(&Self, Cell) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let index = (self.parent.a - self.cursor.left) as usize;
        let item = self.cursor.next(self.store).map(|cell| read(self, cell));
        item.transpose().map_err(|error| within(error, |trail| trail.index(index)))
    }

    fn key(&mut self) -> Option<Cell> {
        self.entry = self.store.entry(self.parent, self.cursor.next(self.store)?);
        Some(self.entry.0)
    }

    fn blame_key(&self, error: Error) -> Error {
        within(error, |trail| _ = trail.key(self.store, self.entry.0))
    }
}

impl<'a> de::SeqAccess<'a> for Children<'_, 'a> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.item(|children, cell| children.once(cell, seed))
    }

    fn next_element<T: Deserialize<'a>>(&mut self) -> Result<Option<T>, Error> {
        self.item(|children, cell| children.read(cell, search))
    }

    fn size_hint(&self) -> Option<usize> {
        Some(self.cursor.left as usize)
    }
}

impl<'a> de::MapAccess<'a> for Children<'_, 'a> {
    type Error = Error;

    fn next_key_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.key().map(|key| self.once(key, seed)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Error> {
        self.once(self.entry.1, seed).map_err(|error| self.blame_key(error))
    }

    fn next_value<T: Deserialize<'a>>(&mut self) -> Result<T, Error> {
        self.read(self.entry.1, search).map_err(|error| self.blame_key(error))
    }

    fn next_entry<K: Deserialize<'a>, T: Deserialize<'a>>(
        &mut self,
    ) -> Result<Option<(K, T)>, Error> {
        self.key().map(|key| Ok((self.read(key, search)?, self.next_value()?))).transpose()
    }
}
