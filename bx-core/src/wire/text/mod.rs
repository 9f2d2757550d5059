//! Character encodings, and telling a file's from its bytes.

#[cfg(feature = "code-pages")]
mod cjk;
#[cfg(feature = "code-pages")]
mod ebcdic;
mod names;
#[cfg(feature = "code-pages")]
mod pages;
#[cfg(feature = "code-pages")]
mod respell;

pub mod single;

pub use names::Encoding;

/// The code points of Windows-1252's bytes 0x80 to 0x9F; 0 where there is none.
const WINDOWS_1252: [u16; 32] = [
    0x20ac, 0, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160, 0x2039,
    0x0152, 0, 0x017d, 0, 0, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022, 0x2013, 0x2014, 0x02dc,
    0x2122, 0x0161, 0x203a, 0x0153, 0, 0x017e, 0x0178,
];

impl Encoding {
    /// Whether it is one of those that need the feature `code-pages`.
    pub(crate) const fn is_page(self) -> bool {
        cfg!(feature = "code-pages") && self as u8 > Self::Utf16Be as u8
    }

    /// Whether a character that starts with a byte below 0x80 is that byte of ASCII.
    #[inline]
    pub(crate) fn extends_ascii(self) -> bool {
        #[cfg(feature = "code-pages")]
        if self.is_page() {
            return !matches!(self.source(), Some(pages::Source::Ebcdic(..)));
        }
        self.unit() == 1
    }

    /// The bytes of a code unit.
    pub(crate) const fn unit(self) -> usize {
        if matches!(self, Self::Utf16Le | Self::Utf16Be) { 2 } else { 1 }
    }

    /// The byte order mark; empty if the encoding has none.
    pub(crate) const fn mark(self) -> &'static [u8] {
        match self {
            Self::Utf8 => b"\xef\xbb\xbf",
            Self::Utf16Le => b"\xff\xfe",
            Self::Utf16Be => b"\xfe\xff",
            _ => b"",
        }
    }

    /// Whether `bytes` are valid and mean what they mean in UTF-8, so that they can be borrowed.
    #[inline]
    pub(crate) fn borrows(self, bytes: &[u8]) -> bool {
        self.extends_ascii()
            && (bytes.is_ascii() || self == Self::Utf8 && core::str::from_utf8(bytes).is_ok())
    }

    /// The first character and the bytes it takes.
    #[inline]
    pub(crate) fn decode(self, bytes: &[u8]) -> Option<(char, usize)> {
        let first = *bytes.first()?;
        match self {
            Self::Utf16Le | Self::Utf16Be => {
                let read =
                    if self == Self::Utf16Le { u16::from_le_bytes } else { u16::from_be_bytes };
                let units = bytes.chunks_exact(2).map(|unit| read([unit[0], unit[1]]));
                let decoded = char::decode_utf16(units).next()?.ok()?;
                Some((decoded, decoded.len_utf16() * 2))
            }
            #[cfg(feature = "code-pages")]
            _ if self.is_page() => self.decode_in_page(bytes),
            _ if first < 0x80 => Some((first.into(), 1)),
            Self::Ascii => None,
            Self::Utf8 => {
                let width = first.leading_ones() as usize;
                Some((core::str::from_utf8(bytes.get(..width)?).ok()?.chars().next()?, width))
            }
            Self::Windows1252 if first < 0xa0 => {
                let code = WINDOWS_1252[usize::from(first & 0x1f)];
                Some((char::from_u32(code.into()).filter(|_| code != 0)?, 1))
            }
            _ => Some((first.into(), 1)),
        }
    }

    /// Whether `bytes`, which start with no character, could with more bytes.
    pub(crate) fn is_cut_short(self, bytes: &[u8]) -> bool {
        #[cfg(feature = "code-pages")]
        if let Some(web) = self.cjk() {
            return cjk::decode(web, bytes) == Err(cjk::Fault::CutShort);
        }
        match (self, bytes) {
            (Self::Utf8, [_, ..]) => str::from_utf8(&bytes[..bytes.len().min(4)])
                .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none()),
            (Self::Utf16Le, [_, high] | [_, high, _])
            | (Self::Utf16Be, [high, _] | [high, _, _]) => (0xd8..0xdc).contains(high),
            _ => bytes.len() < self.unit(),
        }
    }

    /// The bytes of `character`, if the encoding holds it.
    #[inline]
    pub(crate) fn encode(self, character: char, buffer: &mut [u8; 4]) -> Option<&[u8]> {
        let code = u32::from(character);
        buffer[0] = match self {
            Self::Utf8 => return Some(character.encode_utf8(buffer).as_bytes()),
            Self::Utf16Le | Self::Utf16Be => {
                let write = if self == Self::Utf16Le { u16::to_le_bytes } else { u16::to_be_bytes };
                let mut units = [0; 2];
                let units = character.encode_utf16(&mut units);
                for (unit, bytes) in units.iter().zip(buffer.chunks_exact_mut(2)) {
                    bytes.copy_from_slice(&write(*unit));
                }
                return Some(&buffer[..units.len() * 2]);
            }
            #[cfg(feature = "code-pages")]
            _ if self.is_page() => return self.encode_in_page(character, buffer),
            Self::Ascii if code >= 0x80 => return None,
            Self::Windows1252 if !matches!(code, 0..0x80 | 0xa0..=0xff) => {
                0x80 + WINDOWS_1252.iter().position(|&known| u32::from(known) == code)? as u8
            }
            _ => u8::try_from(code).ok()?,
        };
        Some(&buffer[..1])
    }

    /// The bytes of `text`, with no byte order mark. The error is the offset of a character that
    /// the encoding does not hold.
    #[cfg(feature = "alloc")]
    pub fn bytes_of(self, text: &str) -> Result<alloc::vec::Vec<u8>, usize> {
        let mut bytes = alloc::vec::Vec::with_capacity(text.len());
        for (offset, character) in text.char_indices() {
            bytes.extend(self.encode(character, &mut [0; 4]).ok_or(offset)?);
        }
        Ok(bytes)
    }

    /// The encoding of a text file, from its byte order mark or else its content.
    ///
    /// With `legacy`, a file that is not UTF-8 is Windows-1252, unless it mixes the two or has a
    /// byte that Windows-1252 leaves undefined: then the error is the offset of the doubtful byte.
    pub(crate) fn detect(bytes: &[u8], legacy: bool) -> Result<Self, usize> {
        if let Some(marked) = Self::marked(bytes) {
            return Ok(marked);
        }
        if !legacy {
            return Ok(Self::Utf8);
        }
        let Err(invalid) = core::str::from_utf8(bytes) else { return Ok(Self::Utf8) };
        if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) {
            return Err(invalid.valid_up_to());
        }
        let undefined = bytes.iter().position(|&byte| Self::Windows1252.decode(&[byte]).is_none());
        undefined.map_or(Ok(Self::Windows1252), Err)
    }

    /// The encoding that `encoding auto` falls back to for `file`, if nothing in it settles one.
    pub fn guess(file: &[u8]) -> Option<Self> {
        Self::detect(file, true).ok().filter(|&encoding| encoding == Self::Windows1252)
    }

    /// The encoding that a file's first bytes give away: a byte order mark, or the NULs of UTF-16.
    pub(crate) fn marked(bytes: &[u8]) -> Option<Self> {
        let marks = [Self::Utf8, Self::Utf16Le, Self::Utf16Be];
        marks.into_iter().find(|encoding| bytes.starts_with(encoding.mark())).or_else(|| {
            let units = bytes.chunks_exact(2).take(32);
            let mostly = |nul: usize| {
                let ascii = units.clone().filter(|unit| unit[nul] == 0 && unit[1 - nul] != 0);
                ascii.count() * 2 > units.len()
            };
            (mostly(1).then_some(Self::Utf16Le)).or(mostly(0).then_some(Self::Utf16Be))
        })
    }
}

