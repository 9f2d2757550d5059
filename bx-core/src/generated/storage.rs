//! The lists, text and bytes of generated types, with a heap or without.

use crate::{ErrorKind, Space};
#[cfg(feature = "alloc")]
use alloc::{borrow::Cow, borrow::ToOwned, string::String, vec::Vec};
use core::ops::{Deref, DerefMut};

const FULL: ErrorKind = ErrorKind::Full(Space::Collection);

/// Up to `N` bytes that had to be decoded, where there is no heap. A list of `u8` is another type.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Bytes<const N: usize>(pub heapless::Vec<u8, N>);

impl<const N: usize> Deref for Bytes<N> {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}

impl<const N: usize> DerefMut for Bytes<N> {
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

/// A list that grows.
pub trait List<T>: Default {
    /// Adds an item.
    fn add(&mut self, item: T) -> Result<(), ErrorKind>;

    /// An empty one, for about so many items.
    #[inline]
    fn expecting(_: usize) -> Self {
        Self::default()
    }

    /// One of these items.
    #[inline]
    fn of(mut items: impl Iterator<Item = T>) -> Result<Self, ErrorKind> {
        let mut list = Self::default();
        items.try_for_each(|item| list.add(item)).map(|()| list)
    }
}

#[cfg(feature = "alloc")]
impl<T> List<T> for Vec<T> {
    #[inline]
    fn add(&mut self, item: T) -> Result<(), ErrorKind> {
        self.push(item);
        Ok(())
    }

    #[inline]
    fn expecting(count: usize) -> Self {
        // The count is the data's word, so a large one has to be earned by items that parse.
        Self::with_capacity(count.min((1 << 24) / size_of::<T>().max(1)))
    }

    #[inline]
    fn of(items: impl Iterator<Item = T>) -> Result<Self, ErrorKind> {
        Ok(items.collect())
    }
}

impl<T, const N: usize> List<T> for heapless::Vec<T, N> {
    #[inline]
    fn add(&mut self, item: T) -> Result<(), ErrorKind> {
        self.push(item).map_err(|_| FULL)
    }
}

impl<T, const N: usize> List<T> for arrayvec::ArrayVec<T, N> {
    #[inline]
    fn add(&mut self, item: T) -> Result<(), ErrorKind> {
        self.try_push(item).map_err(|_| FULL)
    }
}

/// Items that nothing keeps.
impl List<()> for () {
    #[inline]
    fn add(&mut self, (): ()) -> Result<(), ErrorKind> {
        Ok(())
    }
}

/// Text (`S` is `str`) or bytes that borrow from nothing.
pub trait Store<S: ?Sized>: Default + Deref<Target = S> {
    /// Adds to its end.
    fn append(&mut self, more: &S) -> Result<(), ErrorKind>;

    /// A copy of `string`.
    #[inline]
    fn copy(string: &S) -> Result<Self, ErrorKind> {
        let mut copy = Self::default();
        copy.append(string).map(|()| copy)
    }
}

#[cfg(feature = "alloc")]
impl Store<str> for String {
    #[inline]
    fn append(&mut self, more: &str) -> Result<(), ErrorKind> {
        self.push_str(more);
        Ok(())
    }

    #[inline]
    fn copy(text: &str) -> Result<Self, ErrorKind> {
        Ok(text.into())
    }
}

#[cfg(feature = "alloc")]
impl Store<str> for Cow<'_, str> {
    #[inline]
    fn append(&mut self, more: &str) -> Result<(), ErrorKind> {
        self.to_mut().append(more)
    }

    #[inline]
    fn copy(text: &str) -> Result<Self, ErrorKind> {
        Ok(Cow::Owned(text.to_owned()))
    }
}

#[cfg(feature = "alloc")]
impl Store<[u8]> for Cow<'_, [u8]> {
    #[inline]
    fn append(&mut self, more: &[u8]) -> Result<(), ErrorKind> {
        self.to_mut().extend_from_slice(more);
        Ok(())
    }

    #[inline]
    fn copy(bytes: &[u8]) -> Result<Self, ErrorKind> {
        Ok(Cow::Owned(bytes.to_owned()))
    }
}

impl<const N: usize> Store<str> for heapless::String<N> {
    #[inline]
    fn append(&mut self, more: &str) -> Result<(), ErrorKind> {
        self.push_str(more).map_err(|_| FULL)
    }
}

impl<const N: usize> Store<[u8]> for Bytes<N> {
    #[inline]
    fn append(&mut self, more: &[u8]) -> Result<(), ErrorKind> {
        self.0.extend_from_slice(more).map_err(|_| FULL)
    }
}

/// The pieces of a `concat` so far. A single piece is not copied.
#[derive(Default)]
pub struct Join<T>(pub T);

impl<S: AsRef<[u8]> + ?Sized, T: Deref<Target = S> + Store<S>> List<T> for Join<T> {
    #[inline]
    fn add(&mut self, piece: T) -> Result<(), ErrorKind> {
        if (*self.0).as_ref().is_empty() {
            self.0 = piece;
            return Ok(());
        }
        self.0.append(&piece)
    }
}
