//! A code page of one byte a character, as a table that needs no heap.

/// For each byte, the low and the high half of its code point; then all the bytes, in the order of
/// their code points.
///
/// These are plain rows of bytes, so a program that names a page can carry that one in its tables.
pub type Table = [[u8; 256]; 3];

/// The code point of a byte that the page leaves undefined. It is a surrogate, so no character's.
#[cfg(feature = "code-pages")]
const UNDEFINED: u16 = 0xdfff;

fn code(table: &Table, byte: u8) -> u32 {
    u16::from_le_bytes([table[0][usize::from(byte)], table[1][usize::from(byte)]]).into()
}

/// The table of the page that has these characters.
#[cfg(feature = "code-pages")]
pub fn table(character_of: impl Fn(u8) -> Option<char>) -> Table {
    let (mut table, mut order) = ([[0; 256]; 3], core::array::from_fn(|byte| byte as u8));
    for byte in order {
        let code = character_of(byte).and_then(|character| u16::try_from(character).ok());
        [table[0][usize::from(byte)], table[1][usize::from(byte)]] =
            code.unwrap_or(UNDEFINED).to_le_bytes();
    }
    order.sort_unstable_by_key(|&byte| code(&table, byte));
    [table[0], table[1], order]
}

#[inline]
pub fn decode(table: &Table, byte: u8) -> Option<char> {
    char::from_u32(code(table, byte))
}

#[inline]
pub fn encode(table: &Table, character: char) -> Option<u8> {
    let at = table[2].binary_search_by_key(&character.into(), |&byte| code(table, byte));
    Some(table[2][at.ok()?])
}
