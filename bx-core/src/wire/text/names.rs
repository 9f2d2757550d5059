//! The encodings, and what they are called.

#[cfg(feature = "code-pages")]
use {super::ebcdic, super::pages::Source, encoding_rs as web};

/// Defines `Encoding`, with a variant for each code page: its name, its other labels in lower case
/// and without punctuation, and where its characters come from.
macro_rules! encodings {
    ($($page:ident $name:literal $labels:literal $source:expr;)*) => {
        /// A way to write characters as bytes. All but the first six need the feature `code-pages`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Encoding {
            /// UTF-8.
            Utf8,
            /// Seven-bit ASCII.
            Ascii,
            /// ISO 8859-1: each byte is the code point of that number.
            Latin1,
            /// Latin-1 with printable characters in place of 0x80 to 0x9F, five of which are undefined.
            Windows1252,
            /// UTF-16, low byte first.
            Utf16Le,
            /// UTF-16, high byte first.
            Utf16Be,
            $(
                #[doc = concat!("`", $name, "`.")]
                #[cfg(feature = "code-pages")]
                $page,
            )*
        }

        impl Encoding {
            /// Every encoding, each at the index that `as usize` gives.
            pub const ALL: &[Self] = &[
                Self::Utf8,
                Self::Ascii,
                Self::Latin1,
                Self::Windows1252,
                Self::Utf16Le,
                Self::Utf16Be,
                $(#[cfg(feature = "code-pages")] Self::$page,)*
            ];

            const fn names(self) -> (&'static str, &'static str) {
                match self {
                    Self::Utf8 => ("UTF-8", "cp65001"),
                    Self::Ascii => ("ASCII", "usascii"),
                    Self::Latin1 => ("Latin-1", "iso88591 l1"),
                    Self::Windows1252 => ("Windows-1252", "cp1252"),
                    Self::Utf16Le => ("UTF-16LE", ""),
                    Self::Utf16Be => ("UTF-16BE", ""),
                    $(#[cfg(feature = "code-pages")] Self::$page => ($name, $labels),)*
                }
            }

            /// Where a code page's characters come from; none for the first six.
            #[cfg(feature = "code-pages")]
            pub(super) fn source(self) -> Option<Source> {
                use Source::*;
                match self {
                    $(Self::$page => Some($source),)*
                    _ => None,
                }
            }
        }
    };
}

encodings! {
    Windows874 "Windows-874" "cp874" Windows(web::WINDOWS_874);
    Windows1250 "Windows-1250" "cp1250" Windows(web::WINDOWS_1250);
    Windows1251 "Windows-1251" "cp1251" Windows(web::WINDOWS_1251);
    Windows1253 "Windows-1253" "cp1253" Windows(web::WINDOWS_1253);
    Windows1254 "Windows-1254" "cp1254" Windows(web::WINDOWS_1254);
    Windows1255 "Windows-1255" "cp1255" Windows(web::WINDOWS_1255);
    Windows1256 "Windows-1256" "cp1256" Windows(web::WINDOWS_1256);
    Windows1257 "Windows-1257" "cp1257" Windows(web::WINDOWS_1257);
    Windows1258 "Windows-1258" "cp1258" Windows(web::WINDOWS_1258);
    Iso8859_2 "ISO-8859-2" "latin2" Iso(web::ISO_8859_2);
    Iso8859_3 "ISO-8859-3" "latin3" Iso(web::ISO_8859_3);
    Iso8859_4 "ISO-8859-4" "latin4" Iso(web::ISO_8859_4);
    Iso8859_5 "ISO-8859-5" "cyrillic" Iso(web::ISO_8859_5);
    Iso8859_6 "ISO-8859-6" "arabic" Iso(web::ISO_8859_6);
    Iso8859_7 "ISO-8859-7" "greek" Iso(web::ISO_8859_7);
    Iso8859_8 "ISO-8859-8" "hebrew iso88598i" Iso(web::ISO_8859_8);
    Iso8859_9 "ISO-8859-9" "latin5" Iso(web::WINDOWS_1254);
    Iso8859_10 "ISO-8859-10" "latin6" Iso(web::ISO_8859_10);
    Iso8859_11 "ISO-8859-11" "tis620" Iso(web::WINDOWS_874);
    Iso8859_13 "ISO-8859-13" "latin7" Iso(web::ISO_8859_13);
    Iso8859_14 "ISO-8859-14" "latin8" Iso(web::ISO_8859_14);
    Iso8859_15 "ISO-8859-15" "latin9" Iso(web::ISO_8859_15);
    Iso8859_16 "ISO-8859-16" "latin10" Iso(web::ISO_8859_16);
    Koi8R "KOI8-R" "koi8" Web(web::KOI8_R, &[]);
    // The web's KOI8-U has two Belarusian letters that the standard's lacks.
    Koi8U "KOI8-U" "" Web(web::KOI8_U, &[(0xae, '╝'), (0xbe, '╬')]);
    MacRoman "MacRoman" "macintosh mac xmacroman" Web(web::MACINTOSH, &[]);
    MacCyrillic "MacCyrillic" "xmaccyrillic" Web(web::X_MAC_CYRILLIC, &[]);
    Cp437 "CP437" "ibm437" Dos(437);
    Cp720 "CP720" "ibm720" Dos(720);
    Cp737 "CP737" "ibm737" Dos(737);
    Cp775 "CP775" "ibm775" Dos(775);
    Cp850 "CP850" "ibm850" Dos(850);
    Cp852 "CP852" "ibm852" Dos(852);
    Cp855 "CP855" "ibm855" Dos(855);
    Cp857 "CP857" "ibm857" Dos(857);
    Cp858 "CP858" "ibm858" Dos(858);
    Cp860 "CP860" "ibm860" Dos(860);
    Cp861 "CP861" "ibm861" Dos(861);
    Cp862 "CP862" "ibm862" Dos(862);
    Cp863 "CP863" "ibm863" Dos(863);
    Cp865 "CP865" "ibm865" Dos(865);
    Cp866 "CP866" "ibm866" Dos(866);
    Cp869 "CP869" "ibm869" Dos(869);
    Cp037 "CP037" "ibm037 cp37 ebcdiccpus" Ebcdic(&[], false);
    Cp273 "CP273" "ibm273" Ebcdic(ebcdic::CP273, false);
    Cp500 "CP500" "ibm500" Ebcdic(ebcdic::CP500, false);
    Cp1047 "CP1047" "ibm1047" Ebcdic(ebcdic::CP1047, false);
    Cp1140 "CP1140" "ibm1140 ibm01140" Ebcdic(&[], true);
    Cp1141 "CP1141" "ibm1141 ibm01141" Ebcdic(ebcdic::CP273, true);
    Cp1148 "CP1148" "ibm1148 ibm01148" Ebcdic(ebcdic::CP500, true);
    ShiftJis "Shift_JIS" "sjis cp932 ms932 windows31j windows932 mskanji" Cjk(web::SHIFT_JIS);
    EucJp "EUC-JP" "ujis" Cjk(web::EUC_JP);
    Gbk "GBK" "gb2312 euccn cp936 ms936 windows936" Cjk(web::GBK);
    Gb18030 "GB18030" "" Cjk(web::GB18030);
    Big5 "Big5" "big5hkscs cp950 ms950 windows950" Cjk(web::BIG5);
    EucKr "EUC-KR" "cp949 ms949 windows949 uhc ksc5601 ksc56011987" Cjk(web::EUC_KR);
}

fn letters(name: &str) -> impl Iterator<Item = u8> {
    name.bytes().filter(u8::is_ascii_alphanumeric).map(|letter| letter.to_ascii_lowercase())
}

impl Encoding {
    /// The usual name, such as `UTF-16LE`.
    pub const fn name(self) -> &'static str {
        self.names().0
    }

    /// The encoding of that name or label, in any case, with or without its hyphens.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|encoding| {
            let (usual, others) = encoding.names();
            others.split_whitespace().chain([usual]).any(|label| letters(label).eq(letters(name)))
        })
    }
}
