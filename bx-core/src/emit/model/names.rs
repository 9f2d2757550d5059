//! Names and docs for types, from rules, fields and the patterns of arms.

use super::sets::Makes;
use super::*;
use crate::compile::{Map, comment_above};
use crate::program::{Expr, Node, NodeId, Shape};
use alloc::{collections::BTreeSet, format, string::ToString, vec};

/// The names that are taken in some scope.
#[derive(Clone, Default)]
pub(crate) struct Names(BTreeSet<String>);

impl Names {
    pub fn new(reserved: &[&str]) -> Self {
        Self(reserved.iter().map(|&name| name.into()).collect())
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// Takes the first of `wanted` that is free, or else the last with a number.
    pub fn claim(&mut self, wanted: &[String]) -> String {
        let last = wanted.last().map_or("", String::as_str);
        let joint = if last.ends_with(|c: char| c.is_ascii_digit())
            && last.starts_with(char::is_uppercase)
        {
            "N"
        } else {
            ""
        };
        let joint = if last.starts_with(char::is_uppercase) { joint } else { "_" };
        let numbered = (2..).map(|number| format!("{last}{joint}{number}"));
        wanted
            .iter()
            .cloned()
            .chain(numbered)
            .find(|name| self.0.insert(name.clone()))
            .unwrap_or_default()
    }
}

const SYMBOLS: [(char, &str); 28] = [
    ('+', "plus"),
    ('-', "minus"),
    ('*', "star"),
    ('/', "slash"),
    ('\\', "backslash"),
    ('=', "equals"),
    ('<', "less"),
    ('>', "greater"),
    ('!', "bang"),
    ('?', "question"),
    (',', "comma"),
    ('.', "dot"),
    (':', "colon"),
    (';', "semicolon"),
    ('#', "hash"),
    ('$', "dollar"),
    ('%', "percent"),
    ('&', "and"),
    ('|', "bar"),
    ('^', "caret"),
    ('~', "tilde"),
    ('@', "at"),
    ('"', "quote"),
    ('\'', "apostrophe"),
    (' ', "space"),
    ('\t', "tab"),
    ('\n', "lf"),
    ('\r', "cr"),
];

/// The words of a name, in lower case: `GPSAltitude2` has `gps` and `altitude2`.
fn words(name: &str) -> Vec<String> {
    let (characters, mut words) = (Vec::from_iter(name.chars()), vec![String::new()]);
    for (at, &character) in characters.iter().enumerate() {
        let (before, after) = (characters[at.saturating_sub(1)], characters.get(at + 1));
        let starts = !before.is_ascii_uppercase() || after.is_some_and(char::is_ascii_lowercase);
        if !character.is_ascii_alphanumeric() || character.is_ascii_uppercase() && starts {
            words.push(String::new());
        }
        let last = words.len() - 1;
        words[last]
            .extend(Some(character.to_ascii_lowercase()).filter(char::is_ascii_alphanumeric));
    }
    words.retain(|word| !word.is_empty());
    if words.is_empty() {
        let symbol = |c| {
            SYMBOLS.iter().find(|it| it.0 == c).map_or(format!("u{:x}", c as u32), |it| it.1.into())
        };
        words = characters.into_iter().take(4).map(symbol).collect();
    }
    if words.is_empty() { vec!["empty".into()] } else { words }
}

/// `bit_depth` as `BitDepth`.
pub(crate) fn pascal(name: &str) -> String {
    let capital = |word: &String| word[..1].to_ascii_uppercase() + &word[1..];
    let name: String = words(name).iter().map(capital).collect();
    if name.starts_with(|c: char| c.is_ascii_digit()) { format!("V{name}") } else { name }
}

/// `ImageWidth` as `image_width`.
pub(crate) fn snake(name: &str) -> String {
    let name = if name == "_" { "other".into() } else { words(name).join("_") };
    if name.starts_with(|c: char| c.is_ascii_digit()) { format!("n{name}") } else { name }
}

/// A name for the items of a list.
pub(super) fn singular(name: &str) -> String {
    let is_plural = name.len() > 2
        && name.ends_with('s')
        && !["ss", "us", "is"].iter().any(|end| name.ends_with(end));
    match (name.strip_suffix("ies"), name.strip_suffix("xes")) {
        (Some(stem), _) => format!("{stem}y"),
        (_, Some(stem)) => format!("{stem}x"),
        _ if is_plural => name[..name.len() - 1].into(),
        _ => format!("{name}Item"),
    }
}

impl Model<'_> {
    /// A rule's name. A `main` goes by its file's.
    pub fn rule_name(&self, rule: Span) -> String {
        let sources = self.sets.tree.sources;
        let file = sources.files.get(usize::from(rule.file)).map_or("", |file| &file.name);
        let stem = file.rsplit(['/', '\\']).next().and_then(|name| name.split('.').next());
        match (sources.text(rule), stem.filter(|stem| stem.starts_with(char::is_alphabetic))) {
            ("main", Some(stem)) => stem.into(),
            (name, _) => name.into(),
        }
    }

