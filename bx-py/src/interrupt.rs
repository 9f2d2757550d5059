//! Running the engine so that other threads go on and Ctrl-C stops it.

use pyo3::marker::Ungil;
use pyo3::prelude::*;
use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

/// Taking the GIL back can cost 5 ms, so signals are looked for no more often than this.
const PATIENCE: Duration = Duration::from_millis(50);

/// Work on fewer bytes is over sooner than the GIL would come back.
const LONG: usize = 16 << 10;

thread_local! {
    static LAST_LOOK: Cell<Instant> = Cell::new(Instant::now());
    /// The exception that is ending this thread's call of the engine.
    static RAISED: RefCell<Option<PyErr>> = const { RefCell::new(None) };
}

/// The engine's [`interrupt`](bx_core::Options::interrupt).
pub fn should_stop() -> bool {
    if !is_stopping() && LAST_LOOK.get().elapsed() >= PATIENCE {
        Python::try_attach(|py| {
            // Work on little input keeps the GIL, but can be long too.
            py.detach(|| ());
            call_back(|| py.check_signals())
        });
        LAST_LOOK.set(Instant::now());
    }
    is_stopping()
}

pub fn is_stopping() -> bool {
    RAISED.with_borrow(Option::is_some)
}

/// Calls Python from within the engine. An exception stops that, and is kept for [`raise`].
pub fn call_back<T>(call: impl FnOnce() -> PyResult<T>) -> Option<T> {
    if is_stopping() {
        return None;
    }
    call().map_err(stop_with).ok()
}

pub fn stop_with(error: PyErr) {
    RAISED.set(Some(error));
}

/// Does `work` on about `size` bytes, without the GIL if that is many.
pub fn run<T: Ungil>(py: Python<'_>, size: usize, work: impl Ungil + FnOnce() -> T) -> PyResult<T> {
    let result = if size < LONG { work() } else { py.detach(work) };
    raise().map(|()| result)
}

/// The exception that stopped the engine, if one did.
pub fn raise() -> PyResult<()> {
    RAISED.take().map_or(Ok(()), Err)
}

/// Looks for signals now and then in a loop that holds the GIL.
#[derive(Default)]
pub struct Pulse(u16);

impl Pulse {
    #[inline]
    pub fn beat(&mut self, py: Python<'_>) -> PyResult<()> {
        self.0 = self.0.wrapping_add(1);
        if self.0 == 0 { py.check_signals() } else { Ok(()) }
    }
}
