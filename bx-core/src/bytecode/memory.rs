//! What the closures of both directions work in, and how they ask the walker for a value.

use super::expr::{Condition, Expression, Size};
use super::text::Text;
use super::word::Word;
use super::{Bytecode, Step, Stop};
use crate::context::{Context, Fuel, Mark, Outcome, Place, Source, Span};
use crate::program::{ExprId, Repeat, SlotId, Tables};
use crate::stack::{Floor, deeper};
use crate::value::cell::{Cell, GIVEN, KEY, Kind, LINK, NEGATIVE, Name, POOL, SCRATCH};
use crate::value::store::{Store, Values};
use crate::workspace::Slot;
use crate::{Buffer, ErrorKind, Limit, Space};
use core::mem::swap;

/// A context's buffers and counters, taken out of it while the closures run.
///
/// That puts them one pointer away, and leaves the closures free of the context's type.
pub(crate) struct Memory<'a, 'm> {
    pub(super) p: &'a Tables<'a>,
    pub(super) bytecode: &'a Bytecode,
    pub(super) input: &'a [u8],
    pub(super) given: &'a Store<'a>,
    pub(super) cells: Buffer<'m, Cell>,
    pub(super) scratch: Buffer<'m>,
    pub(super) slots: Buffer<'m, Slot>,
    pub(super) frame: usize,
    pub(super) depth_left: u32,
    pub(super) fuel: Fuel,
    pub(super) outside: Outside,
    pub at: Place,
    /// The last name that means the same in the given value as in the program.
    pub(super) shared_names: Name,
    pub(super) floor: Floor,
    /// The item that a `count` has got to.
    pub(super) item: core::cell::Cell<Word>,
    /// What [`Stop::Fatal`] stands for.
    pub(super) fatal: ErrorKind,
}

/// The lengths of what stays in the context. It is cut to them when the walker next runs.
#[derive(Clone, Copy, Default)]
pub(super) struct Outside {
    trace: u32,
    fix_ups: u32,
    pub warnings: u32,
    aside: (u32, u32),
}

/// A point to backtrack to, apart from the position.
#[derive(Clone, Copy)]
pub(super) struct Point {
    pub cells: usize,
    pub scratch: usize,
    outside: Outside,
}

impl Values for Memory<'_, '_> {
    const PACKS: bool = true;

    #[inline(always)]
    fn store(&self, given: bool) -> Store<'_> {
        if given {
            return *self.given;
        }
        let (cells, scratch) = (self.cells.memory(), self.scratch.memory());
        Store { cells, input: self.input, scratch, pool: self.p.pool }
    }

    #[inline(always)]
    fn bytes(&self, cell: Cell) -> &[u8] {
        self.text(cell).bytes()
    }
}

impl<'a, 'm> Memory<'a, 'm> {
    #[inline(always)]
    pub(super) fn new<const USES: u64>(
        cx: &mut Context<'a, 'm, USES>,
        bytecode: &'a Bytecode,
        at: Place,
    ) -> Self {
        let has_own_names = core::ptr::eq(cx.given.pool, cx.p.pool);
        let mut this = Self {
            p: cx.p,
            bytecode,
            input: cx.input,
            given: cx.given,
            cells: Buffer::default(),
            scratch: Buffer::default(),
            slots: Buffer::default(),
            frame: 0,
            depth_left: 0,
            fuel: cx.fuel,
            outside: Outside::default(),
            at,
            shared_names: if has_own_names { Name::MAX } else { crate::value::cell::OTHER_BITS },
            floor: Floor::new(),
            item: Word::of(Cell::NULL).into(),
            fatal: ErrorKind::Limit(Limit::Depth),
        };
        this.take_from(cx);
        this
    }

    #[inline(always)]
    fn swap_buffers<const USES: u64>(&mut self, cx: &mut Context<'_, 'm, USES>) {
        swap(&mut self.cells, &mut cx.ws.cells);
        swap(&mut self.scratch, &mut cx.ws.scratch);
        swap(&mut self.slots, &mut cx.ws.slots);
    }

    #[inline(always)]
    pub fn take_from<const USES: u64>(&mut self, cx: &mut Context<'_, 'm, USES>) {
        let Mark { trace, fix_ups, warnings, aside, pos: _, out: _, cells: _, scratch: _ } =
            cx.mark(0, 0);
        self.outside = Outside { trace: trace as u32, fix_ups: fix_ups as u32, warnings, aside };
        (self.frame, self.depth_left, self.fuel) = (cx.frame, cx.depth_left, cx.fuel);
        self.swap_buffers(cx);
    }

