//! The one error type of parsing, printing, editing and generating.

#[cfg(feature = "alloc")]
use alloc::{borrow::ToOwned, boxed::Box, string::String};
use core::fmt;

/// A buffer that the caller provides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Space {
    /// Values: one cell for each number, text, list and record.
    Cells,
    /// Text and bytes that had to be decoded.
    Scratch,
    /// Fields that expressions refer to.
    Slots,
    /// The places of an original's parts, for editing.
    Trace,
    /// Printed bytes.
    Output,
    /// The bytes of a stream's unfinished record.
    Input,
    /// A fixed-capacity collection of the typed combinators.
    Collection,
    /// Derived fields that wait for the end of their list.
    FixUps,
}

/// A limit on work, which the caller can raise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Limit {
    /// How deeply rules and values nest.
    Depth,
    /// Work that consumes no input: backtracking, empty items, retries.
    Steps,
    /// How many bytes are decompressed.
    Decoded,
}

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
// With a smaller tag, rustc packs a `Result` of a small number and this into one integer, and the
// masks and shifts outlive inlining: typed parsers become slower and larger.
#[repr(usize)]
pub enum ErrorKind {
    /// The input ends before the format does.
    Truncated,
    /// The format ends before the input does.
    LeftOver,
    /// The bytes or the value are not what the format has here.
    Mismatch,
    /// Text is not valid in its encoding, or the encoding cannot hold it.
    Encoding,
    /// The file's text encoding cannot be told from its bytes.
    UnknownEncoding,
    /// A number is outside its range or does not fit its field.
    Range,
    /// A size or count differs from the one required.
    Length,
    /// A `where` condition is false.
    Constraint,
    /// A derived field holds a wrong value.
    Derived,
    /// A checksum is wrong.
    Checksum,
    /// An expression overflows, divides by zero or gets the wrong kind of value.
    Expression,
    /// A value is of the wrong kind.
    Type,
    /// A record lacks a field.
    MissingField,
    /// A record has a field that the format does not.
    UnknownField,
    /// The printed bytes would not parse back to the value.
    Ambiguous,
    /// A path is malformed or leads nowhere.
    Path,
    /// Two different values are put to one place.
    Conflict,
    /// The format has no values to generate.
    NoValue,
    /// The data is off its standard, as a `warn` in the description says.
    Warning,
    /// A buffer is too small.
    Full(Space),
    /// A limit was reached.
    Limit(Limit),
    /// A function that was supplied for an `extern` is at fault, and not the data.
    Function,
}

impl ErrorKind {
    /// Whether trying another alternative is pointless: a buffer or a limit ran out, or a supplied
    /// function is at fault.
    #[inline]
    pub const fn is_fatal(self) -> bool {
        self.is_exhaustion() || cfg!(feature = "alloc") && matches!(self, Self::Function)
    }

    /// Whether a buffer or a limit ran out, which a second run could not explain.
    #[inline]
    pub(crate) const fn is_exhaustion(self) -> bool {
        matches!(self, Self::Full(_) | Self::Limit(_))
    }

    const fn summary(self) -> &'static str {
        match self {
            Self::Truncated => "the input ends early",
            Self::LeftOver => "input is left over",
            Self::Mismatch => "unexpected data",
            Self::Encoding => "the text does not fit its encoding",
            Self::UnknownEncoding => "the text encoding is ambiguous",
            Self::Range => "the number is out of range",
            Self::Length => "wrong length",
            Self::Constraint => "a condition is false",
            Self::Derived => "a derived field is wrong",
            Self::Checksum => "wrong checksum",
            Self::Expression => "an expression has no value",
            Self::Type => "wrong kind of value",
            Self::MissingField => "a field is missing",
            Self::UnknownField => "unknown field",
            Self::Ambiguous => "the value would not parse back",
            Self::Path => "no such path",
            Self::Conflict => "two different values for one place",
            Self::NoValue => "the format has no values",
            Self::Warning => "the data is off its standard",
            Self::Function if cfg!(feature = "alloc") => "a supplied function fails",
            Self::Function => "",
            Self::Full(Space::Cells) => "the cells buffer is full",
            Self::Full(Space::Scratch) => "the scratch buffer is full",
            Self::Full(Space::Slots) => "the slots buffer is full",
            Self::Full(Space::Trace) => "the trace buffer is full",
            Self::Full(Space::FixUps) => "the fix-ups buffer is full",
            Self::Full(Space::Output) => "the output buffer is full",
            Self::Full(Space::Input) => "the input buffer is full",
            Self::Full(Space::Collection) => "the collection is full",
            Self::Limit(Limit::Depth) => "the depth limit is reached",
            Self::Limit(Limit::Decoded) => "the limit on decompressed bytes is reached",
            Self::Limit(Limit::Steps) => "the step limit is reached",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.summary())
    }
}

/// The most bytes of a path that an error keeps without `alloc`.
#[cfg(not(feature = "alloc"))]
pub(crate) const PATH_CAPACITY: usize = 32;

