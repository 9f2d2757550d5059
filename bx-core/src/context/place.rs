//! Where bytes lie: a source, and offsets in it.

use crate::value::cell::{Cell, Kind, SCRATCH};

/// Memory that bytes are read from or written to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Source {
    #[default]
    Input,
    /// Where decoded and gathered windows lie.
    Scratch,
    Output,
    /// Where the printer keeps targets until their region is put together.
    #[cfg(feature = "alloc")]
    Aside,
}

/// The bytes `start..end` of a source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Span {
    pub start: u32,
    pub end: u32,
    pub source: Source,
}

impl Span {
    pub const EMPTY: Self = Self::new(Source::Input, 0, 0);

    #[inline(always)]
    pub const fn new(source: Source, start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32, source }
    }

    /// Where the text or bytes of `cell` lie, which is in the input or the scratch buffer.
    pub const fn of(cell: Cell) -> Self {
        let source = if cell.has(SCRATCH) { Source::Scratch } else { Source::Input };
        Self { start: cell.a, end: cell.a + cell.b, source }
    }

    #[inline(always)]
    pub const fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub const fn end(self) -> usize {
        self.end as usize
    }

    #[inline(always)]
    pub const fn len(self) -> usize {
        self.end.saturating_sub(self.start) as usize
    }

    pub const fn is_empty(self) -> bool {
        self.start >= self.end
    }

    /// Other bytes of the same source.
    #[inline(always)]
    pub const fn to(self, start: usize, end: usize) -> Self {
        Self::new(self.source, start, end)
    }

    /// Its bytes as a cell, without copying them. They do not lie in the output.
    #[inline(always)]
    pub const fn cell(self, kind: Kind) -> Cell {
        let flags = if matches!(self.source, Source::Scratch) { SCRATCH } else { 0 };
        Cell::new(kind, flags, self.start(), self.len())
    }
}

/// A window on a source, and how far a direction has got in it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Place {
    pub source: Source,
    /// Where the window starts, which `offsetof` counts from.
    pub origin: usize,
    /// The next byte to parse. In the output it counts the values printed, which ranks failures.
    pub pos: usize,
    /// Where parsing must stop.
    pub end: usize,
    /// That is only the end of the bytes that have arrived so far. The output is open if it grows.
    pub open: bool,
}

impl Place {
    /// At the start of the window `span`.
    #[inline(always)]
    pub const fn at_start(span: Span) -> Self {
        let (origin, end) = (span.start(), span.end());
        Self { source: span.source, origin, pos: origin, end, open: false }
    }

    #[inline(always)]
    pub const fn is_output(&self) -> bool {
        matches!(self.source, Source::Output)
    }

    /// The bytes from `start` up to here.
    #[inline(always)]
    pub const fn since(&self, start: usize) -> Span {
        Span::new(self.source, start, self.pos)
    }

    /// The rest of the window.
    #[inline(always)]
    pub const fn rest(&self) -> Span {
        Span::new(self.source, self.pos, self.end)
    }
}
