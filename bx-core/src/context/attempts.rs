//! The alternatives that a parse tries, and why each fails.
//!
//! An attempt starts with no failure noted, so the one that it ends with is its own. It is then a
//! note like a warning, and gets its path and its offset in the input as the stack unwinds.

use super::notes::Failure;
use super::trail::Trail;
use super::{Context, Place, Source};
use crate::program::NodeId;
use crate::program::sources::Span;
use crate::{DescriptionLine, Error, ErrorKind};
use alloc::{string::String, vec::Vec};
use core::fmt;
use foldhash::fast::FixedState;
use hashbrown::HashMap;

/// How many attempts are all kept.
const FIRST: usize = 500;
/// How many of the later ones are kept for each alternative, of its matches and of its failures.
const LAST: usize = 3;
/// After so many, they are noted only `NEAR` bytes before the input's fault, since noting is slow.
const MOST: u64 = 50_000;
const NEAR: usize = 4096;

/// An alternative that was tried, or an item that would have gone on with a list.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attempt<'a> {
    /// How many alternatives it lies within.
    pub depth: usize,
    /// The line of the description that has it.
    pub line: DescriptionLine<'a>,
    /// Why it does not match, if it does not.
    pub failure: Option<Error>,
    /// Its place in the data, with its text as the message.
    start: Error,
    is_item: bool,
}

impl fmt::Display for Attempt<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({}) ", self.start, self.line)?;
        let Some(failure) = &self.failure else { return f.write_str("matches") };
        f.write_str(if self.is_item { "fails, which ends the list: " } else { "fails: " })?;
        if failure.offset() == self.start.offset() {
            f.write_str(failure.message())?;
        } else {
            write!(f, "{failure}")?;
        }
        let other_line = failure.description_line().filter(|line| *line != self.line);
        other_line.map_or(Ok(()), |line| write!(f, " ({line})"))
    }
}

struct Note {
    /// The count of notes before it, and that of the attempts begun before it.
    after: u32,
    order: u64,
    depth: usize,
    node: NodeId,
    is_item: bool,
    at: usize,
    trail: Trail,
    failure: Option<Failure>,
}

#[derive(Default)]
pub(crate) struct Attempts {
    /// Where each alternative is written. The node of a call has the place of the rule's body.
    written: HashMap<NodeId, Span, FixedState>,
    notes: Vec<Note>,
    /// The length at which `notes` is next thinned out.
    limit: usize,
    begun: u64,
    depth: usize,
    /// Where the input is at fault, if it is.
    fault: Option<usize>,
    /// The last position in the input was far before that.
    is_far: bool,
    has_left_out: bool,
}

/// What an attempt must remember until it ends.
pub(crate) struct Begun {
    note: Note,
    outer: Failure,
}

impl Attempts {
    pub fn new(written: &[(NodeId, Span)], fault: Option<usize>) -> Self {
        Self { written: written.iter().copied().collect(), fault, ..Self::default() }
    }

    /// Changes the path and the offsets of each attempt that ended since the count was `seen`.
    pub fn revise(&mut self, seen: u32, change: &mut dyn FnMut(&mut Trail, &mut usize)) {
        for note in self.notes.iter_mut().rev().take_while(|note| note.after >= seen) {
            change(&mut note.trail, &mut note.at);
            note.failure.iter_mut().for_each(|it| change(&mut Trail::default(), &mut it.at));
        }
    }

    fn thin_out(&mut self) {
        let mut later = HashMap::<_, usize, FixedState>::default();
        let key = |note: &Note| (note.node, note.failure.is_some());
        let mut rest = self.notes.split_off(FIRST.min(self.notes.len()));
        rest.iter().for_each(|note| *later.entry(key(note)).or_default() += 1);
        rest.retain(|note| {
            let left = later.entry(key(note)).or_default();
            *left -= 1;
            self.has_left_out |= *left >= LAST;
            *left < LAST
        });
        self.notes.append(&mut rest);
        self.limit = 2 * self.notes.len();
    }
}

