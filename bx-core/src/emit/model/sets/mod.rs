//! The values that each node and expression may give.
//!
//! A set names its containers by their *origin*, the block, repetition or expression that makes
//! them, and so it is finite even where the description recurses. All sets start empty and grow
//! until none does.

mod expressions;
mod sizes;

use super::Tree;
use super::ranges::{Range, SIZES, hull, overlap};
use crate::Encoding;
use crate::compile::Map;
use crate::compile::facts::walk::Part;
use crate::program::*;
use crate::value::cell::{Cell, Kind};
use crate::wire::int::bounds;
use alloc::{collections::BTreeSet, vec, vec::Vec};

/// What makes a container.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Origin {
    Node(NodeId),
    Expr(ExprId),
    /// A supplied function, which may give any list, dict, entry of one, or tagged value.
    AnyList,
    AnyDict,
    AnyEntry,
    AnyTag,
}

/// What an origin makes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Makes {
    List,
    Dict,
    Entry,
    Record,
    Flags,
    Tag,
}

/// Text or bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Chars {
    pub borrowed: bool,
    pub owned: bool,
    /// The most bytes.
    pub max: usize,
    /// The most bytes for each of its window.
    per_byte: usize,
}

impl Chars {
    const COMPUTED: Self =
        Self { borrowed: false, owned: true, max: usize::MAX, per_byte: usize::MAX };

