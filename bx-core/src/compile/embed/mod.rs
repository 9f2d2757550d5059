//! A program as the Rust source of a `static`, for a build script to write.

mod cost;
mod extent;
mod parts;
mod sizes;
#[cfg(test)]
mod tests;

use super::{Compiler, Format};
use crate::program::{Leaf, Node, NodeId, Tables, Window};

use alloc::{format, string::String};
use core::fmt::Debug;
use sizes::Sizes;
use std::{env, eprintln, fs, path::Path, println, process};

impl Compiler {
    /// In a build script, turns a `.bx` file or a bundled format into a module that
    /// [`embedded!`](crate::embedded) declares. A wrong description ends the build with its report.
    ///
    /// ```no_run
    /// bx_core::Compiler::new().embed("sensor.bx", "sensor");
    /// ```
    pub fn embed(&self, name_or_path: &str, module: &str) {
        let stop = |report: &dyn core::fmt::Display| -> ! {
            eprintln!("{report}");
            process::exit(1)
        };
        let format =
            self.clone().optimise(false).load(name_or_path).unwrap_or_else(|error| stop(&error));
        for (file, _) in format.files().filter(|(file, _)| Path::new(file).is_file()) {
            println!("cargo::rerun-if-changed={file}");
        }
        let folder = env::var_os("OUT_DIR")
            .unwrap_or_else(|| stop(&"error: `embed` is for build scripts: OUT_DIR is not set"));
        let path = Path::new(&folder).join(format!("{module}.rs"));
        let source = source(&format)
            .unwrap_or_else(|error| stop(&format_args!("error: {name_or_path}: {error}")));
        fs::write(&path, source)
            .unwrap_or_else(|error| stop(&format_args!("error: {}: {error}", path.display())));
    }
}

impl Format {
    /// The most input that a [`Decoder`](crate::Decoder) must hold, if the description bounds it.
    pub fn max_item(&self) -> Option<usize> {
        sizes::sizes(&self.view(), true).input?.try_into().ok()
    }
}

/// The item of a format that is nothing but a list, if that item means the same alone.
fn lone_item(tables: &Tables<'_>) -> Option<NodeId> {
    let mut entry = tables.entry;
    if let Node::Window { window: Window::TextFile { .. }, inner } = *tables.node(entry) {
        entry = inner;
    }
    let Node::Repeat(index) = *tables.node(entry) else { return None };
    let repeat = &tables.repeats[index.index()];
    (repeat.state.is_none() && repeat.index.is_none() && tables.facts(repeat.item).closed)
        .then_some(repeat.item)
}

/// The same format, with the table of each small code page in place of its name.
fn with_tables(format: &Format) -> Format {
    let mut format = format.clone();
    for node in &mut format.nodes {
        if let Node::Leaf(Leaf::Text(page)) = *node
            && let Some(table) = page.single_byte_table()
        {
            *node = Node::Leaf(Leaf::Page(table));
        }
    }
    format
}

