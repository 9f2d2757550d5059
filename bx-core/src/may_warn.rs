//! Whether a description has any `warn`.

use crate::{Program, program::node::Node};

impl<const USES: u64> Program<'_, USES> {
    /// Whether any bytes can have a warning. If not, an `Encoder`'s need not be read back for them.
    #[doc(hidden)]
    pub fn may_warn(&self) -> bool {
        self.tables.nodes.iter().any(|node| matches!(node, Node::Warn(_)))
    }
}
