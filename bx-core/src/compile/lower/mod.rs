//! From the typed IR to a program's tables.
//!
//! Most forms become the node of their name. The work is in what the IR leaves open: which calls
//! get a frame (`call`), which variables get a slot, when each derived field can be computed
//! (`schedule`), and what the generator should know (`hints`).

mod block;
mod call;
mod expr;
mod format;
mod graph;
mod hints;
mod schedule;

use super::error::Checked;
use super::ir::{self, Description, Kinds, VarId};
use super::{Format, facts};
use crate::program::sources::{Sources, Span};
use crate::program::{ExprId, Index, Item, ItemId, Node, NodeId, Pattern, RepeatId, SlotId};
use crate::value::cell::append_names;
use alloc::{vec, vec::Vec};
use core::ops::Range;

/// Counts the starts and ends of items and blocks, in the order of their bytes.
type Time = u32;
/// An index into `locals`.
type LocalId = usize;

/// A variable of the IR in one of the places where its rule is lowered.
struct Local {
    span: Span,
    kinds: Kinds,
    /// It gets one on its first use.
    slot: Option<SlotId>,
    /// Where its list or `via` leaves what `sizeof(xs[i])` or `decoded(x)` needs.
    aside: Option<SlotId>,
    /// Where its target leaves its offset and bytes.
    place: Option<SlotId>,
    var: VarId,
    /// Its block, as an index into `blocks`, and its row, if it is an item.
    item: Option<(usize, ItemId)>,
    start: Time,
    end: Time,
    within: Within,
    /// The first variable of the block that can be reached through it, and its local.
    members: Option<(VarId, LocalId)>,
    /// What it is computed from, if it is.
    dependencies: Vec<Dependency>,
    /// The rows of `reads` that its format made.
    reads: Range<usize>,
    /// The printer may have no value for it yet when it is passed, or it is a checksum.
    unsettled: bool,
    /// A derived field or something outside its block needs its value.
    needed: bool,
    /// The patterns that it meets, each with the arm that it leads to if there is one.
    hints: Vec<(Pattern, Option<NodeId>)>,
    /// The patterns that it meets in the conditions of warnings.
    spare_hints: Vec<Pattern>,
    /// It decides a size or count.
    measures: bool,
}

struct Block {
    start: Time,
    /// The item that it lies within, in the same frame.
    parent: Option<LocalId>,
}

/// What an expression reads.
#[derive(Clone, Copy)]
enum Dependency {
    /// A variable, and the expression that is just that.
    Value(LocalId, ExprId),
    Size(LocalId, LocalId),
    Bytes(LocalId, LocalId),
    Offset(LocalId),
    /// Where it stands: `remaining()` or `here()`.
    Remaining,
    /// It has a checksum in it.
    Checksum,
}

/// When each of the innermost things around a format started.
#[derive(Clone, Copy, Default)]
struct Within {
    frame: Time,
    window: Time,
    /// A part that may be passed any number of times: an alternative, an arm, a list's item.
    branch: Time,
    /// A part whose bytes cannot be changed afterwards, such as a COBS frame's.
    sealed: Time,
}

/// Where a format stands.
#[derive(Clone, Copy, Default)]
struct Place {
    within: Within,
    /// The item that it lies within.
    parent: Option<LocalId>,
    /// The item that a path leads through to the items of this format.
    holder: Option<LocalId>,
    /// Where this format, which is a target, is to leave its offset and bytes.
    target: Option<SlotId>,
    /// It is on the way from the entry to a list that could be streamed.
    spine: bool,
    /// Nothing follows it in its window.
    last: bool,
    /// It lies in a format that does nothing but warn on some condition.
    in_check: bool,
    /// The width of the bit container that it lies in, or 0.
    container: u8,
    /// The nodes around it since the native stack was last checked.
    depth: u32,
}

/// The frame being lowered.
#[derive(Default)]
struct Frame {
    start: Time,
    slots: usize,
    /// Its derived fields, whose expressions wait until all its items are known.
    derived: Vec<block::Derived>,
    /// What variables stood for before it gave them other locals.
    shadowed: Vec<(VarId, Option<LocalId>)>,
}

impl Frame {
    fn new_slot(&mut self) -> SlotId {
        self.slots += 1;
        SlotId::new(self.slots - 1)
    }
}

struct Lowerer<'a> {
    ir: &'a Description<'a>,
    sources: &'a Sources,
    out: Format,
    calls: call::Calls,
    frame: Frame,
    locals: Vec<Local>,
    blocks: Vec<Block>,
    /// For each variable of the IR, the local that it stands for now.
    bound: Vec<Option<LocalId>>,
    /// For each expression of the IR, the last whole one that it was lowered in, and its row there.
    shared: Vec<Option<(usize, ExprId)>>,
    /// What the expressions so far depend on, apart from those of derived fields.
    reads: Vec<Dependency>,
    /// A variable, one that is computed from it, and whether that is a plain copy.
    flows: Vec<(LocalId, LocalId, bool)>,
    /// The repetitions that nothing follows in their windows.
    last_lists: Vec<RepeatId>,
    /// A check is made of a float, which may be rounded when it is printed.
    checks_float: bool,
    clock: Time,
    /// The innermost call in this frame that is written outside the prelude.
    caller: Option<Span>,
}

