//! The kinds of value that each alternative can print, so that a choice need not try the others.

use super::fixpoint;
use crate::program::Tables;
use crate::program::node::{Collect, Node, NodeId, Shape};
use crate::spec::Format;
use crate::value::cell::Kind;

const ANY: u16 = u16::MAX;

fn bits(kinds: &[Kind]) -> u16 {
    kinds.iter().fold(0, |all, &kind| all | 1 << kind as u8)
}

fn of(tables: &Tables<'_>, id: NodeId, known: &[u16]) -> u16 {
    let part = |id: NodeId| known.get(usize::from(id)).copied().unwrap_or(ANY);
    match *tables.node(id) {
        Node::Int(_) | Node::Bits { .. } | Node::Varint(_) => bits(&[Kind::Int]),
        Node::Digits(_) => bits(&[Kind::Int, Kind::Big]),
        Node::Float(_) | Node::FloatText { .. } => bits(&[Kind::Int, Kind::Big, Kind::Float]),
        Node::Bool(_) => bits(&[Kind::Bool]),
        Node::Bytes => bits(&[Kind::Bytes]),
        Node::Text(_) | Node::Chars { .. } => bits(&[Kind::Text]),
        Node::Block { shape: Shape::Record(_), .. } => bits(&[Kind::Record, Kind::Dict]),
        Node::Block { shape: Shape::Tag, .. } => bits(&[Kind::Tag]),
        Node::Repeat(index) => match tables.repeats[usize::from(index)].collect {
            Collect::Nothing => ANY,
            Collect::Dict => bits(&[Kind::Record, Kind::Dict]),
            collect => bits(&[collect.kind()]),
        },
        Node::Const { value, .. } => tables.constant(value).map_or(ANY, |only| bits(&[only.kind])),
        Node::Choice { arms, .. } | Node::Match { arms, .. } => {
            arms.of(tables.arms).iter().fold(0, |any, arm| any | part(arm.node))
        }
        Node::Call { body, .. } => part(body),
        _ => tables.carrier(id).map_or(ANY, part),
    }
}

pub(super) fn mark(format: &mut Format) {
    let tables = format.view();
    let kinds = fixpoint(format, 0, |id, known| of(&tables, id, known));
    for node in &format.nodes {
        if let Node::Choice { arms, .. } = node {
            for arm in &mut format.arms[arms.indices()] {
                arm.refuses = !kinds[usize::from(arm.node)];
            }
        }
    }
}
