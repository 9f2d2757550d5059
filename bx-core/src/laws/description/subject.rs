//! Each law of a description on one case.

use super::Counterexample;
use crate::choice::{Choices, Replay};
use crate::json::{self, Style};
use crate::laws::Law;
use crate::run::generate::Draft;
use crate::run::print::verify::compare;
use crate::value::preview::quote;
use crate::{Buffer, Error, ErrorKind, Format, GenerateOptions, Options, Value, Workspace};
use alloc::{format, string::String, string::ToString, vec::Vec};

/// True if the law holds, and false if it says nothing of the case.
pub(super) type Finding = Result<bool, Counterexample>;

/// What is put after a value to see whether it is read, beside parts of the files at hand.
const SUFFIXES: [&[u8]; 6] = [b"0", b"a", b" ", b"\n", b"\0", b"\xff"];

/// A description, and the memory to test it in.
pub(super) struct Subject<'f> {
    pub format: &'f Format,
    values: Workspace<'static>,
    others: Workspace<'static>,
    work: Workspace<'static>,
}

fn counterexample(value: &Value<'_>, bytes: &[u8], reason: impl ToString) -> Counterexample {
    let value = json::to_string(value, Style::Compact);
    Counterexample { value, bytes: bytes.into(), reason: reason.to_string(), file: None }
}

/// Says where `new` departs from `old`, if it does.
fn same_bytes(verb: &str, old: &[u8], new: &[u8]) -> Result<bool, String> {
    let at = old.iter().zip(new).take_while(|(old, new)| old == new).count();
    match at {
        _ if old == new => Ok(true),
        0..=16 => Err(format!("{verb} {}", quote(new))),
        _ => Err(format!("from byte {at}, {verb} {}", quote(&new[at..]))),
    }
}

impl<'f> Subject<'f> {
    pub fn new(format: &'f Format, options: Options) -> Self {
        let [values, others, work] = [(); 3].map(|()| Workspace::growing().with_options(options));
        Self { format, values, others, work }
    }

    pub fn options(&self) -> Options {
        self.work.options
    }

    pub fn parses(&mut self, file: &[u8]) -> Result<(), Error> {
        self.format.program().parse(file, &mut self.values).map(drop)
    }

    /// Whether the value that the description spells with `choices` can be printed.
    pub fn drafted(&mut self, choices: &mut dyn Choices, size: u32) -> Finding {
        let (program, mut bytes) = (self.format.program(), Buffer::growing());
        let draft = Draft::new(GenerateOptions { size, noisy: false });
        let Ok(cell) = program.draft(choices, draft, &mut self.values, &mut bytes) else {
            return Ok(false);
        };
        let value = program.value(cell, &[], &self.values);
        match program.print(&value, &mut self.work, &mut Buffer::growing()) {
            Ok(_) => Ok(true),
            Err(error) if error.kind().is_fatal() => Ok(false),
            Err(error) => Err(counterexample(&value, &bytes, error)),
        }
    }

    /// Marks the arms of a draft, and says whether its bytes parse to its value.
    pub fn takes_arms(
        &mut self,
        choices: &mut dyn Choices,
        options: GenerateOptions,
        reached: &mut [bool],
    ) -> bool {
        let (program, mut bytes) = (self.format.program(), Buffer::growing());
        let draft = Draft { reached, ..Draft::new(options) };
        program.draft(choices, draft, &mut self.values, &mut bytes).is_ok_and(|cell| {
            program.parse(&bytes, &mut self.work) == Ok(program.value(cell, &[], &self.values))
        })
    }

    /// A generated file, and whether both it and its value pass the check.
    pub fn generated(
        &mut self,
        choices: &mut dyn Choices,
        options: GenerateOptions,
    ) -> (Option<Vec<u8>>, Finding) {
        let (program, mut bytes) = (self.format.program(), Buffer::growing());
        let random = choices.roll(0).is_some();
        let value = match program.generate(choices, options, &mut self.values, &mut bytes) {
            Ok(value) => value,
            // Only a random source is promised a value.
            Err(_) if !random => return (None, Ok(false)),
            Err(error) => {
                return (
                    None,
                    Err(Counterexample { reason: error.to_string(), ..Default::default() }),
                );
            }
        };
        let checked = program
            .print(&value, &mut self.work, &mut Buffer::growing())
            .map(drop)
            .and_then(|()| compare(&program.parse(&bytes, &mut self.work)?, &value, false));
        match checked {
            Ok(()) => (Some(bytes.to_vec()), Ok(true)),
            Err(error) => (None, Err(counterexample(&value, &bytes, error))),
        }
    }

    /// A law on a valid `file`. Put-get puts the value of `other` into it.
    pub fn check(&mut self, law: Law, file: &[u8], other: &[u8]) -> Finding {
        let Self { format, values, others, work } = self;
        let (program, mut canonical, mut out) =
            (format.program(), Buffer::growing(), Buffer::growing());
        let source = if law == Law::PutGet { other } else { file };
        let Ok(value) = program.parse(source, values) else { return Ok(false) };
        let printed = program.print(&value, work, &mut canonical);
        let words = |error: Error| error.to_string();
        let parses_back = |bytes: &[u8], work: &mut Workspace<'_>| {
            program
                .parse(bytes, work)
                .and_then(|parsed| compare(&parsed, &value, false))
                .map(|()| true)
        };
        let finding = match (law, printed) {
            (Law::GetPut, _) => {
                let put = program.print_like(&value, file, work, &mut out).map_err(words);
                put.and_then(|put| same_bytes("its own value turns it into", file, put))
            }
            (Law::Forward | Law::Unambiguous, Err(error)) => Err(words(error)),
            (Law::Forward, Ok(printed)) => same_bytes("its value prints as", file, printed),
            (Law::Unambiguous, Ok(_)) => Ok(true),
            (Law::Backward, Ok(printed)) => parses_back(printed, work).map_err(words),
            (Law::PutGet, Ok(_)) => {
                let put = program.print_like(&value, file, work, &mut out);
                put.and_then(|put| parses_back(put, work)).map_err(words)
            }
            (Law::Complete, Ok(printed)) => {
                // A replay has no input to earn its steps with.
                others.options.max_steps =
                    work.options.max_steps.saturating_add(printed.len() as u64 * 64);
                let replayed = program.reflect(&value, work).and_then(|recording| {
                    let choices = &mut Replay::new(&recording.choices);
                    let again =
                        program.generate(choices, GenerateOptions::default(), others, &mut out)?;
                    let differs = Error::new(ErrorKind::Mismatch)
                        .with_message("its choices generate another value");
                    if again == value { Ok(true) } else { Err(differs) }
                });
                replayed.map_err(words)
            }
            (Law::SelfDelimiting, Ok(printed)) => {
                let tail = &printed[printed.len().saturating_sub(1)..];
                let mut suffixes = SUFFIXES.into_iter().chain([tail, printed, other]);
                let swallowed = suffixes.find(|suffix| {
                    program.parse_prefix(&[printed, suffix].concat(), work) != Ok((value, suffix))
                });
                swallowed.map_or(Ok(true), |suffix| {
                    Err(format!("{} after it is not left unread", quote(suffix)))
                })
            }
            _ => Ok(false),
        };
        finding.map_err(|reason| counterexample(&value, file, reason))
    }
}
