//! The instructions of repetitions. They follow `run/parse/repeat.rs`.

use super::machine::Reader;
use super::op::List;
use super::run::Lane;
use super::{Progress, Saved};
use crate::bytecode::quick::Operand;
use crate::bytecode::{Step, Stop, require};
use crate::context::EMPTY_ITEM_STEPS;
use crate::program::{Collect, Count, Repeat};
use crate::value::cell::{Cell, Kind, Name, POOL};

/// Whether a repetition has nothing but its items.
pub(super) const fn is_bare(repeat: &Repeat) -> bool {
    matches!(
        repeat,
        Repeat {
            separator: None,
            it: None,
            until: None,
            state: None,
            idle: None,
            index: None,
            spans: None,
            ..
        }
    )
}

impl Progress {
    /// Whether the current item must take bytes. Between separators one may be empty, and so may the first.
    #[inline(always)]
    pub const fn wants_bytes(&self, repeat: &Repeat) -> bool {
        self.optional && (self.count > 0 || repeat.separator.is_none())
    }

    /// Makes the current item the last, if there are enough.
    #[inline(always)]
    pub const fn end_here(&mut self) {
        if self.count + 1 >= self.min {
            (self.max, self.ended) = (self.count + 1, true);
        }
    }
}

impl Reader<'_, '_> {
    #[inline(always)]
    fn progress(&mut self) -> Option<&mut Progress> {
        if let Some(Saved::List(progress)) = self.m.stack.last_mut() {
            Some(progress)
        } else {
            None
        }
    }

    #[inline(never)]
    pub fn start_list(&mut self, list: &List, count: Option<Operand>) -> Step {
        let repeat = &list.repeat;
        let (min, max, header) = match (count, repeat.count) {
            (Some(count), _) => {
                let (count, len) = self.size(count)?;
                let count = count.try_into().unwrap_or(u32::MAX);
                (count, count, len)
            }
            (None, Count::Free { min, max }) => (min, max, self.len),
            _ => return Err(Stop::GiveUp),
        };
        if let Some(state) = repeat.state {
            match self.scope().value(state.first) {
                Some(first) => self.slot(state.slot)?.cell = first,
                None if core::mem::take(&mut self.m.has_state) => {}
                None => return Err(Stop::Slow),
            }
        }
        if repeat.collect != Collect::Nothing {
            let flags = if repeat.collect.joins() { POOL } else { 0 };
            let cell = Cell::new(repeat.collect.kind(), flags, 0, 0);
            *self.cells.get_mut(header).ok_or(Stop::Room(1))? = cell;
        }
        self.len = header + usize::from(repeat.collect != Collect::Nothing);
        let (point, header) = (self.point(list.end), header as u32);
        let progress =
            Progress { point, header, count: 0, min, max, optional: false, ended: false };
        self.save(Saved::List(progress))?;
        self.go_on(list, true)
    }

    /// Goes to the next item or to the end of the list.
    #[inline(always)]
    fn go_on(&mut self, list: &List, is_first: bool) -> Step {
        let (repeat, rest, is_open) = (&list.repeat, self.rest(), self.m.at.open);
        let (mut mark, pos, len) = (self.m.mark, self.pos, self.len);
        let progress = self.progress().ok_or(Stop::GiveUp)?;
        let starts = if is_first { &list.first_starts } else { &list.later_starts };
        progress.optional = progress.count >= progress.min && repeat.until.is_none();
        let goes_on = if progress.count == progress.max {
            require(repeat.until.is_none() || progress.ended)?;
            false
        } else if progress.optional {
            let may_be_empty = is_first && repeat.separator.is_some();
            match rest.first() {
                Some(&next) if Some(next) == repeat.idle && !may_be_empty => {
                    rest.iter().any(|&byte| byte != next)
                }
                Some(&next) => starts.contains(next),
                None if is_open => return Err(Stop::GiveUp),
                None => may_be_empty,
            }
        } else {
            true
        };
        (mark.pos, mark.cells) = (pos, len);
        progress.point.mark = mark;
        self.jump(match (goes_on, is_first) {
            (false, _) => list.end,
            (true, true) => list.item,
            (true, false) => list.separator,
        });
        Ok(())
    }

