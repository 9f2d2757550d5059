//! Writes a module for each bundled format, each example and each random description.
//!
//! `BX_ROUNDS` is the number of random ones, and `BX_ONLY` a list of the starts of the names to keep.

#[allow(dead_code)]
#[path = "../../bx-core/tests/descriptions/dice.rs"]
mod dice;

use bx_core::Format;
use bx_core::emit::Rust;
use dice::{Dice, EVERY_FORM, RULES};
use std::{env, fmt::Write, fs, path::PathBuf};

/// A module's name, and what to compile: a name or path, or else the text of a description.
struct Entry(String, String, bool);

fn files(folder: &str, prefix: &str) -> Vec<Entry> {
    println!("cargo::rerun-if-changed={folder}");
    let mut paths: Vec<_> = fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == "bx"));
    paths.sort();
    let entry = |path: PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().replace('-', "_");
        Entry(format!("{prefix}_{name}"), path.canonicalize().unwrap().display().to_string(), false)
    };
    paths.into_iter().map(entry).collect()
}

fn random(seed: u64) -> Option<Entry> {
    let format = Dice::new(seed, &EVERY_FORM).format(1 + seed as u32 % 3);
    let text = format!("main = {format}\n{RULES}");
    Format::new(&text).is_ok().then(|| Entry(format!("random_{seed}"), text, true))
}

/// Each line of the file is a description, with `;;` between its own lines.
fn listed(file: &str) -> Vec<Entry> {
    let text = fs::read_to_string(file).unwrap();
    let lines =
        text.lines().enumerate().filter(|(_, line)| !line.starts_with('#') && !line.is_empty());
    lines
        .map(|(at, line)| Entry(format!("form_{}", at + 1), line.replace(" ;; ", "\n"), true))
        .collect()
}

fn main() {
    println!("cargo::rerun-if-env-changed=BX_ROUNDS\ncargo::rerun-if-env-changed=BX_ONLY");
    let rounds = env::var("BX_ROUNDS").map_or(300, |rounds| rounds.parse().unwrap());
    let only = env::var("BX_ONLY").unwrap_or_default();
    let bundled = bx_core::bundled().iter().map(|it| it.name).chain(["png.image", "dns.message"]);
    let mut entries: Vec<_> = bundled
        .map(|name| Entry(format!("bundled_{}", name.replace(['-', '.'], "_")), name.into(), false))
        .collect();
    entries.extend(files("../../examples", "example"));
    entries.extend(files("formats", "own"));
    entries.extend(listed("formats/forms.txt"));
    entries.extend((0..rounds).filter_map(random));
    entries.retain(|entry| only.split(',').any(|start| entry.0.starts_with(start)));

    let (out, mut modules, mut table) =
        (PathBuf::from(env::var("OUT_DIR").unwrap()), String::new(), String::new());
    for (at, Entry(name, source, is_text)) in entries.iter().enumerate() {
        let emit =
            |rust: Rust| if *is_text { rust.compile(name, source) } else { rust.load(source) };
        let mut variants = vec![(
            name.clone(),
            emit(Rust::new()).unwrap_or_else(|error| panic!("{name}: {error}")),
        )];
        if at % 5 == 0 && !name.starts_with("bundled") || name.starts_with("example") {
            match emit(Rust::new().no_heap().bound("*", 64)) {
                Ok(code) => variants.push((format!("{name}_fixed"), code)),
                Err(error) => assert!(error.message().ends_with("needs a heap"), "{name}: {error}"),
            }
        }
        for (module, code) in variants {
            fs::write(out.join(format!("{module}.bx.rs")), &code).unwrap();
            writeln!(modules, "bx_core::generated!(pub {module});").unwrap();
            if code.contains("pub struct Format;") {
                writeln!(
                    table,
                    "Generated::of::<{module}::Format>({module:?}, {source:?}, {is_text}),"
                )
                .unwrap();
            }
        }
    }
    let table = format!("/// Every module.\npub static ALL: &[Generated] = &[\n{table}];\n");
    fs::write(out.join("all.rs"), modules + &table).unwrap();
}
