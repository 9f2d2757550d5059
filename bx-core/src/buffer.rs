//! Caller-owned memory, fixed or growing, behind one type so that one engine serves both.

use crate::{ErrorKind, Space};
#[cfg(feature = "alloc")]
use alloc::vec::Vec;
use core::ops::Deref;

#[derive(Debug)]
enum Memory<'m, T> {
    Fixed(&'m mut [T]),
    #[cfg(feature = "alloc")]
    Growing(Vec<T>),
}

/// Memory that bx writes into. It reads as the slice written so far.
#[derive(Debug)]
pub struct Buffer<'m, T = u8> {
    memory: Memory<'m, T>,
    len: usize,
    space: Space,
}

impl<'m> Buffer<'m> {
    /// A buffer on `memory`. Writing past its end is an error.
    pub const fn fixed(memory: &'m mut [u8]) -> Self {
        Self::fixed_for(Space::Output, memory)
    }

    /// A buffer that grows as needed, up to 4 GiB.
    #[cfg(feature = "alloc")]
    pub const fn growing() -> Self {
        Self::growing_for(Space::Output)
    }

    /// An empty buffer that grows, and starts with the memory of a vector whose bytes it discards.
    ///
    /// ```
    /// use bx_core::{Buffer, Format, Workspace};
    ///
    /// let format = Format::new("main = u8")?;
    /// let (mut values, mut out) = (Workspace::growing(), Buffer::reusing(vec![9; 100]));
    /// assert!(out.is_empty());
    /// let value = format.program().parse(&[1], &mut values)?;
    /// format.program().print(&value, &mut Workspace::growing(), &mut out)?;
    /// assert_eq!(out.into_vec(), [1]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[cfg(feature = "alloc")]
    pub fn reusing(mut memory: Vec<u8>) -> Self {
        memory.truncate(u32::MAX as usize - 1);
        Self { memory: Memory::Growing(memory), ..Self::growing() }
    }

    /// The bytes written.
    #[cfg(feature = "alloc")]
    pub fn into_vec(self) -> Vec<u8> {
        let mut bytes = match self.memory {
            Memory::Fixed(bytes) => bytes.get(..self.len).unwrap_or_default().into(),
            Memory::Growing(bytes) => bytes,
        };
        bytes.truncate(self.len);
        bytes
    }
}

impl<'m, T: Copy + Default> Buffer<'m, T> {
    pub(crate) const fn fixed_for(space: Space, memory: &'m mut [T]) -> Self {
        Self { memory: Memory::Fixed(memory), len: 0, space }
    }

    #[cfg(feature = "alloc")]
    pub(crate) const fn growing_for(space: Space) -> Self {
        Self { memory: Memory::Growing(Vec::new()), len: 0, space }
    }

    pub(crate) const fn grows(&self) -> bool {
        !matches!(self.memory, Memory::Fixed(_))
    }

    /// The number of elements written.
    #[inline(always)]
    pub(crate) const fn len(&self) -> usize {
        self.len
    }

    /// All the memory, written or not.
    #[inline(always)]
    pub(crate) fn memory(&self) -> &[T] {
        match &self.memory {
            Memory::Fixed(memory) => memory,
            #[cfg(feature = "alloc")]
            Memory::Growing(memory) => memory,
        }
    }

    #[inline(always)]
    pub(crate) fn memory_mut(&mut self) -> &mut [T] {
        match &mut self.memory {
            Memory::Fixed(memory) => memory,
            #[cfg(feature = "alloc")]
            Memory::Growing(memory) => memory,
        }
    }

    /// All the memory and the length, which must stay within it.
    #[cfg(feature = "alloc")]
    #[inline(always)]
    pub(crate) fn parts(&mut self) -> (&mut [T], &mut usize) {
        match &mut self.memory {
            Memory::Fixed(memory) => (memory, &mut self.len),
            Memory::Growing(memory) => (memory, &mut self.len),
        }
    }

    /// The element at `index`, or a blank one outside the memory.
    #[inline(always)]
    pub(crate) fn at(&self, index: usize) -> T {
        self.memory().get(index).copied().unwrap_or_default()
    }

