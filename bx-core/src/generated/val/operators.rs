//! The operators and functions of the language, on values of any kind. An unknown operand makes
//! the result unknown.

use super::{Chars, Computed, Val};
use crate::ErrorKind;
use crate::eval::operators;
use crate::program::{Binary, Unary};
use crate::value::cell::{Cell, Kind};
use crate::value::path::position;
use crate::wire::text::char_count;
use core::ops::Range;

const UNDEFINED: ErrorKind = ErrorKind::Expression;

/// Applies one of the walker's operators on numbers.
fn computed(result: Result<Cell, &str>) -> Computed<Val<'static>> {
    let cell = result.or(Err(UNDEFINED))?;
    Ok(match cell.kind {
        Kind::Bool => Val::Bool(cell.a != 0),
        Kind::Float => Val::Float(f64::from_bits(cell.bits())),
        _ => Val::Int(cell.as_int().ok_or(UNDEFINED)?),
    })
}

fn count(count: usize) -> Val<'static> {
    Val::Int(count as i128)
}

fn copied(kind: Kind, bytes: &[u8]) -> Computed<Val<'static>> {
    Val::joined(kind, |add| add(bytes))
}

impl<'v> Val<'v> {
    fn cell(&self) -> Computed<Cell> {
        match *self {
            Self::Bool(value) => Ok(Cell::bool(value)),
            Self::Int(value) => Cell::int(value).ok_or(UNDEFINED),
            Self::Float(value) => Ok(Cell::float(value.to_bits(), 8)),
            _ => Err(UNDEFINED),
        }
    }

    /// Some of the bytes of text or bytes.
    fn narrowed(&self, range: Range<usize>) -> Computed<Self> {
        match *self {
            Self::Text(Chars::Borrowed(all)) | Self::Bytes(Chars::Borrowed(all)) => {
                Ok(Self::string(self.kind(), Chars::Borrowed(all.get(range).ok_or(UNDEFINED)?)))
            }
            _ => copied(self.kind(), self.chars().and_then(|all| all.get(range)).ok_or(UNDEFINED)?),
        }
    }

    /// `-self`, `len(self)` and so on.
    pub fn unary(self, operator: Unary) -> Computed<Self> {
        let utf8 = |bytes| core::str::from_utf8(bytes).or(Err(UNDEFINED));
        Ok(match (operator, &self) {
            (_, Self::Unknown) | (Unary::Int, Self::Int(_) | Self::Big(_)) => self,
            (Unary::Len, Self::Text(text)) => count(char_count(text)),
            (Unary::Len, _) => count(self.items().ok_or(UNDEFINED)?.len()),
            (Unary::Not, Self::Bool(value)) => Self::Bool(!value),
            (Unary::Chr, &Self::Int(code)) => {
                let character = code.try_into().ok().and_then(char::from_u32).ok_or(UNDEFINED)?;
                copied(Kind::Text, character.encode_utf8(&mut [0; 4]).as_bytes())?
            }
            (Unary::Ord, Self::Text(text)) => {
                Self::Int(u32::from(utf8(text)?.parse::<char>().or(Err(UNDEFINED))?).into())
            }
            (Unary::IsUtf8, Self::Text(chars) | Self::Bytes(chars)) => {
                Self::Bool(utf8(chars).is_ok())
            }
            (Unary::KindOf, _) => Self::of_text(operators::kind_name(self.kind())),
            (Unary::Int, &Self::Bool(value)) => Self::Int(value.into()),
            (Unary::Int, Self::Text(chars) | Self::Bytes(chars)) => {
                let number = utf8(chars.trim_ascii())?.parse().or(Err(UNDEFINED))?;
                Self::Int(number).cell().map(|_| Self::Int(number))?
            }
            (Unary::Text, &Self::Int(int)) => {
                copied(Kind::Text, itoa::Buffer::new().format(int).as_bytes())?
            }
            (Unary::Text, Self::Text(chars) | Self::Bytes(chars) | Self::Big(chars)) => {
                utf8(chars).map(|_| Self::Text(chars.clone()))?
            }
            (Unary::Bytes, Self::Text(chars) | Self::Bytes(chars)) => Self::Bytes(chars.clone()),
            (Unary::Lower, Self::Text(chars) | Self::Bytes(chars)) => {
                Val::joined(self.kind(), |add| {
                    chars.iter().for_each(|byte| add(&[byte.to_ascii_lowercase()]));
                })?
            }
            _ => computed(operators::unary(operator, self.cell()?))?,
        })
    }

    /// `self + right`, `self[right]` and so on.
    pub fn binary(self, operator: Binary, right: Self) -> Computed<Self> {
        Ok(match (operator, self.kind(), right.kind()) {
            (_, Kind::Unknown, _) | (_, _, Kind::Unknown) => Self::Unknown,
            (Binary::Equal, ..) => Self::Bool(self == right),
            (Binary::NotEqual, ..) => Self::Bool(self != right),
            (Binary::Add, Kind::Text, Kind::Text) | (Binary::Add, Kind::Bytes, Kind::Bytes) => {
                Val::joined(self.kind(), |add| {
                    self.chars().into_iter().chain(right.chars()).for_each(add)
                })?
            }
            (Binary::Add, Kind::List, Kind::List) => {
                Self::list_of(self.parts().chain(right.parts()))?
            }
            (Binary::In, _, Kind::List | Kind::Bytes) => {
                Self::Bool(right.parts().any(|item| item == self))
            }
            (Binary::Xor, Kind::Bytes, _) => {
                let byte = right.int().and_then(|int| u8::try_from(int).ok()).map(|byte| [byte]);
                let key = byte.as_ref().map(|byte| &byte[..]).or(right.chars());
                let key = key.filter(|key| !key.is_empty()).ok_or(UNDEFINED)?.iter().cycle();
                let bytes = self.chars().unwrap_or_default().iter().zip(key);
                Val::joined(Kind::Bytes, |add| bytes.for_each(|(byte, key)| add(&[byte ^ key])))?
            }
            (Binary::Has, ..) => Self::Bool(self.is_container() && self.index(&right).is_ok()),
            (Binary::Index, ..) => self.index(&right)?,
            _ => match self.chars().zip(right.chars()) {
                Some((left, right)) => on_strings(operator, left, right).ok_or(UNDEFINED)?,
                None => computed(operators::arithmetic(operator, self.cell()?, right.cell()?))?,
            },
        })
    }

