//! Numbers, in binary and in text.

use super::{Biparser, Input, fit, primitive};
use crate::ErrorKind;
use crate::typed::{Bx, Step, profunctor::validated};
use crate::wire::digits::{self, Digits};
use crate::wire::{float, int, varint::Varint};

/// A number of `WIDTH` bytes, given how it converts to and from them, low byte first.
#[inline]
fn fixed<'i, T: Clone, const WIDTH: usize, const BIG: bool>(
    from_bytes: impl Fn([u8; WIDTH]) -> T + Copy,
    to_bytes: impl Fn(T) -> Option<[u8; WIDTH]> + Copy,
) -> impl Biparser<'i, T> {
    let ordered = |mut bytes: [u8; WIDTH]| {
        if BIG {
            bytes.reverse();
        }
        bytes
    };
    primitive(
        #[inline(always)]
        move |input| Ok(from_bytes(ordered(input.take_array()?))),
        #[inline(always)]
        move |value, output| {
            output.write_array(ordered(to_bytes(value.clone()).ok_or(ErrorKind::Range)?));
            Ok(())
        },
    )
}

macro_rules! both_orders {
    ($little:ident $big:ident: $type:ty, $what:expr, $width:expr, $from:expr, $to:expr) => {
        #[doc = concat!($what, ", low byte first.")]
        #[inline]
        pub fn $little<'i>() -> impl Biparser<'i, $type> {
            fixed::<_, $width, false>($from, $to)
        }

        #[doc = concat!($what, ", high byte first.")]
        #[inline]
        pub fn $big<'i>() -> impl Biparser<'i, $type> {
            fixed::<_, $width, true>($from, $to)
        }
    };
    ($($little:ident $big:ident: $type:ty;)*) => {$(
        both_orders!(
            $little $big: $type, concat!("One `", stringify!($type), "`"), { size_of::<$type>() },
            <$type>::from_le_bytes, |n| Some(n.to_le_bytes())
        );
    )*};
}

both_orders! {
    u16le u16be: u16;
    u32le u32be: u32;
    u64le u64be: u64;
    i16le i16be: i16;
    i32le i32be: i32;
    i64le i64be: i64;
    f32le f32be: f32;
    f64le f64be: f64;
}
both_orders!(u24le u24be: u32, "An unsigned 24-bit integer", 3,
    |bytes| read_24(bytes, false) as u32, |n| write_24(n.into(), false));
both_orders!(i24le i24be: i32, "A signed 24-bit integer", 3,
    |bytes| read_24(bytes, true) as i32, |n| write_24(n as u64, true));
both_orders!(f16le f16be: f64, "A 16-bit float, rounded when printed", 2,
    |bytes| f64::from_bits(float::widen(u16::from_le_bytes(bytes).into(), 2)),
    |n| Some((float::narrow(n.to_bits(), 2)? as u16).to_le_bytes()));

#[inline]
fn read_24(bytes: [u8; 3], signed: bool) -> u64 {
    int::extend(int::Int { width: 3, signed, big: false }.read(&bytes), 24, signed)
}

#[inline]
fn write_24(bits: u64, signed: bool) -> Option<[u8; 3]> {
    let [low, middle, high, ..] = bits.to_le_bytes();
    (int::extend(bits, 24, signed) == bits).then_some([low, middle, high])
}

/// One byte.
#[inline]
pub fn u8<'i>() -> impl Biparser<'i, u8> {
    fixed::<_, 1, false>(u8::from_le_bytes, |n| Some([n]))
}

/// One signed byte.
#[inline]
pub fn i8<'i>() -> impl Biparser<'i, i8> {
    fixed::<_, 1, false>(i8::from_le_bytes, |n| Some(n.to_le_bytes()))
}

#[inline]
fn variable<'i>(codec: Varint) -> impl Biparser<'i, u64> {
    primitive(
        move |input| input.read(|bytes| codec.read(bytes)),
        move |&bits, output| {
            let (bytes, width) = codec.encode(bits, 0);
            output.write(&bytes[..width])
        },
    )
}

/// An unsigned LEB128 integer, as in Protocol Buffers.
#[inline]
pub fn varint<'i>() -> impl Biparser<'i, u64> {
    variable(Varint::Leb128)
}

/// A signed integer, as the [`varint`] of its place in 0, -1, 1, -2, ...
#[inline]
pub fn zigzag<'i>() -> impl Biparser<'i, i64> {
    variable(Varint::Zigzag).map(u64::cast_signed).upon_value(|n: &i64| n.cast_unsigned())
}

/// An unsigned integer in groups of seven bits, high group first, as in MIDI.
#[inline]
pub fn vlq<'i>() -> impl Biparser<'i, u64> {
    variable(Varint::Vlq)
}

#[inline]
fn scan(codec: Digits, input: &mut Input<'_>) -> Step<digits::Scanned> {
    let scanned = codec.read(input.rest()).or_else(|(kind, at)| input.fail_at(at, kind))?;
    input.take(scanned.width).map(|_| scanned)
}

#[inline]
fn in_digits<'i, T: Copy + TryFrom<i128> + TryInto<i128>>(codec: Digits) -> impl Biparser<'i, T> {
    primitive(
        move |input| {
            validated(
                input,
                |input| scan(codec, input),
                |scanned| {
                    let magnitude = i128::from(scanned.magnitude.ok_or(ErrorKind::Range)?);
                    fit(if scanned.negative { -magnitude } else { magnitude })
                },
            )
        },
        move |&value, output| {
            let (value, mut buffer) = (fit::<i128>(value)?, [0; digits::MAX_WIDTH]);
            output.write(codec.encode(value < 0, fit(value.unsigned_abs())?, 0, &mut buffer)?)
        },
    )
}

/// An integer of up to 64 bits in decimal digits, with a minus sign if `T` has one. Greedy.
#[inline]
pub fn decimal<'i, T: Copy + TryFrom<i128> + TryInto<i128>>() -> impl Biparser<'i, T> {
    in_digits(Digits { signed: T::try_from(-1).is_ok(), ..Digits::DECIMAL })
}

/// An integer in exactly `count` hex digits, up to 64. Printed in upper case.
/// A `count` of 0 means one or more, which is greedy.
#[inline]
pub fn hex<'i, T: Copy + TryFrom<i128> + TryInto<i128>>(count: u8) -> impl Biparser<'i, T> {
    in_digits(Digits { radix: 16, count: count.min(64), signed: false, lower: false })
}

/// A finite float in decimal, with an optional fraction and exponent. Greedy.
#[inline]
pub fn float<'i>() -> impl Biparser<'i, f64> {
    primitive(
        |input| {
            let bytes = input.rest();
            let number = |input: &mut Input<'i>| {
                let whole = scan(Digits::DECIMAL, input)?.width;
                Ok(&bytes[..whole + input.take(digits::fraction_width(input.rest()))?.len()])
            };
            validated(input, number, |text| digits::read_float(text).ok_or(ErrorKind::Range))
        },
        |&value: &f64, output| {
            if !value.is_finite() {
                return Err(ErrorKind::Range);
            }
            output.write(ryu::Buffer::new().format_finite(value).as_bytes())
        },
    )
}
