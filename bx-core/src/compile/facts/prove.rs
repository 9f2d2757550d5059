//! Showing that whatever prints parses back, so that printing need not check it.
//!
//! Each node has bytes that must not follow it, and bytes that its output can start with. In
//! `{ a: decimal, ",", b: u8 }` no digit may follow `a`, and none does. In `{ a: decimal, b: u8 }`
//! one may, so there is no proof.
//!
//! What is rare, or quick to see, is left to be checked while printing:
//!
//! - An alternative is *doubtful* if an earlier one can start like it, as in `u8 | i16be`, or if it
//!   has no proof of its own. Output that has it is parsed back, unless its first bytes rule those out.
//! - The *head* of a format is the look-aheads that it starts with. They alone are parsed back.

use super::fixpoint;
use super::opening::{Opening, Piece};
use super::starts::{Bytes, Empty, Start};
use super::sure::Sure;
use crate::program::{Collect, Count, Item, Leaf, Node, NodeId, Repeat, Role, Rows, Tables};
use crate::program::{Timing, Via, Window};
use crate::value::cell::Kind;
use crate::value::store::Store;
use crate::wire::frame::Framing;
use alloc::{vec, vec::Vec};

/// The most earlier alternatives that the bytes of one are compared with.
const MAX_RIVALS: usize = 16;

#[derive(Clone, Debug)]
enum Doubt {
    None,
    /// It could be read as an alternative with one of these openings, by their numbers.
    Rivals(Vec<u32>),
    Always,
}

/// What is left to check of a format whose output is otherwise sure to parse back.
#[derive(Clone, Debug)]
pub(crate) struct Proof {
    /// One for each node.
    doubts: Vec<Doubt>,
    openings: Vec<Opening>,
    pub head: Rows<Item>,
}

impl Proof {
    /// Whether the alternative `id`, having printed `bytes`, may not parse back.
    #[inline]
    pub fn doubts(&self, id: NodeId, bytes: &[u8]) -> bool {
        match &self.doubts[id.index()] {
            Doubt::None => false,
            Doubt::Rivals(rivals) => {
                !rivals.iter().all(|&it| self.openings[it as usize].rules_out(bytes))
            }
            Doubt::Always => true,
        }
    }

    /// For each node whether it is a doubtful alternative, if those are all that is left to check.
    pub fn doubtful(&self, tables: &Tables<'_>) -> Option<Vec<bool>> {
        (self.head.is_empty() && tables.text_file().is_none())
            .then(|| self.doubts.iter().map(|doubt| !matches!(doubt, Doubt::None)).collect())
    }

    /// Whether nothing is left to check, in any layout.
    pub fn is_whole(&self, tables: &Tables<'_>) -> bool {
        let has_layout = |node: &Node| match *node {
            Node::Skip { inner, .. } => {
                !matches!(tables.node(inner), Node::Leaf(Leaf::Bits { .. }))
            }
            Node::Window { window, .. } => matches!(
                window,
                Window::TextFile { .. } | Window::At(_) | Window::Region { gaps: true, .. }
            ),
            _ => matches!(
                node,
                Node::Peek { .. } | Node::OrEnd(_) | Node::Leaf(Leaf::Newline { .. })
            ),
        };
        self.doubts.iter().all(|doubt| matches!(doubt, Doubt::None))
            && !tables.nodes.iter().any(has_layout)
    }
}

