//! Generated values are valid by construction, and varied.

use crate::support::{Subject, every_format, example};
use bx_core::choice::{Choices, FuzzInput, Random};
use bx_core::{Buffer, ErrorKind, GenerateOptions, Workspace};
use std::collections::BTreeSet;

#[test]
fn examples_and_bundled_formats_generate_what_they_parse() {
    for name in &every_format() {
        let subject = Subject::load(name);
        for seed in 0..40 {
            let (value, bytes) = subject
                .generate(seed, 10, seed % 2 == 1)
                .unwrap_or_else(|error| panic!("{name}: {error}"));
            assert_eq!(subject.parse(&bytes).unwrap(), value, "{name}");
            assert!(seed % 2 == 1 || subject.print(&value).unwrap() == bytes, "{name}");
        }
    }
}

#[test]
fn all_search_trees_appear() {
    let subject = Subject::build(|compiler| compiler.rule("bst(0, 3)").load(&example("bst.bx")));
    let trees: BTreeSet<_> =
        (0..5000).map(|seed| subject.generate(seed, 20, false).unwrap().1).collect();
    assert_eq!(trees.len(), 51);
}

#[test]
fn narrow_constraints_are_met_and_wide_lengths_stay_small() {
    assert_eq!(
        Subject::new("main = u32le in 1000..=1000").generate(0, 20, false).unwrap().0,
        "1000"
    );
    assert_eq!(
        Subject::new("main = utf8 where it == \"only\"").generate(0, 20, false).unwrap().0,
        "\"only\""
    );
    let subject = Subject::new(
        "endian big\nmain = { n: u32, w: u16, a: bytes(n), b: prefixed(u64, bytes), c: u8[w * 3] }",
    );
    assert!((0..200).all(|seed| subject.generate(seed, 20, false).unwrap().1.len() < 1000));
}

#[test]
fn both_sides_of_a_comparison_appear() {
    for description in [
        "main = { n: u8, xs: u8[n & 3], rare: if n > 200 then \"!\" -> true }",
        "main = { n: u32be, rare: if n in 70000..=70010 then \"!\" -> true }",
    ] {
        let subject = Subject::new(description);
        let rare =
            (0..200).filter(|&seed| subject.generate(seed, 5, false).unwrap().0.contains("true"));
        assert!((5..195).contains(&rare.count()), "{description}");
    }
}

#[test]
fn a_size_within_a_list_stays_small() {
    let subject = Subject::new("main = { h: u32be[1], b: bytes(h[0]) }");
    assert!((0..50).all(|seed| subject.generate(seed, 20, false).unwrap().1.len() < 100));
}

#[test]
fn lists_that_share_a_count_shrink_together() {
    let format =
        bx_core::Format::new("main = { n: u8 = len(a), a: u8[n], b: u8[n], z: u8 }").unwrap();
    let file = [&[100][..], &[7; 200], b"Z"].concat();
    let fails = |file: &[u8]| {
        if file.ends_with(b"Z") {
            bx_core::choice::Verdict::Fails
        } else {
            bx_core::choice::Verdict::Passes
        }
    };
    assert_eq!(format.program().shrink(&file, Default::default(), fails).unwrap().unwrap(), b"\0Z");
}

#[test]
fn a_description_with_no_values_says_why() {
    for (description, words) in [
        ("main = { \"x\", a: main }", "recurses"),
        ("main = u8 in 5..=4", "empty"),
        ("main = { a: u8 where it * 2 == 7 }", "it * 2 == 7"),
    ] {
        let error = Subject::new(description).generate(0, 20, false).unwrap_err();
        assert!(error.kind() == ErrorKind::NoValue && error.message().contains(words), "{error}");
    }
}

#[test]
fn weights_steer_a_choice() {
    let subject = Subject::new("main = weight(9, \"a\" -> 0) | \"b\" -> 1");
    let light =
        (0..1000).filter(|&seed| subject.generate(seed, 20, false).unwrap().1 == b"b").count();
    assert!((60..140).contains(&light), "{light}");
}

