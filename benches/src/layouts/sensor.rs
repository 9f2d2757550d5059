use super::Record;
use super::entries::Prefixed;
use super::hand::{pad, put_prefixed, put_varint, take, take_byte, take_list};
use super::hand::{take_prefixed, take_varint, unpad};
use super::tagged::Varint;
use crate::Dice;
use binrw::{BinRead, BinResult, BinWrite, binrw, io::Cursor};

const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_MODBUS);
const FAULT: u8 = 255;

/// All but the frame and the CRC, which binrw leaves to other crates.
#[binrw]
#[brw(big)]
#[bw(assert(error.is_some() == (*state == FAULT)))]
pub struct Message {
    #[br(try_map = unpad::<8>)]
    #[bw(try_map = |node| pad::<8>(node))]
    node: String,
    #[brw(pad_after = 1)]
    state: u8,
    uptime: Varint,
    #[bw(try_calc = readings.len().try_into())]
    count: u8,
    #[br(count = count)]
    readings: Vec<i16>,
    #[br(if(state == FAULT))]
    error: Option<Prefixed>,
}

pub fn parse_frames<T>(file: &[u8], parse: impl Fn(&[u8]) -> Option<T>) -> Option<Vec<T>> {
    let mut plain = Vec::new();
    let message = |frame: &[u8]| {
        plain.resize(frame.len(), 0);
        let len = cobs::decode(frame, &mut plain).ok()?.frame_size();
        let (body, check) = plain[..len].split_last_chunk()?;
        parse(body).filter(|_| u16::from_le_bytes(*check) == CRC.checksum(body))
    };
    file.split_inclusive(|&byte| byte == 0).map(message).collect()
}

pub fn print_frames<T>(
    messages: &[T],
    out: &mut Vec<u8>,
    print: impl Fn(&T, &mut Vec<u8>) -> Option<()>,
) -> Option<()> {
    let mut plain = Vec::new();
    for message in messages {
        plain.clear();
        print(message, &mut plain)?;
        plain.extend(CRC.checksum(&plain).to_le_bytes());
        let start = out.len();
        out.resize(start + cobs::max_encoding_length(plain.len()), 0);
        let len = cobs::encode(&plain, &mut out[start..]);
        out.truncate(start + len);
        out.push(0);
    }
    Some(())
}

fn invalid() -> binrw::Error {
    std::io::Error::from(std::io::ErrorKind::InvalidData).into()
}

impl Record for Message {
    const NAME: &str = "sensor";
    const DESCRIPTION: &str = include_str!("../../../examples/sensor.bx");

    fn draw(dice: &mut Dice) -> Self {
        let state = [0, 1, 1, 1, FAULT][dice.roll(4) as usize];
        Self {
            node: dice.word().chars().take(8).collect(),
            state,
            uptime: Varint(dice.roll(1 << 24)),
            readings: (0..dice.roll(8)).map(|_| dice.roll(4000) as i16 - 2000).collect(),
            error: (state == FAULT).then(|| Prefixed { text: dice.word() }),
        }
    }

    fn take(bytes: &mut &[u8]) -> Option<Self> {
        let [node @ .., state, _] = take::<10>(bytes)?;
        let (uptime, count) = (Varint(take_varint(bytes)?), take_byte(bytes)?);
        let readings = take_list(bytes, count.into(), |bytes| take(bytes).map(i16::from_be_bytes))?;
        let error =
            if state == FAULT { Some(Prefixed { text: take_prefixed(bytes)? }) } else { None };
        Some(Self { node: unpad(node).ok()?, state, uptime, readings, error })
    }

    fn put(&self, out: &mut Vec<u8>) -> Option<()> {
        out.extend(pad::<8>(&self.node).ok()?);
        out.extend([self.state, 0]);
        put_varint(self.uptime.0, out);
        out.push(self.readings.len().try_into().ok()?);
        out.extend(self.readings.iter().flat_map(|reading| reading.to_be_bytes()));
        (self.error.is_some() == (self.state == FAULT)).then_some(())?;
        self.error.iter().try_for_each(|error| put_prefixed(&error.text, out))
    }

    fn parse_by_hand(file: &[u8]) -> Option<Vec<Self>> {
        parse_frames(file, |mut body| Self::take(&mut body).filter(|_| body.is_empty()))
    }

    fn print_by_hand(messages: &[Self], out: &mut Vec<u8>) -> Option<()> {
        print_frames(messages, out, Self::put)
    }

    fn parse_with_binrw(file: &[u8]) -> BinResult<Vec<Self>> {
        parse_frames(file, |body| Self::read(&mut Cursor::new(body)).ok()).ok_or_else(invalid)
    }

    fn print_with_binrw(messages: &Vec<Self>, out: &mut Vec<u8>) -> BinResult<()> {
        print_frames(messages, out, |message, plain| message.write(&mut Cursor::new(plain)).ok())
            .ok_or_else(invalid)
    }
}
