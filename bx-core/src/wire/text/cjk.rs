//! The encodings of Chinese, Japanese and Korean, a character at a time.

use arrayvec::ArrayVec;
use encoding_rs::{DecoderResult, EUC_JP, Encoding};

/// The bytes of one character.
type Spelling = ArrayVec<u8, 4>;

/// The spelling of each character of up to three bytes.
///
/// The crate's encoders search for each character, and refuse some that its decoders read, such as
/// Hong Kong's in Big5. So this table is made from the decoder.
pub type Spellings = hashbrown::HashMap<char, Spelling, foldhash::fast::FixedState>;

/// Why bytes start with no character.
#[derive(PartialEq, Eq)]
pub enum Fault {
    CutShort,
    Invalid,
}

/// The first character and the bytes it takes.
pub fn decode(encoding: &'static Encoding, bytes: &[u8]) -> Result<(char, usize), Fault> {
    if let Some(&first @ ..0x80) = bytes.first() {
        return Ok((first.into(), 1));
    }
    let (mut decoder, mut units) = (encoding.new_decoder_without_bom_handling(), [0; 4]);
    for (width, byte) in (1..).zip(bytes) {
        match decoder.decode_to_utf16_without_replacement(&[*byte], &mut units, false) {
            (DecoderResult::InputEmpty, _, 0) => {}
            (DecoderResult::InputEmpty, _, len) => {
                // Four pairs of Big5 are a letter and an accent, which are no one character.
                return match char::decode_utf16(units).next() {
                    Some(Ok(character)) if character.len_utf16() == len => Ok((character, width)),
                    _ => Err(Fault::Invalid),
                };
            }
            _ => return Err(Fault::Invalid),
        }
    }
    Err(Fault::CutShort)
}

/// The crate's spelling of `character`, unless that is a look-alike's, as `\` is for `¥`.
fn usual_spelling(encoding: &'static Encoding, character: char) -> Option<Spelling> {
    let (mut encoder, mut bytes) = (encoding.new_encoder(), [0; 8]);
    let text = &mut [0; 4];
    let len = encoder
        .encode_from_utf8_without_replacement(character.encode_utf8(text), &mut bytes, true)
        .2;
    let is_exact = decode(encoding, &bytes[..len]) == Ok((character, len));
    bytes[..len].try_into().ok().filter(|_| is_exact)
}

pub fn spellings(encoding: &'static Encoding) -> Spellings {
    let singles = (0..=0xff).map(|byte| Spelling::from_iter([byte]));
    let pairs = (0x8100..=0xfeff_u16).map(|pair| Spelling::from_iter(pair.to_be_bytes()));
    // EUC-JP has a second plane behind 0x8F.
    let triples = pairs.clone().filter(|_| encoding == EUC_JP);
    let triples = triples.map(|pair| [0x8f].into_iter().chain(pair).collect());
    let mut table = Spellings::default();
    for spelling in singles.chain(pairs).chain(triples) {
        if let Ok((character, width)) = decode(encoding, &spelling)
            && width == spelling.len()
            && let Some(earlier) = table.insert(character, spelling)
        {
            table.insert(character, usual_spelling(encoding, character).unwrap_or(earlier));
        }
    }
    table
}

pub fn encode(encoding: &'static Encoding, table: &Spellings, character: char) -> Option<Spelling> {
    table.get(&character).cloned().or_else(|| usual_spelling(encoding, character))
}
