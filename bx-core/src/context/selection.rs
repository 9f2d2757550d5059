//! Reading only the parts of a file that `get` or `set` needs.
//!
//! A target or a window of compressed data can be passed over, since what follows it does not
//! depend on its content. The parser leaves an *unread* cell for it: a null whose bits tell it from
//! others. If the path leads into one, or an expression turns out to need one, that is noted and
//! the file is parsed again. So `.xs[7].name` of `{ xs: pointer(u32, x)[100] }` takes two parses:
//! one that reads no target, and one that reads the eighth.
//!
//! A derived field that depends on an unread part is not checked. Nothing is passed over where its
//! failure would lead to another alternative, so in a valid file the result is the same.

use super::{Context, Outcome, Span};
use crate::compile::{Map, Set};
use crate::program::{
    Collect, Count, Leaf, NO_VALUE, Node, NodeId, Purpose, Role, Shape, Tables, Window,
};
use crate::stack::deeper;
use crate::value::cell::{Cell, KEY, Kind};
use crate::value::store::Values;
use crate::{ErrorKind, Limit};
use alloc::{boxed::Box, vec, vec::Vec};

/// Ends a parse that needs an unread part. It is fatal, so no other alternative is tried.
pub(crate) const UNREAD: ErrorKind = ErrorKind::Limit(Limit::Steps);
/// The bytes of a field that lies within an unread part.
pub(crate) const NOWHERE: Span = Span { start: u32::MAX, ..Span::EMPTY };
/// The low bits of an unread cell, which tell the node that left it.
const ORIGIN: u64 = (1 << 20) - 1;

// What is known of each node.
/// Its failure may lead to another way of reading.
const GUARDED: u8 = 1;
/// The node around it looks at its value.
const CONSUMED: u8 = 2;
/// It has compressed data in it.
const INFLATES: u8 = 4;
/// It has a target or a view in it.
const POINTS: u8 = 8;

/// How much of a part is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Extent {
    Nothing,
    /// The parts within it are chosen one by one.
    Surface,
    Whole,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Selection {
    /// Targets are passed over too. An edit must read them, since it may move them.
    pub targets: bool,
    /// Only the parts that were passed over before are, as when an edit's result is parsed back.
    pub is_final: bool,
    /// The part being parsed is read whole.
    pub whole: bool,
    /// The unread cell that the last expression stopped at.
    pub missed: Option<Cell>,
    /// In place of all that, items that an edit does not need are dropped.
    pub runs: Option<super::runs::Runs>,
    nodes: Vec<u8>,
    parts: Map<u64, Extent>,
    /// The origins whose parts are always read.
    needed: Set<u64>,
}

impl Cell {
    /// The unread cell that `hash` tells from the others of its `origin`.
    pub(crate) const fn unread(origin: u64, hash: u64) -> Self {
        Self { kind: Kind::Null, ..Self::word(hash & !ORIGIN | origin & ORIGIN | 1 << 63, false) }
    }
}

/// What a node makes of its `part`.
fn imposes(p: &Tables<'_>, id: NodeId, part: NodeId) -> u8 {
    match *p.node(id) {
        Node::Block { items, shape } => {
            let mut items = items.of(p.items).iter().filter(|item| item.node == part);
            let is_used = items.any(|item| {
                !matches!(item.role, Role::Field | Role::Unit)
                    || shape == Shape::Pair && item.name == KEY
            });
            CONSUMED * u8::from(is_used)
        }
        Node::Choice { .. } => {
            let mut later = p.branches(id).skip_while(|&branch| branch != part).skip(1);
            GUARDED * u8::from(later.any(|branch| p.facts(branch).height != NO_VALUE))
        }
        Node::Repeat(repeat) => p.repeat(repeat).map_or(0, |repeat| {
            let may_stop = matches!(repeat.count, Count::Free { min, max } if min < max)
                && repeat.until.is_none();
            let is_kept = matches!(repeat.collect, Collect::List | Collect::Dict)
                && repeat.target.is_none()
                && part == repeat.item;
            (GUARDED * u8::from(may_stop)) | (CONSUMED * u8::from(!is_kept))
        }),
        Node::Window { window: Window::At(at), .. } if at.last || at.purpose != Purpose::Value => {
            GUARDED
        }
        Node::Window { inner, .. } => CONSUMED * u8::from(part != inner),
        Node::Peek { .. } => GUARDED,
        Node::Match { .. } | Node::Call { .. } | Node::Deeper(_) | Node::Where { .. } => 0,
        Node::Leaf(_)
        | Node::Bool(_)
        | Node::Anchor(_)
        | Node::Const { .. }
        | Node::Enum { .. }
        | Node::Flags { .. }
        | Node::Range { .. }
        | Node::Map { .. }
        | Node::Scaled { .. }
        | Node::Skip { .. }
        | Node::OrEnd(_) => CONSUMED,
    }
}

/// Whether a node looks at the value of its `part`.
pub(crate) fn consumes(p: &Tables<'_>, id: NodeId, part: NodeId) -> bool {
    imposes(p, id, part) & CONSUMED != 0
}

