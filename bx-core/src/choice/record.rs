//! Keeping the choices that a generator made, with their structure.

use super::{Choices, Dice, Mark};
use alloc::vec::Vec;

/// A group of choices that made one thing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Span {
    /// What kind of thing it made.
    pub label: u32,
    /// The index of its first choice.
    pub start: u32,
    /// The index after its last choice.
    pub end: u32,
    /// The number of groups around it.
    pub depth: u32,
}

/// The choices behind one value. [`Replay`](super::Replay) gives the value again.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recording {
    /// The choices, in the order drawn.
    pub choices: Vec<u64>,
    /// Their groups, each before those inside it.
    pub spans: Vec<Span>,
}

/// Records what another source chooses.
#[derive(Debug)]
pub struct Recorder<C> {
    source: C,
    recording: Recording,
    open: Vec<usize>,
}

impl<C: Choices> Recorder<C> {
    /// Starts recording `source`.
    pub fn new(source: C) -> Self {
        Self { source, recording: Recording::default(), open: Vec::new() }
    }

    /// What was chosen.
    pub fn finish(mut self) -> Recording {
        while !self.open.is_empty() {
            self.close();
        }
        self.recording
    }
}

impl<C: Choices> Choices for Recorder<C> {
    fn draw(&mut self, max: u64, sample: &mut dyn FnMut(&mut Dice<'_>) -> u64) -> u64 {
        let choice = self.source.draw(max, sample);
        self.force(choice);
        choice
    }

    fn roll(&mut self, max: u64) -> Option<u64> {
        self.source.roll(max)
    }

    fn replays(&self) -> bool {
        self.source.replays()
    }

    fn force(&mut self, choice: u64) {
        self.recording.choices.push(choice);
    }

    fn open(&mut self, label: u32) {
        let (start, depth) = (self.recording.choices.len() as u32, self.open.len() as u32);
        self.open.push(self.recording.spans.len());
        self.recording.spans.push(Span { label, start, end: start, depth });
    }

    fn close(&mut self) {
        if let Some(span) = self.open.pop().and_then(|index| self.recording.spans.get_mut(index)) {
            span.end = self.recording.choices.len() as u32;
        }
    }

    fn mark(&self) -> Mark {
        let Recording { choices, spans } = &self.recording;
        Mark { choices: choices.len(), spans: spans.len(), open: self.open.len() }
    }

    fn rewind(&mut self, mark: Mark) {
        self.recording.choices.truncate(mark.choices);
        self.recording.spans.truncate(mark.spans);
        self.open.truncate(mark.open);
    }
}
