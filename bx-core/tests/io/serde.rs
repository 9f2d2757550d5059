//! `Value` as `Serialize`, and messages of the user's own type.

use crate::{drain, json, pieces};
use bx_core::choice::Random;
use bx_core::io::{ItemCodec, Reader, Writer};
use bx_core::{Buffer, ErrorKind, Format, OwnedValue, Workspace};
use serde::{Deserialize, Serialize};

#[test]
fn a_text_format_gets_the_json_of_the_command_and_a_binary_one_the_value_itself() {
    for name in ["cbor", "msgpack", "png", "ini"] {
        let format = Format::load(name).unwrap();
        let (program, mut values, mut out) =
            (format.program(), Workspace::growing(), Buffer::growing());
        for seed in 0..40 {
            let mut random = Random::seeded(seed);
            let value = program.generate(&mut random, Default::default(), &mut values, &mut out);
            let (value, mut work) = (value.unwrap(), Workspace::growing());
            let text = serde_json::to_string(&value).unwrap();
            assert_eq!(json(bx_core::json::read(&text, &mut work).unwrap()), json(value));
            assert_eq!(serde_json::to_string(&OwnedValue::new(value).unwrap()).unwrap(), text);
        }
    }
    let format = Format::new("main = { raw: bytes(2), x: f32be, ns: u8[2] }").unwrap();
    let (bytes, mut values) = (b"ab\x7f\x80\0\0\x01\x02", Workspace::growing());
    let value = format.program().parse(bytes, &mut values).unwrap();
    let expected = r#"{"raw":{"$hex":"6162"},"x":{"$float":"inf"},"ns":[1,2]}"#;
    assert_eq!(serde_json::to_string(&value).unwrap(), expected);
    let (mut work, mut out) = (Workspace::growing(), Buffer::growing());
    assert_eq!(format.program().print_from(&value, &mut work, &mut out).unwrap(), bytes);
}

#[test]
fn a_message_that_does_not_fit_the_type_is_an_error_or_is_skipped() {
    #[derive(Debug, Deserialize, PartialEq, Serialize)]
    struct Small {
        n: u8,
    }
    let format = Format::new("main = many({ n: u16be })").unwrap();
    let codec = || ItemCodec::new(format.program()).unwrap().serde::<Small>();
    let reader = || Reader::new(pieces(b"\0\x01\x01\0\0\x02", 1), codec());
    let (messages, fault) = drain(&mut reader(), |small| small.n);
    let fault = fault.unwrap();
    assert_eq!((messages, fault.kind(), fault.offset()), (vec![1], ErrorKind::Range, Some(2)));
    assert_eq!(drain(&mut reader().resync(true), |small| small.n), (vec![1, 2], None));

    let mut writer = Writer::new(Vec::new(), codec());
    writer.write(&Small { n: 7 }).unwrap();
    assert_eq!(writer.finish().unwrap(), b"\0\x07");
}
