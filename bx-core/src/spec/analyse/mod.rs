//! What can be known of a program before it runs: its faults, its facts and its fast paths.

mod closed;
mod code;
mod kinds;
mod optimise;
mod prove;
mod runs;
mod sizes;
mod starts;
mod steps;
mod stream;
mod template;
pub(crate) mod walk;

pub(super) use optimise::optimise;
pub(super) use prove::prove;
pub(super) use stream::streaming;

use super::Format;
use super::error::Checked;
use crate::program::node::{Node, NodeId};
use alloc::vec::Vec;
use starts::Start;

/// Recomputes each node's entry from the others' until none changes. Parts come before the nodes
/// that they are in, so only recursion takes more than one round.
fn fixpoint<T: Copy + PartialEq>(
    format: &Format,
    initial: T,
    compute: impl Fn(NodeId, &[T]) -> T,
) -> Vec<T> {
    let mut table = alloc::vec![initial; format.nodes.len()];
    let first_recursion =
        format.nodes.iter().enumerate().position(
            |(id, node)| matches!(node, Node::Call { body, .. } if usize::from(*body) >= id),
        );
    let mut start = Some(0);
    while let Some(first) = start.take() {
        for id in first..table.len() {
            let entry = compute(id as NodeId, &table);
            if core::mem::replace(&mut table[id], entry) != entry {
                start = first_recursion;
            }
        }
    }
    table
}

/// Fills in the facts and finds the faults. `roots` are the bodies of frames, each with its number
/// of parameters.
pub(super) fn find_facts(format: &mut Format, roots: &[(NodeId, u16)]) -> Checked<Vec<Start>> {
    format.facts = sizes::facts(format);
    let starts = starts::find(format);
    starts::check(format, &starts)?;
    closed::mark(format, roots);
    for node in &mut format.nodes {
        if let Node::Choice { arms, simplest, .. } = node {
            let heights = arms
                .of(&format.arms)
                .iter()
                .map(|arm| format.facts[usize::from(arm.node)])
                .map(|facts| (facts.height, facts.min_size > 0));
            *simplest = heights
                .enumerate()
                .min_by_key(|&(_, height)| height)
                .map_or(0, |(index, _)| index as u16);
        }
    }
    format.textual = walk::is_textual(&format.view());
    Ok(starts)
}
