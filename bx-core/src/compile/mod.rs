//! From `.bx` text to a program: `syntax`, then `check` to the typed `ir`, then `lower` and `facts`.

mod bundled;
mod check;
#[cfg(feature = "std")]
mod embed;
mod error;
pub(crate) mod facts;
mod functions;
mod ir;
#[cfg(feature = "kaitai")]
mod kaitai;
mod lower;
mod modules;
mod schema;
mod syntax;

pub use bundled::{Bundled, bundled};
pub use error::SpecError;
#[cfg(feature = "kaitai")]
pub use kaitai::Import;
#[cfg(feature = "emit")]
pub(crate) use {
    error::{Problem, problem},
    ir::{comment_above, key_of},
};

use crate::bytecode::Bytecode;
use crate::program::function::Function;
use crate::program::sources::{Sources, Span};
use crate::program::*;
use crate::value::cell::Name;
use alloc::{string::String, vec::Vec};
use error::Checked;
use foldhash::fast::FixedState;
use modules::Modules;

pub(crate) type Map<K, V> = hashbrown::HashMap<K, V, FixedState>;
pub(crate) type Set<T> = hashbrown::HashSet<T, FixedState>;

fn append<T: Copy>(table: &mut Vec<T>, rows: impl IntoIterator<Item = T>) -> Rows<T> {
    let start = table.len();
    table.extend(rows);
    Rows::new(start, table.len() - start)
}

/// A description, compiled. Its [`program`](Self::program) does the work.
///
/// ```
/// use bx_core::{Format, Workspace};
///
/// let format = Format::new("main = { n: u8 = len(xs), xs: u16be[n] }")?;
/// let mut workspace = Workspace::growing();
/// let value = format.program().parse(&[2, 0, 7, 1, 0], &mut workspace)?;
/// assert_eq!(value.get(".xs[1]")?.as_int(), Some(256));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Format {
    nodes: Vec<Node>,
    facts: Vec<Facts>,
    items: Vec<Item>,
    arms: Vec<Arm>,
    alternatives: Vec<Alternative>,
    labels: Vec<Label>,
    flags: Vec<Flag>,
    hints: Vec<Hint>,
    repeats: Vec<Repeat>,
    exprs: Vec<Expr>,
    operands: Vec<ExprId>,
    members: Vec<(Name, ExprId)>,
    settled: Vec<ItemId>,
    captured: Vec<SlotId>,
    classes: Vec<Class>,
    ranges: Vec<(u32, u32)>,
    pool: Vec<u8>,
    entry: Option<NodeId>,
    slots: Index,
    proved: bool,
    /// For generated source: the alternatives whose output must be parsed back, if no other need be.
    pub(crate) doubtful: Option<Vec<bool>>,
    /// These two are handed on to the bytecode.
    proof: Option<facts::Proof>,
    starts: Vec<facts::starts::Start>,
    textual: bool,
    streaming: Streaming,
    pub(crate) sources: Sources,
    bytecode: Option<crate::bytecode::Shared>,
    /// Where each `extern` that it calls is declared, and the function for it.
    pub(crate) externs: Vec<Span>,
    functions: Vec<Function>,
    schema: Option<schema::Term>,
}

impl Format {
    /// Compiles the text of a description.
    pub fn new(description: &str) -> Result<Self, SpecError> {
        Compiler::new().compile("<description>", description)
    }

    /// Compiles a bundled format by its name, or with `std` a `.bx` or `.ksy` file by its path. Either may
    /// be followed by a rule, as in `png.image`.
    pub fn load(name_or_path: &str) -> Result<Self, SpecError> {
        Compiler::new().load(name_or_path)
    }

    /// The program that parses, prints, edits and generates this format.
    #[inline]
    pub fn program(&self) -> Program<'_> {
        Program {
            tables: self.view(),
            sources: Some(&self.sources),
            bytecode: self.bytecode.as_deref(),
            functions: &self.functions,
        }
    }

    /// Whether the format is text, as opposed to binary.
    pub fn is_text(&self) -> bool {
        self.textual
    }

    /// Whether it says `encoding auto`, and so may read a file as [`Encoding::guess`](crate::Encoding::guess) does.
    pub fn guesses_encoding(&self) -> bool {
        self.view().text_file() == Some(true)
    }

    /// The name and text of the description, then those of the files that it imports.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let files = self.sources.files.iter().enumerate();
        files.filter(|(index, file)| *index == 0 || !file.built_in).flat_map(|(_, file)| {
            let origins = file.origins.files.iter().map(|(name, text)| (&**name, &**text));
            origins.chain(file.origins.files.is_empty().then_some((&*file.name, &*file.text)))
        })
    }

    #[inline]
    pub(crate) fn view(&self) -> Tables<'_> {
        Tables {
            nodes: &self.nodes,
            facts: &self.facts,
            items: &self.items,
            arms: &self.arms,
            alternatives: &self.alternatives,
            labels: &self.labels,
            flags: &self.flags,
            hints: &self.hints,
            repeats: &self.repeats,
            exprs: &self.exprs,
            operands: &self.operands,
            members: &self.members,
            settled: &self.settled,
            captured: &self.captured,
            classes: &self.classes,
            ranges: &self.ranges,
            pool: &self.pool,
            entry: self.entry.unwrap_or(NodeId::new(0)),
            slots: self.slots,
            proved: self.proved,
            textual: self.textual,
            streaming: self.streaming,
        }
    }
}

