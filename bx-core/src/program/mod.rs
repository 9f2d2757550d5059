//! A description as immutable tables, which every direction interprets.

pub mod embedded;
pub(crate) mod expr;
pub(crate) mod fused;
#[cfg(feature = "alloc")]
pub(crate) mod linear;
pub(crate) mod node;
#[cfg(feature = "alloc")]
pub(crate) mod sources;
#[cfg(feature = "alloc")]
pub(crate) mod template;
pub(crate) mod uses;

use crate::value::cell::{Cell, Name};
use crate::value::store::Store;
use crate::wire::{int, varint::Varint};
use expr::Expr;
use fused::{Lane, Op, Step};
use node::{Arm, Class, ExprId, Facts, Item, NONE, Node, NodeId, Repeat, Role, Rows, Shape};

/// The tables of a program.
#[derive(Clone, Copy, Debug)]
pub struct Tables<'p> {
    pub nodes: &'p [Node],
    /// One for each node.
    pub facts: &'p [Facts],
    pub items: &'p [Item],
    pub arms: &'p [Arm],
    pub repeats: &'p [Repeat],
    pub exprs: &'p [Expr],
    /// Lists of indices into the other tables.
    pub links: &'p [u16],
    pub classes: &'p [Class],
    pub ranges: &'p [(u32, u32)],
    /// Names and literals.
    pub pool: &'p [u8],
    /// Look-ups by byte.
    pub tables: &'p [[u8; 256]],
    pub steps: &'p [Step],
    pub lanes: &'p [Lane],
    pub ops: &'p [Op],
    #[cfg(feature = "alloc")]
    pub templates: &'p [template::Template],
    /// For each node, the index of its template or `NONE`.
    #[cfg(feature = "alloc")]
    pub template_of_node: &'p [u16],
    pub entry: NodeId,
    /// The size of the entry's frame.
    pub slots: u16,
    /// Analysis has shown that whatever prints parses back.
    pub proved: bool,
    /// The format is text, so errors give a line and column.
    pub textual: bool,
    pub streaming: Streaming,
}

/// How a format is read and written an item at a time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Streaming {
    /// Why it cannot be; empty if it can.
    pub refusal: &'static str,
    /// There are fields before the list.
    pub header: bool,
    /// A lenient field before the list depends on it.
    pub placeholder: bool,
    /// After damage, only what follows this byte may be taken for an item.
    pub boundary: Option<u8>,
}

/// A compiled description. It is immutable, cheap to copy and can be shared between threads.
///
/// `USES` names the parts of the engine that are linked for it. Leave it to inference.
#[derive(Clone, Copy, Debug)]
pub struct Program<'p, const USES: u64 = { uses::ALL }> {
    pub(crate) tables: Tables<'p>,
    #[cfg(feature = "alloc")]
    pub(crate) sources: Option<&'p sources::Sources>,
}

impl<'p> Program<'p> {
    /// The id and name of each field of each block that gives a record, for language bindings.
    #[doc(hidden)]
    pub fn field_names(&self) -> impl Iterator<Item = (u16, &'p str)> {
        let tables = self.tables;
        let blocks = tables.nodes.iter().filter_map(move |node| match *node {
            Node::Block { items, shape: Shape::Record(_) } => Some(items.of(tables.items)),
            _ => None,
        });
        let fields = blocks.flatten().filter(|item| item.role == Role::Field);
        fields.map(move |item| (item.name, self.field_name(item.name)))
    }

    /// The name that a [`Value::field_id`](crate::Value::field_id) stands for.
    #[doc(hidden)]
    pub fn field_name(&self, id: u16) -> &'p str {
        core::str::from_utf8(self.tables.name(id)).unwrap_or_default()
    }
}

/// The integers that a cell holds.
pub(crate) const ANY_INT: (i128, i128) = (-(1 << 64), (1 << 64) - 1);

