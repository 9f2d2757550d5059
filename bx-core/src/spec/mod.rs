//! From `.bx` text to a program: syntax, lowering to tables, and analysis.

pub(crate) mod analyse;
mod bundled;
#[cfg(feature = "std")]
mod embed;
mod error;
mod lower;
mod modules;
mod syntax;

pub use bundled::{Bundled, bundled};
pub use error::SpecError;

use crate::program::expr::Expr;
use crate::program::fused::{Lane, Op, Step};
use crate::program::node::{Arm, Class, Facts, Item, Node, NodeId, Repeat};
use crate::program::sources::Sources;
use crate::program::template::Template;
use crate::program::{Program, Streaming, Tables};
use alloc::{string::String, vec::Vec};
use modules::Modules;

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
    pub(crate) nodes: Vec<Node>,
    pub(crate) facts: Vec<Facts>,
    pub(crate) items: Vec<Item>,
    pub(crate) arms: Vec<Arm>,
    pub(crate) repeats: Vec<Repeat>,
    pub(crate) exprs: Vec<Expr>,
    pub(crate) links: Vec<u16>,
    pub(crate) classes: Vec<Class>,
    pub(crate) ranges: Vec<(u32, u32)>,
    pub(crate) pool: Vec<u8>,
    pub(crate) tables: Vec<[u8; 256]>,
    pub(crate) steps: Vec<Step>,
    pub(crate) lanes: Vec<Lane>,
    pub(crate) ops: Vec<Op>,
    pub(crate) templates: Vec<Template>,
    pub(crate) template_of_node: Vec<u16>,
    pub(crate) entry: NodeId,
    pub(crate) slots: u16,
    pub(crate) proved: bool,
    pub(crate) textual: bool,
    pub(crate) streaming: Streaming,
    pub(crate) sources: Sources,
}

impl Format {
    /// Compiles the text of a description.
    pub fn new(description: &str) -> Result<Self, SpecError> {
        Compiler::new().compile("<description>", description)
    }

    /// Compiles a bundled format by its name, or with `std` a `.bx` file by its path.
    pub fn load(name_or_path: &str) -> Result<Self, SpecError> {
        Compiler::new().load(name_or_path)
    }

    /// The program that parses, prints, edits and generates this format.
    #[inline]
    pub fn program(&self) -> Program<'_> {
        Program { tables: self.view(), sources: Some(&self.sources) }
    }

    /// Whether the format is text, as opposed to binary.
    pub fn is_text(&self) -> bool {
        self.textual
    }

    /// Whether it says `encoding auto`, and so may read a file as [`Encoding::guess`](crate::Encoding::guess) does.
    pub fn guesses_encoding(&self) -> bool {
        let window = crate::program::node::Window::TextFile { legacy: true };
        matches!(*self.view().node(self.entry), Node::Window { window: own, .. } if own == window)
    }

    /// The name and text of the description, then those of the files that it imports.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        let files = self.sources.files.iter().enumerate();
        files
            .filter(|(index, file)| *index == 0 || !file.built_in)
            .map(|(_, file)| (&*file.name, &*file.text))
    }

    #[inline]
    pub(crate) fn view(&self) -> Tables<'_> {
        Tables {
            nodes: &self.nodes,
            facts: &self.facts,
            items: &self.items,
            arms: &self.arms,
            repeats: &self.repeats,
            exprs: &self.exprs,
            links: &self.links,
            classes: &self.classes,
            ranges: &self.ranges,
            pool: &self.pool,
            tables: &self.tables,
            steps: &self.steps,
            lanes: &self.lanes,
            ops: &self.ops,
            templates: &self.templates,
            template_of_node: &self.template_of_node,
            entry: self.entry,
            slots: self.slots,
            proved: self.proved,
            textual: self.textual,
            streaming: self.streaming,
        }
    }
}

/// Compiles descriptions with other settings than [`Format::new`] and [`Format::load`] have.
#[derive(Clone, Debug)]
pub struct Compiler {
    rule: String,
    optimise: bool,
    max_depth: u32,
    files: Vec<(String, String)>,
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
        }
    }

    /// Picks another entry: a rule's name, or a call such as `bst(0, 3)`.
    #[must_use]
    pub fn rule(self, rule: &str) -> Self {
        Self { rule: rule.into(), ..self }
    }

    /// Whether to build the tables of the fast paths. Results are the same without them.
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

    /// Compiles `description`. Messages call it `name`, and its imports are relative to that.
    pub fn compile(&self, name: &str, description: &str) -> Result<Format, SpecError> {
        self.build(name, description, false)
    }

    /// Compiles a bundled format by its name, or with `std` a `.bx` file by its path.
    pub fn load(&self, name_or_path: &str) -> Result<Format, SpecError> {
        match bundled::find(name_or_path) {
            Some(format) => self.build(format.name, format.source, true),
            None => {
                let text = modules::read(self, name_or_path)
                    .map_err(|reason| SpecError::unreadable(name_or_path, &reason))?;
                self.compile(name_or_path, &text)
            }
        }
    }

    fn build(&self, name: &str, description: &str, built_in: bool) -> Result<Format, SpecError> {
        let mut modules = Modules::default();
        let built = modules.load(self, name, description, built_in).and_then(|entry| {
            let (format, unused) = lower::program(&modules, self, entry)?;
            // A bundled format's other rules are checked by its tests.
            if !built_in {
                lower::check_rules(&modules, self, &unused)?;
            }
            Ok(format)
        });
        match built {
            Ok(mut format) => {
                format.sources.files = modules.sources.files;
                Ok(format)
            }
            Err(problem) => Err(SpecError::new(&problem, &modules.sources)),
        }
    }
}
