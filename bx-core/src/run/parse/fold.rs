//! Tracing a large input in little memory, for an outline.
//!
//! A trace takes hundreds of bytes for each byte of JSON. So once it has reached a budget, a run of
//! list items is parsed without one and leaves a single entry, a *fold*. Beside it goes what is needed
//! to parse those items again: the place, and the frame's slots, whose values stay on the tape.
//! So does a recursive call, since a tree needs no list, and a `view`, which is opened on request.
//!
//! With a budget of 3, `{ n: u8, xs: bytes(n)[1000] }` leaves the block, `n`, the list, one traced
//! item, and a fold that knows `n` and that 999 items follow.

use super::Parser;
use super::trace::Tracer;
use crate::context::{Context, Mark, Outcome, Place, Source, Span};
use crate::program::{At, Collect, Node, NodeId, Purpose, Repeat, Tables, Window};
use crate::workspace::{Entry, Slot};
use alloc::vec::Vec;
use core::ops::Range;

/// A fold ends once it has so many bytes, and at each multiple of so many items.
const FOLD_BYTES: usize = 32 << 10;
const FOLD_ITEMS: usize = 10_000;

/// What a parser keeps while it traces for an outline.
pub(crate) struct Outlining {
    /// The length of the trace from which items are folded.
    budget: usize,
    has_targets: bool,
    /// An entry's key names it, and may lie in a call, which then must not be folded.
    has_dicts: bool,
    widest_frame: usize,
    pub folds: Vec<Fold>,
    /// The bytes that a view which is unfolded reads, if not its region's.
    pub within: Option<Span>,
    /// Parsing goes on in a window that is cut short.
    pub goes_on: bool,
    /// The end of the innermost such window.
    pub cut: Option<(Source, usize)>,
    /// Something in it has needed more bytes.
    pub has_run_out: bool,
}

impl Outlining {
    pub fn new(p: &Tables<'_>, budget: usize, goes_on: bool) -> Self {
        let frames = p.nodes.iter().map(|node| match *node {
            Node::Call { slots, .. } => slots,
            _ => 0,
        });
        Self {
            budget,
            has_dicts: p.repeats.iter().any(|repeat| repeat.collect == Collect::Dict),
            has_targets: p.nodes.iter().any(is_target),
            widest_frame: frames.fold(p.slots, Ord::max) as usize,
            folds: Vec::new(),
            within: None,
            goes_on,
            cut: None,
            has_run_out: false,
        }
    }
}

const fn is_target(node: &Node) -> bool {
    matches!(node, Node::Window { window: Window::At(at), .. } if matches!(at.purpose, Purpose::Value))
}

/// What was left out of a trace, and the parser's state before it.
#[derive(Clone)]
pub(crate) struct Fold {
    pub content: Folded,
    at: Place,
    region: Span,
    frame: Vec<Slot>,
    depth_left: u32,
    /// Its entry, whose own entries are the bytes that its targets claim.
    entry: usize,
}

#[derive(Clone)]
pub(crate) enum Folded {
    Items(Repeat, Range<usize>),
    Call(NodeId),
    View(NodeId, At, NodeId),
}

impl Entry {
    /// The number of the fold that it is.
    pub(crate) const fn fold(&self) -> Option<usize> {
        if self.node.is_some() { None } else { (self.folded_until as usize).checked_sub(1) }
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// The bytes that the targets among some entries claim in the region around them.
    fn claims(&self, Range { start: mut at, end }: Range<u32>) -> Vec<Span> {
        let mut claims = Vec::new();
        while at < end {
            let (entry, node) = (self.entry_at(at), self.node_at(at));
            if entry.fold().is_some() || is_target(node) {
                claims.extend(self.within(at).map(|inner| self.entry_at(inner).span));
            }
            let is_region = matches!(node, Node::Window { window: Window::Region { .. }, .. });
            at = if is_region { entry.next.max(at + 1) } else { at + 1 };
        }
        claims
    }
}

impl<const USES: u64, T: Tracer> Parser<'_, '_, '_, USES, T> {
    #[inline(always)]
    pub(super) fn outlining(&mut self) -> Option<&mut Outlining> {
        self.tracer.tracing()?.outlining.as_deref_mut()
    }

    fn fold_count(&mut self) -> usize {
        self.outlining().map_or(0, |it| it.folds.len())
    }

    /// The present state, for `content` whose entry will come next.
    fn snapshot(&mut self, content: Folded) -> Fold {
        let widest = self.outlining().map_or(0, |it| it.widest_frame);
        let Context { ws, frame, region, depth_left, .. } = &*self.cx;
        let frame = ws.slots.iter().skip(*frame).take(widest).copied().collect();
        let entry = ws.trace.len();
        Fold { content, at: self.at, region: *region, frame, depth_left: *depth_left, entry }
    }

    /// Gives `fold` its entry.
    fn push_fold(&mut self, fold: Fold) -> Outcome {
        let (span, next) = (self.at.since(fold.at.pos), self.cx.ws.trace.len() as u32 + 1);
        let Some(Outlining { folds, .. }) = self.outlining() else { return Ok(()) };
        folds.push(fold);
        let folded_until = folds.len() as u32;
        self.cx.ws.trace.push(Entry { span, next, folded_until, ..Entry::BLANK })
    }