impl<'p> Tables<'p> {
    #[inline(always)]
    pub(crate) fn node(&self, id: NodeId) -> &'p Node {
        self.nodes.get(usize::from(id)).unwrap_or(&Node::Empty)
    }

    #[inline(always)]
    pub(crate) fn expr(&self, id: ExprId) -> &'p Expr {
        self.exprs.get(usize::from(id)).unwrap_or(&Expr::Const(Cell::NULL))
    }

    #[inline(always)]
    pub(crate) fn facts(&self, id: NodeId) -> &'p Facts {
        const NOTHING: Facts =
            Facts { min_size: 0, fixed: true, closed: false, height: 0, code: NONE, steps: NONE };
        self.facts.get(usize::from(id)).unwrap_or(&NOTHING)
    }

    #[inline(always)]
    pub(crate) fn constant(&self, id: ExprId) -> Option<Cell> {
        if let Expr::Const(cell) = self.expr(id) { Some(*cell) } else { None }
    }

    pub(crate) fn name(&self, name: Name) -> &'p [u8] {
        let store = Store { pool: self.pool, ..Store::default() };
        store.string(store.name(name))
    }

    /// The code points of a class.
    pub(crate) fn class(&self, class: u16) -> &'p [(u32, u32)] {
        self.classes.get(usize::from(class)).map_or(&[], |class| class.ranges.of(self.ranges))
    }

    /// The node whose value a block with `return` gives.
    pub(crate) fn returned(&self, items: Rows) -> NodeId {
        items
            .of(self.items)
            .iter()
            .find(|item| item.role == Role::Field)
            .map_or(NONE, |item| item.node)
    }

    /// The items of a block before its last field, that field, and the items after it.
    pub(crate) fn split_at_last_field(&self, items: Rows) -> Option<(Rows, &'p Item, Rows)> {
        let len = items.of(self.items).iter().rposition(|item| item.role == Role::Field)? as u16;
        let after = Rows { start: items.start + len + 1, len: items.len - len - 1 };
        Some((Rows { len, ..items }, self.items.get(usize::from(items.start + len))?, after))
    }

    /// The node whose value this one passes on unchanged, if there is just one.
    pub(crate) fn carrier(&self, id: NodeId) -> Option<NodeId> {
        match *self.node(id) {
            Node::Block { items, shape: Shape::Return } => Some(self.returned(items)),
            Node::Call { body: inner, cycle: NONE, .. }
            | Node::Deeper(inner)
            | Node::Window { inner, .. }
            | Node::Range { inner, .. }
            | Node::Where { inner, .. } => Some(inner),
            _ => None,
        }
    }

    /// Bounds on the integers that a node holds, as far as they are constant.
    pub(crate) fn int_range(&self, id: NodeId) -> (i128, i128) {
        let constant =
            |id| if let Expr::Const(cell) = self.expr(id) { cell.as_int() } else { None };
        crate::stack::deeper(|| match *self.node(id) {
            Node::Int(int) => int::bounds(int.bits(), int.signed),
            Node::Bits { count, signed, .. } => int::bounds(count.into(), signed),
            Node::Varint(varint) => int::bounds(64, varint == Varint::Zigzag),
            Node::Digits(digits) => {
                let limit = i128::from(digits.radix).checked_pow(digits.count.into());
                let hi = limit
                    .filter(|&limit| limit > 1)
                    .map_or(ANY_INT.1, |limit| ANY_INT.1.min(limit - 1));
                (if digits.signed { -hi } else { 0 }, hi)
            }
            Node::Range { inner, lo, hi } => {
                let (least, most) = self.int_range(inner);
                (
                    constant(lo).map_or(least, |lo| lo.max(least)),
                    constant(hi).map_or(most, |hi| hi.min(most)),
                )
            }
            Node::Const { value, .. } => constant(value).map_or(ANY_INT, |only| (only, only)),
            Node::Choice { arms, .. } | Node::Match { arms, .. } => {
                let ranges = arms.of(self.arms).iter().map(|arm| self.int_range(arm.node));
                ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or(ANY_INT)
            }
            _ => self.carrier(id).map_or(ANY_INT, |inner| self.int_range(inner)),
        })
    }
}

/// Whether a class holds a character.
#[inline]
pub(crate) fn holds(class: &[(u32, u32)], character: char) -> bool {
    class.iter().any(|&(lo, hi)| (lo..=hi).contains(&character.into()))
}
