//! The second run of a biparser that has failed, which finds the path to the failure.
//!
//! Noting the path in the first run makes it a tenth to a half slower, since alternatives fail all
//! the time. So each combinator has a `retrace`, which does what it did before and names its step.

use super::{Effect, Step};
use crate::context::trail::Trail;
use crate::{Error, ErrorKind};

/// Whether errors have paths. A small firmware may not want to pay for the second run.
pub(super) const PATHS: bool = cfg!(any(feature = "alloc", feature = "typed-paths"));

/// What a second run looks for and finds.
pub(super) struct Search {
    pub kind: ErrorKind,
    pub offset: usize,
    /// The path from the present failure outwards.
    pub trail: Trail,
    /// The failure was met in an attempt, and the run is being abandoned.
    pub found: bool,
}

impl Search {
    pub fn of(error: &Error) -> Self {
        let (kind, offset) = (error.kind(), error.offset().unwrap_or(0));
        Self { kind, offset, trail: Trail::default(), found: false }
    }

    /// `error` with the path, if the second run has ended as the first did.
    pub fn attach(self, error: Error, ending: Option<(ErrorKind, usize)>) -> Error {
        let is_same = self.found || ending == Some((self.kind, self.offset));
        if is_same && !self.trail.is_empty() { self.trail.attach(error) } else { error }
    }
}

/// The effect `M` in a second run.
#[doc(hidden)]
pub struct Tracing<'t, M> {
    pub(super) effect: &'t mut M,
    pub(super) search: &'t mut Search,
}

impl<M> Tracing<'_, M> {
    /// Runs what concerns one item of a list.
    pub(super) fn item<T>(
        &mut self,
        index: usize,
        run: impl FnOnce(&mut Self) -> Step<T>,
    ) -> Step<T> {
        run(self).inspect_err(|_| self.search.trail.index(index))
    }

    /// Runs one level of recursion, or refuses to.
    pub fn recurse<T>(&mut self, run: impl FnOnce(&mut Tracing<'_, M>) -> Step<T>) -> Step<T>
    where
        M: Effect,
    {
        self.effect.nested(|effect| run(&mut Tracing { effect, search: self.search }))
    }
}

impl<M: Effect> Effect for Tracing<'_, M> {
    fn position(&self) -> usize {
        self.effect.position()
    }

    fn blame(&mut self, position: usize) {
        self.effect.blame(position);
    }

    fn blame_field(&mut self, name: &'static str) {
        self.search.trail.name(name.trim_start_matches("r#").as_bytes());
    }
}
