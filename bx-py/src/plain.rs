//! The quick way from Python objects to a value, for those made of built-in types alone.
//!
//! Reading these runs no Python code, so nothing can change or free an object meanwhile. No
//! reference is counted then, which under the stable ABI is a call each way, and a field's name is
//! known by its address. At anything else it gives up, and `from_python` starts over.
#![expect(unsafe_code, reason = "borrowed references make printing much faster")]

use crate::from_python::FieldIds;
use bx_core::Builder;
use pyo3::ffi::{self, PyObject};
use pyo3::prelude::*;
use std::{ptr, slice};

/// How many levels of a value may lie on the native stack.
const LEVELS: u32 = 32;
const CACHED_KEYS: usize = 64;

struct Reader<'a, 'w, 'm> {
    builder: &'a mut Builder<'w, 'm>,
    ids: &'a FieldIds,
    /// Keys that were looked up, each with its field's id or else 0.
    keys: [(*mut PyObject, u16); CACHED_KEYS],
    /// The fields of the open records.
    fields: Vec<(u16, *mut PyObject)>,
    count: usize,
}

/// Builds the value of `object` and gives how many objects it holds, or leaves `builder` half done.
pub fn read(
    object: &Bound<'_, PyAny>,
    ids: &FieldIds,
    builder: &mut Builder<'_, '_>,
) -> Option<usize> {
    let keys = [(ptr::null_mut(), 0); CACHED_KEYS];
    let mut reader = Reader { builder, ids, keys, fields: Vec::new(), count: 0 };
    // SAFETY: `object` is alive, and shows that the thread is attached.
    unsafe { reader.add(object.as_ptr(), LEVELS) }.map(|()| reader.count)
}

/// The text of an exact `str`. Like all below, it needs a live object and an attached thread.
#[inline(always)]
unsafe fn text<'a>(object: *mut PyObject) -> Option<&'a str> {
    let mut len = 0;
    // SAFETY: a `str` keeps the UTF-8 that it gives out for as long as it lives.
    unsafe {
        let start = ffi::PyUnicode_AsUTF8AndSize(object, &raw mut len);
        if start.is_null() {
            ffi::PyErr_Clear();
            return None;
        }
        Some(str::from_utf8_unchecked(slice::from_raw_parts(start.cast(), len as usize)))
    }
}

impl Reader<'_, '_, '_> {
    #[inline(always)]
    unsafe fn add(&mut self, object: *mut PyObject, levels: u32) -> Option<()> {
        // SAFETY: each call is made on an object of the exact type that it takes.
        unsafe {
            if ffi::PyLong_CheckExact(object) != 0 {
                let mut overflow = 0;
                let int = ffi::PyLong_AsLongLongAndOverflow(object, &raw mut overflow);
                if overflow == 0 {
                    self.builder.int(int).ok().map(drop)
                } else {
                    self.add_wide(object)
                }
            } else if ffi::PyUnicode_CheckExact(object) != 0 {
                self.builder.text(text(object)?).ok().map(drop)
            } else if ffi::PyFloat_CheckExact(object) != 0 {
                self.builder.float(ffi::PyFloat_AsDouble(object)).ok().map(drop)
            } else {
                self.add_other(object, levels)
            }
        }
    }

    #[cold]
    unsafe fn add_wide(&mut self, int: *mut PyObject) -> Option<()> {
        // SAFETY: it is an exact `int`, and the exception is that of this call.
        unsafe {
            let bits = ffi::PyLong_AsUnsignedLongLong(int);
            if !ffi::PyErr_Occurred().is_null() {
                ffi::PyErr_Clear();
                return None;
            }
            self.builder.int(bits).ok().map(drop)
        }
    }

    unsafe fn add_other(&mut self, object: *mut PyObject, levels: u32) -> Option<()> {
        // SAFETY: as in `add`. A container keeps its items alive, and no code runs that could change it.
        unsafe {
            if ffi::PyDict_CheckExact(object) != 0 {
                return self.add_dict(object, levels.checked_sub(1)?);
            }
            if ffi::PyList_CheckExact(object) != 0 {
                let (len, levels) = (ffi::PyList_Size(object), levels.checked_sub(1)?);
                self.count += len as usize;
                self.builder.begin_list().ok()?;
                for index in 0..len {
                    self.add(ffi::PyList_GetItem(object, index), levels)?;
                }
                self.builder.end()
            } else if ffi::PyBool_Check(object) != 0 {
                self.builder.bool(object == ffi::Py_True())
            } else if ffi::PyBytes_CheckExact(object) != 0 {
                let (start, len) = (ffi::PyBytes_AsString(object), ffi::PyBytes_Size(object));
                self.builder.bytes(slice::from_raw_parts(start.cast(), len as usize))
            } else if object == ffi::Py_None() {
                self.builder.null()
            } else {
                return None;
            }
        }
        .ok()
        .map(drop)
    }

    unsafe fn add_dict(&mut self, dict: *mut PyObject, levels: u32) -> Option<()> {
        let (mut key, mut value, mut position) = (ptr::null_mut(), ptr::null_mut(), 0);
        // SAFETY: as in `add_other`.
        unsafe {
            let (start, len) = (self.fields.len(), ffi::PyDict_Size(dict) as usize);
            self.count += len;
            let mut next = |position: &mut isize| {
                ffi::PyDict_Next(dict, position, &raw mut key, &raw mut value);
                (key, value)
            };
            let is_record = !self.ids.is_empty()
                && (0..len).all(|_| {
                    let (key, value) = next(&mut position);
                    let id = self.field(key);
                    self.fields.push((id, value));
                    id != 0
                });
            if is_record {
                self.builder.begin_list().ok()?;
                for index in start..start + len {
                    let (id, value) = self.fields[index];
                    self.builder.field(id);
                    self.add(value, levels)?;
                }
                self.fields.truncate(start);
                return self.builder.end_record().ok().map(drop);
            }
            self.fields.truncate(start);
            self.builder.begin_dict().ok()?;
            position = 0;
            for _ in 0..len {
                let (key, value) = next(&mut position);
                self.add(key, levels)?;
                self.add(value, levels)?;
            }
            self.builder.end().ok().map(drop)
        }
    }

    /// The id of the field that `key` names, or else 0.
    #[inline(always)]
    unsafe fn field(&mut self, key: *mut PyObject) -> u16 {
        let cached = &mut self.keys[(key.addr() >> 4 ^ key.addr() >> 10) % CACHED_KEYS];
        if cached.0 != key {
            // SAFETY: `text` is called on an exact `str`.
            let name = unsafe { (ffi::PyUnicode_CheckExact(key) != 0).then(|| text(key)) };
            *cached = (key, name.flatten().and_then(|name| self.ids.get(name)).map_or(0, |&id| id));
        }
        cached.1
    }
}
