//! Reading repetitions.

use super::Reader;
use crate::ErrorKind;
use crate::context::EMPTY_ITEM_STEPS;
use crate::generated::{List, Result, Side};

/// How many items a repetition has, and how it ends.
#[derive(Clone, Copy, Debug)]
pub struct Repeat {
    min: usize,
    max: usize,
    /// The size of every item, or 0.
    size: usize,
    separated: bool,
    until: bool,
    /// The items are no part of a path.
    hidden: bool,
    idle: Option<u8>,
}

impl Repeat {
    /// `many(x)`
    pub const MANY: Self = Self::between(0, usize::MAX);

    /// `many(x, min..=max)`
    #[inline]
    pub const fn between(min: usize, max: usize) -> Self {
        Self { min, max, size: 0, separated: false, until: false, hidden: false, idle: None }
    }

    /// `x[count]`
    #[inline]
    pub const fn exactly(count: usize) -> Self {
        Self::between(count, count)
    }

    /// Each item takes `size` bytes.
    #[inline]
    pub const fn of_size(self, size: usize) -> Self {
        Self { size, ..self }
    }

    /// It has a `sep:`.
    #[inline]
    pub const fn separated(self) -> Self {
        Self { separated: true, ..self }
    }

    /// It has an `until:`.
    #[inline]
    pub const fn until(self) -> Self {
        Self { until: true, ..self }
    }

    /// Its items are joined or dropped.
    #[inline]
    pub const fn hidden(self) -> Self {
        Self { hidden: true, ..self }
    }

    /// Spare copies of a frame's `delimiter` may follow the last.
    #[inline]
    pub const fn idle(self, delimiter: u8) -> Self {
        Self { idle: Some(delimiter), ..self }
    }

    /// Starts on the items.
    #[inline]
    pub const fn items(self) -> Items {
        Items { repeat: self, count: 0, is_done: false }
    }
}

/// A repetition that is being read.
#[derive(Debug)]
pub struct Items {
    repeat: Repeat,
    count: usize,
    is_done: bool,
}

impl Items {
    /// The next item, if there is one. `read` is given its index.
    #[inline(always)]
    pub fn next<'a, 'c, T>(
        &mut self,
        r: &mut Reader<'a, 'c>,
        read: impl FnOnce(&mut Reader<'a, 'c>, usize) -> Result<T>,
    ) -> Result<Option<T>> {
        let Repeat { min, max, separated, until, hidden, idle, .. } = self.repeat;
        let is_idle =
            |r: &Reader<'_, '_>| idle.is_some_and(|idle| r.rest.iter().all(|&b| b == idle));
        let (index, optional) = (self.count, self.count >= min && !until);
        // Between separators an item may be empty, and so may the first.
        let may_be_empty = !optional || index == 0 && separated;
        if !self.is_done && index < max && (may_be_empty || !(r.at_end()? || is_idle(r))) {
            let (run, start) = (r.source.run, r.rest);
            let (seen, warnings) = (run.count.get(), run.warnings.get());
            let item = read(r, index);
            if !hidden && run.count.get() != seen {
                run.blame_index(index);
            }
            let is_empty = r.rest.len() == start.len();
            match item {
                Ok(item) if !is_empty || may_be_empty => {
                    if is_empty {
                        run.charge(EMPTY_ITEM_STEPS * (1 + size_of::<T>() / 8))?;
                    }
                    self.count += 1;
                    return Ok(Some(item));
                }
                Err(failure) if !optional => return Err(failure),
                _ => r.backtrack(start, warnings)?,
            }
        }
        if until && !self.is_done {
            return r.refuse(ErrorKind::Constraint, "`until` holds of no item");
        }
        if is_idle(r) {
            r.advance(r.rest.len());
        }
        Ok(None)
    }

    /// The index of the item that was just read.
    #[inline]
    pub const fn index(&self) -> usize {
        self.count.saturating_sub(1)
    }

    /// Told whether `until` holds of that item.
    #[inline]
    pub const fn end_if(&mut self, is_last: bool) {
        self.is_done = is_last && self.count >= self.repeat.min;
    }
}

impl Reader<'_, '_> {
    /// A list whose items do not depend on each other.
    #[inline(always)]
    pub fn list<T, L: List<T>>(
        &mut self,
        repeat: Repeat,
        mut read: impl FnMut(&mut Self, usize) -> Result<T>,
    ) -> Result<L> {
        let fitting = self.rest.len().checked_div(repeat.size);
        let expected = fitting.map_or(repeat.min.min(self.rest.len()), |it| it.min(repeat.max));
        let (mut list, mut items) = (L::expecting(expected), repeat.items());
        while let Some(item) = items.next(
            self,
            #[inline(always)]
            |r, index| read(r, index),
        )? {
            self.push(&mut list, item)?;
        }
        Ok(list)
    }

    /// The same, of exactly `N` items.
    #[inline]
    pub fn array<T, const N: usize>(
        &mut self,
        repeat: Repeat,
        read: impl FnMut(&mut Self, usize) -> Result<T>,
    ) -> Result<[T; N]> {
        let items: arrayvec::ArrayVec<T, N> = self.list(repeat, read)?;
        self.defined(items.into_inner().ok())
    }
}