impl<'a, const USES: u64> Context<'a, '_, USES> {
    /// Starts to note an attempt at `node`, unless the user has not written that.
    pub fn begin_attempt(&mut self, node: NodeId, is_item: bool, place: &Place) -> Option<Begun> {
        let (sources, attempts) = (self.sources?, self.notes.attempts.as_deref_mut()?);
        let at = place.pos;
        if attempts.begun >= MOST && place.source == Source::Input {
            attempts.is_far = attempts.fault.is_some_and(|fault| at + NEAR < fault);
        }
        if attempts.is_far || attempts.begun >= MOST && attempts.fault.is_none() {
            (attempts.has_left_out, self.notes.explaining) = (true, attempts.is_far);
            return None;
        }
        let written = attempts.written.get(&node).or(sources.nodes.get(node.index()));
        // What `optional` falls back to cannot fail, and is written nowhere.
        let is_fallback = self.p.facts(node).fixed && self.p.facts(node).min_size == 0;
        if sources.is_prelude(*written?) || is_fallback && !attempts.written.contains_key(&node) {
            return None;
        }
        let (order, depth, trail) = (attempts.begun, attempts.depth, Trail::default());
        (attempts.begun, attempts.depth) = (order + 1, depth + usize::from(!is_item));
        let note = Note { after: 0, order, depth, node, is_item, at, trail, failure: None };
        Some(Begun { note, outer: core::mem::take(&mut self.notes.failure) })
    }

    /// Ends it, and goes on with whichever failure got further: its own or the one before.
    pub fn end_attempt(&mut self, Begun { mut note, outer }: Begun, failed: Option<ErrorKind>) {
        let Some(attempts) = self.notes.attempts.as_deref_mut() else { return };
        attempts.depth = note.depth;
        note.failure = failed.map(|kind| self.notes.failure.account(kind, note.at));
        self.notes.failure.merge(outer);
        if failed.is_some() || !note.is_item {
            attempts.notes.push(Note { after: self.notes.count, ..note });
            self.notes.count = self.notes.count.saturating_add(1);
            if attempts.notes.len() > attempts.limit {
                attempts.thin_out();
            }
        }
    }

    /// The attempts in the order in which they began, and whether some were left out.
    pub fn take_attempts(&mut self) -> (Vec<Attempt<'a>>, bool) {
        let mut attempts = self.notes.attempts.take().unwrap_or_default();
        attempts.thin_out();
        attempts.notes.sort_by_key(|note| note.order);
        let attempt = |note| self.attempt_of(note, &attempts.written);
        let mut all: Vec<_> = attempts.notes.into_iter().filter_map(attempt).collect();
        // Lines are counted in one pass over the text.
        let errors = all.iter_mut().flat_map(|it| it.failure.iter_mut().chain([&mut it.start]));
        let mut errors: Vec<_> = errors.collect();
        errors.sort_by_key(|error| error.offset());
        let placed = self.with_lines(errors.iter().map(|error| (**error).clone()).collect());
        errors.into_iter().zip(placed).for_each(|(error, placed)| *error = placed);
        (all, attempts.has_left_out)
    }

    fn attempt_of(
        &self,
        note: Note,
        written: &HashMap<NodeId, Span, FixedState>,
    ) -> Option<Attempt<'a>> {
        let sources = self.sources?;
        let span = *written.get(&note.node).or(sources.nodes.get(note.node.index()))?;
        let failure = note.failure.map(|failure| {
            let (kind, line) = (failure.kind.unwrap_or(ErrorKind::Mismatch), failure.place);
            let words =
                if kind.is_fatal() { String::new() } else { self.words_of(&failure, false) };
            let error = Error::new(kind).at(failure.at.min(self.input.len())).with_message(words);
            error.with_description_line(line.and_then(|line| sources.line(line)))
        });
        let start =
            note.trail.attach(Error::new(ErrorKind::Mismatch).at(note.at.min(self.input.len())));
        let start = start.with_message(format_args!("`{}`", sources.excerpt(span)));
        let (depth, is_item) = (note.depth, note.is_item);
        Some(Attempt { depth, line: sources.line(span)?, failure, start, is_item })
    }
}
