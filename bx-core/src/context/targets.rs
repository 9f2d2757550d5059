//! What a printer sets aside until a region is put together, and what an original's region held.

use super::{Context, Span};
use crate::program::{Node, NodeId, Purpose, Window};
use alloc::vec::Vec;
use core::ops::Range;

/// The printed bytes of an `at`.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub node: NodeId,
    /// Where the first of them lie among those set aside.
    pub head: Range<usize>,
    /// How many more there are, which are the last of the old ones.
    pub tail: usize,
    /// The offset that it was printed for.
    pub offset: usize,
    /// The description or the value has given that offset.
    pub fixed: bool,
    pub last: bool,
    pub order: u8,
    pub align: usize,
    /// Where it lay in the original's region.
    pub old: Option<Range<usize>>,
}

impl Target {
    pub fn len(&self) -> usize {
        self.head.len() + self.tail
    }
}

/// What an edit has found out about an anchor, which goes by its offset in the original.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Sighting {
    /// Its byte is `at` a place in a target, or with none in the output.
    Byte { anchor: usize, target: Option<usize>, at: usize },
    /// It was printed as this number.
    Printed { anchor: usize, number: usize },
}

/// Where a view has read.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Viewed {
    pub node: NodeId,
    /// What its offset counts in.
    pub window: Span,
    pub offset: usize,
    /// Zero if it has failed.
    pub len: usize,
}

#[derive(Debug)]
pub(crate) struct Aside {
    /// In the order of their first mention.
    pub targets: Vec<Target>,
    pub bytes: Vec<u8>,
    pub sightings: Vec<Sighting>,
    /// How far anchors have moved, sorted.
    pub moved: Vec<i128>,
}

impl Aside {
    pub const EMPTY: Self =
        Self { targets: Vec::new(), bytes: Vec::new(), sightings: Vec::new(), moved: Vec::new() };

    #[inline(always)]
    pub const fn mark(&self) -> (u32, u32) {
        (self.targets.len() as u32, self.sightings.len() as u32)
    }

    #[inline(always)]
    pub fn undo(&mut self, (targets, sightings): (u32, u32)) {
        self.targets.truncate(targets as usize);
        self.sightings.truncate(sightings as usize);
    }
}

/// A region as it was parsed. Offsets count from its start.
#[derive(Default)]
pub(crate) struct Survey {
    pub span: Span,
    /// The bytes that are read in order or as targets: sorted, and with gaps between them.
    pub claimed: Vec<Range<usize>>,
    /// Sorted.
    pub anchors: Vec<usize>,
}

/// The same bytes as sorted ranges that do not touch.
pub(crate) fn merged(ranges: impl Iterator<Item = Range<usize>>) -> Vec<Range<usize>> {
    let mut ranges: Vec<_> = ranges.filter(|range| !range.is_empty()).collect();
    ranges.sort_unstable_by_key(|range| range.start);
    ranges.dedup_by(|next, run| {
        let touches = next.start <= run.end;
        run.end = if touches { run.end.max(next.end) } else { run.end };
        touches
    });
    ranges
}

impl Survey {
    pub fn relative(&self, span: Span) -> Option<Range<usize>> {
        let is_inside = span.source == self.span.source
            && self.span.start <= span.start
            && span.end <= self.span.end;
        is_inside.then(|| span.start() - self.span.start()..span.end() - self.span.start())
    }

    /// The bytes that nothing claims.
    pub fn gaps(&self) -> impl Iterator<Item = Range<usize>> {
        let starts = [0].into_iter().chain(self.claimed.iter().map(|claim| claim.end));
        let ends = self.claimed.iter().map(|claim| claim.start).chain([self.span.len()]);
        starts.zip(ends).map(|(start, end)| start..end).filter(|gap| !gap.is_empty())
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Reads the trace of a region, from its entry on.
    pub fn survey(&self, region: u32) -> Survey {
        let (entry, mut at) = (self.entry_at(region), region + 1);
        let (mut survey, mut claims) =
            (Survey { span: entry.span, ..Survey::default() }, Vec::from([at]));
        while at < entry.next {
            let (own, node) = (self.entry_at(at), *self.node_at(at));
            at = match node {
                Node::Window { window: Window::At(target), .. }
                    if target.purpose == Purpose::Value =>
                {
                    claims.extend((own.next > at + 1).then_some(at + 1));
                    at + 1
                }
                Node::Window { window: Window::Region { .. } | Window::At(_), .. } => {
                    own.next.max(at + 1)
                }
                Node::Anchor(_) => {
                    survey
                        .anchors
                        .extend(own.cell.as_int().and_then(|int| usize::try_from(int).ok()));
                    at + 1
                }
                _ => at + 1,
            };
        }
        survey.claimed =
            merged(claims.into_iter().filter_map(|at| survey.relative(self.entry_at(at).span)));
        survey.anchors.sort_unstable();
        survey.anchors.dedup();
        survey
    }
}
