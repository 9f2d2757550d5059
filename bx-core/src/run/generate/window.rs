//! Generating a window's content so that it fits.

use super::Generator;
use super::goal::{Extent, Goal};
use crate::choice::draw;
use crate::context::Outcome;
use crate::program::{NodeId, Window};
use crate::run::print::Like;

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
            Window::Prefixed(length) => (Extent::of(self.p.int_range(length)), goal.avoid),
            Window::Padded { size, .. } => (Extent::between(0, self.extent(size)?.max), Some(0)),
            Window::Filled { size, .. } => (Extent::between(0, self.extent(size)?.max), None),
            Window::Until { terminator, .. } => (
                Extent::ANY,
                terminator.of(self.p.pool).first().copied().filter(|_| terminator.len() == 1),
            ),
            Window::Within(_) | Window::Framed(_) | Window::TextFile { .. } => (Extent::ANY, None),
        };
        if let Window::Framed(framing) = window
            && self.noisy
            && draw::number(self.choices, 1, None, |dice| dice.chance(1, 4).into()) == 1
        {
            self.printer.out.push(framing.delimiter())?;
        }
        let opened = self.printer.open_window(window)?;
        let body = self.printer.out.len();
        let mut end = Extent {
            min: body.saturating_add(size.min),
            max: body.saturating_add(size.max),
            ..size
        };
        // A window that is free to choose its size fills the room around it.
        let closing = match window {
            Window::Until { terminator, .. } => Some(terminator.len()),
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
        let outcome = self.make_whole(inner, Goal { end, avoid, ..goal });
        self.printer.leave_window(&opened);
        self.ended = ended;
        outcome?;
        let content_end = self.printer.out.len();
        self.widely(|this| this.printer.close_window(id, window, &opened, body, Like::NONE))?;
        if let Window::Padded { unit, .. } = window
            && self.noisy
        {
            self.scribble(content_end + usize::from(unit));
        }
        Ok(())
    }
}
