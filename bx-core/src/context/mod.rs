//! What every direction works in: memory, frames of variables, limits and notes of failures.
//!
//! Values grow on a tape of cells, decoded bytes in a scratch buffer, and fix-ups in a table. All
//! three only grow, so trying something is taking a [`Mark`], and undoing it is truncating. For
//! `a | b`, a parser marks, tries `a`, and on a failure backtracks and tries `b`.

#[cfg(feature = "alloc")]
pub(crate) mod attempts;
#[cfg(feature = "alloc")]
mod explain;
mod fix_ups;
mod interrupt;
#[cfg(feature = "alloc")]
mod lines;
pub(crate) mod notes;
mod packed;
mod place;
mod recursion;
#[cfg(feature = "alloc")]
pub(crate) mod runs;
#[cfg(feature = "alloc")]
pub(crate) mod selection;
#[cfg(feature = "alloc")]
pub(crate) mod targets;
mod trace;
pub(crate) mod trail;

pub(crate) use notes::Cause;
pub(crate) use place::{Place, Source, Span};
pub(crate) use recursion::Recursion;

use crate::program::uses::{FIX_UPS, LISTS, WARN, has};
use crate::program::{Flag, Pattern, Program, Shape, SlotId, Tables};
use crate::value::cell::{Cell, GIVEN, Kind, OTHER_BITS, SCRATCH};
use crate::value::store::{Store, Values};
use crate::workspace::Slot;
use crate::{ErrorKind, Limit, Workspace};
use interrupt::Interrupt;
use notes::Notes;

/// How a step ends. The details of a failure are in the notes, if they are being taken.
pub(crate) type Outcome<T = ()> = Result<T, ErrorKind>;

/// The steps that each byte of input adds to the limit.
const STEPS_PER_BYTE: u64 = 64;
/// The steps charged for each cell of an item that takes no bytes.
pub(crate) const EMPTY_ITEM_STEPS: usize = 16;

pub(crate) const NOTHING_GIVEN: Store<'static> =
    Store { cells: &[], input: &[], scratch: &[], pool: &[] };

/// A point to backtrack to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Mark {
    pub pos: usize,
    pub out: usize,
    pub cells: usize,
    pub scratch: usize,
    pub trace: usize,
    pub fix_ups: usize,
    pub warnings: u32,
    #[cfg(feature = "alloc")]
    pub aside: (u32, u32),
}

/// A running program. `USES` is a constant so that unused parts of the engine are not linked.
pub(crate) struct Context<'a, 'm, const USES: u64> {
    pub p: &'a Tables<'a>,
    #[cfg(feature = "alloc")]
    pub sources: Option<&'a crate::program::sources::Sources>,
    pub ws: &'a mut Workspace<'m>,
    pub input: &'a [u8],
    /// Where the value to print lives.
    pub given: &'a Store<'a>,
    /// The first slot of the current frame.
    pub frame: usize,
    pub depth_left: u32,
    /// The bytes that a parser's offsets count in.
    pub region: Span,
    /// One more than the slot of the innermost target being parsed, or 0.
    pub target: u32,
    /// Every `view` is asked for.
    pub reads_views: bool,
    /// The views so far, if they are to be noted.
    #[cfg(feature = "alloc")]
    pub viewed: Option<alloc::vec::Vec<targets::Viewed>>,
    /// The entry of the trace that made each record and list, once that is asked for.
    #[cfg(feature = "alloc")]
    pub records: Option<crate::compile::Map<(bool, u32, u32), u32>>,
    /// The steps left for the views that are read on request; none within one.
    #[cfg(feature = "alloc")]
    pub view_steps: Option<u64>,
    #[cfg(feature = "compression")]
    decoded_left: u64,
    pub fuel: Fuel,
    pub notes: Notes,
    #[cfg(feature = "alloc")]
    pub bytecode: Option<&'a crate::bytecode::Bytecode>,
    #[cfg(feature = "alloc")]
    pub functions: &'a [crate::program::function::Function],
    /// Where a supplied function builds its result, once one has been called.
    #[cfg(feature = "alloc")]
    pub result: Option<alloc::boxed::Box<Workspace<'static>>>,
    /// The bytecode is not to be entered for now.
    #[cfg(feature = "alloc")]
    pub walks_only: bool,
}

