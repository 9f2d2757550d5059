//! Parsing repetitions. This follows `run/parse/repeat.rs`.

use super::compile::{Compiler, Length, Target, dropping};
use super::lanes::Lanes;
use super::run::Run;
use super::{Code, Reader, code, quick_or};
use crate::bytecode::expr::Size;
use crate::bytecode::memory::{Carry, Machine};
use crate::bytecode::text::Class;
use crate::bytecode::{Step, Stop, require};
use crate::compile::facts::starts::Bytes;
use crate::context::EMPTY_ITEM_STEPS;
use crate::program::{Collect, Count, Repeat};
use crate::value::cell::{Cell, Kind, Name, POOL, SCRATCH};

struct List {
    repeat: Repeat,
    name: Name,
    /// None if it has as many items as match.
    count: Option<Length>,
    item: Item,
    separator: Option<Code>,
    /// The bytes that the first item can start with, and those that a later one can, with its separator.
    first_starts: Bytes,
    later_starts: Bytes,
    carry: Carry,
}

/// An item whose value is wanted is a routine, since streams and edits come in there.
enum Item {
    Routine(usize),
    Dropped(Code),
}

impl List {
    #[inline(always)]
    fn item<'a: 's, 's>(&'s self, r: &Reader<'_, 'a, '_>) -> Step<&'s Code> {
        match &self.item {
            Item::Routine(routine) => r.routines.get(*routine).ok_or(Stop::GiveUp),
            Item::Dropped(code) => Ok(code),
        }
    }

    /// The least and the most items.
    #[inline(always)]
    fn bounds(&self, r: &mut Reader<'_, '_, '_>) -> Step<(usize, usize)> {
        match (&self.count, self.repeat.count) {
            (Some(count), _) => count.read(r).map(|count| (count, count)),
            (_, Count::Free { min, max }) => Ok((min as usize, max as usize)),
            _ => Err(Stop::GiveUp),
        }
    }

    /// A list or dict with nothing but its items, which may be a `run`.
    #[inline(always)]
    fn parse_bare(&self, r: &mut Reader<'_, '_, '_>, run: Option<&Run>) -> Step {
        let ((min, max), item, header) = (self.bounds(r)?, self.item(r)?, r.m.cells.len());
        r.m.push(Cell::new(self.repeat.collect.kind(), 0, 0, 0).named(self.name))?;
        let mut count = run.filter(|_| max > 2).map_or(Ok(0), |run| run.read_many(r, max))?;
        while count < min {
            let (start, index) = (r.m.at.pos, r.m.cells.len());
            item(r)?;
            r.count_item(start, index)?;
            count += 1;
        }
        while count < max
            && r.next_byte()?.is_some_and(|next| self.first_starts.contains(next))
            && r.takes_bytes(item)?
        {
            count += 1;
        }
        r.close(header, count);
        Ok(())
    }

    fn parse(&self, r: &mut Reader<'_, '_, '_>) -> Step {
        let (repeat, (min, max), item) = (&self.repeat, self.bounds(r)?, self.item(r)?);
        let (header, joins) = (r.m.cells.len(), repeat.collect.joins());
        let mut joined = Cell::new(repeat.collect.kind(), 0, 0, 0).named(self.name);
        let (collects, mut count) = (joined.is_container(), 0);
        if collects {
            r.m.push(joined)?;
        }
        joined = joined.with(POOL);
        r.start_state(&self.carry)?;
        loop {
            let (index, scratch) = (r.m.cells.len(), r.m.scratch.len());
            if count == max || !self.parse_next(r, item, count, min)? {
                require(repeat.until.is_none())?;
                break;
            }
            count += 1;
            let is_last = self.carry.reads_items()
                && r.next_state(&self.carry, r.m.value_at(index), repeat.collect == Collect::List)?
                    == Some(true);
            if joins {
                joined = r.join(joined, r.m.value_at(index), scratch)?;
            }
            if !collects {
                r.m.cells.truncate(header);
            }
            if is_last && count >= min {
                break;
            }
        }
        if r.is_idle(repeat.idle) {
            r.m.at.pos = r.m.at.end;
        }
        if collects {
            r.close(header, count);
        }
        if joins { r.m.push(joined.named(self.name)) } else { Ok(()) }
    }

