//! Printing the first alternative that suits a value, or the arm that a subject takes.

use super::super::expr::any_of;
use super::super::generator::Generator;
use super::super::operand::{Operand, Ty};
use crate::emit::model::{Holds, Origin, Row, Set, Type, TypeId};
use crate::program::*;
use alloc::{format, string::String, vec::Vec};

impl Generator<'_> {
    /// Whether a node that gives the values of `set` may print one of a type that is no union.
    fn takes_member(&self, set: &Set, row: &Row, own: &[&Row]) -> bool {
        match row.ty {
            Type::Null => set.null,
            Type::Bool => set.bool,
            Type::Int(_) => set.int.is_some() || set.float > 0,
            Type::Big => set.big,
            Type::Float(_) => set.float > 0,
            Type::Text(_) => set.has_text(),
            Type::Bytes(_) => set.bytes.is_some(),
            // A container from elsewhere, which an expression has given, may suit any.
            _ => {
                let is_foreign =
                    |origin: &Origin| !own.iter().any(|row| row.origins.contains(origin));
                set.origins.iter().any(|origin| row.origins.contains(origin) || is_foreign(origin))
            }
        }
    }

    /// The same for one that a variant `holds`, of the union `ty`.
    fn takes_variant(&self, node: NodeId, holds: &Holds, ty: TypeId) -> bool {
        let (set, pool) = (self.set(node), self.tables.pool);
        set.unit
            || match holds {
                Holds::Null => set.null,
                Holds::Name(name) => {
                    set.text.is_some()
                        || set
                            .names
                            .iter()
                            .any(|it| &pool[it.0 as usize..][..it.1 as usize] == name.as_bytes())
                }
                Holds::Value(inner) => {
                    let has_names = self.has_names(*inner) && set.has_text();
                    has_names
                        || self
                            .members(*inner)
                            .into_iter()
                            .any(|row| self.takes_member(set, row, &self.members(ty)))
                }
            }
    }

    fn may_take(&mut self, node: NodeId, value: &Operand) -> bool {
        let set = self.set(node).clone();
        set.unit
            || match value.ty {
                Ty::Null => set.null,
                Ty::Bool => set.bool,
                Ty::Int(_) => set.int.is_some() || set.float > 0,
                Ty::Float(_) => set.float > 0,
                Ty::Text => set.has_text(),
                Ty::Bytes => set.bytes.is_some(),
                Ty::Tuple(_) => !set.origins.is_empty(),
                Ty::Data(ty) => {
                    self.cases(ty).iter().any(|case| self.takes_variant(node, &case.1, ty))
                }
                Ty::Any | Ty::Maybe | Ty::Unknown => set != Set::default(),
            }
    }

    /// The constructors of a type, and what each holds. Any type but a union has one with no name.
    fn cases(&mut self, ty: TypeId) -> Vec<(String, Holds)> {
        match self.model[ty].ty {
            Type::Optional(inner) => {
                [("None".into(), Holds::Null), ("Some".into(), Holds::Value(inner))].into()
            }
            Type::Enum(_) => self.variants(ty).into_iter().map(|it| (it.name, it.holds)).collect(),
            _ => [(String::new(), Holds::Value(ty))].into(),
        }
    }

    pub(super) fn print_choice(&mut self, id: NodeId, value: &Operand) -> Option<String> {
        let (alternatives, mut out) = (Vec::from_iter(self.tables.branches(id)), String::new());
        let alternatives: Vec<_> =
            alternatives.into_iter().filter(|&it| self.may_take(it, value)).collect();
        let value = if alternatives.len() > 1 {
            self.bind("value", value, &mut out)
        } else {
            value.clone()
        };
        let code = self.print_among(id, &alternatives, &value);
        (!alternatives.is_empty()).then(|| out + &code)
    }

    /// A variant that has its alternatives to itself goes straight to those.
    fn print_among(&mut self, id: NodeId, alternatives: &[NodeId], value: &Operand) -> String {
        let Ty::Data(ty) = value.ty else { return self.print_any(id, alternatives, value) };
        let cases = self.cases(ty);
        let suited = |case: &(String, Holds)| {
            Vec::from_iter(
                alternatives.iter().copied().filter(|&it| self.takes_variant(it, &case.1, ty)),
            )
        };
        let suited: Vec<_> = cases.iter().map(suited).collect();
        let is_alone = |own: &[NodeId]| {
            !own.is_empty()
                && own.iter().all(|it| suited.iter().filter(|all| all.contains(it)).count() == 1)
        };
        if alternatives.len() == 1 || cases.len() == 1 || !suited.iter().any(|own| is_alone(own)) {
            return self.print_any(id, alternatives, value);
        }
        let mut arms = String::new();
        for ((constructor, holds), own) in cases.iter().zip(&suited).filter(|it| is_alone(it.1)) {
            arms += &self.scoped(|this| {
                let (pattern, value) = match *holds {
                    Holds::Null => (constructor.clone(), Operand::null()),
                    Holds::Name(ref name) => {
                        (constructor.clone(), this.name_constant(own[0], name))
                    }
                    Holds::Value(inner) => {
                        let name = this.fresh("value");
                        (format!("{constructor}({name})"), this.load(&format!("(*{name})"), inner))
                    }
                };
                let mut lets = String::new();
                let value = this.bind("number", &value, &mut lets);
                format!("{pattern} => {{ {lets} {} }}", this.print_among(id, own, &value))
            });
        }
        if !suited.iter().all(|own| is_alone(own)) {
            let is_shared =
                |it: &NodeId| suited.iter().any(|own| !is_alone(own) && own.contains(it));
            arms += &format!(
                "_ => {{ {} }}",
                self.print_any(
                    id,
                    &Vec::from_iter(alternatives.iter().copied().filter(is_shared)),
                    value
                )
            );
        }
        format!("match &{} {{ {arms} }}", value.code)
    }

    /// A name as a constant, if a node has it as one.
    fn name_constant(&self, node: NodeId, name: &str) -> Operand {
        use crate::value::cell::{Cell, Kind, POOL};
        let mut names = self
            .set(node)
            .names
            .iter()
            .map(|it| Cell::new(Kind::Text, POOL, it.0 as usize, it.1 as usize));
        names
            .find(|&it| self.tree().text(it) == name)
            .map_or(Operand::new(format!("{name:?}"), Ty::Text), |it| self.of_constant(it))
    }

    fn print_alternative(&mut self, node: NodeId, value: &Operand) -> String {
        let is_doubtful = self.format.doubtful.as_ref().is_some_and(|all| all[node.index()]);
        format!("{{ {} {} }}", self.print(node, value), if is_doubtful { "w.doubt();" } else { "" })
    }

    fn print_any(&mut self, id: NodeId, alternatives: &[NodeId], value: &Operand) -> String {
        match *alternatives {
            [] => self.unsuited(id),
            [only] => self.print_alternative(only, value),
            _ => {
                let attempt = |&it| {
                    format!(
                        "w.attempt({})?",
                        self.attempt("w", |this| this.print_alternative(it, value))
                    )
                };
                format!(
                    "w.choose(|w| Ok({}))?;",
                    alternatives.iter().map(attempt).collect::<Vec<_>>().join(" || ")
                )
            }
        }
    }

    pub(super) fn print_match(&mut self, on: ExprId, arms: Rows<Arm>, value: &Operand) -> String {
        let (subject, (nodes, patterns), mut out) =
            (self.computed(on), self.arms(arms), String::new());
        let value = self.bind("value", value, &mut out);
        if !subject.ty.is_unsure() {
            let why = format!("no arm takes this `{}`", self.format.sources.expr(on));
            return out
                + &self.switch(&subject, &patterns, &mut |this, arm| match arm {
                    Some(arm) => this.print(nodes[arm], &value),
                    None => this.refuse("()", "Mismatch", &why) + ";",
                })
                + ";";
        }
        // The bytes decide, as with a size: any arm that suits the value will do, the guessed one first.
        self.layouts.guesses += 1;
        let is_maybe = subject.ty == Ty::Maybe;
        let subject = self.store("subject", &subject, &mut out);
        let [guess, arm, first] = ["guess", "arm", "first"].map(|name| self.fresh(name));
        let (known, passes) = (format!("!{}.is_unknown()", subject.code), "[true, false]");
        let guessed = format!("w.guess({})", subject.code);
        out += &format!(
            "let {guess} = {};",
            if is_maybe {
                format!("if {known} {{ {} }} else {{ {guessed} }}", subject.code)
            } else {
                guessed
            }
        );
        let number = |arm: Option<usize>| format!("{arm:?}").replace(')', "_usize)");
        let taken =
            self.switch(&Operand::variable(&guess, Ty::Any), &patterns, &mut |_, arm| number(arm));
        out += &format!(
            "let {arm}: Option<usize> = if {guess}.is_unknown() {{ None }} else {{ {taken} }};"
        );
        let mut attempts = Vec::new();
        for (at, &node) in nodes.iter().enumerate() {
            if self.may_take(node, &value) {
                let attempt =
                    self.attempt("w", |this| format!("{{ {} }}", this.print(node, &value)));
                attempts.push(Operand::new(
                    format!("{first} == ({arm} == Some({at})) && w.attempt({attempt})?"),
                    Ty::Bool,
                ));
            }
        }
        let stop = if is_maybe { format!("if {known} {{ break; }}") } else { String::new() };
        out + &format!(
            "w.choose(|w| {{ for {first} in {passes} {{ if {} {{ return Ok(true); }} {stop} }} Ok(false) }})?;",
            any_of(&attempts).code
        )
    }
}
