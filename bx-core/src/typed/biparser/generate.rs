//! A biparser as a bigenerator.
//!
//! A run of [`Forward::sample`] fails where a drawn number is no valid tag or a filter refuses it.
//! Starting afresh would almost never finish a list of tagged items. So the choices of the run that
//! got furthest are kept, and the next run replays them with one drawn anew, usually the last.

use super::{Biparser, Input, Output};
use crate::choice::{Choices, Dice, Mark};
use crate::typed::bigenerator::{self, Draws};
use crate::typed::{Bigenerator, Sampler, Step};
use crate::{ErrorKind, Limit, Space};
use alloc::{boxed::Box, vec, vec::Vec};
use core::borrow::Borrow;
use core::cell::{OnceCell, RefCell};

/// The most choices that are made in the search for one value.
const BUDGET: usize = 1 << 20;
/// The search starts afresh after so many runs in a row that get no further.
const RUNS_IN_VAIN: usize = 1 << 10;
/// The size of the largest value, as a power of two. Each fresh start allows the next.
const SIZES: core::ops::RangeInclusive<u32> = 8..=16;

type Shelf = Box<[OnceCell<Box<[u8]>>]>;

/// Holds the text and bytes that generated values borrow. See [`generator`].
#[derive(Debug, Default)]
pub struct Arena {
    /// Each has twice the places of the one before, and nothing on one ever moves.
    shelves: [OnceCell<Shelf>; 32],
    /// The place of each string, since every run draws most of them again.
    places: RefCell<crate::compile::Map<Vec<u8>, usize>>,
}

impl Arena {
    /// An empty arena.
    pub fn new() -> Self {
        Self::default()
    }

    fn keep(&self, bytes: Vec<u8>) -> &[u8] {
        let mut places = self.places.borrow_mut();
        let next = places.len() + 1;
        let place = *places.entry(bytes.clone()).or_insert(next);
        let first = 1 << place.ilog2();
        let shelf = &self.shelves[place.ilog2() as usize];
        shelf.get_or_init(|| vec![OnceCell::new(); first].into())[place - first]
            .get_or_init(|| bytes.into())
    }
}

/// The values of `biparser`, so that testing its laws needs no second definition.
///
/// Stock pieces draw their views; any other is given random bytes until it parses. A value is left
/// out if it does not fit a size or holds its own terminator. Checking a value is printing it.
///
/// ```
/// use bx_core::{laws, typed::{biparser::*, *}};
///
/// fn names<'i>() -> impl Biparser<'i, Vec<&'i str>> {
///     counted(u8(), until("\n", utf8::<&str>()))
/// }
///
/// let arena = Arena::new();
/// let tested = laws::for_all(generator(names(), &arena), 0..100, |value| {
///     laws::biparser::backward(names(), value, b"more", &mut [0; 1024])
/// });
/// assert_eq!(tested, Ok(100));
/// ```
pub fn generator<'i, U: ?Sized, V: Borrow<U>>(
    biparser: impl Biparser<'i, U, V>,
    arena: &'i Arena,
) -> impl Bigenerator<U, V> {
    let supply = move |bytes: &mut dyn Iterator<Item = u8>| Input::new(arena.keep(bytes.collect()));
    let run = move |choices: &mut dyn Choices, stuck, greatest| {
        let view = biparser.sample(&mut Sampler::new(choices, &supply, stuck, greatest))?;
        // Any other refusal is a fault of the biparser, for the laws to show.
        match printed(biparser, view.borrow()) {
            Err(ErrorKind::Length | ErrorKind::Range | ErrorKind::Ambiguous) => {
                Err(ErrorKind::Full(Space::Output))
            }
            _ => Ok(view),
        }
    };
    bigenerator::from_fns(
        move |draws: &mut Draws<'_>| search(draws.choices(), run),
        move |value: &U, _| printed(biparser, value),
    )
}

/// The view of printing `value`.
fn printed<'i, U: ?Sized, V>(biparser: impl Biparser<'i, U, V>, value: &U) -> Step<V> {
    let mut work = vec![0; 1 << 10];
    loop {
        match biparser.backward(value, &mut Output::counter(&mut work)) {
            Err(ErrorKind::Full(Space::Output)) if work.len() < 1 << 30 => {}
            view => return view,
        }
        work = vec![0; work.len() * 4];
    }
}