    /// Parses the item at `index` of a list of at least `min`, and says whether there is one.
    #[inline(always)]
    fn parse_next(
        &self,
        r: &mut Reader<'_, '_, '_>,
        item: &Code,
        index: usize,
        min: usize,
    ) -> Step<bool> {
        let is_optional = index >= min && self.repeat.until.is_none();
        // Between separators an item may be empty, and so may the first.
        let may_be_empty = !is_optional || index == 0 && self.separator.is_some();
        if is_optional {
            let starts = if index == 0 { &self.first_starts } else { &self.later_starts };
            let may_start = r.next_byte()?.map_or(may_be_empty, |next| starts.contains(next));
            if !may_start || !may_be_empty && r.is_idle(self.repeat.idle) {
                return Ok(false);
            }
        }
        let (start, point) = (r.m.at.pos, r.m.point());
        self.repeat.index.into_iter().for_each(|slot| r.m.bind(slot, Cell::count(index)));
        let separator = self.separator.as_ref().filter(|_| index > 0);
        match separator.map_or(Ok(()), |separator| separator(r)).and_then(|()| item(r)) {
            Ok(()) if may_be_empty || r.m.at.pos != start => {
                r.count_item(start, point.cells).map(|()| true)
            }
            Ok(()) | Err(Stop::Failed) if is_optional => r.backtrack(start, &point).map(|()| false),
            stop => stop.map(|()| false),
        }
    }
}

impl Reader<'_, '_, '_> {
    /// Pays for an item that started at `start`, and at `index` of the tape.
    #[inline(always)]
    fn count_item(&mut self, start: usize, index: usize) -> Step {
        if self.m.at.pos == start {
            return self.m.charge(EMPTY_ITEM_STEPS * (1 + self.m.cells.len() - index));
        }
        self.m.tick()
    }

    /// Whether `item` matches some bytes. If not, it is undone.
    #[inline(always)]
    fn takes_bytes(&mut self, item: &Code) -> Step<bool> {
        let (start, point) = (self.m.at.pos, self.m.point());
        match item(self) {
            Ok(()) if self.m.at.pos != start => self.m.tick().map(|()| true),
            Ok(()) | Err(Stop::Failed) => self.backtrack(start, &point).map(|()| false),
            Err(stop) => Err(stop),
        }
    }

    #[inline(always)]
    fn close(&mut self, header: usize, count: usize) {
        let beneath = self.m.cells.len() - header - 1;
        self.m.cells.update(header, |cell| (cell.a, cell.b) = (count as u32, beneath as u32));
    }

    /// Whether all that is left are spare delimiters.
    #[inline(always)]
    fn is_idle(&self, delimiter: Option<u8>) -> bool {
        delimiter.is_some_and(|idle| self.rest().bytes().iter().all(|&byte| byte == idle))
    }

    /// As the evaluator's `join`.
    fn join(&mut self, joined: Cell, piece: Cell, before: usize) -> Step<Cell> {
        require(piece.kind == joined.kind)?;
        let (end, len) =
            (joined.a as usize + joined.b as usize, joined.b as usize + piece.b as usize);
        if joined.b == 0 {
            return Ok(piece);
        }
        if joined.flags == piece.flags && end == piece.a as usize {
            return Ok(joined.slice(0, len));
        }
        let top = self.m.scratch.len();
        if joined.flags == SCRATCH && end == before {
            self.m.keep(piece)?;
            self.m.scratch.remove(before, top);
            return Ok(joined.slice(0, len));
        }
        self.m.keep(joined).and_then(|()| self.m.keep(piece))?;
        Ok(Cell::new(joined.kind, SCRATCH, top, len))
    }
}

