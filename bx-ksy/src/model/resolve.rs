//! From the syntax of an expression to a term.

use super::Model;
use super::term::{Op, Term, Ty, bytes_literal, text_literal};
use crate::read::expr::{Expr, Syntax};
use crate::read::member::number;
use crate::spec::{Kind, MemberId, TypeId};
use crate::{Place, Result, fault};

const MAX_TERMS: usize = 1 << 14;
const MAX_DEPTH: usize = 400;

/// What the names in an expression stand for.
#[derive(Clone)]
pub struct Scope {
    /// The object, which is of the type `owner`.
    pub this: Term,
    pub owner: TypeId,
    /// The member that the expression belongs to, if that is repeated, and the position in it.
    pub repeated: Option<MemberId>,
    pub index: Option<Term>,
    pub it: Option<Term>,
    pub place: Place,
}

impl Scope {
    pub fn of(this: &Term, owner: TypeId) -> Self {
        Self {
            this: this.clone(),
            owner,
            repeated: None,
            index: None,
            it: None,
            place: Place::default(),
        }
    }
}

fn call(name: &'static str, ty: Ty, operands: impl Into<Vec<Term>>) -> Term {
    Term::new(Op::Call(name), ty, operands)
}

/// A term as one of the type `ty`. Only an integer has to change, to a float.
pub fn widen(term: Term, ty: &Ty) -> Term {
    if (&term.ty, ty) == (&Ty::Int, &Ty::Float) { call("float", Ty::Float, [term]) } else { term }
}

/// The number that a term of an enum stands for.
pub fn number_of(term: &Term) -> Term {
    if term.op == Op::Label { term.base().clone() } else { term.then(Op::Number, Ty::Int) }
}

fn list(items: Vec<Term>) -> Term {
    let bytes: Option<Vec<u8>> = items.iter().map(|item| item.as_int()?.try_into().ok()).collect();
    if let Some(bytes) = bytes {
        return Term::literal(bytes_literal(&bytes), Ty::Bytes);
    }
    let ty = items.iter().map(|item| item.ty.clone()).reduce(Ty::or).unwrap_or(Ty::Any);
    let items: Vec<_> = items.into_iter().map(|item| widen(item, &ty)).collect();
    Term::new(Op::List, ty.list(), items)
}

impl Ty {
    fn words(&self) -> &'static str {
        match self {
            Self::Int => "an integer",
            Self::Float => "a float",
            Self::Bool => "a boolean",
            Self::Text => "text",
            Self::Bytes => "bytes",
            Self::Enum(_) => "an enum",
            Self::Object(_) => "an object",
            Self::List(_) => "a list",
            Self::Stream => "a stream",
            Self::Any => "a value that may be of several types",
        }
    }
}

