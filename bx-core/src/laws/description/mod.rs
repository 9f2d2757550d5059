//! The laws of a description, tested on generated cases and on given files.
//!
//! ```
//! use bx_core::laws::{Law, description::Checker};
//! use bx_core::{Format, Options};
//!
//! let format = Format::new("main = { a: decimal in 0..=99, b: decimal in 0..=99 }")?;
//! let mut checker = Checker::new(&format, Options::default(), 1);
//! for _ in 0..100 {
//!     checker.try_generated();
//! }
//! let report = checker.report();
//! let row = report.rows.iter().find(|row| row.law == Law::Unambiguous).unwrap();
//! assert!(!report.holds());
//! assert_eq!(row.counterexample.as_ref().unwrap().value, r#"{"a":0,"b":0}"#);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod arms;
mod report;
mod subject;

pub use arms::Arm;
pub use report::{Counterexample, Report, Row};

use super::Law;
use crate::choice::{self, Random, Recorder, Replay, Verdict};
use crate::{Error, Format, GenerateOptions, Options};
use alloc::{string::String, vec, vec::Vec};
use subject::{Finding, Subject};

/// The rows of a report, in order.
const LAWS: [Law; 9] = [
    Law::Backward,
    Law::Forward,
    Law::GetPut,
    Law::PutGet,
    Law::Sound,
    Law::Complete,
    Law::Unambiguous,
    Law::LookAhead,
    Law::SelfDelimiting,
];

/// The sizes that cases take in turn. Their number is odd, so each comes with and without noise.
const SIZES: [u32; 7] = [2, 5, 10, 3, 20, 8, 40];

/// How many candidates are tried in shrinking one counterexample.
const SHRINK_TESTS: usize = 2000;

/// A case on which a law fails.
enum Case {
    /// A file, and another whose value is put into it.
    Files {
        file: Vec<u8>,
        other: Vec<u8>,
        name: Option<String>,
    },
    Choices(Vec<u64>, GenerateOptions),
}

/// Tests the laws of a description, a case at a time, so that the caller decides when to stop.
pub struct Checker<'f> {
    subject: Subject<'f>,
    random: Random,
    generated: usize,
    /// The last file tried.
    previous: Option<Vec<u8>>,
    /// For each law, the counts and the smallest case that fails, with what was found on it.
    rows: [(Row, Option<(Case, Counterexample)>); LAWS.len()],
    /// For each node of the program, whether a valid case took it.
    reached: Vec<bool>,
}

impl<'f> Checker<'f> {
    /// A checker that has tried nothing yet. The same `seed` gives the same cases.
    pub fn new(format: &'f Format, options: Options, seed: u64) -> Self {
        Self {
            subject: Subject::new(format, options),
            random: Random::seeded(seed),
            generated: 0,
            previous: None,
            rows: LAWS.map(|law| (Row { law, cases: 0, failures: 0, counterexample: None }, None)),
            reached: vec![false; format.view().nodes.len()],
        }
    }

    /// Tries the laws on a file, which the report calls `name`. The error says why it does not parse.
    pub fn try_file(&mut self, name: &str, file: &[u8]) -> Result<(), Error> {
        self.subject.parses(file)?;
        self.try_bytes(file, Some(name));
        Ok(())
    }

    /// Tries the laws on one more generated case. Every second one has noisy layout, and every
    /// third one ignores weights. None is tried after one has reached the step limit.
    pub fn try_generated(&mut self) {
        if self.subject.exhausted {
            return;
        }
        let number = self.generated;
        let options = GenerateOptions {
            size: SIZES[number % SIZES.len()],
            noisy: number % 2 == 1,
            thorough: number % 3 == 2,
        };
        self.generated += 1;

        // Generation tries again until a value prints, so only its first draft shows ambiguity.
        let mut recorder = Recorder::new(&mut self.random);
        let (law, finding) = self.subject.drafted(&mut recorder, options);
        let choices = recorder.finish().choices;
        let other = if law == Law::LookAhead { Law::Unambiguous } else { Law::LookAhead };
        self.note(other, Ok(finding != Ok(false)), || Case::Choices(Vec::new(), options));
        self.note(law, finding, || Case::Choices(choices, options));

        let mut recorder = Recorder::new(&mut self.random);
        let (file, finding) = self.subject.generated(&mut recorder, options);
        let choices = recorder.finish().choices;
        if let Some(file) = file {
            self.subject.note_nodes(&file, &mut self.reached);
            self.try_bytes(&file, None);
        }
        self.note(Law::Sound, finding, || Case::Choices(choices, options));
    }

