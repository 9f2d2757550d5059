//! Indexes into a program's tables, with a type for each table.

use core::marker::PhantomData;
use core::num::NonZero;
use core::{fmt, ops::Range};

/// The width of an index. With no heap a program lies in flash, where half the width is worth more.
#[cfg(feature = "alloc")]
pub type Index = u32;
#[cfg(not(feature = "alloc"))]
pub type Index = u16;

macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident,)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        // It holds one more than the index, so that an `Option` of it is no larger.
        pub struct $name(NonZero<Index>);

        impl $name {
            #[inline(always)]
            pub const fn new(index: usize) -> Self {
                Self(NonZero::<Index>::MIN.saturating_add(index as Index))
            }

            #[inline(always)]
            pub const fn index(self) -> usize {
                self.0.get() as usize - 1
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(f, "{}::new({})", stringify!($name), self.index())
            }
        }
    )*};
}

ids! {
    /// A format, in `nodes` and `facts`.
    NodeId,
    /// An expression, in `exprs`.
    ExprId,
    /// An item of a block, in `items`.
    ItemId,
    /// A repetition, in `repeats`.
    RepeatId,
    /// A set of characters, in `classes`.
    ClassId,
    /// The place of a variable in its frame.
    SlotId,
}

/// Consecutive rows of the table of `T`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Rows<T> {
    start: Index,
    len: Index,
    table: PhantomData<fn() -> T>,
}

impl<T: Copy> Rows<T> {
    pub const EMPTY: Self = Self::new(0, 0);

    #[inline(always)]
    pub const fn new(start: usize, len: usize) -> Self {
        Self { start: start as Index, len: len as Index, table: PhantomData }
    }

    #[inline(always)]
    pub(crate) const fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub(crate) const fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub(crate) const fn is_empty(self) -> bool {
        self.len == 0
    }

    #[inline(always)]
    pub(crate) const fn indices(self) -> Range<usize> {
        self.start()..self.start() + self.len()
    }

    #[inline(always)]
    pub(crate) fn of(self, table: &[T]) -> &[T] {
        table.get(self.indices()).unwrap_or_default()
    }
}

impl<T> fmt::Debug for Rows<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Rows::new({}, {})", self.start, self.len)
    }
}
