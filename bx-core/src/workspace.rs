//! The working memory of an operation, and the options that go with it.

use crate::value::cell::Cell;
use crate::{Buffer, Builder, Encoding, Space};

/// Limits on work, and ways to read damaged or ambiguous input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(unpredictable_function_pointer_comparisons)]
pub struct Options {
    /// How often rules may recurse. A built value may nest four times as deeply.
    pub max_depth: u32,
    /// How much work may consume no input, beyond 64 steps for each byte of it.
    pub max_steps: u64,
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
    const DEFAULT: Self = Self {
        max_depth: 1024,
        max_steps: 1 << 24,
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
    pub start: usize,
    pub end: usize,
}

/// Where one node of a description matched. Entries lie in prefix order.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Entry {
    /// What it gave: null if it carries no value, unknown if the value was not kept.
    pub cell: Cell,
    pub start: u32,
    pub end: u32,
    /// The entry after those within this one.
    pub next: u32,
    /// The end of the window, if the entries within were left out; else 0.
    pub folded_until: u32,
    /// The node. An entry with none follows each derived field and holds its right value.
    pub node: u16,
    /// The item of a block that it is.
    pub item: u16,
    /// For a text file, its encoding and whether it is marked.
    pub encoding: u16,
    /// What an `or_end` left out at its end.
    pub missing: u16,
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
    pub(crate) warned: bool,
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
            warned: false,
            options: Options::DEFAULT,
        }
    }

    const fn fixed(
        cells: &'m mut [Cell],
        scratch: &'m mut [u8],
        slots: &'m mut [Slot],
        trace: &'m mut [Entry],
    ) -> Self {
        Self {
            cells: Buffer::fixed_for(Space::Cells, cells),
            scratch: Buffer::fixed_for(Space::Scratch, scratch),
            slots: Buffer::fixed_for(Space::Slots, slots),
            trace: Buffer::fixed_for(Space::Trace, trace),
            warned: false,
            // With no heap the native stack is small too, and cannot grow.
            options: Options {
                max_depth: if cfg!(feature = "std") { Options::DEFAULT.max_depth } else { 16 },
                ..Options::DEFAULT
            },
        }
    }

    pub(crate) const fn empty() -> Self {
        Self::fixed(&mut [], &mut [], &mut [], &mut [])
    }

    /// The same workspace with other options.
    #[must_use]
    pub const fn with_options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Whether the last parse, or the bytes last printed, may have a warning.
    pub const fn warned(&self) -> bool {
        self.warned
    }

    pub(crate) fn clear(&mut self) {
        self.warned = false;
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
/// | `SLOTS` | one field that an expression refers to | 24, or 32 on 64 bits |
/// | `TRACE` | one part of an original, for editing only | 36 |
#[derive(Debug)]
pub struct FixedMemory<
    const CELLS: usize,
    const SCRATCH: usize,
    const SLOTS: usize,
    const TRACE: usize = 0,
> {
    cells: [Cell; CELLS],
    scratch: [u8; SCRATCH],
    slots: [Slot; SLOTS],
    trace: [Entry; TRACE],
}

impl<const CELLS: usize, const SCRATCH: usize, const SLOTS: usize, const TRACE: usize>
    FixedMemory<CELLS, SCRATCH, SLOTS, TRACE>
{
    /// Blank memory.
    pub const fn new() -> Self {
        let cell = Cell::UNKNOWN;
        Self {
            cells: [cell; CELLS],
            scratch: [0; SCRATCH],
            slots: [Slot { cell, entry: 0, start: 0, end: 0 }; SLOTS],
            trace: [Entry {
                cell,
                start: 0,
                end: 0,
                next: 0,
                folded_until: 0,
                node: 0,
                item: 0,
                encoding: 0,
                missing: 0,
            }; TRACE],
        }
    }

    /// A workspace on this memory.
    pub const fn workspace(&mut self) -> Workspace<'_> {
        Workspace::fixed(&mut self.cells, &mut self.scratch, &mut self.slots, &mut self.trace)
    }
}

impl<const CELLS: usize, const SCRATCH: usize, const SLOTS: usize, const TRACE: usize> Default
    for FixedMemory<CELLS, SCRATCH, SLOTS, TRACE>
{
    fn default() -> Self {
        Self::new()
    }
}
