//! What a binding to another language needs: interruption, and fields by the ids of their names.

use bx_core::choice::Random;
use bx_core::{Buffer, ErrorKind, Event, Format, GenerateOptions, Limit, Workspace, json};
use std::cell::Cell;

thread_local!(static POLLS: Cell<u32> = const { Cell::new(0) });

struct Nobody;

impl bx_core::Visitor for Nobody {}

/// A workspace that is interrupted from its third poll on.
fn impatient() -> Workspace<'static> {
    POLLS.set(0);
    let mut workspace = Workspace::growing();
    workspace.options.interrupt = Some(|| POLLS.replace(POLLS.get() + 1) >= 2);
    workspace
}

#[test]
fn long_work_can_be_interrupted_in_every_direction() {
    let stopped = Some(ErrorKind::Limit(Limit::Steps));
    for description in
        ["main = { a: u8, b: u8 }[50000]", "main = many({ n: u8, s: bytes(n) }, 50000..)"]
    {
        let format = Format::new(description).unwrap();
        let (program, input) = (format.program(), vec![0; 100_000]);
        let (mut values, mut out) = (Workspace::growing(), Buffer::growing());
        let value = program.parse(&input, &mut values).unwrap();
        assert_eq!(program.parse(&input, &mut impatient()).err().map(|e| e.kind()), stopped);
        assert_eq!(
            program.print(&value, &mut impatient(), &mut out).err().map(|e| e.kind()),
            stopped
        );
        let visited = program.visit(&input, &mut impatient(), &mut Nobody);
        assert_eq!(visited.err().map(|e| e.kind()), stopped);
        let (mut random, mut workspace) = (Random::seeded(1), impatient());
        let made =
            program.generate(&mut random, GenerateOptions::default(), &mut workspace, &mut out);
        assert_eq!(made.err().map(|e| e.kind()), stopped);
    }
}

#[test]
fn a_record_can_be_built_and_read_by_the_ids_of_its_names() {
    let format = Format::new("main = { a: u8, n: u8 = 7, b: u8 }").unwrap();
    let program = format.program();
    let [(a, "a"), (b, "b")] = program.field_names().collect::<Vec<_>>()[..] else {
        panic!("the fields are a and b");
    };
    let (mut values, mut out) = (Workspace::growing(), Buffer::growing());
    let mut builder = values.builder();
    builder.begin_list().unwrap().field(b).int(2).unwrap().field(a).int(1).unwrap();
    builder.end_record().unwrap();
    let value = builder.finish_for(&program).unwrap();
    assert_eq!(program.print(&value, &mut Workspace::growing(), &mut out).unwrap(), [1, 7, 2]);
    let names: Vec<_> = value.items().map(|item| program.field_name(item.field_id())).collect();
    assert_eq!(names, ["b", "a"]);
}

#[test]
fn items_come_one_by_one_where_the_value_can_be_put_together_from_them() {
    let parts = |description: &str, input: &[u8]| {
        let (format, mut parts) = (Format::new(description).unwrap(), String::new());
        let name = format.program().final_list()?;
        let parsed = format.program().parse_each(input, &mut Workspace::growing(), |event| {
            let (Event::Header(value) | Event::Item(value)) = event else { unreachable!() };
            parts += &json::to_string(&value, json::Style::Compact);
            Ok(())
        });
        Some(format!("{name}: {parts}, {}", parsed.is_ok()))
    };
    assert_eq!(parts("main = many(u8)", &[1, 2]).unwrap(), ": 12, true");
    assert_eq!(parts("main = many(u16be)", &[0, 1, 2]).unwrap(), ": 1, false");
    assert_eq!(
        parts("main = { n: u8, xs: many(u8[n]) }", &[1, 7]).unwrap(),
        r#"xs: {"n":1}[7], true"#
    );
    assert_eq!(parts("main = { a: { xs: many(u8) } }", &[]), None);
    assert_eq!(parts("main = dict(many({ key: u8, value: u8 }))", &[]), None);
}
