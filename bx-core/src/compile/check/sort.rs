//! Telling what sort of term something is, before it is checked.
//!
//! In `name: x`, the item is a field if `x` is `u8`, a label if it is `"text"` or `pad(2)`, and
//! layout if it is a `skip`. `x` may be a rule or a parameter, so names are followed.

use super::scope::{Binding, Closure, Env, Meaning};
use super::{Checker, builtin, function};
use crate::compile::syntax::{Ast, AstId};
use crate::program::sources::Span;

/// How far a name is followed.
const MAX_LOOKS: u32 = 64;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    Expression,
    /// Text or bytes, which is an expression and a format that carries no value.
    Literal,
    /// Another format that carries no value.
    Unit,
    Skip,
    Format,
}

impl Checker<'_> {
    /// The `f` of `f(…)`, or else the term itself.
    fn callee(&self, id: AstId) -> AstId {
        if let Ast::Call(callee, _) = *self.ast(id) { callee } else { id }
    }

    /// Whether a callee is an `extern`, or a built-in function that no rule hides.
    pub(super) fn is_function(&self, callee: AstId) -> bool {
        match self.global(self.span(callee).file, self.word(callee)) {
            Meaning::Other(name) => function::exists(name),
            Meaning::Rule(_, rule, _) => matches!(self.ast(rule.body), Ast::Extern),
            Meaning::Bound(_) => false,
        }
    }

    /// Whether a name without arguments, in the place of a format, passes over a field of that name.
    pub(super) fn names_a_format(&self, id: AstId, env: Env) -> bool {
        match self.global(env.module, self.word(id)) {
            _ if !matches!(self.ast(id), Ast::Name) => true,
            Meaning::Other(name) => builtin::is_basic(name),
            Meaning::Rule(module, ..) => module != self.modules.prelude || module == env.module,
            Meaning::Bound(_) => true,
        }
    }

    pub(super) fn sort(&self, mut id: AstId, mut env: Env, wants_format: bool) -> Sort {
        for _ in 0..MAX_LOOKS {
            let callee = self.callee(id);
            id = match (
                self.meaning(
                    callee,
                    env,
                    callee != id || wants_format && self.names_a_format(id, env),
                )
                .ok()
                .flatten(),
                self.ast(id),
            ) {
                (Some(Meaning::Bound(Binding::Closure(closure))), _) => {
                    env = self.known.closures[closure].env;
                    self.known.closures[closure].term
                }
                (Some(Meaning::Bound(Binding::Const(cell))), _) if cell.is_string() => {
                    return Sort::Literal;
                }
                (Some(Meaning::Bound(_)), _) => return Sort::Expression,
                (Some(Meaning::Rule(module, rule, _)), _) => {
                    let is_param = |&param: &Span| self.text(param) == self.word(rule.body);
                    match (rule.params.iter().position(is_param), self.ast(id)) {
                        (Some(index), Ast::Call(_, arguments)) if index < arguments.len() => {
                            arguments[index].value
                        }
                        _ if !rule.params.is_empty() && !self.computes(rule.body) => {
                            let body = self.sort_within(rule.body, module);
                            return if body == Sort::Expression { Sort::Format } else { body };
                        }
                        _ => {
                            env = Env::root(module);
                            rule.body
                        }
                    }
                }
                (Some(Meaning::Other(name)), _) => return builtin::sort(name),
                (_, Ast::Text(_) | Ast::Bytes(_)) => return Sort::Literal,
                (_, Ast::Parens(inner)) => *inner,
                _ if self.is_format(id, env, MAX_LOOKS) => return Sort::Format,
                _ => return Sort::Expression,
            };
        }
        Sort::Format
    }

    /// The sort of the body of a rule with parameters, as far as its first word tells.
    fn sort_within(&self, body: AstId, module: u16) -> Sort {
        match self.meaning(self.callee(body), Env::root(module), true) {
            Ok(Some(Meaning::Other(name))) => builtin::sort(name),
            _ => Sort::Format,
        }
    }

    /// Whether a term is an expression, whatever its names stand for.
    fn computes(&self, mut id: AstId) -> bool {
        loop {
            id = match self.ast(id) {
                Ast::Parens(inner) | Ast::If(_, inner, _) => *inner,
                Ast::Match(_, arms) if !arms.is_empty() => arms[0].1,
                Ast::Alternatives(parts) => parts[0],
                Ast::Binary(operator, ..) => return !matches!(*operator, "in" | "where" | "->"),
                Ast::Call(callee, _) => {
                    return self.is_function(*callee);
                }
                ast => {
                    return matches!(
                        ast,
                        Ast::Int(_) | Ast::Float(_) | Ast::Unary(..) | Ast::List(_) | Ast::Extern
                    );
                }
            };
        }
    }

    /// Whether a term that is not a name or call is a format.
    fn is_format(&self, id: AstId, env: Env, looks: u32) -> bool {
        let part = |id: AstId, literal: bool| match self.ast(id) {
            _ if looks == 0 => true,
            Ast::Name | Ast::Member(..) | Ast::Call(..) | Ast::Text(_) | Ast::Bytes(_) => {
                self.shallow_is_format(id, env, literal)
            }
            _ => self.is_format(id, env, looks - 1),
        };
        match self.ast(id) {
            Ast::Block(_) | Ast::Bits(..) | Ast::Names { .. } | Ast::Binary("where" | "->", ..) => {
                true
            }
            Ast::Binary("in", inner, _) | Ast::Parens(inner) | Ast::If(_, inner, _) => {
                part(*inner, false)
            }
            Ast::Index(inner, _) => part(*inner, true),
            Ast::Alternatives(parts) => part(parts[0], true),
            Ast::Match(_, arms) => arms.first().is_none_or(|arm| part(arm.1, false)),
            _ => false,
        }
    }

    /// Likewise for a name, call or literal, without following rules further than their bodies.
    fn shallow_is_format(&self, id: AstId, env: Env, literal: bool) -> bool {
        let callee = self.callee(id);
        match self.meaning(callee, env, callee != id).ok().flatten() {
            Some(Meaning::Bound(Binding::Closure(closure))) => {
                let Closure { term, env, .. } = self.known.closures[closure];
                crate::stack::deeper(|| self.sort(term, env, false)) != Sort::Expression
            }
            Some(Meaning::Bound(Binding::Const(cell))) => literal && cell.is_string(),
            Some(Meaning::Bound(_)) => false,
            Some(Meaning::Rule(_, rule, _)) => !self.computes(rule.body),
            Some(Meaning::Other(name)) => builtin::exists(name),
            None => literal && matches!(self.ast(id), Ast::Text(_) | Ast::Bytes(_)),
        }
    }
}
