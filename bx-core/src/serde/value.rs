//! A value to any format of serde's.

use crate::stack::deeper;
use crate::value::spelling::Unusual;
use crate::{Value, View};
use core::fmt::{self, Display};
use serde::ser::{Error, Serialize, SerializeStruct, Serializer};

/// A text format such as `serde_json` gets bx's own JSON, with `{"$hex": …}` and its kin, so nothing
/// is lost. A binary one gets bytes, any float and any key as they are.
impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        let is_text = to.is_human_readable();
        deeper(|| match self.view() {
            View::Null => to.serialize_none(),
            View::Bool(flag) => to.serialize_bool(flag),
            View::Int(int) => match (u64::try_from(int), i64::try_from(int)) {
                (Ok(int), _) => to.serialize_u64(int),
                (_, Ok(int)) => to.serialize_i64(int),
                _ if is_text => to.collect_map([("$int", Text(int))]),
                _ => to.serialize_i128(int),
            },
            View::BigInt(digits) if is_text => to.collect_map([("$int", digits)]),
            View::BigInt(digits) => match (digits.parse(), digits.parse()) {
                (Ok(int), _) => to.serialize_u128(int),
                (_, Ok(int)) => to.serialize_i128(int),
                _ => Err(S::Error::custom("the integer takes over 128 bits")),
            },
            View::Float(float) if is_text && !float.is_finite() => {
                to.collect_map([("$float", Text(Unusual(self.cell)))])
            }
            View::Float(float) => to.serialize_f64(float),
            View::Text(text) => to.serialize_str(text),
            View::Bytes(bytes) if is_text => to.collect_map([("$hex", Text(Hex(bytes)))]),
            View::Bytes(bytes) => to.serialize_bytes(bytes),
            View::List(items) => to.collect_seq(items),
            View::Dict(_) if is_text && !self.store.is_object(self.cell) => {
                to.collect_map([("$pairs", Pairs(self))])
            }
            View::Record(entries) | View::Dict(entries) => to.collect_map(entries),
            View::Tag(tag, value) if is_text => to.collect_map([("$tag", (tag, value))]),
            View::Tag(tag, value) => {
                let mut fields = to.serialize_struct("$tag", 2)?;
                fields.serialize_field("tag", &tag)?;
                fields.serialize_field("value", &value)?;
                fields.end()
            }
        })
    }
}

#[cfg(feature = "alloc")]
impl Serialize for crate::OwnedValue {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.value().serialize(to)
    }
}

struct Text<T>(T);

impl<T: Display> Serialize for Text<T> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(&self.0)
    }
}

struct Hex<'a>(&'a [u8]);

impl Display for Hex<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
    }
}

struct Pairs<'a>(&'a Value<'a>);

impl Serialize for Pairs<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(self.0.entries())
    }
}
