//! Calls of rules. A rule is compiled once for each mode and each set of constant or format
//! arguments; other arguments are passed at run time.

use super::emit::append;
use super::scope::{Binding, Closure, Dependency, Env, Frame, Meaning, VarId};
use super::types::Type;
use super::{Lowered, Lowerer, Mode, builtin};
use crate::program::node::{NONE, Node, NodeId};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem};
use crate::spec::syntax::{Argument, Ast, AstId, Rule};
use crate::value::cell::Kind;
use crate::value::preview::plural;
use alloc::{format, vec::Vec};

/// How far a name is followed to see what sort of term it is.
const MAX_LOOKS: u32 = 64;

/// A rule, compiled.
pub(super) struct Instance {
    /// `NONE` while it is being lowered.
    pub body: NodeId,
    pub slots: u16,
    pub params: Vec<VarId>,
    ty: Type,
}

/// What tells one argument from another.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum ArgumentKey {
    Format(AstId, Option<usize>),
    Const(u8, u8, u64),
    Runtime(u16),
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct InstanceKey(AstId, Mode, Option<(u16, bool)>, Vec<ArgumentKey>);

/// What sort of term something is.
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

impl<'s> Lowerer<'s> {
    pub(super) fn sort(&self, mut id: AstId, mut env: Env, wants_format: bool) -> Sort {
        for _ in 0..MAX_LOOKS {
            let callee = if let Ast::Call(callee, _) = *self.ast(id) { callee } else { id };
            id = match (
                self.meaning(callee, env, wants_format || callee != id).ok().flatten(),
                self.ast(id),
            ) {
                (Some(Meaning::Bound(Binding::Closure(closure))), _) => {
                    env = self.closures[closure].env;
                    self.closures[closure].term
                }
                (Some(Meaning::Bound(Binding::Const(cell))), _) if cell.is_string() => {
                    return Sort::Literal;
                }
                (Some(Meaning::Bound(_)), _) => return Sort::Expression,
                (Some(Meaning::Rule(module, rule, _)), _) => {
                    let is_param =
                        |&param: &Span| self.text(param) == self.text(self.span(rule.body));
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
                _ => {
                    return if self.is_format(id, env, MAX_LOOKS) {
                        Sort::Format
                    } else {
                        Sort::Expression
                    };
                }
            };
        }
        Sort::Format
    }

    /// The sort of the body of a rule with parameters, as far as its first word tells.
    fn sort_within(&self, body: AstId, module: u16) -> Sort {
        let callee = if let Ast::Call(callee, _) = *self.ast(body) { callee } else { body };
        match self.meaning(callee, Env::root(module), true) {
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
                    return super::function::exists(self.text(self.span(*callee)));
                }
                ast => return matches!(ast, Ast::Int(_) | Ast::Float(_) | Ast::Unary(..)),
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
        let callee = if let Ast::Call(callee, _) = *self.ast(id) { callee } else { id };
        match self.meaning(callee, env, callee != id).ok().flatten() {
            Some(Meaning::Bound(Binding::Closure(closure))) => {
                let Closure { term, env, .. } = self.closures[closure];
                crate::stack::deeper(|| self.sort(term, env, false)) != Sort::Expression
            }
            Some(Meaning::Bound(Binding::Const(cell))) => literal && cell.is_string(),
            Some(Meaning::Bound(_)) => false,
            Some(Meaning::Rule(_, rule, _)) => !self.computes(rule.body),
            Some(Meaning::Other(name)) => builtin::exists(name),
            None => literal && matches!(self.ast(id), Ast::Text(_) | Ast::Bytes(_)),
        }
    }

    /// An argument as a closure. One that only passes a parameter on is that parameter's.
    fn closure(&mut self, term: AstId, env: Env) -> Checked<Binding> {
        if let Some(Meaning::Bound(binding @ (Binding::Closure(_) | Binding::Const(_)))) =
            self.meaning(term, env, false)?
        {
            return Ok(binding);
        }
        let (bound, open) = self.captures(term, env);
        self.closures.push(Closure {
            term,
            env: Env { scope: env.scope.filter(|_| bound), ..env },
            open,
        });
        Ok(Binding::Closure(self.closures.len() - 1))
    }

    /// The surroundings of a rule's body when it is expanded in place.
    pub(super) fn expand(
        &mut self,
        module: u16,
        rule: &'s Rule,
        arguments: &[Argument],
        env: Env,
        span: Span,
    ) -> Checked<Env> {
        self.check_arguments(rule, arguments, span)?;
        let mut inner = Env { module, scope: None, ..env };
        for (&param, argument) in rule.params.iter().zip(arguments) {
            let binding = self.closure(argument.value, env)?;
            inner = self.bind(inner, self.text(param), binding);
        }
        Ok(inner)
    }

    fn check_arguments(&mut self, rule: &Rule, arguments: &[Argument], span: Span) -> Checked<()> {
        self.used.insert(rule.body);
        if let Some(name) = arguments.iter().find_map(|argument| argument.name) {
            return problem(
                name,
                "a rule's arguments have no names",
                "give them in the order of its parameters",
            );
        }
        if arguments.len() == rule.params.len() {
            return Ok(());
        }
        let (name, params) = (
            self.text(rule.name),
            rule.params.iter().map(|&param| self.text(param)).collect::<Vec<_>>(),
        );
        let message = format!(
            "`{name}` takes {}, but is given {}",
            plural(params.len() as u64, "argument"),
            arguments.len()
        );
        problem(
            span,
            message,
            if params.is_empty() {
                format!("write `{name}`")
            } else {
                format!("write `{name}({})`", params.join(", "))
            },
        )
    }

    pub(super) fn call(
        &mut self,
        module: u16,
        rule: &'s Rule,
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<Lowered> {
        self.check_arguments(rule, arguments, span)?;
        let recurses = self.active.contains(&rule.body);
        let is_format = |lowerer: &Self, term| {
            !matches!(lowerer.sort(term, env, false), Sort::Expression | Sort::Literal)
        };
        let needs_this_frame = arguments.iter().any(|argument| {
            is_format(self, argument.value) && self.captures(argument.value, env).1
        });
        // An imported `main` goes by its module's name.
        let name = match self.text(rule.name) {
            "main" if arguments.is_empty() => self.text(span),
            name => name,
        };
        let used_once = self.mentions.get(name).is_none_or(|&mentions| mentions == 1);
        let reads_position = arguments
            .iter()
            .any(|argument| self.text(self.span(argument.value)).contains("remaining"));
        self.active.push(rule.body);
        let lowered = if needs_this_frame
            || self.bits.is_some()
            || !recurses && !reads_position && (env.inline || used_once)
        {
            let inner = self.expand(module, rule, arguments, env, span)?;
            self.format(rule.body, Env { sees_ahead: false, ..inner }, mode)
        } else {
            let formats: Vec<bool> =
                arguments.iter().map(|argument| is_format(self, argument.value)).collect();
            self.call_instance(
                (module, rule),
                arguments.iter().map(|argument| argument.value).zip(formats),
                env,
                mode,
                recurses,
                span,
            )
        };
        self.active.pop();
        lowered
    }

    fn call_instance(
        &mut self,
        (module, rule): (u16, &'s Rule),
        arguments: impl Iterator<Item = (AstId, bool)>,
        env: Env,
        mode: Mode,
        recurses: bool,
        span: Span,
    ) -> Checked<Lowered> {
        let (mut keys, mut bindings, mut passed) = (Vec::new(), Vec::new(), Vec::new());
        for (term, is_format) in arguments {
            if is_format && let binding @ Binding::Closure(closure) = self.closure(term, env)? {
                keys.push(ArgumentKey::Format(
                    self.closures[closure].term,
                    self.closures[closure].env.scope,
                ));
                bindings.push(Ok(binding));
                continue;
            }
            let (before, value) = (self.reads.len(), self.expr(term, env)?);
            // A number that changes with each call would give an instance for each value.
            if let Some(cell) = value
                .constant
                .filter(|cell| !recurses || !matches!(cell.kind, Kind::Int | Kind::Float))
            {
                keys.push(ArgumentKey::Const(cell.kind as u8, cell.flags, cell.bits()));
                bindings.push(Ok(Binding::Const(cell)));
            } else {
                keys.push(ArgumentKey::Runtime(value.ty.kinds));
                bindings.push(Err(Type::of(value.ty.kinds)));
                passed.push((self.emit(value, term)?, before..self.reads.len(), value.var));
            }
        }
        let takes_formats = keys.iter().any(|key| matches!(key, ArgumentKey::Format(..)));
        let inner = Env {
            order: env.order.filter(|&(of, _)| of == module || takes_formats),
            ..Env::root(module)
        };
        let key = InstanceKey(rule.body, mode, inner.order, keys);
        let index = match self.known_instances.get(&key) {
            Some(&index) => index,
            None => {
                self.known_instances.insert(key, self.instances.len());
                self.instantiate(rule, bindings, inner, mode)?
            }
        };
        for ((_, reads, var), &param) in passed.iter().zip(&self.instances[index].params) {
            let sources = self.reads[reads.clone()].iter().filter_map(|read| {
                if let Dependency::Value(var, _) = read { Some(*var) } else { None }
            });
            self.flows.extend(sources.map(|source| (source, param, *var == Some(source))));
        }
        let args = append(&mut self.out.links, passed.iter().map(|(expr, ..)| *expr), span)?;
        let Instance { body, ty, .. } = self.instances[index];
        let call = Node::Call {
            body: index as u16,
            args,
            slots: 0,
            cycle: if body == NONE { index as u16 } else { NONE },
        };
        Ok(Lowered::new(self.node(call, span)?, ty))
    }

    /// Lowers a rule in a frame of its own. A parameter without a binding has the type given.
    fn instantiate(
        &mut self,
        rule: &'s Rule,
        bindings: Vec<Result<Binding, Type>>,
        mut env: Env,
        mode: Mode,
    ) -> Checked<usize> {
        let index = usize::from(
            append(
                &mut self.instances,
                [Instance { body: NONE, slots: 0, params: Vec::new(), ty: Type::ANY }],
                rule.name,
            )?
            .start,
        );
        let outer =
            core::mem::replace(&mut self.frame, Frame { id: index + 1, ..Frame::default() });
        for (&param, binding) in rule.params.iter().zip(bindings) {
            env = match binding {
                Ok(binding) => self.bind(env, self.text(param), binding),
                Err(ty) => {
                    self.instances[index].params.push(self.vars.len());
                    self.bind_var(env, self.text(param), param, ty)?.1
                }
            };
        }
        let Lowered { node: body, ty, .. } = self.format(rule.body, env, mode)?;
        let slots = self.close_frame()?;
        self.frame = outer;
        let instance = &mut self.instances[index];
        (instance.body, instance.slots, instance.ty) = (body, slots, ty);
        Ok(index)
    }

    /// Finds the errors in a rule that nothing calls.
    pub(super) fn check_rule(&mut self, rule: &'s Rule) -> Checked<()> {
        if !rule.params.is_empty() || self.sort(rule.body, Env::root(0), false) == Sort::Expression
        {
            return self.check_names(rule);
        }
        // Its byte order may come from a caller.
        let env = Env { order: Some((0, true)), ..Env::root(0) };
        self.active.push(rule.body);
        self.call_instance((0, rule), [].into_iter(), env, Mode::Discard, false, rule.name)?;
        self.active.pop();
        Ok(())
    }
}
