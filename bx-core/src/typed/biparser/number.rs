//! Numbers, in binary and in text.

use super::stock::{Source, stock};
use super::{Biparser, Input, fit, primitive};
use crate::ErrorKind;
use crate::io::Need;
use crate::typed::{Bx, Step, profunctor::validated};
use crate::wire::digits::{self, Digits};
use crate::wire::{float, int, varint::Varint};

/// A number of `WIDTH` bytes, given how it converts to and from them, low byte first.
#[inline]
fn fixed<'i, T: Clone + PartialEq, const WIDTH: usize, const BIG: bool, const SIGNED: bool>(
    from_bytes: impl Fn([u8; WIDTH]) -> T + Copy,
    to_bytes: impl Fn(T) -> Option<[u8; WIDTH]> + Copy,
) -> impl Biparser<'i, T> {
    let ordered = |mut bytes: [u8; WIDTH]| {
        if BIG {
            bytes.reverse();
        }
        bytes
    };
    let biparser = primitive(
        #[inline(always)]
        move |input| Ok(from_bytes(ordered(input.take_array()?))),
        #[inline(always)]
        move |value, output| {
            output.write_array(ordered(to_bytes(value.clone()).ok_or(ErrorKind::Range)?));
            Ok(())
        },
    );
    stock::<WIDTH, _, _, _>(biparser, move |_, source| {
        let bits = source.integer(int::bounds(8 * WIDTH as u32, SIGNED)).to_le_bytes();
        let number = from_bytes(core::array::from_fn(|index| bits[index]));
        // A NaN would break every law.
        let is_number = PartialEq::eq(&number, &number);
        source.spend(WIDTH).and(if is_number { Ok(number) } else { Err(ErrorKind::Range) })
    })
}

macro_rules! both_orders {
    ($little:ident $big:ident: $type:ty, $what:expr, $width:expr, $from:expr, $to:expr) => {
        #[doc = concat!($what, ", low byte first.")]
        #[inline]
        pub fn $little<'i>() -> impl Biparser<'i, $type> {
            fixed::<_, $width, false, { <$type>::MIN != 0 as $type }>($from, $to)
        }

        #[doc = concat!($what, ", high byte first.")]
        #[inline]
        pub fn $big<'i>() -> impl Biparser<'i, $type> {
            fixed::<_, $width, true, { <$type>::MIN != 0 as $type }>($from, $to)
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
    fixed::<_, 1, false, false>(u8::from_le_bytes, |n| Some([n]))
}

/// One signed byte.
#[inline]
pub fn i8<'i>() -> impl Biparser<'i, i8> {
    fixed::<_, 1, false, true>(i8::from_le_bytes, |n| Some(n.to_le_bytes()))
}

#[inline]
fn variable<'i>(codec: Varint) -> impl Biparser<'i, u64> {
    let biparser = primitive(
        move |input| input.read(|bytes| codec.read(bytes)),
        move |&bits, output| {
            let (bytes, width) = codec.encode(bits, 0);
            output.write(&bytes[..width])
        },
    );
    stock::<1, _, _, _>(biparser, move |_, source| {
        let bits = source.integer(int::bounds(64, codec.is_signed())) as u64;
        source.spend(codec.encode(bits, 0).1).map(|()| bits)
    })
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
    if codec.count == 0 && scanned.width == input.rest().len() {
        input.awaits(Need::ANY);
    }
    input.take(scanned.width).map(|_| scanned)
}

/// An integer that both `T` and the digits can hold.
fn draw_digits<T: TryFrom<i128>>(codec: Digits, source: &mut Source<'_, '_>) -> Step<T> {
    let held = |int: &i128| T::try_from(*int).is_ok();
    let sizes = || (0..=64).rev().map(|bits| (1i128 << bits) - 1);
    let limit = i128::from(codec.radix).checked_pow(codec.count.into()).filter(|&limit| limit > 1);
    let most = sizes().find(held).unwrap_or(0).min(limit.map_or(i128::MAX, |limit| limit - 1));
    let least = sizes().skip(1).map(|size| !size).find(held).filter(|_| codec.signed);
    let (int, mut buffer) = (source.integer((least.unwrap_or(0), most)), [0; digits::MAX_WIDTH]);
    source.spend(codec.encode(int < 0, fit(int.unsigned_abs())?, 0, &mut buffer)?.len())?;
    fit(int)
}

#[inline]
fn in_digits<'i, T: Copy + TryFrom<i128> + TryInto<i128>>(codec: Digits) -> impl Biparser<'i, T> {
    let biparser = primitive(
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
    );
    stock::<1, _, _, _>(biparser, move |_, source| draw_digits(codec, source))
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
    let biparser = primitive(
        |input| {
            let bytes = input.rest();
            let number = |input: &mut Input<'i>| {
                let whole = scan(Digits::DECIMAL, input)?.width;
                let fraction = input.take(digits::fraction_width(input.rest()))?.len();
                if let [] | [b'.' | b'e' | b'E'] | [b'e' | b'E', b'+' | b'-'] = input.rest() {
                    input.awaits(Need::ANY);
                }
                Ok(&bytes[..whole + fraction])
            };
            validated(input, number, |text| digits::read_float(text).ok_or(ErrorKind::Range))
        },
        |&value: &f64, output| {
            if !value.is_finite() {
                return Err(ErrorKind::Range);
            }
            output.write(ryu::Buffer::new().format_finite(value).as_bytes())
        },
    );
    stock::<1, _, _, _>(biparser, |_, source| {
        let digits = source.integer(int::bounds(64, true)) as f64;
        let number = digits / [1.0, 10.0, 1e3, 1e-30, 1e30, 1e300][source.pick(5) as usize];
        source.spend(ryu::Buffer::new().format_finite(number).len()).map(|()| number)
    })
}
