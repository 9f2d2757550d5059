//! A compiled description with its options.

use crate::buffer::Input;
use crate::choices::{Choices, verdict};
use crate::errors::{Class, spec_error};
use crate::from_python::{self, FieldIds, Members};
use crate::functions::{Function, take_cause};
use crate::interrupt::{self, run};
use crate::to_python::{Maker, Names, PausedCollector};
use crate::warnings::Listener;
use bx_core::choice::Random;
use bx_core::laws::description::{Checker, Row};
use bx_core::{
    Buffer, Compiler, Edit, Encoding, Error, ErrorKind, Event, Format, GenerateOptions, Limit,
    Options, Query, Value, Workspace,
};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict, PyList, PyString};
use std::ops::ControlFlow;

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
    /// The id of the field `$rows`, if lists are left as bytes.
    rows: Option<u16>,
    /// It calls Python, so letting go of the GIL would mean waiting for it at each call.
    keeps_gil: bool,
}

impl Program {
    pub fn workspace(&self) -> Workspace<'static> {
        Workspace::growing().with_options(self.options)
    }

    pub fn maker<'py>(&self, py: Python<'py>) -> Maker<'_, 'py> {
        Maker::new(py, &self.names)
    }

    /// The object of a value that came from `data`.
    fn object<'py>(&self, py: Python<'py>, value: Value<'_>, data: &[u8]) -> PyResult<Object<'py>> {
        let _paused = PausedCollector::new(py, data.len())?;
        self.maker(py).with_rows(self.rows, data).make(value)
    }

    /// Runs the engine on about `size` bytes, and raises its error as `class`.
    pub fn attempt<T: Send>(
        &self,
        py: Python<'_>,
        class: Class,
        size: usize,
        work: impl Send + FnOnce() -> Result<T, Error>,
    ) -> PyResult<T> {
        let result = run(py, if self.keeps_gil { 0 } else { size }, work)?;
        result.map_err(|error| class.raise(py, &error)).inspect(|_| self.forget_exceptions())
    }

    /// The same for work that parses `data`, whose error says whether that is cut short.
    fn attempt_on<T: Send>(
        &self,
        py: Python<'_>,
        data: &[u8],
        work: impl Send + FnOnce() -> Result<T, Error>,
    ) -> PyResult<T> {
        let kind =
            |error: &Error| self.format.program().kind_by_end(error, data, &mut self.workspace());
        let told = || work().map_err(|error| (kind(&error), error));
        let result = run(py, if self.keeps_gil { 0 } else { data.len() }, told)?;
        let raise = |(kind, error)| Class::Parse.raise_as(py, &error, kind);
        result.map_err(raise).inspect(|_| self.forget_exceptions())
    }

    pub fn forget_exceptions(&self) {
        if self.keeps_gil {
            take_cause("");
        }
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
        let mut maker = self.maker(py).with_rows(self.rows, data);
        let (mut header, items) = (None, PyList::empty(py));
        let parsed = self.format.program().parse_each(data, workspace, |event| {
            let made = match event {
                Event::Header(value) => maker.make(value).map(|record| header = Some(record)),
                Event::Item(value) => maker.make(value).and_then(|item| items.append(item)),
                _ => Ok(()),
            };
            made.map_err(interrupt::stop_with).or(Err(ErrorKind::Limit(Limit::Steps)))
        });
        self.forget_exceptions();
        interrupt::raise()?;
        if parsed.is_err() || name.bind(py).is_empty()? {
            return Ok(parsed.ok().map(|()| items.into_any()));
        }
        let record = header.unwrap_or_else(|| PyDict::new(py).into_any());
        record.set_item(name, items).map(|()| Some(record))
    }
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
    /// With `rows`, lists of fixed items are left as bytes, as the `schema` says.
    #[new]
    #[pyo3(signature = (
        name, files, *, rule=None, encoding=None, ignore_checksums=false, strict=false,
        max_depth=None, max_steps=None, max_decoded=None, import_path = Vec::new(), functions=Vec::new(), schema=false,
        rows=false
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
        import_path: Vec<String>,
        functions: Vec<(String, Py<PyAny>)>,
        schema: bool,
        rows: bool,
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
        let compiler = import_path.iter().fold(compiler, |compiler, dir| compiler.import_path(dir));
        let keeps_gil = !functions.is_empty();
        let compiler = functions.into_iter().fold(compiler, |compiler, (name, callable)| {
            let function = Function::new(callable);
            compiler.function(&name, move |arguments, result| function.call(arguments, result))
        });
        let compiler = if schema { compiler.with_schema(rows) } else { compiler };
        let format = compiler.load(name).map_err(|error| spec_error(py, &error))?;
        let mut ids: FieldIds =
            format.program().field_names().map(|(id, name)| (name.into(), id)).collect();
        let final_list =
            format.program().final_list().map(|name| PyString::intern(py, name).unbind());
        let (names, rows) = (Names::default(), ids.get("$rows").copied());
        if !format.program().takes_records_as_dicts() {
            ids.retain(|_, id| Some(*id) == rows);
        }
        Ok(Self { format, options, strict, names, ids, final_list, rows, keeps_gil })
    }

    /// The tables that `bxpy._shapes` reads.
    fn schema<'py>(&self, py: Python<'py>) -> PyResult<Object<'py>> {
        let mut workspace = Workspace::growing();
        let mut builder = workspace.builder();
        let tables = self.format.schema(&mut builder).and_then(|()| builder.finish());
        self.maker(py).make(tables.map_err(|kind| Class::Base.raise(py, &kind.into()))?)
    }

    /// The field that a stream's items go to, which is empty if they are the value.
    fn final_list(&self) -> Option<&str> {
        self.format.program().final_list()
    }

    /// The name and text of the description, then those of its imports.
    fn files(&self) -> Vec<(&str, &str)> {
        self.format.files().collect()
    }

    fn parse<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        on_warning: Callback<'py>,
    ) -> PyResult<Object<'py>> {
        let data = data.bytes();
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let object = match self.parse_by_items(py, data, workspace)? {
            Some(object) => object,
            None => {
                let value = self.attempt_on(py, data, || program.parse(data, workspace))?;
                self.object(py, value, data)?
            }
        };
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| object)
    }

    /// Gives `sink` the header and the rows of a format that has a `final_list`, if they conform.
    fn parse_table<'py>(
        &self,
        data: Input<'py>,
        on_warning: Callback<'py>,
        sink: &Object<'py>,
    ) -> PyResult<bool> {
        let (py, data, workspace) = (sink.py(), data.bytes(), &mut self.workspace());
        let is_whole =
            crate::table::parse(&self.format.program(), data, workspace, self.maker(py), sink)?;
        self.forget_exceptions();
        if is_whole {
            Listener::new(py, self, on_warning).input(data, workspace)?;
        }
        Ok(is_whole)
    }

    fn parse_all<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        on_warning: Callback<'py>,
    ) -> PyResult<Object<'py>> {
        let (program, data, workspace) =
            (self.format.program(), data.bytes(), &mut self.workspace());
        let value = self.attempt_on(py, data, || program.parse_all(data, workspace))?;
        let object = self.object(py, value, data)?;
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| object)
    }

    /// The value at `start`, and where it ends. The place of an error counts from `start`.
    fn parse_from<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        start: usize,
        on_warning: Callback<'py>,
    ) -> PyResult<(Object<'py>, usize)> {
        let data = data.bytes();
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let input = data.get(start..).unwrap_or_default();
        let (value, rest) =
            self.attempt_on(py, input, || program.parse_prefix(input, workspace))?;
        let used = input.len() - rest.len();
        let (object, end) = (self.object(py, value, &input[..used])?, data.len() - rest.len());
        Listener::new(py, self, on_warning).input(&input[..used], workspace).map(|()| (object, end))
    }

    fn is_canonical(&self, py: Python<'_>, data: Input<'_>) -> PyResult<bool> {
        let (data, workspace) = (data.bytes(), &mut self.workspace());
        let canonical = self.attempt_on(py, data, || {
            self.format.program().is_canonical(data, workspace, &mut Buffer::growing())
        })?;
        Listener::new(py, self, None).input(data, workspace).map(|()| canonical)
    }

    fn print<'py>(
        &self,
        value: &Object<'py>,
        like: Option<Input<'py>>,
        on_warning: Callback<'py>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (py, program) = (value.py(), self.format.program());
        let like = like.as_ref().map(Input::bytes);
        // Records are equal in any order, so an edit would miss a dict's keys changing places.
        let ids = if like.is_some() { &FieldIds::default() } else { &self.ids };
        let (bytes, workspace) = Members::either_way(py, |members| {
            let (mut values, mut workspace) = (self.workspace(), self.workspace());
            let (value, count) =
                from_python::read(value, &program, ids, (members, None), &mut values)?;
            let (work, out) = (&mut workspace, &mut Buffer::growing());
            let size = count * BYTES_PER_OBJECT + like.map_or(0, <[u8]>::len);
            let bytes = match like {
                None => self.attempt(py, Class::Print, size, || program.print(&value, work, out)),
                Some(original) => self.attempt(py, Class::Edit, size, || {
                    program.print_like(&value, original, work, out)
                }),
            };
            Ok((PyBytes::new(py, bytes?), workspace))
        })?;
        Listener::new(py, self, on_warning).output(like, bytes.as_bytes(), &workspace)?;
        Ok(bytes)
    }

    fn get<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        path: &str,
        on_warning: Callback<'py>,
    ) -> PyResult<Object<'py>> {
        let data = data.bytes();
        let (program, workspace) = (self.format.program(), &mut self.workspace());
        let value = self.attempt_on(py, data, || program.get(data, path, workspace))?;
        let object = self.object(py, value, data)?;
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| object)
    }

    /// Each match of a query, with its path if that is wanted and it has one.
    fn query<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        query: &str,
        wants_paths: bool,
        on_warning: Callback<'py>,
    ) -> PyResult<Vec<(Option<String>, Object<'py>)>> {
        let query = Query::new(query).map_err(|error| Class::Base.raise(py, &error))?;
        let (program, data, workspace) =
            (self.format.program(), data.bytes(), &mut self.workspace());
        let (mut maker, mut found) = (self.maker(py), Vec::new());
        let ran = program.query(data, &query, workspace, |hit| {
            let made =
                interrupt::call_back(|| py.check_signals().and_then(|()| maker.make(hit.value)));
            let Some(object) = made else { return ControlFlow::Break(()) };
            found.push((wants_paths.then(|| hit.path()).flatten(), object));
            ControlFlow::Continue(())
        });
        interrupt::raise()?;
        self.attempt_on(py, data, || ran)?;
        Listener::new(py, self, on_warning).input(data, workspace).map(|()| found)
    }

    fn set<'py>(
        &self,
        py: Python<'py>,
        data: Input<'py>,
        changes: Vec<(String, Object<'py>)>,
        deletions: Vec<String>,
        on_warning: Callback<'py>,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let (program, ids, data) = (self.format.program(), &FieldIds::default(), data.bytes());
        let (bytes, workspace) = Members::either_way(py, |members| {
            let mut workspaces: Vec<_> = changes.iter().map(|_| self.workspace()).collect();
            let sets = changes.iter().zip(&mut workspaces).map(|((path, value), workspace)| {
                let place = (members, last_field(path));
                Ok(Edit::Set(path, from_python::read(value, &program, ids, place, workspace)?.0))
            });
            let deletes = deletions.iter().map(|path| Ok(Edit::Delete(path)));
            let edits = sets.chain(deletes).collect::<PyResult<Vec<_>>>()?;
            let (mut workspace, out) = (self.workspace(), &mut Buffer::growing());
            let edited = self.attempt(py, Class::Edit, data.len(), || {
                program.set(data, &edits, &mut workspace, out)
            });
            Ok((PyBytes::new(py, edited?), workspace))
        })?;
        Listener::new(py, self, on_warning).output(Some(data), bytes.as_bytes(), &workspace)?;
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
        let value = self.attempt(py, Class::Base, work, || {
            program.generate(choices, options, workspace, &mut out)
        })?;
        if as_bytes { Ok(PyBytes::new(py, &out).into_any()) } else { self.object(py, value, &out) }
    }

    /// For each law its name, its cases, and how and on which bytes it fails.
    fn laws(
        &self,
        py: Python<'_>,
        files: Vec<PyBackedBytes>,
        count: usize,
        seed: u64,
    ) -> PyResult<Vec<LawRow>> {
        let report = self.attempt(py, Class::Parse, usize::MAX, || {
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
        self.attempt(py, Class::Parse, usize::MAX, || {
            self.format.program().shrink(data, self.options, test)
        })
    }
}
