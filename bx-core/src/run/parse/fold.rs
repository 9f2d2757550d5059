//! Tracing a large input in little memory, for an outline.
//!
//! A trace takes hundreds of bytes for each byte of JSON. So once it has reached a budget, a run of
//! list items is parsed without one and leaves a single entry, a *fold*. Beside it goes what is needed
//! to parse those items again: the place, and the frame's slots, whose values stay on the tape.
//! A `view` leaves a fold too, since its target is read only on request.
//!
//! With a budget of 3, `{ n: u8, xs: bytes(n)[1000] }` leaves the block, `n`, the list, one traced
//! item, and a fold that knows `n` and that 999 items follow.

use super::Parser;
use super::trace::Tracer;
use crate::context::{Context, Mark, Outcome, Place, Source, Span};
use crate::program::{At, Collect, Node, NodeId, Purpose, Repeat, Role, Tables, Window};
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
    widest_frame: usize,
    pub folds: Vec<Fold>,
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
        // What a fix-up should hold is known only outside its item, and so not when that is unfolded.
        let needs_all = p.items.iter().any(|item| {
            !item.captures.is_empty() && (item.checksum || matches!(item.role, Role::Lenient(_)))
        });
        Self {
            budget: if needs_all { usize::MAX } else { budget },
            has_targets: p.nodes.iter().any(is_target),
            widest_frame: frames.fold(p.slots, Ord::max) as usize,
            folds: Vec::new(),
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
        let (traced, count) = (self.cx.ws.trace.len(), self.outlining().map(|it| it.folds.len()));
        self.parse_node(id).map_err(|kind| self.halt_at_cut(kind))?;
        let Node::Window { window: Window::At(at), inner } = *self.cx.p.node(id) else {
            return Ok(());
        };
        if at.purpose == Purpose::Value {
            return Ok(());
        }
        self.cx.ws.trace.truncate(traced);
        self.outlining().into_iter().for_each(|it| it.folds.truncate(count.unwrap_or(0)));
        if at.purpose == Purpose::Computed || !self.cx.reads_views {
            return Ok(());
        }
        let fold = self.snapshot(Folded::View(id, at, inner));
        self.push_fold(fold)
    }

    /// As `parse_next`, but past the budget the item joins the list's `open` fold, or a new one.
    pub(super) fn parse_next_or_fold(
        &mut self,
        repeat: &Repeat,
        (index, min): (usize, usize),
        mark: Mark,
        open: &mut Option<usize>,
    ) -> Outcome<bool> {
        let Some(outlining) = self.outlining().filter(|it| mark.trace > it.budget) else {
            return self.parse_next(repeat, index, min, mark);
        };
        if !matches!(repeat.collect, Collect::List | Collect::Dict) {
            return self.parse_next(repeat, index, min, mark);
        }
        let (count, has_targets) = (outlining.folds.len(), outlining.has_targets);
        let is_cut = outlining.cut.is_some();
        let has_room = |fold: &Fold| mark.pos - fold.at.pos < FOLD_BYTES && index % FOLD_ITEMS != 0;
        *open = open.filter(|&open| outlining.folds.get(open).is_some_and(has_room));
        let new = open.is_none().then(|| self.snapshot(Folded::Items(*repeat, index..index)));
        // The item at fault keeps its trace, and only a trace tells where targets lie.
        let may_halt = self.cx.notes.halt_at != 0 && self.cx.notes.explaining || is_cut;
        let is_there = if may_halt || has_targets && !self.cx.p.facts(repeat.item).closed {
            self.parse_next(repeat, index, min, mark)?
        } else {
            self.untraced(|parser| parser.parse_next(repeat, index, min, mark))?
        };
        if !is_there {
            return Ok(false);
        }
        let claims = self.cx.claims(mark.trace as u32..self.cx.ws.trace.len() as u32);
        self.cx.ws.trace.truncate(mark.trace);
        self.outlining().into_iter().for_each(|it| it.folds.truncate(count));
        if let Some(new) = new {
            self.push_fold(new)?;
            *open = Some(count);
        }
        self.extend_fold(open.unwrap_or(count), &claims).map(|()| true)
    }

    /// Adds the item that ends here to the fold `number`, whose entries are the last.
    fn extend_fold(&mut self, number: usize, claims: &[Span]) -> Outcome {
        let fold = self.outlining().and_then(|it| it.folds.get_mut(number));
        let Some(Fold { content: Folded::Items(_, items), entry, .. }) = fold else {
            return Ok(());
        };
        items.end += 1;
        let (own, trace) = (*entry, &mut self.cx.ws.trace);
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

    /// Parses what `fold` left out. The trace gets its items side by side, or its view's target.
    pub fn unfold(&mut self, fold: &Fold) -> Outcome {
        let cx = &mut *self.cx;
        cx.ws.slots.truncate(0);
        cx.ws.slots.extend(&fold.frame)?;
        (cx.frame, cx.region, cx.depth_left, self.at) = (0, fold.region, fold.depth_left, fold.at);
        let (repeat, items) = match fold.content {
            Folded::Items(repeat, ref items) => (Repeat { spans: None, ..repeat }, items.clone()),
            Folded::View(id, at, inner) => return self.follow(id, at, inner),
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