impl Compiler<'_> {
    pub fn repeat(&mut self, repeat: &Repeat, target: Target) -> Option<Code> {
        // Naming each field makes the compiler point here when there is a new one.
        let Repeat {
            item,
            separator,
            count,
            collect,
            it,
            until: _,
            state: _,
            idle: _,
            sorted: _,
            index: _,
            spans: None,
            target: None,
        } = *repeat
        else {
            return None;
        };
        let is_dropped =
            it.is_none() && (collect == Collect::Nothing || target.is_none() && !collect.joins());
        let list = List {
            repeat: Repeat {
                collect: if is_dropped { Collect::Nothing } else { collect },
                ..*repeat
            },
            name: target.unwrap_or(0),
            count: match count {
                Count::Free { .. } => None,
                Count::Exactly(count) => Some(Length::Computed(Size::new(self.p, count))),
                Count::Prefixed(count) => Some(self.length(count)),
            },
            item: match is_dropped {
                true => Item::Dropped(self.code(item, None)),
                false => Item::Routine(self.agenda.routine(item)),
            },
            separator: separator.map(|separator| self.code(separator, None)),
            first_starts: self.viable(item),
            later_starts: self.later_starts(repeat),
            carry: Carry::of(self.p, repeat),
        };
        let whole = self.list(list);
        Some(if target.is_none() && !is_dropped { dropping(whole) } else { whole })
    }

    fn later_starts(&self, repeat: &Repeat) -> Bytes {
        let item = self.starts[repeat.item.index()];
        repeat.separator.map_or(item, |it| self.starts[it.index()].then(item)).viable()
    }

    fn list(&self, list: List) -> Code {
        let repeat = &list.repeat;
        if let Some(class) = Class::of_pieces(self.p, repeat) {
            let may_be_empty = matches!(repeat.count, Count::Free { min: 0, .. });
            let (own, starts, name) = (class.clone(), list.first_starts, list.name);
            let quick = move |r: &mut Reader<'_, '_, '_>| {
                let (start, (len, next)) =
                    (r.m.at.pos, own.scan_ascii(r.input.get(r.m.at.pos..r.m.at.end)?)?);
                (len > 0 && !starts.contains(next))
                    .then(|| r.put(Cell::new(Kind::Text, 0, start, len), len, Some(name)))?
            };
            return quick_or(
                quick,
                code(move |r| {
                    let len = r.scan(&class)?;
                    let goes_on = r
                        .rest()
                        .bytes()
                        .get(len)
                        .is_some_and(|&next| list.first_starts.contains(next));
                    match len {
                        0 if !goes_on && may_be_empty => {
                            r.give(Cell::new(Kind::Text, POOL, 0, 0), 0, Some(list.name))
                        }
                        1.. if !goes_on => r.give(r.ahead(Kind::Text, len), len, Some(list.name)),
                        _ => list.parse(r),
                    }
                }),
            );
        }
        if repeat.collect == Collect::Nothing
            && matches!(repeat.count, Count::Free { min: 0, .. })
            && repeat.is_bare()
        {
            // Such a list is layout, and most often has no item.
            let starts = list.first_starts;
            let is_empty = move |r: &mut Reader<'_, '_, '_>| {
                r.input
                    .get(r.m.at.pos..r.m.at.end)?
                    .first()
                    .filter(|&&next| !starts.contains(next))
                    .map(drop)
            };
            return quick_or(is_empty, code(move |r| list.parse(r)));
        }
        if !repeat.is_bare() || !matches!(repeat.collect, Collect::List | Collect::Dict) {
            return code(move |r| list.parse(r));
        }
        let mut lanes = Lanes::default();
        match self.add_node(&mut lanes, repeat.item, Some(0), 0).and_then(|()| lanes.into_item()) {
            Some(run) => code(move |r| list.parse_bare(r, Some(&run))),
            None => code(move |r| list.parse_bare(r, None)),
        }
    }
}
