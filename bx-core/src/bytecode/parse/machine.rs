//! The loop that parses.
//!
//! It borrows the tape and the bytes as plain slices, and whatever needs more than that stops it,
//! so that `mod.rs` takes over for one step. Larger instructions are functions of their own: in one
//! function they would compete for registers, which was measured to double the time.

use super::op::Op;
use super::{Machine, Point, Saved};
use crate::bytecode::assemble::Address;
use crate::bytecode::quick::{Operand, Scope, size_of};
use crate::bytecode::{Bytecode, Step, Stop, require};
use crate::context::{Context, Fuel, Source, Span};
use crate::program::{ExprId, SlotId, Tables};
use crate::value::cell::{Cell, Kind, Name, POOL};
use crate::value::store::{Store, Values};
use crate::workspace::Slot;
use core::convert::Infallible;

pub(super) struct Reader<'r, 'e> {
    pub m: &'r mut Machine<'e>,
    pub p: &'r Tables<'r>,
    pub bytecode: &'r Bytecode,
    pub pc: usize,
    /// All of the source, and the position and the window's end in it.
    pub bytes: &'r [u8],
    pub pos: usize,
    pub end: usize,
    /// All of the tape's memory, and how much is in use.
    pub cells: &'r mut [Cell],
    pub len: usize,
    pub slots: &'r mut [Slot],
    pub top: &'r mut usize,
    pub frame: &'r mut usize,
    pub depth_left: &'r mut u32,
    pub fuel: &'r mut Fuel,
    pub input: &'r [u8],
    pub scratch: &'r [u8],
    pub given: &'r Store<'r>,
}

/// Runs instructions until one stops, after backtracking if the step before `has_failed`.
#[inline(always)]
pub(super) fn run<const USES: u64>(
    m: &mut Machine<'_>,
    cx: &mut Context<'_, '_, USES>,
    bytecode: &Bytecode,
    has_failed: bool,
) -> Stop {
    m.mark = cx.mark(0, 0);
    let Context { p, ws, input, given, frame, depth_left, fuel, .. } = cx;
    let ((cells, len), (slots, top)) = (ws.cells.parts(), ws.slots.parts());
    let scratch = ws.scratch.memory();
    let bytes = if m.at.source == Source::Scratch { scratch } else { *input };
    let (pc, pos, end) = (m.pc, m.at.pos, m.at.end);
    let mut reader = Reader {
        m,
        p,
        bytecode,
        pc,
        bytes,
        pos,
        end,
        cells,
        len: *len,
        slots,
        top,
        frame,
        depth_left,
        fuel,
        input,
        scratch,
        given,
    };
    let stop = reader.run(has_failed);
    (reader.m.pc, reader.m.at.pos, reader.m.at.end) = (reader.pc, reader.pos, reader.end);
    *len = reader.len;
    stop
}

/// The integer of up to 18 digits at the front of `bytes`, and its width, if something follows it.
#[inline(always)]
fn short_integer(bytes: &[u8], fractions: bool) -> Option<(Cell, usize)> {
    let sign = usize::from(bytes.first() == Some(&b'-'));
    let (mut int, mut width) = (0i64, sign);
    let next = loop {
        match *bytes.get(width)? {
            digit @ b'0'..=b'9' => int = int.wrapping_mul(10).wrapping_add((digit - b'0').into()),
            other => break other,
        }
        width += 1;
    };
    let goes_on = fractions && matches!(next, b'.' | b'e' | b'E');
    let cell = Cell::word(if sign == 1 { int.wrapping_neg() } else { int } as u64, true);
    ((1..=18).contains(&(width - sign)) && !goes_on).then_some((cell, width))
}

