//! Parsing a whole input.

use super::Parser;
use super::trace::Tracer;
use crate::context::{Context, Outcome, Source, Span};
use crate::program::Program;
use crate::program::uses::{WARN, has};
use crate::value::cell::Cell;
use crate::value::store::Store;
use crate::{Error, ErrorKind, Space, Value, Workspace};
#[cfg(feature = "alloc")]
use alloc::vec::Vec;

impl<'p, const USES: u64> Program<'p, USES> {
    /// The value of `input`, all of which must be used.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn parse<'a>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        workspace.clear();
        let cell = self.parse_onto(input, workspace, true)?.0;
        Ok(self.value(cell, input, workspace))
    }

    /// The value at the front of `input`, and the bytes after it.
    pub fn parse_prefix<'a>(
        &self,
        input: &'a [u8],
        workspace: &'a mut Workspace<'_>,
    ) -> Result<(Value<'a>, &'a [u8]), Error>
    where
        'p: 'a,
    {
        workspace.clear();
        let (cell, used) = self.parse_onto(input, workspace, false)?;
        Ok((self.value(cell, input, workspace), input.get(used..).unwrap_or_default()))
    }

    /// Parses onto the end of the tape: the value, and the bytes used.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(crate) fn parse_onto(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        whole: bool,
    ) -> Result<(Cell, usize), Error> {
        let mut cx = Context::new(self, workspace, input);
        Parser::of_input(&mut cx).parse_input(whole)
    }

    /// The warnings of `input`, each with its offset and path. The error says why it does not parse.
    ///
    /// This parses again, which is needless unless [`Workspace::warned`] says so.
    #[cfg(feature = "alloc")]
    pub fn warnings(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
    ) -> Result<Vec<Error>, Error> {
        workspace.clear();
        let mut cx = Context::new(self, workspace, input);
        let mut parser = Parser::of_input(&mut cx);
        parser.attempt(|parser| parser.parse_entry(true))?;
        let warnings = parser.gather_warnings(|parser| parser.parse_entry(true).map(drop), 0);
        Ok(cx.with_lines(warnings))
    }

    /// The same for the parts that the last operation in `workspace` has read, which for `get` and
    /// `set` may not be all. `input` is the file that it was given, or that it has made.
    #[cfg(feature = "alloc")]
    pub fn warnings_read(
        &self,
        input: &[u8],
        workspace: &Workspace<'_>,
    ) -> Result<Vec<Error>, Error> {
        let mut own = Workspace::growing().with_options(workspace.options);
        own.selection.clone_from(&workspace.last_selection);
        self.warnings(input, &mut own)
    }

    /// A cell of `workspace` as a value.
    pub(crate) fn value<'a>(
        &self,
        cell: Cell,
        input: &'a [u8],
        workspace: &'a Workspace<'_>,
    ) -> Value<'a>
    where
        'p: 'a,
    {
        let (cells, scratch) = (&workspace.cells, &workspace.scratch);
        Value { store: Store { cells, input, scratch, pool: self.tables.pool }, cell }
    }
}

impl<'c, 'a, 'm, const USES: u64> Parser<'c, 'a, 'm, USES> {
    #[inline(always)]
    pub const fn of_input(cx: &'c mut Context<'a, 'm, USES>) -> Self {
        let input = Span::new(Source::Input, 0, cx.input.len());
        Self::new(cx, input)
    }
}

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    /// The value at the start of the input, and the bytes used. Warnings are errors if so asked.
    #[inline(always)]
    pub fn parse_input(&mut self, whole: bool) -> Result<(Cell, usize), Error> {
        let value = self.attempt(|parser| parser.parse_entry(whole))?;
        if has(USES, WARN) && self.cx.ws.options.strict && self.cx.ws.warned() {
            #[cfg(not(feature = "alloc"))]
            return Err(ErrorKind::Warning.into());
            #[cfg(feature = "alloc")]
            {
                let mut again = Parser::of_input(self.cx);
                let mut warnings =
                    again.gather_warnings(|parser| parser.parse_entry(whole).map(drop), 0);
                warnings.truncate(1);
                self.cx.with_lines(warnings).pop().map_or(Ok(()), Err)?;
            }
        }
        Ok((value, self.at.pos))
    }

    /// Parses the program's entry from the current position.
    pub fn parse_entry(&mut self, whole: bool) -> Outcome<Cell> {
        if self.cx.input.len() >= u32::MAX as usize {
            return Err(ErrorKind::Full(Space::Input));
        }
        self.cx.ws.warnings = 0;
        self.cx.enter_program()?;
        let value = self.parse_value(self.cx.p.entry)?;
        if whole {
            self.expect_end()?;
        }
        Ok(value)
    }

    /// Runs a whole operation, and if it fails runs it again to say why.
    #[inline(always)]
    pub fn attempt<R>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Outcome<R>,
    ) -> Result<R, Error> {
        let (mark, mut first) = (self.mark(), None);
        self.cx.start_attempt();
        loop {
            match operation(self) {
                Ok(result) => {
                    debug_assert!(first.is_none(), "the bytecode refuses what the walker takes");
                    return Ok(result);
                }
                Err(kind) if self.cx.start_explaining(kind) => first = Some(kind),
                // Explaining is more work, so it alone may reach a limit.
                Err(kind) => return Err(self.cx.error(&self.at, first.unwrap_or(kind))),
            }
            self.cx.undo(mark);
            self.at.pos = mark.pos;
        }
    }

    /// The warnings of an operation that has succeeded from the position `start`. What it makes
    /// this time is dropped.
    #[cfg(feature = "alloc")]
    pub fn gather_warnings(
        &mut self,
        operation: impl FnOnce(&mut Self) -> Outcome,
        start: usize,
    ) -> Vec<Error> {
        if !self.cx.ws.warned() {
            return Vec::new();
        }
        let mark = self.mark();
        (self.cx.notes, self.at.pos, self.cx.ws.warnings) =
            (crate::context::notes::Notes::of_warnings(), start, 0);
        self.cx.refuel();
        let _ = operation(self);
        self.cx.release(mark);
        self.cx.take_warnings()
    }
}
