//! From the user's type to a value.

use crate::program::Tables;
use crate::program::node::{Collect, Node, NodeId, Role};
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::{Builder, Error, ErrorKind};
use core::fmt::{self, Display, Write};
use serde::ser::{self, Serialize};

/// How many rules deep the format is searched for bytes.
const MAX_CALLS: u8 = 4;

pub(super) struct Writer<'w, 'm, 'p> {
    pub builder: Builder<'w, 'm>,
    tables: &'p Tables<'p>,
    /// The innermost field, or none at the top, and how many lists have been begun within it.
    place: (Option<&'static str>, u8),
    /// The next `u8` goes to the scratch buffer, as a byte of bytes.
    takes_byte: bool,
}

impl<'w, 'm, 'p> Writer<'w, 'm, 'p> {
    pub fn new(builder: Builder<'w, 'm>, tables: &'p Tables<'p>) -> Self {
        Self { builder, tables, place: (None, 0), takes_byte: false }
    }

    /// Whether the format can have `wanted` here. To serde, bytes are a list like any other.
    fn allows(&self, wanted: Collect) -> bool {
        let (tables, (field, depth)) = (self.tables, self.place);
        let Some(field) = field else {
            return gives(tables, tables.entry, wanted, depth, MAX_CALLS);
        };
        let named = |name| tables.name(name) == field.as_bytes();
        tables.items.iter().any(|item| {
            item.role == Role::Field
                && named(item.name)
                && gives(tables, item.node, wanted, depth, MAX_CALLS)
        })
    }

    fn add(
        &mut self,
        add: impl for<'b> FnOnce(&'b mut Builder<'w, 'm>) -> Result<&'b mut Builder<'w, 'm>, ErrorKind>,
    ) -> Result<(), Error> {
        if self.takes_byte {
            return Err(ErrorKind::Type.into());
        }
        Ok(add(&mut self.builder).map(drop)?)
    }

    /// Adds what lies in the scratch buffer from `start` on.
    fn add_since(&mut self, kind: Kind, start: usize) -> Result<(), Error> {
        self.add(|builder| {
            builder.scalar(Cell::new(kind, SCRATCH, start, builder.scratch.len() - start))
        })
    }
}

/// Whether a node can give bytes or a list, within `depth` lists.
fn gives(tables: &Tables<'_>, id: NodeId, wanted: Collect, depth: u8, calls: u8) -> bool {
    let gives = |id, depth, calls| crate::stack::deeper(|| gives(tables, id, wanted, depth, calls));
    match *tables.node(id) {
        Node::Bytes => depth == 0 && wanted == Collect::Bytes,
        Node::Repeat(index) => tables.repeats.get(usize::from(index)).is_some_and(|repeat| {
            match depth.checked_sub(1) {
                None => repeat.collect == wanted,
                Some(depth) => gives(repeat.item, depth, calls),
            }
        }),
        Node::Choice { arms, .. } | Node::Match { arms, .. } => {
            arms.of(tables.arms).iter().any(|arm| gives(arm.node, depth, calls))
        }
        Node::Call { body, cycle, .. } => calls
            .checked_sub((cycle != crate::program::node::NONE).into())
            .is_some_and(|calls| gives(body, depth, calls)),
        _ => tables.carrier(id).is_some_and(|inner| gives(inner, depth, calls)),
    }
}

/// A list, or bytes, or a record or map.
pub(super) struct Compound<'s, 'w, 'm, 'p> {
    writer: &'s mut Writer<'w, 'm, 'p>,
    /// Where the bytes start, while it may be bytes.
    bytes: Option<usize>,
    /// It is a tagged value, whose parts have no keys.
    is_tag: bool,
}

impl Compound<'_, '_, '_, '_> {
    fn element<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        let writer = &mut *self.writer;
        if let Some(start) = self.bytes {
            writer.takes_byte = true;
            let outcome = value.serialize(&mut *writer);
            writer.takes_byte = false;
            if outcome.as_ref().err().is_none_or(|error| error.kind().is_fatal())
                || writer.builder.scratch.len() > start
            {
                return outcome;
            }
            self.bytes = None;
            writer.add(Builder::begin_list)?;
        }
        self.within((self.writer.place.0, self.writer.place.1.saturating_add(1)), value)
    }

    fn field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Error> {
        if !self.is_tag {
            self.writer.add(|builder| builder.text(name))?;
        }
        self.within((Some(name), 0), value)
    }

    fn within<T: Serialize + ?Sized>(
        &mut self,
        place: (Option<&'static str>, u8),
        value: &T,
    ) -> Result<(), Error> {
        let outer = core::mem::replace(&mut self.writer.place, place);
        crate::stack::deeper(|| value.serialize(&mut *self.writer))?;
        self.writer.place = outer;
        Ok(())
    }

    fn close(self) -> Result<(), Error> {
        match self.bytes {
            Some(start)
                if self.writer.builder.scratch.len() == start
                    && self.writer.allows(Collect::List) =>
            {
                self.writer.add(|builder| builder.begin_list()?.end())
            }
            Some(start) => self.writer.add_since(Kind::Bytes, start),
            None => self.writer.add(Builder::end),
        }
    }
}

