//! Shrinking a file: first the choices behind its value, then whatever layout has to stay.

use super::GenerateOptions;
use crate::choice::{self, Recorder, Recording, Replay, Verdict};
use crate::context::{Context, Source};
use crate::program::Program;
use crate::run::parse::trace::{Detail, trace_input};
use crate::{Buffer, Error, Options, Workspace};
use alloc::collections::{BTreeMap, BTreeSet};
use alloc::{string::String, vec::Vec};
use core::cell::RefCell;

/// In a file up to this long, cuts are tried at every offset.
const SHORT_FILE: usize = 256;
/// Each cut costs a parse, so a long file is cut into no more pieces than this.
const MOST_CUTS: usize = 1024;

/// Turns the choices behind one file, and others like them, into files.
pub(super) struct Replayer<'p, const USES: u64> {
    pub program: Program<'p, USES>,
    values: Workspace<'static>,
    work: Workspace<'static>,
    /// Of fixed size, so that a count that was raised blindly is soon refused.
    room: Vec<u8>,
    /// The reasons of the first file's warnings. No other is brought in.
    tolerated: BTreeSet<String>,
}

impl<'p, const USES: u64> Replayer<'p, USES> {
    /// The error says why `file` does not parse.
    pub fn new(program: Program<'p, USES>, file: &[u8], options: Options) -> Result<Self, Error> {
        let [mut values, work] = [(); 2].map(|()| Workspace::growing().with_options(options));
        program.parse(file, &mut values)?;
        let warnings = program.warnings(file, &mut values)?;
        let tolerated = warnings.iter().map(|warning| warning.message().into()).collect();
        Ok(Self { program, values, work, room: Vec::new(), tolerated })
    }

    /// The choices behind `file`, and its canonical form.
    pub fn reflect(&mut self, file: &[u8]) -> Result<(Recording, Vec<u8>), Error> {
        let (value, mut out) = (self.program.parse(file, &mut self.values)?, Buffer::growing());
        self.program.print(&value, &mut self.work, &mut out)?;
        let recording = self.program.reflect(&value, &mut self.work)?;
        self.room.resize(file.len().max(out.len()) * 2 + 4096, 0);
        // A replay has no input to earn its steps with.
        let steps = &mut self.values.options.max_steps;
        *steps = self.work.options.max_steps.saturating_add(self.room.len() as u64 * 32);
        Ok((recording, out.into_vec()))
    }

    /// What was drawn from `source`, and the file: in the layout of `like`, as far as that goes.
    pub fn generate(
        &mut self,
        source: impl choice::Choices,
        like: Option<&[u8]>,
    ) -> Option<(Recording, Vec<u8>)> {
        let (mut recorder, mut out) = (Recorder::new(source), Buffer::fixed(&mut self.room));
        let options = GenerateOptions::default();
        let value =
            self.program.generate(&mut recorder, options, &mut self.values, &mut out).ok()?;
        let styled = like.and_then(|like| {
            let mut out = Buffer::growing();
            self.program.print_like(&value, like, &mut self.work, &mut out).ok()?;
            Some(out.into_vec())
        });
        let warned = if styled.is_some() { self.work.warned() } else { self.values.warned() };
        let file = styled.unwrap_or_else(|| out.to_vec());
        (!warned || self.is_valid(&file)).then(|| (recorder.finish(), file))
    }

    fn is_valid(&mut self, file: &[u8]) -> bool {
        let is_tolerated = |warning: &Error| self.tolerated.contains(warning.message());
        self.program.parse(file, &mut self.values).is_ok()
            && (!self.values.warned()
                || (self.program.warnings(file, &mut self.values))
                    .is_ok_and(|all| all.iter().all(is_tolerated)))
    }

    /// The bytes of each part of `file`, outermost first.
    fn parts(&mut self, file: &[u8]) -> Vec<(usize, usize)> {
        let _ = trace_input(&mut Context::new(&self.program, &mut self.work, file), Detail::Parts);
        let spans = self.work.trace.iter().map(|entry| entry.span);
        let spans = spans.filter(|span| span.source == Source::Input && !span.is_empty());
        let mut parts: Vec<_> = spans.map(|span| (span.start(), span.end())).collect();
        parts.dedup();
        parts
    }
}

/// The test, which sees no file twice and none after it said to stop.
struct Judge<T> {
    test: T,
    verdicts: BTreeMap<u64, Verdict>,
    stopped: bool,
    best: Vec<u8>,
}

