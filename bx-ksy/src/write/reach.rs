//! How a block gets at a member of an object.
//!
//! | The member is | It is written as |
//! | --- | --- |
//! | of an object outside: `_parent.x`, `_root.a.x`, a parameter's | a need |
//! | the block's own field or instance | its name |
//! | a field that is not parsed yet | that of the block's outline |
//! | another object's field | a path |
//! | another object's value instance | its expression, with that object in place of `This` |
//! | another object's instance with a `pos` | a hoisted view |
//!
//! Kaitai computes an instance only when it is asked for, while a `let` or an argument is always
//! computed. So what a field depends on goes by name only if it is *sure* not to fail.

use super::block::{Binding, Block, Frame, MAX_HIDDEN, Site};
use super::value::Text;
use super::{Use, Variant};
use crate::model::term::{Op, Term, Ty, bytes_literal};
use crate::spec::{Kind, MemberId, Role};
use crate::{Result, fault};

/// A value instance of more terms than this becomes a function, if it needs only its object's fields.
const MAX_INLINE: usize = 12;

impl Block<'_, '_> {
    /// A way with `This` for any start of it that leads back here.
    pub fn localise(&self, term: &Term) -> Term {
        match term.op {
            Op::Root if self.variant.is_root => self.this.clone(),
            Op::Member(_) if term.ty == self.this.ty && self.is_unique(term) => self.this.clone(),
            Op::Member(_) | Op::Cast(_) | Op::Stream | Op::Pos | Op::Start | Op::Offset
                if self.is_outer(term.base()) =>
            {
                self.localise(term.base()).then(term.op.clone(), term.ty.clone())
            }
            _ => term.clone(),
        }
    }

    /// Whether a way from outside leads to the only object of its type there.
    fn is_unique(&self, term: &Term) -> bool {
        match (&term.op, &term.ty) {
            (Op::Root, &Ty::Object(top)) => !self.model.nests_itself(top),
            (&Op::Member(id), &Ty::Object(ty)) => {
                let (member, base) = (self.spec.member(id), term.base());
                let is_parent =
                    base.op == Op::Parent && base.base().op == Op::This && member.parent.is_none();
                self.model.only_use(ty) == Some(id)
                    && (is_parent && ty == self.variant.ty || self.is_unique(base))
            }
            _ => false,
        }
    }

    /// Whether a term is a way that starts outside the block.
    pub fn is_outer(&self, term: &Term) -> bool {
        let base = term.base();
        match term.op {
            Op::Root => true,
            Op::Parent => base.op == Op::This || self.is_outer(base),
            Op::Member(id) if base.op == Op::This => self.spec.member(id).is_param(),
            Op::Member(_) | Op::Cast(_) => self.is_outer(base),
            _ => false,
        }
    }

    /// Whether a term can neither fail nor be null.
    fn is_sure(&self, term: &Term) -> bool {
        let Ok(_level) = self.model.budget.enter(self.spec.types[0].place) else { return false };
        let is_safe = match term.op {
            Op::Member(id) => {
                let member = self.spec.member(id);
                match member.role {
                    Role::Value(_) => {
                        return self
                            .model
                            .expand(term.base(), id)
                            .is_ok_and(|value| value.depth < 32 && self.is_sure(&value));
                    }
                    Role::Field if term.base().op == Op::This && id.1 >= self.horizon => false,
                    _ => {
                        member.condition.is_none()
                            && member.arms.last().is_some_and(|arm| arm.case.is_none())
                    }
                }
            }
            Op::Cast(_) => !matches!(term.ty, Ty::Object(_)) || term.base().op == Op::Parent,
            Op::Binary("/" | "%" | "<<" | ">>") => {
                term.operands[1].as_int().is_some_and(|right| right > 0)
            }
            Op::Call(name) => matches!(name, "len" | "float" | "text"),
            Op::If => term.operands.len() == 3,
            Op::At | Op::Previous | Op::Decode(_) => false,
            _ => true,
        };
        is_safe && term.operands.iter().all(|operand| self.is_sure(operand))
    }

