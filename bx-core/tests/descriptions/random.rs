//! The laws, over randomly built descriptions, values, layout and edits.

use crate::support::Subject;
use bx_core::choice::{Choices, Random, Replay};
use bx_core::json::{self, Style};
use bx_core::{Buffer, Format, GenerateOptions, Value, View, Workspace};

/// Patterns in which `@` is a format, `%` a leaf and `#` a number that no other pattern has.
pub struct Grammar {
    pub leaves: &'static [&'static str],
    pub branches: &'static [&'static str],
}

const EVERY_FORM: Grammar = Grammar { leaves: LEAVES, branches: BRANCHES };
const LEAVES: &[&str] = &[
    "u8",
    "u8",
    "i8",
    "u16le",
    "i24be",
    "u64be",
    "u8 in 0..=2",
    "u8 in 3..=200",
    "varint",
    "zigzag",
    "vlq",
    "decimal",
    "hex(2)",
    "number",
    "bool",
    "f32be",
    "f16le",
    "bytes",
    "bytes(2)",
    "utf8",
    "latin1(2)",
    "utf16be",
    "char",
    "chars(\"a-c\")",
    "chars(\"a1\", 1..=3)",
    "\"a\" -> null",
    "\"1\" -> 1",
    "\"ab\" -> \"ab\"",
    "enum(u8) { a, b, _ }",
    "flags(u8) { a, b }",
    "padded(4, utf8)",
    "quoted(\"'\")",
    "bits(u8) { a: bool, pad(2), b: i5 }",
    "map(u8, it + 1, it - 1)",
    "u8 where it & 1 == 0",
    "tree",
    "sleb128",
    "bcd(2)",
    "bcd(2, signed)",
    "scaled(i8, 0.1, offset: -4)",
    "encoded(\"cp037\", 2)",
    "right(4, decimal, \" \")",
    "caseless(\"ab\") -> 2",
    "base64",
    "zlib",
    "u8 in [1, 4, 9]",
    "char in \"0\"..=\"9\"",
    "map(chars(\"1-9\", 1..=3), int(it), text(it))",
    "bitstream({ n: u3, a: uint(n), b: sint(n), c: bool })",
    "bitstream({ a: exp_golomb, pad(2), b: signed_exp_golomb, c: unary }, lsb)",
    "bitstream({ n: u4 = len(xs), xs: u3[n] })",
    "until(\"\\0\", { b\"\\xff\\xfe\", s: utf16le, return s } | latin1)",
    "concat(many(map(chars(\"a-c\", 2), it, it) | \"\\\\\" -> \"/\"))",
    "line(chars(\"a-c\"))",
];
const BRANCHES: &[&str] = &[
    "{ a: @, b: @ }",
    "{ a: @, \",\", b: @ }",
    "{ \"(\", a: @, \")\", return a }",
    "{ skip(chars(\" \"), \"\"), a: @, skip(chars(\" \", 1..), \" \"), b: % }",
    "{ a: @, pad(1), align(4), b: @ }",
    "{ n#: u8 = len(a#), a#: (@)[n#] }",
    "{ n#: u8 in 0..=3, a: (@)[n#] }",
    "{ n#: u8, a: sized(n#, @) }",
    "{ n#: varint = sizeof(a#), a#: sized(n#, @), b: @ }",
    "{ n#: u16be = sizeof(a#), a#: sized(n#, @) }",
    "{ n#: decimal = sizeof(n#..=a#), \":\", a#: @ }",
    "{ n#: u8 = sizeof(a#) / 2, a#: bytes(n# * 2), b: @ }",
    "{ a#: @, c#: u16le = crc(\"CRC-16/MODBUS\", a#) }",
    "{ c#: u16be = inet(c#..=a#), a#: @ }",
    "{ c#: u8 ~= sum8(a#), a#: @ }",
    "{ o#: u8 = offsetof(b#), a: @, b#: % }",
    "{ bits(u8) { t#: u3, n#: u5 = len(a#) }, a#: (%)[n#], b: if t# == 1 then @ }",
    "{ t#: u8, a: match t# { 0 => @, 1..=9 => @, _ => % } }",
    "{ s#: skip(\",\" | \";\", \",\"), a: many(@, sep: s#) }",
    "{ not(\"a\"), a: @, or_end(\";\") }",
    "(@) | (@)",
    "{ \"x\", a: @, return a } | { \"y\", b: @, return b }",
    "optional(@)",
    "many(@)",
    "many(@, sep: { skip(chars(\" \"), \"\"), \";\" })",
    "many({ last: bool, a: @ }, until: it.last)",
    "counted(u8, @)",
    "counted(varint, @)",
    "(@)[2]",
    "dict(counted(u8, { key: %, value: @ }))",
    "tagged({ tag: u8, value: @ })",
    "concat(counted(u8, prefixed(u8 in 1..=3, bytes)))",
    "prefixed(u8, @)",
    "prefixed(varint, @)",
    "prefixed(decimal, @)",
    "sized(3, @)",
    "padded(8, @)",
    "padded(8, @, \" \")",
    "{ n#: u8 = len(a#), a#: (@)[n#], b: (%)[n#] }",
    "until(\";\", @)",
    "within(\"^;\", @)",
    "cobs(@)",
    "slip(@)",
    "pair(@)",
    "pointer(u16le, @)",
    "{ a: pointer(varint, @), b: pointer(u16be, %, align: 4), c: % }",
    "prefixed(u16le, region({ a: pointer(u16le, @), b: pointer(u16le, %) }, shift))",
    "{ o#: u16le = offsetof(a#), n#: u8 = sizeof(a#), a#: at(o#, sized(n#, @)), c: u8 = sum8(a#) }",
    "{ o#: u16le[2] = each(a#, offsetof(it)), a#: at(o#[index], { v: @ })[2] }",
    "{ p: anchor(u8), a: @ }",
    "via(zlib, @)",
    "via(deflate, @)",
    "prefixed(u8, via(base64, @))",
    "via(counted(u8, u8), @)",
    "prefixed(u8, via(xor(b\"k!\"), @))",
    "{ a#: via(prefixed(u8, bytes), @), n: u8 = sizeof(decoded(a#)), c: u8 = sum8(decoded(a#)) }",
    "only(@) | @",
    "right(8, @, \"_\")",
    "{ a: @, align(4, b\"\\xff\"), pad(1, b\" \"), b: % }",
    "{ n#: u8 = len(a#), s#: varint[n#] = each(a#, sizeof(it)), a#: sized(s#[index], { v: @ })[n#] }",
    "{ n#: u8 = len(a#), o#: u16le[n#] = each(a#, offsetof(it)), a#: { v: @ }[n#] }",
    "{ a#: { v: @ }[2], c: u8[2] = each(a#, sum8(it)), s: varint = sizeof(a#[1]) }",
    "counted(u8, { i: u8 = index, h: u16be = here(), a: @ })",
    "{ a#: u8[3], t: u16le = total(a#, it), m: u8 = fold(a#, 0, max(state, it)), b: @ }",
    "{ a#: u8[2], f: bool = find(a#[1..] + [7], it > 9) == null, b: @ }",
    "many({ k: u8 = state.n, a: @ }, state: { n: 1 }, next: { n: (state.n + 1) & 7 })",
    "{ h: (counted(u8, { n: u8 = sizeof(a#), k: bool })), a#: @ }",
    "{ n#: u8 = sizeof(a#..=p#), a#: @, p#: skip(chars(\" \"), \"\"), \";\" }",
];
const RULES: &str = "tree = \"n\" -> null | { \"[\", kids: counted(u8, tree), return kids }\npair(x) = { first: x, second: x }";

