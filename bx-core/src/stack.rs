//! Recursion that cannot overflow the native stack.

/// Runs one level of a recursion. With `std` the stack grows as needed; without it, the depth
/// limit alone bounds the stack.
#[inline(always)]
pub(crate) fn deeper<R>(level: impl FnOnce() -> R) -> R {
    #[cfg(feature = "std")]
    return stacker::maybe_grow(
        if cfg!(debug_assertions) { 256 << 10 } else { 64 << 10 },
        4 << 20,
        level,
    );
    #[cfg(not(feature = "std"))]
    level()
}
