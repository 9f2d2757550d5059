//! How many bytes a type takes, as far as that is known without data.

use super::Model;
use super::resolve::Scope;
use super::term::{Op, Term, Ty};
use crate::read::expr::Expr;
use crate::spec::{Arm, Kind, MemberId, Repeat, Terminator, TypeId};

/// What a type does with the bytes of its stream that are left after its fields.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tail {
    /// It never leaves any.
    None,
    /// It leaves them to its caller, since not all callers give it a stream of its own.
    Left,
    /// It always has a stream of its own, so it passes over them.
    Skipped,
    /// That stream is always of this size.
    Padded(u64),
    /// It is read by this one field, which gives that stream a `size`.
    Given(MemberId),
}

impl Model<'_> {
    fn constant(&self, expr: &Expr, owner: TypeId) -> Option<u64> {
        let term = self.resolve(expr, &Scope::of(&Term::this(owner), owner)).ok()?;
        term.as_int()?.try_into().ok()
    }

    pub fn constant_size(&self, id: MemberId) -> Option<u64> {
        self.constant(self.spec.member(id).window.size.as_ref()?, id.0)
    }

    pub fn constant_count(&self, id: MemberId) -> Option<u64> {
        let Some(Repeat::Count(count)) = &self.spec.member(id).repeat else { return None };
        self.constant(count, id.0)
    }

    pub fn kind_bits(&self, kind: &Kind) -> Option<u64> {
        match kind {
            Kind::Number { bits, .. } | Kind::Bits { count: bits, .. } => Some((*bits).into()),
            Kind::Contents(bytes) => Some(bytes.len() as u64 * 8),
            Kind::User(id, _) => self.type_bits(*id),
            _ => None,
        }
    }

    /// Of one item, if the member is repeated.
    pub fn item_bits(&self, id: MemberId) -> Option<u64> {
        let member = self.spec.member(id);
        if member.window.exists() {
            return self.constant_size(id)?.checked_mul(8);
        }
        self.kind_bits(member.kind()?)
    }

    fn member_bits(&self, id: MemberId) -> Option<u64> {
        let member = self.spec.member(id);
        let count = if member.repeat.is_some() { self.constant_count(id)? } else { 1 };
        self.item_bits(id).filter(|_| member.condition.is_none())?.checked_mul(count)
    }

    pub fn type_bits(&self, id: TypeId) -> Option<u64> {
        if let Some(&known) = self.sizes.borrow().get(&id) {
            return known;
        }
        let _level = self.budget.enter(self.spec.types[id].place).ok()?;
        self.sizes.borrow_mut().insert(id, None);
        let bits = self.spec.fields(id).try_fold(0u64, |sum, (field, _)| {
            let start =
                if self.starts_with_bits(field) { sum } else { sum.checked_next_multiple_of(8)? };
            start.checked_add(self.member_bits(field)?)
        });
        self.sizes.borrow_mut().insert(id, bits);
        bits
    }

    /// For `_sizeof`.
    pub fn term_bits(&self, term: &Term) -> Option<u64> {
        match (&term.op, &term.ty) {
            (&Op::Member(id), _) if !self.spec.member(id).is_param() => self.member_bits(id),
            (_, &Ty::Object(id)) => self.type_bits(id),
            _ => None,
        }
    }

    /// Whether a type's last field always reads to the end of the stream.
    pub fn takes_rest(&self, mut id: TypeId) -> bool {
        for _ in 0..self.spec.types.len() {
            let last = self.spec.fields(id).last().map(|(_, last)| last);
            let Some(last) = last.filter(|last| last.condition.is_none()) else { break };
            match (last.kind(), &last.repeat) {
                (_, Some(Repeat::ToEnd)) => return true,
                (_, None) if last.window.to_end => return true,
                (Some(&Kind::User(inner, _)), None) if !last.window.exists() => id = inner,
                _ => break,
            }
        }
        false
    }

    /// Whether an item of a member may take no bytes, with no size or condition that says so.
    pub fn may_be_empty(&self, id: MemberId) -> bool {
        let (member, Ok(_level)) =
            (self.spec.member(id), self.budget.enter(self.spec.types[id.0].place))
        else {
            return true;
        };
        let is_open = |ending: &Terminator| !ending.required || !ending.consume;
        let is_hollow = |arm: &Arm| match arm.kind {
            Kind::User(ty, _) if !self.may_hold(ty, id.0) => {
                self.spec.fields(ty).all(|(inner, field)| {
                    matches!(field.repeat, Some(Repeat::ToEnd)) || self.may_be_empty(inner)
                })
            }
            _ => false,
        };
        match &member.window {
            window if window.size.is_some() => self.constant_size(id) == Some(0),
            window if window.exists() => {
                window.to_end || window.terminator.as_ref().is_some_and(is_open)
            }
            _ => member.arms.iter().all(is_hollow),
        }
    }

    /// Whether every object of a type has a stream of its own.
    pub fn is_enclosed(&self, id: TypeId) -> bool {
        self.uses[id].iter().all(|&(member, _)| self.spec.member(member).window.exists())
    }

    pub fn tail(&self, id: TypeId) -> Tail {
        // With targets, what the first type leaves are the gaps of its region.
        if self.takes_rest(id) || id == 0 && self.uses[0].is_empty() && !self.targets.is_empty() {
            return Tail::None;
        }
        if !self.is_enclosed(id) || self.is_in_bits(id) {
            return Tail::Left;
        }
        let mut sizes = self.uses[id].iter().map(|&(member, _)| {
            self.constant_size(member)
                .filter(|_| id != 0 && self.spec.member(member).window.is_plain())
        });
        match sizes.next().flatten().filter(|&first| sizes.all(|other| other == Some(first))) {
            Some(size) if self.type_bits(id).is_some_and(|bits| bits.div_ceil(8) == size) => {
                Tail::None
            }
            Some(size) => Tail::Padded(size),
            None => {
                let is_sized = |&id: &MemberId| {
                    let window = &self.spec.member(id).window;
                    window.size.is_some() && window.is_plain()
                };
                self.only_use(id).filter(is_sized).map_or(Tail::Skipped, Tail::Given)
            }
        }
    }

    /// Whether the derived fields within a member's object can be reached by a path, which a helper
    /// rule or a choice around it would end.
    pub fn is_transparent(&self, id: MemberId) -> bool {
        let member = self.spec.member(id);
        let (Some(&Kind::User(ty, _)), window) = (member.kind(), &member.window) else {
            return false;
        };
        let is_bare = || match self.tail(ty) {
            Tail::None | Tail::Padded(_) | Tail::Given(_) => true,
            Tail::Skipped => window.to_end,
            Tail::Left => !window.exists(),
        };
        member.is_field()
            && member.is_single()
            && member.valid.is_empty()
            && window.is_plain()
            && is_bare()
            && !self.has_targets(ty)
            && !self.is_in_bits(ty)
            && !self.is_in_bits(id.0)
            && !self.may_hold(ty, id.0)
    }

    /// Whether an integer is never negative.
    pub fn is_natural(&self, term: &Term) -> bool {
        let all = |terms: &[Term]| terms.iter().all(|term| self.is_natural(term));
        match term.op {
            Op::Int(number) => number >= 0,
            Op::Index | Op::Pos | Op::Size | Op::Call("len") => true,
            Op::Binary("+" | "*" | "/" | "|" | "^" | "<<" | ">>") => all(&term.operands),
            Op::Binary("%" | "&") => all(&term.operands[1..]),
            Op::If => all(&term.operands[1..]),
            Op::At | Op::Cast(_) => self.is_natural(term.base()),
            Op::Member(id) => match &self.spec.member(id).arms[..] {
                [] => self
                    .unalias(term)
                    .is_ok_and(|value| value != *term && self.is_natural_once(&value)),
                arms => arms.iter().all(|arm| {
                    matches!(arm.kind, Kind::Number { letter: 'u', .. } | Kind::Bits { .. })
                }),
            },
            _ => false,
        }
    }

    fn is_natural_once(&self, term: &Term) -> bool {
        self.budget.enter(self.spec.types[0].place).is_ok_and(|_level| self.is_natural(term))
    }
}
