//! Where warnings are reported, and that nothing which makes files brings one in.

use bx_core::choice::{Choices, FuzzInput, Random, Replay, Verdict};
use bx_core::laws::description::Checker;
use bx_core::{Buffer, ErrorKind, Format, GenerateOptions, Options, Workspace};

fn generate(format: &Format, choices: &mut dyn Choices, noisy: bool) -> Option<Vec<u8>> {
    let (mut options, mut out) = (GenerateOptions::default(), Buffer::growing());
    options.noisy = noisy;
    format.program().generate(choices, options, &mut Workspace::growing(), &mut out).ok()?;
    Some(out.into_vec())
}

fn reasons(format: &Format, file: &[u8]) -> Vec<String> {
    let warnings = format.program().warnings(file, &mut Workspace::growing()).unwrap();
    warnings.iter().map(|warning| warning.message().into()).collect()
}

const LOOSE: &str = r#"
main = many({
  a: u8 in 0..=9 | { n: u8, warn("no digit"), return n }
  b: u8
  if b == 0 then warn("zero")
  skip(many(" " | { "\t", warn("a tab") }), "")
  ";"
}, 1..=4)"#;

#[test]
fn neither_noise_nor_a_fuzzer_leads_to_a_warning() {
    let (format, mut random, mut fuzzed) = (Format::new(LOOSE).unwrap(), Random::seeded(1), 0);
    for _ in 0..100 {
        assert_eq!(reasons(&format, &generate(&format, &mut random, true).unwrap()), [""; 0]);
        let data: Vec<_> = (0..200).map(|_| random.roll(255).unwrap() as u8).collect();
        if let Some(file) = generate(&format, &mut FuzzInput::new(&data), true) {
            assert_eq!(reasons(&format, &file), [""; 0]);
            fuzzed += 1;
        }
    }
    assert!(fuzzed > 90, "{fuzzed}");
}

#[test]
fn mutating_and_shrinking_bring_in_no_other_warning() {
    let format = Format::new(LOOSE).unwrap();
    for (file, own) in [(&b"\x01\x02;\x03\x04;"[..], ""), (b"\x01\x02;z\x04;", "no digit")] {
        let assert_no_other = |file: &[u8]| {
            assert!(reasons(&format, file).iter().all(|reason| reason == own), "{file:?}");
        };
        let (program, mut random) = (format.program(), Random::seeded(1));
        let mut mutator = program.mutator(file, Options::default()).unwrap();
        (0..100).for_each(|_| assert_no_other(&mutator.mutate(&mut random).unwrap()));
        let test = |file: &[u8]| {
            assert_no_other(file);
            Verdict::Fails
        };
        assert_eq!(program.shrink(file, Options::default(), test).unwrap().unwrap(), b"\0\x01;");
    }
}

#[test]
fn a_value_that_warns_is_reflected_and_replayed() {
    let (format, mut values) = (Format::new(LOOSE).unwrap(), Workspace::growing());
    let value = format.program().parse(b"z\0;", &mut values).unwrap();
    let choices = format.program().reflect(&value, &mut Workspace::growing()).unwrap().choices;
    assert_eq!(generate(&format, &mut Replay::new(&choices), false).unwrap(), b"z\0;");
}

#[test]
fn the_condition_of_a_warning_steers_only_to_get_round_it() {
    let files = |field: &str, check: &str| {
        let rules = "should(ok) = if !ok then warn(\"odd\")";
        let format = Format::new(&format!("main = {{ n: {field}, {check} }}\n{rules}")).unwrap();
        (0..200).map(move |seed| generate(&format, &mut Random::seeded(seed), false).unwrap())
    };
    for check in ["if n > 200 then warn(\"odd\")", "should(n <= 200)"] {
        let ones = files("weight(100, u8 in 1..=1) | u8", check).filter(|file| file == &[1]);
        assert!(ones.count() > 190, "{check}");
    }
    for check in ["if n != 70000 then warn(\"odd\")", "should(n == 70000)"] {
        assert!(files("u32be", check).all(|file| file == 70000u32.to_be_bytes()), "{check}");
    }
}

#[test]
fn arms_that_warn_need_not_be_reached() {
    let format = Format::new(LOOSE).unwrap();
    let mut checker = Checker::new(&format, Options::default(), 1);
    (0..50).for_each(|_| checker.try_generated());
    let report = checker.report();
    assert!(report.holds() && report.unreached.is_empty(), "{report}");
}

#[test]
fn strictness_stops_items_at_the_first_warning() {
    let format = Format::new("main = many({ n: u8, if n == 0 then warn(\"zero\") })").unwrap();
    let (mut workspace, mut items) = (Workspace::growing(), 0);
    workspace.options.strict = true;
    let parsed = format.program().parse_each(&[1, 2, 0, 3], &mut workspace, |_| {
        items += 1;
        Ok(())
    });
    assert_eq!((parsed, items), (Err(ErrorKind::Warning), 2));
}

#[test]
fn a_warning_has_its_place_in_a_transcoded_file() {
    let format = Format::new(
        "encoding auto\nmain = many({ s: line(utf8), if s == \"z\" then warn(\"a z\"), return s })",
    )
    .unwrap();
    let text = format!("\u{feff}{}", "é\nz\nabc\ndef\n".repeat(5000));
    let file: Vec<_> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let warnings = format.program().warnings(&file, &mut Workspace::growing()).unwrap();
    assert_eq!(warnings.len(), 5000);
    for (index, warning) in warnings.iter().enumerate() {
        assert_eq!(warning.offset(), Some(10 + index * 24));
        assert_eq!(warning.line_column(), Some((3 + index * 4, 1)));
        assert_eq!(warning.path(), format!(".[{}]", 1 + index * 4));
    }
}
