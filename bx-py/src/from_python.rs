//! Python objects as values. Nesting goes on a stack of its own, since Python checks the native one.

use crate::errors::Class;
use crate::interrupt::Pulse;
use crate::to_python::{pairs_class, tag_class};
use bx_core::{Builder, Error, ErrorKind, Limit, Program, Value, Workspace};
use foldhash::HashMap;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::iter::BoundListIterator;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use std::cell::Cell;

type Object<'py> = Bound<'py, PyAny>;

/// The ids of a program's field names. A dict with no other keys is built as a record.
pub type FieldIds = HashMap<Box<str>, u16>;

/// Why an object is not read.
enum Stop {
    Refused(Error),
    Raised(PyErr),
}

impl From<ErrorKind> for Stop {
    fn from(kind: ErrorKind) -> Self {
        Self::Refused(kind.into())
    }
}

impl From<PyErr> for Stop {
    fn from(error: PyErr) -> Self {
        Self::Raised(error)
    }
}

fn refuse<T>(message: impl std::fmt::Display) -> Result<T, Stop> {
    Err(Stop::Refused(Error::new(ErrorKind::Type).with_message(message)))
}

enum Shape<'py> {
    List(BoundListIterator<'py>),
    /// The children of these lie in `Reader::children`.
    Record,
    Dict,
    Tag,
}

/// A container that is being read.
struct Open<'py> {
    /// The caller's object, by which a cycle is seen.
    object: Object<'py>,
    shape: Shape<'py>,
    /// Where its children begin in `Reader::children`, and how many it has given.
    start: usize,
    taken: usize,
}

/// How members of an `IntEnum`, which are both numbers and names, are read.
#[derive(Default)]
pub struct Members {
    /// As names, where the description has an `enum` that knows them. Otherwise as numbers.
    named: bool,
    seen: Cell<bool>,
}

impl Members {
    /// Does `work` with numbers, and if that fails and there were members, with names.
    pub fn either_way<T>(py: Python<'_>, work: impl Fn(&Self) -> PyResult<T>) -> PyResult<T> {
        let numbers = Self::default();
        match work(&numbers) {
            Err(error) if numbers.seen.into_inner() && error.is_instance_of::<PyValueError>(py) => {
                work(&Self { named: true, ..Self::default() })
            }
            outcome => outcome,
        }
    }
}

struct Reader<'a, 'w, 'm, 'py> {
    /// None for what a function returns, which is in no field.
    program: Option<&'a Program<'w>>,
    members: &'a Members,
    /// The field that the whole object goes to, in an edit.
    field: Option<&'a str>,
    builder: &'a mut Builder<'w, 'm>,
    ids: &'a FieldIds,
    stack: Vec<Open<'py>>,
    /// Copies, since Python code that runs meanwhile may change a dict. A field has its name's id.
    children: Vec<(u16, Object<'py>)>,
    count: usize,
}

/// The value of `object`, and how many objects that holds.
pub fn read<'w>(
    object: &Object<'_>,
    program: &Program<'w>,
    ids: &FieldIds,
    (members, field): (&Members, Option<&str>),
    workspace: &'w mut Workspace<'static>,
) -> PyResult<(Value<'w>, usize)> {
    let (py, max_depth) = (object.py(), workspace.options.max_depth);
    let (mut builder, (stack, children)) = (workspace.builder(), Default::default());
    if let Some(count) = crate::plain::read(object, ids, &mut builder) {
        let value =
            builder.finish_for(program).map_err(|kind| Class::Print.raise(py, &kind.into()))?;
        return Ok((value, count));
    }
    builder.restart();
    let mut reader = Reader {
        program: Some(program),
        members,
        field,
        builder: &mut builder,
        ids,
        stack,
        children,
        count: 0,
    };
    let error = match reader.read(object) {
        Ok(()) => match (reader.count, builder.finish_for(program)) {
            (count, Ok(value)) => return Ok((value, count)),
            (_, Err(kind)) => kind.into(),
        },
        Err(Stop::Raised(error)) => return Err(error),
        Err(Stop::Refused(error)) if error.kind() == ErrorKind::Limit(Limit::Depth) => {
            error.with_message(format_args!("nesting passes the depth limit of {max_depth}"))
        }
        Err(Stop::Refused(error)) => error.with_path(&reader.path(py, program)?),
    };
    Err(Class::Print.raise(py, &error))
}

