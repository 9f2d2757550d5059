//! What names stand for: variables, arguments, rules and imports.

use super::{Checker, builtin, function};
use crate::compile::error::{Checked, problem, suggest};
use crate::compile::ir::{InstanceId, Role, Type, Var, VarId};
use crate::compile::modules::PRELUDE_RULES;
use crate::compile::syntax::{Ast, AstId, Rule};
use crate::program::sources::Span;
use crate::value::cell::Cell;
use alloc::{format, vec, vec::Vec};

/// The words that some form gives a meaning to.
const WORDS: [&str; 17] = [
    "it", "state", "index", "last", "shift", "signed", "unsigned", "_", "true", "false", "null",
    "big", "little", "lsb", "msb", "lower", "sorted",
];

/// What `index` is bound as. Any field, parameter or rule of that name comes first, and then the
/// position in a repetition.
pub(super) const POSITIONS: [&str; 2] = ["(repetition)", "(expression)"];

/// Names that other tools have for what is here, each with what to write.
const GUESSES: &[(&[&str], &str)] = &[
    (&["it"], "`it` is the value in `where`, `map`, `until:`, `next:`, `each` and `fold`"),
    (
        &["index"],
        "`index` is written within a repetition; a rule gets it as an argument, as in `many(item(index))`",
    ),
    (&["string", "str"], "text is `utf8`, `utf8(size)` or `prefixed(u8, utf8)`"),
    (&["cstring", "cstr", "strz"], "text that ends at a NUL is `until(b\"\\0\", utf8)`"),
    (&["integer"], "an integer is `u8`, `i32be`, `varint`, `decimal` and so on"),
    (
        &[
            "ebcdic",
            "cp037",
            "cp500",
            "cp1047",
            "cp437",
            "sjis",
            "shift_jis",
            "encoding",
            "codepage",
        ],
        "text in a code page is `encoded(\"cp037\", size)`, which is EBCDIC, or likewise with another name",
    ),
    (
        &["fletcher", "fletcher8", "fletcher16", "fletcher32", "lrc", "luhn", "checksum", "reduce"],
        "write a checksum with `fold`, as in `fold(data, { a: 0, b: 0 }, { a: (state.a + it) % 255, b: (state.b + state.a + it) % 255 })`",
    ),
    (
        &["inflate", "compressed", "compress", "decompress", "unzip", "gunzip", "zip"],
        "compressed data is `via(zlib, format)`, or `via(deflate, format)` if it has no header",
    ),
    (
        &["comp3", "packed", "packed_decimal"],
        "packed decimal is `bcd(size)` or `bcd(size, signed)`",
    ),
    (
        &["ue", "se", "golomb", "expgolomb"],
        "within `bitstream(…)`, write `exp_golomb` or `signed_exp_golomb`",
    ),
    (
        &["scale", "fixed", "fixed_point", "factor"],
        "a number with a step is `scaled(i16be, 0.1, offset: -40)`",
    ),
    (
        &["nocase", "ignore_case", "case_insensitive"],
        "a literal in any letter case is `caseless(\"text\")`",
    ),
    (&["b64"], "write `base64`, or `via(base64, format)`"),
    (&["tell", "position", "pos"], "the present offset is `here()`"),
];

/// The surroundings of a term.
#[derive(Clone, Copy)]
pub(super) struct Env {
    pub module: u16,
    pub scope: Option<usize>,
    /// The byte order that `endian(order, x)` gives to one module's numbers.
    pub order: Option<(u16, bool)>,
    /// Later fields are visible, as they are to a derived field.
    pub sees_ahead: bool,
}

impl Env {
    pub const fn root(module: u16) -> Self {
        Self { module, scope: None, order: None, sees_ahead: false }
    }
}

/// An argument that is checked wherever its parameter is used.
#[derive(Clone, Copy)]
pub(super) struct Closure {
    pub term: AstId,
    pub env: Env,
    /// The instance that it is written in.
    pub instance: Option<InstanceId>,
    /// It refers to variables.
    pub open: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Binding {
    Var(VarId),
    Closure(usize),
    Const(Cell),
}

/// A link in a chain towards the rule's start.
pub(super) struct Scope<'s> {
    names: Names<'s>,
    outer: Option<usize>,
}

