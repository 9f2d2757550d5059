//! Which alternatives and `match` arms of a description no case took.

use crate::program::sources::Origin;
use crate::program::{NO_VALUE, Node, Window};
use crate::value::preview::line_column;
use crate::{Encoding, Format};
use alloc::{collections::BTreeMap, string::String, vec::Vec};
use core::fmt;

/// An alternative, or an arm of a `match` or an `if`, at its place in a description.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Arm {
    /// The name of the description's file.
    pub file: String,
    /// The line, counted from 1.
    pub line: usize,
    /// The column, counted from 1.
    pub column: usize,
    /// The start of its text.
    pub text: String,
}

impl fmt::Display for Arm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.line, self.column, self.text)
    }
}

/// How many arms the user wrote, and those of which no node is `reached`.
///
/// A rule may be compiled more than once, so an arm is known by its place. Arms that fail or warn,
/// and those that only look ahead, lie in the source of a `via` or come with bx, are not counted.
pub(super) fn unreached(format: &Format, reached: &[bool]) -> (usize, Vec<Arm>) {
    let (tables, sources) = (format.view(), &format.sources);
    let (mut pending, mut counted) =
        (alloc::vec![tables.entry], alloc::vec![false; tables.nodes.len()]);
    while let Some(id) = pending.pop() {
        let is_excused =
            matches!(tables.node(id), Node::Peek { .. }) || tables.facts(id).height == NO_VALUE;
        if !is_excused && !counted[id.index()] && !tables.facts(id).warns {
            counted[id.index()] = true;
            match *tables.node(id) {
                Node::Window { window: Window::Via(_), inner } => pending.push(inner),
                _ => tables.for_each_node(id, &mut |part| pending.push(part)),
            }
        }
    }
    let mut arms = BTreeMap::new();
    for &(node, span) in &sources.branches {
        if counted[node.index()]
            && (span.file == 0 || !sources.files[usize::from(span.file)].built_in)
        {
            arms.entry((span.file, span.start, span.end)).or_insert((span, false)).1 |=
                reached[node.index()];
        }
    }
    let missed = arms.values().filter(|(_, reached)| !reached).map(|&(span, _)| {
        let file = &sources.files[usize::from(span.file)];
        if let Some((name, _, Origin { line, column, .. })) = file.origin(span.start) {
            return Arm { file: name.into(), line, column, text: sources.excerpt(span) };
        }
        let before = file.text.as_bytes().get(..span.start as usize).unwrap_or_default();
        let (line, column) = line_column(before, Encoding::Utf8);
        Arm { file: file.name.clone(), line, column, text: sources.excerpt(span) }
    });
    (arms.len(), missed.collect())
}
