//! Turning a text file into UTF-8 as it arrives.

use crate::wire::text::char_count;
use crate::{Buffer, Encoding};
use arrayvec::ArrayVec;

/// Takes the place of a byte or code unit that the encoding does not allow. It is never UTF-8.
const INVALID: u8 = 0xff;
/// The bytes that tell UTF-16 with no byte order mark.
const PROBE: usize = 8;

#[derive(Debug, Default)]
pub(super) struct Transcoder {
    /// Bytes that mean nothing yet: the start of the file, or of a character.
    held: ArrayVec<u8, PROBE>,
    /// The byte order mark is behind.
    begun: bool,
    /// None while all is ASCII.
    pub encoding: Option<Encoding>,
    /// The first character beyond ASCII chose between UTF-8 and Windows-1252.
    pub guessed: bool,
    /// The length of the byte order mark.
    pub mark: u8,
}

impl Transcoder {
    /// Appends the text of `bytes` to `out`, up to a length of `limit`, and gives how many it took.
    pub fn feed(
        &mut self,
        bytes: &[u8],
        asked: Option<Encoding>,
        legacy: bool,
        last: bool,
        out: &mut Buffer<'_>,
        limit: usize,
    ) -> usize {
        let mut rest = bytes;
        loop {
            while self.convert(asked, legacy, last && rest.is_empty(), out, limit).is_some() {}
            if self.begun
                && self.held.is_empty()
                && self.encoding.is_none_or(Encoding::extends_ascii)
            {
                let fits = rest.get(..limit.saturating_sub(out.len())).unwrap_or(rest);
                let same = if self.encoding == Some(Encoding::Utf8) {
                    fits.len()
                } else {
                    fits.iter().take_while(|byte| byte.is_ascii()).count()
                };
                if out.extend(&rest[..same]).is_ok() {
                    rest = &rest[same..];
                }
            }
            match rest.split_first() {
                Some((&byte, later)) if self.held.try_push(byte).is_ok() => rest = later,
                _ => return bytes.len() - rest.len(),
            }
        }
    }

    /// Whether bytes wait for room, or for the rest of their character.
    pub fn holds_bytes(&self) -> bool {
        !self.held.is_empty()
    }

    /// Takes the byte order mark or a character from the held bytes, if it is all there and fits.
    fn convert(
        &mut self,
        asked: Option<Encoding>,
        legacy: bool,
        last: bool,
        out: &mut Buffer<'_>,
        limit: usize,
    ) -> Option<()> {
        let (held, first) = (&self.held[..], *self.held.first()?);
        if !self.begun {
            let has_nul = held.iter().take(2).any(|&byte| byte == 0);
            let wanted = if has_nul { PROBE } else { 2 + usize::from(first == 0xef) };
            (last || held.len() >= wanted).then_some(())?;
            self.encoding =
                asked.or_else(|| Encoding::marked(held)).or((!legacy).then_some(Encoding::Utf8));
            let mark = self
                .encoding
                .map(Encoding::mark)
                .filter(|mark| held.starts_with(mark))
                .map_or(0, <[u8]>::len);
            (self.begun, self.mark) = (true, mark as u8);
            self.held.drain(..mark);
            return Some(());
        }
        let (mut utf8, doubtful) =
            ([INVALID; 4], !first.is_ascii() && (self.guessed || self.encoding.is_none()));
        if doubtful && !last && Encoding::Utf8.is_cut_short(held) {
            return None;
        }
        let is_utf8 = doubtful && Encoding::Utf8.decode(held).is_some();
        if doubtful && !self.guessed {
            (self.encoding, self.guessed) =
                (Some(if is_utf8 { Encoding::Utf8 } else { Encoding::Windows1252 }), true);
        }
        let (text, width) = match self.encoding.unwrap_or(Encoding::Utf8) {
            Encoding::Utf8 => (&held[..1], 1),
            encoding => match encoding.decode(held).filter(|_| !is_utf8) {
                Some((character, width)) => (character.encode_utf8(&mut utf8).as_bytes(), width),
                None if !last && encoding.is_cut_short(held) => return None,
                None => (&utf8[..1], encoding.unit().min(held.len())),
            },
        };
        (out.len() + text.len() <= limit).then(|| out.extend(text).ok())??;
        self.held.drain(..width);
        Some(())
    }

    /// How many bytes of the file `text` came from.
    pub fn source_len(&self, text: &[u8]) -> usize {
        match self.encoding {
            None | Some(Encoding::Utf8) => text.len(),
            Some(encoding) if encoding.is_page() => {
                let width =
                    |character| encoding.encode(character, &mut [0; 4]).map_or(1, <[u8]>::len);
                let len = |chunk: core::str::Utf8Chunk<'_>| {
                    chunk.valid().chars().map(width).sum::<usize>() + chunk.invalid().len()
                };
                text.utf8_chunks().map(len).sum()
            }
            Some(encoding) => {
                let pairs = text.iter().filter(|byte| (0xf0..INVALID).contains(byte)).count();
                (char_count(text) + pairs) * encoding.unit()
            }
        }
    }
}
