//! What the generator should know of each field: the patterns it meets, and whether it is a size.

use super::Lowerer;
use super::emit::append;
use super::scope::Dependency;
use crate::program::expr::{Expr, Unary};
use crate::program::node::{Arm, NONE, Node, Role, Timing};
use crate::spec::error::Checked;
use alloc::vec::Vec;

/// The largest size or count that is generated only because an expression compares with it.
const MAX_HINTED_SIZE: i128 = 4096;

impl Lowerer<'_> {
    pub(super) fn place_hints(&mut self) -> Checked<()> {
        let same_pattern = |a: &Arm, b: &Arm| (a.lo, a.hi) == (b.lo, b.hi);
        let mut changed = true;
        while core::mem::take(&mut changed) {
            for &(source, target, is_copy) in self.flows.iter().rev() {
                let is_new = |hint: &&Arm| {
                    is_copy
                        && !self.vars[source].hints.iter().any(|known| same_pattern(known, hint))
                };
                let new: Vec<Arm> =
                    self.vars[target].hints.iter().filter(is_new).copied().collect();
                changed |=
                    !new.is_empty() || self.vars[target].measures && !self.vars[source].measures;
                self.vars[source].measures |= self.vars[target].measures;
                self.vars[source].hints.extend(new);
            }
        }
        let mut reads = alloc::vec![0; self.vars.len()];
        for read in &self.reads {
            if let Dependency::Value(var, _) = *read {
                reads[var] += 1;
            }
        }
        for (var, reads) in self.vars.iter_mut().zip(reads) {
            if let Some(item) = var.item.map(|(_, row)| &mut self.out.items[row]) {
                // Any other expression may be unable to give the small number that is chosen.
                let takes_any =
                    matches!(
                        self.out.exprs.get(usize::from(item.expr)),
                        Some(Expr::Unary(Unary::Len, _))
                    ) || matches!(self.out.nodes[usize::from(item.node)], Node::Range { .. });
                item.measures = var.measures
                    && takes_any
                    && reads > 1
                    && (item.role, item.timing) == (Role::Derived, Timing::Ahead);
            }
            let Some((_, row)) =
                var.item.filter(|&(_, row)| self.out.items[row].role == Role::Field)
            else {
                continue;
            };
            let height = |hint: &Arm| {
                self.out.facts.get(usize::from(hint.node)).map_or(0, |facts| facts.height)
            };
            // A pattern is as deep as the deepest arm that it leads to.
            var.hints.sort_by_key(|hint| core::cmp::Reverse(height(hint)));
            let mut hints: Vec<Arm> = Vec::new();
            for hint in &var.hints {
                if !hints.iter().any(|known| same_pattern(known, hint)) {
                    hints.push(*hint);
                }
            }
            let is_huge =
                |hint: &Arm| hint.node == NONE && hint.lo.as_int() > Some(MAX_HINTED_SIZE);
            hints.retain(|hint| height(hint) != NONE && !(var.measures && is_huge(hint)));
            hints.sort_by_key(height);
            self.out.items[row].hints = append(&mut self.out.arms, hints, var.span)?;
            self.out.items[row].measures = var.measures;
        }
        Ok(())
    }
}
