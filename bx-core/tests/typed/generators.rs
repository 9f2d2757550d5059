//! A biparser generates its own values.

use bx_core::choice::Random;
use bx_core::laws::{self, Law};
use bx_core::typed::{biparser::*, *};
use bx_core::{ErrorKind, Format};
use std::collections::BTreeSet;

/// The biparser obeys the backward law on its own values, of which there are `$distinct` at least.
macro_rules! lawful {
    ($($biparser:expr, $distinct:expr;)*) => {$({
        let (arena, mut seen) = (Arena::new(), BTreeSet::new());
        let tested = laws::for_all(generator($biparser, &arena), 0..20, |value| {
            seen.insert(format!("{value:?}"));
            laws::biparser::backward($biparser, value, b"", &mut vec![0; 1 << 12])
        });
        assert_eq!(tested, Ok(20), "{}", stringify!($biparser));
        assert!(seen.len() >= $distinct, "{}: {seen:?}", stringify!($biparser));
    })*};
}

#[test]
fn every_stock_piece() {
    lawful! {
        (u8(), i8(), u24be(), i24le(), u64le(), i64be()), 20;
        (f16le(), f32be(), f64le()), 20;
        (varint(), zigzag(), vlq()), 20;
        (hex::<u16>(3), decimal::<i8>(), literal(" "), float()), 20;
        (char(), char_in(Encoding::Latin1), text::<String>(Encoding::Utf16Le)), 20;
        chars::<&str>(|c| c.is_ascii_hexdigit()), 10;
        sized(12, (u16be(), utf8::<&str>())), 20;
        sized(40, (until("\0", utf8::<&str>()), prefixed(u8(), bytes::<&[u8]>()), bytes::<Vec<u8>>())), 20;
        array::<300, _>(u8()), 20;
        sized(30, chars::<String>(char::is_alphabetic)), 20;
        until("a", utf8::<heapless::String<3>>()), 8;
        slip(cobs(checksummed(array::<3, _>(u8()), Checksum::Xor8, u8()))), 20;
        sep_by::<heapless::Vec<_, 2>, _>(decimal::<u32>(), literal(",")), 10;
        counted::<heapless::Vec<_, 3>, _, _>(u32be(), optional(literal("+").then(u8())).followed_by(literal(";"))), 5;
        counted::<Vec<_>, _, _>(u8().filter(|&n| n >= 20), u8()), 20;
        u32be().upon_value(|xs: &Vec<u8>| xs.len() as u32).bind(|n| replicate::<Vec<_>, _>(n as usize, u8())), 10;
        u16le().upon_value(|text: &&str| text.len() as u16).bind(|n| sized(n.into(), utf8::<&str>())), 10;
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Tlv<'i> {
    Nil,
    Small(u8),
    Text(&'i str),
    List(Vec<Tlv<'i>>),
    Pair(Box<Tlv<'i>>, Box<Tlv<'i>>),
}

impl Tlv<'_> {
    fn tag(&self) -> u8 {
        match self {
            Self::Nil => 0,
            Self::Small(_) => 1,
            Self::Text(_) => b'$',
            Self::List(_) => 0x90,
            Self::Pair(..) => 0xfe,
        }
    }
}

fn boxed<'i>() -> impl Biparser<'i, Box<Tlv<'i>>> {
    recurse!(biparser, tlv()).map(Box::new).upon(Box::as_ref)
}

fn tlv<'i>() -> impl Biparser<'i, Tlv<'i>> {
    bx! {
        tag <- u8().upon_value(Tlv::tag);
        match tag {
            0 => record!(Tlv::Nil),
            1 => record!(Tlv::Small(u8().filter(|&n| n >= 240))),
            b'$' => record!(Tlv::Text(prefixed(u8(), utf8()))),
            0x90 => record!(Tlv::List(counted(u8(), recurse!(bx_core::typed::biparser, tlv())))),
            0xfe => record!(Tlv::Pair(boxed(), boxed())),
            _ => fail(ErrorKind::Mismatch),
        }
    }
}

#[test]
fn sparse_tags_filters_and_recursion() {
    lawful! { tlv(), 8; }
    let arena = Arena::new();
    let value = |seed| generator(tlv(), &arena).generate(&mut Random::seeded(seed)).unwrap();
    assert_eq!((0..30).map(|seed| value(seed).tag()).collect::<BTreeSet<_>>().len(), 5);
    assert_eq!(value(7), value(7));
    assert_eq!(
        generator(tlv(), &arena).check(&Tlv::Small(3)).unwrap_err().kind(),
        ErrorKind::Constraint
    );
}

#[test]
fn a_primitive_of_your_own_and_a_description() {
    fn flag<'i>() -> impl Biparser<'i, bool> {
        primitive(
            |input| match input.take(1)? {
                b"y" => Ok(true),
                b"n" => Ok(false),
                _ => Err(ErrorKind::Mismatch),
            },
            |&on, output| output.write(if on { b"y" } else { b"n" }),
        )
    }
    let format = Format::new(r#"main = quoted("'")"#).unwrap();
    let bridge = Bridge::growing(format.program());
    lawful! {
        (flag(), flag()), 4;
        bridge.biparser::<String>(), 10;
    }
}

#[test]
fn a_broken_law_is_found_and_shrunk() {
    let arena = Arena::new();
    fn numbers<'i>() -> impl Biparser<'i, Vec<u8>> {
        many(decimal::<u8>())
    }
    let violation = laws::for_all(generator(numbers(), &arena), 0..100, |value| {
        laws::biparser::backward(numbers(), value, b"", &mut [0; 256])
    });
    let violation = violation.unwrap_err();
    assert_eq!((violation.law, violation.counterexample), (Law::Backward, vec![0, 0]));

    let halved = || u8().upon_value(|n: &u8| n / 2);
    let violation = laws::for_all(generator(halved(), &arena), 0..100, |value| {
        laws::biparser::identity_projection(halved(), value, &mut [])
    });
    assert_eq!(violation.unwrap_err().counterexample, 1);
}

#[test]
fn a_biparser_with_no_values_says_so() {
    let never = fail::<u8, u8>(ErrorKind::Mismatch);
    assert!(generator(never, &Arena::new()).generate(&mut Random::seeded(0)).is_err());
}
