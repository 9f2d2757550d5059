//! The layouts with deku's derive. As with binrw, bit fields are mapped from their words, and
//! frames, checksums and pointers are written by hand around it.

use super::Contender;
use super::hand::{pad, unpad};
use deku::ctx::Endian;
use deku::no_std_io::{Cursor, Read, Seek, Write};
use deku::prelude::*;

type Checked<T = ()> = Result<T, DekuError>;

fn wrong<E>(_: E) -> DekuError {
    DekuError::Parse("not a valid value")
}

/// Text up to a NUL.
struct Ended(String);

impl DekuReader<'_> for Ended {
    fn from_reader_with_ctx<R: Read + Seek>(reader: &mut Reader<R>, (): ()) -> Checked<Self> {
        Ok(Self(std::ffi::CString::from_reader_with_ctx(reader, ())?.into_string().map_err(wrong)?))
    }
}

impl DekuWriter for Ended {
    fn to_writer<W: Write + Seek>(&self, writer: &mut Writer<W>, (): ()) -> Checked {
        writer.write_bytes(self.0.as_bytes())?;
        writer.write_bytes(&[0])
    }
}

/// LEB128.
struct Varint(u64);

impl DekuReader<'_> for Varint {
    fn from_reader_with_ctx<R: Read + Seek>(reader: &mut Reader<R>, (): ()) -> Checked<Self> {
        let mut number = 0;
        for shift in (0..64).step_by(7) {
            let byte = u8::from_reader_with_ctx(reader, ())?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                break;
            }
        }
        Ok(Self(number))
    }
}

impl DekuWriter for Varint {
    fn to_writer<W: Write + Seek>(&self, writer: &mut Writer<W>, (): ()) -> Checked {
        let mut number = self.0;
        while number >= 0x80 {
            (number as u8 | 0x80).to_writer(writer, ())?;
            number >>= 7;
        }
        (number as u8).to_writer(writer, ())
    }
}

/// Text after a byte with its size.
#[deku_derive(DekuRead, DekuWrite)]
struct Prefixed {
    #[deku(temp, temp_value = "u8::try_from(self.text.len())?")]
    size: u8,
    #[deku(
        reader = "read_text(deku::reader, (*size).into())",
        writer = "deku::writer.write_bytes(text.as_bytes())"
    )]
    text: String,
}

fn read_text<R: Read + Seek>(reader: &mut Reader<R>, size: usize) -> Checked<String> {
    String::from_utf8(Vec::from_reader_with_ctx(reader, deku::ctx::ReadExact(size))?).map_err(wrong)
}

/// ASCII text in `N` bytes.
struct Padded<const N: usize>(String);

impl<const N: usize> DekuReader<'_> for Padded<N> {
    fn from_reader_with_ctx<R: Read + Seek>(reader: &mut Reader<R>, (): ()) -> Checked<Self> {
        unpad(<[u8; N]>::from_reader_with_ctx(reader, ())?).map(Self).map_err(wrong)
    }
}

impl<const N: usize> DekuWriter for Padded<N> {
    fn to_writer<W: Write + Seek>(&self, writer: &mut Writer<W>, (): ()) -> Checked {
        writer.write_bytes(&pad::<N>(&self.0).map_err(wrong)?)
    }
}

#[derive(DekuRead, DekuWrite)]
#[deku(endian = "little")]
struct Fixed {
    id: u32,
    time: u64,
    place: [f32; 3],
    kind: u8,
    level: i16,
}

#[deku_derive(DekuRead, DekuWrite)]
struct Team {
    name: Ended,
    #[deku(temp, temp_value = "u8::try_from(self.members.len())?")]
    count: u8,
    #[deku(count = "count")]
    members: Vec<Member>,
}

#[derive(DekuRead, DekuWrite)]
struct Member {
    name: Ended,
    #[deku(endian = "little")]
    score: u16,
}

