//! Each piece of work, done by bx and by its peers.

use crate::telemetry::{CONTENDERS, Digest, FORMAT, FRAMES, Workload};
use crate::{documents, packets};
use bx_core::{Buffer, Edit, Format, Workspace, json};
use std::hint::black_box;

/// How many records the documents have, and how many packets the capture: about 3 MB each.
pub const RECORDS: usize = 12_000;

/// One way to do some work.
pub type Job = (&'static str, Box<dyn FnMut()>);

/// Jobs that do the same work, which is checked each time that they run.
pub struct Comparison {
    /// What the work is.
    pub name: &'static str,
    /// How many frames, records or packets it has.
    pub count: usize,
    /// The ways to do it.
    pub jobs: Vec<Job>,
}

fn job(name: &'static str, work: impl FnMut() + 'static) -> Job {
    (name, Box::new(work))
}

fn telemetry() -> [Comparison; 2] {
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
    [
        Comparison { name: "telemetry parse", count: FRAMES, jobs: parsers.collect() },
        Comparison { name: "telemetry print", count: FRAMES, jobs: printers.collect() },
    ]
}

/// A bundled format beside a peer, both of which read the whole value.
fn parsing(
    name: &'static str,
    format: &str,
    bytes: &'static [u8],
    count: usize,
    read: fn(&mut Digest, &bx_core::Value<'_>),
    peer: (&'static str, fn(&[u8]) -> Digest),
) -> Comparison {
    let (format, mut workspace, expected) =
        (Format::load(format).expect("it is bundled"), Workspace::growing(), peer.1(bytes));
    let description = job("bx description", move || {
        let mut digest = Digest::default();
        read(
            &mut digest,
            &format.program().parse(black_box(bytes), &mut workspace).expect("it is valid"),
        );
        assert_eq!(digest, expected);
    });
    Comparison {
        name,
        count,
        jobs: vec![
            job(peer.0, move || assert_eq!(peer.1(black_box(bytes)), expected)),
            description,
        ],
    }
}

fn digest_of<T>(value: &T, add: fn(&mut Digest, &T)) -> Digest {
    let mut digest = Digest::default();
    add(&mut digest, value);
    digest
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
    Comparison { name, count, jobs: vec![check, set] }
}

fn compiling() -> Comparison {
    let jobs = bx_core::bundled()
        .iter()
        .map(|format| job(format.name, || assert!(Format::load(format.name).is_ok())));
    Comparison { name: "compile", count: 1, jobs: jobs.collect() }
}

/// All the comparisons. Their inputs live as long as the process.
pub fn all() -> Vec<Comparison> {
    let records = documents::records(RECORDS);
    let (text, mut packed): (&[u8], _) = (records.to_string().into_bytes().leak(), Vec::new());
    rmpv::encode::write_value(&mut packed, &documents::to_msgpack(&records))
        .expect("a vector has room");
    let serde_json = |text: &[u8]| {
        digest_of(&serde_json::from_slice(text).expect("it is valid"), documents::add_json)
    };
    let rmpv = |mut bytes: &[u8]| {
        digest_of(
            &rmpv::decode::read_value(&mut bytes).expect("it is valid"),
            documents::add_msgpack,
        )
    };
    let json = Box::leak(Box::new(Format::load("json").expect("it is bundled")));
    let mut comparisons = Vec::from(telemetry());
    comparisons.extend([
        parsing(
            "pcap parse",
            "pcap",
            packets::capture(RECORDS).leak(),
            RECORDS,
            packets::add_value,
            ("etherparse", packets::with_etherparse),
        ),
        parsing(
            "json parse",
            "json",
            text,
            RECORDS,
            documents::add_value,
            ("serde_json", serde_json),
        ),
        parsing(
            "msgpack parse",
            "msgpack",
            packed.leak(),
            RECORDS,
            documents::add_value,
            ("rmpv", rmpv),
        ),
        editing(
            "telemetry edit",
            &FORMAT,
            Workload::new(FRAMES).bytes().leak(),
            FRAMES,
            (".[50000].seq", "7"),
        ),
        editing("json edit", json, text, RECORDS, (".[6000].position.lat", "1.5")),
        compiling(),
    ]);
    comparisons
}