    /// Parses a node, whose entry is the last. Within that of a view there is only a fold.
    pub(super) fn parse_outlined(&mut self, id: NodeId) -> Outcome {
        let (traced, count) = (self.cx.ws.trace.len(), self.fold_count());
        let is_late = self.outlining().is_some_and(|it| traced > it.budget.max(1) && !it.has_dicts);
        if is_late && matches!(self.cx.p.node(id), Node::Call { recursive: true, .. }) {
            return self.fold_call(id);
        }
        self.parse_node(id).map_err(|kind| self.halt_at_cut(kind))?;
        let Node::Window { window: Window::At(at), inner } = *self.cx.p.node(id) else {
            return Ok(());
        };
        if at.purpose == Purpose::Value {
            return Ok(());
        }
        self.forget(traced, count);
        if at.purpose == Purpose::Computed || !self.cx.reads_views {
            return Ok(());
        }
        let fold = self.snapshot(Folded::View(id, at, inner));
        self.push_fold(fold)
    }

    /// Whether a node that is to be folded must be traced first. The one at fault keeps its trace,
    /// and only a trace tells where targets lie.
    fn needs_trace(&mut self, id: NodeId) -> bool {
        let may_halt = self.cx.notes.halt_at != 0 && self.cx.notes.explaining;
        let may_point = !self.cx.p.facts(id).closed;
        self.outlining()
            .is_some_and(|it| may_halt || it.cut.is_some() || it.has_targets && may_point)
    }

    /// Drops the entries from `traced` on and the folds from `count` on, and gives their claims.
    fn forget(&mut self, traced: usize, count: usize) -> Vec<Span> {
        let claims = self.cx.claims(traced as u32..self.cx.ws.trace.len() as u32);
        self.cx.ws.trace.truncate(traced);
        self.outlining().into_iter().for_each(|it| it.folds.truncate(count));
        claims
    }

    fn fold_call(&mut self, id: NodeId) -> Outcome {
        let (fold, count) = (self.snapshot(Folded::Call(id)), self.fold_count());
        if self.needs_trace(id) {
            self.parse_node(id)?;
        } else {
            self.untraced(|parser| parser.parse(id))?;
        }
        let claims = self.forget(fold.entry, count);
        self.push_fold(fold).and_then(|()| self.extend_fold(count, &claims))
    }

    /// As `parse_next`, but past the budget the item joins the list's `open` fold, or a new one.
    pub(super) fn parse_next_or_fold(
        &mut self,
        repeat: &Repeat,
        (index, min): (usize, usize),
        mark: Mark,
        open: &mut Option<usize>,
    ) -> Outcome<bool> {
        let outlining =
            self.outlining().filter(|it| mark.trace > it.budget && !repeat.collect.joins());
        let Some(Outlining { folds, .. }) = outlining else {
            return self.parse_next(repeat, index, min, mark);
        };
        let has_room = |fold: &Fold| mark.pos - fold.at.pos < FOLD_BYTES && index % FOLD_ITEMS != 0;
        *open = open.filter(|&open| folds.get(open).is_some_and(has_room));
        let count = folds.len();
        let new = open.is_none().then(|| self.snapshot(Folded::Items(*repeat, index..index)));
        let is_there = if self.needs_trace(repeat.item) {
            self.parse_next(repeat, index, min, mark)?
        } else {
            self.untraced(|parser| parser.parse_next(repeat, index, min, mark))?
        };
        if !is_there {
            return Ok(false);
        }
        let claims = self.forget(mark.trace, count);
        new.map_or(Ok(()), |new| self.push_fold(new))?;
        self.extend_fold(*open.get_or_insert(count), &claims).map(|()| true)
    }

    /// Adds what ends here to the fold `number`, whose entries are the last.
    fn extend_fold(&mut self, number: usize, claims: &[Span]) -> Outcome {
        let Some(fold) = self.outlining().and_then(|it| it.folds.get_mut(number)) else {
            return Ok(());
        };
        if let Folded::Items(_, items) = &mut fold.content {
            items.end += 1;
        }
        let (own, trace) = (fold.entry, &mut self.cx.ws.trace);
        for &span in claims.iter().filter(|span| !span.is_empty()) {
            let last = trace.len() - 1;
            if last > own && trace.at(last).span.end == span.start {
                trace.update(last, |entry| entry.span.end = span.end);
            } else {
                trace.push(Entry { span, next: last as u32 + 2, ..Entry::BLANK })?;
            }
        }
        let (end, next) = (self.at.pos as u32, trace.len() as u32);
        trace.update(own, |entry| (entry.span.end, entry.next) = (end, next));
        Ok(())
    }

    /// Parses what `fold` left out. The trace gets its items side by side, its call or its target.
    pub fn unfold(&mut self, fold: &Fold) -> Outcome {
        let cx = &mut *self.cx;
        cx.ws.slots.truncate(0);
        cx.ws.slots.extend(&fold.frame)?;
        (cx.frame, cx.region, cx.depth_left, self.at) = (0, fold.region, fold.depth_left, fold.at);
        let (repeat, items) = match fold.content {
            Folded::Items(repeat, ref items) => (Repeat { spans: None, ..repeat }, items.clone()),
            Folded::Call(id) => return self.parse(id),
            Folded::View(id, at, inner) => {
                let within = at.within.and_then(|bytes| self.span_of(bytes).ok());
                self.outlining().into_iter().for_each(|it| it.within = within);
                return self.follow(id, at, inner);
            }
        };
        let mut open = None;
        for index in items {
            let mark = self.mark();
            self.parse_next_or_fold(&repeat, (index, usize::MAX), mark, &mut open)?;
            let item = self.cx.value_at(mark.cells);
            self.evaluator().next_state(&repeat, item)?;
        }
        Ok(())
    }
}
