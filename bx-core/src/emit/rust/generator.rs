//! The state of writing source: the variables in scope, and the functions that are done.
//!
//! Each form becomes a piece of text with more parentheses, blocks and `let`s than anyone would
//! write. That keeps the forms independent of each other, and `tidy` takes the excess out.

use super::Rust;
use super::operand::{Operand, Ty};
use super::uses::{Need, Uses};
use crate::Format;
use crate::compile::{Map, Problem, problem};
use crate::emit::model::{Model, Names, Set, Tree, TypeId, snake};
use crate::program::*;
use crate::value::cell::Name;
use alloc::{
    boxed::Box, collections::BTreeMap, collections::BTreeSet, format, string::String, vec::Vec,
};

const KEYWORDS: &str = "abstract as async await become box break const continue crate do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub ref return \
    self static struct super trait true try type typeof unsafe unsized use virtual where while yield";

/// A name of the description as one of Rust.
pub(super) fn identifier(name: &str) -> String {
    match snake(name) {
        name if ["self", "super", "crate"].contains(&&*name) => name + "_",
        name if KEYWORDS.split(' ').any(|keyword| keyword == name) => format!("r#{name}"),
        name => name,
    }
}

/// A derived field that waits in a list for the block that settles it.
#[derive(Clone)]
pub(super) struct FixUp {
    pub list: String,
    /// What each entry of the list holds.
    pub kept: Vec<((SlotId, Need), Operand)>,
}

/// A variable's home, its slot, its name and its declaration.
type Hoisted = (NodeId, Option<(SlotId, Need)>, String, String);

/// The function that is being written.
#[derive(Default)]
pub(super) struct Scope {
    /// Its reader `r` or its writer `w`.
    pub io: &'static str,
    /// The node that is being written.
    pub node: Option<NodeId>,
    pub root: Option<NodeId>,
    /// The variable of a span, or of a list of them, is the code of an operand too.
    pub slots: BTreeMap<(SlotId, Need), Operand>,
    pub names: Names,
    /// Also those that have gone out of scope.
    pub all_names: Names,
    /// Declarations that wait for their homes to be done.
    pub hoisted: Vec<Hoisted>,
    /// The variables that must follow bytes that move, each with the node at whose end it is gone.
    pub spans: Vec<(NodeId, String)>,
    pub fix_ups: Vec<(ItemId, FixUp)>,
    /// The variable with what each late field came to, in a block that has rounds.
    pub lates: Map<ItemId, String>,
    /// The variable of the bit container that the node lies in, and its type.
    pub word: Option<Operand>,
    pub in_bits: bool,
    /// The variable for what a named `skip` shows.
    pub shown: Option<String>,
    /// The recursive rules that have been given the value that is being printed.
    pub chain: Vec<NodeId>,
}

/// How often layout has had to be guessed, and how often it has depended on its place.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Layouts {
    pub guesses: usize,
    pub paddings: usize,
}

pub(super) struct Generator<'f> {
    pub options: &'f Rust,
    pub format: &'f Format,
    pub tables: Tables<'f>,
    pub model: Model<'f>,
    pub uses: Uses,
    pub scope: Scope,
    pub definitions: super::function::Definitions,
    pub layouts: Layouts,
    pub expressions: super::expr::State,
    /// The types that the code mentions.
    pub mentioned: BTreeSet<TypeId>,
    /// The names that bounds have been looked up by.
    pub asked: BTreeSet<String>,
    /// The first thing that cannot be compiled.
    pub problem: Option<Box<Problem>>,
}

impl<'f> Generator<'f> {
    pub fn new(options: &'f Rust, format: &'f Format, model: Model<'f>) -> Self {
        Self {
            options,
            format,
            tables: format.view(),
            uses: Uses::new(&model.sets.tree),
            model,
            scope: Scope::default(),
            definitions: Default::default(),
            layouts: Layouts::default(),
            expressions: Default::default(),
            mentioned: BTreeSet::new(),
            asked: BTreeSet::new(),
            problem: None,
        }
    }

