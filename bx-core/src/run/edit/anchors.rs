//! Editing a region: its targets keep their places, and its anchors follow their bytes.
//!
//! Whenever a part of the original is printed again, the anchors that name its bytes are *sighted*
//! at their new places. One that is not sighted by the end has lost its byte.

use super::Editor;
use crate::context::targets::{Sighting, Survey};
use crate::context::{Outcome, Span};
use crate::program::{At, Node, NodeId, Window};
use crate::run::print::Like;
use crate::value::cell::Cell;

impl<const USES: u64> Editor<'_, '_, '_, '_, USES> {
    pub(super) fn edit_region(
        &mut self,
        id: NodeId,
        inner: NodeId,
        shift: bool,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let old =
            self.own_entry(id, like).map_or_else(Survey::default, |_| self.cx.survey(like.entry()));
        self.print_region(inner, shift, value, like, old)
    }

    pub(super) fn edit_target(
        &mut self,
        id: NodeId,
        at: At,
        inner: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let is_own = like.is_some() && !like.is_style();
        // It may have been the target of another alternative.
        let entries = core::iter::successors(Some(like.entry()).filter(|_| is_own), |&at| {
            self.cx.carrier_within(at)
        });
        let old = { entries }
            .find(|&at| matches!(self.cx.node_at(at), Node::Window { window: Window::At(_), .. }));
        let old = old.and_then(|at| self.cx.carrier_within(at)).map(|at| self.cx.entry_at(at).span);
        Self::with_target(self, |this| this, id, at, old, |this| this.print(inner, value, like))
    }

    /// An anchor that is not set moves with its byte.
    pub(super) fn edit_anchor(
        &mut self,
        id: NodeId,
        inner: NodeId,
        value: Cell,
        like: Like,
    ) -> Outcome {
        let kept = self
            .own_entry(id, like)
            .and_then(|old| old.cell.as_int())
            .filter(|&old| value.as_int() == Some(old));
        let Some((anchor, region)) =
            kept.and_then(|old| usize::try_from(old).ok()).zip(self.region.as_deref())
        else {
            return self.print(inner, value, like);
        };
        let number = region.anchors.get(&anchor).copied().unwrap_or(anchor);
        self.cx.ws.aside.sightings.push(Sighting::Printed { anchor, number });
        self.print(inner, Cell::count(number), like)
    }

    /// Notes where the anchors in the bytes `old` are, now that the node `id` has written them from `start` on.
    pub(super) fn sight(&mut self, id: NodeId, old: Span, start: usize) {
        let Some((survey, range)) = self
            .region
            .as_deref()
            .and_then(|region| Some((&region.old, region.old.relative(old)?)))
        else {
            return;
        };
        let [first, end] = [range.start, range.end]
            .map(|at| survey.anchors.partition_point(|&anchor| anchor < at));
        let (old, new) = (self.cx.read(old), self.out.range(start, self.out.len()));
        let has_parts = match *self.cx.p.node(id) {
            Node::Leaf(_) | Node::Skip { .. } => false,
            Node::Repeat(repeat) => {
                self.cx.p.repeat(repeat).is_none_or(|repeat| !repeat.collect.joins())
            }
            Node::Window { window, .. } => !matches!(
                window,
                Window::Via(_)
                    | Window::Framed(_)
                    | Window::Bitstream { .. }
                    | Window::Region { .. }
            ),
            _ => true,
        };
        if first == end || has_parts && old != new {
            return;
        }
        // Of bytes that have changed in number, those at either end that are the same can be followed.
        let front = old.iter().zip(new).take_while(|(old, new)| old == new).count();
        let back = old[front..]
            .iter()
            .rev()
            .zip(new[front..].iter().rev())
            .take_while(|(old, new)| old == new)
            .count();
        let front = if old.len() == new.len() { old.len() } else { front };
        let (old, new) = (old.len(), new.len());
        for &anchor in &survey.anchors[first..end] {
            let at = match anchor - range.start {
                at if at < front || at == 0 => at,
                at if old - at <= back => new - (old - at),
                _ => continue,
            };
            self.cx.ws.aside.sightings.push(Sighting::Byte {
                anchor,
                target: None,
                at: start + at,
            });
        }
    }
}
