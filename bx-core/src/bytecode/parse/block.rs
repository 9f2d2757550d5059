//! Parsing blocks: their fields, slots and checks.

use super::compile::{Compiler, Sequence, Target, dropping};
use super::{Code, Reader, Task, code};
use crate::bytecode::Step;
use crate::bytecode::expr::Expression;
use crate::bytecode::memory::Machine;
use crate::bytecode::reads::Reads;
use crate::program::{Item, ItemId, Role, Rows, Shape, SlotId};
use crate::value::cell::Cell;
use crate::value::store::Values;

/// The target of an item, in a block whose own is `block`.
pub(super) const fn target_of(item: &Item, shape: Shape, block: Target) -> Target {
    match (item.role, shape, block) {
        (Role::Field, Shape::Return, _) => block,
        (Role::Field, _, Some(_)) => Some(item.name),
        _ => None,
    }
}

/// Runs the steps of a record, the first of which puts its cell on the tape.
#[inline(always)]
fn record(r: &mut Reader<'_, '_, '_>, steps: &[Code]) -> Step {
    let header = r.m.cells.len();
    steps.iter().try_for_each(|step| step(r))?;
    let beneath = r.m.cells.len() - header - 1;
    r.m.cells.update(header, |cell| cell.b = beneath as u32);
    Ok(())
}

impl<'t> Compiler<'t> {
    /// What must be put in an item's slot.
    pub fn reads(&self, id: ItemId, item: &Item) -> Reads {
        match item.role {
            _ if !item.captures.is_empty() => Reads::ALL,
            Role::Derived(_) if !self.uses.unchecked[id.index()] => Reads::ALL,
            _ => self.uses.parsing[id.index()],
        }
    }

    /// The derived fields to check after an item, with their rows in `settled`.
    pub fn checks_after(&self, item: &Item) -> impl Iterator<Item = (usize, &'t Item)> + use<'t> {
        let (p, uses) = (self.p, self.uses);
        let rows = item.settles.indices().zip(item.settles.of(p.settled));
        rows.filter(|(_, id)| !uses.unchecked[id.index()])
            .filter_map(|(row, &id)| Some((row, p.item(id)?)))
            .filter(|(_, item)| item.is_derived() || !item.captures.is_empty())
    }

    /// Whether the block's fields must stay on the tape for their slots, though they are not wanted.
    pub fn reads_fields(&self, items: Rows<Item>) -> bool {
        self.p.block(items).any(|(id, item)| item.is_field() && self.reads(id, item).value)
    }

    /// Says whether it could.
    pub fn block(
        &mut self,
        to: &mut Sequence,
        items: Rows<Item>,
        shape: Shape,
        target: Target,
    ) -> bool {
        let is_known = |(id, item): (ItemId, &Item)| match item.role {
            Role::Let(_) => !self.uses.parsing[id.index()].span,
            _ => !item.is_list,
        };
        if !self.p.block(items).all(is_known) {
            return false;
        }
        let target = target.filter(|_| shape != Shape::Unit);
        let (kept, mut own) =
            (target.or(self.reads_fields(items).then_some(0)), Sequence::default());
        let header = shape.header().zip(kept).map(|(header, name)| header.named(name));
        let is_apart = header.is_some() || kept != target;
        header.into_iter().for_each(|header| own.lanes.add_constant(header));
        for (id, item) in self.p.block(items) {
            let to = if is_apart { &mut own } else { &mut *to };
            self.item(to, id, item, target_of(item, shape, kept));
            self.check_after(to, item);
        }
        if is_apart {
            own.flush();
            let whole = match header {
                Some(_) => code(move |r| record(r, &own.steps)),
                None => own.into_code(),
            };
            to.push(if kept == target { whole } else { dropping(whole) });
        }
        true
    }

    fn item(&mut self, to: &mut Sequence, id: ItemId, item: &Item, target: Target) {
        if self.extend(to, |this, lanes| this.add_item(lanes, id, item, target, 0)) {
            return;
        }
        let constant =
            if let Role::Derived(expr) = item.role { self.p.constant(expr) } else { None };
        let reads = self.reads(id, item);
        match (item.slot, item.role) {
            (Some(slot), Role::Let(expr)) => {
                let value = Expression::new(self.p, expr);
                to.push(code(move |r| r.value(&value).map(|value| r.m.bind(slot, value.cell()))));
            }
            (Some(slot), _) if reads.any() || constant.is_some() => {
                let step = self.binding(item, slot, reads.value || constant.is_some(), target);
                to.push(step);
                if let Some(constant) = constant {
                    to.push(code(move |r| {
                        let found = r.m.slot(slot).map_or(Cell::NULL, |slot| slot.cell);
                        crate::bytecode::require(r.m.equal_scalars(constant, found))
                    }));
                }
            }
            _ => self.append(to, item.node, target),
        }
        if !item.captures.is_empty() {
            to.push(code(move |r| r.lend(Task::Defer(id)).map(drop)));
        }
    }

    /// Parses an item, and fills its slot.
    fn binding(&mut self, item: &Item, slot: SlotId, wants_value: bool, target: Target) -> Code {
        let has_value = target.is_some() || wants_value && item.role != Role::Unit;
        let inner = self.code(item.node, has_value.then(|| target.unwrap_or(0)));
        let container = usize::from(item.container);
        code(move |r| {
            let (start, index) = (r.m.at.pos, r.m.cells.len());
            inner(r)?;
            let start = if container == 0 { start } else { r.m.at.pos.saturating_sub(container) };
            let (value, span) =
                (if has_value { r.m.value_at(index) } else { Cell::NULL }, r.m.at.since(start));
            r.m.slots
                .update(r.m.frame + slot.index(), |slot| (slot.cell, slot.span) = (value, span));
            if target.is_none() {
                r.m.cells.truncate(index);
            }
            Ok(())
        })
    }

    /// A wrong checksum may be ignored, which the walker knows.
    fn check_after(&mut self, to: &mut Sequence, item: &Item) {
        for (row, derived) in self.checks_after(item) {
            let settle = Task::Settle(Rows::new(row, 1));
            to.push(match (derived.role, derived.slot) {
                (Role::Derived(expr), Some(slot)) if derived.captures.is_empty() => {
                    let wanted = Expression::of_field(self.p, expr, Some(slot));
                    code(move |r| match wanted.get(&r.m, &[]).zip(r.m.slot(slot)) {
                        Some((wanted, found)) if r.m.equal_scalars(wanted.cell(), found.cell) => {
                            Ok(())
                        }
                        _ => r.lend(settle).map(drop),
                    })
                }
                _ => code(move |r| r.lend(settle).map(drop)),
            });
        }
    }
}
