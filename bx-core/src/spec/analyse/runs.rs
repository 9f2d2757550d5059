//! Finding runs of fixed-width items.

use crate::program::Tables;
use crate::program::expr::Expr;
use crate::program::fused::{Lane, MAX_RUN, Run, Source};
use crate::program::node::{Item, NONE, Node, NodeId, Role, Rows, Timing};
use crate::value::cell::{Cell, Kind, NEGATIVE};
use crate::wire::int::{self, Int};
use alloc::vec::Vec;

/// The lane of `count` bits that lie `shift` bits up in a number.
const fn lane(container: Int, shift: u8, count: u8, signed: bool) -> Lane {
    let (lo, hi) = int::bounds(count as u32, signed);
    let big = container.big && container.width > 1;
    Lane {
        mask: (hi - lo) as u64,
        sign: -lo as u64,
        lo: lo as u64,
        span: (hi - lo) as u64,
        cell: Cell::new(Kind::Int, if signed { NEGATIVE } else { 0 }, 0, 0),
        slot: NONE,
        read_slot: NONE,
        item: NONE,
        offset: 0,
        width: container.width,
        shift: shift + if big { 64 - container.width * 8 } else { 0 },
        big,
        packed: false,
        source: Source::Field,
        plain: false,
    }
}

/// The lane of `width` bytes as an unsigned little-endian number.
pub(super) const fn raw_lane(width: usize) -> Lane {
    lane(Int { width: width as u8, signed: false, big: false }, 0, width as u8 * 8, false)
}

/// The lane that allows just these one to eight bytes.
pub(super) fn literal(bytes: &[u8]) -> Lane {
    let lo = Int { width: bytes.len() as u8, signed: false, big: false }.read(bytes);
    Lane { source: Source::Fixed, lo, span: 0, ..raw_lane(bytes.len()) }
}

impl Lane {
    /// The least and the most that it allows.
    pub(super) fn bounds(&self) -> (i128, i128) {
        (self.exact(self.lo), self.exact(self.lo) + i128::from(self.span))
    }

    pub(super) fn narrowed(self, (lo, hi): (i128, i128)) -> Option<Self> {
        let (least, most) = self.bounds();
        let (lo, hi) = (lo.max(least), hi.min(most));
        (lo <= hi && self.cell.kind == Kind::Int).then(|| Self {
            lo: lo as u64,
            span: (hi - lo) as u64,
            ..self
        })
    }

    const fn of_kind(self, kind: Kind) -> Self {
        Self { cell: Cell::new(kind, 0, 0, 0), ..self }
    }

    pub(super) fn is_plain(&self) -> bool {
        self.cell.kind == Kind::Int
            && self.source == Source::Field
            && self.read_slot == NONE
            && self.span == self.mask
    }
}

/// The lane of a node that is one number with constant bounds.
pub(super) fn of_node(tables: &Tables<'_>, id: NodeId) -> Option<Lane> {
    let whole = |codec: Int| lane(codec, 0, codec.width * 8, codec.signed);
    match *tables.node(id) {
        Node::Int(codec) => Some(whole(codec)),
        Node::Float(codec) => Some(whole(codec).of_kind(Kind::Float)),
        Node::Bits { container, shift, count, signed } => {
            Some(Lane { packed: true, ..lane(container, shift, count, signed) })
        }
        Node::Bool(inner) => {
            of_node(tables, inner).filter(Lane::is_plain).map(|lane| lane.of_kind(Kind::Bool))
        }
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
        (Node::Literal(text @ Rows { len: 1..=8, .. }), Role::Unit) => {
            literal(text.of(tables.pool))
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
pub(super) fn longest(tables: &Tables<'_>, first: usize, items: &[Item]) -> Vec<Lane> {
    let (mut lanes, mut width) = (Vec::new(), 0);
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

/// Adds lanes to the table of them, as a run.
pub(super) fn add(table: &mut Vec<Lane>, lanes: &[Lane]) -> Run {
    let rows = Rows { start: table.len() as u16, len: lanes.len() as u16 };
    table.extend(lanes.iter().map(|lane| Lane { plain: lane.is_plain(), ..*lane }));
    Run {
        lanes: rows,
        width: lanes.last().map_or(0, |last| last.offset + last.width),
        fields: lanes.iter().filter(|lane| lane.source == Source::Field).count() as u8,
        plain: lanes.iter().all(|lane| lane.is_plain() && !lane.packed),
    }
}
