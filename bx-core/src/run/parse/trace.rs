//! Recording where each node matched and what it chose.
//!
//! Parsing `{ a: u8, b: u8 | "x" }` leaves four entries: the block, `a`, the choice, and the
//! alternative taken. A long list would leave many, of which an edit needs few. So a closed node
//! within an item may be *folded* into one entry, and traced when an edit reaches into it.

use super::{Need, Parser};
use crate::context::{Context, Mark, Outcome, Place};
use crate::program::{Item, ItemId, NodeId, Role};
use crate::value::cell::Cell;
use crate::workspace::{Entry, Slot};
use crate::{ErrorKind, Space};
#[cfg(feature = "alloc")]
use {super::fold::Outlining, alloc::boxed::Box};

/// How much a trace has.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Detail {
    /// Closed nodes within list items are folded.
    Folded,
    /// The same, and most items of long lists are dropped: see `context/runs.rs`.
    #[cfg(feature = "alloc")]
    Runs,
    /// Every part of the value.
    Parts,
    /// Also what lies within layout, and the pieces of text.
    Everything,
}

pub(crate) struct Tracing {
    detail: Detail,
    pub(super) in_item: bool,
    #[cfg(feature = "alloc")]
    pub(super) outlining: Option<Box<Outlining>>,
    #[cfg(feature = "alloc")]
    pub(super) dropping: super::runs::Dropping,
}

impl Tracing {
    const fn folds(&self) -> bool {
        self.in_item && !matches!(self.detail, Detail::Parts | Detail::Everything)
    }

    /// Whether a list here may have runs.
    #[cfg(feature = "alloc")]
    pub(super) fn may_drop(&self) -> bool {
        self.detail == Detail::Runs && !self.dropping.consumed
    }
}

pub(crate) struct Untraced;

/// Whether a parser leaves a trace.
pub(crate) trait Tracer {
    fn tracing(&mut self) -> Option<&mut Tracing>;
}

impl Tracer for Untraced {
    #[inline(always)]
    fn tracing(&mut self) -> Option<&mut Tracing> {
        None
    }
}

impl Tracer for Tracing {
    #[inline(always)]
    fn tracing(&mut self) -> Option<&mut Tracing> {
        Some(self)
    }
}

impl<'c, 'a, 'm, const USES: u64> Parser<'c, 'a, 'm, USES> {
    pub fn traced(self, detail: Detail) -> Parser<'c, 'a, 'm, USES, Tracing> {
        let Self { cx, at, need, missing, .. } = self;
        let tracer = Tracing {
            detail,
            in_item: false,
            #[cfg(feature = "alloc")]
            outlining: None,
            #[cfg(feature = "alloc")]
            dropping: Default::default(),
        };
        Parser { cx, at, need, missing, tracer }
    }

    #[cfg(feature = "alloc")]
    pub fn outlined(self, outlining: Outlining) -> Parser<'c, 'a, 'm, USES, Tracing> {
        let mut parser = self.traced(Detail::Parts);
        parser.tracer.outlining = Some(Box::new(outlining));
        parser
    }
}

#[cfg(feature = "alloc")]
impl<const USES: u64> Parser<'_, '_, '_, USES, Tracing> {
    pub fn into_outlining(self) -> Option<Box<Outlining>> {
        self.tracer.outlining
    }
}

/// Parses all of the input with a trace, whose first entry is the root's.
pub(crate) fn trace_input<const USES: u64>(
    cx: &mut Context<'_, '_, USES>,
    detail: Detail,
) -> Result<Cell, crate::Error> {
    cx.ws.clear();
    Parser::of_input(cx).traced(detail).attempt(|parser| parser.parse_entry(true))
}

