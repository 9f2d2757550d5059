//! What a description has at the place where a part of a value goes.
//!
//! The values of other type systems can stand for several of ours: to serde, bytes are a list like
//! any other, and Python's `IntEnum` is both a number and a name. The description settles which.

use crate::program::{Collect, Item, Leaf, Node, NodeId, Program, Shape, Tables};
use crate::value::cell::Kind;
use crate::value::store::Store;

/// How many recursive rules deep the format is searched.
pub const MAX_CALLS: u8 = 4;

/// The innermost field, or none at the top, and how many lists have been begun within it.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Place<'n> {
    pub field: Option<&'n str>,
    pub depth: u8,
}

impl Place<'_> {
    /// Whether `test` holds of a format that may lie here. Any field of the place's name may be it.
    pub fn any_format(self, tables: &Tables<'_>, test: &mut dyn FnMut(NodeId) -> bool) -> bool {
        let is_here = |item: &&Item| {
            item.is_field()
                && self.field.is_some_and(|field| tables.name(item.name) == field.as_bytes())
        };
        let fields = tables.items.iter().filter(is_here).map(|item| item.node);
        let mut formats = fields.chain(self.field.is_none().then_some(tables.entry));
        formats.any(|format| any_item(tables, format, self.depth, MAX_CALLS, test))
    }

    /// Whether `test` holds of the node that gives some alternative here its value.
    pub fn any(self, tables: &Tables<'_>, test: impl Fn(NodeId) -> bool) -> bool {
        self.any_format(tables, &mut |format| {
            any_alternative(tables, format, (MAX_CALLS, None), &mut |id, _| {
                test(source(tables, id))
            })
        })
    }

    pub fn allows(self, tables: &Tables<'_>, wanted: Kind) -> bool {
        self.any(tables, |id| kind(tables, id) == wanted)
    }
}

/// Whether `test` holds of a format that lies within `depth` lists of `id`.
fn any_item(
    tables: &Tables<'_>,
    id: NodeId,
    depth: u8,
    calls: u8,
    test: &mut dyn FnMut(NodeId) -> bool,
) -> bool {
    let Some(depth) = depth.checked_sub(1) else { return test(id) };
    any_alternative(tables, id, (calls, None), &mut |id, calls| {
        let Node::Repeat(index) = *tables.node(source(tables, id)) else { return false };
        let repeat = tables.repeat(index);
        repeat.is_some_and(|repeat| any_item(tables, repeat.item, depth, calls, test))
    })
}

/// Whether `test` holds of one of the alternatives of `id`, in order.
///
/// `calls` is how many more recursive rules may be entered, and `within` is the last that was.
pub fn any_alternative(
    tables: &Tables<'_>,
    id: NodeId,
    (calls, within): (u8, Option<NodeId>),
    test: &mut dyn FnMut(NodeId, u8) -> bool,
) -> bool {
    crate::stack::deeper(|| match *tables.node(source(tables, id)) {
        Node::Choice { .. } | Node::Match { .. } => tables
            .branches(source(tables, id))
            .any(|node| any_alternative(tables, node, (calls, within), test)),
        Node::Call { body, .. } => {
            calls > 0
                && Some(body) != within
                && any_alternative(tables, body, (calls - 1, Some(body)), test)
        }
        _ => test(id, calls),
    })
}

/// The node whose value `id` passes on.
pub fn source(tables: &Tables<'_>, id: NodeId) -> NodeId {
    core::iter::successors(Some(id), |&id| tables.carrier(id)).last().unwrap_or(id)
}

/// The kind of a source's values, with dicts for records; unknown if it takes a run to tell.
pub fn kind(tables: &Tables<'_>, id: NodeId) -> Kind {
    match *tables.node(id) {
        Node::Leaf(Leaf::Int(_) | Leaf::Bits { .. } | Leaf::Varint(_) | Leaf::Digits(_)) => {
            Kind::Int
        }
        Node::Leaf(Leaf::Float(_) | Leaf::FloatText { .. }) => Kind::Float,
        Node::Bool(_) => Kind::Bool,
        Node::Leaf(Leaf::Bytes) => Kind::Bytes,
        Node::Leaf(Leaf::Text(_) | Leaf::Page(_) | Leaf::Chars { .. }) | Node::Enum { .. } => {
            Kind::Text
        }
        Node::Block { shape: Shape::Tag, .. } => Kind::Tag,
        Node::Block { shape: Shape::Record(_) | Shape::Pair, .. } | Node::Flags { .. } => {
            Kind::Dict
        }
        Node::Repeat(index) => match tables.repeat(index) {
            Some(repeat) if repeat.collect != Collect::Nothing => repeat.collect.kind(),
            _ => Kind::Unknown,
        },
        Node::Const { value, .. } => tables.constant(value).map_or(Kind::Unknown, |cell| cell.kind),
        _ => Kind::Unknown,
    }
}

impl<'p, const USES: u64> Program<'p, USES> {
    /// What an `enum` in `field`, or in lists within it, calls a member: its own `name`, or that in
    /// another case, or the name of its `number` where no plain number may stand.
    #[doc(hidden)]
    pub fn member_name(&self, field: Option<&str>, name: &str, number: i128) -> Option<&'p str> {
        let (tables, pool) = (&self.tables, Store { pool: self.tables.pool, ..Store::default() });
        let places = || (0..MAX_CALLS).map(|depth| Place { field, depth });
        let find = |is_meant: &dyn Fn(&[u8], Option<i128>) -> bool| {
            let found = core::cell::Cell::new(None);
            let has_it = |id| {
                let Node::Enum { labels, .. } = *tables.node(id) else { return false };
                let mut names = labels
                    .of(tables.labels)
                    .iter()
                    .map(|label| (pool.string(label.text), label.stored));
                found.set(names.find(|(name, number)| is_meant(name, number.as_int())));
                found.get().is_some()
            };
            places().find(|place| place.any(tables, has_it))?;
            core::str::from_utf8(found.get()?.0).ok()
        };
        let takes_numbers = || places().any(|place| place.allows(tables, Kind::Int));
        find(&|own, _| own == name.as_bytes())
            .or_else(|| find(&|own, _| own.eq_ignore_ascii_case(name.as_bytes())))
            .or_else(|| find(&|_, own| own == Some(number)).filter(|_| !takes_numbers()))
    }
}
