//! Writing what a member reads: its condition, repetition, checks and types.

use super::block::{Block, Frame, Item, Site};
use super::window::text_format;
use super::{EnumPart, Use, Variant};
use crate::model::resolve::{Scope, widen};
use crate::model::term::{Op, Term, Ty, bytes_literal};
use crate::spec::{Kind, MemberId, ORDER, Order, Repeat, Valid};
use crate::{Result, fault};

pub(super) fn bit_stream(inner: &str, little: bool) -> String {
    format!("bitstream({inner}{})", if little { ", lsb" } else { "" })
}

/// Lines between braces.
pub(super) fn braces(lines: &[String]) -> String {
    let lines: Vec<_> =
        lines.iter().flat_map(|line| line.lines()).map(|line| format!("  {line}\n")).collect();
    format!("{{\n{}}}", lines.concat())
}

impl Block<'_, '_> {
    /// The item that a field is.
    pub fn field(&mut self, id: MemberId) -> Result<String> {
        let (member, this) = (self.spec.member(id), self.this.clone());
        self.horizon = id.1;
        let (mut site, mut test) = (self.site(Use::Choice, member.place), String::new());
        if let (Some(Kind::Contents(bytes)), true, Frame::Own) =
            (member.kind(), member.is_single(), &site.frame)
        {
            return Ok(format!("{}: {}", member.name, bytes_literal(bytes)));
        }
        if let Some(condition) = &member.condition {
            let condition = self.model.resolve_as(condition, &Scope::of(&this, id.0), &Ty::Bool)?;
            test = format!("if {} then ", self.value(&condition, &site)?.within(1));
            site.guard = Some(condition);
        }
        Ok(format!(
            "{}: {test}{}{}",
            member.name,
            self.format(&this, id, &site)?,
            self.derivation(id)?
        ))
    }

    /// The item that a field is within `bits`.
    pub fn bit_field(&mut self, id: MemberId) -> Result<String> {
        let (member, scope) = (self.spec.member(id), Scope::of(&self.this, id.0));
        self.horizon = id.1;
        let site = self.site(Use::Choice, member.place);
        let bits = self.arm(&scope, id, 0, &site)?;
        Ok(format!(
            "{}: {}{}",
            member.name,
            self.checked(bits, &scope, id, &site)?,
            self.derivation(id)?
        ))
    }

    /// What `holder` reads for a member, apart from its condition.
    pub fn format(&mut self, holder: &Term, id: MemberId, site: &Site) -> Result<String> {
        let _level = self.model.budget.enter(site.place)?;
        if site.frame != Frame::Bits && self.model.needs_stream(id) {
            let inner = self.repeated(holder, id, &site.framed(Frame::Bits))?;
            return Ok(bit_stream(&inner, self.model.is_little(id)));
        }
        self.repeated(holder, id, site)
    }

    fn repeated(&mut self, holder: &Term, id: MemberId, site: &Site) -> Result<String> {
        let (member, whole) = (self.spec.member(id), Scope::of(holder, id.0));
        let scope = Scope {
            repeated: Some(id),
            index: member.repeat.as_ref().map(|_| Term::index()),
            ..whole.clone()
        };
        if member.repeat.is_some() {
            self.open_repetition(holder, id)?;
        }
        let outer = self.item.replace(Item::default());
        let text = self.item_format(&scope, id, site)?;
        let options = self.options(&scope, id, site)?;
        let item = std::mem::replace(&mut self.item, outer).unwrap_or_default();
        // Without a repetition of its own, the index is that of the one around it.
        if let (None, Some(outer)) = (&member.repeat, &mut self.item) {
            outer.uses_index |= item.uses_index;
        }
        let mut text = item.around(text);
        // The language repeats nothing that is empty whatever the data.
        if matches!(member.repeat, Some(Repeat::ToEnd)) && self.model.may_be_empty(id) {
            text = format!("if remaining() > 0 then {text} else fail(\"no bytes are left\")");
        }
        Ok(match &member.repeat {
            None => text,
            Some(Repeat::Count(count)) => {
                let count = self.model.resolve_as(count, &whole, &Ty::Int)?;
                let number = self.value(&count, &site.used(Use::Size))?;
                // Kaitai takes a negative count for none.
                let count = if self.model.is_natural(&count) {
                    number.text
                } else {
                    format!("max(0, {number})")
                };
                let is_atom =
                    member.valid.is_empty() && member.switch.is_none() && options.is_empty();
                if is_atom {
                    format!("{text}[{count}]")
                } else {
                    format!("many({text}, {count}{options})")
                }
            }
            Some(Repeat::ToEnd) if !self.checks_end_after(id) => {
                format!("only(many({text}{options}))")
            }
            Some(_) => format!("many({text}{options})"),
        })
    }

