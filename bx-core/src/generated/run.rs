//! What reading and writing share: limits, and the failure that got furthest.
//!
//! Most failures are harmless, since another alternative follows. So a [`Fail`] is empty, and with
//! a heap nothing is noted until the whole has failed and runs again to say why. The path is put
//! together as the stack unwinds: each field that sees a new note adds its name in front.

use super::{Checksum, Int, List, Store, Val};
use crate::context::trail::Trail;
use crate::{Error, ErrorKind, Limit, Options};
use core::cell::{Cell, RefCell};
use core::fmt::Display;

/// A failure. Its cause is noted beside the reader or writer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fail;

/// The result of reading or writing a part.
pub type Result<T = ()> = core::result::Result<T, Fail>;

const STEPS_PER_BYTE: usize = 64;

/// The bytes `start..end` of the source or the output.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub(super) start: usize,
    pub(super) end: usize,
}

impl Span {
    /// From its start to the end of `last`.
    #[inline]
    pub const fn to(self, last: Self) -> Self {
        Self { end: last.end, ..self }
    }

    /// How many bytes it has.
    #[inline]
    pub const fn size(self) -> usize {
        self.end.saturating_sub(self.start)
    }

    /// The same bytes, at the `offset` of their target.
    #[inline]
    pub const fn placed(self, offset: usize) -> Self {
        Self { start: offset, end: offset.saturating_add(self.size()) }
    }

    /// That of a bit field, which stands for the container of `width` bytes before it.
    #[inline]
    pub const fn with_container(self, width: usize) -> Self {
        Self { start: self.start.saturating_sub(width), ..self }
    }

    /// The reverse.
    #[inline]
    pub const fn without_container(self, width: usize) -> Self {
        Self { start: self.start + width, ..self }
    }

    /// Where it starts.
    #[inline]
    pub const fn start(self) -> usize {
        self.start
    }
}

#[derive(Default)]
pub(super) struct Note {
    pub kind: Option<ErrorKind>,
    pub at: usize,
    /// How far it had got, which decides between failures.
    pub reach: usize,
    trail: Trail,
    #[cfg(feature = "alloc")]
    message: alloc::string::String,
}

/// One parse or print.
pub struct Run<'o> {
    pub(super) options: &'o Options,
    pub(super) explaining: Cell<bool>,
    /// No alternative can make up for the failure.
    pub(super) fatal: Cell<bool>,
    /// How many failures have been noted.
    pub(super) count: Cell<u32>,
    pub(super) warnings: Cell<u32>,
    /// The first of those: where, and why.
    #[cfg(feature = "alloc")]
    warning: Cell<(usize, &'static str)>,
    depth: Cell<u32>,
    pub(super) steps_left: Cell<usize>,
    #[cfg(feature = "compression")]
    pub(super) decoded: Cell<u64>,
    note: RefCell<Note>,
}

impl<'o> Run<'o> {
    #[inline]
    pub(super) fn new(options: &'o Options, explaining: bool) -> Self {
        Self {
            options,
            explaining: Cell::new(explaining),
            fatal: Cell::new(false),
            count: Cell::new(0),
            warnings: Cell::new(0),
            #[cfg(feature = "alloc")]
            warning: Cell::new((0, "")),
            depth: Cell::new(0),
            steps_left: Cell::new(options.max_steps.try_into().unwrap_or(usize::MAX)),
            #[cfg(feature = "compression")]
            decoded: Cell::new(0),
            note: RefCell::default(),
        }
    }

    /// Grants the steps for so many bytes of data.
    #[inline]
    pub(super) fn earn(&self, bytes: usize) {
        self.steps_left.update(|left| left.saturating_add(bytes.saturating_mul(STEPS_PER_BYTE)));
    }

    #[inline]
    pub(super) fn charge(&self, steps: usize) -> Result {
        let left = self.steps_left.get().checked_sub(steps);
        left.map(|left| self.steps_left.set(left)).ok_or_else(|| self.stop(Limit::Steps))
    }

