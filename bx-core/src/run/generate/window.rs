//! Generating a window's content so that it fits.

use super::Generator;
use super::goal::{Extent, Goal};
use crate::choice::draw;
use crate::context::Outcome;
use crate::program::uses::{REGION, linked};
use crate::program::{Collect, Count, Leaf, Node, NodeId, Window};
use crate::run::print::Like;
use crate::value::cell::Cell;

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
            Window::Region { .. } | Window::At(_) => {
                return linked!(REGION, self.make_placed(id, window, inner, goal));
            }
            Window::Via(via) => (self.decoded_size(via.source, goal)?, None),
            Window::Bitstream { .. } => {
                let [min, max] = [goal.end.min, goal.end.max]
                    .map(|end| end.saturating_sub(self.printer.out.len()).saturating_mul(8));
                (Extent::between(min.saturating_sub(7), max), None)
            }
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

    fn make_placed(&mut self, id: NodeId, window: Window, inner: NodeId, goal: Goal) -> Outcome {
        #[cfg(feature = "alloc")]
        use crate::{program::Purpose, run::print::Printer};
        let mark = self.printer.mark();
        match window {
            #[cfg(feature = "alloc")]
            Window::At(at) if at.purpose == Purpose::Value => {
                let ended = core::mem::replace(&mut self.ended, usize::MAX);
                let goal = Goal { end: Extent::ANY, avoid: None, ..goal };
                let made = Printer::with_target(
                    self,
                    |this| &mut this.printer,
                    id,
                    at,
                    None,
                    |this| this.make(inner, goal),
                );
                self.ended = ended;
                made
            }
            // The value is made first, and printed once its targets are known.
            #[cfg(feature = "alloc")]
            Window::Region { gaps: true, .. } => {
                let goal = Goal { end: Extent::between(0, goal.end.max), ..goal };
                Printer::in_region(
                    self,
                    |this| &mut this.printer,
                    Default::default(),
                    |this| this.make(inner, goal),
                )?;
                self.printer.out.truncate(mark.out);
                self.printer.cx.drop_pending(mark);
                self.printer.noise = if self.noisy {
                    draw::number(self.choices, 3, None, |dice| dice.up_to(3)) as u8
                } else {
                    0
                };
                let value = if self.printer.cx.ws.cells.len() > mark.cells {
                    self.printer.cx.value_at(mark.cells)
                } else {
                    Cell::NULL
                };
                let printed = self.printer.print(id, value, Like::NONE);
                self.printer.noise = 0;
                printed
            }
            Window::Region { .. } => {
                let origin = core::mem::replace(&mut self.printer.at.origin, mark.out);
                let made = self.make(inner, goal);
                self.printer.at.origin = origin;
                made
            }
            _ => self.printer.print(id, Cell::NULL, Like::NONE),
        }
    }

    /// How many bytes the source of a `via` can take, as far as that plainly shows.
    fn decoded_size(&mut self, source: NodeId, goal: Goal) -> Outcome<Extent> {
        let start = self.printer.out.len();
        match *self.p.node(source) {
            Node::Leaf(Leaf::Bytes) => Ok(Extent {
                min: goal.end.min.saturating_sub(start),
                max: goal.end.max.saturating_sub(start),
                ..goal.end
            }),
            Node::Window { window: Window::Sized(size), inner } if self.is_plain_bytes(inner) => {
                self.extent(size)
            }
            Node::Window { window: Window::Prefixed(length), inner }
                if self.is_plain_bytes(inner) =>
            {
                Ok(Extent::of(self.p.int_range(length)))
            }
            Node::Repeat(repeat) => match self
                .p
                .repeat(repeat)
                .filter(|repeat| repeat.collect == Collect::List)
                .map(|repeat| repeat.count)
            {
                Some(Count::Exactly(count)) => self.extent(count),
                Some(Count::Free { min, max }) => Ok(Extent::between(min as usize, max as usize)),
                Some(Count::Prefixed(count)) => Ok(Extent::of(self.p.int_range(count))),
                None => Ok(Extent::ANY),
            },
            Node::Map { inner, .. } => self.decoded_size(inner, goal),
            Node::Block { .. } => self
                .p
                .carrier(source)
                .map_or(Ok(Extent::ANY), |inner| self.decoded_size(inner, goal)),
            _ => Ok(Extent::ANY),
        }
    }

    /// Whether a node takes any bytes, and is likely to give as many.
    fn is_plain_bytes(&self, id: NodeId) -> bool {
        match *self.p.node(id) {
            Node::Map { inner, .. } => self.is_plain_bytes(inner),
            Node::Block { .. } => {
                self.p.carrier(id).is_some_and(|inner| self.is_plain_bytes(inner))
            }
            node => node == Node::Leaf(Leaf::Bytes),
        }
    }
}