    /// Whether a term is a field that the language reaches by a path of names.
    pub fn is_direct_field(&self, term: &Term) -> bool {
        let (&Op::Member(id), base) = (&term.op, term.base().uncast()) else { return false };
        self.spec.member(id).is_field()
            && match base.op {
                Op::This => id.1 < self.horizon,
                Op::Member(outer) => {
                    self.variant.bits.is_none()
                        && self.is_direct_field(base)
                        && self.model.is_transparent(outer)
                }
                _ => false,
            }
    }

    /// A term as a need of the block.
    pub fn lifted(&mut self, term: &Term, site: &Site) -> Result<Text> {
        if term.depth > 32 || self.writer.rules[self.rule].needs.len() > 255 {
            return fault(site.place, "this depends on its parents without end");
        }
        if self.in_function || !self.is_outer(term) && term.op == Op::Parent {
            return fault(
                site.place,
                "the parent of this object is not known, so it cannot be imported",
            );
        }
        Ok(Text::atom(self.writer.need(self.rule, term, site.usage)))
    }

    pub fn member(&mut self, term: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let (member, object, is_lazy) =
            (self.spec.member(id), term.base(), site.usage == Use::Lazy);
        if object.uncast().op == Op::Previous {
            return self.carried(object.uncast(), id, site);
        }
        if let (Some(Kind::Contents(bytes)), true) =
            (member.kind(), member.is_field() && member.is_single())
        {
            return Ok(Text::atom(bytes_literal(bytes)));
        }
        if let Role::Value(_) = member.role {
            return self.value_instance(term, id, site);
        }
        if self.is_outer(term) && (is_lazy || self.is_sure(object)) {
            return self.lifted(term, site);
        }
        match member.role {
            Role::Field => self.field_of(term, id, site),
            Role::Param(_) => fault(
                site.place,
                format!(
                    "the argument for `{}` is not known here, so it cannot be imported",
                    member.name
                ),
            ),
            _ => self.placed_instance(term, id, site),
        }
    }

    fn own_name(&self, id: MemberId, site: &Site) -> Result<Text> {
        match &*self.spec.member(id).name {
            name if matches!(name, "if" | "match" | "it")
                || name == "state" && self.has_state() =>
            {
                fault(
                    site.place,
                    format!(
                        "`{name}` is a word of bx, so an expression cannot use that id: rename it"
                    ),
                )
            }
            name => Ok(Text::atom(name)),
        }
    }

    fn field_of(&mut self, term: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let (object, name) = (term.base().uncast(), &self.spec.member(id).name);
        if object.op == Op::This
            && self.checking == Some(id)
            && self.carries.iter().all(|carry| !carry.is_fold)
        {
            return Ok(Text::atom("it"));
        }
        if self.is_direct_field(term) {
            let place = (self.variant.ty, self.horizon);
            if site.usage == Use::Choice {
                let places = self.writer.deciding.entry(id).or_default();
                places.extend((!places.contains(&place)).then_some(place));
            }
            if object.op == Op::This {
                return self.own_name(id, site);
            }
        } else if object.op == Op::This && site.usage != Use::Lazy {
            self.writer.reads_early = true;
            if id.1 == self.horizon && self.spec.member(id).repeat.is_some() {
                return fault(
                    site.place,
                    format!("while `{name}` is read, only `{name}[_index - 1]` can be imported"),
                );
            }
            return Ok(Text::atom(self.writer.helper("UNKNOWN")));
        } else if object.op != Op::This {
            if let Some(again) = self.writer.plan.recompute(self.model, object, id) {
                return self.value(&again, site);
            }
            self.writer.in_values.insert(id);
        }
        // What holds a derived field is named for the path, and decides nothing itself.
        let site = if self.is_direct_field(object) { site.used(Use::Size) } else { site.clone() };
        Ok(self.value(object, &site)?.dot(name))
    }

