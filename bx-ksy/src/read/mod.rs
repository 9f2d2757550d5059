//! From YAML to a [`Spec`]. All files' types and enums are declared first, so that members can name any.

pub mod expr;
pub mod member;
mod yaml;

use crate::spec::{Enum, Label, Member, ORDER, Order, Role, Spec, Type, TypeId};
use crate::{File, Finder, Result, fault};
use expr::{Expr, Syntax};
use std::collections::HashSet;
use yaml::Node;

const MAX_FILES: usize = 256;

/// The most types, and the most members of one.
const MAX_NAMES: usize = 4096;

const TYPE_KEYS: &str = "meta doc doc-ref to-string params seq instances types enums";
const META_KEYS: &str = "id title application file-extension xref tags license ks-version ks-debug ks-opaque-types ks-zero-copy-substream imports encoding endian bit-endian";

/// What `meta` gives to a type and those within it.
#[derive(Clone, Default)]
struct Defaults {
    encoding: Option<String>,
    little_bits: bool,
    opaque_types: bool,
}

#[derive(Default)]
struct Reader {
    spec: Spec,
    /// One for each type.
    nodes: Vec<(Node, Defaults)>,
}

/// Reads the first of `files`, and adds those that it imports.
pub fn spec(files: &mut Vec<File>, find: &mut Finder<'_>) -> Result<Spec> {
    let (mut reader, mut next) = (Reader::default(), 0);
    while next < files.len() {
        let root = yaml::parse(next, &files[next].text)?;
        root.entries()?;
        let meta = root.require("meta")?;
        for entry in meta.items_of("imports")? {
            let name = entry.text()?;
            let Some(file) = find(&files[next].name, name) else {
                let searched = if name.starts_with('/') {
                    "in the folders above this file or on the import path"
                } else {
                    "beside this file"
                };
                return fault(entry.place, format!("cannot find `{name}.ksy` {searched}"));
            };
            if files.iter().all(|known| known.name != file.name) {
                files.push(file);
            }
            if files.len() > MAX_FILES {
                return fault(
                    entry.place,
                    format!("the imports pass the limit of {MAX_FILES} files"),
                );
            }
        }
        reader.declare(meta.require("id")?, &root, None)?;
        next += 1;
    }
    for id in 0..reader.nodes.len() {
        reader.spec.types[id].members = reader.members(id)?;
    }
    Ok(reader.spec)
}

fn identifier(node: &Node) -> Result<String> {
    let name = node.text()?;
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_';
    if name.starts_with(|c: char| c.is_ascii_lowercase()) && name.chars().all(is_allowed) {
        return Ok(name.into());
    }
    fault(
        node.place,
        format!("`{name}` is not an id: a small letter, then small letters, digits and `_`"),
    )
}

fn doc(node: &Node) -> String {
    let lines = ["doc", "doc-ref"].into_iter().filter_map(|key| node.get(key));
    let lines = lines.flat_map(Node::one_or_many).filter_map(|line| line.text().ok());
    lines.map(str::trim_end).collect::<Vec<_>>().join("\n")
}

fn is_little(node: &Node) -> Result<bool> {
    match node.text()? {
        word @ ("le" | "be") => Ok(word == "le"),
        _ => fault(node.place, "a byte or bit order is `le` or `be`"),
    }
}

impl Reader {
    fn declare(&mut self, name: &Node, node: &Node, outer: Option<TypeId>) -> Result<TypeId> {
        node.expect_keys(TYPE_KEYS)?;
        let id = self.spec.types.len();
        if id == MAX_NAMES {
            return fault(name.place, format!("the types pass the limit of {MAX_NAMES}"));
        }
        let (top, order) = outer.map_or((id, Order::Unset), |outer| {
            (self.spec.types[outer].top, self.spec.types[outer].order)
        });
        let (place, name, doc) = (name.place, identifier(name)?, doc(node));
        let mut declared = Type { name, place, doc, outer, top, order, ..Type::default() };
        let mut defaults = outer.map(|outer| self.nodes[outer].1.clone()).unwrap_or_default();
        if let Some(meta) = node.get("meta") {
            read_meta(meta, &mut declared, &mut defaults)?;
        }
        for (name, labels) in node.entries_of("enums")? {
            declared.enums.push(self.spec.enums.len());
            let labels = labels.entries()?.iter().map(label).collect::<Result<_>>()?;
            self.spec.enums.push(Enum { name: identifier(name)?, place: name.place, labels });
        }
        self.spec.types.push(declared);
        self.nodes.push((node.clone(), defaults));
        for (name, inner) in node.entries_of("types")? {
            let inner = self.declare(name, inner, Some(id))?;
            self.spec.types[id].types.push(inner);
        }
        Ok(id)
    }

