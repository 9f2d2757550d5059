//! The user's own types, through serde, with no allocation.
//!
//! A description decides the bytes, so enums carry no tag of serde's: a unit variant is its name or
//! null, and any other is its content alone. Two variants whose content looks alike are *twins*.
//! Nothing in a value says which is meant, so they are refused wherever that could go wrong.

mod de;
mod ser;
mod value;
mod variants;

use crate::context::trail::Trail;
use crate::run::print::{Canonical, entry::Subject};
use crate::{Buffer, Error, ErrorKind, Program, Value, Workspace};
use core::fmt::Display;
use de::Twins;
use serde::{Deserialize, Serialize};

/// The way out for twins.
const TAG_THEM: &str = "give the alternatives a field that names them, and use #[serde(tag)]";

impl<'a> Value<'a> {
    /// This value as the user's type, which may borrow its text and bytes.
    ///
    /// Text that names a unit variant gives that variant. Anything else gives the first variant
    /// whose content it fits; it is an error if a later one has the same fields or type. Null that
    /// fits none gives the unit variant that the description does not name.
    pub fn deserialize<T: Deserialize<'a>>(&self) -> Result<T, Error> {
        de::any_variant(self, Twins::Refuse)
    }
}

impl<'p, const USES: u64> Program<'p, USES> {
    /// [`parse`](Self::parse), then [`Value::deserialize`].
    ///
    /// ```
    /// use bx_core::{Buffer, FixedMemory, Format};
    ///
    /// #[derive(serde::Deserialize, serde::Serialize)]
    /// struct Greeting<'a> { id: u16, name: &'a str }
    ///
    /// let format = Format::new("main = { id: u16be, name: prefixed(u8, utf8) }")?;
    /// let mut memory = FixedMemory::<8, 16, 0>::new();
    /// let mut workspace = memory.workspace();
    /// let greeting: Greeting = format.program().parse_into(b"\0\x07\x02bx", &mut workspace)?;
    /// assert_eq!((greeting.id, greeting.name), (7, "bx"));
    ///
    /// let (reply, mut out) = (Greeting { id: 8, name: "you" }, Buffer::growing());
    /// assert_eq!(format.program().print_from(&reply, &mut workspace, &mut out)?, b"\0\x08\x03you");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn parse_into<'a, T: Deserialize<'a>>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<T, Error>
    where
        'p: 'a,
    {
        #[cfg(feature = "alloc")]
        let options = workspace.options;
        let value = self.parse(input, workspace)?;
        match value.deserialize() {
            // Printing takes the first of two alternatives, so canonical bytes mean the first twin.
            #[cfg(feature = "alloc")]
            Err(error)
                if error.kind() == ErrorKind::Ambiguous
                    && !variants::has_match_of_twins(&self.tables)
                    && self.is_canonical(
                        input,
                        &mut Workspace::growing().with_options(options),
                        &mut Buffer::growing(),
                    )? =>
            {
                de::any_variant(&value, Twins::TakeFirst)
            }
            outcome => outcome,
        }
    }

    /// Like [`print`](Self::print), for the user's type. It is first copied into the workspace.
    pub fn print_from<'b, T: Serialize + ?Sized>(
        &self,
        value: &T,
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        let cell = to_value(value, &self.tables, workspace)?.cell;
        self.print_checked(&Subject::own(cell, &[]), Canonical, workspace, out)?;
        Ok(out)
    }
}

/// The user's `value`, built in `workspace` in the shapes that the description has.
pub(crate) fn to_value<'w, T: Serialize + ?Sized>(
    value: &T,
    tables: &crate::program::Tables<'_>,
    workspace: &'w mut Workspace<'_>,
) -> Result<Value<'w>, Error> {
    let mut writer = ser::Writer::new(workspace.builder(), tables);
    value.serialize(&mut writer)?;
    Ok(writer.builder.finish()?)
}

/// `error` with a step before its path.
#[cold]
fn within(error: Error, step: impl FnOnce(&mut Trail)) -> Error {
    let mut trail = Trail::of(error.path());
    step(&mut trail);
    trail.attach(error)
}

impl serde::ser::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(ErrorKind::Type).with_message(message)
    }
}

impl serde::de::Error for Error {
    fn custom<T: Display>(message: T) -> Self {
        Self::new(ErrorKind::Type).with_message(message)
    }

    fn invalid_value(found: serde::de::Unexpected<'_>, expected: &dyn serde::de::Expected) -> Self {
        Self::new(ErrorKind::Range).with_message(format_args!("expected {expected}, found {found}"))
    }

    fn invalid_length(found: usize, expected: &dyn serde::de::Expected) -> Self {
        Self::new(ErrorKind::Length)
            .with_message(format_args!("expected {expected}, found {found} items"))
    }

    fn missing_field(name: &'static str) -> Self {
        Self::new(ErrorKind::MissingField)
            .with_message(format_args!("the field `{name}` is missing"))
    }

    fn unknown_field(name: &str, _: &'static [&'static str]) -> Self {
        Self::new(ErrorKind::UnknownField)
            .with_message(format_args!("the type has no field `{name}`"))
    }
}
