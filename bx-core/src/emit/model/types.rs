//! From a set of values to its type.

use super::sets::{Chars, Makes};
use super::*;
use crate::Format;
use crate::compile::Map;
use crate::program::{Count, Expr, Node, NodeId};
use crate::stack::deeper;
use alloc::{borrow::ToOwned, format, vec};

/// The longest list that is an array. Many derives stop there.
const MAX_ARRAY: usize = 32;

/// Where a value lies, which names its type if nothing else does.
#[derive(Clone, Debug, Default)]
pub(crate) struct Context {
    /// The field or rule, as the description has it.
    pub key: String,
    /// A name for its type, and that of the type around it.
    pub name: String,
    pub owner: String,
    pub node: Option<NodeId>,
}

/// The types of a description.
pub(crate) struct Model<'f> {
    pub sets: Sets<'f>,
    pub(super) rows: Vec<Row>,
    /// The type of the whole.
    pub root: TypeId,
    /// What the entry rule is called, in Pascal case.
    pub title: String,
    pub(super) names: Names,
    known: Map<Set, TypeId>,
    of_nodes: Map<NodeId, TypeId>,
    /// How many rows are complete.
    pub(super) done: usize,
    /// Integers stop at 128 bits, and text cannot be both borrowed and owned.
    has_heap: bool,
}

impl core::ops::Index<TypeId> for Model<'_> {
    type Output = Row;

    fn index(&self, id: TypeId) -> &Row {
        &self.rows[id.0]
    }
}

impl<'f> Model<'f> {
    /// No type gets a `reserved` name. With `owned`, nothing in the root borrows.
    pub fn new(format: &'f Format, reserved: &[&str], has_heap: bool, owned: bool) -> Self {
        let sets = Sets::new(Tree::new(format.view(), &format.sources));
        let (names, entry) = (Names::new(reserved), sets.tree.tables.entry);
        let (known, of_nodes, title) = Default::default();
        let mut model = Self {
            sets,
            rows: Vec::new(),
            root: TypeId(0),
            title,
            names,
            known,
            of_nodes,
            done: 0,
            has_heap,
        };
        let key = model.entry_name();
        model.title = pascal(&key);
        let set = Set {
            copied: owned || model.sets.node(entry).copied,
            ..model.sets.node(entry).clone()
        };
        let context =
            Context { name: model.title.clone(), key, owner: String::new(), node: Some(entry) };
        model.root = model.of_set(set, &context);
        if !model[model.root].ty.is_named() {
            model.title = model.names.claim(&[model.title.clone()]);
        }
        model.complete();
        model
    }

    pub const fn has_heap(&self) -> bool {
        self.has_heap
    }

    /// The type of a node's own values.
    pub fn of_node(&mut self, id: NodeId) -> TypeId {
        if let Some(&known) = self.of_nodes.get(&id) {
            return known;
        }
        let ty = self.of_set(self.sets.node(id).clone(), &self.context_of(id));
        self.complete();
        *self.of_nodes.entry(id).or_insert(ty)
    }

    /// The type of a list of integers that the code of `node` makes.
    pub fn int_list(&mut self, range: Range, most: Option<usize>, node: NodeId) -> TypeId {
        let context = self.context_of(node);
        let item = self.add(Type::Int(range), &context);
        let list = self.add(Type::List(item, Length::AtMost(most)), &context);
        self.complete();
        list
    }

    /// The structs and enums within `roots`, each once, and each before those within it.
    pub fn named_within(&self, roots: &[TypeId]) -> Vec<TypeId> {
        let (mut waiting, mut seen) =
            (Vec::from_iter(roots.iter().rev().copied()), vec![false; self.rows.len()]);
        let mut named = Vec::new();
        while let Some(id) = waiting.pop().map(|id| self[id].same) {
            if !core::mem::replace(&mut seen[id.0], true) {
                named.extend(self[id].ty.is_named().then_some(id));
                waiting.extend(self[id].ty.parts().into_iter().rev());
            }
        }
        named
    }

    pub(super) fn add(&mut self, ty: Type, place: &Context) -> TypeId {
        let (same, place) = (TypeId(self.rows.len()), place.clone());
        let (origins, name, docs) = Default::default();
        self.rows.push(Row { ty, origins, name, docs, same, borrows: false, place, span: None });
        same
    }

