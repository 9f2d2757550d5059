//! The push decoder and the encoder, against parsing and printing the whole.

use crate::support::{Subject, example};
use bx_core::json::{self, Style};
use bx_core::{
    Decoder, Encoder, Error, ErrorKind, Event, FixedMemory, Format, Options, Space, Workspace,
};

/// Feeds `pieces`, and gives a line for each event.
pub fn drain<'b>(
    mut decoder: Decoder,
    format: &Format,
    pieces: impl IntoIterator<Item = &'b [u8]>,
) -> Result<Vec<String>, Error> {
    let (program, mut lines, mut pieces, mut rest) =
        (format.program(), Vec::new(), pieces.into_iter(), &[][..]);
    loop {
        match decoder.next(&program)? {
            Event::Header(value) | Event::Item(value) => {
                lines.push(json::to_string(&value, Style::Compact))
            }
            Event::Skipped { offset, len, .. } => lines.push(format!("skipped {offset}+{len}")),
            Event::End => return Ok(lines),
            _ => match Some(rest).filter(|rest| !rest.is_empty()).or_else(|| pieces.next()) {
                Some(piece) => rest = &piece[decoder.feed(&program, piece)..],
                None => decoder.finish(),
            },
        }
    }
}

/// The lines of `bytes`, which must not depend on how they are split.
#[track_caller]
fn decode(format: &Format, bytes: &[u8], resync: bool) -> Result<Vec<String>, Error> {
    let by = |size: usize| {
        drain(Decoder::growing(Workspace::growing()).resync(resync), format, bytes.chunks(size))
    };
    let place = |result: &Result<_, Error>| result.clone().map_err(|error| error.offset());
    let whole = by(usize::MAX);
    for size in [1, 3, 64] {
        assert_eq!(place(&by(size)), place(&whole), "pieces of {size} of {}", bytes.escape_ascii());
    }
    whole
}

fn encode(format: &Format, lines: &[impl AsRef<str>]) -> Result<Vec<u8>, Error> {
    let (mut encoder, mut values, mut bytes) =
        (Encoder::new(Options::default()), Workspace::growing(), Vec::new());
    for line in lines {
        bytes.extend(encoder.push(&format.program(), &json::read(line.as_ref(), &mut values)?)?);
    }
    bytes.extend(encoder.finish(&format.program())?);
    Ok(bytes)
}

#[track_caller]
fn assert_streams(description: &str, bytes: &[u8], lines: &[&str]) {
    let format = Format::new(description).unwrap();
    assert_eq!(decode(&format, bytes, false).unwrap(), lines);
    assert_eq!(
        encode(&format, lines).unwrap().escape_ascii().to_string(),
        bytes.escape_ascii().to_string()
    );
}

