//! A description's types as a Python module, for `bxpy`'s `parse(data, into=…)`.
//!
//! A record is a dataclass, and flags are an `IntFlag`. An enum's members are text, so that they
//! print as their names in the description whatever Python must call them. A union stays a union:
//!
//! ```text
//! kind: enum(u8) { on, off, _ }      class Kind(str, enum.Enum): ON = "on" …      kind: Kind | int
//! ```

mod text;

use super::model::{Field, Holds, Model, Names, Origin, Struct, Type, TypeId, Variant, snake};
use crate::compile::Map;
use crate::program::Node;
use crate::value::cell::Kind;
use crate::{Compiler, Format, SpecError};
use alloc::collections::BTreeSet;
use alloc::{format, string::String, vec, vec::Vec};
use text::{KEYWORDS, docstring, quoted};

/// The capitalised names that the module itself uses.
const RESERVED: [&str; 6] = ["Any", "False", "Literal", "None", "True", "TypeAlias"];

/// The source of a Python module with the types of a bundled format or a `.bx` file.
pub fn python(compiler: &Compiler, name_or_path: &str) -> Result<String, SpecError> {
    let mut compiler = compiler.clone().optimise(false);
    compiler.for_source = true;
    compiler.load(name_or_path).map(|format| source(&format))
}

fn source(format: &Format) -> String {
    let model = Model::new(format, &RESERVED, true, true);
    let named = model.named_within(&[model.root]);
    let taken: Vec<_> =
        named.iter().map(|&id| &*model[id].name).chain([&*model.title]).chain(RESERVED).collect();
    let mut module = Module {
        model: &model,
        format,
        names: Names::new(&taken),
        enums: Map::default(),
        aliases: Map::default(),
        imports: BTreeSet::new(),
    };
    // A class's annotations are read later, but an alias needs its classes at once.
    let classes: Vec<_> = named.iter().filter_map(|&id| module.class(id)).collect();
    let roots = Some(model.root).filter(|&root| !model[root].ty.is_named());
    let aliases: Vec<_> =
        named.iter().copied().chain(roots).filter_map(|id| module.alias(id)).collect();
    let blocks = [module.head()].into_iter().chain(classes).chain(Some(aliases.join("\n")));
    blocks.filter(|block| !block.is_empty()).collect::<Vec<_>>().join("\n\n")
}

/// Where an annotation stands.
#[derive(Default)]
struct Site<'a> {
    /// The fields of the class around it; none in an alias.
    fields: Option<&'a [Field]>,
    /// The types that it lies within, since a list may hold itself.
    within: Vec<TypeId>,
    mentions_alias: bool,
}

struct Module<'a> {
    model: &'a Model<'a>,
    format: &'a Format,
    names: Names,
    /// The class of the names among a union's members.
    enums: Map<TypeId, String>,
    /// The first alias of each union.
    aliases: Map<String, String>,
    imports: BTreeSet<&'static str>,
}

fn texts(variants: &[Variant]) -> Vec<&str> {
    variants
        .iter()
        .filter_map(|it| if let Holds::Name(text) = &it.holds { Some(&**text) } else { None })
        .collect()
}

