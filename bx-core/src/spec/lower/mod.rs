//! From the syntax tree to tables, resolving names and checking types on the way.

mod bits;
mod block;
mod builtin;
mod call;
mod choice;
mod emit;
mod expr;
mod format;
mod function;
mod hints;
mod operator;
mod repeat;
mod schedule;
mod scope;
mod types;

use super::error::{Checked, problem};
use super::modules::Modules;
use super::syntax::{Ast, AstId, Rule};
use super::{Compiler, Format, analyse};
use crate::program::node::{Node, NodeId, Rows, Window};
use crate::program::sources::Span;
use crate::value::cell::COMMON_NAMES;
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{format, vec::Vec};
use call::{Instance, InstanceKey};
use foldhash::fast::FixedState;
use scope::{Block, BlockId, Closure, Dependency, Env, Frame, Scope, Var, VarId};
use types::Type;

/// The most terms that may be lowered, counting each expansion of a rule.
const MAX_EXPANSION: u32 = 1 << 20;
/// How many levels of nodes may lie between two checks of the native stack.
const STACK_CHECK_INTERVAL: u32 = 24;

type Map<K, V> = hashbrown::HashMap<K, V, FixedState>;

/// What a format is asked to give.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Mode {
    /// Nothing, as an item with no name.
    Unit,
    /// Anything or nothing, which is dropped.
    Discard,
    Value,
    /// A list of pairs, as a dict.
    Dict,
    /// One such pair.
    Pair,
    Tagged,
    /// A list of pieces, joined.
    Concat,
}

/// A lowered format.
#[derive(Clone, Copy)]
struct Lowered {
    node: NodeId,
    ty: Type,
    /// The block whose items are always parsed, in this frame, when the format is.
    block: Option<BlockId>,
}

impl Lowered {
    const fn new(node: NodeId, ty: Type) -> Self {
        Self { node, ty, block: None }
    }
}

struct Lowerer<'s> {
    modules: &'s Modules,
    out: Format,
    pooled: Map<Vec<u8>, Rows>,
    names: Map<&'s str, u16>,
    /// The element types of lists.
    elements: Vec<Type>,
    scopes: Vec<Scope<'s>>,
    /// For each name, the first scope that binds it.
    first_bound: Map<&'s str, usize>,
    fields: Map<(BlockId, &'s str), VarId>,
    /// For each expression, its terms with shared ones counted each time.
    expr_sizes: Vec<u32>,
    closures: Vec<Closure>,
    vars: Vec<Var<'s>>,
    blocks: Vec<Block>,
    frame: Frame,
    instances: Vec<Instance>,
    known_instances: BTreeMap<InstanceKey, usize>,
    /// The rules being lowered, by body, and all that were.
    active: Vec<AstId>,
    used: BTreeSet<AstId>,
    /// How often each name is mentioned with no `.` after it, and the names that have one.
    mentions: Map<&'s str, u32>,
    reached_into: BTreeSet<&'s str>,
    /// What the expressions lowered so far depend on, apart from those of derived fields.
    reads: Vec<Dependency>,
    /// A variable, one that is computed from it, and whether that is a plain copy.
    flows: Vec<(VarId, VarId, bool)>,
    /// The container that the bit fields being lowered lie in.
    bits: Option<bits::Container>,
    /// Counts the starts and ends of items, in the order of their bytes.
    clock: u32,
    /// The clock at the start of the innermost window.
    window_start: u32,
    expansion: u32,
    depth: u32,
    max_depth: u32,
}

/// The program for `entry`, and the root file's rules that it does not use.
pub(super) fn program<'s>(
    modules: &'s Modules,
    compiler: &Compiler,
    entry: AstId,
) -> Checked<(Format, Vec<&'s Rule>)> {
    let root = &modules.modules[0];
    let mut lowerer = Lowerer::new(modules, compiler);
    if compiler.rule == "main" && !root.rules.contains_key("main") {
        let help = super::error::suggest(
            "main",
            root.rules.keys(),
            "add `main = …`, or name another rule as the entry",
        );
        return problem(Span::default(), "the description has no rule `main`", help);
    }
    let lowered = lowerer.format(entry, Env { inline: true, ..Env::root(0) }, Mode::Value)?;
    lowerer.out.entry = lowerer.text_file(0, lowered, lowerer.span(entry))?.node;
    let unused = root.rules.values().filter(|rule| !lowerer.used.contains(&rule.body)).collect();
    Ok((lowerer.finish(compiler.optimise)?, unused))
}

/// Finds the errors in rules that the entry does not use.
pub(super) fn check_rules(modules: &Modules, compiler: &Compiler, rules: &[&Rule]) -> Checked<()> {
    if rules.is_empty() {
        return Ok(());
    }
    let mut lowerer = Lowerer::new(modules, compiler);
    for rule in rules {
        lowerer.check_rule(rule)?;
    }
    lowerer.out.entry = lowerer.node(Node::Empty, Span::default())?;
    lowerer.finish(false).map(drop)
}

