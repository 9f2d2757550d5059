//! Base64 (RFC 4648) that ends with its last character, so that other text can follow it.

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};

const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
    .with_decode_allow_trailing_bits(true)
    .with_decode_padding_mode(DecodePaddingMode::Indifferent);
static STANDARD: GeneralPurpose = GeneralPurpose::new(&alphabet::STANDARD, LENIENT);
static URL: GeneralPurpose =
    GeneralPurpose::new(&alphabet::URL_SAFE, LENIENT.with_encode_padding(false));

/// A kind of base64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Base64 {
    /// It has `-` and `_` for `+` and `/`, and is written with no padding.
    pub url: bool,
    /// The characters that a line is written with; 0 if there are no line ends.
    pub line: u8,
}

impl Base64 {
    fn engine(self) -> &'static GeneralPurpose {
        if self.url { &URL } else { &STANDARD }
    }

    fn has(self, byte: u8) -> bool {
        byte.is_ascii_alphanumeric() || if self.url { b"-_" } else { b"+/" }.contains(&byte)
    }

    /// How many bytes at the front of `text` are base64, and whether what follows `text` could add to them.
    pub fn extent(self, text: &[u8]) -> (usize, bool) {
        let (mut len, mut digits, mut seen) = (0, 0usize, 0);
        for &byte in text {
            if self.has(byte) {
                (len, digits) = (seen + 1, digits + 1);
            } else if self.line == 0 || digits == 0 || !matches!(byte, b'\r' | b'\n') {
                break;
            }
            seen += 1;
        }
        let padding = text[len..]
            .iter()
            .take(digits.wrapping_neg() % 4)
            .take_while(|&&byte| byte == b'=')
            .count();
        (len + padding, seen.max(len + padding) == text.len())
    }

    /// Decodes an extent into `out`, which is no shorter, and gives that length; none if it ends in half a byte.
    pub fn decode(self, text: &[u8], out: &mut [u8]) -> Option<usize> {
        let (mut digits, mut len) = (text.iter().copied().filter(|&byte| self.has(byte)), 0);
        loop {
            let group: arrayvec::ArrayVec<u8, 64> = digits.by_ref().take(64).collect();
            if group.is_empty() {
                return Some(len);
            }
            len += self.engine().decode_slice(&group, out.get_mut(len..)?).ok()?;
        }
    }

    /// Gives `write` the text of `bytes` piece by piece, with `line_end` between lines.
    pub fn encode<E>(
        self,
        bytes: &[u8],
        line_end: &[u8],
        mut write: impl FnMut(&[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let per_line =
            if self.line == 0 { usize::MAX } else { usize::from(self.line / 4 * 3).max(3) };
        for (index, line) in bytes.chunks(per_line).enumerate() {
            write(if index == 0 { &[] } else { line_end })?;
            for group in line.chunks(48) {
                let mut text = [0; 64];
                let len = self.engine().encode_slice(group, &mut text).unwrap_or(0);
                write(&text[..len])?;
            }
        }
        Ok(())
    }
}