/// The number of characters in valid UTF-8.
#[inline]
pub fn char_count(utf8: &[u8]) -> usize {
    utf8.iter().filter(|&&byte| byte as i8 >= -0x40).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_round_trip() {
        let cases: [(Encoding, char, &[u8]); 5] = [
            (Encoding::Utf8, 'λ', b"\xce\xbb"),
            (Encoding::Latin1, '\u{80}', b"\x80"),
            (Encoding::Windows1252, '€', b"\x80"),
            (Encoding::Utf16Le, '😀', b"\x3d\xd8\x00\xde"),
            (Encoding::Utf16Be, 'A', b"\0A"),
        ];
        for (encoding, character, bytes) in cases {
            assert_eq!(encoding.encode(character, &mut [0; 4]), Some(bytes));
            assert_eq!(encoding.decode(bytes), Some((character, bytes.len())));
        }
        assert_eq!(Encoding::Windows1252.encode('\u{80}', &mut [0; 4]), None);
        assert_eq!(Encoding::Utf16Le.decode(b"\x3d\xd8"), None);
    }

    #[test]
    fn every_name_is_its_own_encoding() {
        for (index, &encoding) in Encoding::ALL.iter().enumerate() {
            assert_eq!(Encoding::from_name(encoding.name()), Some(encoding));
            assert_eq!(encoding as usize, index);
        }
        assert_eq!(Encoding::from_name(""), None);
    }

    #[test]
    fn what_an_encoding_reads_it_can_write() {
        for &encoding in Encoding::ALL.iter().filter(|encoding| encoding.is_page()) {
            let pairs = (0..=0xff_u8).flat_map(|first| {
                (0..=if encoding.is_cut_short(&[first]) { 0xff } else { 0 })
                    .map(move |second| [first, second, 0xa1])
            });
            for (character, _) in pairs.filter_map(|bytes| encoding.decode(&bytes)) {
                let buffer = &mut [0; 4];
                let bytes = encoding.encode(character, buffer).unwrap();
                assert_eq!(encoding.decode(bytes), Some((character, bytes.len())));
            }
        }
    }

    #[test]
    fn detection_does_not_guess_at_mixed_files() {
        assert_eq!(Encoding::detect(b"caf\xe9", true), Ok(Encoding::Windows1252));
        assert_eq!(Encoding::detect(b"caf\xe9", false), Ok(Encoding::Utf8));
        assert_eq!(Encoding::detect(b"\xc3\xa9 \xe9", true), Err(3));
        assert_eq!(Encoding::detect(b"a\x81", true), Err(1));
        assert_eq!(Encoding::detect(b"a\0b\0", true), Ok(Encoding::Utf16Le));
    }
}
