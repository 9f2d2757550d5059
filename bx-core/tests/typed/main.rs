//! The typed combinators and their laws.

mod allocation;
mod bigenerators;
mod biparsers;
mod bridge;
mod codecs;
mod equations;
mod generators;
mod lenses;
mod paper;
mod paths;
mod round_trips;

/// The kind and the offset of a failure.
#[track_caller]
fn fault<T: std::fmt::Debug>(result: Result<T, bx_core::Error>) -> (bx_core::ErrorKind, usize) {
    let error = result.unwrap_err();
    (error.kind(), error.offset().unwrap())
}
