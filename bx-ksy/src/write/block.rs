//! Writing the block of one rule.
//!
//! Fields come in order. An instance comes just before the first thing that needs it, or else at
//! the end. So does a *hoist*: an item of the importer's own, whose name starts with `_`.

use super::carry::Carry;
use super::names::{numbered, of_way};
use super::{Line, Use, Variant, Writer};
use crate::model::Model;
use crate::model::bits::Run;
use crate::model::term::{Op, Term, Ty};
use crate::spec::{MemberId, ORDER, Order, Repeat, Role, Spec};
use crate::{Place, Result, fault};
use std::collections::HashMap;

/// The most bytes that a rule may have.
const MAX_TEXT: usize = 1 << 22;

/// How many hoists may lie in each other before the innermost's instances get no arguments. That
/// ends a cycle, as when each section of a file has an instance that is another section.
pub(super) const MAX_HIDDEN: u8 = 3;

/// What `here()` and `window()` mean where an expression stands.
#[derive(Clone, PartialEq)]
pub(super) enum Frame {
    /// They are about the object's own stream.
    Own,
    /// They count its bits.
    Bits,
    /// They are about another window. Kaitai has by then read so many bytes more, if that is known,
    /// than at the start of the member or with `item` of its item.
    Inside { read: Option<Term>, item: bool },
}

/// The surroundings of an expression or a format.
#[derive(Clone)]
pub(super) struct Site {
    pub usage: Use,
    pub frame: Frame,
    /// How many hoists that read an object it lies in.
    pub hidden: u8,
    /// It is reached only if this holds.
    pub guard: Option<Term>,
    pub place: Place,
}

impl Site {
    /// The same place, for a value that is used in this way unless the whole is lazy.
    pub fn used(&self, usage: Use) -> Self {
        Self { usage: if self.usage == Use::Lazy { Use::Lazy } else { usage }, ..self.clone() }
    }

    pub fn framed(&self, frame: Frame) -> Self {
        Self { frame, ..self.clone() }
    }
}

/// What tells one hoist from another.
#[derive(PartialEq)]
struct Hoist {
    term: Term,
    is_lazy: bool,
    guard: Option<Term>,
    hidden: u8,
    /// For one that depends on the position.
    horizon: Option<usize>,
}

/// The item of a repetition, or the content of a view, that is being written.
#[derive(Default)]
pub(super) struct Item {
    pub hoists: Vec<String>,
    pub uses_index: bool,
}

impl Item {
    /// A format with the item's hoists before it.
    pub fn around(mut self, format: String) -> String {
        if self.hoists.is_empty() {
            return format;
        }
        self.hoists.extend([format!("content: {format}"), "return content".into()]);
        super::field::braces(&self.hoists)
    }
}

pub(super) struct Block<'w, 's> {
    pub writer: &'w mut Writer<'s>,
    pub model: &'s Model<'s>,
    pub spec: &'s Spec,
    pub rule: usize,
    pub variant: Variant,
    pub this: Term,
    /// The index of the first member that is not parsed yet.
    pub horizon: usize,
    pub item: Option<Item>,
    pub carries: Vec<Carry>,
    /// The body of a function is being written, which sees nothing of the block.
    pub in_function: bool,
    /// The field whose `valid` is being written.
    pub checking: Option<MemberId>,
    pub uses_start: bool,
    lines: Vec<Line>,
    /// The instances that are begun, and whether each is done.
    instances: HashMap<MemberId, bool>,
    hoists: Vec<(Hoist, String)>,
    taken: Vec<String>,
}

pub(super) fn comment(doc: &str, place: Place) -> impl Iterator<Item = Line> {
    doc.lines().map(move |line| {
        let line: String = line.chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
        Line { text: format!("# {line}").trim_end().into(), place }
    })
}

