//! Generating a window's content so that it fits.

use super::Generator;
use super::goal::{Extent, Goal};
use crate::program::node::{NodeId, Window};
use crate::run::edit::Like;
use crate::run::machine::Outcome;

impl<const USES: u64> Generator<'_, '_, '_, '_, USES> {
    pub(super) fn make_window(
        &mut self,
        id: NodeId,
        window: Window,
        inner: NodeId,
        goal: Goal,
    ) -> Outcome {
        let (size, avoid) = match window {
            Window::Sized(size) => (self.extent(size)?, goal.avoid),
            Window::Prefixed(length) => (Extent::of(self.m.p.int_range(length)), goal.avoid),
            Window::Padded { size, fill, .. } => {
                (Extent::between(0, self.extent(size)?.max), (fill == 0).then_some(0))
            }
            Window::Until { terminator, .. } => (
                Extent::ANY,
                terminator.of(self.m.p.pool).first().copied().filter(|_| terminator.len == 1),
            ),
            _ => (Extent::ANY, None),
        };
        let opened = self.m.open_window(id, window, Like::NONE)?;
        let body = self.m.out.len();
        let mut end = Extent {
            min: body.saturating_add(size.min),
            max: body.saturating_add(size.max),
            ..size
        };
        // A window that is free to choose its size fills the room around it.
        let closing = match window {
            Window::Until { terminator, .. } => Some(terminator.len.into()),
            Window::Sized(_) | Window::Prefixed(_) | Window::Within(_)
                if size.min != size.max && size.step == 1 =>
            {
                Some(0)
            }
            _ => None,
        };
        if let Some(outer) = closing.map(|closing| goal.followed_by(closing, true).end) {
            end = Extent {
                min: end.min.max(outer.min),
                max: end.max.min(outer.max),
                step: outer.step,
            };
        }
        let ended = core::mem::replace(&mut self.ended, usize::MAX);
        let outcome = self.make(inner, Goal { end, avoid, ..goal });
        self.ended = ended;
        let content_end = self.m.out.len();
        self.widely(|this| this.m.close_window(id, window, &opened, outcome, Like::NONE))?;
        if let Window::Padded { unit, fill: 0, .. } = window
            && self.noisy
        {
            self.scribble(content_end + usize::from(unit));
        }
        Ok(())
    }
}
