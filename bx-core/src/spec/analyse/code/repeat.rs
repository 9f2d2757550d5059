//! Code for repetitions.

use super::Compiler;
use crate::program::fused::Op;
use crate::program::node::{Collect, Count, NONE, Node, NodeId, Repeat};
use crate::spec::analyse::{runs, starts::Empty};
use crate::value::cell::Name;

impl Compiler<'_> {
    /// A `concat` whose first piece is usually all of it.
    fn pieces(&mut self, id: NodeId, repeat: &Repeat, name: Name) -> Option<()> {
        let first = match *self.p.node(repeat.item) {
            Node::Choice { arms, .. } => arms.of(self.p.arms).first()?.node,
            _ => repeat.item,
        };
        let (
            Node::Chars { class, min: 1, max: u32::MAX },
            Count::Free { min: min @ ..=1, max: u32::MAX },
            NONE,
        ) = (*self.p.node(first), repeat.count, repeat.separator)
        else {
            return None;
        };
        let (table, more) = (
            self.class_tables(class).0,
            self.tables.of_set(self.starts[usize::from(repeat.item)].viable()),
        );
        self.emit(Op::Scan { table, more, min: min as u8, node: id, name });
        self.defer_parts(id);
        Some(())
    }

    pub(super) fn repeat(&mut self, id: NodeId, repeat: &Repeat, name: Name) -> Option<()> {
        let start = |id: NodeId| self.starts.get(usize::from(id)).copied();
        let (item_start, separator_start) = (start(repeat.item)?, start(repeat.separator));
        let takes_bytes =
            item_start.empty == Empty::Never && self.p.facts(repeat.item).min_size > 0;
        match (repeat.collect, repeat.count) {
            _ if repeat.it != NONE => return None,
            (Collect::Text, _) => return self.pieces(id, repeat, name),
            (
                Collect::List | Collect::Dict,
                Count::Free { max: u32::MAX, .. } | Count::Exactly(_) | Count::Prefixed(_),
            ) if takes_bytes => {}
            _ => return None,
        }
        let count = match repeat.count {
            Count::Free { .. } => NONE,
            Count::Exactly(count) => self.slot_of(count),
            Count::Prefixed(count) => self.prefix(count),
        };
        if let Some(lane) =
            runs::of_node(self.p, repeat.item).filter(|_| count != NONE && repeat.separator == NONE)
        {
            let lane = self.run(&[lane]).lanes.start;
            self.emit(Op::Array { lane, count, name });
            return Some(());
        }
        let register = self.registers(3);
        self.emit(Op::Open { kind: repeat.collect.kind(), name, children: 0, register });
        let (first, top) = (self.emit(Op::Fail), self.here());
        if repeat.separator != NONE {
            self.node(repeat.separator, 0);
        }
        let item = self.here();
        if repeat.separator == NONE {
            let counted = count != NONE;
            self.with_shortcuts(repeat.item, 0, |template, after| Op::Records {
                template,
                register,
                counted,
                after,
            });
        } else {
            self.node(repeat.item, 0);
        }
        let exit = self.here() + 1;
        let (begin, again, min) = match repeat.count {
            Count::Free { min, .. } => {
                let next =
                    separator_start.map_or(item_start, |separator| separator.then(item_start));
                let [table, next] =
                    [item_start, next].map(|start| self.tables.of_set(start.viable()));
                (
                    Op::First { register, table, item, exit },
                    Op::Next { register, table: next, top, exit },
                    min,
                )
            }
            _ => (Op::Count { register, count, item, exit }, Op::Again { register, top, exit }, 0),
        };
        self.code.ops[first] = begin;
        self.emit(again);
        self.entered.extend((!self.inlining).then_some((repeat.item, item, register)));
        self.emit(Op::End { register, min });
        Some(())
    }
}