/// Adds what a function has returned. The error says why it is no value, or is an exception.
pub fn add(object: &Object<'_>, builder: &mut Builder<'_, '_>) -> Result<(), PyResult<Error>> {
    let (members, ids, stack, children) = Default::default();
    let (members, ids) = (&members, &ids);
    let mut reader =
        Reader { program: None, members, field: None, builder, ids, stack, children, count: 0 };
    reader.read(object).map_err(|stop| match stop {
        Stop::Refused(error) => Ok(error),
        Stop::Raised(error) => Err(error),
    })
}

fn helper<'py>(py: Python<'py>, name: &str) -> PyResult<Object<'py>> {
    static MODULE: PyOnceLock<Py<PyModule>> = PyOnceLock::new();
    let module = MODULE.get_or_try_init(py, || py.import("bxpy._values").map(Bound::unbind))?;
    module.bind(py).getattr(name)
}

impl<'w, 'py> Reader<'_, 'w, '_, 'py> {
    fn read(&mut self, root: &Object<'py>) -> Result<(), Stop> {
        let mut pulse = Pulse::default();
        self.begin(root)?;
        while let Some(open) = self.stack.last_mut() {
            pulse.beat(root.py())?;
            let child = match &mut open.shape {
                Shape::List(items) => items.next(),
                _ => self.children.get(open.start + open.taken).map(|(id, child)| {
                    self.builder.field(*id);
                    child.clone()
                }),
            };
            if let Some(child) = child {
                (open.taken, self.count) = (open.taken + 1, self.count + 1);
                self.begin(&child)?;
                continue;
            }
            match open.shape {
                Shape::Record => self.builder.end_record()?,
                _ => self.builder.end()?,
            };
            self.children.truncate(open.start);
            self.stack.pop();
        }
        Ok(())
    }

    /// Adds a scalar, or opens a container.
    #[inline]
    fn begin(&mut self, object: &Object<'py>) -> Result<(), Stop> {
        if self.begin_plain(object, object)? { Ok(()) } else { self.begin_other(object) }
    }

    /// Begins `plain`, which stands for `object`, if it is of a built-in type that values have.
    #[inline]
    fn begin_plain(&mut self, plain: &Object<'py>, object: &Object<'py>) -> Result<bool, Stop> {
        let start = self.children.len();
        if let Ok(int) = plain.cast_exact::<PyInt>() {
            match int.extract::<i64>() {
                Ok(small) => self.builder.int(small)?,
                Err(_) => match int.str() {
                    Ok(digits) => self.builder.big_int(digits.to_str()?)?,
                    Err(_) => return refuse("the integer has too many digits"),
                },
            };
        } else if let Ok(dict) = plain.cast_exact::<PyDict>() {
            let shape = self.copy_entries(dict);
            self.open(object, shape, start)?;
        } else if let Ok(list) = plain.cast_exact::<PyList>() {
            self.open(object, Shape::List(list.iter()), start)?;
        } else if let Ok(text) = plain.cast::<PyString>() {
            let Ok(text) = text.to_str() else { return refuse("the text has a lone surrogate") };
            self.builder.text(text)?;
        } else if plain.is_none() {
            self.builder.null()?;
        } else if let Ok(truth) = plain.cast::<PyBool>() {
            self.builder.bool(truth.is_true())?;
        } else if let Ok(bytes) = plain.cast::<PyBytes>() {
            self.builder.bytes(bytes.as_bytes())?;
        } else if let Ok(float) = plain.cast::<PyFloat>() {
            self.builder.float(float.value())?;
        } else if let Ok(tuple) = plain.cast::<PyTuple>() {
            self.open(object, Shape::List(tuple.to_list().iter()), start)?;
        } else {
            return Ok(false);
        }
        Ok(true)
    }

