//! PNG, WAV and JSON: public sample files, and the project's own.

use crate::support::{Subject, compact, corpus};

#[test]
fn valid_images_and_sounds_print_back_byte_for_byte() {
    for name in ["png", "wav"] {
        let subject = Subject::load(name);
        for (file, bytes) in corpus(name) {
            let value = subject.parse(&bytes).unwrap_or_else(|error| panic!("{file}: {error}"));
            assert!(subject.print(&value).unwrap() == bytes, "{file}");
        }
    }
}

#[test]
fn invalid_images_are_refused_with_their_place_and_cause() {
    let png = Subject::load("png");
    for (file, bytes) in corpus("png/invalid") {
        let (place, cause) = match &file[..3] {
            "xcs" => (".chunks[2].crc", "wrong checksum"),
            "xhd" => (".chunks[0].crc", "wrong checksum"),
            "xc1" | "xc9" => (".chunks[0].data", "color_type"),
            "xd0" | "xd3" | "xd9" => (".chunks[0].data.bit_depth", "expected"),
            "xdt" => (".chunks[2]", "no IDAT"),
            _ => (".signature", "PNG"),
        };
        let error = png.parse(&bytes).unwrap_err();
        assert!(
            error.path().starts_with(place)
                && error.message().contains(cause)
                && error.offset().is_some(),
            "{file}: {error}"
        );
    }
}

#[test]
fn json_files_agree_with_the_json_reader_and_come_back() {
    let json = Subject::load("json");
    for (file, bytes) in corpus("json") {
        let value = json.parse(&bytes).unwrap_or_else(|error| panic!("{file}: {error}"));
        assert_eq!(value, compact(str::from_utf8(&bytes).unwrap()), "{file}");
        assert_eq!(json.parse(json.print(&value).unwrap()).unwrap(), value, "{file}");
        assert_eq!(json.print_like(&value, &bytes).unwrap(), bytes, "{file}");
    }
}

#[test]
fn json_has_its_own_values() {
    let json = Subject::load("json");
    json.assert_both(
        r#"{"a":[1,-2.5,1e300,true,null,{}],"":"\"\\\n\u0001λ"}"#,
        r#"{"a":[1,-2.5,1e300,true,null,{}],"":"\"\\\n\u0001λ"}"#,
    );
    json.assert_both(
        "123456789012345678901234567890",
        r#"{"$int":"123456789012345678901234567890"}"#,
    );
    json.assert_both(r#"{"$hex":"00"}"#, r#"{"$pairs":[["$hex","00"]]}"#);
    assert_eq!(json.parse(r#" "\ud83d\ude00\u00e9\/" "#).unwrap(), r#""😀é/""#);
    assert_eq!(json.parse(b"\xff\xfe[\x001\x00]\x00").unwrap(), "[1]");
}

#[test]
fn malformed_json_is_refused() {
    let json = Subject::load("json");
    let malformed: [&[u8]; 22] = [
        b"",
        b" ",
        b"01",
        b"-01",
        b"-",
        b"1.",
        b".5",
        b"1e",
        b"+1",
        b"1e999",
        b"[1,]",
        b"[,1]",
        b"[1 2]",
        b"{\"a\"}",
        b"{\"a\":1,}",
        b"{a:1}",
        b"\"\\x\"",
        b"\"\\ud800\"",
        b"\"\n\"",
        b"\"\xe9\"",
        b"nul",
        b"[] []",
    ];
    for text in malformed {
        assert!(json.parse(text).is_err(), "{}", text.escape_ascii());
    }
}
