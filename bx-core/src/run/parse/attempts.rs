//! A parse that says which alternatives it tries: see `context/attempts.rs`.

use super::Parser;
use super::trace::Tracer;
use crate::context::attempts::{Attempt, Attempts};
use crate::context::{Context, Outcome};
use crate::program::NodeId;
use crate::{Program, Workspace};
use alloc::{boxed::Box, vec::Vec};

impl<const USES: u64> Program<'_, USES> {
    /// The alternatives that parsing `input` tries, in order, and whether some are left out.
    ///
    /// After the first 500, only the last three matches and failures of each alternative are kept.
    /// After 50,000, only those shortly before the input's fault are noted at all.
    /// Those within a look-ahead or a built-in form are not noted.
    ///
    /// ```
    /// let format = bx_core::Format::new(r#"main = "a" -> 1 | "b" -> 2"#)?;
    /// let (program, mut workspace) = (format.program(), bx_core::Workspace::growing());
    /// let (attempts, _) = program.attempts(b"b", &mut workspace);
    /// assert_eq!(attempts[0].failure.as_ref().unwrap().message(), r#"expected "a", found "b""#);
    /// assert!(attempts[1].failure.is_none());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn attempts<'a>(
        &'a self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> (Vec<Attempt<'a>>, bool) {
        let fault = self.parse(input, workspace).err().and_then(|error| error.offset());
        workspace.clear();
        let mut cx = Context::new(self, workspace, input);
        let attempts =
            self.sources.map(|sources| Box::new(Attempts::new(&sources.branches, fault)));
        (cx.notes.explaining, cx.notes.attempts) = (true, attempts);
        cx.refuel();
        // How it ends is for `parse` to say.
        let _ = Parser::of_input(&mut cx).parse_entry(false);
        cx.take_attempts()
    }
}

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    #[inline(always)]
    pub(super) fn notes_attempts(&self) -> bool {
        self.cx.notes.explaining && self.cx.notes.attempts.is_some()
    }

    /// Runs `step`, which tries an alternative or a list's next item.
    #[cold]
    pub(super) fn note_attempt(
        &mut self,
        node: NodeId,
        is_item: bool,
        step: impl FnOnce(&mut Self) -> Outcome,
    ) -> Outcome {
        let Some(begun) = self.cx.begin_attempt(node, is_item, &self.at) else {
            return step(self);
        };
        let outcome = step(self);
        self.cx.end_attempt(begun, outcome.err());
        outcome
    }
}
