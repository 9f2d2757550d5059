//! Calls of rules, and the instances that they need.
//!
//! A call means the rule's body written in its place, with each value evaluated once, where the
//! call starts. So in `f(u8, 2, n + 1)`, `u8` is checked wherever its parameter is used, `2` is
//! folded into the instance, and `n + 1` is left for a parameter. An argument that cannot be
//! evaluated where the call starts, as in `header(sizeof(body))` before `body`, is treated like a
//! format: it is checked where it is used, which is right in a derived field and an error elsewhere.

use super::bits::Container;
use super::pointer::Needs;
use super::scope::{Binding, Closure, Env, Meaning, Names};
use super::sort::Sort;
use super::{Checker, builtin};
use crate::compile::error::{Checked, problem};
use crate::compile::ir::*;
use crate::compile::syntax::{Argument, Ast, AstId, Rule};
use crate::program::sources::Span;
use crate::value::cell::{Cell, Kind};
use crate::value::preview::plural;
use alloc::{format, vec::Vec};

/// How a rule is used.
#[derive(Clone, Copy, Default)]
pub(super) struct Usage {
    pub calls: u32,
    /// How many calls of it are being checked, one within another.
    pub active: u32,
}

/// How far the checking of an instance has got.
#[derive(Clone, Copy)]
pub(super) struct Progress {
    /// The rule's body.
    pub rule: AstId,
    done: bool,
    /// The bit container after it.
    bits: Option<Container>,
    needs: Needs,
}

/// What an argument is to an instance.
#[derive(Clone, Copy)]
enum Passed {
    Closure(usize),
    Const(Cell),
    Value(Type),
}

#[derive(PartialEq, Eq, Hash)]
enum ArgumentKey {
    Closure(AstId, Option<usize>),
    Const(CellKey),
    Value(Type),
}

#[derive(PartialEq, Eq, Hash)]
pub(super) struct InstanceKey {
    rule: AstId,
    mode: Mode,
    order: Option<(u16, bool)>,
    bits: Option<Container>,
    stream: Option<bool>,
    arguments: Vec<ArgumentKey>,
}

/// Whether a term mentions anything that is bound around it, and whether that is a variable.
#[derive(Clone, Copy, Default)]
struct Mentions {
    bound: bool,
    open: bool,
}

impl<'s> Checker<'s> {
    /// `own` has the names that the term itself declares. `is_operand` holds within a function call.
    fn mentions(&self, id: AstId, env: Env, is_operand: bool, own: &mut Vec<&'s str>) -> Mentions {
        let (ast, outer) = (self.ast(id), own.len());
        if let Ast::Name = ast {
            let name = self.word(id);
            let is_free = || matches!(self.global(env.module, name), Meaning::Other(_) if !builtin::is_basic(name));
            let later = || {
                let later = self.lookup(Env { sees_ahead: true, ..env }, name);
                later.filter(|_| (is_operand || is_free()) && !own.contains(&name))
            };
            let binding = self.lookup(env, name).or_else(later);
            let open = binding.is_some_and(|binding| match binding {
                Binding::Var(_) => true,
                Binding::Closure(closure) => self.known.closures[closure].open,
                Binding::Const(_) => false,
            });
            return Mentions { bound: binding.is_some(), open };
        }
        own.extend(ast.declared().map(|name| self.text(name)));
        let is_operand =
            is_operand || matches!(*ast, Ast::Call(callee, _) if self.is_function(callee));
        let mut all = Mentions::default();
        ast.for_each_part(|part| {
            let found = crate::stack::deeper(|| self.mentions(part, env, is_operand, own));
            all = Mentions { bound: all.bound || found.bound, open: all.open || found.open };
        });
        own.truncate(outer);
        all
    }

