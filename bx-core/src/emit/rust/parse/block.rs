//! Parsing blocks, and checking their derived fields.

use super::super::declare::field_names;
use super::super::generator::{FixUp, Generator};
use super::super::operand::{Operand, Ty};
use super::super::uses::Need;
use crate::emit::model::{Origin, Type, TypeId};
use crate::program::*;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    pub(super) fn parse_block(
        &mut self,
        id: NodeId,
        items: Rows<Item>,
        shape: Shape,
        want: Option<TypeId>,
    ) -> String {
        let is_record = !matches!(shape, Shape::Unit | Shape::Return);
        let member = want
            .filter(|_| is_record)
            .and_then(|want| self.inject(want, &|row| row.origins.contains(&Origin::Node(id))));
        let fields: Vec<(String, String, TypeId)> =
            match member.as_ref().map(|it| &self.model[it.ty].ty) {
                Some(Type::Struct(record)) => record
                    .fields
                    .iter()
                    .zip(field_names(record))
                    .map(|(it, own)| (it.name.clone(), own, it.ty))
                    .collect(),
                Some(&Type::Entry(key, value)) => [("key", key), ("value", value)]
                    .map(|it| (it.0.into(), String::new(), it.1))
                    .into(),
                _ => Vec::new(),
            };
        let (mut out, mut held, outer) =
            (String::new(), Vec::new(), (self.scope.word.clone(), self.scope.in_bits));
        for (row, item) in self.tables.block(items) {
            let name = self.name(item.name);
            let ty = match shape {
                _ if !item.is_field() => None,
                Shape::Return => want,
                _ => fields.iter().find(|field| field.0 == name).map(|field| field.2),
            };
            self.scope.in_bits = outer.1 || item.container > 0;
            held.extend(
                self.parse_item(row, item, ty, shape, &mut out)
                    .filter(|_| ty.is_some())
                    .map(|it| (name, it)),
            );
            for &settled in item.settles.of(self.tables.settled) {
                out += &self.check_settled(settled);
            }
        }
        (self.scope.word, self.scope.in_bits) = outer;
        let variable = |name: &str| held.iter().find(|it| it.0 == name).map_or("()", |it| &it.1);
        out + &match (member, &held[..]) {
            (Some(member), _) if shape == Shape::Pair => {
                member.wrap(&format!("({}, {})", variable("key"), variable("value")))
            }
            (Some(member), _) => {
                let part = |(name, own, _): &(String, String, TypeId)| match variable(name) {
                    same if same == own => format!("{own},"),
                    other => format!("{own}: {other},"),
                };
                member.wrap(&format!(
                    "{} {{ {} }}",
                    self.type_name(member.ty),
                    fields.iter().map(part).collect::<String>()
                ))
            }
            (None, [(_, only)]) => only.clone(),
            _ if want.is_some() => self.never(want, "Type", ""),
            _ => String::new(),
        }
    }

    /// Parses an item, whose value is wanted if there is a `ty`, and gives its variable.
    fn parse_item(
        &mut self,
        row: ItemId,
        item: &Item,
        ty: Option<TypeId>,
        shape: Shape,
        out: &mut String,
    ) -> Option<String> {
        let (name, is_checked) = (self.name(item.name), matches!(item.role, Role::Derived(_)));
        let is_read = is_checked || self.needs(item.slot, Need::Value);
        let has_span = is_checked || self.needs(item.slot, Need::Span);
        let start = (has_span && item.container == 0).then(|| self.start(out));
        let ty = ty.or_else(|| {
            (is_read && !matches!(item.role, Role::Unit | Role::Let(_)))
                .then(|| self.model.of_node(item.node))
        });
        let (mut variable, mut value) = (None, Operand::null());
        if let Node::Leaf(Leaf::Container(codec)) = *self.tables.node(item.node) {
            self.read_container(codec, out);
        } else if let Role::Let(expr) = item.role {
            let computed = self.expr(expr);
            value = self.store(name, &computed, out);
        } else {
            let mut code = self.parse(item.node, ty);
            let is_step = !(name.is_empty() || item.is_field() && shape == Shape::Return);
            if is_step && code.contains('?') {
                code = format!("r.field({name:?}, |r| Ok({code}))?");
            }
            match ty {
                Some(ty) if is_read => {
                    (variable, value) =
                        Some(self.hold(name, &code, ty, out)).map(|it| (Some(it.0), it.1))?
                }
                Some(_) => *out += &format!("let {} = {code};", variable.insert(self.fresh(name))),
                None => *out += &format!("{code};"),
            }
        }
        if let Some(slot) = item.slot {
            if has_span {
                let start = start.unwrap_or_else(|| format!("r.pos() - {}", item.container));
                self.define_span(slot, Need::Span, name, &format!("r.since({start})"), out);
            }
            if is_read {
                self.define(slot, name, value, out);
            }
        }
        if is_checked {
            self.defer(row, item, out);
        }
        variable
    }

    /// Has a derived field that is settled outside its branch wait in a list, with what it needs from here.
    pub fn defer(&mut self, row: ItemId, item: &Item, out: &mut String) {
        let captures = item.captures.of(self.tables.captured);
        let settles = |&block: &NodeId| match *self.tables.node(block) {
            Node::Block { items, .. } => items
                .of(self.tables.items)
                .iter()
                .any(|it| it.settles.of(self.tables.settled).contains(&row)),
            _ => false,
        };
        let Some(home) =
            self.tree().ancestors(self.node()).find(settles).filter(|_| !captures.is_empty())
        else {
            return;
        };
        let mut kept: Vec<_> = self
            .scope
            .slots
            .iter()
            .filter(|it| captures.contains(&it.0.0))
            .map(|it| (*it.0, it.1.clone()))
            .collect();
        let (mut spans, mut values, mut types) = (Vec::new(), String::new(), String::new());
        for ((_, need), operand) in &mut kept {
            if *need == Need::Span {
                spans.push(operand.code.clone());
            } else if *need == Need::Items {
                (values, types) = (format!("{values} {}.clone(),", operand.code), types + "_,");
            } else if operand.ty == Ty::Unknown {
                *operand = Operand::unknown();
            } else if operand.constant.is_none() {
                *operand = self.keep(operand);
                (values, types) = (
                    format!("{values} {},", operand.code),
                    types + &self.type_of(&operand.ty) + ",",
                );
            }
        }
        let ty = self.growing(&format!("rt::FixUp<{}, ({types})>", spans.len()));
        let list = self.hoist(
            home,
            None,
            &format!("{}_fix_ups", self.name(item.name)),
            &format!(" = <{ty}>::new()"),
        );
        *out += &format!(
            "{}.push(&mut {list}, rt::FixUp([{}], ({values})))?;",
            self.scope.io,
            spans.join(", ")
        );
        self.scope.fix_ups.push((row, FixUp { list, kept }));
    }

    /// The code of `settle` for an item: once, or for each of its fix-ups.
    pub fn for_each_instance(
        &mut self,
        row: ItemId,
        item: &Item,
        settle: &mut dyn FnMut(&mut Self) -> String,
    ) -> String {
        if item.captures.is_empty() {
            return settle(self);
        }
        let lists: Vec<_> =
            self.scope.fix_ups.iter().filter(|it| it.0 == row).map(|it| it.1.clone()).collect();
        let outer = self.scope.slots.clone();
        let mut each = |this: &mut Self, FixUp { list, kept }| {
            let (at, [mut spans, mut values]) = (this.fresh("at"), [String::new(), String::new()]);
            for ((slot, need), operand) in kept {
                let is_held =
                    need != Need::Value || operand.constant.is_none() && operand.ty != Ty::Unknown;
                let name = this.fresh(if need == Need::Value { "kept" } else { "span" });
                *(if need == Need::Span { &mut spans } else { &mut values }) +=
                    &if is_held { format!("{name},") } else { String::new() };
                this.scope.slots.insert(
                    (slot, need),
                    if is_held { Operand::variable(&name, operand.ty) } else { operand },
                );
            }
            format!(
                "for {at} in 0..{list}.len() {{ let rt::FixUp([{spans}], ({values})) = {list}[{at}].clone(); {} }}",
                settle(this)
            )
        };
        let code = lists.into_iter().map(|list| self.scoped(|this| each(this, list))).collect();
        self.scope.slots = outer;
        code
    }

    /// Forgets the fix-ups of an item that is settled.
    pub fn drop_fix_ups(&mut self, row: ItemId) {
        self.scope.fix_ups.retain(|it| it.0 != row);
    }

    fn check_settled(&mut self, row: ItemId) -> String {
        let Some(item @ &Item { role: Role::Derived(_), slot: Some(slot), .. }) =
            self.tables.item(row)
        else {
            return String::new();
        };
        let code = self.for_each_instance(row, item, &mut |this| {
            let [found, span] =
                [Need::Value, Need::Span].map(|need| this.scope.slots.get(&(slot, need)).cloned());
            let (Some(found), Some(span), mut out) = (found, span, String::new()) else {
                return String::new();
            };
            let wanted = this.scoped(|this| this.derive(item, &mut out));
            let (right, kind) =
                (this.equal(&found, &wanted), if item.checksum { "Checksum" } else { "Derived" });
            format!(
                "{{ {out} r.derived({:?}, {}, rt::Fault::{kind}, {})?; }}",
                this.name(item.name),
                span.code,
                right.code
            )
        });
        self.drop_fix_ups(row);
        code
    }
}
