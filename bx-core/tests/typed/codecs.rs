//! The exact bytes of each primitive, in every destination.

use crate::fault;
use bx_core::ErrorKind::{self, *};
use bx_core::Space;
use bx_core::typed::biparser::{Checksum, Encoding};
use bx_core::typed::{biparser::*, *};
use std::fmt::Debug;

#[track_caller]
fn assert_bytes<T: Debug + PartialEq>(p: impl Biparser<'static, T>, value: T, bytes: &[u8]) {
    let bytes = bytes.to_vec().leak();
    assert_eq!(p.parse_with(bytes, vec![0; 2 * bytes.len()].leak()).as_ref(), Ok(&value));
    assert_eq!(p.print(&value, &mut vec![0xee; bytes.len()]).unwrap(), bytes);
    assert_eq!(p.print_to_vec(&value).unwrap(), bytes);
    for short in 0..bytes.len() {
        assert_eq!(fault(p.print(&value, &mut vec![0; short])), (Full(Space::Output), short));
    }
    let mut work = [0; 1024];
    let mut counter = Output::counter(&mut work);
    (0..9).for_each(|_| counter.print(p, &value).unwrap());
    assert_eq!(counter.offset(), 9 * bytes.len());
    assert_eq!(bx_core::laws::biparser::purify(p, &value, &mut work), Ok(value));
}

#[track_caller]
fn refusal<T>(p: impl Biparser<'static, T>, value: T) -> ErrorKind {
    p.print_to_vec(&value).unwrap_err().kind()
}

#[test]
fn binary_numbers() {
    assert_bytes((u8(), i8(), u16le(), u16be()), (1, -2, 3, 4), b"\x01\xfe\x03\0\0\x04");
    assert_bytes((u24be(), i24le()), (0x01_0203, -2), b"\x01\x02\x03\xfe\xff\xff");
    assert_bytes((i32be(), u64le()), (-2, 1 << 56), b"\xff\xff\xff\xfe\0\0\0\0\0\0\0\x01");
    assert_bytes((f16be(), f32le()), (1.5, -2.0), b"\x3e\0\0\0\0\xc0");
    assert_bytes(f64be(), 1.0, b"\x3f\xf0\0\0\0\0\0\0");
    assert_bytes((varint(), zigzag(), vlq()), (300, -2, 128), b"\xac\x02\x03\x81\0");
    assert_eq!(
        [refusal(u24le(), 1 << 24), refusal(i24be(), 1 << 23), refusal(f16le(), 1e9)],
        [Range; 3]
    );
}

#[test]
fn numbers_in_text() {
    assert_bytes(decimal(), i64::MIN, b"-9223372036854775808");
    assert_bytes((hex(2), decimal()), (10u8, u64::MAX), b"0A18446744073709551615");
    assert_bytes(float(), -2.5e-9, b"-2.5e-9");
    assert_eq!(float().parse_prefix(b"12e"), Ok((12.0, &b"e"[..])));
    assert_eq!(fault(decimal::<u8>().parse(b"256")), (Range, 0));
    assert_eq!(fault(decimal::<u8>().parse(b"-0")), (Mismatch, 0));
    assert_eq!(fault(hex::<u16>(4).parse(b"12g4")), (Mismatch, 2));
    assert_eq!(fault(float().parse(b"1e999")), (Range, 0));
    assert_eq!(
        [refusal(hex(1), 16), refusal(float(), f64::NAN), refusal(decimal(), u128::MAX)],
        [Range; 3]
    );
}

#[test]
fn text_and_bytes() {
    assert_bytes(
        (chars(char::is_alphabetic), utf8()),
        ("añb", String::from("1é")),
        "añb1é".as_bytes(),
    );
    assert_bytes(text(Encoding::Utf16Be), String::from("a😀"), b"\0a\xd8\x3d\xde\0");
    assert_bytes(char_in(Encoding::Latin1), 'é', b"\xe9");
    assert_bytes((sized(2, bytes()), bytes()), ([1u8, 2], &b"xy"[..]), b"\x01\x02xy");
    assert_eq!(refusal(text(Encoding::Ascii), String::from("é")), ErrorKind::Encoding);
    assert_eq!(refusal(chars(char::is_alphabetic), "a1"), Constraint);
    assert_eq!(fault(utf8::<heapless::String<1>>().parse(b"ab")), (Full(Space::Collection), 0));
}