#[test]
fn otherwise_makes_an_overlap_deliberate() {
    let holds = |description| {
        let format = bx_core::Format::new(description).unwrap();
        let mut checker = bx_core::laws::description::Checker::new(&format, Default::default(), 1);
        (0..100).for_each(|_| checker.try_generated());
        let report = checker.report();
        report.holds() && report.unreached.is_empty()
    };
    assert!(!holds("main = utf8 | bytes"));
    assert!(holds("main = utf8 | otherwise(bytes)"));
    assert!(holds("main = { x: u8 in 0..=9 } | weight(3, otherwise({ y: u8 }))"));
}

#[test]
fn a_seed_gives_the_same_bytes_everywhere() {
    let subject = Subject::new(
        "endian big\nmain = many({ n: varint, f: f32, text: prefixed(u32, utf8), xs: counted(u64, i16 | u32) })",
    );
    let bytes = (0..20).flat_map(|seed| subject.generate(seed, 20, seed % 2 == 1).unwrap().1);
    assert_eq!(
        bytes.fold(0u32, |sum, byte| sum.wrapping_mul(31).wrapping_add(byte.into())),
        2_764_279_580
    );
}

#[test]
fn output_grows_in_step_with_the_size() {
    for description in
        ["main = many(counted(u32be, prefixed(u32be, bytes)))", "main = counted(u32be, u8)[2]"]
    {
        let subject = Subject::new(description);
        let total = |size| {
            (0..12).map(|seed| subject.generate(seed, size, false).unwrap().1.len()).sum::<usize>()
        };
        let growth = total(1000) / total(100);
        assert!((4..25).contains(&growth), "{description}: {growth}");
    }
}

#[test]
fn edge_cases_appear() {
    let values = |description| {
        let subject = Subject::new(description);
        (0..600).map(|seed| subject.generate(seed, 20, false).unwrap().0).collect::<Vec<_>>()
    };
    let (numbers, floats) = (values("main = i32be"), values("main = f32be"));
    assert!([i32::MIN, -1, 0, 1, i32::MAX].iter().all(|edge| numbers.contains(&edge.to_string())));
    assert!(
        ["-0.0", "inf", "nan"].iter().all(|edge| floats.iter().any(|float| float.contains(edge)))
    );
    let lengths: BTreeSet<_> =
        values("main = many(u8)").iter().map(|list| list.matches(',').count()).collect();
    assert!(lengths.contains(&0) && lengths.last() > Some(&60));
    let widths: BTreeSet<_> = values("main = utf8").concat().chars().map(char::len_utf8).collect();
    assert_eq!(widths.len(), 4);
    let trees = values(r#"main = "x" -> 0 | { "[", items: many(main), "]", return items }"#);
    assert!(trees.iter().any(|tree| tree.contains(&"[".repeat(15))));
}

#[test]
fn any_bytes_from_a_fuzzer_give_a_valid_file_or_a_refusal() {
    let (mut random, mut workspace) = (Random::seeded(1), Workspace::growing());
    for format in bx_core::bundled() {
        let (subject, mut made) = (Subject::load(format.name), 0);
        for len in 0..10 {
            let data: Vec<_> = (0..len * 30).map(|_| random.roll(255).unwrap() as u8).collect();
            let (mut room, choices) = ([0; 1 << 15], &mut FuzzInput::new(&data));
            let mut file = Buffer::fixed(&mut room);
            if subject
                .format
                .program()
                .generate(choices, GenerateOptions::default(), &mut workspace, &mut file)
                .is_ok()
            {
                made += subject.parse(&*file).map(|_| 1).unwrap();
            }
        }

        assert!(made >= 5, "{}: {made}", format.name);
    }
}

#[test]
fn text_keeps_to_the_encoding_that_is_asked_for() {
    let format = bx_core::Format::new("encoding auto\nmain = chars(\"^;\", 500)").unwrap();
    let (mut workspace, mut out) = (Workspace::growing(), Buffer::growing());
    for encoding in [bx_core::Encoding::Ascii, bx_core::Encoding::Latin1] {
        workspace.options.encoding = Some(encoding);
        let (mut random, options) = (Random::seeded(1), GenerateOptions::default());
        format.program().generate(&mut random, options, &mut workspace, &mut out).unwrap();
        assert_eq!(out.len(), 500);
        assert_eq!(out.is_ascii(), encoding == bx_core::Encoding::Ascii);
    }
}
