//! This program's own file, parsed with all its sections, symbols and their names.

use crate::comparisons::{Comparison, job, parser};
use bx_core::{Format, Workspace};
use goblin::elf::{Elf, Sym};
use std::hint::black_box;

/// goblin reads a symbol and its name only when asked.
fn symbols(file: &[u8]) -> Option<Vec<(&str, Sym)>> {
    let elf = Elf::parse(file).ok()?;
    let tables = [(&elf.dynsyms, &elf.dynstrtab), (&elf.syms, &elf.strtab)];
    let named = tables.into_iter().flat_map(|(symbols, names)| {
        symbols.iter().map(|symbol| (names.get_at(symbol.st_name).unwrap_or_default(), symbol))
    });
    Some(named.collect())
}

/// None where programs are not ELF files.
pub fn comparison() -> Option<Comparison> {
    let file: &[u8] = std::fs::read(std::env::current_exe().ok()?).ok()?.leak();
    let format = &*Box::leak(Format::load("elf").expect("it is bundled").into());
    let (theirs, mut workspace) = (symbols(file)?, Workspace::growing());
    let value = format.program().parse(file, &mut workspace).expect("it is valid");
    let tables = value.get(".sections").ok()?.items().filter_map(|it| it.get(".data").ok());
    let ours =
        tables.flat_map(|table| table.items()).filter_map(|it| it.get(".name").ok()?.as_text());
    assert!(ours.eq(theirs.iter().map(|symbol| symbol.0)), "goblin reads other symbols");
    let goblin = job("goblin", move || drop(black_box(symbols(black_box(file)))));
    let jobs = vec![goblin, parser(format, vec![file])];
    Some(Comparison { name: "elf parse".into(), count: theirs.len(), jobs })
}
