//! Editing: printing a value beside the trace of an original, and keeping what did not change.

#[cfg(feature = "alloc")]
mod anchors;
mod assign;
mod brackets;
mod editor;
mod gaps;
#[cfg(feature = "alloc")]
mod large;
mod list;
mod pairing;
mod style;
#[cfg(feature = "alloc")]
mod views;
mod window;

pub use assign::Edit;
#[cfg(feature = "alloc")]
pub(crate) use assign::Route;

pub(crate) use editor::{Editor, Original};

use assign::Edits;

use super::parse::trace::{Detail, trace_input};
use super::print::entry::Subject;
use crate::context::Context;

use crate::program::{Item, Leaf, Node, Program, Role};
use crate::value::cell::Cell;
use crate::{Buffer, Error, ErrorKind, Value, Workspace};
#[cfg(feature = "alloc")]
use crate::{
    context::selection::{Extent, UNREAD},
    value::path::{self, Steps},
};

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
        #[cfg(feature = "alloc")]
        {
            workspace.original_warned = workspace.warned();
        }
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
    /// In a growing workspace that is not [`strict`](crate::Options::strict), compressed data of a
    /// stated size that no edit concerns is copied unread.
    pub fn set<'b>(
        &self,
        original: &[u8],
        edits: &[Edit<'_>],
        workspace: &mut Workspace<'_>,
        out: &'b mut Buffer<'_>,
    ) -> Result<&'b [u8], Error> {
        #[cfg(feature = "alloc")]
        if !edits.iter().all(Edit::is_plain) {
            // A query may look anywhere, so nothing is passed over.
            let expansion = crate::query::Expansion::new(self, original, edits, workspace)?;
            let edits = Edits { all: &expansion.edits(), routes: &expansion.routes };
            return self.set_selected(original, edits, workspace, out).map(|()| &**out);
        }
        #[cfg(feature = "alloc")]
        if let Some(outcome) = self.set_large(original, edits, workspace, out) {
            return outcome.map(|()| &**out);
        }
        let edits = Edits {
            all: edits,
            #[cfg(feature = "alloc")]
            routes: &[],
        };
        #[cfg(feature = "alloc")]
        {
            workspace.select(&self.tables, false);
            let outcome = self.set_selected(original, edits, workspace, out);
            workspace.end_selection();
            match outcome {
                // What was passed over may be to blame, as when it must be encoded in another way.
                Err(error)
                    if matches!(error.kind(), UNREAD | ErrorKind::Ambiguous)
                        && workspace.last_selection.as_ref().is_some_and(|it| it.is_partial()) =>
                {
                    self.set_selected(original, edits, workspace, out)?
                }
                outcome => outcome?,
            }
        }
        #[cfg(not(feature = "alloc"))]
        self.set_selected(original, edits, workspace, out)?;
        Ok(out)
    }

    fn set_selected(
        &self,
        original: &[u8],
        edits: Edits<'_, '_>,
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Result<(), Error> {
        let mut cx = Context::new(self, workspace, original);
        let old = cx.trace_for(edits.all)?;
        #[cfg(feature = "alloc")]
        {
            cx.ws.original_warned = cx.ws.warned();
        }
        let new = cx.assign(old, edits).map_err(|(error, path)| {
            // The path may name a derived field, which deserves its own words.
            let hidden = path.and_then(|path| Some((cx.look_up(path).ok()?.1?, path)));
            hidden.map_or(error, |(item, path)| refuse(&cx, item, path))
        })?;
        #[cfg(feature = "alloc")]
        workspace.selection.iter_mut().for_each(|selection| selection.is_final = true);
        let mut print =
            |layout| self.print_checked(&Subject::own(new, original), layout, workspace, out);
        match print(Original::default()) {
            Err(error) if self.may_have_kept_too_much(&error) => {
                print(Original::plain()).map_err(|_| error)
            }
            outcome => outcome,
        }
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Parses the input with a trace, and with every part that the `edits` lead into.
    fn trace_for(&mut self, edits: &[Edit<'_>]) -> Result<Cell, Error> {
        #[cfg(not(feature = "alloc"))]
        return trace_input(self, Detail::Folded);
        #[cfg(feature = "alloc")]
        loop {
            let root = self.until_read(|this| trace_input(this, Detail::Folded))?;
            let mut is_unread = false;
            for edit in if self.ws.selection.is_some() { edits } else { &[] } {
                if let Err(missing) = path::follow(self, root, Steps::new(edit.path())?)
                    && missing.parent.is_unread()
                {
                    is_unread |= self.want(missing.parent, Extent::Whole);
                }
            }
            if !is_unread {
                return Ok(root);
            }
        }
    }
}

fn refuse<const USES: u64>(cx: &Context<'_, '_, USES>, hidden: &Item, path: &str) -> Error {
    let error = Error::new(ErrorKind::Derived).with_path(path);
    #[cfg(feature = "alloc")]
    let error = error.with_message(cx.not_in_value(hidden));
    error
}
