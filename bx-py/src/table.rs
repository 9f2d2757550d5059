//! Handing the items of a final list to `bxpy._arrays.Growing` with no object for a row or a number.

use crate::interrupt;
use crate::to_python::Maker;
use bx_core::{ErrorKind, Event, Limit, Program, Value, View, Workspace};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};

/// How many rows are handed over at a time.
const BATCH: usize = 4096;

struct Table<'a, 'py> {
    sink: &'a Bound<'py, PyAny>,
    maker: Maker<'a, 'py>,
    /// For each field, how numpy names its kind. A number takes eight bytes, and others an object.
    kinds: Vec<u8>,
    numbers: Vec<u8>,
    objects: Vec<Bound<'py, PyAny>>,
    rows: usize,
}

/// Gives `sink` the header and the rows of `data`. False if they do not conform or do not fit.
pub fn parse<'a, 'py>(
    program: &Program<'_>,
    data: &[u8],
    workspace: &mut Workspace<'_>,
    maker: Maker<'a, 'py>,
    sink: &'a Bound<'py, PyAny>,
) -> PyResult<bool> {
    let (kinds, numbers, objects) = Default::default();
    let mut table = Table { sink, maker, kinds, numbers, objects, rows: 0 };
    let parsed = program.parse_each(data, workspace, |event| match table.take(event) {
        Ok(true) => Ok(()),
        other => {
            other.err().into_iter().for_each(interrupt::stop_with);
            Err(ErrorKind::Limit(Limit::Steps))
        }
    });
    interrupt::raise()?;
    if parsed.is_ok() && table.rows > 0 {
        table.flush()?;
    }
    Ok(parsed.is_ok())
}

impl Table<'_, '_> {
    fn take(&mut self, event: Event<'_>) -> PyResult<bool> {
        let row = match event {
            Event::Header(header) => {
                return self.sink.setattr("header", self.maker.make(header)?).map(|()| true);
            }
            Event::Item(row) => row,
            _ => return Ok(true),
        };
        if self.kinds.is_empty() {
            self.kinds = self.sink.call_method0("kinds")?.extract::<String>()?.into();
        }
        let mut fits = true;
        if let View::Record(_) = row.view() {
            for (index, field) in row.items().enumerate() {
                match self.kinds.get(index) {
                    Some(&kind @ (b'b' | b'i' | b'u' | b'f')) => fits &= self.number(kind, &field),
                    _ => self.objects.push(self.maker.make(field)?),
                }
            }
        } else {
            fits = self.kinds.first().copied().is_some_and(|kind| self.number(kind, &row));
        }
        self.rows += 1;
        if fits && self.rows == BATCH {
            self.flush()?;
        }
        Ok(fits)
    }

    /// Adds a number, or those of a list.
    #[inline(always)]
    fn number(&mut self, kind: u8, value: &Value<'_>) -> bool {
        let mut add = |value: &Value<'_>| {
            let bits = match kind {
                b'u' => value.as_int(),
                b'i' => value.as_int().map(i64::cast_unsigned),
                b'f' => value.as_float().map(f64::to_bits),
                _ => value.as_bool().map(u64::from),
            };
            bits.map(|bits: u64| self.numbers.extend_from_slice(&bits.to_ne_bytes())).is_some()
        };
        add(value) || matches!(value.view(), View::List(items) if items.clone().all(|it| add(&it)))
    }

    fn flush(&mut self) -> PyResult<()> {
        let py = self.sink.py();
        let (numbers, objects) =
            (PyBytes::new(py, &self.numbers), PyList::new(py, self.objects.drain(..))?);
        self.numbers.clear();
        self.sink.call_method1("take", (std::mem::take(&mut self.rows), numbers, objects)).map(drop)
    }
}
