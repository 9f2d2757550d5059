//! The state that all directions share: memory, frames, limits and backtracking.

use super::failure::Failure;
use super::print::Printing;
use super::pulse::Pulse;
use crate::buffer::Borrowed;
use crate::program::node::{NONE, NodeId, Rows, SlotId};
use crate::program::{Program, Tables, uses};
use crate::value::cell::{Cell, GIVEN, SCRATCH};
use crate::value::store::{Store, Values};
use crate::workspace::Slot;
use crate::{Buffer, ErrorKind, Limit, Workspace};

/// How a step ends. The details of a failure are kept in the machine, if it is explaining.
pub(crate) type Outcome<T = ()> = Result<T, ErrorKind>;

/// The steps that each byte of input adds to the limit.
const STEPS_PER_BYTE: u64 = 64;

/// What a parse of an unfinished stream waits for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Need {
    /// The least length of input.
    pub len: usize,
    pub wake: Wake,
}

/// The new bytes that could change the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Wake {
    #[default]
    Any,
    Byte(u8),
    /// Any that is not an ASCII character of this class.
    Outside(u16),
}

/// A point to backtrack to.
#[derive(Clone, Copy)]
pub(crate) struct Mark {
    pub pos: usize,
    pub cells: usize,
    pub scratch: usize,
    trace: usize,
    pub out: usize,
    #[cfg(feature = "alloc")]
    warnings: usize,
}

/// A running program. `USES` and `EDIT` are constants so that unused parts are not linked.
///
/// Positions up to the input's length lie in the input. Those beyond lie in the scratch buffer,
/// where decoded windows are.
pub(crate) struct Machine<'a, 'm, 'o, const USES: u64, const EDIT: bool> {
    pub p: &'a Tables<'a>,
    #[cfg(feature = "alloc")]
    pub sources: Option<&'a crate::program::sources::Sources>,
    pub ws: Borrowed<'a, Workspace<'m>>,
    pub out: Borrowed<'a, Buffer<'o>>,
    pub input: &'a [u8],
    /// Where the value to print lives.
    pub given: &'a Store<'a>,
    /// The next byte to parse. In printing it counts progress, to rank failures.
    pub pos: usize,
    /// The window: where `offsetof` counts from, and where parsing must stop.
    pub origin: usize,
    pub end: usize,
    /// The first slot of the current frame.
    pub frame: usize,
    pub depth_left: u32,
    pub steps_left: u64,
    pub pulse: Pulse,
    /// The bytes of a derived field, which count as zero in its own checksum.
    pub hole: (usize, usize),
    /// The item whose bytes the hole is.
    pub hole_item: u16,
    pub failure: Failure,
    pub printing: Printing,
    pub need: Need,
    /// What the last `or_end` of this window left out.
    pub missing: NodeId,
    /// The window's end is only that of the bytes that have arrived so far.
    pub open: bool,
    /// Fields lie in the output, not the input.
    pub writing: bool,
    /// Failures are recorded. The fast paths are for when they are not.
    pub explaining: bool,
    /// The program has fast paths, and nothing else rules them out.
    pub fast: bool,
    pub tracing: bool,
    /// Closed nodes within list items are traced as single entries, and whether this is one.
    pub folds: bool,
    pub folding: bool,
    /// The warnings on the way so far, if they are being gathered.
    #[cfg(feature = "alloc")]
    pub warnings: Option<alloc::vec::Vec<super::warnings::Met>>,
}

const NOTHING_GIVEN: Store<'static> = Store { cells: &[], input: &[], scratch: &[], pool: &[] };

