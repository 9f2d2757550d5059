//! `TokioCodec` in a `Framed`, over a pipe that takes a byte at a time.

use bx_core::io::{ItemCodec, TokioCodec, ValueCodec};
use bx_core::typed::{biparser::*, *};
use bx_core::{Format, OwnedValue, Workspace};
use futures_util::{SinkExt, StreamExt};
use std::{io, sync::LazyLock};
use tokio_util::codec::{FramedRead, FramedWrite};

static FORMAT: LazyLock<Format> = LazyLock::new(|| {
    Format::new(r#"main = { xs: many(decimal, sep: ","), ".", return xs }"#).unwrap()
});

fn run(test: impl Future<Output = ()>) {
    tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(test);
}

#[test]
fn a_description_in_a_spawned_task() {
    run(async {
        let (near, far) = tokio::io::duplex(1);
        let codec = || ItemCodec::new(FORMAT.program()).unwrap();
        tokio::spawn(async move {
            let mut sink = FramedWrite::new(near, TokioCodec::new(codec().serde::<u32>()));
            sink.send(12).await.unwrap();
            sink.send(345).await.unwrap();
            let last = sink.encoder_mut().finish().unwrap();
            sink.write_buffer_mut().extend_from_slice(&last);
            sink.close().await.unwrap();
        });
        let values =
            FramedRead::new(far, TokioCodec::converting(codec(), |value| OwnedValue::new(value)));
        let numbers: Vec<_> = values.map(|value| value.unwrap().value().as_int()).collect().await;
        assert_eq!(numbers, [Some(12), Some(345)]);
    });
}

#[test]
fn a_borrowing_biparser_and_an_early_end() {
    codec!(Names: for<'i> &'i str = prefixed(u8(), utf8::<&str>()));
    run(async {
        let codec = || TokioCodec::converting(Names, |name| Ok(name.to_owned()));
        let mut sink = FramedWrite::new(Vec::new(), codec());
        sink.send(&*String::from("hi")).await.unwrap();
        let bytes = [sink.get_ref(), &b"\x03y"[..]].concat();
        let mut names = FramedRead::new(&bytes[..], codec());
        assert_eq!(names.next().await.unwrap().unwrap(), "hi");
        assert_eq!(names.next().await.unwrap().unwrap_err().kind(), io::ErrorKind::UnexpectedEof);
    });
}

#[test]
fn the_limit_holds_of_bytes_that_have_all_come() {
    run(async {
        let format = Format::new("main = prefixed(u8, utf8)").unwrap();
        let codec = ValueCodec::new(format.program(), Workspace::growing()).serde::<String>();
        let mut names = FramedRead::new(&b"\x02hi\x03you"[..], TokioCodec::new(codec).max_len(3));
        assert_eq!(names.next().await.unwrap().unwrap(), "hi");
        let error = names.next().await.unwrap().unwrap_err();
        assert_eq!(error.to_string(), "byte 3: a message is longer than the limit of 3 bytes");
    });
}