/// The two parts of `png.image` or `my.bx.header`.
fn split_rule(name: &str) -> Option<(&str, &str)> {
    let mut parts = name.match_indices('.').map(|(at, _)| (&name[..at], &name[at + 1..]));
    parts.find(|&(format, rule)| {
        !matches!(rule, "bx" | "ksy")
            && !rule.contains(['/', '\\'])
            && (format.ends_with(".bx")
                || format.ends_with(".ksy")
                || bundled::find(format).is_some())
    })
}

/// Compiles descriptions with other settings than [`Format::new`] and [`Format::load`] have.
#[derive(Clone, Debug)]
pub struct Compiler {
    rule: String,
    optimise: bool,
    max_depth: u32,
    files: Vec<(String, String)>,
    sealed: bool,
    #[cfg(feature = "kaitai")]
    import_paths: Vec<String>,
    functions: Map<String, Function>,
    /// Some if a schema is wanted, and true if lists are to be left as bytes too.
    schema: Option<bool>,
    /// The program is for a back end that writes source, and is never run.
    pub(crate) for_source: bool,
}

impl Default for Compiler {
    fn default() -> Self {
        Self::new()
    }
}

impl Compiler {
    /// A compiler whose entry is `main`.
    pub fn new() -> Self {
        Self {
            rule: "main".into(),
            optimise: true,
            max_depth: crate::Options::default().max_depth,
            files: Vec::new(),
            sealed: false,
            #[cfg(feature = "kaitai")]
            import_paths: Vec::new(),
            functions: Map::default(),
            schema: None,
            for_source: false,
        }
    }

    /// Picks another entry: a rule's name, or a call such as `bst(0, 3)`.
    #[must_use]
    pub fn rule(self, rule: &str) -> Self {
        Self { rule: rule.into(), ..self }
    }

    /// Whether to build the bytecode. Results are the same without it, but come more slowly.
    #[must_use]
    pub fn optimise(self, optimise: bool) -> Self {
        Self { optimise, ..self }
    }

    /// How deeply a description may nest.
    #[must_use]
    pub fn max_depth(self, max_depth: u32) -> Self {
        Self { max_depth, ..self }
    }

    /// Provides a file for `use "name"`, in place of the file system's.
    #[must_use]
    pub fn file(mut self, name: &str, text: &str) -> Self {
        self.files.push((name.into(), text.into()));
        self
    }

    /// Reads no file from disk, so a description can import only bundled formats and given files.
    /// One of those with a bundled format's name stands in for that.
    #[must_use]
    pub fn sealed(self) -> Self {
        Self { sealed: true, ..self }
    }

    /// The text of a bundled format.
    fn bundled_source(&self, format: &Bundled) -> &str {
        let given = self.files.iter().find(|(name, _)| self.sealed && name == format.name);
        given.map_or(format.source, |(_, text)| text)
    }

    /// Compiles `description`. Messages call it `name`, and its imports are relative to that.
    pub fn compile(&self, name: &str, description: &str) -> Result<Format, SpecError> {
        self.build(name, description, false)
    }

    /// Compiles a bundled format by its name, or with `std` a `.bx` or `.ksy` file by its path.
    pub fn load(&self, name_or_path: &str) -> Result<Format, SpecError> {
        if let Some(format) = bundled::find(name_or_path) {
            return self.build(format.name, self.bundled_source(format), true);
        }
        let reason = match modules::read(self, name_or_path) {
            Ok(text) => return self.compile(name_or_path, &text),
            Err(reason) => reason,
        };
        match split_rule(name_or_path) {
            Some((format, rule)) if self.rule == "main" => self.clone().rule(rule).load(format),
            Some((format, _)) => self.load(format),
            None => Err(SpecError::unreadable(name_or_path, &reason)),
        }
    }

    fn program(&self, modules: &Modules, entry: syntax::AstId) -> Checked<Format> {
        let (mut description, unused) = check::entry(modules, self, entry)?;
        let schema = self.schema.map(|rows| schema::describe(&mut description, modules, rows));
        let format = Format { schema, ..lower::program(&description, &modules.sources)? };
        // A bundled format's other rules are checked by its tests.
        if !unused.is_empty() && !modules.sources.files[0].built_in {
            lower::program(&check::unused(modules, self, &unused)?, &modules.sources)?;
        }
        Ok(format)
    }

    fn build(&self, name: &str, description: &str, built_in: bool) -> Result<Format, SpecError> {
        let mut modules = Modules::default();
        let built = modules
            .load(self, name, description, built_in)
            .and_then(|entry| self.program(&modules, entry))
            .and_then(|format| match self.for_source {
                true => Ok(format),
                false => self.supply(format, &modules.sources),
            });
        match built {
            Ok(mut format) => {
                format.sources.files = modules.sources.files;
                let (starts, proof) = (core::mem::take(&mut format.starts), format.proof.take());
                format.doubtful = proof
                    .as_ref()
                    .filter(|_| self.for_source)
                    .and_then(|it| it.doubtful(&format.view()));
                format.bytecode =
                    self.optimise.then(|| Bytecode::new(&format.view(), &starts, proof).into());
                Ok(format)
            }
            Err(problem) => Err(SpecError::new(&problem, &modules.sources)),
        }
    }
}
