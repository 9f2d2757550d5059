//! Generated code for many descriptions, as one crate, behind functions that have no types.

use bx_core::generated::Description;
use bx_core::{Buffer, Error, Options, Value, Workspace};

type Parse = for<'w> fn(&[u8], &Options, &'w mut Workspace<'static>) -> Result<Value<'w>, Error>;
type Print = fn(&Value<'_>, &mut Buffer<'_>) -> Result<Result<(), Error>, Error>;

/// A generated module.
pub struct Generated {
    /// The module's name.
    pub name: &'static str,
    /// A name or path to load, or the text of a description.
    pub source: &'static str,
    /// It is that text.
    pub is_text: bool,
    /// Parses to the typed value, and copies that.
    pub parse: Parse,
    /// Makes the typed form of a value if it has one, and prints that.
    pub print: Print,
}

impl Generated {
    const fn of<D: Description>(name: &'static str, source: &'static str, is_text: bool) -> Self {
        let parse: Parse =
            |input, options, workspace| D::to_value(&D::parse(input, options)?, workspace);
        let print: Print =
            |value, out| Ok(D::print(&D::from_value(value)?, &Options::default(), out).map(drop));
        Self { name, source, is_text, parse, print }
    }
}

include!(concat!(env!("OUT_DIR"), "/all.rs"));

/// The `extern` of `supplied.bx`: how many bits are set.
#[allow(dead_code, reason = "`BX_ONLY` may leave its module out")]
fn ones(arguments: &[Value<'_>], result: &mut bx_core::Builder<'_, '_>) -> Result<(), Error> {
    let bytes = arguments[0].as_bytes().unwrap_or_default();
    Ok(result.int(bytes.iter().map(|byte| byte.count_ones()).sum::<u32>()).map(drop)?)
}
