//! What can be known of a program before it runs.
//!
//! Each fact is a function from a node and its parts' facts to the node's own, with an arm for each
//! kind of node. [`fixpoint`] applies it until recursion has nothing more to add.

mod closed;
mod faults;
pub(crate) mod opening;
mod prove;
mod sizes;
pub(crate) mod starts;
mod stream;
mod sure;
mod text;
pub(crate) mod walk;

pub(super) use faults::find_faults;
pub(crate) use prove::Proof;
pub(super) use prove::prove;
pub(super) use sizes::find_sizes;
pub(crate) use starts::starts;

use super::Format;
use crate::program::{Index, Node, NodeId, RepeatId, Tables};
use alloc::collections::BTreeSet;
use alloc::{vec, vec::Vec};

/// Computes each node's entry from the others' until none changes.
///
/// Parts come before the nodes that they are in, so one round does it unless there is recursion.
/// Later rounds visit only the nodes that have a part that changed.
fn fixpoint<T: Copy + PartialEq>(
    tables: &Tables<'_>,
    initial: T,
    compute: impl Fn(NodeId, &[T]) -> T,
) -> Vec<T> {
    let mut table = vec![initial; tables.nodes.len()];
    let (mut users, mut due) = (Vec::new(), BTreeSet::new());
    for id in (0..table.len()).map(NodeId::new) {
        table[id.index()] = compute(id, &table);
    }
    let looks_ahead =
        tables.nodes.iter().any(|node| matches!(node, Node::Call { recursive: true, .. }))
            || !tables.captured.is_empty();
    for id in (0..table.len()).map(NodeId::new).filter(|_| looks_ahead) {
        tables.for_each_node(id, &mut |part| {
            users.push((part, id));
            due.extend((part >= id).then_some((0, id)));
        });
    }
    // They are nearly in order, which a stable sort is quick to find.
    users.sort();
    while let Some((round, id)) = due.pop_first() {
        let entry = compute(id, &table);
        if core::mem::replace(&mut table[id.index()], entry) != entry {
            let own = users[users.partition_point(|&(part, _)| part < id)..]
                .iter()
                .take_while(|user| user.0 == id);
            due.extend(own.map(|&(_, user)| (round + usize::from(user <= id), user)));
        }
    }
    table
}

/// Fills in the facts that need the sizes and the schedule. `roots` are the bodies of frames, each
/// with its number of parameters, and nothing follows the `last_lists` in their windows.
pub(super) fn complete(format: &mut Format, roots: &[(NodeId, usize)], last_lists: &[RepeatId]) {
    let tables = format.view();
    let (closed, textual) = (closed::closed(&tables, roots), text::textual(&tables, true));
    let (delimiters, is_text) = (stream::delimiters(&tables), text::is_text(&tables));
    for ((facts, closed), textual) in format.facts.iter_mut().zip(closed).zip(textual) {
        (facts.closed, facts.textual) = (closed, textual);
    }
    for list in last_lists {
        let repeat = &mut format.repeats[list.index()];
        repeat.idle = delimiters[repeat.item.index()].filter(|_| repeat.separator.is_none());
    }
    for node in &mut format.nodes {
        if let Node::Choice { alternatives, simplest } = node {
            let facts = alternatives
                .of(&format.alternatives)
                .iter()
                .map(|one| format.facts[one.node.index()]);
            let least = facts
                .enumerate()
                .min_by_key(|(_, facts)| (facts.height, facts.warns, facts.min_size > 0));
            *simplest = least.map_or(0, |(index, _)| index as Index);
        }
    }
    (format.textual, format.streaming) = (is_text, stream::streaming(&format.view()));
}
