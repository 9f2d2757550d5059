//! Refusing an edit that moves bytes from under a view.
//!
//! In `{ n: u8, s: until(b"\0", utf8), skip(bytes, b""), x: view(n, u8) }` a longer `s` moves the byte
//! that `x` reads, and nothing prints `n` anew. So the views of the original are set beside those of
//! the result. One is *stale* if it has the same offset in both while its bytes have gone elsewhere.

use crate::compile::{Map, Set};
use crate::context::targets::Viewed;
use crate::context::{Context, Source};
use crate::program::{Node, Program, Purpose, Window};
use crate::{Error, ErrorKind, Workspace};
use alloc::vec::Vec;

/// The fewest bytes that are taken for the same ones when they are found elsewhere.
const DISTINCT: usize = 4;

/// The views that a file has, and the decoded bytes that they may lie in.
struct Reading<'a> {
    file: &'a [u8],
    workspace: Workspace<'static>,
    views: Vec<Viewed>,
}

impl Reading<'_> {
    fn window(&self, view: &Viewed) -> &[u8] {
        let source =
            if view.window.source == Source::Scratch { &self.workspace.scratch } else { self.file };
        source.get(view.window.start()..view.window.end()).unwrap_or_default()
    }
}

/// How many bytes at the start and at the end are the same.
fn common_ends(old: &[u8], new: &[u8]) -> (usize, usize) {
    let same = |pair: &(&u8, &u8)| pair.0 == pair.1;
    let front = old.iter().zip(new).take_while(same).count();
    (front, old[front..].iter().rev().zip(new[front..].iter().rev()).take_while(same).count())
}

/// Where the bytes of a view of `old` are in `new`, if they have moved.
fn moved_to(view: &Viewed, old: &[u8], new: &[u8], (front, back): (usize, usize)) -> Option<usize> {
    let (start, bytes) = (view.offset, old.get(view.offset..)?.get(..view.len)?);
    if start < front || new.get(start..).is_some_and(|there| there.starts_with(bytes)) {
        return None;
    }
    if old.len() - start <= back {
        return Some(new.len() - (old.len() - start));
    }
    // It lies between two changes.
    let reach = old.len().abs_diff(new.len());
    let from = start.saturating_sub(reach);
    let near = new.get(from..(start + bytes.len() + reach).min(new.len()))?;
    memchr::memmem::find(near, bytes).filter(|_| bytes.len() >= DISTINCT).map(|at| from + at)
}

impl<const USES: u64> Program<'_, USES> {
    /// Whether some view reads bytes that no format depends on. Those may be in no value.
    #[doc(hidden)]
    pub fn has_idle_views(&self) -> bool {
        self.tables.nodes.iter().any(|node| match node {
            Node::Window { window: Window::At(at), .. } => at.purpose == Purpose::Request,
            _ => false,
        })
    }

    fn reading<'a>(&self, file: &'a [u8], like: &Workspace<'_>) -> Option<Reading<'a>> {
        let mut workspace = Workspace::growing();
        workspace.options = like.options;
        let mut cx = Context::new(self, &mut workspace, file);
        cx.viewed = Some(Vec::new());
        cx.trace_with_views(true).ok()?;
        let views = cx.viewed.take()?;
        Some(Reading { file, workspace, views })
    }

    /// Checks that the edit of `old` into `new` has left no view stale.
    pub(crate) fn check_views(
        &self,
        old: &[u8],
        new: &[u8],
        like: &Workspace<'_>,
    ) -> Result<(), Error> {
        // What a format needs of a view is checked when the result is parsed back.
        if old.len() == new.len() || !self.has_idle_views() {
            return Ok(());
        }
        let Some((old, new)) = self.reading(old, like).zip(self.reading(new, like)) else {
            return Ok(());
        };
        let mut later: Map<_, Vec<&Viewed>> = Map::default();
        new.views
            .iter()
            .rev()
            .for_each(|view| later.entry((view.node, view.offset)).or_default().push(view));
        let (offsets, mut ends): (Set<_>, _) = (later.keys().copied().collect(), Map::default());
        for view in &old.views {
            let Some(twin) = later.get_mut(&(view.node, view.offset)).and_then(Vec::pop) else {
                continue;
            };
            let (before, after) = (old.window(view), new.window(twin));
            if before.len() == after.len() {
                continue;
            }
            let key = [view.window.start(), before.len(), twin.window.start(), after.len()];
            let ends = *ends.entry(key).or_insert_with(|| common_ends(before, after));
            match moved_to(view, before, after, ends) {
                Some(to) if !offsets.contains(&(view.node, to)) => return Err(self.stale(view, to)),
                _ => {}
            }
        }
        Ok(())
    }

    fn stale(&self, view: &Viewed, to: usize) -> Error {
        let offset = match (self.sources, *self.tables.node(view.node)) {
            (Some(sources), Node::Window { window: Window::At(at), .. }) => sources.expr(at.offset),
            _ => "its offset".into(),
        };
        let line = self.sources.and_then(|sources| sources.line(sources.node_place(view.node)?));
        Error::new(ErrorKind::Constraint).with_description_line(line).with_message(format_args!(
            "the edit moves the bytes that a view reads from offset {} to {to}, so `{offset}` must be set to that too",
            view.offset
        ))
    }
}
