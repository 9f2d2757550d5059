//! Generated code and the reference walker agree on values, bytes and refusals.

#[allow(dead_code)]
#[path = "../../../bx-core/tests/descriptions/dice.rs"]
mod dice;

use bx_core::choice::Random;
use bx_core::json::{self, Style};
use bx_core::{Buffer, Compiler, Error, Format, GenerateOptions, Options, Value, Workspace};
use bx_generated::{ALL, Generated};
use dice::{Dice, EVERY_FORM};

/// How many cases of each outcome were compared.
#[derive(Debug, Default)]
struct Counts {
    parsed: u32,
    unparsed: u32,
    /// Of those, the ones whose errors have the same kind, offset and path.
    same_errors: u32,
    printed: u32,
    unprinted: u32,
}

struct Pair<'p> {
    generated: &'p Generated,
    walker: &'p Format,
    counts: &'p mut Counts,
}

/// The two have other limits, and with no heap other buffers.
fn is_fatal<T>(result: &Result<T, Error>) -> bool {
    result.as_ref().is_err_and(|error| error.kind().is_fatal())
}

fn text(value: &Value<'_>) -> String {
    json::to_string(value, Style::Compact)
}

fn short(bytes: &[u8]) -> String {
    bytes[..bytes.len().min(200)].escape_ascii().to_string()
}

impl Pair<'_> {
    /// Compares the parses of `input`, and the prints of its value.
    fn parse(&mut self, input: &[u8], options: Options) -> Result<(), String> {
        let (mut workspace, mut copy) = (Workspace::growing(), Workspace::growing());
        workspace.options = options;

        let (wanted, found) = (
            self.walker.program().parse(input, &mut workspace),
            (self.generated.parse)(input, &options, &mut copy),
        );
        match (&wanted, &found) {
            _ if is_fatal(&wanted)
                || is_fatal(&found) && self.generated.name.ends_with("_fixed") => {}
            (Ok(wanted), Ok(found)) if wanted == found => {
                self.counts.parsed += 1;
                self.print(wanted, true)?;
            }
            (Err(wanted), Err(found)) if found.offset().is_some_and(|at| at <= input.len()) => {
                self.counts.unparsed += 1;
                let place = |error: &Error| (error.kind(), error.offset(), error.path().to_owned());
                self.counts.same_errors += u32::from(place(wanted) == place(found));
            }
            _ => {
                return Err(format!(
                    "\"{}\" parses as {:.300?}, not {:.300?}",
                    short(input),
                    found.map(|it| text(&it)),
                    wanted.map(|it| text(&it))
                ));
            }
        }
        Ok(())
    }

    /// Compares the prints of `value`. One that `was_parsed` must have a typed form.
    fn print(&mut self, value: &Value<'_>, was_parsed: bool) -> Result<(), String> {
        let (mut wanted_bytes, mut found_bytes) = (Buffer::growing(), Buffer::growing());
        let wanted = self
            .walker
            .program()
            .print(value, &mut Workspace::growing(), &mut wanted_bytes)
            .map(drop);
        let typed = (self.generated.print)(value, &mut found_bytes);
        let (is_typed, found) = (typed.is_ok(), typed.and_then(|printed| printed));
        match (&wanted, &found) {
            _ if is_fatal(&wanted)
                || is_fatal(&found) && self.generated.name.ends_with("_fixed") => {}
            (Ok(()), Ok(())) if *wanted_bytes == *found_bytes => self.counts.printed += 1,
            (Err(_), Err(_)) if is_typed || !was_parsed => self.counts.unprinted += 1,
            _ => {
                let [found, wanted] = [(found, found_bytes), (wanted, wanted_bytes)]
                    .map(|(result, bytes)| result.map(|()| short(&bytes)));
                return Err(format!("{:.300} prints as {found:?}, not {wanted:?}", text(value)));
            }
        }
        Ok(())
    }

    fn sample(&self, seed: u64) -> Option<(String, Vec<u8>)> {
        let (mut options, mut workspace, mut out) =
            (GenerateOptions::default(), Workspace::growing(), Buffer::growing());
        (options.size, options.noisy) = (4, seed % 2 == 1);
        let value = self.walker.program().generate(
            &mut Random::seeded(seed),
            options,
            &mut workspace,
            &mut out,
        );
        Some((text(&value.ok()?), out.to_vec()))
    }

    /// Generated files, each also damaged, and their values with a part of another's.
    fn compare(&mut self, samples: u64) -> Result<(), String> {
        let (samples, mut dice) = (
            Vec::from_iter((0..samples).filter_map(|seed| self.sample(seed))),
            Dice::new(1, &EVERY_FORM),
        );
        let (plain, mut strict, mut lax) =
            (Options::default(), Options::default(), Options::default());
        (strict.strict, lax.ignore_checksums) = (true, true);
        self.parse(b"", plain)?;
        for (value, bytes) in &samples {
            self.parse(bytes, plain)?;
            for options in [plain, plain, plain, strict, lax, lax] {
                self.parse(&damaged(bytes, &mut dice), options)?;
            }
            for _ in 0..3 {
                let (mut own, mut others) = (Workspace::growing(), Workspace::growing());
                let other = &samples[dice.below(samples.len())].0;
                let [old, new] = [json::read(value, &mut own), json::read(other, &mut others)]
                    .map(|it| dice.part(it.unwrap()).1);
                if let Ok(spliced) = json::read(&value.replacen(&old, &new, 1), &mut own) {
                    self.print(&spliced, false)?;
                }
            }
        }
        Ok(())
    }
}

