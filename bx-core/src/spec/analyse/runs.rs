//! Finding runs of fixed-width items.

use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::fused::{Lane, MAX_RUN, Source};
use crate::program::node::{Item, NONE, Node, NodeId, Role, Timing};
use crate::value::cell::Kind;
use crate::wire::int::{self, Int};

/// The lane of `count` bits that lie `shift` bits up in a number.
const fn lane(container: Int, shift: u8, count: u8, signed: bool) -> Lane {
    let unused = if container.big { 0 } else { 64 - container.width * 8 };
    let (lo, hi) = int::bounds(count as u32, signed);
    Lane {
        mask: if signed { u64::MAX } else { hi as u64 },
        lo: lo as u64,
        span: (hi - lo) as u64,
        name: 0,
        slot: NONE,
        read_slot: NONE,
        item: NONE,
        offset: 0,
        width: container.width,
        left: unused + container.width * 8 - shift - count,
        right: 64 - count,
        big: container.big,
        signed,
        packed: false,
        kind: Kind::Int,
        source: Source::Field,
    }
}

impl Lane {
    fn narrowed(self, (lo, hi): (i128, i128)) -> Option<Self> {
        let least = if self.signed { (self.lo as i64).into() } else { i128::from(self.lo) };
        let (lo, hi) = (lo.max(least), hi.min(least + i128::from(self.span)));
        (lo <= hi && self.kind == Kind::Int).then(|| Self {
            lo: lo as u64,
            span: (hi - lo) as u64,
            ..self
        })
    }

    /// Whether it is an integer field that any bits satisfy and no expression reads.
    pub(super) fn is_plain(&self) -> bool {
        self.kind == Kind::Int
            && self.source == Source::Field
            && self.read_slot == NONE
            && self.span == u64::MAX >> self.right
    }
}

/// The lane of a node that is one number with constant bounds.
pub(super) fn of_node(tables: &Tables<'_>, id: NodeId) -> Option<Lane> {
    let whole = |codec: Int| lane(codec, 0, codec.width * 8, codec.signed);
    match *tables.node(id) {
        Node::Int(codec) => Some(whole(codec)),
        Node::Float(codec) => Some(Lane { kind: Kind::Float, ..whole(codec) }),
        Node::Bits { container, shift, count, signed } => {
            Some(Lane { packed: true, ..lane(container, shift, count, signed) })
        }
        Node::Bool(inner) => of_node(tables, inner)
            .filter(Lane::is_plain)
            .map(|lane| Lane { kind: Kind::Bool, ..lane }),
        Node::Range { inner, lo, hi } => {
            let bound = |id, otherwise| {
                if id == NONE { Some(otherwise) } else { tables.constant(id)?.as_int() }
            };
            of_node(tables, inner)?.narrowed((bound(lo, i128::MIN)?, bound(hi, i128::MAX)?))
        }
        _ => None,
    }
}

/// The lane of an item, if it has one.
pub(super) fn of_item(tables: &Tables<'_>, item: &Item) -> Option<Lane> {
    let number = match (*tables.node(item.node), item.role) {
        (Node::Container(codec), _) => {
            Lane { source: Source::Blank, ..lane(codec, 0, codec.width * 8, false) }
        }
        (Node::Literal(text @ crate::program::node::Rows { len: 1..=8, .. }), Role::Unit) => {
            let codec = Int { width: text.len as u8, signed: false, big: false };
            Lane {
                source: Source::Fixed,
                lo: codec.read(text.of(tables.pool)),
                span: 0,
                ..lane(codec, 0, codec.width * 8, false)
            }
        }
        (_, Role::Field) => of_node(tables, item.node)?,
        (_, Role::Derived | Role::Lenient) => {
            match (of_node(tables, item.node)?, tables.expr(item.expr)) {
                (lane, Expr::Const(only)) if item.role == Role::Derived => Lane {
                    source: Source::Fixed,
                    ..lane.narrowed(only.as_int().map(|only| (only, only))?)?
                },
                (lane, _) => Lane { source: Source::Blank, ..lane },
            }
        }
        _ => return None,
    };
    Some(Lane { slot: item.slot, ..number })
}

/// Whether the printer can write an item's lane without computing anything.
pub(super) fn is_printable(item: &Item, lane: &Lane) -> bool {
    lane.source != Source::Blank || !item.is_derived() || item.timing == Timing::Late
}

/// The lanes of the longest run at the front of `items`, whose first is the row `first`.
pub(super) fn longest(tables: &Tables<'_>, first: usize, items: &[Item]) -> alloc::vec::Vec<Lane> {
    let (mut lanes, mut width) = (alloc::vec::Vec::new(), 0);
    for (index, item) in items.iter().enumerate().take(u8::MAX.into()) {
        let Some(lane) = of_item(tables, item).filter(|lane| {
            width + usize::from(lane.width) <= MAX_RUN && (index > 0 || !lane.packed)
        }) else {
            break;
        };
        let offset = if lane.packed { width - usize::from(lane.width) } else { width };
        lanes.push(Lane { offset: offset as u8, item: (first + index) as u16, ..lane });
        width = offset + usize::from(lane.width);
    }
    lanes
}
