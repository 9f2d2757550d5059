//! The laws, over randomly built descriptions, values, layout and edits.

pub use crate::dice::{Dice, Grammar};
use crate::dice::{EVERY_FORM, RULES};
use crate::support::Subject;
use bx_core::choice::Replay;
use bx_core::json::{self, Style};
use bx_core::{Buffer, Format, GenerateOptions, Workspace};

/// How many cases of a kind were tried, and how many of those said nothing.
#[derive(Default)]
pub struct Tally {
    tried: u32,
    skipped: u32,
}

impl Tally {
    /// Counts a case, which is skipped if it is an error.
    pub fn count<T, E>(&mut self, case: Result<T, E>) -> Option<T> {
        self.tried += 1;
        self.skipped += u32::from(case.is_err());
        case.ok()
    }

    #[track_caller]
    pub fn assert_skips_at_most(&self, percent: u32, what: &str) {
        let Self { tried, skipped } = *self;
        println!("{skipped} of {tried} {what} were skipped");
        assert!(tried > 0 && skipped * 100 <= tried * percent, "{what}: over {percent}% skipped");
    }
}

#[derive(Default)]
struct Tallies {
    samples: Tally,
    reflections: Tally,
    edits: Tally,
    damages: Tally,
    prints: Tally,
}

/// Whether a value may come back changed: a number rounded, or an anchor moved.
fn is_rounding(description: &str) -> bool {
    ["f32", "f16", "scaled", "anchor"].iter().any(|form| description.contains(form))
}

fn assert_laws(seed: u64, description: &str, dice: &mut Dice, tallies: &mut Tallies) {
    let subject = Subject::new(description);
    let program = subject.format.program();
    let samples: Vec<_> =
        (0..6).map_while(|case| subject.generate(seed * 6 + case, 4, case % 2 == 1).ok()).collect();
    for case in 0..6 {
        tallies.samples.count(samples.get(case).ok_or(()));
    }
    for (value, bytes) in &samples {
        assert_eq!(subject.parse(bytes).as_ref(), Ok(value), "sound");
        assert_eq!(subject.print_like(value, bytes).as_ref(), Ok(bytes), "get-put");
        let (mut values, mut other_values, mut workspace) =
            (Workspace::growing(), Workspace::growing(), Workspace::growing());
        let parsed = json::read(value, &mut values).unwrap();
        if tallies.reflections.count(subject.print(value)).is_some() {
            let choices = program.reflect(&parsed, &mut workspace).expect("complete").choices;
            let replayed = program.generate(
                &mut Replay::new(&choices),
                GenerateOptions::default(),
                &mut workspace,
                &mut Buffer::growing(),
            );
            assert_eq!(
                replayed.map(|value| json::to_string(&value, Style::Compact)).as_ref(),
                Ok(value),
                "complete"
            );
        }
        // Other values: another sample, this one with a part of that, and what damaged bytes give.
        let other = &samples[dice.below(samples.len())].0;
        let (path, _) = dice.part(parsed);
        let part = dice.part(json::read(other, &mut other_values).unwrap()).1;
        if let Some(edited) = tallies.edits.count(subject.set(bytes, &[&format!(".{path}={part}")]))
        {
            assert!(
                subject.get(edited, &format!(".{path}")).unwrap() == part
                    || is_rounding(description),
                "put-get at .{path}"
            );
        }
        let mut damaged = bytes.clone();
        damaged.insert(dice.below(bytes.len() + 1), b"\0\x01a1 ;\x80"[dice.below(7)]);
        damaged.remove(dice.below(damaged.len()));
        let from_damage = tallies.damages.count(subject.parse(&damaged));
        if let Some(value) = &from_damage {
            assert_eq!(subject.print_like(value, &damaged).as_ref(), Ok(&damaged), "get-put");
        }
        let spliced = value.replacen(&dice.part(parsed).1, &part, 1);
        let is_json = json::read(&spliced, &mut Workspace::growing()).is_ok();
        for value in [other.clone(), part]
            .into_iter()
            .chain(from_damage)
            .chain(is_json.then(|| crate::support::compact(&spliced)))
        {
            for printed in [subject.print(&value), subject.print_like(&value, bytes)]
                .into_iter()
                .filter_map(|printed| tallies.prints.count(printed))
            {
                let back = subject.parse(printed).expect("printing lied");
                assert!(
                    back == value || is_rounding(description),
                    "printed {value}, parsed {back}"
                );
            }
        }
    }
}

#[test]
fn random_descriptions_keep_the_laws() {
    let rounds = std::env::var("BX_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap());
    let (mut compiled, mut tallies, mut failures) = (0, Tallies::default(), Vec::new());
    for seed in 0..rounds {
        let mut dice = Dice::new(seed, &EVERY_FORM);
        let description = format!("main = {}\n{RULES}", dice.format(1 + seed as u32 % 3));
        match Format::new(&description) {
            Ok(_) => compiled += 1,
            Err(error) if error.message().contains("may be empty") => continue,
            Err(error) => {
                failures.push(format!("seed {seed}: {error}"));
                continue;
            }
        }
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            assert_laws(seed, &description, &mut dice, &mut tallies)
        }));
        failures.extend(outcome.err().map(|_| format!("seed {seed}:\n{description}")));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert!(compiled > rounds * 3 / 4);
    tallies.samples.assert_skips_at_most(12, "samples");
    tallies.reflections.assert_skips_at_most(2, "reflections");
    tallies.edits.assert_skips_at_most(12, "edits");
    tallies.damages.assert_skips_at_most(65, "damaged files");
    tallies.prints.assert_skips_at_most(10, "other values");
}

/// With `BX_SEEDS`, the inputs also go to that folder for the fuzzer to start from.
#[test]
fn random_descriptions_pass_the_fuzz_target() {
    let mut descriptions = Tally::default();
    for seed in 0..400 {
        let mut dice = Dice::new(!seed, &EVERY_FORM);
        let description = format!("main = {}\n{RULES}", dice.format(1 + seed as u32 % 2));
        descriptions.count(Format::new(&description));
        let mut input = description.into_bytes();
        input.push(crate::oracles::DIVIDER);
        input.extend((0..dice.below(32)).map(|_| b"\0\x01\x02\x03a1 \x80"[dice.below(8)]));
        crate::oracles::engine(&input);
        if let Some(folder) = std::env::var_os("BX_SEEDS") {
            std::fs::write(std::path::Path::new(&folder).join(seed.to_string()), input).unwrap();
        }
    }
    descriptions.assert_skips_at_most(5, "descriptions");
}
