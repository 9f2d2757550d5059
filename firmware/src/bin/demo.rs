//! Decodes a noisy `sensor.bx` stream into structs, replies, edits, generates and checks.
#![no_std]
#![no_main]

use bx_core::choice::Random;
use bx_core::{Buffer, Decoder, Edit, Error, ErrorKind, Event, FixedMemory, GenerateOptions};
// It provides the critical section that `heprintln!` takes.
use cortex_m as _;
use firmware::sensor::{ITEM, ITEM_CELLS, ITEM_INPUT, ITEM_SCRATCH, ITEM_SLOTS, PROGRAM};
use firmware::{received, say};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Serialize)]
struct Message<'a> {
    node: &'a str,
    state: State,
    uptime: u64,
    readings: heapless::Vec<i16, 24>,
    error: Option<&'a str>,
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Idle,
    Running,
    Fault,
    Other(u8),
}

/// Answers each message with its readings, under this node's name.
#[inline(never)]
fn decode(mut line: &[u8]) -> Result<(), Error> {
    let (mut memory, mut input) =
        (FixedMemory::<ITEM_CELLS, ITEM_SCRATCH, ITEM_SLOTS>::new(), [0; ITEM_INPUT]);
    let (mut reply_memory, mut output) = (FixedMemory::<48, 96, ITEM_SLOTS>::new(), [0; 64]);
    let mut decoder = Decoder::fixed(&mut input, memory.workspace()).resync(true);
    loop {
        match decoder.next(&PROGRAM)? {
            Event::Item(value) => {
                let reply = Message { node: "hub", ..value.deserialize()? };
                say(
                    "reply",
                    ITEM.print_from(
                        &reply,
                        &mut reply_memory.workspace(),
                        &mut Buffer::fixed(&mut output),
                    )?,
                );
            }
            Event::NeedMore if line.is_empty() => decoder.finish(),
            // A byte at a time, as a UART gives them.
            Event::NeedMore => line = &line[decoder.feed(&PROGRAM, &line[..1])..],
            Event::End => break,
            _ => {}
        }
    }
    say("skipped", &decoder.skipped().to_be_bytes());
    Ok(())
}

/// Changes one field of a frame. The checksum and the framing follow.
#[inline(never)]
fn edit(frame: &[u8]) -> Result<(), Error> {
    let (mut memory, mut output) = (FixedMemory::<96, 256, 8, 64>::new(), [0; 80]);
    let mut value_memory = FixedMemory::<1, 0, 0>::new();
    let mut values = value_memory.workspace();
    let mut uptime = values.builder();
    uptime.int(1000)?;
    let edits = [Edit::Set(".uptime", uptime.finish()?)];
    say("original", frame);
    say(
        "edited",
        ITEM.set(frame, &edits, &mut memory.workspace(), &mut Buffer::fixed(&mut output))?,
    );
    Ok(())
}

/// Makes random frames, and checks that each is canonical and is refused once it is damaged.
#[inline(never)]
fn generate() -> Result<(), Error> {
    let (mut memory, mut output, mut again) = (
        FixedMemory::<ITEM_CELLS, ITEM_SCRATCH, ITEM_SLOTS>::new(),
        [0; ITEM_INPUT],
        [0; ITEM_INPUT],
    );
    let mut workspace = memory.workspace();
    for seed in 1..=8 {
        let mut out = Buffer::fixed(&mut output);
        ITEM.generate(
            &mut Random::seeded(seed),
            GenerateOptions::default(),
            &mut workspace,
            &mut out,
        )?;
        say("generated", &out);
        if !ITEM.is_canonical(&out, &mut workspace, &mut Buffer::fixed(&mut again))?
            || ITEM.parse(&out[1..], &mut workspace).is_ok()
        {
            return Err(ErrorKind::Mismatch.into());
        }
    }
    Ok(())
}

#[cortex_m_rt::entry]
fn main() -> ! {
    firmware::run(|| {
        let line = received!("noisy.bin");
        say("received", line);
        let outcome = decode(line).and_then(|()| edit(&line[..64])).and_then(|()| generate());
        outcome.inspect_err(|error| cortex_m_semihosting::heprintln!("error: {}", error)).is_ok()
    })
}