/// What ends work that goes on for too long.
#[derive(Clone, Copy)]
pub(crate) struct Fuel {
    pub steps_left: u64,
    interrupt: Interrupt,
}

impl Fuel {
    #[inline(always)]
    pub fn tick(&mut self) -> Outcome {
        self.interrupt.tick()
    }

    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn tick_by(&mut self, count: usize) -> Outcome {
        self.interrupt.tick_by(count)
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Outcome {
        self.steps_left =
            self.steps_left.checked_sub(steps as u64).ok_or(ErrorKind::Limit(Limit::Steps))?;
        self.tick()
    }
}

impl<const USES: u64> Values for Context<'_, '_, USES> {
    const PACKS: bool = USES & LISTS != 0;

    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        if given {
            return *self.given;
        }
        let (cells, scratch) = (self.ws.cells.memory(), self.ws.scratch.memory());
        Store { cells, input: self.input, scratch, pool: self.p.pool }
    }
}

impl<'a, 'm, const USES: u64> Context<'a, 'm, USES> {
    /// The workspace keeps what it holds.
    #[inline]
    pub fn new(program: &'a Program<'a, USES>, ws: &'a mut Workspace<'m>, input: &'a [u8]) -> Self {
        Self {
            p: &program.tables,
            #[cfg(feature = "alloc")]
            sources: program.sources,
            depth_left: ws.options.max_depth,
            #[cfg(feature = "compression")]
            decoded_left: 0,
            fuel: Fuel { steps_left: 0, interrupt: Interrupt::new(&ws.options) },
            ws,
            input,
            given: &NOTHING_GIVEN,
            frame: 0,
            region: Span::EMPTY,
            target: 0,
            reads_views: false,
            #[cfg(feature = "alloc")]
            viewed: None,
            #[cfg(feature = "alloc")]
            records: None,
            #[cfg(feature = "alloc")]
            view_steps: None,
            notes: Notes::default(),
            #[cfg(feature = "alloc")]
            bytecode: program.bytecode,
            #[cfg(feature = "alloc")]
            functions: program.functions,
            #[cfg(feature = "alloc")]
            result: None,
            #[cfg(feature = "alloc")]
            walks_only: false,
        }
    }