    /// An argument as a closure. One that only passes a parameter on is that parameter's.
    fn closure(&mut self, term: AstId, env: Env, is_value: bool) -> Checked<usize> {
        if let Some(Meaning::Bound(Binding::Closure(closure))) = self.meaning(term, env, false)? {
            return Ok(closure);
        }
        let Mentions { bound, open } = self.mentions(term, env, is_value, &mut Vec::new());
        let env = Env { scope: env.scope.filter(|_| bound || is_value), ..env };
        self.known.closures.push(Closure { term, env, instance: self.instance, open });
        Ok(self.known.closures.len() - 1)
    }

    /// Runs `check` on a rule that is given these arguments, and tells it if the rule is recursing.
    fn enter<T>(
        &mut self,
        rule: &Rule,
        arguments: &[Argument],
        span: Span,
        check: impl FnOnce(&mut Self, bool) -> Checked<T>,
    ) -> Checked<T> {
        if let Some(name) = arguments.iter().find_map(|argument| argument.name) {
            let help = "give them in the order of its parameters";
            return problem(name, "a rule's arguments have no names", help);
        }
        if arguments.len() != rule.params.len() {
            let params: Vec<_> = rule.params.iter().map(|&param| self.text(param)).collect();
            let (name, takes) = (self.text(rule.name), plural(params.len() as u64, "argument"));
            let message = format!("`{name}` takes {takes}, but is given {}", arguments.len());
            let list =
                if params.is_empty() { "".into() } else { format!("({})", params.join(", ")) };
            return problem(span, message, format!("write `{name}{list}`"));
        }
        let usage = self.known.rules.entry(rule.body).or_default();
        let active = usage.active;
        *usage = Usage { calls: usage.calls + 1, active: active + 1 };
        let too_deep = active > self.max_depth.saturating_mul(2);
        let checked = if too_deep { self.too_deep(span) } else { check(self, active > 0) };
        self.known.rules.entry(rule.body).or_default().active = active;
        checked
    }

