//! Generated code as a program uses it, and what the generator says.

use bx_core::choice::Random;
use bx_core::emit::Rust;
use bx_core::generated::Description;
use bx_core::io::{Codec as _, Decoded, Reader};
use bx_core::{Buffer, ErrorKind, Format, GenerateOptions, Limit, Options, Space, Workspace, json};
use bx_generated::own_log::{self as log, Entry, Level};
use bx_generated::{
    bundled_cbor, bundled_json, example_sensor, example_sensor_fixed, own_supplied,
};

const HI: &[u8] = b"\x00\x00\x02hi007;\xd3";
const ENTRY: Entry<'_> = Entry { level: Level::Info, text: "hi", digits: 7 };

fn place(error: &bx_core::Error) -> (ErrorKind, Option<usize>, &str) {
    (error.kind(), error.offset(), error.path())
}

#[test]
fn text_borrows_from_the_input() {
    let entries = log::parse(HI).unwrap();
    assert_eq!(entries, [ENTRY]);
    assert_eq!(entries[0].text.as_ptr(), HI[3..].as_ptr());
    assert_eq!(log::print(&entries).unwrap(), b"\x00\x00\x02hi7;\xd3");
}

#[test]
fn errors_have_the_offset_and_the_path() {
    let error = log::parse(&[HI, b"\x00\x00\x02ho1;\xd3"].concat()).unwrap_err();
    assert_eq!(place(&error), (ErrorKind::Checksum, Some(17), ".[1].check"));
    let error = log::parse(&[HI, b"\x00\x00\x09hi"].concat()).unwrap_err();
    assert_eq!(place(&error), (ErrorKind::Truncated, Some(13), ".[1].text"));
}

#[test]
fn a_value_that_would_not_parse_back_is_refused() {
    let refusal = |entry| log::print(&vec![ENTRY, entry]).unwrap_err();
    let error = refusal(Entry { level: Level::Other(1), ..ENTRY });
    assert_eq!(place(&error), (ErrorKind::Mismatch, None, ".[1].level"));
    assert_eq!(
        place(&refusal(Entry { digits: 1000, ..ENTRY })),
        (ErrorKind::Range, None, ".[1].digits")
    );
    let long = "x".repeat(1 << 16);
    assert_eq!(refusal(Entry { text: &long, ..ENTRY }).path(), ".[1].size");
    let full = log::print_item_into(&ENTRY, &mut [0; 7]).map(drop).unwrap_err();
    assert_eq!(full.kind(), ErrorKind::Full(Space::Output));
}