    fn entry_rule(&self) -> Option<Span> {
        let tree = &self.sets.tree;
        let mut spine =
            core::iter::successors(Some(tree.tables.entry), |&id| tree.tables.carrier(id));
        spine
            .find_map(|id| {
                tree.sources.bodies.iter().rfind(|it| it.0 == id && !tree.sources.is_prelude(it.1))
            })
            .map(|it| it.1)
    }

    pub(super) fn entry_name(&self) -> String {
        self.entry_rule().map_or("main".into(), |rule| self.rule_name(rule))
    }

    /// The comment above the entry rule, or else the one that its file starts with.
    pub fn summary(&self) -> Vec<String> {
        let own = self.entry_rule().map(|rule| self.docs(rule)).filter(|docs| !docs.is_empty());
        own.unwrap_or_else(|| {
            let lines =
                self.sets.tree.sources.files.first().into_iter().flat_map(|file| file.text.lines());
            lines.map_while(|line| Some(line.strip_prefix('#')?.trim().into())).collect()
        })
    }

    /// The comment above a name, or else the one that ends its line if nothing else is named there.
    fn docs(&self, name: Span) -> Vec<String> {
        let sources = self.sets.tree.sources;
        let above = comment_above(sources, name);
        let text = &sources.files[usize::from(name.file)].text;
        let (before, after) = text.split_at((name.start as usize).min(text.len()));
        let starts_line = before.rsplit('\n').next().is_some_and(|it| it.trim().is_empty());
        let beside = after.lines().next().and_then(|line| line.rsplit_once(" # "));
        let beside = beside.filter(|(code, _)| starts_line && code.matches('"').count() % 2 == 0);
        let docs =
            if above.is_empty() { Vec::from_iter(beside.map(|it| it.1.trim())) } else { above };
        docs.into_iter().map(String::from).collect()
    }

    /// The node of the field `name` of a block, and its docs.
    pub(super) fn written(&self, origin: Origin, name: &str) -> (Option<NodeId>, Vec<String>) {
        let tree = &self.sets.tree;
        let Origin::Node(block) = origin else { return Default::default() };
        let Node::Block { items, .. } = *tree.tables.node(block) else { return Default::default() };
        let found = tree
            .tables
            .block(items)
            .find(|(_, item)| item.is_field() && tree.name(item.name) == name);
        let docs =
            found.and_then(|(id, _)| tree.sources.item_place(id)).map(|span| self.docs(span));
        (found.map(|(_, item)| item.node), docs.unwrap_or_default())
    }

    /// The innermost field or rule that a node lies in.
    pub fn context_of(&self, id: NodeId) -> Context {
        let tree = &self.sets.tree;
        let key = tree.ancestors(id).find_map(|node| {
            let field = match *tree.tables.node(tree[node].parent.unwrap_or(node)) {
                Node::Block { items, shape } => {
                    let item = items.of(tree.tables.items).iter().find(|item| item.node == node);
                    item.filter(|it| shape != Shape::Return || !it.is_field())
                        .map(|it| tree.name(it.name))
                }
                _ => None,
            };
            let field = field.filter(|name| !name.is_empty()).map(String::from);
            field.or_else(|| tree[node].body_of.map(|rule| self.rule_name(rule)))
        });
        let key = key.unwrap_or_else(|| self.entry_name());
        Context { name: pascal(&key), key, owner: String::new(), node: Some(id) }
    }

