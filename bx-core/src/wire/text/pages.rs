//! Code pages: where their characters come from, and their tables, each made at its first use.

use super::{Encoding, cjk, ebcdic, single};
use alloc::boxed::Box;
use oem_cp::{code_table::DECODING_TABLE_CP_MAP, code_table_type::TableType};
use once_cell::race::OnceBox;

type Web = &'static encoding_rs::Encoding;

/// Where a code page's characters come from.
#[derive(Clone, Copy)]
pub enum Source {
    /// A page of the Encoding Standard, but for some bytes.
    Web(Web, &'static [(u8, char)]),
    /// One in which the web takes undefined bytes for control characters.
    Windows(Web),
    /// One whose bytes 0x80 to 0x9F are control characters, whatever the web takes them for.
    Iso(Web),
    /// The DOS page of that number.
    Dos(u16),
    /// CP037 but for some bytes, and whether it has the euro sign.
    Ebcdic(&'static [(u8, char)], bool),
    /// An encoding with characters of several bytes.
    Cjk(Web),
}

impl Source {
    /// The character that `byte` is by itself.
    fn character(self, byte: u8) -> Option<char> {
        let of_web = |web| Some(cjk::decode(web, &[byte]).ok()?.0);
        let among = |own: &[(u8, char)]| Some(own.iter().find(|own| own.0 == byte)?.1);
        match self {
            Self::Web(web, own) => among(own).or_else(|| of_web(web)),
            Self::Windows(web) => of_web(web).filter(|found| !matches!(found, '\u{80}'..='\u{9f}')),
            Self::Iso(_) if byte < 0xa0 => Some(byte.into()),
            Self::Iso(web) | Self::Cjk(web) => of_web(web),
            Self::Dos(_) if byte.is_ascii() => Some(byte.into()),
            Self::Dos(number) => match DECODING_TABLE_CP_MAP.get(&number)? {
                TableType::Complete(upper) => Some(upper[usize::from(byte & 0x7f)]),
                TableType::Incomplete(upper) => upper[usize::from(byte & 0x7f)],
            },
            Self::Ebcdic(_, true) if byte == ebcdic::EURO => Some('€'),
            Self::Ebcdic(own, _) => among(own).or(Some(ebcdic::CP037[usize::from(byte)].into())),
        }
    }
}

impl Encoding {
    /// The table of a code page that has one byte a character.
    pub(crate) fn single_byte_table(self) -> Option<&'static single::Table> {
        static TABLES: [OnceBox<single::Table>; Encoding::ALL.len()] =
            [const { OnceBox::new() }; _];
        let table = &TABLES[self as usize];
        table.get().or_else(|| {
            let source = self.source().filter(|source| !matches!(source, Source::Cjk(_)))?;
            Some(table.get_or_init(|| Box::new(single::table(|byte| source.character(byte)))))
        })
    }

    /// The crate's encoding, for one with characters of several bytes.
    pub(super) fn cjk(self) -> Option<Web> {
        if let Source::Cjk(web) = self.source()? { Some(web) } else { None }
    }

    pub(super) fn decode_in_page(self, bytes: &[u8]) -> Option<(char, usize)> {
        match self.single_byte_table() {
            Some(table) => Some((single::decode(table, *bytes.first()?)?, 1)),
            None => cjk::decode(self.cjk()?, bytes).ok(),
        }
    }

    pub(super) fn encode_in_page(self, character: char, buffer: &mut [u8; 4]) -> Option<&[u8]> {
        static TABLES: [OnceBox<cjk::Spellings>; Encoding::ALL.len()] =
            [const { OnceBox::new() }; _];
        if let Some(table) = self.single_byte_table() {
            buffer[0] = single::encode(table, character)?;
            return Some(&buffer[..1]);
        }
        let web = self.cjk()?;
        let table = TABLES[self as usize].get_or_init(|| Box::new(cjk::spellings(web)));
        let spelling = cjk::encode(web, table, character)?;
        buffer[..spelling.len()].copy_from_slice(&spelling);
        Some(&buffer[..spelling.len()])
    }
}
