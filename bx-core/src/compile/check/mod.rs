//! From the syntax tree to the typed IR: resolving names, folding constants and checking types.
//!
//! Formats and expressions share one grammar, so a term is read as whichever its place wants:
//! `format` and `expr` are the two ways in. The expressions of derived fields see later fields, and
//! no type depends on them, so they are checked last of all.

mod bit_stream;
mod bits;
mod block;
mod builtin;
mod call;
mod choice;
mod expr;
mod format;
mod function;
mod items;
mod leaf;
mod names;
mod operator;
mod pointer;
mod repeat;
mod scope;
mod sort;
#[cfg(test)]
mod tests;
mod transform;
mod types;
mod view;
mod window;

use super::error::{Checked, Problem, problem, suggest};
use super::ir::*;
use super::modules::Modules;
use super::syntax::{Ast, AstId, Rule};
use super::{Compiler, Map, Set};
use crate::program::sources::Span;
use crate::program::{Label, Rows};
use alloc::{boxed::Box, format, vec::Vec};
use call::{InstanceKey, Progress, Usage};
use scope::{Closure, Env, Scope};

/// The most terms that may be checked beyond those of the text, counting each instance of a rule.
const MAX_EXPANSION: usize = 1 << 20;
/// How many times the depth limit terms may nest, through all rules. With `std` the stack grows.
const NESTING: u32 = if cfg!(feature = "std") { 64 } else { 2 };
const ENDLESS: &str = "a rule that passes itself a new format each time expands without end";

#[derive(Default)]
struct Tables<'s> {
    scopes: Vec<Scope<'s>>,
    closures: Vec<Closure>,
    /// The items of each block by name. A block goes by its first item.
    fields: Map<(VarId, &'s str), VarId>,
    /// The format of each item that is done.
    formats: Map<VarId, FormatId>,
    instances: Map<InstanceKey, InstanceId>,
    /// One for each instance.
    progress: Vec<Progress>,
    /// The rules that are used, by their bodies.
    rules: Map<AstId, Usage>,
    /// The labels of each enum when it was last checked, by its file and place.
    enums: Map<(u16, u32), Rows<Label>>,
    /// An enum's first row, whether a name or else a stored value is sought, and that.
    labels: Map<(usize, bool, CellKey), Label>,
    /// The encodings of the text that a format gives, a bit for each.
    encodings: Map<FormatId, u128>,
    /// For the `it` of an `each` or its kin: the field that the list is, the `index`, and whether a
    /// checksum takes the item's bytes and not its value.
    items: Map<VarId, (Path, VarId, bool)>,
    /// The items that lie in a bit stream.
    streamed: Set<VarId>,
    /// For each expression, its terms with shared ones counted each time.
    expr_sizes: Vec<usize>,
}

struct Checker<'s> {
    modules: &'s Modules,
    ir: Description<'s>,
    known: Tables<'s>,
    /// The instance being checked; none for the entry.
    instance: Option<InstanceId>,
    /// The container that the bit fields being checked lie in.
    bits: Option<bits::Container>,
    /// Within a bit stream, whether it starts at the lowest bit of each byte.
    stream: Option<bool>,
    /// The derived field whose expression is being checked.
    deriving: Option<VarId>,
    /// What the formats so far need a region for.
    needs: pointer::Needs,
    views: view::Views,
    /// Derived fields, each with its expression and where that stands.
    derived: Vec<(VarId, AstId, Env, Option<InstanceId>)>,
    /// The variables that the expressions so far mention.
    reads: Vec<VarId>,
    /// For an instance, its first error that another argument might not have caused.
    doubts: Vec<(Option<InstanceId>, Box<Problem>)>,
    /// An error will be dropped, so it needs no suggestion.
    trying: bool,
    expansion: usize,
    depth: u32,
    max_depth: u32,
}

/// The description that `entry` reaches, and the root file's rules that it does not use.
pub(super) fn entry<'s>(
    modules: &'s Modules,
    compiler: &Compiler,
    entry: AstId,
) -> Checked<(Description<'s>, Vec<&'s Rule>)> {
    let rules = &modules.modules[0].rules;
    if compiler.rule == "main" && !rules.contains_key("main") {
        let help = "add `main = …`, or name another rule as the entry";
        let help = suggest("main", rules.keys(), help);
        return problem(Span::default(), "the description has no rule `main`", help);
    }
    let mut checker = Checker::new(modules, compiler);
    let format = checker.format(entry, Env::root(0), Mode::Value)?;
    let format = checker.in_own_region(format, pointer::Needs::Nothing);
    checker.ir.entry = checker.text_file(0, format, checker.span(entry));
    checker.derived_fields()?;
    checker.settle_views();
    checker.resolve_doubts()?;
    let unused = rules.values().filter(|rule| !checker.known.rules.contains_key(&rule.body));
    let unused = unused.collect();
    Ok((checker.ir, unused))
}

/// Rules that nothing calls, as one description, so that their errors are found too.
pub(super) fn unused<'s>(
    modules: &'s Modules,
    compiler: &Compiler,
    rules: &[&'s Rule],
) -> Checked<Description<'s>> {
    let (mut checker, mut calls) = (Checker::new(modules, compiler), Vec::new());
    for rule in rules {
        calls.extend(checker.unused_rule(rule)?);
    }
    checker.ir.entry = checker.sequence(calls, Span::default());
    checker.derived_fields()?;
    checker.settle_views();
    Ok(checker.ir)
}

impl<'s> Checker<'s> {
    fn new(modules: &'s Modules, compiler: &Compiler) -> Self {
        Self {
            modules,
            ir: Description::default(),
            known: Tables::default(),
            instance: None,
            bits: None,
            stream: None,
            deriving: None,
            needs: pointer::Needs::Nothing,
            views: view::Views::default(),
            derived: Vec::new(),
            reads: Vec::new(),
            doubts: Vec::new(),
            trying: false,
            expansion: 0,
            depth: 0,
            max_depth: compiler.max_depth,
        }
    }

    fn ast(&self, id: AstId) -> &'s Ast {
        &self.modules.tree.terms[id as usize].0
    }

    fn span(&self, id: AstId) -> Span {
        self.modules.tree.terms[id as usize].1
    }

    fn text(&self, span: Span) -> &'s str {
        self.modules.sources.text(span)
    }

    /// A term as it is written.
    fn word(&self, id: AstId) -> &'s str {
        self.text(self.span(id))
    }

    fn add(&mut self, form: Form, ty: Type, span: Span) -> FormatId {
        self.ir.formats.push(Typed { form, ty, span });
        FormatId::new(self.ir.formats.len() - 1)
    }

    /// Checks one level further down, within the limits.
    fn nested<T>(&mut self, span: Span, check: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        self.expansion += 1;
        if self.expansion > MAX_EXPANSION + self.modules.tree.terms.len() {
            let message = format!("the rules expand past the limit of {MAX_EXPANSION} terms");
            return problem(span, message, ENDLESS);
        }
        if self.depth > self.max_depth.saturating_mul(NESTING) {
            return self.too_deep(span);
        }
        self.depth += 1;
        let checked = crate::stack::deeper(|| check(self));
        self.depth -= 1;
        checked
    }

    fn too_deep<T>(&self, span: Span) -> Checked<T> {
        problem(span, format!("the rules nest past the depth limit of {}", self.max_depth), ENDLESS)
    }
}
