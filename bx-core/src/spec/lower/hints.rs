//! What the generator should know of each field: the patterns it meets, and whether it is a size.

use super::Lowerer;
use super::emit::append;
use crate::program::node::{Arm, NONE, Role};
use crate::spec::error::Checked;
use alloc::vec::Vec;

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
        for var in &mut self.vars {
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
            hints.retain(|hint| height(hint) != NONE);
            hints.sort_by_key(height);
            self.out.items[row].hints = append(&mut self.out.arms, hints, var.span)?;
            self.out.items[row].measures = var.measures;
        }
        Ok(())
    }
}
