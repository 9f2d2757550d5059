//! The arguments that every command takes: the description, and how to run it.

use crate::failure::Outcome;
use crate::warnings::Warnings;
use bx_core::{Compiler, Encoding, Format, Options, Workspace};
use std::path::Path;

#[derive(clap::Args)]
pub struct Description {
    /// A bundled format's name, or the path of a .bx or .ksy file; either may be followed by .RULE
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub format: String,
    /// The entry rule, or a call such as 'bst(0, 3)'
    #[arg(long, value_name = "NAME", default_value = "main", help_heading = "Description")]
    rule: String,
    /// A folder in which to look for the absolute imports of a .ksy file, before the folders above it
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath, help_heading = "Description")]
    import_path: Vec<String>,
    /// The encoding of a text format's file, such as utf-16le, windows-1251, cp437, cp037 or shift_jis
    #[arg(long, value_name = "NAME", value_parser = encoding, help_heading = "Description")]
    pub encoding: Option<Encoding>,
    /// How deeply data and descriptions may nest
    #[arg(long, value_name = "N", default_value_t = Options::default().max_depth, help_heading = "Limits")]
    max_depth: u32,
    /// How much work may go into backtracking and empty items, beyond 64 steps a byte
    #[arg(long, value_name = "N", default_value_t = Options::default().max_steps, help_heading = "Limits")]
    max_steps: u64,
    /// How many bytes compressed data may expand to
    #[arg(long, value_name = "BYTES", default_value_t = Options::default().max_decoded, help_heading = "Limits")]
    max_decoded: u64,
}

fn encoding(name: &str) -> Result<Encoding, String> {
    Encoding::from_name(name).ok_or_else(|| {
        let names: Vec<_> =
            Encoding::ALL.iter().map(|encoding| encoding.name().to_lowercase()).collect();
        format!("the encodings are {}", names.join(", "))
    })
}

pub fn compiler(import_paths: &[String]) -> Compiler {
    import_paths.iter().fold(Compiler::new(), |compiler, folder| compiler.import_path(folder))
}

impl Description {
    pub fn compiler(&self) -> Compiler {
        compiler(&self.import_path)
            .rule(&self.rule)
            .max_depth(self.max_depth.max(Options::default().max_depth))
    }

    /// With `strict`, a description whose encoding has to be guessed is an error.
    pub fn compile(&self, strict: bool) -> Outcome<Format> {
        let format = self.compiler().load(&self.format)?;
        let is_saved = |name: &str| name.ends_with(".bx") && Path::new(name).is_file();
        for (name, _) in format.files().filter(|(name, text)| !text.is_ascii() && is_saved(name)) {
            if let Some(guess) = std::fs::read(name).ok().as_deref().and_then(Encoding::guess) {
                let words = format!("not UTF-8, so it is read as {}", guess.name());
                Warnings::new(name, strict).add(&words, &words)?;
            }
        }
        Ok(format)
    }

    /// The encoding that a file is read in for want of a better sign, if it is.
    pub fn guess(&self, format: &Format, file: &[u8]) -> Option<Encoding> {
        (format.guesses_encoding() && self.encoding.is_none()).then(|| Encoding::guess(file))?
    }

    pub fn workspace(&self) -> Workspace<'static> {
        let mut workspace = Workspace::growing();
        let options = &mut workspace.options;
        (options.max_depth, options.max_steps, options.encoding) =
            (self.max_depth, self.max_steps, self.encoding);
        options.max_decoded = self.max_decoded;
        workspace
    }
}