impl<'w, 's> Block<'w, 's> {
    pub fn write(writer: &'w mut Writer<'s>, rule: usize) -> Result<()> {
        let (model, variant) = (writer.model, writer.rules[rule].variant);
        writer.rules[rule].calls.clear();
        let mut block = Self {
            writer,
            model,
            spec: model.spec,
            rule,
            variant,
            this: Term::this(variant.ty),
            horizon: 0,
            item: None,
            carries: Vec::new(),
            in_function: false,
            checking: None,
            uses_start: false,
            lines: Vec::new(),
            instances: HashMap::new(),
            hoists: Vec::new(),
            taken: vec!["_start".into(), ORDER.into()],
        };
        block.items()?;
        let place = model.spec.types[variant.ty].place;
        if block.uses_start {
            block.lines.insert(0, Line { text: "let _start = here()".into(), place });
        }
        if block.lines.iter().map(|line| line.text.len()).sum::<usize>() > MAX_TEXT {
            return fault(place, "the type expands past the importer's limits");
        }
        block.writer.rules[rule].lines = block.lines;
        Ok(())
    }

    /// The surroundings of an item of the block.
    pub fn site(&self, usage: Use, place: Place) -> Site {
        let frame = if self.variant.bits.is_some() { Frame::Bits } else { Frame::Own };
        Site { usage, frame, hidden: 0, guard: None, place }
    }

    fn push(&mut self, text: String, place: Place) {
        self.lines.push(Line { text, place });
    }

    fn push_member(&mut self, id: MemberId, text: String) {
        let member = self.spec.member(id);
        if !self.variant.viewed {
            self.lines.extend(comment(&member.doc, member.place));
        }
        self.push(text, member.place);
    }

    fn items(&mut self) -> Result<()> {
        let (ty, place) = (self.variant.ty, self.spec.types[self.variant.ty].place);
        let runs = match self.variant.bits {
            Some(_) => self.spec.fields(ty).map(|(id, _)| Run::Bytes(id)).collect(),
            None => match self.model.runs(ty) {
                Some(runs) => runs,
                None => return self.as_bit_stream(place),
            },
        };
        self.check_order(place)?;
        for run in runs {
            match run {
                Run::Container(fields, bits) => self.container(&fields, bits)?,
                Run::Bytes(id) | Run::Stream(id) => self.plain_field(id)?,
            }
        }
        self.horizon = usize::MAX;
        if self.variant.outline { self.exports(place) } else { self.instances_and_tail(place) }
    }

    fn as_bit_stream(&mut self, place: Place) -> Result<()> {
        let little = self.model.has_little_bits(self.variant.ty);
        let rule = self.writer.rule(Variant { bits: Some(little), ..self.variant });
        for export in self.writer.rules[self.rule].exports.clone() {
            self.export(rule, &export);
        }
        let site = self.site(Use::Choice, place).framed(Frame::Bits);
        let call = self.call(rule, &self.this.clone(), &site)?;
        self.push(
            format!("content: {}\nreturn content", super::field::bit_stream(&call, little)),
            place,
        );
        Ok(())
    }

    fn check_order(&mut self, place: Place) -> Result<()> {
        let (ty, outer) = (self.variant.ty, self.spec.types[self.variant.ty].outer);
        let is_inherited =
            outer.is_some_and(|outer| self.spec.types[outer].order == Order::Computed);
        if self.spec.types[ty].order == Order::Computed && !is_inherited {
            let order = self.model.attribute(&self.this, ORDER, place)?;
            let order = self.value(&order, &self.site(Use::Choice, place))?;
            self.push(
                format!("if {order} == \"undecided\" then fail(\"no case gives the byte order\")"),
                place,
            );
        }
        Ok(())
    }

    fn plain_field(&mut self, id: MemberId) -> Result<()> {
        let member = self.spec.member(id);
        let text = self.field(id)?;
        self.push_member(id, text);
        // A repetition stops at an item that does not match, which for Kaitai is an error.
        let is_last = self.spec.fields(id.0).last().is_some_and(|(last, _)| last == id);
        let is_checked = is_last
            && self.model.is_enclosed(id.0)
            && !self.variant.outline
            && self.variant.bits.is_none();
        if matches!(member.repeat, Some(Repeat::ToEnd)) && self.checks_end_after(id) && !is_checked
        {
            self.push("end".into(), member.place);
        }
        Ok(())
    }

