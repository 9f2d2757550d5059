//! Functions: which nodes get one, what they are given, and which are the same.
//!
//! A node has a function for each type that is wanted of it and each set of arguments. Many of those
//! come out alike, as do the expansions of one rule. So a call holds only a number at first. When all
//! are written, those that have the same text and call the same others become one, and get a name.

use super::generator::{Generator, Layouts, Scope, variable};
use super::operand::{Miss, Operand, Ty};
use super::uses::Need;
use crate::compile::Map;
use crate::emit::model::{Names, Origin, TypeId, first_equal, snake};
use crate::program::*;
use alloc::{format, string::String, vec::Vec};
use core::mem::{replace, take};

/// A rule of fewer nodes stays in its caller.
const SMALL: usize = 4;
/// Stands before and after the number of a definition. A literal has it only as an escape.
const MARK: char = '\u{1}';
/// Stands for the number of an `at`, which tells a cycle of targets. The same functions share theirs.
pub(super) const SITE: char = '\u{2}';

type Slots = Vec<((SlotId, Need), Operand)>;

/// A function or a `static`.
#[derive(Default)]
struct Definition {
    /// What it would like to be called.
    name: String,
    /// All that follows the name.
    rest: String,
    layouts: Layouts,
}

#[derive(Default)]
pub(super) struct Definitions {
    all: Vec<Definition>,
    /// Those of the functions, by their nodes and parameters.
    numbers: Map<String, usize>,
}