    #[inline(always)]
    pub fn give_to<const USES: u64>(&mut self, cx: &mut Context<'_, 'm, USES>) {
        self.swap_buffers(cx);
        (cx.frame, cx.depth_left, cx.fuel) = (self.frame, self.depth_left, self.fuel);
        let Outside { trace, fix_ups, warnings, aside } = self.outside;
        let (trace, fix_ups) = (trace as usize, fix_ups as usize);
        cx.undo(Mark { trace, fix_ups, warnings, aside, ..cx.mark(0, 0) });
    }

    /// What the outcome of a step of the walker's means here.
    #[inline(always)]
    pub(super) fn adopt<T>(&mut self, outcome: Outcome<T>) -> Step<T> {
        outcome.map_err(|kind| match kind {
            ErrorKind::Full(space) if space != Space::Input => Stop::GiveUp,
            _ if kind.is_fatal() => {
                self.fatal = kind;
                Stop::Fatal
            }
            _ => Stop::Failed,
        })
    }

    #[inline(always)]
    pub(super) const fn point(&self) -> Point {
        Point { cells: self.cells.len(), scratch: self.scratch.len(), outside: self.outside }
    }

    /// Drops all that was made since `point`, and charges for `lost` steps of work.
    #[inline(always)]
    pub(super) fn backtrack(&mut self, point: &Point, lost: usize) -> Step {
        self.cells.truncate(point.cells);
        self.scratch.truncate(point.scratch);
        self.outside = point.outside;
        self.charge(lost + 1)
    }

    /// Drops the values made since then. Text stays if a newer fix-up may refer to it.
    #[inline(always)]
    pub(super) fn drop_values(&mut self, point: &Point) {
        self.cells.truncate(point.cells);
        if self.outside.fix_ups <= point.outside.fix_ups {
            self.scratch.truncate(point.scratch);
        }
    }

    #[inline(always)]
    pub(super) fn tick(&mut self) -> Step {
        self.fuel.tick().map_err(|_| Stop::Steps)
    }

    #[inline(always)]
    pub(super) fn tick_by(&mut self, count: usize) -> Step {
        self.fuel.tick_by(count).map_err(|_| Stop::Steps)
    }

    #[inline(always)]
    pub(super) fn charge(&mut self, steps: usize) -> Step {
        self.fuel.charge(steps).map_err(|_| Stop::Steps)
    }

    #[inline(always)]
    pub(super) const fn warn(&mut self) {
        self.outside.warnings = self.outside.warnings.saturating_add(1);
    }

    #[inline(always)]
    pub(super) fn push(&mut self, cell: Cell) -> Step {
        self.cells.push(cell).map_err(|_| Stop::GiveUp)
    }

    /// The value that starts at `index` of the tape.
    #[inline(always)]
    pub(super) fn value_at(&self, index: usize) -> Cell {
        self.cells.memory().get(index).map_or(Cell::UNKNOWN, |cell| cell.named(0).lift(index).0)
    }

    #[inline(always)]
    pub(super) fn slot(&self, slot: SlotId) -> Option<&Slot> {
        self.slots.memory().get(self.frame + slot.index())
    }

    #[inline(always)]
    pub(super) fn bind(&mut self, slot: SlotId, cell: Cell) {
        self.slots.update(self.frame + slot.index(), |slot| slot.cell = cell);
    }

    #[inline(always)]
    pub(super) fn bind_span(&mut self, slot: SlotId, span: Span) {
        self.slots.update(self.frame + slot.index(), |slot| slot.span = span);
    }

    /// The tape that a container's children lie on.
    #[inline(always)]
    pub(super) fn tape(&self, parent: Cell) -> &[Cell] {
        if parent.has(GIVEN) { self.given.cells } else { self.cells.memory() }
    }

