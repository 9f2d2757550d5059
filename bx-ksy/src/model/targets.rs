//! Which instances are part of the value.
//!
//! An instance with a `pos` is a view, which cannot be edited. It is a *target* instead, as in
//! `ofs: u32 = offsetof(body), body: at(ofs, …)`, where it plainly owns its bytes: it is read from
//! the whole input at an offset that says nothing else, it ends by itself, nothing looks into it,
//! and the fields do not read on to the end of the input.

use super::Model;
use super::resolve::Scope;
use super::term::{Op, Term, Ty};
use crate::read::expr::Expr;
use crate::spec::{Kind, Member, MemberId, Repeat, Role, TypeId};
use std::collections::{HashMap, HashSet};

/// How the expressions of a description use its members.
#[derive(Default)]
pub struct Mentions {
    counts: HashMap<MemberId, usize>,
    /// Those that are multiplied, divided or masked, and so are more than an offset.
    pub scaled: HashSet<MemberId>,
}

impl Mentions {
    fn add(&mut self, term: &Term) {
        if let Op::Member(id) = term.op {
            *self.counts.entry(id).or_default() += 1;
        }
        let scales = matches!(term.op, Op::Binary("*" | "/" | "%" | "<<" | ">>" | "&"));
        for operand in &term.operands {
            self.scaled.extend(if let Op::Member(id) = operand.op {
                scales.then_some(id)
            } else {
                None
            });
            self.add(operand);
        }
    }

    fn count(&self, id: MemberId) -> usize {
        self.counts.get(&id).copied().unwrap_or(0)
    }
}

pub fn is_integer(member: &Member) -> bool {
    let is_integer = matches!(
        member.kind(),
        Some(Kind::Number { letter: 'u' | 'i', .. } | Kind::Bits { flag: false, .. })
    );
    is_integer && member.is_field() && member.repeat.is_none() && member.labels.is_none()
}

impl Model<'_> {
    /// An expression of a member, for any of its items.
    pub fn resolve_in(&self, expr: &Expr, id: MemberId) -> Option<Term> {
        let this = Term::this(id.0);
        let whole = self.member(&this, id).ok()?;
        let item =
            if self.spec.member(id).repeat.is_some() { whole.at(Term::index()) } else { whole };
        let it = Some(Term::literal("it", item.ty.clone()));
        self.resolve(expr, &Scope { index: Some(Term::index()), it, ..Scope::of(&this, id.0) }).ok()
    }

    pub fn mentions(&self) -> Mentions {
        let mut mentions = Mentions::default();
        for owner in (0..self.uses.len()).filter(|&ty| ty == 0 || !self.uses[ty].is_empty()) {
            for (id, member) in self.spec.members(owner) {
                member
                    .exprs()
                    .filter_map(|expr| self.resolve_in(expr, id))
                    .for_each(|term| mentions.add(&term));
            }
        }
        mentions
    }

    /// The types that get printed: those that fields and targets lead to, the outer first.
    pub fn printed_types(&self) -> Vec<TypeId> {
        let (mut types, mut seen, mut next) = (vec![0], HashSet::from([0]), 0);
        while let Some(&owner) = types.get(next) {
            for arm in self.printed(owner).flat_map(|(_, member)| &member.arms) {
                types.extend(if let Kind::User(ty, _) = arm.kind {
                    seen.insert(ty).then_some(ty)
                } else {
                    None
                });
            }
            next += 1;
        }
        types
    }

    pub fn printed(&self, owner: TypeId) -> impl Iterator<Item = (MemberId, &Member)> {
        self.spec
            .members(owner)
            .filter(|(id, member)| member.is_field() || self.targets.contains_key(id))
    }

    pub fn has_targets(&self, owner: TypeId) -> bool {
        self.targets.range((owner, 0)..(owner + 1, 0)).next().is_some()
    }

    pub fn find_targets(&mut self) {
        if !self.uses[0].is_empty() || self.spec.fields(0).any(|(id, _)| self.may_reach_end(id)) {
            return;
        }
        let (mentions, mut done, mut headers) = (self.mentions(), HashSet::new(), HashSet::new());
        loop {
            let types: Vec<_> =
                self.printed_types().into_iter().filter(|&ty| done.insert(ty)).collect();
            if types.is_empty() {
                return;
            }
            for (id, _) in types.into_iter().flat_map(|ty| self.spec.members(ty)) {
                // A type with targets is a choice, through which no path leads to an offset.
                if let Some(field) =
                    self.offset_field(id, &mentions).filter(|_| !headers.contains(&id.0))
                {
                    headers.extend((field.0 != id.0).then_some(field.0));
                    self.targets.insert(id, field);
                }
            }
        }
    }

    /// The field that gives an instance's offset, if the instance can be a target.
    fn offset_field(&self, id: MemberId, mentions: &Mentions) -> Option<MemberId> {
        let member = self.spec.member(id);
        let Role::Placed { pos: Some(pos), .. } = &member.role else { return None };
        let pos = self.resolve_in(pos, id)?;
        let Op::Member(field) = pos.op else { return None };
        let is_near = match (&pos.base().op, &pos.base().ty) {
            (Op::This, _) => true,
            (&Op::Member(holder), &Ty::Object(header)) => {
                pos.base().base().op == Op::This
                    && self.only_use(header) == Some(holder)
                    && self.is_transparent(holder)
            }
            _ => false,
        };
        let recurses = member
            .arms
            .iter()
            .any(|arm| matches!(arm.kind, Kind::User(ty, _) if self.may_hold(ty, id.0)));
        let is_target = is_near
            && is_integer(self.spec.member(field))
            && self.spec.member(field).is_single()
            && (mentions.count(field), mentions.count(id)) == (1, 0)
            && member.condition.is_none()
            && self.is_read_in_file(id)
            && !(recurses || self.may_reach_end(id) || self.is_in_bits(id.0));
        is_target.then_some(field)
    }

    /// Whether a member may read to the end of the stream that it lies in.
    fn may_reach_end(&self, id: MemberId) -> bool {
        let (mut pending, mut seen) = (vec![id], HashSet::new());
        while let Some(id) = pending.pop() {
            let member = self.spec.member(id);
            let mut terms = member.exprs().filter_map(|expr| self.resolve_in(expr, id));
            if member.window.to_end
                || matches!(member.repeat, Some(Repeat::ToEnd))
                || terms.any(|term| term.has(&|part| part.op == Op::Size))
            {
                return true;
            }
            for arm in member.arms.iter().filter(|_| !member.window.exists()) {
                if let Kind::User(ty, _) = arm.kind
                    && seen.insert(ty)
                {
                    pending.extend(self.spec.fields(ty).map(|(field, _)| field));
                }
            }
        }
        false
    }
}