    fn try_bytes(&mut self, file: &[u8], name: Option<&str>) {
        let other = self.previous.replace(file.into()).unwrap_or_else(|| file.into());
        // Drafts are the generated cases of ambiguity, so a generated file counts only if it fails.
        for law in LAWS {
            let mut finding = self.subject.check(law, file, &other);
            if law == Law::Unambiguous && name.is_none() {
                finding = finding.map(|_| false);
            }
            let name = name.map(String::from);
            self.note(law, finding, || Case::Files {
                file: file.into(),
                other: other.clone(),
                name,
            });
        }
    }

    fn note(&mut self, law: Law, finding: Finding, case: impl FnOnce() -> Case) {
        let Some((row, smallest)) = self.rows.iter_mut().find(|(row, _)| row.law == law) else {
            return;
        };
        row.cases += u64::from(!matches!(finding, Ok(false)));
        if let Err(found) = finding {
            row.failures += 1;
            let size = |found: &Counterexample| found.value.len() + found.bytes.len();
            if smallest.as_ref().is_none_or(|(_, old)| size(&found) < size(old)) {
                *smallest = Some((case(), found));
            }
        }
    }

    /// What the cases so far show, with a shrunk counterexample for each law that fails.
    pub fn report(&mut self) -> Report {
        let subject = &mut self.subject;
        let rows = self.rows.iter().map(|(row, smallest)| {
            let counterexample = smallest.as_ref().map(|(case, found)| {
                let name = if let Case::Files { name, .. } = case { name.clone() } else { None };
                let shrunk = shrink(subject, row.law, case).unwrap_or_else(|| found.clone());
                Counterexample { file: name, ..shrunk }
            });
            Row { counterexample, ..row.clone() }
        });
        let rows = rows.collect();
        let (arms, unreached) = arms::unreached(subject.format, &self.reached);
        Report { rows, arms, unreached, is_text: subject.format.is_text() }
    }
}

fn shrink(subject: &mut Subject<'_>, law: Law, case: &Case) -> Option<Counterexample> {
    let mut tests = 0..SHRINK_TESTS;
    let mut verdict = |fails: bool| match tests.next() {
        None => Verdict::Stop,
        Some(_) if fails => Verdict::Fails,
        Some(_) => Verdict::Passes,
    };
    match case {
        Case::Files { file, other, .. } => {
            let (program, options) = (subject.format.program(), subject.options());
            let mut fails =
                |file: &[u8], other: &[u8]| verdict(subject.check(law, file, other).is_err());
            let other = program.shrink(other, options, |other| fails(file, other)).ok()??;
            let file = program.shrink(file, options, |file| fails(file, &other)).ok()??;
            subject.check(law, &file, &other).err()
        }
        Case::Choices(choices, options) => {
            let mut replay = |choices: &[u64]| {
                let mut recorder = Recorder::new(Replay::new(choices));
                let (broken, finding) = match law {
                    Law::Sound => (law, subject.generated(&mut recorder, *options).1),
                    _ => subject.drafted(&mut recorder, *options),
                };
                Some((recorder.finish(), finding.err().filter(|_| broken == law)))
            };
            let (recording, found) = replay(choices).filter(|(_, found)| found.is_some())?;
            choice::shrink(recording, found, replay, |found| verdict(found.is_some()))
        }
    }
}
