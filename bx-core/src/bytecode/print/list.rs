//! Printing repetitions.

use super::columns::MIN_BATCH;
use super::compile::Compiler;
use super::window::Prefix;
use super::{Code, Routine, Writer, append, code};
use crate::bytecode::expr::Size;
use crate::bytecode::fixed::Number;
use crate::bytecode::memory::{Carry, Machine};
use crate::bytecode::routines::{alternatives, inlined};
use crate::bytecode::text::Class;
use crate::bytecode::{Step, Stop, require};
use crate::program::{self, Collect, Expr, Node, NodeId, Repeat, Unary};
use crate::value::cell::{Cell, GIVEN, Kind};
use crate::value::store::{Cursor, Store};
use crate::wire::text::char_count;

enum Count {
    Within(u32, u32),
    Exactly(Size),
    Prefixed(Prefix),
}

impl Count {
    /// Checks the number of items, or writes it.
    #[inline(always)]
    fn print(&self, w: &mut Writer<'_, '_, '_, '_>, found: u32) -> Step {
        match self {
            Self::Within(min, max) => require(*min <= found && found <= *max),
            Self::Exactly(count) => {
                require(w.size(count)?.is_none_or(|count| count == found as usize))
            }
            Self::Prefixed(prefix) => prefix.write(w, found as usize),
        }
    }
}

struct List {
    repeat: Repeat,
    count: Count,
    item: usize,
    separator: Option<Code>,
    carry: Carry,
}

impl List {
    /// A list or dict whose items lie on a tape, and that has no state.
    #[inline(always)]
    fn print_plain(&self, w: &mut Writer<'_, '_, '_, '_>, list: Cell) -> Step {
        self.count.print(w, list.a)?;
        if list.a == 0 {
            return Ok(());
        }
        match w.routines.get(self.item).ok_or(Stop::GiveUp)? {
            Routine::Record(record) => {
                let many = if list.a >= MIN_BATCH && self.separator.is_none() {
                    record.as_run()
                } else {
                    None
                };
                let mut rest = list;
                if let Some((run, fields)) = many {
                    (rest.a, rest.b) = run.print_many(w, list, fields)?;
                }

                self.each(w, rest, |w, item| record.print(w, item))
            }
            Routine::Other(code) => self.each(w, list, |w, item| code.run(w, item)),
        }
    }

    #[inline(always)]
    fn each(
        &self,
        w: &mut Writer<'_, '_, '_, '_>,
        list: Cell,
        print: impl Fn(&mut Writer<'_, '_, '_, '_>, Cell) -> Step,
    ) -> Step {
        let (mut index, mut left, point) = (list.b as usize, list.a, w.m.point());
        while left > 0 {
            let item;
            (item, index) = w.m.tape(list).get(index).ok_or(Stop::GiveUp)?.named(0).lift(index);
            (w.m.at.pos, left) = (w.m.at.pos + 1, left - 1);
            print(w, item.with(list.flags & GIVEN))?;
            w.m.drop_values(&point);
            w.m.tick()?;
            if let Some(separator) = self.separator.as_ref().filter(|_| left > 0) {
                separator.run(w, Cell::NULL)?;
            }
        }
        Ok(())
    }

    #[inline(never)]
    fn print(&self, w: &mut Writer<'_, '_, '_, '_>, list: Cell) -> Step {
        let (mut cursor, cells) = (Cursor::new(list), w.m.cells.len());
        w.start_state(&self.carry)?;
        self.count.print(w, list.a)?;
        require(list.a > 0 || self.repeat.until.is_none())?;
        for index in 0..list.a {
            if let Some(separator) = self.separator.as_ref().filter(|_| index > 0) {
                separator.run(w, Cell::NULL)?;
            }
            w.m.at.pos += 1;
            self.repeat
                .index
                .into_iter()
                .for_each(|slot| w.m.bind(slot, Cell::count(index as usize)));
            let (item, point) = (cursor.next(&w.m).ok_or(Stop::GiveUp)?.named(0), w.m.point());
            w.call(self.item, item)?;
            let is_last = w.next_state(&self.carry, item, self.repeat.collect == Collect::List)?;
            require(self.repeat.until.is_none() || is_last != Some(index + 1 < list.a))?;
            if self.repeat.state.is_none() {
                w.m.drop_values(&point);
            }
            w.m.tick()?;
        }
        w.m.cells.truncate(cells);
        Ok(())
    }
}