#[test]
fn editing_and_generating_go_by_way_of_values() {
    let format = Format::load("formats/log.bx").unwrap();
    let (mut values, mut workspace, mut out) =
        (Workspace::growing(), Workspace::growing(), Buffer::growing());
    let entries = vec![Entry { level: Level::Error, ..ENTRY }];
    let value = log::to_value(&entries, &mut values).unwrap();
    let edited = format.program().print_like(&value, HI, &mut workspace, &mut out).unwrap();
    assert_eq!(edited, b"\x02\x00\x02hi007;\xd5");

    let value = format.program().generate(
        &mut Random::seeded(1),
        GenerateOptions::default(),
        &mut values,
        &mut out,
    );
    assert_eq!(log::from_value(&value.unwrap()).unwrap(), log::parse(&out).unwrap());
    let wrong = json::read(r#"[{"level": "info", "text": 1, "digits": 1}]"#, &mut values).unwrap();
    assert_eq!(place(&log::from_value(&wrong).unwrap_err()), (ErrorKind::Type, None, ".[0].text"));
}

#[test]
fn a_codec_tells_cut_input_from_wrong_input() {
    for len in 0..HI.len() {
        assert!(
            matches!(log::Codec.decode(&HI[..len], &mut [], false), Ok(Decoded::More(_))),
            "{len}"
        );
        assert!(log::Codec.decode(&HI[..len], &mut [], true).is_err());
    }
    assert_eq!(log::Codec.decode(HI, &mut [], false), Ok(Decoded::Message(ENTRY, HI.len())));
    assert!(log::Codec.decode(b"\x00\x00\x01\xff", &mut [], false).is_err());
}

#[test]
fn a_reader_passes_spare_delimiters() {
    let frame = b"\x05pump\x01\x01\x01\x02\x01\x07\xac\x02\x02\xff\xff\x01\x03\x77\x8d\0";
    let stream = [b"\0", &frame[..], b"\0\0", frame, b"\0"].concat();
    let (mut reader, mut uptimes) = (Reader::new(&stream[..], example_sensor::Codec), Vec::new());
    while let Some(message) = reader.read().unwrap() {
        uptimes.push(message.uptime);
    }
    assert_eq!(uptimes, [300, 300]);
    let fixed = example_sensor_fixed::parse_item(frame).unwrap();
    assert_eq!((fixed.node.as_str(), &fixed.readings[..]), ("pump", &[-1, 256][..]));
}

#[test]
fn deep_and_endless_input_meets_a_limit() {
    assert_eq!(
        bundled_cbor::parse(&[0x81; 100_000]).unwrap_err().kind(),
        ErrorKind::Limit(Limit::Depth)
    );
    assert!(bundled_cbor::parse(b"\x9b\xff\xff\xff\xff\xff\xff\xff\xff").is_err());
    let deep = ["[".repeat(500), "]".repeat(500)].concat();
    assert_eq!(
        bundled_json::print(&bundled_json::parse(deep.as_bytes()).unwrap()).unwrap(),
        deep.as_bytes()
    );
}

#[test]
fn a_warning_is_an_error_on_request() {
    let mut strict = Options::default();
    strict.strict = true;
    assert!(bundled_json::parse(b"NaN").is_ok());
    assert_eq!(
        bundled_json::Format::parse(b"NaN", &strict).unwrap_err().message(),
        "JSON has no NaN or infinity"
    );
}

#[test]
fn an_extern_goes_to_the_function_beside_the_module() {
    let value = own_supplied::parse(&[3, 1, 3]).unwrap();
    assert_eq!(own_supplied::print(&value).unwrap(), [3, 1, 3]);
    assert_eq!(own_supplied::parse(&[3, 1, 4]).unwrap_err().path(), ".check");
}

#[test]
fn names_docs_and_derives_are_in_the_source() {
    let source =
        Rust::new().derive("Eq").derive("serde::Deserialize").load("formats/log.bx").unwrap();
    for part in [
        "/// A log.\n#[allow(dead_code)]\npub type Log<'a> = Vec<Entry<'a>>;",
        "/// Something that happened.\n",
        "#[derive(Clone, Debug, PartialEq, Eq, serde::Deserialize)]\npub struct Entry<'a> {",
        "#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]\npub enum Level {",
        "    /// What it was.\n    #[serde(borrow)]\n    pub text: &'a str,\n    pub digits: u16,\n}",
    ] {
        assert!(source.contains(part), "{part}\n{source}");
    }
    assert!(Rust::new().owned().load("formats/log.bx").unwrap().contains("pub text: String,"));
}

#[test]
fn what_cannot_be_compiled_is_refused_at_its_place() {
    let refusal =
        |rust: Rust, description| rust.compile("d.bx", description).unwrap_err().to_string();
    let (fixed, list) = (|| Rust::new().no_heap(), "main = { a: u8, xs: many(u8) }");
    for (report, part) in [
        (refusal(fixed(), list), "--bound xs=64"),
        (refusal(fixed(), list), "d.bx:1:21"),
        (refusal(fixed().bound("x", 4), list), "these take one: `xs`"),
        (refusal(fixed(), "main = { a: u8, next: optional(main) }"), "needs a heap"),
        (refusal(fixed().bound("*", 8), "main = zlib"), "compression needs a heap"),
        (
            refusal(Rust::new(), "main = { a: bytes(2), b: cobs({ c: u8 = sum8(a) }) }"),
            "decoded window",
        ),
        (refusal(Rust::new().derive("not a trait"), list), "no trait"),
    ] {
        assert!(report.contains(part), "{part}\n{report}");
    }
    assert!(
        fixed()
            .bound("xs", 4)
            .compile("d.bx", list)
            .unwrap()
            .contains("pub xs: heapless::Vec<u8, 4>,")
    );
}
