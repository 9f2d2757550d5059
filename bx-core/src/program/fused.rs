//! Runs of fixed-width items, which the fast paths read and write with one bounds check.

use super::node::{Rows, SlotId};
use crate::value::cell::{Kind, Name};

/// Consecutive items of a block that each lie at a fixed offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// In `lanes`.
    pub lanes: Rows,
    pub items: u16,
    /// Bytes taken.
    pub width: u16,
    /// Cells given.
    pub fields: u16,
    /// Every lane is an integer field with no range and no slot.
    pub plain: bool,
}

/// A number within a run: up to eight bytes are loaded at `offset`, put in order, and shifted left
/// and then right to leave the number alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lane {
    /// The number must lie in `lo..=lo + span`, wrapping.
    pub lo: u64,
    pub span: u64,
    pub offset: u16,
    pub name: Name,
    pub slot: SlotId,
    pub item: u16,
    pub width: u8,
    pub left: u8,
    pub right: u8,
    pub big: bool,
    pub signed: bool,
    /// `Int`, `Bool` or `Float`; `Null` for a literal, which equals `lo`.
    pub kind: Kind,
    /// It is in the block's value.
    pub kept: bool,
}
