//! Each piece of work, done by bx and by its peers.

use crate::documents::{self, RECORDS};
use crate::layouts;
use crate::telemetry::{CONTENDERS, Digest, FORMAT, FRAMES, Workload};
use bx_core::{Buffer, Edit, Format, Value, Workspace, json};
use std::hint::black_box;

/// One way to do some work.
pub type Job = (&'static str, Box<dyn FnMut()>);

/// Jobs that do the same work.
pub struct Comparison {
    /// What the work is.
    pub name: String,
    /// How many frames, records or packets it has.
    pub count: usize,
    /// The ways to do it.
    pub jobs: Vec<Job>,
}

impl Comparison {
    pub(crate) fn both_ways(
        name: &str,
        count: usize,
        parsers: Vec<Job>,
        printers: Vec<Job>,
    ) -> [Self; 2] {
        [("parse", parsers), ("print", printers)].map(|(way, jobs)| Self {
            name: format!("{name} {way}"),
            count,
            jobs,
        })
    }
}

pub(crate) fn job(name: &'static str, work: impl FnMut() + 'static) -> Job {
    (name, Box::new(work))
}

/// Parses each file to one value.
pub(crate) fn parser(format: &'static Format, files: Vec<&'static [u8]>) -> Job {
    let mut workspace = Workspace::growing();
    job("bx description", move || {
        for file in &files {
            assert!(black_box(format.program().parse(black_box(file), &mut workspace)).is_ok());
        }
    })
}

/// Prints each value. The last must give the bytes that are `expected`.
pub(crate) fn printer(
    name: &'static str,
    format: &'static Format,
    values: Vec<Value<'static>>,
    expected: Option<&[u8]>,
) -> Job {
    let (mut workspace, mut out) = (Workspace::growing(), Buffer::growing());
    let mut print = move |out: &mut Buffer<'_>| {
        for value in &values {
            format.program().print(black_box(value), &mut workspace, out).expect("it prints");
        }
    };
    print(&mut out);
    assert!(expected.is_none_or(|expected| *out == *expected), "{name} prints other bytes");
    job(name, move || print(black_box(&mut out)))
}

/// Telemetry frame by frame, with no value for the whole log.
fn frames() -> [Comparison; 2] {
    let workload: &Workload = Box::leak(Box::new(Workload::new(FRAMES)));
    let (bytes, mut digest): (&[u8], _) = (workload.bytes().leak(), Digest::default());
    workload.frames().iter().for_each(|frame| digest.frame(frame));
    let parsers = CONTENDERS.iter().map(|contender| {
        job(contender.name, move || assert_eq!((contender.parse)(black_box(bytes)), Some(digest)))
    });
    let printers = CONTENDERS.iter().filter_map(|contender| {
        let (print, mut out) = (contender.printer?(workload.frames()), Vec::new());
        Some(job(contender.name, move || {
            out.clear();
            assert!(print(black_box(&mut out)) && out == bytes);
        }))
    });
    Comparison::both_ways("frames", FRAMES, parsers.collect(), printers.collect())
}

/// Telemetry with each frame in `cobs`, beside the same without.
fn framed() -> [Comparison; 2] {
    let text =
        include_str!("../../examples/telemetry.bx").replace("many(frame)", "many(cobs(frame))");
    let format: &Format = Box::leak(Format::new(&text).expect("the description is right").into());
    let (plain, mut out): (&[u8], _) = (Workload::new(FRAMES).bytes().leak(), Buffer::growing());
    let (mut values, mut workspace) = (Workspace::growing(), Workspace::growing());
    let value = FORMAT.program().parse(plain, &mut values).expect("it is valid");
    format.program().print(&value, &mut workspace, &mut out).expect("it prints");
    let both = [("unframed", &*FORMAT, plain), ("bx description", format, out.into_vec().leak())];
    let parsers = both.map(|(name, format, bytes)| (name, parser(format, vec![bytes]).1));
    let printers = both.map(|(name, format, bytes)| {
        let value = format.program().parse(bytes, Box::leak(Workspace::growing().into()));
        printer(name, format, vec![value.expect("it is valid")], Some(bytes))
    });
    Comparison::both_ways("cobs", FRAMES, parsers.into(), printers.into())
}

/// One `set` beside a `check` of the same file.
fn editing(
    name: &'static str,
    format: &'static Format,
    bytes: &'static [u8],
    count: usize,
    (path, value): (&'static str, &str),
) -> Comparison {
    let value = json::read(value, Box::leak(Box::new(Workspace::growing()))).expect("it is JSON");
    let [(mut checking, mut printed), (mut setting, mut edited)] =
        [(); 2].map(|()| (Workspace::growing(), Buffer::growing()));
    let check = job("bx check", move || {
        assert!(format.program().is_canonical(bytes, &mut checking, &mut printed).is_ok())
    });
    let set = job("bx set", move || {
        assert!(
            format
                .program()
                .set(bytes, &[Edit::Set(path, value)], &mut setting, &mut edited)
                .is_ok_and(|new| new != bytes)
        )
    });
    Comparison { name: name.into(), count, jobs: vec![check, set] }
}

fn compiling() -> Comparison {
    let jobs = bx_core::bundled()
        .iter()
        .map(|format| job(format.name, || assert!(Format::load(format.name).is_ok())));
    Comparison { name: "compile".into(), count: 1, jobs: jobs.collect() }
}

fn edits() -> [Comparison; 2] {
    let json = Box::leak(Box::new(Format::load("json").expect("it is bundled")));
    let text = documents::records(RECORDS).to_string().leak().as_bytes();
    let log = Workload::new(FRAMES).bytes().leak();
    [
        editing("telemetry edit", &FORMAT, log, FRAMES, (".[50000].seq", "7")),
        editing("json edit", json, text, RECORDS, (".[6000].position.lat", "1.5")),
    ]
}

/// All the comparisons. Their inputs live as long as the process.
pub fn all() -> Vec<Comparison> {
    let mut all: Vec<_> = layouts::ALL.iter().flat_map(|it| it.comparisons(it.count)).collect();
    all.extend(documents::comparisons(RECORDS));
    #[cfg(feature = "formats")]
    all.extend(crate::formats::ALL.iter().flat_map(|it| it.comparisons(it.count)));
    #[cfg(feature = "formats")]
    all.extend(crate::formats::elf::comparison());
    all.extend([frames(), framed(), edits()].into_iter().flatten().chain([compiling()]));
    all
}
