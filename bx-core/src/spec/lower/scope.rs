//! What names stand for: variables, arguments, rules and imports.

use super::types::Type;
use super::{Lowerer, builtin, function};
use crate::program::node::{Arm, ExprId, NONE, SlotId};
use crate::program::sources::Span;
use crate::spec::error::{Checked, problem, suggest};
use crate::spec::modules::PRELUDE_RULES;
use crate::spec::syntax::{Ast, AstId, Rule};
use crate::stack::deeper;
use crate::value::cell::Cell;
use alloc::{format, vec::Vec};

pub(super) type VarId = usize;
pub(super) type BlockId = usize;

/// The surroundings of a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Env {
    pub module: u16,
    pub scope: Option<usize>,
    /// The byte order that `endian(order, x)` gives to one module's numbers.
    pub order: Option<(u16, bool)>,
    /// A rule called here is expanded in place, so that its fields can be reached.
    pub inline: bool,
    /// Later fields are visible, as they are to a derived field.
    pub sees_ahead: bool,
}

impl Env {
    pub const fn root(module: u16) -> Self {
        Self { module, scope: None, order: None, inline: false, sees_ahead: false }
    }

    /// The surroundings of a part of the term.
    pub const fn part(self) -> Self {
        Self { inline: false, ..self }
    }
}

/// An argument that is lowered wherever its parameter is used.
#[derive(Clone, Copy)]
pub(super) struct Closure {
    pub term: AstId,
    pub env: Env,
    /// It refers to variables, so it works in its own frame alone.
    pub open: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Var(VarId),
    Closure(usize),
    Const(Cell),
    /// The start of a block, all of whose fields a derived field sees.
    Block(BlockId),
}

/// One name, in a chain towards the rule's start.
pub(super) struct Scope<'s> {
    name: &'s str,
    binding: Binding,
    outer: Option<usize>,
    /// The nearest start of a block among the outer ones.
    block: Option<usize>,
}

/// An item of a block, a parameter, `it` or `state`.
pub(super) struct Var<'s> {
    pub name: &'s str,
    pub span: Span,
    pub ty: Type,
    /// `NONE` until an expression refers to it.
    pub slot: SlotId,
    /// Its block and its row in the items, if it is an item.
    pub item: Option<(BlockId, usize)>,
    /// The clock at its start and end.
    pub time: (u32, u32),
    /// The clock at the start of its window, which its offsets count from.
    pub window_start: u32,
    /// The block whose items can be reached through it.
    pub members: Option<BlockId>,
    /// What it is computed from, if it is.
    pub dependencies: Vec<Dependency>,
    /// The patterns that it is matched against.
    pub hints: Vec<Arm>,
    pub measures: bool,
}

pub(super) struct Block {
    pub vars: Vec<VarId>,
    /// The item that it lies within, in the same frame.
    pub parent: Option<VarId>,
    pub frame: usize,
    /// The names of all its items, known before they are lowered.
    pub names: Vec<Span>,
    pub returns: bool,
}

/// What an expression reads.
#[derive(Clone, Copy)]
pub(super) enum Dependency {
    /// A variable, and the expression that is just that.
    Value(VarId, ExprId),
    Size(VarId, VarId),
    Bytes(VarId, VarId),
    Offset(VarId),
    Remaining,
}

/// A rule's instance while it is lowered.
#[derive(Default)]
pub(super) struct Frame {
    pub id: usize,
    pub slots: u16,
    /// The item being lowered.
    pub item: Option<VarId>,
    /// Derived fields, whose expressions wait until all fields are known.
    pub derived: Vec<(VarId, AstId, Env)>,
}