/// The caller has shown that the printer knows every size, tag and condition that it meets.
pub(in crate::compile) fn prove(tables: &Tables<'_>, starts: &[Start]) -> Option<Proof> {
    // A field that changes width moves what was measured or aligned after it.
    let shifts = |item: &Item| item.timing == Timing::Late && !tables.facts(item.node).fixed;
    (tables.captured.is_empty() && !tables.items.iter().any(shifts)).then_some(())?;
    let count = |is: &dyn Fn(&Node) -> bool| tables.nodes.iter().filter(|node| is(node)).count();
    let targets = count(&|node| matches!(node, Node::Window { window: Window::At(_), .. }));
    // Any other target may lie over other parts.
    (targets == count(&|node| matches!(*node, Node::Block { items, .. } if tables.as_pointer(items).is_some()))).then_some(())?;
    let known = fixpoint(tables, Sure::NOTHING, |id, known| {
        let sure = Search { tables, starts, known }.of(id);
        // What parses back starts as the node can.
        known[id.index()].or(Sure { prints: sure.prints.and(starts[id.index()].viable()), ..sure })
    });
    let search = Search { tables, starts, known: &known };
    let (head, whole) = search.of_entry();
    let mut proof = (!whole.never).then(|| Proof {
        doubts: vec![Doubt::None; known.len()],
        openings: Vec::new(),
        head,
    })?;
    // While a pointer is printed, its bytes are not yet what they will be.
    for id in (0..known.len())
        .map(NodeId::new)
        .filter(|&id| matches!(tables.node(id), Node::Choice { .. }))
    {
        search.add_doubts(&mut proof, id, if targets > 0 { 0 } else { MAX_RIVALS });
    }
    Some(proof)
}

struct Search<'a> {
    tables: &'a Tables<'a>,
    starts: &'a [Start],
    known: &'a [Sure],
}

