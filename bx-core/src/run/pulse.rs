//! Letting the caller interrupt. Without `std` it is nothing.

use super::machine::Outcome;
use crate::Options;

/// Every loop whose length the data decides beats this, itself or by charging steps.
pub(crate) struct Pulse {
    #[cfg(feature = "std")]
    interrupt: Option<fn() -> bool>,
    /// The beats until the caller is next asked whether to stop.
    #[cfg(feature = "std")]
    left: u32,
}

#[cfg(feature = "std")]
impl Pulse {
    #[inline]
    pub const fn new(options: &Options) -> Self {
        Self { interrupt: options.interrupt, left: 1 }
    }

    #[inline(always)]
    pub fn beat(&mut self) -> Outcome {
        self.left -= 1;
        if self.left == 0 { self.poll() } else { Ok(()) }
    }

    /// Counts work that was done without beating. The next beat makes up for it.
    #[inline]
    pub fn skip(&mut self, beats: usize) {
        self.left = self.left.saturating_sub(beats as u32).max(1);
    }

    #[cold]
    fn poll(&mut self) -> Outcome {
        let stop = self.interrupt.is_some_and(|interrupt| interrupt());
        self.left = if stop { 1 } else { 4096 };
        if stop { Err(crate::ErrorKind::Limit(crate::Limit::Steps)) } else { Ok(()) }
    }
}

#[cfg(not(feature = "std"))]
impl Pulse {
    #[inline(always)]
    pub const fn new(_: &Options) -> Self {
        Self {}
    }

    #[inline(always)]
    pub const fn skip(&mut self, _: usize) {}

    #[inline(always)]
    pub const fn beat(&mut self) -> Outcome {
        Ok(())
    }
}