fn damaged(bytes: &[u8], dice: &mut Dice) -> Vec<u8> {
    let (mut bytes, at) = (bytes.to_vec(), dice.below(bytes.len() + 1));
    let byte = b"\0\x01\x02a1 ;\x80\xff"[dice.below(9)];
    match dice.below(5) {
        0 => bytes.truncate(at),
        1 if at < bytes.len() => _ = bytes.remove(at),
        2 if at < bytes.len() => bytes[at] ^= 1 << dice.below(8),
        3 if at < bytes.len() => bytes[at] = byte,
        _ => bytes.insert(at, byte),
    }
    bytes
}

/// Runs `compare` on the modules whose names have a `prefix`.
fn assert_agreement(prefix: &str, compare: impl Fn(&mut Pair<'_>) -> Result<(), String>) -> Counts {
    let (mut counts, mut failures, compiler) =
        (Counts::default(), Vec::new(), Compiler::new().optimise(false));
    for generated in ALL.iter().filter(|it| it.name.starts_with(prefix)) {
        let Generated { name, source, is_text, .. } = *generated;
        let walker =
            if is_text { compiler.compile(name, source) } else { compiler.load(source) }.unwrap();
        let outcome = compare(&mut Pair { generated, walker: &walker, counts: &mut counts });
        failures.extend(
            outcome
                .err()
                .map(|why| format!("{name}: {}\n  {why}", source.lines().next().unwrap_or(""))),
        );
    }
    println!("{prefix}: {counts:?}");
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    counts
}

fn assert_many(counts: &Counts, least: u32) {
    let is_filtered = option_env!("BX_ONLY").or(option_env!("BX_ROUNDS")).is_some();
    let fewest =
        [counts.parsed, counts.unparsed, counts.printed, counts.unprinted * 10].into_iter().min();
    assert!(is_filtered || fewest >= Some(least), "{counts:?}");
    // Which of several failures is the one to report is a matter of taste, and here and there they differ.
    assert!(is_filtered || counts.same_errors * 2 > counts.unparsed, "{counts:?}");
}

#[test]
fn bundled_formats_agree() {
    assert_many(&assert_agreement("bundled", |pair| pair.compare(12)), 300);
}

#[test]
fn examples_agree() {
    assert_many(&assert_agreement("example", |pair| pair.compare(12)), 100);
}

#[test]
fn rare_forms_agree() {
    assert_many(&assert_agreement("form", |pair| pair.compare(20)), 100);
}

#[test]
fn random_descriptions_agree() {
    assert_many(&assert_agreement("random", |pair| pair.compare(8)), 1000);
}

#[test]
fn public_sample_files_agree() {
    let Some(root) = std::env::var_os("BX_CORPUS") else {
        return eprintln!("skipped: BX_CORPUS is not set");
    };
    assert_agreement("bundled", |pair| {
        let folder =
            std::path::Path::new(&root).join(pair.generated.source.split('.').next().unwrap_or(""));
        let files =
            [folder.join("invalid"), folder].into_iter().flat_map(std::fs::read_dir).flatten();
        let mut files = files
            .filter_map(|entry| std::fs::read(entry.ok()?.path()).ok())
            .filter(|it| it.len() < 20_000);
        files.try_for_each(|file| pair.parse(&file, Options::default()))
    });
}

#[test]
fn every_bundled_format_is_there() {
    let is_there = |name: &str| ALL.iter().any(|generated| generated.source == name);
    assert!(
        option_env!("BX_ONLY").is_some()
            || bx_core::bundled().iter().all(|format| is_there(format.name))
    );
}
