//! When each derived field can be computed: the order, the cycles, and what printing must defer.

use super::Lowerer;
use super::emit::append;
use super::scope::{BlockId, Dependency, VarId};
use super::types::FLOAT;
use crate::program::expr::Expr;
use crate::program::node::{Item, Node, Role, Timing, Window};
use crate::spec::error::{Checked, problem};
use crate::stack::deeper;
use alloc::{collections::BTreeMap, format, vec::Vec};

#[derive(Default)]
struct Schedule {
    /// Derived fields and `let`s.
    computed: Vec<VarId>,
    /// For each, the item after which it is known; none while that is being worked out.
    ready: BTreeMap<VarId, Option<VarId>>,
    /// For each item, those that are known after it, in order.
    settles: BTreeMap<VarId, Vec<u16>>,
}

impl Lowerer<'_> {
    fn item_of(&self, var: VarId) -> Option<&Item> {
        self.vars[var].item.map(|(_, row)| &self.out.items[row])
    }

    fn is_computed(&self, var: VarId) -> bool {
        self.item_of(var).is_some_and(|item| item.is_derived() || item.role == Role::Let)
    }

    fn block_of(&self, var: VarId) -> BlockId {
        self.vars[var].item.map_or(0, |(block, _)| block)
    }

    /// An item, then those that it lies within.
    fn enclosing(&self, var: VarId) -> impl Iterator<Item = VarId> {
        core::iter::successors(Some(var), |&var| self.blocks[self.block_of(var)].parent)
    }

    /// Fills in each item's timing and what it settles. Says whether the printer always knows the
    /// sizes, tags and conditions that it meets, or has no need to.
    pub(super) fn schedule(&mut self) -> Checked<bool> {
        let mut schedule = Schedule {
            computed: (0..self.vars.len()).filter(|&var| self.is_computed(var)).collect(),
            ..Schedule::default()
        };
        for var in schedule.computed.clone() {
            self.ready_after(var, &mut schedule)?;
        }
        for (var, rows) in schedule.settles {
            let settles = append(&mut self.out.links, rows, self.vars[var].span)?;
            if let Some((_, row)) = self.vars[var].item {
                self.out.items[row].settles = settles;
            }
        }
        let is_late =
            |var: VarId| self.item_of(var).is_some_and(|item| item.timing == Timing::Late);
        let any_late = schedule.computed.iter().any(|&var| is_late(var));
        let may_round = |var: VarId| self.vars[var].ty.kinds & FLOAT != 0;
        let is_known = |read: &Dependency| match *read {
            Dependency::Value(var, expr) => {
                !may_round(var) && (!is_late(var) || self.only_sizes_its_subject(var, expr))
            }
            Dependency::Remaining => false,
            _ => !any_late,
        };
        let is_exact =
            |read: &Dependency| !matches!(*read, Dependency::Value(var, _) if may_round(var));
        let mut derived_from =
            schedule.computed.iter().flat_map(|&var| &self.vars[var].dependencies);
        Ok(self.reads.iter().all(is_known)
            && derived_from.all(is_exact)
            && !schedule.computed.iter().any(|&var| may_round(var)))
    }

    /// Whether `var` is the size of a field, and `expr` is where that field's window reads it.
    fn only_sizes_its_subject(&self, var: VarId, expr: u16) -> bool {
        let (Some(item), [Dependency::Size(first, last)]) =
            (self.item_of(var), &self.vars[var].dependencies[..])
        else {
            return false;
        };
        let window = self.item_of(*first).map(|subject| self.out.nodes[usize::from(subject.node)]);
        first == last
            && matches!(self.out.exprs[usize::from(item.expr)], Expr::Size(..))
            && matches!(window, Some(Node::Window { window: Window::Sized(size), .. }) if size == expr)
    }

    /// The items that must be complete, and the computed ones that must be known, before `var` is.
    fn requirements(&self, var: VarId, schedule: &Schedule) -> (Vec<VarId>, Vec<VarId>) {
        let (mut complete, mut known) = (Vec::new(), Vec::new());
        let frame = self.blocks[self.block_of(var)].frame;
        for &dependency in &self.vars[var].dependencies {
            let (from, last, any_width) = match dependency {
                Dependency::Value(other, _) if self.vars[other].item.is_some() => {
                    complete.push(other);
                    known.extend(Some(other).filter(|&other| {
                        self.is_computed(other) || self.enclosing(var).any(|around| around == other)
                    }));
                    continue;
                }
                Dependency::Value(..) | Dependency::Remaining => continue,
                Dependency::Size(first, last) => (self.vars[first].time.0, last, false),
                Dependency::Bytes(first, last) => (self.vars[first].time.0, last, true),
                Dependency::Offset(field) => {
                    (self.vars[var].window_start.min(self.vars[field].window_start), field, false)
                }
            };
            complete.push(last);
            let to = if matches!(dependency, Dependency::Offset(_)) {
                self.vars[last].time.0
            } else {
                self.vars[last].time.1
            };
            known.extend(schedule.computed.iter().filter(|&&other| {
                let affects = |item: &Item| {
                    item.is_derived()
                        && (any_width || !self.out.facts[usize::from(item.node)].fixed)
                };
                let (start, end) = self.vars[other].time;
                other != var
                    && from <= start
                    && end <= to
                    && self.blocks[self.block_of(other)].frame == frame
                    && self.item_of(other).is_some_and(affects)
            }));
        }
        (complete, known)
    }

    /// The item after which `var` is known.
    fn ready_after(&mut self, var: VarId, schedule: &mut Schedule) -> Checked<VarId> {
        // A field with no name goes by its format.
        let (span, name) = (self.vars[var].span, self.text(self.vars[var].span));
        match schedule.ready.get(&var) {
            Some(&Some(ready)) => return Ok(ready),
            None if self.is_computed(var) => drop(schedule.ready.insert(var, None)),
            _ => {
                return problem(
                    span,
                    format!("`{name}` depends on itself"),
                    "derived fields cannot form a cycle; make one of them a plain field",
                );
            }
        }
        let (complete, known) = self.requirements(var, schedule);
        let mut latest = complete
            .iter()
            .copied()
            .chain([var])
            .max_by_key(|&other| self.vars[other].time.1)
            .unwrap_or(var);
        for &other in &known {
            let ready = deeper(|| self.ready_after(other, schedule))?;
            latest = [latest, ready]
                .into_iter()
                .max_by_key(|&other| self.vars[other].time.1)
                .unwrap_or(latest);
        }
        // It is settled in the innermost block that holds both it and what it waits for.
        let shares_block = |other: &VarId| {
            self.enclosing(var).any(|around| self.block_of(around) == self.block_of(*other))
        };
        let ready = self.enclosing(latest).find(shares_block).unwrap_or(latest);
        for inner in
            self.enclosing(var).take_while(|&inner| self.block_of(inner) != self.block_of(ready))
        {
            if self.blocks[self.block_of(inner)]
                .parent
                .is_none_or(|parent| self.vars[parent].members != Some(self.block_of(inner)))
            {
                let message = format!(
                    "`{name}` lies in a choice, repetition or frame, so it cannot wait for `{}` outside",
                    self.vars[ready].name
                );
                return problem(
                    span,
                    message,
                    "move the derived field into the block of the field that it depends on",
                );
            }
        }
        let timing = self.timing(var, ready, &known);
        if let Some((_, row)) = self.vars[var].item {
            self.out.items[row].timing = timing;
            schedule.settles.entry(ready).or_default().push(row as u16);
        }
        let later: Vec<_> = complete
            .iter()
            .filter(|&&other| self.vars[other].time.1 > self.vars[var].time.1)
            .filter_map(|&other| self.vars[other].item)
            .collect();
        for (_, row) in later {
            self.out.items[row].wanted_ahead |= timing == Timing::Ahead;
        }
        schedule.ready.insert(var, Some(ready));
        Ok(ready)
    }

    fn timing(&self, var: VarId, ready: VarId, known: &[VarId]) -> Timing {
        let (start, end) = self.vars[var].time;
        let is_past = |other: VarId| self.vars[other].time.1 < start;
        let spans_past = self.vars[var].dependencies.iter().all(|dependency| match *dependency {
            Dependency::Size(_, last) | Dependency::Bytes(_, last) | Dependency::Offset(last) => {
                is_past(last)
            }
            _ => true,
        });
        let is_at_hand = |dependency: &Dependency| match *dependency {
            Dependency::Value(other, _) => self.item_of(other).is_none_or(|item| {
                is_past(other)
                    || item.role == Role::Field && self.block_of(other) == self.block_of(var)
            }),
            _ => true,
        };
        let none_late = known.iter().all(|&other| {
            is_past(other) && self.item_of(other).is_some_and(|item| item.timing != Timing::Late)
        });
        match () {
            () if spans_past && self.vars[ready].time.1 == end => Timing::Early,
            () if spans_past && none_late && self.vars[var].dependencies.iter().all(is_at_hand) => {
                Timing::Ahead
            }
            () => Timing::Late,
        }
    }
}
