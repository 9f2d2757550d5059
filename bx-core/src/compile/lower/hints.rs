//! What the generator should know of each field: the patterns it meets, and whether it is a size.
//!
//! Of the 256 values of `kind` in `{ kind: u8, body: content(kind) }`, the few that `content` has
//! arms for are the ones worth making. So patterns are followed back through calls and `let`s.

use super::graph::spread;
use super::{Dependency, LocalId, Lowerer};
use crate::compile::error::Checked;
use crate::compile::ir::{self, Form, INT, key_of};
use crate::compile::{Set, append};
use crate::program::{
    ANY_INT, Binary, Expr, Hint, Leaf, NO_VALUE, Node, NodeId, Pattern, Role, Timing, Unary,
};
use crate::value::cell::Cell;
use alloc::{vec, vec::Vec};
use core::cmp::Reverse;

/// The largest size or count that is generated only because an expression compares with it.
const MAX_HINTED_SIZE: i128 = 4096;

impl Lowerer<'_> {
    /// Whether a format is like `if c then warn("…")`, as far as so many `levels` of it show.
    pub(super) fn is_check(&self, id: ir::FormatId, levels: u32) -> bool {
        let is_check = |id| levels > 0 && self.is_check(id, levels - 1);
        match self.ir[id].form {
            Form::Leaf(Leaf::Warn(_)) => true,
            Form::Call { instance, .. } => is_check(self.ir[instance].body),
            Form::Match { ref arms, .. } => {
                let is_empty =
                    |id: ir::FormatId| matches!(self.ir[id].form, Form::Leaf(Leaf::Empty));
                let mut others = arms.iter().map(|arm| arm.format).filter(|&id| !is_empty(id));
                others.next().is_some_and(is_check) && others.all(is_check)
            }
            _ => false,
        }
    }

    /// Where a variable is compared with a constant, notes the values on each side of it.
    pub(super) fn hint_comparison(
        &mut self,
        operator: Binary,
        left: ir::ExprId,
        right: ir::ExprId,
        in_check: bool,
    ) -> Checked<()> {
        let (subject, constant, is_left) = match (self.ir.constant(left), self.ir.constant(right)) {
            (None, Some(constant)) => (left, constant, true),
            (Some(constant), None) => (right, constant, false),
            _ => return Ok(()),
        };
        let Some(local) = self.just(subject)?.map(|local| &mut self.locals[local]) else {
            return Ok(());
        };
        let sides = match (operator, constant.as_int().filter(|_| local.kinds == INT)) {
            (Binary::Equal | Binary::NotEqual, _) => {
                [constant, Cell::UNKNOWN].map(|cell| Some((cell, cell)))
            }
            (Binary::Less | Binary::LessOrEqual, Some(bound)) => {
                let last_below = bound - i128::from(is_left == (operator == Binary::Less));
                [(ANY_INT.0, last_below), (last_below + 1, ANY_INT.1)]
                    .map(|(lo, hi)| Cell::int(lo).zip(Cell::int(hi)))
            }
            _ => return Ok(()),
        };
        let patterns = sides.into_iter().flatten().map(|(lo, hi)| Pattern { lo, hi });
        if in_check {
            local.spare_hints.extend(patterns);
        } else {
            local.hints.extend(patterns.map(|pattern| (pattern, None)));
        }
        Ok(())
    }

    pub(super) fn place_hints(&mut self) {
        let len = self.locals.len();
        let (mut sources, mut copies, mut reads) =
            (vec![Vec::new(); len], vec![Vec::new(); len], vec![0; len]);
        for &(source, target, is_copy) in &self.flows {
            sources[target].push(source);
            copies[source].extend(is_copy.then_some(target));
        }
        for read in &self.reads {
            if let Dependency::Value(local, _) = *read {
                reads[local] += 1;
            }
        }
        let sizes = (0..len).filter(|&local| self.locals[local].measures).collect();
        let measures = spread(len, sizes, |local| sources[local].iter().copied());
        for local in 0..len {
            let Some(mut item) = self.item(local).copied() else { continue };
            match item.role {
                Role::Field => {
                    let hints = if self.is_weighted(item.node) {
                        Vec::new()
                    } else {
                        self.hints_of(local, &copies, measures[local])
                    };
                    (item.hints, item.measures) =
                        (append(&mut self.out.hints, hints), measures[local]);
                }
                Role::Derived(expr) if item.timing == Timing::Ahead => {
                    // Any other expression may be unable to give the small number that is chosen.
                    let takes_any =
                        matches!(self.out.exprs[expr.index()], Expr::Unary(Unary::Len, _))
                            || matches!(self.out.nodes[item.node.index()], Node::Range { .. });
                    item.measures = measures[local] && takes_any && reads[local] > 1;
                }
                // What later items make of it must suit it, so it is chosen first.
                Role::Lenient(_) if item.timing == Timing::Ahead => {
                    item.measures = reads[local] > 0 && self.locals[local].kinds != INT
                }
                _ => continue,
            }
            if let Some(row) = self.item_mut(local) {
                *row = item;
            }
        }
    }

    /// Whether the description itself says how often each of a field's values is to come.
    fn is_weighted(&self, node: NodeId) -> bool {
        let tables = self.out.view();
        matches!(tables.carriers(node).last(), Some(Node::Choice { alternatives, .. }) if alternatives.of(tables.alternatives).iter().any(|one| one.weight != 1))
    }

    /// The patterns that a field or a copy of it meets, the simplest first and the spare ones last.
    fn hints_of(&self, field: LocalId, copies: &[Vec<LocalId>], measures: bool) -> Vec<Hint> {
        let mut all = self.locals[field].hints.clone();
        let mut spare = self.locals[field].spare_hints.clone();
        let (mut pending, mut seen) = (copies[field].clone(), Set::default());
        while let Some(copy) = pending.pop() {
            if seen.insert(copy) {
                all.extend(&self.locals[copy].hints);
                spare.extend(&self.locals[copy].spare_hints);
                pending.extend(&copies[copy]);
            }
        }
        let height = |arm: Option<NodeId>| arm.map_or(0, |arm| self.out.facts[arm.index()].height);
        // A pattern is as deep as the deepest arm that it leads to.
        all.sort_by_key(|&(_, arm)| Reverse(height(arm)));
        let mut seen = Set::default();
        let is_huge = |pattern: Pattern| measures && pattern.lo.as_int() > Some(MAX_HINTED_SIZE);
        let mut is_new = |Pattern { lo, hi }| seen.insert((key_of(lo), key_of(hi)));
        all.retain(|&(pattern, arm)| {
            let is_useful = arm.map_or(!is_huge(pattern), |arm| !self.out.facts[arm.index()].warns);
            is_new(pattern) && height(arm) != NO_VALUE && is_useful
        });
        all.sort_by_key(|&(_, arm)| height(arm));
        spare.retain(|&pattern| is_new(pattern) && !is_huge(pattern));
        let usual = all.into_iter().map(|(pattern, arm)| Hint {
            pattern,
            height: height(arm),
            spare: false,
        });
        usual
            .chain(spare.into_iter().map(|pattern| Hint { pattern, height: 0, spare: true }))
            .collect()
    }
}
