//! Operations on JSON text and bytes, each checked against the unoptimised program.

use crate::oracles::{visit_agrees, with_records};
use bx_core::choice::Random;
use bx_core::json::{self, Style};
use bx_core::{
    Buffer, Compiler, Edit, Error, Format, GenerateOptions, Workspace, split_assignment,
};
use std::path::PathBuf;

pub struct Subject {
    pub format: Format,
    pub plain: Format,
}

pub fn example(name: &str) -> String {
    format!("{}/../examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// The path of each example, and the name of each bundled format.
pub fn every_format() -> Vec<String> {
    let examples =
        "bst can cobol hdlc ipv4 mavlink qoi sensor settings sps string telemetry tzif ubx ustar";
    let examples = examples.split(' ').map(|name| example(&format!("{name}.bx")));
    examples.chain(bx_core::bundled().iter().map(|format| format.name.into())).collect()
}

/// The files in a folder of the public corpus; none, with a notice, if `BX_CORPUS` is not set.
pub fn corpus(folder: &str) -> Vec<(String, Vec<u8>)> {
    let Some(root) = std::env::var_os("BX_CORPUS") else {
        eprintln!("skipped: BX_CORPUS is not set");
        return Vec::new();
    };
    let entries = std::fs::read_dir(PathBuf::from(root).join(folder)).unwrap();
    let mut paths: Vec<_> =
        entries.map(|entry| entry.unwrap().path()).filter(|path| path.is_file()).collect();
    paths.sort();
    assert!(!paths.is_empty());
    paths
        .iter()
        .map(|path| {
            (path.file_name().unwrap().to_str().unwrap().into(), std::fs::read(path).unwrap())
        })
        .collect()
}

pub fn unhex(text: &str) -> Vec<u8> {
    let digits = text.replace([' ', '-'], "");
    (0..digits.len())
        .step_by(2)
        .map(|at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap())
        .collect()
}

/// JSON text as bx writes it.
pub fn compact(text: &str) -> String {
    json::to_string(&json::read(text, &mut Workspace::growing()).unwrap(), Style::Compact)
}

impl Subject {
    pub fn build(compile: impl Fn(Compiler) -> Result<Format, bx_core::SpecError>) -> Self {
        Self {
            format: compile(Compiler::new()).unwrap(),
            plain: compile(Compiler::new().optimise(false)).unwrap(),
        }
    }

    pub fn new(description: &str) -> Self {
        Self::build(|compiler| compiler.compile("test.bx", description))
    }

    pub fn load(name: &str) -> Self {
        Self::build(|compiler| compiler.load(name))
    }

    fn both<T: PartialEq + std::fmt::Debug>(
        &self,
        run: impl Fn(&Format) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (fast, plain) = (run(&self.format), run(&self.plain));
        assert_eq!(
            fast.as_ref().ok(),
            plain.as_ref().ok(),
            "optimising changes the result: {fast:?}, {plain:?}"
        );
        fast
    }

    pub fn parse(&self, bytes: impl AsRef<[u8]>) -> Result<String, Error> {
        self.both(|format| {
            let mut workspace = Workspace::growing();
            let parsed = format.program().parse(bytes.as_ref(), &mut workspace);
            let copied = visit_agrees(format.program(), bytes.as_ref(), parsed.as_ref().ok());
            assert!(copied || parsed.as_ref().is_err_and(|error| error.kind().is_fatal()), "visit");
            Ok(json::to_string(&parsed?, Style::Compact))
        })
    }

    /// Runs `write` with a value and a dirty output buffer.
    fn write(
        &self,
        text: &str,
        write: impl Fn(&Format, &bx_core::Value, &mut Buffer) -> Result<Vec<u8>, Error>,
    ) -> Result<Vec<u8>, Error> {
        let mut values = Workspace::growing();
        let value = json::read(text, &mut values).unwrap();
        self.both(|format| {
            write(format, &value, &mut Buffer::fixed(&mut vec![0xaa; text.len() * 4 + (1 << 17)]))
        })
    }

    pub fn print(&self, value: &str) -> Result<Vec<u8>, Error> {
        self.write(value, |format, value, out| {
            let (program, mut copy) = (format.program(), Workspace::growing());
            let printed = program.print(value, &mut Workspace::growing(), out).map(Vec::from);
            let records = with_records(program, value, &mut copy);
            let again = program.print(&records, &mut Workspace::growing(), out).map(Vec::from);
            assert_eq!(printed.as_ref().ok(), again.as_ref().ok(), "as records: {value:?}");
            printed
        })
    }

    pub fn print_like(&self, value: &str, original: impl AsRef<[u8]>) -> Result<Vec<u8>, Error> {
        self.write(value, |format, value, out| {
            format
                .program()
                .print_like(value, original.as_ref(), &mut Workspace::growing(), out)
                .map(Vec::from)
        })
    }

    /// Makes edits written as `PATH=JSON`, or as a path alone to delete it.
    pub fn set(&self, original: impl AsRef<[u8]>, edits: &[&str]) -> Result<Vec<u8>, Error> {
        let mut spaces: Vec<_> = edits.iter().map(|_| Workspace::growing()).collect();
        let edits =
            edits.iter().zip(&mut spaces).map(|(edit, space)| match split_assignment(edit) {
                Some((path, value)) => Edit::Set(path, json::read(value, space).unwrap()),
                None => Edit::Delete(edit),
            });
        let edits: Vec<_> = edits.collect();
        self.both(|format| {
            format
                .program()
                .set(original.as_ref(), &edits, &mut Workspace::growing(), &mut Buffer::growing())
                .map(Vec::from)
        })
    }

    pub fn get(&self, bytes: impl AsRef<[u8]>, path: &str) -> Result<String, Error> {
        self.both(|format| {
            Ok(json::to_string(
                &format.program().get(bytes.as_ref(), path, &mut Workspace::growing())?,
                Style::Compact,
            ))
        })
    }

    /// A value and its bytes.
    pub fn generate(&self, seed: u64, size: u32, noisy: bool) -> Result<(String, Vec<u8>), Error> {
        let (mut options, mut workspace, mut out) =
            (GenerateOptions::default(), Workspace::growing(), Buffer::growing());
        (options.size, options.noisy) = (size, noisy);
        let value = self.format.program().generate(
            &mut Random::seeded(seed),
            options,
            &mut workspace,
            &mut out,
        )?;
        let mut text = json::to_string(&value, Style::Compact);
        // One NaN has a spelling for each width, and an earlier alternative may have printed it.
        if text.contains("nan:") {
            let mut workspace = Workspace::growing();
            let parsed = self.format.program().parse(&out, &mut workspace).expect("sound");
            assert_eq!(parsed, value, "sound");
            text = json::to_string(&parsed, Style::Compact);
        }
        Ok((text, out.into_vec()))
    }

    /// Asserts that `bytes` parse to `value`, which prints as exactly them.
    #[track_caller]
    pub fn assert_both(&self, bytes: impl AsRef<[u8]>, value: &str) {
        assert_eq!(self.parse(&bytes).unwrap(), compact(value));
        assert_eq!(
            self.print(value).unwrap().escape_ascii().to_string(),
            bytes.as_ref().escape_ascii().to_string()
        );
    }

    /// Asserts that the edits turn `original` into `expected`, and so does printing the new value like it.
    #[track_caller]
    pub fn assert_edit(
        &self,
        original: impl AsRef<[u8]>,
        edits: &[&str],
        expected: impl AsRef<[u8]>,
    ) {
        let show = |bytes: &[u8]| bytes.escape_ascii().to_string();
        assert_eq!(show(&self.set(&original, edits).unwrap()), show(expected.as_ref()));
        assert_eq!(
            show(&self.print_like(&self.parse(&expected).unwrap(), &original).unwrap()),
            show(expected.as_ref()),
            "by print_like"
        );
    }
}