impl<'r> Reader<'r, '_> {
    #[inline(always)]
    fn run(&mut self, mut has_failed: bool) -> Stop {
        loop {
            if has_failed && let Err(stop) = self.recover() {
                return stop;
            }
            let Err(stop) = self.steps();
            if stop != Stop::Failed {
                return stop;
            }
            has_failed = true;
        }
    }

    /// An instruction that asks for room, or for the walker, has changed nothing yet.
    ///
    /// `pc` stays in a register, and is read back only after a function that may `jump`.
    #[inline(never)]
    fn steps(&mut self) -> Step<Infallible> {
        let (ops, mut pc) = (&self.bytecode.parse.ops[..], self.pc);
        loop {
            let op = ops.get(pc).ok_or(Stop::GiveUp)?;
            pc += 1;
            self.pc = pc;
            match *op {
                Op::Walk | Op::Settle(_) | Op::Defer(_) => return Err(Stop::Slow),
                Op::Jump(to) => pc = to as usize,
                Op::Fail => return Err(Stop::Failed),
                Op::Run(ref run) => {
                    self.read_run(run)?;
                    pc = run.next as usize;
                }
                Op::Byte(byte) => {
                    require(self.next_byte()? == Some(byte))?;
                    self.pos += 1;
                }
                Op::Push(cell) => self.push(cell)?,
                Op::Varint { varint, name } => {
                    let (bits, width) = varint.read(self.rest()).map_err(|_| Stop::Slow)?;
                    self.push(Cell::word(bits, varint.is_signed()).named(name))?;
                    self.pos += width;
                }
                Op::Decimal { fractions, name } => {
                    let (cell, width) = short_integer(self.rest(), fractions).ok_or(Stop::Slow)?;
                    self.push(cell.named(name))?;
                    self.pos += width;
                }
                Op::Chars { ref class, min, name } => {
                    let len = self.scan(class)?;
                    require(len >= min.into())?;
                    match name {
                        Some(name) => self.push_bytes(Kind::Text, len, name)?,
                        None => self.pos += len,
                    }
                }
                Op::Char { ref class, name } => {
                    let next = self.next_byte()?.ok_or(Stop::Failed)?;
                    require(class.has_ascii(next).ok_or(Stop::Slow)?)?;
                    match name {
                        Some(name) => self.push_bytes(Kind::Text, 1, name)?,
                        None => self.pos += 1,
                    }
                }
                Op::Take { size, content, name } => self.take(size, content, name)?,
                Op::Until { terminator, content, name } => {
                    let rest = self.rest();
                    let text = memchr::memchr(terminator, rest).and_then(|len| rest.get(..len));
                    let text = text.filter(|text| content.borrows(text)).ok_or(Stop::Slow)?;
                    self.push_bytes(content.kind(), text.len(), name)?;
                    (self.pos, self.m.missing) = (self.pos + 1, None);
                }
                Op::OnePiece { ref class, ref starts, may_be_empty, name, after } => {
                    let len = self.scan(class)?;
                    if self.rest().get(len).is_none_or(|&next| !starts.contains(next)) {
                        match len {
                            0 if may_be_empty => {
                                self.push(Cell::new(Kind::Text, POOL, 0, 0).named(name))?
                            }
                            0 => return Err(Stop::Failed),
                            _ => self.push_bytes(Kind::Text, len, name)?,
                        }
                        pc = after as usize;
                    }
                }
                Op::Within(ref range) => require(
                    self.last()?.as_int().is_some_and(|int| range.0 <= int && int <= range.1),
                )?,
                Op::Enum(index) => {
                    let (names, last) = (self.bytecode.enums.get(index), self.last()?);
                    *last =
                        names.and_then(|it| it.value(*last)).ok_or(Stop::Failed)?.named(last.name);
                }
                Op::Flags(flags) => self.flags(flags.of(self.p.flags))?,
                Op::Close => {
                    let header = self.cells.get_mut(self.m.record as usize).ok_or(Stop::GiveUp)?;
                    let beneath = self.len as u32 - self.m.record - 1;
                    self.m.record = core::mem::replace(&mut header.b, beneath);
                }
                Op::Mark => {
                    let (pos, cells) = (self.pos as u32, self.len as u32);
                    let (scratch, fix_ups) =
                        (self.m.mark.scratch as u32, self.m.mark.fix_ups as u32);
                    self.save(Saved::Mark { pos, cells, scratch, fix_ups })?
                }
                Op::Bind { slot, container, stay } => self.bind(slot, container, stay)?,
                Op::Drop => self.len = self.pop_mark()?.1,
                Op::Forget => match self.m.stack.last() {
                    Some(&Saved::Mark { scratch, .. })
                        if scratch as usize == self.m.mark.scratch =>
                    {
                        self.len = self.pop_mark()?.1
                    }
                    _ => return Err(Stop::Slow),
                },
                Op::Map { it, forward, name } => self.map(it, forward, name)?,
                Op::Eval(expr) => self.eval(expr)?,
                Op::Set(slot) => self.slot(slot)?.cell = self.m.result.named(0),
                Op::Assert(expr) => self.assert(expr)?,
                Op::Build { expr, name } => self.build(expr, name)?,
                Op::Check { slot, expr, .. } => self.check(slot, expr)?,
                Op::Enter(size) => self.enter(size)?,
                Op::Leave => {
                    let Some(&Saved::Window { origin, end, open }) = self.m.stack.last() else {
                        return Err(Stop::Done);
                    };
                    require(self.pos == self.end)?;
                    self.m.stack.pop();
                    self.leave(origin, end, open);
                }

                Op::Switch { subject, ref patterns, ref arms } => {
                    let subject = self.operand(subject)?;
                    let arm = patterns
                        .of_small(subject)
                        .unwrap_or_else(|| patterns.of(&self.scope(), subject.named(0)));
                    pc = *arms.get(arm as usize).ok_or(Stop::GiveUp)? as usize;
                }
                Op::Dispatch(ref table) => {
                    let next = self.next_byte()?.ok_or(Stop::Slow)?;
                    pc = table[usize::from(next)] as usize;
                }
                Op::Guard { ref starts, otherwise } => {
                    if self.next_byte()?.is_some_and(|next| !starts.contains(next)) {
                        pc = otherwise as usize;
                    }
                }
                Op::Try(otherwise) => {
                    self.save(Saved::Try(self.point(otherwise), self.m.missing))?
                }
                Op::Commit(to) => {
                    self.m.stack.pop();
                    pc = to as usize;
                }
                Op::Rewind(resume) => {
                    let Some(Saved::Try(point, missing)) = self.m.stack.pop() else {
                        return Err(Stop::GiveUp);
                    };
                    self.m.missing = missing;
                    self.backtrack(&Point { resume, ..point })?;
                    pc = self.pc;
                }
                Op::AtEnd { wanted } => match (self.next_byte()?.is_none(), wanted) {
                    (false, true) => return Err(Stop::Failed),
                    (true, false) => return Err(Stop::Slow),
                    _ => {}
                },
                Op::List { ref list, count } => {
                    self.start_list(list, count)?;
                    pc = self.pc;
                }
                Op::Carry(ref list) => self.carry(list)?,
                Op::Next(ref list) => {
                    self.next_item(list)?;
                    pc = self.pc;
                }
                Op::EndList(ref list) => self.end_list(list)?,
                Op::Numbers { ref lane, width, count, name } => {
                    self.numbers(lane, width.into(), count, name)?
                }
                Op::Call { to, args, slots, recursive, name } => {
                    self.call(args, slots, recursive, name)?;
                    pc = to as usize;
                }
                Op::Return => {
                    self.leave_call()?;
                    pc = self.pc;
                }
            }
        }
    }

    #[inline(always)]
    pub const fn jump(&mut self, to: Address) {
        self.pc = to as usize;
    }

    #[inline(always)]
    pub fn rest(&self) -> &'r [u8] {
        self.bytes.get(self.pos..self.end).unwrap_or_default()
    }

    /// Goes on only if the window's end is its true end. The walker knows what a stream waits for.
    #[inline(always)]
    pub const fn rely_on_end(&self) -> Step {
        if self.m.at.open { Err(Stop::GiveUp) } else { Ok(()) }
    }

    #[inline(always)]
    pub fn next_byte(&self) -> Step<Option<u8>> {
        match self.bytes.get(self.pos) {
            Some(&byte) if self.pos < self.end => Ok(Some(byte)),
            _ => self.rely_on_end().map(|()| None),
        }
    }

    #[inline(always)]
    pub fn need(&self, count: usize) -> Step {
        if count <= self.end - self.pos {
            Ok(())
        } else {
            self.rely_on_end().and(Err(Stop::Failed))
        }
    }

    /// The next cells of the tape, which are not yet counted as in use.
    #[inline(always)]
    pub fn room(&mut self, count: usize) -> Step<&mut [Cell]> {
        self.cells.get_mut(self.len..self.len + count).ok_or(Stop::room(count))
    }

    #[inline(always)]
    pub fn push(&mut self, cell: Cell) -> Step {
        *self.cells.get_mut(self.len).ok_or(Stop::Room(1))? = cell;
        self.len += 1;
        Ok(())
    }

    /// Takes the next `len` bytes as a value.
    #[inline(always)]
    pub fn push_bytes(&mut self, kind: Kind, len: usize, name: Name) -> Step {
        self.push(Span::new(self.m.at.source, self.pos, self.pos + len).cell(kind).named(name))?;
        self.pos += len;
        Ok(())
    }

    #[inline(always)]
    pub fn last(&mut self) -> Step<&mut Cell> {
        self.cells.get_mut(self.len.wrapping_sub(1)).ok_or(Stop::GiveUp)
    }

    /// The value that starts at `index` of the tape; null if there is none.
    #[inline(always)]
    pub fn value_at(&self, index: usize) -> Cell {
        let cell = self.cells.get(index).filter(|_| index < self.len);
        cell.map_or(Cell::NULL, |cell| cell.lift(index).0.named(0))
    }

    #[inline(always)]
    pub fn slot(&mut self, slot: SlotId) -> Step<&mut Slot> {
        self.slots.get_mut(*self.frame + slot.index()).ok_or(Stop::GiveUp)
    }

    #[inline(always)]
    pub fn save(&mut self, saved: Saved) -> Step {
        if self.m.stack.is_full() {
            return Err(Stop::GiveUp);
        }
        self.m.stack.push(saved);
        Ok(())
    }

    /// The position and the length of the tape at the last `Mark`.
    #[inline(always)]
    fn pop_mark(&mut self) -> Step<(usize, usize)> {
        let Some(&Saved::Mark { pos, cells, .. }) = self.m.stack.last() else {
            return Err(Stop::GiveUp);
        };
        self.m.stack.pop();
        Ok((pos as usize, cells as usize))
    }

    #[inline(always)]
    pub const fn point(&self, resume: Address) -> Point {
        let mut mark = self.m.mark;
        (mark.pos, mark.cells) = (self.pos, self.len);
        Point { mark, record: self.m.record, resume }
    }

    #[inline(always)]
    fn store(&self) -> Store<'_> {
        Store { cells: self.cells, input: self.input, scratch: self.scratch, pool: self.p.pool }
    }

    #[inline(always)]
    pub fn scope(&self) -> Scope<'_> {
        Scope {
            p: self.p,
            slots: self.slots.get(*self.frame..).unwrap_or_default(),
            own: self.store(),
            given: self.given,
            output: &[],
            remaining: (!self.m.at.open).then(|| self.end - self.pos),
            checked: None,
        }
    }

    #[inline(never)]
    fn eval(&mut self, expr: ExprId) -> Step {
        self.m.result = self.scope().value(expr).ok_or(Stop::Slow)?.named(0);
        Ok(())
    }

    #[inline(never)]
    fn assert(&self, expr: ExprId) -> Step {
        require(self.scope().holds(expr).ok_or(Stop::Slow)?)
    }

    #[inline(never)]
    fn build(&mut self, expr: ExprId, name: Name) -> Step {
        self.push(self.scalar(expr)?.named(name))
    }

    /// A wrong checksum may be ignored, which the walker knows.
    #[inline(never)]
    fn check(&mut self, slot: SlotId, expr: ExprId) -> Step {
        let Slot { cell, span, .. } = *self.slot(slot)?;
        let scope = Scope { checked: Some(span), ..self.scope() };
        scope.value(expr).filter(|&it| scope.equal_scalars(it, cell)).map(drop).ok_or(Stop::Slow)
    }

    /// The value of an expression, if it fits one cell.
    #[inline(always)]
    fn scalar(&self, expr: ExprId) -> Step<Cell> {
        self.scope().value(expr).filter(|value| !value.is_container()).ok_or(Stop::Slow)
    }

    /// One that is `Popped` stays on the tape until `consume`.
    #[inline(always)]
    fn operand(&mut self, operand: Operand) -> Step<Cell> {
        Ok(match operand {
            Operand::Slot(slot) => self.slot(slot)?.cell.named(0),
            Operand::Popped => self.last()?.named(0),
            Operand::Const(count) => Cell::count(count as usize),
            Operand::Result => self.m.result.named(0),
        })
    }

    /// A size or count, and where the tape ends without it.
    #[inline(always)]
    pub fn size(&mut self, operand: Operand) -> Step<(usize, usize)> {
        let (cell, len) = (self.operand(operand)?, self.len);
        // Only a printer that reads its bytes back has sizes that are unknown.
        let size =
            size_of(cell).ok_or(if cell.is_unknown() { Stop::GiveUp } else { Stop::Failed })?;
        Ok((size, len - usize::from(matches!(operand, Operand::Popped))))
    }

    #[inline(always)]
    fn bind(&mut self, slot: SlotId, container: u8, stay: bool) -> Step {
        let (start, index) = self.pop_mark()?;
        let start = if container == 0 { start } else { self.pos.saturating_sub(container.into()) };
        let (cell, span) = (self.value_at(index), Span::new(self.m.at.source, start, self.pos));
        let slot = self.slot(slot)?;
        (slot.cell, slot.span) = (cell, span);
        if !stay {
            self.len = index;
        }
        Ok(())
    }

    #[inline(never)]
    fn map(&mut self, it: SlotId, forward: ExprId, name: Name) -> Step {
        let Some(&Saved::Mark { cells: index, .. }) = self.m.stack.last() else {
            return Err(Stop::GiveUp);
        };
        self.slot(it)?.cell = self.value_at(index as usize);
        let value = self.scalar(forward)?.named(name);
        *self.cells.get_mut(index as usize).ok_or(Stop::Slow)? = value;
        self.len = self.pop_mark()?.1 + 1;
        Ok(())
    }
}
