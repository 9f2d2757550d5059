//! Derived fields that depend on later bytes: room is left for them, and they are patched once the
//! item that settles them is written.

use super::super::expr::Size;
use super::super::generator::Generator;
use super::super::operand::{Operand, Ty, literal};
use super::super::uses::Need;
use crate::program::*;
use alloc::{format, string::String, vec::Vec};

impl<'f> Generator<'f> {
    fn late_among(
        &self,
        settles: Rows<ItemId>,
    ) -> impl Iterator<Item = (ItemId, &'f Item)> + use<'f> {
        let tables = self.tables;
        let settled = settles
            .of(tables.settled)
            .iter()
            .filter_map(move |&row| Some((row, tables.item(row)?)));
        settled.filter(|(_, item)| item.timing == Timing::Late)
    }

    /// The late items that a block's items settle.
    pub(super) fn late_items(&self, items: Rows<Item>) -> Vec<(ItemId, &'f Item)> {
        items.of(self.tables.items).iter().flat_map(|item| self.late_among(item.settles)).collect()
    }

    /// The bytes to leave for a node that is written later.
    pub(super) fn least_width(&self, node: NodeId) -> u32 {
        let facts = self.tables.facts(node);
        facts.min_size.max((!facts.fixed).into())
    }

    pub(super) fn reserve(&mut self, row: ItemId, item: &Item, out: &mut String) {
        let (Some(slot), least) = (item.slot, self.least_width(item.node)) else { return };
        let array = self.tables.as_array(item.node).filter(|_| !self.tables.facts(item.node).fixed);
        let width = match array.map(|(count, size)| (self.size(count), size)) {
            None | Some((Size::Unknown(_), _)) => format!("{least}"),
            Some((Size::Known(count), size)) => format!("usize::saturating_mul({count}, {size})"),
            Some((count, size)) => format!(
                "{}.map_or({least}, |count| count.saturating_mul({size}))",
                count.as_option()
            ),
        };
        let late = self.scope.lates.get(&row).cloned();
        let span = match &late {
            Some(late) => format!(
                "w.reserve_late(&mut {late}, {width}, {})?",
                literal(self.tables.int_range(item.node).0.max(0))
            ),
            None => format!("w.reserve({width})?"),
        };
        let span = if item.container > 0 {
            format!("{span}.with_container({})", item.container)
        } else {
            span
        };
        self.define_span(slot, Need::Span, self.name(item.name), &span, out);
        let unknown = late.map_or(Operand::unknown(), |late| {
            Operand::new(format!("{late}.guess()"), Ty::Unknown)
        });
        self.scope.slots.insert((slot, Need::Value), unknown);
        self.defer(row, item, out);
    }

    /// Patches the fields that have just become computable. The spans from the `first` on lie in this block.
    pub(super) fn settle(&mut self, settles: Rows<ItemId>, first: usize) -> String {
        let (late, mut out): (Vec<_>, _) = (self.late_among(settles).collect(), String::new());
        let varies =
            late.iter().any(|(_, item)| item.is_derived() && !self.tables.facts(item.node).fixed);
        // A new width may change any of them, so they are gone through until none has one.
        let resized = varies.then(|| self.fresh("resized"));
        let patch_all = |this: &mut Self| -> String {
            let patch = |&(row, item)| {
                this.for_each_instance(row, item, &mut |this| {
                    this.patch(row, item, first, resized.as_deref())
                })
            };
            late.iter().map(patch).collect()
        };
        if let Some(resized) = &resized {
            out += &format!(
                "w.steady(|w| {{ let mut {resized} = false; {} Ok({resized}) }})?;",
                self.scoped(patch_all)
            );
            for (_, item) in late.iter().filter(|(_, item)| item.captures.is_empty()) {
                if self.needs(item.slot, Need::Value) {
                    self.compute(item, true, &mut out);
                }
            }
        } else {
            out += &patch_all(self);
        }
        late.iter().for_each(|&(row, _)| self.drop_fix_ups(row));
        out
    }

    /// Gives a late item its value. One that is computed `again` may turn out not to be read.
    fn compute(&mut self, item: &Item, again: bool, out: &mut String) -> Operand {
        let name = self.name(item.name);
        let value = self.derive(item, out);
        let mut declaration = String::new();
        let value = self.store(name, &value, &mut declaration);
        *out += &if again { declaration.replacen("let ", "#[spare] let ", 1) } else { declaration };
        let is_known = item.is_derived() && value.ty == Ty::Maybe;
        let known = if is_known { Operand { ty: Ty::Any, ..value.clone() } } else { value.clone() };
        match item.slot.filter(|_| self.needs(item.slot, Need::Value)) {
            Some(slot) if item.captures.is_empty() => self.define(slot, name, known, out),
            Some(slot) => _ = self.scope.slots.insert((slot, Need::Value), known),
            None => {}
        }
        value
    }

    fn patch(&mut self, row: ItemId, item: &Item, first: usize, resized: Option<&str>) -> String {
        let (name, mut out) = (self.name(item.name), String::new());
        let span = item
            .slot
            .and_then(|slot| self.scope.slots.get(&(slot, Need::Span)))
            .map(|it| it.code.clone());
        if item.is_derived() && span.is_none() {
            // Its block has refused the value, so this is never reached.
            return out;
        }
        let value = self.compute(item, false, &mut out);
        let Some(span) = span.filter(|_| item.is_derived()) else { return out };
        let own = if item.container > 0 {
            format!("{span}.without_container({})", item.container)
        } else {
            span
        };
        let outer = (
            self.scope.word.take(),
            core::mem::replace(&mut self.scope.in_bits, item.container > 0),
        );
        let write = Self::in_field(name, self.print_derived(item, &value));
        (self.scope.word, self.scope.in_bits) = outer;
        match resized.filter(|_| !self.tables.facts(item.node).fixed) {
            Some(resized) => {
                let moved = self.fresh("moved");
                out += &format!(
                    "let {moved} = w.resize({own}, |w| Ok({{ {write} }}))?; {resized} |= {moved}.is_some();"
                );
                out += &self.follow(first, &moved);
            }
            None => out += &format!("w.patch({own}, |w| Ok({{ {write} }}))?;"),
        }
        if let Some(late) = self.scope.lates.get(&row).cloned() {
            out += &format!("w.settle(&mut {late}, {own}, {}.int());", self.val(&value));
        }
        out
    }
}
