//! Parsing and printing a whole value.

use super::read::Source;
use super::run::Run;
use super::{Data, FromData, Reader, Side, Writer};
use crate::io::Decoded;
use crate::{Buffer, Error, ErrorKind, Options, Value, Workspace};

/// Without a heap there is one run, which notes its failures at once.
const EXPLAINS_AT_ONCE: bool = !cfg!(feature = "alloc");

/// A description, compiled to Rust. A generated module's `Format` is the whole, and its `Codec` one
/// message of a stream.
pub trait Description {
    /// What the bytes stand for. Text and bytes in it may borrow from them.
    type Value<'a>: Data + FromData<'a>;

    /// Whatever is printed parses back, unless the writer has had its doubts.
    #[doc(hidden)]
    const PROVED: bool;
    /// The writer can have none.
    #[doc(hidden)]
    const SURE: bool;
    /// A `warn` can be reached.
    #[doc(hidden)]
    const WARNS: bool = false;
    /// Spare copies of this byte may lie between messages.
    #[doc(hidden)]
    const IDLE: Option<u8> = None;
    /// After damage, only what follows this byte may be taken for a message.
    #[doc(hidden)]
    const BOUNDARY: Option<u8> = None;

    #[doc(hidden)]
    fn read<'a>(reader: &mut Reader<'a, '_>) -> super::Result<Self::Value<'a>>;

    #[doc(hidden)]
    fn write(writer: &mut Writer<'_, '_>, value: &Self::Value<'_>) -> super::Result;

    #[doc(hidden)]
    fn is_same(left: &Self::Value<'_>, right: &Self::Value<'_>) -> bool;

    /// The value of `input`, all of which must be used.
    #[inline]
    fn parse<'a>(input: &'a [u8], options: &Options) -> Result<Self::Value<'a>, Error> {
        read::<Self>(input, options, Reading::Whole, &mut 0)
    }

    /// The value at the front of `input`, and the bytes after it.
    #[inline]
    fn parse_prefix<'a>(
        input: &'a [u8],
        options: &Options,
    ) -> Result<(Self::Value<'a>, &'a [u8]), Error> {
        let mut used = 0;
        let value = read::<Self>(input, options, Reading::Prefix, &mut used)?;
        Ok((value, input.get(used..).unwrap_or_default()))
    }

    /// The canonical bytes of `value`, which replace what `out` holds.
    ///
    /// They parse back to `value`; where they would not, the error names the field.
    #[inline]
    fn print<'b>(
        value: &Self::Value<'_>,
        options: &Options,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        let mut guessed = false;
        let mut printed = print::<Self>(value, options, out, false, &mut guessed);
        // Layout that had to be guessed gets a second, careful try.
        if !Self::SURE && guessed && printed.as_ref().is_err_and(|error| !error.kind().is_fatal()) {
            printed = print::<Self>(value, options, out, true, &mut guessed).or(printed);
        }
        printed.map(|()| &**out)
    }

    /// The same into a vector, whose memory is used again.
    #[cfg(feature = "alloc")]
    #[inline]
    fn print_onto(
        value: &Self::Value<'_>,
        options: &Options,
        out: &mut alloc::vec::Vec<u8>,
    ) -> Result<(), Error> {
        let mut buffer = Buffer::reusing(core::mem::take(out));
        let printed = Self::print(value, options, &mut buffer).map(drop);
        *out = buffer.into_vec();
        printed.inspect_err(|_| out.clear())
    }

    /// A copy of `value` in `workspace`, for a [`Program`](crate::Program) or for JSON.
    fn to_value<'w>(
        value: &Self::Value<'_>,
        workspace: &'w mut Workspace<'_>,
    ) -> Result<Value<'w>, Error> {
        let mut builder = workspace.builder();
        value.val().build(&mut builder)?;
        Ok(builder.finish()?)
    }

    /// The typed form of `value`, which was parsed, generated or read from JSON.
    fn from_value<'a>(value: &Value<'a>) -> Result<Self::Value<'a>, Error> {
        FromData::from_data(value)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Reading {
    Whole,
    Prefix,
    /// More bytes may follow.
    Open,
}

#[inline]
fn read<'a, D: Description + ?Sized>(
    input: &'a [u8],
    options: &Options,
    reading: Reading,
    used: &mut usize,
) -> Result<D::Value<'a>, Error> {
    let mut explaining = EXPLAINS_AT_ONCE;
    loop {
        let mut run = Run::new(options, explaining);
        run.earn(input.len());
        let source = Source::new(input, &run);
        let mut reader = Reader::new(&source, reading == Reading::Open);
        if let Ok(value) = D::read(&mut reader)
            && (reading != Reading::Whole || reader.finish().is_ok())
        {
            *used = reader.pos();
            let warning = if D::WARNS { run.refused_warning() } else { None };
            return warning.map_or(Ok(value), Err);
        }
        if explaining || run.fatal.get() {
            return Err(run.error(true));
        }
        explaining = true;
    }
}

