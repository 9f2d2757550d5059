//! Printing. A node and a value become statements.
//!
//! The value may be of a wider type than the node gives, or of any kind. Each form narrows it to
//! what it takes, and fails where it cannot: at run time, or at once if the type rules it out.

mod block;
mod choice;
mod late;
mod leaf;
mod repeat;
mod window;

use super::expr::{any_of, not};
use super::generator::Generator;
use super::operand::{Int, Miss, Operand, Ty, literal};
use crate::emit::model::{Origin, Type};
use crate::program::*;
use crate::value::cell::Kind;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    pub fn print(&mut self, id: NodeId, value: &Operand) -> String {
        if self.is_outlined(id) {
            return self.call_writer(id, value, self.free_slots(id), false);
        }
        let passes = !self.passed_on(id).is_empty();
        let chain =
            if passes { self.scope.chain.clone() } else { core::mem::take(&mut self.scope.chain) };
        let code = self
            .at_node(id, |this| this.print_node(id, value).unwrap_or_else(|| this.unsuited(id)));
        self.scope.chain = chain;
        code
    }

    /// A closure that prints a value.
    pub fn writer(&mut self, id: NodeId, value: &Operand) -> String {
        format!("|w| Ok({{ {} }})", self.print(id, value))
    }

    fn unsuited(&self, id: NodeId) -> String {
        self.refuse("()", "Type", &self.expected(id)) + ";"
    }

    /// The nodes that are given the very value that `id` is.
    fn passed_on(&self, id: NodeId) -> Vec<NodeId> {
        match *self.tables.node(id) {
            Node::Call { body, .. } | Node::OrEnd(body) => [body].into(),
            Node::Block { items, shape: Shape::Unit } => {
                items.of(self.tables.items).iter().map(|it| it.node).collect()
            }
            _ => self.tables.branches(id).chain(self.tables.carrier(id)).collect(),
        }
    }

    /// Whether a value that is given to `node` may come to the rule whose body is `rule`.
    pub fn may_pass(&self, node: NodeId, rule: NodeId) -> bool {
        let (mut waiting, mut seen) = (self.passed_on(node), crate::compile::Set::default());
        while let Some(next) = waiting.pop() {
            if seen.insert(next) {
                waiting.extend(self.passed_on(next));
            }
        }
        seen.contains(&rule)
    }

    /// None if the node takes no such value.
    fn print_node(&mut self, id: NodeId, value: &Operand) -> Option<String> {
        let mut out = String::new();
        let rest = match *self.tables.node(id) {
            Node::Leaf(leaf) => self.print_leaf(leaf, value, &mut out)?,
            Node::Block { items, shape } => self.print_block(id, items, shape, value)?,
            Node::Repeat(repeat) => {
                self.print_repeat(id, &self.tables.repeats[repeat.index()], value)?
            }
            Node::Window { window, inner } => self.print_window(id, window, inner, value),
            Node::Choice { .. } => self.print_choice(id, value)?,
            Node::Match { on, arms } => self.print_match(on, arms, value),
            Node::Call { body, args, recursive, .. } => {
                self.print_call(body, args, recursive, value)?
            }
            Node::Deeper(inner) | Node::Anchor(inner) => self.print(inner, value),
            Node::Const { inner, value: constant } => {
                let constant = self.expr(constant);
                let mut is_same = if constant.ty.is_unsure() {
                    self.binary(Binary::Equal, value, &constant)
                } else {
                    self.equal(value, &constant)
                };
                is_same = self.truth(&is_same, true);
                (is_same.known_bool() != Some(false)).then_some(())?;
                self.ensure(&is_same, "", "Type", &self.expected(id))
                    + &self.print(inner, &Operand::null())
            }
            Node::Bool(inner) => {
                let truth = self.boolean(value, Miss::Unsuited)?;
                self.print(
                    inner,
                    &Operand::new(format!("u8::from({})", truth.code), Ty::Int(Int::of((0, 1)))),
                )
            }
            Node::Enum { inner, labels, open } => {
                let stored = self.stored_for(id, labels, open, value);
                let stored = self.store("stored", &stored, &mut out);
                self.print(inner, &stored)
            }
            Node::Flags { inner, flags } => {
                let number = self.flag_bits(id, flags, value, &mut out)?;
                self.print(inner, &number)
            }
            Node::Range { inner, lo, hi } => self.print_range(id, inner, (lo, hi), value)?,
            Node::Where { inner, it, condition } => {
                let value = self.bind("it", value, &mut out);
                out += &self.print(inner, &value);
                let holds = self.with_slot(it, value, |this| this.condition(condition, true));
                self.ensure(&holds, "", "Constraint", &self.is_false(condition))
            }
            Node::Map { inner, it, forward, backward } => {
                let mapped = self.map_backward(id, it, [forward, backward], value, &mut out)?;
                self.print(inner, &mapped)
            }
            Node::Scaled { inner, step, offset, decimals } => {
                let (lo, hi) = self.tables.int_range(inner);
                let code = format!(
                    "w.step({}, {}, {}, &{})?",
                    self.scale(step, offset, decimals),
                    literal(lo),
                    literal(hi),
                    self.val(value)
                );
                let stored = self.store(
                    "stored",
                    &Operand::new(code, Ty::Int(Int { range: (lo, hi), ..Int::WIDE })),
                    &mut out,
                );
                self.print(inner, &stored)
            }
            Node::Skip { inner, default, named } => self.print_skip(id, inner, default, named),
            // Whether a look-ahead holds shows when the output is parsed back.
            Node::Peek { .. } => String::new(),
            Node::OrEnd(inner) => self.print(inner, &Operand::null()),
        };
        Some(out + &rest)
    }

    /// A rule that has this value already is not tried, since it would go round without end.
    fn print_call(
        &mut self,
        body: NodeId,
        args: Rows<ExprId>,
        recursive: bool,
        value: &Operand,
    ) -> Option<String> {
        if recursive && args.is_empty() {
            (!self.scope.chain.contains(&body)).then(|| self.scope.chain.push(body))?;
            self.scope.chain.sort_unstable();
        }
        let arguments = self.arguments(args);
        Some(self.call_writer(body, value, arguments, recursive))
    }

    fn print_range(
        &mut self,
        id: NodeId,
        inner: NodeId,
        (lo, hi): (Option<ExprId>, Option<ExprId>),
        value: &Operand,
    ) -> Option<String> {
        let mut out = String::new();
        let is_int = self.set(inner).is_plain() && self.set(inner).int.is_some();
        let number = if is_int { self.integer(value, Miss::Unsuited)? } else { value.clone() };
        let (mut holds, number) = self.in_range(&number, lo, hi, &mut out);
        if !number.ty.is_plain() {
            holds = any_of(&[
                Operand::new(format!("!{}.is_number()", self.val(&number)), Ty::Bool),
                holds,
            ]);
        }
        Some(
            out + &self.ensure(&holds, "", "Range", &self.expected(id))
                + &self.print(inner, &number),
        )
    }

    /// What an enum stores for a value.
    fn stored_for(
        &mut self,
        id: NodeId,
        labels: Rows<Label>,
        open: bool,
        value: &Operand,
    ) -> Operand {
        let (why, rows) = (self.expected(id), labels.of(self.tables.labels));
        self.stored(value, labels, &mut |this, other| {
            let Some(number) = this.integer(other, Miss::Unsuited).filter(|_| open) else {
                let first = rows.first().map_or(Operand::int(0), |it| this.of_constant(it.stored));
                let ty = this.type_of(&first.ty);
                return Operand::new(this.refuse(&ty, "Mismatch", &why), first.ty);
            };
            // A number that has a name would parse back as that.
            let mut lets = String::new();
            let number = this.scoped(|this| this.store("number", &number, &mut lets));
            let mut named: Vec<_> = rows.iter().filter_map(|it| it.stored.as_int()).collect();
            named.sort_unstable();
            let runs = named
                .chunk_by(|a, b| b - a <= 1)
                .map(|run| this.lies_in(&number, (run[0], run[run.len() - 1])));
            let check = this.ensure(
                &not(&any_of(&Vec::from_iter(runs))),
                "",
                "Mismatch",
                "the number has a name",
            );
            Operand::new(format!("({{ {lets} {check} {} }})", number.typed()), number.ty)
        })
    }

    fn flag_bits(
        &mut self,
        id: NodeId,
        flags: Rows<Flag>,
        value: &Operand,
        out: &mut String,
    ) -> Option<Operand> {
        let flags = flags.of(self.tables.flags);
        let record = self.record(id, value, Kind::Record, None, out)?;
        let mut parts = String::new();
        for flag in flags {
            let set = self.part_of(&record, self.name(flag.name))?;
            parts += &format!("({:#x}, {}),", flag.mask, self.boolean(&set, Miss::Unsuited)?.code);
        }
        let other = match self.field(&record, "_") {
            Some(other) => other.cast("u64"),
            None => format!("w.other_bits(&{}, {})?", self.val(&record), flags.len()),
        };
        Some(self.store(
            "bits",
            &Operand::new(format!("w.flags(&[{parts}], {other})?"), Ty::Int(Int::WORD)),
            out,
        ))
    }

    /// `value` as the record that the node `id` gives, which has `count` fields.
    fn record(
        &mut self,
        id: NodeId,
        value: &Operand,
        kind: Kind,
        count: Option<usize>,
        out: &mut String,
    ) -> Option<Operand> {
        let is_own = |row: &crate::emit::model::Row| row.origins.contains(&Origin::Node(id));
        let record = match &value.ty {
            Ty::Tuple(fields)
                if count.is_none_or(|count| count == fields.len()) && kind == Kind::Record =>
            {
                value.clone()
            }
            &Ty::Data(ty) if self.members(ty).into_iter().any(is_own) => {
                self.member(value, Miss::Unsuited, &is_own)?
            }
            // A record of another origin, which an expression has given.
            &Ty::Data(ty)
                if !self
                    .members(ty)
                    .iter()
                    .any(|it| matches!(it.ty, Type::Struct(_) | Type::Entry(..))) =>
            {
                return None;
            }
            Ty::Data(_) | Ty::Any | Ty::Maybe => {
                let shaped = format!("{}.shaped(rt::Kind::{kind:?}, {count:?})", self.val(value));
                Operand::new(self.unwrapped(&shaped, Miss::Unsuited), Ty::Any)
            }
            _ => return None,
        };
        Some(self.bind("record", &record, out))
    }

    /// A field of such a record.
    fn part_of(&mut self, record: &Operand, name: &str) -> Option<Operand> {
        if record.ty != Ty::Any {
            return self.field(record, name);
        }
        Some(Operand::new(
            self.unwrapped(&format!("{}.member({name:?})", record.code), Miss::Unsuited),
            Ty::Any,
        ))
    }

    /// What a `map`'s inner format prints for `value`, if that maps forward to it.
    fn map_backward(
        &mut self,
        id: NodeId,
        it: SlotId,
        [forward, backward]: [ExprId; 2],
        value: &Operand,
        out: &mut String,
    ) -> Option<Operand> {
        let set = self.set(id).clone();
        let narrowed = match set.is_plain() {
            true if set.int.is_some() => self.integer(value, Miss::Unsuited)?,
            true if set.bool => self.boolean(value, Miss::Unsuited)?,
            _ => value.clone(),
        };
        let value = self.bind("given", &narrowed, out);
        let mapped = self.with_slot(it, value.clone(), |this| this.expr(backward));
        let mapped = self.store("it", &mapped, out);
        let back = self.with_slot(it, mapped.clone(), |this| this.expr(forward));
        let has_floats = |set: &crate::emit::model::Set| set.float > 0;
        let may_round = has_floats(&set)
            || set.origins.iter().any(|&it| {
                !matches!(back.ty, Ty::Tuple(_))
                    || self.model.sets.fields(it).iter().any(|field| has_floats(&field.1))
            });
        *out += &if may_round || back.ty.is_unsure() {
            format!("w.maps_back(&{}, &{})?;", self.val(&back), self.val(&value))
        } else {
            let is_same = self.equal(&back, &value);
            self.ensure(
                &is_same,
                "",
                "Ambiguous",
                "the value would not parse back through its `map`",
            )
        };
        Some(mapped)
    }

    fn print_skip(&mut self, id: NodeId, inner: NodeId, default: ExprId, named: bool) -> String {
        let (shown, default, mut out) =
            (self.scope.shown.take(), self.expr(default), String::new());
        let default = self.bind("default", &default, &mut out);
        let show = |this: &mut Self, value: &Operand| match shown.as_ref().filter(|_| named) {
            Some(shown) => {
                let val = Operand::new(this.val(value), Ty::Any);
                format!(
                    "{shown} = {};",
                    if value.constant.is_some() { val.code } else { this.keep(&val).code }
                )
            }
            None => String::new(),
        };
        let as_value = |this: &mut Self| this.print(inner, &default) + &show(this, &default);
        let as_written = |this: &mut Self, bytes: &str| {
            let mut code = format!("w.bytes({bytes})?;");
            if named && shown.is_some() {
                let (ty, io) =
                    (this.model.of_node(id), core::mem::replace(&mut this.scope.io, "r"));
                let read = this.scoped(|this| this.parse_shown(id, inner, Some(ty)));
                this.scope.io = io;
                let value = this
                    .hold(
                        "shown",
                        &format!("w.reread({bytes}, |r| Ok({{ {read} }}))?"),
                        ty,
                        &mut code,
                    )
                    .1;
                code += &show(this, &value);
            }
            code
        };
        out += &match default.ty {
            _ if matches!(self.tables.node(inner), Node::Peek { .. }) => as_value(self),
            Ty::Text | Ty::Bytes => {
                let bytes = self.echoed(&default);
                as_written(self, &bytes)
            }
            Ty::Data(_) | Ty::Any | Ty::Maybe => {
                let (val, chars) = (self.val(&default), self.fresh("chars"));
                format!(
                    "if let Some({chars}) = {val}.chars() {{ {} }} else {{ {} }}",
                    as_written(self, &chars),
                    as_value(self)
                )
            }
            _ => as_value(self),
        };
        self.scope.shown = shown;
        out
    }
}