/// Guards go down from the entry, and contents up from the leaves.
fn analyse(p: &Tables<'_>) -> Vec<u8> {
    let own = |node: &Node| match node {
        Node::Leaf(Leaf::Deflate { .. }) => INFLATES,
        Node::Window { window: Window::At(_), .. } => POINTS,
        _ => 0,
    };
    let mut nodes: Vec<u8> = p.nodes.iter().map(own).collect();
    if nodes.iter().all(|&facts| facts == 0) {
        return Vec::new();
    }
    let mut neighbours = vec![Vec::new(); nodes.len()];
    for id in (0..nodes.len()).map(NodeId::new) {
        p.for_each_node(id, &mut |part| {
            nodes[part.index()] |= imposes(p, id, part);
            neighbours[id.index()].push((part.index(), GUARDED | CONSUMED));
            neighbours[part.index()].push((id.index(), INFLATES | POINTS));
        });
    }
    let mut due: Vec<_> = (0..nodes.len()).collect();
    while let Some(from) = due.pop() {
        for &(to, passed) in &neighbours[from] {
            if nodes[from] & passed & !nodes[to] != 0 {
                nodes[to] |= nodes[from] & passed;
                due.push(to);
            }
        }
    }
    nodes
}

impl Selection {
    /// None if the program has nothing to pass over.
    pub fn new(p: &Tables<'_>, targets: bool) -> Option<Box<Self>> {
        let selection = Self { targets, nodes: analyse(p), ..Self::default() };
        selection.has(p.entry, selection.passes_over()).then(|| Box::new(selection))
    }

    /// One that passes over nothing, but has runs.
    pub fn of_runs() -> Box<Self> {
        Box::new(Self { runs: Some(Default::default()), whole: true, ..Self::default() })
    }

    fn passes_over(&self) -> u8 {
        if self.targets { INFLATES | POINTS } else { INFLATES }
    }

    fn has(&self, id: NodeId, facts: u8) -> bool {
        self.nodes.get(id.index()).is_some_and(|known| known & facts != 0)
    }

    pub fn is_guarded(&self, id: NodeId) -> bool {
        self.has(id, GUARDED)
    }

    pub fn inflates(&self, id: NodeId) -> bool {
        self.has(id, INFLATES)
    }

    pub fn may_pass(&self, id: NodeId) -> bool {
        !self.whole && !self.has(id, GUARDED | CONSUMED)
    }

    /// Whether a node could meet an unread part, which the bytecode does not know.
    pub fn concerns(&self, p: &Tables<'_>, id: NodeId) -> bool {
        self.has(id, self.passes_over()) || !p.facts(id).closed
    }

    /// Whether any part is passed over.
    pub fn is_partial(&self) -> bool {
        self.parts.values().any(|&extent| extent == Extent::Nothing)
    }

    /// How much to read of the part that would leave `unread`.
    pub fn extent(&mut self, unread: Cell) -> Extent {
        let least = if self.needed.contains(&(unread.bits() & ORIGIN)) {
            Extent::Surface
        } else {
            Extent::Nothing
        };
        let unknown = if self.is_final { Extent::Whole } else { least };
        let extent = self.parts.entry(unread.bits()).or_insert(unknown);
        *extent = least.max(*extent);
        *extent
    }

    /// Has the next parse read what left `unread`, and says whether that is news.
    pub fn want(&mut self, unread: Cell, extent: Extent) -> bool {
        match self.parts.get_mut(&unread.bits()) {
            Some(known) => core::mem::replace(known, extent.max(*known)) < extent,
            // It is an expression's result.
            None => self.need(unread),
        }
    }

    /// The same for every part of its origin.
    pub fn need(&mut self, unread: Cell) -> bool {
        self.needed.insert(unread.bits() & ORIGIN)
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Visits the unread cells within a value.
    pub fn each_unread(&self, value: Cell, visit: &mut dyn FnMut(Cell)) {
        if value.is_unread() {
            visit(value);
        }
        let may_hold = |child: &Cell| child.is_container() || child.is_unread();
        for child in self.children(value).filter(may_hold) {
            deeper(|| self.each_unread(child, visit));
        }
    }

    /// Ends the parse if any of `value` is unread.
    pub fn expect_read(&mut self, value: Cell) -> Outcome {
        let mut found = None;
        if self.ws.selection.is_some() {
            self.each_unread(value, &mut |unread| found = Some(unread));
        }
        found.map_or(Ok(()), |unread| self.miss(unread))
    }

    pub fn miss<T>(&mut self, unread: Cell) -> Outcome<T> {
        self.ws.selection.iter_mut().for_each(|selection| selection.missed = Some(unread));
        Err(UNREAD)
    }

    /// Runs an operation again until it has read all that its expressions need.
    pub fn until_read<T>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Result<T, crate::Error>,
    ) -> Result<T, crate::Error> {
        loop {
            let result = operation(self);
            let Some(selection) = self.ws.selection.as_deref_mut() else { return result };
            let missed = selection.missed.take().filter(|_| result.is_err());
            if !missed.is_some_and(|unread| selection.need(unread)) {
                return result;
            }
        }
    }

    /// Has the next parse read all of `value`, or only its surface. Says whether that is news.
    pub fn want(&mut self, value: Cell, extent: Extent) -> bool {
        let Some(mut selection) = self.ws.selection.take() else { return false };
        let mut is_news = false;
        if extent == Extent::Whole || value.is_unread() {
            self.each_unread(value, &mut |unread| is_news |= selection.want(unread, extent));
        }
        self.ws.selection = Some(selection);
        is_news
    }
}