#[test]
fn cut_short_is_told_from_wrong() {
    assert_eq!(fault(char().parse(b"\xe2\x82")), (Truncated, 0));
    assert_eq!(fault(char().parse(b"\xe2a")), (ErrorKind::Encoding, 0));
    assert_eq!(fault(char_in(Encoding::Utf16Le).parse(b"\x3d\xd8")), (Truncated, 0));
    assert_eq!(fault(literal("abc").parse(b"ab")), (Truncated, 0));
    assert_eq!(fault(literal("abc").parse(b"ax")), (Mismatch, 0));
    assert_eq!(fault(prefixed(u8(), u16le()).parse(b"\x02a")), (Truncated, 1));
    assert_eq!(fault(prefixed(u8(), u16le()).parse(b"\x01ab")), (Length, 1));
    assert_eq!(fault(prefixed(u8(), many::<Vec<_>, _>(u16le())).parse(b"\x03abc")), (Length, 3));
    assert_eq!(fault(prefixed(u8(), u16le()).parse(b"\x03abc")), (LeftOver, 3));
}

#[test]
fn prefixes_of_any_width() {
    let long = "x".repeat(200);
    let nested = prefixed(decimal::<u32>().followed_by(literal(":")), prefixed(varint(), utf8()));
    assert_bytes(nested, long.clone(), &[b"202:\xc8\x01", long.as_bytes()].concat());
    assert_bytes(prefixed(u8().filter(|&n| n > 0), utf8()), "ab", b"\x02ab");
    assert_bytes(counted(u16be(), u8()), vec![7, 8], b"\0\x02\x07\x08");
    assert_eq!(fault((u8(), prefixed(i8(), utf8())).print_to_vec(&(0, long))), (Range, 1));
    assert_eq!(refusal(sized(3, utf8()), "ab"), Length);
    assert_eq!(fault(prefixed(i8(), utf8::<&str>()).parse(b"\xff")), (Range, 0));
}

#[test]
fn terminators() {
    assert_bytes((until("\r\n", utf8()), u8()), ("a\rb", 1), b"a\rb\r\n\x01");
    assert_eq!(fault(until("\0", utf8()).print_to_vec(&"a\0b")), (Ambiguous, 1));
    assert_eq!(refusal(until("aa", utf8()), "ba"), Ambiguous);
}

#[test]
fn checksums() {
    let crc = checksummed(sized(9, utf8()), Checksum::Crc(&crc::CRC_32_ISO_HDLC), u32be());
    assert_bytes(crc, "123456789", b"123456789\xcb\xf4\x39\x26");
    assert_eq!(fault(crc.parse(b"123456780\xcb\xf4\x39\x26")), (ErrorKind::Checksum, 9));
    let nmea = checksummed(chars(|c| c != '*'), Checksum::Xor8, literal("*").then(hex::<u8>(2)));
    assert_bytes(literal("$").then(nmea), "AB", b"$AB*03");
}

#[test]
fn frames() {
    assert_bytes(cobs(bytes()), &b"\x11\0\x22"[..], b"\x02\x11\x02\x22\0");
    assert_bytes(many(slip(u8())), vec![0xc0, 1], b"\xdb\xdc\xc0\x01\xc0");
    assert_bytes(slip(cobs(u8())), 0xc0, b"\x02\xdb\xdc\0\xc0");
    let framed = [&[0xff][..], &[1; 254], &[47], &[1; 46], &[0]].concat();
    assert_bytes(cobs(bytes()), vec![1u8; 300], &framed);
    assert_eq!(fault(cobs(u8()).parse(b"\x02a\0")), (Full(Space::Scratch), 0));
    assert_eq!(fault(cobs(u8()).parse_with(b"\x01\x05a\0", &mut [0; 8])), (Mismatch, 1));
}

#[test]
fn repetition() {
    assert_bytes(sep_by(decimal::<u8>(), literal(",")), vec![1, 22], b"1,22");
    assert_bytes(sep_by(decimal::<u8>(), literal(",")), vec![], b"");
    let fields = sep_by(chars(|c| c != ','), literal(","));
    assert_bytes(fields, vec!["", "a", ""], b",a,");
    assert_eq!(refusal(fields, vec![""]), Ambiguous);
    assert_bytes(
        (array(u8()), optional(u8()), optional(u8())),
        ([1, 2], Some(3), None),
        b"\x01\x02\x03",
    );
    assert_eq!(refusal(replicate(2, u8()), vec![1]), Length);
}
