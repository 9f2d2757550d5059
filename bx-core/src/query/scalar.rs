//! The values of a query that have no parts: their order and their arithmetic.

use super::filter::Operator;
use crate::value::cell::Cell;
use crate::{Builder, ErrorKind, Value, View};
use alloc::{borrow::Cow, string::ToString};
use core::cmp::Ordering;

#[derive(Clone, Debug)]
pub(super) enum Scalar<'a> {
    Null,
    Bool(bool),
    Int(i128),
    /// The digits of an integer that no cell holds.
    Big(Cow<'a, str>),
    Float(f64),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
}

impl<'a> Scalar<'a> {
    pub fn of(value: &Value<'a>) -> Option<Self> {
        Some(match value.view() {
            View::Null => Self::Null,
            View::Bool(bool) => Self::Bool(bool),
            View::Int(int) => Self::Int(int),
            View::BigInt(digits) => Self::Big(digits.into()),
            View::Float(float) => Self::Float(float),
            View::Text(text) => Self::Text(text.into()),
            View::Bytes(bytes) => Self::Bytes(bytes.into()),
            View::List(_) | View::Record(_) | View::Dict(_) | View::Tag(..) => return None,
        })
    }

    pub fn borrowed(&self) -> Scalar<'_> {
        if let Self::Text(text) = self { Scalar::Text(Cow::Borrowed(text)) } else { self.clone() }
    }

    pub fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Null => Scalar::Null,
            Self::Bool(bool) => Scalar::Bool(bool),
            Self::Int(int) => Scalar::Int(int),
            Self::Big(digits) => Scalar::Big(digits.into_owned().into()),
            Self::Float(float) => Scalar::Float(float),
            Self::Text(text) => Scalar::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Scalar::Bytes(bytes.into_owned().into()),
        }
    }

    pub fn build(&self, builder: &mut Builder<'_, '_>) -> Result<(), ErrorKind> {
        match self {
            Self::Null => builder.null(),
            Self::Bool(bool) => builder.bool(*bool),
            Self::Int(int) => builder.int(*int),
            Self::Big(digits) => builder.big_int(digits),
            Self::Float(float) => builder.float(*float),
            Self::Text(text) => builder.text(text),
            Self::Bytes(bytes) => builder.bytes(bytes),
        }
        .map(drop)
    }

    /// The bytes, or the UTF-8 of text.
    pub fn string(&self) -> Option<&[u8]> {
        match self {
            Self::Text(text) => Some(text.as_bytes()),
            Self::Bytes(bytes) => Some(bytes),
            _ => None,
        }
    }

    fn float(&self) -> Option<f64> {
        match self {
            Self::Int(int) => Some(*int as f64),
            Self::Big(digits) => digits.parse().ok(),
            Self::Float(float) => Some(*float),
            _ => None,
        }
    }

    fn int(&self) -> Option<i128> {
        match self {
            Self::Int(int) => Some(*int),
            Self::Big(digits) => digits.parse().ok(),
            _ => None,
        }
    }

    /// Where its kind comes in jq's order. Bytes compare as text does.
    pub const fn rank(&self) -> u8 {
        match self {
            Self::Null => 0,
            Self::Bool(_) => 1,
            Self::Int(_) | Self::Big(_) | Self::Float(_) => 2,
            Self::Text(_) | Self::Bytes(_) => 3,
        }
    }

    /// A total order, in which NaN is the least number.
    pub fn compare(&self, other: &Scalar<'_>) -> Ordering {
        match (self, other, self.float().zip(other.float())) {
            (Self::Bool(left), Scalar::Bool(right), _) => left.cmp(right),
            (.., Some((left, right))) => match left.partial_cmp(&right) {
                Some(order) => order.then_with(|| self.compare_closely(other, left < 0.0)),
                None => right.is_nan().cmp(&left.is_nan()),
            },
            _ => (self.rank(), self.string()).cmp(&(other.rank(), other.string())),
        }
    }

    /// Of two numbers that round to the same float.
    fn compare_closely(&self, other: &Scalar<'_>, negative: bool) -> Ordering {
        let magnitude = |number: &Scalar<'_>| match number {
            Scalar::Int(int) => (0, int.unsigned_abs(), None),
            Scalar::Float(float) => (0, float.abs() as u128, None),
            Scalar::Big(digits) => (digits.len(), 0, Some(digits.to_string())),
            _ => (0, 0, None),
        };
        let order = magnitude(self).cmp(&magnitude(other));
        if negative { order.reverse() } else { order }
    }

    /// The sum, difference and so on. Integers stay exact where they can.
    pub fn compute(&self, operator: Operator, other: &Self) -> Option<Self> {
        let exact = self.int().zip(other.int()).and_then(|(left, right)| match operator {
            Operator::Add => left.checked_add(right),
            Operator::Subtract => left.checked_sub(right),
            Operator::Multiply => left.checked_mul(right),
            Operator::Divide => (left.checked_rem(right)? == 0).then(|| left / right),
            _ => left.checked_rem(right),
        });
        if let Some(int) = exact {
            return Some(
                Cell::int(int)
                    .map_or_else(|| Self::Big(int.to_string().into()), |_| Self::Int(int)),
            );
        }
        Some(match (operator, self, other, self.float().zip(other.float())) {
            (Operator::Add, .., Some((left, right))) => Self::Float(left + right),
            (Operator::Subtract, .., Some((left, right))) => Self::Float(left - right),
            (Operator::Multiply, .., Some((left, right))) => Self::Float(left * right),
            (Operator::Divide, .., Some((left, right))) if right != 0.0 => {
                Self::Float(left / right)
            }
            (Operator::Remainder, .., Some((left, right))) => {
                Self::Int((left as i64).checked_rem(right as i64)?.into())
            }
            (Operator::Add, Self::Text(left), Self::Text(right), _) => {
                Self::Text([&**left, right].concat().into())
            }
            (Operator::Add, ..) => Self::Bytes([self.string()?, other.string()?].concat().into()),
            _ => return None,
        })
    }
}
