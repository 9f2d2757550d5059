//! The laws by name, and what a check says of them.

use crate::Error;
use core::fmt;

/// A law that a bidirectional program may obey.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// Going backward and then forward gives the value. For a lens this is put-get.
    Backward,
    /// Going forward gives the view that going backward gave.
    WeakBackward,
    /// Going forward and then backward gives the source. For a lens this is get-put.
    Forward,
    /// Where both directions give one view, going backward gives the source.
    WeakForward,
    /// Going backward gives the value that it took.
    IdentityProjection,
    /// The argument of a continuation can be told from its view.
    InjectiveArrow,
    /// Every generated value passes the check.
    Sound,
    /// Every value that passes the check can be generated.
    Complete,
    /// Every view that the check gives can be generated.
    WeakComplete,
    /// Printing a file's own value in its layout gives the file.
    GetPut,
    /// A value printed in a file's layout parses back.
    PutGet,
    /// Every value that a description spells can be printed, unless it is ruled out on purpose.
    Unambiguous,
    /// No value that a description spells is ruled out by a look-ahead.
    LookAhead,
    /// What follows a printed value is left unread.
    SelfDelimiting,
}

impl fmt::Display for Law {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Backward => "backward round-tripping",
            Self::WeakBackward => "weak backward round-tripping",
            Self::Forward => "forward round-tripping",
            Self::WeakForward => "weak forward round-tripping",
            Self::IdentityProjection => "identity projection",
            Self::InjectiveArrow => "arrow injectivity",
            Self::Sound => "soundness",
            Self::Complete => "completeness",
            Self::WeakComplete => "weak completeness",
            Self::GetPut => "get-put",
            Self::PutGet => "put-get",
            Self::Unambiguous => "unambiguity",
            Self::LookAhead => "look-ahead",
            Self::SelfDelimiting => "self-delimiting",
        })
    }
}

/// A law that fails, and the case `C` on which it does.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Violation<C = ()> {
    /// The law.
    pub law: Law,
    /// The case.
    pub counterexample: C,
    /// Why a step failed; none if it gave a wrong result. A full buffer or a limit is reported
    /// here too, so that a case that could not be checked never passes.
    pub error: Option<Error>,
}

/// A law on one case: true if it holds, false if it says nothing because its premise is false.
pub type Outcome = Result<bool, Violation>;

impl Violation {
    pub(super) fn on<C>(self, counterexample: C) -> Violation<C> {
        Violation { law: self.law, counterexample, error: self.error }
    }
}

impl Law {
    fn broken(self, error: Option<Error>) -> Violation {
        Violation { law: self, counterexample: (), error }
    }

    /// A step that the law assumes to succeed; none if it does not.
    pub(super) fn given<T>(
        self,
        step: Result<T, impl Into<Error>>,
    ) -> Result<Option<T>, Violation> {
        match step.map_err(Into::into) {
            Err(error) if error.kind().is_fatal() => Err(self.broken(Some(error))),
            step => Ok(step.ok()),
        }
    }

    /// What the law promises.
    pub(super) fn demands(self, conclusion: Result<bool, Error>) -> Outcome {
        if conclusion == Ok(true) { Ok(true) } else { Err(self.broken(conclusion.err())) }
    }
}

impl<C: fmt::Debug> fmt::Display for Violation<C> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { law, counterexample, error } = self;
        let unchecked = error.as_ref().is_some_and(|error| error.kind().is_fatal());
        let verb = if unchecked { "cannot be checked" } else { "fails" };
        write!(f, "{law} {verb} on {counterexample:?}")?;
        error.as_ref().map_or(Ok(()), |error| write!(f, ": {error}"))
    }
}

impl<C: fmt::Debug> core::error::Error for Violation<C> {}
