//! A description's files: reading and parsing it with all that it imports.

use super::error::{Checked, problem, suggest};
use super::syntax::{self, AstId, Module, Tree};
use super::{Compiler, bundled};
use crate::program::sources::{File, Sources, Span};
use alloc::{format, string::String, string::ToString, vec::Vec};

/// The most files that a description may have.
const MAX_FILES: usize = 256;
/// The prelude's rules that descriptions can use.
pub(super) const PRELUDE_RULES: [&str; 5] = ["line", "quoted", "doubled", "only", "xor"];

/// Parsed files. A module has the index of its file, and the root's is 0.
#[derive(Default)]
pub(super) struct Modules {
    pub sources: Sources,
    pub tree: Tree,
    pub modules: Vec<Module>,
    /// The files whose imports are being loaded.
    loading: Vec<usize>,
    pub prelude: u16,
}

/// The text of a file that was given to the compiler, or else of one on disk.
pub(super) fn read(compiler: &Compiler, name: &str) -> Result<String, String> {
    if let Some((_, text)) = compiler.files.iter().find(|(known, _)| known == name) {
        return Ok(text.clone());
    }
    if compiler.sealed {
        return Err("only a description on disk may import a new file".to_string());
    }
    #[cfg(feature = "std")]
    return {
        let bytes = std::fs::read(name).map_err(|error| error.to_string())?;
        let encoding = crate::Encoding::detect(&bytes, true).ok();
        crate::json::to_utf8(&bytes, encoding)
            .map(String::from)
            .map_err(|error| format!("{error}; save it as UTF-8"))
    };
    #[cfg(not(feature = "std"))]
    Err("no such file was given to the compiler".to_string())
}

/// `path`, seen from the file `from`, without `.` and `..` where they cancel.
pub(super) fn resolve(from: &str, path: &str) -> String {
    let is_absolute = path.starts_with(['/', '\\']) || path.get(1..2) == Some(":");
    let folder = from.rfind(['/', '\\']).filter(|_| !is_absolute).map_or("", |at| &from[..=at]);
    let mut parts: Vec<&str> = Vec::new();
    let joined = format!("{folder}{path}");
    for part in joined.split('/').filter(|&part| part != ".") {
        match parts.last() {
            Some(&last) if part == ".." && !matches!(last, ".." | "") => drop(parts.pop()),
            _ => parts.push(part),
        }
    }
    parts.join("/")
}

impl Modules {
    /// Loads the root and what it needs, and gives the entry.
    pub fn load(
        &mut self,
        compiler: &Compiler,
        name: &str,
        text: &str,
        built_in: bool,
    ) -> Checked<AstId> {
        self.add(compiler, name, text, built_in)?;
        self.prelude = self.add(compiler, "<built-in>", include_str!("prelude.bx"), true)?;
        let file = self.add_file("<rule>", &compiler.rule, true)?;
        syntax::parse_entry(&mut self.tree, file, &compiler.rule, compiler.max_depth)
    }

    fn add_file(&mut self, name: &str, text: &str, built_in: bool) -> Checked<u16> {
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        // Carriage returns become line feeds, so that messages count lines as editors do.
        let text = if text.contains('\r') {
            text.replace("\r\n", "\n").replace('\r', "\n")
        } else {
            text.into()
        };
        if self.modules.len() >= MAX_FILES || text.len() > i32::MAX as usize {
            return problem(
                Span::default(),
                format!("the description passes the limit of {MAX_FILES} files of 2 GiB"),
                "",
            );
        }
        self.sources.files.push(File::new(name, text, built_in));
        self.modules.push(Module::default());
        Ok(self.modules.len() as u16 - 1)
    }

    fn add(&mut self, compiler: &Compiler, name: &str, text: &str, built_in: bool) -> Checked<u16> {
        let file = match name {
            #[cfg(feature = "kaitai")]
            _ if name.ends_with(".ksy") => {
                let (text, origins) = compiler.imported(name, text)?;
                let file = self.add_file(name, &text, built_in)?;
                self.sources.files[usize::from(file)].origins = origins;
                file
            }
            _ => self.add_file(name, text, built_in)?,
        };
        let index = usize::from(file);
        let mut module = syntax::parse_module(
            &mut self.tree,
            file,
            &self.sources.files[index].text,
            compiler.max_depth,
        )?;
        let rules = &mut self.sources.files[index].rules;
        rules.extend(module.rules.values().map(|rule| rule.name));
        rules.sort_unstable_by_key(|name| name.start);
        self.loading.push(index);
        for import in &mut module.imports {
            import.module =
                self.import(compiler, name, &import.target, import.is_path, import.span)?;
        }
        self.loading.pop();
        self.modules[index] = module;
        Ok(file)
    }

    fn import(
        &mut self,
        compiler: &Compiler,
        from: &str,
        target: &str,
        is_path: bool,
        span: Span,
    ) -> Checked<u16> {
        let format = bundled::find(target).filter(|_| !is_path);
        let name = format.map_or_else(|| resolve(from, target), |format| format.name.into());
        let is_same = |file: &File| {
            file.built_in != is_path
                && (file.name == name || is_path && resolve("", &file.name) == name)
        };
        if let Some(index) = self.sources.files.iter().position(is_same) {
            if let Some(first) = self.loading.iter().position(|&loading| loading == index) {
                let chain: Vec<&str> =
                    self.loading[first..].iter().map(|&at| &*self.sources.files[at].name).collect();
                let message =
                    format!("the imports form a cycle: {} uses {name}", chain.join(" uses "));
                return problem(
                    span,
                    message,
                    "move the rules that the files share into a file of their own",
                );
            }
            return Ok(index as u16);
        }
        match format {
            Some(format) => self.add(compiler, format.name, compiler.bundled_source(format), true),
            None if is_path => match read(compiler, &name) {
                Ok(text) => self.add(compiler, &name, &text, false),
                Err(reason) => problem(
                    span,
                    format!("cannot read `{name}`: {reason}"),
                    "the path is relative to this file",
                ),
            },
            None => {
                let known = bundled::bundled().iter().map(|format| format.name.replace('-', "_"));
                problem(
                    span,
                    format!("no bundled format is named `{target}`"),
                    suggest(target, known, &format!("for a file, write `use \"{target}.bx\"`")),
                )
            }
        }
    }
}
