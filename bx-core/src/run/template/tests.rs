//! That templates take common layouts at all. The results are compared in `tests/descriptions`.

use super::{dicts::as_record, print::print_records, tape::parse_records};
use crate::choice::Random;
use crate::program::fused::Op;
use crate::value::store::Store;
use crate::{Buffer, Format, GenerateOptions, Space, Workspace, json};
use alloc::format;

/// Of 50 generated records, how many the template of `record` parses, prints, and prints from JSON.
fn taken(record: &str) -> (usize, usize, usize) {
    let format = Format::new(&format!("endian big\nmain = many({record}, 1..=1)")).unwrap();
    let Some(template) = format.templates.first() else { return (0, 0, 0) };
    let (mut workspace, mut bytes, mut taken) =
        (Workspace::growing(), Buffer::growing(), (0, 0, 0));
    for seed in 0..50 {
        let (random, options) = (&mut Random::seeded(seed), GenerateOptions::default());
        let value = format.program().generate(random, options, &mut workspace, &mut bytes).unwrap();
        let cells = &value.store.cells[value.cell.b as usize..];
        taken.1 += print_records(template, &value.store, cells, 1, &mut [0; 4096]).0;
        let (text, mut other) =
            (json::to_string(&value, json::Style::Compact), Workspace::growing());
        let dict = json::read(&text, &mut other).unwrap().items().next().unwrap();
        let (mut tape, p) = (Buffer::growing_for(Space::Cells), format.view());
        if as_record(&p, template, &dict.store, dict.cell, &mut tape).is_some() {
            let store = Store { pool: p.pool, ..dict.store };
            taken.2 += print_records(template, &store, &tape, 1, &mut [0; 4096]).0;
        }
        taken.0 += parse_records(template, &bytes, (0, bytes.len()), 1, &mut workspace.cells).0;
    }
    taken
}

#[test]
fn common_layouts_are_taken_in_both_directions() {
    for record in [
        "{ \"sync\", a: u8, b: { c: i24, d: f32[3] }, pad(2), e: bytes(6) }",
        "{ t: u8, n: u16 = sizeof(v), v: sized(n, match t { 1 => u32, 2..=9 => utf8, _ => bytes }) }",
        "{ t: enum(u16) { a = 1, b = 7, c = 300 }, v: match t { \"a\" => u8, _ => counted(u8, i16) } }",
        "{ bits(u8) { more: bool, pad(3), n: u4 = len(v) / 2 }, v: bytes(n * 2), w: if more then u8 }",
        "{ key: prefixed(u8, utf8), value: prefixed(u16, bytes), sum: u32 = crc32(key..=value) }",
        "{ n: u16 = sizeof(n..=v), sum: u16 = inet(n..=v), v: bytes(n - 4) }",
        "{ set: u8, v: if set & 4 == 0 then { x: u8, y: u8 } else u8 where it != 9 }",
    ] {
        assert_eq!(taken(record), (50, 50, 50), "{record}");
    }
}

#[test]
fn a_choice_is_only_parsed_and_a_varint_not_at_all() {
    assert_eq!(taken("{ \"a\", a: u8 } | { \"b\", b: u16 }"), (50, 0, 0));
    assert_eq!(taken("{ a: u8, b: varint }"), (0, 0, 0));
}

#[test]
fn a_choice_of_scalars_has_a_lane_for_each_first_byte_that_gives_one() {
    let format = Format::load("msgpack").unwrap();
    let Some(&Op::Scalar { table, lanes, .. }) =
        format.ops.iter().find(|op| matches!(op, Op::Scalar { .. }))
    else {
        panic!("no choice of scalars");
    };
    let has_lane =
        |&byte: &u8| u16::from(format.tables[usize::from(table)][usize::from(byte)]) < lanes.len;
    // Maps, lists, extensions and the one unused byte.
    let others =
        (0x80..=0x9f).chain([0xc1]).chain(0xc7..=0xc9).chain(0xd4..=0xd8).chain(0xdc..=0xdf);
    assert!((0..=255).filter(|byte| !has_lane(byte)).eq(others));
}