    #[inline(always)]
    pub(super) fn text(&self, cell: Cell) -> Text<'_> {
        let source = match (cell.has(GIVEN), cell.flags & (SCRATCH | POOL)) {
            (true, 0) => self.given.input,
            (true, SCRATCH) => self.given.scratch,
            (true, _) => self.given.pool,
            (false, 0) => self.input,
            (false, SCRATCH) => self.scratch.memory(),
            (false, _) => self.p.pool,
        };
        Text::at(source, cell.a as usize, cell.b as usize)
    }

    /// Appends the text or bytes of `cell` to the scratch buffer.
    #[inline(always)]
    pub(super) fn keep(&mut self, cell: Cell) -> Step {
        let own = Store { input: self.input, pool: self.p.pool, ..Store::default() };
        match cell.flags & (GIVEN | SCRATCH) {
            SCRATCH => self.scratch.repeat(cell.a as usize, cell.a as usize + cell.b as usize),
            0 => self.scratch.extend(own.string(cell)),
            _ => self.scratch.extend(self.given.string(cell)),
        }
        .map_err(|_| Stop::GiveUp)
    }

    /// The source that is being parsed.
    #[inline(always)]
    pub(super) fn source(&self) -> &[u8] {
        if self.at.source == Source::Scratch { self.scratch.memory() } else { self.input }
    }

    /// Whether the children of `parent` can be told by the number of `name`.
    #[inline(always)]
    pub(super) const fn knows_name(&self, parent: Cell, name: Name) -> bool {
        !matches!(parent.kind, Kind::Dict) && (name <= self.shared_names || !parent.has(GIVEN))
    }

    /// The first field `name` of a record, dict or tag.
    #[inline(always)]
    pub(super) fn field(&self, parent: Cell, name: Name) -> Option<Word> {
        let is_on_tape = parent.kind == Kind::Record && parent.flags & !GIVEN == LINK;
        if !is_on_tape || !self.knows_name(parent, name) {
            return self.field_by_text(Word::of(parent), name);
        }
        let (tape, mut index) = (self.tape(parent), parent.b as usize);
        for _ in 0..parent.a {
            let child = tape.get(index)?;
            if child.name == name {
                return Some(Word::of(child.named(0).lift(index).0.with(parent.flags & GIVEN)));
            }
            index +=
                1 + if child.is_container() && !child.has(LINK) { child.b as usize } else { 0 };
        }
        None
    }

    #[inline(never)]
    fn field_by_text(&self, parent: Word, name: Name) -> Option<Word> {
        let (parent, text) = (parent.cell(), self.bytecode.names.get(usize::from(name)));
        let text = text.map_or_else(|| self.p.name(name), |text| text.as_bytes());
        if parent.kind == Kind::Dict && !parent.is_packed() {
            let (store, mut index) = (self.store(parent.has(GIVEN)), parent.b as usize);
            for _ in 0..parent.a {
                match store.cells.get(index..)? {
                    [pair, key, value, ..]
                        if (pair.flags, key.kind, key.name) == (0, Kind::Text, KEY)
                            && !key.has(GIVEN) =>
                    {
                        if key.b as usize == text.len() && store.string(*key).iter().eq(text) {
                            return Some(Word::of(
                                value.lift(index + 2).0.with(parent.flags & GIVEN),
                            ));
                        }
                        index += 1 + pair.b as usize;
                    }
                    _ => break,
                }
            }
        }
        self.member(parent, text).map(Word::of)
    }
}

/// The size or count that a cell is. One that is too large is the largest.
#[inline(always)]
pub(super) fn size_of(cell: Cell) -> Option<usize> {
    (cell.kind == Kind::Int && !cell.has(NEGATIVE))
        .then(|| cell.bits().try_into().unwrap_or(usize::MAX))
}

/// A call of a rule.
pub(super) struct Call {
    pub routine: usize,
    pub args: alloc::vec::Vec<Expression>,
    pub slots: usize,
    pub recursive: bool,
}

/// What a repetition carries from item to item.
pub(super) struct Carry {
    it: Option<SlotId>,
    until: Option<Condition>,
    state: Option<(SlotId, Expression, Expression)>,
}

impl Carry {
    pub fn of(p: &Tables<'_>, repeat: &Repeat) -> Self {
        let state = repeat
            .state
            .map(|it| (it.slot, Expression::new(p, it.first), Expression::new(p, it.next)));
        Self { it: repeat.it, until: repeat.until.map(|until| Condition::new(p, until)), state }
    }

    #[inline(always)]
    pub const fn reads_items(&self) -> bool {
        self.it.is_some()
    }
}

/// A direction's closures at work.
pub(super) trait Machine<'a, 'm>: Sized {
    fn memory(&mut self) -> &mut Memory<'a, 'm>;
    /// The memory, and the output so far.
    fn scope(&self) -> (&Memory<'a, 'm>, &[u8]);
    /// Has the evaluator compute an expression, which may be unknown.
    fn evaluate(&mut self, id: ExprId) -> Step<Word>;
    /// Has it copy a value out of the tape.
    fn detach(&mut self, value: Cell) -> Step<Word>;

    #[inline(always)]
    fn value(&mut self, expression: &Expression) -> Step<Word> {
        let (memory, out) = self.scope();
        expression.get(memory, out).map_or_else(|| self.evaluate(expression.id), Ok)
    }