impl Model<'_> {
    pub fn resolve(&self, expr: &Expr, scope: &Scope) -> Result<Term> {
        self.term(&expr.syntax, &Scope { place: expr.place, ..scope.clone() })
    }

    /// An expression that must be of a type.
    pub fn resolve_as(&self, expr: &Expr, scope: &Scope, ty: &Ty) -> Result<Term> {
        let term = self.resolve(expr, scope)?;
        if term.ty == *ty || term.ty == Ty::Any {
            return Ok(term);
        }
        fault(expr.place, format!("expected {}, but this is {}", ty.words(), term.ty.words()))
    }

    fn term(&self, syntax: &Syntax, scope: &Scope) -> Result<Term> {
        let _level = self.budget.enter(scope.place)?;
        let term = self.unchecked(syntax, scope)?;
        if term.size > MAX_TERMS || term.depth > MAX_DEPTH {
            return fault(scope.place, "the instances that this depends on expand without end");
        }
        Ok(term)
    }

    fn terms(&self, all: &[Syntax], scope: &Scope) -> Result<Vec<Term>> {
        all.iter().map(|syntax| self.term(syntax, scope)).collect()
    }

    fn unchecked(&self, syntax: &Syntax, scope: &Scope) -> Result<Term> {
        match syntax {
            Syntax::Int(number) => Ok(Term::int(*number)),
            Syntax::Float(number) => Ok(Term::literal(format!("{number:?}"), Ty::Float)),
            Syntax::Text(text) => Ok(Term::literal(text_literal(text), Ty::Text)),
            Syntax::Joined(parts) => self.joined(parts, scope),
            Syntax::List(items) => self.terms(items, scope).map(list),
            Syntax::Path(path) if path.len() == 1 => self.name(&path[0], scope),
            Syntax::Path(path) => self.label(path, scope),
            Syntax::Unary(operator, operand) => {
                self.term(operand, scope).map(|term| unary(operator, term))
            }
            Syntax::Binary(operator, both) => self.operation(operator, both, scope),
            Syntax::If(parts) => self.terms(&parts[..], scope).map(conditional),
            Syntax::At(parts) => self.item(parts, scope),
            Syntax::Dot(base, name, arguments) => self.dot(base, name, arguments, scope),
            Syntax::Cast(base, path, is_list) => self.cast(base, path, *is_list, scope),
            Syntax::SizeOf(path, in_bits) => self.size_of(path, *in_bits, scope),
        }
    }

    fn item(&self, [list, index]: &[Syntax; 2], scope: &Scope) -> Result<Term> {
        let list = self.term(list, scope)?;
        let before =
            Syntax::Binary("-", Box::new([Syntax::Path(vec!["_index".into()]), Syntax::Int(1)]));
        let is_own = scope.repeated.is_some_and(|id| list.op == Op::Member(id))
            && *list.base() == scope.this;
        Ok(match &scope.index {
            Some(position) if is_own && *index == before => Term::previous(&list, position.clone()),
            _ => list.at(self.term(index, scope)?),
        })
    }

    fn joined(&self, parts: &[Syntax], scope: &Scope) -> Result<Term> {
        let parts = self.terms(parts, scope)?.into_iter();
        let parts = parts
            .map(|part| if part.ty == Ty::Text { part } else { call("text", Ty::Text, [part]) });
        let empty = Term::literal("\"\"", Ty::Text);
        let join = |left, right| Term::new(Op::Binary("+"), Ty::Text, [left, right]);
        Ok(parts.filter(|part| *part != empty).reduce(join).unwrap_or(empty))
    }

    fn name(&self, name: &str, scope: &Scope) -> Result<Term> {
        let outside =
            || fault(scope.place, format!("`{name}` has no meaning outside a repetition"));
        match name {
            "true" | "false" => Ok(Term::literal(name, Ty::Bool)),
            "_" => scope.it.clone().map_or_else(outside, Ok),
            "_index" => scope.index.clone().map_or_else(outside, Ok),
            _ => self.attribute(&scope.this, name, scope.place),
        }
    }

    fn label(&self, path: &[String], scope: &Scope) -> Result<Term> {
        let (owner, name) = (&path[..path.len() - 1], &path[path.len() - 1]);
        let Some(id) = self.spec.find_enum(scope.owner, owner) else {
            return fault(scope.place, format!("unknown enum `{}`", owner.join("::")));
        };
        match self.spec.enums[id].labels.iter().find(|label| label.name == *name) {
            Some(label) => Ok(Term::int(label.number).then(Op::Label, Ty::Enum(id))),
            None => fault(scope.place, format!("the enum `{}` has no `{name}`", owner.join("::"))),
        }
    }

    fn operation(&self, operator: &'static str, both: &[Syntax; 2], scope: &Scope) -> Result<Term> {
        self.binary(operator, self.term(&both[0], scope)?, self.term(&both[1], scope)?, scope.place)
    }

    pub fn binary(
        &self,
        operator: &'static str,
        left: Term,
        right: Term,
        place: Place,
    ) -> Result<Term> {
        let common = left.ty.clone().or(right.ty.clone());
        if common == Ty::Any && left.ty != Ty::Any && right.ty != Ty::Any {
            let (left, right) = (left.ty.words(), right.ty.words());
            return fault(place, format!("`{operator}` cannot join {left} and {right}"));
        }
        let is_enum = matches!(common, Ty::Enum(_));
        let (operator, ty, operands) = match operator {
            "and" => ("&&", Ty::Bool, [left, right]),
            "or" => ("||", Ty::Bool, [left, right]),
            "<" | "<=" | ">" | ">=" if is_enum => {
                (operator, Ty::Bool, [&left, &right].map(number_of))
            }
            "==" | "!=" if is_enum => {
                let (left, right) = self.comparable(left, right)?;
                (operator, Ty::Bool, [left, right])
            }
            "==" | "!=" => (operator, Ty::Bool, [left, right].map(|term| widen(term, &common))),
            "<" | "<=" | ">" | ">=" => (operator, Ty::Bool, [left, right]),
            _ if common == Ty::Int => return Ok(left.arithmetic(operator, right)),
            _ if common == Ty::Any && left.ty != Ty::Any => {
                (operator, left.ty.clone(), [left, right])
            }
            _ if common == Ty::Any => (operator, right.ty.clone(), [left, right]),
            _ => (operator, common, [left, right]),
        };
        Ok(Term::new(Op::Binary(operator), ty, operands))
    }

    /// Two terms of an enum, as numbers if that saves looking their names up.
    pub fn comparable(&self, left: Term, right: Term) -> Result<(Term, Term)> {
        let (one, other) = (self.unalias(&left)?, self.unalias(&right)?);
        let are_numbers = one.op == Op::Label && other.op == Op::Label;
        Ok(if are_numbers { (number_of(&one), number_of(&other)) } else { (left, right) })
    }

    fn dot(&self, base: &Syntax, name: &str, arguments: &[Syntax], scope: &Scope) -> Result<Term> {
        let base = self.term(base, scope)?;
        if name == "_sizeof"
            || matches!(base.ty, Ty::Object(_))
            || base.ty == Ty::Any && name.starts_with('_')
        {
            return self.attribute(&base, name, scope.place);
        }
        if let (Ty::Bytes, "to_s", [Syntax::Text(encoding)]) = (&base.ty, name, arguments) {
            return Ok(base.then(Op::Decode(encoding.clone()), Ty::Text));
        }
        let missing = format!("{} has no `{name}`", base.ty.words());
        let help = if base.ty == Ty::Any { ": say which with `.as<type>`" } else { "" };
        self.method(base, name, &self.terms(arguments, scope)?)?
            .map_or_else(|| fault(scope.place, missing + help), Ok)
    }

    fn method(&self, base: Term, name: &str, arguments: &[Term]) -> Result<Option<Term>> {
        let is_sequence = matches!(base.ty, Ty::Bytes | Ty::List(_));
        let item = base.at(Term::int(0));
        let extreme = |name| call(name, item.ty.clone(), [base.clone()]);
        Ok(Some(match (&base.ty, name, arguments) {
            (_, "size" | "length", []) if is_sequence => call("len", Ty::Int, [base]),
            (_, "first", []) if is_sequence => item,
            (_, "last", []) if is_sequence => base.at(Term::int(-1)),
            (_, "min", []) if is_sequence => extreme("least"),
            (_, "max", []) if is_sequence => extreme("greatest"),
            (Ty::Int | Ty::Any, "to_s", []) => call("text", Ty::Text, [base]),
            (Ty::Bool | Ty::Text, "to_i", []) => call("int", Ty::Int, [base]),
            (Ty::Text, "to_i", [radix]) => call("from_digits", Ty::Int, [base, radix.clone()]),
            (Ty::Float, "to_i", []) => call("truncate", Ty::Int, [base]),
            (Ty::Enum(_), "to_i", []) => {
                let plain = self.unalias(&base)?;
                number_of(if plain.op == Op::Label { &plain } else { &base })
            }
            (Ty::Text, "length", []) => call("len", Ty::Int, [base]),
            (Ty::Text, "reverse", []) => call("reverse", Ty::Text, [base]),
            (Ty::Text, "substring", [from, to]) => {
                Term::new(Op::Slice, Ty::Text, [base, from.clone(), to.clone()])
            }
            (Ty::Stream, "size", []) => base.then(Op::Size, Ty::Int),
            (Ty::Stream, "pos" | "eof", []) => {
                let stream = self.unalias(&base)?;
                if stream.op != Op::Stream {
                    return Ok(None);
                }
                let pos = stream.base().then(Op::Pos, Ty::Int);
                let size = stream.then(Op::Size, Ty::Int);
                if name == "pos" { pos } else { Term::new(Op::Binary(">="), Ty::Bool, [pos, size]) }
            }
            _ => return Ok(None),
        }))
    }

    fn cast(&self, base: &Syntax, path: &[String], is_list: bool, scope: &Scope) -> Result<Term> {
        let term = match base {
            Syntax::List(items) if is_list => {
                Term::new(Op::List, Ty::Any, self.terms(items, scope)?)
            }
            _ => self.term(base, scope)?,
        };
        let name = path.join("::");
        let ty = match (&*name, number(&name), self.spec.find_type(scope.owner, path)) {
            (_, Some(kind), _) => Self::kind_type(&kind),
            ("bytes", ..) => Ty::Bytes,
            ("str", ..) => Ty::Text,
            ("bool", ..) => Ty::Bool,
            ("io", ..) => Ty::Stream,
            ("struct" | "any", ..) => Ty::Any,
            (.., Some(id)) => Ty::Object(id),
            _ => return fault(scope.place, format!("unknown type `{name}`")),
        };
        Ok(match (&term.ty, if is_list { ty.list() } else { ty }) {
            (Ty::List(_), Ty::Bytes) => call("as_bytes", Ty::Bytes, [term]),
            (Ty::Int, Ty::Float) => widen(term, &Ty::Float),
            (own, ty) if *own == ty => term,
            (_, ty) => term.then(Op::Cast(None), ty),
        })
    }

    fn size_of(&self, path: &[String], in_bits: bool, scope: &Scope) -> Result<Term> {
        let name = path.join("::");
        let user = || Some(Kind::User(self.spec.find_type(scope.owner, path)?, Vec::new()));
        match number(&name).or_else(user).and_then(|kind| self.kind_bits(&kind)) {
            Some(bits) => Ok(Term::int(if in_bits { bits } else { bits.div_ceil(8) }.into())),
            None => fault(scope.place, format!("`{name}` is not a type of a fixed size")),
        }
    }
}

fn unary(operator: &'static str, term: Term) -> Term {
    match (operator, term.as_int()) {
        ("+", _) => term,
        ("-", Some(number)) => Term::int(-number),
        ("not", _) => term.then(Op::Unary("!"), Ty::Bool),
        _ => term.then(Op::Unary(operator), term.ty.clone()),
    }
}

fn conditional(parts: Vec<Term>) -> Term {
    let ty = parts[1].ty.clone().or(parts[2].ty.clone());
    let parts: Vec<_> = parts.into_iter().map(|part| widen(part, &ty)).collect();
    Term::new(Op::If, ty, parts)
}
