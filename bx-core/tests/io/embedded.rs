//! The readers and writers of `embedded-io`, which allocate nothing.

use bx_core::io::ValueCodec;
use bx_core::io::embedded::{Error, Reader, Writer};
use bx_core::typed::{biparser::*, *};
use bx_core::{ErrorKind, FixedMemory, Format, Space};
use futures_util::FutureExt;

codec!(Names: for<'i> &'i str = cobs(utf8::<&str>()));

const WIRE: &[u8] = b"\x03hi\0\x04you\0";

#[test]
fn a_biparser_both_ways() {
    let counted = allocation_counter::measure(|| {
        let (mut wire, mut buffer, mut scratch) = ([0; 9], [0; 5], [0; 4]);
        let mut writer = Writer::new(&mut wire[..], Names, &mut buffer);
        writer.write(&"hi").unwrap();
        assert!(matches!(writer.write(&"long"), Err(Error::Data(_))));
        writer.write_async(&"you").now_or_never().unwrap().unwrap();
        writer.finish().unwrap();
        assert_eq!(wire, WIRE);

        let mut reader = Reader::new(WIRE, Names, &mut buffer).with_scratch(&mut scratch);
        assert_eq!(reader.read(), Ok(Some("hi")));
        assert_eq!(reader.read_async().now_or_never(), Some(Ok(Some("you"))));
        assert_eq!(reader.read(), Ok(None));
    });
    assert_eq!(counted.count_total, 0);
}

#[test]
fn a_description_in_fixed_memory() {
    let (format, mut memory) =
        (Format::new("main = cobs(utf8)").unwrap(), FixedMemory::<4, 8, 0>::new());
    let (codec, mut buffer) = (ValueCodec::new(format.program(), memory.workspace()), [0; 4]);
    let mut reader = Reader::new(WIRE, codec, &mut buffer);
    assert_eq!(reader.read().unwrap().unwrap().as_text(), Some("hi"));
    let Err(Error::Data(error)) = reader.read() else { panic!("the second frame does not fit") };
    assert_eq!((error.kind(), error.offset()), (ErrorKind::Full(Space::Input), Some(4)));
}

#[test]
fn a_small_scratch_buffer_is_named() {
    let Err(Error::Data(error)) = Reader::new(WIRE, Names, &mut [0; 8]).read().map(drop) else {
        panic!("there is no room for the frame")
    };
    assert_eq!(error.kind(), ErrorKind::Full(Space::Scratch));
}