pub struct Dice(Random, u32, &'static Grammar);

impl Dice {
    pub fn new(seed: u64, grammar: &'static Grammar) -> Self {
        Self(Random::seeded(seed), 0, grammar)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.roll(count as u64 - 1).unwrap() as usize
    }

    fn format(&mut self, depth: u32) -> String {
        let patterns =
            if depth == 0 || self.below(5) == 0 { self.2.leaves } else { self.2.branches };
        let pattern = patterns[self.below(patterns.len())];
        self.fill(pattern, depth.saturating_sub(1))
    }

    /// A pattern with formats of at most `depth` in it.
    pub fn fill(&mut self, pattern: &str, depth: u32) -> String {
        self.1 += 1;
        let number = self.1.to_string();
        let fill = |character| match character {
            '@' => format!("({})", self.format(depth)),
            '%' => format!("({})", self.format(0)),
            '#' => number.clone(),
            other => other.into(),
        };
        pattern.chars().map(fill).collect()
    }

    /// The path to a random part of `value`, and that part.
    fn part(&mut self, value: Value) -> (String, String) {
        let count = value.items().len();
        if count == 0 || self.below(4) == 0 || matches!(value.view(), View::Dict(_) | View::Tag(..))
        {
            return (String::new(), json::to_string(&value, Style::Compact));
        }
        let index = self.below(count);
        let (path, part) = self.part(value.items().nth(index).unwrap());
        (format!("[{index}]{path}"), part)
    }
}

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
