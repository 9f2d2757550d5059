//! The bytes of any buffer, read in place.
//!
//! The stable ABI of Python 3.10 has no `PyObject_GetBuffer`, but it has the older calls, which give
//! an address and hold nothing. So each buffer is held by a `memoryview` that no other code sees:
//! while that lives, the memory can be neither moved nor freed.
#![expect(unsafe_code, reason = "a copy of the input would double the memory of a parse")]

use pyo3::exceptions::PyBufferError;
use pyo3::ffi::{Py_ssize_t, PyObject};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};
use std::ffi::{c_int, c_void};
use std::{ptr, slice};

type Call = unsafe extern "C" fn(*mut PyObject, *mut *mut c_void, *mut Py_ssize_t) -> c_int;

#[cfg_attr(windows, link(name = "python3", kind = "raw-dylib"))]
unsafe extern "C" {
    fn PyObject_AsReadBuffer(
        of: *mut PyObject,
        at: *mut *mut c_void,
        len: *mut Py_ssize_t,
    ) -> c_int;
    fn PyObject_AsWriteBuffer(
        of: *mut PyObject,
        at: *mut *mut c_void,
        len: *mut Py_ssize_t,
    ) -> c_int;
}

/// The memory of a `bytes` or of a private `memoryview`.
struct Held<'py> {
    _owner: Bound<'py, PyAny>,
    start: *mut u8,
    len: usize,
}

impl<'py> Held<'py> {
    fn new(owner: Bound<'py, PyAny>, call: Call) -> PyResult<Self> {
        let (mut start, mut len) = (ptr::null_mut(), 0);
        // SAFETY: the object is alive, the thread is attached, and both results have a place.
        if unsafe { call(owner.as_ptr(), &raw mut start, &raw mut len) } != 0 {
            return Err(PyErr::fetch(owner.py()));
        }
        let start = if len == 0 { ptr::dangling_mut() } else { start.cast() };
        Ok(Self { _owner: owner, start, len: len as usize })
    }
}

/// An argument that is any buffer. Only one that is not contiguous is copied.
pub struct Input<'py>(Held<'py>);

impl<'py> FromPyObject<'_, 'py> for Input<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        if object.is_exact_instance_of::<PyBytes>() {
            return Held::new(object.to_owned(), PyObject_AsReadBuffer).map(Self);
        }
        let view = PyMemoryView::from(&object)?.into_any();
        match Held::new(view.clone(), PyObject_AsReadBuffer) {
            Err(error) if error.is_instance_of::<PyBufferError>(view.py()) => {
                Held::new(view.call_method0("tobytes")?, PyObject_AsReadBuffer).map(Self)
            }
            held => held.map(Self),
        }
    }
}

impl Input<'_> {
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the owner keeps the memory in place. The manual forbids changing it during a call,
        // as Python does for its own readers of buffers.
        unsafe { slice::from_raw_parts(self.0.start, self.0.len) }
    }
}

/// An argument that is a new array, which nothing else refers to yet.
pub struct Output<'py>(Held<'py>);

impl<'py> FromPyObject<'_, 'py> for Output<'py> {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        Held::new(PyMemoryView::from(&object)?.into_any(), PyObject_AsWriteBuffer).map(Self)
    }
}

impl Output<'_> {
    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the owner keeps the memory in place, and `bxpy._arrays` passes none that is shared.
        unsafe { slice::from_raw_parts_mut(self.0.start, self.0.len) }
    }
}
