//! Printing blocks.

use super::super::generator::Generator;
use super::super::operand::{Int, Operand, Ty};
use super::super::uses::Need;
use crate::compile::facts::walk::Part;
use crate::program::*;
use crate::value::cell::Kind;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    pub(super) fn print_block(
        &mut self,
        id: NodeId,
        items: Rows<Item>,
        shape: Shape,
        value: &Operand,
    ) -> Option<String> {
        let (rows, mut out) = (items.of(self.tables.items), String::new());
        let count = rows.iter().filter(|item| item.is_field()).count();
        let record = match shape {
            Shape::Unit => Operand::null(),
            Shape::Return if rows.iter().any(|it| it.is_field() && it.slot.is_some()) => {
                self.bind("value", value, &mut out)
            }
            Shape::Return => value.clone(),
            Shape::Tag => self.record(id, value, Kind::Tag, Some(count), &mut out)?,
            Shape::Record(_) | Shape::Pair => {
                self.record(id, value, Kind::Record, Some(count), &mut out)?
            }
        };
        let mut fields = Vec::new();
        for item in rows {
            let name = self.name(item.name);
            fields.push(match shape {
                _ if !item.is_field() => Operand::null(),
                Shape::Return => record.clone(),
                _ => self.part_of(&record, name).map(|field| self.bind(name, &field, &mut out))?,
            });
        }
        let (before, fix_ups) = (self.layouts, self.scope.fix_ups.len());
        let body = self.print_items(id, items, shape, &fields);
        let late = self.late_items(items);
        let resizes =
            late.iter().any(|(_, item)| item.is_derived() && !self.tables.facts(item.node).fixed);
        let has_rounds = self.layouts.guesses > before.guesses
            || resizes && self.layouts.paddings > before.paddings;
        if !has_rounds || late.iter().all(|(_, item)| !item.is_derived()) {
            return Some(out + &body);
        }
        // Only now has it shown that the layout depends on the late fields.
        self.scope.fix_ups.truncate(fix_ups);
        for &(row, item) in
            late.iter().filter(|(_, item)| item.is_derived() && item.captures.is_empty())
        {
            let name = self.fresh(&format!("{}_late", self.name(item.name)));
            out += &format!("let mut {name} = rt::Late::default();");
            self.scope.lates.insert(row, name);
        }
        let rounds = self.attempt("w", |this| this.print_items(id, items, shape, &fields));
        late.iter().for_each(|(row, _)| _ = self.scope.lates.remove(row));
        Some(out + &format!("w.rounds({rounds})?;"))
    }

    fn print_items(
        &mut self,
        id: NodeId,
        items: Rows<Item>,
        shape: Shape,
        fields: &[Operand],
    ) -> String {
        let (rows, first_span) = (items.of(self.tables.items), self.scope.spans.len());
        let outer = (self.scope.word.clone(), self.scope.in_bits, self.scope.chain.clone());
        for (item, field) in rows.iter().zip(fields).filter(|(item, _)| item.wanted_ahead) {
            self.scope.slots.extend(item.slot.map(|slot| ((slot, Need::Value), field.clone())));
        }
        let code = self.scoped(|this| {
            let (mut out, mut container) = (String::new(), None);
            for (at, ((row, item), field)) in this.tables.block(items).zip(fields).enumerate() {
                this.scope.in_bits = outer.1 || item.container > 0;
                this.scope.chain =
                    if item.is_field() || shape == Shape::Unit && item.role == Role::Unit {
                        outer.2.clone()
                    } else {
                        Vec::new()
                    };
                match *this.tables.node(item.node) {
                    Node::Leaf(Leaf::Container(codec)) if this.is_gathered(&rows[at..]) => {
                        let word = this.fresh("bits");
                        out += &format!("let mut {word} = 0;");
                        this.scope.word = Some(Operand::new(word, Ty::Int(Int::WORD)));
                        container = Some(codec);
                    }
                    _ => this.print_item(row, item, field, shape, &mut out),
                }
                if let Some(codec) =
                    container.take_if(|_| rows.get(at + 1).is_none_or(|next| next.container == 0))
                {
                    let word = core::mem::replace(&mut this.scope.word, outer.0.clone())
                        .unwrap_or(Operand::int(0));
                    out += &this.print_container(codec, &word);
                }
                this.scope.chain.clear();
                out += &this.settle(item.settles, first_span);
            }
            out
        });
        (self.scope.word, self.scope.in_bits, self.scope.chain) = outer;
        format!("{{ {} {code} }}", self.declarations(id))
    }

    /// Whether the bit fields after a container can be gathered in a variable, and written at once.
    /// They can unless something looks at the output meanwhile.
    fn is_gathered(&self, rows: &[Item]) -> bool {
        let count = rows[1..].iter().take_while(|item| item.container > 0).count();
        let looks = |part: &Part| matches!(*part, Part::Expr(id) if matches!(self.tables.expr(id), Expr::Here));
        let is_late =
            |&row: &ItemId| self.tables.item(row).is_some_and(|it| it.timing == Timing::Late);
        rows[..=count].iter().all(|item| {
            item.timing != Timing::Late
                && !self.needs(item.slot, Need::Span)
                && !item.settles.of(self.tables.settled).iter().any(is_late)
                && !self.tables.parts_within(item.parts(), false).iter().any(looks)
        })
    }

    /// `code`, whose failures lie in the field `name`.
    pub(super) fn in_field(name: &str, code: String) -> String {
        if name.is_empty() || !code.contains('?') {
            code
        } else {
            format!("w.field({name:?}, |w| Ok({{ {code} }}))?;")
        }
    }

    fn print_item(
        &mut self,
        row: ItemId,
        item: &Item,
        field: &Operand,
        shape: Shape,
        out: &mut String,
    ) {
        let (name, is_read) = (self.name(item.name), self.needs(item.slot, Need::Value));
        if item.is_derived() && item.timing == Timing::Late {
            return self.reserve(row, item, out);
        }
        let start = self.needs(item.slot, Need::Span).then(|| self.fresh("start"));
        let behind =
            if item.container > 0 { format!(" - {}", item.container) } else { String::new() };
        out.extend(start.as_ref().map(|start| format!("let {start} = w.pos(){behind};")));
        let value = match item.role {
            Role::Let(expr) if item.timing == Timing::Late => {
                let guess = Operand::new(self.guess(expr), Ty::Unknown);
                self.store(name, &guess, out)
            }
            Role::Let(_) | Role::Derived(_) | Role::Lenient(_) => {
                let value = self.derive(item, out);
                self.store(name, &value, out)
            }
            Role::Layout => self.print_layout(item, is_read, out),
            Role::Unit | Role::Field => field.clone(),
        };
        if !matches!(item.role, Role::Let(_) | Role::Layout) {
            let code = self.print_derived(item, &value);
            *out += &Self::in_field(
                if item.is_field() && shape == Shape::Return { "" } else { name },
                code,
            );
        }
        if let Some(slot) = item.slot {
            if let Some(start) = start {
                self.define_span(slot, Need::Span, name, &format!("w.since({start})"), out);
            }
            if is_read {
                let is_known = item.is_derived() && value.ty == Ty::Maybe;
                self.define(
                    slot,
                    name,
                    if is_known { Operand { ty: Ty::Any, ..value } } else { value },
                    out,
                );
            }
        }
    }

    /// Prints an item's value, which must be known if it is derived.
    pub(super) fn print_derived(&mut self, item: &Item, value: &Operand) -> String {
        let why = "it depends on bytes that are not written yet";
        match value.ty {
            Ty::Unknown if item.is_derived() => self.refuse("()", "Derived", why) + ";",
            Ty::Maybe if item.is_derived() => {
                let is_known = Operand::new(format!("!{}.is_unknown()", value.code), Ty::Bool);
                self.ensure(&is_known, "", "Derived", why)
                    + &self.print(item.node, &Operand { ty: Ty::Any, ..value.clone() })
            }
            _ => self.print(item.node, value),
        }
    }

    /// Prints a named `skip` or a view, and gives what later items see of it.
    fn print_layout(&mut self, item: &Item, is_read: bool, out: &mut String) -> Operand {
        let direct = match *self.tables.node(item.node) {
            _ if !is_read => Some(Operand::null()),
            Node::Window { window: Window::At(_), .. } => Some(Operand::unknown()),
            Node::Skip { inner, default, .. } => {
                let is_peek = matches!(self.tables.node(inner), Node::Peek { .. });
                self.tables
                    .constant(default)
                    .filter(|it| is_peek || !it.is_string())
                    .map(|it| self.of_constant(it))
            }
            _ => None,
        };
        let name = self.name(item.name);
        let shown = direct.is_none().then(|| self.fresh(name));
        out.extend(shown.as_ref().map(|shown| format!("let mut {shown} = rt::Val::Null;")));
        let outer = core::mem::replace(&mut self.scope.shown, shown.clone());
        *out += &Self::in_field(name, self.print(item.node, &Operand::null()));
        self.scope.shown = outer;
        let is_plain = matches!(*self.tables.node(item.node), Node::Skip { default, .. } if self.tables.constant(default).is_some());
        direct.unwrap_or_else(|| {
            Operand::variable(
                &shown.unwrap_or_default(),
                if is_plain { Ty::Any } else { Ty::Maybe },
            )
        })
    }
}
