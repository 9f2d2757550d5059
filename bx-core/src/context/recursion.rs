//! What a printer knows of the recursive rules that it is in.

use crate::program::NodeId;
use crate::value::cell::Cell;

/// Keeps `term = decimal | { "(", x: term, ")", return x }` from handing a value round for ever.
#[derive(Clone, Copy, Default)]
pub(crate) struct Recursion {
    /// The value that a recursive rule was last given, and that rule.
    pub value: Cell,
    pub rule: Option<NodeId>,
    /// One more than the slot that names the rule that had this value before, or 0. Such slots form a chain.
    pub earlier: u32,
    /// The last rule that refused a value, which need not be tried on it again.
    pub dead_end: Option<(NodeId, Cell)>,
}
