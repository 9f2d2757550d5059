//! The ways from one object to another.
//!
//! A Kaitai object knows its parent, its stream and its arguments; a bx value is just its fields.
//! But the way to an object mostly says where it was made: the parent of `a.items[2]` is `a`, and its
//! arguments are those that `items` is written with, for the index 2. That is its [`Origin`].

use super::Model;
use super::resolve::{Scope, widen};
use super::term::{Op, Term, Ty};
use crate::read::expr::Syntax;
use crate::spec::{Kind, MemberId, Role, TypeId};
use crate::{Place, Result, fault};

/// Where an object was read.
pub struct Origin {
    pub holder: Term,
    pub member: MemberId,
    /// None if it may be any of several.
    pub arm: Option<usize>,
    pub index: Option<Term>,
}

impl Origin {
    /// What the names in its member's expressions stand for.
    pub fn scope(&self) -> Scope {
        Scope {
            repeated: Some(self.member),
            index: self.index.clone(),
            ..Scope::of(&self.holder, self.member.0)
        }
    }
}

impl Model<'_> {
    pub fn kind_type(kind: &Kind) -> Ty {
        match *kind {
            Kind::Number { letter: 'f', .. } => Ty::Float,
            Kind::Bits { flag: true, .. } | Kind::Bool => Ty::Bool,
            Kind::Number { .. } | Kind::Bits { .. } => Ty::Int,
            Kind::Bytes | Kind::Contents(_) => Ty::Bytes,
            Kind::Text(_) | Kind::Terminated(..) => Ty::Text,
            Kind::User(id, _) => Ty::Object(id),
            Kind::Stream => Ty::Stream,
            Kind::Any => Ty::Any,
        }
    }

    /// An instance that depends on itself, as on its parent's, may be of any type.
    fn member_type(&self, id: MemberId) -> Result<Ty> {
        if let Some(known) = self.types.borrow().get(&id) {
            return Ok(known.clone());
        }
        self.types.borrow_mut().insert(id, Ty::Any);
        let member = self.spec.member(id);
        let kinds = member.arms.iter().map(|arm| Self::kind_type(&arm.kind));
        let item = member.labels.map(Ty::Enum).or(kinds.reduce(Ty::or)).unwrap_or(Ty::Any);
        let ty = match member.role {
            Role::Value(_) => self.expand(&Term::this(id.0), id).map(|term| term.ty.clone()),
            Role::Param(lists) => Ok((0..lists).fold(item, |item, _| item.list())),
            _ => Ok(if member.repeat.is_some() { item.list() } else { item }),
        };
        self.types.borrow_mut().remove(&id);
        ty.inspect(|ty| drop(self.types.borrow_mut().insert(id, ty.clone())))
    }

    /// The expression of the value instance `id` of an object.
    pub fn expand(&self, object: &Term, id: MemberId) -> Result<Term> {
        let (member, scope) = (self.spec.member(id), Scope::of(object, id.0));
        let Role::Value(value) = &member.role else { return self.member(object, id) };
        let mut term = self.resolve(value, &scope)?;
        if let Some(labels) = member.labels.filter(|_| !matches!(term.ty, Ty::Enum(_))) {
            term = self.resolve_as(value, &scope, &Ty::Int)?.then(Op::Label, Ty::Enum(labels));
        }
        let Some(condition) = &member.condition else { return Ok(term) };
        Ok(Term::new(
            Op::If,
            term.ty.clone(),
            [self.resolve_as(condition, &scope, &Ty::Bool)?, term],
        ))
    }

    /// A term, or if it is a value instance its expression.
    pub fn unalias(&self, term: &Term) -> Result<Term> {
        match term.op {
            Op::Member(_) if term.base().uncast().op == Op::Previous => Ok(term.clone()),
            Op::Member(id) if matches!(self.spec.member(id).role, Role::Value(_)) => {
                let _level = self.budget.enter(self.spec.member(id).place)?;
                self.unalias(&self.expand(term.base(), id)?)
            }
            _ => Ok(term.clone()),
        }
    }

    /// `object.name`
    pub fn attribute(&self, object: &Term, name: &str, place: Place) -> Result<Term> {
        match (name, &object.ty) {
            ("_parent", _) => self.parent(object, place),
            ("_root", _) => self.root(object, place),
            ("_io", _) => self.each_way(object, &|object| Ok(object.then(Op::Stream, Ty::Stream))),
            ("_sizeof", _) => match self.term_bits(object) {
                Some(bits) => Ok(Term::int(bits.div_ceil(8).into())),
                None => fault(place, "`_sizeof` takes something of a fixed size"),
            },
            (_, &Ty::Object(owner)) => match self.spec.find_member(owner, name) {
                Some(id) => self.member(object, id),
                None => fault(place, format!("`{}` has no `{name}`", self.spec.types[owner].name)),
            },
            _ => fault(place, format!("only an object has a `{name}`")),
        }
    }

    /// `step` of an object, or of each that a `?:` may give.
    fn each_way(&self, object: &Term, step: &dyn Fn(&Term) -> Result<Term>) -> Result<Term> {
        if object.op != Op::If {
            return step(object);
        }
        let _level = self.budget.enter(self.spec.types[0].place)?;
        let mut parts = vec![object.base().clone()];
        for way in &object.operands[1..] {
            let plain = self.unalias(way)?;
            parts.push(self.each_way(if plain.op == Op::If { &plain } else { way }, step)?);
        }
        Ok(Term::new(Op::If, parts[1].ty.clone().or(parts[parts.len() - 1].ty.clone()), parts))
    }

    pub fn member(&self, object: &Term, id: MemberId) -> Result<Term> {
        let member = self.spec.member(id);
        let ty = self.member_type(id)?;
        // Only the object itself knows its arguments, so an instance that picks one is looked into.
        let plain = Some(object)
            .filter(|_| member.is_param())
            .map(|object| self.unalias(object))
            .transpose()?;
        let object = plain.as_ref().filter(|plain| plain.op == Op::If).unwrap_or(object);
        self.each_way(object, &|object| match member.role {
            Role::Param(_) if let Some(argument) = self.argument(object, id)? => {
                Ok(widen(argument, &ty))
            }
            _ => Ok(object.then(Op::Member(id), ty.clone())),
        })
    }

    /// What an object was given for a parameter, if that is known.
    fn argument(&self, object: &Term, id: MemberId) -> Result<Option<Term>> {
        let Some(origin) = self.origin(object)? else { return Ok(None) };
        let arm = origin.arm.map(|arm| &self.spec.member(origin.member).arms[arm].kind);
        let Some(Kind::User(_, arguments)) = arm else { return Ok(None) };
        let Some(argument) = arguments.get(id.1) else { return Ok(None) };
        let (term, ty) = (self.resolve(argument, &origin.scope())?, self.member_type(id)?);
        Ok(Some(match (&term.ty, ty) {
            (Ty::Int, ty @ Ty::Enum(_)) => term.then(Op::Label, ty),
            (Ty::Any, ty) if ty != Ty::Any => term.then(Op::Cast(None), ty),
            _ => term,
        }))
    }

    pub fn origin(&self, object: &Term) -> Result<Option<Origin>> {
        let _level = self.budget.enter(self.spec.types[0].place)?;
        let plain = self.unalias(object)?;
        let (list, index) = match plain.op {
            Op::It => return self.origin(plain.base()),
            Op::If if plain.operands.len() == 2 => return self.origin(&plain.operands[1]),
            Op::Cast(arm) => {
                let picked = |origin: Origin| {
                    let arm = arm.or_else(|| self.arm_of(origin.member, &plain.ty));
                    Origin { arm, ..origin }
                };
                return Ok(self.origin(plain.base())?.map(picked));
            }
            Op::At => (self.unalias(plain.base())?, Some(plain.operands[1].clone())),
            _ => (plain.clone(), None),
        };
        let Op::Member(member) = list.op else { return Ok(None) };
        // `last` is the index -1, which `_index` never is.
        let index = index.map(|index| match index.as_int() {
            Some(..0) => list.then(Op::Call("len"), Ty::Int).arithmetic("+", index),
            _ => index,
        });
        let (holder, arm) = (list.base().clone(), self.arm_of(member, &plain.ty));
        Ok((!self.spec.member(member).is_param()).then_some(Origin { holder, member, arm, index }))
    }

    /// The arm that gives an object of a type, if all that do have the same arguments.
    fn arm_of(&self, member: MemberId, ty: &Ty) -> Option<usize> {
        let arms = self.spec.member(member).arms.iter().enumerate();
        let mut fitting = arms.filter_map(|(index, arm)| match &arm.kind {
            Kind::User(id, arguments) if *ty == Ty::Object(*id) => {
                Some((index, arguments.iter().map(|argument| &argument.syntax).collect::<Vec<_>>()))
            }
            _ => None,
        });
        let (first, arguments) = fitting.next()?;
        fitting.all(|other| other.1 == arguments).then_some(first)
    }

    pub fn parent(&self, object: &Term, place: Place) -> Result<Term> {
        self.each_way(object, &|object| {
            let Some(origin) = self.origin(object)? else {
                let ty = if let Ty::Object(id) = object.ty { self.parent_type(id) } else { None };
                return Ok(object.then(Op::Parent, ty.map_or(Ty::Any, Ty::Object)));
            };
            match &self.spec.member(origin.member).parent {
                None => Ok(origin.holder),
                Some(given) if given.syntax == Syntax::Path(vec!["false".into()]) => {
                    fault(place, "this object has `parent: false`")
                }
                Some(given) => self.resolve(given, &origin.scope()),
            }
        })
    }

    /// The type of `_parent` within a type, if it has one.
    fn parent_type(&self, id: TypeId) -> Option<TypeId> {
        let _level = self.budget.enter(Place::default()).ok()?;
        let mut parents = self.uses[id].iter().filter_map(|&(member, _)| {
            let Some(given) = &self.spec.member(member).parent else { return Some(member.0) };
            match self.resolve(given, &Scope::of(&Term::this(member.0), member.0)).ok()?.ty {
                Ty::Object(parent) => Some(parent),
                _ => None,
            }
        });
        let first = parents.next()?;
        parents.all(|other| other == first).then_some(first)
    }

    /// An imported type is a root of its own.
    pub fn root(&self, object: &Term, place: Place) -> Result<Term> {
        let Ty::Object(id) = object.ty else { return fault(place, "only an object has a `_root`") };
        let top = self.spec.types[id].top;
        match self.origin(object)? {
            Some(origin) if self.spec.types[origin.member.0].top == top => {
                self.root(&origin.holder, place)
            }
            Some(_) if id == top => Ok(object.clone()),
            Some(_) => fault(place, "a type from within another file has no `_root`"),
            None if object.op == Op::This && id == top && !self.nests_itself(id) => {
                Ok(object.clone())
            }
            None => Ok(Term::new(Op::Root, Ty::Object(top), [])),
        }
    }

    /// A way from `This`, followed from `object` instead.
    pub fn rebase(&self, way: &Term, object: &Term, place: Place) -> Result<Term> {
        let base = match way.op {
            Op::This => return Ok(object.clone()),
            Op::Root => return self.root(object, place),
            _ if way.operands.is_empty() => return Ok(way.clone()),
            _ => self.rebase(way.base(), object, place)?,
        };
        match way.op {
            Op::Parent => self.parent(&base, place),
            Op::Member(id) => self.attribute(&base, &self.spec.member(id).name, place),
            Op::Stream => self.attribute(&base, "_io", place),
            // What is plainly of another type keeps it, and may still have the members that are asked for.
            Op::Cast(_) if matches!(base.ty, Ty::Object(_)) => Ok(base),
            _ => Ok(base.then(way.op.clone(), way.ty.clone())),
        }
    }
}
