//! Quick, seeded versions of the fuzz targets.

use crate::oracles;
use crate::support::{Subject, every_format, example};
use bx_core::Workspace;
use bx_core::choice::{Choices, Random};

const EXAMPLES: [&str; 6] = ["bst", "ipv4", "sensor", "settings", "string", "telemetry"];

/// Copies of `sample` with a few pieces moved, dropped or changed.
fn mutants(sample: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = Random::seeded(sample.len() as u64);
    let mut below =
        move |count: usize| random.roll(count.saturating_sub(1) as u64).unwrap() as usize;
    (0..count).map(move |_| {
        let mut bytes = sample.to_vec();
        for _ in 0..=below(2) {
            let (from, at) = (below(sample.len()), below(bytes.len()));
            let piece = &sample[from..sample.len().min(from + below(6))];
            bytes.splice(at..bytes.len().min(at + below(4)), piece.iter().copied());
        }
        bytes
    })
}

#[test]
fn damaged_descriptions_are_refused_or_keep_the_laws() {
    for name in EXAMPLES {
        let path = example(&format!("{name}.bx"));
        let (text, file) =
            (std::fs::read(&path).unwrap(), Subject::load(&path).generate(1, 3, true).unwrap().1);
        for text in mutants(&text, 150) {
            oracles::compiler(&text);
            oracles::engine(&[&text[..], &[oracles::DIVIDER], &file].concat());
        }
    }
}

#[test]
fn damaged_kaitai_files_are_refused_or_compile() {
    for [_, body, ..] in crate::kaitai::cases() {
        let text = format!("meta: {{ id: test, endian: be, encoding: UTF-8 }}\n{body}");
        mutants(text.as_bytes(), 150).for_each(|text| oracles::kaitai(&text));
    }
}

/// Descriptions and data on which the engine's fuzz target once failed.
const FINDINGS: &[(&str, &[u8])] =
    &[(r#"main = within("0-9", map(u32be, it / 10.0, round(it * 10)) | decimal(2))"#, b"10")];

#[test]
fn findings_stay_fixed() {
    for (text, data) in FINDINGS {
        bx_core::Format::new(text).unwrap();
        oracles::engine(&[text.as_bytes(), &[oracles::DIVIDER], data].concat());
    }
}

#[test]
fn damaged_json_and_paths_are_refused_or_agree() {
    mutants(br#"{"a": [1, -2.5e3, "\u00e9\n", {"b": null}], "$hex": true}"#, 2000)
        .for_each(|text| oracles::json(&text));
    mutants(br#"{"$pairs": [[{"$tag": [1, {"$hex": "00"}]}, {"$float": "nan"}]]}"#, 500)
        .for_each(|text| oracles::json(&text));
    mutants(b".a[1].b=[0]\n.[\"d e\"].f=1\n.c[-1]\n.a[]={}", 1000)
        .for_each(|text| oracles::paths(&text));
}

#[test]
fn cutting_or_flipping_any_byte_gives_a_value_or_a_placed_error() {
    for name in &every_format() {
        let subject = Subject::load(name);
        let sample = (0..8)
            .map(|seed| subject.generate(seed, 3, true).unwrap().1)
            .min_by_key(|bytes| bytes.len().abs_diff(200))
            .unwrap();
        for at in 0..sample.len().min(600) {
            let mut flipped = sample.clone();
            flipped[at] ^= 1 << (at % 8);
            for damaged in [&sample[..at], &flipped] {
                let offset = subject
                    .format
                    .program()
                    .parse(damaged, &mut Workspace::growing())
                    .err()
                    .map(|error| error.offset());
                assert!(
                    offset
                        .is_none_or(|offset| offset.is_some_and(|offset| offset <= damaged.len())),
                    "{name}"
                );
            }
        }
    }
}
