//! A value that borrows nothing.

use super::Value;
use super::cell::Cell;
use super::store::Store;
use crate::{Error, Workspace};
use alloc::boxed::Box;
use core::fmt;

/// A copy of a [`Value`], to keep or to send to another thread. Its records have become dicts.
#[derive(Clone)]
pub struct OwnedValue {
    cells: Box<[Cell]>,
    scratch: Box<[u8]>,
    root: Cell,
}

impl OwnedValue {
    /// Copies `value`. That fails only beyond 4 GiB.
    pub fn new(value: Value<'_>) -> Result<Self, Error> {
        let mut workspace = Workspace::growing();
        workspace.options.max_depth = u32::MAX;
        let mut builder = workspace.builder();
        builder.value(&value)?;
        let Value { store, cell: root } = builder.finish()?;
        Ok(Self { cells: store.cells.into(), scratch: store.scratch.into(), root })
    }

    /// The value.
    pub fn value(&self) -> Value<'_> {
        let (cells, scratch, pool) = (&*self.cells, &*self.scratch, super::cell::COMMON_POOL);
        Value { store: Store { cells, scratch, pool, ..Store::default() }, cell: self.root }
    }
}

impl PartialEq for OwnedValue {
    fn eq(&self, other: &Self) -> bool {
        self.value() == other.value()
    }
}

impl Eq for OwnedValue {}

impl fmt::Debug for OwnedValue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.value().fmt(f)
    }
}
