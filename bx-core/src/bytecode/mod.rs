//! The fast tier: a program as a tree of closures, one for parsing and one for printing.
//!
//! The walkers in `run` say what a description means. But they decide again at each node what the
//! description settled once, and keep what they need to explain a failure. A closure has those
//! decisions built in, and only says yes or no. It works in the same cells, slots and frames, so it
//! can hand any node to the walker. That is what becomes of an unknown form, or of a rare case.
//!
//! `many({ "R", n: u8 = len(text), text: utf8(n) })` is parsed by these:
//!
//! ```text
//! list          while an "R" comes next
//! └ record
//!   ├ run       put the record's cell on the tape, check the "R", read `n` into its slot
//!   └ take      `n` bytes as the field `text`; `n` needs no check, since it gave the size
//! ```

mod expr;
mod fixed;
mod lookup;
mod memory;
pub(crate) mod parse;
pub(crate) mod print;
mod reads;
mod routines;
mod text;
mod word;

pub(crate) use memory::Memory;

use crate::compile::facts::{Proof, starts::Start};
use crate::program::Tables;
use crate::value::cell::{Name, OTHER_BITS};
use crate::{ErrorKind, Limit};
use alloc::{boxed::Box, string::String, vec::Vec};
use core::panic::{RefUnwindSafe, UnwindSafe};
use lookup::Enums;
use routines::Routines;

/// Closures cannot be cloned, so the clones of a format share them.
#[cfg(target_has_atomic = "ptr")]
pub(crate) type Shared = alloc::sync::Arc<Bytecode>;
#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) type Shared = alloc::rc::Rc<Bytecode>;

/// The closures of a program.
pub(crate) struct Bytecode {
    parse: Routines<parse::Code>,
    print: Routines<print::Routine>,
    enums: Enums,
    /// The names of fields, which a visitor then gets with no check of their UTF-8.
    pub names: Vec<Box<str>>,
    /// When the output need not be parsed back.
    pub proof: Option<Proof>,
}

impl Bytecode {
    pub fn new(p: &Tables<'_>, starts: &[Start], proof: Option<Proof>) -> Self {
        let enums = Enums::new(p);
        let names = p.items.iter().map(|item| item.name).chain(p.flags.iter().map(|it| it.name));
        let text = |name: Name| String::from_utf8_lossy(p.name(name)).into();
        let uses = reads::Uses::new(p);
        Self {
            parse: parse::compile(p, &enums, &uses, starts, proof.as_ref()),
            print: print::compile(p, &enums, &uses, proof.as_ref()),
            proof,
            enums,
            names: (0..=names.max().unwrap_or(0).max(OTHER_BITS)).map(text).collect(),
        }
    }
}

// The closures keep no state.
impl UnwindSafe for Bytecode {}
impl RefUnwindSafe for Bytecode {}

impl core::fmt::Debug for Bytecode {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("Bytecode")
    }
}

/// Why a closure has not done its node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Stop {
    /// The bytes or the value do not match, so an alternative may be tried.
    Failed,
    /// The walker must start again, on its own. It knows what a stream waits for, and may need
    /// less room in a buffer that is full.
    GiveUp,
    /// The steps are used up, or the caller has interrupted.
    Steps,
    /// Any other end of the whole operation, which [`Memory`] keeps.
    Fatal,
}

type Step<T = ()> = Result<T, Stop>;

impl Stop {
    /// The error that it is, if a failure is `failed`; none if it is to give up.
    const fn error(self, failed: ErrorKind, fatal: ErrorKind) -> Option<ErrorKind> {
        match self {
            Self::Failed => Some(failed),
            Self::GiveUp => None,
            Self::Steps => Some(ErrorKind::Limit(Limit::Steps)),
            Self::Fatal => Some(fatal),
        }
    }
}

/// Fails unless the condition holds.
#[inline(always)]
const fn require(holds: bool) -> Step {
    if holds { Ok(()) } else { Err(Stop::Failed) }
}