    /// The bytecode, unless the walker must do everything.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub fn usable_bytecode(&self) -> Option<&'a crate::bytecode::Bytecode> {
        self.bytecode.filter(|_| !self.walks_only && !self.notes.are_taken())
    }

    /// Makes the entry's frame.
    pub fn enter_program(&mut self) -> Outcome {
        self.frame = 0;
        self.ws.slots.truncate(0);
        self.ws.slots.grow(self.p.slots as usize).map(drop)
    }

    /// Goes back to the frame `outer`.
    #[inline(always)]
    pub fn leave(&mut self, outer: usize, recursive: bool) {
        self.depth_left += u32::from(recursive);
        self.ws.slots.truncate(self.frame);
        self.frame = outer;
    }

    /// Grants the steps for one operation.
    pub fn refuel(&mut self) {
        let Store { cells, input, scratch, .. } = self.given;
        let bytes = self.input.len() + cells.len() + input.len() + scratch.len();
        self.fuel.steps_left = self.ws.options.max_steps;
        self.earn(bytes);
        #[cfg(feature = "compression")]
        {
            self.decoded_left = self.ws.options.max_decoded;
        }
    }

    /// Grants the steps for so many more bytes of data.
    #[inline(always)]
    pub const fn earn(&mut self, bytes: usize) {
        self.fuel.steps_left = self.fuel.steps_left.saturating_add(bytes as u64 * STEPS_PER_BYTE);
    }

    /// Counts decompressed bytes towards their limit.
    #[cfg(feature = "compression")]
    pub fn count_decoded(&mut self, bytes: usize) -> Outcome {
        self.decoded_left =
            self.decoded_left.checked_sub(bytes as u64).ok_or(ErrorKind::Limit(Limit::Decoded))?;
        self.earn(bytes);
        self.fuel.interrupt.poll()
    }

    /// Every loop whose length the data decides calls this or `charge`, so that it can be interrupted.
    #[inline(always)]
    pub fn tick(&mut self) -> Outcome {
        self.fuel.tick()
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Outcome {
        self.fuel.charge(steps)
    }

    /// Charges for a call that took no bytes, and whose value starts at `index` of the tape.
    #[inline]
    pub fn charge_empty_call(&mut self, index: usize) -> Outcome {
        self.charge(1 + self.ws.cells.len().saturating_sub(index))
    }

    /// The bytes of a span that does not lie in the output.
    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn read(&self, span: Span) -> &[u8] {
        let source = match span.source {
            Source::Input => self.input,
            Source::Scratch => self.ws.scratch.memory(),
            Source::Output => &[],
            #[cfg(feature = "alloc")]
            Source::Aside => &self.ws.aside.bytes,
        };
        source.get(span.start()..span.end()).unwrap_or_default()
    }

    /// The text or bytes of `cell` without borrowing the context, unless they lie in its scratch.
    #[inline(always)]
    pub fn outside_scratch(&self, cell: Cell) -> Option<&'a [u8]> {
        if cell.has(GIVEN) {
            return Some(self.given.string(cell));
        }
        let own = Store { input: self.input, pool: self.p.pool, ..NOTHING_GIVEN };
        (!cell.has(SCRATCH)).then(|| own.string(cell))
    }

    /// Appends the text or bytes of `cell` to the scratch buffer.
    pub fn keep(&mut self, cell: Cell) -> Outcome {
        match self.outside_scratch(cell) {
            Some(bytes) => self.ws.scratch.extend(bytes),
            None => self.ws.scratch.repeat(cell.a as usize, cell.a as usize + cell.b as usize),
        }
    }

    /// What the scratch buffer holds from `start` on.
    #[inline(always)]
    pub fn kept_since(&self, kind: Kind, start: usize) -> Cell {
        Cell::new(kind, SCRATCH, start, self.ws.scratch.len() - start)
    }

    /// Text made of `bytes`.
    pub fn new_text(&mut self, bytes: &[u8]) -> Outcome<Cell> {
        let start = self.ws.scratch.len();
        self.ws.scratch.extend(bytes).map(|()| self.kept_since(Kind::Text, start))
    }

    #[inline(always)]
    pub fn slot(&self, slot: impl Into<Option<SlotId>>) -> Slot {
        slot.into().map_or(Slot::BLANK, |slot| self.ws.slots.at(self.frame + slot.index()))
    }

    #[inline(always)]
    pub fn update_slot(&mut self, slot: impl Into<Option<SlotId>>, change: impl FnOnce(&mut Slot)) {
        if let Some(slot) = slot.into() {
            self.ws.slots.update(self.frame + slot.index(), change);
        }
    }

    #[inline(always)]
    pub fn bind(&mut self, slot: impl Into<Option<SlotId>>, cell: Cell) {
        self.update_slot(slot, |slot| slot.cell = cell);
    }

    /// Gives a slot its value and bytes.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn fill(&mut self, slot: Option<SlotId>, cell: Cell, span: Span) {
        self.update_slot(slot, |slot| (slot.cell, slot.span) = (cell, span));
    }

    /// The value that starts at `index` of the tape.
    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn value_at(&self, index: usize) -> Cell {
        self.ws.cells.at(index).lift(index).0.named(0)
    }

    #[inline(always)]
    pub fn push(&mut self, cell: Cell) -> Outcome {
        self.ws.cells.push(cell)
    }

    /// Ends the container whose cell is at `header`.
    #[inline(always)]
    pub fn close(&mut self, header: usize, children: usize) {
        let beneath = self.ws.cells.len() - header - 1;
        self.ws.cells.update(header, |cell| (cell.a, cell.b) = (children as u32, beneath as u32));
    }

    /// Puts the cell that comes before a block's fields on the tape, and gives its index.
    #[inline(always)]
    pub fn open_block(&mut self, shape: Shape) -> Outcome<usize> {
        let header = self.ws.cells.len();
        shape.header().map_or(Ok(()), |cell| self.push(cell)).map(|()| header)
    }

    #[inline(always)]
    pub fn close_block(&mut self, header: usize, shape: Shape) {
        match shape.header() {
            Some(cell) => self.close(header, cell.a as usize),
            None if shape == Shape::Unit => self.ws.cells.truncate(header),
            None => {}
        }
    }

    /// Puts a record of flags on the tape, with the bits that have no name under `_`.
    pub fn push_flags(&mut self, mut bits: u64, flags: &[Flag]) -> Outcome {
        let header = self.ws.cells.len();
        self.push(Cell::new(Kind::Record, 0, 0, 0))?;
        for flag in flags {
            let set = bits & flag.mask == flag.mask;
            bits &= !(flag.mask * u64::from(set));
            self.push(Cell::bool(set).named(flag.name))?;
        }
        if bits != 0 {
            self.push(Cell::word(bits, false).named(OTHER_BITS))?;
        }
        self.close(header, flags.len() + usize::from(bits != 0));
        Ok(())
    }

    /// Whether a pattern takes `value`.
    #[inline]
    pub fn takes(&self, &Pattern { lo, hi }: &Pattern, value: Cell) -> bool {
        match (value.as_int(), lo.as_int(), hi.as_int()) {
            (Some(int), Some(lo), Some(hi)) => lo <= int && int <= hi,
            _ => lo.is_unknown() || self.equal_scalars(lo, value),
        }
    }

    /// The present state, with a direction's position and length of output.
    #[inline(always)]
    pub fn mark(&self, pos: usize, out: usize) -> Mark {
        let Workspace { cells, scratch, trace, fix_ups, warnings, .. } = &*self.ws;
        Mark {
            pos,
            out,
            cells: cells.len(),
            scratch: scratch.len(),
            trace: trace.len(),
            fix_ups: if has(USES, FIX_UPS) { fix_ups.len() } else { 0 },
            warnings: if has(USES, WARN) { *warnings } else { 0 },
            #[cfg(feature = "alloc")]
            aside: self.ws.aside.mark(),
        }
    }

    /// Drops the values made since `mark`. Text stays if a newer fix-up may refer to it.
    #[inline(always)]
    pub fn drop_values(&mut self, mark: Mark) {
        self.ws.cells.truncate(mark.cells);
        if !has(USES, FIX_UPS) || self.ws.fix_ups.len() <= mark.fix_ups {
            self.ws.scratch.truncate(mark.scratch);
        }
    }

    /// Drops the trace made since then, too.
    #[inline(always)]
    pub fn release(&mut self, mark: Mark) {
        self.drop_values(mark);
        self.ws.trace.truncate(mark.trace);
    }

    /// Drops the fix-ups and targets since `mark`.
    #[inline(always)]
    pub fn drop_pending(&mut self, mark: Mark) {
        if has(USES, FIX_UPS) {
            self.ws.fix_ups.truncate(mark.fix_ups);
        }
        #[cfg(feature = "alloc")]
        self.ws.aside.undo(mark.aside);
    }

    /// Drops all that was made or noted since `mark`.
    #[inline(always)]
    pub fn undo(&mut self, mark: Mark) {
        self.drop_pending(mark);
        if has(USES, WARN) {
            self.ws.warnings = mark.warnings;
        }
        self.release(mark);
    }
}
