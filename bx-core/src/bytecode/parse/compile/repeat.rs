//! The instructions for parsing a repetition.

use super::{Compiler, Target};
use crate::bytecode::fixed::{Meaning, Number};
use crate::bytecode::parse::lists::is_bare;
use crate::bytecode::parse::op::{List, Op};
use crate::bytecode::parse::run::Lane;
use crate::bytecode::quick::Operand;
use crate::bytecode::text::Class;
use crate::program::{Collect, Count, Repeat};
use crate::value::cell::Name;
use alloc::boxed::Box;

impl Compiler<'_> {
    pub(super) fn repeat(&mut self, repeat: &Repeat, target: Target) -> Option<()> {
        // Naming each field makes the compiler point here when there is a new one.
        let Repeat {
            item,
            separator,
            count,
            collect,
            it,
            until: _,
            state,
            idle: _,
            sorted: _,
            index: None,
            spans: None,
            target: None,
        } = *repeat
        else {
            return None;
        };
        let (name, is_dropped) = (target.unwrap_or(0), collect == Collect::Nothing);
        let is_known = if is_dropped { it.is_none() } else { target.is_some() };
        let is_counted = !matches!(count, Count::Prefixed(count) if !self.is_int(count));
        (is_known && is_counted).then_some(())?;
        let after = self.code.label();
        let count = match count {
            Count::Free { min, .. } => {
                if let Some(class) = Class::of_pieces(self.p, repeat) {
                    let starts = self.starts(item).into();
                    self.emit(Op::OnePiece { class, starts, may_be_empty: min == 0, name, after });
                }
                None
            }
            Count::Exactly(count) => Some(self.operand(count)),
            Count::Prefixed(count) => Some(self.length(count)),
        };
        if let Some(op) = self.numbers(repeat, count, name) {
            self.emit(op);
            self.place(after);
            return Some(());
        }
        let [first, later, end] = [(); 3].map(|()| self.code.label());
        let list = Box::new(List {
            repeat: *repeat,
            name,
            first_starts: self.starts(item),
            later_starts: self.starts(separator.unwrap_or(item)),
            item: first,
            separator: later,
            end,
        });
        // The count may be the last result, so the first state comes from the instruction itself.
        self.emit(Op::List { list: list.clone(), count });
        self.place(later);
        separator.into_iter().for_each(|separator| self.node(separator, None));
        self.place(first);
        self.entered_node(item, (!is_dropped).then_some(0));
        if collect.joins() || it.is_some() || state.is_some() {
            self.emit(Op::Carry(list.clone()));
        }
        self.emit(Op::Next(list.clone()));
        self.place(end);
        self.emit(Op::EndList(list));
        self.place(after);
        Some(())
    }

    /// The one instruction for a list of plain numbers.
    fn numbers(&self, repeat: &Repeat, count: Option<Operand>, name: Name) -> Option<Op> {
        let number = Number::of(self.p, self.enums, repeat.item)?;
        let takes_any = !number.narrowed && !matches!(number.meaning, Meaning::Enum(_));
        let is_counted = count.is_some() || repeat.count == Count::Free { min: 0, max: u32::MAX };
        let is_list = is_bare(repeat) && repeat.collect == Collect::List;
        let lane = Lane::new(&number, 0, 0).into();
        (takes_any && is_counted && is_list && !number.behind).then_some(Op::Numbers {
            lane,
            width: number.width,
            count,
            name,
        })
    }
}