    fn of_set(&mut self, mut set: Set, context: &Context) -> TypeId {
        (set.null, set.unit, set.big) = (set.null || set.unit, false, set.big && self.has_heap);
        if let Some(text) = &mut set.text {
            text.max = set.names.iter().fold(text.max, |max, name| max.max(name.1 as usize));
            set.names.clear();
        }
        if let Some(&known) = self.known.get(&set) {
            return known;
        }
        let (id, groups) = (self.add(Type::Null, context), self.groups(&set));
        if !groups.is_empty() {
            self.known.insert(set.clone(), id);
        }
        let mut members = self.scalars(&set);
        let count = members.len() + groups.len();
        let is_one = count == 1 && set.names.is_empty() && !self.is_bare_cycle(&set);
        self.rows[id.0].ty = if set.null && (is_one || !set.names.is_empty() && count <= 1) {
            Type::Optional(self.of_set(Set { null: false, ..set }, context))
        } else if let (true, [group]) = (is_one, &groups[..]) {
            deeper(|| self.container(id, group, set.copied, context))
        } else if is_one || count == 0 && set.names.is_empty() {
            members.pop().map_or(Type::Null, |member| member.1)
        } else {
            self.union(id, &set, members, &groups, context)
        };
        id
    }

    /// Whether a set comes back to itself by way of lists alone, as `tree = null | many(tree)` does.
    /// Something on that way needs a name, so the set is an enum.
    fn is_bare_cycle(&self, start: &Set) -> bool {
        let (mut waiting, mut seen) = (vec![start.clone()], Vec::new());
        while let Some(set) = waiting.pop() {
            let [group] = &self.groups(&set)[..] else { continue };
            let parts = match self.sets.makes(group[0]) {
                _ if set.has_scalars() || seen.contains(&set) => continue,
                Makes::List | Makes::Dict => {
                    vec![Set::union(group.iter().map(|&it| self.sets.items(it)))]
                }
                Makes::Entry => self.fields_of(group).into_iter().map(|field| field.1).collect(),
                _ => continue,
            };
            let is_start = |it: &Set| {
                it.origins == start.origins
                    && (it.null || it.unit) == start.null
                    && !it.has_scalars()
            };
            if parts.iter().any(is_start) {
                return true;
            }
            seen.push(set);
            waiting.extend(parts);
        }
        false
    }

    fn scalars(&self, set: &Set) -> Vec<(&'static str, Type)> {
        let storage = |chars: Chars| match (chars.borrowed && !set.copied, chars.owned) {
            (true, false) => Storage::Borrowed,
            (true, true) if self.has_heap => Storage::Either,
            _ => Storage::Owned(Some(chars.max).filter(|&max| max < usize::MAX)),
        };
        let members = [
            set.bool.then_some(("Bool", Type::Bool)),
            set.int.map(|range| ("Int", Type::Int(range))),
            set.big.then_some(("BigInt", Type::Big)),
            (set.float > 0).then_some(("Float", Type::Float(set.float))),
            set.text.map(|chars| ("Text", Type::Text(storage(chars)))),
            set.bytes.map(|chars| ("Bytes", Type::Bytes(storage(chars)))),
        ];
        members.into_iter().flatten().collect()
    }

    /// The origins of a set, where those that may give the same value are together.
    fn groups(&self, set: &Set) -> Vec<Vec<Origin>> {
        let mut groups: Vec<(Vec<Origin>, Vec<_>)> = Vec::new();
        for &origin in &set.origins {
            let (mut own, mut fields, mut at) =
                (vec![origin], self.sets.fields(origin), groups.len());
            let makes = self.sets.makes(origin);
            while let Some(found) = groups.iter().position(|(group, others)| {
                self.sets.makes(group[0]) == makes
                    && (makes == Makes::Entry || self.may_meet(&fields, others))
            }) {
                own.extend(groups.remove(found).0);
                own.sort_unstable();
                (fields, at) = (self.fields_of(&own), at.min(found));
            }
            groups.insert(at.min(groups.len()), (own, fields));
        }
        // The order of the text is the same in each expansion of a rule.
        let mut groups: Vec<_> = groups.into_iter().map(|group| group.0).collect();
        let place = |origin: &Origin| self.span_of(*origin).map(|span| (span.file, span.start));
        groups.iter_mut().for_each(|group| group.sort_by_key(place));
        groups.sort_by_key(|group| place(&group[0]));
        groups
    }