#[test]
fn headers_states_separators_and_trailers() {
    assert_streams(
        "main = { n: u8, xs: many(u8[n]) }",
        b"\x02abcd",
        &[r#"{"n":2}"#, "[97,98]", "[99,100]"],
    );
    assert_streams(
        r#"main = { "[", xs: many(decimal, sep: ","), "]", return xs }"#,
        b"[1,22]",
        &["1", "22"],
    );
    assert_streams(
        "main = { a: u8, b: { c: u8, xs: many(u8) } }",
        b"\x01\x02\x03",
        &[r#"{"a":1,"b":{"c":2}}"#, "3"],
    );
    assert_streams("main = { a: u8, b: { xs: many(u8) } }", b"\x01\x03", &[r#"{"a":1}"#, "3"]);
    assert_streams(
        "main = { a: u8, xs: many({ x: u8, align(4), return x }) }",
        b"\x01\x02\0\0\x03\0\0\0",
        &[r#"{"a":1}"#, "2", "3"],
    );
    assert_streams("main = many(u8, until: it == 0)", b"\x01\0", &["1", "0"]);
    assert_streams(
        r#"main = { order: "II" -> "little" | "MM" -> "big", endian order, xs: many(u16) }"#,
        b"II\x01\0\x02\0",
        &[r#"{"order":"little"}"#, "1", "2"],
    );
    assert_streams(
        "main = { key: bytes(2), xs: many({ x: u8, sum: u8 = sum8(key, x), return x }) }",
        b"\x01\x02\x03\x06\x04\x07",
        &[r#"{"key":{"$hex":"0102"}}"#, "3", "4"],
    );
    // Each item repeats the one before, which by then has left the buffer.
    let lines = [r#"{"w":"ab"}"#, r#"{"w":"cd"}"#, r#"{"w":"ef"}"#];
    assert_streams(
        r#"main = many({ state, w: ascii(2) }, state: "", next: it.w)"#,
        b"ababcdcdef",
        &lines,
    );
    assert_streams("main = { size: u8 ~= sizeof(xs), xs: many(u8) }", b"\xff\x01", &["1"]);
}

#[test]
fn streams_agree_with_the_whole_on_generated_and_damaged_files() {
    let examples = ["sensor.bx", "telemetry.bx", "settings.bx"].map(example);
    for name in examples
        .iter()
        .map(|name| &**name)
        .chain(bx_core::bundled().iter().map(|format| format.name))
    {
        let subject = Subject::load(name);
        if subject.format.program().check_streams().is_err() {
            assert!(
                !name.ends_with(".bx") && !["png", "mqtt", "pcap", "csv", "nmea"].contains(&name),
                "{name}"
            );
            continue;
        }
        for seed in 0..12 {
            let (value, mut bytes) = subject.generate(seed, 12, seed % 2 == 0).unwrap();
            let lines = decode(&subject.format, &bytes, false).unwrap();
            assert_eq!(
                subject.parse(encode(&subject.format, &lines).unwrap()).unwrap(),
                value,
                "{name}"
            );
            if let Some(byte) =
                (seed as usize * 37).checked_rem(bytes.len()).map(|at| &mut bytes[at])
            {
                *byte ^= 0x15;
            }
            let place = |error: Error| {
                // Layout after an item may get as far as the next item, so in text either may be blamed.
                let path = if subject.format.is_text() { "" } else { error.path() };
                (error.offset(), path.to_owned(), error.line_column())
            };
            let streamed = decode(&subject.format, &bytes, false).err().map(place);
            let whole = subject.parse(&bytes).err();
            assert_eq!(streamed.is_some(), whole.is_some(), "{name} {seed}");
            if let Some(whole) = whole.filter(|error| error.kind() != ErrorKind::UnknownEncoding) {
                assert_eq!(streamed, Some(place(whole)), "{name} {seed}");
            }
        }
    }
}

#[test]
fn what_cannot_stream_says_why() {
    for (description, why) in [
        ("main = { xs: many(u8 in 1..), end_mark: u8 }", "does not end in"),
        ("main = prefixed(u8, many(u8))", "window"),
        ("main = { n: u8 = len(xs), xs: many(u8) }", "depends on"),
        ("main = { xs: many(u8 in 1..), pad(len(xs)) }", "depends on"),
        ("main = { a: u8, xs: many(u8 in 1..), b\"\\0\", sum: u8 = sum8(a..=xs) }", "depends on"),
    ] {
        let error = decode(&Format::new(description).unwrap(), b"", false).unwrap_err();
        assert!(error.message().contains(why), "{description}: {error}");
    }
}

#[test]
fn the_encoder_never_lies() {
    for (description, lines) in [
        ("main = many(chars(\"a-z\", 1..))", &["\"a\"", "\"b\"", "\"c\""][..]),
        ("main = many({ n: decimal, skip(chars(\" \"), \"\"), return n })", &["1", "2"]),
        ("main = many(chars(\"a-z\"), sep: \",\")", &[]),
        ("main = many(u8, until: it == 0)", &["1"]),
        ("main = many(u8, until: it == 0)", &["0", "0"]),
        ("main = many(u8, 2..=2)", &["0"]),
        ("main = many(u8, 2..=2)", &["0", "0", "0"]),
        ("main = { a: u8, xs: many(u8) }", &[]),
        ("main = { a: u8, xs: many(u8) }", &[r#"{"a":1,"xs":[2]}"#]),
    ] {
        assert!(
            encode(&Format::new(description).unwrap(), lines).is_err(),
            "{description} {lines:?}"
        );
    }
}

#[test]
fn text_streams_in_every_encoding() {
    let format = Format::new("encoding auto\nmain = many(line(chars(\"^!\")))").unwrap();
    let (text, lines) = ("a\r\né€\rb", ["\"a\"", "\"é€\"", "\"b\""]);
    let utf16 = |text: &str, order: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(order).collect::<Vec<_>>()
    };
    let marked = format!("\u{feff}{text}");
    for bytes in [
        text.into(),
        marked.clone().into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(text, u16::to_be_bytes),
        b"a\n\xe9\x80\nb\n".to_vec(),
    ] {
        assert_eq!(decode(&format, &bytes, false).unwrap(), lines);
        assert_eq!(
            drain(Decoder::fixed(&mut [0; 8], Workspace::growing()), &format, [&bytes[..]])
                .unwrap(),
            lines
        );
    }
    let error = decode(&format, &utf16("\u{feff}a\n😀!\n", u16::to_le_bytes), false).unwrap_err();
    assert_eq!((error.offset(), error.line_column()), (Some(10), Some((2, 2))));
    for mixed in [&b"\xe9\n\xc3\xa9\n"[..], b"\xc3\xa9\n\xe9 \n"] {
        assert_eq!(decode(&format, mixed, false).unwrap_err().kind(), ErrorKind::UnknownEncoding);
    }
}

#[test]
fn a_damaged_cobs_frame_is_all_that_is_lost() {
    let format = Format::load(&example("sensor.bx")).unwrap();
    let line = |n| {
        format!(r#"{{"node":"n{n}","state":"idle","uptime":{n},"readings":[{n},0],"error":null}}"#)
    };
    let (lines, frame) = ([1, 2, 3].map(line), encode(&format, &[line(1)]).unwrap().len());
    for (at, flip) in (frame..2 * frame).flat_map(|at| [1, 2, 0x80].map(|flip| (at, flip))) {
        let mut bytes = encode(&format, &lines).unwrap();
        bytes[at] ^= flip;
        assert_eq!(
            decode(&format, &bytes, true).unwrap(),
            [&*lines[0], &format!("skipped {frame}+{frame}"), &lines[2]]
        );
    }
    // With no checksum, the tail of a frame must not pass for one.
    let unchecked = Format::new("main = many(cobs(ascii))").unwrap();
    assert_eq!(
        decode(&unchecked, b"\x02\xff\x02a\0\x02b\0", true).unwrap(),
        ["skipped 0+5", "\"b\""]
    );
}

#[test]
fn an_item_that_does_not_fit_is_an_error_or_is_skipped() {
    let format =
        Format::new("main = many({ \"<\", text: until(\">\", ascii), return text })").unwrap();
    let run = |resync, size| {
        let mut memory = FixedMemory::<2, 0, 0>::new();
        drain(
            Decoder::fixed(&mut [0; 4], memory.workspace()).resync(resync),
            &format,
            b"<ab><long><c>".chunks(size),
        )
    };
    for size in 1..14 {
        let error = run(false, size).unwrap_err();
        assert_eq!((error.kind(), error.offset()), (ErrorKind::Full(Space::Input), Some(4)));
        assert_eq!(run(true, size).unwrap(), ["\"ab\"", "skipped 4+6", "\"c\""]);
    }
}

/// Were it quadratic, each of these would parse 20 GB.
#[test]
fn long_items_come_out_at_their_last_byte() {
    for description in
        ["main = many(until(\"\\n\", ascii))", "main = many({ xs: many(char(\"a\")), \"\\n\" })"]
    {
        let format = Format::new(description).unwrap();
        let (program, mut decoder) = (format.program(), Decoder::growing(Workspace::growing()));
        for _ in 0..200_000 {
            assert_eq!(decoder.feed(&program, b"a"), 1);
            assert!(matches!(decoder.next(&program), Ok(Event::NeedMore)));
        }
        assert_eq!(decoder.feed(&program, b"\n"), 1);
        assert!(matches!(decoder.next(&program), Ok(Event::Item(_))));
    }
}