macro_rules! compounds {
    ($($kind:ident::$method:ident($($name:ident)?) => $to:ident;)*) => {$(
        impl ser::$kind for Compound<'_, '_, '_, '_> {
            type Ok = ();
            type Error = Error;

            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Result<(), Error> {
                self.$to($($name,)? value)
            }

            fn end(self) -> Result<(), Error> {
                self.close()
            }
        }
    )*};
}

compounds! {
    SerializeSeq::serialize_element() => element;
    SerializeTuple::serialize_element() => element;
    SerializeTupleStruct::serialize_field() => element;
    SerializeTupleVariant::serialize_field() => element;
    SerializeStruct::serialize_field(name) => field;
    SerializeStructVariant::serialize_field(name) => field;
}

impl ser::SerializeMap for Compound<'_, '_, '_, '_> {
    type Ok = ();
    type Error = Error;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Error> {
        self.within((Some("key"), 0), key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.within((Some("value"), 0), value)
    }

    fn end(self) -> Result<(), Error> {
        self.close()
    }
}

macro_rules! scalars {
    ($($method:ident($value:ident: $type:ty) => |$builder:ident| $add:expr;)*) => {$(
        fn $method(self, $value: $type) -> Result<(), Error> {
            self.add(|$builder| $add)
        }
    )*};
}

impl<'s, 'w, 'm, 'p> ser::Serializer for &'s mut Writer<'w, 'm, 'p> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Compound<'s, 'w, 'm, 'p>;
    type SerializeTuple = Self::SerializeSeq;
    type SerializeTupleStruct = Self::SerializeSeq;
    type SerializeTupleVariant = Self::SerializeSeq;
    type SerializeMap = Self::SerializeSeq;
    type SerializeStruct = Self::SerializeSeq;
    type SerializeStructVariant = Self::SerializeSeq;

    scalars! {
        serialize_bool(value: bool) => |builder| builder.bool(value);
        serialize_i8(value: i8) => |builder| builder.scalar(Cell::word(value as u64, true));
        serialize_i16(value: i16) => |builder| builder.scalar(Cell::word(value as u64, true));
        serialize_i32(value: i32) => |builder| builder.scalar(Cell::word(value as u64, true));
        serialize_i64(value: i64) => |builder| builder.scalar(Cell::word(value as u64, true));
        serialize_i128(value: i128) => |builder| builder.int(value);
        serialize_u16(value: u16) => |builder| builder.scalar(Cell::word(value.into(), false));
        serialize_u32(value: u32) => |builder| builder.scalar(Cell::word(value.into(), false));
        serialize_u64(value: u64) => |builder| builder.scalar(Cell::word(value, false));
        serialize_u128(value: u128) => |builder| builder.big_int(itoa::Buffer::new().format(value));
        serialize_f32(value: f32) => |builder| builder.scalar(Cell::float(crate::wire::float::widen(value.to_bits().into(), 4), 4));
        serialize_f64(value: f64) => |builder| builder.float(value);
        serialize_char(value: char) => |builder| builder.text(value.encode_utf8(&mut [0; 4]));
        serialize_str(value: &str) => |builder| builder.text(value);
        serialize_bytes(value: &[u8]) => |builder| builder.bytes(value);
        serialize_unit_struct(_name: &'static str) => |builder| builder.begin_dict()?.end();
    }

    fn serialize_u8(self, value: u8) -> Result<(), Error> {
        if self.takes_byte {
            Ok(self.builder.scratch.push(value)?)
        } else {
            self.serialize_u64(value.into())
        }
    }

    fn serialize_none(self) -> Result<(), Error> {
        self.add(Builder::null)
    }

    fn serialize_unit(self) -> Result<(), Error> {
        self.add(Builder::null)
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_unit_variant(self, _: &str, _: u32, name: &str) -> Result<(), Error> {
        self.serialize_str(name)
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self::SerializeSeq, Error> {
        let bytes =
            (!self.takes_byte && self.allows(Collect::Bytes)).then_some(self.builder.scratch.len());
        if bytes.is_none() {
            self.add(Builder::begin_list)?;
        }
        Ok(Compound { writer: self, bytes, is_tag: false })
    }

    fn serialize_tuple(self, _: usize) -> Result<Self::SerializeSeq, Error> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self::SerializeSeq, Error> {
        self.serialize_seq(None)
    }

    fn serialize_tuple_variant(
        self,
        _: &str,
        _: u32,
        _: &str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        self.serialize_seq(None)
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self::SerializeSeq, Error> {
        self.serialize_struct("", 0)
    }

    fn serialize_struct(self, name: &str, _: usize) -> Result<Self::SerializeSeq, Error> {
        let is_tag = name == "$tag";
        self.add(|builder| if is_tag { builder.begin_tag() } else { builder.begin_dict() })?;
        Ok(Compound { writer: self, bytes: None, is_tag })
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        self.serialize_struct(name, 0)
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<(), Error> {
        let start = self.builder.scratch.len();
        write!(self, "{value}").map_err(|_| ErrorKind::Full(crate::Space::Scratch))?;
        self.add_since(Kind::Text, start)
    }

    fn is_human_readable(&self) -> bool {
        false
    }
}

impl Write for Writer<'_, '_, '_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.builder.scratch.extend(text.as_bytes()).map_err(|_| fmt::Error)
    }
}
