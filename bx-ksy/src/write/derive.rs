//! Which lengths and offsets can follow an edit.
//!
//! In `size: header.len - 4`, the field `len` says nothing that the sized field does not, so it is
//! *derived*: `len: u32 = sizeof(body) + 4`. That needs a size or count which is a multiple of one
//! field plus a constant, and a block that holds both fields, each at most one type down. A target's
//! offset is derived too. That of a view of the whole input stays in the value as an *anchor*.

use super::block::{Block, Site};
use super::value::Text;
use super::{Use, Writer};
use crate::Result;
use crate::model::Model;
use crate::model::resolve::Scope;
use crate::model::targets::is_integer;
use crate::model::term::{Op, Term, Ty};
use crate::read::expr::Expr;
use crate::spec::{Kind, Member, MemberId, Repeat, Role, Spec, TypeId};
use std::collections::{BTreeMap, HashSet};

pub(super) struct Derivation {
    /// The type that holds both fields.
    owner: TypeId,
    /// The field that is measured, and the way to it from there.
    target: (MemberId, Term),
    /// `len`, which the value gives, or else `sizeof` or `offsetof`.
    measure: &'static str,
    line: Linear,
    /// Several numbers give the same size.
    lenient: bool,
    /// The target is absent just when its size or count is zero.
    or_zero: bool,
}

/// `(field * times + plus) / over`
#[derive(Clone, Copy)]
struct Linear {
    times: i128,
    plus: i128,
    over: i128,
}

#[derive(Default)]
pub(super) struct Plan {
    pub is_made: bool,
    derived: BTreeMap<MemberId, Derivation>,
    /// The members whose size a derived field gives, and those whose count.
    pub sized: HashSet<MemberId>,
    counted: HashSet<MemberId>,
    pub anchors: HashSet<MemberId>,
    /// For `Import`.
    pub following: Vec<String>,
    pub kept: Vec<String>,
}

/// The field that a term is a linear function of.
fn linear(model: &Model<'_>, term: &Term) -> Option<(Term, Linear)> {
    let _level = model.budget.enter(model.spec.types[0].place).ok()?;
    let term = model.unalias(term).ok()?;
    let operator = match term.op {
        Op::Member(_) => return Some((term, Linear { times: 1, plus: 0, over: 1 })),
        Op::Cast(_) => return linear(model, term.base()),
        Op::Binary(operator) => operator,
        _ => return None,
    };
    let constant = |index: usize| {
        model.unalias(&term.operands[index]).ok()?.as_int().filter(|n| n.abs() < 1 << 32)
    };
    let (inner, number) = match (constant(0), constant(1)) {
        (_, Some(number)) => (&term.operands[0], number),
        (Some(number), _) if matches!(operator, "+" | "*") => (&term.operands[1], number),
        _ => return None,
    };
    let (field, line) = linear(model, inner).filter(|(_, line)| line.over == 1)?;
    let scaled = |by: i128| {
        Some(Linear {
            times: line.times.checked_mul(by)?,
            plus: line.plus.checked_mul(by)?,
            ..line
        })
    };
    let line = match operator {
        "+" => Linear { plus: line.plus + number, ..line },
        "-" => Linear { plus: line.plus - number, ..line },
        "*" if number > 0 => scaled(number)?,
        "<<" if (0..32).contains(&number) => scaled(1 << number)?,
        "/" if number > 0 && line.times == 1 && line.plus == 0 => Linear { over: number, ..line },
        _ => return None,
    };
    (line.times < 1 << 48 && line.plus.abs() < 1 << 48).then_some((field, line))
}

/// A member's size and its count, each with whether it is the count.
fn measures(member: &Member) -> impl Iterator<Item = (&Expr, bool)> {
    let count =
        if let Some(Repeat::Count(count)) = &member.repeat { Some((count, true)) } else { None };
    member.window.size.iter().map(|size| (size, false)).chain(count)
}

impl Plan {
    pub fn new(writer: &Writer<'_>) -> Self {
        let (model, mut plan) = (writer.model, Self { is_made: true, ..Self::default() });
        let types = model.printed_types();
        for (&target, &field) in &model.targets {
            let (owner, line) = (target.0, Linear { times: 1, plus: 0, over: 1 });
            let target = (target, Term::this(owner).then(Op::Member(target), Ty::Any));
            plan.derived.insert(
                field,
                Derivation {
                    owner,
                    target,
                    measure: "offsetof",
                    line,
                    lenient: false,
                    or_zero: false,
                },
            );
        }
        plan.find_anchors(model, &types);
        for &owner in &types {
            let this = Term::this(owner);
            for (id, field) in model.printed(owner) {
                plan.consider(writer, id, &this, id);
                if let Some(&Kind::User(inner, _)) = field.kind()
                    && model.only_use(inner) == Some(id)
                    && model.is_transparent(id)
                {
                    let holder = this.then(Op::Member(id), Ty::Object(inner));
                    model
                        .spec
                        .fields(inner)
                        .for_each(|(target, _)| plan.consider(writer, id, &holder, target));
                }
            }
        }
        types.iter().for_each(|&owner| plan.note(model, owner));
        plan
    }