    pub(super) fn span_of(&self, origin: Origin) -> Option<Span> {
        let sources = self.sets.tree.sources;
        match origin {
            Origin::Node(node) => sources.nodes.get(node.index()).copied(),
            Origin::Expr(expr) => sources.exprs.get(expr.index()).copied(),
            _ => None,
        }
    }

    /// Whether records of these fields may be equal, as far as their tops show.
    fn may_meet(&self, left: &[(&str, Set)], right: &[(&str, Set)]) -> bool {
        let names = |origin| {
            let mut names: Vec<_> = self.sets.fields(origin).into_iter().map(|it| it.0).collect();
            names.sort_unstable();
            (self.sets.makes(origin), names)
        };
        let meet = |a: &Set, b: &Set| {
            (a.null || a.unit) && (b.null || b.unit)
                || a.bool && b.bool
                || (a.int.is_some() || a.float > 0) && (b.int.is_some() || b.float > 0)
                || a.has_text()
                    && b.has_text()
                    && (a.text.or(b.text).is_some() || !a.names.is_disjoint(&b.names))
                || a.bytes.is_some() && b.bytes.is_some()
                || a.origins
                    .iter()
                    .map(|&it| names(it))
                    .any(|a| b.origins.iter().any(|&b| a == names(b)))
        };
        left.len() == right.len()
            && left.iter().all(|a| right.iter().any(|b| a.0 == b.0 && meet(&a.1, &b.1)))
    }

    fn fields_of(&self, group: &[Origin]) -> Vec<(&'f str, Set)> {
        let mut fields = self.sets.fields(group[0]);
        for (name, set) in group[1..].iter().flat_map(|&origin| self.sets.fields(origin)) {
            fields.iter_mut().filter(|field| field.0 == name).for_each(|field| field.1.add(&set));
        }
        fields
    }

    fn union(
        &mut self,
        id: TypeId,
        set: &Set,
        scalars: Vec<(&str, Type)>,
        groups: &[Vec<Origin>],
        context: &Context,
    ) -> Type {
        let (mut names, mut variants) = (Names::new(&["Self"]), Vec::new());
        let mut add =
            |name: &[String], holds| variants.push(Variant { name: names.claim(name), holds });
        let is_open = !set.names.is_empty() && scalars.len() == 1 && groups.is_empty();
        let kinds: Vec<_> = scalars.iter().map(|member| member.0).collect();
        self.name_union(id, set, &kinds, context);
        for &(start, len) in &set.names {
            let text = String::from_utf8_lossy(
                &self.sets.tree.tables.pool[start as usize..][..len as usize],
            );
            add(&[pascal(&text)], Holds::Name(text.into_owned()));
        }
        if set.null {
            add(&["Null".into()], Holds::Null);
        }
        for (name, ty) in scalars {
            add(
                &[if is_open { "Other" } else { name }.into(), name.into()],
                Holds::Value(self.add(ty, context)),
            );
        }
        for group in groups {
            let (label, owner) = (self.label(group), self[id].name.clone());
            let key = Set {
                origins: group.iter().copied().collect(),
                copied: set.copied,
                ..Set::default()
            };
            let context = Context {
                name: format!("{owner}{}", label[0]),
                owner: context.owner.clone(),
                ..context.clone()
            };
            let member = if key == *set {
                let member = self.add(Type::Null, &context);
                self.rows[member.0].ty = self.container(member, group, set.copied, &context);
                member
            } else {
                self.of_set(key, &context)
            };
            add(&label, Holds::Value(member));
        }
        Type::Enum(variants)
    }

