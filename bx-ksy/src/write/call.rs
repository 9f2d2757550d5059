//! Calls of rules, with an argument for each of their needs.

use super::block::{Block, MAX_HIDDEN, Site};
use super::{Need, Use, Variant};
use crate::model::term::{Op, Term, Ty};
use crate::spec::{MemberId, TypeId};
use crate::{Result, fault};

pub(super) fn with_arguments(name: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { name.into() } else { format!("{name}({})", arguments.join(", ")) }
}

impl Block<'_, '_> {
    /// A call that reads the object of an arm of `holder`'s member.
    pub fn user_type(
        &mut self,
        holder: &Term,
        (id, arm): (MemberId, usize),
        variant: Variant,
        site: &Site,
    ) -> Result<String> {
        let (member, ty) = (self.spec.member(id), variant.ty);
        self.check_arguments(id, arm, ty)?;
        let whole = holder.then(Op::Member(id), Ty::Any);
        let item = if member.repeat.is_some() { whole.at(Term::index()) } else { whole };
        let from_outside = self.spec.types[id.0].top != self.spec.types[ty].top;
        let rule = self.writer.rule_for(variant, from_outside);
        self.call(rule, &item.then(Op::Cast(Some(arm)), Ty::Object(ty)), site)
    }

    fn check_arguments(&self, id: MemberId, arm: usize, ty: TypeId) -> Result<()> {
        let arm = &self.spec.member(id).arms[arm];
        let crate::spec::Kind::User(_, arguments) = &arm.kind else { return Ok(()) };
        let params = self.spec.members(ty).filter(|(_, member)| member.is_param()).count();
        if params != arguments.len() {
            let (name, given) = (&self.spec.types[ty].name, arguments.len());
            return fault(
                arm.place,
                format!("the parameters of `{name}` number {params}, but its arguments {given}"),
            );
        }
        Ok(())
    }

    /// A call of a rule that reads `object`.
    pub fn call(&mut self, rule: usize, object: &Term, site: &Site) -> Result<String> {
        self.writer.rules[self.rule].calls.push(rule);
        let needs = self.writer.rules[rule].needs.clone();
        let arguments: Vec<_> =
            needs.iter().map(|need| self.argument(need, object, site)).collect::<Result<_>>()?;
        Ok(with_arguments(&self.writer.rules[rule].name, &arguments))
    }

    fn argument(&mut self, need: &Need, object: &Term, site: &Site) -> Result<String> {
        let is_declared = matches!(need.way.op, Op::Member(_)) && need.way.base().op == Op::This;
        let term = match self.model.rebase(&need.way, object, site.place) {
            Ok(term) => self.localise(&term),
            Err(fault) if is_declared => return Err(fault),
            // This caller has no such parent. Kaitai too fails only if the rule then looks.
            Err(_) => return Ok(self.writer.helper("UNKNOWN").into()),
        };
        if need.usage != Use::Lazy && need.way.op == Op::This {
            return fault(
                site.place,
                "a field depends on the object that it lies in, so it cannot be imported",
            );
        }
        if need.usage != Use::Lazy {
            return Ok(self.value(&term, &site.used(need.usage))?.text);
        }
        // An object that is still being read is passed for its members, which are needs of their own.
        let is_unfinished = is_declared
            && (matches!(term.uncast().op, Op::This | Op::Parent | Op::Root)
                || matches!(term.ty, Ty::Object(_)) && term.has(&|part| part.op == Op::Previous));
        if is_unfinished || site.hidden >= MAX_HIDDEN && !self.is_at_hand(&term) {
            return Ok(self.writer.helper("UNKNOWN").into());
        }
        let site = Site { usage: Use::Lazy, ..site.clone() };
        if need.way.op == Op::This || term.op == Op::This || self.is_named(&term) {
            return Ok(self.value(&term, &site)?.text);
        }
        self.hoist(&term, &site, |block, site| block.binding(&term, site))
    }

    /// Whether a term costs nothing, and cannot fail.
    fn is_at_hand(&self, term: &Term) -> bool {
        match term.op {
            Op::Int(_) | Op::Literal(_) | Op::Index => true,
            Op::Member(id) if term.base().op == Op::This => {
                let member = self.spec.member(id);
                member.is_param() || member.is_field() && id.1 < self.horizon
            }
            _ => false,
        }
    }

    /// Whether a lazy term is written as a constant or a name.
    fn is_named(&self, term: &Term) -> bool {
        match term.op {
            Op::Member(id) if term.base().op == Op::This && !self.spec.member(id).is_field() => {
                term.ty != Ty::Stream
            }
            Op::Member(_) if term.base().uncast().op == Op::Previous => true,
            Op::Label => term.base().as_int().is_some(),
            Op::Stream => self.is_outer(term.base()),
            _ => self.is_at_hand(term) || self.is_outer(term),
        }
    }
}