impl<'a, 'm, 'o, const USES: u64, const EDIT: bool> Machine<'a, 'm, 'o, USES, EDIT> {
    /// A machine at the start of `input`. The workspace keeps what it holds.
    #[inline]
    pub fn new(
        program: &'a Program<'a, USES>,
        workspace: &'a mut Workspace<'m>,
        input: &'a [u8],
        out: &'a mut Buffer<'o>,
    ) -> Self {
        Self {
            p: &program.tables,
            #[cfg(feature = "alloc")]
            sources: program.sources,
            depth_left: workspace.options.max_depth,
            steps_left: 0,
            pulse: Pulse::new(&workspace.options),
            ws: Borrowed::new(workspace, Workspace::empty()),
            out: Borrowed::new(out, Buffer::default()),
            input,
            given: &NOTHING_GIVEN,
            pos: 0,
            origin: 0,
            end: input.len(),
            frame: 0,
            hole: (0, 0),
            hole_item: NONE,
            failure: Failure::default(),
            printing: Printing::default(),
            need: Need::default(),
            missing: NONE,
            open: false,
            writing: false,
            explaining: false,
            fast: !program.tables.ops.is_empty(),
            tracing: false,
            folds: false,
            folding: false,
            #[cfg(feature = "alloc")]
            warnings: None,
        }
    }
}

