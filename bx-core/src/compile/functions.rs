//! Joining a description's `extern` lines to the functions that the host supplies.

use super::error::{Checked, problem};
use super::{Compiler, Format};
use crate::program::function::Function;
use crate::program::sources::{Sources, Span};
use crate::{Builder, Error, Value};
use alloc::{boxed::Box, format};

impl Compiler {
    /// Supplies the function that the description declares as `extern name(…)`.
    ///
    /// It is given the arguments, and builds one value. It may be called more than once for the
    /// same data, so it should depend on its arguments alone. An error means that the data does not
    /// match, and another alternative is tried. One of the kind
    /// [`Function`](crate::ErrorKind::Function) ends parsing instead.
    ///
    /// ```
    /// use bx_core::{Compiler, ErrorKind, Workspace};
    ///
    /// let description = "extern ones(data)\nmain = { body: bytes(2), check: u8 = ones(body) }";
    /// let compiler = Compiler::new().function("ones", |arguments, result| {
    ///     let data = arguments[0].as_bytes().ok_or(ErrorKind::Type)?;
    ///     result.int(data.iter().map(|byte| byte.count_ones()).sum::<u32>())?;
    ///     Ok(())
    /// });
    /// let format = compiler.compile("ones.bx", description)?;
    /// assert!(format.program().parse(&[3, 1, 3], &mut Workspace::growing()).is_ok());
    /// assert!(format.program().parse(&[3, 1, 4], &mut Workspace::growing()).is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn function(
        mut self,
        name: &str,
        function: impl Fn(&[Value<'_>], &mut Builder<'_, '_>) -> Result<(), Error>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        self.functions.insert(name.into(), Function::new(Box::new(function)));
        self
    }

    /// Gives `format` each function that it calls.
    pub(super) fn supply(&self, mut format: Format, sources: &Sources) -> Checked<Format> {
        let find = |&declared: &Span| {
            let name = sources.text(declared);
            self.functions.get(name).cloned().map_or_else(|| missing(name, declared), Ok)
        };
        format.functions = format.externs.iter().map(find).collect::<Checked<_>>()?;
        Ok(format)
    }
}

fn missing<T>(name: &str, declared: Span) -> Checked<T> {
    let help = format!(
        "a program supplies it, with `functions={{\"{name}\": …}}` in Python or `Compiler::function` in Rust; the `bx` command has no functions"
    );
    problem(declared, format!("the extern function `{name}` is not supplied"), help)
}
