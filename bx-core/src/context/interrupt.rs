//! Letting the caller interrupt. Without `std` it is nothing.

use super::Outcome;
use crate::Options;

/// Asks the caller now and then whether to stop.
#[derive(Clone, Copy)]
pub(crate) struct Interrupt {
    #[cfg(feature = "std")]
    interrupt: Option<fn() -> bool>,
    /// The ticks until the caller is next asked whether to stop.
    #[cfg(feature = "std")]
    left: u32,
}

#[cfg(feature = "std")]
impl Interrupt {
    #[inline]
    pub const fn new(options: &Options) -> Self {
        Self { interrupt: options.interrupt, left: 1 }
    }

    #[inline(always)]
    pub fn tick(&mut self) -> Outcome {
        self.left -= 1;
        if self.left == 0 { self.poll() } else { Ok(()) }
    }

    /// As so many ticks.
    #[inline(always)]
    pub fn tick_by(&mut self, count: usize) -> Outcome {
        self.left = self.left.saturating_sub(count as u32);
        if self.left == 0 { self.poll() } else { Ok(()) }
    }

    #[cold]
    pub fn poll(&mut self) -> Outcome {
        let stop = self.interrupt.is_some_and(|interrupt| interrupt());
        self.left = if stop { 1 } else { 4096 };
        if stop { Err(crate::ErrorKind::Limit(crate::Limit::Steps)) } else { Ok(()) }
    }
}

#[cfg(not(feature = "std"))]
impl Interrupt {
    #[inline(always)]
    pub const fn new(_: &Options) -> Self {
        Self {}
    }

    #[inline(always)]
    pub const fn tick(&mut self) -> Outcome {
        Ok(())
    }

    #[cfg(feature = "alloc")]
    pub const fn tick_by(&mut self, _: usize) -> Outcome {
        Ok(())
    }

    #[cfg(feature = "compression")]
    pub const fn poll(&mut self) -> Outcome {
        Ok(())
    }
}