    /// Whether the check that a repetition has reached the end is an item of its own.
    pub fn checks_end_after(&self, id: MemberId) -> bool {
        let member = self.spec.member(id);
        member.is_field() && member.condition.is_none() && !self.model.needs_stream(id)
    }

    fn container(&mut self, fields: &[MemberId], bits: u32) -> Result<()> {
        let (width, place) = (bits.next_multiple_of(8), self.spec.member(fields[0]).place);
        let little = self.model.is_little(fields[0]);
        let items: Vec<_> = fields.iter().map(|&id| self.bit_field(id)).collect::<Result<_>>()?;
        let number = self.number('u', width, if little { Order::Little } else { Order::Big });
        self.push(format!("bits({number}{}) {{", if little { ", lsb" } else { "" }), place);
        let first = self.lines.len();
        fields.iter().zip(items).for_each(|(&id, text)| self.push_member(id, text));
        if width > bits {
            self.push(format!("pad({})", width - bits), place);
        }
        self.lines[first..].iter_mut().for_each(|line| line.text.insert_str(0, "  "));
        self.push("}".into(), place);
        Ok(())
    }

    /// Kaitai reads a file whose instances fail, so a type with targets falls back to having views.
    fn targets(&mut self, place: Place) -> Result<()> {
        if self.variant.viewed {
            self.push(
                "warn(\"an instance cannot be read, so none is in the value\")".into(),
                place,
            );
            return Ok(());
        }
        for (id, member) in
            self.model.printed(self.variant.ty).filter(|(_, member)| !member.is_field())
        {
            let arguments =
                self.view(&self.this.clone(), id, false, &self.site(Use::Choice, member.place))?;
            self.push_member(id, format!("{}: at({arguments})", member.name));
            self.instances.insert(id, true);
        }
        let viewed = self.writer.rule(Variant { viewed: true, ..self.variant });
        let needs = self.writer.rules[viewed].needs.clone();
        let arguments: Vec<_> =
            needs.iter().map(|need| self.writer.need(self.rule, &need.way, need.usage)).collect();
        let fallback = super::call::with_arguments(&self.writer.rules[viewed].name, &arguments);
        self.writer.rules[self.rule].fallback = Some(fallback);
        self.writer.rules[self.rule].calls.push(viewed);
        Ok(())
    }

    fn instances_and_tail(&mut self, place: Place) -> Result<()> {
        let ty = self.variant.ty;
        if self.model.has_targets(ty) {
            self.targets(place)?;
        }
        for (id, member) in self.spec.members(ty) {
            if !member.is_field()
                && !member.is_param()
                && member.name != ORDER
                && !self.instances.contains_key(&id)
            {
                self.write_instance(id)?;
            }
        }
        for (id, member) in self.spec.members(ty).filter(|(_, member)| member.is_param()) {
            let param = self.model.member(&self.this, id)?;
            if param.ty != Ty::Stream && param.ty != Ty::Stream.list() {
                let name = self.writer.need(self.rule, &param, Use::Lazy);
                self.push_member(id, format!("{}: view({name})", member.name));
            }
        }
        if let Some(tail) = self.tail(&self.site(Use::Size, place))? {
            self.push(tail, place);
        }
        Ok(())
    }

    fn exports(&mut self, place: Place) -> Result<()> {
        for (index, term) in self.writer.rules[self.rule].exports.clone().iter().enumerate() {
            let value = self.value(term, &self.site(Use::Size, place))?;
            self.push(
                format!("{}: \"\" -> {}", self.export_name(term, index), value.within(1)),
                place,
            );
        }
        Ok(())
    }

    fn export_name(&self, term: &Term, index: usize) -> String {
        format!("_{}_{index}", of_way(self.spec, term))
    }

    /// The name of the field that gives `term` in an outline.
    pub fn export(&mut self, outline: usize, term: &Term) -> String {
        let exports = &mut self.writer.rules[outline].exports;
        let index = exports.iter().position(|known| known == term).unwrap_or(exports.len());
        if index == exports.len() {
            exports.push(term.clone());
            self.writer.changed = true;
        }
        self.export_name(term, index)
    }

