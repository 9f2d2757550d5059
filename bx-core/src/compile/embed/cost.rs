//! What a node takes of each buffer at most, and how those of its parts add up.

use super::extent::{Extent, Most, UNBOUNDED, ZERO, most};

/// The most that a node takes.
#[derive(Clone, Copy)]
pub(super) struct Cost {
    pub value: Extent,
    pub bytes: Most,
    pub scratch: Most,
    /// What is in use only while it runs: cells beside the value's, output beyond its bytes, and
    /// the frames of the rules that it calls.
    pub spare_cells: Most,
    pub spare_bytes: Most,
    pub slots: Most,
    /// The rows that its fix-ups take.
    pub fix_ups: Most,
}

impl Cost {
    pub const FREE: Self = Self {
        value: Extent::NOTHING,
        bytes: ZERO,
        scratch: ZERO,
        spare_cells: ZERO,
        spare_bytes: ZERO,
        slots: ZERO,
        fix_ups: ZERO,
    };
    pub const ANY: Self = Self {
        value: Extent::ANY,
        bytes: UNBOUNDED,
        scratch: UNBOUNDED,
        spare_cells: UNBOUNDED,
        spare_bytes: UNBOUNDED,
        slots: UNBOUNDED,
        fix_ups: UNBOUNDED,
    };

    pub fn or(self, other: Self) -> Self {
        Self {
            value: self.value.or(other.value),
            bytes: self.bytes.max(other.bytes),
            scratch: self.scratch.max(other.scratch),
            spare_cells: self.spare_cells.max(other.spare_cells),
            spare_bytes: self.spare_bytes.max(other.spare_bytes),
            slots: self.slots.max(other.slots),
            fix_ups: self.fix_ups.max(other.fix_ups),
        }
    }

    pub fn then(self, other: Self) -> Self {
        let (bytes, scratch) = (self.bytes + other.bytes, self.scratch + other.scratch);
        let fix_ups = self.fix_ups + other.fix_ups;
        Self { value: self.value.and(other.value), bytes, scratch, fix_ups, ..self.or(other) }
    }

    pub fn times(self, count: Most) -> Self {
        let value =
            Extent { cells: self.value.cells * count, text: self.value.text * count, ..self.value };
        Self {
            value,
            bytes: self.bytes * count,
            scratch: self.scratch * count,
            fix_ups: self.fix_ups * count,
            ..self
        }
    }

    /// The same work, whose value gives way to another. The generator keeps the text of both.
    pub fn giving(self, value: Extent) -> Self {
        Self {
            value,
            scratch: self.scratch + self.value.text,
            spare_cells: self.spare_cells + self.value.cells,
            ..self
        }
    }
}

/// An arm may print all of another's value before it finds that too long.
pub(super) fn with_false_starts(arms: Cost) -> Cost {
    let items =
        if arms.value.cells > most(1) { arms.value.cells * arms.bytes.min(most(64)) } else { ZERO };
    Cost { spare_bytes: arms.spare_bytes + arms.value.text * most(2) + items, ..arms }
}
