//! A description as immutable tables, which every direction interprets.

pub mod embedded;
pub(crate) mod expr;
#[cfg(feature = "alloc")]
pub(crate) mod function;
pub(crate) mod id;
pub(crate) mod node;
#[cfg(feature = "alloc")]
pub(crate) mod sources;
pub(crate) mod uses;

pub(crate) use expr::*;
pub(crate) use id::*;
pub(crate) use node::*;

use crate::value::cell::{Cell, Name};
use crate::value::store::Store;
use crate::wire::int;

/// The tables of a program.
#[derive(Clone, Copy, Debug)]
pub struct Tables<'p> {
    pub nodes: &'p [Node],
    /// One for each node.
    pub facts: &'p [Facts],
    pub items: &'p [Item],
    pub arms: &'p [Arm],
    pub alternatives: &'p [Alternative],
    pub labels: &'p [Label],
    pub flags: &'p [Flag],
    pub hints: &'p [Hint],
    pub repeats: &'p [Repeat],
    pub exprs: &'p [Expr],
    /// The arguments of calls and the parts of checksums.
    pub operands: &'p [ExprId],
    /// The children of lists and records that are written out.
    pub members: &'p [(Name, ExprId)],
    pub settled: &'p [ItemId],
    pub captured: &'p [SlotId],
    pub classes: &'p [Class],
    pub ranges: &'p [(u32, u32)],
    /// Literals, then names.
    pub pool: &'p [u8],
    pub entry: NodeId,
    /// The size of the entry's frame.
    pub slots: Index,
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
    /// The list's [`Repeat::idle`].
    pub idle: Option<u8>,
}

impl Streaming {
    pub(crate) const fn refused(refusal: &'static str) -> Self {
        Self { refusal, header: false, placeholder: false, boundary: None, idle: None }
    }
}

/// A compiled description. It is immutable, cheap to copy and can be shared between threads.
///
/// `USES` names the parts of the engine that are linked for it. Leave it to inference.
#[derive(Clone, Copy, Debug)]
pub struct Program<'p, const USES: u64 = { uses::ALL }> {
    pub(crate) tables: Tables<'p>,
    #[cfg(feature = "alloc")]
    pub(crate) sources: Option<&'p sources::Sources>,
    #[cfg(feature = "alloc")]
    pub(crate) bytecode: Option<&'p crate::bytecode::Bytecode>,
    #[cfg(feature = "alloc")]
    pub(crate) functions: &'p [function::Function],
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
        let fields = blocks.flatten().filter(|item| item.is_field());
        fields.map(move |item| (item.name, self.field_name(item.name)))
    }

    /// Whether a record may be printed in the place of a dict. It may not if an expression could go
    /// through that dict, and so would expect entries.
    #[doc(hidden)]
    pub fn takes_records_as_dicts(&self) -> bool {
        !self.tables.repeats.iter().any(|repeat| repeat.collect == Collect::Dict)
            || !self.tables.exprs.iter().any(|expr| matches!(expr, Expr::Over(_)))
    }

    /// Whether any bytes can have a warning. If not, an `Encoder`'s need not be read back for them.
    #[doc(hidden)]
    pub fn may_warn(&self) -> bool {
        self.tables.nodes.iter().any(|node| matches!(node, Node::Leaf(Leaf::Warn(_))))
    }

    /// The name that a [`Value::field_id`](crate::Value::field_id) stands for.
    #[doc(hidden)]
    pub fn field_name(&self, id: u16) -> &'p str {
        core::str::from_utf8(self.tables.name(id)).unwrap_or_default()
    }
}

/// The integers that a cell holds.
pub(crate) const ANY_INT: (i128, i128) = (-(1 << 64), (1 << 64) - 1);

