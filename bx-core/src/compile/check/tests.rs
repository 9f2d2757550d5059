//! What back ends find in the IR.

use crate::Compiler;
use crate::compile::ir::*;
use crate::compile::modules::Modules;
use std::{format, string::String, vec::Vec};

fn with_ir(text: &str, test: impl FnOnce(&Description<'_>, &Modules)) {
    let (compiler, mut modules) = (Compiler::new(), Modules::default());
    let entry = modules.load(&compiler, "test", text, false).unwrap();
    test(&super::entry(&modules, &compiler, entry).unwrap().0, &modules);
}

fn show(ir: &Description<'_>, modules: &Modules, ty: Type) -> String {
    let show = |ty| show(ir, modules, ty);
    let shown = match ir.types.detail(ty) {
        None if ty.kinds == TEXT => "text".into(),
        None => format!("{:#b}", ty.kinds),
        Some(Detail::Int(least, most)) => format!("{least}..={most}"),
        Some(Detail::Names { labels, .. }) => format!("{} names", labels.len()),
        Some(&Detail::List(item)) => format!("[{}]", show(item)),
        Some(&Detail::Dict(entry)) => format!("dict {}", show(entry)),
        Some(Detail::Record(fields)) => {
            let field = |&(name, ty): &(u16, Type)| {
                format!("{}: {}", ir.constants.names[usize::from(name)], show(ty))
            };
            format!("{{{}}}", fields.iter().map(field).collect::<Vec<_>>().join(", "))
        }
        Some(Detail::OneOf(all)) => all.iter().map(|&ty| show(ty)).collect::<Vec<_>>().join(" | "),
        Some(&Detail::Rule(instance)) => modules.sources.text(ir[instance].name).into(),
    };
    if ty.kinds & NULL != 0 && ty.kinds != ANY { shown + "?" } else { shown }
}

#[test]
fn types_are_structural() {
    for (text, expected) in [
        (
            "main = { a: u8 in 1..9, n: u8 = 1, b: char[2], c: many(i8) }",
            "{a: 1..=8, b: text, c: [-128..=127]}",
        ),
        ("main = { a: enum(u8) { x, y } } | u8", "{a: 2 names} | 0..=255"),
        ("main = dict(many({ key: utf8(1), value: hex(1) }))", "dict {key: text, value: 0..=15}"),
        ("main = tree\ntree = { kids: counted(u8, tree) }", "{kids: [tree]}"),
        (
            "main = { r: { a: i8 }, b: f(r) }\nf(r) = \"\" -> r.a",
            "{r: {a: -128..=127}, b: -128..=127}",
        ),
        ("main = map({ a: u8 } | { a: i8 }, it.a, { a: it })", "-128..=255"),
    ] {
        with_ir(text, |ir, modules| assert_eq!(show(ir, modules, ir[ir.entry].ty), expected));
    }
}

#[test]
fn a_rule_has_an_instance_for_each_set_of_formats_and_constants() {
    let text = "main = { n: u8, a: pair(n), b: pair(n + 1), c: pair(2) }\n# Two\n# lists.\npair(n) = u8[n][2]";
    with_ir(text, |ir, modules| {
        let pairs = &ir.instances[1..];
        let counts: Vec<_> =
            pairs.iter().map(|pair| (pair.params.len(), pair.callers.len())).collect();
        assert_eq!(counts, [(1, 2), (0, 1)]);
        assert_eq!(comment_above(&modules.sources, pairs[0].name), ["Two", "lists."]);
    });
}
