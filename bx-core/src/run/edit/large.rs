//! Editing a large file in little memory: see `context/runs.rs`.

use super::Original;
use super::assign::{Edit, Edits, Route};
use crate::context::Context;
use crate::context::runs::Runs;
use crate::context::selection::{Selection, UNREAD};
use crate::program::{Leaf, Node, Program, Window};
use crate::run::parse::trace::{Detail, trace_input};
use crate::run::print::entry::Subject;
use crate::value::cell::{Cell, Kind};
use crate::value::path::{self, Step, Steps};
use crate::value::store::Values;
use crate::{Buffer, Error, ErrorKind, Space, Workspace};
use alloc::{string::String, vec::Vec};

/// The value of a smaller file is not worth the saving.
const LARGE: usize = 1 << 16;

impl<const USES: u64> Program<'_, USES> {
    /// [`set`](Self::set) with runs in place of most items. It gives none if that will not do.
    pub(super) fn set_large(
        &self,
        original: &[u8],
        edits: &[Edit<'_>],
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Option<Result<(), Error>> {
        // An edit may move any target, and compressed data is passed over in its own way.
        let is_apart = |node: &Node| {
            matches!(
                node,
                Node::Anchor(_)
                    | Node::Leaf(Leaf::Deflate { .. })
                    | Node::Window { window: Window::At(_) | Window::Region { .. }, .. }
            )
        };
        if original.len() < LARGE
            || !workspace.cells.grows()
            || self.tables.nodes.iter().any(is_apart)
        {
            return None;
        }
        workspace.selection = Some(Selection::of_runs());
        let outcome = self.set_with_runs(original, edits, workspace, out);
        workspace.selection = None;
        // Other errors may be due to the runs, and are explained better without them.
        outcome.filter(|outcome| {
            let is_sure = |error: &Error| {
                matches!(error.kind(), ErrorKind::Type | ErrorKind::Full(Space::Output))
            };
            outcome.as_ref().err().is_none_or(is_sure)
        })
    }

    fn set_with_runs(
        &self,
        original: &[u8],
        edits: &[Edit<'_>],
        workspace: &mut Workspace<'_>,
        out: &mut Buffer<'_>,
    ) -> Option<Result<(), Error>> {
        let mut cx = Context::new(self, workspace, original);
        let old = cx.trace_with_runs(edits).ok()?;
        cx.ws.original_warned = cx.ws.warned();
        let routes =
            edits.iter().map(|edit| cx.route_past_runs(old, edit)).collect::<Option<Vec<_>>>()?;
        let new = cx.assign(old, Edits { all: edits, routes: &routes }).ok()?;
        cx.expect_runs(new);
        Some(self.print_checked(&Subject::own(new, original), Original::default(), workspace, out))
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Parses the input, and keeps the items at each position that the edits mention.
    fn trace_with_runs(&mut self, edits: &[Edit<'_>]) -> Result<Cell, Error> {
        let (runs, mut indexes) = (self.runs_mut().ok_or(UNREAD)?, Vec::new());
        for edit in edits {
            for step in Steps::new(edit.path())? {
                match step {
                    Step::Index(index) => indexes.push(index),
                    Step::Append => indexes.push(-1),
                    Step::Key(key) => {
                        _ = runs
                            .keys
                            .insert(path::unescape(key).flatten().collect::<String>().into())
                    }
                }
            }
        }
        let keep = |runs: &mut Runs, indexes: &[i128], len| {
            indexes
                .iter()
                .filter_map(|&index| path::position(index, len))
                .for_each(|at| runs.keep(at));
        };
        keep(runs, &indexes, u32::MAX as usize);
        let root = trace_input(self, Detail::Runs)?;
        let runs = self.runs_mut().ok_or(UNREAD)?;
        // A new key goes to the end.
        indexes.extend(runs.in_dict.then_some(-1));
        if runs.all.is_empty() || indexes.iter().all(|&index| index >= 0) {
            return Ok(root);
        }
        // Only now is it known where the lists end, and where the keys are.
        runs.all.clear();
        core::mem::take(&mut runs.lengths).into_iter().for_each(|len| keep(runs, &indexes, len));
        trace_input(self, Detail::Runs)
    }

    /// The children that an edit's path goes through. There is none if it needs a run's items.
    fn route_past_runs(&self, mut value: Cell, edit: &Edit<'_>) -> Option<Route> {
        let (mut steps, mut route) = (Steps::new(edit.path()).ok()?, Route::new());
        while !steps.is_done() {
            let mut ahead = steps;
            let (position, child) = match (self.len_with_runs(value), ahead.next()) {
                // The index may be a key that was dropped.
                (Some(_), Some(Step::Index(_))) if value.kind == Kind::Dict => return None,
                (Some(len), Some(Step::Index(index))) => {
                    steps = ahead;
                    self.child_at(value, path::position(index, len)?)?
                }
                _ => match path::descend(self, value, &mut steps) {
                    Ok(found) => found,
                    // The step adds a child, or is an error.
                    Err(_) => return Some(route),
                },
            };
            route.push((position, steps.taken));
            value = child;
        }
        // A new list takes the layout of those old items that it still has.
        let mut is_whole = true;
        self.each_unread(value, &mut |_| is_whole = false);
        is_whole.then_some(route)
    }

    /// The child of a list that is its item at `position`, and its place among the children.
    fn child_at(&self, list: Cell, position: usize) -> Option<(usize, Cell)> {
        let mut end = 0;
        let mut children = self.children(list).enumerate();
        let holds = |&(_, child): &(usize, Cell)| {
            end += self.items_in(child);
            position < end
        };
        children.find(holds).filter(|(_, child)| !child.is_unread())
    }
}