#[derive(DekuRead, DekuWrite)]
#[deku(id_type = "u8")]
enum Event {
    #[deku(id = 1)]
    Count(Varint, Varint),
    #[deku(id = 2)]
    Level(Varint, #[deku(endian = "little")] f64),
    #[deku(id = 3)]
    Note(Varint, Note),
}

#[deku_derive(DekuRead, DekuWrite)]
struct Note {
    #[deku(temp, temp_value = "Varint(self.data.len() as u64)")]
    size: Varint,
    #[deku(count = "size.0")]
    data: Vec<u8>,
}

#[derive(DekuRead, DekuWrite)]
#[deku(endian = "little")]
struct Number(u32);

#[deku_derive(DekuRead, DekuWrite)]
struct Message {
    node: Padded<8>,
    #[deku(pad_bytes_after = "1")]
    state: u8,
    uptime: Varint,
    #[deku(temp, temp_value = "u8::try_from(self.readings.len())?")]
    count: u8,
    #[deku(count = "count", endian = "big")]
    readings: Vec<i16>,
    #[deku(cond = "*state == 255")]
    error: Option<Prefixed>,
}

#[deku_derive(DekuRead, DekuWrite)]
#[deku(endian = "big")]
struct Sample {
    #[deku(
        temp,
        temp_value = "u16::from(self.version) << 13 | u16::from(self.urgent) << 12 | self.channel"
    )]
    head: u16,
    #[deku(
        temp,
        temp_value = "self.axes.iter().fold(0, |word, &axis| word << 10 | axis as u32 & 0x3ff) << 2 | u32::from(self.mode)"
    )]
    body: u32,
    #[deku(skip, default = "(*head >> 13) as u8")]
    version: u8,
    #[deku(skip, default = "*head >> 12 & 1 == 1")]
    urgent: bool,
    #[deku(skip, default = "*head & 0xfff")]
    channel: u16,
    #[deku(skip, default = "[0, 10, 20].map(|above| ((*body << above) as i32 >> 22) as i16)")]
    axes: [i16; 3],
    #[deku(skip, default = "*body as u8 & 3")]
    mode: u8,
    sequence: u16,
}

#[deku_derive(DekuRead, DekuWrite)]
#[deku(endian = "little")]
struct Observation {
    station: u16,
    #[deku(
        temp,
        temp_value = "(self.date.0 - 1980) << 9 | u16::from(self.date.1) << 5 | u16::from(self.date.2)"
    )]
    day: u16,
    #[deku(temp, temp_value = "u16::try_from(self.altitude + 1000)?")]
    height: u16,
    #[deku(temp, temp_value = "i16::try_from((self.celsius * 10.0).round() as i64)?")]
    tenths: i16,
    #[deku(skip, default = "(1980 + (*day >> 9), (*day >> 5 & 15) as u8, (*day & 31) as u8)")]
    date: (u16, u8, u8),
    #[deku(skip, default = "i32::from(*height) - 1000")]
    altitude: i32,
    #[deku(skip, default = "f64::from(*tenths) / 10.0")]
    celsius: f64,
}

#[deku_derive(DekuRead, DekuWrite)]
struct Block {
    #[deku(temp, temp_value = "u16::try_from(self.data.len())?", endian = "big")]
    size: u16,
    #[deku(endian = "big")]
    address: u32,
    #[deku(count = "size")]
    data: Vec<u8>,
    #[deku(temp, temp_value = "crc32(self.address, &self.data)", endian = "big")]
    check: u32,
    #[deku(skip, default = "*check == crc32(*address, data)")]
    is_right: bool,
}

fn crc32(address: u32, data: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&address.to_be_bytes());
    hasher.update(data);
    hasher.finalize()
}

#[derive(DekuRead, DekuWrite)]
#[deku(endian = "little")]
struct Symbol {
    address: u32,
    size: u16,
    offset: u32,
}

#[deku_derive(DekuRead, DekuWrite)]
struct Node {
    #[deku(endian = "little")]
    id: u16,
    label: Prefixed,
    #[deku(temp, temp_value = "u8::try_from(self.children.len())?")]
    count: u8,
    #[deku(count = "count")]
    children: Vec<Node>,
}

#[derive(DekuRead, DekuWrite)]
#[deku(magic = b"EN")]
struct Entry {
    name: Padded<16>,
    #[deku(assert = "*kind <= 2")]
    kind: u8,
    may: u8,
    #[deku(endian = "big")]
    size: u32,
    #[deku(cond = "*kind == 2")]
    target: Option<Prefixed>,
}

