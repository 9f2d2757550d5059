//! Telling input that is cut short from input that is wrong.
//!
//! An error's kind is that of the failure that got furthest. So half of the literal `true` is a
//! mismatch, and a length that is too small for its content is a truncation though the file is whole.
//! Reading the input as the start of a stream tells them apart: it waits for more, or it fails.

use super::{Need, Parser};
use crate::context::Context;
use crate::program::{Node, Program, Window};
use crate::{Error, ErrorKind, Space, Workspace};

impl Program<'_> {
    /// The kind of `error`, which parsing `input` gave, but `Truncated` just if more bytes might mend it.
    #[doc(hidden)]
    pub fn kind_by_end(
        &self,
        error: &Error,
        input: &[u8],
        workspace: &mut Workspace<'_>,
    ) -> ErrorKind {
        use ErrorKind::{Constraint, Encoding, LeftOver, Length, Mismatch, Range, Truncated};
        let kind = error.kind();
        if !matches!(
            kind,
            Truncated
                | LeftOver
                | Mismatch
                | Encoding
                | ErrorKind::UnknownEncoding
                | Range
                | Length
                | Constraint
        ) {
            return kind;
        }
        match self.waits_at(input, workspace) {
            None => kind,
            Some(None) if kind == Truncated => Length,
            Some(None) => kind,
            // Digits and lists wait for more even where a condition has refused all that is there.
            Some(Some(at)) if matches!(kind, Range | Length | Constraint) => {
                let is_within = at < input.len() && !self.tables.textual;
                if is_within || error.offset() == Some(input.len()) { Truncated } else { kind }
            }
            Some(Some(_)) => Truncated,
        }
    }

    /// Where a stream that starts with `input` waits for more, if it does. None if that tells nothing.
    fn waits_at(&self, mut input: &[u8], workspace: &mut Workspace<'_>) -> Option<Option<usize>> {
        let mut entry = self.tables.entry;
        if let Node::Window { window: Window::TextFile { .. }, inner } = *self.tables.node(entry) {
            let is_utf8 =
                core::str::from_utf8(input).err().is_none_or(|it| it.error_len().is_none());
            let is_plain = workspace.options.encoding.is_none_or(|it| it == crate::Encoding::Utf8);
            (is_utf8 && is_plain && !input.contains(&0)).then_some(())?;
            (entry, input) = (inner, input.strip_prefix("\u{feff}".as_bytes()).unwrap_or(input));
        }
        workspace.clear();
        let mut cx = Context::new(self, workspace, input);
        cx.walks_only = true;
        cx.refuel();
        cx.enter_program().ok()?;
        let mut parser = Parser::of_input(&mut cx);
        parser.at.open = true;
        match parser.parse(entry) {
            Err(ErrorKind::Full(Space::Input)) if parser.need != Need::ALL => {
                Some(Some(parser.at.pos))
            }
            Err(kind) if kind.is_fatal() => None,
            _ => Some(None),
        }
    }
}