    /// What `many` takes after a member's item and count.
    fn options(&mut self, scope: &Scope, id: MemberId, site: &Site) -> Result<String> {
        let (hoists, mut options) =
            (self.item.as_ref().map(|item| item.hoists.len()), String::new());
        let Some(repeat) = &self.spec.member(id).repeat else { return Ok(options) };
        if let Repeat::Until(condition) = repeat {
            let condition =
                self.model.resolve_as(condition, &self.with_it(scope, id)?, &Ty::Bool)?;
            options = format!(", until: {}", self.value(&condition, site)?);
        }
        options += &self.close_repetition(id, site)?;
        if self.item.as_ref().map(|item| item.hoists.len()) != hoists {
            return fault(
                site.place,
                "an instance that is read after each item cannot be imported",
            );
        }
        Ok(options)
    }

    /// A scope in which `_` is the member or its item.
    fn with_it(&self, scope: &Scope, id: MemberId) -> Result<Scope> {
        let whole = self.model.member(&scope.this, id)?;
        let item =
            if self.spec.member(id).repeat.is_some() { whole.at(Term::index()) } else { whole };
        Ok(Scope { it: Some(item.then(Op::It, item.ty.clone())), ..scope.clone() })
    }

    fn item_format(&mut self, scope: &Scope, id: MemberId, site: &Site) -> Result<String> {
        let text = match self.spec.member(id).window.exists() {
            true if site.frame == Frame::Bits => self.window_among_bits(scope, id, site)?,
            true => self.window(scope, id, false, site)?,
            false => self.content(scope, id, site)?,
        };
        self.checked(text, scope, id, site)
    }

    /// A format with the member's `valid`.
    fn checked(
        &mut self,
        mut text: String,
        scope: &Scope,
        id: MemberId,
        site: &Site,
    ) -> Result<String> {
        let member = self.spec.member(id);
        if member.valid.is_empty() {
            return Ok(text);
        }
        let (model, scope) = (self.model, self.with_it(scope, id)?);
        let it = scope.it.clone().unwrap_or_else(Term::index);
        let compared = |operator, other| {
            model.binary(operator, it.clone(), model.resolve(other, &scope)?, site.place)
        };
        let (mut range, mut tests) = ([None, None], Vec::new());
        for valid in &member.valid {
            match valid {
                Valid::Min(bound) | Valid::Max(bound)
                    if it.ty == Ty::Int && member.switch.is_none() =>
                {
                    let bound = self.value(&model.resolve_as(bound, &scope, &Ty::Int)?, site)?;
                    range[usize::from(matches!(valid, Valid::Max(_)))] = Some(bound.within(4));
                }
                Valid::Min(bound) => tests.push(compared(">=", bound)?),
                Valid::Max(bound) => tests.push(compared("<=", bound)?),
                Valid::Equal(other) => tests.push(compared("==", other)?),
                Valid::AnyOf(all) => {
                    let all =
                        all.iter().map(|other| Ok(widen(model.resolve(other, &scope)?, &it.ty)));
                    let list = Term::new(Op::List, Ty::Any, all.collect::<Result<Vec<_>>>()?);
                    tests.push(Term::new(Op::Binary("in"), Ty::Bool, [it.clone(), list]));
                }
                Valid::InEnum => tests.push(Term::literal("kind(it) == \"text\"", Ty::Bool)),
                Valid::Holds(test) => tests.push(model.resolve_as(test, &scope, &Ty::Bool)?),
            }
        }
        match range {
            [None, None] => {}
            [Some(least), None] => text += &format!(" in {least}.."),
            [least, Some(most)] => text += &format!(" in {}..={most}", least.unwrap_or_default()),
        }
        let outer =
            std::mem::replace(&mut self.checking, Some(id).filter(|_| member.repeat.is_none()));
        for test in tests {
            text += &format!(" where {}", self.value(&test, site)?.within(1));
        }
        self.checking = outer;
        Ok(text)
    }

    /// What lies within a member's window, if it has one.
    pub fn content(&mut self, scope: &Scope, id: MemberId, site: &Site) -> Result<String> {
        let (member, model) = (self.spec.member(id), self.model);
        let Some(subject) = &member.switch else { return self.arm(scope, id, 0, site) };
        let (subject, mut arms) = (model.resolve(subject, scope)?, Vec::new());
        for (index, arm) in member.arms.iter().enumerate() {
            let test =
                |case| model.binary("==", subject.clone(), model.resolve(case, scope)?, arm.place);
            let test = arm.case.as_ref().map(test).transpose()?;
            arms.push((
                test,
                self.arm(scope, id, index, &Site { place: arm.place, ..site.clone() })?,
            ));
        }
        if arms.last().is_none_or(|arm| arm.0.is_some()) {
            arms.push((None, self.writer.helper("Absent").into()));
        }
        let tests: Vec<Term> = arms.iter().filter_map(|arm| arm.0.clone()).collect();
        let is_constant = |case: &Term| {
            matches!(case.op, Op::Int(_) | Op::Literal(_))
                || case.op == Op::Label && case.base().as_int().is_some()
        };
        let is_match = tests
            .iter()
            .all(|test| is_constant(&test.operands[1]) && test.base() == tests[0].base());
        let mut lines = Vec::new();
        for (test, format) in arms {
            lines.push(match (test, is_match) {
                (Some(test), true) => {
                    format!("{} => {format}", self.value(&test.operands[1], site)?)
                }
                (Some(test), false) => {
                    format!("if {} then {format} else", self.value(&test, site)?)
                }
                (None, true) if !tests.is_empty() => format!("_ => {format}"),
                (None, _) => format,
            });
        }
        match tests.first().filter(|_| is_match) {
            Some(test) => {
                Ok(format!("match {} {}", self.value(test.base(), site)?.within(1), braces(&lines)))
            }
            None => Ok(format!("({})", lines.join(" "))),
        }
    }