    fn value_instance(&mut self, term: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let (object, own) = (term.base(), self.model.expand(&Term::this(id.0), id)?);
        // Kaitai keeps the position of the first use.
        let is_placed = own.has(&|part| part.op == Op::Pos);
        if term.ty != Ty::Stream && (object.op == Op::This || self.is_outer(object)) {
            let by_name = site.usage == Use::Lazy
                || is_placed
                || self.is_recursive(id, &own)
                || self.is_sure(term);
            if by_name && object.op != Op::This {
                return self.lifted(term, site);
            }
            if by_name && self.instance(id, site.usage)? {
                return self.own_name(id, site);
            }
        } else if is_placed {
            return self.exported(object, &self.model.member(&Term::this(id.0), id)?, site);
        } else if (own.size > MAX_INLINE || own.has(&|part| part.op == Op::At))
            && self.has_function(id, site)?
        {
            return Ok(Text::atom(format!(
                "{}({})",
                self.writer.function_name(id),
                self.value(object, site)?
            )));
        }
        let value = self.model.expand(object, id)?;
        self.folded(object, id, &value, site)?.map_or_else(|| self.value(&value, site), Ok)
    }

    fn is_recursive(&self, id: MemberId, value: &Term) -> bool {
        value.has(&|part| part.op == Op::Member(id))
    }

    /// Writes a value instance as a function of its object's value, and says whether that is all that it needs.
    fn has_function(&mut self, id: MemberId, site: &Site) -> Result<bool> {
        if let Some(known) = self.writer.shared.functions.get(&id) {
            return Ok(known.is_some());
        }
        self.writer.shared.functions.insert(id, None);
        let body = self.model.expand(&Term::literal("self", Ty::Object(id.0)), id)?;
        let outer =
            (std::mem::replace(&mut self.in_function, true), std::mem::take(&mut self.carries));
        let body = self.value(&body, site).ok().map(|body| body.text);
        (self.in_function, self.carries) = outer;
        self.writer.shared.functions.insert(id, body.clone());
        Ok(body.is_some())
    }

    fn placed_instance(&mut self, term: &Term, id: MemberId, site: &Site) -> Result<Text> {
        let (object, hidden) = (term.base(), (site.hidden + 1).min(MAX_HIDDEN));
        self.writer.reads_early |= site.usage != Use::Lazy;
        let is_guarded = site.guard.is_some() && site.usage > self.usage_of(id);
        if object.op == Op::This
            && !is_guarded
            && site.hidden < MAX_HIDDEN
            && self.instance(id, site.usage)?
        {
            return self.own_name(id, site);
        }
        let make =
            |block: &mut Self, site: &Site| block.view(object, id, false, site).map(Binding::View);
        self.hoist(term, &Site { hidden, ..site.clone() }, make).map(Text::atom)
    }

    fn outline_rule(&mut self, object: &Term, site: &Site) -> Result<usize> {
        let Ty::Object(ty) = object.ty else {
            return fault(
                site.place,
                "this object may be of several types: say which with `.as<type>`",
            );
        };
        let is_root = object.op == Op::This && self.variant.is_root;
        Ok(self.writer.rule(Variant { outline: true, viewed: true, is_root, ..Variant::of(ty) }))
    }

    /// An object's fields, read a second time.
    pub fn outline(&mut self, object: &Term, site: &Site) -> Result<Text> {
        let rule = self.outline_rule(object, site)?;
        if object.op == Op::This && self.variant.outline {
            return self.lifted(object, site);
        }
        // In a recursion, each further copy would multiply the work.
        let recurses = self.model.uses[self.variant.ty]
            .iter()
            .any(|&(id, _)| self.model.may_hold(self.variant.ty, id.0));
        let hidden = if recurses { MAX_HIDDEN } else { (site.hidden + 1).min(MAX_HIDDEN) };
        let key = object.then(Op::Cast(None), Ty::Any);
        let name = self.hoist(&key, &Site { hidden, ..site.clone() }, |block, site| {
            let inside = site.framed(Frame::Inside { read: None, item: false });
            let call = block.call(rule, object, &inside)?;
            let (start, stream) =
                (object.then(Op::Start, Ty::Int), object.then(Op::Stream, Ty::Stream));
            block.view_arguments(start, &call, &stream, site).map(Binding::View)
        });
        name.map(Text::atom)
    }

    /// What `term` gives at the end of another object's fields.
    pub fn exported(&mut self, object: &Term, term: &Term, site: &Site) -> Result<Text> {
        let rule = self.outline_rule(object, site)?;
        let name = self.export(rule, term);
        Ok(self.outline(object, &Site { hidden: MAX_HIDDEN, ..site.clone() })?.dot(&name))
    }
}
