//! The functions that a host supplies for a description's `extern` lines.

use crate::{Builder, Error, Value};
use core::fmt;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// A call's arguments lie on the stack.
pub(crate) const MAX_ARGUMENTS: usize = 16;

type Body = dyn Fn(&[Value<'_>], &mut Builder<'_, '_>) -> Result<(), Error> + Send + Sync;

#[cfg(target_has_atomic = "ptr")]
type Shared = alloc::sync::Arc<Body>;
/// Without atomics nothing counts references across threads, so a function is never dropped.
#[cfg(not(target_has_atomic = "ptr"))]
type Shared = &'static Body;

#[derive(Clone)]
pub(crate) struct Function(Shared);

impl Function {
    pub fn new(body: alloc::boxed::Box<Body>) -> Self {
        #[cfg(not(target_has_atomic = "ptr"))]
        return Self(alloc::boxed::Box::leak(body));
        #[cfg(target_has_atomic = "ptr")]
        Self(body.into())
    }

    pub fn call(&self, arguments: &[Value<'_>], result: &mut Builder<'_, '_>) -> Result<(), Error> {
        (self.0)(arguments, result)
    }
}

// A function is to keep no state, so a panic leaves none half changed.
impl UnwindSafe for Function {}
impl RefUnwindSafe for Function {}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Function")
    }
}