    fn find_anchors(&mut self, model: &Model<'_>, printed: &[TypeId]) {
        let instances = printed.iter().flat_map(|&owner| model.spec.members(owner));
        let fields = instances.filter_map(|(id, _)| anchor_of(model, id));
        self.anchors = fields
            .filter(|field| printed.contains(&field.0) && !self.derived.contains_key(field))
            .collect();
        if !self.anchors.is_empty() {
            let scaled = model.mentions().scaled;
            self.anchors.retain(|field| !scaled.contains(field));
        }
    }

    /// Whether a field of `header` is derived from a target of `owner`.
    pub fn measures_target(&self, spec: &Spec, header: TypeId, owner: TypeId) -> bool {
        let mut fields = self.derived.range((header, 0)..(header + 1, 0));
        header != owner
            && fields
                .any(|(_, known)| known.owner == owner && !spec.member(known.target.0).is_field())
    }

    /// Tries to derive a field from `target`, which is or lies in the member `top`.
    fn consider(&mut self, writer: &Writer<'_>, top: MemberId, holder: &Term, target: MemberId) {
        let (model, member) = (writer.model, writer.model.spec.member(target));
        for (measure, is_count) in measures(member) {
            let is_padded = member.window.pad.is_some() && member.window.terminator.is_none();
            let known = if is_count { &self.counted } else { &self.sized };
            if known.contains(&target) || !is_count && (member.repeat.is_some() || is_padded) {
                continue;
            }
            let term = model.resolve(measure, &Scope::of(holder, target.0)).ok();
            let Some((way, line)) = term.as_ref().and_then(|term| linear(model, term)) else {
                continue;
            };
            let Op::Member(field) = way.op else { continue };
            let is_bytes = matches!(member.kind(), Some(Kind::Bytes)) && member.window.is_plain();
            let derivation = Derivation {
                owner: top.0,
                target: (target, holder.then(Op::Member(target), Ty::Any)),
                measure: if is_count || is_bytes { "len" } else { "sizeof" },
                line,
                lenient: line.over > 1
                    || is_count && !term.as_ref().is_some_and(|term| model.is_natural(term)),
                or_zero: term.as_ref().is_some_and(|term| {
                    holder.op == Op::This && is_absent_if_zero(model, target, term)
                }),
            };
            if !self.derived.contains_key(&field) && derivation.is_sound(writer, &way, field, top) {
                self.derived.insert(field, derivation);
                self.anchors.remove(&field);
                if is_count { &mut self.counted } else { &mut self.sized }.insert(target);
            }
        }
    }

    fn note(&mut self, model: &Model<'_>, owner: TypeId) {
        let spec = model.spec;
        let path = |id: MemberId| format!("{}.{}", spec.types[id.0].name, spec.member(id).name);
        for (id, member) in spec.members(owner) {
            let has_field = |expr: &Expr| {
                model
                    .resolve_in(expr, id)
                    .is_some_and(|term| term.has(&|part| matches!(part.op, Op::Member(_))))
            };
            if let Some(Derivation { target, .. }) = self.derived.get(&id) {
                self.following.push(format!("{} follows {}", path(id), path(target.0)));
            }
            for (measure, is_count) in measures(member).filter(|(measure, _)| has_field(measure)) {
                let (known, word) =
                    if is_count { (&self.counted, "count") } else { (&self.sized, "size") };
                if !known.contains(&id) && (member.is_field() || model.targets.contains_key(&id)) {
                    self.kept.push(format!("{} has the {word} `{}`", path(id), measure.text));
                }
            }
            match (&member.role, anchor_of(model, id).filter(|field| self.anchors.contains(field)))
            {
                _ if model.targets.contains_key(&id) => {}
                (_, Some(field)) => {
                    self.following.push(format!("{} moves with {}", path(field), path(id)))
                }
                (Role::Placed { pos: Some(pos), .. }, _) if has_field(pos) => {
                    self.kept.push(format!("{} has the offset `{}`", path(id), pos.text));
                }
                _ => {}
            }
        }
    }

    /// A derived field of an object, from that object's value.
    pub fn recompute(&self, model: &Model<'_>, object: &Term, field: MemberId) -> Option<Term> {
        let derivation = self.derived.get(&field)?;
        Some(derivation.value(&model.member(object, derivation.target.0).ok()?, None))
    }
}

/// The field that is all of an instance's `pos` in the whole input.
fn anchor_of(model: &Model<'_>, id: MemberId) -> Option<MemberId> {
    let Role::Placed { pos: Some(pos), .. } = &model.spec.member(id).role else { return None };
    let pos = model.unalias(&model.resolve(pos, &Scope::of(&Term::this(id.0), id.0)).ok()?).ok()?;
    let Op::Member(field) = pos.op else { return None };
    let member = model.spec.member(field);
    let is_whole = is_integer(member) && matches!(member.kind(), Some(Kind::Number { .. }));
    (is_whole && model.is_read_in_file(id)).then_some(field)
}

