//! A description as typed Rust: structs, enums, and a function for each rule and direction.
//!
//! The source is made from the program's tables, which have the slots and the order of derived
//! fields, and follows the walker form by form. It calls [`generated`](crate::generated) for leaves,
//! windows and errors, and interprets nothing.
//!
//! | File | Job |
//! | --- | --- |
//! | `declare`, `convert` | Types, and making values of them. |
//! | `uses`, `generator`, `function` | Variables, scopes and functions. |
//! | `operand`, `narrow`, `expr` | Expressions. |
//! | `parse`, `print` | The two directions. |
//! | `module`, `tidy`, `layout` | The whole, and its layout. |

mod convert;
mod declare;
mod expr;
mod function;
mod generator;
mod layout;
mod module;
mod narrow;
mod operand;
mod parse;
mod print;
mod tidy;
mod uses;

use super::model::Model;
use crate::{Compiler, Format, SpecError};
use alloc::{format, string::String, vec::Vec};
use generator::Generator;
use std::{env, eprintln, fs, path::Path, println, process};

/// What no generated type may be called.
const RESERVED: &[&str] = &[
    "Self",
    "Option",
    "Some",
    "None",
    "Result",
    "Ok",
    "Err",
    "Box",
    "Cow",
    "String",
    "Vec",
    "Default",
    "Description",
    "Reader",
    "Writer",
    "Format",
    "Codec",
];

/// Writes a description as a Rust module.
///
/// ```
/// let source = bx_core::emit::Rust::new().derive("Eq").compile("point.bx", "main = { x: u8, y: i16be }")?;
/// assert!(source.contains("pub struct Point {\n    pub x: u8,\n    pub y: i16,\n}"));
/// # Ok::<(), bx_core::SpecError>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Rust {
    compiler: Compiler,
    heap: bool,
    owned: bool,
    bounds: Vec<(String, usize)>,
    derives: Vec<String>,
    attributes: Vec<String>,
}

impl Default for Rust {
    fn default() -> Self {
        Self::new()
    }
}

impl Rust {
    /// Types that borrow from the input, and may use the heap.
    pub fn new() -> Self {
        let (compiler, bounds, derives, attributes) = Default::default();
        Self { compiler, heap: true, owned: false, bounds, derives, attributes }
    }

    /// Compiles with these settings, such as another entry rule.
    pub fn compiler(self, compiler: Compiler) -> Self {
        Self { compiler, ..self }
    }

    /// Has every type derive a trait too, such as `serde::Serialize`.
    pub fn derive(mut self, path: &str) -> Self {
        self.derives.push(path.into());
        self
    }

    /// Gives every type an attribute, such as `#[non_exhaustive]`.
    pub fn attribute(mut self, attribute: &str) -> Self {
        self.attributes.push(attribute.into());
        self
    }

    /// Has the types own all their text and bytes, so that they have no lifetime.
    pub fn owned(self) -> Self {
        Self { owned: true, ..self }
    }

    /// Uses no heap: lists, and text that cannot be borrowed, are those of `heapless`.
    pub fn no_heap(self) -> Self {
        Self { heap: false, ..self }
    }

    /// With no heap, how many items or bytes the field or rule `name` has room for. `*` is every name.
    pub fn bound(mut self, name: &str, most: usize) -> Self {
        self.bounds.push((name.into(), most));
        self
    }

    fn for_source(&self) -> Compiler {
        let mut compiler = self.compiler.clone().optimise(false);
        compiler.for_source = true;
        compiler
    }

    /// The source for the text of a description. Messages call it `name`, and so does its main type.
    pub fn compile(&self, name: &str, description: &str) -> Result<String, SpecError> {
        self.source(&self.for_source().compile(name, description)?)
    }

    /// The source for a bundled format by its name, or for a `.bx` file by its path.
    pub fn load(&self, name_or_path: &str) -> Result<String, SpecError> {
        self.source(&self.for_source().load(name_or_path)?)
    }

    /// In a build script, writes the module that [`generated!`](crate::generated!) declares. A wrong
    /// description ends the build with its report.
    pub fn build(&self, name_or_path: &str, module: &str) {
        let stop = |report: &dyn core::fmt::Display| -> ! {
            eprintln!("{report}");
            process::exit(1)
        };
        let format = self.for_source().load(name_or_path).unwrap_or_else(|error| stop(&error));
        for (file, _) in format.files().filter(|(file, _)| Path::new(file).is_file()) {
            println!("cargo::rerun-if-changed={file}");
        }
        let folder = env::var_os("OUT_DIR")
            .unwrap_or_else(|| stop(&"error: `build` is for build scripts: OUT_DIR is not set"));
        let (path, source) =
            (Path::new(&folder).join(format!("{module}.bx.rs")), self.source(&format));
        fs::write(&path, source.unwrap_or_else(|error| stop(&error)))
            .unwrap_or_else(|error| stop(&format_args!("error: {}: {error}", path.display())));
    }

    fn source(&self, format: &Format) -> Result<String, SpecError> {
        let model = Model::new(format, RESERVED, self.heap, self.owned);
        let (mut generator, entry) = (Generator::new(self, format, model), format.view().entry);
        if let Some(wrong) =
            self.derives.iter().find(|path| syn::parse_str::<syn::Path>(path).is_err())
        {
            generator.reject(
                entry,
                &format!("`{wrong}` is no trait to derive"),
                "write one such as `Eq` or `serde::Serialize`",
            );
        }
        if let Some(wrong) =
            self.attributes.iter().find(|it| syn::parse_file(&format!("{it} struct S;")).is_err())
        {
            generator.reject(
                entry,
                &format!("`{wrong}` is no attribute"),
                "write one such as `#[non_exhaustive]`",
            );
        }
        // The parser of Rust recurses as deeply as the source nests.
        let source = stacker::grow(256 << 20, || generator.module());
        if let Some((name, _)) =
            self.bounds.iter().find(|it| it.0 != "*" && !generator.asked.contains(&it.0))
        {
            let asked =
                Vec::from_iter(generator.asked.iter().map(|name| format!("`{name}`"))).join(", ");
            let help = match self.heap {
                true => "bounds are for code with no heap: add `no_heap`, or `--no-heap`".into(),
                false if asked.is_empty() => "nothing here takes a bound".into(),
                false => format!("these take one: {asked}"),
            };
            generator.problem = None;
            generator.reject(entry, &format!("nothing called `{name}` takes a bound"), &help);
        }
        let source = source.unwrap_or_else(|fault| {
            generator.reject(
                entry,
                "bx has generated Rust that is not valid, which is a fault of bx",
                &fault,
            );
            String::new()
        });
        generator
            .problem
            .map_or(Ok(source), |problem| Err(SpecError::new(&problem, &format.sources)))
    }
}
