//! The tables of the fast paths: runs of fixed-width items, and flat code for each direction.

use super::node::{Count, ExprId, NodeId, Rows, SlotId};
use crate::value::cell::{Cell, Kind, Name};

/// The most bytes in a run. With the eight that a lane loads, they fit a `RunBytes`.
pub(crate) const MAX_RUN: usize = 127;
pub(crate) type RunBytes = [u8; MAX_RUN + 9];

/// Consecutive items of a block that each lie at a fixed offset, and share one bounds check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Run {
    /// In `lanes`.
    pub lanes: Rows,
    /// Bytes taken.
    pub width: u8,
    /// Cells given.
    pub fields: u8,
    /// Every lane is plain, and has bytes of its own.
    pub plain: bool,
}

/// Where a lane's number comes from when printing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Field,
    /// It is `lo`: a literal, or a field derived from a constant.
    Fixed,
    /// A derived field, or a bit container: zero until something fills it in.
    Blank,
}

/// A number within a run. Eight bytes are loaded at `offset` and put in order; shifting them right
/// and masking them leaves the number's bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lane {
    pub mask: u64,
    /// The number's sign bit, or 0 if it has none.
    pub sign: u64,
    /// The number must lie in `lo..=lo + span`, wrapping.
    pub lo: u64,
    pub span: u64,
    /// Its cell's kind and name, with `NEGATIVE` if it has a sign.
    pub cell: Cell,
    /// Its item's slot, and the same if parsing needs to fill it.
    pub slot: SlotId,
    pub read_slot: SlotId,
    pub item: u16,
    pub offset: u8,
    pub width: u8,
    pub shift: u8,
    pub big: bool,
    /// It shares its bytes with the lane before it.
    pub packed: bool,
    pub source: Source,
    /// It is an integer field that any bits satisfy and no expression reads.
    pub plain: bool,
}

/// The index of an instruction.
pub type Address = u16;
/// A slot beyond those of a frame's variables, in which an instruction keeps its state.
pub type Register = SlotId;

/// An instruction of the parser's fast path. One that gives a value names it `name`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Op {
    /// An entrance from the slow way, to a frame of `slots`. An item of a `list` runs until that
    /// list's `Next` or `Again`.
    Start {
        to: Address,
        list: Register,
        slots: u16,
    },
    /// If a template takes a record, jumps over the ordinary code for it.
    Record {
        template: u16,
        name: Name,
        after: Address,
    },
    /// Likewise for one or more items of the list whose `Open` has `register`.
    Records {
        template: u16,
        register: Register,
        counted: bool,
        after: Address,
    },
    /// Likewise if `table` has one of `lanes` for the next byte. The value ends with the lane, and
    /// is its number, or if it is `Fixed` its cell. If it is `Blank`, so many bytes of the cell's
    /// kind follow.
    Scalar {
        table: u16,
        lanes: Rows,
        name: Name,
        after: Address,
    },
    /// Starts a container.
    Open {
        kind: Kind,
        name: Name,
        children: u16,
        register: Register,
    },
    Close(Register),
    Run(Run),
    /// `Open` for a record, then `Run`. If that is the whole record, nothing needs to close it.
    OpenRun {
        run: Run,
        name: Name,
        children: u16,
        register: Register,
    },
    /// As many of one lane as `count` holds, in a list.
    Array {
        lane: u16,
        count: SlotId,
        name: Name,
    },
    Byte(u8),
    Literal(Rows),
    Push {
        constant: ExprId,
        name: Name,
    },
    /// The rest of the window as `kind`, or with a `size` that many bytes. Text is UTF-8.
    Rest {
        kind: Kind,
        size: SlotId,
        name: Name,
    },
    /// Passes the bytes that `table` has.
    Skip {
        table: u16,
    },
    /// At least `min` of the bytes that `table` has, as text. If one of those that `more` has comes
    /// next, `node` is parsed the slow way instead.
    Scan {
        table: u16,
        more: u16,
        min: u8,
        node: NodeId,
        name: Name,
    },
    /// A `number` or `decimal` that is a short integer; otherwise the slow way.
    Number {
        node: NodeId,
        fractions: bool,
        name: Name,
    },
    /// Notes where an item starts, and then fills its slot. A hidden value leaves the tape.
    Mark(SlotId),
    Bind {
        slot: SlotId,
        hidden: bool,
        container: u8,
    },
    Eval {
        expr: ExprId,
        slot: SlotId,
    },
    Set {
        slot: SlotId,
        to: u32,
    },
    /// Checks derived fields.
    Check(Rows),
    /// Narrows the window to as many bytes as `size` holds, and widens it again.
    Enter {
        size: SlotId,
        register: Register,
    },
    Leave(Register),
    /// Jumps by the arm of the `match` `node` that takes `subject`. The addresses are in `links`.
    Switch {
        subject: SlotId,
        table: u16,
        targets: u16,
        node: NodeId,
    },
    /// Jumps by the first arm that can start with the next byte. The last target is for none.
    Dispatch {
        table: u16,
        targets: u16,
        at_end: Address,
    },
    /// Jumps unless `table` has the next byte.
    Guard {
        table: u16,
        otherwise: Address,
    },
    /// Until `Commit`, a failure goes back to this point and on to `otherwise`. Two registers.
    Try {
        register: Register,
        otherwise: Address,
    },
    Commit {
        register: Register,
        to: Address,
    },
    Jump(Address),
    Fail,
    /// The first item of a free list whose `Open` has `register`, with a `Try` in the next two.
    First {
        register: Register,
        table: u16,
        item: Address,
        exit: Address,
    },
    Next {
        register: Register,
        table: u16,
        top: Address,
        exit: Address,
    },
    End {
        register: Register,
        min: u32,
    },
    /// The first of as many items as `count` holds.
    Count {
        register: Register,
        count: SlotId,
        item: Address,
        exit: Address,
    },
    Again {
        register: Register,
        top: Address,
        exit: Address,
    },
    /// The frame's last slot holds the way back.
    Call {
        to: Address,
        args: Rows,
        slots: u16,
        recurses: bool,
        name: Name,
    },
    Return,
    /// Parses a node the slow way.
    Slow {
        node: NodeId,
        name: Name,
    },
}

