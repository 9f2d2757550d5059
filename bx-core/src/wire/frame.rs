//! Byte stuffing, which frees one byte value to end a frame.
//!
//! Both directions work in place, so that a frame needs no second buffer.

/// The longest run of non-zero bytes under one COBS code.
pub(crate) const COBS_RUN: usize = 254;
const SLIP_END: u8 = 0xc0;
const SLIP_ESC: u8 = 0xdb;
const SLIP_ESC_END: u8 = 0xdc;
const SLIP_ESC_ESC: u8 = 0xdd;

/// A way to frame bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// Consistent overhead byte stuffing, ended by 0x00.
    Cobs,
    /// RFC 1055, ended by 0xC0.
    Slip,
}

/// The non-zero bytes under the next COBS code, and the bytes that the code stands for with them.
/// The last code of a frame has no such count.
fn cobs_group(plain: &[u8]) -> (usize, Option<usize>) {
    let run = plain.iter().take(COBS_RUN).take_while(|&&byte| byte != 0).count();
    (run, (run < plain.len()).then_some(run + usize::from(run < COBS_RUN)))
}

impl Framing {
    /// The byte that ends a frame.
    pub const fn delimiter(self) -> u8 {
        match self {
            Self::Cobs => 0,
            Self::Slip => SLIP_END,
        }
    }

    /// The length of the frame that holds `plain`, with its delimiter.
    #[inline]
    pub fn encoded_len(self, mut plain: &[u8]) -> usize {
        if self == Self::Slip {
            return plain.len()
                + 1
                + plain.iter().filter(|&&b| b == SLIP_END || b == SLIP_ESC).count();
        }
        let mut length = 1;
        loop {
            let (run, taken) = cobs_group(plain);
            length += run + 1;
            let Some(rest) = taken.and_then(|taken| plain.get(taken..)) else { return length };
            plain = rest;
        }
    }

    /// Turns the first `plain_len` bytes of `frame` into a frame. It must be `encoded_len` long.
    #[inline]
    pub fn encode(self, frame: &mut [u8], plain_len: usize) {
        // From the back of the buffer, reading stays ahead of writing.
        let (mut read, mut write) = (frame.len() - plain_len, 0);
        frame.copy_within(..plain_len, read);
        match self {
            Self::Cobs => loop {
                let (run, taken) = cobs_group(&frame[read..]);
                frame[write] = run as u8 + 1;
                frame.copy_within(read..read + run, write + 1);
                write += run + 1;
                let Some(taken) = taken else { break };
                read += taken;
            },
            Self::Slip => {
                for read in read..frame.len() {
                    let mut byte = frame[read];
                    if byte == SLIP_END || byte == SLIP_ESC {
                        frame[write] = SLIP_ESC;
                        write += 1;
                        byte = if byte == SLIP_END { SLIP_ESC_END } else { SLIP_ESC_ESC };
                    }
                    frame[write] = byte;
                    write += 1;
                }
            }
        }
        frame[write] = self.delimiter();
    }

    /// As `decode`, of a frame that may end anywhere. One that is damaged too gives nothing.
    pub(crate) fn decode_start(self, frame: &mut [u8]) -> usize {
        let mut len = frame.len();
        match self {
            Self::Slip => len -= usize::from(frame.last() == Some(&SLIP_ESC)),
            Self::Cobs => {
                let mut at = 0;
                while let Some(code) = frame.get_mut(at).filter(|code| **code != 0) {
                    *code = usize::from(*code).min(len - at) as u8;
                    at += usize::from(*code);
                }
            }
        }
        self.decode(&mut frame[..len]).unwrap_or(0)
    }

    /// Turns a frame without its delimiter into its content, and gives that length.
    /// The error is the offset of the wrong byte.
    #[inline]
    pub fn decode(self, frame: &mut [u8]) -> Result<usize, usize> {
        let (mut read, mut write) = (0, 0);
        if self == Self::Cobs && frame.is_empty() {
            return Err(0);
        }
        while let Some(&byte) = frame.get(read) {
            let plain = match self {
                Self::Cobs => {
                    let end = read + usize::from(byte);
                    if byte == 0 || end > frame.len() {
                        return Err(read);
                    }
                    frame.copy_within(read + 1..end, write);
                    write += end - read - 1;
                    read = end;
                    if byte == 0xff || end == frame.len() {
                        continue;
                    }
                    0
                }
                Self::Slip if byte == SLIP_ESC => {
                    read += 2;
                    match frame.get(read - 1) {
                        Some(&SLIP_ESC_END) => SLIP_END,
                        Some(&SLIP_ESC_ESC) => SLIP_ESC,
                        _ => return Err(read - 2),
                    }
                }
                Self::Slip => {
                    read += 1;
                    byte
                }
            };
            frame[write] = plain;
            write += 1;
        }
        Ok(write)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{vec, vec::Vec};

    fn assert_frames(framing: Framing, plain: &[u8], framed: &[u8]) {
        let mut frame = plain.to_vec();
        frame.resize(framing.encoded_len(plain), 0xaa);
        framing.encode(&mut frame, plain.len());
        assert_eq!(frame, framed);
        frame.pop();
        let length = framing.decode(&mut frame).unwrap();
        assert_eq!(&frame[..length], plain);
    }

    #[test]
    fn cobs_at_the_run_boundary() {
        let run: Vec<u8> = (1..=254).collect();
        assert_frames(Framing::Cobs, b"", b"\x01\0");
        assert_frames(Framing::Cobs, b"\x11\0\0", b"\x02\x11\x01\x01\0");
        assert_frames(Framing::Cobs, &run, &[&[0xff], &run[..], &[0]].concat());
        let (plain, framed) = ([&run[..], &[0]].concat(), [&[0xff], &run[..], &[1, 1, 0]].concat());
        assert_frames(Framing::Cobs, &plain, &framed);
        let (plain, framed) = ([&run[..], &[9]].concat(), [&[0xff], &run[..], &[2, 9, 0]].concat());
        assert_frames(Framing::Cobs, &plain, &framed);
    }

    #[test]
    fn slip_escapes() {
        assert_frames(Framing::Slip, b"\xc0a\xdb", b"\xdb\xdca\xdb\xdd\xc0");
    }

    #[test]
    fn damage_is_placed() {
        for (framing, mut frame) in [(Framing::Cobs, vec![1, 3, 7]), (Framing::Slip, vec![1, 0xdb])]
        {
            assert_eq!(framing.decode(&mut frame), Err(1));
        }
    }
}
