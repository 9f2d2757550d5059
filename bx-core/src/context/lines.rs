//! The line of the description that a failure is about.
//!
//! Like its path, it is found as the stack unwinds: the innermost node or item around the failure
//! that has a place claims it.

use super::Context;
use crate::program::{Node, NodeId};
use crate::{DescriptionLine, ErrorKind};

impl<'a, const USES: u64> Context<'a, '_, USES> {
    /// Gives a failure noted since the count was `seen` the place of a node that began at `start`.
    pub fn blame_node(&mut self, seen: u32, id: NodeId, start: usize) {
        let Some(sources) = self.sources.filter(|_| self.notes.count != seen) else { return };
        let failure = &mut self.notes.failure;
        // A message that lists what the alternatives expect is about their choice.
        let is_joint = matches!(self.p.node(id), Node::Choice { .. })
            && failure.expected.len() > 1
            && failure.at == start;
        if failure.place.is_none() || is_joint {
            failure.place = sources.node_place(id).or(failure.place);
        }
    }

    /// The line of the failure noted. What no node has claimed, such as left-over input, is the entry's.
    pub(super) fn failed_line(&self, kind: ErrorKind) -> Option<DescriptionLine<'a>> {
        let (sources, failure) = (self.sources?, &self.notes.failure);
        failure.kind.filter(|_| !kind.is_fatal())?;
        sources.line(failure.place.or(sources.node_place(self.p.entry))?)
    }
}
