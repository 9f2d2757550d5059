//! Reading the value at one path, which may name what is not in the value.

use super::parse::Parser;
use crate::context::Context;
#[cfg(feature = "alloc")]
use crate::context::selection::{Extent, Selection};
use crate::program::{Item, Node, Program};
use crate::value::cell::{Cell, Kind, VALUE};
use crate::value::path::{self, Missing, Step, Steps};
use crate::{Error, Value, Workspace};

impl<'p, const USES: u64> Program<'p, USES> {
    /// The value at `path` in `input`. Unlike [`Value::get`], it also reads derived fields, named
    /// literals, computed fields and views.
    ///
    /// In a growing workspace that is not [`strict`](crate::Options::strict), it passes over the targets
    /// and the compressed data that are not on its way, and so finds no fault in those.
    pub fn get<'a>(
        &self,
        input: &'a [u8],
        path: &str,
        workspace: &'a mut Workspace<'_>,
    ) -> Result<Value<'a>, Error>
    where
        'p: 'a,
    {
        #[cfg(feature = "alloc")]
        workspace.select(&self.tables, true);
        let found = Context::new(self, workspace, input).look_up(path).map(|found| found.0);
        #[cfg(feature = "alloc")]
        workspace.end_selection();
        Ok(self.value(found?, input, workspace))
    }

    /// Whether the description has targets or compressed data, so that [`get`](Self::get) may be
    /// much quicker than [`parse`](Self::parse).
    #[cfg(feature = "alloc")]
    pub fn is_selective(&self) -> bool {
        Selection::new(&self.tables, true).is_some()
    }
}

/// Where a path has led, and by which item if that is not part of the value.
type Found<'a, 'p> = Result<(Cell, Option<&'a Item>), Missing<'p>>;

impl<'a, const USES: u64> Context<'a, '_, USES> {
    /// The value at `path` in the input, and its item if that is not part of the value.
    pub(super) fn look_up(&mut self, path: &str) -> Result<(Cell, Option<&'a Item>), Error> {
        let (steps, p) = (Steps::new(path)?, self.p);
        let missing = match self.search(|this| {
            this.ws.clear();
            let root = Parser::of_input(this).parse_input(true)?.0;
            Ok(path::follow(this, root, steps).map(|cell| (cell, None)))
        })? {
            Ok(found) => return Ok(found),
            Err(missing) => missing,
        };
        if !p.items.iter().any(|item| self.hides(item, missing.step)) {
            return Err(missing.explain(self));
        }
        let found = self.search(|this| {
            this.trace_with_views(true)?;
            this.follow_trace(steps)
        })?;
        #[cfg(feature = "alloc")]
        self.ws.failed_views.iter_mut().for_each(|it| *it = it.clone().with_path(path));
        found.map_err(|missing| missing.explain(self))
    }

    /// Runs `attempt` until all that it comes to is read.
    pub(super) fn search<'p>(
        &mut self,
        mut attempt: impl FnMut(&mut Self) -> Result<Found<'a, 'p>, Error>,
    ) -> Result<Found<'a, 'p>, Error> {
        #[cfg(not(feature = "alloc"))]
        return attempt(self);
        #[cfg(feature = "alloc")]
        loop {
            let found = self.until_read(&mut attempt)?;
            let is_unread = match found {
                Ok((value, _)) => self.want(value, Extent::Whole),
                Err(missing) => self.want(missing.parent, Extent::Surface),
            };
            if !is_unread {
                return Ok(found);
            }
        }
    }

    fn hides(&self, item: &Item, step: Step<'_>) -> bool {
        let is_named = |name: &str| item.name != 0 && self.p.name(item.name) == name.as_bytes();
        !item.is_field() && matches!(step, Step::Key(name) if is_named(name))
    }

    /// Follows a path through the trace, as far as that has entries for its steps.
    fn follow_trace<'p>(&mut self, mut steps: Steps<'p>) -> Result<Found<'a, 'p>, Error> {
        let (mut at, mut hidden) = (0, None);
        while !steps.is_done() {
            let core = self.carriers_of(at).last().unwrap_or(at);
            let (own, is_plain) =
                (self.entry_at(at).cell, self.item_at(at).is_none_or(Item::is_field));
            let parent =
                if is_plain && !own.is_unknown() { own } else { self.revealed(at, false)? };
            let child = match path::descend(self, parent, &mut steps) {
                Ok((position, value)) => {
                    let is_traced = self.item_at(at).is_none_or(|item| item.expr().is_none());
                    let child = self.children_of(core).and_then(|mut all| all.nth(position));
                    let child = child.filter(|_| is_traced).and_then(|child| match parent.kind {
                        Kind::Dict => self.value_of_pair(child),
                        _ => Some(child),
                    });
                    let Some(child) = child else {
                        let value = path::follow(self, value, steps);
                        let Ok(value) = value else { return Ok(value.map(|it| (it, None))) };
                        return Ok(Ok((self.unpacked(value)?, hidden)));
                    };
                    child
                }
                Err(missing) => {
                    let is_block = |&at: &u32| matches!(self.node_at(at), Node::Block { .. });
                    let items =
                        self.carriers_of(at).filter(is_block).flat_map(|at| self.within(at));
                    let hides =
                        |&at: &u32| self.item_at(at).is_some_and(|it| self.hides(it, missing.step));
                    let Some(child) = { items }.find(hides) else { return Ok(Err(missing)) };
                    hidden = hidden.or(self.item_at(child));
                    child
                }
            };
            at = child;
        }
        Ok(Ok((self.revealed(at, false)?, hidden)))
    }

    fn value_of_pair(&self, at: u32) -> Option<u32> {
        let mut halves = self.children_of(self.carriers_of(at).last()?)?;
        halves.find(|&at| self.item_at(at).is_some_and(|item| item.name == VALUE))
    }
}