    fn container(&mut self, id: TypeId, group: &[Origin], copied: bool, context: &Context) -> Type {
        let copied = copied || group.iter().any(|origin| !matches!(origin, Origin::Node(_)));
        let part = |set: Set| Set { copied: copied || set.copied, ..set };
        let makes = self.sets.makes(group[0]);
        self.rows[id.0].origins = group.to_owned();
        if let Makes::List | Makes::Dict = makes {
            let items = Set::union(group.iter().map(|&origin| self.sets.items(origin)));
            let node = self.repeat_of(group[0]).map(|repeat| repeat.item);
            let context = Context { name: names::singular(&context.name), node, ..context.clone() };
            return Type::List(self.of_set(part(items), &context), self.length(group));
        }
        let owner = if makes == Makes::Entry {
            context.name.clone()
        } else {
            self.name_struct(id, group[0], context)
        };
        let mut fields = Vec::new();
        for (name, set) in self.fields_of(group) {
            let (node, docs) = self.written(group[0], name);
            let context =
                Context { key: name.into(), name: pascal(name), owner: owner.clone(), node };
            fields.push(Field { name: name.into(), ty: self.of_set(part(set), &context), docs });
        }
        let of = |name| fields.iter().find(|field| field.name == name).map_or(id, |field| field.ty);
        match makes {
            Makes::Entry => Type::Entry(of("key"), of("value")),
            Makes::Tag => Type::Struct(Struct { kind: Kind::Tag, fields, has_other_bits: false }),
            _ => Type::Struct(Struct {
                kind: Kind::Record,
                fields,
                has_other_bits: makes == Makes::Flags,
            }),
        }
    }

    fn repeat_of(&self, origin: Origin) -> Option<&'f crate::program::Repeat> {
        let (Origin::Node(id), tables) = (origin, self.sets.tree.tables) else { return None };
        if let Node::Repeat(repeat) = *tables.node(id) { tables.repeat(repeat) } else { None }
    }

    fn length(&self, group: &[Origin]) -> Length {
        let tables = self.sets.tree.tables;
        let of = |&origin: &Origin| match (self.repeat_of(origin), origin) {
            (Some(repeat), _) => {
                let is_plain =
                    repeat.it.is_none() && repeat.state.is_none() && repeat.spans.is_none();
                let is_constant = matches!(repeat.count, Count::Exactly(count) if tables.constant(count).is_some());
                (self.sets.most_items(repeat), is_plain && is_constant)
            }
            (_, Origin::Expr(id)) if let Expr::Build(_, items) = tables.expr(id) => {
                (items.len(), true)
            }
            _ => (usize::MAX, false),
        };
        let lengths: Vec<_> = group.iter().map(of).collect();
        match lengths.iter().map(|length| length.0).max().filter(|&most| most < usize::MAX) {
            Some(most @ 1..=MAX_ARRAY) if lengths.iter().all(|&it| it == (most, true)) => {
                Length::Exactly(most)
            }
            most => Length::AtMost(most),
        }
    }

    /// Boxes the new types that lie within themselves, finds those that borrow, and names them.
    fn complete(&mut self) {
        let new = self.done..self.rows.len();
        for id in new.clone().map(TypeId) {
            let mut ty = self[id].ty.clone();
            let is_inline = !matches!(ty, Type::List(_, Length::AtMost(_)));
            for part in ty.parts_mut().into_iter().filter(|_| is_inline) {
                let is_record =
                    matches!(self[*part].ty, Type::Struct(_) | Type::List(_, Length::Exactly(_)));
                if is_record && self.lies_within(id, *part) {
                    *part = self.add(Type::Boxed(*part), &self[*part].place.clone());
                }
            }
            self.rows[id.0].ty = ty;
        }
        let borrows = |model: &Self, id: usize| match &model.rows[id].ty {
            Type::Text(storage) | Type::Bytes(storage) => !matches!(storage, Storage::Owned(_)),
            ty => ty.parts().into_iter().any(|part| model[part].borrows),
        };
        loop {
            let rows = (new.start..self.rows.len())
                .filter(|&id| !self.rows[id].borrows && borrows(self, id));
            let found: Vec<_> = rows.collect();
            if found.is_empty() {
                break;
            }
            found.into_iter().for_each(|id| self.rows[id].borrows = true);
        }
        self.name_new();
    }

    /// Whether `inner` lies within `outer` with no heap between. With none, every list counts.
    pub fn lies_within(&self, inner: TypeId, outer: TypeId) -> bool {
        let (mut waiting, mut seen) = (vec![outer], crate::compile::Set::default());
        while let Some(id) = waiting.pop() {
            let is_apart = self.has_heap && matches!(self[id].ty, Type::List(_, Length::AtMost(_)));
            if seen.insert(id) && !is_apart {
                waiting.extend(self[id].ty.parts());
            }
        }
        seen.contains(&inner)
    }
}