    #[inline(never)]
    pub fn carry(&mut self, list: &List) -> Step {
        let (repeat, pos) = (&list.repeat, self.pos);
        let Some(progress) = self.progress() else { return Err(Stop::Done) };
        require(pos != progress.point.mark.pos || !progress.wants_bytes(repeat))?;
        let (header, index) = (progress.header as usize, progress.point.mark.cells);
        let item = self.value_at(index);
        let Some(it) = repeat.it else {
            return if repeat.collect.joins() { self.join(header, item) } else { Ok(()) };
        };
        if repeat.collect.joins() {
            return Err(Stop::Slow);
        }
        self.slot(it)?.cell = item;
        let scope = self.scope();
        let is_last =
            repeat.until.map_or(Some(false), |until| scope.holds(until)).ok_or(Stop::Slow)?;
        if let Some(state) = repeat.state {
            self.slot(state.slot)?.cell = scope.value(state.next).ok_or(Stop::Slow)?;
        }
        self.progress().filter(|_| is_last).into_iter().for_each(Progress::end_here);
        Ok(())
    }

    /// Joins a piece to the text at `header`, if that needs no copy.
    #[inline(always)]
    fn join(&mut self, header: usize, piece: Cell) -> Step {
        let joined =
            self.cells.get_mut(header).filter(|it| it.kind == piece.kind).ok_or(Stop::Slow)?;
        if joined.b == 0 {
            *joined = piece;
        } else if joined.flags == piece.flags && joined.a + joined.b == piece.a {
            joined.b += piece.b;
        } else {
            return Err(Stop::Slow);
        }
        self.len = header + 1;
        Ok(())
    }

    #[inline(always)]
    pub fn next_item(&mut self, list: &List) -> Step {
        if self.m.stack.is_empty() { self.finish() } else { self.count_item(list) }
    }

    #[inline(never)]
    fn count_item(&mut self, list: &List) -> Step {
        let (pos, len) = (self.pos, self.len);
        let progress = self.progress().ok_or(Stop::GiveUp)?;
        let (mark, mut steps) = (&progress.point.mark, 0);
        if pos == mark.pos {
            require(!progress.wants_bytes(&list.repeat))?;
            steps = EMPTY_ITEM_STEPS * (1 + len.saturating_sub(mark.cells));
        }
        progress.count += 1;
        if steps == 0 { self.fuel.tick() } else { self.fuel.charge(steps) }
            .map_err(|_| Stop::Steps)?;
        self.go_on(list, false)
    }

    #[inline(always)]
    pub fn end_list(&mut self, list: &List) -> Step {
        let &mut Progress { header, count, .. } = self.progress().ok_or(Stop::GiveUp)?;
        self.m.stack.pop();
        if list.repeat.idle.is_some_and(|idle| self.rest().iter().all(|&byte| byte == idle)) {
            self.pos = self.end;
        }
        if list.repeat.collect != Collect::Nothing {
            let cell = self.cells.get_mut(header as usize).ok_or(Stop::GiveUp)?;
            cell.name = list.name;
            if cell.is_container() {
                (cell.a, cell.b) = (count, self.len as u32 - header - 1);
            }
        }
        Ok(())
    }

    #[inline(never)]
    pub fn numbers(
        &mut self,
        lane: &Lane,
        width: usize,
        count: Option<Operand>,
        name: Name,
    ) -> Step {
        let (count, header) = match count {
            Some(count) => self.size(count)?,
            None => self.rely_on_end().map(|()| ((self.end - self.pos) / width, self.len))?,
        };
        self.need(count.saturating_mul(width))?;
        let Some([list, items @ ..]) = self.cells.get_mut(header..header + count + 1) else {
            return Err(Stop::room(count + 1));
        };
        self.fuel.tick().map_err(|_| Stop::Steps)?;
        *list = Cell::new(Kind::List, 0, count, count).named(name);
        lane.read_all(
            self.bytes.get(self.pos..).unwrap_or_default(),
            width,
            items,
            &self.bytecode.enums,
        );
        (self.pos, self.len) = (self.pos + count * width, header + count + 1);
        Ok(())
    }
}
