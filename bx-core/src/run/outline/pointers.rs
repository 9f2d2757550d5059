//! The rows of targets, and which field points to each.
//!
//! A target knows only an expression, such as `base + table[index].offset`. So the walk remembers
//! which row each slot stands for, and follows the expression to the field that was read last.

use super::mapping::{Mapping, Unit};
use super::walk::Walk;
use super::{Extent, RowKind};
use crate::PartKind;
use crate::context::targets::merged;
use crate::context::{Source, Span};
use crate::program::{At, Binary, Expr, ExprId, Item, Node, Purpose, Role, Rows, SlotId, Window};
use crate::stack::deeper;
use alloc::{format, string::String, vec::Vec};

/// How many bytes are shown where a damaged target has failed.
const UNREAD_BYTES: usize = 8;
/// How many terms of an offset's expression are looked at.
const TERMS: u32 = 64;

/// What a slot stands for.
#[derive(Clone, Copy)]
pub(super) enum Bound {
    Row(usize),
    Index(usize),
}

#[derive(Default)]
pub(super) struct Bindings {
    all: Vec<(SlotId, Bound)>,
    /// Those before this are of other frames.
    frame: usize,
}

impl Bindings {
    pub const fn len(&self) -> usize {
        self.all.len()
    }

    pub fn truncate(&mut self, len: usize) {
        self.all.truncate(len);
    }

    pub fn bind(&mut self, slot: Option<SlotId>, bound: impl Into<Option<Bound>>) {
        self.all.extend(slot.zip(bound.into()));
    }

    fn get(&self, slot: SlotId) -> Option<Bound> {
        self.all[self.frame..].iter().rfind(|(known, _)| *known == slot).map(|&(_, bound)| bound)
    }
}

pub(super) const fn is_at(node: &Node) -> bool {
    matches!(node, Node::Window { window: Window::At(_), .. })
}

