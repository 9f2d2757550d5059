//! Making the templates of a program's records and list items.
//!
//! A node is followed as a parser would follow it, but with symbols for the data. At each choice
//! that the data makes, one way is taken; the node is then followed again for each other way.

mod decide;
mod draft;
mod finish;
mod follow;
mod leaves;
mod pieces;
mod scalars;
mod symbol;

use super::runs;
use super::starts::{Bytes, Start};
use super::walk::Part;
use crate::program::Tables;
use crate::program::node::{NONE, Node, NodeId, Shape};
use crate::program::template::{Case, Template};
use crate::stack::deeper;
use crate::value::cell::Name;
use alloc::collections::BTreeSet;
use alloc::{vec, vec::Vec};
use decide::Decisions;
use draft::Draft;
use follow::{Follower, Goal};
use scalars::Scalars;

/// Limits on the work of following, in nodes and expressions: for one template, and for all.
const TEMPLATE_FUEL: usize = 1 << 15;
const PROGRAM_FUEL: usize = 1 << 17;

/// A program's templates.
pub(super) struct Templates {
    pub all: Vec<Template>,
    /// For each node, the index of its template or `NONE`.
    pub of_node: Vec<u16>,
    /// Likewise for choices of scalars.
    pub scalars: Vec<Scalars>,
    pub scalars_of_node: Vec<u16>,
}

impl Templates {
    fn cases_of(&self, id: NodeId) -> usize {
        let template = self.all.get(usize::from(self.of_node[usize::from(id)]));
        template.map_or(0, |template| template.cases.len())
    }
}

struct Finder<'a> {
    p: &'a Tables<'a>,
    starts: &'a [Start],
    templates: Templates,
    seen: Vec<bool>,
    fuel: usize,
}

/// Why a node is looked at.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reason {
    Part,
    Item,
    /// It is all of a node that has been tried.
    Tried,
}

pub(super) fn find(p: &Tables<'_>, starts: &[Start]) -> Templates {
    let templates = Templates {
        all: Vec::new(),
        of_node: vec![NONE; p.nodes.len()],
        scalars: Vec::new(),
        scalars_of_node: vec![NONE; p.nodes.len()],
    };
    let mut finder =
        Finder { p, starts, templates, seen: vec![false; p.nodes.len()], fuel: PROGRAM_FUEL };
    finder.search(p.entry, Reason::Part);
    finder.find_scalars();
    finder.templates
}

impl Finder<'_> {
    fn search(&mut self, id: NodeId, reason: Reason) {
        let p = self.p;
        if core::mem::replace(&mut self.seen[usize::from(id)], true) {
            return;
        }
        let is_tried = p.facts(id).closed
            && (reason == Reason::Item || reason == Reason::Part && self.is_worth_it(id));
        if is_tried && self.make(id) {
            return;
        }
        let whole = if is_tried || reason == Reason::Tried { Reason::Tried } else { Reason::Part };
        deeper(|| match *p.node(id) {
            Node::Call { body: inner, .. } | Node::Deeper(inner) => self.search(inner, whole),
            ref node => p.for_each_part(Part::Node(id), &mut |part| {
                if let Part::Node(part) = part {
                    self.search(
                        part,
                        if self.is_item(node, part) { Reason::Item } else { Reason::Part },
                    );
                }
            }),
        });
    }

    /// Whether `part` is the item of a plain list, and more than a number.
    fn is_item(&self, node: &Node, part: NodeId) -> bool {
        let Node::Repeat(index) = *node else { return false };
        let repeat = &self.p.repeats[usize::from(index)];
        repeat.item == part
            && repeat.is_plain_list()
            && self.p.facts(part).min_size > 0
            && runs::of_node(self.p, part).is_none()
    }

    /// Whether a node is a record, and more than the one run that ordinary code reads as fast.
    fn is_worth_it(&self, id: NodeId) -> bool {
        matches!(*self.p.node(id), Node::Block { items, shape: Shape::Record(_) }
            if items.of(self.p.items).iter().any(|item| runs::of_item(self.p, item).is_none()))
    }

    /// A draft for each way through a node that can be followed, and whether those are all.
    fn drafts(&mut self, id: NodeId, goal: Goal) -> (Vec<Draft>, bool) {
        let (mut drafts, mut decisions, mut is_complete) = (Vec::new(), Decisions::default(), true);
        let budget = self.fuel.min(TEMPLATE_FUEL);
        let mut fuel = budget;
        loop {
            let mut follower = Follower::new(self, goal, &mut decisions, &mut fuel);
            let followed = follower.node(id, 0);
            let draft = follower.draft;
            is_complete &= followed.is_some() && draft.prints || draft.is_impossible;
            drafts.extend(followed.map(|_| draft));
            if !decisions.advance() {
                break;
            }
            if fuel == 0 || drafts.len() == usize::from(u8::MAX) {
                is_complete = false;
                break;
            }
        }
        self.fuel -= budget - fuel;
        (drafts, is_complete && !decisions.has_left_out)
    }

    /// Makes a node's template, if it can have one, and says whether that has every case.
    fn make(&mut self, id: NodeId) -> bool {
        let (drafts, is_complete) = self.drafts(id, Goal::Record);
        let big = drafts.iter().map(Draft::big_majority).sum::<isize>() > 0;
        let drafts: Vec<_> =
            drafts.into_iter().filter_map(|draft| draft.finish(self.p, big)).collect();
        let Some(key) = drafts.first().map(|first| first.key.clone()) else { return false };
        let keys = drafts.iter().map(|finished| {
            if finished.key.offset == key.offset { finished.key.values } else { Bytes::ALL }
        });
        let first_case = Bytes::first_of(keys, u8::MAX);
        self.templates.of_node[usize::from(id)] = self.templates.all.len() as u16;
        self.templates.all.push(Template {
            node: id,
            big,
            first_case,
            key_offset: key.offset,
            key_piece: key.piece,
            names: printed_names(drafts.iter().map(|finished| &finished.case)).into(),
            needs_end: drafts.iter().any(|finished| finished.needs_end),
            cases: drafts.into_iter().map(|finished| finished.case).collect(),
        });
        is_complete
    }
}

fn printed_names<'c>(cases: impl Iterator<Item = &'c Case>) -> Vec<Name> {
    let firsts = cases.filter(|case| case.printing.is_some()).map(|case| &case.stretch);
    let stretches =
        firsts.flat_map(|first| core::iter::successors(Some(first), |own| own.next.as_deref()));
    let pieces = stretches.flat_map(|stretch| {
        stretch.pieces.iter().chain(stretch.tail.iter().map(|tail| &tail.piece))
    });
    let mut seen = BTreeSet::from([0]);
    pieces.map(|piece| piece.lane.cell.name).filter(|&name| seen.insert(name)).collect()
}