impl Compiler<'_> {
    pub fn repeat(&mut self, id: NodeId, repeat: &Repeat) -> Option<Code> {
        if let Some(class) = Class::of_pieces(self.p, repeat) {
            return Some(self.pieces(id, repeat, class));
        }
        // Naming each field makes the compiler point here when there is a new one.
        let Repeat {
            item,
            separator,
            count,
            collect: collect @ (Collect::List | Collect::Dict),
            it,
            until: _,
            state,
            index,
            spans: None,
            target: None,
            idle: _,
            sorted: _,
        } = *repeat
        else {
            return None;
        };
        let count = match count {
            program::Count::Free { min, max } => Count::Within(min, max),
            program::Count::Exactly(count) => Count::Exactly(Size::new(self.p, count)),
            program::Count::Prefixed(count) => Count::Prefixed(self.prefix(count)),
        };
        let (kind, is_plain) = (collect.kind(), it.is_none() && state.is_none() && index.is_none());
        let number = Number::of(self.p, self.enums, item).filter(|number| !number.behind);
        if let Some(number) =
            number.filter(|_| is_plain && separator.is_none() && kind == Kind::List)
        {
            return Some(code(move |w, list| {
                require(list.kind == Kind::List)?;
                count.print(w, list.a).and_then(|()| w.numbers(&number, list.named(0)))
            }));
        }
        let (item, carry) = (self.agenda.routine(item), Carry::of(self.p, repeat));
        let list = List {
            repeat: *repeat,
            count,
            item,
            separator: separator.map(|it| self.code(it)),
            carry,
        };
        Some(code(move |w, value| match value.kind {
            found if found == kind && is_plain => list.print_plain(w, value),
            found if found == kind => list.print(w, value.named(0)),
            Kind::Record => w.walk(id, value),
            _ => Err(Stop::Failed),
        }))
    }

    /// Whether a piece of text is one character.
    fn is_character(&self, id: NodeId) -> bool {
        let pool = Store { pool: self.p.pool, ..Store::default() };
        match *self.p.node(inlined(self.p, id)) {
            Node::Const { value, .. } => self
                .p
                .constant(value)
                .is_some_and(|it| it.kind == Kind::Text && char_count(pool.string(it)) == 1),
            Node::Map { forward, .. } => matches!(self.p.expr(forward), Expr::Unary(Unary::Chr, _)),
            _ => false,
        }
    }

    /// Text whose first kind of piece is a run of a class. If each other is one character, as an
    /// escape is, the longest piece is plain to see. If not, the walker has to search.
    fn pieces(&mut self, id: NodeId, repeat: &Repeat, class: Class) -> Code {
        let min = usize::from(!matches!(repeat.count, program::Count::Free { min: 0, .. }));
        let has_escapes =
            alternatives(self.p, repeat.item).iter().skip(1).all(|it| self.is_character(it.0));
        let item = self.agenda.routine(repeat.item);
        code(move |w, value| match w.chars(&class, min, value)? {
            true => Ok(()),
            false if has_escapes && value.b > 0 => w.escaped(&class, item, value.named(0)),
            false => w.walk(id, value),
        })
    }
}

impl Writer<'_, '_, '_, '_> {
    #[inline(never)]
    fn escaped(&mut self, class: &Class, item: usize, mut rest: Cell) -> Step {
        while let text @ &[first, ..] = self.m.text(rest).bytes() {
            let mut len = class.scan(self.m.p, text);
            if len > 0 {
                append(&mut self.out, self.m.text(rest).front(len))?;
            } else {
                len = (first.leading_ones() as usize).clamp(1, text.len());
                self.call(item, rest.slice(0, len))?;
            }
            rest = rest.slice(len, rest.b as usize - len);
            self.m.tick()?;
        }
        Ok(())
    }
}
