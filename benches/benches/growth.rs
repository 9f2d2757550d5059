//! How time and memory grow with the input, as tab-separated rows: the operation, then the bytes,
//! the nanoseconds and the peak of the heap, for an input and for one ten times as large.
//!
//! It is a program of its own because counting allocations would slow the peers down.

use bx_benches::best_time;
use bx_benches::telemetry::{FORMAT, FRAMES, Workload};
use bx_core::choice::{Choices, Random};
use bx_core::{Buffer, Edit, GenerateOptions, Workspace, json};

const ROUNDS: usize = 5;

/// Each run starts with no memory, as a command does. `work` gives the bytes that it dealt with.
fn measure(mut work: impl FnMut() -> usize) -> String {
    let mut bytes = 0;
    let peak = allocation_counter::measure(|| bytes = work()).bytes_max;
    format!("{bytes}\t{}\t{peak}", best_time(ROUNDS, || assert_eq!(work(), bytes)).as_nanos())
}

fn operations(frames: usize) -> [String; 4] {
    let (program, bytes, mut values, mut seven) = (
        FORMAT.program(),
        Workload::new(frames).bytes(),
        Workspace::growing(),
        Workspace::growing(),
    );
    let value = program.parse(&bytes, &mut values).expect("the log is valid");
    let edit = [Edit::Set(".[-1].seq", json::read("7", &mut seven).expect("it is JSON"))];
    let mut options = GenerateOptions::default();
    options.size = frames as u32;
    let generate = || {
        let (random, mut out): (&mut dyn Choices, _) = (&mut Random::seeded(1), Buffer::growing());
        program
            .generate(random, options, &mut Workspace::growing(), &mut out)
            .map_or(0, |_| out.len())
    };
    [
        measure(|| program.parse(&bytes, &mut Workspace::growing()).map_or(0, |_| bytes.len())),
        measure(|| {
            program
                .print(&value, &mut Workspace::growing(), &mut Buffer::growing())
                .map_or(0, <[u8]>::len)
        }),
        measure(|| {
            program
                .set(&bytes, &edit, &mut Workspace::growing(), &mut Buffer::growing())
                .map_or(0, <[u8]>::len)
        }),
        measure(generate),
    ]
}

fn main() {
    let (small, large) = (operations(FRAMES), operations(FRAMES * 10));
    for ((name, small), large) in ["parse", "print", "set", "generate"].iter().zip(small).zip(large)
    {
        println!("{name}\t{small}\t{large}");
    }
}
