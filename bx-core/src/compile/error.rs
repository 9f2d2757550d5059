//! Errors in a description, shown as rustc shows them.

use crate::program::sources::{Sources, Span};
use crate::value::preview::{closest, line_column};
use alloc::{boxed::Box, format, string::String, vec};
use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};
use core::fmt;

/// What is wrong with a description, and where.
#[derive(Debug)]
pub(crate) struct Problem {
    span: Span,
    message: String,
    help: Option<String>,
    /// The whole report, for a file that never became a source.
    report: Option<SpecError>,
}

impl From<SpecError> for Box<Problem> {
    fn from(report: SpecError) -> Self {
        let (span, message, help) = Default::default();
        Self::new(Problem { span, message, help, report: Some(report) })
    }
}

pub(crate) type Checked<T> = Result<T, Box<Problem>>;

pub(crate) fn problem<T>(
    span: Span,
    message: impl Into<String>,
    help: impl Into<String>,
) -> Checked<T> {
    Err(Box::new(Problem {
        span,
        message: message.into(),
        help: Some(help.into()).filter(|help| !help.is_empty()),
        report: None,
    }))
}

/// A suggestion of the known name nearest to `name`, or else `otherwise`.
pub(crate) fn suggest<S: AsRef<str>>(
    name: &str,
    known: impl IntoIterator<Item = S>,
    otherwise: &str,
) -> String {
    closest(name, known)
        .map_or_else(|| otherwise.into(), |best| format!("did you mean `{}`?", best.as_ref()))
}

/// A description that cannot be read or is wrong. It displays with the line, a caret and a suggestion.
#[derive(Clone, PartialEq, Eq)]
pub struct SpecError(Box<Report>);

#[derive(Clone, PartialEq, Eq)]
struct Report {
    message: String,
    file: String,
    place: Option<(usize, (usize, usize))>,
    plain: String,
    coloured: String,
}

impl SpecError {
    pub(crate) fn new(problem: &Problem, sources: &Sources) -> Self {
        let Problem { span, message, help, report } = problem;
        if let Some(report) = report {
            return report.clone();
        }
        let file = sources.files.get(usize::from(span.file));
        if let Some((name, text, origin)) = file.and_then(|file| file.origin(span.start)) {
            let help = format!("in bx this is `{}`", sources.excerpt(*span));
            return Self::at(message, Some(&help), (name, text), origin.bytes(text));
        }
        let file = file.map_or(("", ""), |file| (&*file.name, &*file.text));
        Self::at(message, help.as_deref(), file, span.start as usize..span.end as usize)
    }

    /// An error in some bytes of a file, which is given by its name and text.
    pub(super) fn at(
        message: &str,
        help: Option<&str>,
        (name, text): (&str, &str),
        bytes: core::ops::Range<usize>,
    ) -> Self {
        let (start, end) = (bytes.start.min(text.len()), bytes.end.min(text.len()));
        // One line, and not all of a very long one, says enough.
        let end = text[start..end]
            .char_indices()
            .find(|&(at, c)| c == '\n' || at > 100)
            .map_or(end, |(at, _)| start + at);
        let snippet =
            Snippet::source(text).path(name).annotation(AnnotationKind::Primary.span(start..end));
        let group = Level::ERROR
            .primary_title(message)
            .element(snippet)
            .elements(help.map(|help| Level::HELP.message(help)));
        let report = vec![group];
        let place = Some((start, line_column(&text.as_bytes()[..start], crate::Encoding::Utf8)));
        let (plain, coloured) =
            (Renderer::plain().render(&report), Renderer::styled().render(&report));
        Self(Box::new(Report {
            message: message.into(),
            file: name.into(),
            place,
            plain,
            coloured,
        }))
    }

    pub(crate) fn unreadable(name: &str, reason: &str) -> Self {
        let message = format!("cannot read the description `{name}`: {reason}");
        let stem = name.trim_end_matches(".bx");
        let help = suggest(
            stem,
            super::bundled().iter().map(|format| format.name),
            "give the path of a `.bx` file, or a bundled format's name",
        );
        let report = vec![Level::ERROR.primary_title(&message).element(Level::HELP.message(help))];
        let (plain, coloured) =
            (Renderer::plain().render(&report), Renderer::styled().render(&report));
        Self(Box::new(Report {
            message: message.clone(),
            file: name.into(),
            place: None,
            plain,
            coloured,
        }))
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The name of the file at fault.
    pub fn file(&self) -> &str {
        &self.0.file
    }

    /// The byte offset in the file at fault, unless that could not be read.
    pub fn offset(&self) -> Option<usize> {
        self.0.place.map(|(offset, _)| offset)
    }

    /// The line and column there, counted from 1.
    pub fn line_column(&self) -> Option<(usize, usize)> {
        self.0.place.map(|(_, place)| place)
    }

    /// The report with a terminal's colours.
    pub fn coloured(&self) -> &str {
        &self.0.coloured
    }
}

impl fmt::Display for SpecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.plain)
    }
}

/// Shows the report too, so that `unwrap` and `?` in `main` do.
impl fmt::Debug for SpecError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{self}")
    }
}

impl core::error::Error for SpecError {}
