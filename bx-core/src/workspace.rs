//! The working memory of an operation, and the options that go with it.

use crate::context::Span;
#[cfg(feature = "alloc")]
use crate::context::{selection::Selection, targets::Aside};
use crate::program::{ItemId, NodeId};
use crate::value::cell::Cell;
use crate::{Buffer, Builder, Encoding, Space};
#[cfg(feature = "alloc")]
use alloc::boxed::Box;

/// Limits on work, and ways to read damaged or ambiguous input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(unpredictable_function_pointer_comparisons)]
pub struct Options {
    /// How often rules may recurse. A built value may nest four times as deeply.
    pub max_depth: u32,
    /// How much work may consume no input, beyond 64 steps for each byte of it.
    pub max_steps: u64,
    /// How many bytes one operation may decompress.
    #[cfg(feature = "alloc")]
    pub max_decoded: u64,
    /// The encoding of a text file, instead of the one its bytes suggest.
    pub encoding: Option<Encoding>,
    /// Accept wrong checksums when parsing.
    pub ignore_checksums: bool,
    /// Make the first warning an error.
    pub strict: bool,
    /// Called every few thousand items or retries. While it gives true, work ends as it does at
    /// the step limit.
    #[cfg(feature = "std")]
    pub interrupt: Option<fn() -> bool>,
}

impl Options {
    pub(crate) const DEFAULT: Self = Self {
        max_depth: 1024,
        max_steps: 1 << 24,
        #[cfg(feature = "alloc")]
        max_decoded: 1 << 29,
        encoding: None,
        ignore_checksums: false,
        strict: false,
        #[cfg(feature = "std")]
        interrupt: None,
    };
}

impl Default for Options {
    fn default() -> Self {
        Self::DEFAULT
    }
}

/// A field or parameter that an expression refers to.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Slot {
    pub cell: Cell,
    /// The field's entry in the trace.
    pub entry: u32,
    /// The field's bytes.
    pub span: Span,
}

impl Slot {
    pub const BLANK: Self = Self { cell: Cell::UNKNOWN, entry: 0, span: Span::EMPTY };
}

/// Where one node of a description matched. Entries lie in prefix order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    /// What it gave: null if it carries no value, unknown if the value was not kept.
    pub cell: Cell,
    pub span: Span,
    /// The entry after those within this one.
    pub next: u32,
    /// One more than the end of the window, if the entries within were left out; else 0. In an
    /// outline's trace every node's entry has it, and a fold's has one more than its number.
    pub folded_until: u32,
    /// An entry with none follows each derived field and holds its right value.
    pub node: Option<NodeId>,
    /// The item of a block that it is.
    pub item: Option<ItemId>,
    /// What an `or_end` left out at its end.
    pub missing: Option<NodeId>,
}

impl Entry {
    pub const BLANK: Self = Self {
        cell: Cell::UNKNOWN,
        span: Span::EMPTY,
        next: 0,
        folded_until: 0,
        node: None,
        item: None,
        missing: None,
    };
}

/// The memory that parsing, printing, editing and generating work in. Values borrow it.
///
/// Reusing one avoids allocation. Each operation starts by clearing it.
#[derive(Debug)]
pub struct Workspace<'m> {
    pub(crate) cells: Buffer<'m, Cell>,
    pub(crate) scratch: Buffer<'m>,
    pub(crate) slots: Buffer<'m, Slot>,
    pub(crate) trace: Buffer<'m, Entry>,
    pub(crate) fix_ups: Buffer<'m, Slot>,
    /// How many warnings lie on the way taken.
    pub(crate) warnings: u32,
    #[cfg(feature = "alloc")]
    pub(crate) original_warned: bool,
    /// While a file is judged canonical or not: each run of decompressed bytes, and what it came from.
    #[cfg(feature = "alloc")]
    pub(crate) inflated: Option<alloc::vec::Vec<(Span, Span)>>,
    #[cfg(feature = "alloc")]
    pub(crate) rounding: Option<crate::Error>,
    #[cfg(feature = "alloc")]
    pub(crate) aside: Aside,
    #[cfg(feature = "alloc")]
    pub(crate) failed_views: alloc::vec::Vec<crate::Error>,
    /// What `get` or `set` reads while it runs, and what it has read afterwards.
    #[cfg(feature = "alloc")]
    pub(crate) selection: Option<Box<Selection>>,
    #[cfg(feature = "alloc")]
    pub(crate) last_selection: Option<Box<Selection>>,
    /// The options of the operations that use this workspace.
    pub options: Options,
}

impl<'m> Workspace<'m> {
    /// A workspace that grows as needed.
    #[cfg(feature = "alloc")]
    pub const fn growing() -> Self {
        Self {
            cells: Buffer::growing_for(Space::Cells),
            scratch: Buffer::growing_for(Space::Scratch),
            slots: Buffer::growing_for(Space::Slots),
            trace: Buffer::growing_for(Space::Trace),
            fix_ups: Buffer::growing_for(Space::FixUps),
            warnings: 0,
            original_warned: false,
            inflated: None,
            rounding: None,
            aside: Aside::EMPTY,
            failed_views: alloc::vec::Vec::new(),
            selection: None,
            last_selection: None,
            options: Options::DEFAULT,
        }
    }