impl Generator<'_> {
    /// Whether a node is worth a function of its own, and can have one.
    pub fn is_outlined(&self, id: NodeId) -> bool {
        let place = self.tree()[id];
        let is_record = matches!(self.tables.node(id), Node::Block { shape: Shape::Record(_), .. });
        let is_enum =
            matches!(self.tables.node(id), Node::Enum { labels, .. } if labels.len() >= SMALL);
        let is_worth =
            is_record || is_enum || place.body_of.is_some() && place.end - place.start >= SMALL;
        let is_tied = self.scope.in_bits || self.scope.shown.is_some() || !self.uses.is_apart(id);
        is_worth && !is_tied && self.scope.root != Some(id)
    }

    /// The slots that a node's function is given.
    pub fn free_slots(&self, id: NodeId) -> Slots {
        let free = self.uses.free(self.tree(), id).into_iter();
        free.filter_map(|key| Some((key, self.scope.slots.get(&key)?.clone()))).collect()
    }

    /// The slots that a call's frame is given.
    pub fn arguments(&mut self, args: Rows<ExprId>) -> Slots {
        let args = args.of(self.tables.operands).iter().enumerate();
        args.map(|(at, &arg)| ((SlotId::new(at), Need::Value), self.computed(arg))).collect()
    }

    /// A call of the function that parses `node` to a `want`, or that prints a `value` as it.
    pub fn call(
        &mut self,
        node: NodeId,
        want: Option<TypeId>,
        value: Option<&Operand>,
        slots: Slots,
    ) -> String {
        let mut inner = Scope {
            io: self.scope.io,
            root: Some(node),
            chain: self.scope.chain.clone(),
            ..Scope::default()
        };
        inner.chain.retain(|&rule| self.may_pass(node, rule));
        let (mut arguments, mut parameters) = (String::from(inner.io), String::new());
        let mut pass = |this: &mut Self, inner: &mut Scope, name: &str, need, given: &Operand| {
            let Some((code, ty, passed)) = this.parameter(need, given) else {
                return given.clone();
            };
            let name = inner.names.claim(&[variable(name)]);
            inner.all_names.claim(core::slice::from_ref(&name));
            (arguments, parameters) =
                (format!("{arguments}, {code}"), format!("{parameters}, {name}: {ty}"));
            if need == Need::Value {
                Operand::parameter(&name, passed)
            } else {
                Operand::new(name, passed)
            }
        };
        let value = value.map(|value| pass(self, &mut inner, "value", Need::Value, value));
        for ((slot, need), given) in slots {
            let operand = pass(self, &mut inner, &self.slot_name(slot, need, node), need, &given);
            inner.slots.insert((slot, need), operand);
        }
        let key = format!("{node:?}{want:?}{value:?}{:?}{:?}", inner.slots, inner.chain);
        let next = self.definitions.all.len();
        let number = *self.definitions.numbers.entry(key).or_insert(next);
        if number == next {
            self.definitions.all.push(Definition::default());
            let outer = (
                replace(&mut self.scope, inner),
                take(&mut self.expressions),
                take(&mut self.layouts),
            );
            self.definitions.all[number] = self.function(node, want, value, &parameters);
            (self.scope, self.expressions, self.layouts) = outer;
        }
        let Layouts { guesses, paddings } = self.definitions.all[number].layouts;
        self.layouts.guesses += guesses.min(1);
        self.layouts.paddings += paddings.min(1);
        format!("{MARK}{number}{MARK}({arguments})")
    }

    /// How a value is passed: the argument, the parameter's type, and what that is to the callee.
    fn parameter(&mut self, need: Need, given: &Operand) -> Option<(String, String, Ty)> {
        let ty = match (need, &given.ty) {
            (Need::Span, _) => return Some((given.code.clone(), "rt::Span".into(), Ty::Null)),
            (Need::Items, _) => {
                return Some((format!("&{}[..]", given.code), "&[rt::Span]".into(), Ty::Null));
            }
            (_, Ty::Null) if !given.may_fail() => return None,
            (_, Ty::Unknown) if *given == Operand::unknown() => return None,
            (_, ty) => ty.widened(),
        };
        let is_place = matches!(ty, Ty::Data(_));
        let reference = if is_place { "&" } else { "" };
        Some((
            format!("{reference}({})", given.code),
            format!("{reference}{}", self.type_of(&ty)),
            ty,
        ))
    }

    fn slot_name(&self, slot: SlotId, need: Need, node: NodeId) -> String {
        let item = match self.uses.filler(self.tree(), slot, node).map(|it| *self.tables.node(it)) {
            Some(Node::Block { items, .. }) => {
                items.of(self.tables.items).iter().find(|it| it.slot == Some(slot))
            }
            _ => None,
        };
        // Any other goes by the text of an expression that is just that slot.
        let mention = || {
            let parts =
                self.tables.parts_within([crate::compile::facts::walk::Part::Node(node)], false);
            let mentions = parts.into_iter().filter_map(|part| match part {
                crate::compile::facts::walk::Part::Expr(id)
                    if *self.tables.expr(id) == Expr::Slot(slot) =>
                {
                    Some(id)
                }
                _ => None,
            });
            mentions.min().map(|id| self.format.sources.text(self.format.sources.exprs[id.index()]))
        };
        let name =
            item.map(|item| self.name(item.name)).filter(|it| !it.is_empty()).or_else(mention);
        let name = name.filter(|name| name.len() <= 24).unwrap_or("argument");
        format!("{name}{}", if need == Need::Value { "" } else { "_span" })
    }

    fn function(
        &mut self,
        node: NodeId,
        want: Option<TypeId>,
        value: Option<Operand>,
        parameters: &str,
    ) -> Definition {
        let given =
            value.as_ref().and_then(|it| if let Ty::Data(ty) = it.ty { Some(ty) } else { None });
        let of_type =
            want.or(given).filter(|&ty| self.model[ty].ty.is_named()).map(|ty| self.type_name(ty));
        let subject = of_type.filter(|_| self.tree()[node].body_of.is_none());
        let subject = snake(&subject.unwrap_or_else(|| self.model.context_of(node).key));
        let name = format!("{}_{subject}", if value.is_some() { "write" } else { "read" });
        let rest = if let Some(value) = value {
            let body = self.print(node, &value);
            format!("(w: &mut Writer<'_, '_>{parameters}) -> rt::Result {{ Ok({{ {body} }}) }}")
        } else {
            let (body, ty) =
                (self.parse(node, want), want.map_or("()".into(), |ty| self.rust_type(ty, "'a")));
            let generics = if want.is_some_and(|ty| self.model[ty].borrows) { "<'a>" } else { "" };
            let input = if generics.is_empty() || self.tree()[node].decoded { "'_" } else { "'a" };
            format!(
                "{generics}(r: &mut Reader<{input}, '_>{parameters}) -> rt::Result<{ty}> {{ Ok({body}) }}"
            )
        };
        Definition { name, rest, layouts: self.layouts }
    }

    /// A `static` that is `rest`, as in `: u8 = 1`.
    pub fn constant(&mut self, rest: &str) -> String {
        let name =
            format!("{}_CHARS", snake(&self.model.context_of(self.node()).key).to_uppercase());
        self.definitions.all.push(Definition {
            name,
            rest: format!("{rest};"),
            layouts: Layouts::default(),
        });
        format!("{MARK}{}{MARK}", self.definitions.all.len() - 1)
    }

    /// The one member of the type `ty` that holds all of a node's values, if that is a container.
    fn only_member(&self, node: NodeId, ty: TypeId) -> Option<Origin> {
        let (set, members) = (self.set(node), self.members(ty));
        let is_only =
            members.iter().any(|row| set.origins.iter().all(|it| row.origins.contains(it)));
        set.origins
            .first()
            .copied()
            .filter(|_| is_only && !(set.has_scalars() || set.null || set.unit))
    }

    /// Parses `node` in a function, which gives no more than the member of `want` that it makes.
    pub fn call_reader(
        &mut self,
        node: NodeId,
        want: Option<TypeId>,
        slots: Slots,
        recursive: bool,
    ) -> String {
        let origin = want.and_then(|want| self.only_member(node, want));
        let member = want
            .zip(origin)
            .and_then(|(want, origin)| self.inject(want, &|row| row.origins.contains(&origin)));
        let call = self.call(node, member.as_ref().map(|it| it.ty).or(want), None, slots);
        let call = if recursive { format!("r.nest(|r| {call})?") } else { call + "?" };
        member.map_or(call.clone(), |member| member.wrap(&call))
    }

    /// Prints `value` in a function, likewise.
    pub fn call_writer(
        &mut self,
        node: NodeId,
        value: &Operand,
        slots: Slots,
        recursive: bool,
    ) -> String {
        let origin = if let Ty::Data(ty) = value.ty { self.only_member(node, ty) } else { None };
        let member = origin.and_then(|origin| {
            self.member(value, Miss::Unsuited, &|row| row.origins.contains(&origin))
        });
        let call = self.call(node, None, Some(member.as_ref().unwrap_or(value)), slots);
        if recursive { format!("w.nest(|w| {call})?;") } else { call + "?;" }
    }
}