    /// Writes one of the block's own instances if need be, and says whether its name is then known.
    pub fn instance(&mut self, id: MemberId, usage: Use) -> Result<bool> {
        if self.instances.get(&id) == Some(&false) {
            return Ok(false);
        }
        if usage > self.usage_of(id) {
            self.writer.rules[self.rule].eager.insert(id, usage);
            self.writer.changed = true;
        }
        if !self.instances.contains_key(&id) {
            self.write_instance(id)?;
        }
        Ok(true)
    }

    pub fn usage_of(&self, id: MemberId) -> Use {
        self.writer.rules[self.rule].eager.get(&id).copied().unwrap_or(Use::Lazy)
    }

    fn write_instance(&mut self, id: MemberId) -> Result<()> {
        let (member, this, item) = (self.spec.member(id), self.this.clone(), self.item.take());
        let site = self.site(self.usage_of(id), member.place);
        let carries = std::mem::take(&mut self.carries);
        self.instances.insert(id, false);
        let text = match member.role {
            Role::Value(_) => match self.model.expand(&this, id)? {
                // A stream is no value to show, and is written out where it is used.
                term if term.ty == Ty::Stream => None,
                term => Some(self.binding(&term, &site)?.named(&member.name)),
            },
            _ => Some(Binding::View(self.view(&this, id, false, &site)?).named(&member.name)),
        };
        self.instances.insert(id, true);
        (self.item, self.carries) = (item, carries);
        text.into_iter().for_each(|text| self.push_member(id, text));
        Ok(())
    }

    /// An item that computes a term.
    pub fn binding(&mut self, term: &Term, site: &Site) -> Result<Binding> {
        let value = self.value(term, site)?.text;
        Ok(if site.usage == Use::Lazy { Binding::View(value) } else { Binding::Let(value) })
    }

    /// The name of a hoist for `term`, which `make` writes unless there is one.
    pub fn hoist(
        &mut self,
        term: &Term,
        site: &Site,
        make: impl FnOnce(&mut Self, &Site) -> Result<Binding>,
    ) -> Result<String> {
        let is_placed = term.has(&|part| matches!(part.op, Op::Pos | Op::BitStart));
        let in_item =
            term.varies() || is_placed && matches!(site.frame, Frame::Inside { item: true, .. });
        if self.in_function
            || in_item && (self.item.is_none() || term.has(&|part| part.op == Op::It))
        {
            return fault(
                site.place,
                "an instance that is read for each item of a repetition cannot be imported here",
            );
        }
        let hoist = Hoist {
            term: term.clone(),
            is_lazy: site.usage == Use::Lazy,
            guard: site.guard.clone().filter(|_| site.usage != Use::Lazy),
            hidden: site.hidden,
            horizon: is_placed.then_some(self.horizon),
        };
        if let Some((_, name)) = self.hoists.iter().find(|known| !in_item && known.0 == hoist) {
            return Ok(name.clone());
        }
        let own = Site {
            guard: hoist.guard.clone(),
            hidden: site.hidden,
            ..self.site(site.usage, site.place)
        };
        let outer = if in_item { None } else { self.item.take() };
        let binding = make(self, &own);
        self.item = self.item.take().or(outer);
        let is_free = |name: &str| {
            self.taken.iter().all(|taken| taken != name) && !name.starts_with("_unnamed")
        };
        let name = numbered(
            &format!("_{}", of_way(self.spec, term)).replace("_unnamed", "_field"),
            is_free,
        );
        let text = binding?.named(&name);
        self.taken.push(name.clone());
        match &mut self.item {
            Some(item) if in_item => item.hoists.push(text),
            _ => {
                self.push(text, site.place);
                self.hoists.push((hoist, name.clone()));
            }
        }
        Ok(name)
    }
}

/// An item that has no bytes of its own, without its name.
pub(super) enum Binding {
    Let(String),
    /// The arguments of a `view`.
    View(String),
}

impl Binding {
    fn named(&self, name: &str) -> String {
        match self {
            Self::Let(value) => format!("let {name} = {value}"),
            Self::View(arguments) => format!("{name}: view({arguments})"),
        }
    }
}
