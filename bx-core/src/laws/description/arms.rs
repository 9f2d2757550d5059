//! Which alternatives and `match` arms of a description no case took.

use crate::program::node::{NONE, Node};
use crate::run::explain::line_column;
use crate::spec::analyse::walk::Part;
use crate::{Encoding, Format};
use alloc::{collections::BTreeMap, string::String, vec, vec::Vec};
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

/// How many arms there are, and those for which no row is `reached`.
///
/// A rule may be compiled more than once, so an arm is known by its place. Arms that have no value,
/// such as `fail`, and those that only look ahead or that come with bx are not counted.
pub(super) fn unreached(format: &Format, reached: &[bool]) -> (usize, Vec<Arm>) {
    let (tables, sources) = (format.view(), &format.sources);
    let (mut pending, mut seen) = (vec![format.entry], vec![false; format.nodes.len()]);
    let mut arms = BTreeMap::new();
    while let Some(id) = pending.pop() {
        if core::mem::replace(&mut seen[usize::from(id)], true) {
            continue;
        }
        match *tables.node(id) {
            Node::Peek { .. } => continue,
            Node::Call { body, .. } => pending.push(body),
            Node::Choice { arms: rows, .. } | Node::Match { arms: rows, .. } => {
                let whole = sources.nodes[usize::from(id)];
                let is_own = whole.file == 0 || !sources.files[usize::from(whole.file)].built_in;
                let mut row = usize::from(rows.start);
                for (place, shared) in
                    rows.of(tables.arms).chunk_by(|a, b| a.node == b.node).enumerate()
                {
                    let node = shared[0].node;
                    if is_own && tables.facts(node).height != NONE {
                        let key = (whole.file, whole.start, whole.end, place);
                        arms.entry(key).or_insert((whole, node, false)).2 |= reached[row];
                    }
                    row += shared.len();
                }
            }
            _ => {}
        }
        tables.for_each_part(Part::Node(id), &mut |part| {
            if let Part::Node(part) = part {
                pending.push(part);
            }
        });
    }
    let missed = arms.iter().filter(|(_, (.., reached))| !reached).map(
        |(&(.., place), &(whole, node, _))| {
            let own = sources.nodes[usize::from(node)];
            // An arm that is a rule's name has the place of that rule's body, and a missing `else` has none.
            let is_inside = own != whole
                && own.file == whole.file
                && whole.start <= own.start
                && own.end <= whole.end;
            let (span, text) = match is_inside {
                true => (own, sources.excerpt(own)),
                false => (whole, alloc::format!("arm {} of {}", place + 1, sources.excerpt(whole))),
            };
            let file = &sources.files[usize::from(span.file)];
            let before = file.text.as_bytes().get(..span.start as usize).unwrap_or_default();
            let (line, column) = line_column(before, Encoding::Utf8);
            Arm { file: file.name.clone(), line, column, text }
        },
    );
    (arms.len(), missed.collect())
}
