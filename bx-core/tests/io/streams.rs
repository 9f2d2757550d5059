//! Ends, limits, noise, and how often an unfinished message is decoded.

use crate::{Pieces, drain, json, pieces};
use bx_core::io::{Codec, Decoded, ItemCodec, Reader, ValueCodec, Writer};
use bx_core::typed::{biparser::*, *};
use bx_core::{Error, ErrorKind, Format, Space, Workspace};
use std::io;

codec!(Names: String = prefixed(u8(), utf8::<String>()));
codec!(Blobs: Vec<u8> = prefixed(u32be(), bytes::<Vec<u8>>()));
codec!(Lines: String = until("\n", utf8::<String>()));
codec!(Tables: Vec<String> = counted::<Vec<_>, _, _>(u16be(), prefixed(u8(), utf8::<String>())));
codec!(Lists: Vec<u8> = sep_by::<Vec<_>, _>(decimal::<u8>(), literal(",")).followed_by(literal(";")));
codec!(Marked: u8 = literal(b"\xaa").then(checksummed(u8(), Checksum::Xor8, u8())));

fn values(format: &Format) -> ValueCodec<'_, 'static> {
    ValueCodec::new(format.program(), Workspace::growing())
}

fn items(format: &Format) -> ItemCodec<'_> {
    ItemCodec::new(format.program()).unwrap()
}

fn formats(item: &str) -> [Format; 2] {
    [format!("main = {item}"), format!("main = many({item})")].map(|it| Format::new(&it).unwrap())
}

#[test]
fn a_stream_that_ends_within_a_message_is_an_error_that_repeats() {
    fn check(codec: impl Codec) {
        let mut reader = Reader::new(pieces(b"\x02hi\x03yo", 1), codec);
        assert!(reader.read().unwrap().is_some());
        for _ in 0..2 {
            let error = reader.read().map(drop).unwrap_err();
            assert_eq!(error.kind(), io::ErrorKind::UnexpectedEof);
            assert_eq!(error.downcast::<Error>().unwrap().offset(), Some(4));
        }
        assert_eq!(reader.into_parts().1, b"\x03yo");
    }
    let [one, list] = formats("prefixed(u8, utf8)");
    check(Names);
    check(values(&one));
    check(items(&list));
    assert_eq!(Reader::new(&b"\x02hi\x03yo"[..], Names).count(), 2);
}

#[test]
fn a_message_comes_without_waiting_for_the_next_and_a_timeout_loses_nothing() {
    fn check(codec: impl Codec) {
        let mut reader = Reader::new(Pieces { bytes: b"\x02hi\x02y", size: 1, open: true }, codec);
        assert!(reader.read().unwrap().is_some());
        assert_eq!(reader.read().map(drop).unwrap_err().kind(), io::ErrorKind::WouldBlock);
        reader.get_mut().bytes = b"o";
        assert!(reader.read().unwrap().is_some());
        assert_eq!(reader.offset(), 6);
    }
    let [one, list] = formats("prefixed(u8, utf8)");
    check(Names);
    check(values(&one));
    check(items(&list));
}