#[inline]
fn print<D: Description + ?Sized>(
    value: &D::Value<'_>,
    options: &Options,
    out: &mut Buffer<'_>,
    careful: bool,
    guessed: &mut bool,
) -> Result<(), Error> {
    let mut explaining = EXPLAINS_AT_ONCE;
    loop {
        let mut run = Run::new(options, explaining);
        let mut writer =
            Writer::new(core::mem::replace(out, Buffer::fixed(&mut [])), &run, careful);
        let written = D::write(&mut writer, value);
        let (rounded, doubted) = (writer.inexact > 0, writer.doubted);
        (*guessed, *out) = (writer.has_guessed(), writer.out);
        if written.is_ok() {
            let is_sure = D::PROVED && !doubted && !rounded;
            let is_strict = D::WARNS && run.refused_warning().is_some();
            if D::SURE || is_sure && !is_strict {
                return Ok(());
            }
            return verify::<D>(value, out, options, rounded);
        }
        if explaining || run.fatal.get() {
            return Err(run.error(false));
        }
        explaining = true;
    }
}

/// Checks that `bytes` parse to the value that they were printed from.
fn verify<D: Description + ?Sized>(
    given: &D::Value<'_>,
    bytes: &[u8],
    options: &Options,
    rounded: bool,
) -> Result<(), Error> {
    let parsed = D::parse(bytes, options).map_err(crate::run::print::verify::unparsable)?;
    if D::is_same(&parsed, given) { Ok(()) } else { parsed.val().compare(&given.val(), rounded) }
}

/// [`Codec::decode`](crate::io::Codec::decode) of a description.
pub fn decode<'a, D: Description>(
    bytes: &'a [u8],
    ended: bool,
) -> Result<Decoded<D::Value<'a>>, Error> {
    let idle = bytes.iter().take_while(|&&byte| Some(byte) == D::IDLE).count();
    if idle > 0 {
        return Ok(Decoded::Layout(idle));
    }
    let (reading, mut used) = (if ended { Reading::Prefix } else { Reading::Open }, 0);
    match read::<D>(bytes, &Options::DEFAULT, reading, &mut used) {
        Ok(value) => Ok(Decoded::Message(value, used)),
        Err(error) => super::read::need(&error).map(Decoded::More).ok_or(error),
    }
}

/// [`Codec::encode`](crate::io::Codec::encode) of a description.
#[inline]
pub fn encode<'b, D: Description>(
    value: &D::Value<'_>,
    room: &'b mut [u8],
) -> Result<&'b [u8], Error> {
    let len = D::print(value, &Options::DEFAULT, &mut Buffer::fixed(room))?.len();
    room.get(..len).ok_or(Error::new(ErrorKind::Length))
}

/// The canonical bytes of `value`.
#[cfg(feature = "alloc")]
#[inline]
pub fn to_vec<D: Description>(value: &D::Value<'_>) -> Result<alloc::vec::Vec<u8>, Error> {
    let mut out = Buffer::growing();
    D::print(value, &Options::DEFAULT, &mut out)?;
    Ok(out.into_vec())
}

/// [`Codec::skip`](crate::io::Codec::skip) of a description.
pub fn skip<D: Description>(bytes: &[u8]) -> usize {
    let Some(boundary) = D::BOUNDARY else { return 1 };
    bytes.iter().position(|&byte| byte == boundary).map_or(bytes.len(), |at| at + 1)
}

/// Makes a [`Codec`](crate::io::Codec) of a [`Description`].
#[doc(hidden)]
#[macro_export]
macro_rules! __codec {
    ($codec:ty) => {
        impl $crate::io::Codec for $codec {
            type Message<'a> = <Self as $crate::generated::Description>::Value<'a>;

            fn decode<'a>(
                &'a mut self,
                bytes: &'a [u8],
                _: &'a mut [u8],
                ended: bool,
            ) -> Result<$crate::io::Decoded<Self::Message<'a>>, $crate::Error> {
                $crate::generated::decode::<Self>(bytes, ended)
            }

            fn encode<'a>(
                &'a mut self,
                message: &Self::Message<'_>,
                room: &'a mut [u8],
            ) -> Result<&'a [u8], $crate::Error> {
                $crate::generated::encode::<Self>(message, room)
            }

            fn skip(&mut self, bytes: &[u8]) -> usize {
                $crate::generated::skip::<Self>(bytes)
            }
        }
    };
}
