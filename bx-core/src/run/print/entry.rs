//! Printing a whole value, and making sure that it parses back.

use super::{Canonical, Layout, Like, Printer, verify};
use crate::context::{Context, NOTHING_GIVEN, Outcome};
use crate::program::Program;
use crate::program::uses::{HOSTED, SCALED, VERIFY, WARN, has};
use crate::value::cell::{Cell, GIVEN};
use crate::value::store::Store;
use crate::{Buffer, Error, Value, Workspace};

/// A value to print. It lies in the workspace and `input`, or if its cell says so in `given`.
#[derive(Clone, Copy)]
pub(crate) struct Subject<'a> {
    pub cell: Cell,
    pub input: &'a [u8],
    pub given: &'a Store<'a>,
}

impl<'a> Subject<'a> {
    pub const fn given(value: &'a Value<'a>) -> Self {
        Self { cell: value.cell.with(GIVEN), input: &[], given: &value.store }
    }

    pub const fn own(cell: Cell, input: &'a [u8]) -> Self {
        Self { cell, input, given: &NOTHING_GIVEN }
    }
}

impl<const USES: u64> Program<'_, USES> {
    /// The canonical bytes of `value`, which replace what `out` holds.
    ///
    /// They parse back to `value`; where they would not, the error names the field.
    #[inline(always)]
    pub fn print<'b>(
        &self,
        value: &Value<'_>,
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        workspace.clear();
        self.print_checked(&Subject::given(value), Canonical, workspace, out).map(|()| &**out)
    }

    /// Whether `input` is what its value prints as. The error says why it does not parse.
    ///
    /// The canonical bytes are printed into `out`.
    pub fn is_canonical(
        &self,
        input: &[u8],
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<bool, Error> {
        workspace.clear();
        // A compressor's choices are layout, so compressed data counts as canonical if its content is.
        #[cfg(feature = "alloc")]
        {
            workspace.inflated = Some(alloc::vec::Vec::new());
        }
        let printed = self.parse_onto(input, workspace, true).map(|(value, _)| {
            self.print_checked(&Subject::own(value, input), Canonical, workspace, out)
        });
        #[cfg(feature = "alloc")]
        {
            workspace.inflated = None;
        }
        match printed? {
            Err(error) if error.kind().is_fatal() => Err(error),
            printed => Ok(printed.is_ok() && **out == *input),
        }
    }

    /// Prints in the place of what `out` holds, and parses back unless that is needless. If that
    /// fails where the printer had to guess, it prints again with more care.
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub(crate) fn print_checked<L: Layout>(
        &self,
        subject: &Subject<'_>,
        layout: L,
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<(), Error> {
        let mut first_error = None;
        loop {
            out.truncate(0);
            workspace.warnings = 0;
            let mut cx = Context::new(self, workspace, subject.input);
            cx.given = subject.given;
            let mark = cx.mark(0, 0);
            let mut printer = Printer::new(&mut cx, out, layout);
            printer.settling.careful = first_error.is_some();
            let printed = printer.attempt(|printer| L::print_root(printer, subject.cell));
            let (rounded, guessed) = (printer.inexact > 0, printer.settling.has_guessed_since(0));
            #[cfg(feature = "alloc")]
            let may_be_sure = printed.is_ok() && !printer.doubted && !L::EDITS;
            if !has(USES, VERIFY | WARN) {
                return printed;
            }
            cx.release(mark);
            let is_original = !subject.input.is_empty() && **out == *subject.input && !L::EDITS;
            let proved = self.tables.proved || is_original;
            #[cfg(feature = "alloc")]
            let proved = proved || may_be_sure && self.is_sure(out, workspace);
            let must_parse = L::EDITS
                || has(USES, SCALED) && rounded && self.tables.has_scaled()
                || !proved
                || workspace.warned() && workspace.options.strict;
            let checked = printed.and_then(|()| {
                if must_parse { self.verify(out, subject, rounded, workspace) } else { Ok(()) }
            });
            #[cfg(feature = "alloc")]
            let checked = checked.and_then(|()| {
                if L::EDITS { self.check_views(subject.input, out, workspace) } else { Ok(()) }
            });
            workspace.cells.truncate(mark.cells);
            workspace.scratch.truncate(mark.scratch);
            match checked {
                Err(error) if guessed && first_error.is_none() && !error.kind().is_fatal() => {
                    first_error = Some(error)
                }
                checked => return checked.map_err(|error| first_error.unwrap_or(error)),
            }
        }
    }

    /// Parses printed bytes in the way that their original was.
    #[inline(always)]
    fn parse_back(
        &self,
        bytes: &[u8],
        workspace: &mut Workspace<'_>,
    ) -> Result<(Cell, usize), Error> {
        #[cfg(feature = "alloc")]
        if workspace.selection.as_ref().is_some_and(|selection| selection.runs.is_some()) {
            return crate::run::parse::runs::check_runs(&mut Context::new(self, workspace, bytes));
        }
        self.parse_onto(bytes, workspace, true)
    }

    /// Checks that `bytes` parse to the value that they were printed from.
    fn verify(
        &self,
        bytes: &[u8],
        subject: &Subject<'_>,
        rounded: bool,
        workspace: &mut Workspace<'_>,
    ) -> Result<(), Error> {
        let parsed = self.parse_back(bytes, workspace).map_err(verify::unparsable)?.0;
        let given = match subject.cell.has(GIVEN) {
            true => Value { store: *subject.given, cell: subject.cell },
            false => self.value(subject.cell, subject.input, workspace),
        };
        let parsed = self.value(parsed, bytes, workspace);
        #[cfg(feature = "alloc")]
        if !workspace.aside.moved.is_empty() {
            return verify::compare_moved(&parsed, &given, rounded, &workspace.aside.moved);
        }
        let compared = verify::compare(&parsed, &given, rounded);
        #[cfg(feature = "alloc")]
        let compared = compared.map_err(|error| verify::with_size(self, error));
        compared?;
        #[cfg(feature = "alloc")]
        workspace.note_rounding(verify::rounding(&parsed, &given, rounded))?;
        Ok(())
    }
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// Prints the program's entry.
    #[inline(always)]
    pub fn print_entry(&mut self, value: Cell, like: Like) -> Outcome {
        self.cx.enter_program()?;
        self.print(self.cx.p.entry, value, like)
    }

    /// Runs a whole operation, and if it fails runs it again to say why.
    #[inline(always)]
    pub fn attempt<T>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Result<T, Error> {
        let (mark, layout, mut first) = (self.mark(), self.layout, None);
        self.cx.start_attempt();
        loop {
            match operation(self) {
                Ok(result) => {
                    debug_assert!(first.is_none(), "the bytecode refuses what the walker takes");
                    return Ok(result);
                }
                Err(kind) if has(USES, HOSTED) && self.cx.start_explaining(kind) => {
                    first = Some(kind)
                }
                // Explaining is more work, so it alone may reach a limit.
                Err(kind) => return Err(self.cx.error(&self.at, first.unwrap_or(kind))),
            }
            self.cx.undo(mark);
            self.out.truncate(mark.out);
            (self.at.pos, self.layout, self.inexact, self.recursion) =
                (mark.pos, layout, 0, Default::default());
        }
    }
}
