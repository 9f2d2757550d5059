//! From the user's type to a value.

use super::variants::{Outline, content_field, hash};
use crate::places::Place;
use crate::program::Tables;
use crate::value::cell::{Cell, Kind, SCRATCH};
use crate::{Builder, Error, ErrorKind};
use core::fmt::{self, Display, Write};
use serde::ser::{self, Serialize};

pub(super) struct Writer<'w, 'm, 'p> {
    pub builder: Builder<'w, 'm>,
    tables: &'p Tables<'p>,
    place: Place<'static>,
    /// The next `u8` goes to the scratch buffer, as a byte of bytes.
    takes_byte: bool,
    /// The cell at which the content of the last `Some` starts. Null there would be `None`.
    some: Option<usize>,
    /// The enum of the last unit variant.
    unit: &'static str,
    /// The sum of the hashes of the field names of the last record.
    names: u32,
    /// The last variants that were found to be no twins, by their index, since a list repeats them.
    checked: [Option<(Place<'static>, u32, Outline)>; 8],
}

/// A variant with content.
#[derive(Clone, Copy)]
struct Variant {
    index: u32,
    name: &'static str,
    /// The cell at which the content starts.
    start: usize,
}

impl<'w, 'm, 'p> Writer<'w, 'm, 'p> {
    pub fn new(builder: Builder<'w, 'm>, tables: &'p Tables<'p>) -> Self {
        let place = Place::default();
        Self {
            builder,
            tables,
            place,
            takes_byte: false,
            some: None,
            unit: "",
            names: 0,
            checked: [None; _],
        }
    }

    fn variant(&self, index: u32, name: &'static str) -> Variant {
        Variant { index, name, start: self.builder.cells.len() }
    }

    /// Refuses the variant just written if it would be printed, and come back, as an earlier one.
    fn check(&mut self, Variant { index, name, start }: Variant) -> Result<(), Error> {
        let Some(content) = self.builder.cells.get(start).filter(|_| index > 0) else {
            return Ok(());
        };
        let names = if content.kind == Kind::Dict { self.names } else { 0 };
        let case = Some((self.place, index, (content.kind, names)));
        let checked = &mut self.checked[index as usize % 8];
        if *checked == case || !self.place.is_later_twin(self.tables, index, (content.kind, names))
        {
            *checked = case;
            return Ok(());
        }
        Err(Error::new(ErrorKind::Ambiguous).with_message(format_args!(
            "`{name}` would come back as an earlier variant; {}",
            super::TAG_THEM
        )))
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

    /// Adds an empty record if that is the kind, and else null.
    fn add_nothing(&mut self, kind: Option<Kind>) -> Result<(), Error> {
        self.add(|builder| match kind {
            Some(Kind::Dict) => builder.begin_dict()?.end(),
            _ => builder.null(),
        })
    }

    /// Adds what lies in the scratch buffer from `start` on.
    fn add_since(&mut self, kind: Kind, start: usize) -> Result<(), Error> {
        self.add(|builder| {
            builder.scalar(Cell::new(kind, SCRATCH, start, builder.scratch.len() - start))
        })
    }
}

/// A list, or bytes, or a record or map.
pub(super) struct Compound<'s, 'w, 'm, 'p> {
    writer: &'s mut Writer<'w, 'm, 'p>,
    /// Where the bytes start, while it may be bytes.
    bytes: Option<usize>,
    /// It is a tagged value, whose parts have no keys.
    is_tag: bool,
    variant: Option<Variant>,
    /// The sum of the hashes of its field names.
    names: u32,
    /// The name of its type, if it is a struct of one field.
    single: Option<&'static str>,
}

impl<'s, 'w, 'm, 'p> Compound<'s, 'w, 'm, 'p> {
    fn new(writer: &'s mut Writer<'w, 'm, 'p>) -> Self {
        Self { writer, bytes: None, is_tag: false, variant: None, names: 0, single: None }
    }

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
        let place = self.writer.place;
        self.within(Place { depth: place.depth.saturating_add(1), ..place }, value)
    }

    fn field<T: Serialize + ?Sized>(&mut self, name: &'static str, value: &T) -> Result<(), Error> {
        if !self.is_tag {
            self.writer.add(|builder| builder.text(name))?;
        }
        (self.names, self.writer.unit) = (self.names.wrapping_add(hash(name.as_bytes())), "");
        self.within(Place { field: Some(name), depth: 0 }, value)?;
        // Serde writes a unit variant of an adjacently tagged enum as its tag alone.
        if self.single == Some(self.writer.unit)
            && let Some(content) = content_field(self.writer.tables, name)
        {
            let place = Place { field: Some(content), depth: 0 };
            self.writer.add(|builder| builder.text(content))?;
            self.writer.add_nothing(place.nothing(self.writer.tables))?;
        }
        Ok(())
    }

    fn within<T: Serialize + ?Sized>(
        &mut self,
        place: Place<'static>,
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
                    && self.writer.place.allows(self.writer.tables, Kind::List) =>
            {
                self.writer.add(|builder| builder.begin_list()?.end())
            }
            Some(start) => self.writer.add_since(Kind::Bytes, start),
            None => self.writer.add(Builder::end),
        }?;
        self.writer.names = self.names;
        self.variant.map_or(Ok(()), |variant| self.writer.check(variant))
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
        self.within(Place { field: Some("key"), depth: 0 }, key)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Result<(), Error> {
        self.within(Place { field: Some("value"), depth: 0 }, value)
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
        self.some = Some(self.builder.cells.len());
        value.serialize(self)
    }

    fn serialize_unit_variant(self, of: &'static str, _: u32, name: &str) -> Result<(), Error> {
        let is_some = self.some == Some(self.builder.cells.len());
        self.unit = of;
        match self.place.nothing(self.tables).filter(|&kind| kind != Kind::Null || !is_some) {
            Some(kind) if !self.place.takes_name(self.tables, name) => self.add_nothing(Some(kind)),
            _ => self.serialize_str(name),
        }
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
        index: u32,
        name: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        // A list of variants is no bytes, though the first may hold a `u8`.
        if self.takes_byte && self.place.allows(self.tables, Kind::List) {
            return Err(ErrorKind::Type.into());
        }
        let variant = self.variant(index, name);
        value.serialize(&mut *self)?;
        self.check(variant)
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Self::SerializeSeq, Error> {
        let bytes = (!self.takes_byte && self.place.allows(self.tables, Kind::Bytes))
            .then_some(self.builder.scratch.len());
        if bytes.is_none() {
            self.add(Builder::begin_list)?;
        }
        Ok(Compound { bytes, ..Compound::new(self) })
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
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        let variant = Some(self.variant(index, name));
        Ok(Compound { variant, ..self.serialize_seq(None)? })
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Self::SerializeSeq, Error> {
        self.serialize_struct("", 0)
    }

    fn serialize_struct(self, name: &'static str, len: usize) -> Result<Self::SerializeSeq, Error> {
        let is_tag = name == "$tag";
        self.add(|builder| if is_tag { builder.begin_tag() } else { builder.begin_dict() })?;
        Ok(Compound { is_tag, single: (len == 1).then_some(name), ..Compound::new(self) })
    }

    fn serialize_struct_variant(
        self,
        _: &str,
        index: u32,
        name: &'static str,
        _: usize,
    ) -> Result<Self::SerializeSeq, Error> {
        let variant = Some(self.variant(index, name));
        Ok(Compound { variant, ..self.serialize_struct(name, 0)? })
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
