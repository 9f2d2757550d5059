//! Entering and leaving windows and calls, and backtracking out of them.

use super::machine::Reader;
use super::{Each, Point, Progress, Saved};
use crate::bytecode::assemble::Address;
use crate::bytecode::quick::Operand;
use crate::bytecode::{STACK_FOR_CALL, Step, Stop};
use crate::program::{ExprId, Rows};
use crate::value::cell::Name;
use crate::value::store::Store;

impl Reader<'_, '_> {
    /// Goes back to the last point that has something else to try.
    #[inline(never)]
    pub fn recover(&mut self) -> Step {
        loop {
            match *self.m.stack.last().ok_or(Stop::Failed)? {
                Saved::Try(point, _) => {
                    self.m.stack.pop();
                    return self.backtrack(&point);
                }
                Saved::List(Progress { point, optional: true, .. }) => {
                    return self.backtrack(&point);
                }
                Saved::Window { origin, end, open } => self.leave(origin, end, open),
                Saved::Call { frame, recursive, .. } => self.leave_frame(frame, recursive),
                Saved::List(_) | Saved::Mark { .. } => {}
            }
            self.m.stack.pop();
        }
    }

    #[inline(always)]
    pub fn backtrack(&mut self, point: &Point) -> Step {
        let lost = self.pos.saturating_sub(point.mark.pos);
        (self.pos, self.len, self.m.record) = (point.mark.pos, point.mark.cells, point.record);
        self.jump(point.resume);
        self.fuel.charge(lost + 1).map_err(|_| Stop::Steps)?;
        if self.point(point.resume).mark == point.mark {
            return Ok(());
        }
        self.m.mark = point.mark;
        Err(Stop::Undo)
    }

    #[inline(always)]
    pub fn enter(&mut self, size: Operand) -> Step {
        let (size, len) = self.size(size)?;
        self.need(size)?;
        let (origin, open) = (self.m.at.origin, self.m.at.open);
        self.save(Saved::Window { origin, end: self.end as u32, open })?;
        (self.m.at.origin, self.m.at.open) = (self.pos, false);
        (self.end, self.len) = (self.pos + size, len);
        Ok(())
    }

    #[inline(always)]
    pub const fn leave(&mut self, origin: usize, end: u32, open: bool) {
        (self.m.at.origin, self.end, self.m.at.open) = (origin, end as usize, open);
        self.m.missing = None;
    }

    #[inline(never)]
    pub fn call(&mut self, args: Rows<ExprId>, slots: u32, recursive: bool, name: Name) -> Step {
        let (frame, top) = (*self.top, *self.top + slots as usize);
        if self.m.stack.remaining_capacity() < STACK_FOR_CALL || *self.depth_left == 0 {
            return Err(Stop::Slow);
        }
        if top > self.slots.len() {
            return Err(Stop::Slots(slots));
        }
        for (at, arg) in (frame..).zip(args.indices()) {
            let value = self.p.operands.get(arg).and_then(|&arg| self.scope().value(arg));
            self.slots.get_mut(at).ok_or(Stop::GiveUp)?.cell = value.ok_or(Stop::Slow)?;
        }
        let (back, pos, cells) = (self.pc as Address, self.pos as u32, self.len as u32);
        self.save(Saved::Call { back, frame: *self.frame as u32, pos, cells, name, recursive })?;
        (*self.frame, *self.top) = (frame, top);
        *self.depth_left -= u32::from(recursive);
        Ok(())
    }

    #[inline(always)]
    pub fn leave_call(&mut self) -> Step {
        let Some(&Saved::Call { back, frame, pos, cells, name, recursive }) = self.m.stack.last()
        else {
            return self.finish();
        };
        self.m.stack.pop();
        self.leave_frame(frame, recursive);
        if let Some(cell) = self.cells.get_mut(cells as usize).filter(|_| name != 0) {
            cell.name = name;
        }
        self.jump(back);
        if self.pos == pos as usize {
            self.fuel.charge(1 + self.len - cells as usize).map_err(|_| Stop::Steps)?;
        }
        Ok(())
    }

    #[inline(always)]
    fn leave_frame(&mut self, outer: u32, recursive: bool) {
        (*self.top, *self.frame) = (*self.frame, outer as usize);
        *self.depth_left += u32::from(recursive);
    }

    /// At the end of the node that was entered. If that is one item after another, and this one
    /// has left nothing but cells, gives it away and starts on the next.
    #[inline(never)]
    pub fn finish(&mut self) -> Step {
        let Some(Each { take, entry, start, is_plain: true }) = &mut self.m.each else {
            return Err(Stop::Done);
        };
        if start.pos == self.pos || self.pos == self.end {
            return Err(Stop::Done);
        }
        self.fuel.tick().map_err(|_| Stop::Steps)?;
        let store = Store {
            cells: self.cells,
            input: self.input,
            scratch: self.scratch,
            pool: self.p.pool,
        };
        take(&store, start.cells).then_some(()).ok_or(Stop::Steps)?;
        (start.pos, self.len, self.pc) = (self.pos, start.cells, *entry as usize);
        Ok(())
    }
}
