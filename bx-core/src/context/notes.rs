//! Notes of what went wrong on the way: the failure that got furthest, or the warnings.
//!
//! An operation first runs without taking notes, which is fast. If it fails, it runs again and
//! notes each failure that gets further than those before. No path is kept while going down.
//! Instead a step remembers the count of notes, and if that has changed when it returns, it adds
//! itself to their paths. So a wrong `b` in `{ xs: many({ b: u8 in 0..=1 }) }` gets `.b`, then
//! `[3]`, then `.xs`. Warnings are gathered in the same way, by a run of their own.

use super::trail::Trail;
use super::{Context, Outcome, Place, Source};
use crate::program::uses::{DICT, HOSTED, has};
use crate::program::{Arm, ExprId, Item, ItemId, Label, NodeId, Rows, Shape};
use crate::value::cell::{Cell, Name};
use crate::{Encoding, Error, ErrorKind};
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
    Between {
        found: Cell,
        lo: Cell,
        hi: Cell,
    },
    /// A size or count, in the named unit, that is not within `min..=max`.
    Length {
        found: usize,
        min: usize,
        max: usize,
        unit: &'static str,
    },
    /// An expression gives a size or count, and the value has another.
    Given {
        found: usize,
        wanted: usize,
        unit: &'static str,
        expr: ExprId,
    },
    Derived {
        found: Cell,
        wanted: Cell,
        expr: ExprId,
    },
    Condition(ExprId, Cell),
    Expression(ExprId, &'static str),
    /// No arm takes the value of the expression.
    NoArm(ExprId, Cell, Rows<Arm>),
    NoLabel(Cell, Rows<Label>),
    /// No alternative of the choice starts with this byte.
    NoAlternative(u8),
    MissingField(Name),
    /// The key is not that of one of the block's items.
    UnknownField(Cell, Rows<Item>),
    /// The node does not take the character.
    Character(NodeId, char),
    /// The description's own words, in the pool.
    Said(Rows<u8>),
    /// Words that follow the value.
    About(Cell, &'static str),
    /// A target's offset, and the size of the region that it lies beyond.
    Beyond(usize, usize),
    /// Words that follow "byte" and an offset in a region.
    Byte(usize, &'static str),
    /// What a decompressor says.
    #[cfg(feature = "compression")]
    Damaged(&'static str),
    /// A supplied function has failed, as the notes' `refusal` says.
    #[cfg(feature = "alloc")]
    Refused,
    Plain(&'static str),
}

impl Cause {
    #[cfg(not(feature = "compression"))]
    pub const NO_COMPRESSION: Self = Self::Plain("this build lacks the feature `compression`");
}

/// The failure that got furthest so far.
#[derive(Default)]
pub(crate) struct Failure {
    pub kind: Option<ErrorKind>,
    /// Where the bytes at fault start, and how far the direction had got.
    pub at: usize,
    pub reach: usize,
    trail: Trail,
    /// It is a plain mismatch, to which others at the same place add.
    shallow: bool,
    #[cfg(feature = "alloc")]
    pub expected: Vec<NodeId>,
    /// What was found, if something was expected; else the whole message.
    #[cfg(feature = "alloc")]
    pub words: String,
    /// Where in the description it arose.
    #[cfg(feature = "alloc")]
    pub place: Option<crate::program::sources::Span>,
}

#[cfg(feature = "alloc")]
impl Failure {
    /// A copy with no path, for something that began at `start` and has failed with `kind`.
    pub(super) fn account(&self, kind: ErrorKind, start: usize) -> Self {
        if self.kind.is_none() || kind.is_fatal() {
            return Self { kind: Some(kind), at: start, ..Self::default() };
        }
        let (expected, words) = (self.expected.clone(), self.words.clone());
        Self { trail: Trail::default(), expected, words, ..*self }
    }

    /// Becomes an `earlier` failure if that got as far. Mismatches at one place are told together.
    pub(super) fn merge(&mut self, mut earlier: Self) {
        if earlier.kind.is_none() || self.kind.is_some() && self.reach > earlier.reach {
            return;
        }
        if self.kind.is_some() && self.reach == earlier.reach {
            if !self.shallow {
                return;
            }
            if earlier.shallow && earlier.expected.len() < MAX_EXPECTED {
                earlier.expected.append(&mut self.expected);
            }
        }
        *self = earlier;
    }
}

/// The most things that a message says were expected at one place.
#[cfg(feature = "alloc")]
const MAX_EXPECTED: usize = 64;

/// A `warn` on the way taken.
#[cfg(feature = "alloc")]
struct Warning {
    /// The count of notes before it.
    after: u32,
    reason: Rows<u8>,
    at: usize,
    trail: Trail,
}

#[derive(Default)]
pub(crate) struct Notes {
    /// Failures are noted.
    pub explaining: bool,
    /// How many notes were taken.
    pub count: u32,
    /// The count at which to stop as if at a limit, which leaves the trace as it was then.
    #[cfg(feature = "alloc")]
    pub halt_at: u32,
    /// The position at fault when it stopped so.
    #[cfg(feature = "alloc")]
    pub halted: Option<(Source, usize)>,
    pub failure: Failure,
    /// The last call of a supplied function that failed, and its error.
    #[cfg(feature = "alloc")]
    pub refusal: Option<(ExprId, Error)>,
    /// Some if warnings are noted. Those beyond the workspace's count are no longer on the way.
    #[cfg(feature = "alloc")]
    warnings: Option<Vec<Warning>>,
    /// Some if each alternative that is tried is noted.
    #[cfg(feature = "alloc")]
    pub attempts: Option<alloc::boxed::Box<super::attempts::Attempts>>,
}

impl Notes {
    /// Notes that gather warnings.
    #[cfg(feature = "alloc")]
    pub fn of_warnings() -> Self {
        Self { warnings: Some(Vec::new()), ..Self::default() }
    }

    /// Notes that stop an operation once there are `count` of them.
    #[cfg(feature = "alloc")]
    pub fn halting(count: u32) -> Self {
        Self { halt_at: count, ..Self::default() }
    }

    /// Whether any are taken, which the bytecode does not do.
    #[inline(always)]
    pub const fn are_taken(&self) -> bool {
        #[cfg(feature = "alloc")]
        return self.explaining || self.warnings.is_some();
        #[cfg(not(feature = "alloc"))]
        self.explaining
    }

    /// Changes the path and the offset of each note taken since the count was `seen`.
    #[inline(always)]
    fn revise(&mut self, seen: u32, mut change: impl FnMut(&mut Trail, &mut usize)) {
        if self.count == seen {
            return;
        }
        #[cfg(feature = "alloc")]
        if let Some(warnings) = &mut self.warnings {
            let older = warnings.partition_point(|warning| warning.after < seen);
            let newer = warnings.iter_mut().skip(older);
            return newer.for_each(|warning| change(&mut warning.trail, &mut warning.at));
        }
        #[cfg(feature = "alloc")]
        if let Some(attempts) = &mut self.attempts {
            self.failure.trail.clear();
            attempts.revise(seen, &mut change);
        }
        change(&mut self.failure.trail, &mut self.failure.at);
    }

    /// Forgets the paths noted since `seen`, which lead through something that is not in the value.
    pub fn hide_paths(&mut self, seen: u32) {
        self.revise(seen, |trail, _| trail.clear());
    }

    /// Drops a failure noted since `seen`, which led nowhere.
    pub fn forget(&mut self, seen: u32) {
        if self.count != seen {
            self.failure.kind = None;
        }
    }

    /// Sets the furthest failure aside on entering another source, where offsets start anew.
    #[inline(always)]
    pub fn enter_source(&mut self) -> (u32, Option<ErrorKind>) {
        (self.count, self.failure.kind.take())
    }

    /// Leaves a target that was entered like a source. How far a failure in it got says nothing of
    /// how far one beside its offset did, so it counts as just beyond `pos`.
    pub fn leave_target(
        &mut self,
        (seen, kind): (u32, Option<ErrorKind>),
        matched: bool,
        pos: usize,
    ) {
        if self.count == seen {
            self.failure.kind = kind;
        } else if self.explaining {
            (self.failure.kind, self.failure.reach) =
                (self.failure.kind.filter(|_| !matched), pos + 1);
        }
    }

    /// Gives the notes taken in that source their places `outside` it.
    #[inline(always)]
    pub fn leave_source(
        &mut self,
        (seen, kind): (u32, Option<ErrorKind>),
        mut outside: impl FnMut(usize) -> usize,
    ) {
        self.revise(seen, |_, at| *at = outside(*at));
        if self.count == seen {
            self.failure.kind = kind;
        } else if self.explaining {
            self.failure.reach = outside(self.failure.reach);
        }
    }
}

impl<const USES: u64> Context<'_, '_, USES> {
    /// Fails at `place`, over the bytes from `at`.
    #[inline(always)]
    pub fn fail<T>(
        &mut self,
        place: &Place,
        kind: ErrorKind,
        at: usize,
        cause: Cause,
    ) -> Outcome<T> {
        if !self.notes.explaining {
            return Err(kind);
        }
        let shallow = matches!(cause, Cause::Expected(_) | Cause::Unsuited(..));
        #[cfg(feature = "alloc")]
        return Err(self.note(place, kind, at, shallow, cause));
        #[cfg(not(feature = "alloc"))]
        Err(self.note(place, kind, at, shallow))
    }

    #[cold]
    #[inline(never)]
    fn note(
        &mut self,
        place: &Place,
        kind: ErrorKind,
        at: usize,
        shallow: bool,
        #[cfg(feature = "alloc")] cause: Cause,
    ) -> ErrorKind {
        let (reach, best) = (place.pos.max(at), &mut self.notes.failure);
        if best.kind.is_some() && reach <= best.reach {
            // A fault in bytes already read says less than one in the bytes that come next.
            // So does a wrong tag, which is how each later alternative fails.
            let is_tag = at + 1 == reach && !best.shallow && kind != ErrorKind::Checksum;
            let yields =
                !(shallow || is_tag || kind == ErrorKind::LeftOver) || best.at < best.reach;
            if reach < best.reach || !yields {
                #[cfg(feature = "alloc")]
                if let Cause::Expected(node) | Cause::Unsuited(node, _) = cause
                    && best.shallow
                    && reach == best.reach
                    && best.expected.len() < MAX_EXPECTED
                {
                    best.expected.push(node);
                }
                return kind;
            }
        }
        (best.kind, best.at, best.reach, best.shallow) = (Some(kind), at, reach, shallow);
        best.trail.clear();
        self.notes.count = self.notes.count.wrapping_add(1);
        #[cfg(feature = "alloc")]
        {
            self.notes.failure.place = None;
            self.describe_failure(place, kind, cause);
            if self.notes.count == self.notes.halt_at {
                self.notes.halted = Some((place.source, at));
                return ErrorKind::Limit(crate::Limit::Steps);
            }
        }
        kind
    }

    /// Passes a `warn` at the offset `at`.
    pub fn warn(&mut self, reason: Rows<u8>, at: usize) {
        #[cfg(feature = "alloc")]
        if let Some(warnings) = &mut self.notes.warnings {
            warnings.truncate(self.ws.warnings as usize);
            warnings.push(Warning { after: self.notes.count, reason, at, trail: Trail::default() });
            self.notes.count = self.notes.count.saturating_add(1);
        }
        self.ws.warnings = self.ws.warnings.saturating_add(1);
    }

    /// The warnings on the way taken, with their offsets and paths.
    #[cfg(feature = "alloc")]
    pub fn take_warnings(&mut self) -> Vec<Error> {
        let warnings = self.notes.warnings.take().unwrap_or_default().into_iter();
        let error = |Warning { reason, at, trail, .. }| {
            let reason = String::from_utf8_lossy(reason.of(self.p.pool));
            trail.attach(Error::new(ErrorKind::Warning).at(at)).with_message(reason)
        };
        warnings.take(self.ws.warnings as usize).map(error).collect()
    }

    /// Adds a field's name to the paths noted since the count was `seen`.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn blame_name(&mut self, seen: u32, name: Name) {
        if name != 0 {
            self.notes.revise(seen, |trail, _| trail.name(self.p.name(name)));
        }
    }

    /// Gives a failure that has no line that of an item, whose expression is apart from its node.
    #[inline(always)]
    pub fn blame_item_line(&mut self, seen: u32, id: ItemId) {
        #[cfg(feature = "alloc")]
        if self.notes.count != seen && self.notes.failure.place.is_none() {
            self.notes.failure.place = self.sources.and_then(|sources| sources.item_place(id));
        }
    }

    /// Both, for a derived field that is settled after its own place.
    #[inline(always)]
    pub fn blame_derived(&mut self, seen: u32, id: ItemId, item: &Item) {
        self.blame_name(seen, item.name);
        self.blame_item_line(seen, id);
    }

    /// Adds an item's index to the paths.
    #[cfg_attr(feature = "alloc", inline)]
    #[cfg_attr(not(feature = "alloc"), inline(never))]
    pub fn blame_index(&mut self, seen: u32, index: usize) {
        self.notes.revise(seen, |trail, _| {
            if !core::mem::take(&mut trail.keyed) {
                trail.index(index);
            }
        });
    }

    /// Likewise an item of a block. A dict's entry goes by its `key`.
    #[inline]
    pub fn blame_item(&mut self, seen: u32, shape: Shape, item: &Item, key: Cell) {
        match shape {
            Shape::Pair if has(USES, DICT) && self.notes.count != seen => {
                let mut notes = core::mem::take(&mut self.notes);
                notes.revise(seen, |trail, _| trail.keyed = trail.key(self, key));
                self.notes = notes;
            }
            Shape::Return if item.is_field() => {}
            _ => self.blame_name(seen, item.name),
        }
    }

    /// Starts an operation. Where there is no bytecode, notes cost little and are taken at once.
    #[inline(always)]
    pub fn start_attempt(&mut self) {
        self.notes.explaining = !has(USES, HOSTED) && !self.notes.are_taken();
        self.refuel();
    }

    /// After a failure of `kind`, says whether to run again and take notes, and prepares for that.
    #[inline(always)]
    pub fn start_explaining(&mut self, kind: ErrorKind) -> bool {
        let again = has(USES, HOSTED) && !self.notes.explaining && !kind.is_exhaustion();
        if again {
            self.notes = Notes {
                explaining: true,
                #[cfg(feature = "alloc")]
                halt_at: self.notes.halt_at,
                ..Notes::default()
            };
            self.refuel();
        }
        again
    }

    /// The error of an operation that ended with `kind` at `place`.
    #[cold]
    pub fn error(&mut self, place: &Place, kind: ErrorKind) -> Error {
        let failure = &mut self.notes.failure;
        let noted = failure.kind.filter(|_| !kind.is_exhaustion());
        let mut error = Error::new(noted.unwrap_or(kind));
        if place.source == Source::Input {
            error = error
                .at(if noted.is_some() { failure.at } else { place.pos }.min(self.input.len()));
        }
        if noted.is_some() {
            error = core::mem::take(&mut failure.trail).attach(error);
        }
        #[cfg(feature = "alloc")]
        let error = self.explain(place, error).with_description_line(self.failed_line(kind));
        error
    }
}