    fn or(self, other: Self) -> Self {
        Self {
            borrowed: self.borrowed | other.borrowed,
            owned: self.owned | other.owned,
            max: self.max.max(other.max),
            per_byte: self.per_byte.max(other.per_byte),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Set {
    /// It matches and gives no value.
    pub unit: bool,
    pub null: bool,
    pub bool: bool,
    pub int: Option<Range>,
    /// Integers beyond 128 bits.
    pub big: bool,
    /// The bytes of its widest float, or 0.
    pub float: u8,
    /// Constant texts, by their places in the pool.
    pub names: BTreeSet<(u32, u32)>,
    pub text: Option<Chars>,
    pub bytes: Option<Chars>,
    pub origins: BTreeSet<Origin>,
    /// An expression gives some of it, so nothing in it can borrow from the input.
    pub copied: bool,
}

fn either<T: Copy>(a: Option<T>, b: Option<T>, both: impl Fn(T, T) -> T) -> Option<T> {
    a.zip(b).map(|(a, b)| both(a, b)).or(a).or(b)
}

impl Set {
    pub fn add(&mut self, other: &Self) {
        self.unit |= other.unit;
        self.null |= other.null;
        self.bool |= other.bool;
        self.big |= other.big;
        self.copied |= other.copied;
        self.float = self.float.max(other.float);
        self.int = either(self.int, other.int, hull);
        self.text = either(self.text, other.text, Chars::or);
        self.bytes = either(self.bytes, other.bytes, Chars::or);
        self.names.extend(&other.names);
        self.origins.extend(&other.origins);
    }

    fn with(mut self, other: &Self) -> Self {
        self.add(other);
        self
    }

    pub fn union<S: core::borrow::Borrow<Self>>(sets: impl IntoIterator<Item = S>) -> Self {
        sets.into_iter().fold(Self::default(), |all, one| all.with(one.borrow()))
    }

    pub fn of_ints(range: impl Into<Option<Range>>) -> Self {
        Self { int: range.into(), ..Self::default() }
    }

    fn of_origin(origin: Origin) -> Self {
        Self { origins: [origin].into(), ..Self::default() }
    }

    fn of_constant(constant: Cell) -> Self {
        let (none, max) = (Self::default(), constant.b as usize);
        match constant.kind {
            Kind::Bool => Self { bool: true, ..none },
            Kind::Int => Self::of_ints(constant.as_int().map(|int| (int, int))),
            Kind::Float => Self { float: 8, ..none },
            Kind::Text => Self { names: [(constant.a, constant.b)].into(), ..none },
            Kind::Bytes => Self { bytes: Some(Chars { max, ..Chars::COMPUTED }), ..none },
            _ => Self { null: true, ..none },
        }
    }

    fn any() -> Self {
        let (text, int) = (Some(Chars::COMPUTED), Some((i128::MIN, i128::MAX)));
        let origins = [Origin::AnyList, Origin::AnyDict, Origin::AnyTag].into();
        Self {
            null: true,
            bool: true,
            int,
            big: true,
            float: 8,
            text,
            bytes: text,
            origins,
            ..Self::default()
        }
    }

    pub fn has_text(&self) -> bool {
        self.text.is_some() || !self.names.is_empty()
    }

    /// Whether it has a scalar other than null.
    pub fn has_scalars(&self) -> bool {
        self.bool || self.int.is_some() || self.float > 0 || self.has_text() || self.bytes.is_some()
    }

    /// Whether it has integers alone, booleans alone or floats alone.
    pub fn is_plain(&self) -> bool {
        let kinds = [self.bool, self.int.is_some(), self.float > 0].map(u8::from);
        let others = self.null || self.big || self.has_text() || self.bytes.is_some();
        kinds.iter().sum::<u8>() == 1 && !others && self.origins.is_empty()
    }

    /// The most that it is as a size or count.
    pub fn most(&self) -> usize {
        self.int.map_or(0, |(_, hi)| u32::try_from(hi.max(0)).map_or(usize::MAX, |hi| hi as usize))
    }

    /// Text and bytes of any length, where it has those.
    fn strings(&self) -> Self {
        let text = self.has_text().then_some(Chars::COMPUTED);
        Self { text, bytes: self.bytes.map(|_| Chars::COMPUTED), ..Self::default() }
    }
}

pub(crate) struct Sets<'f> {
    pub tree: Tree<'f>,
    nodes: Vec<Set>,
    exprs: Vec<Set>,
    /// By the body of their frame.
    slots: Map<(NodeId, SlotId), Set>,
    growth: Vec<u8>,
    has_grown: bool,
}

impl<'f> Sets<'f> {
    pub fn new(tree: Tree<'f>) -> Self {
        let (nodes, exprs) = (tree.tables.nodes.len(), tree.tables.exprs.len());
        let (nodes, growth, exprs) =
            (vec![Set::default(); nodes], vec![0; exprs], vec![Set::default(); exprs]);
        let mut sets = Self { tree, nodes, exprs, slots: Map::default(), growth, has_grown: true };
        // Parts come before what they are in, and items before those that read them.
        let mut nodes = sets.tree.order.clone();
        nodes.sort_unstable();
        let work: Vec<_> = nodes.into_iter().map(|id| (id, sets.exprs_of(id))).collect();
        while core::mem::take(&mut sets.has_grown) {
            for (id, exprs) in &work {
                let frame = sets.tree[*id].frame.unwrap_or(*id);
                exprs.iter().for_each(|&expr| sets.update_expr(expr, frame));
                let set = sets.of_node(*id).with(sets.node(*id));
                sets.has_grown |=
                    core::mem::replace(&mut sets.nodes[id.index()], set) != *sets.node(*id);
                sets.bind_slots(*id, frame);
            }
        }
        sets
    }

    pub fn node(&self, id: NodeId) -> &Set {
        &self.nodes[id.index()]
    }

    pub fn expr(&self, id: ExprId) -> &Set {
        &self.exprs[id.index()]
    }

    /// The expressions that a node computes, each after its operands.
    fn exprs_of(&self, id: NodeId) -> Vec<ExprId> {
        let (tables, mut roots) = (self.tree.tables, Vec::new());
        tables.for_each_part(Part::Node(id), &mut |part| {
            roots.extend(matches!(part, Part::Expr(_)).then_some(part))
        });
        let within = tables.parts_within(roots, false).into_iter();
        let mut exprs: Vec<_> =
            within.filter_map(|it| if let Part::Expr(id) = it { Some(id) } else { None }).collect();
        exprs.sort_unstable();
        exprs
    }

    fn bind(&mut self, frame: NodeId, slot: impl Into<Option<SlotId>>, set: Set) {
        let Some(known) = slot.into().map(|slot| self.slots.entry((frame, slot)).or_default())
        else {
            return;
        };
        let all = set.with(known);
        self.has_grown |= all != *known;
        *known = all;
    }

    fn bind_slots(&mut self, id: NodeId, frame: NodeId) {
        let tables = self.tree.tables;
        match *tables.node(id) {
            Node::Block { items, .. } => {
                for item in items.of(tables.items) {
                    let set = match item.role {
                        Role::Let(expr) => self.expr(expr).clone(),
                        Role::Unit => Set::of_constant(Cell::NULL),
                        _ => self.node(item.node).clone(),
                    };
                    self.bind(frame, item.slot, set);
                }
            }
            Node::Repeat(repeat) => {
                let repeat = tables.repeats[repeat.index()];
                self.bind(frame, repeat.it, self.node(repeat.item).clone());
                self.bind(frame, repeat.index, Set::of_ints(SIZES));
                if let Some(State { slot, first, next }) = repeat.state {
                    self.bind(frame, slot, Set::union([self.expr(first), self.expr(next)]));
                }
            }
            Node::Call { body, args, .. } => {
                for (at, &arg) in args.of(tables.operands).iter().enumerate() {
                    self.bind(body, SlotId::new(at), self.expr(arg).clone());
                }
            }
            Node::Where { inner, it, .. } | Node::Map { inner, it, .. } => {
                self.bind(frame, it, self.node(inner).clone())
            }
            Node::Window { window: Window::At(at), .. } => {
                self.bind(frame, at.place, Set::of_ints(SIZES))
            }
            Node::Window { window: Window::Via(via), .. } => {
                self.bind(
                    frame,
                    via.decoded,
                    Set { bytes: Some(Chars::COMPUTED), ..Set::default() },
                );
            }
            _ => {}
        }
    }

    fn of_leaf(&self, id: NodeId, leaf: Leaf) -> Set {
        let (none, decoded) = (Set::default(), self.tree[id].decoded);
        let lying = Chars { borrowed: !decoded, owned: decoded, max: usize::MAX, per_byte: 1 };
        let text = |chars| Set { text: Some(chars), ..Set::default() };
        let any_size = Set { big: true, ..Set::of_ints((i128::MIN, i128::MAX)) };
        match leaf {
            Leaf::Digits(digits) if digits.radix == 10 && !(1..=19).contains(&digits.count) => {
                any_size
            }
            Leaf::Bcd(bcd) => Set::of_ints(bcd.bounds()),
            Leaf::BitRun { width, signed, .. } => {
                Set::of_ints(bounds(self.expr(width).most().clamp(1, 64) as u32, signed))
            }
            Leaf::Int(_)
            | Leaf::Bits { .. }
            | Leaf::BitCode(_)
            | Leaf::Varint(_)
            | Leaf::Digits(_) => Set::of_ints(self.tree.tables.int_range(id)),
            Leaf::Float(codec) => Set { float: codec.width.max(4), ..none },
            Leaf::FloatText { integers } => {
                Set { float: 8, ..if integers { any_size } else { none } }
            }
            Leaf::Bytes => Set { bytes: Some(lying), ..none },
            Leaf::Base64(_) | Leaf::Deflate { .. } => Set { bytes: Some(Chars::COMPUTED), ..none },
            Leaf::Text(Encoding::Utf8 | Encoding::Ascii) => text(lying),
            Leaf::Text(encoding) => {
                let per_byte = if encoding == Encoding::Latin1 { 2 } else { 3 };
                text(Chars {
                    borrowed: !decoded && encoding.extends_ascii(),
                    per_byte,
                    ..Chars::COMPUTED
                })
            }
            Leaf::Page(_) => text(Chars { per_byte: 3, ..Chars::COMPUTED }),
            Leaf::Chars { class, max, .. } => {
                let is_ascii = self.tree.tables.class(class).last().is_none_or(|last| last.1 < 128);
                let max = if max == u32::MAX { usize::MAX } else { max as usize };
                text(Chars { max: max.saturating_mul(if is_ascii { 1 } else { 4 }), ..lying })
            }
            Leaf::Fail(_) => none,
            Leaf::Empty
            | Leaf::Container(_)
            | Leaf::Literal(_)
            | Leaf::Caseless(_)
            | Leaf::Echo(_) => Set { unit: true, ..none },
            Leaf::Newline { .. } | Leaf::Pad { .. } | Leaf::End | Leaf::Warn(_) => {
                Set { unit: true, ..none }
            }
        }
    }

    fn of_node(&self, id: NodeId) -> Set {
        let (tables, none) = (self.tree.tables, Set::default());
        let (unit, own) =
            (Set { unit: true, ..Set::default() }, || Set::of_origin(Origin::Node(id)));
        match *tables.node(id) {
            Node::Leaf(leaf) => self.of_leaf(id, leaf),
            Node::Bool(_) => Set { bool: true, ..none },
            Node::Scaled { .. } => Set { float: 8, ..none },
            Node::Window { .. } if self.tree.is_unread(id) => Set { null: true, ..none },
            Node::Window { window, inner } => self.of_window(window, inner),
            Node::Block { items, .. }
                if items.of(tables.items).iter().any(|it| self.fails(it.node)) =>
            {
                none
            }
            Node::Block { shape: Shape::Unit, .. } | Node::OrEnd(_) => unit,
            Node::Block { shape: Shape::Return, .. } => {
                tables.carrier(id).map_or(unit, |it| self.node(it).clone())
            }
            Node::Block { .. } | Node::Flags { .. } => own(),
            Node::Repeat(repeat) => self.of_repeat(id, &tables.repeats[repeat.index()]),
            Node::Choice { .. } | Node::Match { .. } => {
                Set::union(tables.branches(id).map(|it| self.node(it)))
            }
            Node::Call { body: inner, .. }
            | Node::Deeper(inner)
            | Node::Anchor(inner)
            | Node::Where { inner, .. } => self.node(inner).clone(),
            Node::Const { value, .. } | Node::Map { forward: value, .. } => {
                let is_constant = tables.constant(value).is_some();
                Set {
                    copied: !is_constant && !self.expr(value).is_plain(),
                    ..self.expr(value).clone()
                }
            }
            Node::Enum { inner, labels, open } => {
                let names =
                    Set::union(labels.of(tables.labels).iter().map(|it| Set::of_constant(it.text)));
                if open { names.with(self.node(inner)) } else { names }
            }
            Node::Range { inner, lo, hi } => {
                let end = |id: Option<ExprId>| tables.constant(id?)?.as_int();
                let (inner, (lo, hi)) = (self.node(inner), (end(lo), end(hi)));
                let range = (lo.unwrap_or(i128::MIN), hi.unwrap_or(i128::MAX));
                let int = inner.int.map(|own| overlap(own, range).unwrap_or((own.0, own.0)));
                Set { int, big: inner.big && lo.and(hi).is_none(), ..inner.clone() }
            }
            Node::Skip { inner, named: true, .. } | Node::Peek { inner, keep: true, .. } => {
                self.shown(inner)
            }
            Node::Skip { .. } | Node::Peek { .. } => unit,
        }
    }

    fn fails(&self, id: NodeId) -> bool {
        matches!(self.tree.tables.node(id), Node::Leaf(Leaf::Fail(_)))
    }

    /// Whether a named `skip` of `inner` may show the bytes that it has matched.
    pub fn shows_bytes(&self, inner: NodeId) -> bool {
        let set = self.node(inner);
        set.unit || set.null || !set.origins.is_empty()
    }

    fn shown(&self, inner: NodeId) -> Set {
        let scalars = Set { unit: false, origins: BTreeSet::new(), ..self.node(inner).clone() };
        let chars = Some(Chars { max: self.most_bytes(inner, 8), ..Chars::COMPUTED });
        let matched = Set { null: true, text: chars, bytes: chars, copied: true, ..Set::default() };
        if self.shows_bytes(inner) { scalars.with(&matched) } else { scalars }
    }

    fn of_window(&self, window: Window, inner: NodeId) -> Set {
        let size = match window {
            Window::Sized(size) | Window::Padded { size, .. } | Window::Filled { size, .. } => {
                self.expr(size).most()
            }
            Window::Prefixed(length) => self.node(length).most(),
            _ => usize::MAX,
        };
        let is_elsewhere = matches!(window, Window::Via(_) | Window::At(_));
        let within = |chars: Chars| Chars {
            max: chars.max.min(size.max(1).saturating_mul(chars.per_byte)),
            per_byte: if is_elsewhere { usize::MAX } else { chars.per_byte },
            ..chars
        };
        let set = self.node(inner);
        let is_absent = matches!(window, Window::At(at) if at.purpose != Purpose::Value && self.expr(at.offset).null);
        Set {
            null: set.null || is_absent,
            text: set.text.map(within),
            bytes: set.bytes.map(within),
            ..set.clone()
        }
    }

    fn of_repeat(&self, id: NodeId, repeat: &Repeat) -> Set {
        let item = self.node(repeat.item);
        let piece = item
            .names
            .iter()
            .map(|name| name.1 as usize)
            .chain(item.text.or(item.bytes).map(|it| it.max));
        let max = piece.max().unwrap_or(0).saturating_mul(self.most_items(repeat));
        let borrowed = item.text.or(item.bytes).is_some_and(|it| it.borrowed);
        let joined = Some(Chars { borrowed, max, ..Chars::COMPUTED });
        match repeat.collect {
            Collect::Nothing => Set { unit: true, ..Set::default() },
            Collect::List | Collect::Dict => Set::of_origin(Origin::Node(id)),
            Collect::Text => Set { text: joined, ..Set::default() },
            Collect::Bytes => Set { bytes: joined, ..Set::default() },
        }
    }
}