// An index outside its table gives a harmless row, since a panic would cost a firmware flash.
impl<'p> Tables<'p> {
    #[inline(always)]
    pub(crate) fn node(&self, id: NodeId) -> &'p Node {
        self.nodes.get(id.index()).unwrap_or(&Node::Leaf(Leaf::Empty))
    }

    #[inline(always)]
    pub(crate) fn expr(&self, id: ExprId) -> &'p Expr {
        self.exprs.get(id.index()).unwrap_or(&Expr::Const(Cell::NULL))
    }

    #[inline(always)]
    pub(crate) fn facts(&self, id: NodeId) -> &'p Facts {
        const NOTHING: Facts = Facts {
            min_size: 0,
            fixed: true,
            closed: false,
            textual: false,
            warns: false,
            height: 0,
        };
        self.facts.get(id.index()).unwrap_or(&NOTHING)
    }

    #[inline(always)]
    pub(crate) fn item(&self, id: ItemId) -> Option<&'p Item> {
        self.items.get(id.index())
    }

    #[inline(always)]
    pub(crate) fn repeat(&self, id: RepeatId) -> Option<&'p Repeat> {
        self.repeats.get(id.index())
    }

    /// The items of a block, with their ids.
    #[inline(always)]
    pub(crate) fn block(
        &self,
        items: Rows<Item>,
    ) -> impl Iterator<Item = (ItemId, &'p Item)> + use<'p> {
        items.indices().map(ItemId::new).zip(items.of(self.items))
    }

    #[inline(always)]
    pub(crate) fn constant(&self, id: ExprId) -> Option<Cell> {
        if let Expr::Const(cell) = self.expr(id) { Some(*cell) } else { None }
    }

    pub(crate) fn name(&self, name: Name) -> &'p [u8] {
        let store = Store { pool: self.pool, ..Store::default() };
        store.string(store.name(name))
    }

    /// If the format is a text file, whether that may be in Windows-1252.
    pub(crate) fn text_file(&self) -> Option<bool> {
        match *self.node(self.entry) {
            Node::Window { window: Window::TextFile { legacy }, .. } => Some(legacy),
            _ => None,
        }
    }

    pub(crate) fn scale(
        &self,
        step: ExprId,
        offset: ExprId,
        decimals: u8,
    ) -> crate::wire::scale::Scale {
        let [step, offset] =
            [step, offset].map(|id| self.constant(id).and_then(Cell::as_int).unwrap_or(1));
        crate::wire::scale::Scale { step, offset, decimals }
    }

    /// The code points of a class.
    pub(crate) fn class(&self, id: ClassId) -> &'p [(u32, u32)] {
        self.classes.get(id.index()).map_or(&[], |class| class.ranges.of(self.ranges))
    }

    /// How many characters at the front of `text` are in a class, up to `max`, and their bytes.
    #[inline]
    pub(crate) fn class_prefix(&self, id: ClassId, text: &[u8], max: usize) -> (usize, usize) {
        let ascii = self.classes.get(id.index()).map_or([0; 4], |class| class.ascii);
        let (mut count, mut len) = (0, 0);
        while let Some(rest @ &[byte, ..]) = text.get(len..).filter(|_| count < max) {
            len += match ascii.get(usize::from(byte / 32)) {
                Some(word) if word >> (byte % 32) & 1 == 1 => 1,
                Some(_) => break,
                None => match crate::Encoding::Utf8.decode(rest) {
                    Some((character, width)) if holds(self.class(id), character) => width,
                    _ => break,
                },
            };
            count += 1;
        }
        (count, len)
    }

    /// The items of a block before its last field, that field, and the items after it.
    pub(crate) fn split_at_last_field(
        &self,
        items: Rows<Item>,
    ) -> Option<(Rows<Item>, &'p Item, Rows<Item>)> {
        let (start, all) = (items.start(), items.of(self.items));
        let len = all.iter().rposition(Item::is_field)?;
        Some((
            Rows::new(start, len),
            all.get(len)?,
            Rows::new(start + len + 1, all.len() - len - 1),
        ))
    }

    /// The nodes of a choice's alternatives or a `match`'s arms. Other nodes have none.
    pub(crate) fn branches(&self, id: NodeId) -> impl Iterator<Item = NodeId> + Clone + use<'p> {
        let (alternatives, arms) = match *self.node(id) {
            Node::Choice { alternatives, .. } => (alternatives, Rows::EMPTY),
            Node::Match { arms, .. } => (Rows::EMPTY, arms),
            _ => (Rows::EMPTY, Rows::EMPTY),
        };
        let arms = arms.of(self.arms).iter().map(|arm| arm.node);
        alternatives.of(self.alternatives).iter().map(|alternative| alternative.node).chain(arms)
    }

    /// The node whose value this one passes on unchanged, if there is just one.
    pub(crate) fn carrier(&self, id: NodeId) -> Option<NodeId> {
        match *self.node(id) {
            Node::Block { items, shape: Shape::Return } => {
                items.of(self.items).iter().find(|item| item.is_field()).map(|item| item.node)
            }
            Node::Call { body: inner, recursive: false, .. }
            | Node::Deeper(inner)
            | Node::Anchor(inner)
            | Node::Window { inner, .. }
            | Node::Range { inner, .. }
            | Node::Where { inner, .. } => Some(inner),
            Node::Leaf(_)
            | Node::Bool(_)
            | Node::Block { .. }
            | Node::Repeat(_)
            | Node::Choice { .. }
            | Node::Match { .. }
            | Node::Call { .. }
            | Node::Const { .. }
            | Node::Enum { .. }
            | Node::Flags { .. }
            | Node::Map { .. }
            | Node::Scaled { .. }
            | Node::Skip { .. }
            | Node::Peek { .. }
            | Node::OrEnd(_) => None,
        }
    }

    /// Of a list such as `u16be[n]`, its count and the size of each item.
    pub(crate) fn as_array(&self, id: NodeId) -> Option<(ExprId, usize)> {
        let Node::Repeat(repeat) = *self.node(id) else { return None };
        match *self.repeat(repeat)? {
            Repeat { count: Count::Exactly(count), separator: None, item, .. }
                if self.facts(item).fixed =>
            {
                Some((count, self.facts(item).min_size as usize))
            }
            _ => None,
        }
    }

    /// Whether all that lies in a window is a region with gaps.
    pub(crate) fn is_region(&self, window: NodeId) -> bool {
        let inner = self
            .carriers(window)
            .skip(1)
            .find(|node| !matches!(node, Node::Call { .. } | Node::Deeper(_)));
        matches!(inner, Some(Node::Window { window: Window::Region { gaps: true, .. }, .. }))
    }

    pub(crate) fn has_scaled(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Scaled { .. }))
    }

    /// A node, then its carrier, and so on.
    pub(crate) fn carriers(&self, id: NodeId) -> impl Iterator<Item = &'p Node> {
        core::iter::successors(Some(id), |&id| self.carrier(id)).map(|id| self.node(id))
    }

    /// Bounds on the integers that a node holds, as far as they are constant.
    pub(crate) fn int_range(&self, id: NodeId) -> (i128, i128) {
        let constant = |id: Option<ExprId>| self.constant(id?)?.as_int();
        crate::stack::deeper(|| match *self.node(id) {
            Node::Leaf(Leaf::Int(int)) => int::bounds(int.bits(), int.signed),
            Node::Leaf(Leaf::Bits { count, signed, .. }) => int::bounds(count.into(), signed),
            Node::Leaf(Leaf::Varint(varint)) => int::bounds(64, varint.is_signed()),
            Node::Leaf(Leaf::BitRun { width, signed, .. }) => {
                match constant(Some(width)).unwrap_or(64) {
                    0 => (0, 0),
                    width => int::bounds(width.clamp(1, 64) as u32, signed),
                }
            }
            Node::Leaf(Leaf::BitCode(code)) => code.bounds(),
            Node::Leaf(Leaf::Bcd(bcd)) => {
                (bcd.bounds().0.max(ANY_INT.0), bcd.bounds().1.min(ANY_INT.1))
            }
            Node::Leaf(Leaf::Digits(digits)) => {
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
            Node::Const { value, .. } => constant(Some(value)).map_or(ANY_INT, |only| (only, only)),
            _ => {
                let ranges = self.branches(id).chain(self.carrier(id)).map(|id| self.int_range(id));
                ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or(ANY_INT)
            }
        })
    }
}

/// Whether a class holds a character.
#[inline]
pub(crate) fn holds(class: &[(u32, u32)], character: char) -> bool {
    class.iter().any(|&(lo, hi)| (lo..=hi).contains(&character.into()))
}