    /// A condition; none while it is unknown.
    #[inline(always)]
    fn holds(&mut self, condition: &Condition) -> Step<Option<bool>> {
        let (memory, out) = self.scope();
        if let Some(holds) = condition.get(memory, out) {
            return Ok(Some(holds));
        }
        match self.evaluate(condition.id)?.cell() {
            Cell { kind: Kind::Bool, a, .. } => Ok(Some(a != 0)),
            other => super::require(other.is_unknown()).map(|()| None),
        }
    }

    /// A size or count; none while it is unknown.
    #[inline(always)]
    fn size(&mut self, size: &Size) -> Step<Option<usize>> {
        let memory = self.scope().0;
        match size.plain(memory) {
            Some(size) => Ok(Some(size)),
            None if size.is_unknown(memory) => Ok(None),
            None => self.any_size(size),
        }
    }

    #[inline(never)]
    fn any_size(&mut self, size: &Size) -> Step<Option<usize>> {
        let (memory, out) = self.scope();
        match size.get(memory, out) {
            Some(size @ 0..) => Ok(Some(size.try_into().unwrap_or(usize::MAX))),
            Some(_) => Err(Stop::Failed),
            None => match self.evaluate(size.id)?.cell() {
                unknown if unknown.is_unknown() => Ok(None),
                known => size_of(known).map(Some).ok_or(Stop::Failed),
            },
        }
    }

    /// Runs one level of a recursion.
    #[inline(always)]
    fn descend(&mut self, level: impl FnOnce(&mut Self) -> Step) -> Step {
        if self.memory().floor.has_room() { level(self) } else { self.on_new_stack(level) }
    }

    #[cold]
    #[inline(never)]
    fn on_new_stack(&mut self, level: impl FnOnce(&mut Self) -> Step) -> Step {
        let floor = self.memory().floor;
        let step = deeper(|| {
            self.memory().floor = Floor::new();
            level(self)
        });
        self.memory().floor = floor;
        step
    }

    /// Runs `body` in the frame of a call.
    #[inline(always)]
    fn in_frame(&mut self, call: &Call, body: impl FnOnce(&mut Self) -> Step) -> Step {
        let m = self.memory();
        let (outer, frame) = (m.frame, m.slots.len());
        if !call.args.is_empty() || frame + call.slots > m.slots.memory().len() || m.depth_left == 0
        {
            self.pass_arguments(call)?;
        }
        let m = self.memory();
        m.slots.truncate(frame + call.slots);
        (m.frame, m.depth_left) = (frame, m.depth_left - u32::from(call.recursive));
        let step = self.descend(body);
        let m = self.memory();
        m.slots.truncate(m.frame);
        (m.frame, m.depth_left) = (outer, m.depth_left + u32::from(call.recursive));
        step
    }

    /// Makes room for a call's frame, and puts its arguments there.
    #[inline(never)]
    fn pass_arguments(&mut self, call: &Call) -> Step {
        let m = self.memory();
        if call.recursive && m.depth_left == 0 {
            return m.adopt(Err(ErrorKind::Limit(Limit::Depth)));
        }
        let frame = m.slots.len();
        m.slots.grow(call.slots).map_err(|_| Stop::GiveUp)?;
        for (index, arg) in (frame..).zip(&call.args) {
            let value =
                self.value(arg).inspect_err(|_| self.memory().slots.truncate(frame))?.cell();
            self.memory().slots.update(index, |slot| slot.cell = value);
        }
        Ok(())
    }

    #[inline(always)]
    fn start_state(&mut self, carry: &Carry) -> Step {
        if let Some((slot, first, _)) = &carry.state {
            let first = self.value(first)?.cell();
            self.memory().bind(*slot, first);
        }
        Ok(())
    }

    /// Carries the state past `item`, which may not `stay` on the tape, and says whether it is the last.
    #[inline(always)]
    fn next_state(&mut self, carry: &Carry, item: Cell, stays: bool) -> Step<Option<bool>> {
        let Some(it) = carry.it else { return Ok(Some(false)) };
        self.memory().bind(it, item);
        let is_last = carry.until.as_ref().map_or(Ok(Some(false)), |until| self.holds(until))?;
        if let Some((slot, _, next)) = &carry.state {
            let mut next = self.value(next)?;
            if next.cell().is_container() && !stays {
                next = self.detach(next.cell())?;
            }
            self.memory().bind(*slot, next.cell());
        }
        Ok(is_last)
    }
}
