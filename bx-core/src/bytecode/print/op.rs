//! The instructions for printing. Most work on the current value, and may leave any other in its place.

use super::choice::Choice;
use super::run::Run;
use crate::bytecode::assemble::{Address, Instruction};
use crate::bytecode::fixed::Number;
use crate::bytecode::{lookup::Lookup, quick::Operand, text::Class, text::Content};
use crate::program::{ExprId, Flag, ItemId, NodeId, Rows, SlotId};
use crate::value::cell::{Cell, Kind, Name};
use crate::wire::varint::Varint;
use alloc::boxed::Box;

#[derive(Clone, Debug)]
#[repr(u8)]
pub(in crate::bytecode) enum Op {
    /// Hands its node to the walker.
    Walk,
    /// Likewise an item of a block.
    WalkItem(ItemId),
    Jump(Address),
    Fail,

    /// Makes a constant the value.
    Load(Cell),
    /// Makes the next field of the record the value.
    Field(Name),
    /// Puts a later field in its slot.
    Ahead {
        name: Name,
        slot: SlotId,
    },
    /// Makes an expression's value the value.
    Compute {
        expr: ExprId,
        must_be_known: bool,
    },
    /// Keeps the value on the stack, and takes it back.
    Hold,
    Restore,
    /// Holds the value, and makes its size or count the value. It must be of this kind.
    Measure {
        kind: Kind,
        content: Option<Content>,
    },

    /// Fields and literals of a fixed width, perhaps after the start of a record.
    Run(Box<Run>),
    Byte(u8),
    /// Ends the record that a `Run` has opened.
    Close,
    Varint(Varint),
    /// `decimal`, or with `fractions`, `number`
    Decimal {
        fractions: bool,
    },
    /// Text of a class, of at least `min` bytes, which is 0 or 1.
    Chars {
        class: Box<Class>,
        min: u8,
    },
    /// Text or bytes.
    Write {
        content: Content,
        ending: Ending,
    },

    /// Checks that the value is a constant.
    Is(Cell),
    /// Checks that it lies in a range.
    Within(Box<(i128, i128)>),
    /// Turns it into the number that an enum, flags or a `map` stores.
    Enum(u32),
    Flags(Rows<Flag>),
    Map {
        it: SlotId,
        forward: ExprId,
        backward: ExprId,
    },

    /// Computes [`Operand::Result`].
    Eval(ExprId),
    /// Puts the value in a slot.
    Set(SlotId),
    Assert(ExprId),
    /// Notes where an item starts, and then puts its bytes in a slot.
    Mark,
    Span {
        slot: SlotId,
        container: u8,
    },
    /// Fills in a derived field. `settled` is its row in that table.
    Patch {
        slot: SlotId,
        expr: ExprId,
        number: Box<Number>,
        settled: u32,
    },
    /// Has the walker fill in derived fields.
    Settle(Rows<ItemId>),

    /// Enters a window of a size, or one after so many blank bytes.
    Enter {
        size: Option<Operand>,
        blank: u8,
    },
    /// Leaves it, and may put its bytes in a slot.
    Leave {
        prefix: Option<Box<Prefix>>,
        span: Option<SlotId>,
    },

    /// `match`: goes to the arm. The last is for a value that no pattern takes.
    Switch {
        subject: Operand,
        patterns: Box<Lookup>,
        arms: Box<[Address]>,
    },
    /// `a | b`, of which at most one takes each kind of value.
    Branch(Box<[Address; super::choice::KINDS]>),
    /// Any other choice: goes to the first alternative that may suit the value.
    Choose(Box<Choice>),
    /// Ends that alternative.
    Commit(Address),
    /// Notes that the output must be parsed back.
    Doubt,

    /// Checks a list's kind and count, and goes to its first item or its end.
    List {
        kind: Kind,
        count: Count,
        item: Address,
        end: Address,
    },
    /// After an item, goes to the separator with the next, or on.
    Next(Address),
    /// A whole list of numbers.
    Numbers {
        number: Box<Number>,
        count: Count,
    },

    Call {
        to: Address,
        body: NodeId,
        args: Rows<ExprId>,
        slots: u32,
        recursive: bool,
    },
    Return,
}

/// What shows where text or bytes end.
#[derive(Clone, Copy, Debug)]
pub(in crate::bytecode) enum Ending {
    Nothing,
    Size(Operand),
    Terminator(u8),
    /// NULs up to a size.
    Padded(u32),
}

#[derive(Clone, Copy, Debug)]
pub(in crate::bytecode) enum Count {
    Within(u32, u32),
    Exactly(Operand),
}

/// The size before a window.
#[derive(Clone, Copy, Debug)]
pub(in crate::bytecode) struct Prefix {
    pub node: NodeId,
    /// How it is written if it takes just the blank bytes.
    pub number: Option<Number>,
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
            Self::Jump(to) | Self::Commit(to) | Self::Next(to) | Self::Call { to, .. } => visit(to),
            Self::Run(run) => visit(&mut run.next),
            Self::Switch { arms, .. } => arms.iter_mut().for_each(visit),
            Self::Branch(table) => table.iter_mut().for_each(visit),
            Self::Choose(choice) => choice.candidates.iter_mut().for_each(|it| visit(&mut it.code)),
            Self::List { item, end, .. } => [item, end].into_iter().for_each(visit),
            _ => {}
        }
    }
}
