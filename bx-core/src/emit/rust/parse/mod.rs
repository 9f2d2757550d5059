//! Parsing. A node becomes an expression that gives the type that is wanted of it, or `()`.
//!
//! The type comes from above, since alternatives share one: of `u8 | i16be`, the `u8` gives an `i16`.

mod block;
pub(super) mod leaf;
pub(super) mod repeat;
pub(super) mod window;

use super::declare::field_names;
use super::expr::{any_of, not};
use super::generator::Generator;
use super::operand::{Miss, Operand, Ty, literal};
use crate::emit::model::{Origin, Set, Type, TypeId};
use crate::program::*;
use crate::stack::deeper;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    /// Runs `write` for a node, and puts the variables that the node is the home of before its code.
    pub fn at_node(&mut self, id: NodeId, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer = self.scope.node.replace(id);
        let code = deeper(|| self.scoped(write));
        self.scope.node = outer;
        format!("{{ {} {code} }}", self.declarations(id))
    }

    pub fn parse(&mut self, id: NodeId, want: Option<TypeId>) -> String {
        let set = self.set(id);
        let is_leaf = matches!(self.tables.node(id), Node::Leaf(_));
        let gives_none =
            *set == Set::default() && !is_leaf || *set == Set { unit: true, ..Set::default() };
        if let Some(want) = want.filter(|_| gives_none) {
            let value = match set.unit {
                true => self.convert(&Operand::null(), &Set::default(), want, false),
                false => self.never(Some(want), "Mismatch", ""),
            };
            return format!("{{ {}; {value} }}", self.parse(id, None));
        }
        if self.is_outlined(id) {
            return self.call_reader(id, want, self.free_slots(id), false);
        }
        self.at_node(id, |this| this.parse_node(id, want))
    }

    /// A closure that parses a node.
    pub fn reader(&mut self, id: NodeId, want: Option<TypeId>) -> String {
        format!("|r| Ok({})", self.parse(id, want))
    }

    /// Parses a node whose value the code needs.
    pub fn parse_operand(&mut self, id: NodeId, name: &str, out: &mut String) -> Operand {
        if let Node::Leaf(leaf) = *self.tables.node(id) {
            let outer = self.scope.node.replace(id);
            let value = self.read_scalar(leaf);
            self.scope.node = outer;
            if let Some(value) = value {
                return self.store(name, &value, out);
            }
        }
        let ty = self.model.of_node(id);
        let code = self.parse(id, Some(ty));
        self.hold(name, &code, ty, out).1
    }

    /// Puts `code` of the type `ty` in a variable.
    pub fn hold(
        &mut self,
        name: &str,
        code: &str,
        ty: TypeId,
        out: &mut String,
    ) -> (String, Operand) {
        let name = self.fresh(name);
        let value = self.load(&name, ty);
        let annotation = if value.ty.is_plain() {
            String::new()
        } else {
            format!(": {}", self.rust_type(ty, "'_"))
        };
        *out += &format!("let {name}{annotation} = {code};");
        (name, value)
    }

    /// The value of the node `id` as what is wanted.
    fn give(&mut self, id: NodeId, value: &Operand, want: Option<TypeId>) -> String {
        match want {
            Some(want) => self.convert(value, &self.set(id).clone(), want, false),
            None if value.may_fail() => format!("{{ _ = {}; }}", self.val(value)),
            None => "()".into(),
        }
    }

    /// Starts a check of what comes next, and gives the variable with its position.
    fn start(&mut self, out: &mut String) -> String {
        let start = self.fresh("start");
        *out += &format!("let {start} = r.pos();");
        start
    }

    fn parse_node(&mut self, id: NodeId, want: Option<TypeId>) -> String {
        let mut out = String::new();
        let value = match *self.tables.node(id) {
            Node::Leaf(leaf) => self.parse_leaf(id, leaf, want),
            Node::Block { items, shape } => self.parse_block(id, items, shape, want),
            Node::Repeat(repeat) => {
                self.parse_repeat(id, &self.tables.repeats[repeat.index()], want)
            }
            Node::Window { window, inner } => self.parse_window(id, window, inner, want),
            Node::Choice { .. } => self.parse_choice(id, want),
            Node::Match { on, arms } => {
                let (subject, (nodes, patterns)) = (self.expr(on), self.arms(arms));
                let why = format!("no arm takes this `{}`", self.format.sources.expr(on));
                self.switch(&subject, &patterns, &mut |this, arm| match arm {
                    Some(arm) => this.parse(nodes[arm], want),
                    None => this.never(want, "Mismatch", &why),
                })
            }
            Node::Call { body, args, recursive, .. } => {
                let arguments = self.arguments(args);
                self.call_reader(body, want, arguments, recursive)
            }
            Node::Deeper(inner) | Node::Anchor(inner) => self.parse(inner, want),
            Node::Skip { inner, .. } => self.parse_shown(id, inner, want),
            Node::Const { inner, value } => {
                out += &format!("{};", self.parse(inner, None));
                let value = self.expr(value);
                self.give(id, &value, want)
            }
            Node::Bool(inner) => {
                let number = self.parse_operand(inner, "number", &mut out);
                let value = not(&self.equal(&number, &Operand::int(0)));
                self.give(id, &value, want)
            }
            Node::Enum { inner, labels, open } => self.parse_enum(id, inner, labels, open, want),
            Node::Flags { inner, flags } => self.parse_flags(id, inner, flags, want),
            Node::Range { inner, lo, hi } => {
                let (start, value) =
                    (self.start(&mut out), self.parse_operand(inner, "number", &mut out));
                let (holds, value) = self.in_range(&value, lo, hi, &mut out);
                out += &self.ensure(&holds, &start, "Range", &self.expected(id));
                let Set { int, big, float, .. } = *self.set(id);
                want.map_or("()".into(), |want| {
                    self.convert(&value, &Set { int, big, float, ..Set::default() }, want, false)
                })
            }
            Node::Where { inner, it, condition } => {
                let (start, ty) =
                    (self.start(&mut out), want.unwrap_or_else(|| self.model.of_node(inner)));
                let code = self.parse(inner, Some(ty));
                let (name, value) = self.hold("it", &code, ty, &mut out);
                let holds = self.with_slot(it, value, |this| this.condition(condition, true));
                out += &self.ensure(&holds, &start, "Constraint", &self.is_false(condition));
                if want.is_some() { name } else { "()".into() }
            }
            Node::Map { inner, it, forward, .. } => {
                let value = self.parse_operand(inner, "it", &mut out);
                let value = self.with_slot(it, value, |this| this.expr(forward));
                self.give(id, &value, want)
            }
            Node::Scaled { inner, step, offset, decimals } => {
                let stored = self.parse_operand(inner, "stored", &mut out);
                let stored =
                    self.integer(&stored, Miss::Undefined).map_or("0".into(), |it| it.cast("i128"));
                let code = format!("r.scaled({}, {stored})?", self.scale(step, offset, decimals));
                self.give(id, &Operand::new(code, Ty::Float(8)), want)
            }
            Node::Peek { inner, keep: true, .. } => {
                format!("r.ahead(|r| Ok({{ {} }}))?", self.parse_shown(id, inner, want))
            }
            Node::Peek { inner, not, .. } => {
                let found = self.fresh("found");
                out += &format!("let {found} = r.peek({})?;", self.reader(inner, None));
                let holds = Operand::new(
                    format!("{found}.{}()", if not { "is_none" } else { "is_some" }),
                    Ty::Bool,
                );
                self.ensure(&holds, "r.pos()", "Mismatch", &self.expected(id))
            }
            Node::OrEnd(inner) => format!("if !r.at_end()? {{ {}; }}", self.parse(inner, None)),
        };
        out + &value
    }

    pub fn expected(&self, id: NodeId) -> String {
        format!("expected `{}`", self.format.sources.node(id))
    }

    pub fn is_false(&self, condition: ExprId) -> String {
        format!("`{}` is false", self.format.sources.expr(condition))
    }

    /// A statement that fails unless something `holds`.
    pub fn ensure(&self, holds: &Operand, start: &str, kind: &str, why: &str) -> String {
        match (holds.known_bool(), self.is_printing()) {
            (Some(true), _) => String::new(),
            (_, true) => format!("w.require({}, rt::Fault::{kind}, {why:?})?;", holds.code),
            (_, false) => {
                format!("r.ensure({}, {start}, rt::Fault::{kind}, {why:?})?;", holds.code)
            }
        }
    }

    pub fn scale(&self, step: ExprId, offset: ExprId, decimals: u8) -> String {
        let scale = self.tables.scale(step, offset, decimals);
        format!(
            "rt::Scale {{ step: {}, offset: {}, decimals: {decimals} }}",
            scale.step, scale.offset
        )
    }

    /// The nodes of a `match`, and the patterns of each.
    pub fn arms(&self, arms: Rows<Arm>) -> (Vec<NodeId>, Vec<Vec<Pattern>>) {
        let arms = arms.of(self.tables.arms).chunk_by(|a, b| a.node == b.node);
        arms.map(|rows| (rows[0].node, rows.iter().map(|row| row.pattern).collect())).unzip()
    }

    /// A condition that `value` lies in a range, and the value where it does.
    pub fn in_range(
        &mut self,
        value: &Operand,
        lo: Option<ExprId>,
        hi: Option<ExprId>,
        out: &mut String,
    ) -> (Operand, Operand) {
        let value = self.bind("number", value, out);
        let ends =
            [lo, hi].map(|end| end.map(|it| self.expr(it)).filter(|it| it.ty != Ty::Unknown));
        let [least, most] = ends.each_ref().map(|end| end.as_ref().and_then(Operand::known_int));
        let range = (least.unwrap_or(i128::MIN), most.unwrap_or(i128::MAX));
        if value.as_int().is_some() && ends.iter().flatten().all(|end| end.as_int().is_some()) {
            let mut faults = Vec::from([not(&self.lies_in(&value, range))]);
            let [lo, hi] = ends.map(|end| end.filter(|it| it.constant.is_none()));
            faults.extend(lo.map(|lo| self.binary(Binary::Less, &value, &lo)));
            faults.extend(hi.map(|hi| self.binary(Binary::Less, &hi, &value)));
            return (not(&any_of(&faults)), value.within(range));
        }
        let mut end = |end: &Option<Operand>, otherwise| match end {
            Some(end) if end.as_int().is_some() => end.cast("i128"),
            Some(end) => format!("{}.int().unwrap_or({})", self.val(end), literal(otherwise)),
            None => literal(otherwise),
        };
        let (lo, hi) = (end(&ends[0], i128::MIN), end(&ends[1], i128::MAX));
        (Operand::new(format!("{}.is_within({lo}, {hi})", self.val(&value)), Ty::Bool), value)
    }

    fn parse_choice(&mut self, id: NodeId, want: Option<TypeId>) -> String {
        let (alternatives, mut out) = (Vec::from_iter(self.tables.branches(id)), String::new());
        let Some((&last, others)) = alternatives.split_last() else {
            return self.never(want, "Mismatch", "");
        };
        let found = self.scoped(|this| this.fresh("found"));
        for &alternative in others {
            let attempt = self.attempt("r", |this| this.parse(alternative, want));
            out += &match want {
                Some(_) => {
                    format!("if let Some({found}) = r.attempt({attempt})? {{ {found} }} else ")
                }
                None => format!(
                    "{} r.attempt({attempt})?.is_none()",
                    if out.is_empty() { "if" } else { "&&" }
                ),
            };
        }
        format!("{out} {{ {} }}", self.parse(last, want))
    }

    /// What a named `skip`, or its `peek`, shows of `inner`: its scalar, or else the bytes that it matches.
    pub fn parse_shown(&mut self, id: NodeId, inner: NodeId, want: Option<TypeId>) -> String {
        if want.is_none() || !self.model.sets.shows_bytes(inner) {
            return self.parse(inner, want);
        }
        let mut out = String::new();
        let start = self.start(&mut out);
        let value = if self.set(inner).has_scalars()
            || self.set(inner).null && !self.set(inner).origins.is_empty()
        {
            let value = self.parse_operand(inner, "shown", &mut out);
            self.val(&value)
        } else {
            out += &format!("{};", self.parse(inner, None));
            let is_container = !self.set(inner).origins.is_empty();
            (if is_container { "rt::Val::Typed(&[(); 0])" } else { "rt::Val::Null" }).into()
        };
        let value =
            Operand::new(format!("{value}.or_matched(r.bytes_of(r.since({start})))"), Ty::Any);
        out + &self.give(id, &value, want)
    }

    fn parse_enum(
        &mut self,
        id: NodeId,
        inner: NodeId,
        labels: Rows<Label>,
        open: bool,
        want: Option<TypeId>,
    ) -> String {
        let (labels, mut out) = (labels.of(self.tables.labels), String::new());
        let start = if open { String::new() } else { self.start(&mut out) };
        let stored = self.parse_operand(inner, "stored", &mut out);
        let patterns: Vec<_> =
            labels.iter().map(|it| Vec::from([Pattern { lo: it.stored, hi: it.stored }])).collect();
        let code = self.switch(&stored, &patterns, &mut |this, arm| match (arm, want) {
            (Some(arm), _) => this.give(id, &this.of_constant(labels[arm].text), want),
            (None, _) if open => this.give(inner, &stored, want),
            (None, _) => {
                let ty = want.map_or("()".into(), |want| this.rust_type(want, "'_"));
                format!("r.unnamed::<{ty}>({start})?")
            }
        });
        out + &code
    }

    fn parse_flags(
        &mut self,
        id: NodeId,
        inner: NodeId,
        flags: Rows<Flag>,
        want: Option<TypeId>,
    ) -> String {
        let Some(member) =
            want.and_then(|want| self.inject(want, &|row| row.origins.contains(&Origin::Node(id))))
        else {
            return self.without_value(inner, want);
        };
        let (Type::Struct(record), mut out) = (self.model[member.ty].ty.clone(), String::new())
        else {
            return String::new();
        };
        let (number, bits) = (self.parse_operand(inner, "number", &mut out), self.fresh("bits"));
        let number =
            self.integer(&number, Miss::Undefined).map_or("0".into(), |it| it.cast_alone("u64"));
        out += &format!("let mut {bits} = {number};");
        let names = field_names(&record);
        let field = |name| record.fields.iter().position(|it| it.name == name).unwrap_or(0);
        let mut fields = String::new();
        for flag in flags.of(self.tables.flags) {
            fields += &format!(
                "{}: rt::take_flag(&mut {bits}, {:#x}),",
                names[field(self.name(flag.name))],
                flag.mask
            );
        }
        let other = Operand::new(bits, Ty::Int(super::operand::Int::WORD));
        let other = other.cast(
            crate::emit::model::ranges::machine_type(self.int_range(record.fields[field("_")].ty))
                .0,
        );
        out + &member.wrap(&format!(
            "{} {{ {fields} {}: {other} }}",
            self.type_name(member.ty),
            names[field("_")]
        ))
    }

    fn int_range(&self, ty: TypeId) -> (i128, i128) {
        if let Type::Int(range) = self.model[ty].ty { range } else { (0, 0) }
    }

    /// Parses a node whose value is not wanted, or has no place in what is.
    fn without_value(&mut self, id: NodeId, want: Option<TypeId>) -> String {
        let code = self.parse(id, None);
        if want.is_some() {
            format!("{{ {code}; {} }}", self.never(want, "Type", ""))
        } else {
            code
        }
    }
}