    /// The rule that gives the values of `node`, if one does.
    fn rule_of(&self, node: NodeId) -> Option<Span> {
        let tree = &self.sets.tree;
        let carriers = core::iter::successors(Some(node), |&id| tree.tables.carrier(id)).last()?;
        let node =
            if let Node::Call { body, .. } = *tree.tables.node(carriers) { body } else { carriers };
        tree[node].value_of
    }

    fn has_parameters(&self, rule: Span) -> bool {
        self.sets.tree.sources.text(Span { start: rule.end, end: rule.end + 1, ..rule }) == "("
    }

    /// Gives a struct its first choice of a name, and its docs.
    pub(super) fn name_struct(&mut self, id: TypeId, origin: Origin, context: &Context) -> String {
        let node = if let Origin::Node(node) = origin { Some(node) } else { context.node };
        let rule = node.and_then(|node| self.rule_of(node));
        self.rows[id.0].span = self.span_of(origin);
        self.name_after(id, rule, context)
    }

    fn name_after(&mut self, id: TypeId, rule: Option<Span>, context: &Context) -> String {
        let is_root = context.owner.is_empty()
            && context.node == Some(self.sets.tree.tables.entry)
            && id.0 == 0;
        let name = rule
            .filter(|_| !is_root)
            .map_or(context.name.clone(), |rule| pascal(&self.rule_name(rule)));
        let docs = if is_root {
            self.summary()
        } else {
            rule.map(|rule| self.docs(rule)).unwrap_or_default()
        };
        let row = rule.map_or(context.key.clone(), |rule| self.rule_name(rule));
        self.rows[id.0].place.key = row;
        (self.rows[id.0].name, self.rows[id.0].docs) = (name.clone(), docs);
        name
    }

    /// The same for an enum. One of these `kinds` of scalars alone goes by them.
    pub(super) fn name_union(&mut self, id: TypeId, set: &Set, kinds: &[&str], context: &Context) {
        let rule = context.node.and_then(|node| self.rule_of(node));
        self.name_after(id, rule.filter(|&rule| !self.has_parameters(rule)), context);
        if set.names.is_empty() && set.origins.is_empty() && id.0 > 0 {
            let name = kinds
                .join("Or")
                .replace("IntOrBigIntOrFloat", "Number")
                .replace("IntOrBigInt", "Integer");
            (self.rows[id.0].name, self.rows[id.0].docs) =
                (name + if set.null { "OrNull" } else { "" }, Vec::new());
        }
    }

    /// The pattern of the arm that gives the values of `node`, and whether that is a name.
    fn arm_of(&self, node: NodeId) -> Option<(String, bool)> {
        let (tree, tables) = (&self.sets.tree, self.sets.tree.tables);
        let passes = |&it: &NodeId| {
            it == node || tables.carrier(it).is_some() || tables.branches(it).next().is_some()
        };
        let path: Vec<_> = tree.ancestors(node).take_while(passes).collect();
        path.windows(2).find_map(|pair| {
            let Node::Match { on, arms } = *tables.node(pair[1]) else { return None };
            let pattern = arms.of(tables.arms).iter().find(|arm| arm.node == pair[0])?.pattern;
            let is_field = matches!(tables.expr(on), Expr::Slot(_) | Expr::Member(..));
            let subject = tree.sources.text(tree.sources.exprs[on.index()]).rsplit('.').next();
            match (pattern.lo.kind, pattern.lo.as_int()) {
                (Kind::Text, _) if !["big", "little"].contains(&tree.text(pattern.lo)) => {
                    Some((pascal(tree.text(pattern.lo)), true))
                }
                (_, Some(int)) => {
                    let subject = subject.filter(|_| is_field).map_or("Case".into(), pascal);
                    Some((subject + &int.to_string().replace('-', "Minus"), false))
                }
                _ => None,
            }
        })
    }

