//! A compiled description with its options.

use crate::choices::{Choices, verdict};
use crate::errors::{Class, spec_error};
use crate::from_python::{self, FieldIds, Members};
use crate::interrupt::{self, run};
use crate::to_python::{Maker, Names, PausedCollector};
use crate::warnings::Listener;
use bx_core::choice::Random;
use bx_core::laws::description::{Checker, Row};
use bx_core::{
    Buffer, Compiler, Edit, Encoding, Error, ErrorKind, Event, Format, GenerateOptions, Limit,
    Options, Value, Workspace,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};

type Object<'py> = Bound<'py, PyAny>;
type Callback<'py> = Option<Object<'py>>;
type LawRow = (&'static str, u64, Option<String>, Option<Vec<u8>>);

/// About how many bytes of work one object, or one unit of a generator's size, stands for.
const BYTES_PER_OBJECT: usize = 4;
const BYTES_PER_SIZE: usize = 100;

/// Where generation gets its choices.
#[derive(FromPyObject)]
enum Source<'py> {
    Seed(u64),
    Choices(Bound<'py, Choices>),
}

/// A compiled description with its options.
#[pyclass(frozen, module = "bxpy._native")]
pub struct Program {
    pub format: Format,
    pub options: Options,
    /// The first warning is an error.
    pub strict: bool,
    names: Names,
    ids: FieldIds,
    final_list: Option<Py<PyString>>,
}

impl Program {
    pub fn workspace(&self) -> Workspace<'static> {
        Workspace::growing().with_options(self.options)
    }

    pub fn maker<'py>(&self, py: Python<'py>) -> Maker<'_, 'py> {
        Maker::new(py, self.format.program(), &self.names)
    }

    /// The object of a value that came from about `size` bytes.
    fn object<'py>(&self, py: Python<'py>, value: Value<'_>, size: usize) -> PyResult<Object<'py>> {
        let _paused = PausedCollector::new(py, size)?;
        self.maker(py).make(value)
    }

    /// Makes each item's objects as soon as it is parsed, if the format ends in a list and the
    /// data conforms.
    fn parse_by_items<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        workspace: &mut Workspace<'_>,
    ) -> PyResult<Option<Object<'py>>> {
        let Some(name) = &self.final_list else { return Ok(None) };
        let _paused = PausedCollector::new(py, data.len())?;
        let (mut maker, mut header, items) = (self.maker(py), None, PyList::empty(py));
        let parsed = self.format.program().parse_each(data, workspace, |event| {
            let made = match event {
                Event::Header(value) => maker.make(value).map(|record| header = Some(record)),
                Event::Item(value) => maker.make(value).and_then(|item| items.append(item)),
                _ => Ok(()),
            };
            made.map_err(interrupt::stop_with).or(Err(ErrorKind::Limit(Limit::Steps)))
        });
        interrupt::raise()?;
        if parsed.is_err() || name.bind(py).is_empty()? {
            return Ok(parsed.ok().map(|()| items.into_any()));
        }
        let record = header.unwrap_or_else(|| PyDict::new(py).into_any());
        record.set_item(name, items).map(|()| Some(record))
    }
}

/// Runs the engine on about `size` bytes, and raises its error as `class`.
pub fn attempt<T: Send>(
    py: Python<'_>,
    class: Class,
    size: usize,
    work: impl Send + FnOnce() -> Result<T, Error>,
) -> PyResult<T> {
    run(py, size, work)?.map_err(|error| class.raise(py, &error))
}

/// The last name in a path.
fn last_field(path: &str) -> Option<&str> {
    let mut words = path.rsplit(|c: char| !c.is_alphanumeric() && c != '_');
    words.find(|word| word.starts_with(|c: char| !c.is_ascii_digit()))
}

pub fn find_encoding(name: &str) -> PyResult<Encoding> {
    Encoding::from_name(name).ok_or_else(|| {
        let known: Vec<_> =
            Encoding::ALL.iter().map(|encoding| encoding.name().to_lowercase()).collect();
        let known = known.join(", ");
        PyValueError::new_err(format!("unknown encoding {name:?}: the encodings are {known}"))
    })
}