    #[cold]
    pub(super) fn stop(&self, limit: Limit) -> Fail {
        self.fail(ErrorKind::Limit(limit), 0, 0, "")
    }

    #[inline]
    pub(super) fn with_note(&self, change: impl FnOnce(&mut Note)) {
        if let Ok(mut note) = self.note.try_borrow_mut() {
            change(&mut note);
        }
    }

    #[inline(always)]
    pub(super) fn fail(&self, kind: ErrorKind, at: usize, reach: usize, why: impl Display) -> Fail {
        #[cfg(feature = "alloc")]
        if self.explaining.get() || kind.is_fatal() {
            self.note(kind, at, reach, &why);
        }
        #[cfg(not(feature = "alloc"))]
        self.note(kind, at, reach);
        Fail
    }

    #[cold]
    #[inline(never)]
    fn note(
        &self,
        kind: ErrorKind,
        at: usize,
        reach: usize,
        #[cfg(feature = "alloc")] why: &dyn Display,
    ) {
        let is_plain = |kind| matches!(kind, ErrorKind::Mismatch | ErrorKind::Type);
        self.fatal.set(kind.is_fatal());
        self.with_note(|note| {
            let says_more = |old| is_plain(old) && !is_plain(kind) && kind != ErrorKind::LeftOver;
            let wins = |old| reach > note.reach || reach == note.reach && says_more(old);
            if kind.is_fatal() || self.explaining.get() && note.kind.is_none_or(wins) {
                (note.kind, note.at, note.reach) = (Some(kind), at, reach);
                note.trail.clear();
                #[cfg(feature = "alloc")]
                (note.message = alloc::format!("{why}"));
                self.count.update(|count| count.wrapping_add(1));
            }
        });
    }

    #[cold]
    #[inline(never)]
    pub(super) fn blame_name(&self, name: &str) {
        self.with_note(|note| note.trail.name(name.as_bytes()));
    }

    #[cold]
    #[inline(never)]
    pub(super) fn blame_index(&self, index: usize) {
        self.with_note(|note| note.trail.index(index));
    }

    #[inline]
    pub(super) fn forget(&self) {
        if self.explaining.get() {
            self.with_note(|note| note.kind = None);
        }
    }

    /// Runs `step` without noting its failures.
    #[inline]
    pub(super) fn quietly<T>(&self, step: impl FnOnce() -> T) -> T {
        let explaining = self.explaining.replace(false);
        let result = step();
        self.explaining.set(explaining);
        result
    }

    /// Runs a recursive call.
    #[inline]
    pub(super) fn nest<T>(&self, call: impl FnOnce() -> Result<T>) -> Result<T> {
        let depth = self.depth.get();
        if depth >= self.options.max_depth {
            return Err(self.stop(Limit::Depth));
        }
        self.depth.set(depth + 1);
        // Optimised frames are small, so a look at the stack for every few levels will do.
        let looks = cfg!(debug_assertions) || depth % 4 == 3;
        let result = if looks { crate::stack::deeper(call) } else { call() };
        self.depth.set(depth);
        result
    }

    /// Gives the first warning its `place` outside decoded bytes, unless it came `before` those.
    #[inline]
    pub(super) fn place_warning(&self, before: u32, place: impl FnOnce(usize) -> usize) {
        #[cfg(feature = "alloc")]
        if before == 0 && self.warnings.get() > 0 {
            self.warning.update(|(at, reason)| (place(at), reason));
        }
    }

    /// The first warning, if that is to be an error.
    pub(super) fn refused_warning(&self) -> Option<Error> {
        let error = Error::new(ErrorKind::Warning);
        let error = (self.options.strict && self.warnings.get() > 0).then_some(error)?;
        #[cfg(feature = "alloc")]
        let error = error.at(self.warning.get().0).with_message(self.warning.get().1);
        Some(error)
    }