    #[inline(always)]
    pub(crate) fn update(&mut self, index: usize, change: impl FnOnce(&mut T)) {
        if let Some(element) = self.memory_mut().get_mut(index) {
            change(element);
        }
    }

    /// Sets the length to one that the memory has had room for.
    #[inline(always)]
    pub(crate) fn truncate(&mut self, len: usize) {
        self.len = len;
    }

    /// Appends `count` elements, which hold whatever was there before.
    #[inline(always)]
    pub(crate) fn grow(&mut self, count: usize) -> Result<&mut [T], ErrorKind> {
        let start = self.len;
        self.reserve(count)?;
        self.len = start + count;
        Ok(self.memory_mut().get_mut(start..start + count).unwrap_or_default())
    }

    /// Makes sure that the memory has `count` more elements.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, count: usize) -> Result<(), ErrorKind> {
        if count > self.memory().len().wrapping_sub(self.len) {
            self.make_room(count)
        } else {
            Ok(())
        }
    }

    #[cold]
    #[cfg_attr(not(feature = "alloc"), expect(unused_variables))]
    fn make_room(&mut self, count: usize) -> Result<(), ErrorKind> {
        #[cfg(feature = "alloc")]
        if let Memory::Growing(memory) = &mut self.memory
            && let Some(needed) = self.len.checked_add(count).filter(|&n| n < u32::MAX as usize)
        {
            // A small factor keeps the peak low; filling in pieces keeps what is filled in cache.
            let capacity = needed + needed / 4 + 64;
            if needed <= memory.capacity()
                || memory.try_reserve_exact(capacity - memory.len()).is_ok()
            {
                memory.resize(memory.capacity().min(needed + 1024), T::default());
                return Ok(());
            }
        }
        Err(ErrorKind::Full(self.space))
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, element: T) -> Result<(), ErrorKind> {
        let index = self.len;
        if index >= self.memory().len() {
            self.make_room(1)?;
        }
        self.update(index, |place| *place = element);
        self.len = index + 1;
        Ok(())
    }

    #[inline]
    pub(crate) fn extend(&mut self, elements: &[T]) -> Result<(), ErrorKind> {
        if cfg!(feature = "alloc") {
            return self.grow(elements.len()).map(|room| room.copy_from_slice(elements));
        }
        // This is the deepest call of all, and `memcpy` has a large frame on a Cortex-M0.
        let room = self.grow(elements.len())?;
        room.iter_mut()
            .zip(elements)
            .for_each(|(place, element)| *place = *core::hint::black_box(element));
        Ok(())
    }

    /// Appends `count` blank elements.
    pub(crate) fn pad(&mut self, count: usize) -> Result<(), ErrorKind> {
        self.grow(count).map(|room| room.fill(T::default()))
    }

    /// Appends a copy of its own elements `start..end`.
    pub(crate) fn repeat(&mut self, start: usize, end: usize) -> Result<(), ErrorKind> {
        let to = self.len;
        self.grow(end.saturating_sub(start))?;
        self.copy(start, end, to);
        Ok(())
    }

    /// Removes the elements `start..end`.
    pub(crate) fn remove(&mut self, start: usize, end: usize) {
        self.copy(end, self.len, start);
        self.len -= end - start;
    }

    /// Copies the elements `start..end` to `to`, if all that lies within the memory.
    pub(crate) fn copy(&mut self, start: usize, end: usize, to: usize) {
        let memory = self.memory_mut();
        if start <= end && end <= memory.len() && to <= memory.len() - (end - start) {
            memory.copy_within(start..end, to);
        }
    }

    /// The elements `start..end`; none if they lie outside the memory.
    #[inline(always)]
    pub(crate) fn range(&self, start: usize, end: usize) -> &[T] {
        self.memory().get(start..end).unwrap_or_default()
    }

    /// The elements written from `start` on.
    #[inline(always)]
    pub(crate) fn since(&mut self, start: usize) -> &mut [T] {
        let end = self.len;
        self.memory_mut().get_mut(start..end).unwrap_or_default()
    }
}

impl<T: Copy + Default> Deref for Buffer<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.range(0, self.len)
    }
}

/// A buffer with no room.
impl<T: Copy + Default> Default for Buffer<'_, T> {
    fn default() -> Self {
        Self::fixed_for(Space::Output, &mut [])
    }
}
