//! Every direction on fixed memory, with no allocation.

use crate::support::{Subject, example};
use bx_core::choice::Random;
use bx_core::{
    Buffer, Decoder, Edit, ErrorKind, Event, FixedMemory, Format, GenerateOptions, Space,
};

const LIST: &str =
    r#"[{"node":"pump","state":"fault","uptime":300,"readings":[-1,2],"error":"dry"}]"#;

fn sensor() -> (Format, Vec<u8>) {
    let subject = Subject::load(&example("sensor.bx"));
    let bytes = subject.print(LIST).unwrap();
    (subject.format, bytes)
}

#[test]
fn no_direction_allocates() {
    let (format, bytes) = sensor();
    let program = format.program();
    let run = || {
        let (mut memory, mut other, mut output) =
            (FixedMemory::<256, 512, 16, 64>::new(), FixedMemory::<8, 8, 16>::new(), [0; 512]);
        let (mut workspace, mut small, mut out) =
            (memory.workspace(), other.workspace(), Buffer::fixed(&mut output));
        let value = program.parse(&bytes, &mut workspace).unwrap();
        assert_eq!(program.print(&value, &mut small, &mut out).unwrap(), bytes);

        let mut builder = small.builder();
        builder.int(7).unwrap();
        let edit = Edit::Set(".[0].uptime", builder.finish().unwrap());
        let edited = program.set(&bytes, &[edit], &mut workspace, &mut out).unwrap();
        assert_eq!(program.get(edited, ".[0].uptime", &mut workspace).unwrap().as_int(), Some(7));

        let mut options = GenerateOptions::default();
        options.size = 3;
        program.generate(&mut Random::seeded(1), options, &mut workspace, &mut out).unwrap();
        assert!(program.parse(&out, &mut workspace).is_ok());

        let mut input = [0; 64];
        let mut decoder = Decoder::fixed(&mut input, workspace);
        assert_eq!(decoder.feed(&program, &bytes[..5]), 5);
        assert!(matches!(decoder.next(&program), Ok(Event::NeedMore)));
        assert_eq!(decoder.feed(&program, &bytes[5..]), bytes.len() - 5);
        assert!(matches!(decoder.next(&program), Ok(Event::Item(_))));
    };
    // The first look at the stack's size may allocate.
    run();
    assert_eq!(allocation_counter::measure(run).count_total, 0);
}

#[test]
fn a_full_buffer_is_named() {
    fn edit<const CELLS: usize, const SCRATCH: usize, const SLOTS: usize, const TRACE: usize>(
        output: usize,
    ) -> bx_core::Error {
        let ((format, bytes), mut memory) =
            (sensor(), FixedMemory::<CELLS, SCRATCH, SLOTS, TRACE>::new());
        format
            .program()
            .set(&bytes, &[], &mut memory.workspace(), &mut Buffer::fixed(&mut vec![0; output]))
            .unwrap_err()
    }
    for (error, space, word) in [
        (edit::<2, 256, 16, 64>(64), Space::Cells, "cells"),
        (edit::<64, 2, 16, 64>(64), Space::Scratch, "scratch"),
        (edit::<64, 256, 1, 64>(64), Space::Slots, "slots"),
        (edit::<64, 256, 16, 1>(64), Space::Trace, "trace"),
        (edit::<64, 256, 16, 64>(2), Space::Output, "output"),
    ] {
        assert_eq!(error.kind(), ErrorKind::Full(space));
        assert!(error.to_string().contains(word), "{error}");
    }
}
