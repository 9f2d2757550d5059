//! The failure that got furthest, and the path to it.

use super::machine::{Machine, Outcome};
use crate::program::node::{ExprId, NodeId, Rows};
use crate::program::uses;
use crate::value::cell::{Cell, Kind, Name};
use crate::value::store::Values;
use crate::{Encoding, Error, ErrorKind, Limit};
#[cfg(feature = "alloc")]
use alloc::{string::String, vec::Vec};

/// What a message needs to know about a failure. Without `alloc` it is not used.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// The bytes are not what the node reads. Such failures at one place are told together.
    Expected(NodeId),
    /// The value is not of a kind that the node prints; also told together.
    Unsuited(NodeId, Cell),
    LeftOver(usize),
    Undecodable(Encoding),
    Short {
        wanted: usize,
        left: usize,
    },
    Range {
        found: Cell,
        lo: i128,
        hi: i128,
    },
    /// A size or count, in the named unit, that is not within `min..=max`.
    Length {
        found: usize,
        min: usize,
        max: usize,
        unit: &'static str,
    },
    Derived {
        found: Cell,
        wanted: Cell,
        expr: ExprId,
    },
    Condition(ExprId, Cell),
    Expression(ExprId, &'static str),
    /// No arm takes the value of the expression, or of an enum if there is none.
    NoArm(ExprId, Cell, Rows),
    MissingField(Name),
    /// The key is not that of one of the block's items.
    UnknownField(Cell, Rows),
    /// The node does not take the character.
    Character(NodeId, char),
    /// The description's own words, in the pool.
    Said(Rows),
    /// Words that follow the value.
    About(Cell, &'static str),
    Plain(&'static str),
}

#[cfg(feature = "alloc")]
type Bytes = Vec<u8>;
#[cfg(not(feature = "alloc"))]
type Bytes = arrayvec::ArrayVec<u8, { crate::error::PATH_CAPACITY }>;

/// A path, built from its last step to its first as the stack unwinds.
#[derive(Default)]
pub(crate) struct Trail {
    reversed: Bytes,
}

impl Trail {
    /// A trail that goes on from an error's path.
    #[cfg(feature = "serde")]
    pub fn of(path: &str) -> Self {
        let mut trail = Self::default();
        trail.prepend(
            path.strip_prefix('.')
                .filter(|rest| rest.is_empty() || rest.starts_with('['))
                .unwrap_or(path)
                .as_bytes(),
        );
        trail
    }
    fn prepend(&mut self, text: &[u8]) {
        for &byte in text.iter().rev() {
            #[cfg(feature = "alloc")]
            self.reversed.push(byte);
            #[cfg(not(feature = "alloc"))]
            let _ = self.reversed.try_push(byte);
        }
    }

    pub fn name(&mut self, name: &[u8]) {
        self.prepend(name);
        self.prepend(b".");
    }

    pub fn index(&mut self, mut index: usize) {
        self.prepend(b"]");
        loop {
            self.prepend(&[b'0' + (index % 10) as u8]);
            index /= 10;
            if index == 0 {
                break self.prepend(b"[");
            }
        }
    }

    /// Adds a dict's key, if it is text.
    pub fn key(&mut self, values: &impl Values, key: Cell) -> bool {
        let text = if key.kind == Kind::Text { values.bytes(key) } else { return false };
        if text.first().is_some_and(|first| !first.is_ascii_digit())
            && text.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b'_')
        {
            self.name(text);
            return true;
        }
        self.prepend(b"\"]");
        for &byte in text.iter().rev() {
            let hex = |nibble: u8| b"0123456789abcdef"[usize::from(nibble & 15)];
            match byte {
                b'"' | b'\\' => self.prepend(&[b'\\', byte]),
                0..0x20 | 0x7f => {
                    self.prepend(&[b'\\', b'u', b'0', b'0', hex(byte >> 4), hex(byte)])
                }
                _ => self.prepend(&[byte]),
            }
        }
        self.prepend(b"[\"");
        true
    }

    /// The steps, to follow others.
    #[cfg(feature = "alloc")]
    pub fn into_steps(mut self) -> String {
        self.reversed.reverse();
        String::from_utf8(self.reversed).unwrap_or_default()
    }

    /// Gives `error` this path.
    pub fn attach(mut self, error: Error) -> Error {
        if self.reversed.last() != Some(&b'.') {
            self.prepend(b".");
        }
        #[cfg(not(feature = "alloc"))]
        if self.reversed.is_full() {
            return error;
        }
        self.reversed.reverse();
        error.with_path(core::str::from_utf8(&self.reversed).unwrap_or_default())
    }
}

/// The failure that got furthest so far.
#[derive(Default)]
pub(crate) struct Failure {
    pub kind: Option<ErrorKind>,
    /// Where the bytes at fault start, and how far the machine had got.
    pub at: usize,
    pub reach: usize,
    /// How many failures were recorded. A step during which it changes is on the path.
    pub count: u32,
    /// The count at which to stop as if at a limit, which leaves the trace as it was then.
    pub halt_at: u32,
    pub trail: Trail,
    /// The trail starts with a dict's key, so the index of the entry is not needed.
    pub keyed: bool,
    /// It is a plain mismatch, to which others at the same place add.
    shallow: bool,
    #[cfg(feature = "alloc")]
    pub expected: Vec<NodeId>,
    /// What was found, if something was expected; else the whole message.
    #[cfg(feature = "alloc")]
    pub words: String,
}

impl<const USES: u64, const EDIT: bool> Machine<'_, '_, '_, USES, EDIT> {
    /// Fails over the bytes from `at`.
    #[inline(always)]
    pub fn fail_at<T>(&mut self, kind: ErrorKind, at: usize, cause: Cause) -> Outcome<T> {
        if !self.explaining {
            return Err(kind);
        }
        let shallow = matches!(cause, Cause::Expected(_) | Cause::Unsuited(..));
        #[cfg(feature = "alloc")]
        return Err(self.note(kind, at, shallow, cause));
        #[cfg(not(feature = "alloc"))]
        Err(self.note(kind, at, shallow))
    }

    #[inline(always)]
    pub fn fail<T>(&mut self, kind: ErrorKind, cause: Cause) -> Outcome<T> {
        self.fail_at(kind, self.pos, cause)
    }

    #[cold]
    #[inline(never)]
    fn note(
        &mut self,
        kind: ErrorKind,
        at: usize,
        shallow: bool,
        #[cfg(feature = "alloc")] cause: Cause,
    ) -> ErrorKind {
        let (reach, best) = (self.pos.max(at), &mut self.failure);
        if best.kind.is_some() && reach <= best.reach {
            // A fault in bytes already read says less than one in the bytes that come next.
            // So does a wrong tag, which is how each later alternative fails.
            let is_tag = at + 1 == reach && !best.shallow && kind != ErrorKind::Checksum;
            let yields = if shallow || is_tag || kind == ErrorKind::LeftOver {
                best.at < best.reach
            } else {
                true
            };
            if reach < best.reach || !yields {
                #[cfg(feature = "alloc")]
                if let Cause::Expected(node) | Cause::Unsuited(node, _) = cause
                    && best.shallow
                    && reach == best.reach
                    && best.expected.len() < 64
                {
                    best.expected.push(node);
                }
                return kind;
            }
        }
        (best.kind, best.at, best.reach, best.shallow, best.keyed) =
            (Some(kind), at, reach, shallow, false);
        best.count = best.count.wrapping_add(1);
        best.trail.reversed.clear();
        #[cfg(feature = "alloc")]
        self.describe_failure(kind, cause);
        if EDIT && self.failure.count == self.failure.halt_at {
            ErrorKind::Limit(Limit::Steps)
        } else {
            kind
        }
    }

    /// Adds a field's name to the path of a failure recorded since the count was `seen`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn blame_name(&mut self, seen: u32, name: Name) {
        if self.failure.count != seen && name != 0 {
            self.failure.trail.name(self.p.name(name));
        }
    }

    /// Likewise a dict's key.
    #[inline]
    pub fn blame_key(&mut self, seen: u32, key: Cell) {
        if self.failure.count != seen {
            let mut trail = core::mem::take(&mut self.failure.trail);
            self.failure.keyed = trail.key(self, key);
            self.failure.trail = trail;
        }
    }

    /// Likewise an item's index.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn blame_index(&mut self, seen: u32, index: usize) {
        if self.failure.count != seen && !core::mem::take(&mut self.failure.keyed) {
            self.failure.trail.index(index);
        }
    }

    /// Runs a whole operation, which starts from scratch each time it is called.
    /// Failures are not recorded at first; if there is one, it runs again to explain it.
    #[inline(always)]
    pub fn attempt<T>(
        &mut self,
        operation: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Result<T, Error> {
        self.attempt_for_kind(operation).map_err(|kind| self.error(kind))
    }

    /// The same, but it leaves making the error to the caller.
    #[inline(always)]
    pub fn attempt_for_kind<T>(
        &mut self,
        mut operation: impl FnMut(&mut Self) -> Outcome<T>,
    ) -> Outcome<T> {
        let mark = self.mark();
        self.explaining = !Self::uses(uses::FAST);
        let mut first = None;
        loop {
            self.refuel();
            let kind = match operation(self) {
                Ok(result) => return Ok(result),
                Err(kind) => kind,
            };
            if !Self::uses(uses::FAST) || self.explaining || kind.is_fatal() {
                // Explaining is more work, so it alone may reach a limit.
                return Err(first.unwrap_or(kind));
            }
            first = Some(kind);
            self.release(mark);
            self.out.truncate(mark.out);
            (self.pos, self.explaining) = (mark.pos, true);
        }
    }

    /// The error of an operation that ended with `kind`.
    #[cold]
    pub fn error(&mut self, kind: ErrorKind) -> Error {
        let recorded = self.failure.kind.filter(|_| !kind.is_fatal());
        let mut error = Error::new(recorded.unwrap_or(kind));
        if !self.writing {
            error = error
                .at(if recorded.is_some() { self.failure.at } else { self.pos }
                    .min(self.input.len()));
        }
        if recorded.is_some() {
            error = core::mem::take(&mut self.failure.trail).attach(error);
        }
        #[cfg(feature = "alloc")]
        let error = self.explain(error);
        error
    }
}
