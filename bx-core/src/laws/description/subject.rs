//! Each law of a description on one case.

use super::Counterexample;
use crate::choice::{Choices, Replay};
use crate::context::Context;
use crate::json::{self, Style};
use crate::laws::Law;
use crate::run::edit::Original;
use crate::run::generate::{Draft, Sighting};
use crate::run::parse::trace::{Detail, trace_input};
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
    /// Generation ran into the step limit, as it would again, slowly, in each further case.
    pub exhausted: bool,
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
        Self { format, exhausted: false, values, others, work }
    }

    pub fn options(&self) -> Options {
        self.work.options
    }

    pub fn parses(&mut self, file: &[u8]) -> Result<(), Error> {
        self.format.program().parse(file, &mut self.values).map(drop)
    }

    /// Whether the value that the description spells with `choices` can be printed, and the law
    /// that this is a case of.
    pub fn drafted(
        &mut self,
        choices: &mut dyn Choices,
        options: GenerateOptions,
    ) -> (Law, Finding) {
        let (program, mut bytes, mut law) =
            (self.format.program(), Buffer::growing(), Law::Unambiguous);
        let mut guessed = false;
        let mut watcher = |sighting| match sighting {
            Sighting::RuledOut => law = Law::LookAhead,
            Sighting::Guess => guessed = true,
        };
        let draft = Draft {
            watcher: Some(&mut watcher),
            ..Draft::new(GenerateOptions { noisy: false, ..options })
        };
        let Ok(cell) = program.draft(choices, draft, &mut self.values, &mut bytes) else {
            return (law, Ok(false));
        };
        let value = program.value(cell, &[], &self.values);
        let printed = program.print(&value, &mut self.work, &mut Buffer::growing()).map(drop);
        // Nothing excuses a value that parses.
        let parses = program.parse(&bytes, &mut self.work).is_ok_and(|parsed| parsed == value);
        let finding = match printed {
            Ok(()) => Ok(true),
            Err(error) if parses && !error.kind().is_fatal() => {
                return (Law::Unambiguous, Err(counterexample(&value, &bytes, error)));
            }
            // A wrong guess at an arm or a size is a dead end, and no fault of the description.
            Err(error)
                if guessed || error.kind() == ErrorKind::Length || error.kind().is_fatal() =>
            {
                Ok(false)
            }
            Err(error) => Err(counterexample(&value, &bytes, error)),
        };
        (law, finding)
    }

    /// Marks the nodes that parsing `file` takes as `reached`.
    pub fn note_nodes(&mut self, file: &[u8], reached: &mut [bool]) {
        if trace_input(
            &mut Context::new(&self.format.program(), &mut self.work, file),
            Detail::Everything,
        )
        .is_ok()
        {
            self.work
                .trace
                .iter()
                .filter_map(|entry| entry.node)
                .for_each(|node| reached[node.index()] = true);
        }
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
                self.exhausted = error.kind() == ErrorKind::Limit(crate::Limit::Steps);
                return (
                    None,
                    Err(Counterexample { reason: error.to_string(), ..Default::default() }),
                );
            }
        };
        let checked = program
            .parse(&bytes, &mut self.work)
            .and_then(|parsed| compare(&parsed, &value, false));
        match checked {
            Ok(()) => (Some(bytes.to_vec()), Ok(true)),
            Err(error) => (None, Err(counterexample(&value, &bytes, error))),
        }
    }

    /// A law on a valid `file`. Put-get puts the value of `other` into it.
    pub fn check(&mut self, law: Law, file: &[u8], other: &[u8]) -> Finding {
        let Self { format, values, others, work, .. } = self;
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
                put.and_then(|put| same_bytes("its own value turns it into", file, put)).and_then(
                    |_| {
                        // An edit rewrites all that lies around its change, which must come out as it was.
                        program
                            .print_in(Original::thorough(), &value, file, work, &mut out)
                            .map_err(words)?;
                        same_bytes("an edit anywhere in it would needlessly give", file, &out)
                    },
                )
            }
            (Law::Forward | Law::Unambiguous, Err(error)) => Err(words(error)),
            (Law::Forward, Ok(printed)) => same_bytes("its value prints as", file, printed),
            (Law::Unambiguous, Ok(_)) => Ok(true),
            (Law::Backward, Ok(printed)) => parses_back(printed, work).map_err(words),
            (Law::PutGet, Ok(_)) => {
                match program.print_like(&value, file, work, &mut out) {
                    // The layout would give the value another meaning, as when indentation continues a line.
                    Err(error) if error.kind() == ErrorKind::Ambiguous => Ok(false),
                    // A description that looks at the original may refuse an edit of it.
                    Err(error)
                        if error.kind() == ErrorKind::Constraint
                            && program.tables.nodes.iter().any(|node| {
                                matches!(node, crate::program::Node::Peek { keep: true, .. })
                            }) =>
                    {
                        Ok(false)
                    }
                    // The edit has checked it, up to the anchors that it moved.
                    Ok(_) if !work.aside.moved.is_empty() => Ok(true),
                    put => put.and_then(|put| parses_back(put, work)).map_err(words),
                }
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