    /// Names for the variant that holds the values of a group, the best first.
    pub(super) fn label(&self, group: &[Origin]) -> Vec<String> {
        let (fields, makes) = (self.sets.fields(group[0]), self.sets.makes(group[0]));
        let plain = match makes {
            Makes::Record => fields.first().map_or("Empty".into(), |field| pascal(field.0)),
            Makes::Tag => "Tagged".into(),
            other => format!("{other:?}"),
        };
        let Origin::Node(node) = group[0] else { return vec![plain] };
        let is_one = group.iter().all(|&it| makes == Makes::Record || it == group[0]);
        let rule = self.rule_of(node).filter(|_| is_one).map(|rule| pascal(&self.rule_name(rule)));
        let tag = fields.iter().find(|field| field.1.names.len() == 1 && field.1.text.is_none());
        let tag = tag.and_then(|field| field.1.names.first()).map(|&(start, len)| {
            pascal(&String::from_utf8_lossy(
                &self.sets.tree.tables.pool[start as usize..][..len as usize],
            ))
        });
        let (named, numbered) = match self.arm_of(node).filter(|_| is_one) {
            Some((name, true)) => (Some(name), None),
            other => (None, other.map(|arm| arm.0)),
        };
        [named, rule, tag, numbered, Some(plain)].into_iter().flatten().collect()
    }

    /// What tells a type from others, apart from its parts.
    fn signature(&self, row: &Row) -> String {
        match &row.ty {
            Type::Struct(record) => {
                format!(
                    "{:?}{:?}",
                    row.span,
                    record.fields.iter().map(|it| &it.name).collect::<Vec<_>>()
                )
            }
            Type::Enum(variants) => {
                let holds = variants
                    .iter()
                    .map(|it| if let Holds::Value(_) = it.holds { None } else { Some(&it.holds) });
                format!("{:?}", holds.collect::<Vec<_>>())
            }
            // A bound that the user gives goes by the name of the field.
            Type::List(_, length) if !self.has_heap() => format!("{length:?}{}", row.place.key),
            Type::Text(Storage::Owned(_)) | Type::Bytes(Storage::Owned(_)) if !self.has_heap() => {
                format!("{:?}{}", row.ty, row.place.key)
            }
            Type::List(_, Length::Exactly(count)) => format!("{count}"),
            Type::Text(Storage::Owned(_))
            | Type::Bytes(Storage::Owned(_))
            | Type::List(..)
            | Type::Optional(_)
            | Type::Boxed(_)
            | Type::Entry(..) => {
                format!("{:?}", core::mem::discriminant(&row.ty))
            }
            Type::Int(range) => ranges::machine_type(*range).0.into(),
            scalar => format!("{scalar:?}"),
        }
    }

    /// Finds which of the new types are the same as earlier ones, and gives the others their names.
    pub(super) fn name_new(&mut self) {
        let new = core::mem::replace(&mut self.done, self.rows.len())..self.rows.len();
        if !self.rows[new.clone()].iter().any(|row| row.ty.is_named()) {
            return;
        }
        let mut classes = first_equal(self.rows.iter().map(|row| self.signature(row)));
        let parts: Vec<_> = self.rows.iter().map(|row| row.ty.parts()).collect();
        loop {
            let of = |(own, parts): (&usize, &Vec<TypeId>)| {
                (*own, parts.iter().map(|it| classes[it.0]).collect::<Vec<_>>())
            };
            let finer = first_equal(classes.iter().zip(&parts).map(of));
            if core::mem::replace(&mut classes, finer) == classes {
                break;
            }
        }
        for id in new {
            let row = &mut self.rows[id];
            row.same = TypeId(classes[id]);
            if row.same.0 == id && row.ty.is_named() {
                let Context { name, owner, .. } = &row.place;
                row.name =
                    self.names.claim(&[row.name.clone(), name.clone(), format!("{owner}{name}")]);
            }
        }
    }
}

/// For each key, the index of the first that is equal to it.
pub(crate) fn first_equal<K: Eq + core::hash::Hash>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut firsts = Map::default();
    keys.enumerate().map(|(index, key)| *firsts.entry(key).or_insert(index)).collect()
}
