//! A recording seen as a tree of spans, for the edits that shrink and mutate it.

use super::{Recording, Span, draw::ITEM};
use alloc::{vec, vec::Vec};
use core::{iter, ops::Range};

/// The label of the span around everything, which has the index 0.
const ROOT: u32 = ITEM - 1;

/// How many later runs are searched for those that go with a run.
const NEARBY_RUNS: usize = 32;

/// Spans are named by their index. An edit keeps the indices of those that start before it.
pub(super) struct Tree {
    pub(super) choices: Vec<u64>,
    pub(super) spans: Vec<Span>,
    parents: Vec<u32>,
    /// For each span, the index after its last descendant.
    afters: Vec<u32>,
}

/// Siblings of one label with nothing between them, such as the items of a list.
#[derive(Clone)]
pub(super) struct Run {
    /// The first of them.
    pub(super) head: Span,
    /// The index of each.
    pub(super) items: Vec<usize>,
    /// Where the choices of each start, and then where those of the last end.
    bounds: Vec<usize>,
}

impl Run {
    pub(super) fn len(&self) -> usize {
        self.items.len()
    }

    /// The choices of some items.
    pub(super) fn range(&self, items: Range<usize>) -> Range<usize> {
        self.bounds[items.start]..self.bounds[items.end]
    }

    /// The choices of all items.
    pub(super) fn whole(&self) -> Range<usize> {
        self.range(0..self.len())
    }

    /// Whether each item announces itself, so that no count says how many there are.
    pub(super) fn is_flagged(&self) -> bool {
        self.head.label == ITEM
    }
}

impl Tree {
    pub(super) fn new(Recording { choices, mut spans }: Recording) -> Self {
        let end = choices.len() as u32;
        for span in &mut spans {
            // The fields are public, so they may have been edited out of step with the choices.
            span.end = span.end.min(end);
            span.start = span.start.min(span.end);
            span.depth = span.depth.saturating_add(1);
        }
        spans.insert(0, Span { label: ROOT, start: 0, end, depth: 0 });
        let mut parents = vec![0; spans.len()];
        let mut afters = vec![spans.len() as u32; spans.len()];
        for index in 1..spans.len() {
            let mut open = index - 1;
            while spans[open].depth >= spans[index].depth {
                afters[open] = index as u32;
                open = parents[open] as usize;
            }
            parents[index] = open as u32;
        }
        Self { choices, spans, parents, afters }
    }

    /// The choices of a span.
    pub(super) fn range(&self, span: usize) -> Range<usize> {
        self.spans[span].start as usize..self.spans[span].end as usize
    }

    /// The index after the last descendant of `span`.
    pub(super) fn after(&self, span: usize) -> usize {
        self.afters[span] as usize
    }

    pub(super) fn parent(&self, span: usize) -> usize {
        self.parents[span] as usize
    }

    /// The innermost span around a choice.
    pub(super) fn owner(&self, position: usize) -> usize {
        let started = self.spans.partition_point(|span| span.start as usize <= position);
        let mut span = started.saturating_sub(1);
        while span > 0 && !self.range(span).contains(&position) {
            span = self.parent(span);
        }
        span
    }

    /// Whether a choice is the 1 that announces a list item.
    pub(super) fn is_flag(&self, position: usize) -> bool {
        let owner = &self.spans[self.owner(position)];
        owner.label == ITEM && owner.start as usize == position
    }

    /// Whether a choice exists, could be lower and is no flag.
    pub(super) fn is_lowerable(&self, position: usize) -> bool {
        self.choices.get(position).is_some_and(|&choice| choice > 0) && !self.is_flag(position)
    }

    fn continues(&self, left: usize, right: usize) -> bool {
        let (Some(left), Some(right)) = (self.spans.get(left), self.spans.get(right)) else {
            return false;
        };
        (left.label, left.depth, left.end) == (right.label, right.depth, right.start)
    }

    /// The run that goes on from the span `first`, if there is such a span.
    pub(super) fn run(&self, first: usize) -> Option<Run> {
        let head = *self.spans.get(first)?;
        let next = |&item: &usize| Some(self.after(item)).filter(|&n| self.continues(item, n));
        let items: Vec<_> = iter::successors(Some(first), next).collect();
        let ends = items.iter().map(|&item| self.range(item).end);
        let bounds = iter::once(head.start as usize).chain(ends).collect();
        Some(Run { head, items, bounds })
    }

    /// What has become of a run of another tree, after an edit of its items or its count.
    pub(super) fn remains(&self, old: &Run) -> Option<Run> {
        let place = |span: Span| (span.label, span.depth, span.start);
        self.run(old.items[0]).filter(|run| place(run.head) == place(old.head))
    }

    /// The first run that starts at the span `from` or later, at any depth.
    pub(super) fn next_run(&self, from: usize) -> Option<Run> {
        let starts_run = |&span: &usize| {
            let mut left = span - 1;
            while self.spans[left].depth > self.spans[span].depth {
                left = self.parent(left);
            }
            !self.continues(left, span)
        };
        self.run((from.max(1)..self.spans.len()).find(starts_run)?)
    }

    /// The first few runs after the end of `run`, at any depth.
    pub(super) fn runs_after(&self, run: &Run) -> impl Iterator<Item = Run> {
        let first = self.next_run(self.after(run.items[run.len() - 1]));
        iter::successors(first, |run| self.next_run(run.items[0] + 1)).take(NEARBY_RUNS)
    }

    /// The outermost spans inside `span` that have its label.
    pub(super) fn heirs(&self, span: usize) -> impl Iterator<Item = usize> {
        let find = move |from: usize| {
            (from..self.after(span)).find(|&heir| self.spans[heir].label == self.spans[span].label)
        };
        iter::successors(find(span + 1), move |&heir| find(self.after(heir)))
    }

    /// The choices, with `content` in place of `range`.
    pub(super) fn spliced(&self, range: Range<usize>, content: &[u64]) -> Vec<u64> {
        [&self.choices[..range.start], content, &self.choices[range.end..]].concat()
    }
}
