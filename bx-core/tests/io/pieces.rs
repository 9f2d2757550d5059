//! Generated and damaged streams, in pieces of several sizes, beside a parse of the whole.

use crate::{drain, json, pieces};
use bx_core::choice::{Choices, Random};
use bx_core::io::{ItemCodec, Reader, ValueCodec, Writer};
use bx_core::typed::{biparser::*, *};
use bx_core::{Buffer, Format, GenerateOptions, Workspace};

const SIZES: [usize; 4] = [1, 2, 7, usize::MAX];

/// The bytes as they are, cut short, and with one changed.
fn variants(bytes: &[u8], seed: u64) -> Vec<Vec<u8>> {
    let Some(last) = bytes.len().checked_sub(1) else { return vec![vec![]] };
    let mut random = Random::seeded(seed);
    let mut place = || random.roll(last as u64).unwrap() as usize;
    let mut changed = bytes.to_vec();
    changed[place()] ^= 0x15;
    vec![bytes.into(), bytes[..place()].into(), changed]
}

fn generated(format: &Format, seed: u64) -> Vec<u8> {
    let (mut values, mut out) = (Workspace::growing(), Buffer::growing());
    let mut options = GenerateOptions::default();
    options.noisy = seed.is_multiple_of(2);
    format.program().generate(&mut Random::seeded(seed), options, &mut values, &mut out).unwrap();
    out.into_vec()
}

#[test]
fn items_of_the_bundled_formats_and_examples() {
    let names = ["../examples/telemetry.bx", "../examples/sensor.bx", "csv", "nmea", "pcap", "wav"];
    for name in names {
        let format = Format::load(name).unwrap();
        let program = format.program();
        if program.check_streams().is_err() {
            assert!(ItemCodec::new(program).is_err());
            continue;
        }
        for (seed, bytes) in (0..2).flat_map(|seed| {
            variants(&generated(&format, seed), seed).into_iter().map(move |bytes| (seed, bytes))
        }) {
            let read = |size| {
                drain(
                    &mut Reader::new(pieces(&bytes, size), ItemCodec::new(program).unwrap()),
                    json,
                )
            };
            let (messages, fault) = read(usize::MAX);
            for size in SIZES {
                let (theirs, error) = read(size);
                assert_eq!(
                    (&theirs, error.is_some()),
                    (&messages, fault.is_some()),
                    "{name} {seed}"
                );
            }
            match program.parse(&bytes, &mut Workspace::growing()) {
                Ok(whole) if !program.has_header() => {
                    assert_eq!((format!("[{}]", messages.join(",")), fault), (json(whole), None))
                }
                whole => assert_eq!(whole.is_err(), fault.is_some(), "{name} {seed}"),
            }
        }
    }
}

#[test]
fn values_are_the_items_of_their_list() {
    let items = [
        "prefixed(u8, utf8)",
        "cobs({ n: varint, check: u8 = sum8(n) })",
        r#"{ "+", n: decimal }"#,
        r#"{ "<", word: chars("a-z", 1..), tail: optional("!!") }"#,
        r#""abc" | "ab" | "x""#,
        "counted(u8, until(b\"\\0\", ascii))",
        r#"line({ "=", n: number })"#,
    ];
    for item in items {
        let one = Format::new(&format!("main = {item}")).unwrap();
        let list = Format::new(&format!("main = many({item})")).unwrap();
        let codec = || ValueCodec::new(one.program(), Workspace::growing());
        for bytes in (0..20).flat_map(|seed| variants(&generated(&list, seed), seed)) {
            let mut workspace = Workspace::growing();
            let whole = list.program().parse(&bytes, &mut workspace);
            for size in SIZES {
                let (messages, fault) =
                    drain(&mut Reader::new(pieces(&bytes, size), codec()), json);
                let read = fault.is_none().then(|| format!("[{}]", messages.join(",")));
                assert_eq!(read, whole.clone().ok().map(json), "{item} on {bytes:?} by {size}");
            }
            let Ok(whole) = whole else { continue };
            let mut writer = Writer::new(Vec::new(), codec());
            whole.items().for_each(|value| writer.write(&value).unwrap());
            let (mut work, mut out) = (Workspace::growing(), Buffer::growing());
            let printed = list.program().print(&whole, &mut work, &mut out).unwrap();
            assert_eq!(writer.finish().unwrap(), printed, "{item}");
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Token<'i> {
    Number(i32),
    Float(f64),
    Word(&'i str),
    List(Vec<u8>),
    Long,
    Short(Option<u16>),
    Frame(&'i [u8]),
    Lines(Vec<&'i str>),
}

fn token<'i>() -> impl Biparser<'i, Token<'i>> {
    (literal("#").then(record!(Token::Number(decimal()))))
        .or(literal("~").then(record!(Token::Float(float()))))
        .or(literal("'").then(record!(Token::Word(chars(char::is_alphabetic)))))
        .or(literal("[").then(record!(Token::List(sep_by(decimal::<u8>(), literal(","))))))
        .or(literal("<<<").then(record!(Token::Long)))
        .or(literal("<").then(record!(Token::Short(optional(literal("=").then(u16be()))))))
        .or(literal("@").then(record!(Token::Frame(cobs(bytes())))))
        .or(literal("*").then(record!(Token::Lines(counted(u8(), until("\r\n", utf8::<&str>()))))))
}

codec!(Tokens: for<'i> Token<'i> = token());

#[test]
fn a_biparser_waits_where_more_bytes_could_change_its_view() {
    let arena = Arena::new();
    for seed in 0..60 {
        let tokens = generator(many::<Vec<_>, _>(token()), &arena);
        let mut writer = Writer::new(Vec::new(), Tokens);
        let tokens = tokens.generate(&mut Random::seeded(seed)).unwrap();
        tokens.iter().for_each(|token| writer.write(token).unwrap());
        for bytes in variants(&writer.finish().unwrap(), seed) {
            let (mut scratch, mut expected) = ([0; 1024], Vec::new());
            let mut input = Input::new(&bytes).with_scratch(&mut scratch);
            let mut failed = false;
            while !failed && !input.rest().is_empty() {
                failed = input.parse(token()).map(|it| expected.push(format!("{it:?}"))).is_err();
            }
            for size in SIZES {
                let mut reader = Reader::new(pieces(&bytes, size), Tokens);
                let (tokens, fault) = drain(&mut reader, |token| format!("{token:?}"));
                assert_eq!((&tokens, fault.is_some()), (&expected, failed), "{bytes:?} by {size}");
            }
        }
    }
}
