//! Expressions that make lists and records, or go through them.

use super::super::generator::Generator;
use super::super::operand::{Int, Miss, Operand, Ty};
use super::{any_of, join};
use crate::emit::model::{Length, Type};
use crate::program::*;
use crate::value::cell::{Kind, Name};
use alloc::{format, string::String, vec::Vec};

/// A loop over a list, but for its body.
struct Loop {
    head: String,
    it: Operand,
    index: Operand,
    /// The most items, if the list's type says.
    most: Option<usize>,
}

impl Generator<'_> {
    /// `[a, b]`, `{ name: a }`
    pub(super) fn build(&mut self, kind: Kind, members: Rows<(Name, ExprId)>) -> Operand {
        let members = members.of(self.tables.members);
        let parts: Vec<_> = members.iter().map(|member| self.operand(member.1)).collect();
        let names: Vec<_> =
            members.iter().filter(|_| kind == Kind::Record).map(|it| self.name(it.0)).collect();
        if kind == Kind::Record
            && !parts.is_empty()
            && parts.len() <= 12
            && parts.iter().all(|it| it.ty.is_plain())
        {
            let fields =
                names.iter().zip(&parts).map(|(&name, part)| (name.into(), part.ty.clone()));
            return Operand::new(
                format!("({})", parts.iter().map(|it| it.typed() + ",").collect::<String>()),
                Ty::Tuple(fields.collect()),
            );
        }
        self.need_heap("a computed list or record here");
        let vals: String = parts.iter().map(|part| self.val(part) + ",").collect();
        self.dynamic(
            &Vec::from_iter(&parts),
            format!("rt::Val::made(rt::Kind::{kind:?}, &{names:?}, [{vals}])"),
        )
    }

    /// `x in [a, b]` or `[a, b][x]`, for which the list is not made.
    pub(super) fn on_written_list(
        &mut self,
        operator: Binary,
        left: ExprId,
        right: ExprId,
    ) -> Option<Operand> {
        let (subject, list) = match operator {
            Binary::In => (left, right),
            Binary::Index => (right, left),
            _ => return None,
        };
        let Expr::Build(Kind::List, members) = *self.tables.expr(list) else { return None };
        let parts: Vec<_> =
            members.of(self.tables.members).iter().map(|it| self.operand(it.1)).collect();
        let subject = self.operand(subject);
        if subject.ty.is_unsure()
            || parts.is_empty()
            || parts.iter().any(|it| it.ty.is_unsure() || operator == Binary::In && it.may_fail())
        {
            return None;
        }
        self.scoped(|this| {
            if operator == Binary::In {
                let mut lets = String::new();
                let subject = this.bind("sought", &subject, &mut lets);
                let conditions: Vec<_> =
                    parts.iter().map(|part| this.equal(&subject, part)).collect();
                return Some(Operand::new(
                    format!("({{ {lets} {} }})", any_of(&conditions).code),
                    Ty::Bool,
                ));
            }
            let (at, count) =
                (this.integer(&subject, Miss::Undefined)?.cast_alone("i128"), parts.len());
            let ty = parts.iter().fold(parts[0].ty.clone(), |ty, part| join(&ty, &part.ty));
            let ty = if let Ty::Data(_) = ty { Ty::Any } else { ty };
            let arm = |(at, part): (usize, &Operand)| {
                format!("{at} | -{} => {},", count - at, this.coerce(part, &ty))
            };
            let (arms, name) =
                (parts.iter().enumerate().map(arm).collect::<String>(), this.type_of(&ty));
            let absent =
                this.refuse(&name, "Expression", "the index names an item that is not there");
            Some(Operand::new(format!("(match {at} {{ {arms} _ => {absent} }})"), ty))
        })
    }

    pub(super) fn slice(
        &mut self,
        whole: ExprId,
        bounds: [Option<ExprId>; 2],
        inclusive: bool,
    ) -> Operand {
        let (whole, bounds) =
            (self.operand(whole), bounds.map(|bound| bound.map(|it| self.operand(it))));
        let [lo, hi] = bounds
            .each_ref()
            .map(|it| it.as_ref().map_or("None".into(), |it| format!("Some({})", self.val(it))));
        let (val, io) = (self.val(&whole), self.scope.io);
        let code = format!("{io}.check({val}.slice([{lo}, {hi}], {inclusive}))?");
        self.dynamic(&Vec::from_iter(bounds.iter().flatten().chain([&whole])), code)
    }

    /// The list of an `each` or its kin. The bytes of fields are not copied for it.
    fn subject(&mut self, list: ExprId) -> Operand {
        match *self.tables.expr(list) {
            Expr::Bytes(first, last) if self.own().is_none() => {
                let span = self.field_bytes(first, last);
                Operand::new(format!("{}.bytes_of({span})", self.scope.io), Ty::Bytes)
            }
            _ => self.operand(list),
        }
    }

    fn open_loop(&mut self, over: Over, list: &Operand) -> Loop {
        let (it, index) = (self.fresh("it"), self.fresh("index"));
        let (items, item, most) = match list.ty {
            Ty::Bytes => (
                format!("({}).iter()", list.code),
                Operand::new(format!("(*{it})"), Ty::Int(Int::of((0, 255)))),
                None,
            ),
            Ty::Data(ty) if let Type::List(item, length) = self.model[ty].ty => {
                let most = match length {
                    Length::Exactly(count) => Some(count),
                    Length::AtMost(most) => most,
                };
                (format!("{}.iter()", list.code), self.load(&format!("(*{it})"), item), most)
            }
            _ => {
                let items = format!("{}.items()", self.val(list));
                (self.unwrapped(&items, Miss::Undefined), Operand::variable(&it, Ty::Any), None)
            }
        };
        let head = if over.index.is_some() {
            format!("for ({index}, {it}) in {items}.enumerate()")
        } else {
            format!("for {it} in {items}")
        };
        Loop { head, it: item, index: Operand::size(index), most }
    }

    /// The body of a loop, which may see a `state`.
    fn body(&mut self, over: Over, open: &Loop, state: Option<(SlotId, Operand)>) -> Operand {
        let (slot, state) =
            state.map_or((None, Operand::null()), |(slot, state)| (Some(slot), state));
        let slots = [Some(over.it), over.index, slot].into_iter().flatten().collect();
        self.with_slot(over.it, open.it.clone(), |this| {
            this.with_slot(over.index, open.index.clone(), |this| {
                this.with_slot(slot, state, |this| this.level(slots, over.body))
            })
        })
    }

    /// The type of a state that starts as `first`, and that `next` carries on.
    pub fn state_type(&mut self, first: &Ty, next: &mut dyn FnMut(&mut Self, Ty) -> Ty) -> Ty {
        let held = |ty: Ty| {
            if ty.is_plain() || matches!(ty, Ty::Tuple(_) | Ty::Maybe) {
                ty
            } else {
                join(&ty, &Ty::Any)
            }
        };
        let mut ty = held(first.clone());
        // A sum grows with each round, so after two its range is taken to be that of a wider type.
        for round in 0.. {
            let grown = held(join(&ty, &next(self, ty.clone())));
            if grown == ty {
                break;
            }
            ty = if round < 2 { grown } else { grown.widened() };
        }
        ty
    }

    /// `count`, `each`, `total`, `find` or `fold`
    pub(super) fn over(&mut self, over: Over) -> Operand {
        let list = self.subject(over.list);
        let start = if let Gives::Fold { start, .. } = over.gives {
            self.operand(start)
        } else {
            Operand::int(0)
        };
        if list.ty == Ty::Unknown {
            return list;
        }
        self.scoped(|this| {
            let (mut lets, label) = (String::new(), format!("'{}", this.fresh("list")));
            let leave = |val: &Operand| match val.ty {
                Ty::Maybe => {
                    format!("if {}.is_unknown() {{ break {label} rt::Val::Unknown; }}", val.code)
                }
                _ => String::new(),
            };
            let list =
                if list.ty == Ty::Maybe { this.bind("items", &list, &mut lets) } else { list };
            let (open, result) = (this.open_loop(over, &list), this.fresh("gathered"));
            let state_of = |ty| {
                if let Gives::Fold { state, .. } = over.gives {
                    Some((state, Operand::variable(&result, ty)))
                } else {
                    None
                }
            };
            let mut next = |this: &mut Self, ty: Ty| {
                let body = this.body(over, &open, state_of(ty.clone()));
                if over.gives == Gives::Total {
                    this.binary(Binary::Add, &Operand::variable(&result, ty), &body).ty
                } else {
                    body.ty
                }
            };
            let is_carried = matches!(over.gives, Gives::Total | Gives::Fold { .. });
            let state = if is_carried { this.state_type(&start.ty, &mut next) } else { Ty::Any };
            let (body, mut step) = (this.body(over, &open, state_of(state.clone())), String::new());
            let body =
                if body.ty.is_unsure() { Operand::new(this.val(&body), Ty::Maybe) } else { body };
            let body =
                if body.ty == Ty::Maybe { this.store("part", &body, &mut step) } else { body };
            let (first, gather, whole) =
                this.gather(over.gives, &open, &body, &start, &Operand::variable(&result, state));
            let statements = format!(
                "{lets} {} let mut {result} = {first}; {} {{ {step} {} {gather} }}",
                leave(&list),
                open.head,
                leave(&body)
            );
            match list.ty == Ty::Maybe || body.ty == Ty::Maybe {
                true => Operand::new(
                    format!("({label}: {{ {statements} {} }})", this.val(&whole)),
                    Ty::Maybe,
                ),
                false => Operand::new(format!("({{ {statements} {} }})", whole.code), whole.ty),
            }
        })
    }

    /// What a loop starts with, what it does with each result, and what it gives.
    fn gather(
        &mut self,
        gives: Gives,
        open: &Loop,
        body: &Operand,
        start: &Operand,
        state: &Operand,
    ) -> (String, String, Operand) {
        let name = state.code.trim_end_matches(".clone()");
        let whole = Operand::new(name, state.ty.clone());
        let known = Operand {
            ty: if body.ty == Ty::Maybe { Ty::Any } else { body.ty.clone() },
            ..body.clone()
        };
        match gives {
            Gives::Count => (
                "0_usize".into(),
                format!("{name} += usize::from({});", self.truth(&known, false).code),
                Operand::size(name),
            ),
            Gives::Find => {
                let step = format!(
                    "if {} {{ {name} = {}; break; }}",
                    self.truth(&known, false).code,
                    self.val(&open.it)
                );
                ("rt::Val::Null".into(), step, whole)
            }
            Gives::Each => {
                self.need_heap("`each` here");
                let list =
                    Operand::new(format!("rt::Val::made(rt::Kind::List, &[], {name})"), Ty::Any);
                ("Vec::new()".into(), format!("{name}.push({});", self.val(body)), list)
            }
            Gives::Total | Gives::Fold { .. } => {
                let next = if gives == Gives::Total {
                    self.binary(Binary::Add, state, body)
                } else {
                    body.clone()
                };
                (
                    self.coerce(start, &state.ty),
                    format!("{name} = {};", self.coerce(&next, &state.ty)),
                    whole,
                )
            }
        }
    }

    /// A derived `each` of integers as a list of Rust's, which needs no heap.
    pub(super) fn integer_list(
        &mut self,
        id: ExprId,
        name: &str,
        out: &mut String,
    ) -> Option<Operand> {
        let Expr::Over(over @ Over { gives: Gives::Each, .. }) = *self.tables.expr(id) else {
            return None;
        };
        let list = self.expr(over.list);
        self.expressions.repeated = super::repeats::find(&self.tables, over.body);
        let name = self.fresh(name);
        let (open, body) = self.scoped(|this| {
            let open = this.open_loop(over, &list);
            let body = this.body(over, &open, None);
            (open, body)
        });
        let int = Int::of(body.as_int().filter(|_| !list.ty.is_unsure())?.range);
        let ty = self.model.int_list(int.range, open.most, self.node());
        let (io, declared) = (self.scope.io, self.rust_type(ty, "'_"));
        *out += &format!(
            "let mut {name} = <{declared}>::new(); {} {{ {io}.push(&mut {name}, {})?; }}",
            open.head,
            body.cast(int.name)
        );
        Some(Operand::new(name, Ty::Data(ty)))
    }
}