impl Search<'_> {
    fn part(&self, id: NodeId) -> Sure {
        self.known[id.index()]
    }

    fn viable(&self, id: NodeId) -> Bytes {
        self.starts[id.index()].viable()
    }

    fn add_doubts(&self, proof: &mut Proof, choice: NodeId, most_rivals: usize) {
        let (mut earlier, mut taken) = (Vec::<(NodeId, Option<u32>)>::new(), Bytes::NONE);
        for id in self.tables.branches(choice) {
            let own = self.part(id);
            let prints = if own.may_be_empty { Bytes::ALL } else { own.prints };
            let is_first_or_apart =
                earlier.is_empty() || !own.may_be_empty && prints.and(taken) == Bytes::NONE;
            let is_rival = |it: &&mut (NodeId, _)| self.viable(it.0).and(prints) != Bytes::NONE;
            let doubt = match () {
                _ if own.never || self.tables.facts(id).warns => Doubt::Always,
                _ if is_first_or_apart => Doubt::None,
                _ if earlier.len() > 4 * most_rivals || own.may_be_empty => Doubt::Always,
                _ => Doubt::Rivals(
                    earlier
                        .iter_mut()
                        .filter(is_rival)
                        .map(|(rival, number)| {
                            *number.get_or_insert_with(|| {
                                proof.openings.push(Opening::of(self.tables, self.starts, *rival));
                                proof.openings.len() as u32 - 1
                            })
                        })
                        .collect(),
                ),
            };
            // A node is an alternative of just one choice, unless it is the body of a rule.
            let known = &mut proof.doubts[id.index()];
            *known = match (&known, doubt) {
                (Doubt::None, doubt) => doubt,
                _ => Doubt::Always,
            };
            earlier.push((id, None));
            taken = taken.or(self.viable(id));
        }
    }

    /// The head, and the proof of what comes after it.
    fn of_entry(&self) -> (Rows<Item>, Sure) {
        let tables = self.tables;
        let entry = match *tables.node(tables.entry) {
            Node::Window { window: Window::TextFile { .. }, inner } => inner,
            _ => tables.entry,
        };
        let Node::Block { items, .. } = *tables.node(entry) else {
            return (Rows::EMPTY, self.part(entry));
        };
        let all = items.of(tables.items);
        let only_looks = |item: &&Item| match (item.role, *tables.node(item.node)) {
            (Role::Layout, Node::Skip { inner, default, .. }) => {
                matches!(tables.node(inner), Node::Peek { .. })
                    && tables.constant(default).is_some()
            }
            (role, _) => {
                role == Role::Unit
                    && item.slot.is_none()
                    && self.part(item.node).prints == Bytes::NONE
            }
        };
        let len =
            if self.part(entry).never { all.iter().take_while(only_looks).count() } else { 0 };
        (Rows::new(items.start(), len), self.of_items(&all[len..]))
    }

    /// That of a node that reads just the bytes that it has printed.
    fn delimited(&self, id: NodeId) -> Sure {
        let may_be_empty =
            self.tables.facts(id).min_size == 0 || self.starts[id.index()].empty != Empty::Never;
        Sure { prints: self.viable(id), may_be_empty, ..Sure::NOTHING }
    }

    fn of_leaf(&self, id: NodeId, leaf: Leaf) -> Sure {
        let (own, start) = (self.delimited(id), self.starts[id.index()]);
        let digits = Bytes::range(b'0', b'9');
        match leaf {
            Leaf::Empty | Leaf::Warn(_) | Leaf::Bits { .. } => Sure::EMPTY,
            Leaf::Fail(_) => Sure::NOTHING,
            Leaf::End => Sure::EMPTY.not_before(Bytes::ALL),
            Leaf::Int(_) | Leaf::Container(_) | Leaf::Float(_) | Leaf::Varint(_) => own,
            Leaf::Literal(_) | Leaf::Echo(_) | Leaf::Pad { .. } | Leaf::Caseless(_) => own,
            Leaf::Deflate { .. } | Leaf::BitRun { .. } | Leaf::BitCode(_) | Leaf::Bcd(_) => own,
            Leaf::Newline { crlf } => {
                Sure { prints: Bytes::of([if crlf { b'\r' } else { b'\n' }]), ..Sure::NOTHING }
            }
            Leaf::Digits(digits) if digits.count > 0 => own,
            Leaf::Digits(_) => own.not_before(start.bytes.without(Bytes::of(*b"-"))),
            Leaf::FloatText { .. } => own.not_before(digits.or(Bytes::of(*b".eE"))),
            Leaf::Chars { min, max, .. } if min == max => own,
            Leaf::Chars { .. } => Sure { prints: start.bytes, ..own }.not_before(start.bytes),
            Leaf::Bytes | Leaf::Text(_) | Leaf::Page(_) => own.not_before(Bytes::ALL),
            Leaf::Base64(_) => own.only_if(false),
        }
    }

    fn of(&self, id: NodeId) -> Sure {
        let tables = self.tables;
        match *tables.node(id) {
            Node::Leaf(leaf) => self.of_leaf(id, leaf),
            Node::Skip { inner, default, named } => {
                self.of_skip(id, inner, default).only_if(!named)
            }
            Node::Peek { inner, not, .. } => Sure::EMPTY.not_before(self.viable(inner)).only_if(
                not && self.starts[inner.index()].empty == Empty::Never
                    && !self.may_match_end(inner),
            ),
            Node::OrEnd(inner) => self.part(inner).only_if(!self.part(inner).may_be_empty),
            Node::Window { window, inner } => self.of_window(id, window, inner),
            Node::Block { items, .. } => self.of_items(items.of(tables.items)),
            Node::Match { .. } => {
                tables.branches(id).fold(Sure::NOTHING, |any, arm| any.or(self.part(arm)))
            }
            Node::Choice { .. } => self.of_any(tables.branches(id)),
            Node::Repeat(repeat) => self.of_repeat(&tables.repeats[repeat.index()]),
            // Text that a name and an open enum's own format both give could be either.
            Node::Enum { inner, labels, open } => self.part(inner).only_if(
                !open || !labels.of(tables.labels).iter().any(|label| label.stored.is_string()),
            ),
            Node::Call { body: inner, .. }
            | Node::Bool(inner)
            | Node::Deeper(inner)
            | Node::Anchor(inner) => self.part(inner),
            Node::Const { inner, .. } | Node::Flags { inner, .. } | Node::Scaled { inner, .. } => {
                self.part(inner)
            }
            Node::Range { inner, .. } | Node::Where { inner, .. } | Node::Map { inner, .. } => {
                self.part(inner)
            }
        }
    }

    fn may_match_end(&self, id: NodeId) -> bool {
        self.tables.facts(id).min_size == 0
    }

    /// An alternative with no proof is doubtful, and takes nothing from the others'.
    fn of_any(&self, alternatives: impl Iterator<Item = NodeId>) -> Sure {
        let trusted =
            alternatives.filter(|&id| !self.tables.facts(id).warns).map(|id| self.part(id));
        trusted.filter(|sure| !sure.never).fold(Sure::NOTHING, Sure::or)
    }

    fn of_items(&self, items: &[Item]) -> Sure {
        let mut all = Sure::EMPTY;
        for (index, item) in items.iter().enumerate() {
            let next = items.get(index + 1).map(|next| self.tables.node(next.node));
            if let (
                &Node::Peek { inner, not: true, .. },
                Some(Node::Leaf(
                    Leaf::FloatText { .. } | Leaf::Digits(crate::wire::digits::Digits::DECIMAL),
                )),
            ) = (self.tables.node(item.node), next)
                && self.needs_leading_zero(inner)
            {
                continue;
            }
            let facts = self.tables.facts(item.node);
            all = all.then(self.part(item.node), facts.fixed && facts.min_size == 1);
        }
        all
    }

    /// Whether a node matches only a zero and then a digit, perhaps after a minus. No number prints so.
    fn needs_leading_zero(&self, id: NodeId) -> bool {
        let Node::Block { items, .. } = *self.tables.node(id) else { return false };
        let is = |item: &Item, allowed: Bytes, least: u32| {
            let (start, facts) = (self.starts[item.node.index()], self.tables.facts(item.node));
            start.bytes.without(allowed) == Bytes::NONE
                && facts.min_size >= least
                && self.is_at_most_a_byte(item.node)
        };
        let ([_, zero, digit] | [zero, digit]) = items.of(self.tables.items) else { return false };
        let signs = &items.of(self.tables.items)[..items.len() - 2];
        signs.iter().all(|sign| is(sign, Bytes::of(*b"-"), 0))
            && is(zero, Bytes::of(*b"0"), 1)
            && is(digit, Bytes::range(b'0', b'9'), 1)
    }

    /// Whether a node takes at most one character.
    fn is_at_most_a_byte(&self, id: NodeId) -> bool {
        match *self.tables.node(id) {
            Node::Leaf(Leaf::Chars { max, .. }) => max <= 1,
            Node::Skip { inner, .. } => self.is_at_most_a_byte(inner),
            Node::Choice { .. } => self
                .tables
                .branches(id)
                .all(|it| self.tables.facts(it).fixed && self.tables.facts(it).min_size <= 1),
            _ => self.tables.facts(id).fixed && self.tables.facts(id).min_size <= 1,
        }
    }

    fn of_skip(&self, id: NodeId, inner: NodeId, default: crate::program::ExprId) -> Sure {
        let (tables, unproved) = (self.tables, self.delimited(id).only_if(false));
        let Some(default) = tables.constant(default) else { return unproved };
        let (text, start) = (
            Store { pool: tables.pool, ..Store::default() }.string(default),
            self.starts[inner.index()],
        );
        let own = Sure {
            prints: Bytes::of(text.first().copied()),
            may_be_empty: text.is_empty(),
            ..Sure::NOTHING
        };
        match *tables.node(inner) {
            Node::Peek { .. } => Sure::EMPTY.only_if(false),
            _ if !default.is_string() => self.part(inner),
            Node::Leaf(Leaf::Chars { class, min, max: u32::MAX }) => {
                let (count, len) = tables.class_prefix(class, text, usize::MAX);
                own.not_before(start.bytes).only_if(len == text.len() && count >= min as usize)
            }
            _ => own.only_if(false),
        }
    }

    fn of_window(&self, id: NodeId, window: Window, inner: NodeId) -> Sure {
        let (own, content) = (self.delimited(id), self.part(inner));
        match window {
            Window::Prefixed(length) => {
                own.only_if(self.part(length).is_always() && !content.never)
            }
            Window::Within(_) => own.not_before(Bytes::ALL).only_if(!content.never),
            Window::TextFile { .. } | Window::Via(Via { takes: Kind::Text, .. }) => {
                own.only_if(false)
            }
            // More targets follow a target, and the bytes in order.
            Window::At(_) => Sure::EMPTY.only_if(content.is_always()),
            Window::Region { gaps: true, .. } => {
                own.not_before(Bytes::ALL).only_if(content.is_always())
            }
            Window::Region { .. } => content,
            Window::Via(via) => self.part(via.source).only_if(!content.never),
            // The bits up to the next byte follow it.
            Window::Bitstream { .. } => own.only_if(content.is_always()),
            // An empty frame is its delimiter alone, which is skipped as a spare one.
            Window::Framed(Framing::Slip) => {
                own.only_if(!content.never && self.tables.facts(inner).min_size > 0)
            }
            Window::Sized(_) | Window::Padded { .. } | Window::Filled { .. } => {
                own.only_if(!content.never)
            }
            Window::Until { .. } | Window::Framed(_) => own.only_if(!content.never),
        }
    }

    fn of_repeat(&self, repeat: &Repeat) -> Sure {
        let (item, between) =
            (self.part(repeat.item), repeat.separator.map_or(Sure::EMPTY, |it| self.part(it)));
        let later = between.then(item, false);
        let some = self
            .of_pieces(repeat)
            .unwrap_or_else(|| item.or(item.then(later, false).then(later, false)));
        let is_last = repeat.until.is_some();
        match repeat.count {
            Count::Prefixed(count) => {
                self.part(count).then(some.or(Sure::EMPTY), false).only_if(!is_last)
            }
            Count::Exactly(_) => some.or(Sure::EMPTY).only_if(!is_last),
            Count::Free { .. } if is_last => some.only_if(!item.may_be_empty),
            Count::Free { min, .. } => {
                let may_be_none = min == 0;
                let is_never_empty = self.starts[repeat.item.index()].empty == Empty::Never
                    && !self.may_match_end(repeat.item);
                let counts = !later.may_be_empty
                    && (repeat.separator.is_none() || !may_be_none || is_never_empty);
                let ended = self.not_starting(some, repeat.separator.unwrap_or(repeat.item));
                let ended = ended.only_if(
                    counts
                        && repeat
                            .separator
                            .is_none_or(|it| self.starts[it.index()].empty == Empty::Never),
                );
                if may_be_none {
                    ended.or(self.not_starting(Sure::EMPTY, repeat.item))
                } else {
                    ended
                }
            }
        }
    }

    /// `sure`, where what follows must not start as the node `id`.
    fn not_starting(&self, sure: Sure, id: NodeId) -> Sure {
        let is_choice = matches!(self.tables.node(id), Node::Choice { .. });
        let alternatives =
            self.tables.branches(id).filter(|_| is_choice).chain((!is_choice).then_some(id));
        alternatives.fold(sure, |sure, id| {
            let is_short =
                is_choice && self.tables.facts(id).fixed && self.tables.facts(id).min_size == 2;
            match is_short
                .then(|| Opening::of(self.tables, self.starts, id))
                .as_ref()
                .map(Opening::pieces)
            {
                Some(&[Piece::Byte(first), Piece::Byte(second)]) => {
                    Sure { not_before_pair: (first, second), ..Sure::NOTHING }.or(sure)
                }
                _ => sure.not_before(self.starts[id.index()].bytes),
            }
        })
    }

    /// Pieces of text, of which the first kind is a run of a class. Two such runs may well be read as one.
    fn of_pieces(&self, repeat: &Repeat) -> Option<Sure> {
        let is_plain = repeat.separator.is_none()
            && repeat.it.is_none()
            && repeat.index.is_none()
            && repeat.state.is_none();
        let Count::Free { min: ..=1, max: u32::MAX } = repeat.count else { return None };
        let Node::Choice { .. } = self.tables.node(repeat.item) else { return None };
        let mut first = self.tables.branches(repeat.item).next()?;
        if let Node::Call { body, .. } = *self.tables.node(first) {
            first = body;
        }
        let Node::Leaf(Leaf::Chars { min: 1, max: u32::MAX, .. }) = self.tables.node(first) else {
            return None;
        };
        let (run, others) =
            (self.part(first), self.of_any(self.tables.branches(repeat.item).skip(1)));
        let is_apart = !run.then(others, false).never && others.is_always() && !others.may_be_empty;
        (is_plain && is_apart && repeat.collect == Collect::Text).then(|| run.or(others))
    }
}