    fn members(&self, owner: TypeId) -> Result<Vec<Member>> {
        let (node, defaults) = &self.nodes[owner];
        let reader = member::Reader { spec: &self.spec, owner, defaults };
        let mut members = Vec::new();
        for param in node.items_of("params")? {
            members.push(reader.param(param)?);
        }
        for (index, field) in node.items_of("seq")?.iter().enumerate() {
            members.push(reader.field(field, index)?);
        }
        for (name, instance) in node.entries_of("instances")? {
            members.push(reader.instance(name, instance)?);
        }
        if self.spec.types[owner].order == Order::Computed {
            members.push(order_instance(node, &self.spec.types[owner])?);
        }
        if let Some(member) = members.get(MAX_NAMES) {
            return fault(member.place, format!("the fields pass the limit of {MAX_NAMES}"));
        }
        let mut seen = HashSet::new();
        match members.iter().find(|member| !seen.insert(&member.name)) {
            Some(twin) => fault(twin.place, format!("the id `{}` is used twice", twin.name)),
            None => Ok(members),
        }
    }
}

fn read_meta(meta: &Node, declared: &mut Type, defaults: &mut Defaults) -> Result<()> {
    meta.expect_keys(META_KEYS)?;
    if let Some(order) = meta.get("endian") {
        declared.order = match order.is_map() {
            true => Order::Computed,
            false if is_little(order)? => Order::Little,
            false => Order::Big,
        };
    }
    if let Some(encoding) = meta.get("encoding") {
        defaults.encoding = Some(encoding.text()?.into());
    }
    defaults.little_bits = meta.get("bit-endian").map_or(Ok(defaults.little_bits), is_little)?;
    defaults.opaque_types = meta.flag("ks-opaque-types", defaults.opaque_types)?;
    // The text is derived from the file, so it is under the file's licence.
    let said = |key| meta.get(key).and_then(|node| node.text().ok());
    let head =
        [said("title").map(String::from), said("license").map(|name| format!("License: {name}"))];
    let lines: Vec<_> = head.into_iter().flatten().chain([declared.doc.clone()]).collect();
    declared.doc = lines.join("\n").trim().into();
    Ok(())
}

fn label((key, value): &(Node, Node)) -> Result<Label> {
    let Some(number) = expr::integer(key.text()?) else {
        return fault(key.place, "the key of an enum is an integer");
    };
    let name = identifier(if value.is_map() { value.require("id")? } else { value })?;
    Ok(Label { number, name, doc: doc(value), place: key.place })
}

/// A byte order that data picks, as an instance. A type that inherits it takes its parent's.
fn order_instance(node: &Node, &Type { ref name, place, .. }: &Type) -> Result<Member> {
    let mut member = Member { name: ORDER.into(), place, ..Member::default() };
    let Some(switch) = node.get("meta").and_then(|meta| meta.get("endian")) else {
        let parent = Box::new(Syntax::Path(vec!["_parent".into()]));
        // Any parent that has an order will do, whatever its type.
        let parent = Box::new(Syntax::Cast(parent, vec![name.clone()], false));
        let syntax = Syntax::Dot(parent, ORDER.into(), Vec::new());
        return Ok(Member {
            role: Role::Value(Expr { syntax, place, text: ORDER.into() }),
            ..member
        });
    };
    let on = Expr::of(switch.require("switch-on")?)?;
    let entries = switch.entries_of("cases")?;
    if entries.len() > 64 {
        return fault(switch.place, "the byte order passes the limit of 64 cases");
    }
    let (mut cases, mut syntax) = (Vec::new(), Syntax::Text("undecided".into()));
    for (case, order) in entries {
        let order = Syntax::Text(if is_little(order)? { "little" } else { "big" }.into());
        match case.text()? {
            "_" => syntax = order,
            _ => cases.push((Expr::of(case)?.syntax, order)),
        }
    }
    for (case, order) in cases.into_iter().rev() {
        let test = Syntax::Binary("==", Box::new([on.syntax.clone(), case]));
        syntax = Syntax::If(Box::new([test, order, syntax]));
    }
    (member.place, member.role) = (switch.place, Role::Value(Expr { syntax, ..on }));
    Ok(member)
}