/// Whether a member's condition is that its size or count, `measure`, is not zero.
fn is_absent_if_zero(model: &Model<'_>, id: MemberId, measure: &Term) -> bool {
    let condition = model.spec.member(id).condition.as_ref();
    let term =
        condition.and_then(|test| model.resolve(test, &Scope::of(&Term::this(id.0), id.0)).ok());
    term.is_some_and(|term| match (&term.op, &term.operands[..]) {
        (&Op::Binary(test @ ("!=" | ">")), [left, right]) => {
            left == measure && right.as_int() == Some(0) && (test == "!=" || model.is_natural(left))
        }
        _ => false,
    })
}

impl Derivation {
    /// Whether the field, at the end of `way`, can leave the value.
    fn is_sound(&self, writer: &Writer<'_>, way: &Term, field: MemberId, top: MemberId) -> bool {
        let (model, spec) = (writer.model, writer.model.spec);
        let (own, target) = (spec.member(field), spec.member(self.target.0));
        let is_near = match way.base().op {
            Op::This => field.1 < top.1,
            Op::Member(holder) => {
                way.base().base().op == Op::This
                    && holder.1 < top.1
                    && model.only_use(field.0) == Some(holder)
                    && model.is_transparent(holder)
            }
            _ => false,
        };
        let are_siblings = field.0 == self.owner && self.target.0 == top;
        let is_in_value = self.measure == "len" && are_siblings && target.is_field();
        let come_together = match (&own.condition, &target.condition) {
            (None, None) => true,
            (None, Some(_)) => self.or_zero && is_in_value && !self.lenient,
            (Some(one), other) => {
                are_siblings && other.as_ref().is_some_and(|other| one.syntax == other.syntax)
            }
        };
        // Printing knows the field only after the target, unless the value gives it.
        let is_early = |&(ty, member): &MemberId| {
            ty == field.0 && ty != self.owner || ty == self.owner && member <= top.1
        };
        let decides_early =
            writer.deciding.get(&field).is_some_and(|places| places.iter().any(is_early));
        let is_recomputable = is_in_value && !self.lenient && own.condition.is_none();
        let in_bits = |ty: TypeId| {
            writer.rules.iter().any(|rule| rule.variant.ty == ty && rule.variant.bits.is_some())
        };
        is_integer(own)
            && is_near
            && come_together
            && (!decides_early || is_in_value && self.or_zero)
            && (!writer.in_values.contains(&field) || is_recomputable)
            && ![field.0, self.owner, self.target.0.0].into_iter().any(in_bits)
    }

    /// The field's value, given the target and the condition of both.
    fn value(&self, target: &Term, condition: Option<Term>) -> Term {
        let Linear { times, plus, over } = self.line;
        let mut measure = target.then(Op::Call(self.measure), Ty::Int);
        if self.or_zero && condition.is_none() {
            let is_absent =
                [target.then(Op::Call("kind"), Ty::Text), Term::literal("\"null\"", Ty::Text)];
            measure = Term::new(
                Op::If,
                Ty::Int,
                [Term::new(Op::Binary("=="), Ty::Bool, is_absent), Term::int(0), measure],
            );
        }
        let mut value = measure.arithmetic("*", Term::int(over));
        value = value.arithmetic(if plus < 0 { "+" } else { "-" }, Term::int(plus.abs()));
        if times > 1 {
            value = value.arithmetic("/", Term::int(times));
        }
        match condition {
            Some(condition) => Term::new(Op::If, Ty::Int, [condition, value]),
            None => value,
        }
    }
}

impl Block<'_, '_> {
    /// What follows a field's format: ` = …` if it is derived. An outline has all its fields in its value.
    pub fn derivation(&mut self, id: MemberId) -> Result<String> {
        let Some(derivation) = self.writer.plan.derived.get(&id).filter(|known| {
            !self.variant.outline
                && (!self.variant.viewed || self.spec.member(known.target.0).is_field())
        }) else {
            return Ok(String::new());
        };
        let (sign, site) = (
            if derivation.lenient { "~=" } else { "=" },
            self.site(Use::Size, self.spec.member(id).place),
        );
        Ok(format!(" {sign} {}", self.value(&Term::new(Op::Measured(id), Ty::Int, []), &site)?))
    }

    pub fn measured(&mut self, term: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let Some(derivation) =
            self.writer.plan.derived.get(&id).filter(|known| known.owner == self.variant.ty)
        else {
            return self.lifted(term, site);
        };
        let condition = self.spec.member(id).condition.as_ref();
        let condition = condition
            .map(|test| self.model.resolve(test, &Scope::of(&self.this, id.0)))
            .transpose()?;
        // A derived field sees later ones, so the target goes by its path.
        let (target, mut path) =
            (&derivation.target, self.spec.member(derivation.target.0).name.clone());
        if let Op::Member(holder) = target.1.base().op {
            path = format!("{}.{path}", self.spec.member(holder).name);
        }
        let value = derivation.value(&Term::literal(path, Ty::Any), condition);
        self.value(&value, site)
    }
}
