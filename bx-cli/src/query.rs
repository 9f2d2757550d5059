//! Paths and queries as arguments, and writing what they match.

use crate::failure::{Failure, Outcome};
use crate::input::Input;
use crate::output::JsonOut;
use crate::reading::Reading;
use bx_core::{Format, Match, Query, json::Style};
use std::ops::ControlFlow;

/// Reads a path or a query, which can be done before any file is read.
pub fn read(text: &str) -> Outcome<Query> {
    Query::new(text).map_err(|error| Failure::Call(error.message().into()))
}

/// Writes the matches of each query, or with `paths` where they lie.
pub fn write(
    reading: &Reading,
    format: &Format,
    input: &Input,
    queries: &[Query],
    paths: bool,
) -> Outcome {
    let (mut workspace, mut out, mut left) = (reading.strict_workspace(), JsonOut::default(), 0);
    for query in queries {
        let mut written = Ok(());
        let rest = format.program().query(&input.bytes, query, &mut workspace, |hit| {
            written =
                if paths { path(hit, &mut out) } else { out.line(&hit.value, Style::Compact) };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        left = written.and(rest.map_err(|error| input.fault(&error)))?.len();
        reading.warnings(&input.name).add_all(workspace.failed_views())?;
    }
    reading.warn_of(format, &input.name, &input.bytes[..input.bytes.len() - left], &workspace)?;
    out.flush()
}

fn path(hit: &Match<'_>, out: &mut JsonOut) -> Outcome {
    match hit.path() {
        Some(path) => out.text(&path),
        None if hit.is_absent() => Ok(()),
        None => Err(Failure::Call("a computed value has no path; leave out --paths".into())),
    }
}