    #[cold]
    fn begin_other(&mut self, object: &Object<'py>) -> Result<(), Stop> {
        let (py, start) = (object.py(), self.children.len());
        if object.is_instance(tag_class(py)?)? {
            self.children.extend([(0, object.getattr("tag")?), (0, object.getattr("value")?)]);
            return self.open(object, Shape::Tag, start);
        }
        if object.is_instance(pairs_class(py)?)? {
            for pair in object.try_iter()? {
                let Ok([key, value]) = pair?.extract::<[Object<'py>; 2]>() else {
                    return refuse("each item of Pairs must be a key and a value");
                };
                self.children.extend([(0, key), (0, value)]);
            }
            return self.open(object, Shape::Dict, start);
        }
        if let Some(name) = self.member_name(object)? {
            return Ok(self.builder.text(name).map(drop)?);
        }
        if self.begin_plain(&helper(py, "plain")?.call1((object,))?, object)? {
            return Ok(());
        }
        refuse(format_args!("an object of type {} is not a value", object.get_type().name()?))
    }

    /// The name to read `object` as, if it is a member of an `IntEnum` and has one here.
    fn member_name(&self, object: &Object<'py>) -> PyResult<Option<&'w str>> {
        if !object.is_instance_of::<PyInt>() {
            return Ok(None);
        }
        let member = helper(object.py(), "member")?.call1((object,))?;
        let Ok((name, number)) = member.extract::<(String, i128)>() else { return Ok(None) };
        self.members.seen.set(true);
        let Some(program) = self.program.filter(|_| self.members.named) else { return Ok(None) };
        let key: Option<String> =
            self.stack.iter().rev().find_map(|Open { shape, start, taken, .. }| {
                let child = |at: usize| self.children.get(start + at);
                match shape {
                    Shape::List(_) => None,
                    Shape::Record => Some(program.field_name(child(taken - 1)?.0).into()),
                    Shape::Tag => Some(if *taken == 1 { "tag" } else { "value" }.into()),
                    Shape::Dict if taken % 2 == 1 => Some("key".into()),
                    Shape::Dict => Some(child(taken - 2)?.1.to_string()),
                }
            });
        // A key that is no record's field is that of a dict's entry.
        let is_field = |key| program.field_names().any(|(_, field)| field == key);
        let field =
            key.as_deref().or(self.field).map(|key| if is_field(key) { key } else { "value" });
        Ok(program.member_name(field, &name, number))
    }

    #[inline]
    fn copy_entries(&mut self, dict: &Bound<'py, PyDict>) -> Shape<'py> {
        let start = self.children.len();
        let is_record = !self.ids.is_empty()
            && dict.iter().all(|(key, value)| {
                let name = key.cast_exact::<PyString>().ok().and_then(|key| key.to_str().ok());
                let id = name.and_then(|name| self.ids.get(name));
                id.map(|&id| self.children.push((id, value))).is_some()
            });
        if is_record {
            return Shape::Record;
        }
        self.children.truncate(start);
        self.children.extend(dict.iter().flat_map(|(key, value)| [(0, key), (0, value)]));
        Shape::Dict
    }

    #[inline]
    fn open(&mut self, object: &Object<'py>, shape: Shape<'py>, start: usize) -> Result<(), Stop> {
        // Brent's way to find a cycle: look at the one ancestor whose depth is a power of two.
        let landmark = self.stack.len().checked_ilog2().map(|power| &self.stack[(1 << power) - 1]);
        if landmark.is_some_and(|ancestor| ancestor.object.is(object)) {
            return refuse("the value contains itself");
        }
        match shape {
            Shape::List(_) | Shape::Record => self.builder.begin_list()?,
            Shape::Dict => self.builder.begin_dict()?,
            Shape::Tag => self.builder.begin_tag()?,
        };
        self.stack.push(Open { object: object.clone(), shape, start, taken: 0 });
        Ok(())
    }

    /// The path to the object that was begun last.
    fn path(&self, py: Python<'py>, program: &Program<'_>) -> PyResult<String> {
        let steps = PyList::empty(py);
        for Open { shape, start, taken, .. } in &self.stack {
            let index = taken.saturating_sub(1);
            let key = |at: usize| self.children.get(start + at);
            match (shape, key(index), key(index & !1)) {
                (Shape::Record, Some(&(id, _)), _) => steps.append(program.field_name(id)),
                (Shape::Tag, ..) => steps.append(if index == 0 { "tag" } else { "value" }),
                (Shape::Dict, _, Some((_, key))) if key.is_instance_of::<PyString>() => {
                    steps.append(key)
                }
                (Shape::Dict, ..) => steps.append(index / 2),
                _ => steps.append(index),
            }?;
        }
        helper(py, "spell_path")?.call1((steps,))?.extract()
    }
}