trait Record: for<'a> DekuReader<'a> + DekuWriter + 'static {}

impl<T: for<'a> DekuReader<'a> + DekuWriter + 'static> Record for T {}

fn read_counted<T: Record>(reader: &mut Reader<Cursor<&[u8]>>) -> Option<Vec<T>> {
    let count = u32::from_reader_with_ctx(reader, Endian::Little).ok()?;
    Vec::from_reader_with_ctx(reader, deku::ctx::Limit::new_count(count as usize)).ok()
}

fn write_all<'r, T: Record>(
    out: &mut Vec<u8>,
    mut records: impl Iterator<Item = &'r T>,
) -> Option<()> {
    let mut cursor = Cursor::new(out);
    cursor.set_position(cursor.get_ref().len() as u64);
    let mut writer = Writer::new(cursor);
    records.try_for_each(|record| record.to_writer(&mut writer, ())).ok()
}

/// A `u32le` and so many records, each of which must be `valid`.
fn counted<T: Record>(file: &'static [u8], valid: fn(&T) -> bool) -> Contender {
    let parse = move |file| {
        read_counted(&mut Reader::new(Cursor::new(file))).filter(|all| all.iter().all(valid))
    };
    Contender::new("deku", file, parse, |records: &Vec<T>, out| {
        out.extend(u32::try_from(records.len()).ok()?.to_le_bytes());
        write_all(out, records.iter())
    })
}

fn frames(file: &'static [u8]) -> Contender {
    use crate::telemetry::with_deku::Frame;
    let parse = |file: &[u8]| {
        let mut reader = Reader::new(Cursor::new(file));
        let next = || {
            (reader.bits_read < file.len() * 8)
                .then(|| Frame::from_reader_with_ctx(&mut reader, ()).ok())
        };
        std::iter::from_fn(next).collect::<Option<Vec<_>>>()
    };
    Contender::new("deku", file, parse, |frames, out| write_all(out, frames.iter()))
}

fn messages(file: &'static [u8]) -> Contender {
    let read =
        |body: &[u8]| Message::from_reader_with_ctx(&mut Reader::new(Cursor::new(body)), ()).ok();
    Contender::new(
        "deku",
        file,
        move |file| super::sensor::parse_frames(file, read),
        |messages, out| {
            super::sensor::print_frames(messages, out, |message, plain| {
                write_all(plain, [message].into_iter())
            })
        },
    )
}

fn symbols(file: &'static [u8]) -> Contender {
    let parse = |file: &[u8]| {
        let named = |symbol: Symbol| {
            let mut reader = Reader::new(Cursor::new(file.get(symbol.offset as usize..)?));
            Some((symbol, Ended::from_reader_with_ctx(&mut reader, ()).ok()?))
        };
        read_counted(&mut Reader::new(Cursor::new(file)))?
            .into_iter()
            .map(named)
            .collect::<Option<Vec<_>>>()
    };
    Contender::new("deku", file, parse, |symbols, out| {
        out.extend(u32::try_from(symbols.len()).ok()?.to_le_bytes());
        let mut offset = 4 + 10 * symbols.len() as u32;
        for (symbol, name) in symbols {
            write_all(out, [&Symbol { offset, ..*symbol }].into_iter())?;
            offset += name.0.len() as u32 + 1;
        }
        write_all(out, symbols.iter().map(|symbol| &symbol.1))
    })
}

pub fn contender(layout: &str, file: &'static [u8]) -> Option<Contender> {
    Some(match layout {
        "bit fields" => counted::<Sample>(file, |_| true),
        "checksums" => counted::<Block>(file, |block| block.is_right),
        "directory" => counted::<Entry>(file, |_| true),
        "fixed records" => counted::<Fixed>(file, |_| true),
        "maps" => counted::<Observation>(file, |_| true),
        "nested lists" => counted::<Team>(file, |_| true),
        "numbers" => counted::<Number>(file, |_| true),
        "pointer table" => symbols(file),
        "sensor" => messages(file),
        "tagged varints" => counted::<Event>(file, |_| true),
        "telemetry" => frames(file),
        "trees" => counted::<Node>(file, |_| true),
        _ => return None,
    })
}