/// What a name or a path of names refers to.
#[derive(Clone, Copy)]
pub(super) enum Meaning<'s> {
    Bound(Binding),
    /// A rule of a module; with the flag, that module's `main` as a whole file.
    Rule(u16, &'s Rule, bool),
    /// Built in, or unknown.
    Other(&'s str),
}

impl<'s> Lowerer<'s> {
    pub(super) fn bind(&mut self, env: Env, name: &'s str, binding: Binding) -> Env {
        let block = env.scope.and_then(|at| match self.scopes[at] {
            Scope { binding: Binding::Block(_), .. } => Some(at),
            Scope { block, .. } => block,
        });
        self.first_bound.entry(name).or_insert(self.scopes.len());
        self.scopes.push(Scope { name, binding, outer: env.scope, block });
        Env { scope: Some(self.scopes.len() - 1), ..env }
    }

    pub(super) fn new_var(&mut self, name: &'s str, span: Span, ty: Type) -> VarId {
        let (dependencies, hints) = (Vec::new(), Vec::new());
        self.vars.push(Var {
            name,
            span,
            ty,
            slot: NONE,
            item: None,
            time: (0, 0),
            window_start: self.window_start,
            members: None,
            dependencies,
            hints,
            measures: false,
        });
        self.vars.len() - 1
    }

    /// A variable that is not an item, with its slot and the surroundings that see it.
    pub(super) fn bind_var(
        &mut self,
        env: Env,
        name: &'s str,
        span: Span,
        ty: Type,
    ) -> Checked<(SlotId, Env)> {
        let var = self.new_var(name, span, ty);
        Ok((self.slot(var)?, self.bind(env, name, Binding::Var(var))))
    }

    /// A variable's slot, which it gets on its first use.
    pub(super) fn slot(&mut self, var: VarId) -> Checked<SlotId> {
        if self.vars[var].slot == NONE {
            if self.frame.slots == NONE - 1 {
                return problem(
                    self.vars[var].span,
                    format!("the rule passes the limit of {} variables", NONE - 1),
                    "",
                );
            }
            self.vars[var].slot = self.frame.slots;
            self.frame.slots += 1;
        }
        if let Some((_, row)) = self.vars[var].item {
            self.out.items[row].slot = self.vars[var].slot;
        }
        Ok(self.vars[var].slot)
    }

    fn chain(&self, env: Env) -> impl Iterator<Item = &Scope<'s>> {
        core::iter::successors(env.scope.map(|at| &self.scopes[at]), |scope| {
            scope.outer.map(|at| &self.scopes[at])
        })
    }

    pub(super) fn field_of(&self, block: BlockId, name: &str) -> Option<VarId> {
        self.fields.get(&(block, name)).copied()
    }

    pub(super) fn lookup(&self, env: Env, name: &str) -> Option<Binding> {
        // Before the name was first bound only blocks matter, so a long block is not searched.
        let first = self.first_bound.get(name).copied().unwrap_or(usize::MAX);
        let next =
            |&at: &usize| if at > first { self.scopes[at].outer } else { self.scopes[at].block };
        let scopes = core::iter::successors(env.scope, next);
        scopes.map(|at| &self.scopes[at]).find_map(|scope| match scope.binding {
            Binding::Block(block) => {
                self.field_of(block, name).filter(|_| env.sees_ahead).map(Binding::Var)
            }
            binding => (scope.name == name).then_some(binding),
        })
    }

    fn global(&self, module: u16, name: &'s str) -> Meaning<'s> {
        let rule_of =
            |module: u16, name: &str| self.modules.modules[usize::from(module)].rules.get(name);
        let prelude = self.modules.prelude;
        rule_of(module, name)
            .map(|rule| Meaning::Rule(module, rule, false))
            .or_else(|| {
                self.import(module, name)
                    .and_then(|other| Some(Meaning::Rule(other, rule_of(other, "main")?, true)))
            })
            .or_else(|| {
                PRELUDE_RULES
                    .contains(&name)
                    .then(|| rule_of(prelude, name))?
                    .map(|rule| Meaning::Rule(prelude, rule, false))
            })
            .unwrap_or(Meaning::Other(name))
    }

    fn import(&self, module: u16, name: &str) -> Option<u16> {
        self.modules.modules[usize::from(module)]
            .imports
            .iter()
            .find(|import| import.name == name)
            .map(|import| import.module)
    }

    /// What a name or `module.rule` refers to; none if the term is neither. Where a format is
    /// wanted, a field does not hide a rule or built-in form of its name.
    pub(super) fn meaning(
        &self,
        id: AstId,
        env: Env,
        wants_format: bool,
    ) -> Checked<Option<Meaning<'s>>> {
        match *self.ast(id) {
            Ast::Name => {
                let name = self.text(self.span(id));
                Ok(Some(match self.lookup(env, name) {
                    Some(Binding::Var(var)) if wants_format && self.vars[var].item.is_some() => {
                        match self.global(env.module, name) {
                            Meaning::Other(_)
                                if !builtin::exists(name) && !function::exists(name) =>
                            {
                                Meaning::Bound(Binding::Var(var))
                            }
                            global => global,
                        }
                    }
                    Some(binding) => Meaning::Bound(binding),
                    None => self.global(env.module, name),
                }))
            }
            Ast::Member(base, name) if matches!(self.ast(base), Ast::Name) => {
                let (base, text) = (self.text(self.span(base)), self.text(name));
                let Some(module) = self
                    .import(env.module, base)
                    .filter(|_| wants_format || self.lookup(env, base).is_none())
                else {
                    return Ok(None);
                };
                let rules = &self.modules.modules[usize::from(module)].rules;
                match rules.get(text) {
                    Some(rule) => Ok(Some(Meaning::Rule(module, rule, false))),
                    None => problem(
                        name,
                        format!("`{base}` has no rule `{text}`"),
                        suggest(text, rules.keys(), ""),
                    ),
                }
            }
            _ => Ok(None),
        }
    }

    /// The error for a name that stands for nothing here.
    pub(super) fn unknown<T>(&self, span: Span, env: Env, wants_format: bool) -> Checked<T> {
        let name = self.text(span);
        let block_names = |scope: &Scope<'s>| {
            if let Binding::Block(block) = scope.binding {
                &self.blocks[block].names[..]
            } else {
                &[]
            }
        };
        let fields = || self.chain(env).flat_map(block_names).map(|&name| self.text(name));
        if !wants_format && fields().any(|field| field == name) {
            let help = "a field sees only those before it; a derived field (`name: format = expression`) sees all";
            return problem(span, format!("`{name}` is not parsed yet at this point"), help);
        }
        if !wants_format && builtin::exists(name) || wants_format && function::exists(name) {
            let (found, wanted) = if wants_format {
                ("a function", "a format")
            } else {
                ("a format", "an expression")
            };
            let help =
                "a field is `name: format`, and a derived one is `name: format = expression`";
            return problem(span, format!("expected {wanted}, but `{name}` is {found}"), help);
        }
        let module = &self.modules.modules[usize::from(env.module)];
        let built_in = if wants_format {
            builtin::names().collect()
        } else {
            function::names().collect::<Vec<_>>()
        };
        let known = self
            .chain(env)
            .map(|scope| scope.name)
            .chain(fields())
            .chain(module.rules.keys().map(|name| &**name));
        let otherwise = match (crate::spec::bundled::find(name), name) {
            (Some(_), _) => format!("add `use {name}` to import the bundled format"),
            (_, "it") => "`it` is the value in `where`, `map`, `until:` and `next:`".into(),
            (_, "string" | "str" | "text") if wants_format => {
                "text is `utf8`, `utf8(size)` or `prefixed(u8, utf8)`".into()
            }
            (_, "cstring" | "cstr" | "strz") => {
                "text that ends at a NUL is `until(b\"\\0\", utf8)`".into()
            }
            (_, "int" | "uint" | "integer") if wants_format => {
                "an integer is `u8`, `i32be`, `varint`, `decimal` and so on".into()
            }
            _ => format!("define it as a rule: `{name} = …`"),
        };
        let known = known.chain(built_in).filter(|&known| known != name && !known.is_empty());
        problem(span, format!("unknown name `{name}`"), suggest(name, known, &otherwise))
    }

    /// Whether a term mentions anything bound in `env`, and whether it mentions a variable.
    pub(super) fn captures(&self, id: AstId, env: Env) -> (bool, bool) {
        let mut found = match (self.ast(id), env.scope) {
            (_, None) => return (false, false),
            (Ast::Name, _) => match self.lookup(env, self.text(self.span(id))) {
                Some(Binding::Var(_)) => (true, true),
                Some(Binding::Closure(closure)) => (true, self.closures[closure].open),
                other => (other.is_some(), false),
            },
            _ => (false, false),
        };
        self.ast(id).for_each_part(|part| {
            let (bound, open) = deeper(|| self.captures(part, env));
            found = (found.0 || bound, found.1 || open);
        });
        found
    }

    /// Finds the names in a rule that can stand for nothing, whatever its arguments are.
    pub(super) fn check_names(&self, rule: &Rule) -> Checked<()> {
        let (whole, mut pending) = (self.span(rule.body), alloc::vec![rule.body]);
        let is_declared = |name: &str| {
            let declares = |after: &str| after.trim_start().starts_with([':', '=']);
            rule.params.iter().any(|&param| self.text(param) == name)
                || self.text(whole).split(name).skip(1).any(declares)
        };
        while let Some(id) = pending.pop() {
            if let (Ast::Name, Meaning::Other(name)) =
                (self.ast(id), self.global(0, self.text(self.span(id))))
            {
                let is_word = [
                    "it", "state", "_", "true", "false", "null", "big", "little", "lsb", "msb",
                    "lower",
                ]
                .contains(&name);
                if !(is_word
                    || builtin::exists(name)
                    || function::exists(name)
                    || self.import(0, name).is_some()
                    || is_declared(name))
                {
                    return self.unknown(self.span(id), Env::root(0), true);
                }
            }
            self.ast(id).for_each_part(|part| pending.push(part));
        }
        Ok(())
    }
}