/// The view of the first run that succeeds. `source` is left with that run's choices alone.
///
/// `run` is told whether the search is stuck, and how large a value may be.
fn search<V>(
    source: &mut dyn Choices,
    run: impl Fn(&mut dyn Choices, bool, usize) -> Step<V>,
) -> Step<V> {
    // Choices that were made before are not to be mended.
    if source.roll(0).is_none() {
        return run(source, false, 1 << SIZES.end());
    }
    let mut tape = Tape::new(source);
    for size in SIZES {
        let mut in_vain = 0;
        tape.best.clear();
        while in_vain < RUNS_IN_VAIN && tape.work < BUDGET {
            tape.restart();
            let kind = match run(&mut tape, in_vain > 1, 1 << size) {
                Ok(view) => return Ok(tape.keep(view)),
                Err(kind) => kind,
            };
            // A value that has outgrown its type or its bytes is no progress.
            let reached = if matches!(kind, ErrorKind::Full(_)) { 0 } else { tape.made.len() };
            in_vain = match kind {
                ErrorKind::Limit(Limit::Steps) => in_vain + 16,
                // A text that misses its window's size could grow for ever.
                ErrorKind::Length | ErrorKind::Full(_) => in_vain + 4,
                _ if reached > tape.best.len() => 0,
                _ => in_vain + 1,
            };
            if reached >= tape.best.len().max(1) {
                core::mem::swap(&mut tape.best, &mut tape.made);
            }
        }
    }
    Err(ErrorKind::Limit(Limit::Steps))
}

#[derive(Clone, Copy)]
enum Event {
    Choice(u64),
    Open(u32),
    Close,
}

/// The choices of the best run, but for one, and new ones after its end.
struct Tape<'t> {
    source: &'t mut dyn Choices,
    start: Mark,
    best: Vec<u64>,
    /// The place of the choice that is drawn anew. So are those before `replayed` that come again.
    anew: usize,
    replayed: usize,
    /// This run's choices, alone and with their groups.
    made: Vec<u64>,
    events: Vec<Event>,
    work: usize,
}

impl<'t> Tape<'t> {
    fn new(source: &'t mut dyn Choices) -> Self {
        let (start, best, made, events) = (source.mark(), Vec::new(), Vec::new(), Vec::new());
        Self { source, start, best, anew: 0, replayed: 0, made, events, work: 0 }
    }

    fn restart(&mut self) {
        self.source.rewind(self.start);
        self.made.clear();
        self.events.clear();
        let last = self.best.len().saturating_sub(1);
        let reach = [0, 0, last.min(3), last][self.roll(3).unwrap_or(0) as usize];
        self.anew = last - self.roll(reach as u64).unwrap_or(0) as usize;
        self.replayed = 0;
    }

    /// Tells the source the choices that gave `view`.
    fn keep<V>(self, view: V) -> V {
        self.source.rewind(self.start);
        for event in self.events {
            match event {
                Event::Choice(choice) => self.source.force(choice),
                Event::Open(label) => self.source.open(label),
                Event::Close => self.source.close(),
            }
        }
        view
    }
}

impl Choices for Tape<'_> {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        let at = self.made.len();
        let kept =
            self.best.get(at).filter(|&&it| it <= max && at != self.anew && at >= self.replayed);
        let choice = kept.copied().unwrap_or_else(|| self.source.draw(max, sample));
        (self.replayed, self.work) = (self.replayed.max(at + 1), self.work + 1);
        self.force(choice);
        choice
    }

    fn roll(&mut self, max: u64) -> Option<u64> {
        self.source.roll(max)
    }

    fn force(&mut self, choice: u64) {
        self.made.push(choice);
        self.events.push(Event::Choice(choice));
    }

    fn open(&mut self, label: u32) {
        self.events.push(Event::Open(label));
    }

    fn close(&mut self) {
        self.events.push(Event::Close);
    }

    fn mark(&self) -> Mark {
        Mark::after(self.events.len())
    }

    fn rewind(&mut self, mark: Mark) {
        let undone = self.events.drain(mark.count()..);
        let choices = undone.filter(|event| matches!(event, Event::Choice(_))).count();
        self.made.truncate(self.made.len() - choices);
    }
}
