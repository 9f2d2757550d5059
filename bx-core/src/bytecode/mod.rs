//! The fast tier: a program as flat instructions, with a loop for parsing and one for printing.
//!
//! The walkers in `run` say what a description means. But they decide again at each node what the
//! description settled once, and keep what they need to explain a failure. The bytecode only says
//! yes or no, and works in the same cells, slots and frames. So it can hand any node to the
//! walker, which is what it does with a form that it does not know, or a case that is rare.
//!
//! `many({ "R", n: u8 = len(text), text: utf8(n) })` parses by these instructions:
//!
//! ```text
//! 0 List      put the list's cell on the tape; go to 5 unless an "R" comes next
//! 1 Run       open a record, check the "R", read `n` into its slot
//! 2 Take      `n` bytes as the field `text`
//! 3 Close     the record; `n` needs no check, since it gave the size
//! 4 Next      count the item; go to 1 if an "R" comes next
//! 5 EndList
//! 6 Return
//! ```

mod assemble;
mod fixed;
mod lookup;
pub(crate) mod parse;
pub(crate) mod print;
mod quick;
mod reads;
mod text;

use crate::compile::facts::starts::{Bytes as ByteSet, starts};
use crate::compile::facts::walk::Part;
use crate::program::Tables;
use crate::value::cell::Name;
use alloc::{boxed::Box, string::String, vec::Vec};
use assemble::Code;
use lookup::Enums;

/// The instructions of a program.
#[derive(Clone, Debug)]
pub(crate) struct Bytecode {
    parse: Code<parse::Op>,
    print: Code<print::Op>,
    enums: Enums,
    /// The names of fields, which a visitor then gets with no check of their UTF-8.
    pub names: Vec<Box<str>>,
    /// The alternatives whose output must be parsed back, if no other need be.
    pub doubtful: Option<Vec<bool>>,
}

impl Bytecode {
    pub fn new(p: &Tables<'_>, doubtful: Option<Vec<bool>>) -> Self {
        let starts: Vec<_> = starts(p).into_iter().map(|start| start.viable()).collect();
        let enums = Enums::new(p);
        let names = p.items.iter().map(|item| item.name).chain(p.flags.iter().map(|it| it.name));
        let text = |name: Name| String::from_utf8_lossy(p.name(name)).into();
        Self {
            parse: parse::compile(p, &enums, &starts),
            print: print::compile(p, &enums, doubtful.as_deref().unwrap_or_default()),
            doubtful,
            enums,
            names: (0..=names.max().unwrap_or(0).max(crate::value::cell::OTHER_BITS))
                .map(text)
                .collect(),
        }
    }
}

/// Why a loop hands over to the code around it, which has the whole context.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    /// The node at which it was entered is done.
    Done,
    /// The bytes or the value do not match.
    Failed,
    /// The last instruction has met a case that it leaves to the evaluator or the walker.
    Slow,
    /// It must run again with room for so many more cells, or bytes of output.
    Room(u32),
    /// Likewise slots.
    Slots(u32),
    /// It has backtracked past something that was made outside the loop, which must be undone.
    Undo,
    /// The steps are used up, or the caller has interrupted.
    Steps,
    /// The walker must do the whole node again, on its own.
    GiveUp,
}

type Step<T = ()> = Result<T, Stop>;

impl Stop {
    fn room(count: usize) -> Self {
        Self::Room(count.try_into().unwrap_or(u32::MAX))
    }
}

/// Fails unless the condition holds.
#[inline(always)]
const fn require(holds: bool) -> Step {
    if holds { Ok(()) } else { Err(Stop::Failed) }
}

/// How much a loop's own stack holds. It lies on the native stack, so nothing is allocated.
const STACK: usize = 64;
/// A call is left to the walker unless this much is free. That enters a new loop, with a new stack.
const STACK_FOR_CALL: usize = 20;