#[pymethods]
impl Program {
    /// Compiles the bundled format or file `name`. `files` stand in for those on disk.
    #[new]
    #[pyo3(signature = (
        name, files, *, rule=None, encoding=None, ignore_checksums=false, strict=false,
        max_depth=None, max_steps=None, max_decoded=None
    ))]
    #[expect(clippy::too_many_arguments)]
    fn new(
        py: Python<'_>,
        name: &str,
        files: Vec<(String, String)>,
        rule: Option<&str>,
        encoding: Option<&str>,
        ignore_checksums: bool,
        strict: bool,
        max_depth: Option<u32>,
        max_steps: Option<u64>,
        max_decoded: Option<u64>,
    ) -> PyResult<Self> {
        let (defaults, mut options) = (Options::default(), Options::default());
        options.encoding = encoding.map(find_encoding).transpose()?;
        options.ignore_checksums = ignore_checksums;
        options.max_depth = max_depth.unwrap_or(defaults.max_depth);
        options.max_steps = max_steps.unwrap_or(defaults.max_steps);
        options.max_decoded = max_decoded.unwrap_or(defaults.max_decoded);
        options.interrupt = Some(interrupt::should_stop);
        let compiler = Compiler::new()
            .rule(rule.unwrap_or("main"))
            .max_depth(options.max_depth.max(defaults.max_depth));
        let compiler =
            files.iter().fold(compiler, |compiler, (name, text)| compiler.file(name, text));
        let format = compiler.load(name).map_err(|error| spec_error(py, &error))?;
        let ids = format.program().field_names().map(|(id, name)| (name.into(), id)).collect();
        let final_list =
            format.program().final_list().map(|name| PyString::intern(py, name).unbind());
        Ok(Self { format, options, strict, names: Names::default(), ids, final_list })
    }

    /// The name and text of the description, then those of its imports.
    fn files(&self) -> Vec<(&str, &str)> {
        self.format.files().collect()
    }

    fn parse<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        on_warning: Callback<'py>,
    ) -> PyResult<Object<'py>> {
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let object = match self.parse_by_items(py, data, workspace)? {
            Some(object) => object,
            None => {
                let value =
                    attempt(py, Class::Parse, data.len(), || program.parse(data, workspace))?;
                self.object(py, value, data.len())?
            }
        };
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| object)
    }

    /// The value at `start`, and where it ends. The place of an error counts from `start`.
    fn parse_from<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        start: usize,
        on_warning: Callback<'py>,
    ) -> PyResult<(Object<'py>, usize)> {
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let input = data.get(start..).unwrap_or_default();
        let (value, rest) =
            attempt(py, Class::Parse, input.len(), || program.parse_prefix(input, workspace))?;
        let used = input.len() - rest.len();
        let (object, end) = (self.object(py, value, used)?, data.len() - rest.len());
        Listener::new(py, self, on_warning).input(&input[..used], workspace).map(|()| (object, end))
    }

    fn is_canonical(&self, py: Python<'_>, data: &[u8]) -> PyResult<bool> {
        let workspace = &mut self.workspace();
        let canonical = attempt(py, Class::Parse, data.len(), || {
            self.format.program().is_canonical(data, workspace, &mut Buffer::growing())
        })?;
        Listener::new(py, self, None).input(data, workspace).map(|()| canonical)
    }

    fn print<'py>(
        &self,
        value: &Object<'py>,
        like: Option<&[u8]>,
        on_warning: Callback<'py>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, program) = (value.py(), self.format.program());
        // Records are equal in any order, so an edit would miss a dict's keys changing places.
        let ids = if like.is_some() { &FieldIds::default() } else { &self.ids };
        let (bytes, mut workspace) = Members::either_way(py, |members| {
            let (mut values, mut workspace) = (self.workspace(), self.workspace());
            let (value, count) =
                from_python::read(value, &program, ids, (members, None), &mut values)?;
            let (work, out) = (&mut workspace, &mut Buffer::growing());
            let size = count * BYTES_PER_OBJECT + like.map_or(0, <[u8]>::len);
            let bytes = match like {
                None => attempt(py, Class::Print, size, || program.print(&value, work, out)),
                Some(original) => attempt(py, Class::Edit, size, || {
                    program.print_like(&value, original, work, out)
                }),
            };
            Ok((PyBytes::new(py, bytes?), workspace))
        })?;
        Listener::new(py, self, on_warning).output(like, bytes.as_bytes(), &mut workspace)?;
        Ok(bytes)
    }

    fn get<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        path: &str,
        on_warning: Callback<'py>,
    ) -> PyResult<Object<'py>> {
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let value = attempt(py, Class::Parse, data.len(), || program.get(data, path, workspace))?;
        let object = self.object(py, value, data.len())?;
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| object)
    }

    fn set<'py>(
        &self,
        py: Python<'py>,
        data: &[u8],
        changes: Vec<(String, Object<'py>)>,
        deletions: Vec<String>,
        on_warning: Callback<'py>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (program, ids) = (self.format.program(), &FieldIds::default());
        let (bytes, mut workspace) = Members::either_way(py, |members| {
            let mut workspaces: Vec<_> = changes.iter().map(|_| self.workspace()).collect();
            let sets = changes.iter().zip(&mut workspaces).map(|((path, value), workspace)| {
                let place = (members, last_field(path));
                Ok(Edit::Set(path, from_python::read(value, &program, ids, place, workspace)?.0))
            });
            let deletes = deletions.iter().map(|path| Ok(Edit::Delete(path)));
            let edits = sets.chain(deletes).collect::<PyResult<Vec<_>>>()?;
            let (mut workspace, out) = (self.workspace(), &mut Buffer::growing());
            let edited = attempt(py, Class::Edit, data.len(), || {
                program.set(data, &edits, &mut workspace, out)
            });
            Ok((PyBytes::new(py, edited?), workspace))
        })?;
        Listener::new(py, self, on_warning).output(Some(data), bytes.as_bytes(), &mut workspace)?;
        Ok(bytes)
    }

    /// A value, or its bytes if `as_bytes`.
    fn generate<'py>(
        &self,
        py: Python<'py>,
        source: Source<'py>,
        size: u32,
        noisy: bool,
        as_bytes: bool,
    ) -> PyResult<Object<'py>> {
        let (workspace, mut out) = (&mut self.workspace(), Buffer::growing());
        let (program, mut options) = (self.format.program(), GenerateOptions::default());
        (options.size, options.noisy) = (size, noisy);
        let choices: &mut (dyn bx_core::choice::Choices + Send) = match source {
            Source::Seed(seed) => &mut Random::seeded(seed),
            Source::Choices(choices) => &mut *choices.try_borrow_mut()?,
        };
        let work = (size as usize).saturating_mul(BYTES_PER_SIZE);
        let value = attempt(py, Class::Base, work, || {
            program.generate(choices, options, workspace, &mut out)
        })?;
        if as_bytes {
            Ok(PyBytes::new(py, &out).into_any())
        } else {
            self.object(py, value, out.len())
        }
    }

    /// For each law its name, its cases, and how and on which bytes it fails.
    fn laws(
        &self,
        py: Python<'_>,
        files: Vec<PyBackedBytes>,
        count: usize,
        seed: u64,
    ) -> PyResult<Vec<LawRow>> {
        let report = attempt(py, Class::Parse, usize::MAX, || {
            let mut checker = Checker::new(&self.format, self.options, seed);
            (0..count)
                .take_while(|_| !interrupt::should_stop())
                .for_each(|_| checker.try_generated());
            files.iter().try_for_each(|file| checker.try_file("", file))?;
            Ok(checker.report())
        })?;
        let row = |row: Row| {
            let (name, cases) = (row.name(), row.cases);
            let (reason, bytes) = row.counterexample.map(|case| (case.reason, case.bytes)).unzip();
            (name, cases, reason, bytes)
        };
        Ok(report.rows.into_iter().map(row).collect())
    }

    /// None if `data` does not fail.
    fn shrink(&self, py: Python<'_>, data: &[u8], fails: Py<PyAny>) -> PyResult<Option<Vec<u8>>> {
        let test = |file: &[u8]| Python::attach(|py| verdict(|| fails.bind(py).call1((file,))));
        attempt(py, Class::Parse, usize::MAX, || {
            self.format.program().shrink(data, self.options, test)
        })
    }
}
