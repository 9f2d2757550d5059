//! The module as a whole: its types, its entry points, and the functions that those reach.

use super::generator::Generator;
use super::{declare::docs, tidy};
use crate::emit::model::{Length, Type, TypeId};
use crate::program::*;
use alloc::{collections::BTreeSet, format, string::String, vec::Vec};

/// What is wrong in code that a person writes and harmless here. A form cannot know that the
/// description makes its check or its last arm needless, and expressions are spelt as it has them.
const ALLOWED: &str =
    "#[allow(unused_assignments, unreachable_patterns, clippy::style, clippy::complexity)]\n";
/// The names and docs are the description's.
const ALLOWED_OF_TYPES: &str =
    "#[allow(dead_code, missing_docs, clippy::enum_variant_names, clippy::large_enum_variant)]";

impl Generator<'_> {
    /// The item of a format that is nothing but a list, if that item means the same alone.
    fn lone_item(&self) -> Option<(&Repeat, TypeId)> {
        let Node::Repeat(repeat) = *self.tables.node(self.tables.entry) else { return None };
        let (repeat, &Type::List(item, Length::AtMost(_))) =
            (self.tables.repeat(repeat)?, &self.model[self.model.root].ty)
        else {
            return None;
        };
        let is_plain = repeat.it.is_none()
            && repeat.state.is_none()
            && repeat.index.is_none()
            && repeat.separator.is_none();
        (is_plain
            && matches!(repeat.count, Count::Free { .. })
            && self.tables.facts(repeat.item).closed)
            .then_some((repeat, item))
    }

    /// The implementation of `Description` for the marker type `name`.
    fn description(&mut self, name: &str, node: NodeId, ty: TypeId, extra: &str) -> String {
        let (given, lasting) = (self.rust_type(ty, "'_"), self.rust_type(ty, "'a"));
        self.scope.io = "r";
        let read = self.call(node, Some(ty), None, Vec::new());
        self.scope.io = "w";
        let write = self.call(node, None, Some(&self.load("(*value)", ty)), Vec::new());
        let has = |is: fn(&Node) -> bool| self.tables.nodes.iter().any(is);
        let (proved, warns) =
            (self.format.doubtful.is_some(), has(|node| matches!(node, Node::Leaf(Leaf::Warn(_)))));
        // These may round a number, or ask for a careful second print.
        let may_doubt = ["w.piece(", "w.float(", "w.number(", "w.step(", "w.maps_back("]
            .iter()
            .any(|call| self.definitions.mention(call));
        let sure = self.tables.proved && !warns && !may_doubt;
        format!(
            "#[allow(clippy::explicit_auto_deref)] impl Description for {name} {{
                type Value<'a> = {lasting};
                const PROVED: bool = {proved}; const SURE: bool = {sure}; const WARNS: bool = {warns}; {extra}
                #[inline] fn read<'a>(r: &mut Reader<'a, '_>) -> rt::Result<Self::Value<'a>> {{ {read} }}
                #[inline] fn write(w: &mut Writer<'_, '_>, {}value: &{given}) -> rt::Result {{ {write} }}
                fn is_same(left: &{given}, right: &{given}) -> bool {{ left == right }}
            }}",
            if write.contains("value") { "" } else { "_" },
        )
    }

    /// The functions that a program calls, for the marker type `of`. Their names end in `suffix`.
    fn entry_points(&self, of: &str, ty: &str, suffix: &str, what: &str) -> Vec<String> {
        let (options, lifetime) =
            ("&bx_core::Options::default()", if ty.contains("'_") { "<'a>" } else { "" });
        let (lasting, tied) =
            (ty.replace("'_", "'a"), if lifetime.is_empty() { "'_" } else { "'a" });
        let mut functions = Vec::from([
            format!(
                "/// Parses {what}, which must take all of `input`.
                pub fn parse{suffix}(input: &[u8]) -> Result<{ty}, bx_core::Error> {{ {of}::parse(input, {options}) }}"
            ),
            format!(
                "/// Prints {what} at the front of `room`, and gives those bytes.
                pub fn print{suffix}_into<'r>(value: &{ty}, room: &'r mut [u8]) -> Result<&'r [u8], bx_core::Error> {{ rt::encode::<{of}>(value, room) }}"
            ),
        ]);
        functions.extend(self.options.heap.then(|| {
            format!(
                "/// Prints {what}. The bytes parse back to `value`; where they would not, the error names the field.
                pub fn print{suffix}(value: &{ty}) -> Result<Vec<u8>, bx_core::Error> {{ rt::to_vec::<{of}>(value) }}"
            )
        }));
        functions.extend(suffix.is_empty().then(|| {
            format!(
                "/// A copy of `value` in `workspace`, for editing, for JSON and the like.
                pub fn to_value<'w>(value: &{ty}, workspace: &'w mut bx_core::Workspace<'_>) -> Result<bx_core::Value<'w>, bx_core::Error> {{ {of}::to_value(value, workspace) }}"
            )
        }));
        functions.extend(suffix.is_empty().then(|| {
            format!(
                "/// The typed form of a value that was parsed, generated or read from JSON.
                pub fn from_value{lifetime}(value: &bx_core::Value<{tied}>) -> Result<{lasting}, bx_core::Error> {{ {of}::from_value(value) }}"
            )
        }));
        functions
            .into_iter()
            .map(|function| {
                function.replacen(
                    "pub fn",
                    "#[inline] #[allow(dead_code, clippy::ptr_arg)] pub fn",
                    1,
                )
            })
            .collect()
    }

    fn codec(&mut self, node: NodeId, ty: TypeId, what: &str, idle: Option<u8>) -> [String; 3] {
        let boundary = self.tables.streaming.boundary.filter(|_| node != self.tables.entry);
        let extra = format!(
            "const IDLE: Option<u8> = {idle:?}; const BOUNDARY: Option<u8> = {boundary:?};"
        );
        [
            format!(
                "/// {what} at a time, for `bx_core::io` and as a `Description`.\n#[allow(dead_code)] #[derive(Clone, Copy, Debug, Default)] pub struct Codec;"
            ),
            self.description("Codec", node, ty, &extra),
            "rt::codec!(Codec);".into(),
        ]
    }

    /// Whether the whole can be had. With no heap, a list of messages need not be.
    fn has_whole(&self) -> bool {
        let Type::List(_, Length::AtMost(None)) = self.model[self.model.root].ty else {
            return true;
        };
        let key = &self.model[self.model.root].place.key;
        self.options.heap
            || self.lone_item().is_none()
            || self.options.bounds.iter().any(|it| it.0 == *key)
    }

    /// The module's source. The error is a fault of the generator's.
    pub fn module(&mut self) -> Result<String, String> {
        let (root, entry, title) = (self.model.root, self.tables.entry, self.model.title.clone());
        let (mut aliases, mut entries, mut traits) = (Vec::new(), Vec::new(), Vec::new());
        if self.has_whole() {
            let mut name = self.rust_type(root, "'_");
            if !self.model[root].ty.is_named() {
                let lifetime = |it| if self.model[root].borrows { it } else { "" };
                let (own, docs) = (
                    format!("{title}{}", lifetime("<'a>")),
                    docs(&self.model.summary(), "The whole."),
                );
                name = format!("{title}{}", lifetime("<'_>"));
                aliases.push(format!(
                    "{docs} #[allow(dead_code)] pub type {own} = {};",
                    self.rust_type(root, "'a")
                ));
            }
            entries.extend(self.entry_points("Format", &name, "", "the whole"));
            traits.push("/// The whole as a `Description`, whose functions take options.\n#[allow(dead_code)] #[derive(Clone, Copy, Debug, Default)] pub struct Format;".into());
            traits.push(self.description("Format", entry, root, ""));
        }
        if let Some((&Repeat { item: node, idle, .. }, ty)) = self.lone_item() {
            let name = self.rust_type(ty, "'_");
            entries.extend(self.entry_points("Codec", &name, "_item", "one item of the list"));
            traits.extend(self.codec(node, ty, "One item of the list", idle));
        } else {
            traits.extend(self.codec(entry, root, "One whole", None));
        }
        let functions = self.definitions.link(&mut traits);
        let words: BTreeSet<_> = functions.iter().flat_map(|it| identifiers(it)).collect();
        let public = self.model.named_within(&[root]);
        let used: Vec<_> = self
            .mentioned
            .iter()
            .copied()
            .filter(|&it| words.contains(&*self.model[it].name))
            .collect();
        let private = self
            .model
            .named_within(&used)
            .into_iter()
            .filter(|it| !public.contains(it))
            .collect::<Vec<_>>();
        let [(types, mut macros), (hidden, more)] =
            [(public, true), (private, false)].map(|(types, is_public)| {
                types
                    .into_iter()
                    .map(|ty| self.declare(ty, is_public))
                    .unzip::<_, _, Vec<_>, String>()
            });
        macros += &more;
        let mut source = self.header();
        for item in aliases
            .into_iter()
            .chain(types.iter().map(|it| with_attribute(it, ALLOWED_OF_TYPES)))
            .chain(entries)
        {
            source += &format!("\n{}", tidy::item(&item)?);
        }
        for function in functions {
            source += &format!(
                "\n{}{}",
                if function.starts_with("fn") { ALLOWED } else { "" },
                tidy::item(&function)?
            );
        }
        for item in hidden.iter().map(|it| with_attribute(it, ALLOWED_OF_TYPES)).chain(traits) {
            source += &format!("\n{}", tidy::item(&item)?);
        }
        Ok(format!("{source}{macros}"))
    }

    fn header(&self) -> String {
        let file = self
            .format
            .files()
            .next()
            .map_or("", |file| file.0.rsplit(['/', '\\']).next().unwrap_or(""));
        let storage = if self.options.heap { "Box, Cow, String, Vec" } else { "heapless" };
        format!(
            "// Generated by bx {} from {}. Change that, and not this.\n\n#[allow(unused_imports)]
use bx_core::generated::{{self as rt, Data as _, Description, Follow as _, Reader, Side as _, Writer}};
#[allow(unused_imports)]\nuse bx_core::generated::{{{storage}}};\n",
            env!("CARGO_PKG_VERSION"),
            file.escape_debug(),
        )
        .replace("{heapless}", "heapless")
    }
}

/// The words of some code.
fn identifiers(code: &str) -> impl Iterator<Item = &str> {
    code.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// A declaration with an attribute after its docs.
fn with_attribute(declaration: &str, attribute: &str) -> String {
    declaration.replacen("] #[derive(", &format!("] {attribute} #[derive("), 1)
}