impl<const USES: u64, const EDIT: bool> Values for Machine<'_, '_, '_, USES, EDIT> {
    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        if given {
            return *self.given;
        }
        let (cells, scratch) = (self.ws.cells.memory(), self.ws.scratch.memory());
        Store { cells, input: self.input, scratch, pool: self.p.pool }
    }
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    #[inline(always)]
    pub fn uses(parts: u64) -> bool {
        uses::has(USES, parts)
    }

    /// Whether the fast paths may be taken.
    #[inline(always)]
    pub fn is_fast(&self) -> bool {
        Self::uses(uses::FAST) && self.fast && !self.explaining
    }

    /// Makes the entry's frame.
    pub fn enter_program(&mut self) -> Outcome {
        self.frame = 0;
        self.ws.slots.truncate(0);
        self.ws.slots.grow(self.p.slots.into()).map(drop)
    }

    /// Grants the steps for one operation.
    pub fn refuel(&mut self) {
        let bytes = self.input.len()
            + self.given.cells.len()
            + self.given.input.len()
            + self.given.scratch.len();
        self.steps_left = self.ws.options.max_steps.saturating_add(bytes as u64 * STEPS_PER_BYTE);
    }

    #[inline]
    pub fn charge(&mut self, steps: usize) -> Outcome {
        self.steps_left =
            self.steps_left.checked_sub(steps as u64).ok_or(ErrorKind::Limit(Limit::Steps))?;
        self.pulse.beat()
    }

    /// Charges for a call that took no bytes, and whose value starts at `index` of the tape.
    #[inline]
    pub fn charge_empty_call(&mut self, index: usize) -> Outcome {
        self.charge(1 + self.ws.cells.len().saturating_sub(index))
    }

    /// The position of the scratch buffer's byte `index`.
    #[inline(always)]
    pub const fn scratch_position(&self, index: usize) -> usize {
        self.input.len() + 1 + index
    }

    /// The index in the scratch buffer of a position that lies there.
    #[inline(always)]
    pub const fn scratch_index(&self, position: usize) -> Option<usize> {
        position.checked_sub(self.scratch_position(0))
    }

    /// The bytes between two positions.
    #[cfg_attr(feature = "alloc", inline(always))]
    pub fn source(&self, start: usize, end: usize) -> &[u8] {
        match self.input.get(start..end) {
            Some(bytes) => bytes,
            None => {
                let first = self.scratch_position(0);
                self.ws.scratch.range(start.wrapping_sub(first), end.wrapping_sub(first))
            }
        }
    }

    #[inline(always)]
    pub fn slot(&self, slot: SlotId) -> Slot {
        self.ws.slots.at(self.frame + usize::from(slot))
    }

    /// Changes a slot, unless it is `NONE`.
    #[inline(always)]
    pub fn update_slot(&mut self, slot: SlotId, change: impl FnOnce(&mut Slot)) {
        if slot != NONE {
            self.ws.slots.update(self.frame + usize::from(slot), change);
        }
    }

    #[inline(always)]
    pub fn bind(&mut self, slot: SlotId, cell: Cell) {
        self.update_slot(slot, |slot| slot.cell = cell);
    }

    /// Gives a slot its value and bytes.
    #[cfg_attr(feature = "alloc", inline(always))]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn place(&mut self, slot: SlotId, cell: Cell, start: usize, end: usize) {
        self.update_slot(slot, |slot| (slot.cell, slot.start, slot.end) = (cell, start, end));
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

    #[inline(always)]
    pub fn mark(&self) -> Mark {
        let (cells, scratch, trace) =
            (self.ws.cells.len(), self.ws.scratch.len(), self.ws.trace.len());
        Mark {
            pos: self.pos,
            cells,
            scratch,
            trace,
            out: self.out.len(),
            #[cfg(feature = "alloc")]
            warnings: self.warnings.as_ref().map_or(0, |met| met.len()),
        }
    }

    /// Drops what was put in the workspace since `mark`.
    #[inline(always)]
    pub fn release(&mut self, mark: Mark) {
        self.ws.cells.truncate(mark.cells);
        self.ws.scratch.truncate(mark.scratch);
        if EDIT {
            self.ws.trace.truncate(mark.trace);
        }
    }

    /// Undoes everything since `mark`, and charges for the work lost.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn backtrack(&mut self, mark: Mark) -> Outcome {
        let lost = self.pos.saturating_sub(mark.pos) + self.out.len().saturating_sub(mark.out) / 16;
        self.release(mark);
        self.pos = mark.pos;
        #[cfg(feature = "alloc")]
        self.warnings.iter_mut().for_each(|met| met.truncate(mark.warnings));
        self.out.truncate(mark.out);
        self.charge(lost + 1)
    }

    /// Whether a step succeeded. If it failed in a way that leaves alternatives, it is undone.
    #[inline]
    pub fn recover(&mut self, outcome: Outcome, mark: Mark) -> Outcome<bool> {
        match outcome {
            Ok(()) => Ok(true),
            Err(kind) if kind.is_fatal() => Err(kind),
            Err(_) => self.backtrack(mark).map(|()| false),
        }
    }

    /// Makes a frame of `slots` with the arguments first, and gives what `leave` needs.
    #[inline(always)]
    pub fn enter(&mut self, args: Rows, slots: u16, cycle: u16) -> Outcome<usize> {
        let frame = self.ws.slots.len();
        if cycle != NONE && self.depth_left == 0 {
            return Err(ErrorKind::Limit(Limit::Depth));
        }
        self.ws.slots.grow(slots.into())?;
        for (index, &arg) in args.of(self.p.links).iter().enumerate() {
            let cell = self.eval(arg).inspect_err(|_| self.ws.slots.truncate(frame))?;
            self.ws.slots.update(frame + index, |slot| slot.cell = cell);
        }
        self.depth_left -= u32::from(cycle != NONE);
        Ok(core::mem::replace(&mut self.frame, frame))
    }

    #[inline(always)]
    pub fn leave(&mut self, outer: usize, cycle: u16) {
        self.depth_left += u32::from(cycle != NONE);
        self.ws.slots.truncate(self.frame);
        self.frame = outer;
    }

    /// Runs `step` without recording its failures or tracing it.
    #[inline]
    pub fn quietly<T>(&mut self, step: impl FnOnce(&mut Self) -> T) -> T {
        let before = (self.explaining, self.tracing);
        (self.explaining, self.tracing) = (false, false);
        let result = step(self);
        (self.explaining, self.tracing) = before;
        result
    }
}

impl<'a, const USES: u64, const EDIT: bool> Machine<'a, '_, '_, USES, EDIT> {
    /// The text or bytes of `cell` without borrowing the machine, unless they lie in its scratch.
    #[inline(always)]
    pub fn outside_scratch(&self, cell: Cell) -> Option<&'a [u8]> {
        if cell.has(GIVEN) {
            return Some(self.given.string(cell));
        }
        let own = Store { input: self.input, pool: self.p.pool, ..NOTHING_GIVEN };
        (!cell.has(SCRATCH)).then(|| own.string(cell))
    }
}