    /// The noted failure. Only a reader's has an offset.
    #[cold]
    pub(super) fn error(&mut self, has_offset: bool) -> Error {
        let note = self.note.get_mut();
        let mut error = Error::new(note.kind.unwrap_or(ErrorKind::Mismatch));
        if has_offset && !matches!(error.kind(), ErrorKind::Limit(_)) {
            error = error.at(note.at);
        }
        #[cfg(feature = "alloc")]
        let error = error.with_message(&note.message);
        core::mem::take(&mut note.trail).attach(error)
    }
}

/// A part of what a checksum covers.
#[derive(Clone)]
pub enum Part<'v> {
    /// The bytes of fields.
    Fields(Span),
    /// Text, bytes, a number in this encoding, or a list of those.
    Value(Int, Val<'v>),
}

/// The field being derived, which counts as zero.
#[derive(Clone, Copy)]
pub enum Own {
    /// It lies outside.
    None,
    /// These bytes.
    Field(Span),
    /// The bits of this mask in this container.
    Bits(Span, Int, u64),
}

/// What a reader and a writer both can do.
pub trait Side {
    /// The parse or print that is under way.
    fn run(&self) -> &Run<'_>;

    /// The present position.
    fn pos(&self) -> usize;

    /// The position at which the window starts.
    fn origin(&self) -> usize;

    /// The bytes of fields that are done.
    fn bytes_of(&self, span: Span) -> &[u8];

    /// Fails here.
    #[inline(always)]
    fn fail(&self, kind: ErrorKind, why: impl Display) -> Fail {
        self.run().fail(kind, self.pos(), self.pos(), why)
    }

    /// The same, in the place of a value.
    #[inline]
    fn refuse<T>(&self, kind: ErrorKind, why: &str) -> Result<T> {
        Err(self.fail(kind, why))
    }

    /// Fails over the bytes from `start` unless something `holds`.
    #[inline]
    fn ensure(&self, holds: bool, start: usize, kind: ErrorKind, why: &str) -> Result {
        if holds { Ok(()) } else { Err(self.run().fail(kind, start, self.pos(), why)) }
    }

    /// Takes over the failure of a computation.
    #[inline]
    fn check<T>(&self, result: core::result::Result<T, ErrorKind>) -> Result<T> {
        result.map_err(|kind| self.fail(kind, ""))
    }

    /// The result of an operation that may have none.
    #[inline]
    fn defined<T>(&self, result: Option<T>) -> Result<T> {
        result.ok_or_else(|| self.fail(ErrorKind::Expression, ""))
    }