    pub const fn tree(&self) -> &Tree<'f> {
        &self.model.sets.tree
    }

    pub fn set(&self, node: NodeId) -> &Set {
        self.model.sets.node(node)
    }

    pub fn name(&self, name: Name) -> &'f str {
        self.tree().name(name)
    }

    pub fn node(&self) -> NodeId {
        self.scope.node.unwrap_or(self.tables.entry)
    }

    pub fn is_printing(&self) -> bool {
        self.scope.io == "w"
    }

    pub fn needs(&self, slot: Option<SlotId>, need: Need) -> bool {
        self.uses.needs(self.tree(), slot, self.node(), need)
    }

    /// Refuses the description because of `node`.
    pub fn reject(&mut self, node: NodeId, message: &str, help: &str) {
        if self.problem.is_none() {
            self.problem = problem::<()>(self.tree().span(node), message, help).err();
        }
    }

    /// The same if there is no heap, which `what` needs.
    pub fn need_heap(&mut self, what: &str) {
        if !self.options.heap {
            self.reject(
                self.node(),
                &format!("{what} needs a heap"),
                "leave out `no_heap`, or `--no-heap`",
            );
        }
    }

    /// Code of the type `ty` that fails.
    pub fn refuse(&self, ty: &str, kind: &str, why: &str) -> String {
        format!("{}.refuse::<{ty}>(rt::Fault::{kind}, {why:?})?", self.scope.io)
    }

    /// A name for a new variable.
    pub fn fresh(&mut self, name: &str) -> String {
        let name = self.scope.names.claim(&[variable(name)]);
        self.scope.all_names.claim(core::slice::from_ref(&name));
        name
    }

    /// Runs `write` for a block of Rust, whose variables are gone afterwards.
    pub fn scoped<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let names = self.scope.names.clone();
        let result = write(self);
        self.scope.names = names;
        for hoisted in &self.scope.hoisted {
            self.scope.names.claim(core::slice::from_ref(&hoisted.2));
        }
        result
    }

    /// Has `home` declare a variable, unless it does so for that `slot` already.
    pub fn hoist(
        &mut self,
        home: NodeId,
        slot: Option<(SlotId, Need)>,
        name: &str,
        rest: &str,
    ) -> String {
        if let Some(known) = self.scope.hoisted.iter().find(|it| slot.is_some() && it.1 == slot) {
            return known.2.clone();
        }
        let name = self.scope.all_names.claim(&[variable(name)]);
        self.scope.names.claim(core::slice::from_ref(&name));
        self.scope.hoisted.push((home, slot, name.clone(), format!("let mut {name}{rest};")));
        if slot.is_none_or(|slot| slot.1 != Need::Value) {
            self.scope.spans.push((home, name.clone()));
        }
        name
    }

    /// The declarations whose home is `node`, which is done.
    pub fn declarations(&mut self, node: NodeId) -> String {
        self.scope.spans.retain(|span| span.0 != node);
        self.scope.hoisted.extract_if(.., |it| it.0 == node).map(|it| it.3).collect()
    }

    /// The home of a slot, unless that is the present node.
    fn outer_home(&self, slot: SlotId) -> Option<NodeId> {
        Some(self.uses.home(self.tree(), slot, self.node())).filter(|&home| home != self.node())
    }

    /// Makes `value` that of a slot. It must be in a variable already.
    pub fn define(&mut self, slot: SlotId, name: &str, value: Operand, out: &mut String) {
        let is_held = value.constant.is_none() && !matches!(value.ty, Ty::Null | Ty::Unknown);
        let value = match self.outer_home(slot) {
            Some(home) if is_held => self.hoist_value(home, slot, name, &value, out),
            Some(_) if value.ty == Ty::Unknown && !value.code.ends_with(".guess()") => {
                Operand::unknown()
            }
            _ => value,
        };
        self.scope.slots.insert((slot, Need::Value), value);
    }

    fn hoist_value(
        &mut self,
        home: NodeId,
        slot: SlotId,
        name: &str,
        value: &Operand,
        out: &mut String,
    ) -> Operand {
        let (kept, key) = (self.keep(value), Some((slot, Need::Value)));
        if let Ty::Data(_) = kept.ty {
            let name = self.hoist(home, key, name, " = None");
            *out += &format!("{name} = Some({});", kept.code);
            return Operand::new(
                format!("(*{}.defined({name}.as_ref())?)", self.scope.io),
                kept.ty,
            );
        }
        let rest = format!(
            ": {} = {}",
            self.type_of(&kept.ty),
            if kept.as_int().is_some() { "0" } else { "Default::default()" }
        );
        let name = self.hoist(home, key, name, &rest);
        *out += &format!("{name} = {};", kept.typed());
        Operand::variable(&name, kept.ty)
    }

    /// Gives a slot its span, or with `Need::Items` its list of them, and gives that variable.
    pub fn define_span(
        &mut self,
        slot: SlotId,
        need: Need,
        name: &str,
        span: &str,
        out: &mut String,
    ) -> String {
        let name = format!("{name}_{}", if need == Need::Items { "spans" } else { "span" });
        let name = if let Some(home) = self.outer_home(slot) {
            let ty = if need == Need::Items { self.growing("rt::Span") } else { "rt::Span".into() };
            let name = self.hoist(
                home,
                Some((slot, need)),
                &name,
                &format!(": {ty} = Default::default()"),
            );
            *out += &format!("{name} = {span};");
            name
        } else {
            let name = self.fresh(&name);
            *out += &format!("let mut {name} = {span};");
            self.scope.spans.push((self.node(), name.clone()));
            name
        };
        self.scope.slots.insert((slot, need), Operand::new(name.clone(), Ty::Null));
        name
    }

    /// Runs `write` while `slot` holds `value`.
    pub fn with_slot<T>(
        &mut self,
        slot: impl Into<Option<SlotId>>,
        value: Operand,
        write: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let Some(key) = slot.into().map(|slot| (slot, Need::Value)) else { return write(self) };
        let outer = self.scope.slots.insert(key, value);
        let result = write(self);
        self.scope.slots.remove(&key);
        self.scope.slots.extend(outer.map(|outer| (key, outer)));
        result
    }

    /// Statements that have the spans since the `first` follow the bytes that `moved`.
    pub fn follow(&self, first: usize, moved: &str) -> String {
        let spans = self.scope.spans.iter().skip(first);
        spans.map(|(_, span)| format!("{span}.follow({moved});")).collect()
    }

    /// A closure for a part that may be given up, and then takes back its fix-ups.
    pub fn attempt(&mut self, parameters: &str, write: impl FnOnce(&mut Self) -> String) -> String {
        let first = self.scope.fix_ups.len();
        let (body, io) = (self.scoped(write), self.scope.io);
        let lists: Vec<_> = self.scope.fix_ups.iter().skip(first).map(|it| &it.1.list).collect();
        if lists.is_empty() {
            return format!("|{parameters}| Ok({body})");
        }
        let lengths: String = lists.iter().map(|list| format!("{list}.len(),")).collect();
        let undo =
            lists.iter().enumerate().map(|(at, list)| format!("{list}.truncate(lengths[{at}]);"));
        let undo: String = undo.collect();
        format!(
            "|{parameters}| {{ let lengths = [{lengths}];
            let result = rt::apply({io}, |{io}| Ok({body}));
            if result.is_err() {{ {undo} }} result }}"
        )
    }
}

/// A name for a variable that hides nothing that the code uses.
pub(super) fn variable(name: &str) -> String {
    let name = identifier(if name.is_empty() { "item" } else { name });
    let is_taken = ["r", "w", "drop", "lengths", "result", "truth", "rt"].contains(&&*name)
        || name.strip_prefix("shared").is_some_and(|rest| rest.parse::<usize>().is_ok())
        || name.starts_with("read_")
        || name.starts_with("write_");
    match name.strip_prefix("r#") {
        Some(keyword) => format!("{keyword}_"),
        None if is_taken => name + "_",
        None => name,
    }
}