impl<'s> Lowerer<'s> {
    fn new(modules: &'s Modules, compiler: &Compiler) -> Self {
        let usual = modules.tree.terms.len() / 8;
        let mut mentions = Map::with_capacity_and_hasher(usual, FixedState::default());
        let mut reached_into = BTreeSet::new();
        for (ast, span) in &modules.tree.terms {
            let last_name = |ast: &Ast, span: Span| match *ast {
                Ast::Name => Some(modules.sources.text(span)),
                Ast::Member(_, name) => Some(modules.sources.text(name)),
                _ => None,
            };
            if let Some(name) = last_name(ast, *span) {
                *mentions.entry(name).or_insert(0) += 1;
            }
            if let Ast::Member(base, _) = *ast {
                let (base, span) = &modules.tree.terms[base as usize];
                if let Some(name) = last_name(base, *span) {
                    reached_into.insert(name);
                    mentions.entry(name).and_modify(|count| *count -= 1);
                }
            }
        }
        Self {
            modules,
            out: Format { pool: COMMON_NAMES.into(), ..Format::default() },
            pooled: Map::with_capacity_and_hasher(usual, FixedState::default()),
            names: emit::common_names(),
            elements: Vec::new(),
            scopes: Vec::new(),
            first_bound: Map::with_capacity_and_hasher(usual, FixedState::default()),
            fields: Map::with_capacity_and_hasher(usual, FixedState::default()),
            expr_sizes: Vec::new(),
            closures: Vec::new(),
            vars: Vec::new(),
            blocks: Vec::new(),
            frame: Frame::default(),
            instances: Vec::new(),
            known_instances: BTreeMap::new(),
            active: Vec::new(),
            used: BTreeSet::new(),
            mentions,
            reached_into,
            reads: Vec::new(),
            flows: Vec::new(),
            bits: None,
            clock: 0,
            window_start: 0,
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

    /// Lowers one level further down, within the limits.
    fn nested<T>(&mut self, id: AstId, lower: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        const HELP: &str = "a rule that passes itself a new format each time expands without end";
        self.expansion += 1;
        if self.expansion > MAX_EXPANSION {
            return problem(
                self.span(id),
                format!("the rules expand past the limit of {MAX_EXPANSION} terms"),
                HELP,
            );
        }
        if self.depth > self.max_depth.saturating_mul(2) {
            return problem(
                self.span(id),
                format!("the rules nest past the depth limit of {}", self.max_depth),
                HELP,
            );
        }
        self.depth += 1;
        let lowered = crate::stack::deeper(|| lower(self));
        self.depth -= 1;
        lowered
    }

    fn format(&mut self, id: AstId, env: Env, mode: Mode) -> Checked<Lowered> {
        let mut lowered = self.nested(id, |lowerer| lowerer.format_term(id, env, mode))?;
        if self.depth % STACK_CHECK_INTERVAL == STACK_CHECK_INTERVAL - 1
            && self.out.nodes[usize::from(lowered.node)].nests()
        {
            lowered.node = self.node(Node::Deeper(lowered.node), self.span(id))?;
        }
        Ok(lowered)
    }

    /// `inner` as a whole file of `module`, whose `encoding` applies to it.
    fn text_file(&mut self, module: u16, inner: Lowered, span: Span) -> Checked<Lowered> {
        let Some(legacy) = self.modules.modules[usize::from(module)].legacy else {
            return Ok(inner);
        };
        Ok(Lowered::new(
            self.node(
                Node::Window { window: Window::TextFile { legacy }, inner: inner.node },
                span,
            )?,
            inner.ty,
        ))
    }

    fn finish(mut self, optimise: bool) -> Checked<Format> {
        self.out.slots = self.close_frame()?;
        for node in &mut self.out.nodes {
            // Until now a call holds its instance's index, since that may not have been finished.
            if let Node::Call { body, slots, .. } = node {
                let instance = &self.instances[usize::from(*body)];
                (*body, *slots) = (instance.body, instance.slots);
            }
        }
        let roots: Vec<(NodeId, u16)> = self
            .instances
            .iter()
            .map(|instance| (instance.body, instance.params.len() as u16))
            .chain([(self.out.entry, 0)])
            .collect();
        let starts = analyse::find_facts(&mut self.out, &roots)?;
        let sizes_known = self.schedule()?;
        self.place_hints()?;
        self.out.proved = sizes_known && analyse::prove(&self.out, &starts);
        self.out.streaming = analyse::streaming(&self.out.view());
        if optimise {
            let frames = self.instances.iter().map(|instance| (instance.body, instance.slots));
            let frames: Vec<_> = frames.chain([(self.out.entry, self.out.slots)]).collect();
            analyse::optimise(&mut self.out, &starts, &frames);
        }
        Ok(self.out)
    }
}
