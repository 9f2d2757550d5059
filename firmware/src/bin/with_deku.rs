//! The same work as `generated.rs`, with deku and the crates `cobs` and `crc`, to compare with.
#![no_std]
#![no_main]

use core::hint::black_box;
use deku::ctx::Endian;
use deku::no_std_io::{Cursor, Read, Seek, Write};
use deku::prelude::*;
use firmware::received;

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
const WRONG: DekuError = DekuError::Parse("not a valid value");

#[derive(DekuRead, DekuWrite)]
struct Message {
    #[deku(assert = "node.is_ascii()")]
    node: [u8; 8],
    #[deku(pad_bytes_after = "1")]
    state: u8,
    uptime: Varint,
    readings: Counted<i16, 24>,
    #[deku(
        cond = "*state == 255",
        assert = "error.iter().all(|it| str::from_utf8(&it.0).is_ok())"
    )]
    error: Option<Counted<u8, 48>>,
}

/// LEB128.
struct Varint(u64);

impl DekuReader<'_> for Varint {
    fn from_reader_with_ctx<R: Read + Seek>(
        reader: &mut Reader<R>,
        (): (),
    ) -> Result<Self, DekuError> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::from_reader_with_ctx(reader, ())?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(Self(number));
            }
        }
        Err(WRONG)
    }
}

impl DekuWriter for Varint {
    fn to_writer<W: Write + Seek>(&self, writer: &mut Writer<W>, (): ()) -> Result<(), DekuError> {
        let mut number = self.0;
        while number >= 0x80 {
            (number as u8 | 0x80).to_writer(writer, ())?;
            number >>= 7;
        }
        (number as u8).to_writer(writer, ())
    }
}

/// Numbers after a byte with their count.
struct Counted<T, const N: usize>(heapless::Vec<T, N>);

impl<'a, T: DekuReader<'a, Endian>, const N: usize> DekuReader<'a> for Counted<T, N> {
    fn from_reader_with_ctx<R: Read + Seek>(
        reader: &mut Reader<R>,
        (): (),
    ) -> Result<Self, DekuError> {
        let mut items = heapless::Vec::new();
        for _ in 0..u8::from_reader_with_ctx(reader, ())? {
            items.push(T::from_reader_with_ctx(reader, Endian::Big)?).or(Err(WRONG))?;
        }
        Ok(Self(items))
    }
}

impl<T: DekuWriter<Endian>, const N: usize> DekuWriter for Counted<T, N> {
    fn to_writer<W: Write + Seek>(&self, writer: &mut Writer<W>, (): ()) -> Result<(), DekuError> {
        (self.0.len() as u8).to_writer(writer, ())?;
        self.0.iter().try_for_each(|item| item.to_writer(writer, Endian::Big))
    }
}

fn echo(frame: &mut [u8; 64], len: usize) -> Option<&[u8]> {
    let mut plain = [0; 64];
    let len = cobs::decode(frame.get(..len)?, &mut plain).ok()?.frame_size();
    let (body, check) = plain.get(..len)?.split_last_chunk()?;
    let mut reader = Reader::new(Cursor::new(body));
    let message = Message::from_reader_with_ctx(&mut reader, ()).ok()?;
    (reader.bits_read == body.len() * 8 && u16::from_le_bytes(*check) == CRC.checksum(body))
        .then_some(())?;

    let len = black_box(&message).to_slice(&mut plain).ok()?;
    let check = CRC.checksum(plain.get(..len)?);
    plain.get_mut(len..len + 2)?.copy_from_slice(&check.to_le_bytes());
    let len = cobs::try_encode(&plain[..len + 2], frame).ok()?;
    *frame.get_mut(len)? = 0;
    frame.get(..=len)
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| firmware::echo::each_frame(received!("short.bin"), echo) == 64 + 50)
}