    const fn fixed(
        cells: &'m mut [Cell],
        scratch: &'m mut [u8],
        slots: &'m mut [Slot],
        trace: &'m mut [Entry],
        fix_ups: &'m mut [Slot],
    ) -> Self {
        Self {
            cells: Buffer::fixed_for(Space::Cells, cells),
            scratch: Buffer::fixed_for(Space::Scratch, scratch),
            slots: Buffer::fixed_for(Space::Slots, slots),
            trace: Buffer::fixed_for(Space::Trace, trace),
            fix_ups: Buffer::fixed_for(Space::FixUps, fix_ups),
            warnings: 0,
            #[cfg(feature = "alloc")]
            original_warned: false,
            #[cfg(feature = "alloc")]
            inflated: None,
            #[cfg(feature = "alloc")]
            rounding: None,
            #[cfg(feature = "alloc")]
            aside: Aside::EMPTY,
            #[cfg(feature = "alloc")]
            failed_views: alloc::vec::Vec::new(),
            #[cfg(feature = "alloc")]
            selection: None,
            #[cfg(feature = "alloc")]
            last_selection: None,
            // With no heap the native stack is small too, and cannot grow.
            options: Options {
                max_depth: if cfg!(feature = "std") { Options::DEFAULT.max_depth } else { 16 },
                ..Options::DEFAULT
            },
        }
    }

    /// The same workspace with other options.
    #[must_use]
    pub const fn with_options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Whether the last parse, or the bytes last printed, may have a warning.
    pub const fn warned(&self) -> bool {
        self.warnings > 0
    }

    /// The same of the original of the last edit.
    #[cfg(feature = "alloc")]
    pub const fn original_warned(&self) -> bool {
        self.original_warned
    }

    /// If the last print or edit stored a `scaled` number as its nearest step, a warning of the first.
    #[cfg(feature = "alloc")]
    pub const fn rounding(&self) -> Option<&crate::Error> {
        self.rounding.as_ref()
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn note_rounding(
        &mut self,
        warning: Option<crate::Error>,
    ) -> Result<(), crate::Error> {
        match warning {
            Some(warning) if self.options.strict => return Err(warning),
            Some(_) => self.rounding = warning,
            None => {}
        }
        Ok(())
    }

    /// A warning for each view that the last `get` or `parse_all` could not read, and gave as null.
    #[cfg(feature = "alloc")]
    pub fn failed_views(&self) -> &[crate::Error] {
        &self.failed_views
    }

    /// Has the next parses pass over compressed data, and perhaps `targets`, until they are needed.
    #[cfg(feature = "alloc")]
    pub(crate) fn select(&mut self, tables: &crate::program::Tables<'_>, targets: bool) {
        let may_select = self.cells.grows() && !self.options.strict;
        self.selection = may_select.then(|| Selection::new(tables, targets)).flatten();
    }

    #[cfg(feature = "alloc")]
    pub(crate) fn end_selection(&mut self) {
        self.last_selection = self.selection.take();
    }

    pub(crate) fn clear(&mut self) {
        #[cfg(feature = "alloc")]
        {
            self.rounding = None;
            self.last_selection = None;
            self.failed_views.clear();
            self.aside.undo((0, 0));
            self.aside.moved.clear();
        }
        self.warnings = 0;
        self.fix_ups.truncate(0);
        self.cells.truncate(0);
        self.scratch.truncate(0);
        self.slots.truncate(0);
        self.trace.truncate(0);
    }

    /// Starts building a value here.
    pub fn builder(&mut self) -> Builder<'_, 'm> {
        self.clear();
        self.appender()
    }

    /// A builder that keeps what the workspace holds.
    pub(crate) fn appender(&mut self) -> Builder<'_, 'm> {
        Builder::new(
            &mut self.cells,
            &mut self.scratch,
            (self.options.max_depth as usize).saturating_mul(4),
        )
    }
}

/// Memory for a [`Workspace`], to keep on the stack or in a `static`.
///
/// | Parameter | Holds | Bytes each |
/// | --- | --- | --- |
/// | `CELLS` | one number, text, list or record | 12 |
/// | `SCRATCH` | one byte of decoded text or of a frame | 1 |
/// | `SLOTS` | one field that an expression refers to | 28 |
/// | `TRACE` | one part of an original, for editing only | 40, or 44 with `alloc` |
/// | `FIX_UPS` | one variable of a derived field that waits for the end of its list | 28 |
#[derive(Debug)]
pub struct FixedMemory<
    const CELLS: usize,
    const SCRATCH: usize,
    const SLOTS: usize,
    const TRACE: usize = 0,
    const FIX_UPS: usize = 0,
> {
    cells: [Cell; CELLS],
    scratch: [u8; SCRATCH],
    slots: [Slot; SLOTS],
    trace: [Entry; TRACE],
    fix_ups: [Slot; FIX_UPS],
}

impl<
    const CELLS: usize,
    const SCRATCH: usize,
    const SLOTS: usize,
    const TRACE: usize,
    const FIX_UPS: usize,
> FixedMemory<CELLS, SCRATCH, SLOTS, TRACE, FIX_UPS>
{
    /// Blank memory.
    pub const fn new() -> Self {
        Self {
            cells: [Cell::UNKNOWN; CELLS],
            scratch: [0; SCRATCH],
            slots: [Slot::BLANK; SLOTS],
            trace: [Entry::BLANK; TRACE],
            fix_ups: [Slot::BLANK; FIX_UPS],
        }
    }

    /// A workspace on this memory.
    pub const fn workspace(&mut self) -> Workspace<'_> {
        let Self { cells, scratch, slots, trace, fix_ups } = self;
        Workspace::fixed(cells, scratch, slots, trace, fix_ups)
    }
}

impl<
    const CELLS: usize,
    const SCRATCH: usize,
    const SLOTS: usize,
    const TRACE: usize,
    const FIX_UPS: usize,
> Default for FixedMemory<CELLS, SCRATCH, SLOTS, TRACE, FIX_UPS>
{
    fn default() -> Self {
        Self::new()
    }
}