/// How many registers the printer's steps have: one for each record, list or window around them.
pub(crate) const MAX_STEP_NESTING: usize = 8;

/// A step of the printer's fast path, which takes the cells of a value in order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Step {
    /// If a template takes a record, jumps over the ordinary steps for it.
    Template {
        template: u16,
        after: Address,
    },
    /// Likewise for one or more items of the list that has `register`.
    Items {
        template: u16,
        register: u8,
        after: Address,
    },
    /// Enters a record, whose steps end at `after`. A cell of another shape goes the slow way.
    Record {
        fields: u16,
        register: u8,
        node: NodeId,
        after: Address,
    },
    /// Likewise a list. With a `lane`, it writes the items too.
    List {
        count: Count,
        lane: u16,
        register: u8,
        node: NodeId,
        after: Address,
    },
    Again {
        register: u8,
        top: Address,
    },
    Run(Run),
    /// Checks the next cell's name and starts its slot, which `End` finishes.
    Field {
        name: Name,
        slot: SlotId,
    },
    End {
        slot: SlotId,
        container: u8,
    },
    /// Fills the blank `field` with the size of the fields `first` to `last`.
    Size {
        first: SlotId,
        last: SlotId,
        field: SlotId,
        lane: u16,
    },
    /// Starts a window, and ends one that must have `size` bytes.
    Enter(u8),
    Leave {
        size: ExprId,
        register: u8,
    },
    /// Jumps by the arm of the `match` `node` that takes `subject`, or else prints it the slow way.
    Switch {
        subject: SlotId,
        table: u16,
        targets: u16,
        node: NodeId,
    },
    Jump(Address),
    /// The slow way: fields that are wanted ahead, an item that is no field, derived fields, a value.
    Ahead {
        items: Rows,
        register: u8,
    },
    Item(u16),
    Settle(Rows),
    Slow(NodeId),
}

#[cfg(test)]
mod tests {
    #[test]
    fn an_instruction_is_at_most_twenty_bytes() {
        assert!(size_of::<super::Op>() <= 20);
    }
}