#[cfg(feature = "alloc")]
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Detail {
    path: String,
    message: String,
    line_column: Option<(usize, usize)>,
    description_line: Option<(String, usize)>,
}

/// A line of a description. It displays as `log.bx:7`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DescriptionLine<'a> {
    /// The file's name as the compiler had it, or a bundled format's name.
    pub file: &'a str,
    /// Counted from 1.
    pub number: usize,
}

impl fmt::Display for DescriptionLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.file, self.number)
    }
}

/// What went wrong, at which byte and at which place in the value.
///
/// With `alloc` it also says what was expected and what was found.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    kind: ErrorKind,
    offset: Option<usize>,
    #[cfg(feature = "alloc")]
    detail: Option<Box<Detail>>,
    #[cfg(not(feature = "alloc"))]
    path: arrayvec::ArrayString<PATH_CAPACITY>,
}

impl Error {
    /// An error with no place.
    #[inline]
    pub const fn new(kind: ErrorKind) -> Self {
        Self {
            kind,
            offset: None,
            #[cfg(feature = "alloc")]
            detail: None,
            #[cfg(not(feature = "alloc"))]
            path: arrayvec::ArrayString::new_const(),
        }
    }

    /// The same error, at a byte offset.
    #[inline]
    #[must_use]
    pub const fn at(mut self, offset: usize) -> Self {
        self.offset = Some(offset);
        self
    }

    /// The same error, at a path. Without `alloc`, a path of over 32 bytes is dropped.
    #[must_use]
    pub fn with_path(mut self, path: &str) -> Self {
        #[cfg(feature = "alloc")]
        path.clone_into(&mut self.detail.get_or_insert_default().path);
        #[cfg(not(feature = "alloc"))]
        {
            self.path = arrayvec::ArrayString::from(path).unwrap_or_default();
        }
        self
    }

    /// The same error, in other words than its kind's. Without `alloc` they are dropped.
    #[must_use]
    #[cfg_attr(not(feature = "alloc"), expect(unused_mut, unused_variables))]
    pub fn with_message(mut self, message: impl fmt::Display) -> Self {
        #[cfg(feature = "alloc")]
        {
            self.detail.get_or_insert_default().message = alloc::format!("{message}");
        }
        self
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_line_column(mut self, place: Option<(usize, usize)>) -> Self {
        self.detail.get_or_insert_default().line_column = place;
        self
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn with_description_line(mut self, line: Option<DescriptionLine<'_>>) -> Self {
        self.detail.get_or_insert_default().description_line =
            line.map(|line| (line.file.into(), line.number));
        self
    }

    /// What went wrong.
    #[inline]
    pub const fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The offset of the byte at fault, if bytes are at fault.
    #[inline]
    pub const fn offset(&self) -> Option<usize> {
        self.offset
    }

    /// The place in the value, as in `.chunks[0].data`; empty if there is none.
    pub fn path(&self) -> &str {
        #[cfg(feature = "alloc")]
        return self.detail.as_ref().map_or("", |detail| &detail.path);
        #[cfg(not(feature = "alloc"))]
        &self.path
    }

    /// The line and column, counted from 1, if the input is text. Needs `alloc`.
    pub fn line_column(&self) -> Option<(usize, usize)> {
        #[cfg(feature = "alloc")]
        return self.detail.as_ref()?.line_column;
        #[cfg(not(feature = "alloc"))]
        None
    }

    /// The line of the description that the bytes or the value do not meet. A program that a build
    /// script has embedded knows none.
    pub fn description_line(&self) -> Option<DescriptionLine<'_>> {
        #[cfg(feature = "alloc")]
        if let Some((file, number)) = &self.detail.as_ref()?.description_line {
            return Some(DescriptionLine { file, number: *number });
        }
        None
    }

    /// The cause, without its place.
    pub fn message(&self) -> &str {
        #[cfg(feature = "alloc")]
        if let Some(detail) = self.detail.as_ref().filter(|detail| !detail.message.is_empty()) {
            return &detail.message;
        }
        self.kind.summary()
    }
}

impl From<ErrorKind> for Error {
    #[inline]
    fn from(kind: ErrorKind) -> Self {
        Self::new(kind)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.line_column(), self.offset) {
            (Some((line, column)), _) => write!(f, "line {line}, column {column}: ")?,
            (None, Some(offset)) => write!(f, "byte {offset}: ")?,
            (None, None) => {}
        }
        if !matches!(self.path(), "" | ".") {
            write!(f, "{}: ", self.path())?;
        }
        f.write_str(self.message())
    }
}

impl core::error::Error for Error {}

/// The kind's name stays on the host, so this costs less flash than `Display`.
#[cfg(feature = "defmt")]
impl defmt::Format for Error {
    fn format(&self, f: defmt::Formatter<'_>) {
        if let Some(offset) = self.offset {
            defmt::write!(f, "byte {=usize}: ", offset);
        }
        if !matches!(self.path(), "" | ".") {
            defmt::write!(f, "{=str}: ", self.path());
        }
        defmt::write!(f, "{}", self.kind);
    }
}