impl<const USES: u64> Walk<'_, '_, '_, USES> {
    /// Remembers a block's item, whose rows start at `first`.
    pub fn bind_item(&mut self, item: &Item, first: usize) {
        let bound = match item.role {
            Role::Let(expr) => self.follow(expr, &mut { TERMS }),
            _ => (first < self.rows.len()).then_some(Bound::Row(first)),
        };
        self.bindings.bind(item.slot, bound);
    }

    /// Walks the `body` of a call, in a frame that starts with its arguments.
    pub fn call(&mut self, body: u32, args: Rows<ExprId>) {
        let (start, outer) = (self.bindings.len(), self.bindings.frame);
        let args = args.of(self.cx.p.operands).iter();
        let args: Vec<_> = args.map(|&arg| self.follow(arg, &mut { TERMS })).collect();
        for (index, bound) in args.into_iter().enumerate() {
            self.bindings.bind(Some(SlotId::new(index)), bound);
        }
        self.bindings.frame = start;
        self.node(body);
        self.bindings.frame = outer;
        self.bindings.truncate(start);
    }

    /// What the value of an expression comes from.
    fn follow(&self, expr: ExprId, terms: &mut u32) -> Option<Bound> {
        *terms = terms.checked_sub(1)?;
        let mut row = |expr| match deeper(|| self.follow(expr, terms))? {
            Bound::Row(row) => Some(row),
            Bound::Index(_) => None,
        };
        let found = match *self.cx.p.expr(expr) {
            Expr::Slot(slot) => return self.bindings.get(slot),
            Expr::Member(record, name) => {
                let step = format!(".{}", String::from_utf8_lossy(self.cx.p.name(name)));
                self.field(row(record)?, &step)?
            }
            Expr::Binary(Binary::Index, list, index) => {
                let list = row(list)?;
                let constant = || usize::try_from(self.cx.p.constant(index)?.as_int()?).ok();
                let index = match self.follow(index, terms) {
                    Some(Bound::Index(index)) => Some(index),
                    _ => constant(),
                };
                index.and_then(|index| self.list_item(list, index)).unwrap_or(list)
            }
            Expr::Binary(_, left, right) | Expr::If(_, left, right) => row(left).max(row(right))?,
            Expr::Unary(_, operand) | Expr::Stored(operand, _) => row(operand)?,
            _ => return None,
        };
        Some(Bound::Row(found))
    }

    fn is_step(&self, row: usize, step: &str) -> bool {
        matches!(self.rows.get(row).map(|row| &row.kind), Some(RowKind::Step(own)) if own == step)
    }

    /// The steps that lie directly within the row `outer`, or in its frames and targets.
    fn steps(&self, outer: usize) -> impl Iterator<Item = usize> {
        let is_step = |at: usize| matches!(self.rows[at].kind, RowKind::Step(_));
        let end = self.rows[outer].next;
        let after = move |&at: &usize| Some(if is_step(at) { self.rows[at].next } else { at + 1 });
        let all = core::iter::successors(Some(outer + 1).filter(|&at| at < end), move |at| {
            after(at).filter(|&at| at < end)
        });
        all.filter(move |&at| is_step(at))
    }

    fn field(&self, record: usize, step: &str) -> Option<usize> {
        self.steps(record).take(256).find(|&at| self.is_step(at, step))
    }

    /// Only where items have as many rows each: a search for each target would take quadratic time.
    fn list_item(&self, list: usize, index: usize) -> Option<usize> {
        let first = self.steps(list).next()?;
        let at = first.checked_add(index.checked_mul(self.rows[first].next - first)?)?;
        (at < self.rows[list].next && self.is_step(at, &format!("[{index}]"))).then_some(at)
    }

    /// Walks an `at` or a view.
    pub fn target(&mut self, at: u32, target: At) {
        let (cx, entry) = (self.cx, self.cx.entry_at(at));
        let pointer = match self.follow(target.offset, &mut { TERMS }) {
            Some(Bound::Row(row)) if self.rows[row].extent.start < self.rows[row].extent.end => {
                Some(row)
            }
            _ => None,
        };
        match cx.within(at).next() {
            Some(fold) if cx.entry_at(fold).fold().is_some() && !self.is_shown(at) => {}
            Some(fold) if cx.entry_at(fold).fold().is_some() => {
                let first = self.rows.len();
                self.fold(fold);
                self.rows[first..].iter_mut().for_each(|row| row.value = entry.cell);
            }
            None if target.purpose == Purpose::Computed => self.computed(at),
            Some(inner) => self.pointed_to(inner, pointer),
            // The offset leads nowhere, so it is what is wrong.
            None if entry.cell.is_unknown() && self.halted == Some(entry.span) => {
                if let Some(extent) = pointer.map(|row| self.rows[row].extent) {
                    (self.halted, self.fault) =
                        (None, Some(Extent { end: extent.start, ..extent }));
                }
            }
            None => {}
        }
    }

    /// Walks the targets in an entry that is shown as one part, as a `map` or a derived field is.
    pub fn targets_in(&mut self, whole: u32, kind: PartKind) {
        let (cx, outer) = (self.cx, core::mem::replace(&mut self.setting.kind, kind));
        let mut at = whole;
        while at < cx.entry_at(whole).next {
            let after = cx.entry_at(at).next.max(at + 1);
            match *cx.node_at(at) {
                Node::Window { window: Window::At(it), .. } if it.purpose == Purpose::Value => {
                    self.target(at, it);
                }
                Node::Window { window: Window::Region { .. } | Window::At(_), .. } => {}
                _ if cx.entry_at(at).fold().is_some() => {
                    self.claims(cx.within(at).map(|claim| cx.entry_at(claim).span));
                }
                _ => {
                    at += 1;
                    continue;
                }
            }
            at = after;
        }
        self.setting.kind = outer;
    }

    /// Walks the trace of a view's target.
    pub fn unfolded_view(&mut self) {
        if !self.cx.ws.trace.is_empty() {
            self.setting.kind = PartKind::Field;
            let (own, region) = (self.window_of(0), self.setting.region);
            let is_around = |it: &Span| (it.source, it.end) == (own.source, own.end);
            let bytes = self.within.filter(is_around).unwrap_or(own);
            let is_transcoded =
                bytes.source == Source::Scratch && !matches!(region.unit, Unit::Byte);
            // It may read other bytes than its region's, which another row may have shown or not.
            let section = self.known.sections.iter().rfind(|it| it.holds(bytes)).copied();
            if !is_transcoded {
                self.setting.region = Mapping { section, ..region }.within_frame(bytes, 0, false);
            }
            self.pointed_to(0, None);
            self.rows[0].content = self.setting.region.section.filter(|&it| Some(it) != section);
        }
    }

    fn pointed_to(&mut self, inner: u32, pointer: Option<usize>) {
        let (entry, first) = (self.cx.entry_at(inner), self.rows.len());
        let outer = core::mem::replace(&mut self.setting.mapping, self.setting.region);
        self.push(RowKind::Target(pointer), entry.span).value = entry.cell;
        self.within_last(|walk| {
            walk.node(inner);
            if entry.cell.is_unknown() && walk.fault.is_none() {
                walk.show_fault(first, walk.window_of(inner));
            }
        });
        self.setting.mapping = outer;
    }

    /// Gives the fault in a target a row there, since its bytes may be another part's too.
    fn show_fault(&mut self, first: usize, window: Span) {
        self.locate_fault(window);
        let Some(fault) = self.fault else { return };
        if super::culprit(&self.rows, &fault).is_none_or(|row| row < first) {
            let end = self.setting.mapping.locate(self.cx, window).extent.end;
            let end = end.min(fault.start + UNREAD_BYTES);
            self.push_extent(&RowKind::Unread, Extent { end, ..fault });
        }
    }

    /// Adds the bytes that a fold's targets take.
    pub fn claims(&mut self, claims: impl Iterator<Item = Span>) {
        let mut claims = claims.peekable();
        let Some(&first) = claims.peek() else { return };
        let outer = core::mem::replace(&mut self.setting.mapping, self.setting.region);
        for claim in merged(claims.map(|span| span.start()..span.end())) {
            self.push(RowKind::Claim, first.to(claim.start, claim.end));
        }
        self.setting.mapping = outer;
    }
}