#[derive(Clone, Copy)]
pub(super) enum Names<'s> {
    One(&'s str, Binding),
    /// The `len` items of a block from `first`, of which those before `next` are parsed.
    Block {
        first: VarId,
        len: usize,
        next: VarId,
    },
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

impl<'s> Checker<'s> {
    pub(super) fn bind(&mut self, env: Env, names: Names<'s>) -> Env {
        self.known.scopes.push(Scope { names, outer: env.scope });
        Env { scope: Some(self.known.scopes.len() - 1), ..env }
    }

    pub(super) fn new_var(&mut self, role: Role, span: Span, ty: Type) -> VarId {
        let reads = Vec::new();
        self.ir.vars.push(Var {
            name: 0,
            span,
            ty,
            role,
            value: None,
            reads,
            entered: false,
            mentioned: false,
            on_request: false,
            has_aside: false,
            has_place: false,
            places_items: false,
        });
        VarId::new(self.ir.vars.len() - 1)
    }

    /// `it` or `state`, with the surroundings that see it.
    pub(super) fn bind_var(
        &mut self,
        env: Env,
        name: &'s str,
        span: Span,
        ty: Type,
    ) -> (VarId, Env) {
        let var = self.new_var(Role::Bound, span, ty);
        (var, self.bind(env, Names::One(name, Binding::Var(var))))
    }

    pub(super) fn is_item(&self, var: VarId) -> bool {
        !matches!(self.ir[var].role, Role::Parameter | Role::Bound)
    }

    fn chain(&self, env: Env) -> impl Iterator<Item = Names<'s>> {
        let scopes = &self.known.scopes;
        core::iter::successors(env.scope, |&at| scopes[at].outer).map(|at| scopes[at].names)
    }

    pub(super) fn lookup(&self, env: Env, name: &'s str) -> Option<Binding> {
        self.find(env, name).or_else(|| {
            let is_position =
                name == "index" && matches!(self.global(env.module, name), Meaning::Other(_));
            is_position.then(|| POSITIONS.iter().find_map(|name| self.find(env, name)))?
        })
    }

    fn find(&self, env: Env, name: &'s str) -> Option<Binding> {
        self.chain(env).find_map(|names| match names {
            Names::One(own, binding) => (own == name).then_some(binding),
            Names::Block { first, next, .. } => {
                let var = *self.known.fields.get(&(first, name))?;
                (var < next || env.sees_ahead).then_some(Binding::Var(var))
            }
        })
    }

    pub(super) fn global(&self, module: u16, name: &'s str) -> Meaning<'s> {
        let rule = |module: u16, name: &str, whole| {
            let rule = self.modules.modules[usize::from(module)].rules.get(name)?;
            Some(Meaning::Rule(module, rule, whole))
        };
        rule(module, name, false)
            .or_else(|| rule(self.import(module, name)?, "main", true))
            .or_else(|| {
                PRELUDE_RULES.contains(&name).then(|| rule(self.modules.prelude, name, false))?
            })
            .unwrap_or(Meaning::Other(name))
    }

    fn import(&self, module: u16, name: &str) -> Option<u16> {
        let imports = &self.modules.modules[usize::from(module)].imports;
        imports.iter().find(|import| import.name == name).map(|import| import.module)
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
            Ast::Name => Ok(Some(self.name_meaning(self.word(id), env, wants_format))),
            Ast::Member(base, name) if matches!(self.ast(base), Ast::Name) => {
                let (base, text) = (self.word(base), self.text(name));
                let module = self.import(env.module, base);
                let Some(module) =
                    module.filter(|_| wants_format || self.lookup(env, base).is_none())
                else {
                    return Ok(None);
                };
                let rules = &self.modules.modules[usize::from(module)].rules;
                let Some(rule) = rules.get(text) else {
                    let help = suggest(text, rules.keys(), "");
                    return problem(name, format!("`{base}` has no rule `{text}`"), help);
                };
                Ok(Some(Meaning::Rule(module, rule, false)))
            }
            _ => Ok(None),
        }
    }

    fn name_meaning(&self, name: &'s str, env: Env, wants_format: bool) -> Meaning<'s> {
        match self.lookup(env, name) {
            Some(Binding::Var(var)) if wants_format && self.is_item(var) => {
                match self.global(env.module, name) {
                    Meaning::Other(_) if !builtin::exists(name) && !function::exists(name) => {
                        Meaning::Bound(Binding::Var(var))
                    }
                    global => global,
                }
            }
            Some(binding) => Meaning::Bound(binding),
            None => self.global(env.module, name),
        }
    }

    /// The error for a name that stands for nothing here.
    pub(super) fn unknown<T>(&self, span: Span, env: Env, wants_format: bool) -> Checked<T> {
        let name = self.text(span);
        if self.trying
            || !wants_format && self.lookup(Env { sees_ahead: true, ..env }, name).is_some()
        {
            let help = "a field sees only those before it; a derived field (`name: format = expression`) sees all";
            return problem(span, format!("`{name}` is not parsed yet at this point"), help);
        }
        let guess = match name {
            "text" if wants_format => "string",
            "int" if wants_format => "integer",
            name => name,
        };
        if let Some((_, help)) = GUESSES.iter().find(|(names, _)| names.contains(&guess)) {
            return problem(span, format!("unknown name `{name}`"), *help);
        }
        if if wants_format { function::exists(name) } else { builtin::exists(name) } {
            let (found, wanted) = if wants_format {
                ("a function", "a format")
            } else {
                ("a format", "an expression")
            };
            let help =
                "a field is `name: format`, and a derived one is `name: format = expression`";
            return problem(span, format!("expected {wanted}, but `{name}` is {found}"), help);
        }
        let otherwise = match crate::compile::bundled::find(name) {
            Some(_) => format!("add `use {name}` to import the bundled format"),
            None => format!("define it as a rule: `{name} = …`"),
        };
        let known = self.names_within_reach(env, wants_format).into_iter();
        let known = known.filter(|&known| known != name && !known.is_empty());
        problem(span, format!("unknown name `{name}`"), suggest(name, known, &otherwise))
    }

    fn names_within_reach(&self, env: Env, wants_format: bool) -> Vec<&'s str> {
        let mut all = Vec::new();
        for names in self.chain(env) {
            match names {
                Names::One(name, _) => all.push(name),
                Names::Block { first, len, .. } => {
                    let items = self.ir.vars[first.index()..][..len].iter();
                    all.extend(items.map(|var| self.ir.constants.names[usize::from(var.name)]));
                }
            }
        }
        all.extend(self.modules.modules[usize::from(env.module)].rules.keys().map(|name| &**name));
        if wants_format {
            all.extend(builtin::names());
        } else {
            all.extend(function::names());
        }
        all
    }

    /// Finds the names in a rule that can stand for nothing, whatever its arguments are.
    pub(super) fn check_names(&self, rule: &Rule) -> Checked<()> {
        let (mut pending, mut used) = (vec![rule.body], Vec::new());
        let mut declared: Vec<&str> = rule.params.iter().map(|&param| self.text(param)).collect();
        while let Some(id) = pending.pop() {
            used.extend(matches!(self.ast(id), Ast::Name).then_some(id));
            declared.extend(self.ast(id).declared().map(|name| self.text(name)));
            self.ast(id).for_each_part(|part| pending.push(part));
        }
        declared.sort_unstable();
        let is_known = |name| {
            !matches!(self.global(0, name), Meaning::Other(_))
                || WORDS.contains(&name)
                || builtin::exists(name)
                || function::exists(name)
                || self.import(0, name).is_some()
                || declared.binary_search(&name).is_ok()
        };
        let unknown = used.into_iter().find(|&id| !is_known(self.word(id)));
        unknown.map_or(Ok(()), |id| self.unknown(self.span(id), Env::root(0), true))
    }
}
