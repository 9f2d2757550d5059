//! Types as Rust writes them.

use super::generator::{Generator, identifier};
use super::operand::Ty;
use crate::emit::model::ranges::machine_type;
use crate::emit::model::{Context, Holds, Length, Names, Storage, Struct, Type, TypeId, Variant};
use alloc::{format, string::String, vec::Vec};

/// With no heap, a greater bound than this must be asked for. It is more likely the range of a
/// count's type than what anyone has room for.
const MOST_UNASKED: usize = 4096;

/// The names of a struct's fields in Rust.
pub(super) fn field_names(record: &Struct) -> Vec<String> {
    let mut names = Names::default();
    record.fields.iter().map(|field| names.claim(&[identifier(&field.name)])).collect()
}

pub(super) fn docs(lines: &[String], otherwise: &str) -> String {
    let lines = lines.iter().map(String::as_str).chain(lines.is_empty().then_some(otherwise));
    // A fence would make a doctest of what follows.
    lines
        .map(|line| format!("#[doc = {:?}]", format!(" {}", line.replace("```", "`")).trim_end()))
        .collect()
}

impl Generator<'_> {
    /// How much room there is at `place`, where the description has room for at `most` so much.
    pub fn bound(&mut self, place: &Context, most: Option<usize>, what: &str) -> usize {
        self.asked.insert(place.key.clone());
        let of = |name: &str| self.options.bounds.iter().rfind(|it| it.0 == name).map(|it| it.1);
        let given = of(&place.key).or(of("*")).map(|given| given.min(most.unwrap_or(usize::MAX)));
        given.or(most.filter(|&most| most <= MOST_UNASKED)).unwrap_or_else(|| {
            let (key, node) = (&place.key, place.node.unwrap_or(self.node()));
            let most = most.map_or("any number of".into(), |most| format!("{most}"));
            let help = format!("give it one with `.bound(\"{key}\", 64)` or `--bound {key}=64`; `*` stands for every name");
            self.reject(node, &format!("`{key}` may have {most} {what}, so with no heap it needs a bound"), &help);
            1
        })
    }

    /// The same for a buffer of the present node, or 0 for one that grows.
    pub fn buffer(&mut self, place: &Context, most: usize) -> usize {
        if self.options.heap {
            0
        } else {
            self.bound(place, Some(most).filter(|&it| it < usize::MAX), "bytes").max(1)
        }
    }

    /// The type of a list that the present node keeps for itself.
    pub fn growing(&mut self, item: &str) -> String {
        if self.options.heap {
            return format!("Vec<{item}>");
        }
        let most = match *self.tables.node(self.node()) {
            crate::program::Node::Repeat(repeat) => {
                self.model.sets.most_items(&self.tables.repeats[repeat.index()])
            }
            _ => usize::MAX,
        };
        let bound = self.bound(
            &self.model.context_of(self.node()),
            Some(most).filter(|&it| it < usize::MAX),
            "items",
        );
        format!("heapless::Vec<{item}, {bound}>")
    }

    /// The type of bytes that the present node keeps for itself.
    pub fn byte_store(&mut self, most: usize) -> String {
        match self.buffer(&self.model.context_of(self.node()), most) {
            0 => "Cow<'static, [u8]>".into(),
            bound => format!("rt::Bytes<{bound}>"),
        }
    }

    pub fn type_name(&mut self, id: TypeId) -> String {
        self.mentioned.insert(self.model[id].same);
        self.model[self.model[id].same].name.clone()
    }

    /// The variants of an enum, with the names that they have in its declaration.
    pub fn variants(&mut self, id: TypeId) -> Vec<Variant> {
        let (Type::Enum(own), Type::Enum(declared)) =
            (&self.model[id].ty, &self.model[self.model[id].same].ty)
        else {
            return Vec::new();
        };
        let pairs: Vec<_> = declared
            .iter()
            .map(|it| it.name.clone())
            .zip(own.iter().map(|it| it.holds.clone()))
            .collect();
        let name = self.type_name(id);
        pairs
            .into_iter()
            .map(|(variant, holds)| Variant { name: format!("{name}::{variant}"), holds })
            .collect()
    }

    pub fn rust_type(&mut self, id: TypeId, lifetime: &str) -> String {
        let (heap, place) = (self.options.heap, self.model[id].place.clone());
        let ty = if self.model[id].ty.is_named() { None } else { Some(self.model[id].ty.clone()) };
        match ty {
            Some(Type::Null) => "()".into(),
            Some(Type::Bool) => "bool".into(),
            Some(Type::Int(range)) => machine_type(range).0.into(),
            Some(Type::Float(width)) => format!("f{}", width * 8),
            Some(Type::Text(Storage::Borrowed)) => format!("&{lifetime} str"),
            Some(Type::Bytes(Storage::Borrowed)) => format!("&{lifetime} [u8]"),
            Some(Type::Text(Storage::Either)) => format!("Cow<{lifetime}, str>"),
            Some(Type::Bytes(Storage::Either)) => format!("Cow<{lifetime}, [u8]>"),
            Some(Type::Text(Storage::Owned(most))) if !heap => {
                format!("heapless::String<{}>", self.bound(&place, most, "bytes"))
            }
            Some(Type::Bytes(Storage::Owned(most))) if !heap => {
                format!("rt::Bytes<{}>", self.bound(&place, most, "bytes"))
            }
            Some(Type::Text(_) | Type::Big) => "String".into(),
            Some(Type::Bytes(_)) => "Cow<'static, [u8]>".into(),
            Some(Type::Optional(inner)) => format!("Option<{}>", self.rust_type(inner, lifetime)),
            Some(Type::Boxed(_) | Type::List(..)) if !heap && self.is_recursive(id) => {
                let node = place.node.unwrap_or(self.node());
                self.reject(
                    node,
                    "a value that may lie within itself needs a heap",
                    "leave out `no_heap`, or `--no-heap`",
                );
                "()".into()
            }
            Some(Type::Boxed(inner)) => format!("Box<{}>", self.rust_type(inner, lifetime)),
            Some(Type::List(item, Length::Exactly(count))) => {
                format!("[{}; {count}]", self.rust_type(item, lifetime))
            }
            Some(Type::List(item, _)) if heap => format!("Vec<{}>", self.rust_type(item, lifetime)),
            Some(Type::List(item, Length::AtMost(most))) => {
                format!(
                    "heapless::Vec<{}, {}>",
                    self.rust_type(item, lifetime),
                    self.bound(&place, most, "items")
                )
            }
            Some(Type::Entry(key, value)) => {
                format!("({}, {})", self.rust_type(key, lifetime), self.rust_type(value, lifetime))
            }
            _ if self.model[id].borrows => format!("{}<{lifetime}>", self.type_name(id)),
            _ => self.type_name(id),
        }
    }

    fn is_recursive(&self, id: TypeId) -> bool {
        self.model[id].ty.parts().into_iter().any(|part| self.model.lies_within(id, part))
    }

    /// The type of an operand's code.
    pub fn type_of(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Null => "()".into(),
            Ty::Bool => "bool".into(),
            Ty::Int(int) => int.name.into(),
            Ty::Float(width) => format!("f{}", width * 8),
            Ty::Text => "&str".into(),
            Ty::Bytes => "&[u8]".into(),
            Ty::Data(id) => self.rust_type(*id, "'_"),
            Ty::Tuple(fields) => format!(
                "({})",
                fields.iter().map(|it| self.type_of(&it.1) + ",").collect::<String>()
            ),
            Ty::Unknown | Ty::Any | Ty::Maybe => "rt::Val<'_>".into(),
        }
    }

    fn attributes(&self, id: TypeId, is_public: bool, is_copy: bool) -> String {
        let last = |path: &str| String::from(path.rsplit("::").next().unwrap_or(path).trim());
        let own: &[&str] = if is_copy {
            &["Clone", "Copy", "Debug", "PartialEq", "Eq"]
        } else {
            &["Clone", "Debug", "PartialEq"]
        };
        let added =
            self.options.derives.iter().filter(|it| is_public && !own.contains(&&*last(it)));
        let derives: Vec<_> = own.iter().copied().chain(added.map(String::as_str)).collect();
        let (row, attributes) =
            (&self.model[id], self.options.attributes.iter().filter(|_| is_public));
        let docs = docs(&row.docs, &format!("A value of `{}`.", row.place.key));
        let visibility = if is_public { "pub" } else { "" };
        format!(
            "{docs} #[derive({})] {} {visibility}",
            derives.join(", "),
            attributes.cloned().collect::<String>()
        )
    }

    /// What serde must be told of a part that borrows.
    fn borrowing(&self, id: TypeId, is_public: bool) -> &'static str {
        let derives = self.options.derives.iter().any(|it| it.ends_with("Deserialize"));
        if is_public && derives && self.model[id].borrows { "#[serde(borrow)]" } else { "" }
    }

    /// The declaration of a struct or enum, and the macro that converts it.
    pub fn declare(&mut self, id: TypeId, is_public: bool) -> (String, String) {
        let name = self.rust_type(id, "'a");
        match self.model[id].ty.clone() {
            Type::Struct(record) => self.declare_struct(id, &name, &record, is_public),
            Type::Enum(variants) => self.declare_enum(id, &name, &variants, is_public),
            _ => Default::default(),
        }
    }

    fn declare_struct(
        &mut self,
        id: TypeId,
        name: &str,
        record: &Struct,
        is_public: bool,
    ) -> (String, String) {
        let (mut fields, mut names, mut other) = (String::new(), Vec::new(), String::new());
        for (field, own) in record.fields.iter().zip(field_names(record)) {
            let is_other = record.has_other_bits && field.name == "_";
            let docs = match is_other {
                true => docs(&[], "The bits that have no name."),
                false if field.docs.is_empty() => String::new(),
                false => docs(&field.docs, ""),
            };
            fields += &format!(
                "{docs} {} pub {own}: {},",
                self.borrowing(field.ty, is_public),
                self.rust_type(field.ty, "'a")
            );
            if is_other {
                other = format!(" {own}")
            } else {
                names.push(format!("{own}: {:?}", field.name))
            }
        }
        let declaration = format!(
            "{} struct {name} {{ {fields} }}",
            self.attributes(id, is_public, record.has_other_bits)
        );
        (
            declaration,
            format!("rt::record!({:?} {name} {{{}}}{other});\n", record.kind, wrapped(&names)),
        )
    }

    fn declare_enum(
        &mut self,
        id: TypeId,
        name: &str,
        variants: &[Variant],
        is_public: bool,
    ) -> (String, String) {
        let (mut body, mut is_copy) = (String::new(), true);
        let [mut units, mut null, mut members, mut big]: [Vec<String>; 4] = Default::default();
        for Variant { name: own, holds } in variants {
            match *holds {
                Holds::Null => null.push(own.clone()),
                Holds::Name(ref text) => units.push(format!("{own}: {text:?}")),
                Holds::Value(ty) => {
                    is_copy &= matches!(self.model[ty].ty, Type::Bool | Type::Int(_));
                    if matches!(self.model[ty].ty, Type::Big) { &mut big } else { &mut members }
                        .push(own.clone());
                    body += &format!(
                        "{own}({} {}),",
                        self.borrowing(ty, is_public),
                        self.rust_type(ty, "'a")
                    );
                    continue;
                }
            }
            body += &format!("{own},");
        }
        let declaration =
            format!("{} enum {name} {{ {body} }}", self.attributes(id, is_public, is_copy));
        let [null, members, big] =
            [null, members, big].map(|list| String::from(wrapped(&list).trim_matches(' ')));
        (
            declaration,
            format!("rt::union!({name} {{{}}} [{null}] [{members}] [{big}]);\n", wrapped(&units)),
        )
    }
}

/// A list with commas, on as many lines as it needs.
fn wrapped(items: &[String]) -> String {
    let line = items.join(", ");
    if line.len() <= 60 {
        return if line.is_empty() { line } else { format!(" {line} ") };
    }
    let mut lines = [String::new()].to_vec();
    for item in items {
        if lines.last().is_some_and(|line| !line.is_empty() && line.len() + item.len() > 90) {
            lines.push(String::new());
        }
        lines.last_mut().into_iter().for_each(|line| *line += &format!(" {item},"));
    }
    lines.iter().map(|line| format!("\n   {line}")).collect::<String>() + "\n"
}