impl<T: FnMut(&[u8]) -> Verdict> Judge<T> {
    fn judge(&mut self, file: &[u8]) -> Verdict {
        if self.stopped {
            return Verdict::Stop;
        }
        let verdict = *self.verdicts.entry(choice::hash(file)).or_insert_with(|| (self.test)(file));
        self.stopped = verdict == Verdict::Stop;
        if verdict == Verdict::Fails {
            self.best = file.into();
        }
        verdict
    }
}

impl<const USES: u64> Program<'_, USES> {
    /// The simplest valid file found on which `test` still fails, which is no longer than `file`.
    ///
    /// `test` sees `file` first: if that passes, there is nothing to shrink and the result is none.
    /// After that it sees only valid files, and none twice. [`Verdict::Stop`] keeps the best so far.
    /// The result is canonical unless the failure needs the file's layout.
    /// The error says why `file` does not parse.
    ///
    /// ```
    /// use bx_core::{Format, Options, choice::Verdict};
    ///
    /// let format = Format::new("main = { xs: counted(u8, u8), sum: u8 = sum8(xs) }")?;
    /// let test = |file: &[u8]| if file.contains(&7) { Verdict::Fails } else { Verdict::Passes };
    /// let small = format.program().shrink(&[3, 9, 7, 20, 39], Options::default(), test)?;
    /// assert_eq!(small.unwrap().len(), 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn shrink(
        &self,
        file: &[u8],
        options: Options,
        test: impl FnMut(&[u8]) -> Verdict,
    ) -> Result<Option<Vec<u8>>, Error> {
        let mut replayer = Replayer::new(*self, file, options)?;
        let mut judge =
            Judge { test, verdicts: BTreeMap::new(), stopped: false, best: file.into() };
        if judge.judge(file) == Verdict::Passes {
            return Ok(None);
        }
        while !judge.stopped && !shrink_value(&mut replayer, &mut judge) {
            if !cut_bytes(&mut replayer, &mut judge) {
                break;
            }
        }
        Ok(Some(if judge.best.len() <= file.len() { judge.best } else { file.into() }))
    }
}

/// Shrinks the best file's value, and says whether the failure does without its layout.
fn shrink_value<const USES: u64>(
    replayer: &mut Replayer<'_, USES>,
    judge: &mut Judge<impl FnMut(&[u8]) -> Verdict>,
) -> bool {
    let start = judge.best.clone();
    let Ok((recording, canonical)) = replayer.reflect(&start) else { return false };
    let is_plain = judge.judge(&canonical) == Verdict::Fails;
    let (first, judge) = (judge.best.clone(), RefCell::new(judge));
    let replay = |choices: &[u64]| {
        let judge = judge.borrow();
        replayer.generate(Replay::new(choices), (!is_plain).then_some(&judge.best))
    };
    choice::shrink(recording, first, replay, |file| judge.borrow_mut().judge(file));
    // Layout can be shorter than the canonical form, too.
    let judge = judge.into_inner();
    if judge.best.len() > start.len() {
        judge.best = start;
        return false;
    }
    is_plain
}

/// Cuts bytes from the best file wherever the rest is valid, and says whether any went.
fn cut_bytes<const USES: u64>(
    replayer: &mut Replayer<'_, USES>,
    judge: &mut Judge<impl FnMut(&[u8]) -> Verdict>,
) -> bool {
    let before = judge.best.len();
    // A part alone takes its layout along, which printing its value does not.
    let whole = judge.best.clone();
    let (mut from, mut to) = (0, whole.len());
    for (start, end) in replayer.parts(&whole) {
        let part = &whole[start..end];
        let is_within = from <= start && end <= to && part.len() < to - from;
        if is_within
            && !judge.stopped
            && replayer.is_valid(part)
            && judge.judge(part) == Verdict::Fails
        {
            (from, to) = (start, end);
        }
    }
    let mut size = judge.best.len();
    while size > judge.best.len() / MOST_CUTS {
        let mut at = 0;
        while at < judge.best.len() && !judge.stopped {
            let (head, tail) = judge.best.split_at(at);
            let cut = [head, tail.get(size..).unwrap_or_default()].concat();
            if !replayer.is_valid(&cut) || judge.judge(&cut) != Verdict::Fails {
                at += if judge.best.len() <= SHORT_FILE { 1 } else { size };
            }
        }
        size = if size <= 8 { size - 1 } else { size.div_ceil(2).max(8) };
    }
    judge.best.len() < before
}
