//! Names for rules and parameters. A rule's starts with a capital, which no id does, so that no field hides it.

use super::{Rule, Variant};
use crate::model::term::{Op, Term};
use crate::spec::Spec;
use std::collections::HashSet;

/// The words that the written text uses, which a parameter would hide.
const RESERVED: &str = "if then else match in where let return endian true false null it index state last \
    bool bytes utf8 ascii latin1 utf16le utf16be encoded sized padded until many concat map skip pad align \
    peek not end or_end only fail bits enum via zlib xor bitstream view anchor at lsb \
    len min max int text float kind each sizeof offsetof here remaining window content";

pub(super) struct Names {
    pub types: Vec<String>,
    pub enums: Vec<String>,
    taken: HashSet<String>,
}

fn capitalised(name: &str) -> String {
    let words = name.split('_').filter_map(|word| word.split_at_checked(1));
    words.map(|(first, rest)| first.to_uppercase() + rest).collect()
}

/// `name`, or else that with the first number that makes it free.
pub(super) fn numbered(name: &str, is_free: impl Fn(&str) -> bool) -> String {
    let others = (2..).map(|number| format!("{name}{number}"));
    [name.into()].into_iter().chain(others).find(|name| is_free(name)).unwrap_or_default()
}

impl Names {
    pub fn new(spec: &Spec) -> Self {
        let taken = ["UNKNOWN", "Absent"].map(String::from).into();
        let mut names = Self { types: Vec::new(), enums: Vec::new(), taken };
        for ty in &spec.types {
            let outer = ty.outer.map_or("", |outer| &spec.types[outer].name);
            let name =
                names.claim(capitalised(&ty.name), capitalised(outer) + &capitalised(&ty.name));
            names.types.push(name);
        }
        for labels in &spec.enums {
            let name = names.claim(capitalised(&labels.name), capitalised(&labels.name) + "Enum");
            names.enums.push(name);
        }
        names
    }

    fn claim(&mut self, short: String, long: String) -> String {
        let is_free = |name: &str| !self.taken.contains(name);
        let name = if is_free(&short) { short } else { numbered(&long, is_free) };
        self.taken.insert(name.clone());
        name
    }

    pub fn of_variant(&mut self, variant: Variant) -> String {
        let mut name = self.types[variant.ty].clone();
        if variant == Variant::of(variant.ty) {
            return name;
        }
        let suffixes = [
            (variant.is_root, "Root"),
            (variant.bits.is_some(), "Bits"),
            (variant.outline, "Outline"),
            (variant.viewed && !variant.outline, "Viewed"),
        ];
        name.extend(suffixes.into_iter().filter_map(|(holds, suffix)| holds.then_some(suffix)));
        self.claim(name.clone(), name)
    }
}

/// A word or two for where a way leads.
pub(super) fn of_way(spec: &Spec, way: &Term) -> String {
    let of_base = |word| match way.base().op {
        Op::This => String::from(word),
        _ => format!("{}_{word}", of_way(spec, way.base())),
    };
    match way.op {
        Op::Member(id) => spec.member(id).name.trim_start_matches('_').into(),
        Op::Measured(id) => format!("measured_{}", spec.member(id).name),
        Op::Root => "root".into(),
        Op::Parent => "parent".into(),
        Op::This => "ahead".into(),
        Op::File => "file".into(),
        Op::Room => "size".into(),
        Op::BitStart => "start".into(),
        Op::Stream => of_base("io"),
        Op::Pos => of_base("pos"),
        Op::Start | Op::Offset => of_base("start"),
        Op::Cast(_) | Op::At | Op::It => of_way(spec, way.base()),
        _ => "value".into(),
    }
}

pub(super) fn of_need(spec: &Spec, rule: &Rule, way: &Term) -> String {
    let (name, is_declared) =
        (of_way(spec, way), matches!(way.op, Op::Member(_)) && way.base().op == Op::This);
    let is_number =
        |name: &str| name.starts_with(['u', 'i', 'f']) && name[1..].starts_with(char::is_numeric);
    let is_free = |name: &str| {
        !RESERVED.split(' ').any(|word| word == name)
            && !is_number(name)
            && super::page::HELPERS.iter().all(|helper| helper.0 != name)
            && rule.needs.iter().all(|need| need.name != name)
    };
    let is_unused = |name: &str| is_free(name) && spec.find_member(rule.variant.ty, name).is_none();
    if is_unused(&name) || is_declared && is_free(&name) {
        return name;
    }
    numbered(&format!("{}_{name}", if is_declared { "given" } else { "outer" }), is_unused)
}
