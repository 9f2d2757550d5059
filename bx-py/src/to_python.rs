//! Values as Python objects. Deep ones use a stack of their own, as Python checks the native one.

use crate::interrupt::Pulse;
use bx_core::{Entries, Items, Value, View};
use foldhash::HashMap;
use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyRange, PyString, PyType};
use std::sync::{Mutex, PoisonError};

type Object<'py> = Bound<'py, PyAny>;

/// How many levels of a value may lie on the native stack.
const SHALLOW: u32 = 16;

/// How many different keys of dicts share their strings.
const SHARED_KEYS: usize = 1024;

pub fn tag_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "bxpy._values", "Tag")
}

pub fn pairs_class(py: Python<'_>) -> PyResult<&Bound<'_, PyType>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    CLASS.import(py, "bxpy._values", "Pairs")
}

/// The strings of a format's field names, by their ids. Each is made when it is first needed.
#[derive(Default)]
pub struct Names(Mutex<Vec<Option<Py<PyString>>>>);

impl Names {
    fn swap(&self, names: &mut Vec<Option<Py<PyString>>>) {
        std::mem::swap(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner), names);
    }
}

/// A container whose children are being made. `start` is where they begin in `Maker::made`.
enum Open<'v, 'py> {
    Record { fields: Items<'v>, dict: Bound<'py, PyDict>, field: Option<Value<'v>> },
    List { items: Items<'v>, start: usize },
    Dict { entries: Entries<'v>, value: Option<Value<'v>>, start: usize },
    Tag { halves: std::vec::IntoIter<Value<'v>>, start: usize },
}

/// Makes the objects of one program's values.
pub struct Maker<'p, 'py> {
    py: Python<'py>,
    /// The format's names are taken out while in use, so that no lock is held.
    home: &'p Names,
    names: Vec<Option<Py<PyString>>>,
    keys: HashMap<Box<[u8]>, Object<'py>>,
    /// The id of the field `$rows`, and the input, into which its bytes are given as a `range`.
    rows: Option<(u16, &'p [u8])>,
    made: Vec<Object<'py>>,
    pulse: Pulse,
}

impl Drop for Maker<'_, '_> {
    fn drop(&mut self) {
        self.home.swap(&mut self.names);
    }
}

impl<'p, 'py> Maker<'p, 'py> {
    pub fn new(py: Python<'py>, home: &'p Names) -> Self {
        let mut names = Vec::new();
        home.swap(&mut names);
        let (keys, made, pulse) = Default::default();
        Self { py, home, names, keys, rows: None, made, pulse }
    }

    pub fn with_rows(mut self, id: Option<u16>, input: &'p [u8]) -> Self {
        self.rows = id.map(|id| (id, input));
        self
    }

    #[inline(always)]
    pub fn make(&mut self, value: Value<'_>) -> PyResult<Object<'py>> {
        self.make_shallow(&value, SHALLOW)
    }

    /// Makes the first `levels` of containers by recursion, which is faster.
    #[inline(always)]
    fn make_shallow(&mut self, value: &Value<'_>, levels: u32) -> PyResult<Object<'py>> {
        if let Some(int) = value.as_int::<i64>() {
            Ok(PyInt::new(self.py, int).into_any())
        } else if let Some(text) = value.as_utf8() {
            PyString::from_bytes(self.py, text).map(Bound::into_any)
        } else if let Some(float) = value.as_float() {
            Ok(PyFloat::new(self.py, float).into_any())
        } else {
            self.make_other(value, levels)
        }
    }

    fn make_other(&mut self, value: &Value<'_>, levels: u32) -> PyResult<Object<'py>> {
        let py = self.py;
        match value.view() {
            View::Record(_) if levels > 0 => {
                let dict = PyDict::new(py);
                for field in value.items() {
                    let object = self.make_shallow(&field, levels - 1)?;
                    dict.set_item(self.name(&field), object)?;
                }
                Ok(dict.into_any())
            }
            View::List(items) if levels > 0 => {
                let mut raised = None;
                let objects = items.map(|item| {
                    let object = raised.is_none().then(|| {
                        self.pulse.beat(py).and_then(|()| self.make_shallow(&item, levels - 1))
                    });
                    object?.map_err(|error| raised = Some(error)).ok()
                });
                let list = PyList::new(py, objects)?;
                raised.map_or(Ok(list.into_any()), Err)
            }
            View::Dict(entries) if levels > 0 => {
                self.make_dict(entries, levels - 1)?.map_or_else(|| self.make_deep(*value), Ok)
            }
            View::Null => Ok(py.None().into_bound(py)),
            View::Bool(truth) => Ok(PyBool::new(py, truth).to_owned().into_any()),
            View::Bytes(bytes) => self.make_bytes(value, bytes),
            _ => self.make_deep(*value),
        }
    }

    /// None unless the keys are different texts.
    fn make_dict(&mut self, entries: Entries<'_>, levels: u32) -> PyResult<Option<Object<'py>>> {
        let (dict, count) = (PyDict::new(self.py), entries.len());
        for (key, value) in entries {
            self.pulse.beat(self.py)?;
            let Some(key) = key.as_utf8() else { return Ok(None) };
            let object = self.make_shallow(&value, levels)?;
            dict.set_item(self.key(key)?, object)?;
        }
        Ok((dict.len() == count).then(|| dict.into_any()))
    }

    fn make_bytes(&self, value: &Value<'_>, bytes: &[u8]) -> PyResult<Object<'py>> {
        if let Some((id, input)) = self.rows
            && value.field_id() == id
            && let Some(start) = bytes.first().and_then(|first| input.element_offset(first))
        {
            return Ok(
                PyRange::new(self.py, start as isize, (start + bytes.len()) as isize)?.into_any()
            );
        }
        Ok(PyBytes::new(self.py, bytes).into_any())
    }

    #[inline(never)]
    fn make_deep(&mut self, value: Value<'_>) -> PyResult<Object<'py>> {
        let mut stack = Vec::new();
        let mut object = self.begin(value, &mut stack)?;
        while let Some(open) = stack.last_mut() {
            self.pulse.beat(self.py)?;
            let child = match open {
                Open::Record { fields, dict, field } => {
                    if let (Some(object), Some(field)) = (object, &field) {
                        dict.set_item(self.name(field), object)?;
                    }
                    *field = fields.next();
                    *field
                }
                Open::List { items, .. } => {
                    self.made.extend(object);
                    items.next()
                }
                Open::Dict { entries, value, .. } => {
                    self.made.extend(object);
                    value.take().or_else(|| {
                        let (key, later) = entries.next()?;
                        *value = Some(later);
                        Some(key)
                    })
                }
                Open::Tag { halves, .. } => {
                    self.made.extend(object);
                    halves.next()
                }
            };
            object = match child {
                Some(child) => self.begin(child, &mut stack)?,
                None => stack.pop().map(|open| self.end(open)).transpose()?,
            };
        }
        Ok(object.unwrap_or_else(|| self.py.None().into_bound(self.py)))
    }

    /// The object of a scalar. A container is opened instead.
    #[inline(always)]
    fn begin<'v>(
        &mut self,
        value: Value<'v>,
        stack: &mut Vec<Open<'v, 'py>>,
    ) -> PyResult<Option<Object<'py>>> {
        let (py, start) = (self.py, self.made.len());
        if let Some(int) = value.as_int::<i64>() {
            return Ok(Some(PyInt::new(py, int).into_any()));
        }
        let mut open = |open| {
            stack.push(open);
            Ok(None)
        };
        Ok(Some(match value.view() {
            View::Bool(truth) => PyBool::new(py, truth).to_owned().into_any(),
            View::Int(int) => PyInt::new(py, int).into_any(),
            View::BigInt(digits) => py.get_type::<PyInt>().call1((digits,))?,
            View::Float(float) => PyFloat::new(py, float).into_any(),
            View::Text(text) => PyString::new(py, text).into_any(),
            View::Bytes(bytes) => self.make_bytes(&value, bytes)?,
            View::List(items) => return open(Open::List { items, start }),
            View::Record(_) => {
                return open(Open::Record {
                    fields: value.items(),
                    dict: PyDict::new(py),
                    field: None,
                });
            }
            View::Dict(entries) => return open(Open::Dict { entries, value: None, start }),
            View::Tag(tag, value) => {
                return open(Open::Tag { halves: vec![tag, value].into_iter(), start });
            }
            _ => py.None().into_bound(py),
        }))
    }

    #[inline]
    fn name(&mut self, field: &Value<'_>) -> &Py<PyString> {
        let index = usize::from(field.field_id());
        if index >= self.names.len() {
            self.names.resize_with(index + 1, || None);
        }
        self.names[index]
            .get_or_insert_with(|| PyString::intern(self.py, field.field_name()).unbind())
    }

    #[inline]
    fn key(&mut self, text: &[u8]) -> PyResult<Object<'py>> {
        if let Some(key) = self.keys.get(text) {
            return Ok(key.clone());
        }
        let key = PyString::from_bytes(self.py, text)?.into_any();
        if self.keys.len() < SHARED_KEYS {
            self.keys.insert(text.into(), key.clone());
        }
        Ok(key)
    }

    #[inline]
    fn end(&mut self, open: Open<'_, 'py>) -> PyResult<Object<'py>> {
        let (start, object) = match open {
            Open::Record { dict, .. } => return Ok(dict.into_any()),
            Open::List { start, .. } => {
                return Ok(PyList::new(self.py, self.made.drain(start..))?.into_any());
            }
            Open::Dict { start, .. } => (start, dict_or_pairs(self.py, &self.made[start..])),
            Open::Tag { start, .. } => {
                (start, tag_class(self.py)?.call1((&self.made[start], &self.made[start + 1])))
            }
        };
        self.made.truncate(start);
        object
    }
}

/// A dict of keys and values that take turns, unless a key cannot be hashed or equals another.
fn dict_or_pairs<'py>(py: Python<'py>, flat: &[Object<'py>]) -> PyResult<Object<'py>> {
    let (dict, pairs) = (PyDict::new(py), flat.as_chunks::<2>().0);
    match pairs.iter().try_for_each(|[key, value]| dict.set_item(key, value)) {
        Ok(()) if dict.len() == pairs.len() => Ok(dict.into_any()),
        Err(error) if !error.is_instance_of::<PyException>(py) => Err(error),
        _ => pairs_class(py)?.call1((PyList::new(py, pairs.iter().map(|[k, v]| (k, v)))?,)),
    }
}

/// Holds off the cycle collector, which would walk the new objects again and again for nothing.
pub struct PausedCollector<'py>(Option<Bound<'py, PyModule>>);

impl<'py> PausedCollector<'py> {
    /// Pauses it if objects for `size` bytes are worth that.
    pub fn new(py: Python<'py>, size: usize) -> PyResult<Self> {
        // From 3.12 on it runs between bytecodes only.
        if size < 16 << 10 || py.version_info() >= (3, 12) {
            return Ok(Self(None));
        }
        let collector = py.import("gc")?;
        if !collector.call_method0("isenabled")?.is_truthy()? {
            return Ok(Self(None));
        }
        collector.call_method0("disable")?;
        Ok(Self(Some(collector)))
    }
}

impl Drop for PausedCollector<'_> {
    fn drop(&mut self) {
        if let Some(collector) = &self.0 {
            // `gc.enable` does not fail.
            let _ = collector.call_method0("enable");
        }
    }
}
