//! From a value to the user's type.

use super::within;
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::value::store::{Cursor, Store, Values};
use crate::{Error, ErrorKind, Value, View};
use core::cell::Cell as Shared;
use serde::de::value::SeqDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Deserializer, IntoDeserializer, Visitor};

/// The search for the variant that a value fits.
#[derive(Default)]
struct Search {
    variant: Shared<usize>,
    /// An enum took `variant`, and has more.
    goes_on: Shared<bool>,
    /// The value is tried as a variant's content.
    guessing: Shared<bool>,
}

#[derive(Clone, Copy)]
struct Reader<'r, 'a> {
    store: &'r Store<'a>,
    cell: Cell,
    search: &'r Search,
}

/// Deserialises `value`, once for each variant if `T` is an enum that it does not name.
pub(super) fn any_variant<'a, T: Deserialize<'a>>(value: &Value<'a>) -> Result<T, Error> {
    search(&value.store, value.cell)
}

fn search<'a, T: Deserialize<'a>>(store: &Store<'a>, cell: Cell) -> Result<T, Error> {
    search_from(Search::default(), store, cell)
}

fn search_from<'a, T: Deserialize<'a>>(
    search: Search,
    store: &Store<'a>,
    cell: Cell,
) -> Result<T, Error> {
    // An error within the value says more than one about its shape.
    let mut telling = None;
    loop {
        let error = match crate::stack::deeper(|| {
            T::deserialize(Reader { store, cell, search: &search })
        }) {
            Ok(found) => return Ok(found),
            Err(error) => error,
        };
        if !search.goes_on.take() {
            return Err(telling.unwrap_or(error));
        }
        if telling.is_none() && !error.path().is_empty() {
            telling = Some(error);
        }
        search.variant.set(search.variant.get() + 1);
    }
}

impl<'r, 'a> Reader<'r, 'a> {
    fn children(self) -> Children<'r, 'a> {
        Children {
            store: self.store,
            parent: self.cell,
            cursor: Cursor::new(self.cell),
            entry: Default::default(),
        }
    }

    fn text(self) -> &'a str {
        core::str::from_utf8(self.store.string(self.cell)).unwrap_or_default()
    }

    fn unsuited<T>(self, expected: &dyn de::Expected) -> Result<T, Error> {
        let error = Error::new(ErrorKind::Type);
        #[cfg(feature = "alloc")]
        let error = error.with_message(format_args!(
            "expected {expected}, found {}",
            crate::value::preview::value(self.store, self.cell)
        ));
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
        deserialize_f32 deserialize_f64 => |reader, visitor| match reader.cell.kind {
            Kind::Float => visitor.visit_f64(f64::from_bits(reader.cell.bits())),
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
        deserialize_unit => |reader, visitor| match reader.cell {
            Cell { kind: Kind::Null, .. } | Cell { kind: Kind::Record, a: 0, .. } => visitor.visit_unit(),
            _ => reader.unsuited(&visitor),
        };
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
            Kind::Record | Kind::Dict | Kind::Tag => visitor.visit_map(reader.children()),
            _ => reader.unsuited(&visitor),
        };
        deserialize_ignored_any => |_reader, visitor| visitor.visit_unit();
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
        if self.search.guessing.get() && !self.store.children(self.cell).all(is_field) {
            return self.unsuited(&visitor);
        }
        self.deserialize_map(visitor)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        // The first round is for the variant that the value names.
        let round = self.search.variant.get();
        let name = match round.checked_sub(1) {
            Some(variant) => variants.get(variant).copied(),
            None => (self.cell.kind == Kind::Text).then(|| self.text()),
        };
        self.search.goes_on.set(round <= variants.len());
        match name {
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
    /// The value as the variant's content, which it is not in the round for names.
    fn content(self) -> Result<Reader<'r, 'a>, Error> {
        let search = self.reader.search;
        search.guessing.set(search.variant.get() > 0);
        if search.guessing.get() { Ok(self.reader) } else { Err(ErrorKind::Type.into()) }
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
        if self.reader.search.variant.get() == 0 { Ok(()) } else { Err(ErrorKind::Type.into()) }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value, Error> {
        let inner = Search { guessing: true.into(), ..Search::default() };
        seed.deserialize(Reader { search: &inner, ..self.content()? })
    }

    fn newtype_variant<T: Deserialize<'a>>(self) -> Result<T, Error> {
        let Reader { store, cell, .. } = self.content()?;
        search_from(Search { guessing: true.into(), ..Search::default() }, store, cell)
    }

    fn tuple_variant<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value, Error> {
        self.content()?.deserialize_seq(visitor)
    }

    fn struct_variant<V: Visitor<'a>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        self.content()?.deserialize_struct("", fields, visitor)
    }
}

struct Children<'r, 'a> {
    store: &'r Store<'a>,
    parent: Cell,
    cursor: Cursor,
    /// The key just read, and its value.
    entry: (Cell, Cell),
}

impl<'a> Children<'_, 'a> {
    fn item<T>(
        &mut self,
        read: impl FnOnce(&Store<'a>, Cell) -> Result<T, Error>,
    ) -> Result<Option<T>, Error> {
        let index = (self.parent.a - self.cursor.left) as usize;
        let item = self.cursor.next(self.store).map(|cell| read(self.store, cell));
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

/// A seed can be used once, so within it an enum must be named.
fn once<'a, S: DeserializeSeed<'a>>(
    seed: S,
    store: &Store<'a>,
    cell: Cell,
) -> Result<S::Value, Error> {
    crate::stack::deeper(|| seed.deserialize(Reader { store, cell, search: &Search::default() }))
}

impl<'a> de::SeqAccess<'a> for Children<'_, 'a> {
    type Error = Error;

    fn next_element_seed<S: DeserializeSeed<'a>>(
        &mut self,
        seed: S,
    ) -> Result<Option<S::Value>, Error> {
        self.item(|store, cell| once(seed, store, cell))
    }

    fn next_element<T: Deserialize<'a>>(&mut self) -> Result<Option<T>, Error> {
        self.item(search)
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
        self.key().map(|key| once(seed, self.store, key)).transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value, Error> {
        once(seed, self.store, self.entry.1).map_err(|error| self.blame_key(error))
    }

    fn next_value<T: Deserialize<'a>>(&mut self) -> Result<T, Error> {
        search(self.store, self.entry.1).map_err(|error| self.blame_key(error))
    }

    fn next_entry<K: Deserialize<'a>, T: Deserialize<'a>>(
        &mut self,
    ) -> Result<Option<(K, T)>, Error> {
        self.key().map(|key| Ok((search(self.store, key)?, self.next_value()?))).transpose()
    }
}
