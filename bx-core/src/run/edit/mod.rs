//! Editing: printing a value beside the trace of an original, and keeping what did not change.

#[cfg(feature = "alloc")]
mod anchors;
mod assign;
mod brackets;
mod editor;
mod gaps;
mod list;
mod pairing;
mod style;
mod window;

pub use assign::Edit;

pub(crate) use editor::{Editor, Original};

use super::parse::Parser;
use super::parse::trace::{Detail, trace_input};
use super::print::entry::Subject;
use crate::context::Context;

use crate::program::{Item, Leaf, Node, Program, Role};
use crate::value::cell::Cell;
use crate::value::path::{self, Missing, Step, Steps};
use crate::{Buffer, Error, ErrorKind, Value, Workspace};

impl<'p, const USES: u64> Program<'p, USES> {
    /// The bytes of `value` in the layout of `original`, which replace what `out` holds.
    ///
    /// Only what differs from the original's value is written anew, with the lengths and checksums
    /// that depend on it. List items are matched by content or key, so they keep their comments.
    /// Where the original's indentation, or a choice that it made by look-ahead, would make text
    /// parse as another value, the description's defaults take their place.
    pub fn print_like<'b>(
        &self,
        value: &Value<'_>,
        original: &[u8],
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        match self.print_in(Original::default(), value, original, workspace, out) {
            Err(error) if error.kind() == ErrorKind::Ambiguous && self.tables.textual => {
                self.print_in(Original::wary(), value, original, workspace, out)
                    .map_err(|_| error)?;
            }
            Err(error) if self.may_have_kept_too_much(&error) => self
                .print_in(Original::plain(), value, original, workspace, out)
                .map_err(|_| error)?,
            outcome => outcome?,
        }
        Ok(out)
    }

    /// Whether an edit may have failed for keeping a number's width or a lenient field's value.
    fn may_have_kept_too_much(&self, error: &Error) -> bool {
        let stretches = |node: &Node| matches!(node, Node::Leaf(Leaf::Varint(_) | Leaf::Digits(_)));
        !error.kind().is_fatal()
            && error.offset().is_none()
            && (self.tables.nodes.iter().any(stretches)
                || self.tables.items.iter().any(|item| matches!(item.role, Role::Lenient(_))))
    }

    pub(crate) fn print_in(
        &self,
        layout: Original,
        value: &Value<'_>,
        original: &[u8],
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<(), Error> {
        trace_input(&mut Context::new(self, workspace, original), Detail::Folded)?;
        self.print_checked(
            &Subject { input: original, ..Subject::given(value) },
            layout,
            workspace,
            out,
        )
    }

    /// `original` with all the `edits` made at once, which replaces what `out` holds.
    ///
    /// Every path refers to the original. Edits that disagree about a place are a conflict.
    pub fn set<'b>(
        &self,
        original: &[u8],
        edits: &[Edit<'_>],
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        let mut cx = Context::new(self, workspace, original);
        let old = trace_input(&mut cx, Detail::Folded)?;
        let new = cx.assign(old, edits).map_err(|(error, path)| {
            // The path may name a derived field, which deserves its own words.
            let hidden = path.and_then(|path| Some((look_up(&mut cx, path).ok()?.1?, path)));
            hidden.map_or(error, |(item, path)| refuse(&cx, item, path))
        })?;
        let mut print =
            |layout| self.print_checked(&Subject::own(new, original), layout, workspace, out);
        match print(Original::default()) {
            Err(error) if self.may_have_kept_too_much(&error) => {
                print(Original::plain()).map_err(|_| error)?
            }
            outcome => outcome?,
        }
        Ok(out)
    }

    /// The value at `path` in `input`. Unlike [`Value::get`], it also reads derived fields.
    pub fn get<'a>(
        &self,
        input: &'a [u8],
        path: &str,
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        let cell = look_up(&mut Context::new(self, workspace, input), path)?.0;
        Ok(self.value(cell, input, workspace))
    }
}

/// The value at `path` in the input, and its item if that is not part of the value.
fn look_up<'a, const USES: u64>(
    cx: &mut Context<'a, '_, USES>,
    path: &str,
) -> Result<(Cell, Option<&'a Item>), Error> {
    let (steps, p) = (Steps::new(path)?, cx.p);
    cx.ws.clear();
    let root = Parser::of_input(cx).parse_input(true)?.0;
    let missing = match path::follow(cx, root, steps) {
        Ok(cell) => return Ok((cell, None)),
        Err(missing) => missing,
    };
    let error = missing.explain(cx);
    let Missing { parent, step: Step::Key(name), reached, .. } = missing else {
        return Err(error);
    };
    let hides = |item: &Item| {
        !matches!(item.role, Role::Field | Role::Let(_))
            && item.name != 0
            && p.name(item.name) == name.as_bytes()
    };
    if !p.items.iter().any(hides) {
        return Err(error);
    }
    // Parsing again gives the same cells, so the parent is found by its cell.
    cx.reads_views = true;
    trace_input(cx, Detail::Parts)?;
    let is_parent = |&at: &u32| {
        matches!(cx.node_at(at), Node::Block { .. }) && cx.entry_at(at).cell == parent.named(0)
    };
    let items = (0..cx.ws.trace.len() as u32).filter(is_parent).flat_map(|block| cx.within(block));
    let found = { items }.find(|&at| cx.item_at(at).is_some_and(hides));
    let found = found.ok_or(error)?;
    let (hidden, mut steps) = (cx.unpacked(cx.entry_at(found).cell)?, Steps::new(path)?);
    steps.nth(Steps::new(reached).map_or(0, Iterator::count));
    let cell = path::follow(cx, hidden, steps).map_err(|missing| missing.explain(cx))?;
    Ok((cell, cx.item_at(found)))
}

fn refuse<const USES: u64>(cx: &Context<'_, '_, USES>, hidden: &Item, path: &str) -> Error {
    let error = Error::new(ErrorKind::Derived).with_path(path);
    #[cfg(feature = "alloc")]
    let error = error.with_message(cx.not_in_value(hidden));
    error
}