#[test]
fn no_more_than_the_limit_is_held() {
    fn check(codec: impl Codec, bytes: &[u8], size: usize) {
        let mut reader = Reader::new(pieces(bytes, size), codec).max_len(8);
        let (messages, fault) = drain(&mut reader, |_| ());
        let fault = fault.unwrap();
        assert_eq!((messages.len(), fault.offset()), (1, Some(8)));
        assert_eq!(fault.kind(), ErrorKind::Full(Space::Input));
        assert!(reader.into_parts().1.len() <= 8);
    }
    let [one, list] = formats(r#"until("\n", utf8)"#);
    for size in [1, 100] {
        let lines = b"1234567\n12345678\n";
        check(Lines, lines, size);
        check(values(&one), lines, size);
        check(items(&list), lines, size);
        check(Blobs, b"\0\0\0\x04abcd\x7f\0\0\0", size);
    }
}

#[test]
fn resynchronising_skips_noise() {
    let [one, list] = formats(r#"{ b"\xaa", n: u8, u8 = n, return n }"#);
    let bytes = b"?\xaa\x01\x01\xaa\x05\xaa\x02\x02\xaa";
    fn read<C: Codec>(
        codec: C,
        bytes: &[u8],
        show: impl Fn(C::Message<'_>) -> String,
    ) -> (String, u64) {
        let mut reader = Reader::new(pieces(bytes, 1), codec).resync(true).max_len(4);
        let (messages, fault) = drain(&mut reader, show);
        assert_eq!(fault, None);
        (messages.join(" "), reader.skipped())
    }
    assert_eq!(read(Marked, bytes, |n| n.to_string()), ("1 2".into(), 4));
    assert_eq!(read(values(&one), bytes, json), ("1 2".into(), 4));
    assert_eq!(read(items(&list), bytes, json), ("1 2".into(), 4));

    // The tail of the first frame, which is too long, would pass for a frame.
    let [one, list] = formats("cobs(utf8)");
    let bytes = b"\x05abcd\x02x\0\0\x02y\0\0";
    assert_eq!(read(values(&one), bytes, json).0, r#""y""#);
    assert_eq!(read(items(&list), bytes, json).0, r#""y""#);
}

/// Adds up the bytes that a codec is given.
struct Counted<C>(C, usize);

impl<C: Codec> Codec for Counted<C> {
    type Message<'a> = C::Message<'a>;

    fn decode<'a>(
        &'a mut self,
        bytes: &'a [u8],
        scratch: &'a mut [u8],
        ended: bool,
    ) -> Result<Decoded<C::Message<'a>>, Error> {
        self.1 += bytes.len();
        self.0.decode(bytes, scratch, ended)
    }

    fn encode<'a>(
        &'a mut self,
        it: &C::Message<'_>,
        room: &'a mut [u8],
    ) -> Result<&'a [u8], Error> {
        self.0.encode(it, room)
    }
}

#[test]
fn a_long_message_that_comes_byte_by_byte_is_not_decoded_for_each() {
    fn passes(codec: impl Codec, bytes: &[u8], batch: bool) -> usize {
        let mut reader = Reader::new(pieces(bytes, 1), Counted(codec, 0)).batch(batch);
        assert_eq!(drain(&mut reader, |_| ()), (vec![()], None));
        reader.codec().1 / bytes.len()
    }
    let blob = [&20_000u32.to_be_bytes()[..], &[7; 20_000]].concat();
    let line = [&[b'a'; 20_000][..], b"\n"].concat();
    let table = [&4000u16.to_be_bytes()[..], &b"\x04abcd".repeat(4000)].concat();
    let list = [&b"12,".repeat(5000)[..], b"0;"].concat();
    let described = |item, bytes, batch| passes(values(&formats(item)[0]), bytes, batch);
    assert_eq!(
        [passes(Blobs, &blob, false), described("prefixed(u32be, bytes)", &blob, false)],
        [1; 2]
    );
    assert_eq!(
        [passes(Lines, &line, false), described(r#"until("\n", utf8)"#, &line, false)],
        [1; 2]
    );
    assert!(passes(Tables, &table, false) < 50);
    assert!(described("counted(u16be, prefixed(u8, utf8))", &table, false) < 50);
    assert!(passes(Lists, &list, true) < 12);
}

#[test]
fn a_header_separators_and_a_trailer() {
    let text = r#"main = { name: until(":", ascii), xs: many(decimal, 1.., sep: ","), "." }"#;
    let (format, mut values) = (Format::new(text).unwrap(), Workspace::growing());
    let messages = [r#"{"name":"a"}"#, "1", "22"];
    let mut writer = Writer::new(Vec::new(), items(&format));
    for text in messages {
        writer.write(&bx_core::json::read(text, &mut values).unwrap()).unwrap();
    }
    assert_eq!(writer.finish().unwrap(), b"a:1,22.");
    let read = |bytes| drain(&mut Reader::new(pieces(bytes, 1), items(&format)), json);
    assert_eq!(read(b"a:1,22."), (messages.map(String::from).into(), None));
    for unfinished in [&b""[..], b"a:", b"a:1,22"] {
        assert_eq!(read(unfinished).1.unwrap().kind(), ErrorKind::Truncated);
    }
}

#[test]
fn messages_that_would_run_together_are_refused() {
    fn check(codec: impl for<'a> Codec<Message<'a> = bx_core::Value<'a>>) {
        let mut values = Workspace::growing();
        let one = bx_core::json::read("1", &mut values).unwrap();
        let mut writer = Writer::new(Vec::new(), codec);
        writer.write(&one).unwrap();
        let outcome = writer.write(&one);
        assert_eq!(writer.get_mut(), b"1");
        let error = outcome.and_then(|()| writer.finish()).unwrap_err();
        assert_eq!(error.downcast::<Error>().unwrap().kind(), ErrorKind::Ambiguous);
    }
    let [one, list] = formats("decimal");
    check(values(&one));
    check(items(&list));
}

#[test]
fn a_message_of_no_bytes_does_not_repeat_for_ever() {
    codec!(Letters: String = chars::<String>(char::is_alphabetic));
    let (words, fault) = drain(&mut Reader::new(&b"ab?"[..], Letters), |word| word);
    assert_eq!((words, fault.unwrap().offset()), (vec!["ab".to_owned()], Some(2)));
}

#[test]
fn buffers_grow_for_a_large_frame() {
    codec!(Frames: Vec<u8> = cobs(bytes::<Vec<u8>>()));
    let frame: Vec<u8> = (0..100_000u32).map(|n| n as u8).collect();
    let mut writer = Writer::new(Vec::new(), Frames);
    writer.write(&frame).unwrap();
    let bytes = writer.finish().unwrap();
    assert_eq!(Reader::new(&bytes[..], Frames).collect::<io::Result<Vec<_>>>().unwrap(), [frame]);
}