    /// A value that is of the kind that the format has here.
    #[inline]
    fn suits<T>(&self, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| self.fail(ErrorKind::Type, "the value does not suit the format here"))
    }

    /// An integer of the language.
    #[inline]
    fn exact(&self, number: Option<i128>) -> Result<i128> {
        self.defined(number.filter(|number| (-(1 << 64)..1 << 64).contains(number)))
    }

    /// An integer as one of a smaller type.
    #[inline]
    fn narrow<T: TryFrom<N>, N>(&self, number: N) -> Result<T> {
        self.check(T::try_from(number).or(Err(ErrorKind::Range)))
    }

    /// A size or count. One that is too large is the largest.
    #[inline]
    fn size<N: TryInto<usize> + PartialOrd + Default>(&self, number: N) -> Result<usize> {
        if number < N::default() {
            return Err(self.fail(ErrorKind::Range, "a size or count is negative"));
        }
        Ok(number.try_into().unwrap_or(usize::MAX))
    }

    /// The item at `index`, which counts from the end if it is negative.
    #[inline]
    fn at<'l, T>(&self, list: &'l [T], index: i128) -> Result<&'l T> {
        let at = crate::value::path::position(index, list.len());
        self.defined(at.and_then(|at| list.get(at)))
    }

    /// A copy of text or bytes.
    #[inline]
    fn own<S: ?Sized, T: Store<S>>(&self, string: &S) -> Result<T> {
        self.check(T::copy(string))
    }

    /// Adds an item to a list.
    #[inline]
    fn push<T>(&self, list: &mut impl List<T>, item: T) -> Result {
        self.check(list.add(item))
    }

    /// The bytes from `start` to here.
    #[inline]
    fn since(&self, start: usize) -> Span {
        Span { start, end: self.pos() }
    }

    /// A position, counted from the start of the window.
    #[inline]
    fn offset(&self, position: usize) -> i64 {
        position.wrapping_sub(self.origin()) as isize as i64
    }

    /// The bytes from here to the next multiple of `unit` in the window.
    #[inline]
    fn misalignment(&self, unit: usize) -> Result<usize> {
        let past = self.pos().wrapping_sub(self.origin()).checked_rem(unit);
        past.map(|past| (unit - past) % unit)
            .ok_or_else(|| self.fail(ErrorKind::Range, "zero is no alignment"))
    }

    /// Counts work that the data does not bound.
    #[inline]
    fn charge(&self, steps: usize) -> Result {
        self.run().charge(steps)
    }

    /// `warn("reason")`
    #[inline]
    fn warn(&self, reason: &'static str) {
        let run = self.run();
        #[cfg(feature = "alloc")]
        if run.warnings.get() == 0 {
            run.warning.set((self.pos(), reason));
        }
        run.warnings.update(|count| count.saturating_add(1));
    }

    /// The checksum of `parts`.
    #[inline]
    fn checksum(&self, checksum: Checksum, parts: &[Part<'_>], own: Own) -> Result<Val<'static>> {
        if parts.iter().any(|part| matches!(part, Part::Value(_, Val::Unknown))) {
            return Ok(Val::Unknown);
        }
        let mut fits = true;
        let sum = checksum.of_pieces(&mut |feed| {
            for part in parts {
                match part {
                    Part::Fields(span) => feed_fields(self, *span, own, feed),
                    Part::Value(codec, value) => fits &= value.feed(*codec, feed),
                }
            }
        });
        self.defined(fits.then_some(Val::Int(sum.into())))
    }

    /// The checksum of fields, with zeros for its `own`.
    #[inline]
    fn checksum_around(&self, checksum: Checksum, span: Span, own: Own) -> u64 {
        checksum.of_pieces(&mut |feed| feed_fields(self, span, own, feed))
    }

    /// A copy of the bytes of fields, as a checksum would see them.
    fn copy_of(&self, span: Span, own: Own) -> Result<Val<'static>> {
        self.check(Val::joined(super::Kind::Bytes, |feed| feed_fields(self, span, own, feed)))
    }
}

/// Runs `step`, whose `?` ends only that.
#[inline(always)]
pub fn apply<S: Side, T>(side: &mut S, step: impl FnOnce(&mut S) -> Result<T>) -> Result<T> {
    step(side)
}

#[inline]
fn feed_fields<S: Side + ?Sized>(side: &S, span: Span, own: Own, feed: &mut dyn FnMut(&[u8])) {
    let (Own::Field(hole) | Own::Bits(hole, ..)) = own else { return feed(side.bytes_of(span)) };
    if hole.start < span.start || span.end < hole.end {
        return feed(side.bytes_of(span));
    }
    feed(side.bytes_of(Span { end: hole.start, ..span }));
    if let Own::Bits(_, container, mask) = own {
        let others = container.encode(container.read(side.bytes_of(hole)) & !mask);
        feed(others.get(..container.width.into()).unwrap_or_default());
    } else {
        let zeros = |at: usize| &[0; 8][..(hole.size() - at).min(8)];
        (0..hole.size()).step_by(8).for_each(|at| feed(zeros(at)));
    }
    feed(side.bytes_of(Span { start: hole.end, ..span }));
}
