//! Recursion that cannot overflow the native stack.

/// How much stack one level of a recursion may take.
#[cfg(feature = "std")]
const RED_ZONE: usize = if cfg!(debug_assertions) { 256 << 10 } else { 64 << 10 };

/// Runs one level of a recursion. With `std` the stack grows as needed; without it, the depth
/// limit alone bounds the stack.
#[inline(always)]
pub(crate) fn deeper<R>(level: impl FnOnce() -> R) -> R {
    #[cfg(feature = "std")]
    return stacker::maybe_grow(RED_ZONE, 4 << 20, level);
    #[cfg(not(feature = "std"))]
    level()
}

/// The address down to which the present stack has room for a level, which is quicker to check.
#[cfg(feature = "alloc")]
#[derive(Clone, Copy)]
pub(crate) struct Floor(usize);

#[cfg(feature = "alloc")]
impl Floor {
    #[inline(always)]
    fn here() -> usize {
        let local = core::mem::MaybeUninit::<u8>::uninit();
        local.as_ptr().addr()
    }

    #[inline(always)]
    pub fn new() -> Self {
        #[cfg(feature = "std")]
        return Self(
            Self::here()
                .saturating_sub(stacker::remaining_stack().unwrap_or(0))
                .saturating_add(RED_ZONE),
        );
        #[cfg(not(feature = "std"))]
        Self(0)
    }

    #[inline(always)]
    pub fn has_room(self) -> bool {
        Self::here() > self.0
    }
}