/// The program of a description. Its sources have no files yet.
pub(super) fn program(ir: &Description<'_>, sources: &Sources) -> Checked<Format> {
    let mut lowerer = Lowerer::new(ir, sources);
    let entry = lowerer.format(ir.entry, Place { spine: true, last: true, ..Place::default() })?;
    (lowerer.out.entry, lowerer.out.slots) = (Some(entry), lowerer.close_frame()?);
    let roots = lowerer.link_calls(entry);
    facts::find_sizes(&mut lowerer.out);
    let starts = facts::starts(&lowerer.out.view());
    facts::find_faults(&lowerer.out, &starts)?;
    let knows_sizes = lowerer.schedule()?;
    lowerer.place_hints();
    let Lowerer { mut out, last_lists, .. } = lowerer;
    // Scheduling may have added checks.
    let starts = if starts.len() == out.nodes.len() {
        starts
    } else {
        facts::find_sizes(&mut out);
        facts::starts(&out.view())
    };
    facts::complete(&mut out, &roots, &last_lists);
    out.proof = knows_sizes.then(|| facts::prove(&out.view(), &starts)).flatten();
    out.proved = out.proof.as_ref().is_some_and(|proof| proof.is_whole(&out.view()));
    out.starts = starts;
    Ok(out)
}

impl<'a> Lowerer<'a> {
    fn new(ir: &'a Description<'a>, sources: &'a Sources) -> Self {
        let ir::Constants { pool, names, classes, ranges, labels, flags, .. } = &ir.constants;
        let (classes, ranges, labels, flags) =
            (classes.clone(), ranges.clone(), labels.clone(), flags.clone());
        let mut out =
            Format { pool: pool.clone(), classes, ranges, labels, flags, ..Format::default() };
        append_names(&mut out.pool, names);
        Self {
            ir,
            sources,
            out,
            calls: call::Calls::new(ir),
            frame: Frame::default(),
            locals: Vec::with_capacity(ir.vars.len()),
            blocks: Vec::new(),
            bound: vec![None; ir.vars.len()],
            shared: vec![None; ir.exprs.len()],
            reads: Vec::new(),
            flows: Vec::new(),
            last_lists: Vec::new(),
            checks_float: false,
            clock: 0,
            caller: None,
        }
    }

    fn tick(&mut self) -> Time {
        self.clock += 1;
        self.clock
    }

    /// Where to send a reader who asks about `span`.
    fn place_of(&self, span: Span) -> Option<Span> {
        if self.sources.is_prelude(span) { self.caller } else { Some(span) }
    }

    fn node(&mut self, node: Node, span: Span) -> NodeId {
        self.out.sources.node_places.push(self.place_of(span));
        self.out.sources.nodes.push(span);
        self.out.nodes.push(node);
        NodeId::new(self.out.nodes.len() - 1)
    }

    fn bind(&mut self, var: VarId, local: Option<LocalId>) {
        let outer = core::mem::replace(&mut self.bound[var.index()], local);
        self.frame.shadowed.push((var, outer));
    }

    /// A new local, which `var` stands for from now on.
    fn local(&mut self, var: VarId, place: Place) -> LocalId {
        let ir::Var { span, ty, role, has_aside, .. } = self.ir[var];
        let aside = has_aside.then(|| self.frame.new_slot());
        self.locals.push(Local {
            span,
            kinds: ty.kinds,
            slot: None,
            aside,
            place: None,
            var,
            item: None,
            start: 0,
            end: 0,
            within: place.within,
            members: None,
            dependencies: Vec::new(),
            reads: 0..0,
            unsettled: matches!(role, ir::Role::Derived | ir::Role::Lenient),
            needed: self.calls.feeds_derived(var),
            hints: Vec::new(),
            spare_hints: Vec::new(),
            measures: false,
        });
        self.bind(var, Some(self.locals.len() - 1));
        self.locals.len() - 1
    }

    fn slot(&mut self, local: LocalId) -> SlotId {
        let slot = *self.locals[local].slot.get_or_insert_with(|| self.frame.new_slot());
        if let Some(item) = self.item_mut(local) {
            item.slot = Some(slot);
        }
        slot
    }

    /// The slot of a new `it` or `state`.
    fn bound_slot(&mut self, var: VarId, place: Place) -> SlotId {
        let local = self.local(var, place);
        self.slot(local)
    }

    /// The same of an `index`, which has none unless it is read.
    fn index_slot(&mut self, var: VarId, place: Place) -> Option<SlotId> {
        self.ir[var].mentioned.then(|| self.bound_slot(var, place))
    }

    fn item(&self, local: LocalId) -> Option<&Item> {
        self.locals[local].item.map(|(_, row)| &self.out.items[row.index()])
    }

    fn item_mut(&mut self, local: LocalId) -> Option<&mut Item> {
        self.locals[local].item.map(|(_, row)| &mut self.out.items[row.index()])
    }

    /// Lowers the expressions of the frame's derived fields, and gives the frame's size.
    fn close_frame(&mut self) -> Checked<Index> {
        for derived in core::mem::take(&mut self.frame.derived) {
            self.derive(derived)?;
        }
        for (var, outer) in self.frame.shadowed.drain(..).rev() {
            self.bound[var.index()] = outer;
        }
        Ok(self.frame.slots as Index)
    }
}
