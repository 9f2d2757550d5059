//! Code for choices and look-ahead.

use super::Compiler;
use crate::program::fused::{Address, Op};
use crate::program::node::{ExprId, NONE, NodeId, Rows};
use crate::spec::analyse::starts::Bytes;
use crate::value::cell::Name;
use alloc::vec::Vec;

impl Compiler<'_> {
    pub(super) fn not(&mut self, inner: NodeId) {
        let (table, register) =
            (self.tables.of_set(self.starts[usize::from(inner)].viable()), self.registers(2));
        let guard = self.emit(Op::Fail);
        self.emit(Op::Fail);
        self.node(inner, 0);
        let commit = self.emit(Op::Fail);
        self.code.ops[commit] = Op::Commit { register, to: self.here() };
        self.emit(Op::Fail);
        self.code.ops[guard] = Op::Guard { table, otherwise: self.here() };
        self.code.ops[guard + 1] = Op::Try { register, otherwise: self.here() };
    }

    /// Compiles each arm, and gives where in `links` their addresses are, with one more that fails.
    fn arms(&mut self, arms: Rows, name: Name, mut needs_try: impl FnMut(usize) -> bool) -> u16 {
        let (arms, targets, mut exits) = (arms.of(self.p.arms), self.code.links.len(), Vec::new());
        self.code.links.resize(targets + arms.len() + 1, NONE);
        let register = self.registers(2);
        for (index, arm) in arms.iter().enumerate() {
            if index > 0 && arms[index - 1].node == arm.node {
                self.code.links[targets + index] = self.code.links[targets + index - 1];
                continue;
            }
            self.code.links[targets + index] = self.here();
            let attempt = needs_try(index).then(|| self.emit(Op::Fail));
            self.node(arm.node, name);
            exits.push((self.emit(Op::Fail), attempt.is_some()));
            if let Some(attempt) = attempt {
                self.code.ops[attempt] = Op::Try { register, otherwise: self.here() };
            }
        }
        for (exit, commits) in exits {
            self.code.ops[exit] = if commits {
                Op::Commit { register, to: self.here() }
            } else {
                Op::Jump(self.here())
            };
        }
        (self.p.links.len() + targets) as u16
    }

    pub(super) fn choice(&mut self, id: NodeId, arms: Rows, table: u16, name: Name) {
        let viable: Vec<Bytes> = arms
            .of(self.p.arms)
            .iter()
            .map(|arm| self.starts[usize::from(arm.node)].viable())
            .collect();
        let overlaps = |index: usize| {
            viable[index + 1..].iter().any(|&later| later.and(viable[index]) != Bytes::NONE)
        };
        let first_overlap =
            (0..viable.len()).find(|&index| overlaps(index)).unwrap_or(viable.len());
        // With no next byte the table says nothing, and any arm may match.
        let dispatch = self.emit(Op::Fail);
        self.emit(Op::Slow { node: id, name });
        let skip = self.emit(Op::Fail);
        let targets =
            self.arms(arms, name, |index| index >= first_overlap && index + 1 < viable.len());
        self.code.ops[dispatch] = Op::Dispatch { table, targets, at_end: dispatch as Address + 1 };
        self.code.ops[skip] = Op::Jump(self.here());
    }

    pub(super) fn switch(&mut self, id: NodeId, on: ExprId, arms: Rows, table: u16, name: Name) {
        let subject = self.slot_of(on);
        let switch = self.emit(Op::Fail);
        self.code.ops[switch] =
            Op::Switch { subject, table, targets: self.arms(arms, name, |_| false), node: id };
    }
}