impl<'a, 'm, const USES: u64, T: Tracer> Parser<'_, 'a, 'm, USES, T> {
    pub(super) fn parse_traced(&mut self, id: NodeId) -> Outcome {
        let (index, cells, start) = (self.cx.ws.trace.len(), self.cx.ws.cells.len(), self.at.pos);
        let folds = self.tracer.tracing().is_some_and(|it| it.folds());
        let folded = folds && self.cx.p.facts(id).closed;
        #[cfg(feature = "alloc")]
        let folded = folded || self.tracer.tracing().is_some_and(|it| it.dropping.folds);
        let end = u32::try_from(self.at.end + 1).map_err(|_| ErrorKind::Full(Space::Trace))?;
        self.cx.ws.trace.push(Entry::BLANK)?;
        let earlier = self.missing.take();
        let (outcome, has_end) = match folded {
            true => (self.parse_untraced(id), true),
            #[cfg(feature = "alloc")]
            false if self.outlining().is_some() => (self.parse_outlined(id), true),
            #[cfg(feature = "alloc")]
            false if self.tracer.tracing().is_some_and(|it| it.may_drop()) => {
                (self.parse_around_runs(id), false)
            }
            false => (self.parse_node(id), false),
        };
        let entry = Entry {
            cell: match outcome {
                Ok(()) if self.cx.ws.cells.len() == cells => Cell::NULL,
                Ok(()) => self.cx.value_at(cells),
                Err(_) => Cell::UNKNOWN,
            },
            span: self.at.since(start),
            next: self.cx.ws.trace.len() as u32,
            folded_until: if has_end { end } else { 0 },
            node: Some(id),
            item: None,
            missing: self.missing,
        };
        self.cx.ws.trace.update(index, |place| *place = entry);
        self.missing = self.missing.or(earlier);
        outcome
    }

    fn parse_untraced(&mut self, id: NodeId) -> Outcome {
        self.untraced(|parser| parser.parse(id))
    }

    /// Takes a `step` that leaves no trace.
    #[inline(always)]
    pub(super) fn untraced<R>(
        &mut self,
        step: impl FnOnce(&mut Parser<'_, 'a, 'm, USES>) -> R,
    ) -> R {
        let mut plain = Parser {
            cx: self.cx,
            at: self.at,
            need: Need::ALL,
            missing: self.missing,
            tracer: Untraced,
        };
        let outcome = step(&mut plain);
        let Place { pos, .. } = plain.at;
        (self.at.pos, self.missing) = (pos, plain.missing);
        outcome
    }

    /// Parses a node whose parts are not those of the value.
    #[inline(always)]
    pub(super) fn parse_hidden(&mut self, id: NodeId) -> Outcome {
        match self.tracer.tracing() {
            Some(tracing) if tracing.detail != Detail::Everything => self.parse_untraced(id),
            _ => self.parse(id),
        }
    }

    /// Notes that the entry at `index` is a block's item, and makes room for a derived one's right value.
    #[inline(always)]
    pub(super) fn trace_item(&mut self, index: usize, id: ItemId, item: &Item) -> Outcome {
        if self.tracer.tracing().is_none() {
            return Ok(());
        }
        self.cx.ws.trace.update(index, |entry| entry.item = Some(id));
        if !item.is_derived() {
            return Ok(());
        }
        let value = self.cx.ws.trace.at(index).cell;
        if value.is_container() {
            // A derived list leaves the tape.
            let copy = self.cx.detach(value)?;
            self.forget_containers(Mark { trace: index, ..self.mark() });
            self.cx.ws.trace.update(index, |entry| entry.cell = copy);
        }
        let (here, span) = (self.cx.ws.trace.len() as u32, self.cx.ws.trace.at(index).span);
        self.cx.update_slot(item.slot, |slot| slot.entry = here);
        self.cx.ws.trace.push(Entry { next: here + 1, span, ..Entry::BLANK })
    }

    /// Gives the entry at `index` its value if it is a `let`, and hidden items are asked for.
    #[inline(always)]
    pub(super) fn trace_computed(&mut self, index: usize, item: &Item) {
        if self.tracer.tracing().is_some()
            && self.cx.reads_views
            && matches!(item.role, Role::Let(_))
        {
            let value = self.cx.slot(item.slot).cell;
            self.cx.ws.trace.update(index, |entry| entry.cell = value);
        }
    }

    #[inline(always)]
    pub(super) fn trace_right_value(&mut self, item: &Item, value: Cell) {
        if self.tracer.tracing().is_some() {
            let Slot { entry: index, span, .. } = self.cx.slot(item.slot);
            self.cx.ws.trace.update(index as usize, |entry| {
                // A field in a fold has lost its entry, or never had one.
                let is_own = entry.node.is_none() && entry.folded_until == 0;
                if is_own && entry.next == index + 1 && entry.span.end == span.end {
                    entry.cell = value;
                }
            });
        }
    }

    /// Marks the containers traced since `mark` as gone from the tape.
    #[inline(always)]
    pub(super) fn forget_containers(&mut self, mark: Mark) {
        if self.tracer.tracing().is_some() {
            let entries = self.cx.ws.trace.since(mark.trace).iter_mut();
            entries
                .filter(|entry| entry.cell.is_container() && !entry.cell.is_packed())
                .for_each(|entry| entry.cell = Cell::UNKNOWN);
        }
    }
}