impl Module<'_> {
    fn root_name(&self) -> &str {
        let root = &self.model[self.model[self.model.root].same];
        if root.ty.is_named() { &root.name } else { &self.model.title }
    }

    fn head(&self) -> String {
        let usage = format!(
            "Written by `bx emit python`. Parse with `parse(data, into={})`.",
            self.root_name()
        );
        let mut docs = self.model.summary();
        docs.extend((!docs.is_empty()).then(String::new).into_iter().chain([usage]));
        let mut head = docstring(&docs, "") + "\nfrom __future__ import annotations\n";
        let has = |name: &&str| self.imports.contains(name);
        let typing: Vec<_> = ["Any", "Literal", "TypeAlias"].into_iter().filter(has).collect();
        let standard =
            ["builtins", "enum"].into_iter().filter(has).map(|name| format!("import {name}\n"));
        let standard: String = standard
            .chain(has(&"dataclass").then(|| "from dataclasses import dataclass\n".into()))
            .chain(
                (!typing.is_empty()).then(|| format!("from typing import {}\n", typing.join(", "))),
            )
            .collect();
        for group in [&*standard, if has(&"bxpy") { "import bxpy\n" } else { "" }] {
            head.extend(["\n", group].into_iter().filter(|_| !group.is_empty()));
        }
        head
    }

    fn class(&mut self, id: TypeId) -> Option<String> {
        let row = &self.model[id];
        let (opening, lines) = match &row.ty {
            Type::Struct(record) => match self.masks(id, record) {
                Some(masks) => (format!("class {}(enum.IntFlag):", row.name), self.members(masks)),
                None => self.dataclass(&row.name, record),
            },
            Type::Enum(variants) if texts(variants).len() > 1 => {
                let members =
                    texts(variants).into_iter().map(|text| (text, quoted(text))).collect();
                (format!("class {}(str, enum.Enum):", self.enum_name(id)), self.members(members))
            }
            _ => return None,
        };
        let docs = docstring(&row.docs, "    ");
        let body = [docs, lines].into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>();
        Some(format!(
            "{opening}\n{}",
            if body.is_empty() { "    pass\n".into() } else { body.join("\n") }
        ))
    }

    /// Each flag's name and mask, if the record is a set of flags.
    fn masks<'r>(&self, id: TypeId, record: &'r Struct) -> Option<Vec<(&'r str, String)>> {
        let tables = self.format.view();
        let &[Origin::Node(node), ..] = &self.model[id].origins[..] else { return None };
        let Node::Flags { flags, .. } = *tables.node(node) else { return None };
        let masks = flags.of(tables.flags).iter().map(|flag| format!("{:#x}", flag.mask));
        record.has_other_bits.then(|| record.fields.iter().map(|it| &*it.name).zip(masks).collect())
    }

    fn members(&mut self, members: Vec<(&str, String)>) -> String {
        self.imports.insert("enum");
        let mut names = Names::default();
        let line = |(name, value)| {
            format!("    {} = {value}\n", names.claim(&[snake(name)]).to_uppercase())
        };
        members.into_iter().map(line).collect()
    }

    fn dataclass(&mut self, name: &str, record: &Struct) -> (String, String) {
        let is_tag = record.kind == Kind::Tag;
        self.imports.extend(["dataclass"].into_iter().chain(is_tag.then_some("bxpy")));
        let (mut own, mut lines) = (Names::default(), String::new());
        for field in &record.fields {
            let mut site = Site { fields: Some(&record.fields), ..Site::default() };
            let annotation = self.annotation(field.ty, &mut site);
            lines += &format!("    {}: {annotation}\n", own.claim(&[self.field_name(&field.name)]));
            lines += &docstring(&field.docs, "    ");
        }
        let (options, base) = if is_tag { ("(frozen=True)", "(bxpy.Tag)") } else { ("", "") };
        (format!("@dataclass{options}\nclass {name}{base}:"), lines)
    }

    /// `bxpy` matches names without regard to case and punctuation.
    fn field_name(&self, name: &str) -> String {
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let is_taken = KEYWORDS.contains(&name)
            || self.names.has(name)
            || ["builtins", "self"].contains(&name);
        match name.chars().next() {
            Some('0'..='9') => format!("_{name}"),
            _ if !is_word => snake(name),
            // Python would mangle it.
            _ if name.starts_with("__") => format!("_{}", name.trim_start_matches('_')),
            _ if is_taken => format!("{name}_"),
            _ => name.into(),
        }
    }

    /// Whether a union has a name of its own, and is not written out wherever it is used.
    fn has_alias(&self, id: TypeId) -> bool {
        let (model, Type::Enum(variants)) = (self.model, &self.model[id].ty) else { return false };
        let has_parts = |it: &Variant| matches!(it.holds, Holds::Value(ty) if model[ty].ty.is_named() || !model[ty].ty.parts().is_empty());
        let is_class = variants.len() > 1 && texts(variants).len() == variants.len();
        variants.iter().any(has_parts) || id == model[model.root].same && !is_class
    }

    fn enum_name(&mut self, id: TypeId) -> String {
        let (name, has_alias) = (&self.model[id].name, self.has_alias(id));
        let claim =
            || if has_alias { self.names.claim(&[format!("{name}Name")]) } else { name.clone() };
        self.enums.entry(id).or_insert_with(claim).clone()
    }

    fn alias(&mut self, id: TypeId) -> Option<String> {
        let (row, site) = (&self.model[id], &mut Site::default());
        let (name, annotation) = match &row.ty {
            Type::Enum(variants) if self.has_alias(id) => {
                (&row.name, self.union(id, variants, site))
            }
            Type::Enum(_) | Type::Struct(_) => return None,
            _ => (&self.model.title, self.annotation(id, site)),
        };
        self.imports.insert("TypeAlias");
        let first = self.aliases.entry(annotation.clone()).or_insert_with(|| name.clone());
        Some(format!("{name}: TypeAlias = {}\n", if first == name { &annotation } else { first }))
    }

    fn union(&mut self, id: TypeId, variants: &[Variant], site: &mut Site<'_>) -> String {
        let mut members = match texts(variants)[..] {
            [] => Vec::new(),
            [only] => vec![format!("{}[{}]", self.imported("Literal"), quoted(only))],
            _ => vec![self.enum_name(id)],
        };
        for variant in variants {
            if let Holds::Value(ty) = variant.holds {
                let member = self.annotation(ty, site);
                members.extend(Some(member).filter(|member| !members.contains(member)));
            }
        }
        members.extend(variants.iter().any(|it| it.holds == Holds::Null).then(|| "None".into()));
        members.join(" | ")
    }

    fn imported(&mut self, name: &'static str) -> String {
        self.imports.insert(name);
        name.into()
    }

    fn built_in(&mut self, name: &str, site: &Site<'_>) -> String {
        let is_hidden = site.fields.is_some_and(|fields| fields.iter().any(|it| it.name == name));
        if is_hidden { format!("{}.{name}", self.imported("builtins")) } else { name.into() }
    }

    /// What stands in brackets. Within an alias it is quoted if it names one, which may come later.
    fn argument(&mut self, id: TypeId, site: &mut Site<'_>) -> String {
        let outer = core::mem::take(&mut site.mentions_alias);
        let annotation = self.annotation(id, site);
        let is_early = core::mem::replace(&mut site.mentions_alias, outer) && site.fields.is_none();
        if is_early { quoted(&annotation) } else { annotation }
    }

    fn annotation(&mut self, id: TypeId, site: &mut Site<'_>) -> String {
        let (model, id) = (self.model, self.model[id].same);
        if site.within.contains(&id) {
            return self.imported("Any");
        }
        site.within.push(id);
        let annotation = match &model[id].ty {
            Type::Null => "None".into(),
            Type::Bool => self.built_in("bool", site),
            Type::Int(_) | Type::Big => self.built_in("int", site),
            Type::Float(_) => self.built_in("float", site),
            Type::Text(_) => self.built_in("str", site),
            Type::Bytes(_) => self.built_in("bytes", site),
            &Type::Optional(inner) => self.annotation(inner, site) + " | None",
            &Type::Boxed(inner) => self.annotation(inner, site),
            &Type::List(item, _) if matches!(model[item].ty, Type::Entry(..)) => {
                self.annotation(item, site)
            }
            &Type::List(item, _) => {
                format!("{}[{}]", self.built_in("list", site), self.argument(item, site))
            }
            &Type::Entry(key, value) => {
                let [key, value] = [key, value].map(|part| self.argument(part, site));
                format!("{}[{key}, {value}]", self.built_in("dict", site))
            }
            Type::Enum(variants) if !self.has_alias(id) => self.union(id, variants, site),
            named => {
                site.mentions_alias |= matches!(named, Type::Enum(_));
                model[id].name.clone()
            }
        };
        site.within.pop();
        annotation
    }
}