    fn index(&self, key: &Self) -> Computed<Self> {
        let at = |count| key.int().and_then(|index| position(index, count)).ok_or(UNDEFINED);
        match self.kind() {
            Kind::List | Kind::Bytes => Ok(self.part(at(self.count())?)),
            Kind::Text => {
                let text = self.text().unwrap_or_default();
                let found = text.char_indices().nth(at(text.chars().count())?).ok_or(UNDEFINED)?;
                self.narrowed(found.0..found.0 + found.1.len_utf8())
            }
            _ => self.entries().find(|(own, _)| own == key).map(|it| it.1).ok_or(UNDEFINED),
        }
    }

    /// `self[lo..hi]`
    pub fn slice(self, bounds: [Option<Self>; 2], inclusive: bool) -> Computed<Self> {
        let len = match self.kind() {
            Kind::Unknown => return Ok(self),
            Kind::Text => char_count(self.chars().unwrap_or_default()),
            Kind::Bytes | Kind::List => self.count(),
            _ => return Err(UNDEFINED),
        };
        let mut ends = [0, len];
        for ((end, bound), past) in ends.iter_mut().zip(bounds).zip([0, inclusive.into()]) {
            let int = match bound {
                None => continue,
                Some(Self::Unknown) => return Ok(Self::Unknown),
                Some(bound) => bound.cell()?.as_int().ok_or(UNDEFINED)?,
            };
            *end = (if int < 0 { int + len as i128 } else { int } + past).clamp(0, len as i128)
                as usize;
        }
        let (start, end) = (ends[0], ends[1].max(ends[0]));
        match self.text() {
            Some(text) => {
                let offset = |at| text.char_indices().nth(at).map_or(text.len(), |(at, _)| at);
                self.narrowed(offset(start)..offset(end))
            }
            None if self.kind() == Kind::List => {
                Self::list_of((start..end).map(|at| self.part(at)))
            }
            None => self.narrowed(start..end),
        }
    }

    /// Whether it lies in `lo..=hi`, as `x in lo..=hi` has it.
    pub fn is_within(&self, lo: i128, hi: i128) -> bool {
        match self {
            Self::Int(int) => (lo..=hi).contains(int),
            Self::Big(digits) if digits.starts_with(b"-") => lo == i128::MIN,
            Self::Big(_) => hi == i128::MAX,
            Self::Float(float) => (lo as f64..=hi as f64).contains(float),
            _ => false,
        }
    }

    /// Whether it is a number.
    pub const fn is_number(&self) -> bool {
        matches!(self, Self::Int(_) | Self::Big(_) | Self::Float(_))
    }
}

fn on_strings(operator: Binary, left: &[u8], right: &[u8]) -> Option<Val<'static>> {
    Some(match operator {
        Binary::Less => Val::Bool(left < right),
        Binary::LessOrEqual => Val::Bool(left <= right),
        Binary::StartsWith => Val::Bool(left.starts_with(right)),
        Binary::EndsWith => Val::Bool(left.ends_with(right)),
        Binary::Occurrences => count(memchr::memmem::find_iter(left, right).count()),
        _ => return None,
    })
}

/// Calls the function that the program supplies for an `extern`.
#[cfg(feature = "alloc")]
pub fn supplied(
    function: impl FnOnce(&[crate::Value<'_>], &mut crate::Builder<'_, '_>) -> Result<(), crate::Error>,
    arguments: &[Val<'_>],
) -> Computed<Val<'static>> {
    use crate::Workspace;
    if arguments.iter().any(Val::is_unknown) {
        return Ok(Val::Unknown);
    }
    let (mut given, mut made) = (Workspace::growing(), Workspace::growing());
    let (mut given, mut made) = (given.builder(), made.builder());
    Val::made(Kind::List, &[], arguments).build(&mut given)?;
    let arguments: alloc::vec::Vec<_> = given.finish()?.items().collect();
    function(&arguments, &mut made).map_err(|error| error.kind())?;
    copy_of(&made.finish().or(Err(ErrorKind::Function))?)
}

#[cfg(feature = "alloc")]
fn copy_of(value: &crate::Value<'_>) -> Computed<Val<'static>> {
    use super::Tree;
    let copy = |part| crate::stack::deeper(|| copy_of(&part));
    let pair =
        |(key, value)| Ok(Val::made(Kind::Record, &["key", "value"], [copy(key)?, copy(value)?]));
    Ok(match Tree::kind(value) {
        Kind::List => Val::made(
            Kind::List,
            &[],
            value.items().map(copy).collect::<Computed<alloc::vec::Vec<_>>>()?,
        ),
        Kind::Tag => Val::made(
            Kind::Tag,
            &["tag", "value"],
            value.items().map(copy).collect::<Computed<alloc::vec::Vec<_>>>()?,
        ),
        Kind::Record | Kind::Dict => Val::made(
            Kind::Dict,
            &[],
            value.entries().map(pair).collect::<Computed<alloc::vec::Vec<_>>>()?,
        ),
        _ => value.scalar().detach()?,
    })
}
