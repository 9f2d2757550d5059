//! Parsing printed bytes back, where analysis could not show that they would.

use crate::context::trail::Trail;
use crate::stack::deeper;
use crate::value::cell::{Cell, GIVEN, HALF, Kind, SINGLE, STEPPED};
use crate::value::store::Values;
use crate::wire::float;
use crate::{Error, ErrorKind, Value};

/// Whether the float `parsed` is what printing makes of the number `given`.
pub(crate) fn is_rounded(parsed: Cell, given: Cell) -> bool {
    let width = match (given.kind, parsed.flags & (HALF | SINGLE)) {
        (Kind::Float, HALF) => 2,
        (Kind::Float, SINGLE) => 4,
        _ => 8,
    };
    let narrow = given.narrow(width);
    parsed.kind == Kind::Float
        && narrow.is_some_and(|bits| float::widen(bits, width) == parsed.bits())
}

/// The same, or any number if `parsed` is scaled.
fn is_near(parsed: Cell, given: Cell) -> bool {
    is_rounded(parsed, given)
        || parsed.kind == Kind::Float
            && parsed.flags & STEPPED == STEPPED
            && given.as_float().is_some()
}

/// A warning of the first scaled number that did not come back as it was given.
#[cfg(feature = "alloc")]
pub(crate) fn rounding(parsed: &Value<'_>, given: &Value<'_>, rounded: bool) -> Option<Error> {
    let (values, mut trail) = ((parsed.store, given.store), Trail::default());
    let (parsed, given) = Some((parsed.cell, given.cell.with(GIVEN)))
        .filter(|&(parsed, given)| rounded && !values.equal_by(parsed, given, is_rounded))?;
    let (parsed, given) = difference(&values, parsed, given, is_rounded, &mut trail);
    let [parsed, given] = [parsed, given].map(|cell| crate::value::preview::value(&values, cell));
    Some(
        trail
            .attach(ErrorKind::Warning.into())
            .with_message(format_args!("{given} is stored as the nearest step, {parsed}")),
    )
}

/// The first place at which two unequal values differ. Its path goes to `trail`.
fn difference(
    values: &impl Values,
    parsed: Cell,
    given: Cell,
    close: impl Fn(Cell, Cell) -> bool + Copy,
    trail: &mut Trail,
) -> (Cell, Cell) {
    let alike =
        parsed.kind == given.kind || (parsed.kind, given.kind) == (Kind::Record, Kind::Dict);
    for (index, (child, other)) in
        values.children(parsed).zip(values.children(given)).enumerate().filter(|_| alike)
    {
        let ((key, mut left), (other_key, mut right)) =
            (values.entry(parsed, child), values.entry(given, other));
        match parsed.kind {
            Kind::Dict if !values.equal(key, other_key) => (left, right) = (key, other_key),
            Kind::Record | Kind::Tag => {
                right = values.facing(parsed, child, given, other).unwrap_or_default()
            }
            _ => {}
        }
        if !values.equal_by(left, right, close) {
            let found = deeper(|| difference(values, left, right, close, trail));
            if parsed.kind == Kind::List
                || !trail.key(values, if parsed.kind == Kind::Dict { other_key } else { key })
            {
                trail.index(index);
            }
            return found;
        }
    }
    (parsed, given)
}

/// The error of a print whose bytes do not parse.
pub(crate) fn unparsable(error: Error) -> Error {
    if error.kind().is_fatal() || error.kind() == ErrorKind::Warning {
        return error;
    }
    let ambiguous = Error::new(ErrorKind::Ambiguous);
    #[cfg(feature = "alloc")]
    let ambiguous = ambiguous.with_description_line(error.description_line());
    ambiguous
        .with_path(error.path())
        .with_message(format_args!("the printed bytes would not parse back: {}", error.message()))
}

/// Checks that what was `parsed` back is what was `given` to print.
pub(crate) fn compare(parsed: &Value<'_>, given: &Value<'_>, rounded: bool) -> Result<(), Error> {
    compare_by(parsed, given, if rounded { is_near } else { |_, _| false })
}

/// Adds to the error of a field that comes back as another value the size or count that it is read
/// with, which the printer could not check. The field goes by its name, if that is enough.
#[cfg(feature = "alloc")]
pub(crate) fn with_size<const USES: u64>(
    program: &crate::Program<'_, USES>,
    error: Error,
) -> Error {
    use crate::program::{Count, Node, Window};
    let (p, name) = (&program.tables, error.path().rsplit('.').next().unwrap_or_default());
    let Some(sources) = program.sources else { return error };
    let fields =
        p.items.iter().filter(|item| item.is_field() && p.name(item.name) == name.as_bytes());
    let nodes = fields.flat_map(|item| match p.node(item.node) {
        Node::Match { .. } => p.branches(item.node).collect(),
        _ => alloc::vec![item.node],
    });
    let sizes = nodes.filter_map(|id| match *p.node(id) {
        Node::Window { window: Window::Sized(size), .. } => Some((id, size)),
        Node::Repeat(repeat) if let Count::Exactly(count) = p.repeat(repeat)?.count => {
            Some((id, count))
        }
        _ => None,
    });
    let mut sizes = sizes
        .filter(|&(_, size)| p.constant(size).is_none())
        .map(|(id, size)| (id, sources.expr(size)));
    let Some((id, size)) = sizes.next().filter(|first| sizes.all(|other| other.1 == first.1))
    else {
        return error;
    };
    let words = alloc::format!("{}; set `{size}` to match", error.message());
    error
        .with_description_line(sources.node_place(id).and_then(|span| sources.line(span)))
        .with_message(words)
}

/// As `compare`, where anchors come back `moved` by one of those distances.
#[cfg(feature = "alloc")]
pub(crate) fn compare_moved(
    parsed: &Value<'_>,
    given: &Value<'_>,
    rounded: bool,
    moved: &[i128],
) -> Result<(), Error> {
    let has_moved = |parsed: Cell, given: Cell| {
        parsed
            .as_int()
            .zip(given.as_int())
            .is_some_and(|(new, old)| moved.binary_search(&(new - old)).is_ok())
    };
    compare_by(parsed, given, |parsed, given| {
        has_moved(parsed, given) || rounded && is_near(parsed, given)
    })
}

fn compare_by(
    parsed: &Value<'_>,
    given: &Value<'_>,
    close: impl Fn(Cell, Cell) -> bool + Copy,
) -> Result<(), Error> {
    let (values, parsed, given) =
        ((parsed.store, given.store), parsed.cell, given.cell.with(GIVEN));
    if values.equal_by(parsed, given, close) {
        return Ok(());
    }
    let mut trail = Trail::default();
    let (parsed, given) = difference(&values, parsed, given, close, &mut trail);
    let error = trail.attach(ErrorKind::Ambiguous.into());
    #[cfg(feature = "alloc")]
    let error = {
        let [parsed, given] =
            [parsed, given].map(|cell| crate::value::preview::value(&values, cell));
        error.with_message(format_args!("{given} would parse back as {parsed}"))
    };
    Err(error)
}