    /// The name of a number, with its order unless that is the file's.
    pub fn number(&self, letter: char, bits: u32, order: Order) -> String {
        let suffix = match order {
            _ if bits == 8 || order == self.writer.order() => "",
            Order::Little => "le",
            Order::Big => "be",
            Order::Unset | Order::Computed => "",
        };
        format!("{letter}{bits}{suffix}")
    }

    fn arm(&mut self, scope: &Scope, id: MemberId, arm: usize, site: &Site) -> Result<String> {
        let member = self.spec.member(id);
        let (kind, in_bits) = (&member.arms[arm].kind, site.frame == Frame::Bits);
        let little =
            self.variant.bits.filter(|_| member.is_field()).unwrap_or(self.model.is_little(id));
        let text = match *kind {
            Kind::Bits { .. } if member.window.exists() => {
                return fault(
                    site.place,
                    "a bit field in a switch that has a size cannot be imported",
                );
            }
            Kind::Bits { little: own, .. } if in_bits && own != little => {
                return fault(
                    site.place,
                    "bit fields of both orders may share a byte here, which cannot be imported",
                );
            }
            Kind::Bits { flag: true, .. } => return Ok("bool".into()),
            Kind::Bits { count, .. } => {
                return Ok(self.labelled(format!("u{count}"), id, 0, (1 << count) - 1));
            }
            Kind::Number { letter, bits, order } => {
                self.whole_number(scope, id, (letter, bits, order), site)?
            }
            Kind::Contents(ref bytes) => format!("({0} -> {0})", bytes_literal(bytes)),
            Kind::Text(ref encoding) => text_format(encoding, None),
            Kind::Terminated(ref encoding, ref nul) => {
                self.terminated_arm(scope, id, (encoding, nul), site)?
            }
            Kind::User(ty, _)
                if ty == id.0
                    && member.is_field()
                    && member.is_single()
                    && member.switch.is_none() =>
            {
                return Ok("fail(\"this type holds itself without end\")".into());
            }
            Kind::User(ty, _) => {
                let viewed =
                    self.variant.viewed && self.writer.plan.measures_target(self.spec, ty, id.0);
                let variant =
                    Variant { bits: in_bits.then_some(little), viewed, ..Variant::of(ty) };
                let call = self.user_type(&scope.this, (id, arm), variant, site)?;
                return if member.window.exists() {
                    self.with_slack(call, scope, id, ty, site)
                } else {
                    Ok(call)
                };
            }
            Kind::Bytes | Kind::Bool | Kind::Stream | Kind::Any => "bytes".into(),
        };
        Ok(match self.model.kind_bits(kind).filter(|_| in_bits) {
            Some(bits) => {
                format!("{}(via(u8[{}], {text}))", self.writer.helper("aligned"), bits / 8)
            }
            None => text,
        })
    }

    fn whole_number(
        &mut self,
        scope: &Scope,
        id: MemberId,
        (letter, bits, order): (char, u32, Order),
        site: &Site,
    ) -> Result<String> {
        let mut text = self.number(letter, bits, order);
        if order == Order::Computed {
            let order = self.model.attribute(&scope.this, ORDER, site.place)?;
            text = format!("endian({}, {text})", self.value(&order, site)?);
        }
        if self.writer.plan.anchors.contains(&id) && site.frame != Frame::Bits {
            text = format!("anchor({text})");
        }
        let least = if letter == 'i' { -1 << (bits - 1) } else { 0 };
        Ok(self.labelled(text, id, least, least + (1 << bits) - 1))
    }

    /// A number from `least` to `most`, in the member's enum if it has one.
    fn labelled(&mut self, number: String, id: MemberId, least: i128, most: i128) -> String {
        let Some(labels) = self.spec.member(id).labels else { return number };
        // An enum may have names that a narrow field cannot hold, once the field says so.
        let fits = self.spec.enums[labels]
            .labels
            .iter()
            .all(|label| (least..=most).contains(&label.number));
        let range = if fits { String::new() } else { format!(" in {least}..={most}") };
        format!("{}({number}{range})", self.enum_rule(labels, EnumPart::Format))
    }
}