    /// A call of a rule whose body is an expression. Its arguments are evaluated if they are needed.
    pub(super) fn apply(
        &mut self,
        (module, rule): (u16, &'s Rule),
        arguments: &[Argument],
        env: Env,
        span: Span,
    ) -> Checked<ExprId> {
        self.enter(rule, arguments, span, |this, _| {
            if let Ast::Extern = this.ast(rule.body) {
                let operands = arguments.iter().map(|argument| this.expr(argument.value, env));
                let call = Expr::Extern(rule.name, operands.collect::<Checked<_>>()?);
                return this.computed(call, Type::ANY, span);
            }
            let mut inner = Env { module, scope: None, ..env };
            for (&param, argument) in rule.params.iter().zip(arguments) {
                let closure = Binding::Closure(this.closure(argument.value, env, true)?);
                inner = this.bind(inner, Names::One(this.text(param), closure));
            }
            this.expr(rule.body, inner)
        })
    }

    /// An argument's value, if it is an expression that can be evaluated where the call starts.
    fn value_argument(&mut self, term: AstId, env: Env, recurses: bool) -> Checked<Option<ExprId>> {
        let sort = self.sort(term, env, false);
        let is_value = matches!(sort, Sort::Expression | Sort::Literal);
        if is_value && recurses {
            return self.expr(term, env).map(Some);
        }
        // A field that is named like a format stands for whichever of the two its use wants.
        let is_both = sort == Sort::Expression && self.sort(term, env, true) != sort;
        let may_compute = match *self.ast(term) {
            Ast::Call(callee, _) => {
                matches!(self.meaning(callee, env, true)?, Some(Meaning::Rule(..)))
            }
            Ast::If(_, yes, None) if self.sort(yes, env, false) == Sort::Literal => {
                return Ok(None);
            }
            _ => false,
        };
        if is_both || !is_value && !may_compute {
            return Ok(None);
        }
        let trying = core::mem::replace(&mut self.trying, true);
        let value = self.expr(term, env).ok();
        self.trying = trying;
        // Text is a format too, so a term that looks like a format stays one if it may be text.
        Ok(value.filter(|&value| is_value || !self.ir[value].ty.may_be(STRING | NULL)))
    }

    /// The type of a parameter that is given a value of the type `given`.
    pub(super) fn parameter_type(&self, given: Type) -> Type {
        let is_enum = matches!(self.ir.types.detail(given), Some(Detail::Names { .. }));
        if is_enum || given.kinds & CONTAINER != 0 {
            Type { passed: true, ..given }
        } else {
            Type { detail: None, ..given }
        }
    }

    pub(super) fn call(
        &mut self,
        (module, rule): (u16, &'s Rule),
        arguments: &[Argument],
        env: Env,
        mode: Mode,
        span: Span,
    ) -> Checked<FormatId> {
        self.enter(rule, arguments, span, |this, recurses| {
            let mut values = Vec::new();
            for &Argument { value: term, .. } in arguments {
                let before = this.reads.len();
                let var = match this.meaning(term, env, false)? {
                    Some(Meaning::Bound(Binding::Var(var))) => Some(var),
                    _ => None,
                };
                this.views.is_passing = var.is_some();
                let value = this.value_argument(term, env, recurses);
                this.views.is_passing = false;
                values.push(match value? {
                    Some(value) => Ok((value, (var, this.reads.split_off(before)))),
                    None => {
                        let is_value = this.sort(term, env, false) == Sort::Expression;
                        Err(this.closure(term, env, is_value)?)
                    }
                });
            }
            let closures = || values.iter().filter_map(|value| value.as_ref().err());
            let nested = this.bits.is_some() || closures().any(|&id| this.known.closures[id].open);
            let order = env.order.filter(|&(of, _)| of == module || closures().next().is_some());
            let (mut passed, mut args, mut reads) = (Vec::new(), Vec::new(), Vec::new());
            for value in values {
                passed.push(match value {
                    Err(closure) => Passed::Closure(closure),
                    Ok((value, read)) => {
                        this.pass(value, recurses && !nested).unwrap_or_else(|| {
                            args.push(value);
                            reads.push(read);
                            Passed::Value(this.parameter_type(this.ir[value].ty))
                        })
                    }
                });
            }
            let inner = Env { order, ..Env::root(module) };
            let instance = this.instance_for(rule, passed, inner, mode, (recurses, nested))?;
            for (index, (var, read)) in reads.into_iter().enumerate() {
                let param = this.ir[instance].params[index];
                this.ir[param].reads.extend(read);
                var.into_iter().for_each(|var| this.pass_view(var, param));
            }
            this.call_of(instance, args, span)
        })
    }

    /// A value as a constant argument. In a recursion, a number may be new in each call.
    fn pass(&self, value: ExprId, recurses: bool) -> Option<Passed> {
        let stays = |cell: &Cell| !recurses || !matches!(cell.kind, Kind::Int | Kind::Float);
        self.ir.constant(value).filter(stays).map(Passed::Const)
    }

    fn call_of(
        &mut self,
        instance: InstanceId,
        args: Vec<ExprId>,
        span: Span,
    ) -> Checked<FormatId> {
        let Progress { done, bits, needs, .. } = self.known.progress[instance.index()];
        self.needs = self.needs.max(needs);
        if !done && self.ir[instance].nested {
            let name = self.text(self.ir[instance].name);
            let message =
                format!("`{name}` recurses, so it cannot share its caller's variables or bits");
            return problem(span, message, "pass the variables that a format needs as arguments");
        }
        let ty = if done {
            self.bits = bits;
            self.ir[self.ir[instance].body].ty
        } else {
            self.ir.types.with(ANY, Detail::Rule(instance))
        };
        Ok(self.add(Form::Call { instance, args, recursive: !done }, ty, span))
    }

    fn key(&self, rule: &Rule, passed: &[Passed], env: Env, mode: Mode) -> InstanceKey {
        let arguments = passed.iter().map(|&passed| match passed {
            Passed::Closure(closure) => {
                let Closure { term, env, .. } = self.known.closures[closure];
                ArgumentKey::Closure(term, env.scope)
            }
            Passed::Const(cell) => ArgumentKey::Const(key_of(cell)),
            Passed::Value(ty) => ArgumentKey::Value(ty),
        });
        let arguments = arguments.collect();
        InstanceKey {
            rule: rule.body,
            mode,
            order: env.order,
            bits: self.bits,
            stream: self.stream,
            arguments,
        }
    }

    fn instance_for(
        &mut self,
        rule: &'s Rule,
        mut passed: Vec<Passed>,
        env: Env,
        mode: Mode,
        (recurses, nested): (bool, bool),
    ) -> Checked<InstanceId> {
        let mut key = self.key(rule, &passed, env, mode);
        if recurses && !self.known.instances.contains_key(&key) {
            // A type too may be new in each call.
            for passed in &mut passed {
                if let Passed::Value(ty) = passed {
                    ty.detail = None;
                }
            }
            key = self.key(rule, &passed, env, mode);
        }
        if let Some(&known) = self.known.instances.get(&key) {
            self.ir[known].callers.push(self.instance);
            return Ok(known);
        }
        self.known.instances.insert(key, InstanceId::new(self.ir.instances.len()));
        self.instantiate(rule, &passed, env, mode, nested)
    }

    fn instantiate(
        &mut self,
        rule: &'s Rule,
        passed: &[Passed],
        mut env: Env,
        mode: Mode,
        nested: bool,
    ) -> Checked<InstanceId> {
        let (id, mut params) = (InstanceId::new(self.ir.instances.len()), Vec::new());
        for (&name, &passed) in rule.params.iter().zip(passed) {
            let binding = match passed {
                Passed::Closure(closure) => Binding::Closure(closure),
                Passed::Const(cell) => Binding::Const(cell),
                Passed::Value(ty) => {
                    params.push(self.new_var(Role::Parameter, name, ty));
                    Binding::Var(params[params.len() - 1])
                }
            };
            env = self.bind(env, Names::One(self.text(name), binding));
        }
        let (name, body, caller) = (rule.name, FormatId::default(), self.instance.replace(id));
        let callers = [caller].into();
        self.ir.instances.push(Instance {
            name,
            mode,
            params,
            body,
            nested,
            has_offset: false,
            callers,
        });
        self.known.progress.push(Progress {
            rule: rule.body,
            done: false,
            bits: None,
            needs: Needs::Nothing,
        });
        let outer = core::mem::take(&mut self.needs);
        self.ir[id].body = self.format(rule.body, env, mode)?;
        let needs = core::mem::replace(&mut self.needs, outer);
        self.known.progress[id.index()] =
            Progress { rule: rule.body, done: true, bits: self.bits, needs };
        self.instance = caller;
        Ok(id)
    }

    /// A copy of an instance with another body.
    pub(super) fn with_body(&mut self, instance: InstanceId, body: FormatId) -> InstanceId {
        let callers = [self.instance].into();
        self.ir.instances.push(Instance { body, callers, ..self.ir[instance].clone() });
        self.known.progress.push(self.known.progress[instance.index()]);
        InstanceId::new(self.ir.instances.len() - 1)
    }

    /// Checks a rule that nothing calls, and gives a call of it if it is a format that needs nothing.
    pub(super) fn unused_rule(&mut self, rule: &'s Rule) -> Checked<Option<FormatId>> {
        if !rule.params.is_empty() || self.sort(rule.body, Env::root(0), false) == Sort::Expression
        {
            return self.check_names(rule).map(|()| None);
        }
        // Its byte order may come from a caller.
        let env = Env { order: Some((0, true)), ..Env::root(0) };
        self.call((0, rule), &[], env, Mode::Discard, rule.name).map(Some)
    }
}
