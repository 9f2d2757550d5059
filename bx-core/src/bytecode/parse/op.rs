//! The instructions for parsing. A `name` is that of the cell which one puts on the tape.

use super::run::{Lane, Run};
use crate::bytecode::ByteSet;
use crate::bytecode::assemble::{Address, Instruction};
use crate::bytecode::{lookup::Lookup, quick::Operand, text::Class, text::Content};
use crate::program::{ExprId, Flag, ItemId, Repeat, Rows, SlotId};
use crate::value::cell::{Cell, Name};
use crate::wire::varint::Varint;
use alloc::boxed::Box;

#[derive(Clone, Debug)]
#[repr(u8)]
pub(in crate::bytecode) enum Op {
    /// Hands its node to the walker.
    Walk,
    Jump(Address),
    Fail,

    /// Fields and literals of a fixed width.
    Run(Box<Run>),
    Byte(u8),
    Push(Cell),
    Varint {
        varint: Varint,
        name: Name,
    },
    /// `decimal`, or with `fractions`, `number`
    Decimal {
        fractions: bool,
        name: Name,
    },
    /// `chars(…)` of at least `min` bytes, which is 0 or 1. With no name it leaves no cell.
    Chars {
        class: Box<Class>,
        min: u8,
        name: Option<Name>,
    },
    Char {
        class: Box<Class>,
        name: Option<Name>,
    },
    /// Text or bytes of a size. They are the rest of the window if there is none.
    Take {
        size: Option<Operand>,
        content: Content,
        name: Name,
    },
    Until {
        terminator: u8,
        content: Content,
        name: Name,
    },
    /// `concat(many(…))` that is one run of a class, after which no piece `starts`. Other text
    /// goes on to the next instruction.
    OnePiece {
        class: Box<Class>,
        starts: Box<ByteSet>,
        may_be_empty: bool,
        name: Name,
        after: Address,
    },

    /// Checks that the integer in the last cell lies in a range.
    Within(Box<(i128, i128)>),
    /// Gives that integer its name in an enum.
    Enum(u32),
    /// Turns it into a record of flags.
    Flags(Rows<Flag>),

    /// Ends the innermost record that a `Run` has opened.
    Close,
    /// Notes where an item starts, for one of the next four.
    Mark,
    /// Fills a slot with the item, which may `stay` on the tape.
    Bind {
        slot: SlotId,
        container: u8,
        stay: bool,
    },
    /// Drops its cells.
    Drop,
    /// Drops its decoded text too.
    Forget,
    /// Replaces its value, which an expression sees as `it`.
    Map {
        it: SlotId,
        forward: ExprId,
        name: Name,
    },

    /// Computes [`Operand::Result`].
    Eval(ExprId),
    /// Puts that in a slot.
    Set(SlotId),
    /// Fails if a condition is false.
    Assert(ExprId),
    /// Puts the value of an expression on the tape.
    Build {
        expr: ExprId,
        name: Name,
    },
    /// Checks a derived field. `settled` is its row in that table.
    Check {
        slot: SlotId,
        expr: ExprId,
        settled: u32,
    },
    /// Has the walker check derived fields.
    Settle(Rows<ItemId>),
    /// Leaves a fix-up.
    Defer(ItemId),

    /// Enters a window of a size.
    Enter(Operand),
    Leave,

    /// `match`: goes to the arm. The last is for a value that no pattern takes.
    Switch {
        subject: Operand,
        patterns: Box<Lookup>,
        arms: Box<[Address]>,
    },
    /// `a | b`: goes to the first alternative that can start with the next byte.
    Dispatch(Box<[Address; 256]>),
    /// Goes elsewhere if there is a next byte and it is not in the set.
    Guard {
        starts: Box<ByteSet>,
        otherwise: Address,
    },
    /// Sets a point to backtrack to, and where to go from there.
    Try(Address),
    /// Drops that point.
    Commit(Address),
    /// Goes back to that point after a look-ahead has matched, and on at another address.
    Rewind(Address),
    /// Goes on if the window has ended, or if it has not, as `wanted`; else fails or walks.
    AtEnd {
        wanted: bool,
    },

    /// Starts a repetition, and goes to its first item or its end.
    List {
        list: Box<List>,
        count: Option<Operand>,
    },
    /// After an item, joins it to those before, or carries the state past it.
    Carry(Box<List>),
    /// After that, goes to the next item or on.
    Next(Box<List>),
    EndList(Box<List>),
    /// A whole list of numbers. With no count it has as many as the window holds.
    Numbers {
        lane: Box<Lane>,
        width: u8,
        count: Option<Operand>,
        name: Name,
    },

    Call {
        to: Address,
        args: Rows<ExprId>,
        slots: u32,
        recursive: bool,
        name: Name,
    },
    Return,
}

/// A repetition, and the places in its code.
#[derive(Clone, Debug)]
pub(in crate::bytecode) struct List {
    pub repeat: Repeat,
    pub name: Name,
    /// The bytes that the first item can start with, and those that a later one can, with its separator.
    pub first_starts: ByteSet,
    pub later_starts: ByteSet,
    pub item: Address,
    pub separator: Address,
    pub end: Address,
}

impl Instruction for Op {
    fn jump(&self) -> Option<Address> {
        if let Self::Jump(to) = *self { Some(to) } else { None }
    }

    fn walks(&self) -> bool {
        matches!(self, Self::Walk)
    }

    fn for_each_address(&mut self, mut visit: impl FnMut(&mut Address)) {
        match self {
            Self::Jump(to)
            | Self::Try(to)
            | Self::Commit(to)
            | Self::Call { to, .. }
            | Self::OnePiece { after: to, .. }
            | Self::Rewind(to)
            | Self::Guard { otherwise: to, .. } => visit(to),
            Self::Run(run) => visit(&mut run.next),
            Self::Switch { arms, .. } => arms.iter_mut().for_each(visit),
            Self::Dispatch(table) => table.iter_mut().for_each(visit),
            Self::List { list, .. } | Self::Next(list) => {
                [&mut list.item, &mut list.separator, &mut list.end].into_iter().for_each(visit)
            }
            _ => {}
        }
    }
}
