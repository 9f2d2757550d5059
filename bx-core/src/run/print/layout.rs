//! What the bytes say and the value does not: skipped text, padding and line ends.

use super::Printer;
use crate::ErrorKind;
use crate::context::{Cause, Outcome};
use crate::program::uses::{ALIGN, BITSTREAM, FILLED, LISTS, has};
use crate::program::{ExprId, Item, ItemId, Node, NodeId, Shape};
use crate::value::cell::Cell;

/// The entry of the original that a value takes the place of, or only takes its style from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Like(u32);

impl Like {
    const STYLE: u32 = 1 << 31;
    pub const NONE: Self = Self(u32::MAX);
    pub const ROOT: Self = Self(0);

    pub const fn style(entry: u32) -> Self {
        Self(entry | Self::STYLE)
    }

    pub const fn pack(self) -> u32 {
        self.0
    }

    pub const fn unpack(packed: u32) -> Self {
        Self(packed)
    }

    #[inline(always)]
    pub const fn is_some(self) -> bool {
        self.0 != u32::MAX
    }

    pub const fn is_style(self) -> bool {
        self.0 & Self::STYLE != 0
    }

    pub const fn entry(self) -> u32 {
        self.0 & !Self::STYLE
    }

    /// Another entry, in the same manner.
    pub fn to(self, entry: Option<u32>) -> Self {
        entry.map_or(Self::NONE, |entry| Self(entry | self.0 & Self::STYLE))
    }
}

/// Where a printer takes layout from. The methods that have a body are those of having no original.
#[allow(unused_variables)]
pub(crate) trait Layout: Copy {
    /// There is an original.
    const EDITS: bool;

    fn print_root<const USES: u64>(
        printer: &mut Printer<'_, '_, '_, '_, USES, Self>,
        value: Cell,
    ) -> Outcome;

    fn print<const USES: u64>(
        printer: &mut Printer<'_, '_, '_, '_, USES, Self>,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome;

    /// What the item `id` of `block` takes the place of.
    #[inline(always)]
    fn item_like<const USES: u64>(
        printer: &Printer<'_, '_, '_, '_, USES, Self>,
        block: NodeId,
        shape: Shape,
        id: ItemId,
        like: Like,
    ) -> Like {
        Like::NONE
    }

    /// The alternative or arm of `id` to try first.
    #[inline(always)]
    fn branch_to_keep<const USES: u64>(
        printer: &mut Printer<'_, '_, '_, '_, USES, Self>,
        id: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome<Option<NodeId>> {
        Ok(None)
    }

    /// What a derived field held, and what it should have held.
    #[inline(always)]
    fn old_values<const USES: u64>(
        printer: &Printer<'_, '_, '_, '_, USES, Self>,
        item: &Item,
        like: Like,
    ) -> Option<(Cell, Cell)> {
        None
    }

    /// Told that derived fields are about to measure the output.
    #[inline(always)]
    fn before_settling<const USES: u64>(printer: &mut Printer<'_, '_, '_, '_, USES, Self>) {}

    /// Told that positions in the output have moved.
    #[inline(always)]
    fn shift(&mut self, moved: impl Fn(usize) -> usize) {}
}

/// The description's defaults.
#[derive(Clone, Copy)]
pub(crate) struct Canonical;

impl Layout for Canonical {
    const EDITS: bool = false;

    #[inline(always)]
    fn print_root<const USES: u64>(
        printer: &mut Printer<'_, '_, '_, '_, USES>,
        value: Cell,
    ) -> Outcome {
        printer.print_entry(value, Like::NONE)
    }

    #[inline(always)]
    fn print<const USES: u64>(
        printer: &mut Printer<'_, '_, '_, '_, USES>,
        id: NodeId,
        value: Cell,
        _: Like,
    ) -> Outcome {
        printer.print_canonical(id, value)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum LineEnd {
    Cr,
    Lf,
    CrLf,
}

impl LineEnd {
    /// The last in `text`, which is the least likely to lie within quotes.
    pub fn last_in(text: &[u8]) -> Option<Self> {
        Some(match text[..=text.iter().rposition(|byte| matches!(byte, b'\r' | b'\n'))?] {
            [.., b'\r', b'\n'] => Self::CrLf,
            [.., b'\n'] => Self::Lf,
            _ => Self::Cr,
        })
    }
}

impl<const USES: u64, L: Layout> Printer<'_, '_, '_, '_, USES, L> {
    /// The line end to write, where the description's is LF or with `crlf` CRLF.
    pub fn line_end(&self, crlf: bool) -> &'static [u8] {
        match self.line_end {
            Some(LineEnd::Cr) => b"\r",
            // In a file of mixed line ends, LF would join a CR before it.
            Some(LineEnd::Lf) if self.out.last() != Some(&b'\r') => b"\n",
            None if !crlf => b"\n",
            _ => b"\r\n",
        }
    }

    /// Appends copies of a byte. They are charged for, since a value can ask for any number.
    pub(super) fn write_fill(&mut self, count: usize, fill: u8) -> Outcome {
        self.cx.charge(count / 16)?;
        if has(USES, FILLED | BITSTREAM) {
            self.out.grow(count).map(|room| room.fill(fill))
        } else {
            self.out.pad(count)
        }
    }

    pub(super) fn print_pad(&mut self, size: ExprId, align: bool, fill: u8) -> Outcome {
        let (mut count, position) = (self.layout_size(size)?, self.out.len());
        if has(USES, ALIGN) && align {
            count = self.evaluator().alignment(size, count, position)?;
        }
        // Its size may depend on where it is.
        if has(USES, ALIGN | LISTS) && (align || self.cx.p.constant(size).is_none()) {
            self.settling.aligned_at = position;
        }
        self.write_fill(count, fill)
    }

    /// Says whether it wrote the default as it stands. A named `skip` leaves its value on the tape.
    pub fn print_skip(&mut self, inner: NodeId, default: ExprId, named: bool) -> Outcome<bool> {
        let (start, default) = (self.out.len(), self.eval(default)?);
        if matches!(self.cx.p.node(inner), Node::Peek { .. }) || !default.is_string() {
            self.print(inner, default, Like::NONE)?;
            return if named { self.cx.push(default) } else { Ok(()) }.map(|()| false);
        }
        self.write(default)?;
        if named && !self.read_back(start, |parser| parser.parse_skip(inner, true))? {
            return self.fail(
                ErrorKind::Mismatch,
                Cause::About(default, "is the default of a `skip` that does not match it"),
            );
        }
        Ok(true)
    }
}