impl Definitions {
    /// Whether any has this code in it.
    pub fn mention(&self, code: &str) -> bool {
        self.all.iter().any(|definition| definition.rest.contains(code))
    }

    /// For each definition, the first that does the same.
    fn classes(&self) -> Vec<usize> {
        let mut classes =
            first_equal(self.all.iter().map(|it| Vec::from_iter(it.rest.split(MARK).step_by(2))));
        let mentions: Vec<Vec<_>> =
            self.all.iter().map(|it| mentioned(&it.rest).collect()).collect();
        loop {
            let of = |(own, others): (&usize, &Vec<usize>)| {
                (*own, Vec::from_iter(others.iter().map(|&it| classes[it])))
            };
            let finer = first_equal(classes.iter().zip(&mentions).map(of));
            if replace(&mut classes, finer) == classes {
                return classes;
            }
        }
    }

    /// Puts names in `roots`, and gives the definitions that those reach, each before those that it calls.
    pub fn link(&self, roots: &mut [String]) -> Vec<String> {
        let (classes, mut taken, mut names, mut order) =
            (self.classes(), Names::default(), Map::default(), Vec::new());
        let mut waiting = Vec::from_iter(roots.iter().flat_map(|root| mentioned(root)).rev());
        while let Some(class) = waiting.pop().map(|number| classes[number]) {
            names.entry(class).or_insert_with(|| {
                order.push(class);
                waiting.extend(Vec::from_iter(mentioned(&self.all[class].rest)).into_iter().rev());
                taken.claim(core::slice::from_ref(&self.all[class].name))
            });
        }
        let named = |code: &str| -> String {
            let name = |(at, part): (usize, &str)| match part.parse::<usize>() {
                Ok(number) if at % 2 == 1 => names[&classes[number]].clone(),
                _ => String::from(part),
            };
            code.split(MARK).enumerate().map(name).collect()
        };
        roots.iter_mut().for_each(|root| *root = named(root));
        let keyword =
            |class: usize| if self.all[class].rest.starts_with(':') { "static" } else { "fn" };
        let mut sites = 0..;
        let numbered = |class: usize| {
            let rest = named(&self.all[class].rest);
            let mut number = |part: &str| match part.strip_suffix(SITE) {
                Some(before) => format!("{before}{}", sites.next().unwrap_or(0)),
                None => part.into(),
            };
            format!(
                "{} {}{}",
                keyword(class),
                names[&class],
                String::from_iter(rest.split_inclusive(SITE).map(&mut number))
            )
        };
        order.into_iter().map(numbered).collect()
    }
}

/// The numbers of the definitions that `code` mentions.
fn mentioned(code: &str) -> impl DoubleEndedIterator<Item = usize> {
    Vec::from_iter(code.split(MARK).skip(1).step_by(2).flat_map(str::parse)).into_iter()
}
