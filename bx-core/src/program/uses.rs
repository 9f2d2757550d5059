//! The parts of the engine that a program uses, one bit each.
//!
//! A static program carries its set in its type, so the compiler drops the rest of the engine.

macro_rules! parts {
    ($($name:ident)*) => {
        #[expect(non_camel_case_types, clippy::upper_case_acronyms)]
        enum Bit { $($name,)* }
        $(pub(crate) const $name: u64 = 1 << Bit::$name as u8;)*
    };
}

parts! {
    // Formats.
    BITS BOOL FLOAT VARINT DIGITS FLOAT_TEXT LITERAL ECHO NEWLINE TRANSCODE CHARS
    SIZED PREFIXED PADDED FILLED UNTIL FRAMED TEXT_FILE DICT JOIN SEPARATOR STATE
    CHOICE MATCH CALL CONST ENUM FLAGS RANGE WHERE MAP SKIP PAD ALIGN PEEK WARN
    VIA BASE64 DEFLATE BITSTREAM BCD SCALED CASELESS PAGE REGION TARGETS
    // Derived fields that are patched in afterwards, and those whose width may change then.
    LATE SHIFT
    // An item has captures.
    FIX_UPS
    // Expressions.
    OPERATORS ARITHMETIC FUNCTIONS CRC SUMS LISTS CONVERSIONS
    // A streamed list lies within more than a text file.
    PREAMBLE
    // Printing must be checked by parsing.
    VERIFY
    // The program was compiled at run time, so there is a heap and speed matters more than size.
    HOSTED
}

/// Every part.
pub const ALL: u64 = u64::MAX;

#[cfg(test)]
std::thread_local! {
    /// Lets one copy of the engine behave as that for any set of parts.
    pub(crate) static LINKED: core::cell::Cell<u64> = const { core::cell::Cell::new(ALL) };
}

/// Whether the set `uses` has any of `parts`.
#[inline(always)]
pub(crate) fn has(uses: u64, parts: u64) -> bool {
    #[cfg(test)]
    let uses = uses & LINKED.get();
    uses & parts != 0
}

/// Gives `code` if the program uses any of `parts`, and otherwise leaves it out of the binary.
macro_rules! linked {
    ($parts:expr, $code:expr) => {
        if $crate::program::uses::has(USES, $parts) {
            $code
        } else {
            return Err($crate::ErrorKind::Type);
        }
    };
}
pub(crate) use linked;