fn source(format: &Format) -> Result<String, String> {
    if !format.externs.is_empty() {
        return Err("static tables cannot call an `extern` function".into());
    }
    let format = with_tables(format);
    let tables = format.view();
    let Tables { entry, slots, proved, textual, streaming, .. } = tables;
    fits("bytes of names and literals", tables.pool.len())?;
    let rows = [
        table("nodes", "Node", tables.nodes),
        table("facts", "", tables.facts),
        table("items", "", tables.items),
        table("arms", "", tables.arms),
        table("alternatives", "", tables.alternatives),
        table("labels", "", tables.labels),
        table("flags", "", tables.flags),
        table("hints", "", tables.hints),
        table("repeats", "", tables.repeats),
        table("exprs", "Expr", tables.exprs),
        table("operands", "", tables.operands),
        table("members", "", tables.members),
        table("settled", "", tables.settled),
        table("captured", "", tables.captured),
        table("classes", "", tables.classes),
        table("ranges", "", tables.ranges),
    ];
    let mut source = format!(
        "/// The parts of the engine that are linked for this format.
pub const USES: u64 = {:#x};

static TABLES: ::bx_core::tables::Tables<'static> = {{
    use ::bx_core::tables::*;
    Tables {{
{}        pool: b\"{}\",
        entry: {entry:?},
        slots: {slots},
        proved: {proved},
        textual: {textual},
        streaming: {streaming:?},
    }}
}};

/// The format.
pub static PROGRAM: ::bx_core::Program<'static, USES> = TABLES.program();
",
        parts::used_by(&tables),
        rows.into_iter().collect::<Result<String, _>>()?,
        tables.pool.escape_ascii(),
    );
    if let Some(item) = lone_item(&tables) {
        source += &format!(
            "/// One item of the format's list.
pub static ITEM: ::bx_core::Program<'static, USES> = TABLES.at_item(::bx_core::tables::{item:?}).program();
"
        );
    }
    source += &constants(&sizes::sizes(&tables, false), "", "any value");
    if streaming.refusal.is_empty() {
        source += &constants(&sizes::sizes(&tables, true), "ITEM_", "a header and any one item");
    }
    Ok(source)
}

fn constants(sizes: &Sizes, prefix: &str, subject: &str) -> String {
    let Sizes { input, output, cells, scratch, slots, fix_ups } = *sizes;
    let all = [
        ("INPUT", input),
        ("OUTPUT", output),
        ("CELLS", cells),
        ("SCRATCH", scratch),
        ("SLOTS", slots),
        ("FIX_UPS", fix_ups),
    ];
    let constant = |(name, size): (&str, Option<u32>)| {
        let buffer = name.to_lowercase().replace('_', "-");
        Some(format!(
            "/// The {buffer} buffer that suffices for {subject}.\npub const {prefix}{name}: usize = {};\n",
            size?
        ))
    };
    all.into_iter().filter_map(constant).collect()
}

/// With no heap, an index has 16 bits.
fn fits(what: &str, len: usize) -> Result<(), String> {
    let limit = usize::from(u16::MAX) - 1;
    if len <= limit {
        Ok(())
    } else {
        Err(format!("it has {len} {what}, and an embedded program holds at most {limit}"))
    }
}

fn table(field: &str, kind: &str, rows: &[impl Debug]) -> Result<String, String> {
    fits(field, rows.len())?;
    let rows: String = rows
        .iter()
        .map(|row| {
            format!(
                "            {},\n",
                qualify(kind, &format!("{row:?}").replace("Page([", "Page(&["))
            )
        })
        .collect();
    Ok(format!("        {field}: &[\n{rows}        ],\n"))
}

/// Makes Rust of a row's `Debug` text, which lacks only the enums' names. Each enum is named like
/// the field or variant that holds it, or is the row's `kind`.
fn qualify<'a>(kind: &'a str, row: &'a str) -> String {
    let (mut rust, mut holder) = (String::new(), kind);
    let mut pieces = row.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').peekable();
    while let Some(piece) = pieces.next() {
        let word = piece.trim_end_matches(|c: char| !c.is_alphanumeric());
        let is_struct = pieces.peek() == Some(&"{")
            && !matches!(holder, "Node" | "Leaf" | "Expr" | "window" | "count" | "gives");
        let is_whole =
            piece.ends_with(':') || rust.ends_with('&') || matches!(word, "Some" | "None");
        if word.starts_with(char::is_uppercase) && !is_struct && !is_whole {
            let name = match holder {
                "Text" => "Encoding",
                "Framed" => "Framing",
                "Build" | "takes" => "Kind",
                name => name,
            };
            rust += &format!("{}{}::", name[..1].to_uppercase(), &name[1..]);
        }
        rust += piece;
        holder = if word.is_empty() { holder } else { word };
    }
    rust
}
